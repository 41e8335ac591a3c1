"""Picks the best beam for each channel of a series, and gives every beam's throughput on it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Flags, Floats, Integers
from ..channel.gains import gain_table, packed_grams
from ..feedback.codebook import Codebook
from ..feedback.listed import Listed
from ..lazy import cached_property

_PIECE_ENTRIES = 2**17  # Gains computed at once, few enough to stay in the processor's cache.
_TIE = 1e-6  # Relative. A file in single precision leaves this much between beams that are equal.


@dataclass(frozen=True, eq=False)
class Quantiser:
    """For channels (sample, subcarrier, Nr, Nt), with the SNR scaled to their power.

    Merits are in double precision. In single, rounding makes a slow channel flicker between two
    beams as it crosses their border, and each flicker would count as an outage. Of beams that tie,
    the first is chosen.
    """

    codebook: Codebook
    snr: float

    def choose(self, channels: Complexes) -> Integers:
        states = [self._best(merits) for _, merits in self._merits(channels)]
        return np.concatenate([self.codebook.originals[:0], *states])

    def score(self, channels: Complexes) -> Iterator[tuple[slice, Floats]]:
        """For each piece of the samples: its place, and every codeword's rate."""
        for piece, merits in self._merits(channels):
            rates = merits.astype(np.float32)
            if self._is_one_beam(channels):
                np.log2(np.add(rates, np.float32(1), out=rates), out=rates)
            yield piece, rates

    def tied_share(self, channels: Complexes) -> float:
        """Of these samples, those in which several distinct codewords are the best."""
        distinct = (merits[:, ~self.codebook.repeats] for _, merits in self._merits(channels))
        return float(np.mean(np.concatenate([_leading(own).sum(axis=1) > 1 for own in distinct])))

    def _best(self, merits: Floats) -> Integers:
        return np.asarray(self.codebook.originals[_leading(merits).argmax(axis=1)])

    def _is_one_beam(self, channels: Complexes) -> bool:
        return bool(self.codebook.rank == channels.shape[1] == 1)

    def _merits(self, channels: Complexes) -> Iterator[tuple[slice, Floats]]:
        """P·‖Hv‖² for one beam on one subcarrier, and otherwise the rate over the band."""
        step = max(_PIECE_ENTRIES // max(self.codebook.size, self.codebook.antennas**2), 1)
        for first in range(0, len(channels), step):
            own = channels[piece := slice(first, min(first + step, len(channels)))]
            if self._is_one_beam(channels):
                yield piece, packed_grams(own[:, 0]) @ self._table
            else:
                rates = Listed(self.codebook).band_rates(own * self.snr**0.5, 1.0)
                yield piece, np.ascontiguousarray(rates.T)

    @cached_property
    def _table(self) -> Floats:
        return self.snr * gain_table(self.codebook.vectors)


def _leading(merits: Floats) -> Flags:
    return np.asarray(merits >= merits.max(axis=1, keepdims=True) * (1 - _TIE))
