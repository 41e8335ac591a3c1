"""Finds the parameters that a user gave, but that their answer does not read.

A parameter goes unread for one of two reasons. The link has no use for it, as a flat channel has
none for a delay spread. Or the question does not ask about its topic, as `evaluate` does not ask
about Design's targets. Either way it is named in a warning.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from limfb_core.errors import listed
from limfb_core.link.csi.base import CsiReport
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.csi.users_scheme import OwnReport
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import SHANNON

from .catalogue import (
    CHANNELS,
    PREDICTORS,
    RATE_MODELS,
    REPORTS,
    ChannelKind,
    PredictorKind,
    RateModelKind,
    ReportKind,
)
from .setting import Setting
from .standards import CORRELATIONS, with_defaults
from .table import AUTO, DOPPLER, NO_LIMIT, SPECS, Parameters

Topics = frozenset[str]
_Row = ChannelKind | ReportKind | PredictorKind | RateModelKind

_RUNNING = frozenset(
    {"link", "clock", "goodput", "grid", "band", "airtime", "compression", "uplink"}
)
_EVALUATED = _RUNNING | {"speed", "outage"}
_DESIGNED = _EVALUATED | {"design", "sums", "search"}
ASKED = {
    "evaluate": _EVALUATED,
    "design": _DESIGNED,
    "sweep": _DESIGNED,
    "simulate": _RUNNING | {"simulate"},
}
"""The `Spec.topic`s that each command reads. A sweep reads only those that its results need."""

_OF_CHAIN = ("eps", "w", "outage", "outage_binds", "neighbours", "fallback")
_IN_REAL_UNITS = ("speed_kmh", "doppler_hz", "interval_ms", "delay_ms")
_OF_MODEL = (*DOPPLER, "carrier_ghz", "channel", "nt", "nr")


def unused_by(
    p: Parameters, report: CsiReport, kind: ReportKind, predictor: PredictorKind
) -> frozenset[str]:
    """Names what this link's parts never read. Pages hide those controls."""
    rows: list[_Row] = [*CHANNELS.values(), *REPORTS.values()]
    rows += [*PREDICTORS.values(), *RATE_MODELS.values()]
    own = {*CHANNELS[p.channel].reads, *kind.reads, *predictor.reads, *RATE_MODELS[p.mcs].reads}
    unused = {name for row in rows for name in row.reads} - own
    by_subband = report.bits and ("pmi" in unused or p.pmi == "subband")
    if CHANNELS[p.channel].is_flat and (not by_subband or isinstance(report, OwnReport)):
        unused.add("subbands")
    if report.bits is None:
        unused.add("uplink_mbps")
    if isinstance(report, IndexedReport):  # A family that fixes its own size still shows it.
        unused.discard("n")
    return frozenset(unused)


def with_warnings(setting: Setting, asked: Topics) -> Setting:
    """Returns the setting with a note on each given value that is neither usual nor read."""
    notes, facts = list(setting.notes), setting.recording
    recorded = {"nt": facts.antennas.transmit, "nr": facts.antennas.receive} if facts else {}

    def is_usual(name: str) -> bool:
        others = {other: value for other, value in setting.given.items() if other != name}
        usual = recorded[name] if name in recorded else getattr(with_defaults(others), name)
        return bool(setting.given[name] == usual)

    idle = _idle(setting)
    unread = (name for name in setting.given if name in idle or not _is_asked(name, setting, asked))
    unusual = [name for name in unread if not is_usual(name)]
    if named := [name for name in unusual if name in idle]:
        where = "On a recording" if setting.recording else "On this link"
        notes.append(f"{where} {listed(named)} {'are' if named[1:] else 'is'} unused.")
    unasked = tuple(name for name in unusual if name not in idle)
    return replace(setting, notes=tuple(notes), unasked=unasked)


def values_in_effect(setting: Setting) -> dict[str, Any]:
    """Returns what each parameter that the link reads comes to, whether given or implied.

    Two links with the same values are the same link, however they were written. The Doppler, the
    interval and the delay are in km/h and ms.
    """
    p, link = setting.parameters, setting.link
    has_extra_pilots = link.pilot_spacing != p.k
    values = vars(p) | {
        "speed_kmh": setting.speed_kmh,
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        "rate_hz": setting.sample_rate,
        "bandwidth_mhz": setting.bandwidth_hz / 1e6,
        "panel": None if p.panel == f"{p.nt // 2}x1" else p.panel,
        "pilot_interval_ms": setting.pilot_interval_ms(p.k) if has_extra_pilots else None,
        "overhead": setting.grid.overhead,
        "outage_binds": "no" if setting.binding_outage == NO_LIMIT else "yes",
    }
    # These are idle only in that the user cannot change them, or has not.
    settled = {"nt", "nr", "rate_hz", "panel"} - setting.unused
    left_out = (_idle(setting) - settled) | {"fdt", "doppler_hz", "k", "d", "correlation"}
    if not setting.recording:
        left_out.add("trace")
    # Rounding hides the last bits, in which a converted unit may differ.
    return {
        name: float(f"{value:.12g}") if isinstance(value, float) else value
        for name, value in values.items()
        if name not in left_out
    }


