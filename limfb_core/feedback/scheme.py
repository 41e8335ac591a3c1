"""What every kind of report answers: channels in, precoders and bits out.

A precoder W is Nt × rank with ‖W‖_F = 1, and its rate on H is log₂det(I + P·WᴴHᴴHW).
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Complexes, Integers
from ..channel.tones import white
from .codebook import Codebook


class Precoders(NamedTuple):
    """W = ``basis`` (drop, Nt, column) × ``mix`` (drop, subband, column, rank).

    Either may be None, for the identity. A narrow basis that all subbands share saves much work.
    """

    basis: Complexes | None
    mix: Complexes | None

    @property
    def matrices(self) -> Complexes:
        """Shape (drop, subband or 1, Nt, rank)."""
        factors = [] if self.basis is None else [self.basis[:, None]]
        factors += [] if self.mix is None else [self.mix]
        return factors[0] if len(factors) == 1 else factors[0] @ factors[1]

    def take(self, drops: Integers | slice) -> "Precoders":
        return Precoders(*(None if factor is None else factor[drops] for factor in self))


class Scheme(Protocol):
    @property
    def identity(self) -> object:
        """All that decides its precoders, for cache keys."""

    @property
    def rank(self) -> int:
        """The columns of its precoders, of which some may be zero."""

    @property
    def bits(self) -> int | None:
        """Of one report, or None if it is not quantised."""

    @property
    def one_index(self) -> Codebook | None:
        """The codebook, if a whole report is one index into it."""

    @property
    def unquantised(self) -> "Scheme":
        """What it would be with any number of bits."""

    def cost(self, subbands: int, receive: int) -> float:
        """About the nanoseconds that one core spends on a report."""

    def report(self, channels: Complexes, snr: float) -> Precoders:
        """For channels (drop, subband, Nr, Nt) of unit power."""

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        """With no feedback at all: 3GPP's baseline."""


def isotropic(random: np.random.Generator, count: int, antennas: int, rank: int) -> Precoders:
    basis = np.linalg.qr(white(random, count, antennas, rank)).Q
    return Precoders(basis * np.float32(rank**-0.5), None)
