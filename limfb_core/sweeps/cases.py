"""A case is the link with some changes, and perhaps a label: ``users:4,rank:|Four users``."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import ParameterError, quoted
from ..parameters.catalogue import CHANNELS, NUMEROLOGIES, RATE_MODELS, REPORTS
from ..parameters.parsing import as_given, overridden, pairs_between, read_values, value_text
from ..parameters.table import SPECS, SYNONYMS, Parameters

UNCHANGED = "base"
LONGEST_LABEL = 80
_MOST_PHRASES = 3
_LEADING = (
    "trace",
    "codebook",
    "users",
    "rank",
    "channel",
    "n",
    "combination",
    "pmi",
    "panel",
    "nt",
)
_PHRASES = {
    "n": "N = {}",
    "k": "K = {}",
    "d": "D = {}",
    "fdt": "fᴅT = {}",
    "eps": "ε = {}",
    "w": "W = {}",
    "nt": "{} Tx",
    "nr": "{} Rx",
    "speed_kmh": "{} km/h",
    "doppler_hz": "{} Hz",
    "interval_ms": "every {} ms",
    "delay_ms": "{} ms late",
    "snr_db": "SNR {} dB",
    "rank": "rank {}",
    "playback": "playback {}×",
    "pmi": "{}",
    "panel": "{} panel",
    "predictor": "the {} predictor",
    "n4": "N₄ = {}",
    "pilot_interval_ms": "CSI-RS every {} ms",
}


class Case(NamedTuple):
    """A link's ``changes``, as names and texts. An empty text restores a parameter's default."""

    changes: tuple[tuple[str, str], ...] = ()
    label: str = ""

    @classmethod
    def read(cls, text: str) -> "Case":
        changes, _, label = (part.strip() for part in text.partition("|"))
        if len(label) > LONGEST_LABEL or not label.isprintable():
            message = f"A label is one line of up to {LONGEST_LABEL} letters, not {quoted(label)}."
            raise ParameterError(message, "case")
        if changes.lower() in ("", UNCHANGED):
            return cls((), label)
        if ":" not in changes:
            message = f"Write a case as codebook:lte,rank:2|Its label, not {quoted(text)}."
            raise ParameterError(message, "case")
        return cls(tuple((n.strip().lower(), v.strip()) for n, v in pairs_between(changes)), label)

    @classmethod
    def between(cls, link: Mapping[str, Any], other: Mapping[str, Any]) -> "Case":
        """Returns the case that turns the parameters ``link`` into ``other``."""
        replaced = {synonym for name in other for synonym in SYNONYMS.get(name, (name,))}
        changed = {n: _text(n, v) for n, v in other.items() if n not in link or link[n] != v}
        return cls((*changed.items(), *((name, "") for name in link if name not in replaced)))

    @property
    def text(self) -> str:
        changes = ",".join(f"{name}:{value}" for name, value in self.changes) or UNCHANGED
        return f"{changes}|{self.label}" if self.label else changes

    def applied_to(self, link: Mapping[str, Any]) -> dict[str, Any]:
        kept: dict[str, Any] = dict(overridden(list(link.items()), self.changes))
        stated = [(name, value) for name, value in self.changes if value or name not in SPECS]
        try:
            changed = read_values(stated, kept.get("numerology") or None)
        except ParameterError as error:
            raise ParameterError(f"In the case {quoted(self.text)}: {error}", "case") from None
        return {n: v for n, v in kept.items() if n not in dict(self.changes)} | changed


def phrase(name: str, value: object) -> str:
    """Returns a parameter's value in a few words, for a legend."""
    text = _text(name, value)
    if name == "trace":
        return f"Recording {text[:4]}" if value else "The model"
    if name == "users":
        return f"{text} user{'s' * (value != 1)}"
    registries: dict[str, Mapping[str, Any]] = {
        "codebook": REPORTS,
        "channel": CHANNELS,
        "numerology": NUMEROLOGIES,
        "mcs": RATE_MODELS,
    }
    if kind := registries.get(name, {}).get(text):
        return str(kind.label).partition(" (")[0]
    return _PHRASES.get(name, f"{SPECS[name].label} {{}}").format(text)


def labels_of(cases: Sequence[Case], links: Sequence[Mapping[str, Any]]) -> list[str]:
    """Returns each case's own label, or else one that says how its link differs from the others."""
    names = [name for name in dict.fromkeys((*_LEADING, *SPECS)) if _differs(name, links)]

    def made(link: Mapping[str, Any]) -> str:
        usual = (name for name in names if name in link or name in _LEADING[:5] or name == "taps")
        phrases = [phrase(name, link.get(name, getattr(Parameters, name))) for name in usual]
        return ", ".join(phrases[:_MOST_PHRASES]) or "The link as it is"

    return distinct(case.label or made(link) for case, link in zip(cases, links, strict=True))


def distinct(labels: Iterable[str]) -> list[str]:
    """Returns the labels, with a number after each one that repeats another."""
    found: list[str] = []
    for label in labels:
        numbered = (label, *(f"{label} ({count})" for count in range(2, len(found) + 3)))
        found.append(next(each for each in numbered if each not in found))
    return found


def _differs(name: str, links: Sequence[Mapping[str, Any]]) -> bool:
    values = {link.get(name, getattr(Parameters, name)) for link in links}
    return len(values) > 1 or (len(links) == 1 and name == "codebook")


def _text(name: str, value: object) -> str:
    return value_text(as_given(name, value))
