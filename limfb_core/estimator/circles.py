"""The kernel that splits great circles of channels into arcs of constant state.

From two independent channels, H(θ) = H₀·cos θ + H₁·sin θ for θ in [0, π). A codeword's gain on
that circle is a·cos²θ + b·sin θ·cos θ + c·sin²θ. Divided by sin²θ it is the parabola
a·u² − b·u + c in u = −cot θ, which runs over the whole real line. The state is the highest
parabola, and the walk follows it from crossing to crossing.

Single precision moves a border by about 1e-7 of a circle, far below any standard error.
"""

import numpy as np
from numba import njit

from ..arrays import Floats, Integers
from ..channel.antennas import Antennas

LANES = 80
"""Circles drawn side by side in memory, for the vector units. Counts are multiples of it."""

_BLOCK = 32  # Circles in one matrix product, so that their gains stay in the processor's cache.
_FAR = np.float32(1e15)  # Stands in for u = ∞, and can be multiplied without overflow.
_SAFE_FASTMATH = {"contract", "nsz"}  # Not the rest: the walk relies on infinities and NaN.


def draw_channels(bits: np.random.BitGenerator, antennas: Antennas, circles: int) -> Floats:
    """H₀ and H₁ for each circle, shape (group, 2, real or imaginary, Nr, Nt, `LANES`)."""
    shape = (circles // LANES, 2, 2, antennas.receive, antennas.transmit, LANES)
    count = int(np.prod(shape))
    # Box–Muller on raw bits: NumPy keeps that stream fixed across versions, unlike its normals.
    uniform = bits.random_raw(count // 2).view(np.uint32).reshape(2, -1).astype(np.float32)
    radius = np.sqrt(-np.log((uniform[0] + np.float32(0.5)) * np.float32(2.0**-32)))
    phase = uniform[1] * np.float32(2 * np.pi * 2.0**-32)
    np.cos(phase, out=uniform[0])
    np.sin(phase, out=uniform[1])
    uniform *= radius
    channels = uniform.reshape(shape)
    if antennas.correlated:
        channels = antennas.transmit_roots.astype(np.float32) @ channels
        rows = channels.reshape(*shape[:4], -1)
        channels = (antennas.receive_root.astype(np.float32) @ rows).reshape(shape)
    return channels


def trace_circles(grams: Floats, table: Floats) -> tuple[Integers, Floats, Integers]:
    """The state and start angle of every arc, and the number of arcs on each circle.

    ``table`` is the gain table of distinct codewords. Each circle's first arc starts at 0, and
    its last arc runs on into the first.
    """
    states, positions, counts = _walk(grams, _centred(table), -_FAR, _FAR)
    starts = np.where(positions > -_FAR, np.arctan2(np.float32(1), -positions), np.float32(0))
    # The single-precision π lies just above the true one.
    return states.copy(), np.minimum(starts, np.nextafter(np.float32(np.pi), 0)), counts


def trace_segments(grams: Floats, table: Floats) -> tuple[Integers, Floats, Integers]:
    """The same for the straight segments H₁ − u·H₀, with starts at u in [0, 1)."""
    return _walk(grams, _centred(table), np.float32(0), np.float32(1))


def _centred(table: Floats) -> Floats:
    """Only differences between gains matter, and they keep more digits without the common part."""
    return np.asarray(table - table.mean(axis=1, keepdims=True), np.float32)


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


@njit(nogil=True, cache=True, fastmath=_SAFE_FASTMATH)
def gram_matrices(channels: Floats) -> Floats:
    """H₀ᴴH₀, H₀ᴴH₁ + H₁ᴴH₀ and H₁ᴴH₁, packed: shape (circles, 3, Nt²)."""
    groups, _, _, receive, transmit, _ = channels.shape
    grams = np.empty((groups * LANES, 3, transmit * transmit), np.float32)
    entry = np.empty((3, LANES), np.float32)
    for group in range(groups):
        h = channels[group]
        for i in range(transmit):
            for k in range(transmit):
                # Re(x̄y) is re·re + im·im, and Im(x̄y) is re·im − im·re.
                part, sign = (0, np.float32(1)) if i <= k else (1, np.float32(-1))
                entry[:] = 0
                for row in range(receive):
                    for n in range(LANES):
                        x0, x1 = h[0, 0, row, i, n], h[1, 0, row, i, n]
                        y0, y1 = sign * h[0, 1, row, i, n], sign * h[1, 1, row, i, n]
                        u0, u1 = h[0, part, row, k, n], h[1, part, row, k, n]
                        v0, v1 = h[0, 1 - part, row, k, n], h[1, 1 - part, row, k, n]
                        entry[0, n] += x0 * u0 + y0 * v0
                        entry[1, n] += x0 * u1 + y0 * v1 + x1 * u0 + y1 * v0
                        entry[2, n] += x1 * u1 + y1 * v1
                for n in range(LANES):
                    for term in range(3):
                        grams[group * LANES + n, term, i * transmit + k] = entry[term, n]
    return grams


@njit(nogil=True, cache=True, error_model="numpy", fastmath=_SAFE_FASTMATH, inline="always")
def _overtaking_points(
    gains: Floats, row: int, winner: int, now: np.float32, points: Floats
) -> None:
    """For each codeword, the u ≥ ``now`` at which it rises above the winner, or `_FAR`."""
    a, b, c = gains[row, winner], gains[row + 1, winner], gains[row + 2, winner]
    zero, two, four = np.float32(0), np.float32(2), np.float32(4)
    for rival in range(len(points)):
        da, db, dc = gains[row, rival] - a, gains[row + 1, rival] - b, gains[row + 2, rival] - c
        discriminant = db * db - four * da * dc
        root = np.sqrt(abs(discriminant))
        # The upward root, in whichever of its two forms does not cancel.
        above = db + root if db > zero else two * dc
        below = two * da if db > zero else db - root
        point = above / below
        # A rival that is rising and crossed a rounding error ago takes over at once. Without
        # this, three nearly equal gains could make the walk lose the true winner.
        late = (point <= now) & (two * da * now > db)
        crosses = (discriminant > zero) & (point < _FAR) & ((point > now) | late)
        points[rival] = (now if late else point) if crosses else _FAR


@njit(nogil=True, cache=True, inline="always")
def _least(float_bits: Integers) -> int:
    """The index of the least float, from its bits: integer minima vectorise, float ones do not."""
    least = np.int32(0x7FFFFFFF)
    for index in range(len(float_bits)):
        bits = float_bits[index]
        least = min(least, np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF)))
    wanted = np.int32(least ^ ((least >> 31) & 0x7FFFFFFF))
    found = np.int32(len(float_bits))
    for index in range(len(float_bits)):
        found = min(found, np.int32(index) if float_bits[index] == wanted else np.int32(0x7FFF))
    return int(found)


