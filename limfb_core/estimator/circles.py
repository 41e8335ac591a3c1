"""Great circles of channels, split into arcs of constant state.

From two independent channels, H(θ) = H₀·cos θ + H₁·sin θ for θ in [0, π). A codeword's gain on
that circle is a·cos²θ + b·sin θ·cos θ + c·sin²θ. A channel's scale does not change its state, so
the circle can be walked as two straight segments: from H₀ to H₁, and on to −H₀. Along those every
gain is a parabola, and the state is the highest.
"""

import numpy as np
from numba import njit

from ..arrays import Floats, Integers
from ..channel.antennas import Antennas
from ..elementary import angle_of, log2_in_place, phasor
from .envelope import trace
from .envelope_arrays import Visits
from .quadratics import Quadratics

LANES = 80
"""Circles drawn side by side in memory, for the vector units. Counts are multiples of it."""

_F = np.float32
_BELOW_PI = np.nextafter(_F(np.pi), _F(0))  # The single-precision π lies just above the true one.
# From a, b and c to the parabolas' coefficients.
_CIRCLE = np.array([[[1, 0, 0], [-2, 1, 0], [1, -1, 1]], [[0, 0, 1], [0, -1, -2], [1, 1, 1]]], "f")
_SEGMENT = np.array([[[0, 0, 1], [0, -1, 0], [1, 0, 0]]], "f")


def draw_channels(bits: np.random.BitGenerator, antennas: Antennas, circles: int) -> Floats:
    """H₀ and H₁ for each circle, shape (group, 2, real or imaginary, Nr, Nt, `LANES`)."""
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


@njit(nogil=True, cache=True)
def _shares(words: Integers) -> Floats:
    """In (0, 1]."""
    shares = np.empty(len(words), _F)
    for i in range(len(words)):
        shares[i] = (_F(words[i]) + _F(0.5)) * _F(2.0**-32)
    return shares


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def _normals(logarithms: Floats, phases: Integers) -> Floats:
    parts = np.empty((2, len(phases)), _F)
    for i in range(len(phases)):
        radius = np.sqrt(abs(logarithms[i]) * _F(np.log(2)))
        cosine, sine = phasor(_F(np.int32(phases[i])) * _F(2.0**-32))
        parts[0, i], parts[1, i] = radius * cosine, radius * sine
    return parts


def trace_circles(channels: Floats, quadratics: Quadratics) -> Visits:
    """With starts in radians. Each circle's first arc starts at 0, and its last runs on into it."""
    states, places, counts = _trace_all(channels, quadratics, _CIRCLE)
    return Visits(states, _as_angles(places), counts)


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def _as_angles(places: Floats) -> Floats:
    angles = np.empty_like(places)
    for i in range(len(places)):
        angles[i] = min(angle_of(_F(1) - places[i], min(places[i], _F(2) - places[i])), _BELOW_PI)
    for i in range(1, len(places)):  # Rounding must not swap two borders.
        if angles[i] < angles[i - 1] and places[i] > places[i - 1]:
            angles[i] = angles[i - 1]
    return angles


def trace_segments(channels: Floats, quadratics: Quadratics) -> Visits:
    """The same for the straight segments H₁ − u·H₀, with starts at u in [0, 1)."""
    return _trace_all(channels, quadratics, _SEGMENT)


def _trace_all(channels: Floats, quadratics: Quadratics, segments: Floats) -> Visits:
    found = (trace(gains, segments) for gains in quadratics.in_blocks(channels))
    states, starts, counts = map(np.concatenate, zip(*found, strict=True))
    return Visits(quadratics.names[states], starts, counts)


@njit(nogil=True, cache=True)
def shares_of_circles(states: Integers, starts: Floats, counts: Integers, size: int) -> Floats:
    """The share of the circles' length that each state holds."""
    lengths = np.zeros(size)
    first = 0
    for count in counts:
        end = np.pi
        for arc in range(first + count - 1, first - 1, -1):
            lengths[states[arc]] += end - starts[arc]
            end = starts[arc]
        first += count
    return lengths / (np.pi * len(counts))
