"""The interface of every kind of CSI report: channels in, precoders and bits out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from limfb_core.link.phy.precoding import Precoders, pooled
from limfb_core.link.phy.singular import leading_vectors
from limfb_core.numerics.arrays import Complexes, white_noise


class Sounding(ABC):
    """A way for the base station to see the channel itself, as it can in TDD."""

    @abstractmethod
    def noise(self, snr: float) -> float:
        """Returns the variance of the noise on each entry that it measures."""

    @abstractmethod
    def estimate(self, channels: Complexes, snr: float) -> Complexes:
        """Returns what it makes of channels (time, drop, subband, Nr, Nt)."""


@dataclass(frozen=True)
class CsiReport(ABC):
    """A kind of CSI report. A subclass need only give its `bits` and its `precoders`.

    ``antennas`` is Nt, and ``rank`` is the columns of a precoder, of which some may be zero. A
    subclass is a frozen dataclass, because its fields go into cache keys.
    """

    antennas: int
    rank: int

    @property
    @abstractmethod
    def bits(self) -> int | None:
        """The length of one report in bits, or None if it is not quantised."""

    @abstractmethod
    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        """Returns the precoders that are reported for channels (drop, subband, Nr, Nt)."""

    @property
    def parts(self) -> int:
        """The number of equal parts of the report period that each get their own precoder."""
        return 1

    @property
    def cqi_parts(self) -> tuple[int, ...]:
        """For each part, the one on whose precoder and channel its CQI is chosen."""
        return tuple(range(self.parts))

    @property
    def by_rank(self) -> "tuple[CsiReport, ...]":
        """The reports among which this one chooses, at rising ranks, or else itself alone."""
        return (self,)

    @property
    def rank_bits(self) -> int:
        """Those of the `bits` that are the rank indicator."""
        return (len(self.by_rank) - 1).bit_length()

    @property
    def length_bits(self) -> int:
        """The bits, besides its own `bits`, that announce the length of a report that varies."""
        return 0

    @property
    def is_one_index(self) -> bool:
        """Whether a whole report is a single index into a codebook."""
        return False

    @property
    def is_wideband(self) -> bool:
        """Whether nothing in a report is sent for each subband."""
        return self.is_one_index

    @property
    def is_blind(self) -> bool:
        """Whether its precoders do not depend on the channel, and so cannot go stale."""
        return False

    @property
    def ignores_snr(self) -> bool:
        """Whether it is known to choose the same precoders at any SNR."""
        return self.is_blind

    @property
    def is_users_code(self) -> bool:
        """Whether a user wrote it, and so expects one channel for each of the link's subbands."""
        return False

    @property
    def remembers(self) -> bool:
        """Whether it depends on the reports before it; see `memory.ReportWithMemory`."""
        return False

    @property
    def yardstick(self) -> "CsiReport":
        """The report whose instant use is R(0): itself, unless it `remembers`."""
        return self

    @property
    def sounding(self) -> Sounding | None:
        """How the base station sees the channel, if it chooses the precoder itself."""
        return None

    def precoders_as_sounded(
        self, sounded: Complexes, channels: Complexes, snr: float
    ) -> Precoders:
        """Finds precoders on the ``sounded`` channels. The terminal sees the true ones."""
        return self.precoders(sounded, snr)

    def precoders_by_part(self, predicted: Complexes, snr: float) -> list[Precoders]:
        """Chooses one report on the channels predicted for all parts, along their first axis."""
        return [self.precoders(channels, snr) for channels in predicted]

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        """Draws precoders with no feedback at all, which is 3GPP's baseline."""
        basis = np.linalg.qr(white_noise(random, count, self.antennas, self.rank)).Q
        return Precoders(basis * np.float32(self.rank**-0.5), None)

    @property
    def unquantised(self) -> "CsiReport":
        """The report that this one would become with any number of bits."""
        return IdealReport(self.antennas, self.rank)


@dataclass(frozen=True)
class IdealReport(CsiReport):
    """The unquantised report, which bounds all others: each subband's leading singular vectors."""

    @property
    def bits(self) -> None:
        return None

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        return Precoders(None, leading_vectors(channels, self.rank) * np.float32(self.rank**-0.5))


@dataclass(frozen=True)
class WidebandIdealReport(IdealReport):
    """One unquantised precoder for the band: the leading eigenvectors of its mean HᴴH."""

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        if channels.shape[1] == 1:
            return super().precoders(channels, snr)
        stacked = pooled(channels, 1)[:, 0]
        vectors = np.linalg.eigh(stacked.conj().swapaxes(-1, -2) @ stacked).eigenvectors
        leading = vectors[..., ::-1][..., : self.rank] * self.rank**-0.5
        return Precoders(leading.astype(np.complex64), None)
