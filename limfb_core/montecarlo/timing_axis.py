"""The timings at which a curve against the delay, the interval or the Doppler is estimated."""

from typing import NamedTuple

import numpy as np

from limfb_core.link.link import Link
from limfb_core.link.timing import Timing
from limfb_core.numerics.arrays import Floats

from .ageing import Curve


class TimingAxis(NamedTuple):
    """The ``points`` of one variable, each with its timing, and the ``last`` that a link supports.

    The points are placed so that the channel moves by about each of the given ``wavelengths``.
    """

    points: list[float]
    timings: list[Timing]
    last: float

    @classmethod
    def of_delays(cls, link: Link, wavelengths: Floats, interval: int) -> "TimingAxis":
        doppler, last = link.timing.doppler, link.longest_delay(interval)
        delays = in_whole_samples(wavelengths, doppler, 0, last)
        return cls([*delays], [Timing(doppler, interval, delay) for delay in delays], last)

    @classmethod
    def of_intervals(cls, link: Link, wavelengths: Floats, delay: int) -> "TimingAxis":
        doppler, last = link.timing.doppler, link.longest_interval(delay)
        intervals = in_whole_samples(wavelengths, doppler, 1, last)
        return cls([*intervals], [Timing(doppler, each, delay) for each in intervals], last)

    @classmethod
    def of_dopplers(
        cls, link: Link, wavelengths: Floats, interval: int, delay: int
    ) -> "TimingAxis":
        last = link.highest_doppler(interval, delay)
        dopplers = np.unique(np.minimum(np.r_[0, wavelengths] / (interval + delay), last)).tolist()
        return cls(dopplers, [Timing(doppler, interval, delay) for doppler in dopplers], last)

    def curve(self, resampled: Floats) -> Curve:
        """Returns the curve through values that have the axes (resample, point)."""
        return Curve.through(self.points, resampled, self.last)


def in_whole_samples(wavelengths: Floats, doppler: float, least: int, most: float) -> list[int]:
    """Returns these distances as distinct numbers of samples, from ``least`` up to ``most``."""
    samples = np.round(wavelengths / doppler) if doppler else [least + 1]
    return [int(n) for n in np.union1d(np.maximum(np.minimum(samples, most), least), least)]
