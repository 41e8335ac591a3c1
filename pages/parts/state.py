"""A page's state: its link, with the user's latest edits, and whatever in them was refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from limfb_core.errors import ParameterError, quoted
from limfb_core.interface.dispatch import setting_for
from limfb_core.interface.resolver import Resolver
from limfb_core.interface.series_setting import SeriesFacts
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
from limfb_core.parameters.ranges import SYNONYMS
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import SPECS
from limfb_core.sweeps.request import Request, sweep_options

from .comparison import SWEEP_CONTROLS, read_comparison
from .edits import Given, apply_edits
from .quantities import time_text
from .wording import TOPICS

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
                problems.append(f"{error} So {_shown(name)} keeps its last valid value.")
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


def _shown(name: str | None) -> str:
    if name in SYNONYMS:  # Its label could name a unit that the user did not use.
        return f"the {TOPICS[SYNONYMS[name][0]]}"
    return name if name in SPECS else quoted(name)
