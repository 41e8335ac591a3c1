"""A page's state is read from its URL's query and the edits that the user has made since.

Whatever cannot be accepted is reported and left out, so that a page always has a link to draw. An
edit can also change other values: a new codebook, for example, drops a rank that it does not
support.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from urllib.parse import urlencode

from limfb_core.analysis.cell.answer import Cell
from limfb_core.analysis.sweeps.request import Request, sweep_options
from limfb_core.errors import ParameterError, listed, quoted
from limfb_core.parameters import resolution
from limfb_core.parameters.catalogue import CHANNELS, REPORTS, has_free_size
from limfb_core.parameters.duplex import is_tdd
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import (
    CHAIN,
    GAIN_AXIS,
    PAGE_OPTIONS,
    PIN,
    pairs_between,
    pairs_in,
    query_string,
    read_values,
    tidy_name,
)
from limfb_core.parameters.resolution import antenna_counts
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import (
    CORRELATIONS,
    DELAY,
    DOPPLER,
    INTERVAL,
    NO_PREDICTION,
    SPECS,
    SYNONYMS,
    Parameters,
)
from limfb_core.parameters.usage import ASKED
from limfb_core.standards import nr
from limfb_core.standards.frames import USUAL_PATTERN

from . import phrases
from .controls import shown_as, time_text, values_of
from .presets import cell_to_start_from
from .sweep import SWEEP_CONTROLS, has_model_beside, read_sweep, with_model_kept_beside
from .wording import TOPICS, terms_for

Given = dict[str, Any]

THIS_LINK = "this"
"""An edit of the pin to this value pins the page's link, with any edits that came before."""

_STRUCTURAL = {
    "codebook",
    "channel",
    "panel",
    "nt",
    "nr",
    "users",
    "rank",
    "pmi",
    "trace",
    "mcs",
    "predictor",
    "history",
}
_RESETTABLE = ("pmi", "rank", "users", "combination", "subbands", "n", "taps", "journey")
"""These return to their defaults if an edit to the link's structure makes them invalid."""
_MOST_PROBLEMS = 5
_ABSOLUTE, _SHOWN = "bps_hz", "shown"


@dataclass(frozen=True, eq=False)
class State:
    """A state holds the link to draw, and the ``problems`` of its query and its edits.

    ``refusals`` gives the cause for each edit that was not made, by the name of its control.
    With ``absolute_gain`` the gain is plotted in b/s/Hz. ``chain_shown`` unfolds the paper's
    figures on a link with an MCS. Only Compare has a ``sweep``. ``note`` names what else the edits
    had to change, and the values named in ``set_by_page`` go again when their cause does.
    """

    setting: Setting
    pinned: Setting | None = None
    absolute_gain: bool = False
    problems: Sequence[str] = ()
    refusals: Mapping[str, str] = field(default_factory=dict)
    sweep: Request | None = None
    chain_shown: bool = False
    note: str = ""
    set_by_page: Sequence[str] = ()

    @property
    def folds_paper(self) -> bool:
        """Whether the paper's gain, chain, outage and compression are left off the page."""
        return bool(self.setting.link.adaptation) and not self.chain_shown

    @property
    def options(self) -> dict[str, str | None]:
        pin = pin_text(self.pinned) if self.pinned else None
        axis = _ABSOLUTE if self.absolute_gain else None
        return {PIN: pin, GAIN_AXIS: axis, CHAIN: _SHOWN if self.chain_shown else None}

    def query(self, **changes: object) -> str:
        """Returns the page's query with ``changes`` made to it. A change to None removes a name."""
        link = query_string({**self.setting.given, **self.options, **changes})
        swept = urlencode(self.sweep.options, safe=",:|") if self.sweep else ""
        return "&".join(filter(None, (link, swept)))

    def query_at(self, interval: int, **changes: object) -> str:
        """Returns the query at another report period, which is written in the user's unit."""
        if self.setting.in_milliseconds:
            return self.query(k=None, interval_ms=time_text(self.setting, interval), **changes)
        return self.query(k=interval, **changes)


