"""The kinds of value that a parameter can take, and how each is read from what people type.

A number may carry a unit. A table of units maps each spelling to its factor.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from limfb_core.errors import listed, quoted
from limfb_core.io import UPLOAD_ID
from limfb_core.standards.frames import Frame, ImpossibleFrameError

Units = Mapping[str, float]
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\d\s.,+-].*)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(?![\d,])", re.ASCII)
# A true minus sign, both micro signs, and the spaces that word processors put before a unit.
_TYPOGRAPHY = str.maketrans("−µμ\u00a0\u202f\u2009", "-uu   ")


def _spellings(*rows: tuple[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in rows for word in words.split()}


def frequencies(in_hz: float) -> Units:
    """Returns the frequency units for a parameter whose own unit is ``in_hz`` hertz."""
    rows = ("hz sps s/s", 1), ("k khz ksps ks/s", 1e3), ("m mhz msps ms/s", 1e6), ("g ghz", 1e9)
    return {word: factor / in_hz for word, factor in _spellings(*rows).items()}


MILLISECONDS = _spellings(("ms msec", 1), ("us usec", 1e-3), ("ns", 1e-6), ("s sec", 1e3))
SECONDS = {word: factor / 1e3 for word, factor in MILLISECONDS.items()}
MICROSECONDS = {word: 1e3 * factor for word, factor in MILLISECONDS.items()}
NANOSECONDS = {word: 1e6 * factor for word, factor in MILLISECONDS.items()}
MEGABITS = _spellings(
    ("mbit/s mbps mb/s", 1), ("kbit/s kbps kb/s", 1e-3), ("gbit/s gbps gb/s", 1e3)
)
SAMPLES = _spellings(("sample samples", 1), ("k", 1e3))
SPEEDS = _spellings(("km/h kmh kph kmph km/hr", 1), ("m/s", 3.6), ("mph", 1.609344))
DOPPLERS = _spellings(("hz", 1), ("k khz", 1e3))
DECIBELS = _spellings(("db", 1))
SHARES = _spellings(("%", 0.01))
EFFICIENCIES = _spellings(("b/s/hz bit/s/hz bits/s/hz bps/hz", 1))

FRAME_UNITS = ("slot", "slots", "subframe", "subframes", "symbol", "symbols")
_KINDS = {
    "a time": {*MILLISECONDS, *FRAME_UNITS},
    "a speed": set(SPEEDS),
    "a frequency": {"hz", "khz", "mhz", "ghz"},
    "a level in decibels": set(DECIBELS),
    "a bit rate": set(MEGABITS),
    "a share": set(SHARES),
}


class UnclearValueError(ValueError):
    """A refused value, whose message says what is wrong beyond its not being allowed."""


class WrongUnitError(ValueError):
    """A value in a unit of the wrong kind, whose message says which kind that unit is."""


def is_unit(word: str) -> bool:
    unit = word.lower().translate(_TYPOGRAPHY)
    return any(unit in words for words in (*_KINDS.values(), SAMPLES, EFFICIENCIES, frequencies(1)))


def split_quantity(text: str) -> tuple[float, str]:
    """Returns the number and any unit in lower-case ``text``, or raises a ValueError."""
    # A URL turns the + of 1e+6 into a space.
    text = re.sub(r"(?<=[\d.]e) (?=\d)", "+", text.translate(_TYPOGRAPHY))
    if grouped := _THOUSANDS.match(text):
        if grouped[0].count(",") == 1 and not text[grouped.end() :].startswith("."):
            whole, decimal = grouped[0].replace(",", ""), grouped[0].replace(",", ".")
            raise UnclearValueError(f"write {whole} or {decimal}, as the comma could mean either")
        text = text.replace(",", "")
    if not (found := _QUANTITY.fullmatch(text.replace(",", ".", 1))):
        raise ValueError(text)
    return float(found[1]), (found[2] or "").replace(" ", "")


def converted(number: float, unit: str, units: Units) -> float:
    """Converts ``number`` from ``unit`` to the one whose factor in ``units`` is 1."""
    if not unit:
        return number
    if unit not in units:
        kind = next((kind for kind, words in _KINDS.items() if unit in words), None)
        raise WrongUnitError(f"that is {kind}" if kind else "that unit does not apply")
    return float(f"{number * units[unit]:.15g}")  # So that 3500 MHz is exactly 3.5 GHz.


class Kind(Protocol):
    """A kind of parameter value, which reads text and can say what it allows."""

    @property
    def allowed(self) -> str:
        """The allowed values, as words that complete the sentence "It must be …"."""

    def read(self, text: str) -> object:
        """Returns the value of trimmed, lower-case ``text``, or raises a ValueError."""


def number_text(value: float, digits: int = 15) -> str:
    """Returns a number as a URL shows it: 0.05, 333, 1e-4, 1e6."""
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
    replaces the range where a later check narrows it. Some numbers may be ``named`` too.
    """

    least: float
    most: float
    units: Units = field(default_factory=dict)
    word: str = ""
    word_value: float | None = None
    described: str = ""
    named: Mapping[str, float] = field(default_factory=dict)

    @property
    def span(self) -> str:
        return f"from {number_text(self.least)} to {number_text(self.most)}"

    @property
    def allowed(self) -> str:
        share = f" (that is, up to {100 * self.most:g}%)" if self.units is SHARES else ""
        words = [self.word] if self.word else list(self.named)
        word = f", or {listed(words, 'or')}" if words else ""
        return self.described or f"a number {self.span}{share}{word}"

    def read(self, text: str) -> float | None:
        if self.word and text == self.word:
            return self.word_value
        if text in self.named:
            return self.named[text]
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
        if value is None or value % 1:
            raise ValueError(text)
        return int(value)


