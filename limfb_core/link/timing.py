"""When a link's pilots are measured, its reports are made, and a lost one is made good."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limfb_core.numerics.arrays import Floats, Integers

_NEGLECTED = 1e-4  # The chance of a longer run of lost reports than any that is counted.
_RARE = 0.01  # A recording need not hold runs of lost reports that are rarer than this.


class Timing(NamedTuple):
    """The timing of the feedback: the Doppler, the CSI report period and the feedback delay.

    A report is made every ``interval`` (K) samples, and used from ``delay`` (D) samples later.
    ``doppler`` is f_D·T, the wavelengths that the channel moves in one sample. On a recording
    it is the playback: the recorded samples that pass in one of the link's.
    """

    doppler: float
    interval: int
    delay: int


class Pilots(NamedTuple):
    """How many samples apart the receiver measures the channel.

    That is ``spacing``, or what Design has ``chosen`` in pairs (K, spacing), or else so many
    ``per_report``. Every report has a pilot of its own, so they are never rarer than reports.
    """

    spacing: int | None = None
    per_report: int = 1
    chosen: tuple[tuple[int, int], ...] = ()

    def spacing_at(self, interval: float) -> int:
        chosen = next((spacing for period, spacing in self.chosen if period == interval), None)
        spacing = chosen or self.spacing or round(interval / self.per_report)
        return max(min(spacing, round(interval)), 1)


class ReportLoss(NamedTuple):
    """Each report is lost with this ``chance``, and the last one then stays in use.

    Under the paper's compression a short report needs the one before it. So where ``block`` (W) of
    them follow each full one, a loss also takes the rest of its block.
    """

    chance: float = 0.0
    block: int = 0

    def in_blocks(self, block: int) -> "ReportLoss":
        """Returns the same losses where each full report is followed by ``block`` short ones."""
        return self._replace(block=block)

    @property
    def by_lateness(self) -> Floats:
        """The share of the time in which the report in use is 0, 1, 2 … periods overdue."""
        return np.asarray(_time_in_use(self).sum(axis=0))

    @property
    def by_place(self) -> Floats:
        """The share of the time in which the report in use is at each place of its block."""
        return np.asarray(_time_in_use(self).sum(axis=1))

    @property
    def usual_run(self) -> int:
        """The most reports in a row that are lost, but for rare runs."""
        return math.ceil(math.log(_RARE, self.chance) - 1e-9) - 1 if self.chance else 0

    def offsets(self, quantiles: Floats, interval: int) -> Integers:
        """Returns these quantiles of the samples for which a report has been in use."""
        passed = np.cumsum(np.r_[0, self.by_lateness])
        periods = np.interp(quantiles, passed, range(len(passed)))
        return np.asarray(np.minimum(periods * interval, (len(passed) - 1) * interval - 1), int)


class Schedule(NamedTuple):
    """All the times that a report depends on, if it looks ahead."""

    timing: Timing
    pilot_spacing: int
    loss: ReportLoss


@lru_cache(64)
def _time_in_use(loss: ReportLoss) -> Floats:
    """Returns the shares of the time, by the report's place in its block and its lateness."""
    chance, length = loss.chance, loss.block + 1
    blocks = math.ceil(math.log(_NEGLECTED, chance)) if chance else 0
    places, late = np.ogrid[:length, : max(blocks * length, 1)]
    # A report stays in use if the next is lost, and also the full report of each block since.
    needed_losses = ((late > 0) & (places < loss.block)) + (places + late) // length
    shares = (1 - chance) ** (places + 1) * chance**needed_losses
    return np.asarray(shares / shares.sum())
