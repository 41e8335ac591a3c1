"""The interface of a report with memory, whose meaning depends on the reports before it.

Such a report cannot be scored on a single drop. Both ends of the link must be taken through a *run*
of reports in the order of time, which only the simulator does. The receiver never learns that a
report was lost, so the precoder that it believes to be in use may not be the transmitter's.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from limfb_core.link.phy.precoding import Precoders
from limfb_core.numerics.arrays import Complexes, Flags

from .base import CsiReport

LEAST_SETTLING = 40
"""The fewest reports that are made before a run is scored."""


class Exchange(NamedTuple):
    """The precoders after each report, with the axes (time, run, subband or 1, Nt, rank).

    They are those that the receiver ``believes`` to be in use, and those that the transmitter
    ``holds``. ``sent`` (time, run) is false where a trigger kept the receiver silent.
    """

    believes: Complexes
    holds: Complexes
    sent: Flags


class Ends(Protocol):
    """A receiver and a transmitter for each of several runs, with all that they remember."""

    def exchange(self, channels: Complexes, lost: Flags) -> Exchange:
        """Makes the next reports, on what the receivers see (time, run, subband, Nr, Nt)."""


@dataclass(frozen=True)
class ReportWithMemory(CsiReport):
    """A report that needs `ends` of its own. Its `precoders` are only those of its `yardstick`."""

    @abstractmethod
    def ends(self, snr: float, trigger: float | None, random: np.random.Generator) -> Ends:
        """Returns both ends before their first report. They share the stream ``random``."""

    @property
    def remembers(self) -> bool:
        return True

    @property
    def yardstick(self) -> CsiReport:
        return self.unquantised

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        return self.yardstick.precoders(channels, snr)
