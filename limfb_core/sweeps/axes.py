"""A parameter with the values to try: ``speed_kmh:3,30,90``, or ``speed_kmh:1..120:30:log``."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..errors import ParameterError, quoted
from ..parameters.kinds import Count, Rank, Real, Several, number_text
from ..parameters.parsing import as_given, read_values, value_text
from ..parameters.ranges import SYNONYMS
from ..parameters.table import SPECS
from ..parameters.units import split_quantity

MOST_VALUES = 1000
_USUAL_COUNT = 25
_RANGE = re.compile(r"([^:,]+?)\.\.([^:,]+)(?::\s*(\d{1,9})\s*)?(?::\s*(log|lin|linear)\s*)?")
_ROLES = {"x": "the axis", "x2": "the map", "by": "the lines", "mix": "the shares"}
_FORMS = "a list such as speed_kmh:3,30,90, or a range such as speed_kmh:1..120:30:log"


class Axis(NamedTuple):
    """``values`` are as `read_values` gives them, under the ``name`` that has their unit."""

    name: str
    values: tuple[Any, ...]
    logarithmic: bool = False

    @classmethod
    def read(cls, option: str, text: str, numerology: str | None = None) -> "Axis":
        """A refusal blames ``option``, which is x, x2, by or mix."""
        name, _, values = (part.strip() for part in text.lower().partition(":"))
        try:
            if not values or (":" in values and not _RANGE.fullmatch(values)):
                raise ParameterError(f"Give {_FORMS}, not {quoted(text)}.")
            if found := _RANGE.fullmatch(values):
                return _range(_listed(name, [found[1], found[2]], numerology), found[3], found[4])
            axis = _listed(name, values.split(","), numerology)
        except ParameterError as error:
            raise ParameterError(f"For {_ROLES[option]} ({option}): {error}", option) from None
        return axis._replace(values=tuple(dict.fromkeys(axis.values)))

    @property
    def shown(self) -> list[Any]:
        """As a link gives them: numbers, or words."""
        values = (value[0] if isinstance(value, tuple) else value for value in self.values)
        return [as_given(self.name, value) for value in values]

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.shown)

    @property
    def quantity(self) -> tuple[str, ...]:
        """The names that set the same thing."""
        return SYNONYMS.get(self.name, (self.name,))

    @property
    def is_timing(self) -> bool:
        """Whether it is the speed, K or D, which only read what is estimated for a link."""
        return self.name in SYNONYMS

    @property
    def texts(self) -> list[str]:
        return list(map(value_text, self.shown))


def _listed(name: str, texts: list[str], numerology: str | None) -> Axis:
    _check_count(len(texts))
    if name not in SPECS:
        read_values([(name, "")])
    if name not in SPECS or SPECS[name].scope == "simulate":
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
    """None for a word."""
    try:
        return split_quantity(text.strip())[1]
    except ValueError:
        return None


def _range(ends: Axis, count: str | None, spacing: str | None) -> Axis:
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
        finest = np.min(
            np.abs(np.diff(spread)) / np.maximum(np.abs(spread[1:]), np.abs(spread[:-1]))
        )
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
