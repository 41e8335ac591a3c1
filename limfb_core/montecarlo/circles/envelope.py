"""The highest of N parabolas p₀ + p₁·s + p₂·s² along s in [0, 1), found exactly.

Most codewords win nowhere on a segment, so they are pruned first. A segment that still has many is
halved, and pruned again. The pieces that remain are walked from crossing to crossing, side by side
in the vector units. Single precision moves a border by about 1e-7 of a segment, far below any
standard error.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import FUSED, kernel
from limfb_core.numerics.simd import (
    PACK,
    Pack,
    above,
    filled,
    if_above,
    larger,
    load,
    smaller,
    square_root,
    store,
    tagged,
    top_tag,
)

_F, _D, _U = np.float32, np.float64, np.uint64
_WIDTH = 16  # The most parabolas in a piece.
_LANES = 64  # Pieces walked together.
_DEEPEST = 22  # Halvings, after which a piece is as short as a rounding error.
_NEVER, _HOPELESS = _F(2), _F(-1e30)
# The walk relies on infinities and NaN, so most of fastmath is off. So is counting references,
# which would take much of the time.
_kernel = partial(kernel, error_model="numpy", fastmath=FUSED, _nrt=False)


class Depths(NamedTuple):
    """The workspace in which a segment is halved and pruned.

    Each depth holds the ``counts`` codewords that are left, and after them a good one as a
    reference. ``current`` holds the parabolas that are being pruned, and ``tags`` their places.
    """

    gains: Floats
    names: Integers
    counts: Integers
    current: Floats
    tags: Floats
    flags: Integers
    kept: Integers


class Pieces(NamedTuple):
    """The pieces of segments that wait to be walked, with one SIMD lane each on the last axis.

    ``spans`` has each piece's start and length, and ``owners`` its row. At each step of the walk,
    ``winners`` take over at ``entries``. Whatever SIMD packs read is stored as floats.
    """

    parabolas: Floats
    names: Integers
    counts: Floats
    spans: Floats
    owners: Integers
    winners: Floats
    entries: Floats


class Visits(NamedTuple):
    """The winners along each row: ``counts`` visits, which hold ``states`` from ``starts`` on."""

    states: Integers
    starts: Floats
    counts: Integers


def trace(gains: Floats, segments: Floats) -> Visits:
    """Returns which of the N codewords is the highest, all along each row's segments.

    ``segments[j]`` turns a row of ``gains`` (3, row, N) into the parabolas along [j, j + 1).
    """
    (_, rows, size), depths = gains.shape, _DEEPEST + 1
    left_at = Depths(
        gains=np.empty((3, depths, size + 1), _F),
        names=np.empty((depths, size + 1), np.uint16),
        counts=np.empty(depths, np.int64),
        current=np.empty((3, size // PACK * PACK + PACK), _F),
        tags=np.arange(size + PACK, dtype=np.int32).view(_F),
        flags=np.empty(size // 64 + 1, _U),
        kept=np.empty(size + 1, np.uint32),
    )
    pieces = Pieces(
        parabolas=np.zeros((3, _WIDTH, _LANES), _F),
        names=np.empty((_WIDTH, _LANES), np.uint16),
        counts=np.zeros(_LANES, _F),
        spans=np.empty((2, _LANES), _F),
        owners=np.empty(_LANES, np.int32),
        winners=np.empty((2 * _WIDTH, _LANES), _F),
        entries=np.empty((2 * _WIDTH, _LANES), _F),
    )
    most = 2 * size * rows  # The envelope of N parabolas has at most 2N − 1 pieces.
    visits = Visits(np.empty(most, np.uint16), np.empty(most, _F), np.zeros(rows, np.int32))
    total = _trace(gains, segments, left_at, pieces, visits)
    return Visits(visits.states[:total].copy(), visits.starts[:total].copy(), visits.counts)


@_kernel()
def _trace(gains: Floats, segments: Floats, left_at: Depths, pieces: Pieces, visits: Visits) -> int:
    """Goes through the halves depth first, so that the pieces come in order."""
    left, names, counts, current, tags, flags, kept = left_at
    lane, total, most = 0, 0, 2 * gains.shape[2]
    counts[0] = gains.shape[2]
    for i in range(counts[0]):
        names[0, i] = i
    for row in range(gains.shape[1]):
        for segment in range(len(segments)):
            depth, place, length = 0, 0, 1.0
            while True:
                if depth:
                    _reform_part(
                        left,
                        depth,
                        counts[depth],
                        segments[segment],
                        place * length,
                        length,
                        current,
                    )
                else:
                    _reform(gains, row, segments[segment], current)
                count, good = _prune(current, counts[depth], tags, flags, kept)
                if count > _WIDTH and depth < _DEEPEST:
                    source, at = (left, depth) if depth else (gains, row)
                    kept[count] = good
                    for i in range(count + 1):
                        names[depth + 1, i] = names[depth, kept[i]]
                        for term in range(3):
                            left[term, depth + 1, i] = source[term, at, kept[i]]
                    depth, place, length = depth + 1, 2 * place, length / 2
                    counts[depth] = count
                    continue
                if count > _WIDTH:
                    count, kept[0] = 1, good
                for i in range(count):
                    pieces.names[i, lane] = names[depth, kept[i]]
                    for term in range(3):
                        pieces.parabolas[term, i, lane] = current[term, kept[i]]
                pieces.spans[0, lane], pieces.spans[1, lane] = segment + place * length, length
                pieces.counts[lane], pieces.owners[lane] = count, row
                lane += 1
                if lane == _LANES:
                    lane, total = 0, _record(pieces, lane, visits, total, most)
                while place & 1:
                    depth, place, length = depth - 1, place // 2, 2 * length
                if not depth:
                    break
                place += 1
    return _record(pieces, lane, visits, total, most)


@_kernel(forceinline=True)
def _reform(gains: Floats, row: int, form: Floats, to: Floats) -> None:
    """Writes into ``to`` the parabolas that ``form`` makes of one row of ``gains``."""
    (a, b, c), (d, e, f), (g, h, k) = form[0], form[1], form[2]
    for i in range(gains.shape[2]):
        x, y, z = gains[0, row, i], gains[1, row, i], gains[2, row, i]
        to[0, i] = a * x + b * y + c * z
        to[1, i] = d * x + e * y + f * z
        to[2, i] = g * x + h * y + k * z


@_kernel(forceinline=True)
def _reform_part(
    gains: Floats, row: int, count: int, form: Floats, start: float, length: float, to: Floats
) -> None:
    """Does `_reform` for part of a segment, less the reference, so close rivals keep digits."""
    (a, b, c), (d, e, f), (g, h, k) = form[0], form[1], form[2]
    u, v, w = _D(gains[0, row, count]), _D(gains[1, row, count]), _D(gains[2, row, count])
    for i in range(count):
        x, y, z = gains[0, row, i] - u, gains[1, row, i] - v, gains[2, row, i] - w
        slope, bend = d * x + e * y + f * z, g * x + h * y + k * z
        to[0, i] = a * x + b * y + c * z + start * (slope + start * bend)
        to[1, i] = length * (slope + 2 * start * bend)
        to[2, i] = length * length * bend


@_kernel(forceinline=True)
def _control(p: tuple[Pack, Pack, Pack], start: float, stop: float) -> Pack:
    """Returns Bézier's middle control value between two points, or p itself if they are equal."""
    return p[0] + p[1] * ((start + stop) / 2) + p[2] * (start * stop)


