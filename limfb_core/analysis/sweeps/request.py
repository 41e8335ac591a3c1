"""What a sweep asks: a link, the results, one or two axes, and the lines to compare.

An axis is a parameter and the values to try: ``speed_kmh:3,30,90`` or ``speed_kmh:1..120:30:log``.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from limfb_core.errors import ParameterError, listed, quoted
from limfb_core.parameters.parsing import Pairs, as_given, read_values, tidy_name, value_text
from limfb_core.parameters.table import INTERVAL, SPECS, SWEEP_OPTIONS, SYNONYMS, Parameters
from limfb_core.parameters.values import (
    SHARES,
    Count,
    Rank,
    Real,
    Several,
    SlotPattern,
    number_text,
    read_shares,
    split_quantity,
)

from .cases import Case, distinct, labels_of, phrase
from .finders import BEST_INTERVAL, GAIN, PERIOD, PILOTS, SWEPT, read_names

USUAL_RESULTS = "throughput,gain_exact"
TARGETS = {
    "gain_exact": "gain",
    "throughput_gain": "gain_bps_hz",
    "throughput_net": "throughput_bps_hz",
    "goodput_mbps": "target_mbps",
}
"""The parameter of Design that is a target for each of these results."""
COSTS = ("feedback_rate_bps", "rate_as_sent_bps", "report_rate_bps", "uplink_use")
"""The results against which another can be plotted."""
MOST_LINES = 8
_MOST_MIXED = 24
MOST_VALUES = 1000
_USUAL_COUNT = 25
_OF_GOODPUT = {"mcs", "aim", "target_mbps"}
_RANGE = re.compile(r"([^:,]+?)\.\.([^:,]+)(?::\s*(\d{1,9})\s*)?(?::\s*(log|lin|linear)\s*)?")
_ROLES = {"x": "the axis", "x2": "the map", "by": "the lines", "mix": "the shares"}
_FORMS = "a list such as speed_kmh:3,30,90, or a range such as speed_kmh:1..120:30:log"


class Limits(NamedTuple):
    """The most points that only look a gain up, the most others, and the most estimator runs."""

    look_ups: int
    points: int
    runs: int


LIMITS, CLUSTER_LIMITS = Limits(30_000, 4_000, 400), Limits(10**6, 10**6, 50_000)


class Axis(NamedTuple):
    """A swept parameter, with checked ``values`` under the ``name`` that has their unit."""

    name: str
    values: tuple[Any, ...]
    logarithmic: bool = False

    @classmethod
    def read(cls, option: str, text: str, numerology: str | None = None) -> "Axis":
        """Reads a list or a range. An error blames ``option``, which is x, x2, by or mix."""
        name, _, values = (part.strip() for part in text.lower().partition(":"))
        try:
            has_colons = name in SPECS and isinstance(SPECS[name].kind, SlotPattern)
            if not values or (":" in values and not (has_colons or _RANGE.fullmatch(values))):
                raise ParameterError(f"Give {_FORMS}, not {quoted(text)}.")
            if found := _RANGE.fullmatch(values):
                return _range(_listed(name, [found[1], found[2]], numerology), found[3], found[4])
            axis = _listed(name, values.split(","), numerology)
        except ParameterError as error:
            raise ParameterError(f"For {_ROLES[option]} ({option}): {error}", option) from None
        return axis._replace(values=tuple(dict.fromkeys(axis.values)))

    @property
    def shown(self) -> list[Any]:
        """The values as a user gives them: numbers, or words such as "none"."""
        values = (value[0] if isinstance(value, tuple) else value for value in self.values)
        return [as_given(self.name, value) for value in values]

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.shown)

    @property
    def quantity(self) -> tuple[str, ...]:
        """All the parameter names that set this quantity, the model's own first."""
        return SYNONYMS.get(self.name, (self.name,))

    @property
    def is_timing(self) -> bool:
        """Whether this sweeps the speed, K or D, all of whose values are read from one link."""
        return self.name in SYNONYMS

    @property
    def texts(self) -> list[str]:
        return list(map(value_text, self.shown))


