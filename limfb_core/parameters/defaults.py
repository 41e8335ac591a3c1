"""The defaults that a link's channel, report and standard imply. A given value always wins."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from limfb_core.link.csi.shapes import WHOLE_SUBBANDS
from limfb_core.standards import cellular, nr, wifi

from .catalogue import (
    CHANNELS,
    MOST_SUBBANDS,
    RATE_MODELS,
    REPORTS,
    ChannelKind,
    numerology_of,
    resolution_of,
)
from .duplex import frame_of, is_nr, is_sounded
from .table import CORRELATIONS, DELAY, INTERVAL, LONGEST, Parameters

_USUAL_MHZ = 20.0
_CO_POLAR = {"low": (0.0, 0.0, 0.0), "medium": (0.3, 0.9, 0.0), "high": (0.9, 0.9, 0.0)}
_CROSS_POLAR = {"low": (0.0, 0.0, 0.0), "medium": (0.3, 0.6, 0.2), "high": (0.9, 0.9, 0.3)}


def with_defaults(
    given: Mapping[str, Any], channel: ChannelKind | None = None, sample_rate: float | None = None
) -> Parameters:
    """Returns the given parameters, with what they imply for the rest.

    A recording passes itself as the ``channel``, and any ``sample_rate`` of its time stamps.
    """
    p = Parameters(**given)
    channel = channel or CHANNELS[p.channel]
    usual = _usual_band(p, channel)
    if numerology := numerology_of(p):
        usual |= numerology.implies
        if frame := frame_of(p):
            usual["downlink_share"] = frame.downlink_share
        usual |= _usual_timing(p, numerology, given, sample_rate or p.rate_hz)
    if p.predictor == "fitted":
        usual["taps"] = p.history // 2
    if p.correlation and "correlation" in channel.reads:
        levels = _CROSS_POLAR if channel.has_panel else _CO_POLAR
        usual |= dict(zip(CORRELATIONS, levels[p.correlation], strict=True))
    implied = Parameters(**{**usual, **given, "correlation": None})
    return with_report_defaults(implied, channel, given)


def with_report_defaults(
    p: Parameters, channel: ChannelKind, given: Mapping[str, Any]
) -> Parameters:
    """Gives the report its standard's subbands and resolution, unless those are ``given``."""
    if "subbands" not in given:
        allowed = allowed_subbands(p)
        p = replace(p, subbands=allowed[0] if allowed else _usual_subbands(p, channel))
    if "angle_bits" not in given:
        p = replace(p, angle_bits=wifi.resolutions_for(p)[-1])
    return p


def allowed_subbands(p: Parameters) -> tuple[int, ...]:
    """Returns the subbands that the report may have, the usual number first, if a standard says."""
    if resolution_of(p) == "tone":
        return wifi.reported_tones(p.bandwidth_mhz)
    if not ((numerology := numerology_of(p)) and resolution_of(p) == "subband"):
        return ()
    counts = numerology.subband_counts(p.bandwidth_mhz)
    is_type_two = p.codebook in REPORTS and REPORTS[p.codebook].resolution == "subband"
    return tuple(dict.fromkeys(counts + nr.two_to_a_subband(counts) if is_type_two else counts))


def report_periods_ms(p: Parameters) -> tuple[float, ...]:
    """Returns the report periods that the link's standard allows, or none if it has none."""
    if not (numerology := numerology_of(p)):
        return ()
    periods, frame = numerology.periods_ms, frame_of(p)
    if _is_in_parts(p) and is_nr(p):
        periods = nr.periods_in_parts(numerology, p.n4)
    if is_sounded(p) and is_nr(p):
        periods = tuple(slots * numerology.slot_ms for slots in nr.SRS_PERIODS)
    if frame is None:
        return periods
    in_slots = {period: round(period / numerology.slot_ms) for period in periods}
    return tuple(ms for ms, n in in_slots.items() if frame.has_period(n, is_sounding=is_sounded(p)))


def least_delay_ms(p: Parameters) -> float:
    """Returns a standard's delay: the least for a periodic report, or what is typical of SRS."""
    frame, numerology = frame_of(p), numerology_of(p)
    if is_sounded(p):
        return nr.USUAL_SRS_DELAY_MS
    return (
        frame.least_delay_ms(numerology.slot_ms)
        if frame and numerology
        else cellular.LEAST_DELAY_MS
    )


def _is_in_parts(p: Parameters) -> bool:
    return p.codebook in REPORTS and REPORTS[p.codebook].has_parts and p.n4 > 1


def _usual_band(p: Parameters, channel: ChannelKind) -> dict[str, Any]:
    """Returns the channel's own band, or a real channel's where Mbit/s or subbands need one."""
    usual, numerology, standard = channel.usual_band, numerology_of(p), RATE_MODELS[p.mcs].standard
    if standard and not channel.bandwidth_mhz:
        usual |= {"bandwidth_mhz": _USUAL_MHZ, "subchannels": 1}
    if "bandwidth_mhz" not in usual:
        return usual
    if numerology is None:
        if standard == wifi.NAME or resolution_of(p) == "tone":
            usual["bandwidth_mhz"] = wifi.USUAL_MHZ
    elif numerology.usual_mhz:
        usual["bandwidth_mhz"] = numerology.usual_mhz
    elif standard or resolution_of(p) == "subband":
        is_too_narrow = not numerology.subband_counts(usual["bandwidth_mhz"])
        usual["bandwidth_mhz"] = _USUAL_MHZ if is_too_narrow else usual["bandwidth_mhz"]
    return usual


def _usual_timing(
    p: Parameters, numerology: cellular.Numerology, given: Mapping[str, Any], sample_rate: float
) -> dict[str, float]:
    period_ms = cellular.USUAL_PERIOD_MS
    if _is_in_parts(p):  # Each part has a periodic CSI-RS.
        period_ms = p.n4 * numerology.pilot_periods_ms[1]
    if p.tdd:  # The usual period may miss the uplink's slots.
        period_ms = next((ms for ms in report_periods_ms(p) if ms >= period_ms), period_ms)
    if period_ms * sample_rate / 1e3 > LONGEST:
        return {}
    times = {INTERVAL: period_ms, DELAY: least_delay_ms(p)}
    return {names[1]: time for names, time in times.items() if given.keys().isdisjoint(names)}


def _usual_subbands(p: Parameters, channel: ChannelKind) -> int:
    """Returns the subbands where the standard has none for the band, or there is no band."""
    resolution, numerology = resolution_of(p), numerology_of(p)
    if resolution == "tone" and p.bandwidth_mhz:
        return min(wifi.tones_in(p.bandwidth_mhz), MOST_SUBBANDS)
    if resolution == "subband" and numerology and p.bandwidth_mhz:
        return min(numerology.nearest_subband_count(p.bandwidth_mhz), WHOLE_SUBBANDS)
    is_nr = p.codebook in REPORTS and REPORTS[p.codebook].standard == nr.NAME
    return nr.USUAL_SUBBANDS if is_nr and resolution == "subband" else channel.subbands[0]
