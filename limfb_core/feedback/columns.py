"""A codebook as its distinct columns, so that a channel is projected on each only once.

NR's columns are also [b; c·b] for a phase c and far fewer beams b. That is found from the numbers,
and then each polarisation is projected on the beams alone.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats, Integers
from ..elementary import log2_in_place
from ..lazy import cached_property
from .capacity import Strides, log_determinants, planar_rates

_FAST = {"contract", "nsz"}


@dataclass(frozen=True, eq=False)
class DistinctColumns:
    """Codeword m has the columns ``picks[m]``, up to their phases.

    ``table`` projects on the beams, with rows (beam, real or imaginary). Where it takes half of the
    ports, column i is [b; ``phases[i]``·b] for the beam ``beams[i]``.
    """

    table: Floats
    beams: Integers
    phases: Complexes
    picks: Integers

    @classmethod
    def of(cls, precoders: Complexes) -> "DistinctColumns":
        size, antennas, rank = precoders.shape
        columns, picks = _distinct(precoders.swapaxes(1, 2).reshape(-1, antennas))
        beams: Integers
        vectors, beams, phases = columns, np.arange(len(columns)), np.ones(len(columns), complex)
        if antennas % 2 == 0 and np.abs(columns[:, 0]).min() > 1e-3:
            first, second = np.split(columns, 2, axis=1)
            ratios, (halves, places) = second[:, 0] / first[:, 0], _distinct(first)
            turns = np.exp(1j * np.angle(ratios))
            if 2 * len(halves) <= len(columns) and np.allclose(
                second, turns[:, None] * first, 0, 1e-9
            ):
                vectors, beams, phases = halves, places, turns
        rows = np.hstack([vectors.real, -vectors.imag, vectors.imag, vectors.real])
        return cls(rows.reshape(2 * len(vectors), -1), beams, phases, picks.reshape(size, rank))

    def project(self, channels: Complexes) -> "Projections":
        """For channels (drop, subband, Nr, Nt), in their own precision."""
        (count, subbands, receive, _), ports = channels.shape, self.table.shape[1] // 2
        halves = channels.reshape(count * subbands, receive, -1, ports).transpose(3, 2, 1, 0)
        parts = np.empty((2, *halves.shape), channels.real.dtype)
        parts[0], parts[1] = halves.real, halves.imag
        projected = (self._single if parts.itemsize == 4 else self.table) @ parts.reshape(
            2 * ports, -1
        )
        by_beam = projected.reshape(-1, 2, *halves.shape[1:])
        phases = self.phases.astype(channels.dtype)
        return Projections(by_beam, self.beams, phases, self.picks, subbands)

    @cached_property
    def _single(self) -> Floats:
        return self.table.astype(np.float32)


class Projections(NamedTuple):
    """Channels times the beams: ``by_beam`` is (beam, part, polarisation, Nr, drop × subband)."""

    by_beam: Floats
    beams: Integers
    phases: Complexes
    picks: Integers
    subbands: int

    def levels(self, snr: float) -> Floats:
        """1 + P·‖H·column‖²: (column, drop, subband)."""
        levels = _levels(self.by_beam, self.beams, self.phases, self.by_beam.dtype.type(snr))
        return levels.reshape(len(levels), -1, self.subbands)

    def alone(self, snr: float) -> Floats:
        """Each column's rate with no other layer beside it: (column, drop, subband)."""
        return log2_in_place(self.levels(snr))

    def summed(self, by_column: Floats) -> Floats:
        """Over each codeword's layers."""
        sums = _summed(by_column.reshape(len(by_column), -1), self.picks)
        return sums.reshape(-1, *by_column.shape[1:])

    def rates(self, codewords: Integers, drops: Integers, snr: float) -> Floats:
        """Of each of ``codewords`` on its own one of ``drops``: (pair, subband)."""
        planar = _gather(*self[:3], self.picks[codewords], drops * self.subbands, self.subbands)
        return planar_rates(planar, snr).reshape(-1, self.subbands)

    def all_rates(self, snr: float) -> Floats:
        """Shape (N, drop, subband)."""
        if self.picks.shape[1] == 1:
            return self.summed(self.alone(snr))
        *_, receive, lanes = self.by_beam.shape
        every = np.arange(len(self.beams))[None]
        joined = _gather(*self[:3], every, np.zeros(1, int), lanes)
        strides = Strides(2 * receive * lanes, 2 * lanes, lanes)
        rates = log_determinants(joined, strides, self.picks, receive, lanes, snr)
        return rates.reshape(len(rates), -1, self.subbands)


