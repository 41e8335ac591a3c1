"""A journey is a speed that changes with time, in straight lines between given points.

Among fixed scatterers a channel depends only on the distance moved. So a journey is the same
channel as at a steady speed, on a clock that is warped.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.numerics.arrays import Floats


class Journey(NamedTuple):
    """The ``dopplers`` (f_D·T) at some ``times`` in samples, from 0. Two equal times make a jump.

    Before its beginning and after its end, the speed stays as it is there.
    """

    times: tuple[float, ...]
    dopplers: tuple[float, ...]

    @property
    def length(self) -> int:
        return round(self.times[-1])

    def doppler_at(self, samples: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(samples, float), self.times, self.dopplers))

    def moved_by(self, samples: ArrayLike) -> Floats:
        """Returns the wavelengths moved from sample 0 to each of these."""
        times, dopplers = np.array(self.times), np.array(self.dopplers)
        at_points = np.r_[0, np.cumsum(np.diff(times) * (dopplers[:-1] + dopplers[1:]) / 2)]
        point = np.maximum(np.searchsorted(times, samples, "right") - 1, 0)
        since = np.subtract(samples, times[point])
        return np.asarray(
            at_points[point] + since * (dopplers[point] + self.doppler_at(samples)) / 2
        )
