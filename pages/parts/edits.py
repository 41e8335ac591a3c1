"""What an edit does to the rest of a link."""

from collections.abc import Callable, Mapping
from typing import Any

from limfb_core.errors import ParameterError
from limfb_core.parameters.channels import CHANNELS
from limfb_core.parameters.parsing import read_values
from limfb_core.parameters.ranges import DELAY, DOPPLER, INTERVAL, SYNONYMS
from limfb_core.parameters.reports import REPORTS, has_free_size
from limfb_core.parameters.resolution import antenna_counts
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import Parameters

from .quantities import shown_as, values_of

Given = dict[str, Any]

_RESHAPING = {"codebook", "channel", "panel", "nt", "nr", "users", "rank", "pmi", "trace"}
_YIELDING = ("rank", "users", "combination", "subbands", "n")
"""What gives way, back to its default, when a reshaped link has no room for it."""


def apply_edits(
    setting: Setting,
    edits: Mapping[str, str | None],
    resolve: Callable[[Given], Setting],
    designing: bool,
) -> Setting:
    """None removes a value. Raises a `ParameterError` unless all of ``edits`` can be made."""
    given: Given = dict(setting.given)
    on_series = edits.get("trace", setting.parameters.trace)
    if edits.keys() & {"carrier_ghz", "rate_hz"} and not (given.keys() & DOPPLER or on_series):
        given["speed_kmh"] = float(values_of(setting)["speed_kmh"])
    for name, text in edits.items():
        for outdated in _outdated_by(name, text):
            if outdated not in edits or name in SYNONYMS:
                given.pop(outdated, None)
        given.pop(name, None)
        if text is not None:
            in_hertz = name == "speed_kmh" and "hz" in str(text).lower()
            given |= read_values(
                [("doppler_hz" if in_hertz else name, text)], given.get("numerology")
            )
    if edits.keys() & {"codebook", "channel"} and not (edits.keys() & {"nt", "panel"} or on_series):
        _fit_antennas(given, setting.parameters.nt)

    edited = _reshaped(given, edits, resolve) if edits.keys() & _RESHAPING else resolve(given)
    given = dict(edited.given)
    if held := _held_times(setting, edited, edits, designing):
        kept = {name: value for name, value in given.items() if name not in held}
        edited = resolve(kept | {SYNONYMS[name][1]: time for name, time in held.items()})
    return edited


def _outdated_by(name: str, text: str | None) -> tuple[str, ...]:
    """The values that an edit makes meaningless."""
    match name:
        case "nt":
            return ("panel",)
        case "panel":
            return ("nt",)
        case "outage" | "numerology":
            return ("outage_binds",)
        case "codebook" if text not in REPORTS:
            return "n", "nt", "rank"
        case "codebook" if not has_free_size(str(text)):
            return ("n",)
        case "throughput_bps_hz":
            return ("gain_bps_hz",)
        case "gain_bps_hz" | "gain":
            return ("throughput_bps_hz",)
    return SYNONYMS.get(name, ())


def _fit_antennas(given: Given, antennas: int) -> None:
    """Keeps the transmit antennas when the report or channel changes, or takes the nearest."""
    report = REPORTS.get(given.get("codebook", Parameters.codebook))
    channel = CHANNELS.get(given.get("channel", Parameters.channel))
    if not (report and channel):
        return
    nearest = min(
        antenna_counts(channel, report), key=lambda count: (abs(count - antennas), -count)
    )
    if nearest != antennas:
        given.pop("panel", None)
    keeps_panel = "panel" in given and (report.has_panel or channel.has_panel)
    if nearest != given.get("nt", Parameters.nt) and not keeps_panel:
        given["nt"] = nearest


def _reshaped(
    given: Given, edits: Mapping[str, object], resolve: Callable[[Given], Setting]
) -> Setting:
    """Drops what no longer fits, and what is no longer read, since its control is hidden."""
    try:
        setting = resolve(given)
    except ParameterError as error:
        culprit = next(
            (n for n in error.names if n in _YIELDING and n in given.keys() - edits), None
        )
        if culprit is None or "trace" in given:
            raise
        return _reshaped({name: given[name] for name in given if name != culprit}, edits, resolve)
    idle = set() if "trace" in given else (setting.unused & given.keys()) - edits.keys()
    return resolve({name: given[name] for name in given if name not in idle}) if idle else setting


def _held_times(
    before: Setting, after: Setting, edits: Mapping[str, object], designing: bool
) -> dict[str, float]:
    """Times in ms for a ``k`` and a ``d`` that a new sample rate would otherwise stretch.

    What a box shows as a time stays that time. So does what the user gave before a series brought
    its own rate, unless it is all under one of those samples, and so was surely meant in them.
    """
    if after.sample_rate == before.sample_rate:
        return {}
    shown = values_of(before)
    times = {
        own: float(shown[in_ms])
        for own, in_ms in (INTERVAL, DELAY)
        if not (edits.keys() & {own, in_ms} or in_ms in before.given)
    }
    given = {name: time for name, time in times.items() if name in before.given}
    if "trace" in edits:
        return given if max(given.values(), default=0) >= after.milliseconds(1) else {}
    return {
        name: time
        for name, time in times.items()
        if shown_as(before, name, physical=designing) != name
        and (name in given or name == "d" or not designing)  # Design's K is automatic until set.
    }