@dataclass(frozen=True)
class CountOrAuto(Count):
    """A `Count` with a ``word`` of its own, which may also be left open as "auto"."""

    @property
    def allowed(self) -> str:
        return f"a whole number {self.span}, {self.word} or auto"

    def read(self, text: str) -> int | None:  # type: ignore[override]
        return None if text == "auto" else super().read(text)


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

    def read(self, text: str) -> str:
        if not re.fullmatch(self.pattern, text, re.ASCII):
            raise ValueError(text)
        return text


@dataclass(frozen=True)
class SlotPattern:
    """A TDD frame, or "none". Its value is the frame as it is usually written."""

    allowed = "a pattern of slots such as DDDSU or DDDDDDDSUU:6:4:4"

    def read(self, text: str) -> str | None:
        try:
            return None if text == "none" else str(Frame.read(text.replace(" ", "")))
        except ImpossibleFrameError as error:
            raise UnclearValueError(str(error)) from None


@dataclass(frozen=True)
class Mix:
    """Up to ``most`` values, each with its share. The value is that text, tidied."""

    each: Real
    example: str
    most: int = 12

    @property
    def allowed(self) -> str:
        return (
            f"up to {self.most} values {self.each.span} with their shares, such as {self.example}"
        )

    def read(self, text: str) -> str:
        return ",".join(f"{number_text(value)}:{share!r}" for value, share in self._parts(text))

    def shares(self, text: str) -> dict[float, float]:
        """Returns each value with its share, in rising order. The shares sum to exactly 1."""
        parts = self._parts(text)
        total = sum(share for _, share in parts)
        return {value: share / total for value, share in sorted(parts)}

    def _parts(self, text: str) -> list[tuple[float, float]]:
        pairs = [part.partition(":") for part in text.split(",")]
        if len(pairs) > self.most or (pairs[1:] and not all(colon for _, colon, _ in pairs)):
            raise ValueError(text)
        values = [self.each.read(value.strip()) or 0.0 for value, _, _ in pairs]
        shares = read_shares([share if colon else "1" for _, colon, share in pairs])
        if len(set(values)) < len(values):
            raise UnclearValueError("a value is given twice")
        return list(zip(values, shares, strict=True))


@dataclass(frozen=True)
class SpeedsInTime:
    """Points of a journey, each a time in seconds with a speed. The value is that text, tidied."""

    seconds: Real
    speeds: Real

    allowed = "seconds with their km/h, such as 0:3,8:3,8.5:30,10:30"

    def read(self, text: str) -> str:
        points = self.points(text)
        return ",".join(f"{number_text(time)}:{number_text(speed)}" for time, speed in points)

    def points(self, text: str) -> list[tuple[float, float]]:
        points = [self._point(part) for part in text.split(",")]
        times = [time for time, _ in points]
        if times[0]:
            raise UnclearValueError("it must begin at 0 seconds")
        if times != sorted(times):
            raise UnclearValueError("its times must not go back")
        if not times[-1]:
            raise UnclearValueError("it needs a second point, at a later time")
        return points

    def _point(self, text: str) -> tuple[float, float]:
        time, colon, speed = (part.strip() for part in text.partition(":"))
        if not colon:
            raise UnclearValueError(f"{quoted(time)} is no time and speed with a colon between")
        return self._number(time, self.seconds, "time"), self._number(speed, self.speeds, "speed")

    @staticmethod
    def _number(text: str, kind: Real, noun: str) -> float:
        try:
            return kind.read(text) or 0.0
        except ValueError:
            raise UnclearValueError(
                f"a {noun} is {kind.allowed}, and {quoted(text)} is not"
            ) from None


def read_shares(texts: Iterable[str]) -> list[float]:
    """Reads the shares of a mix, or raises a ValueError unless they make up a whole."""
    shares = [Real(0, 1, SHARES).read(text.strip()) or 0.0 for text in texts]
    if not all(shares):
        raise UnclearValueError("a share is zero")
    if abs(sum(shares) - 1) >= 0.011:  # Three thirds may be written as 33% each.
        raise UnclearValueError(f"the shares add up to {100 * sum(shares):g}%, and not 100%")
    return shares


@dataclass(frozen=True)
class OneOf:
    """The name of a row in ``table``, or the id of an upload or of what Python has ``lent``."""

    table: Collection[str]
    uploads: bool = False
    lent: bool = False

    @property
    def allowed(self) -> str:
        names = f"one of {', '.join(self.table)}"
        return f"{names}, or an upload's id" if self.uploads else names

    def label_of(self, value: object) -> str:
        """Returns the label of the row with this name, or "" if it has none."""
        row = self.table.get(value) if isinstance(self.table, Mapping) else None
        return str(getattr(row, "label", ""))

    def read(self, text: str) -> str:
        is_id = (self.uploads or self.lent) and re.fullmatch(UPLOAD_ID, text)
        if not (text in self.table or is_id):
            raise ValueError(text)
        return text
