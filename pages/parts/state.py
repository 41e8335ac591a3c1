"""A page's state: its link, with the user's latest edits, and whatever in them was refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from limfb_core.errors import ParameterError, quoted
from limfb_core.interface.dispatch import setting_for
from limfb_core.interface.resolver import Resolver
from limfb_core.interface.series_setting import SeriesFacts
from limfb_core.parameters.channels import CHANNELS
from limfb_core.parameters.parsing import (
    GAIN_AXIS,
    PAGE_OPTIONS,
    PIN,
    pairs_between,
    pairs_in,
    query_string,
    read_values,
    tidy_name,
)
from limfb_core.parameters.ranges import DELAY, DOPPLER, INTERVAL, SYNONYMS
from limfb_core.parameters.reports import REPORTS, has_free_size
from limfb_core.parameters.resolution import antenna_counts
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import SPECS, Parameters
from limfb_core.sweeps.request import Request, sweep_options

from .controls import shown_as, time_text, values_of
from .sweep import SWEEP_CONTROLS, read_comparison
from .wording import TOPICS, terms_for

Given = dict[str, Any]

_RESHAPING = {"codebook", "channel", "panel", "nt", "nr", "users", "rank", "pmi", "trace"}
_YIELDING = ("rank", "users", "combination", "subbands", "n")
"""What gives way, back to its default, when a reshaped link has no room for it."""
_MOST_PROBLEMS = 5
_ABSOLUTE = "bps_hz"


@dataclass(frozen=True, eq=False)
class State:
    """``rejected`` names the edits that were not applied, and ``problems`` says why.

    With ``absolute_gain`` the gain is plotted in b/s/Hz. Only Compare has a ``sweep``.
    """

    resolver: Resolver
    setting: Setting
    series: SeriesFacts | None
    pinned: Setting | None
    absolute_gain: bool
    problems: list[str]
    rejected: list[str]
    sweep: Request | None = None

    @property
    def options(self) -> dict[str, str | None]:
        pin = pin_text(self.pinned) if self.pinned else None
        return {PIN: pin, GAIN_AXIS: _ABSOLUTE if self.absolute_gain else None}

    def query(self, **changes: object) -> str:
        """The link's query, with ``changes``; None removes a name."""
        link = query_string({**self.setting.given, **self.options, **changes})
        swept = urlencode(self.sweep.options, safe=",:|") if self.sweep else ""
        return "&".join(filter(None, (link, swept)))

    def query_at(self, interval: int, **changes: object) -> str:
        """The same at another K, which is written in the user's unit."""
        if self.setting.in_milliseconds:
            return self.query(k=None, interval_ms=time_text(self.setting, interval), **changes)
        return self.query(k=interval, **changes)


def read_state(command: str, query: str, edits: Mapping[str, str | None]) -> State:
    """What cannot be accepted is reported and left out, so that there is always a setting."""
    resolver = Resolver()
    problems: list[str] = []

    def resolve(given: Given) -> Setting:
        return setting_for(command, given, resolver)

    pairs = pairs_in(f"?{query}")
    setting = _salvage(pairs, resolve, problems)
    rejected, designing = [], command == "design"
    of_sweep = {n: t for n, t in edits.items() if n in SWEEP_CONTROLS and command == "sweep"}
    changes: dict[str, Any] = {
        n: t for n, t in edits.items() if n not in (*PAGE_OPTIONS, *of_sweep)
    }
    try:  # Together first, since two edits may be valid only as a pair.
        setting = apply_edits(setting, changes, resolve, designing) if changes else setting
    except ParameterError:
        for name, text in changes.items():
            try:
                setting = apply_edits(setting, {name: text}, resolve, designing)
            except ParameterError as error:
                problems.append(f"{error} So {_shown(name, setting)} keeps its last valid value.")
                rejected.append(name)

    options: dict[str | None, str | None] = {tidy_name(name): text for name, text in pairs[::-1]}
    if PIN in edits:
        options[PIN] = edits[PIN] and pin_text(setting)
    pin, axis = options.get(PIN), edits.get(GAIN_AXIS, options.get(GAIN_AXIS))
    pinned = _pinned(pin, resolver, problems) if pin is not None else None
    if axis not in (None, _ABSOLUTE):
        problems.append(f"The gain axis can only be {quoted(_ABSOLUTE)}, so it shows per cent.")
    trace = setting.parameters.trace if command == "simulate" else None
    series = resolver.series_facts(trace) if trace else None
    absolute, sweep = axis == _ABSOLUTE, None
    if command == "sweep":
        sweep = read_comparison(setting, sweep_options(pairs), of_sweep, problems, rejected)
    return State(
        resolver, setting, series, pinned, absolute, problems[:_MOST_PROBLEMS], rejected, sweep
    )


def pin_text(setting: Setting) -> str:
    """What Explore needs of a setting. The interval is always there, so the text is never empty."""
    values = {name: value for name, value in setting.given.items() if SPECS[name].scope == "all"}
    if not setting.fixes_interval:
        values["k"] = setting.parameters.k
    return query_string(values).replace("=", ":").replace("&", ",")


def _pinned(pin: str, resolver: Resolver, problems: list[str]) -> Setting | None:
    try:
        return resolver.setting(read_values(pairs_between(pin)))
    except ParameterError as error:
        problems.append(f"The pinned setting is left out: {error}")
        return None


def _salvage(
    pairs: list[tuple[str, str]], resolve: Callable[[Given], Setting], problems: list[str]
) -> Setting:
    while True:
        try:
            return resolve(read_values(pairs))
        except ParameterError as error:
            present = {tidy_name(name) for name, _ in pairs}
            synonyms = (other for name in error.names for other in SYNONYMS.get(name, ()))
            suspects = (*error.names, *synonyms, "codebook", "trace")
            culprit = next((name for name in suspects if name in present), None)
            keep = culprit is not None and len(problems) < 40
            problems.append(
                f"{error} The page leaves out {_shown(culprit) if keep else 'the whole link'}."
            )
            pairs = [pair for pair in pairs if keep and tidy_name(pair[0]) != culprit]


def _shown(name: str | None, setting: Setting | None = None) -> str:
    if name in SYNONYMS:  # Its label could name a unit that the user did not use.
        topic = TOPICS[SYNONYMS[name][0]]
        return f"the {terms_for(setting).get(topic, topic)}"
    return name if name in SPECS else quoted(name)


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
