"""What NR allows and implies: its numerologies, the rules of Type II, and the size of a report."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from limfb_core.errors import Caution
from limfb_core.link.csi.shapes import WHOLE_SUBBANDS

from .base import Configuration
from .cellular import CQI_BITS, UNPROTECTED, Numerology

if TYPE_CHECKING:
    from limfb_core.link.csi.base import CsiReport

NAME = "NR"
TYPE_ONE, TYPE_TWO, DOPPLER = "nr-type1", "nr-etype2", "nr-doppler"
"""The names of Type I, of Release 16's enhanced Type II, and of Release 18's for predicted PMI."""
SRS, OPEN_LOOP, BEAM = "srs", "open-loop", "beam"
"""The names of the schemes that report no PMI, and of the form of Type I that reports only i1."""
SRS_PERIODS = 1, 2, 4, 5, 8, 10, 16, 20, 32, 40, 64, 80, 160, 320
"""In slots (TS 38.331, SRS-PeriodicityAndOffset)."""
TRACKING_LAGS = (4 / 14, 2, 10)
"""Lags in slots that span the range of a TDCP report, from 4 symbols to 10 slots."""
USUAL_SRS_DELAY_MS = 2.0
"""A base station's time from an SRS to using it. It is only typical."""
PUCCH, PUSCH = "PUCCH", "PUSCH"
USUAL_SUBBANDS = 13
"""The subbands of a typical band, for a link that names none."""
BY_CARRIER = "nr-60"
"""The numerology that exists in both FR1 and FR2, so that the carrier decides its grid."""
DOPPLER_COMBINATIONS = {1: 1, 2: 2, 3: 3, 4: 5, 5: 6, 6: 7, 7: 8, 8: 9}
"""For each combination of Release 16, the one of Release 18 that is the same up to rank 2."""

