"""The sample of the circle estimator: great circles of channels, split into arcs of constant state.

From two independent channels, H(θ) = H₀·cos θ + H₁·sin θ for θ in [0, π). A codeword's gain on
that circle is a·cos²θ + b·sin θ·cos θ + c·sin²θ. A channel's scale does not change its state, so
the circle can be walked as two straight segments: from H₀ to H₁, and on to −H₀. Along those every
gain is a parabola, and the *state*, which is the best codeword, has the highest.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.phy.singular import leading_vectors
from limfb_core.numerics.arrays import Complexes, Floats, Integers
from limfb_core.numerics.fastmath import angle_of, log2_in_place, phasor
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime import progress
from limfb_core.runtime.threads import parallel_map

from .envelope import Visits, trace
from .quadratics import Quadratics, pair_features

LANES = 80
"""The number of circles that lie side by side in memory, for SIMD. Counts are multiples of it."""
CHUNK = 2000
"""The number of circles from one random stream, fixed so that threads cannot change a result."""

_F = np.float32
_BELOW_PI = np.nextafter(_F(np.pi), _F(0))  # The single-precision π lies just above the true one.
# These turn a, b and c into the coefficients of the parabola along each segment.
_CIRCLE = np.array([[[1, 0, 0], [-2, 1, 0], [1, -1, 1]], [[0, 0, 1], [0, -1, -2], [1, 1, 1]]], "f")
_SEGMENT = np.array([[[0, 0, 1], [0, -1, 0], [1, 0, 0]]], "f")


class ArcBatch(NamedTuple):
    """One batch's arcs. Circle c has ``offsets[c]`` to ``offsets[c + 1] − 1``, from θ = 0."""

    states: Integers
    starts: Floats
    offsets: Integers


@dataclass(frozen=True, eq=False)
class Arcs:
    """The whole sample of circles for one codebook, antenna set and seed.

    ``offsets`` is (batch, circle + 1) and points into ``states`` and ``starts``. ``occupancy``
    (batch, N) is each state's share of the circles. The first circles of a batch keep the
    codebook's ``features`` (batch, circle, 2, feature) of H₀ and H₁, so that any SNR can be scored,
    and the first of those their largest eigenvalues in ``ideal_gains`` (batch, circle, 2) and the
    eigenvectors in ``ideal_beams``. For the first chunk, ``reported`` (batch, circle, 3) is the a,
    b and c of the beam chosen on H₀.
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
        """The number of changes of state that the sample holds."""
        return len(self.states) - self.circles

    def batch(self, index: int) -> ArcBatch:
        return ArcBatch(self.states, self.starts, self.offsets[index])


class _Chunk(NamedTuple):
    states: Integers
    starts: Floats
    counts: Integers
    occupancy: Floats
    ideal_gains: Floats
    ideal_beams: Complexes
    reported: Floats


def sample_arcs(codebook: Codebook, antennas: Antennas, seed: int) -> Arcs:
    """Draws a pilot sample, then as many more circles as the pilot shows to be needed."""
    quadratics, scored = Quadratics.of(codebook), budgets.scored_circles(codebook)
    vectors = codebook.vectors.astype(np.complex64)
    # These can be most of the sample, so they are written in place and never joined.
    features = np.empty((BATCHES, scored, 2, codebook.features.count), _F)

    def trace_chunk(place: tuple[int, int]) -> _Chunk:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=place))
        channels = draw_channels(bits, antennas, CHUNK)
        states, starts, counts = trace_circles(channels, quadratics)
        batch, index = place
        kept = features[batch, index * CHUNK :][:CHUNK]
        found = pair_features(channels[: math.ceil(len(kept) / LANES)], codebook.features)
        kept[:] = found[: len(kept), ::2]
        # Only a batch's first chunk gives ideal and reported beams.
        matrices = _as_matrices(channels, CHUNK if index == 0 else 0)
        # The loss against ideal beamforming varies little, so a few channels settle it.
        powers, beams = _ideal(matrices[: scored // 16])
        first_arcs = (np.cumsum(counts) - counts)[: len(matrices)]
        reported = _along_circle(matrices, vectors[states[first_arcs]])
        occupancy = shares_of_circles(states, starts, counts, codebook.size)
        return _Chunk(states, starts, counts, occupancy, powers, beams, reported)

    pilot = parallel_map(trace_chunk, [(batch, 0) for batch in range(BATCHES)])
    changes = np.concatenate([chunk.counts for chunk in pilot]) - 1
    circles = max(budgets.circles(codebook, changes), BATCHES * scored)
    rounds = math.ceil(circles / (BATCHES * CHUNK))
    places = [(batch, index) for index in range(1, rounds) for batch in range(BATCHES)]
    traced = pilot + parallel_map(trace_chunk, places, progress.advance)
    return _join([chunk for batch in range(BATCHES) for chunk in traced[batch::BATCHES]], features)


def draw_channels(bits: np.random.BitGenerator, antennas: Antennas, circles: int) -> Floats:
    """Draws H₀ and H₁ for each circle, as (group, 2, real or imaginary, Nr, Nt, `LANES`)."""
    shape = (circles // LANES, 2, 2, antennas.receive, antennas.transmit, LANES)
    count = int(np.prod(shape))
    # Box–Muller on raw bits: NumPy keeps that stream fixed across versions, unlike its normals.
    words = bits.random_raw(count // 2).view(np.uint32).reshape(2, -1)
    channels = _normals(log2_in_place(_shares(words[0])), words[1]).reshape(shape)
    if antennas.correlated:
        channels = antennas.transmit_roots.astype(np.float32) @ channels
        rows = channels.reshape(*shape[:4], -1)
        channels = (antennas.receive_root.astype(np.float32) @ rows).reshape(shape)
    return channels


@kernel()
def _shares(words: Integers) -> Floats:
    """Turns random 32-bit words into uniform numbers in (0, 1]."""
    shares = np.empty(len(words), _F)
    for i in range(len(words)):
        shares[i] = (_F(words[i]) + _F(0.5)) * _F(2.0**-32)
    return shares


@kernel(error_model="numpy", fastmath={"contract"})
def _normals(logarithms: Floats, phases: Integers) -> Floats:
    parts = np.empty((2, len(phases)), _F)
    for i in range(len(phases)):
        radius = np.sqrt(abs(logarithms[i]) * _F(np.log(2)))
        cosine, sine = phasor(_F(np.int32(phases[i])) * _F(2.0**-32))
        parts[0, i], parts[1, i] = radius * cosine, radius * sine
    return parts


def trace_circles(channels: Floats, quadratics: Quadratics) -> Visits:
    """Splits circles into arcs, in radians. The first starts at 0, and the last runs into it."""
    states, places, counts = _trace_all(channels, quadratics, _CIRCLE)
    return Visits(states, _as_angles(places), counts)


def trace_segments(channels: Floats, quadratics: Quadratics) -> Visits:
    """Splits the straight segments H₁ − u·H₀ into visits, with starts at u in [0, 1)."""
    return _trace_all(channels, quadratics, _SEGMENT)


@kernel(error_model="numpy", fastmath={"contract"})
def _as_angles(places: Floats) -> Floats:
    angles = np.empty_like(places)
    for i in range(len(places)):
        angles[i] = min(angle_of(_F(1) - places[i], min(places[i], _F(2) - places[i])), _BELOW_PI)
    for i in range(1, len(places)):  # Rounding must not swap two borders.
        if angles[i] < angles[i - 1] and places[i] > places[i - 1]:
            angles[i] = angles[i - 1]
    return angles


def _trace_all(channels: Floats, quadratics: Quadratics, segments: Floats) -> Visits:
    blocks = [trace(gains, segments) for gains in quadratics.in_blocks(channels)]
    return Visits(
        quadratics.names[np.concatenate([block.states for block in blocks])],
        np.concatenate([block.starts for block in blocks]),
        np.concatenate([block.counts for block in blocks]),
    )


@kernel()
def shares_of_circles(states: Integers, starts: Floats, counts: Integers, size: int) -> Floats:
    """Returns the share of the circles' length that each state holds."""
    lengths = np.zeros(size)
    first = 0
    for count in counts:
        end = np.pi
        for arc in range(first + count - 1, first - 1, -1):
            lengths[states[arc]] += end - starts[arc]
            end = starts[arc]
        first += count
    return lengths / (np.pi * len(counts))


