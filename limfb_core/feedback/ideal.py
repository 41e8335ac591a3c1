"""The unquantised report, which bounds all others: each subband's leading singular vectors."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes
from .scheme import Precoders, isotropic
from .singular import leading_vectors


@dataclass(frozen=True)
class Ideal:
    """Also the base of the reports that quantise these vectors."""

    antennas: int
    rank: int

    @property
    def identity(self) -> object:
        return self

    @property
    def bits(self) -> int | None:
        return None

    @property
    def one_index(self) -> None:
        return None

    @property
    def unquantised(self) -> "Ideal":
        return Ideal(self.antennas, self.rank)

    def cost(self, subbands: int, receive: int) -> float:
        return subbands * self.antennas * receive * (4 + receive**2 / 4)

    def report(self, channels: Complexes, snr: float) -> Precoders:
        return Precoders(None, leading_vectors(channels, self.rank) * np.float32(self.rank**-0.5))

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        return isotropic(random, count, self.antennas, self.rank)
