"""Describes links in sentences: what one has, what several share, and how two differ.

What to say is found by comparing the parameters' values, so nothing that differs can go unnamed.
How to say it is declared with each parameter, but for the few that read better `_TOGETHER`. Every
function takes the names to do ``without``: those that its page does not read, or says elsewhere.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from limfb_core.analysis.design.objectives import objective_of
from limfb_core.errors import counted, listed
from limfb_core.parameters import usage
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, DELAY, DOPPLER, INTERVAL, NO_LIMIT, SPECS, Parameters
from limfb_core.parameters.values import OneOf

from .numbers import percent, plain, with_unit
from .wording import report_name

Names = Collection[str]
Values = Mapping[str, Any]

OUTAGE, COMPRESSION = ("outage", "outage_binds"), ("eps", "w")
REQUIREMENTS = tuple(
    name
    for name, spec in SPECS.items()
    if spec.topic in ("design", "choice", "cell") and name not in OUTAGE
)
OF_SIMULATOR = tuple(name for name, spec in SPECS.items() if spec.topic == "simulate")
NOT_EVALUATED = (*REQUIREMENTS, *OF_SIMULATOR)

_SPOKEN = {name: names[1] for names in (DOPPLER, INTERVAL, DELAY) for name in names}
_AUTO_LIMIT = "highest_rank"  # No parameter, but links with rank=auto can differ in it.
_ALWAYS = (
    *("speed_kmh", "carrier_ghz", "interval_ms", "delay_ms", "trace", "channel", "codebook"),
    *("nt", "nr", "rank", _AUTO_LIMIT, "snr_db", "bandwidth_mhz", "subchannels"),
    *("pilot_snr_db", "mcs"),
)
"""A description begins with these, even if they are at their defaults."""
_ROUGH_DIGITS, _GIVEN_DIGITS, _ALL_DIGITS = 3, 6, 12


def values_in_effect(setting: Setting) -> Values:
    """Returns the parameters' values, and the rank at which any ``rank=auto`` stops."""
    values = usage.values_in_effect(setting)
    is_auto = values.get("rank") == AUTO
    return values | {_AUTO_LIMIT: setting.link.report.rank} if is_auto else values


def spoken_name(name: str) -> str:
    """Returns the name under which a parameter is described. Speeds are in km/h and times in ms."""
    return _SPOKEN.get(name, name)


def assumptions(setting: Setting, *, without: Names = ()) -> str:
    """Lists in a sentence all that is not at its default, except speed, period and delay.

    Perfect pilots flatter a link, so any such sentence names the pilots too.
    """
    values = values_in_effect(setting)
    names = _unusual(values) | ({"snr_db"} if setting.link.adaptation else set())
    unsaid = {*without, *_SPOKEN.values(), *_beside_the_point(setting)}
    if not _phrases(setting, names, unsaid):
        return ""
    return f"With {_listed(setting, names | {'pilot_snr_db'}, unsaid)}."


def describe_link(setting: Setting, *, without: Names = ()) -> str:
    """Describes the link: its main values always, and the others if they are not defaults."""
    return as_sentence(in_common([setting], without=without))


def values_named(setting: Setting, names: Names) -> str:
    """Lists the values of just these parameters."""
    return _listed(setting, names)


def about_axes(
    setting: Setting, pinned: Setting | None = None, *, without: Names = ()
) -> list[str]:
    """Returns what a plot's caption adds: a sample's length, and how any pinned link differs."""
    sentences = []
    if not setting.in_milliseconds:
        sentences.append(f"A sample is {plain(1e6 / setting.sample_rate)} µs.")
    if pinned:
        different = differences(pinned, setting, without=without)
        sentences.append(f"The pinned link has {different or 'the same values'}.")
    return sentences