def _as_matrices(channels: Floats, count: int) -> Complexes:
    """Returns the first ``count`` circles' channels as (circle, H₀ or H₁, Nr, Nt)."""
    parts = np.ascontiguousarray(channels[: -(-count // LANES)].transpose(0, 5, 1, 3, 4, 2))
    return parts.view(np.complex64).reshape(-1, *parts.shape[2:5])[:count]


def _along_circle(matrices: Complexes, beams: Complexes) -> Floats:
    """Returns the coefficients a, b and c of the gain of each circle's own beam."""
    first, second = np.einsum("csrt,ct->scr", matrices, beams, order="C").view(np.float32)
    terms = [np.vecdot(first, first), 2 * np.vecdot(first, second), np.vecdot(second, second)]
    return np.column_stack(terms)


def _ideal(matrices: Complexes) -> tuple[Floats, Complexes]:
    """Returns the gain and the beam of unquantised feedback."""
    beams = leading_vectors(matrices, 1)
    return np.sum(np.abs(matrices @ beams) ** 2, axis=(-2, -1)), beams[..., 0]


def _join(chunks: list[_Chunk], features: Floats) -> Arcs:
    """Joins chunks that are in the order of their batches.

    It reports no progress, as no job may pause with both the chunks and the whole in memory.
    """
    states = np.concatenate([chunk.states for chunk in chunks])
    starts = np.concatenate([chunk.starts for chunk in chunks])
    counts = np.concatenate([chunk.counts for chunk in chunks])
    occupancy = np.concatenate([chunk.occupancy for chunk in chunks])
    ideal = np.concatenate([chunk.ideal_gains for chunk in chunks])
    beams = np.concatenate([chunk.ideal_beams for chunk in chunks])
    reported = np.concatenate([chunk.reported for chunk in chunks])
    ends = np.cumsum(counts, dtype=np.int32).reshape(BATCHES, -1)
    return Arcs(
        states,
        starts,
        offsets=np.column_stack([np.r_[0, ends[:-1, -1]].astype(np.int32), ends]),
        occupancy=occupancy.reshape(BATCHES, len(chunks) // BATCHES, -1).mean(axis=1),
        features=features,
        ideal_gains=ideal.reshape(BATCHES, -1, 2),
        ideal_beams=beams.reshape(BATCHES, -1, beams.shape[-1]),
        reported=reported.reshape(BATCHES, -1, 3),
    )
