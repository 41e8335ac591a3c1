"""The estimator's sample: many great circles, split into arcs, in independent batches."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Integers
from ..channel.antennas import Antennas
from ..feedback.codebook import Codebook
from ..feedback.singular import leading_vectors
from ..runtime.threads import Progress, no_progress, parallel_map
from ..uncertainty import BATCHES
from .circles import LANES, draw_channels, shares_of_circles, trace_circles
from .quadratics import Quadratics, pair_features

CHUNK = 2000
"""Circles from one random stream. Fixed, so that the thread count cannot change a result."""

# Aims well under the promised 0.1%, since a standard error from 16 batches is itself noisy.
_RELATIVE_ERROR = 6e-4
_CHANGES_A_ROW = 2**12, 2**14  # More for a small chain, where they cost little.
_MOST_CIRCLES = 2**21
_MOST_ARCS = 2**23
_MOST_MULTIPLICATIONS = 2**39


class ArcBatch(NamedTuple):
    """Circle c owns the arcs ``offsets[c]`` to ``offsets[c + 1] − 1``, the first starting at 0."""

    states: Integers
    starts: Floats
    offsets: Integers


@dataclass(frozen=True, eq=False)
class Arcs:
    """Everything random about one codebook, antenna set and seed.

    ``offsets`` is (batch, circle + 1) and points into ``states`` and ``starts``. ``occupancy``
    (batch, N) is each state's share of the circles. The first circles of a batch keep the
    codebook's ``features`` (batch, circle, 2, feature) of H₀ and H₁, so that any SNR can be scored,
    and the first of those their largest eigenvalues in ``ideal_gains`` (batch, circle, 2) and
    the eigenvectors in ``ideal_beams``. For the first chunk, ``reported`` (batch, circle, 3) is the
    a, b and c of the beam chosen on H₀.
    """

    states: Integers
    starts: Floats
    offsets: Integers
    occupancy: Floats
    features: Floats
    ideal_gains: Floats
    ideal_beams: Complexes
    reported: Floats

    @property
    def circles(self) -> int:
        return self.offsets.size - BATCHES

    @property
    def changes(self) -> int:
        """How many state changes the sample holds."""
        return len(self.states) - self.circles

    def batch(self, index: int) -> ArcBatch:
        return ArcBatch(self.states, self.starts, self.offsets[index])


class _Chunk(NamedTuple):
    states: Integers
    starts: Floats
    counts: Integers
    occupancy: Floats
    features: Floats
    ideal_gains: Floats
    ideal_beams: Complexes
    reported: Floats


def sample_arcs(
    codebook: Codebook, antennas: Antennas, seed: int, progress: Progress = no_progress
) -> Arcs:
    """Draws a pilot sample, then as many more circles as the pilot shows to be needed."""
    quadratics, scored = Quadratics.of(codebook), _scored_circles(codebook)
    vectors = codebook.vectors.astype(np.complex64)

    def trace(place: tuple[int, int]) -> _Chunk:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=place))
        channels = draw_channels(bits, antennas, CHUNK)
        states, starts, counts = trace_circles(channels, quadratics)
        first, wanted = CHUNK * (place[1] == 0), max(scored - place[1] * CHUNK, 0)
        kept = pair_features(channels[: -(-wanted // LANES)], codebook.features)[
            :wanted, ::2
        ].copy()
        matrices = _as_matrices(channels, first)
        # The loss against ideal beamforming varies little, so a few channels settle it.
        powers, beams = _ideal(matrices[: scored // 16])
        reported = _along_circle(matrices, vectors[states[(np.cumsum(counts) - counts)[:first]]])
        occupancy = shares_of_circles(states, starts, counts, codebook.size)
        return _Chunk(states, starts, counts, occupancy, kept, powers, beams, reported)

    pilot = parallel_map(trace, [(batch, 0) for batch in range(BATCHES)])
    changes = np.concatenate([chunk.counts for chunk in pilot]) - 1
    circles = max(_circles_needed(codebook, changes), BATCHES * scored)
    rounds = math.ceil(circles / (BATCHES * CHUNK))
    places = [(batch, index) for index in range(1, rounds) for batch in range(BATCHES)]
    traced = pilot + parallel_map(trace, places, progress)
    return _join([chunk for batch in range(BATCHES) for chunk in traced[batch::BATCHES]])


def _as_matrices(channels: Floats, count: int) -> Complexes:
    """Of the first ``count`` circles: (circle, H₀ or H₁, Nr, Nt)."""
    parts = np.ascontiguousarray(channels[: -(-count // LANES)].transpose(0, 5, 1, 3, 4, 2))
    return parts.view(np.complex64).reshape(-1, *parts.shape[2:5])[:count]


def _along_circle(matrices: Complexes, beams: Complexes) -> Floats:
    """The a, b and c of each circle's own beam."""
    first, second = np.einsum("csrt,ct->scr", matrices, beams, order="C").view(np.float32)
    return np.column_stack(
        [np.vecdot(first, first), 2 * np.vecdot(first, second), np.vecdot(second, second)]
    )


def _ideal(matrices: Complexes) -> tuple[Floats, Complexes]:
    """The gain and the beam of ideal feedback."""
    beams = leading_vectors(matrices, 1)
    return np.sum(np.abs(matrices @ beams) ** 2, axis=(-2, -1)), beams[..., 0]


def _scored_circles(codebook: Codebook) -> int:
    """Circles a batch that keep their channels: more when scoring is cheap, fewer when large."""
    features = codebook.antennas**2
    return min(8000 if codebook.size * features <= 1024 else 4000, 512_000 // features)


def _circles_needed(codebook: Codebook, changes: Integers) -> float:
    """Enough for the change probability and for every row of the chain, within fixed limits."""
    mean = max(float(changes.mean()), 1e-3)
    for_total = float(changes.var()) / (mean * _RELATIVE_ERROR) ** 2
    for_rows = codebook.size * float(np.clip(2**21 / codebook.size, *_CHANGES_A_ROW)) / mean
    multiplications = codebook.antennas**2 * (3 * codebook.size + 512) + 256 * codebook.size
    limit = min(_MOST_CIRCLES, _MOST_ARCS / (mean + 1), _MOST_MULTIPLICATIONS / multiplications)
    return min(max(for_total, for_rows), limit)


def _join(chunks: list[_Chunk]) -> Arcs:
    columns = list(zip(*chunks, strict=True))
    states, starts, counts, occupancy, features, ideal, beams, reported = parallel_map(
        np.concatenate, columns
    )
    ends = np.cumsum(counts, dtype=np.int32).reshape(BATCHES, -1)
    return Arcs(
        states,
        starts,
        offsets=np.column_stack([np.r_[0, ends[:-1, -1]].astype(np.int32), ends]),
        occupancy=occupancy.reshape(BATCHES, len(chunks) // BATCHES, -1).mean(axis=1),
        features=features.reshape(BATCHES, -1, *features.shape[1:]),
        ideal_gains=ideal.reshape(BATCHES, -1, 2),
        ideal_beams=beams.reshape(BATCHES, -1, beams.shape[-1]),
        reported=reported.reshape(BATCHES, -1, 3),
    )
