"""Reports that index a codebook: the receiver picks the PMI with the highest rate over the band.

A channel is projected on each of the codebook's distinct columns only once. NR's columns are also
[b; c·b] for a phase c and far fewer beams b. That is found from the numbers, and then each
polarisation is projected on the beams alone. DFT beams have a symmetry that halves that work again.
"""

import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cachetools
import numpy as np

from limfb_core.link.phy.precoding import Precoders, pooled
from limfb_core.link.phy.rate_models import shannon
from limfb_core.link.phy.sinr import Strides, joint_sinrs, sinrs
from limfb_core.numerics.arrays import Complexes, Floats, Integers
from limfb_core.numerics.kernels import FUSED, kernel
from limfb_core.runtime.lazy import cached_property

from .base import CsiReport
from .codebook import Codebook

TIE = 1e-6
"""The relative gap that a file in single precision leaves between two beams that are equal."""
_ROUNDING = 1e-4  # The relative slack that keeps rounding from pruning the best codeword.
_BLOCK_ENTRIES = 2**20  # Projections held at once, few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class IndexedReport(CsiReport):
    """A PMI whose last field is sent ``copies`` times, once per subband, and the rest once."""

    antennas: int = field(init=False)
    rank: int = field(init=False)
    codebook: Codebook
    copies: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "antennas", self.codebook.antennas)
        object.__setattr__(self, "rank", self.codebook.rank)

    @property
    def columns(self) -> "DistinctColumns":
        return _columns_of(self.codebook)

    @property
    def is_one_index(self) -> bool:
        return self.copies == 1

    @property
    def bits(self) -> int:
        subband_bits = (self.codebook.fields[-1][1] - 1).bit_length()
        return self.codebook.bits + (self.copies - 1) * subband_bits

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        if self.copies == 1 or channels.shape[1] == 1:
            chosen = self.codebook.precoders[self.choose(channels, snr)]
            return Precoders(chosen.astype(np.complex64), None)
        choices = self.codebook.fields[-1][1]
        indices = self._best(pooled(channels, self.copies), snr, choices)
        return self.by_subband(indices).over_band(channels.shape[1])

    def by_subband(self, indices: Integers) -> Precoders:
        """Returns the precoders (drop, subband) whose indices differ only in their last field."""
        if (factors := self.codebook.shared_bases) is None:
            return Precoders(None, self.codebook.precoders[indices].astype(np.complex64))
        bases, mixes = factors
        return Precoders(bases[indices[:, 0] // self.codebook.fields[-1][1]], mixes[indices])

    def best_on_average(self, channels: Complexes, snr: float) -> Integers:
        """Returns each drop's best index but for the last field, in the mean over that field."""
        choices = self.codebook.fields[-1][1]
        found = [_search(each, snr, choices, np.mean) for each in self._projected(channels)]
        return np.concatenate([np.zeros(0, int), *(each[:, 0] // choices for each in found)])

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        chosen = random.integers(self.codebook.size, size=count)
        return Precoders(self.codebook.precoders[chosen].astype(np.complex64), None)

    def choose(self, channels: Complexes, snr: float) -> Integers:
        """Returns each drop's wideband PMI, for (drop, subband, Nr, Nt) in their own precision."""
        return np.take(self.codebook.originals, self._best(channels, snr, 1)[:, 0])

    def band_rates(self, channels: Complexes, snr: float) -> Floats:
        """Returns every codeword's rate (N, drop), averaged over the band."""
        return np.hstack([_over_band(each.all_rates(snr)) for each in self._projected(channels)])

    def first_best(self, rates: Floats) -> Integers:
        """Picks from `band_rates` the first codeword that is the best, to within `TIE`."""
        leading = rates >= rates.max(axis=0) * (1 - TIE)
        return np.asarray(self.codebook.originals[leading.argmax(axis=0)])

    def _best(self, channels: Complexes, snr: float, choices: int) -> Integers:
        """Returns the best indices (drop, subband), within one group of ``choices`` per drop."""
        found = [_search(each, snr, choices) for each in self._projected(channels)]
        return np.concatenate([np.zeros((0, channels.shape[1]), int), *found])

    def _projected(self, channels: Complexes) -> Iterator["Projections"]:
        """Yields the channels' projections, a few drops at a time."""
        columns, (count, subbands, receive, _) = self.columns, channels.shape
        lanes = _BLOCK_ENTRIES // (2 * len(columns.vectors) * receive + self.codebook.size)
        step = max(int(np.clip(lanes, 64, 2048)) // subbands, 1)
        return (columns.project(channels[first : first + step]) for first in range(0, count, step))


def _search(
    projections: "Projections", snr: float, choices: int, pool: Callable[..., Floats] = np.max
) -> Integers:
    """Returns the best indices (drop, subband), without finding every codeword's true rate.

    A rate is at most the sum of its layers' rates alone, by Hadamard's inequality. So a group of
    ``choices`` codewords needs true rates only if that sum beats the most promising group's rate.
    On each subband a group is worth the ``pool`` of its codewords' rates: by default their best.
    """

    def rates(groups: Integers, drops: Integers) -> Floats:
        """Returns the rates (choice, pair, subband) of each group's codewords on its drop."""
        codewords = np.ravel(np.arange(choices)[:, None] + choices * groups)
        found = projections.rates(codewords, np.tile(drops, choices), snr)
        return found.reshape(choices, len(groups), projections.subbands)

    if projections.subbands == projections.picks.shape[1] == choices == 1:  # The gain decides.
        return np.asarray(projections.summed(projections.sinrs(snr)).argmax(axis=0))
    alone = projections.alone(snr)
    if choices == 1:
        bounds = projections.summed(_over_band(alone))
    else:
        by_group = projections.summed(alone).reshape(-1, choices, *alone.shape[1:])
        bounds = _over_band(pool(by_group, axis=1))
    best, drops = bounds.argmax(axis=0), np.arange(alone.shape[1])
    if projections.picks.shape[1] > 1:
        reached = _over_band(pool(rates(best, drops), axis=0))
        rivals = np.divmod(np.flatnonzero(bounds >= reached * (1 - _ROUNDING)), len(drops))
        bounds[rivals] = _over_band(pool(rates(*rivals), axis=0))
        best = bounds.argmax(axis=0)
    if choices > 1:
        within_group = rates(best, drops).argmax(axis=0)
    else:
        within_group = np.zeros(alone.shape[1:], int)
    return np.asarray(choices * best[:, None] + within_group)


def _over_band(rates: Floats) -> Floats:
    """Returns the mean along the last axis, which is too short for NumPy's own to be quick."""
    subbands = rates.shape[-1]
    if subbands == 1:
        return rates[..., 0]
    means = rates.reshape(-1, subbands) @ np.full(subbands, 1 / subbands, rates.dtype)
    return np.asarray(means.reshape(rates.shape[:-1]))


@dataclass(frozen=True, eq=False)
class DistinctColumns:
    """A codebook's distinct columns. Codeword m has the columns ``picks[m]``, up to phases.

    Where the ``vectors`` span half of the ports, column i is [b; ``phases[i]``·b], and b is the
    vector ``beams[i]``.
    """

    vectors: Complexes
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
            halves, places = _distinct(first)
            turns = np.exp(1j * np.angle(second[:, 0] / first[:, 0]))
            is_fewer = 2 * len(halves) <= len(columns)
            if is_fewer and np.allclose(second, turns[:, None] * first, 0, 1e-9):
                vectors, beams, phases = halves, places, turns
        return cls(vectors, beams, phases, picks.reshape(size, rank))

    def project(self, channels: Complexes) -> "Projections":
        """Projects channels (drop, subband, Nr, Nt) on the beams, in their own precision."""
        (count, subbands, receive, _), ports = channels.shape, self.vectors.shape[1]
        halves = channels.reshape(count * subbands, receive, -1, ports).transpose(3, 2, 1, 0)
        if self._centred is not None:
            halves = halves - 1j * halves[::-1]
        parts = np.empty((ports, 2, *halves.shape[1:]), channels.real.dtype)
        parts[:, 0], parts[:, 1] = halves.real, halves.imag
        table = self._single if parts.itemsize == 4 else self._table
        by_beam = (table @ parts.reshape(table.shape[1], -1)).reshape(-1, *parts.shape[1:])
        phases = self.phases.astype(channels.dtype)
        return Projections(by_beam, self.beams, phases, self.picks, subbands)

    @cached_property
    def _centred(self) -> Complexes | None:
        """The vectors, phased so that reversing one conjugates it. DFT beams can be."""
        ends = self.vectors[:, :1] * self.vectors[:, -1:]
        centred = self.vectors * np.exp(-0.5j * np.angle(ends))
        return centred if np.allclose(centred[:, ::-1], centred.conj(), 0, 1e-12) else None

    @cached_property
    def _table(self) -> Floats:
        """The real matrix that projects on the vectors, up to phases.

        Its rows are (vector, part) and its columns (port, part), for real and imaginary parts.
        A `_centred` b needs no parts, since |h·b| = |(h − j·reversed h)·(Re b + Im b)|/√2.
        """
        if self._centred is not None:
            return np.asarray((self._centred.real + self._centred.imag) / np.sqrt(2))
        rows = np.stack([self.vectors.conj(), 1j * self.vectors.conj()], axis=1)
        return rows.reshape(2 * len(rows), -1).view(float)

    @cached_property
    def _single(self) -> Floats:
        return self._table.astype(np.float32)


@cachetools.cached(weakref.WeakKeyDictionary(), key=lambda codebook: codebook)
def _columns_of(codebook: Codebook) -> DistinctColumns:
    return DistinctColumns.of(codebook.precoders)


class Projections(NamedTuple):
    """Channels times the beams: ``by_beam`` is (beam, part, polarisation, Nr, drop × subband)."""

    by_beam: Floats
    beams: Integers
    phases: Complexes
    picks: Integers
    subbands: int

    def sinrs(self, snr: float) -> Floats:
        """Returns P·‖H·column‖², with the shape (column, drop, subband)."""
        found = _column_sinrs(self.by_beam, self.beams, self.phases, self.by_beam.dtype.type(snr))
        return found.reshape(len(found), -1, self.subbands)

    def alone(self, snr: float) -> Floats:
        """Returns each column's rate (column, drop, subband) with no other layer beside it."""
        return shannon(self.sinrs(snr))

    def summed(self, by_column: Floats) -> Floats:
        """Sums a value for each column over each codeword's layers."""
        sums = _summed(by_column.reshape(len(by_column), -1), self.picks)
        return sums.reshape(-1, *by_column.shape[1:])

    def rates(self, codewords: Integers, drops: Integers, snr: float) -> Floats:
        """Returns the rates (pair, subband) of ``codewords[i]`` on ``drops[i]``."""
        columns, firsts = self.picks[codewords], drops * self.subbands
        planar = _gather(self.by_beam, self.beams, self.phases, columns, firsts, self.subbands)
        return shannon(sinrs(planar, snr)).reshape(-1, self.subbands)

    def all_rates(self, snr: float) -> Floats:
        """Returns every codeword's rate, with the shape (N, drop, subband)."""
        if self.picks.shape[1] == 1:
            return self.summed(self.alone(snr))
        *_, receive, lanes = self.by_beam.shape
        every = np.arange(len(self.beams))[None]
        joined = _gather(self.by_beam, self.beams, self.phases, every, np.zeros(1, int), lanes)
        strides = Strides(2 * receive * lanes, 2 * lanes, lanes)
        rates = shannon(joint_sinrs(joined, strides, self.picks, receive, lanes, snr))
        return rates.reshape(len(rates), -1, self.subbands)


def _distinct(vectors: Complexes) -> tuple[Complexes, Integers]:
    """Returns the rows that differ by more than a phase, and each given row's place in them."""
    leading = np.argmax(np.abs(vectors) > 1e-3, axis=1)[:, None]
    turned = vectors * np.exp(-1j * np.angle(np.take_along_axis(vectors, leading, axis=1)))
    rounded = np.round(turned.view(float) * 1e9 + 0.1).astype(np.int64)
    _, firsts, places = np.unique(rounded, return_index=True, return_inverse=True, axis=0)
    return turned[firsts], places.ravel()


@kernel(fastmath=FUSED)
def _column_sinrs(by_beam: Floats, beams: Integers, phases: Complexes, snr: Any) -> Floats:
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
    found = np.empty((len(beams), lanes), by_beam.dtype)
    for column in range(len(beams)):
        beam, twice = beams[column], phases[column] + phases[column]
        for n in range(lanes):
            crossed = twice.real * moments[beam, 1, n] + twice.imag * moments[beam, 2, n]
            found[column, n] = snr * (moments[beam, 0, n] + crossed)
    return found


@kernel()
def _summed(rows: Floats, picks: Integers) -> Floats:
    sums = np.zeros((len(picks), rows.shape[1]), rows.dtype)
    for codeword in range(len(picks)):
        for layer in range(picks.shape[1]):
            column = picks[codeword, layer]
            for n in range(rows.shape[1]):
                sums[codeword, n] += rows[column, n]
    return sums


@kernel(fastmath=FUSED)
def _gather(
    by_beam: Floats,
    beams: Integers,
    phases: Complexes,
    columns: Integers,
    firsts: Integers,
    width: int,
) -> Floats:
    """Returns H·W as (layer, Nr, part, lane), for ``columns`` (pair, layer).

    Each pair takes ``width`` lanes of ``by_beam``, from its entry in ``firsts``.
    """
    (pairs, layers), (_, _, halves, receive, _) = columns.shape, by_beam.shape
    joined = np.empty((layers, receive, 2, pairs * width), by_beam.dtype)
    for pair in range(pairs):
        source, to = np.uint64(firsts[pair]), np.uint64(pair * width)
        for layer in range(layers):
            beam, phase = beams[columns[pair, layer]], phases[columns[pair, layer]]
            x, y = np.float32(halves - 1) * phase.real, np.float32(halves - 1) * phase.imag
            for row in range(receive):
                for n in range(np.uint64(width)):
                    a = by_beam[beam, 0, 0, row, source + n]
                    b = by_beam[beam, 1, 0, row, source + n]
                    c = by_beam[beam, 0, halves - 1, row, source + n]
                    d = by_beam[beam, 1, halves - 1, row, source + n]
                    joined[layer, row, 0, to + n] = a + x * c - y * d
                    joined[layer, row, 1, to + n] = b + x * d + y * c
    return joined