def read_state(
    command: str, query: str, edits: Mapping[str, str | None], set_by_page: Collection[str] = ()
) -> State:
    """Reads a query and applies the edits. What is refused is reported and left out."""
    problems: list[str] = []
    resolve: Callable[[Given], Setting] = partial(resolution.resolve, asked=ASKED[command])
    pairs, first_note = pairs_in(f"?{query}"), ""
    if command == "cell":
        resolve = _as_cell
        pairs, first_note = cell_to_start_from(pairs)
    unedited = setting = _salvage(pairs, resolve, problems)
    refusals: dict[str, str] = {}
    edited = partial(
        apply_edits, resolve=resolve, designing=command == "design", set_by_page=set_by_page
    )
    of_sweep = {n: t for n, t in edits.items() if n in SWEEP_CONTROLS and command == "sweep"}
    changes: dict[str, Any] = {
        n: t for n, t in edits.items() if n not in (*PAGE_OPTIONS, *of_sweep)
    }
    lent_timing = [name for name in set_by_page if name in SYNONYMS and name not in changes]
    if "beside_model" in of_sweep:  # The model must share the timing that a recording chose.
        chosen = [names[0] for names in (INTERVAL, DELAY) if not setting.given.keys() & names]
        changes |= {name: str(getattr(setting.parameters, name)) for name in chosen}
        lent_timing += chosen
    elif changes.get("trace", "") is None:
        changes |= dict.fromkeys(lent_timing)
    try:  # The edits are tried together first, since two may be valid only as a pair.
        setting = edited(setting, changes) if changes else setting
    except ParameterError:
        for name, text in changes.items():
            try:
                setting = edited(setting, {name: text})
            except ParameterError as error:
                problems.append(
                    f"{error} So {_name_in_words(name, setting)} keeps its last valid value."
                )
                refusals[name] = str(error)

    options: dict[str | None, str | None] = {tidy_name(name): text for name, text in pairs[::-1]}
    if PIN in edits:
        options[PIN] = pin_text(setting) if edits[PIN] == THIS_LINK else edits[PIN] or None
    pin, axis = options.get(PIN), edits.get(GAIN_AXIS, options.get(GAIN_AXIS))
    pinned = _pinned(pin, problems) if pin is not None else None
    if axis not in (None, _ABSOLUTE):
        problems.append(f"The gain axis can only be {quoted(_ABSOLUTE)}, so it shows per cent.")
    if (chain := edits.get(CHAIN, options.get(CHAIN))) not in (None, _SHOWN):
        problems.append(f"The chain can only be {quoted(_SHOWN)}, so it stays folded away.")
    absolute, sweep = axis == _ABSOLUTE, None
    if command == "sweep":
        swept = sweep_options(pairs)
        if unedited.recording and has_model_beside(swept):
            swept = with_model_kept_beside(swept, unedited, setting)
        sweep = read_sweep(setting, swept, of_sweep, problems, refusals)
    made = changes.keys() - refusals.keys()
    note = _note_on_side_effects(unedited, setting, made, command) if made else first_note
    adds_case = not of_sweep.keys().isdisjoint(("add_case", "new_case"))
    if sweep and adds_case and "by" in options and "by" not in dict(sweep.options):
        note = "The cases take the place of the usual lines. “A line for each” brings those back."
    return State(
        setting,
        pinned,
        absolute,
        problems[:_MOST_PROBLEMS],
        refusals,
        sweep,
        chain_shown=chain == _SHOWN,
        note=note,
        set_by_page=[
            *_set_by_page(unedited, setting, made, set_by_page),
            *(lent_timing if setting.recording else ()),
        ],
    )


def _as_cell(given: Given) -> Setting:
    return Cell(given, Library()).echoed


