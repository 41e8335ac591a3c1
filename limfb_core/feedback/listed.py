"""Reports that index a codebook: the receiver picks what gives the highest rate over the band."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Integers
from .codebook import Codebook
from .ideal import Ideal
from .scheme import Precoders

_BLOCK_ENTRIES = 2**18  # Projections held at once, few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Listed:
    """The last field is sent ``copies`` times, once for each subband, and the rest once."""

    codebook: Codebook
    copies: int = 1

    @property
    def identity(self) -> object:
        return self.codebook.digest, self.codebook.fields[-1][1] if self.copies > 1 else None

    @property
    def rank(self) -> int:
        return self.codebook.rank

    @property
    def bits(self) -> int:
        return (
            self.codebook.bits + (self.copies - 1) * (self.codebook.fields[-1][1] - 1).bit_length()
        )

    @property
    def one_index(self) -> Codebook | None:
        return self.codebook if self.copies == 1 else None

    @property
    def unquantised(self) -> Ideal:
        return Ideal(self.codebook.antennas, self.rank)

    def cost(self, subbands: int, receive: int) -> float:
        columns, size = self.codebook.columns, self.codebook.size
        per_row = columns.table.size / 25 + len(columns.phases) / 4 + size * self.rank**2 / 4
        return subbands * (receive * (per_row + 3 * self.codebook.antennas) + size)

    def report(self, channels: Complexes, snr: float) -> Precoders:
        precoders = self.codebook.precoders.astype(np.complex64)
        if self.copies == 1 or channels.shape[1] == 1:
            return Precoders(precoders[self.choose(channels, snr)], None)
        chosen = np.concatenate([self._by_subband(rates) for rates in self._rates(channels, snr)])
        if (factors := self.codebook.shared_bases) is None:
            return Precoders(None, precoders[chosen])
        bases, mixes = factors
        return Precoders(bases[chosen[:, 0] // self.codebook.fields[-1][1]], mixes[chosen])

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        chosen = random.integers(self.codebook.size, size=count)
        return Precoders(self.codebook.precoders[chosen].astype(np.complex64), None)

    def choose(self, channels: Complexes, snr: float) -> Integers:
        """The one index for each of (drop, subband, Nr, Nt), in the channels' own precision."""
        best = [rates.sum(axis=1).argmax(axis=0) for rates in self._rates(channels, snr)]
        return np.take(self.codebook.originals, np.concatenate([np.zeros(0, int), *best]))

    def band_rates(self, channels: Complexes, snr: float) -> Floats:
        """Every codeword's rate, averaged over the band: (N, drop)."""
        return np.hstack([rates.mean(axis=1) for rates in self._rates(channels, snr)])

    def _rates(self, channels: Complexes, snr: float) -> Iterator[Floats]:
        """For a few drops at a time: (N, subband, drop)."""
        columns, (count, subbands, receive, _) = self.codebook.columns, channels.shape
        lanes = max(_BLOCK_ENTRIES // (2 * receive * len(columns.phases)), 64)
        step = -(-min(lanes, 2048) // subbands)
        for first in range(0, count, step):
            rates = columns.rates(channels[first : first + step].swapaxes(0, 1), snr)
            yield rates.reshape(self.codebook.size, subbands, -1)

    def _by_subband(self, rates: Floats) -> Integers:
        """The indices (drop, subband), which differ only in the last field."""
        choices = self.codebook.fields[-1][1]
        grouped = rates.reshape(-1, choices, *rates.shape[1:])
        shared = grouped.max(axis=1).sum(axis=1).argmax(axis=0)
        own = grouped[shared, :, :, np.arange(len(shared))].argmax(axis=1)
        return np.asarray(choices * shared[:, None] + own)