def in_common(settings: Sequence[Setting], *, without: Names = ()) -> list[str]:
    """Returns a phrase for each value that all of these settings have in common."""
    if not settings:
        return []
    first, varying = settings[0], _varying(settings)
    names = {*_ALWAYS, *_unusual(values_in_effect(first))}
    return _phrases(first, names, {*without, *varying, *_beside_the_point(first)})


def as_sentence(phrases: Sequence[str]) -> str:
    return f"For {listed(phrases, most=len(phrases))}." if phrases else ""


def describe_lines(
    lines: Mapping[str, Sequence[Setting]], *, without: Names = (), in_labels: Names = ()
) -> Iterator[str]:
    """Yields for each line what sets it apart from the others, as its label need not say so.

    A line comes with its settings at the ends of the axes. The labels do say what is ``in_labels``.
    """
    settings = [setting for corners in lines.values() for setting in corners]
    apart = _varying(settings) - set(in_labels)
    everywhere = {n for n in apart if all(n in values_in_effect(each) for each in settings)}
    for label, corners in lines.items():
        if corners:
            first = corners[0]
            names = everywhere | (apart & {*_ALWAYS, *_unusual(values_in_effect(first))})
            if said := _listed(first, names, {*without, *_varying(corners)}):
                yield f"“{label}” has {said}."


def differences(setting: Setting, other: Setting, *, without: Names = ()) -> str:
    """Lists what ``setting`` has that ``other`` has not, or returns "" if they are one link."""
    ours, theirs = values_in_effect(setting), values_in_effect(other)
    # What the other link does not read at all is news only if it would be so anywhere.
    only_ours = {*_ALWAYS, *_unusual(ours)} - theirs.keys()
    return _listed(setting, _changed(ours, theirs) | only_ours, without, unlike=other)


def side_effects(
    before: Setting, after: Setting, edits: Names, *, without: Names = ()
) -> tuple[str, str]:
    """Lists the new and the old values of all that some edits changed besides their own."""
    edited = {name for edit in edits for name in _group_of(spoken_name(edit))}
    names = _changed(values_in_effect(before), values_in_effect(after)) - edited - set(without)
    return _listed(after, names, unlike=before), _listed(before, names, unlike=after)


def requirement(settings: Sequence[Setting]) -> str:
    """Says what Design asks of a period, if it asks anything and the same of all these settings."""
    demands = set(map(_demand, settings))
    demand = demands.pop() if len(demands) == 1 else ""
    return f"A period must {demand}." if demand else ""


def _demand(setting: Setting) -> str:
    demand = objective_of(setting).requirement(setting)
    if not demand or setting.binding_outage == NO_LIMIT:
        return demand
    return f"{demand}, within a feedback outage of {percent(setting.binding_outage)}"


def _changed(ours: Values, theirs: Values) -> set[str]:
    return {name for name in ours.keys() & theirs.keys() if ours[name] != theirs[name]}


def _varying(settings: Sequence[Setting]) -> set[str]:
    """Names what differs among these settings, or is read by only some of them."""
    values = [values_in_effect(setting) for setting in settings]
    varying: set[str] = set()
    for other in values[1:]:
        varying |= _changed(values[0], other) | (values[0].keys() ^ other.keys())
    return varying


def _unusual(values: Values) -> set[str]:
    return {name for name, value in values.items() if value != _usual_values().get(name)}


@cache
def _usual_values() -> Values:
    return vars(Parameters()) | usage.values_in_effect(resolve({}))


def _beside_the_point(setting: Setting) -> set[str]:
    """Names what belongs to the paper's model and changes no Mbit/s, unless the user gave it."""
    is_given = not setting.given.keys().isdisjoint(OUTAGE)
    of_paper = {"subchannels", *(() if is_given else OUTAGE)}
    return of_paper - setting.given.keys() if setting.link.adaptation else set()


def _listed(
    setting: Setting, names: Names, without: Names = (), unlike: Setting | None = None
) -> str:
    phrases = _phrases(setting, names, without, unlike)
    return listed(phrases, most=len(phrases))