def _note_on_side_effects(
    before: Setting, after: Setting, edits: Collection[str], command: str
) -> str:
    """Says which other values the edits have changed, as the link or its standard demands."""
    unsaid = {"pilot_interval_ms"} - before.given.keys()  # It otherwise just follows the period.
    if not has_free_size(after.parameters.codebook):
        unsaid.add("n")  # A list's own size is no surprise.
    if command != "design":
        unsaid.update(phrases.REQUIREMENTS, phrases.OUTAGE)
    new, old = phrases.side_effects(before, after, edits, without=unsaid)
    return f"With that change the link now has {new}, in place of {old}." if new else ""


def _set_by_page(
    before: Setting, after: Setting, edits: Collection[str], earlier: Collection[str]
) -> list[str]:
    """Names the values that are in the link only because the Doppler report needs a predictor."""
    is_adopted = not {"predictor", "taps", "history"}.isdisjoint(edits)
    if not after.report_kind.has_parts or is_adopted:
        return []
    is_new = before.parameters.predictor != after.parameters.predictor
    return ["predictor"] if is_new or "predictor" in earlier else []


def pin_text(setting: Setting) -> str:
    """Writes a setting as the value of ``pin``. It always has the period, so is never empty."""
    values = {
        name: value for name, value in setting.given.items() if SPECS[name].is_for("evaluate")
    }
    if not setting.fixes_interval:
        values["k"] = setting.parameters.k
    return query_string(values).replace("=", ":").replace("&", ",")


def _pinned(pin: str, problems: list[str]) -> Setting | None:
    try:
        return resolution.resolve(read_values(pairs_between(pin)))
    except ParameterError as error:
        problems.append(f"The pinned setting is left out: {error}")
        return None


def _salvage(
    pairs: list[tuple[str, str]], resolve: Callable[[Given], Setting], problems: list[str]
) -> Setting:
    """Resolves a query, leaving out one faulty value after another until the rest is valid.

    A limit on several values together is one fault, however many of them have to go.
    """
    faults: dict[object, tuple[str, list[str]]] = {}
    while True:
        try:
            setting = resolve(read_values(pairs))
        except ParameterError as error:
            present = {tidy_name(name) for name, _ in pairs}
            synonyms = (other for name in error.names for other in SYNONYMS.get(name, ()))
            suspects = (*error.names, *synonyms, "codebook", "trace")
            culprit = next((name for name in suspects if name in present), None)
            keep = culprit is not None and len(faults) < 40
            _, left_out = faults.setdefault(tuple(error.names) or error, (str(error), []))
            left_out.append(_name_in_words(culprit) if keep else "the whole link")
            # A recording takes its sample rate and its playback with it.
            dropped = {culprit, *(_outdated_by("trace", None) if culprit == "trace" else ())}
            pairs = [pair for pair in pairs if keep and tidy_name(pair[0]) not in dropped]
        else:
            for cause, names in faults.values():
                ignored = listed(names, most=len(names))
                problems.append(f"{cause} So the page answers as if you had not given {ignored}.")
            return setting


def _name_in_words(name: str | None, setting: Setting | None = None) -> str:
    if name in SYNONYMS:  # Its label could name a unit that the user did not use.
        topic = TOPICS[SYNONYMS[name][0]]
        return f"the {terms_for(setting).get(topic, topic)}"
    if name == "trace":
        return "the recording"
    return name if name in SPECS else quoted(name)


