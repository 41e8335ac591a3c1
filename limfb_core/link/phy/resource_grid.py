"""A band's resource elements, which turn the bits in one of them into Mbit/s."""

import math
from typing import NamedTuple

NR_BLOCKS: dict[int, dict[float, int]] = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 70: 189,
         80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 40: 51, 50: 65, 60: 79, 70: 93, 80: 107, 90: 121,
         100: 135},
}  # fmt: skip
"""NR's resource blocks in FR1, by the subcarrier spacing in kHz and the channel's width in MHz."""
NR_MILLIMETRE_BLOCKS: dict[int, dict[float, int]] = {
    60: {50: 66, 100: 132, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}
"""The same in FR2, which is the bands of millimetre waves."""
LTE_BLOCKS: dict[float, int] = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
WIFI_TONES: dict[float, int] = {20: 234, 40: 468, 80: 980, 160: 1960}
"""802.11ax's data tones, by the channel's width in MHz."""

_SUBCARRIERS, _SYMBOLS = 12, 14  # Of a resource block, in one slot of NR or one subframe of LTE.
_WIFI_SYMBOL = 13.6e-6  # In seconds, with the shortest guard interval.
_OCCUPIED = 0.9  # The share of a channel that blocks fill, where the standard has no such width.


class ResourceGrid(NamedTuple):
    """The resource elements of one layer. Only 3GPP's grids have ``blocks``, and so have CSI-RS.

    ``overhead`` is the share that carries control and demodulation pilots, and ``downlink_share``
    is that of the time.
    """

    elements_per_second: float
    blocks: int = 0
    overhead: float = 0.0
    downlink_share: float = 1.0

    @classmethod
    def cellular(
        cls, mhz: float, spacing_khz: int, blocks_by_mhz: dict[float, int]
    ) -> "ResourceGrid":
        fitting = math.floor(_OCCUPIED * 1e3 * mhz / (_SUBCARRIERS * spacing_khz))
        blocks, slots_per_second = blocks_by_mhz.get(mhz, max(fitting, 1)), 1e3 * spacing_khz / 15
        return cls(blocks * _SUBCARRIERS * _SYMBOLS * slots_per_second, blocks)

    @classmethod
    def wifi(cls, mhz: float) -> "ResourceGrid":
        return cls(WIFI_TONES[mhz] / _WIFI_SYMBOL)

    @property
    def mbps_per_bit(self) -> float:
        """The Mbit/s that one bit in every data element gives, before any CSI-RS."""
        return self.elements_per_second * self.downlink_share * (1 - self.overhead) / 1e6

    def pilot_overhead(self, ports: int, interval_ms: float) -> float:
        """Returns the share of the downlink that CSI-RS take: one element a port and block."""
        elements = self.elements_per_second * self.downlink_share * interval_ms / 1e3
        return min(ports * self.blocks / elements, 1.0)
