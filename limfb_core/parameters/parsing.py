"""Turns URLs, command-line words and Python values into checked parameters, and back into URLs."""

import difflib
import re
from collections.abc import Mapping, Sequence
from urllib.parse import parse_qsl, urlencode

import numpy as np

from limfb_core.errors import ParameterError, quoted

from .catalogue import NUMEROLOGIES
from .table import DELAY, DOPPLER, INTERVAL, SPECS, SWEEP_OPTIONS, SYNONYMS
from .values import (
    FRAME_UNITS,
    Real,
    SlotPattern,
    UnclearValueError,
    WrongUnitError,
    converted,
    number_text,
    split_quantity,
)

Pairs = Sequence[tuple[str, object]]

PIN, GAIN_AXIS, CHAIN = PAGE_OPTIONS = "pin", "gain_axis", "chain"
"""These change only a page's view: a pinned setting, a plot's unit, and the paper's figures."""
_TRACKERS = re.compile(r"utm_.*|mc_[ce]id|fbclid|gclid|msclkid|_hsenc|_hsmi|mkt_tok")
_LONGEST_VALUE = 200
_QUANTITIES = {
    **dict.fromkeys((*INTERVAL, *DELAY), "a time or a number of samples"),
    "fdt": "a speed or a Doppler shift",
    "speed_kmh": "a speed",
}


def pairs_in(link: str) -> list[tuple[str, str]]:
    """Returns the names and values in a whole URL, or in its query alone."""
    address = link.strip().removeprefix("<").removesuffix(">").partition("#")[0]
    path, mark, query = address.partition("?")
    if not mark and not re.match(r"(https?:)?/", path):
        query = path
    return parse_qsl(query.replace("&amp;", "&"), keep_blank_values=True)


def pairs_between(text: str) -> list[tuple[str, str]]:
    """Returns the names and values in text like ``k:40,d:20``, which is one value of a URL."""
    parts = re.split(r",(?!\d)", text)  # Not at a decimal comma, or within a list of gains.
    return [part.partition(":")[::2] for part in parts]


def tidy_name(name: str) -> str | None:
    """Returns a name as `SPECS` spells it, or None for a tracking parameter such as ``utm_id``."""
    tidy = name.strip().lower()
    return None if _TRACKERS.fullmatch(tidy) else tidy


def overridden(pairs: Pairs, by: Pairs) -> Pairs:
    """Returns ``pairs`` with those of ``by`` in their place, whichever unit each is in."""
    names = {tidy_name(name) or "" for name, _ in by}
    names |= {synonym for name in names for synonym in SYNONYMS.get(name, ())}
    if "outage" in names:
        names.add("outage_binds")
    return [*((name, value) for name, value in pairs if tidy_name(name) not in names), *by]


def read_values(pairs: Pairs, numerology: str | None = None) -> dict[str, object]:
    """Returns the given parameters, each checked on its own, or raises a `ParameterError`.

    A value goes under the name that has its unit: ``d=4 ms`` is ``delay_ms=4``. Slots are those of
    the numerology among ``pairs``, or else of ``numerology``.
    """
    texts: dict[str, str] = {}
    for written, value in pairs:
        name = tidy_name(written)
        if name is None or name in PAGE_OPTIONS or name in SWEEP_OPTIONS:
            continue
        if name not in SPECS:
            raise ParameterError(_unknown(name), name)
        if name in texts:
            raise ParameterError(f"{name} is given more than once; give it one value.", name)
        if alias := next((other for other in SYNONYMS.get(name, ()) if other in texts), None):
            raise ParameterError(f"{alias} and {name} set the same thing; give only one.", name)
        texts[name] = value_text(value).strip()
    if "numerology" in texts:
        numerology = str(_read("numerology", texts["numerology"], None)[1])
    return dict(_read(name, text, numerology) for name, text in texts.items())


def _read(name: str, text: str, numerology: str | None) -> tuple[str, object]:
    home, typed = name, text.lower()
    try:
        if len(text) > _LONGEST_VALUE:
            raise ValueError(name)
        if name in SYNONYMS or name == "pilot_interval_ms":
            home, typed = _name_for_unit(name, typed, numerology)
        return home, SPECS[home].kind.read(typed)
    except WrongUnitError as error:
        wanted = _QUANTITIES.get(name) or SPECS[name].kind.allowed
        message = f"{name} must be {wanted}, not {quoted(text)}: {error}."
        raise ParameterError(message, name) from None
    except UnclearValueError as error:
        raise refusal(home, text, f": {error}", name) from None
    except ValueError:
        raise refusal(home, text, "", name) from None


def _name_for_unit(name: str, text: str, numerology: str | None) -> tuple[str, str]:
    """Returns the synonym of ``name`` that takes the unit in ``text``, and the text for it."""
    (number, unit), synonyms = split_quantity(text), SYNONYMS.get(name, (name,))
    if name in DOPPLER[1:]:  # A speed is no frequency, though either can be the Doppler.
        return name, text
    if unit in FRAME_UNITS and name not in DOPPLER:
        if numerology is None:
            raise UnclearValueError("slots and symbols have no length until numerology is set")
        milliseconds = converted(number, unit, NUMEROLOGIES[numerology].units)
        return synonyms[-1], repr(milliseconds)
    kinds = ((other, SPECS[other].kind) for other in synonyms)
    fitting = (other for other, kind in kinds if isinstance(kind, Real) and unit in kind.units)
    return next(fitting, name), text


def refusal(name: str, value: object, why: str = "", written_as: str = "") -> ParameterError:
    """Returns the error that says which values the parameter ``name`` allows."""
    shown = quoted(value) if value != "" else "empty"
    message = f"{name} must be {SPECS[name].kind.allowed}, not {shown}{why}."
    return ParameterError(message, written_as or name)


def as_given(name: str, value: object) -> object:
    """Returns the value, or the word that a user types for it, such as "none" or "perfect"."""
    kind = SPECS[name].kind if name in SPECS else None
    if isinstance(kind, SlotPattern) and value is None:
        return "none"
    is_word = isinstance(kind, Real) and kind.word.isalpha() and value == kind.word_value
    return kind.word if isinstance(kind, Real) and is_word else value


def value_text(value: object) -> str:
    """Returns a value as a URL writes it, with no loss of precision."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return ",".join(map(value_text, value))
    if isinstance(value, float) and np.isfinite(value):
        short = number_text(value)
        return short if float(short) == value else repr(float(value))
    return str(value)


def query_string(values: Mapping[str, object]) -> str:
    """Returns a readable URL query for the values that are not None, in the order of `SPECS`."""
    names = [name for name in (*SPECS, *PAGE_OPTIONS) if values.get(name) is not None]
    return urlencode({name: value_text(as_given(name, values[name])) for name in names}, safe=",:")


def _unknown(name: str) -> str:
    with_unit = [full for full in SPECS if full.startswith(f"{name}_")]
    close = with_unit or difflib.get_close_matches(name[:40], SPECS, n=1)
    hint = f"did you mean {close[0]}?" if close else f"the names are {', '.join(SPECS)}."
    return f"{quoted(name)} is not a parameter; {hint}"
