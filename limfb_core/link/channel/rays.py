"""Sums the rays of a clustered channel, for a *group* of drops side by side in SIMD *lanes*.

A ray adds c·e^(j2π·ν·x) to an entry of its cluster's matrix, where ν is its Doppler and c holds its
polarisation and its phase at both arrays. A subband is then a sum over the clusters' delays.
"""

from dataclasses import dataclass

import numpy as np

from limfb_core.numerics.arrays import Complexes, Floats, Integers
from limfb_core.numerics.fastmath import phasor
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.simd import (
    PACK,
    WIDE,
    aligned,
    filled,
    filled_wide,
    load,
    load_wide,
    store,
)

from .antennas import Antennas
from .base import ALL, Planar, Snapshots, as_complex

DROP_LANES, RAYS = 2 * PACK, 20  # The drops in a group, and the rays in a cluster.
WIDTH = RAYS * DROP_LANES
HEADINGS = 72
"""The number of sectors to which a terminal knows its direction of travel."""

_BLOCK_ENTRIES = 2**20  # Cluster sums held at once, few enough to stay in the processor's cache.
_FAST = {"contract", "reassoc", "nsz"}
_F, _U = np.float32, np.uint64


@dataclass(frozen=True, eq=False)
class Rays:
    """`Drops` held as rays, in arrays with the axes (group, cluster) first and (ray, lane) last.

    ``steering`` is the phase at each element of one polarisation, and ``received`` the gain from
    each transmit polarisation to each receive antenna, both as real and imaginary parts.

    Given a dict ``last``, it keeps its projections there, and sums anew only the groups whose beams
    have changed. A neighbouring SNR mostly chooses the same beams, and so costs little.
    """

    steering: Floats
    received: Floats
    dopplers: Floats
    delays: Complexes
    positions: Floats
    count: int
    headings: Integers
    last: dict[str, tuple[Floats, Planar]] | None = None

    @classmethod
    def of(
        cls,
        random: np.random.Generator,
        geometry: Floats,
        headings: Floats,
        leaks: Floats,
        delays: Complexes,
        antennas: Antennas,
        positions: Floats,
        count: int,
    ) -> "Rays":
        """Draws the rays' phases for a ``geometry`` (group, cluster, 5, ray, lane).

        Its five rows are AoD, AoA, ZoD and ZoA in degrees, and amplitude. ``headings`` are in
        turns, a negative leak marks a direct ray, and ``delays`` (subband, cluster) holds phasors.
        The subbands must lie evenly about the middle of the band.
        """
        groups, clusters = geometry.shape[:2]
        bits = random.bit_generator.random_raw(groups * clusters * WIDTH)
        phases = bits.view(np.uint16).reshape(groups, clusters, 4 * WIDTH)
        columns, rows = antennas.panel or (antennas.transmit // 2, 1)
        flat, sizes = geometry.reshape(groups, clusters, -1), (columns, rows, antennas.receive)
        arrays = _aim(flat, phases, np.tile(headings, RAYS), leaks.astype(_F), sizes)
        sectors = (headings.ravel()[:count] * HEADINGS).astype(int) % HEADINGS
        return cls(*arrays, delays.astype(np.complex64), positions, count, sectors)

    def channels(self, snapshots: Snapshots = ALL) -> Complexes:
        return as_complex(self.projected(snapshots, None))

    def projected(self, snapshots: Snapshots, basis: Complexes | None) -> Planar:
        positions = np.ascontiguousarray(self.positions[snapshots], float)
        groups, clusters, elements = self.steering.shape[:3]
        receive, count, subbands = self.received.shape[2], len(positions), len(self.delays)
        columns = 2 * elements if basis is None else basis.shape[2]
        width = 0 if basis is None else columns
        beams = np.zeros((groups * DROP_LANES, 2 * elements, width), np.complex64)
        if basis is not None:
            beams[: self.count] = basis
        beams = beams.view(_F).reshape(groups, DROP_LANES, *beams.shape[1:], 2)
        beams = beams.transpose(0, 3, 2, 4, 1)
        result = np.empty((columns, receive, 2, subbands, count, self.count), _F)
        changed, key = np.ones(groups, bool), repr((snapshots, width))
        if self.last is not None:
            if key in self.last:
                last_beams, result[:] = self.last[key]
                changed = np.any(last_beams != beams, axis=(1, 2, 3, 4))
            self.last[key] = beams, result
        is_start = basis is None and positions.tolist() == [0]
        step = max(_BLOCK_ENTRIES // (columns * receive * 2 * clusters * DROP_LANES), 16)
        for group in np.flatnonzero(changed).tolist():
            steering, received = self.steering[group], self.received[group]
            dopplers = self.dopplers[group]
            weights, lane = np.ascontiguousarray(beams[group]), group * DROP_LANES
            for first in range(0, count, step):
                if is_start:
                    by_antenna = _sums_at_start(steering, received).reshape(receive, columns, -1)
                    sums = by_antenna.swapaxes(0, 1).reshape(columns * receive, -1)
                else:
                    moved = positions[first : first + step]
                    sums = _cluster_sums(steering, received, dopplers, weights, moved)
                if lane + DROP_LANES <= self.count:
                    _over_band(sums, self.delays, first, lane, result)
                    continue
                # The spare lanes get room for one block only, as a long path may be a lone drop.
                part = result[..., first : first + step, lane:]
                block = np.empty((*part.shape[:-1], DROP_LANES), _F)
                _over_band(sums, self.delays, 0, 0, block)
                part[:] = block[..., : part.shape[-1]]
        return result


@kernel(fastmath=_FAST)
def _aim(
    geometry: Floats, phases: Integers, headings: Floats, leaks: Floats, sizes: tuple[int, int, int]
) -> tuple[Floats, Floats, Floats]:
    """Returns the ``steering``, ``received`` and ``dopplers`` of `Rays`, from the geometry."""
    (groups, clusters, _), (columns, rows, receive) = geometry.shape, sizes
    pairs = (receive + 1) // 2
    steering = aligned(groups * clusters * columns * rows, 2 * WIDTH).reshape(
        groups, clusters, -1, 2 * WIDTH
    )
    received = aligned(groups * clusters * receive, 4 * WIDTH).reshape(
        groups, clusters, -1, 4 * WIDTH
    )
    dopplers = np.empty((groups, clusters, WIDTH), _F)
    turns = np.empty(3 * WIDTH, _F)  # From one element to the next: across, up, and received.
    for group in range(groups):
        for cluster in range(clusters):
            ray = geometry[group, cluster]
            doppler = dopplers[group, cluster]
            drawn = phases[group, cluster]
            for i in range(WIDTH):
                up, level = phasor(ray[2 * WIDTH + i] * _F(1 / 360))
                turns[i] = _F(0.5) * level * phasor(ray[i] * _F(1 / 360))[1]
                turns[WIDTH + i] = _F(0.5) * up
            for i in range(WIDTH):
                level = phasor(ray[3 * WIDTH + i] * _F(1 / 360))[1]
                azimuth = ray[WIDTH + i] * _F(1 / 360)
                turns[2 * WIDTH + i] = _F(0.5) * level * phasor(azimuth)[1]
                doppler[i] = level * phasor(azimuth - headings[group, i])[0]
            for element in range(columns * rows):
                across, up = _F(element // rows), _F(element % rows)
                phase = steering[group, cluster, element]
                for i in range(WIDTH):
                    phase[i], phase[WIDTH + i] = phasor(across * turns[i] + up * turns[WIDTH + i])
            is_direct = leaks[cluster] < 0
            spin, leak = _F(0 if is_direct else 2.0**-16), _F(max(leaks[cluster], 0))
            for antenna in range(receive):
                # A row of the polarisation matrix, against the fields [1; ±1]/√2 of the two slants.
                horizontal, place = antenna // pairs, _F(antenna % pairs)
                first = _F(0.5**0.5) * (leak if horizontal else _F(1))
                second = _F(0.5**0.5) * (_F(-1) if horizontal else leak)
                gain, row_phases = (
                    received[group, cluster, antenna],
                    drawn[2 * horizontal * WIDTH :],
                )
                for i in range(WIDTH):
                    shift, size = place * turns[2 * WIDTH + i], ray[4 * WIDTH + i]
                    a, b = phasor(shift + spin * _F(row_phases[i]))
                    c, d = phasor(shift + spin * _F(row_phases[WIDTH + i]))
                    a, b, c, d = a * first, b * first, c * second, d * second
                    gain[i], gain[WIDTH + i] = size * (a + c), size * (b + d)
                    gain[2 * WIDTH + i], gain[3 * WIDTH + i] = size * (a - c), size * (b - d)
    return steering, received, dopplers


@kernel(fastmath=_FAST)
def _cluster_sums(
    steering: Floats, received: Floats, dopplers: Floats, beams: Floats, positions: Floats
) -> Floats:
    """Sums each cluster's rays for one group: (entry and snapshot, cluster, part, lane).

    An entry is a column and a receive antenna. Without ``beams``, the columns are the ports.
    """
    (clusters, elements, _), receive, snapshots = steering.shape, received.shape[1], len(positions)
    entries = (len(beams) or 2 * elements) * receive
    sums = aligned(entries * snapshots, clusters * 2 * DROP_LANES)
    moved, sent = aligned(snapshots, 2 * WIDTH), aligned(2, 2 * WIDTH)
    pair, angles = aligned(2, 2 * WIDTH), np.empty(WIDTH, _F)
    for cluster in range(clusters):
        for snapshot in range(snapshots):
            for i in range(WIDTH):  # Doubles would halve the SIMD lanes of the next loop.
                turns = dopplers[cluster, i] * positions[snapshot]
                angles[i] = turns - np.rint(turns)
            for i in range(WIDTH):
                moved[snapshot, i], moved[snapshot, WIDTH + i] = phasor(angles[i])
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


@kernel()
def _sums_at_start(steering: Floats, received: Floats) -> Floats:
    """Does `_cluster_sums` for H at position 0, with the entries by antenna and then by port.

    No ray has moved yet, so the elements can take the place of the snapshots.
    """
    (clusters, elements, _), receive = steering.shape, received.shape[1]
    sums = aligned(receive * 2 * elements, clusters * 2 * DROP_LANES)
    for cluster in range(clusters):
        for antenna in range(receive):
            slants = received[cluster, antenna].reshape(2, -1)
            _sum_rays(slants, 1, steering[cluster], sums, 2 * antenna, cluster)
    return sums


@kernel(forceinline=True)
def _sum_rays(
    pair: Floats, second: int, moved: Floats, sums: Floats, entry: int, cluster: int
) -> None:
    """Sums the rays for two entries at two snapshots at once, so each load serves twice.

    ``second`` is 0 for a lone entry, which like a lone snapshot is paired with itself.
    """
    snapshots, row = len(moved), sums.shape[1]
    for snapshot in range(0, snapshots, 2):
        later = min(snapshot + 1, snapshots - 1)
        for lane in range(0, DROP_LANES, WIDE):
            x00 = y00 = x01 = y01 = x10 = y10 = x11 = y11 = filled_wide(0)
            for i in range(lane, WIDTH, DROP_LANES):
                j = 2 * snapshot * WIDTH + i
                k = 2 * later * WIDTH + i
                other = 2 * second * WIDTH + i
                a, b = load_wide(pair, i), load_wide(pair, WIDTH + i)
                c, d = load_wide(pair, other), load_wide(pair, WIDTH + other)
                u, v = load_wide(moved, j), load_wide(moved, WIDTH + j)
                x00, y00 = x00 + a * u - b * v, y00 + a * v + b * u
                x10, y10 = x10 + c * u - d * v, y10 + c * v + d * u
                u, v = load_wide(moved, k), load_wide(moved, WIDTH + k)
                x01, y01 = x01 + a * u - b * v, y01 + a * v + b * u
                x11, y11 = x11 + c * u - d * v, y11 + c * v + d * u
            j = (entry * snapshots + snapshot) * row + 2 * cluster * DROP_LANES + lane
            k = j + (later - snapshot) * row
            for at, x, y in (
                (j, x00, y00),
                (k, x01, y01),
                (j + second * snapshots * row, x10, y10),
                (k + second * snapshots * row, x11, y11),
            ):
                store(sums, at, x)
                store(sums, at + DROP_LANES, y)


@kernel(forceinline=True)
def _beam_patterns(steering: Floats, cluster: int, beams: Floats, column: int, to: Floats) -> None:
    """Writes into ``to`` the gain that each slant of one beam has along each ray."""
    elements = steering.shape[1]
    for i in range(0, WIDTH, WIDE):
        x0 = y0 = x1 = y1 = filled_wide(0)
        for element in range(elements):
            j = 2 * (cluster * elements + element) * WIDTH + i
            a, b = load_wide(steering, j), load_wide(steering, WIDTH + j)
            j = 2 * (2 * column * elements + element) * DROP_LANES + i % DROP_LANES
            c, d = load_wide(beams, j), load_wide(beams, DROP_LANES + j)
            x0, y0 = x0 + a * c - b * d, y0 + a * d + b * c
            j += 2 * elements * DROP_LANES
            c, d = load_wide(beams, j), load_wide(beams, DROP_LANES + j)
            x1, y1 = x1 + a * c - b * d, y1 + a * d + b * c
        for part, total in enumerate((x0, y0, x1, y1)):
            store(to, part * WIDTH + i, total)


@kernel(fastmath=_FAST, inline="always")
def _couple_slants(sent: Floats, received: Floats, cluster: int, antenna: int, to: Floats) -> None:
    """Writes into ``to`` each ray's gain from one beam to one receive antenna."""
    for i in range(WIDTH):
        real, imaginary = _F(0), _F(0)
        for slant in range(2):
            a, b, j = sent[slant, i], sent[slant, WIDTH + i], 2 * slant * WIDTH + i
            c, d = received[cluster, antenna, j], received[cluster, antenna, WIDTH + j]
            real, imaginary = real + a * c - b * d, imaginary + a * d + b * c
        to[i], to[WIDTH + i] = real, imaginary


@kernel(fastmath=_FAST, inline="always")
def _couple_port(
    steering: Floats, received: Floats, cluster: int, port: int, antenna: int, to: Floats
) -> None:
    """Writes into ``to`` each ray's gain from one port to one receive antenna."""
    slant, element = divmod(port, steering.shape[1])
    for i in range(WIDTH):
        a, b = steering[cluster, element, i], steering[cluster, element, WIDTH + i]
        j = np.uint64(2 * slant * WIDTH + i)
        c, d = received[cluster, antenna, j], received[cluster, antenna, np.uint64(WIDTH) + j]
        to[i], to[WIDTH + i] = a * c - b * d, a * d + b * c


@kernel()
def _over_band(sums: Floats, delays: Complexes, first: int, lane: int, to: Planar) -> None:
    """Adds up the clusters into ``to``, from the snapshot ``first`` and from ``lane`` on.

    Subbands that mirror each other in the band's centre have conjugate phasors, so the same four
    real products serve both.
    """
    columns, receive, _, subbands, count, lanes = to.shape
    clusters, snapshots = delays.shape[1], len(sums) // (columns * receive)
    for row in range(len(sums)):
        entry, snapshot = divmod(row, snapshots)
        for subband in range((subbands + 1) // 2):
            au = bv = av = bu = au2 = bv2 = av2 = bu2 = filled(0)
            for cluster in range(clusters):
                delay = delays[_U(subband), _U(cluster)]
                i = (row * clusters + cluster) * 2 * DROP_LANES
                a, b = delay.real, delay.imag
                u, v = load(sums, i), load(sums, i + DROP_LANES)
                au, bv, av, bu = au + a * u, bv + b * v, av + a * v, bu + b * u
                u, v = load(sums, i + PACK), load(sums, i + PACK + DROP_LANES)
                au2, bv2, av2, bu2 = au2 + a * u, bv2 + b * v, av2 + a * v, bu2 + b * u
            for place, sign in ((subbands - 1 - subband, _F(-1)), (subband, _F(1))):
                i = ((2 * entry * subbands + place) * count + first + snapshot) * lanes + lane
                store(to, i, au - sign * bv)
                store(to, i + PACK, au2 - sign * bv2)
                store(to, i + subbands * count * lanes, av + sign * bu)
                store(to, i + subbands * count * lanes + PACK, av2 + sign * bu2)
