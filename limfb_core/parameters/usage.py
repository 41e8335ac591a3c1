"""Finds the parameters that a user gave, but that their answer does not read.

A parameter goes unread for one of two reasons. It may be *idle*: the link has no use for it, as a
flat channel has none for a delay spread. Or it is *unasked*: the question does not touch its topic,
as `evaluate` does not touch Design's targets. Either way it is named in a warning.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from limfb_core.errors import ParameterError, listed
from limfb_core.link.link import Link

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
from .defaults import with_defaults
from .setting import Setting
from .spec import Topics
from .table import DOPPLER, GOODPUT, NO_LIMIT, SPECS, Parameters

_Row = ChannelKind | ReportKind | PredictorKind | RateModelKind

_RUNNING = frozenset(
    {"link", "clock", "goodput", "grid", "band", "airtime", "compression", "uplink"}
)
_EVALUATED = _RUNNING | {"speed", "outage", "load"}
_DESIGNED = _EVALUATED | {"design", "choice", "sums", "search"}
ASKED = {
    "evaluate": _EVALUATED,
    "design": _DESIGNED,
    "sweep": _DESIGNED,
    "simulate": _RUNNING | {"simulate"},
    "cell": (_RUNNING - {"compression"}) | {"speed", "load", "choice", "cell"},
}
"""The `Spec.topic`s that each command reads. A sweep reads only those that its results need."""


def unused_by(
    p: Parameters, link: Link, channel: ChannelKind, report: ReportKind, predictor: PredictorKind
) -> frozenset[str]:
    """Names what only other rows of the catalogue read than those that this link was built from."""
    rows: list[_Row] = [*CHANNELS.values(), *REPORTS.values()]
    rows += [*PREDICTORS.values(), *RATE_MODELS.values()]
    of_some_row = {"playback", *(name for row in rows for name in row.reads)}
    unused = of_some_row - {
        *channel.reads,
        *report.reads,
        *predictor.reads,
        *RATE_MODELS[p.mcs].reads,
    }
    is_by_subband = link.report.bits and ("pmi" in unused or p.pmi == "subband")
    is_by_subband = is_by_subband and not (link.report.remembers and link.report.is_wideband)
    if not _reads_subbands(link, channel, is_by_subband=bool(is_by_subband)):
        unused.add("subbands")
    if link.report.bits is None:
        unused.add("uplink_mbps")
    if link.codebook:  # A family that fixes its own size still shows it.
        unused.discard("n")
    return frozenset(unused)


def _reads_subbands(link: Link, channel: ChannelKind, *, is_by_subband: bool) -> bool:
    if channel.is_flat:  # The subbands are then alike, and only multiply a report's bits.
        return is_by_subband and not link.report.is_users_code
    # A model is drawn at its subbands. On a recording, one index is chosen on all subcarriers.
    return bool(channel.bandwidth_mhz) or is_by_subband or not link.has_few_states


def idle_in(setting: Setting) -> set[str]:
    """Names what no question could read on this link."""
    return {n for n, spec in SPECS.items() if n in setting.unused or not spec.matters(setting)}


def with_warnings(
    setting: Setting, asked: Topics, resolve: Callable[[Mapping[str, Any]], Setting]
) -> Setting:
    """Returns the setting with a note on each given value that is neither usual nor read.

    A value may also act through others, as a bandwidth sets a report's subbands. To find that out,
    the link is built again without it, by ``resolve``.
    """
    on_journey = "simulate" in asked and setting.journey
    if on_journey:  # Design chooses the periods, and no short report is sent.
        asked = (asked | {"speed", "outage", "load", "design", "choice"}) - {"compression"}
    replaced = (*DOPPLER, "neighbours", "fallback", "index_code") if on_journey else ()
    if "design" in asked and setting.parameters.aim == GOODPUT:
        asked |= {"goodput", "grid", "band"}
    idle, unasked = [], []
    for name in setting.given:
        is_idle = name in setting.unused or name in replaced or not SPECS[name].matters(setting)
        if (not is_idle and _is_asked(name, setting, asked)) or _is_usual(name, setting):
            continue
        if is_idle:
            idle.append(name)
        elif not _acts_through_others(name, setting, asked, resolve):
            unasked.append(name)
    notes = setting.notes
    if idle:
        where = "On a recording" if setting.recording else "On this link"
        where = "On a journey" if on_journey else where
        notes += (f"{where} {listed(idle)} {'are' if idle[1:] else 'is'} unused.",)
    return replace(setting, notes=notes, unasked=tuple(unasked))


def about_unasked(names: Sequence[str]) -> list[str]:
    """Returns the warning for any parameters that only another question would read."""
    verb = "do" if names[1:] else "does"
    return [f"{listed(names)} {verb} not change these results."] if names else []


def _is_asked(name: str, setting: Setting, asked: Topics) -> bool:
    spec = SPECS[name]
    return bool(spec.is_asked(setting, asked)) if spec.is_asked else spec.topic in asked


def _without(name: str, setting: Setting) -> dict[str, Any]:
    return {other: value for other, value in setting.given.items() if other != name}


def _is_usual(name: str, setting: Setting) -> bool:
    is_recorded = setting.recording and name in ("nt", "nr")
    usual = setting.parameters if is_recorded else with_defaults(_without(name, setting))
    return bool(setting.given[name] == getattr(usual, name))


def _acts_through_others(
    name: str, setting: Setting, asked: Topics, resolve: Callable[[Mapping[str, Any]], Setting]
) -> bool:
    try:
        other = resolve(_without(name, setting))
    except ParameterError:
        return True
    names = [
        each for each in SPECS.keys() - idle_in(setting) - {name} if _is_asked(each, setting, asked)
    ]
    return _what_is_read(setting, names, asked) != _what_is_read(other, names, asked)


def _what_is_read(setting: Setting, names: Sequence[str], asked: Topics) -> list[object]:
    """Lists these parameters' values, and what else the topics take from the setting."""
    derived = {
        "link": repr((setting.link.channel, setting.link.report)),
        "band": setting.bandwidth_hz,
        "grid": setting.grid,
        "airtime": setting.airtime_ms,
    }
    values = [getattr(setting.parameters, name) for name in names]
    return [*values, *(value for topic, value in derived.items() if topic in asked)]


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
    left_out = (idle_in(setting) - settled) | {"fdt", "doppler_hz", "k", "d", "correlation"}
    if not setting.recording:
        left_out.add("trace")
    # Rounding hides the last bits, in which a converted unit may differ.
    return {
        name: float(f"{value:.12g}") if isinstance(value, float) else value
        for name, value in values.items()
        if name not in left_out
    }
