"""The Compare page's controls choose what is swept, and their edits are applied here.

A sweep is a list of options in the URL: the result ``y``, the axes ``x``, ``by`` and ``x2``, and
any cases. Options that are missing get values that suit the link.
"""

import math
from collections.abc import Mapping

from dash import html

from limfb_core.analysis.matching import matching_doppler
from limfb_core.analysis.sweeps.cases import Case
from limfb_core.analysis.sweeps.finders import BEST_INTERVAL, MEETS, SWEPT
from limfb_core.analysis.sweeps.request import COSTS, MOST_LINES, Request
from limfb_core.errors import ParameterError, quoted
from limfb_core.link.csi.shapes import NR_PANELS, panel_name
from limfb_core.parameters.catalogue import combinations_of, has_free_size
from limfb_core.parameters.parsing import PIN, pairs_between, pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting, per_doppler
from limfb_core.parameters.table import DOPPLER, FASTEST, SLOWEST, SPECS, SYNONYMS
from limfb_core.parameters.usage import values_in_effect
from limfb_core.parameters.values import number_text
from limfb_core.standards import wifi

from .blocks import Block, attributes, button, element
from .controls import box_field, caption, group, label, menu_field, option_groups

Options = list[tuple[str, str]]
AXES = ("x", "by", "x2")
LABELS = tuple(f"label_{index}" for index in range(MOST_LINES))
SWEEP_CONTROLS = frozenset(
    {"y", "target", "mix", "against", "add_case", "new_case", "drop_case", "beside_model", *LABELS}
    | {f"{axis}_{part}" for axis in AXES for part in ("name", "values")}
)
NEW_CASE_MENU = "new-case-name"
_RECORDED, _MODELLED = "Your recording", "The model"
USUAL_VALUES = {
    name: spec.swept
    for name, spec in sorted(SPECS.items(), key=lambda item: item[0] not in SYNONYMS)
    if spec.swept is not None
}
"""The menus offer these parameters, starting at these values. Empty ones depend on the link."""


def read_sweep(
    setting: Setting,
    options: Options,
    edits: Mapping[str, str | None],
    problems: list[str],
    refusals: dict[str, str],
) -> Request:
    """Reads a sweep and applies the edits. What is refused is reported and left out."""
    for name, text in edits.items():
        try:
            edited = _edited(_completed(options, setting), name, text and str(text), setting)
            options = list(Request.on(setting.given, _completed(edited, setting)).options)
        except ParameterError as error:
            problems.append(f"{error} So that change is not made.")
            refusals[name] = str(error)
    while True:
        try:
            return Request.on(setting.given, _completed(options, setting))
        except ParameterError as error:
            present = (name for name in error.names if name in dict(options))
            culprit = next(present, None)
            if not options:
                raise
            problems.append(f"{error} The page leaves out {culprit or 'the whole sweep'}.")
            options = [pair for pair in options if culprit and pair[0] != culprit]


def is_built(request: Request, setting: Setting) -> bool:
    """Says whether this sweep is the user's, and not just the one that the link starts with."""
    return set(request.options) != set(_completed([], setting))


def _completed(options: Options, setting: Setting) -> Options:
    """Adds what a sweep lacks. By default it is over speed, with a line for each resolution."""
    named, usual = dict(options), []
    if "x" not in named:
        taken = {SYNONYMS.get(text.partition(":")[0], ("",))[0] for _, text in options}
        free = "delay_ms" if "fdt" in taken else "speed_kmh"
        if setting.recording:
            free = "playback" if "d" in taken else "delay_ms" if setting.in_milliseconds else "d"
        usual.append(("x", _usual_axis("x", free, setting)))
        if not named.keys() & {"by", "case", "x2"}:
            usual.append(("by", _usual_axis("by", resolution_of(setting), setting)))
    if "y" not in named and setting.link.adaptation:
        usual.append(("y", "goodput_mbps"))
    elif "y" not in named and setting.airtime_ms:
        usual.append(("y", "throughput_net"))
    return [*usual, *options]


