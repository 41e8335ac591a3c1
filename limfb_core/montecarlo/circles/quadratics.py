"""Every codeword's a, b and c on pairs of channels, where ‖(x·H₀ + y·H₁)v‖² = a·x² + b·xy + c·y².

Channels are laid out as `tracing.draw_channels` gives them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limfb_core.link.csi.codebook import Codebook, Features
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import FUSED, kernel
from limfb_core.numerics.simd import PACK, Pack, filled, load, store

_BLOCK_ENTRIES = 2**17  # Gains held at once, few enough to stay in the processor's cache.
_FEW_FEATURES, _TILE = 36, 4 * PACK


@dataclass(frozen=True, eq=False)
class Quadratics:
    """Finds a, b and c of the distinct codewords ``names``, by the cheapest of three products.

    ``table`` acts on the ``features``. ``projector`` acts on the channels' rows instead, which pays
    with few receive antennas and an irregular codebook. ``phases`` is for NR's large panels.
    """

    names: Integers
    features: Features
    table: Floats
    projector: Floats
    phases: "_FourPhases | None"

    @classmethod
    def of(cls, codebook: Codebook) -> "Quadratics":
        names, features = np.flatnonzero(~codebook.repeats).astype(np.uint16), codebook.features
        vectors, table = codebook.vectors[names], features.table.take(names, axis=1)
        # Only differences between gains matter, and they keep more digits without the common part.
        table -= table.mean(axis=1, keepdims=True)
        projector = np.block([[vectors.real.T, vectors.imag.T], [-vectors.imag.T, vectors.real.T]])
        if phases := _FourPhases.of(table):
            names = names.reshape(-1, 4).T.ravel()
        return cls(names, features, table.astype(np.float32), projector.astype(np.float32), phases)

    def in_blocks(self, channels: Floats) -> Iterator[Floats]:
        """Yields a, b and c as blocks (3, pair, codeword), less what a pair's codewords share."""
        *_, receive, transmit, lanes = channels.shape
        count, size = self.table.shape
        if 8 * receive * (transmit + 16) < 3 * count and not self.phases:
            for group in channels:
                rows = group.transpose(4, 0, 2, 1, 3).reshape(-1, 2 * transmit)
                yield _from_projections((rows @ self.projector).reshape(lanes, 2, receive, 2, size))
            return
        step = max(_BLOCK_ENTRIES // (3 * lanes * size), 1)
        for first in range(0, len(channels), step):
            features = pair_features(channels[first : first + step], self.features).T
            if self.phases:
                yield self.phases.gains(features.reshape(count, -1)).reshape(3, -1, size)
            elif count <= _FEW_FEATURES and size % _TILE == 0:
                yield _product(features, self.table)
            else:
                yield (features.reshape(count, -1).T @ self.table).reshape(3, -1, size)


class _FourPhases(NamedTuple):
    """Codewords that come in fours, with the gains S + A, S + B, S − A and S − B.

    S reads only the features ``within`` a polarisation, and A and B only those ``across`` the two.
    """

    within: Integers
    across: Integers
    shared: Floats
    turning: Floats

    @classmethod
    def of(cls, table: Floats) -> "_FourPhases | None":
        if len(table) <= _FEW_FEATURES or table.shape[1] % 4:
            return None
        first, second, third, fourth = (table[:, phase::4] for phase in range(4))
        shared, turning = (first + third) / 2, np.hstack([first - third, second - fourth]) / 2
        within, across = (np.abs(each).max(axis=1) > 1e-12 for each in (shared, turning))
        if np.any(within & across) or not np.allclose(second + fourth, 2 * shared, 0, 1e-12):
            return None
        tables = shared[within].astype(np.float32), turning[across].astype(np.float32)
        return cls(np.flatnonzero(within), np.flatnonzero(across), *tables)

    def gains(self, features: Floats) -> Floats:
        """Turns features (feature, row) into gains, with codewords ordered by (phase, beam)."""
        shared = features[self.within].T @ self.shared
        turning = features[self.across].T @ self.turning
        return _with_both_signs(shared, turning)


def pair_features(channels: Floats, features: Features) -> Floats:
    """Returns the features of H₀ᴴH₀, H₀ᴴH₁ + H₁ᴴH₀ and H₁ᴴH₁, as (pair, 3, feature)."""
    return _features(channels, features.slots, features.signs, features.count).T


@kernel()
def _with_both_signs(shared: Floats, turning: Floats) -> Floats:
    rows, beams = shared.shape
    gains = np.empty((rows, 4, beams), np.float32)
    for row in range(rows):
        for phase in range(4):
            sign, first = np.float32(1 - phase // 2 * 2), np.uint64(phase % 2 * beams)
            for beam in range(np.uint64(beams)):
                gains[row, phase, beam] = shared[row, beam] + sign * turning[row, first + beam]
    return gains


@kernel()
def _features(channels: Floats, slots: Integers, signs: Floats, count: int) -> Floats:
    groups, _, _, receive, transmit, lanes = channels.shape
    pairs, part = groups * lanes, receive * transmit * lanes
    features = np.zeros((count, 3, pairs), np.float32)

    def add(entry: int, pair: int, a: Pack, b: Pack, c: Pack) -> None:
        at, sign = 3 * slots[entry] * pairs + pair, signs[entry]
        store(features, at, load(features, at) + sign * a)
        store(features, at + pairs, load(features, at + pairs) + sign * b)
        store(features, at + 2 * pairs, load(features, at + 2 * pairs) + sign * c)

    def read(at: int) -> tuple[Pack, Pack, Pack, Pack]:
        """Loads the real and the imaginary part of an entry of H₀, and then of H₁."""
        x, y = load(channels, at), load(channels, at + part)
        return x, y, load(channels, at + 2 * part), load(channels, at + 3 * part)

    for group in range(groups):
        for i in range(transmit):
            for k in range(i + 1):
                for lane in range(0, lanes, PACK):
                    a = b = c = d = e = f = filled(0)
                    for row in range(receive):
                        at = 4 * group * part + row * transmit * lanes + lane
                        x0, y0, x1, y1 = read(at + i * lanes)
                        u0, v0, u1, v1 = read(at + k * lanes)
                        a, d = a + x0 * u0 + y0 * v0, d + x0 * v0 - y0 * u0
                        b = b + x0 * u1 + y0 * v1 + x1 * u0 + y1 * v0
                        e = e + x0 * v1 - y0 * u1 + x1 * v0 - y1 * u0
                        c, f = c + x1 * u1 + y1 * v1, f + x1 * v1 - y1 * u1
                    add(k * transmit + i, group * lanes + lane, a, b, c)
                    if k < i:
                        add(i * transmit + k, group * lanes + lane, d, e, f)
    return features


@kernel()
def _product(features: Floats, table: Floats) -> Floats:
    """Multiplies features by the table. With so few, BLAS would mostly copy and clear memory."""
    (count, _, pairs), size = features.shape, table.shape[1]
    gains = np.empty((3, pairs, size), np.float32)
    tiles = size // _TILE
    for block in range(pairs // PACK * tiles):  # A few pairs at a time share a tile of the table.
        first, pairs_before = block % tiles * _TILE, block // tiles * PACK
        for pair in range(pairs_before, pairs_before + PACK):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = filled(0)
            for feature in range(count):
                at = feature * size + first
                a = features[feature, 0, pair]
                b = features[feature, 1, pair]
                c = features[feature, 2, pair]
                weights = load(table, at)
                a0, b0, c0 = a0 + a * weights, b0 + b * weights, c0 + c * weights
                weights = load(table, at + PACK)
                a1, b1, c1 = a1 + a * weights, b1 + b * weights, c1 + c * weights
                weights = load(table, at + 2 * PACK)
                a2, b2, c2 = a2 + a * weights, b2 + b * weights, c2 + c * weights
                weights = load(table, at + 3 * PACK)
                a3, b3, c3 = a3 + a * weights, b3 + b * weights, c3 + c * weights
            at, term = pair * size + first, pairs * size
            for x, y, z in ((a0, b0, c0), (a1, b1, c1), (a2, b2, c2), (a3, b3, c3)):
                store(gains, at, x)
                store(gains, at + term, y)
                store(gains, at + 2 * term, z)
                at += PACK
    return gains


@kernel(fastmath=FUSED)
def _from_projections(projected: Floats) -> Floats:
    """Returns a, b and c from Hv (pair, H₀ or H₁, Nr, real or imaginary, codeword)."""
    pairs, _, receive, _, size = projected.shape
    gains = np.zeros((3, pairs, size), np.float32)
    for pair in range(pairs):
        for row in range(receive):
            for part in range(2):
                first, second = projected[pair, 0, row, part], projected[pair, 1, row, part]
                for i in range(size):
                    gains[0, pair, i] += first[i] * first[i]
                for i in range(size):
                    gains[1, pair, i] += np.float32(2) * first[i] * second[i]
                for i in range(size):
                    gains[2, pair, i] += second[i] * second[i]
    return gains