class Line(NamedTuple):
    """One curve. ``given`` is its link, less the axes, and ``columns`` tell its rows apart."""

    label: str
    given: dict[str, Any]
    columns: dict[str, Any]


class Mix(NamedTuple):
    """Values of ``x``, each with the share of the time or of the users that have it."""

    axis: Axis
    shares: tuple[float, ...]


@dataclass(frozen=True)
class Request:
    """A checked sweep, with its ``options`` as written, its ``link`` and its results' ``names``.

    A plot may show the first result ``against`` another, in place of the swept values.
    """

    options: tuple[tuple[str, str], ...]
    link: dict[str, Any]
    names: tuple[str, ...]
    axes: tuple[Axis, ...]
    lines: tuple[Line, ...]
    target: float | None = None
    mix: Mix | None = None
    limits: Limits = LIMITS
    against: str | None = None

    @classmethod
    def read(cls, pairs: Pairs, limits: Limits = LIMITS) -> "Request":
        return cls.on(read_values(pairs), sweep_options(pairs), limits)

    @classmethod
    def on(
        cls, link: Mapping[str, Any], options: list[tuple[str, str]], limits: Limits = LIMITS
    ) -> "Request":
        """Returns the sweep on checked parameters. A `ParameterError` blames the bad option."""
        single = _once_each(options)
        if "x" not in single:
            raise ParameterError("A sweep needs x, such as x=speed_kmh:3,30,90.", "x")
        swept: dict[str, Axis] = {
            option: Axis.read(option, single[option], link.get("numerology"))
            for option in ("x", "x2", "by")
            if option in single
        }
        names = read_names(single.get("y", USUAL_RESULTS))
        against = _read_against(single["against"], swept, names) if "against" in single else None
        names = tuple(dict.fromkeys((*names, against))) if against else names
        _check_apart(swept, names)
        fixed = {name for axis in swept.values() for name in axis.quantity}
        by, cases = swept.pop("by", None), [Case.read(t) for n, t in options if n == "case"]
        mix = _read_mix(single["mix"], swept, names, link) if "mix" in single else None
        lines = _lines(link, cases, by, fixed, names)
        target = _target(single.get("target"), names, link)
        axes = tuple(swept.values())
        varied = {name for line in lines for name in line.given} | fixed
        if PERIOD in names and varied & {"taps", "predictor"} and varied & _OF_GOODPUT:
            names = tuple(dict.fromkeys((*names, PILOTS)))  # Design then chooses them too.
        request = cls(tuple(options), dict(link), names, axes, lines, target, mix, limits, against)
        request._check_size()
        return request

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of lines, and the number of values on each axis."""
        return len(self.lines), *(len(axis.values) for axis in self.axes)

    @property
    def only_looks_up(self) -> bool:
        return all(SWEPT[name].finder is GAIN for name in self.names)

    @property
    def overridden(self) -> list[str]:
        """The link's own parameters that the axes or the cases replace on every line."""
        kept = (
            {n for n, value in line.given.items() if self.link.get(n) == value}
            for line in self.lines
        )
        return sorted(self.link.keys() - set().union(*kept))

    def check_runs(self, runs: int) -> None:
        if runs > self.limits.runs:
            raise ParameterError(
                f"This sweep needs {runs:,} links estimated, and the limit is "
                f"{self.limits.runs:,}. Only the speed, the interval and the delay cost nothing, "
                "and behind most predictors not even those.",
                *("x2", "by", "x"),
            )

    def _check_size(self) -> None:
        points, limits = math.prod(self.shape), self.limits
        if points > (most := limits.look_ups if self.only_looks_up else limits.points):
            raise ParameterError(
                f"This sweep has {points:,} points ({' × '.join(map(str, self.shape))}), and the "
                f"limit for these results is {most:,}.",
                *("x2", "x"),
            )
        separate_links = (len(axis.values) for axis in self.axes if not axis.is_timing)
        self.check_runs(len(self.lines) * math.prod(separate_links))


