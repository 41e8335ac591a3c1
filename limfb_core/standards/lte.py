"""What LTE allows and implies: its periods, resource blocks, subbands and the size of a report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limfb_core.errors import Caution

from .base import Configuration
from .cellular import CQI_BITS, UNPROTECTED, Numerology

if TYPE_CHECKING:
    from limfb_core.link.csi.base import CsiReport

NAME = "LTE"
_SECOND_CQI_BITS, _CRC_BITS = 3, 8  # A second codeword's CQI is sent as a difference.
_TDD_DOWNLINK = 0.743  # The common pattern DSUDD, with ten downlink symbols in S.

_FDD = Numerology(
    "LTE FDD",
    NAME,
    spacing_khz=15,
    slot_ms=0.5,
    symbols_per_slot=7,
    periods_ms=(2, 5, 10, 20, 32, 40, 64, 80, 128, 160),
    pilot_periods_ms=(5, 10, 20, 40, 80),
    blocks={1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100},
    subband_blocks={range(8, 27): (4,), range(27, 64): (6,), range(64, 111): (8,)},
    overhead=0.25,
    counted_in="subframe",
)
NUMEROLOGIES = {
    "lte": _FDD,
    "lte-tdd": _FDD._replace(
        label="LTE TDD",
        periods_ms=(1, 5, 10, 20, 40, 80, 160),
        implies={"downlink_share": _TDD_DOWNLINK},
        is_tdd=True,
    ),
}


def report_bits(report: "CsiReport", p: Configuration) -> int:
    """Adds the CQI and any CRC to the PMI. The rank is sent apart from them, and has no CRC."""
    return report.rank_bits + max(map(_payload_bits, report.by_rank))


def _payload_bits(report: "CsiReport") -> int:
    payload = (report.bits or 0) + CQI_BITS
    if report.rank > 1:
        payload += _SECOND_CQI_BITS
    return payload + _CRC_BITS if payload > UNPROTECTED else payload


def forbidden(p: Configuration) -> Iterator[Caution]:
    """Yields nothing, as LTE's codebook is refused at any size or rank that it does not have."""
    yield from ()