def resolution_of(setting: Setting) -> str:
    """Names the parameter that sets how finely this report is quantised, or else the period."""
    in_use = (name for name in ("combination", "angle_bits") if name not in setting.unused)
    has_sizes = has_free_size(setting.parameters.codebook) and setting.link.codebook
    period = "k" if setting.recording and not setting.in_milliseconds else "interval_ms"
    return "n" if has_sizes else next(in_use, period)


def _edited(options: Options, name: str, text: str | None, setting: Setting) -> Options:
    """Returns the sweep's options after one edit of the control ``name``."""
    single = {option: value for option, value in options if option != "case"}
    cases = [value for option, value in options if option == "case"]
    option, _, part = name.partition("_")
    if name in ("add_case", "new_case"):
        if not cases and single.get("by") == _usual_axis("by", resolution_of(setting), setting):
            del single["by"]  # The cases take the place of the lines that nobody asked for.
        cases = _with_case(cases, name, text or "", setting)
    elif name == "beside_model" and setting.recording:
        single.pop("by", None)
        cases = [case.text for case in _beside_model(setting)]
    elif name == "drop_case":
        if text in cases:  # A case goes by its text, as its place changes when another is removed.
            cases.remove(text)
    elif name in LABELS:
        if (index := int(part)) < len(cases):
            cases[index] = Case.read(cases[index])._replace(label=(text or "").strip()).text
    elif not text:
        single.pop(option, None)
    elif part == "name":
        # The parameter leaves any other axis that had it. `_completed` refills x if need be.
        single = {o: axis for o, axis in single.items() if not _is_axis_of(axis, text)}
        single[option] = _usual_axis(option, text, setting)
    elif part == "values":
        single[option] = f"{single.get(option, '').partition(':')[0]}:{text}"
    else:
        single[option] = text
    if name == "y":  # The target was in the previous result's unit.
        single.pop("target", None)
    keeps_mix = name == "y" and (text == BEST_INTERVAL or str(text).startswith("recommended."))
    if name in ("y", "x_name", "x2_name") and not keeps_mix:
        single.pop("mix", None)
    if (name == "x2_name" and text) or single.get("against") == single.get("y"):
        single.pop("against", None)
    return [*single.items(), *(("case", case) for case in cases)]


def _with_case(cases: list[str], edit: str, text: str, setting: Setting) -> list[str]:
    """Adds another page's link and its pinned one, or a ``new_case`` such as "rank:2"."""
    if edit == "add_case":
        pairs = pairs_in(f"?{text}")
        links = [pairs]
        for pin in (pairs_between(text) for name, text in pairs if name == PIN):
            if _values_of(read_values(pin)) != _values_of(read_values(pairs)):
                links.insert(0, pin)
        added = list(
            dict.fromkeys(Case.between(setting.given, read_values(each)) for each in links)
        )
    else:
        name, _, value = text.partition(":")
        new = Case(((name, value.strip() or _other_value(name, cases, setting)),))
        resolve(new.applied_to(setting.given))  # A case that cannot exist is refused at once.
        added = [new] if cases else [Case(), new]
    known = [Case.read(case).changes for case in cases]
    if edit == "new_case" and new.changes in known:
        raise ParameterError("The comparison has that case already.", "case")
    return [*cases, *(case.text for case in added if case.changes not in known)]


def _other_value(name: str, cases: list[str], setting: Setting) -> str:
    """Returns a usual value that gives a link which can exist, and is not on show yet."""
    if name not in USUAL_VALUES:
        raise ParameterError(f"A case cannot differ in {quoted(name)}.", "case")
    links = [setting.given, *(Case.read(case).applied_to(setting.given) for case in cases)]
    on_show = [_values_of(link) for link in links]
    for text in _usual_axis("by", name, setting).partition(":")[2].split(","):
        values = _values_of(Case(((name, text),)).applied_to(setting.given))
        if values and values not in on_show:
            return text
    raise ParameterError(f"No usual value of {name} gives another link here, so type one.", "case")


def _values_of(link: Mapping[str, object]) -> dict[str, object] | None:
    try:
        return values_in_effect(resolve(link))
    except ParameterError:
        return None


