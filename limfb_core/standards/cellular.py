"""What NR and LTE share: a numerology with its periods, slots, resource blocks and subbands."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from limfb_core.errors import Caution, listed
from limfb_core.link.phy.resource_grid import ResourceGrid

CQI_BITS = 4
"""The CQI is wideband, because one block spans the band."""
UNPROTECTED = 11
"""A payload of up to so many bits is sent without a CRC."""
USUAL_PERIOD_MS = 5.0
"""Every numerology allows this report period, and the conformance tests use it."""
LEAST_DELAY_MS = 4.0
"""The time from a periodic report's reference resource to the report."""
LOW_BANDS_GHZ = 0.0, 7.125

_SUBCARRIERS, _SYMBOLS = 12, 14  # Of a resource block, in one slot of NR or one subframe of LTE.
_OCCUPIED = 0.9  # The share of a channel that blocks fill, where the standard has no such width.


class Numerology(NamedTuple):
    """A standard's timing and resource grid at one subcarrier spacing.

    Reports may come at ``periods_ms``. CSI-RS may come at ``pilot_periods_ms``, or in a burst at
    ``burst_spacings_ms``. ``blocks`` gives the resource blocks by the channel's MHz, and
    ``subband_blocks`` the sizes that a subband may have by those. Control and demodulation pilots
    usually take the share ``overhead``. It ``implies`` defaults for some other parameters, and a
    channel of ``usual_mhz`` if that is not the channel model's own. One that ``is_tdd`` is so
    whatever the frame.
    """

    label: str
    standard: str
    spacing_khz: int
    slot_ms: float
    symbols_per_slot: int
    periods_ms: tuple[float, ...]
    pilot_periods_ms: tuple[float, ...]
    blocks: Mapping[float, int]
    subband_blocks: Mapping[range, tuple[int, ...]]
    overhead: float
    counted_in: str = "slot"
    burst_spacings_ms: tuple[float, ...] = ()
    bands_ghz: tuple[float, float] = LOW_BANDS_GHZ
    implies: Mapping[str, float] = {}
    usual_mhz: float | None = None
    is_tdd: bool = False

    @property
    def units(self) -> dict[str, float]:
        """The length in ms of each unit in which a user may give a time."""
        lengths = {"slot": self.slot_ms, "subframe": 1.0}
        lengths["symbol"] = self.slot_ms / self.symbols_per_slot
        return lengths | {f"{unit}s": length for unit, length in lengths.items()}

    @property
    def pilot_spacings_ms(self) -> tuple[float, ...]:
        return *self.burst_spacings_ms, *self.pilot_periods_ms

    def grid(self, mhz: float) -> ResourceGrid:
        """Returns the grid of a channel. A width that is not the standard's gets what fits."""
        fitting = math.floor(_OCCUPIED * 1e3 * mhz / (_SUBCARRIERS * self.spacing_khz))
        blocks, slots_per_second = (
            self.blocks.get(mhz, max(fitting, 1)),
            1e3 * self.spacing_khz / 15,
        )
        return ResourceGrid(
            blocks * _SUBCARRIERS * _SYMBOLS * slots_per_second, blocks, self.overhead
        )

    def subband_counts(self, mhz: float | None) -> list[int]:
        """Returns the numbers of subbands that a channel may have, with the finer size first."""
        blocks = self.blocks.get(mhz or 0, 0)
        sizes = next((sizes for band, sizes in self.subband_blocks.items() if blocks in band), ())
        return [math.ceil(blocks / size) for size in sizes]

    def nearest_subband_count(self, mhz: float) -> int:
        """Returns the subbands of a channel that has none by the standard, at the nearest size."""
        blocks, bands = self.grid(mhz).blocks, list(self.subband_blocks)
        nearest = next((band for band in bands if blocks < band.stop), bands[-1])
        return math.ceil(blocks / self.subband_blocks[nearest][0])

    def about_carrier(self, carrier_ghz: float) -> Iterator[Caution]:
        lowest, highest = self.bands_ghz
        if not lowest <= carrier_ghz <= highest:
            yield Caution("illegal-carrier", f"{self.label} has no band at {carrier_ghz:g} GHz.")

    def about_width(self, mhz: float) -> Iterator[Caution]:
        if mhz not in self.blocks:
            widths = listed((f"{width:g}" for width in self.blocks), "or", most=20)
            yield Caution(
                "illegal-bandwidth",
                f"{self.label} has no channel of {mhz:g} MHz, so the Mbit/s are for the "
                f"{self.grid(mhz).blocks} resource blocks that would fit. It allows {widths} MHz.",
            )

    def about_delay(self, delay_ms: float) -> Iterator[Caution]:
        if delay_ms < 0.99 * LEAST_DELAY_MS:
            yield Caution(
                "illegal-delay",
                f"In {self.standard} a periodic report is at least {LEAST_DELAY_MS:g} ms old when "
                f"it is sent, so a delay of {delay_ms:.3g} ms is too short.",
            )