_FEWEST_SUBBANDS = 3
_FR2_GHZ = 24.25, math.inf
_MID_BAND_GHZ = 3.3, 5.0  # Bands n48, n77, n78 and n79.
# The resource blocks by the subcarrier spacing and the channel's MHz (TS 38.101-1 and -2, 5.3.2).
_FR1_BLOCKS: dict[int, dict[float, int]] = {
    15: {3: 15, 5: 25, 7: 35, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242,
         50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133, 60: 162,
         70: 189, 80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65, 60: 79, 70: 93,
         80: 107, 90: 121, 100: 135},
}  # fmt: skip
_FR2_BLOCKS: dict[int, dict[float, int]] = {
    60: {50: 66, 100: 132, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}


def _in_fr1(spacing_khz: int) -> Numerology:
    slot_ms = 15 / spacing_khz
    periods = [slot_ms * slots for slots in (4, 5, 8, 10, 16, 20, 40, 80, 160, 320)]
    return Numerology(
        f"NR {spacing_khz} kHz",
        NAME,
        spacing_khz,
        slot_ms,
        symbols_per_slot=14,
        periods_ms=tuple(periods),
        pilot_periods_ms=tuple(sorted([*periods, *(slot_ms * slots for slots in (32, 64, 640))])),
        blocks=_FR1_BLOCKS.get(spacing_khz, {}),
        subband_blocks={range(24, 73): (4, 8), range(73, 145): (8, 16), range(145, 276): (16, 32)},
        overhead=0.14,  # The overheads are those of TS 38.306's peak rates.
        burst_spacings_ms=(slot_ms, 2 * slot_ms),
    )


def _in_fr2(spacing_khz: int) -> Numerology:
    return _in_fr1(spacing_khz)._replace(
        blocks=_FR2_BLOCKS[spacing_khz],
        overhead=0.18,
        bands_ghz=_FR2_GHZ,
        implies={"carrier_ghz": 28.0},
        usual_mhz=100.0,
    )


NUMEROLOGIES = {
    "nr-15": _in_fr1(15),
    "nr-30": _in_fr1(30),
    "nr-60": _in_fr1(60),
    "nr-120": _in_fr2(120),
}
_60_KHZ_IN_FR2 = _in_fr2(60)


def in_fr2(numerology: str | None, carrier_ghz: float) -> Numerology | None:
    """Returns the form for millimetre waves of a numerology that has two, if the carrier is one."""
    return _60_KHZ_IN_FR2 if numerology == BY_CARRIER and carrier_ghz >= _FR2_GHZ[0] else None


def combinations_for(
    ports: int, subbands: int = 1, codebook: str = TYPE_TWO, rank: int = 1
) -> tuple[int, ...]:
    """Returns the parameter combinations that enhanced Type II allows, in either release."""
    has_six_beams = ports == 32 and subbands <= WHOLE_SUBBANDS and rank <= 2
    last = 8 if has_six_beams else 6
    if ports == 4:
        last = 2
    if codebook == DOPPLER:  # Its table has one more row among the first.
        last += 1
    return tuple(range(1, last + 1))


def usual_combination(ports: int, codebook: str) -> int:
    """Returns the middling combination, which up to rank 2 is the same in both releases."""
    combination = 2 if ports == 4 else 4
    return DOPPLER_COMBINATIONS[combination] if codebook == DOPPLER else combination


def two_to_a_subband(subband_counts: Sequence[int]) -> list[int]:
    """Returns the precoders of enhanced Type II at R = 2. The last subband may have only one."""
    return [precoders for count in subband_counts for precoders in (2 * count, 2 * count - 1)]


def periods_in_parts(numerology: Numerology, parts: int) -> tuple[float, ...]:
    """Returns the periods of a Doppler report, which needs a CSI-RS for each of its parts."""
    spacings = numerology.pilot_spacings_ms
    return tuple(period for period in numerology.periods_ms if period / parts in spacings)


def report_bits(report: "CsiReport", p: Configuration) -> int:
    """Adds the CQI and the CRC to the PMI and any RI (TS 38.212 §6.3.1).

    A wideband report is sent whole. Any other has two parts, each with its own CRC. The second
    holds the PMI, and the Doppler report's second CQI.
    """
    bits, highest = report.bits or 0, report.by_rank[-1]
    if highest.is_wideband:
        return _with_crc(bits + CQI_BITS)
    first_part = report.rank_bits + CQI_BITS + highest.length_bits
    further_cqis = len(set(highest.cqi_parts)) - 1
    return _with_crc(first_part) + _with_crc(bits - report.rank_bits + further_cqis * CQI_BITS)


def uplink_channel(report: "CsiReport") -> str:
    """Returns where a report is sent. Only a wideband one can be periodic (TS 38.214 §5.2.3–4)."""
    return PUCCH if report.is_wideband else PUSCH


def report_elements(report: "CsiReport", bits: int) -> int:
    """Returns the resource elements of a report of so many bits, in QPSK at the code rate 0.25.

    A block of PUCCH format 2 has 12, which carry 4 bits. One of PUSCH has 168, which carry 78.
    """
    elements, carried = (12, 4) if uplink_channel(report) == PUCCH else (168, 78)
    return elements * math.ceil(bits / carried)


def srs_elements(blocks: int, antennas: int) -> float:
    """Returns the resource elements of one sounding, where four antennas share a comb of four."""
    return 3 * blocks * antennas / 4


def is_only_tdd(carrier_ghz: float) -> bool:
    return _MID_BAND_GHZ[0] <= carrier_ghz <= _MID_BAND_GHZ[1] or carrier_ghz >= _FR2_GHZ[0]


def _with_crc(bits: int) -> int:
    if bits <= UNPROTECTED:
        return bits
    if bits < 20:
        return bits + 6
    return bits + 11 if bits < 1013 else bits + 22  # So long a payload is cut in two.


def forbidden(p: Configuration) -> Iterator[Caution]:
    if p.codebook in (TYPE_TWO, DOPPLER) and (p.subbands or 1) < _FEWEST_SUBBANDS:
        yield Caution(
            "illegal-subbands",
            f"NR allows enhanced Type II {_FEWEST_SUBBANDS} subbands or more, not {p.subbands}.",
        )
    if p.codebook == DOPPLER and p.nt == 4 and p.combination == 3:
        yield Caution(
            "illegal-combination",
            "Combination 3 has four beams, but four ports have only two that are orthogonal, so "
            "the figures are for those two. Use combination 1 or 2.",
        )
