"""The kinds of value that a parameter can take, and how each is read from what people type."""

import re
from dataclasses import dataclass
from typing import Protocol

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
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
    """A number in a closed range. ``word``, if there is one, stands for None."""

    least: float
    most: float
    word: str = ""

    @property
    def span(self) -> str:
        return f"from {number_text(self.least)} to {number_text(self.most)}"

    @property
    def allowed(self) -> str:
        return f"a number {self.span}" + (f", or {self.word}" if self.word else "")

    def read(self, text: str) -> float | None:
        if self.word and text == self.word:
            return None
        # Word processors give a true minus sign, and a link turns the + of 1e+6 into a space.
        text = text.replace("−", "-").replace("e ", "e+")
        if not (_NUMBER.fullmatch(text) and self.least <= float(text) <= self.most):
            raise ValueError(text)
        return float(text) + 0.0  # Never −0.


@dataclass(frozen=True)
class Count(Real):
    """A whole number. ``described`` replaces the range where a later check narrows it."""

    described: str = ""

    @property
    def allowed(self) -> str:
        return self.described or f"a whole number {self.span}"

    def read(self, text: str) -> int:
        value = super().read(text)
        if value is None or not value.is_integer():
            raise ValueError(text)
        return int(value)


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
        return tuple(self.each.read(part.strip()) for part in text.split(","))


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
