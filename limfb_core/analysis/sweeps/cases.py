"""A case is the link with some changes, and perhaps a label: ``users:4,rank:|Four users``."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from limfb_core.errors import ParameterError, counted, quoted
from limfb_core.parameters.defaults import with_defaults
from limfb_core.parameters.library import UPLOADED, upload_name
from limfb_core.parameters.parsing import (
    as_given,
    overridden,
    pairs_between,
    read_values,
    value_text,
)
from limfb_core.parameters.table import SPECS, SYNONYMS
from limfb_core.parameters.values import OneOf

UNCHANGED = "base"
LONGEST_LABEL = 80
_USUAL_PHRASES = 3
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
_NAMED_AT_DEFAULT = ("trace", "codebook", "users", "rank", "channel", "taps")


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


def phrase(name: str, value: object, among: Iterable[object] = ()) -> str:
    """Returns a parameter's value in a few words, for a legend that has those ``among`` too."""
    text = _text(name, value)
    if name in UPLOADED and (called := upload_name(text)):
        namesakes = {other for other in map(str, among) if upload_name(other) == called}
        return f"{called} ({text[:4]})" if namesakes - {text} else called
    if name == "trace":
        return f"Recording {text[:4]}" if value else "The model"
    if name == "users":
        return counted(int(text), "user")
    spec = SPECS[name]
    if spec.legend:
        return spec.legend.format(text)
    label = spec.kind.label_of(value) if isinstance(spec.kind, OneOf) else ""
    return label.partition(" (")[0] or f"{spec.label} {text}"


def labels_of(cases: Sequence[Case], links: Sequence[Mapping[str, Any]]) -> list[str]:
    """Returns each case's own label, or else one that says how its link differs from the others.

    A legend has little room, so that one has the first few differences, or as many as set it apart.
    """
    implied = [vars(with_defaults(link)) | dict(link) for link in links]
    names = [
        name
        for name in dict.fromkeys((*_LEADING, *SPECS))
        if any(name in link for link in links) and len({values[name] for values in implied}) > 1
    ]
    if len(links) == 1:
        names = ["codebook"]
    described = [
        [
            phrase(name, values[name], [each[name] for each in implied])
            for name in names
            if name in link or name in _NAMED_AT_DEFAULT
        ]
        for link, values in zip(links, implied, strict=True)
    ]

    def made(phrases: list[str]) -> str:
        others, count = [other for other in described if other != phrases], _USUAL_PHRASES
        while any(other[:count] == phrases[:count] for other in others):
            count += 1
        return ", ".join(phrases[:count]) or "The link as it is"

    pairs = zip(cases, described, strict=True)
    return distinct(case.label or made(phrases) for case, phrases in pairs)


def distinct(labels: Iterable[str]) -> list[str]:
    """Returns the labels, with a number after each one that repeats another."""
    found: list[str] = []
    for label in labels:
        numbered = (label, *(f"{label} ({count})" for count in range(2, len(found) + 3)))
        found.append(next(each for each in numbered if each not in found))
    return found


def _text(name: str, value: object) -> str:
    return value_text(as_given(name, value))
