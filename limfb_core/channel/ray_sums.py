"""From the arrays of `rays.Rays` to channels: the sum over rays, and then over clusters."""

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats
from ..elementary import phasor
from ..packs import PACK, aligned, filled, load, store
from .protocol import Planar

DROP_LANES, RAYS = 2 * PACK, 20
WIDTH = RAYS * DROP_LANES

_FAST = {"contract", "reassoc", "nsz"}
_F, _U = np.float32, np.uint64


@njit(nogil=True, cache=True, fastmath=_FAST)
def cluster_sums(
    steering: Floats, received: Floats, dopplers: Floats, beams: Floats, positions: Floats
) -> Floats:
    """For one group: (entry and look, cluster, part, lane). Without beams, columns are ports."""
    (clusters, elements, _), receive, looks = steering.shape, received.shape[1], len(positions)
    entries = (len(beams) or 2 * elements) * receive
    sums = aligned(entries * looks, clusters * 2 * DROP_LANES)
    moved, sent = aligned(looks, 2 * WIDTH), aligned(2, 2 * WIDTH)
    pair = aligned(2, 2 * WIDTH)
    for cluster in range(clusters):
        for look in range(looks):
            for i in range(WIDTH):
                turns = dopplers[cluster, i] * positions[look]
                moved[look, i], moved[look, WIDTH + i] = phasor(_F(turns - np.rint(turns)))
        for entry in range(entries):
            (column, antenna), second = divmod(entry, receive), entry % 2
            if not len(beams):
                _couple_port(steering, received, cluster, column, antenna, pair[second])
            else:
                if not antenna:
                    _beam_patterns(steering, cluster, beams, column, sent)
                _couple_slants(sent, received, cluster, antenna, pair[second])
            if second or entry == entries - 1:
                _sum_rays(pair, second, moved, sums, entry - second, cluster)
    return sums


@njit(nogil=True, cache=True, forceinline=True)
def _sum_rays(
    pair: Floats, second: int, moved: Floats, sums: Floats, entry: int, cluster: int
) -> None:
    """Two entries at two looks at a time, so that each number that is read serves twice.

    A lone entry or look is its own ``second``.
    """
    looks, row = len(moved), sums.shape[1]
    for look in range(0, looks, 2):
        later = min(look + 1, looks - 1)
        for lane in range(0, DROP_LANES, PACK):
            x00 = y00 = x01 = y01 = x10 = y10 = x11 = y11 = filled(0)
            for i in range(lane, WIDTH, DROP_LANES):
                j, k, other = 2 * look * WIDTH + i, 2 * later * WIDTH + i, 2 * second * WIDTH + i
                a, b = load(pair, i), load(pair, WIDTH + i)
                c, d = load(pair, other), load(pair, WIDTH + other)
                u, v = load(moved, j), load(moved, WIDTH + j)
                x00, y00 = x00 + a * u - b * v, y00 + a * v + b * u
                x10, y10 = x10 + c * u - d * v, y10 + c * v + d * u
                u, v = load(moved, k), load(moved, WIDTH + k)
                x01, y01 = x01 + a * u - b * v, y01 + a * v + b * u
                x11, y11 = x11 + c * u - d * v, y11 + c * v + d * u
            j = (entry * looks + look) * row + 2 * cluster * DROP_LANES + lane
            k = j + (later - look) * row
            for at, x, y in (
                (j, x00, y00),
                (k, x01, y01),
                (j + second * looks * row, x10, y10),
                (k + second * looks * row, x11, y11),
            ):
                store(sums, at, x)
                store(sums, at + DROP_LANES, y)


@njit(nogil=True, cache=True, forceinline=True)
def _beam_patterns(steering: Floats, cluster: int, beams: Floats, column: int, to: Floats) -> None:
    """What each slant of one beam sends along each ray."""
    elements = steering.shape[1]
    for i in range(0, WIDTH, PACK):
        x0 = y0 = x1 = y1 = filled(0)
        for element in range(elements):
            j = 2 * (cluster * elements + element) * WIDTH + i
            a, b = load(steering, j), load(steering, WIDTH + j)
            j = 2 * (2 * column * elements + element) * DROP_LANES + i % DROP_LANES
            c, d = load(beams, j), load(beams, DROP_LANES + j)
            x0, y0 = x0 + a * c - b * d, y0 + a * d + b * c
            j += 2 * elements * DROP_LANES
            c, d = load(beams, j), load(beams, DROP_LANES + j)
            x1, y1 = x1 + a * c - b * d, y1 + a * d + b * c
        for part, total in enumerate((x0, y0, x1, y1)):
            store(to, part * WIDTH + i, total)


@njit(nogil=True, cache=True, fastmath=_FAST, inline="always")
def _couple_slants(sent: Floats, received: Floats, cluster: int, antenna: int, to: Floats) -> None:
    for i in range(WIDTH):
        real, imaginary = _F(0), _F(0)
        for slant in range(2):
            a, b, j = sent[slant, i], sent[slant, WIDTH + i], 2 * slant * WIDTH + i
            c, d = received[cluster, antenna, j], received[cluster, antenna, WIDTH + j]
            real, imaginary = real + a * c - b * d, imaginary + a * d + b * c
        to[i], to[WIDTH + i] = real, imaginary


@njit(nogil=True, cache=True, fastmath=_FAST, inline="always")
def _couple_port(
    steering: Floats, received: Floats, cluster: int, port: int, antenna: int, to: Floats
) -> None:
    slant, element = divmod(port, steering.shape[1])
    for i in range(WIDTH):
        a, b = steering[cluster, element, i], steering[cluster, element, WIDTH + i]
        j = np.uint64(2 * slant * WIDTH + i)
        c, d = received[cluster, antenna, j], received[cluster, antenna, np.uint64(WIDTH) + j]
        to[i], to[WIDTH + i] = a * c - b * d, a * d + b * c


@njit(nogil=True, cache=True)
def over_band(sums: Floats, delays: Complexes, first: int, lane: int, to: Planar) -> None:
    """Adds up the clusters on two subbands at a time, from the look ``first`` and the ``lane``."""
    columns, receive, _, subbands, count, lanes = to.shape
    clusters, looks = delays.shape[1], len(sums) // (columns * receive)
    for row in range(len(sums)):
        entry, look = divmod(row, looks)
        for subband in range(0, subbands, 2):
            other = min(subband + 1, subbands - 1)
            x00 = y00 = x01 = y01 = x10 = y10 = x11 = y11 = filled(0)
            for cluster in range(clusters):
                one, two = delays[_U(subband), _U(cluster)], delays[_U(other), _U(cluster)]
                a, b, c, d = one.real, one.imag, two.real, two.imag
                i = (row * clusters + cluster) * 2 * DROP_LANES
                u, v = load(sums, i), load(sums, i + DROP_LANES)
                x00, y00 = x00 + a * u - b * v, y00 + a * v + b * u
                x10, y10 = x10 + c * u - d * v, y10 + c * v + d * u
                u, v = load(sums, i + PACK), load(sums, i + PACK + DROP_LANES)
                x01, y01 = x01 + a * u - b * v, y01 + a * v + b * u
                x11, y11 = x11 + c * u - d * v, y11 + c * v + d * u
            for own, x0, x1, y0, y1 in ((subband, x00, x01, y00, y01), (other, x10, x11, y10, y11)):
                i = ((2 * entry * subbands + own) * count + first + look) * lanes + lane
                store(to, i, x0)
                store(to, i + PACK, x1)
                store(to, i + subbands * count * lanes, y0)
                store(to, i + subbands * count * lanes + PACK, y1)