def _phrases(
    setting: Setting, names: Names, without: Names = (), unlike: Setting | None = None
) -> list[str]:
    """Returns the phrases for these names. Numbers get the digits to tell them from ``unlike``."""
    values = values_in_effect(setting)
    others = values_in_effect(unlike) if unlike else {}
    phrases = []
    for name in dict.fromkeys((*_ALWAYS, *SPECS)):
        if name not in names or name not in values or name in without:
            continue
        group = _group_of(name)
        if group in _TOGETHER and values.keys().isdisjoint(set(group) & set(without)):
            phrases.append(_TOGETHER[group](setting))
            continue
        digits = _GIVEN_DIGITS if name in setting.given else _ROUGH_DIGITS
        phrase = _phrase(name, values[name], digits)
        if name in others and phrase == _phrase(name, others[name], digits):
            phrase = _phrase(name, values[name], _ALL_DIGITS)
        phrases.append(phrase)
    return list(dict.fromkeys(phrases))


def _phrase(name: str, value: Any, digits: int = _GIVEN_DIGITS) -> str:
    if name == _AUTO_LIMIT:
        return f"at most {counted(value, 'layer')}"
    spec = SPECS[name]
    if value in spec.particular:
        return spec.particular[value]
    template = spec.phrase or f"{spec.label} {{}}"
    if value is None or isinstance(value, str):
        label = spec.kind.label_of(value) if isinstance(spec.kind, OneOf) else ""
        return template.format(label or value or "none")
    several = value if isinstance(value, tuple) else (value,)
    return template.format(
        str(value) if isinstance(value, int) else plain(several[0], digits),
        percent=listed(percent(share, digits) for share in several),
        si=with_unit(several[0], "", digits),
        s="" if value == 1 else "s",
    )


def _channel(setting: Setting) -> str:
    p = setting.parameters
    if setting.recording:
        return f"the recording “{setting.recording.name}” at unit mean power"
    if "delay_spread_ns" in setting.unused:
        return _phrase("channel", p.channel)
    return f"{setting.channel_kind.label} at {plain(p.delay_spread_ns, _GIVEN_DIGITS)} ns"


def _rank(setting: Setting) -> str:
    highest = setting.link.report.rank
    if setting.parameters.rank != AUTO:
        return _phrase("rank", highest)
    if highest == 1:
        return "1 layer as the only rank to choose"
    return f"a rank of up to {highest} chosen at each report"


def _receiver(setting: Setting) -> str:
    p = setting.parameters
    pilots = "SRS" if setting.link.report.sounding else _phrase("pilot_snr_db", p.pilot_snr_db)
    if not setting.link.receiver.predicts:
        return f"{pilots} without prediction"
    return {
        "known": f"{p.taps}-tap prediction from {pilots}",
        "fitted": f"{p.taps}-tap prediction from {pilots}, fitted to the last {p.history}",
        "perfect": "perfect prediction",
    }.get(p.predictor, f"the predictor “{setting.predictor_kind.label}” on {pilots}")


def _outage_limit(setting: Setting) -> str:
    limit = setting.parameters.outage
    if setting.binding_outage == limit:
        return _phrase("outage", limit)
    if limit == Parameters.outage:
        return _phrase("outage", NO_LIMIT)
    return f"{_phrase('outage', limit)} that does not bind"


_TOGETHER: dict[tuple[str, ...], Callable[[Setting], str]] = {
    ("trace", "channel", "delay_spread_ns"): _channel,
    ("codebook", "n", "combination", "n4", "angle_bits", "pmi"): report_name,
    ("nt", "nr"): lambda setting: setting.link.channel.antennas.label,
    ("rank", _AUTO_LIMIT): _rank,
    ("predictor", "taps", "history", "pilot_snr_db"): _receiver,
    OUTAGE: _outage_limit,
}
"""These parameters share one phrase, if all of them may be named."""


def _group_of(name: str) -> tuple[str, ...]:
    return next((group for group in _TOGETHER if name in group), (name,))
