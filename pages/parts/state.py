"""A page's state: its link, with the user's latest edits, and whatever in them was refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from limfb_core.answers import setting_for
from limfb_core.codebooks.families import FAMILIES
from limfb_core.errors import ParameterError, quoted
from limfb_core.library import Library, SeriesFacts
from limfb_core.parameters.kinds import number_text
from limfb_core.parameters.reading import PIN, pairs_in, query_string, read_values, tidy_name
from limfb_core.parameters.setting import FREE_SIZE_FAMILIES, Setting
from limfb_core.parameters.table import SPECS

Given = dict[str, Any]

_MOST_PROBLEMS = 5


@dataclass(frozen=True, eq=False)
class State:
    """``rejected`` names the edits that were not applied, and ``problems`` says why."""

    library: Library
    setting: Setting
    series: SeriesFacts | None
    pinned: Setting | None
    problems: list[str]
    rejected: list[str]

    def query(self, **changes: object) -> str:
        """The link's query, with ``changes``; None removes a name."""
        pin = self.pinned and pin_text(self.pinned)
        return query_string({**self.setting.given, PIN: pin, **changes})


def read_state(command: str, query: str, edits: Mapping[str, str | None]) -> State:
    """What cannot be accepted is reported and left out, so that there is always a setting."""
    library = Library()
    problems: list[str] = []

    def resolve(given: Given) -> Setting:
        return setting_for(command, given, library)

    pairs = pairs_in(f"?{query}")
    setting = _salvage(pairs, resolve, problems)
    rejected = []
    changes: Given = {name: text for name, text in edits.items() if name != PIN}
    if command == "design" and changes.keys() & {"carrier_ghz", "rate_hz"}:
        # There the speed is a requirement, so it must hold even if the link gave it as a Doppler.
        changes = {
            "speed_kmh": setting.given.get("speed_kmh") or number_text(setting.speed_kmh, 4),
            **changes,
        }
    try:  # Together first, since two edits may be valid only as a pair.
        setting = resolve(_edited(setting.given, changes))
    except ParameterError:
        for name, text in changes.items():
            try:
                setting = resolve(_edited(setting.given, {name: text}))
            except ParameterError as error:
                problems.append(f"{error} So {_shown(name)} keeps its last valid value.")
                rejected.append(name)

    pin = next((value for name, value in pairs if tidy_name(name) == PIN), None)
    if PIN in edits:
        pin = edits[PIN] and pin_text(setting)
    pinned = _pinned(pin, library, problems) if pin is not None else None
    trace = setting.parameters.trace if command == "simulate" else None
    series = library.series_facts(trace) if trace else None
    return State(library, setting, series, pinned, problems[:_MOST_PROBLEMS], rejected)


def pin_text(setting: Setting) -> str:
    """What Explore needs of a setting. K is always there, so the text is never empty."""
    shown = setting.echo("evaluate").keys() | {"speed_kmh"}
    values = {name: value for name, value in setting.given.items() if name in shown}
    return query_string({**values, "k": setting.parameters.k}).replace("=", ":").replace("&", ",")


def _pinned(pin: str, library: Library, problems: list[str]) -> Setting | None:
    try:
        return library.setting(read_values([part.partition(":")[::2] for part in pin.split(",")]))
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
            suspects = (*error.names, "codebook", "trace")
            culprit = next((name for name in suspects if name in present), None)
            keep = culprit is not None and len(problems) < 40
            problems.append(
                f"{error} The page leaves out {_shown(culprit) if keep else 'the whole link'}."
            )
            pairs = [pair for pair in pairs if keep and tidy_name(pair[0]) != culprit]


def _shown(name: str | None) -> str:
    return name if name in SPECS else quoted(name)


def _edited(given: Mapping[str, object], edits: Mapping[str, str | None]) -> Given:
    values = dict(given)
    for name, text in edits.items():
        for outdated in (name, *_outdated_by(name, text)):
            if outdated == name or outdated not in edits or name in ("fdt", "speed_kmh"):
                values.pop(outdated, None)
        if text is not None:
            values |= read_values([(name, text)])
    return values


def _outdated_by(name: str, text: str | None) -> tuple[str, ...]:
    """The values that an edit makes meaningless."""
    match name:
        case "fdt":
            return ("speed_kmh",)
        case "speed_kmh":
            return ("fdt",)
        case "nt":
            return ("panel",)
        case "panel":
            return ("nt",)
        case "trace" if text:
            return "nt", "nr"
        case "codebook" if text in FREE_SIZE_FAMILIES:
            return ("panel",)
        case "codebook":
            return ("panel", "n") if text in FAMILIES else ("panel", "n", "nt")
    return ()