def _distinct(vectors: Complexes) -> tuple[Complexes, Integers]:
    """The rows that differ by more than a phase, and the place of each given row among them."""
    leading = np.argmax(np.abs(vectors) > 1e-3, axis=1)[:, None]
    turned = vectors * np.exp(-1j * np.angle(np.take_along_axis(vectors, leading, axis=1)))
    rounded = np.round(turned.view(float) * 1e9 + 0.1).astype(np.int64)
    _, firsts, places = np.unique(rounded, return_index=True, return_inverse=True, axis=0)
    return turned[firsts], places.ravel()


@njit(nogil=True, cache=True, fastmath=_FAST)
def _levels(by_beam: Floats, beams: Integers, phases: Complexes, snr: Any) -> Floats:
    _, _, halves, receive, lanes = by_beam.shape
    moments = np.zeros((len(by_beam), 3, lanes), by_beam.dtype)
    for beam in range(len(by_beam)):
        for row in range(receive):
            for half in range(halves):
                for n in range(lanes):
                    a, b = by_beam[beam, 0, half, row, n], by_beam[beam, 1, half, row, n]
                    moments[beam, 0, n] += a * a + b * b
            for n in range(lanes * (halves - 1)):
                a, b = by_beam[beam, 0, 0, row, n], by_beam[beam, 1, 0, row, n]
                c, d = by_beam[beam, 0, 1, row, n], by_beam[beam, 1, 1, row, n]
                moments[beam, 1, n] += a * c + b * d
                moments[beam, 2, n] += b * c - a * d
    levels, one = np.empty((len(beams), lanes), by_beam.dtype), np.float32(1)
    for column in range(len(beams)):
        beam, twice = beams[column], phases[column] + phases[column]
        for n in range(lanes):
            crossed = twice.real * moments[beam, 1, n] + twice.imag * moments[beam, 2, n]
            levels[column, n] = max(one + snr * (moments[beam, 0, n] + crossed), one)
    return levels


@njit(nogil=True, cache=True)
def _summed(rows: Floats, picks: Integers) -> Floats:
    sums = np.zeros((len(picks), rows.shape[1]), rows.dtype)
    for codeword in range(len(picks)):
        for layer in range(picks.shape[1]):
            column = picks[codeword, layer]
            for n in range(rows.shape[1]):
                sums[codeword, n] += rows[column, n]
    return sums


@njit(nogil=True, cache=True, fastmath=_FAST)
def _gather(
    by_beam: Floats,
    beams: Integers,
    phases: Complexes,
    columns: Integers,
    firsts: Integers,
    width: int,
) -> Floats:
    """For ``columns`` (pair, layer) on ``width`` lanes from ``firsts``: (layer, Nr, part, lane)."""
    (pairs, layers), (_, _, halves, receive, _) = columns.shape, by_beam.shape
    joined = np.empty((layers, receive, 2, pairs * width), by_beam.dtype)
    for pair in range(pairs):
        source, to = np.uint64(firsts[pair]), np.uint64(pair * width)
        for layer in range(layers):
            beam, phase = beams[columns[pair, layer]], phases[columns[pair, layer]]
            x, y = np.float32(halves - 1) * phase.real, np.float32(halves - 1) * phase.imag
            for row in range(receive):
                for n in range(np.uint64(width)):
                    a, b = (
                        by_beam[beam, 0, 0, row, source + n],
                        by_beam[beam, 1, 0, row, source + n],
                    )
                    c = by_beam[beam, 0, halves - 1, row, source + n]
                    d = by_beam[beam, 1, halves - 1, row, source + n]
                    joined[layer, row, 0, to + n] = a + x * c - y * d
                    joined[layer, row, 1, to + n] = b + x * d + y * c
    return joined