def sweep_options(pairs: Pairs) -> list[tuple[str, str]]:
    tidy = ((tidy_name(name), str(value).strip()) for name, value in pairs)
    return [(name, text) for name, text in tidy if name in SWEEP_OPTIONS]


def _once_each(options: list[tuple[str, str]]) -> dict[str, str]:
    names = [name for name, _ in options if name != "case"]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ParameterError(f"{twice} is given more than once; give it one value.", twice)
    return dict(options)


def _check_apart(swept: Mapping[str, Axis], names: tuple[str, ...]) -> None:
    taken: dict[str, str] = {}
    for option, axis in swept.items():
        if (other := taken.setdefault(axis.quantity[0], option)) != option:
            raise ParameterError(f"{other} and {option} sweep the same thing.", option)
        if axis.name in names:
            raise ParameterError(f"{axis.name} is swept, so it cannot be the result too.", "y")


def _read_against(text: str, swept: Mapping[str, Axis], names: tuple[str, ...]) -> str:
    if (name := text.lower()) not in COSTS or name == names[0]:
        allowed = listed((each for each in COSTS if each != names[0]), "or")
        raise ParameterError(f"against must be {allowed}, not {quoted(text)}.", "against")
    if "x2" in swept:
        raise ParameterError("A map has its own two axes, and so takes no against.", "against")
    return name


def without_chosen_period(link: Mapping[str, Any], results: Sequence[str]) -> dict[str, Any]:
    """Returns a line's link less its period, if Design chooses another for all of these results."""
    may_overrule = not link.keys().isdisjoint(("numerology", "sounding_us", "uplink_mbps"))

    def is_chosen_for(result: str) -> bool:
        is_recommended = result.startswith("recommended.") or result == BEST_INTERVAL
        return result.startswith("cheapest.") or (is_recommended and may_overrule)

    unread = INTERVAL if all(map(is_chosen_for, results)) else ()
    return {name: value for name, value in link.items() if name not in unread}


def _lines(
    link: Mapping[str, Any],
    cases: list[Case],
    by: Axis | None,
    fixed: set[str],
    results: Sequence[str],
) -> tuple[Line, ...]:
    count = max(len(cases), 1) * (len(by.values) if by else 1)
    if count > MOST_LINES:
        raise ParameterError(f"A sweep has at most {MOST_LINES} lines, not {count}.", "by", "case")
    whole = (case.applied_to(link) for case in cases or [Case()])
    links = [{n: v for n, v in changed.items() if n not in fixed} for changed in whole]
    labels = labels_of(cases or [Case()], [without_chosen_period(each, results) for each in links])
    lines = [Line(label, given, {}) for label, given in zip(labels, links, strict=True)]
    if by:
        lines = [
            Line(
                (f"{line.label}, " if len(cases) > 1 else "") + phrase(by.name, value, by.values),
                line.given | {by.name: value},
                {by.name: shown},
            )
            for line in lines
            for value, shown in zip(by.values, by.shown, strict=True)
        ]
    labelled = zip(lines, distinct(line.label for line in lines), strict=True)
    return tuple(line._replace(label=label) for line, label in labelled)


def _target(text: str | None, names: tuple[str, ...], link: Mapping[str, Any]) -> float | None:
    """Returns the level to draw: the one given, or else Design's target for the first result."""
    if text is None:
        aim: Any = {"gain": Parameters.gain, **link}.get(TARGETS.get(names[0], ""))
        return cast(float | None, aim[0] if isinstance(aim, tuple) else aim)
    is_share = SWEPT[names[0]].quantity.unit == "%"
    kind = Real(0, 1, SHARES, word="none") if is_share else Real(-1e15, 1e15, word="none")
    try:
        return kind.read(text.lower())
    except ValueError:
        wanted = kind.allowed if is_share else "a number in the result’s unit, or none"
        raise ParameterError(f"target must be {wanted}, not {quoted(text)}.", "target") from None