def _beside_model(setting: Setting) -> list[Case]:
    """Returns the recording and the model's channel as cases, with the same antennas and clock."""
    p, rate = setting.parameters, number_text(setting.sample_rate, 9)
    changes = {"trace": "", "playback": "", "nt": str(p.nt), "nr": str(p.nr), "rate_hz": rate}
    if not p.panel:
        changes["panel"] = ""
    if "bandwidth_mhz" not in setting.given:  # The model would take its own from that clock.
        changes["bandwidth_mhz"] = number_text(setting.bandwidth_hz / 1e6, 9)
    if not setting.given.keys() & DOPPLER:  # Clarke's model then ages as fast as the recording.
        changes["doppler_hz"] = number_text(matching_doppler(setting) * setting.sample_rate, 3)
    needed = ((name, text) for name, text in changes.items() if text or name in setting.given)
    return [Case((), _RECORDED), Case(tuple(needed), _MODELLED)]


def has_model_beside(options: Options) -> bool:
    return ("case", Case((), _RECORDED).text) in options


def with_model_kept_beside(options: Options, before: Setting, after: Setting) -> Options:
    """Matches the model anew if an edit has changed the recording, or drops both if it is gone."""

    def matched(setting: Setting) -> tuple[object, ...]:
        p = setting.parameters
        return p.trace, p.playback, setting.sample_rate, setting.bandwidth_hz

    if matched(before) == matched(after):
        return options
    ours = (f"|{_RECORDED}", f"|{_MODELLED}")
    others = [(name, text) for name, text in options if name != "case" or not text.endswith(ours)]
    if not after.recording:
        of_recording = "playback:", "k:", "d:"  # Those count its samples.
        return [(name, text) for name, text in others if not text.startswith(of_recording)]
    return [*(("case", case.text) for case in _beside_model(after)), *others]


def _is_axis_of(axis: str, name: str) -> bool:
    return axis.partition(":")[0] in SYNONYMS.get(name, (name,)) and ":" in axis


def _usual_axis(option: str, name: str, setting: Setting) -> str:
    p = setting.parameters
    by_link = {
        "combination": tuple(each for each in combinations_of(p) if each % 2 == 0),
        "angle_bits": wifi.resolutions_for(p),
        "panel": [panel_name(panel) for panel in NR_PANELS.get(p.nt, NR_PANELS[8])],
    }
    if name in SYNONYMS:
        return f"{name}:{_usual_times(name, setting, few=option == 'by')}"
    return f"{name}:{USUAL_VALUES.get(name) or ','.join(map(str, by_link.get(name, ())))}"


def _usual_times(name: str, setting: Setting, *, few: bool) -> str:
    """Chooses round speeds or times, from a fresh report to one aged by about a wavelength."""
    p, quantity = setting.parameters, SYNONYMS[name][0]
    if quantity == "fdt":
        unit = per_doppler(p)[name]
        most = min(1.3 * setting.channel_kind.memory / (p.d + p.k), FASTEST)
        last = _round_below(unit * min(max(most, 100 * SLOWEST), FASTEST))
        last = 500 if name == "speed_kmh" and 500 < last < 5000 else last
        first = max(last / 100, 2.5 * _round_below(unit * SLOWEST))
    elif name == "interval_ms" and setting.periods:
        periods = list(setting.periods)
        return ",".join(map(number_text, periods[1::3] if few else periods))
    else:
        unit = 1 if name == quantity else setting.milliseconds(1)
        last = _round_below(unit * min(max(1 / max(p.fdt, SLOWEST), 100), 1e6))
        first = last / 100
        if setting.recording:
            return _recorded_times(unit, setting, is_delay=quantity == "d", few=few)
    if few:
        return ",".join(number_text(value) for value in (last / 50, last / 10, last / 2))
    ends = number_text(first, 3), number_text(last, 3)
    return f"0..{ends[1]}:41" if quantity == "d" else f"{ends[0]}..{ends[1]}:41:log"


def _recorded_times(unit: float, setting: Setting, *, is_delay: bool, few: bool) -> str:
    """Chooses whole numbers of samples, each worth ``unit``, that the recording supports."""
    last = max(setting.longest_delay if is_delay else setting.longest_interval, 1)
    samples = {round(last ** (step / 4 if few else step / 19)) for step in range(3 if few else 20)}
    return ",".join(
        number_text(unit * count, 6) for count in sorted(samples | ({0} if is_delay else set()))
    )