def apply_edits(
    setting: Setting,
    edits: Mapping[str, str | None],
    resolve: Callable[[Given], Setting],
    designing: bool,
    set_by_page: Collection[str] = (),
) -> Setting:
    """Makes all of ``edits`` or raises a `ParameterError`. An edit to None removes a value."""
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
            if name in ("fdt", "k", "d") and not re.search(r"\d", str(text)):
                # It is no number, so refuse it in the unit that its box shows.
                read_values([(shown_as(setting, name, physical=designing), text)])
            given |= read_values(
                [("doppler_hz" if in_hertz else name, text)], given.get("numerology")
            )
    if edits.keys() >= set(CORRELATIONS[:2]):  # One of the buttons takes the menu's place.
        given.pop("correlation", None)
    new_report = REPORTS.get(edits.get("codebook") or "")
    if new_report and new_report.is_sounded and not is_tdd(setting.parameters):
        given |= {"tdd": USUAL_PATTERN} | ({} if setting.is_nr else {"numerology": "nr-30"})
    has_parts = new_report and new_report.has_parts
    if has_parts and not setting.link.receiver.predicts:
        given = {"predictor": "fitted"} | {n: v for n, v in given.items() if n not in NO_PREDICTION}
    elif "codebook" in edits and not has_parts and "predictor" in set(set_by_page) - edits.keys():
        given.pop("predictor", None)
    if edits.keys() & {"codebook", "channel"} and not (edits.keys() & {"nt", "panel"} or on_series):
        implied = Parameters.codebook if "codebook" in edits else setting.parameters.codebook
        _fit_antennas(given, setting.parameters.nt, given.get("codebook", implied))

    edited = _reshaped(given, edits, resolve) if edits.keys() & _STRUCTURAL else resolve(given)
    given = dict(edited.given)
    if held := _held_times(setting, edited, edits, designing):
        kept = {name: value for name, value in given.items() if name not in held}
        edited = resolve(kept | {SYNONYMS[name][1]: time for name, time in held.items()})
    return edited


def _outdated_by(name: str, text: str | None) -> tuple[str, ...]:
    """Names the values that an edit of ``name`` makes meaningless."""
    match name:
        case "nt":
            return ("panel",)
        case "panel":
            return ("nt",)
        case "numerology" if text not in nr.NUMEROLOGIES:
            return "outage_binds", "tdd", "terminals", "uplink_limit"
        case "tdd":
            return ("downlink_share",)
        case "outage" | "numerology":
            return ("outage_binds",)
        case "codebook" if text not in REPORTS:
            return "n", "nt", "rank"
        case "codebook" if not has_free_size(str(text)):
            return ("n",)
        case "trace" if text is None:
            return "playback", "rate_hz"
        case "trace":  # A typed sample rate is that of one recording, or of the model.
            return ("rate_hz",)
        case "predictor":
            return ("taps",)
        case "correlation":
            return CORRELATIONS
        case "aim":
            return "tolerance", "target_mbps", "gain_bps_hz", "throughput_bps_hz"
        case "target_mbps":
            return ("tolerance",)
        case "tolerance":
            return ("target_mbps",)
        case "mcs" if text == Parameters.mcs:
            return "aim", "tolerance", "target_mbps", "overhead", "downlink_share"
        case "throughput_bps_hz":
            return ("gain_bps_hz",)
        case "gain_bps_hz" | "gain":
            return ("throughput_bps_hz",)
    return SYNONYMS.get(name, ())


def _fit_antennas(given: Given, antennas: int, codebook: str) -> None:
    """Keeps the transmit antennas when the report or channel changes, or takes the nearest."""
    report = REPORTS.get(codebook)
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
    """Resolves a link whose structure was edited, without the values that no longer fit it.

    Values that it no longer reads are dropped too, since their controls are hidden.
    """
    try:
        setting = resolve(given)
    except ParameterError as error:
        culprit = next(
            (n for n in error.names if n in _RESETTABLE and n in given.keys() - edits), None
        )
        if culprit is None or "trace" in given:
            raise
        return _reshaped({name: given[name] for name in given if name != culprit}, edits, resolve)
    idle = set() if "trace" in given else (setting.unused & given.keys()) - edits.keys()
    return resolve({name: given[name] for name in given if name not in idle}) if idle else setting


def _held_times(
    before: Setting, after: Setting, edits: Mapping[str, object], designing: bool
) -> dict[str, float]:
    """Returns, in ms, the period ``k`` and delay ``d`` that a new sample rate must not stretch.

    What a box shows as a time stays that time. So do the values that the user gave before a series
    brought its own rate, unless all are shorter than one of its samples: those were surely meant as
    numbers of samples.
    """
    if after.sample_rate == before.sample_rate:
        return {}
    shown = values_of(before)
    times = {
        in_samples: float(shown[in_ms])
        for in_samples, in_ms in (INTERVAL, DELAY)
        if not (edits.keys() & {in_samples, in_ms} or in_ms in before.given)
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
