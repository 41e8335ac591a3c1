"""A band's resource elements, which turn the bits in one of them into Mbit/s."""

from typing import NamedTuple


class ResourceGrid(NamedTuple):
    """The resource elements of one layer. Only 3GPP's grids have ``blocks``, and so have CSI-RS.

    ``overhead`` is the share that carries control and demodulation pilots, and ``downlink_share``
    is that of the time.
    """

    elements_per_second: float
    blocks: int = 0
    overhead: float = 0.0
    downlink_share: float = 1.0

    @property
    def mbps_per_bit(self) -> float:
        """The Mbit/s that one bit in every data element gives, before any CSI-RS."""
        return self.elements_per_second * self.downlink_share * (1 - self.overhead) / 1e6

    def pilot_overhead(self, ports: int, interval_ms: float) -> float:
        """Returns the share of the downlink that CSI-RS take: one element a port and block."""
        elements = self.elements_per_second * self.downlink_share * interval_ms / 1e3
        return min(ports * self.blocks / elements, 1.0)
