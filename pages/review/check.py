"""Compares a saved review's figures with those that this release computes."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from limfb_core import __version__
from limfb_core.errors import InputError, counted, quoted

from ..shared.recorded import Recorded
from .excerpt import excerpt_of
from .file import Item, Review

_ERRORS = 3  # A figure has moved if it is off by so many combined standard errors,
_SHARE = 0.005  # or by this share where no standard error is known.
_ROUNDING = 1e-6  # Processors may differ in the last digits.
_MOST_LISTED = 10


@dataclass(frozen=True)
class Move:
    """A figure's ``saved`` value and the one ``now``, each with its standard error or None."""

    name: str
    saved: list[float | None]
    now: list[float | None] | None

    def __str__(self) -> str:
        now = f"is now {_text(self.now)}" if self.now else "is no longer computed"
        return f"{quoted(self.name, 100)} was {_text(self.saved)}, and {now}."


@dataclass(frozen=True)
class Check:
    """Of an item's so many ``figures``, those that have ``moved``, or why it has none now."""

    figures: int
    moved: list[Move]
    error: str | None = None

    @classmethod
    def of(cls, saved: Recorded, now: Recorded) -> "Check":
        moves = (Move(name, figure, now.get(name)) for name, figure in saved.items())
        return cls(len(saved), [move for move in moves if _has_moved(move)])

    @property
    def holds(self) -> bool:
        return not (self.moved or self.error)

    def sentences(self) -> list[str]:
        """Gives the verdict, and then the first few figures that have moved."""
        if self.error:
            return [f"It cannot be computed. {self.error}"]
        if not self.moved:
            return [f"None of its {counted(self.figures, 'figure')} has moved."]
        verb = "has" if len(self.moved) == 1 else "have"
        verdict = f"{len(self.moved)} of its {counted(self.figures, 'figure')} {verb} moved."
        unlisted = len(self.moved) - _MOST_LISTED
        ending = [f"So have {unlisted} more."] if unlisted > 0 else []
        return [verdict, *map(str, self.moved[:_MOST_LISTED]), *ending]


def checked(item: Item) -> Check:
    """Computes an item anew."""
    try:
        return Check.of(item.figures, excerpt_of(item.page, item.card, item.query).figures)
    except InputError as error:
        return Check(len(item.figures), [], str(error))


def as_text(review: Review, checks: list[Check]) -> str:
    lines = [
        f"The review {quoted(review.title, 200)} was saved with limfb "
        f"{quoted(review.version)[1:-1]}, and is computed with {__version__}.",
        "",
    ]
    for number, (item, check) in enumerate(zip(review.items, checks, strict=True), 1):
        verdict, *moves = check.sentences()
        lines += [f"{number}. {quoted(item.title, 200)}: {verdict}", *(f"   {m}" for m in moves)]
    failing = sum(not check.holds for check in checks)
    summary = f"Items that no longer hold as saved: {failing} of {len(checks)}."
    return "\n".join([*lines, "", summary if failing else "Every figure holds, within its errors."])


def as_fields(review: Review, checks: list[Check]) -> dict[str, Any]:
    items = [
        {name: getattr(item, name) for name in ("title", "page", "card", "query")} | asdict(check)
        for item, check in zip(review.items, checks, strict=True)
    ]
    head = {"title": review.title, "saved_version": review.version}
    holds = all(check.holds for check in checks)
    return head | {"holds": holds, "items": items, "version": __version__}


def _has_moved(move: Move) -> bool:
    if move.now is None:
        return True
    (saved, saved_error), (now, error) = (
        [part or 0.0 for part in f] for f in (move.saved, move.now)
    )
    size = max(abs(saved), abs(now))
    allowed = _ERRORS * math.hypot(saved_error, error) or _SHARE * size
    return abs(now - saved) > allowed + _ROUNDING * max(size, 1)


def _text(figure: list[float | None]) -> str:
    value, error = figure
    return f"{value:.5g} ± {error:.2g}" if error else f"{value:.5g}"