@njit(nogil=True, cache=True, error_model="numpy", fastmath=_SAFE_FASTMATH)
def _walk(
    grams: Floats, table: Floats, start: np.float32, stop: np.float32
) -> tuple[Integers, Floats, Integers]:
    """From u = ``start``, which is −`_FAR` or 0, to ``stop``."""
    leading = 2 if start == 0 else 0  # The coefficient that decides the first winner.
    circles, size = len(grams), table.shape[1]
    most_arcs = 2 * size  # The envelope of N parabolas has at most 2N − 1 pieces.
    states = np.empty(circles * most_arcs, np.uint16)
    positions = np.empty(circles * most_arcs, np.float32)
    counts = np.empty(circles, np.int32)
    points = np.empty(size, np.float32)
    point_bits = points.view(np.int32)
    total = 0
    for first in range(0, circles, _BLOCK):
        block = grams[first : first + _BLOCK]
        gains = np.dot(block.reshape(-1, len(table)), table)
        for circle in range(len(block)):
            for index in range(size):
                points[index] = -gains[3 * circle + leading, index]
            winner, now, begun = _least(point_bits), start, total
            for _ in range(most_arcs):
                _overtaking_points(gains, 3 * circle, winner, now, points)
                rival = _least(point_bits)
                if points[rival] > now:
                    states[total], positions[total] = winner, now
                    total += 1
                winner, now = rival, points[rival]
                if now >= stop:
                    break
            counts[first + circle] = total - begun
    return states[:total], positions[:total], counts