def _round_below(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value) + 1e-9)
    return max(step * decade for step in (1, 2, 5) if step * decade <= value * (1 + 1e-8))


_VALUES = "A list such as 3, 30, 90, or a range such as 1..120. Add :30 for 30 values, and :log."
_AXIS_WORDS = {
    "x": ("Against", "The speed, the [interval] and the delay cost next to nothing to sweep."),
    "by": ("A line for each", "Up to eight lines, counting each case."),
    "x2": ("Map over", "A second parameter. With several lines, the map shows which one wins."),
}
_TARGET = "Drawn as a line, or on a map as a contour. It is in the result’s unit."
_AGAINST = "What each point costs, so that lines are compared at equal cost."
_NEW_CASE = (
    "A case is the link below with one change. For several changes, pin a link in Explore or "
    "Design, and open it in Compare."
)
_NEW_VALUE = "If this is empty, the case takes a usual value that is not on show yet."
_CASE_PARAMETERS = tuple(dict.fromkeys(("codebook", "rank", "users", *USUAL_VALUES)))
_MIX = "How common each value is, as in 3:80%, 30:20%. It prices adapting the period."


def parameter_title(name: str) -> str:
    titles = {"fdt": "Doppler fᴅT", "k": "Report period (samples)", "d": "Delay (samples)"}
    titles["interval_ms"] = "Report period (ms)"
    return titles.get(name) or SPECS[name].label.removesuffix(" ≤").replace("gains", "gain")


def sweep_groups() -> list[Block]:
    topics: dict[str, list[Block]] = {}
    for name, (result, finder) in SWEPT.items():
        if name != MEETS:
            topics.setdefault(finder.topic, []).append(html.Option(result.title, value=name))
    results = option_groups(topics)
    fields = [menu_field("y", "Result", "Any figure of Explore or Design.", results, "full")]
    for axis in AXES:
        titles = {"": "None"} if axis != "x" else {}
        titles |= {name: parameter_title(name) for name in USUAL_VALUES}
        options = [html.Option(title, value=name) for name, title in titles.items()]
        fields += [
            menu_field(f"{axis}_name", *_AXIS_WORDS[axis], options, "first"),
            box_field(f"{axis}_values", "Values", _VALUES),
        ]
    costs = [html.Option(SWEPT[name].quantity.title, value=name) for name in COSTS]
    costs.insert(0, html.Option("The swept values", value=""))
    fields += [
        menu_field("against", "Plot against", _AGAINST, costs, "full"),
        box_field("target", "Mark the level", _TARGET, "none", "first"),
        box_field("mix", "Mix", _MIX, "none", "full"),
    ]
    beside = button("Put the model beside your recording", "edit", "chip", edits="beside_model=yes")
    fields.append(html.Div(beside, className="presets full", **attributes(section="beside-model")))
    cases = map(_case, range(len(LABELS)))
    return [group("Sweep", *fields), group("Cases", *cases, _new_case())]


def _new_case() -> Block:
    """Makes the menu, the box and the button with which assets/comparison.js adds a case."""
    options = [html.Option(parameter_title(name), value=name) for name in _CASE_PARAMETERS]
    box = element("Input", id="new-case-value", placeholder="a usual one", autocomplete="off")
    parts = [
        html.Div([label("New case with", _NEW_CASE, NEW_CASE_MENU),
                  html.Select(options, id=NEW_CASE_MENU)], className="field"),
        html.Div([label("Value", _NEW_VALUE, "new-case-value"),
                  html.Div(box, className="entry")], className="field"),
        button("Add a case", "newCase", "full"),
    ]  # fmt: skip
    return html.Div(parts, className="fields full", **attributes(reason="new_case"))


def _case(index: int) -> Block:
    name, title = LABELS[index], f"Case {index + 1}"
    remove = button("Remove", "removeCase", case=f"case_{index}", aria_label=f"Remove {title}")
    box = box_field(name, title, "Type its label, for the legend and the CSV.", "its label")
    parts = [box, remove, caption(name, "full")]
    return html.Div(parts, className="case full", **attributes(section=f"case-{index}"))
