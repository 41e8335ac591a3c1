"""Picks the best beam for each channel of a series, and gives every beam's throughput on it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats, Integers
from ..channel.gains import gain_table
from ..feedback.codebook import Codebook

_PIECE_ENTRIES = 2**17  # Gains computed at once, few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Quantiser:
    """``table`` turns Gram matrices into P·‖Hv‖², and ``originals`` maps a repeat to its first.

    Gains are in double precision. In single, rounding makes a slow channel flicker between two
    beams as it crosses their border, and each flicker would count as an outage.
    """

    table: Floats
    originals: Integers

    @classmethod
    def of(cls, codebook: Codebook, snr: float) -> "Quantiser":
        return cls(snr * gain_table(codebook.vectors), codebook.originals)

    @property
    def size(self) -> int:
        return len(self.originals)

    def choose(self, channels: Complexes) -> Integers:
        """The state of each channel in (…, Nr, Nt)."""
        pieces = self._gains(channels.reshape(-1, *channels.shape[-2:]))
        states = [self.originals[gains.argmax(axis=1)] for _, gains in pieces]
        return np.concatenate([self.originals[:0], *states]).reshape(channels.shape[:-2])

    def score(self, channels: Complexes) -> Iterator[tuple[slice, Integers, Floats]]:
        """For each piece of (samples, Nr, Nt): its place, its states and log₂(1 + P·‖Hv‖²)."""
        for piece, gains in self._gains(channels):
            rates = gains.astype(np.float32)
            rates += np.float32(1)
            yield piece, self.originals[gains.argmax(axis=1)], np.log2(rates, out=rates)

    def _gains(self, channels: Complexes) -> Iterator[tuple[slice, Floats]]:
        step = _PIECE_ENTRIES // max(self.table.shape)
        for first in range(0, len(channels), step):
            piece = slice(first, min(first + step, len(channels)))
            yield piece, packed_grams(channels[piece]) @ self.table


def packed_grams(channels: Complexes) -> Floats:
    """HᴴH for channels (samples, Nr, Nt), packed as `channel.gains` does: (samples, Nt²)."""
    # With samples along the last axis, the kernel's inner loops are long enough to vectorise.
    parts = np.empty((2, *channels.shape[1:], len(channels)))
    parts[0], parts[1] = channels.real.transpose(1, 2, 0), channels.imag.transpose(1, 2, 0)
    return _grams(parts[0], parts[1]).reshape(-1, len(channels)).T


@njit(nogil=True, cache=True)
def _grams(real: Floats, imaginary: Floats) -> Floats:
    receive, transmit, samples = real.shape
    grams = np.zeros((transmit, transmit, samples))
    for row in range(transmit):
        for column in range(transmit):
            entry = grams[row, column]
            for antenna in range(receive):
                a, b = real[antenna, row], imaginary[antenna, row]
                c, d = real[antenna, column], imaginary[antenna, column]
                if row <= column:
                    for sample in range(samples):
                        entry[sample] += a[sample] * c[sample] + b[sample] * d[sample]
                else:
                    for sample in range(samples):
                        entry[sample] += a[sample] * d[sample] - b[sample] * c[sample]
    return grams
