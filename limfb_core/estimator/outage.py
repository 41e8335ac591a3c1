"""Feedback outage on the true channel: the share of runs of K steps with two changes or more."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from ..uncertainty import BATCHES, resample
from .paths import KNOTS, WAVELENGTHS, Paths

_FINEST = 1e-7  # A Doppler at which sampling hides no change.
_ENOUGH_GAPS = 1000
_LONGEST_SHORT_WINDOW = 0.05  # In wavelengths.


@dataclass(frozen=True, eq=False)
class Changes:
    """The steps ``before`` and ``after`` each change, to its neighbours, at one Doppler.

    Batch b has the changes from ``offsets[b]`` to ``offsets[b + 1]``, among its ``steps`` steps.
    """

    before: Floats
    after: Floats
    offsets: Integers
    steps: int

    @classmethod
    def along(cls, paths: Paths, doppler: float) -> "Changes":
        period, per_batch = round(WAVELENGTHS / doppler), len(paths.at_knots) // BATCHES
        firsts = np.r_[paths.at_knots[:, 0], len(paths.states)]
        before, after, ends = _gaps(paths.states, paths.entries, firsts, KNOTS, period)
        return cls(before, after, ends[::per_batch], period * per_batch)

    def outage(self, intervals: ArrayLike) -> Floats:
        """Resampled, with the intervals along the second axis."""
        lengths = np.asarray(intervals, np.float32)
        return resample(_count(self.before, self.after, self.offsets, lengths) / self.steps)


class ShortWindow(NamedTuple):
    """The shortest window, in wavelengths, whose outage the paths measure well, and that outage.

    Below it, two changes need two borders that nearly meet, so the outage falls as K(K − 1).
    """

    length: float
    outage: Floats

    @classmethod
    def of(cls, paths: Paths) -> "ShortWindow":
        changes = Changes.along(paths, _FINEST)
        gaps = np.sort(changes.after)[:_ENOUGH_GAPS]
        enough = float(gaps[-1]) * _FINEST if len(gaps) == _ENOUGH_GAPS else np.inf
        length = min(enough, _LONGEST_SHORT_WINDOW)
        return cls(length, changes.outage([length / _FINEST]))


def exact_outage(
    changes: Changes, short: ShortWindow, doppler: float, intervals: ArrayLike
) -> Floats:
    """Resampled, with the intervals along the second axis."""
    steps = np.asarray(intervals, float)
    scaled = short.outage * steps * (steps - 1) * (doppler / short.length) ** 2
    counted = np.minimum(changes.outage(steps), 1)
    return np.asarray(np.where(steps * doppler < short.length, scaled, counted))


@njit(nogil=True, cache=True)
def _gaps(
    states: Integers, entries: Floats, firsts: Integers, knots: int, period: int
) -> tuple[Floats, Floats, Integers]:
    """Samples each closed path ``period`` times. A visit that falls between samples goes unseen."""
    before, after = np.empty(len(states), np.float32), np.empty(len(states), np.float32)
    ends = np.zeros(len(firsts), np.int64)
    seen_at, seen, changed_at = np.empty(len(states)), states.copy(), np.empty(len(states))
    for path in range(len(firsts) - 1):
        visits, sample = 0, 0.0
        for visit in range(firsts[path], firsts[path + 1]):
            is_last = visit + 1 == firsts[path + 1]
            leaves = float(period) if is_last else np.ceil(entries[visit + 1] * period / knots)
            if leaves > sample:
                seen_at[visits], seen[visits] = sample, states[visit]
                visits, sample = visits + 1, leaves
        count = 0
        for visit in range(visits):
            if seen[visit] != seen[visit - 1 if visit else visits - 1]:
                changed_at[count] = seen_at[visit]
                count += 1
        for change in range(count):
            following = change + 1 if change + 1 < count else 0
            gap = changed_at[following] - changed_at[change] + (0 if following else period)
            after[ends[path] + change] = before[ends[path] + following] = gap
        ends[path + 1] = ends[path] + count
    return before[: ends[-1]], after[: ends[-1]], ends


@njit(nogil=True, cache=True, fastmath=True)
def _count(before: Floats, after: Floats, offsets: Integers, intervals: Floats) -> Floats:
    """A run in outage is counted at its first change, where it must also reach the next one."""
    runs = np.zeros((len(offsets) - 1, len(intervals)))
    for batch in range(len(runs)):
        earlier = before[offsets[batch] : offsets[batch + 1]]
        later = after[offsets[batch] : offsets[batch + 1]]
        for column, interval in enumerate(intervals):
            total = np.float64(0)
            for change in range(len(earlier)):
                total += max(min(earlier[change], interval - later[change]), np.float32(0))
            runs[batch, column] = total
    return runs
