"""The ageing of a link that needs a Monte Carlo *trial* of its own for every timing.

That is so for a report that looks ahead, and for one with memory. One point gets a precise trial. A
`Curve` passes through a few less precise ones, as do `sketch` and `tallies`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.link.link import Link
from limfb_core.link.timing import Schedule, Timing
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import Resampled
from limfb_core.runtime.lazy import cached_property

from .ageing import Curve, Levels
from .timing_axis import TimingAxis

_WAVELENGTHS = np.array([0.02, 0.07, 0.14, 0.22, 0.31, 0.41, 0.53, 0.68, 0.9, 1.3, 2, 4, 10, 60])
"""The delays, the intervals or their sums, in wavelengths, at which a `Curve` is estimated."""


class Tried(NamedTuple):
    """The normalised gains, the SGCS and the tallies of some trials, as (resample, trial, …)."""

    gains: Resampled
    similarities: Resampled
    tallies: Resampled


class Trials(Protocol):
    @property
    def link(self) -> Link: ...

    @property
    def levels(self) -> Levels: ...

    def tried(self, schedules: Sequence[Schedule], *, precise: bool) -> Tried:
        """Returns what the link achieves on each of the schedules."""


@dataclass(frozen=True, eq=False)
class AgeingByTrial:
    """An `Ageing` that is also its own `Measures`. Its methods are documented with those."""

    trials: Trials

    @cached_property
    def levels(self) -> Levels:
        return self.trials.levels

    @property
    def wavelengths(self) -> Floats:
        link = self.trials.link
        return (
            _WAVELENGTHS if link.channel.is_endless else recorded_distances(link, len(_WAVELENGTHS))
        )

    @property
    def measures(self) -> "AgeingByTrial":
        return self

    def gain(self, interval: int, delay: int) -> Resampled:
        return self._at(Timing(self._doppler, interval, delay)).gains[:, 0]

    def gain_at(self, timings: Floats) -> Floats:
        each = (Timing(doppler, int(k), int(d)) for doppler, k, d in timings.tolist())
        return np.array([self._at(timing).gains[:, 0] for timing in each])

    def similarity(self, interval: int, delay: int) -> Resampled:
        return self._at(Timing(self._doppler, interval, delay)).similarities[:, 0]

    def tally(self, interval: int, delay: int) -> Resampled:
        return self._at(Timing(self._doppler, interval, delay)).tallies[:, 0]

    def tallies(self, schedules: Sequence[Schedule]) -> list[Resampled]:
        return list(self.trials.tried(schedules, precise=False).tallies.swapaxes(0, 1))

    def sketch(self, intervals: Sequence[int], delay: int) -> Floats:
        timings = [Timing(self._doppler, interval, delay) for interval in intervals]
        return self._along(timings).gains.T if timings else np.empty(0)

    def similarity_curve(self, interval: int, delays: ArrayLike) -> Resampled:
        axis = TimingAxis.of_delays(self.trials.link, self.wavelengths, interval)
        return axis.curve(self._along(axis.timings).similarities).curve(delays)

    def by_delay(self, interval: int) -> Curve:
        return self._gain_on(TimingAxis.of_delays(self.trials.link, self.wavelengths, interval))

    def by_interval(self, delay: int) -> Curve:
        return self._gain_on(TimingAxis.of_intervals(self.trials.link, self.wavelengths, delay))

    def by_doppler(self, interval: int, delay: int) -> Curve:
        link = self.trials.link
        return self._gain_on(TimingAxis.of_dopplers(link, self.wavelengths, interval, delay))

    def _gain_on(self, axis: TimingAxis) -> Curve:
        return axis.curve(self._along(axis.timings).gains)

    @property
    def _doppler(self) -> float:
        return self.trials.link.timing.doppler

    def _at(self, timing: Timing) -> Tried:
        return self.trials.tried([self.trials.link.schedule(timing)], precise=True)

    def _along(self, timings: Sequence[Timing]) -> Tried:
        return self.trials.tried(list(map(self.trials.link.schedule, timings)), precise=False)


def recorded_distances(link: Link, count: int) -> Floats:
    """Returns distances in recorded samples for a `Curve`, which reach past the longest age."""
    return np.geomspace(0.5, 2 * link.channel.longest_age + 2, count)
