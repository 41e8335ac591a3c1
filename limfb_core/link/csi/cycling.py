"""The fall-backs for speed, in which each subband takes a random Type I precoder.

The terminal knows which precoders those are, and chooses its CQI with them (TS 38.214 §5.2.1.4.2).
"""

from dataclasses import dataclass, field

import numpy as np

from limfb_core.link.phy.precoding import Precoders
from limfb_core.numerics.arrays import Complexes

from .base import CsiReport
from .chance import chance_for
from .indexed import IndexedReport


@dataclass(frozen=True, eq=False)
class CyclingReport(CsiReport):
    """Precoders of ``whole``, the ordinary report, drawn anew on each of so many ``subbands``.

    One that ``names_beam`` is semi-open loop: it reports the i1 that is best on average over i2,
    and only i2 is drawn. Otherwise it is open loop, and reports no precoder at all.
    """

    antennas: int = field(init=False)
    rank: int = field(init=False)
    whole: IndexedReport
    subbands: int
    names_beam: bool
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "antennas", self.whole.antennas)
        object.__setattr__(self, "rank", self.whole.rank)

    @property
    def bits(self) -> int:
        if self.is_blind:
            return 0
        return self.whole.codebook.bits - (self._phases - 1).bit_length()

    @property
    def is_wideband(self) -> bool:
        return True

    @property
    def is_blind(self) -> bool:
        """Two ports have only a phase, and so no beam to name."""
        return not self.names_beam or self._phases == self.whole.codebook.size

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        random, (drops, points) = chance_for(channels, self.seed), channels.shape[:2]
        shape, codebook = (drops, min(self.subbands, points)), self.whole.codebook
        if self.is_blind:
            chosen = codebook.precoders.astype(np.complex64)[
                random.integers(codebook.size, size=shape)
            ]
            return Precoders(None, chosen).over_band(points)
        beams = self.whole.best_on_average(channels, snr)
        indices = self._phases * beams[:, None] + random.integers(self._phases, size=shape)
        return self.whole.by_subband(indices).over_band(points)

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        return self.whole.random(random, count)

    @property
    def _phases(self) -> int:
        """The number of values of i2."""
        return self.whole.codebook.fields[-1][1]
