"""The kinds of value that a parameter can take, and how each is read from what people type."""

import re
from dataclasses import dataclass, field
from typing import Protocol

from .units import SHARES, UnclearValueError, Units, converted, split_quantity

UPLOAD_ID = "[0-9a-f]{16}"


class Kind(Protocol):
    @property
    def allowed(self) -> str:
        """Completes the sentence "It must be …"."""

    def read(self, text: str) -> object:
        """The value of trimmed, lower-case ``text``; a ValueError if it is not allowed."""


def number_text(value: float, digits: int = 15) -> str:
    """A number as a link shows it: 0.05, 333, 1e-4, 1e6."""
    rounded = float(f"{value:.{digits}g}")
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    compact = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    plain = f"{rounded:.15g}"
    is_long = abs(rounded) >= 1e6 and len(compact) < len(plain)
    return compact if is_long or 0 < abs(rounded) < 0.01 else plain


@dataclass(frozen=True)
class Real:
    """A number in a closed range, bare or in one of ``units``.

    ``word``, if there is one, is also allowed, and stands for ``word_value``. ``described``
    replaces the range where a later check narrows it.
    """

    least: float
    most: float
    units: Units = field(default_factory=dict)
    word: str = ""
    word_value: float | None = None
    described: str = ""

    @property
    def span(self) -> str:
        return f"from {number_text(self.least)} to {number_text(self.most)}"

    @property
    def allowed(self) -> str:
        share = f" (that is, up to {100 * self.most:g}%)" if self.units is SHARES else ""
        return self.described or f"a number {self.span}{share}" + f", or {self.word}" * bool(
            self.word
        )

    def read(self, text: str) -> float | None:
        if self.word and text == self.word:
            return self.word_value
        value = converted(*split_quantity(text), self.units) + 0.0  # Never −0.
        if not (self.least <= value <= self.most or value == self.word_value == 0):
            raise ValueError(text)
        return value


@dataclass(frozen=True)
class Count(Real):
    @property
    def allowed(self) -> str:
        return self.described or f"a whole number {self.span}"

    def read(self, text: str) -> int:
        value = super().read(text)
        if value is None or not value.is_integer():
            raise ValueError(text)
        return int(value)


@dataclass(frozen=True)
class Rank:
    """A whole number in a closed range, or ``word``."""

    least: int
    most: int
    word: str

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.least} to {self.most}, or {self.word}"

    def read(self, text: str) -> int | str:
        return text if text == self.word else Count(self.least, self.most).read(text)


@dataclass(frozen=True)
class Several:
    """Up to ``most`` numbers with commas between them."""

    each: Real
    most: int

    @property
    def allowed(self) -> str:
        return f"{self.each.allowed}, or up to {self.most} of them with commas between"

    def read(self, text: str) -> tuple[float | None, ...]:
        if text.count(",") >= self.most:
            raise ValueError(text)
        parts = [part.strip() for part in text.split(",")]
        if "0" in parts[:-1]:
            raise UnclearValueError("a comma separates values here, so write decimals with a point")
        return tuple(map(self.each.read, parts))


@dataclass(frozen=True)
class Word:
    """Text that matches a regular expression."""

    pattern: str
    allowed: str

    @classmethod
    def among(cls, *words: str) -> "Word":
        return cls("|".join(words), f"one of {', '.join(words)}")

    def read(self, text: str) -> str:
        if not re.fullmatch(self.pattern, text, re.ASCII):
            raise ValueError(text)
        return text
