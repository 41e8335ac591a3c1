"""The size of a whole report on the uplink: its precoder, and every other field that it has.

The CQI is wideband, because one block spans the band.
"""

from .adaptive import BestRank
from .base import CsiReport
from .etype2 import EnhancedType2
from .indexed import IndexedReport
from .wifi import GivensReport

_CQI = 4
_LTE_SECOND_CQI, _LTE_CRC = 3, 8
_WIFI_MEAN_SNR, _WIFI_TONE_SNR = 8, 4
UNPROTECTED = 11
"""3GPP sends a payload of up to so many bits without a CRC."""


def report_bits(report: CsiReport, standard: str, users: int) -> int | None:
    """Returns the bits of one user's longest report in the format of "NR", "LTE" or "Wi-Fi".

    Under no standard that is the precoder alone, and an unquantised report has none.
    """
    if report.bits is None:
        return None
    options = report.options if isinstance(report, BestRank) else (report,)
    match standard:
        case "NR":
            return _nr_bits(report.bits, options)
        case "LTE":
            payload = report.bits + _CQI + _LTE_SECOND_CQI * (report.rank > 1)
            return payload + _LTE_CRC * (payload > UNPROTECTED)
        case "Wi-Fi":
            tones = options[-1].subbands if isinstance(options[-1], GivensReport) else 1
            per_stream = _WIFI_MEAN_SNR + _WIFI_TONE_SNR * tones * (users > 1)
            return report.bits + report.rank * per_stream
    return report.bits


def _nr_bits(bits: int, options: tuple[CsiReport, ...]) -> int:
    """Adds the CQI and the CRC to the ``bits`` of the PMI and any RI (TS 38.212 §6.3.1).

    A wideband report is sent whole. Any other has its PMI in a second part, with its own CRC.
    """
    highest, rank_bits = options[-1], (len(options) - 1).bit_length()
    if isinstance(highest, IndexedReport) and highest.copies == 1:
        return _with_crc(bits + _CQI)
    first_part = rank_bits + _CQI * len(set(highest.cqi_parts))
    if isinstance(highest, EnhancedType2):  # It also says how many coefficients follow.
        first_part += (min(highest.rank, 2) * highest.sizes[2] - 1).bit_length()
    return _with_crc(first_part) + _with_crc(bits - rank_bits)


def _with_crc(bits: int) -> int:
    return bits + (0 if bits <= UNPROTECTED else 6 if bits < 20 else 11 if bits < 1013 else 22)
