"""What to ask when a file can be read in more than one way."""

from collections.abc import Iterable, Sequence
from typing import Literal

from ..errors import InputError, quoted

_MOST_LISTED = 12


class AmbiguousFile(InputError):
    """The file loads once ``option`` is given one of ``choices``, which are (value, label)."""

    def __init__(
        self, doubt: str, option: Literal["variable", "axes"], choices: Iterable[tuple[str, str]]
    ) -> None:
        self.doubt = doubt
        self.option = option
        self.choices = tuple(choices)
        offers = [f"{quoted(value, 80)} ({label})" for value, label in self.choices]
        super().__init__(f"{doubt}, so set {option} to {listed(offers, 'or')}.")


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """The items as part of a sentence: "a, b and c"."""
    if len(items) > _MOST_LISTED + 1:
        items = [*items[:_MOST_LISTED], f"{len(items) - _MOST_LISTED} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if items[1:] else "".join(items)


def shape_text(shape: Sequence[int]) -> str:
    """An array's shape as a message shows it: "4×64"."""
    return "×".join(map(str, shape)) or "1"
