"""Reads a saved review, which is an HTML file with its data as JSON in one script element.

Only that JSON is read. The HTML around it is never parsed or shown, so a file can run nothing here.
assets/review-file.js writes such files, and docs/review.md describes their format.
"""

import json
import re
from dataclasses import dataclass
from typing import Any, TypeVar

from limfb_core.errors import InputError

from ..shared.recorded import Recorded

Field = TypeVar("Field")

FORMAT = 1
LARGEST_FILE = 64 * 2**20
LONGEST_TITLE, LONGEST_NOTE = 200, 20_000
"""The most letters that the page lets a user type. A file may hold more."""
_DATA_BEGINS = re.compile(rb'<script [^<>]{0,80}id="limfb-review"[^<>]{0,80}>')


@dataclass(frozen=True)
class Item:
    """One ``card`` of a ``page`` for the link ``query``, and its ``figures`` as saved."""

    page: str
    card: str
    query: str
    title: str
    note: str
    figures: Recorded

    @classmethod
    def read(cls, fields: object) -> "Item":
        texts = (_field(fields, name, str) for name in ("page", "card", "query", "title", "note"))
        page, card, query, title, note = texts
        figures = _field(fields, "figures", dict)
        if not all(map(_is_figure, figures.values())):
            raise _damaged("a figure is not a value with its standard error")
        return cls(page, card, query, title, note, figures)


@dataclass(frozen=True)
class Review:
    """A review as it was saved by the release ``version``."""

    version: str
    title: str
    notes: str
    items: list[Item]


def read_review(content: bytes) -> Review:
    if len(content) > LARGEST_FILE:
        raise InputError(f"A review may have at most {LARGEST_FILE // 2**20} MiB.")
    if not (start := _DATA_BEGINS.search(content)):
        raise InputError(
            "This file is not a review. Choose the HTML file that “Save as HTML” made on the "
            "Review page."
        )
    if (end := content.find(b"</script>", start.end())) < 0:
        raise _damaged("it ends too soon")
    try:
        fields = json.loads(content[start.end() : end].decode())
    except (ValueError, RecursionError):
        raise _damaged("its data is not valid JSON") from None
    if (found := _field(fields, "format", int)) != FORMAT:
        raise InputError(
            f"This review is in format {found}, and this release reads only format {FORMAT}. "
            "Open it with the release that saved it, or a later one."
        )
    version, title, notes = (_field(fields, name, str) for name in ("version", "title", "notes"))
    return Review(version, title, notes, list(map(Item.read, _field(fields, "items", list))))


def _field(fields: Any, name: str, kind: type[Field]) -> Field:
    if not (isinstance(fields, dict) and isinstance(value := fields.get(name), kind)):
        raise _damaged(f"“{name}” is missing, or is of the wrong kind")
    return value


def _is_figure(figure: object) -> bool:
    if not (isinstance(figure, list) and len(figure) == 2):
        return False
    value, error = figure
    return _is_number(value) and (error is None or _is_number(error))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _damaged(cause: str) -> InputError:
    return InputError(f"This review is damaged: {cause}.")
