"""A codebook as its distinct columns, so that a channel is projected on each only once.

NR's columns are also [b; c·b] for far fewer beams b. That is found from the numbers, and then each
polarisation is projected on the beams alone.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats, Integers
from .capacity import Strides, log_determinants


@dataclass(frozen=True, eq=False)
class Columns:
    """Codeword m has the columns ``picks[m]``, up to their phases.

    ``table`` projects on the beams, with rows (beam, real or imaginary). Where it takes half of the
    ports, column i is [b; ``phases[i]``·b] for the beam ``beams[i]``.
    """

    table: Floats
    beams: Integers
    phases: Complexes
    picks: Integers

    @classmethod
    def of(cls, precoders: Complexes) -> "Columns":
        size, antennas, rank = precoders.shape
        columns, picks = _distinct(precoders.swapaxes(1, 2).reshape(-1, antennas))
        beams: Integers
        vectors, beams, phases = columns, np.arange(len(columns)), np.ones(len(columns), complex)
        if antennas % 2 == 0 and np.abs(columns[:, 0]).min() > 1e-3:
            first, second = np.split(columns, 2, axis=1)
            ratios, (halves, places) = second[:, 0] / first[:, 0], _distinct(first)
            if 2 * len(halves) <= len(columns) and np.allclose(
                second, ratios[:, None] * first, 0, 1e-9
            ):
                vectors, beams, phases = halves, places, ratios
        rows = np.hstack([vectors.real, -vectors.imag, vectors.imag, vectors.real])
        return cls(rows.reshape(2 * len(vectors), -1), beams, phases, picks.reshape(size, rank))

    def rates(self, channels: Complexes, snr: float) -> Floats:
        """Of every codeword on channels (…, Nr, Nt), with the leading axes joined: (N, lane)."""
        receive, ports = channels.shape[-2], self.table.shape[1] // 2
        halves = channels.reshape(-1, receive, channels.shape[-1] // ports, ports).transpose(
            3, 2, 1, 0
        )
        parts = np.empty((2, *halves.shape), channels.real.dtype)
        parts[0], parts[1] = halves.real, halves.imag
        lanes = parts.shape[-1]
        projected: Floats = self.table.astype(parts.dtype, copy=False) @ parts.reshape(
            2 * ports, -1
        )
        if halves.shape[1] == 2:
            by_half = projected.reshape(-1, 2, 2, receive * lanes)
            projected = _join(by_half, self.beams, self.phases.astype(channels.dtype))
        strides = Strides(2 * receive * lanes, lanes, receive * lanes)
        return log_determinants(projected, strides, self.picks, receive, lanes, snr)


def _distinct(vectors: Complexes) -> tuple[Complexes, Integers]:
    """The rows that differ by more than a phase, and the place of each given row among them."""
    leading = np.argmax(np.abs(vectors) > 1e-3, axis=1)[:, None]
    turned = vectors * np.exp(-1j * np.angle(np.take_along_axis(vectors, leading, axis=1)))
    rounded = np.round(turned.view(float) * 1e9 + 0.1).astype(np.int64)
    _, firsts, places = np.unique(rounded, return_index=True, return_inverse=True, axis=0)
    return turned[firsts], places.ravel()


@njit(nogil=True, cache=True, fastmath={"contract", "nsz"})
def _join(by_half: Floats, beams: Integers, phases: Complexes) -> Floats:
    """From (beam, part, polarisation, lane) to (column, part, lane)."""
    joined = np.empty((len(beams), 2, by_half.shape[-1]), by_half.dtype)
    for column, beam in enumerate(beams):
        x, y = phases[column].real, phases[column].imag
        for n in range(by_half.shape[-1]):
            c, d = by_half[beam, 0, 1, n], by_half[beam, 1, 1, n]
            joined[column, 0, n] = by_half[beam, 0, 0, n] + x * c - y * d
            joined[column, 1, n] = by_half[beam, 1, 0, n] + x * d + y * c
    return joined
