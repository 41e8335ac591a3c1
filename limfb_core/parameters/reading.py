"""From links, words and Python values to checked parameters, and back to links."""

import difflib
import re
from collections.abc import Mapping, Sequence
from urllib.parse import parse_qsl, urlencode

import numpy as np

from ..errors import ParameterError, quoted
from .kinds import number_text
from .table import SPECS

Pairs = Sequence[tuple[str, object]]

PIN = "pin"
"""The page's pinned setting, written like ``k:40,d:20``. It changes no result."""
_TRACKERS = re.compile(r"utm_.*|mc_[ce]id|fbclid|gclid|msclkid|_hsenc|_hsmi|mkt_tok")
_LONGEST_VALUE = 200


def pairs_in(link: str) -> list[tuple[str, str]]:
    """The names and values in a whole link, or in its query alone."""
    address = link.strip().removeprefix("<").removesuffix(">").partition("#")[0]
    path, mark, query = address.partition("?")
    if not mark and not re.match(r"(https?:)?/", path):
        query = path
    return parse_qsl(query.replace("&amp;", "&"), keep_blank_values=True)


def tidy_name(name: str) -> str | None:
    """A name as the table spells it, or None for one that a mail program added."""
    tidy = name.strip().lower()
    return None if _TRACKERS.fullmatch(tidy) else tidy


def overridden(pairs: Pairs, by: Pairs) -> Pairs:
    """A link's pairs with newer ones in their place. The two ways to give the Doppler are one."""
    names = {tidy_name(name) for name, _ in by}
    if names & {"fdt", "speed_kmh"}:
        names |= {"fdt", "speed_kmh"}
    return [*((name, value) for name, value in pairs if tidy_name(name) not in names), *by]


def read_values(pairs: Pairs) -> dict[str, object]:
    """The given parameters, each checked on its own."""
    values: dict[str, object] = {}
    for written, value in pairs:
        name = tidy_name(written)
        if name is None or name == PIN:
            continue
        if name not in SPECS:
            raise ParameterError(_unknown(name), name)
        if name in values:
            raise ParameterError(f"{name} is given more than once; give it one value.", name)
        text = value_text(value).strip()
        try:
            if len(text) > _LONGEST_VALUE:
                raise ValueError(name)
            values[name] = SPECS[name].kind.read(text.lower())
        except ValueError:
            raise refusal(name, text) from None
    return values


def refusal(name: str, value: object) -> ParameterError:
    shown = quoted(value) if value != "" else "empty"
    return ParameterError(f"{name} must be {SPECS[name].kind.allowed}, not {shown}.", name)


def value_text(value: object) -> str:
    """A value as a link writes it."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return ",".join(map(value_text, value))
    if isinstance(value, float) and np.isfinite(value):
        short = number_text(value)
        return short if float(short) == value else repr(float(value))
    return str(value)


def query_string(values: Mapping[str, object]) -> str:
    """A readable query for the values that are not None, in the table's order."""
    names = [name for name in (*SPECS, PIN) if values.get(name) is not None]
    return urlencode({name: value_text(values[name]) for name in names}, safe=",:")


def _unknown(name: str) -> str:
    close = difflib.get_close_matches(name[:40], SPECS, n=1)
    hint = f"did you mean {close[0]}?" if close else f"the names are {', '.join(SPECS)}."
    return f"{quoted(name)} is not a parameter; {hint}"