def _read_mix(
    text: str, swept: Mapping[str, Axis], names: tuple[str, ...], link: Mapping[str, Any]
) -> Mix:
    if "x2" in swept or not {PERIOD, BEST_INTERVAL} & set(names):
        raise ParameterError(f"A mix needs a curve of {PERIOD} or {BEST_INTERVAL}.", "mix")
    parts = [part.partition(":") for part in text.split(",")]
    try:
        shares = read_shares(share for _, _, share in parts)
    except ValueError:
        shares = []
    if not 0 < len(shares) <= _MOST_MIXED:
        raise ParameterError(
            f"A mix gives up to {_MOST_MIXED} values of x with shares that sum to 100%, such as "
            f"3:80%,30:20%, not {quoted(text)}.",
            "mix",
        )
    values = ",".join(value for value, _, _ in parts)
    axis = Axis.read("mix", f"{swept['x'].name}:{values}", link.get("numerology"))
    if len(axis.values) != len(shares):
        raise ParameterError("A mix gives each value once.", "mix")
    return Mix(axis, tuple(share / sum(shares) for share in shares))


def _listed(name: str, texts: list[str], numerology: str | None) -> Axis:
    _check_count(len(texts))
    if name not in SPECS:
        read_values([(name, "")])
    if name not in SPECS or not SPECS[name].is_for("design"):
        raise ParameterError(f"{quoted(name)} changes no result that can be swept.")
    unit = _unit(texts[-1])  # As in 1,2,4ms.
    read = [
        read_values([(name, f"{text} {unit}" if _unit(text) == "" and unit else text)], numerology)
        for text in texts
    ]
    homes = {home for each in read for home in each}
    if len(homes) > 1:
        raise ParameterError(f"Give every value of {name} in one kind of unit.")
    home = homes.pop()
    return Axis(home, tuple(each[home] for each in read))


def _unit(text: str) -> str | None:
    """Returns the unit after a number, which may be empty, or None if the text is no number."""
    try:
        return split_quantity(text.strip())[1]
    except ValueError:
        return None


def _range(ends: Axis, count: str | None, spacing: str | None) -> Axis:
    """Returns ``count`` values between the two of ``ends``, rounded as the parameter needs."""
    name, kind = ends.name, SPECS[ends.name].kind
    if not (isinstance(kind, Real | Rank | Several) and ends.is_numeric):
        raise ParameterError(f"A range needs two numbers, so list the values of {name}.")
    first, last = ends.shown
    points = int(count or _USUAL_COUNT)
    _check_count(points)
    if points < 2 or first == last:
        raise ParameterError("A range needs two different ends and at least 2 values.")
    logarithmic = spacing == "log" or name == "n"
    if logarithmic and min(first, last) <= 0:
        raise ParameterError("A logarithmic range must lie above zero.")
    spread = (np.geomspace if logarithmic else np.linspace)(first, last, points)
    if name == "n":
        spread = 2 ** np.round(np.log2(spread))
    if isinstance(kind, Count | Rank):
        texts = [str(round(value)) for value in spread.tolist()]
    else:  # Short enough to read in a link, and fine enough to keep the spacing.
        sizes = np.maximum(np.abs(spread[1:]), np.abs(spread[:-1]))
        finest = np.min(np.abs(np.diff(spread)) / sizes)
        digits = min(max(math.ceil(2 - math.log10(max(finest, 1e-15))), 4), 15)
        inner = np.where(np.abs(spread) < 1e-12 * np.abs(spread).max(), 0, spread)[1:-1]
        texts = [repr(first), *(number_text(value, digits) for value in inner), repr(last)]
    try:
        return Axis(name, tuple(dict.fromkeys(_listed(name, texts, None).values)), logarithmic)
    except ParameterError as error:
        raise ParameterError(f"A value inside the range is not allowed: {error}") from None


def _check_count(count: int) -> None:
    if count > MOST_VALUES:
        raise ParameterError(f"A parameter takes at most {MOST_VALUES:,} values, not {count:,}.")
