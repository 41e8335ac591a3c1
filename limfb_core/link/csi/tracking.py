"""A tracker reports which way the last precoder should move, and not which precoder is best.

Both ends hold the last precoder W. The candidates are W itself and N − 1 others, √(1 − δ²)·W + δ·U,
made orthonormal again. Here δ is the *step*, and each U is a direction orthogonal to W, drawn anew
for each report from a stream that both ends share. The receiver reports the candidate with the
highest Shannon rate over the band. Banister and Zeidler's one-bit scheme is of this family.

After a lost report the two ends hold different precoders. They then move by the same directions,
which slowly draws them together again, and a restart does so at once.

Each drawn direction serves four candidates, as U, −U, jU and −jU. Those are spread more evenly than
independent ones would be, so the best of them is a little better.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from limfb_core.numerics.arrays import Complexes, Flags, white_noise

from . import lanes
from .base import CsiReport, WidebandIdealReport
from .indexed import IndexedReport
from .memory import LEAST_SETTLING, Exchange, ReportWithMemory

NEVER = 0
"""The ``restart`` of a tracker that starts from an ordinary index only once."""

_TIMES_TO_REJOIN = 8  # After a lost report the two ends draw together again over 1/δ² reports.


@dataclass(frozen=True)
class TrackingReport(ReportWithMemory):
    """A tracker with as many candidates as the ``ordinary`` report has codewords.

    It starts from that report, and again every ``restart`` reports. A ``step`` or a ``restart`` of
    None is still to be found; see `simulator.tuning`.
    """

    antennas: int = field(init=False)
    rank: int = field(init=False)
    ordinary: IndexedReport
    step: float | None
    restart: int | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "antennas", self.ordinary.antennas)
        object.__setattr__(self, "rank", self.ordinary.rank)

    @property
    def bits(self) -> int:
        return self.ordinary.bits

    @property
    def candidates(self) -> int:
        return self.ordinary.codebook.size

    @property
    def is_wideband(self) -> bool:
        return True

    @property
    def yardstick(self) -> CsiReport:
        """With ever more frequent reports, a tracker comes ever closer to this one."""
        return WidebandIdealReport(self.antennas, self.rank)

    def settling(self, *, loses_reports: bool) -> int:
        """Returns the reports after which a tracker that never restarts has forgotten its start.

        Of each step, only about 1/√(Nt·rank) leads towards the best precoder.
        """
        assert self.step
        reports = 2 * (1 + math.sqrt(self.antennas * self.rank)) / self.step
        if loses_reports:
            reports = max(reports, _TIMES_TO_REJOIN / self.step**2)
        return max(math.ceil(reports), LEAST_SETTLING)

    def ends(self, snr: float, trigger: float | None, random: np.random.Generator) -> "Trackers":
        return Trackers(self, snr, trigger, random)


class Trackers:
    """The `Ends` of a tracker. All the runs share their directions."""

    def __init__(
        self, report: TrackingReport, snr: float, trigger: float | None, random: np.random.Generator
    ) -> None:
        self._report, self._snr, self._trigger, self._random = report, snr, trigger, random
        self._made = 0
        self._last: Complexes | None = None

    def exchange(self, channels: Complexes, lost: Flags) -> Exchange:
        report, (times, runs) = self._report, lost.shape
        assert report.step and report.restart is not None  # noqa: PT018
        numbers = self._made + np.arange(times)
        restarts = (numbers % report.restart if report.restart else numbers) == 0
        shape = runs, 1, report.antennas, report.rank
        fresh = np.zeros((restarts.sum(), *shape), np.complex64)
        if restarts.any():
            on_restart = np.concatenate(channels[restarts])
            fresh[:] = report.ordinary.precoders(on_restart, self._snr).matrices.reshape(
                fresh.shape
            )
        drawn = -(-(report.candidates - 1) // lanes.TURNS)
        believes, holds, has_moved = lanes.track(
            channels,
            white_noise(self._random, times, drawn, report.antennas, report.rank),
            np.zeros((2, *shape), np.complex64) if self._last is None else self._last,
            np.where(restarts, np.cumsum(restarts) - 1, -1),
            fresh,
            lost,
            lanes.Rule(self._snr, report.candidates - 1, report.step, self._trigger or 0.0),
        )
        self._made, self._last = self._made + times, np.array([believes[-1], holds[-1]])
        # Without a trigger, a report that keeps the precoder is sent too.
        return Exchange(believes, holds, has_moved | (self._trigger is None))