def about_unasked(names: Sequence[str]) -> list[str]:
    """Returns the warning for any parameters that only another question would read."""
    verb = "do" if names[1:] else "does"
    return [f"{listed(names)} {verb} not change these results."] if names else []


def _idle(setting: Setting) -> set[str]:
    """Names what no question could read on this link."""
    p, link, idle = setting.parameters, setting.link, set(setting.unused)
    antennas = link.channel.antennas
    is_idle = {
        "pmi": p.subbands == link.channel.subbands == 1,
        "delay_spread_ns": link.channel.subbands == 1,
        "corr_tx": antennas.transmit == 2 and antennas.panel,
        "corr_rx": antennas.receive <= (2 if antennas.panel else 1),
        "rate_hz": setting.series_rate,
        "playback": not setting.recording,
        "precision": setting.recording,  # Its errors come from how much was recorded.
        "panel": p.panel is None,
        "correlation": setting.given.keys() >= set(CORRELATIONS) - idle,
        "taps": setting.recording and setting.predictor_kind.needs_spectra,
        "pilot_interval_ms": not setting.reads_pilots,
        "index_code": not link.has_chain or p.report_loss,
        "outage_binds": p.outage == NO_LIMIT,
        "gain": p.throughput_bps_hz and len(p.gain) == 1,
        "gain_bps_hz": p.throughput_bps_hz or setting.aims_at_goodput,
        "throughput_bps_hz": setting.aims_at_goodput,
        "tolerance": p.target_mbps or not setting.aims_at_goodput,
        "target_mbps": not setting.aims_at_goodput,
    }
    idle.update(name for name in is_idle if is_idle[name])
    if not link.has_chain:
        idle.update(_OF_CHAIN)
    if setting.recording:
        # All reports but a single index are made on the subbands.
        if link.channel.subbands > 1 and not link.has_few_states:
            idle.discard("subbands")
        modelled = {name for row in CHANNELS.values() for name in row.reads}
        idle.update(_OF_MODEL, modelled - {"panel"})
    return idle


def _is_on_circles(link: Link, asked: Topics) -> bool:
    """Says whether every figure comes from the great circles, whose sample is always a fine one."""
    if "simulate" in asked or ("goodput" in asked and link.rate_model != SHANNON):
        return False
    is_plain = link.channel.is_smooth and (link.channel.is_white or not link.receiver.noise)
    return link.is_one_gaussian_beam and is_plain


def _is_asked(name: str, setting: Setting, asked: Topics) -> bool:
    """Says whether the question reads a parameter, by its topic or by way of another parameter."""
    match name:
        case "carrier_ghz" if "speed_kmh" in setting.given:
            return True
        case "rate_hz" if setting.given.keys() & _IN_REAL_UNITS:
            return True
        case "bandwidth_mhz" if setting.link.channel.subbands > 1 and not setting.recording:
            return True
        case "pilot_interval_ms" if setting.link.receiver.history == 1:  # It is then only a cost.
            return bool(asked & {"grid" if setting.grid.blocks else "airtime", "design"})
        case "precision" if _is_on_circles(setting.link, asked):
            return False
        case "subchannels":  # Sum rates count them, and they make up a band that is not given.
            return "sums" in asked or ("band" in asked and not setting.parameters.bandwidth_mhz)
        case "gain_bps_hz":  # With an MCS it also turns Design's aim from the goodput to the gain.
            return "search" in asked or ("design" in asked and bool(setting.link.adaptation))
        case "mcs" | "receiver_loss_db" if setting.parameters.rank == AUTO:  # They choose the rank.
            return True
        case "mcs" if setting.airtime_ms and "airtime" in asked:  # Whole reports are then sent.
            return True
    is_aimed_at = "design" in asked and setting.aims_at_goodput
    return SPECS[name].topic in (asked | {"goodput", "grid", "band"} if is_aimed_at else asked)
