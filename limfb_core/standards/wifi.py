"""What Wi-Fi allows and implies: its channels, reported tones, angles and the size of a report."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from limfb_core.errors import Caution, listed
from limfb_core.link.phy.resource_grid import ResourceGrid

from .base import Configuration

if TYPE_CHECKING:
    from limfb_core.link.csi.base import CsiReport

NAME = "Wi-Fi"
ANGLES = "wifi"
"""The name of its report, the compressed beamforming matrix."""
USUAL_MHZ = 20.0
FOR_ONE_USER = {"7-5": "4-2", "9-7": "6-4"}
"""For each resolution of the angles in MU-MIMO, the coarser one that a single user has."""

_DATA_TONES: dict[float, int] = {20: 234, 40: 468, 80: 980, 160: 1960}  # 802.11ax's, by MHz.
_SYMBOL_SECONDS = 13.6e-6  # With the shortest guard interval.
_GROUP_MHZ = 0.3125  # Four tones of 802.11ax, which share a report.
_MEAN_SNR_BITS, _TONE_SNR_BITS = 8, 4

_AX_TONES: dict[float, tuple[int, int]] = {
    20: (64, 20),
    40: (122, 32),
    80: (250, 64),
    160: (500, 128),
}
"""The tones that 802.11ax reports, by MHz: every 4th, or every 16th. Each has an SNR in MU-MIMO."""
_AC_TONES: dict[float, dict[int, int]] = {
    20: {52: 30, 30: 16, 16: 10},
    40: {108: 58, 58: 30, 30: 16},
    80: {234: 122, 122: 62, 62: 32},
    160: {468: 244, 244: 124, 124: 64},
}
"""The tones that 802.11ac reports in its three groupings, and how many of those have an SNR."""


def grid(mhz: float) -> ResourceGrid | None:
    return ResourceGrid(_DATA_TONES[mhz] / _SYMBOL_SECONDS) if mhz in _DATA_TONES else None


def widths() -> str:
    return listed((f"{mhz:g}" for mhz in _DATA_TONES), "or")


def reported_tones(mhz: float | None) -> tuple[int, ...]:
    """Returns how many tones may be reported in a width that it has, the usual number first."""
    return (*_AX_TONES[mhz], *_AC_TONES[mhz]) if mhz in _AX_TONES else ()


def tones_in(mhz: float) -> int:
    """Returns the tones to report in a width that Wi-Fi does not have."""
    return math.ceil(mhz / _GROUP_MHZ)


def resolutions_for(p: Configuration) -> list[str]:
    """Returns the resolutions of the angles that the link may have, with the finest last."""
    if p.users == 1:
        return list(FOR_ONE_USER.values())
    resolutions = list(FOR_ONE_USER)
    return resolutions[-1:] if _has_every_16th_tone(p) else resolutions


def _has_every_16th_tone(p: Configuration) -> bool:
    return p.bandwidth_mhz in _AX_TONES and p.subbands == _AX_TONES[p.bandwidth_mhz][1]


def report_bits(report: "CsiReport", p: Configuration) -> int:
    """Adds each stream's mean SNR to the angles, and in MU-MIMO its SNR on each of some tones."""
    per_stream = _MEAN_SNR_BITS
    if p.users > 1:
        tones = (p.subbands or 1) if p.codebook == ANGLES else 1
        with_snr = _AC_TONES.get(p.bandwidth_mhz or 0, {}).get(tones, tones)
        per_stream += _TONE_SNR_BITS * with_snr
    return (report.bits or 0) + report.rank * per_stream


def forbidden(p: Configuration) -> Iterator[Caution]:
    if p.angle_bits not in (resolutions := resolutions_for(p)):
        whom = "one user" if p.users == 1 else "several users"
        where = f" with every 16th tone (subbands={p.subbands})" if len(resolutions) == 1 else ""
        yield Caution(
            "illegal-angles",
            f"Wi-Fi allows {whom} the angle_bits {listed(resolutions, 'or')}{where}, not "
            f"{p.angle_bits}.",
        )
    if (mhz := p.bandwidth_mhz) and mhz not in _DATA_TONES:
        yield Caution(
            "illegal-bandwidth", f"Wi-Fi reports on channels of {widths()} MHz, not {mhz:g}."
        )
