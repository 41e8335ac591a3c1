"""Rays, for `DROP_LANES` drops side by side in the vector units.

A ray adds c·e^(j2π·ν·x) to an entry of its cluster's matrix, where ν is its Doppler and c holds its
polarisation and its phase at both arrays. A subband is then a sum over the clusters' delays.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats, Integers
from ..elementary import phasor
from ..packs import aligned
from .antennas import Antennas
from .protocol import Looks, Planar, as_complex
from .ray_sums import DROP_LANES, RAYS, WIDTH, cluster_sums, over_band

HEADINGS = 72
"""The sectors within which a terminal knows where it is going."""

_BLOCK_ENTRIES = 2**20  # Of the clusters' sums, few enough to stay in the processor's cache.
_FAST = {"contract", "reassoc", "nsz"}
_F = np.float32


@dataclass(frozen=True, eq=False)
class Rays:
    """With the axes (group, cluster) first, and (ray, lane) last.

    ``steering`` is the phase at each element of one polarisation, and ``received`` the gain from
    each transmit polarisation to each receive antenna, both as real and imaginary parts.
    """

    steering: Floats
    received: Floats
    dopplers: Floats
    delays: Complexes
    positions: Floats
    count: int
    headings: Integers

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
        """``geometry`` (group, cluster, 5, ray, lane) is AoD, AoA, ZoD, ZoA and amplitude.

        Angles are in degrees and ``headings`` in turns. A negative leak marks a direct ray, and
        ``delays`` (subband, cluster) is each cluster's phase.
        """
        groups, clusters = geometry.shape[:2]
        bits = random.bit_generator.random_raw(groups * clusters * WIDTH)
        phases = bits.view(np.uint16).reshape(groups, clusters, 4 * WIDTH)
        columns, rows = antennas.panel or (antennas.transmit // 2, 1)
        arrays = _aim(
            geometry.reshape(groups, clusters, -1),
            phases,
            np.tile(headings, RAYS),
            leaks.astype(_F),
            (columns, rows, antennas.receive),
        )
        sectors = (headings.ravel()[:count] * HEADINGS).astype(int) % HEADINGS
        return cls(*arrays, delays.astype(np.complex64), positions, count, sectors)

    def channels(self, looks: Looks) -> Complexes:
        return as_complex(self.projected(looks, None))

    def projected(self, looks: Looks, basis: Complexes | None) -> Planar:
        positions = np.ascontiguousarray(self.positions[looks], float)
        groups, clusters, elements = self.steering.shape[:3]
        receive, count, subbands = self.received.shape[2], len(positions), len(self.delays)
        columns = 2 * elements if basis is None else basis.shape[2]
        beams = np.zeros(
            (groups * DROP_LANES, 2 * elements, 0 if basis is None else columns), np.complex64
        )
        if basis is not None:
            beams[: self.count] = basis
        beams = (
            beams.view(_F).reshape(groups, DROP_LANES, *beams.shape[1:], 2).transpose(0, 3, 2, 4, 1)
        )
        result = np.empty((columns, receive, 2, subbands, count, self.count), _F)
        step = max(_BLOCK_ENTRIES // (columns * receive * 2 * clusters * DROP_LANES), 16)
        for group in range(groups):
            own = self.steering[group], self.received[group], self.dopplers[group]
            weights, lane = np.ascontiguousarray(beams[group]), group * DROP_LANES
            for first in range(0, count, step):
                sums = cluster_sums(*own, weights, positions[first : first + step])
                if lane + DROP_LANES <= self.count:
                    over_band(sums, self.delays, first, lane, result)
                    continue
                # The spare lanes get room for one block only, as a long path may be a lone drop.
                part = result[..., first : first + step, lane:]
                block = np.empty((*part.shape[:-1], DROP_LANES), _F)
                over_band(sums, self.delays, 0, 0, block)
                part[:] = block[..., : part.shape[-1]]
        return result


@njit(nogil=True, cache=True, fastmath=_FAST)
def _aim(
    geometry: Floats, phases: Integers, headings: Floats, leaks: Floats, sizes: tuple[int, int, int]
) -> tuple[Floats, Floats, Floats]:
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
            ray, doppler, drawn = (
                geometry[group, cluster],
                dopplers[group, cluster],
                phases[group, cluster],
            )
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
                gain, own = received[group, cluster, antenna], drawn[2 * horizontal * WIDTH :]
                for i in range(WIDTH):
                    shift, size = place * turns[2 * WIDTH + i], ray[4 * WIDTH + i]
                    a, b = phasor(shift + spin * _F(own[i]))
                    c, d = phasor(shift + spin * _F(own[WIDTH + i]))
                    a, b, c, d = a * first, b * first, c * second, d * second
                    gain[i], gain[WIDTH + i] = size * (a + c), size * (b + d)
                    gain[2 * WIDTH + i], gain[3 * WIDTH + i] = size * (a - c), size * (b - d)
    return steering, received, dopplers
