"""The defaults that a standard implies, and the warnings for given values that it forbids.

The bandwidth, the numerology and the users decide them. A value that the user gave always wins.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from limfb_core.errors import listed
from limfb_core.link.csi.shapes import ENHANCED, WHOLE_SUBBANDS, resolutions_for
from limfb_core.link.phy.resource_grid import ResourceGrid

from .catalogue import (
    CHANNELS,
    LOWEST_MILLIMETRE_GHZ,
    MOST_SUBBANDS,
    RATE_MODELS,
    REPORTS,
    USUAL_SUBBANDS,
    Numerology,
    numerology_of,
)
from .table import DELAY, INTERVAL, LONGEST, Parameters

_PERIOD_MS = 5.0  # Every numerology allows it, and the conformance tests use it.
_LEAST_DELAY_MS = 4.0  # From a periodic report's reference resource to the report, in LTE and NR.
_WIDTH_MHZ, _MILLIMETRE_WIDTH_MHZ, _MILLIMETRE_GHZ = 20.0, 100.0, 28.0
_HIGHEST_LOW_BAND_GHZ = 7.125
_LTE_TDD_DOWNLINK = 0.743  # The common pattern DSUDD, with ten downlink symbols in S.

_FEWEST_SUBBANDS = 3
_WIFI_GROUP_MHZ = 0.3125  # Four subcarriers of 802.11ax, which share a report.

_SUBBAND_BLOCKS: dict[str, dict[range, tuple[int, ...]]] = {
    "NR": {range(24, 73): (4, 8), range(73, 145): (8, 16), range(145, 276): (16, 32)},
    "LTE": {range(8, 27): (4,), range(27, 64): (6,), range(64, 111): (8,)},
}
"""The sizes that a subband may have, by the resource blocks of the band."""
_WIFI_TONES = {
    20.0: (64, 20, 52, 30, 16),
    40.0: (122, 32, 108, 58, 30),
    80.0: (250, 64, 234, 122, 62),
    160.0: (500, 128, 468, 244, 124),
}
"""The subcarriers that may be reported, by MHz: 802.11ax's two groupings, and 802.11ac's three."""
_CO_POLAR = {"low": (0.0, 0.0, 0.0), "medium": (0.3, 0.9, 0.0), "high": (0.9, 0.9, 0.0)}
_CROSS_POLAR = {"low": (0.0, 0.0, 0.0), "medium": (0.3, 0.6, 0.2), "high": (0.9, 0.9, 0.3)}
CORRELATIONS = ("corr_tx", "corr_rx", "corr_pol")


def with_defaults(given: Mapping[str, Any], sample_rate: float | None = None) -> Parameters:
    """Returns the given parameters, with what the channel and the standard imply for the rest."""
    p, channel = Parameters(**given), CHANNELS[given.get("channel", Parameters.channel)]
    usual, timing = channel.usual_band, numerology_of(p)
    if RATE_MODELS[p.mcs].standard and channel.is_flat:  # Mbit/s need a real channel's width.
        usual |= {"bandwidth_mhz": _WIDTH_MHZ, "subchannels": 1}
    is_wifi = RATE_MODELS[p.mcs].standard == "Wi-Fi" or (
        p.codebook == "wifi" and not channel.is_flat
    )
    needs_blocks = RATE_MODELS[p.mcs].standard or is_by_subband(p)
    if timing and timing.spacing_khz == 60 and needs_blocks and not channel.is_flat:
        usual["bandwidth_mhz"] = _WIDTH_MHZ  # The usual 10 MHz would be too narrow for subbands.
    if is_wifi and not timing:
        usual["bandwidth_mhz"] = _WIDTH_MHZ
    if timing and timing.is_millimetre:
        usual["carrier_ghz"] = _MILLIMETRE_GHZ
        usual |= {"bandwidth_mhz": _MILLIMETRE_WIDTH_MHZ} if "bandwidth_mhz" in usual else {}
    if p.numerology == "lte-tdd":
        usual["downlink_share"] = _LTE_TDD_DOWNLINK
    if p.predictor == "fitted":
        usual["taps"] = p.history // 2
    period_ms = _PERIOD_MS
    if timing and _is_in_parts(p):  # Each part has a periodic CSI-RS.
        period_ms = p.n4 * timing.pilot_periods_ms[1]
    if timing and period_ms * (sample_rate or p.rate_hz) / 1e3 <= LONGEST:
        times = (INTERVAL, period_ms), (DELAY, _LEAST_DELAY_MS)
        usual |= {names[1]: time for names, time in times if not given.keys() & set(names)}
    if p.correlation and "correlation" in channel.reads:
        levels = (_CROSS_POLAR if channel.has_panel else _CO_POLAR)[p.correlation]
        usual |= dict(zip(CORRELATIONS, levels, strict=True))
    return with_report_defaults(Parameters(**{**usual, **given, "correlation": None}), given)


def with_report_defaults(p: Parameters, given: Mapping[str, Any]) -> Parameters:
    """Gives the report its standard's subbands and resolution, unless those are ``given``."""
    usual: dict[str, Any] = {
        "subbands": next(iter(allowed_subbands(p)), _usual_subbands(p)),
        "angle_bits": resolutions_for(p.users)[-1],
    }
    return replace(p, **{name: value for name, value in usual.items() if name not in given})


