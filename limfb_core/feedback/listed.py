"""Reports that index a codebook: the receiver picks what gives the highest rate over the band."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Integers
from .codebook import Codebook
from .columns import Projections
from .ideal import Ideal
from .scheme import Precoders

_ROUNDING = 1e-4
_BLOCK_ENTRIES = 2**19  # Projections held at once, few enough to stay in the processor's cache.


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
        precoders = self.codebook.precoders
        if self.copies == 1 or channels.shape[1] == 1:
            return Precoders(precoders[self.choose(channels, snr)].astype(np.complex64), None)
        chosen = self._best(channels, snr, self.codebook.fields[-1][1])
        if (factors := self.codebook.shared_bases) is None:
            return Precoders(None, precoders[chosen].astype(np.complex64))
        bases, mixes = factors
        return Precoders(bases[chosen[:, 0] // self.codebook.fields[-1][1]], mixes[chosen])

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        chosen = random.integers(self.codebook.size, size=count)
        return Precoders(self.codebook.precoders[chosen].astype(np.complex64), None)

    def choose(self, channels: Complexes, snr: float) -> Integers:
        """The one index for each of (drop, subband, Nr, Nt), in the channels' own precision."""
        return np.take(self.codebook.originals, self._best(channels, snr, 1)[:, 0])

    def band_rates(self, channels: Complexes, snr: float) -> Floats:
        """Every codeword's rate, averaged over the band: (N, drop)."""
        return np.hstack([_over_band(each.all_rates(snr)) for each in self._projected(channels)])

    def _best(self, channels: Complexes, snr: float, choices: int) -> Integers:
        """The indices (drop, subband), which differ only among a group of so many ``choices``."""
        found = [_search(each, snr, choices) for each in self._projected(channels)]
        return np.concatenate([np.zeros((0, channels.shape[1]), int), *found])

    def _projected(self, channels: Complexes) -> Iterator[Projections]:
        """A few drops at a time."""
        columns, (count, subbands, receive, _) = self.codebook.columns, channels.shape
        lanes = _BLOCK_ENTRIES // (len(columns.table) * receive + self.codebook.size)
        step = max(int(np.clip(lanes, 64, 2048)) // subbands, 1)
        return (columns.project(channels[first : first + step]) for first in range(0, count, step))


def _search(projections: Projections, snr: float, choices: int) -> Integers:
    """A rate is at most the sum of the layers' own, by Hadamard's inequality.

    So only the groups whose sum beats the most promising one's true rate need theirs.
    """

    def rates(groups: Integers, drops: Integers) -> Floats:
        """Shape (choice, pair, subband)."""
        codewords = np.ravel(np.arange(choices)[:, None] + choices * groups)
        found = projections.rates(codewords, np.tile(drops, choices), snr)
        return found.reshape(choices, len(groups), projections.subbands)

    if projections.subbands == projections.picks.shape[1] == choices == 1:  # The gain decides.
        return np.asarray(projections.summed(projections.levels(snr)).argmax(axis=0))
    alone = projections.alone(snr)
    if choices == 1:
        hopes = projections.summed(_over_band(alone))
    else:
        hopes = _over_band(projections.summed(alone).reshape(-1, choices, *alone.shape[1:]).max(1))
    best, drops = hopes.argmax(axis=0), np.arange(alone.shape[1])
    if projections.picks.shape[1] > 1:
        reached = _over_band(rates(best, drops).max(axis=0))
        rivals = np.divmod(np.flatnonzero(hopes >= reached * (1 - _ROUNDING)), len(drops))
        hopes[rivals] = _over_band(rates(*rivals).max(axis=0))
        best = hopes.argmax(axis=0)
    own = rates(best, drops).argmax(axis=0) if choices > 1 else np.zeros(alone.shape[1:], int)
    return np.asarray(choices * best[:, None] + own)


def _over_band(rates: Floats) -> Floats:
    """The mean along the last axis, which is too short for NumPy's own to be quick."""
    if (subbands := rates.shape[-1]) == 1:
        return rates[..., 0]
    means = rates.reshape(-1, subbands) @ np.full(subbands, 1 / subbands, rates.dtype)
    return np.asarray(means.reshape(rates.shape[:-1]))