@_kernel(forceinline=True)
def _prune(
    parabolas: Floats, count: int, tags: Floats, flags: Integers, kept: Integers
) -> tuple[Any, Any]:
    """Lists in ``kept`` the parabolas that may win, and returns their number and a good one.

    The best in the middle of each quarter bounds that quarter from below. A parabola whose three
    control values there are no higher than the bound's never rises above it.
    """
    row, octets = parabolas.shape[1], flags.view(np.uint8)

    def eight(i: int) -> tuple[Pack, Pack, Pack]:
        return load(parabolas, i), load(parabolas, row + i), load(parabolas, 2 * row + i)

    def one(i: Any) -> tuple[Pack, Pack, Pack]:
        return filled(parabolas[0, i]), filled(parabolas[1, i]), filled(parabolas[2, i])

    if count <= _WIDTH:
        for i in range(count):
            kept[i] = i
        return count, 0
    if count % PACK:
        for i in range(count, count // PACK * PACK + PACK):
            parabolas[0, i], parabolas[1, i], parabolas[2, i] = _HOPELESS, 0, 0
    first = second = third = fourth = filled(_HOPELESS)
    for i in range(0, count, PACK):
        p, names = eight(i), load(tags, i)
        first = larger(tagged(_control(p, 1 / 8, 1 / 8), names), first)
        second = larger(tagged(_control(p, 3 / 8, 3 / 8), names), second)
        third = larger(tagged(_control(p, 5 / 8, 5 / 8), names), third)
        fourth = larger(tagged(_control(p, 7 / 8, 7 / 8), names), fourth)
    best = top_tag(first), top_tag(second), top_tag(third), top_tag(fourth)
    a, b, c, d = one(best[0]), one(best[1]), one(best[2]), one(best[3])
    bounds = (
        (a[0], _control(a, 0, 0.25), smaller(_control(a, 0.25, 0.25), _control(b, 0.25, 0.25))),
        (
            _control(b, 0.25, 0.5),
            smaller(_control(b, 0.5, 0.5), _control(c, 0.5, 0.5)),
            _control(c, 0.5, 0.75),
        ),
        (
            smaller(_control(c, 0.75, 0.75), _control(d, 0.75, 0.75)),
            _control(d, 0.75, 1),
            _control(d, 1, 1),
        ),
    )
    flags[_U(count // 64)] = 0
    for i in range(0, count, PACK):
        p = eight(i)
        lead = larger(p[0] - bounds[0][0], _control(p, 0, 0.25) - bounds[0][1])
        lead = larger(lead, _control(p, 0.25, 0.25) - bounds[0][2])
        lead = larger(lead, _control(p, 0.25, 0.5) - bounds[1][0])
        lead = larger(lead, _control(p, 0.5, 0.5) - bounds[1][1])
        lead = larger(lead, _control(p, 0.5, 0.75) - bounds[1][2])
        lead = larger(lead, _control(p, 0.75, 0.75) - bounds[2][0])
        lead = larger(lead, _control(p, 0.75, 1) - bounds[2][1])
        lead = larger(lead, _control(p, 1, 1) - bounds[2][2])
        octets[_U(i // PACK)] = above(lead, 0)
    for winner in best:
        octets[winner // PACK] |= 1 << winner % PACK
    found = _U(0)
    for start in range(0, count, 64):
        bits = flags[_U(start // 64)]
        while bits:
            kept[found] = _U(start) + trailing_zeros(bits)  # type: ignore[call-arg]
            bits, found = bits & (bits - _U(1)), found + _U(1)
    return np.int64(found), best[1]


@_kernel(forceinline=True)
def _walk(pieces: Pieces, used: int) -> None:
    """Fills in the winners and their entries, up to the first entry at or beyond 1."""
    parabolas, counts, term = pieces.parabolas, pieces.counts, _WIDTH * _LANES
    for lane in range(0, used, PACK):
        lane_counts, width = load(counts, lane), 0
        for n in range(lane, lane + PACK):
            width = max(width, int(counts[n]))
        soonest = winner = y = z = filled(0)
        x = filled(_HOPELESS)
        for rival in range(width):
            i = rival * _LANES + lane
            height = if_above(lane_counts, rival, load(parabolas, i), np.nan)  # NaN never leads.
            store(parabolas, i, height)
            y = if_above(height, x, load(parabolas, term + i), y)
            z = if_above(height, x, load(parabolas, 2 * term + i), z)
            winner, x = if_above(height, x, rival, winner), larger(height, x)
        for step in range(len(pieces.entries)):
            store(pieces.winners, step * _LANES + lane, winner)
            store(pieces.entries, step * _LANES + lane, soonest)
            if not above(1, soonest):
                break
            now, leader, soonest = soonest, (x, y, z), filled(_NEVER)
            for rival in range(width):
                i = rival * _LANES + lane
                a, b = load(parabolas, i), load(parabolas, term + i)
                c = load(parabolas, 2 * term + i)
                point = _overtaking_point(a - leader[0], b - leader[1], c - leader[2], now)
                x, y = if_above(soonest, point, a, x), if_above(soonest, point, b, y)
                z, winner = if_above(soonest, point, c, z), if_above(soonest, point, rival, winner)
                soonest = smaller(point, soonest)


@_kernel(forceinline=True)
def _record(pieces: Pieces, used: int, visits: Visits, total: int, most: int) -> int:
    """Walks the first ``used`` pieces, appends their visits, and returns the new ``total``."""
    _walk(pieces, used)
    states, starts, counts = visits
    for n in range(used):
        row = pieces.owners[n]
        for step in range(len(pieces.entries)):
            if pieces.entries[step, n] >= 1:
                break
            state = pieces.names[np.uint32(pieces.winners[step, n]), n]
            start = _F(pieces.spans[0, n] + pieces.spans[1, n] * pieces.entries[step, n])
            if counts[row] and (starts[total - 1] >= start or counts[row] == most):
                total, start = total - 1, starts[total - 1]  # That visit had no length.
                counts[row] -= 1
            if not counts[row] or states[total - 1] != state:
                states[total], starts[total] = state, start
                total += 1
                counts[row] += 1
    return total


@_kernel(forceinline=True)
def _overtaking_point(lead: Pack, slope: Pack, bend: Pack, now: Pack) -> Pack:
    """Returns the s ≥ ``now`` where lead + slope·s + bend·s² rises above zero, or `_NEVER`."""
    twice_bend, twice_lag = bend + bend, -2 * lead
    discriminant = slope * slope + twice_bend * twice_lag
    root = square_root(discriminant)
    # The upward root, in whichever of its two forms does not cancel.
    numerator = if_above(0, slope, root - slope, twice_lag)
    point = numerator / if_above(0, slope, twice_bend, root + slope)
    # A rival that is rising and crossed a rounding error ago takes over at once. Without this,
    # three nearly equal gains could make the walk lose the true winner.
    late = if_above(twice_bend * now + slope, 0, now, _NEVER)
    return if_above(discriminant, 0, if_above(point, now, point, late), _NEVER)