def allowed_subbands(p: Parameters) -> tuple[int, ...]:
    """Returns the subbands that the report may have, the usual number first, if a standard says."""
    if p.codebook == "wifi":
        return _WIFI_TONES.get(p.bandwidth_mhz or 0, ())
    if not ((timing := numerology_of(p)) and is_by_subband(p)):
        return ()
    counts = _subband_counts(timing, p.bandwidth_mhz)
    # Enhanced Type II may send two precoders for each subband, and the last may have only one.
    doubled = (2 * count - short for count in counts for short in (0, 1))
    return *counts, *(n for n in doubled if n > WHOLE_SUBBANDS and p.codebook in ENHANCED)


def report_periods_ms(p: Parameters) -> tuple[float, ...]:
    """Returns the standard's report periods. A Doppler report has a CSI-RS for each part."""
    if not (timing := numerology_of(p)):
        return ()
    if not _is_in_parts(p) or timing.standard != "NR":
        return timing.periods_ms
    return tuple(ms for ms in timing.periods_ms if ms / p.n4 in pilot_spacings_ms(timing))


def pilot_spacings_ms(timing: Numerology) -> tuple[float, ...]:
    """Returns the times between CSI-RS: their periods, and in NR a burst's one or two slots."""
    bursts = (timing.units["slot"], 2 * timing.units["slot"]) * (timing.standard == "NR")
    return *bursts, *timing.pilot_periods_ms


def forbidden(p: Parameters) -> Iterator[str]:
    """Yields a warning for each value that the link's standard does not allow, but the period."""
    timing, mhz = numerology_of(p), p.bandwidth_mhz
    if (allowed := allowed_subbands(p)) and p.subbands not in allowed:
        name = "Wi-Fi" if p.codebook == "wifi" or timing is None else timing.label
        counts = listed(sorted(allowed), "or")
        yield f"{name} in {mhz:g} MHz allows {counts} subbands, not {p.subbands}."
    if p.codebook == "wifi" and p.angle_bits not in (resolutions := resolutions_for(p.users)):
        whom = "several users" if p.users > 1 else "one user"
        yield f"Wi-Fi allows {whom} the angle_bits {listed(resolutions, 'or')}, not {p.angle_bits}."
    if p.codebook == "wifi" and mhz and mhz not in _WIFI_TONES:
        widths = listed((f"{width:g}" for width in _WIFI_TONES), "or")
        yield f"Wi-Fi reports on channels of {widths} MHz, not {mhz:g}."
    if p.codebook in ENHANCED and (p.subbands or 1) < _FEWEST_SUBBANDS:
        yield f"NR allows enhanced Type II {_FEWEST_SUBBANDS} subbands or more, not {p.subbands}."
    if timing is None:
        return
    if p.codebook in REPORTS and REPORTS[p.codebook].standard not in ("", timing.standard):
        yield f"The report {REPORTS[p.codebook].label} is no part of {timing.standard}."
    if mhz in timing.blocks and is_by_subband(p) and not allowed:
        yield f"{timing.label} allows only wideband reports in a channel as narrow as {mhz:g} MHz."
    is_high, is_low = p.carrier_ghz >= LOWEST_MILLIMETRE_GHZ, p.carrier_ghz <= _HIGHEST_LOW_BAND_GHZ
    if not (is_high if timing.is_millimetre else is_low):
        yield f"{timing.label} has no band at {p.carrier_ghz:g} GHz."


def about_delay(p: Parameters, delay_ms: float) -> Iterator[str]:
    """Yields a warning if a 3GPP link's delay is shorter than its standard allows."""
    if (timing := numerology_of(p)) and delay_ms < 0.99 * _LEAST_DELAY_MS:
        yield (
            f"In {timing.standard} a periodic report is at least "
            f"{_LEAST_DELAY_MS:g} ms old when it is sent, so a delay of "
            f"{delay_ms:.3g} ms is too short."
        )


def is_by_subband(p: Parameters) -> bool:
    """Says whether the report has a part for each of a 3GPP band's subbands."""
    has_pmi = p.codebook not in REPORTS or "pmi" in REPORTS[p.codebook].reads
    return p.codebook in ENHANCED or (has_pmi and p.pmi == "subband")


def _is_in_parts(p: Parameters) -> bool:
    return p.codebook == "nr-doppler" and p.n4 > 1


def _usual_subbands(p: Parameters) -> int:
    """Returns the subbands where the standard has none for the band, or there is no band.

    They have the standard's nearest size, or else NR's reports get those of a typical band.
    """
    if p.codebook == "wifi" and p.bandwidth_mhz:
        return min(math.ceil(p.bandwidth_mhz / _WIFI_GROUP_MHZ), MOST_SUBBANDS)
    if (timing := numerology_of(p)) and p.bandwidth_mhz and is_by_subband(p):
        blocks = ResourceGrid.cellular(p.bandwidth_mhz, timing.spacing_khz, timing.blocks).blocks
        sizes = _SUBBAND_BLOCKS[timing.standard]
        nearest = next((band for band in sizes if blocks < band.stop), max(sizes, key=max))
        return min(math.ceil(blocks / sizes[nearest][0]), WHOLE_SUBBANDS)
    is_nr = p.codebook.startswith("nr-") and is_by_subband(p)
    return USUAL_SUBBANDS if is_nr else CHANNELS[p.channel].subbands[0]


def _subband_counts(timing: Numerology, mhz: float | None) -> list[int]:
    blocks = timing.blocks.get(mhz or 0, 0)
    sizes = (own for band, own in _SUBBAND_BLOCKS[timing.standard].items() if blocks in band)
    return [math.ceil(blocks / size) for size in next(sizes, ())]
