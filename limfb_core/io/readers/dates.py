"""Reads a column of dates and times of day, such as 2024-05-06 11:59:59.020, as seconds."""

import contextlib
import re
from datetime import date

import numpy as np

from limfb_core.errors import InputError, quoted
from limfb_core.numerics.arrays import Floats

_DAY = r"\d{1,4}(?:[-/.]\d{1,2}[-/.]|[-/. ][A-Za-z]{3,9}[-/. ])\d{1,4}"
_MOMENT = re.compile(
    rf"(?:(?P<day>{_DAY})[T _])?(?P<hour>\d\d?):(?P<minute>[0-5]\d):(?P<second>[0-6]\d)"
    r"(?:[.,](?P<fraction>\d{1,12}))? ?(?P<half>[AP]M)? ?"
    r"(?:Z|UTC|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.I,
)
_DAY_AND_TIME = re.compile(rf"(?<![\d.])({_DAY}) (?=\d\d?:\d\d:)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SECONDS_A_DAY = 86_400


def with_dates_closed_up(line: str) -> str:
    """Joins a date to its time of day, so that the space between them separates no cells."""
    return _DAY_AND_TIME.sub(r"\1T", line) if ":" in line else line


def is_moment(cell: str) -> bool:
    return _MOMENT.fullmatch(cell) is not None


def is_day(cell: str) -> bool:
    """Tells whether a cell is a date alone, which needs a year to differ from a bad number."""
    return bool(re.fullmatch(_DAY, cell) and re.search(r"^(19|20)\d\d\D|\D(19|20)\d\d$", cell))


def seconds_of(cells: dict[int, str]) -> Floats:
    """Returns the seconds since the earliest moment. ``cells`` are keyed by their line."""
    moments: list[re.Match[str]] = []
    for line, cell in cells.items():
        moment = _MOMENT.fullmatch(cell)
        if moment is None or (moments and bool(moment["day"]) != bool(moments[0]["day"])):
            raise InputError(f"On line {line}, {quoted(cell)} is not a time like those above it.")
        moments.append(moment)
    seconds = np.array([_whole_seconds(moment) for moment in moments])
    if moments[0]["day"]:
        day_numbers = _day_numbers({moment["day"] for moment in moments})
        days = np.array([day_numbers[moment["day"]] for moment in moments])
    else:  # A recording lasts under half a day, so a larger step crosses midnight.
        days = np.round((seconds[0] - seconds) / _SECONDS_A_DAY).astype(int)
    seconds += _SECONDS_A_DAY * days
    # The fractions are added last, so that the large count of seconds costs them no digits.
    fractions = np.array([float(f"0.{moment['fraction'] or 0}") for moment in moments])
    elapsed = seconds - seconds.min() + fractions
    return np.asarray(elapsed - elapsed.min())


def _whole_seconds(moment: re.Match[str]) -> int:
    hour = int(moment["hour"])
    if moment["half"]:
        hour = hour % 12 + (12 if moment["half"].upper() == "PM" else 0)
    zone = 60 * int(moment["zone_hours"] or 0) + int(moment["zone_minutes"] or 0)
    minutes = 60 * hour + int(moment["minute"]) + (zone if moment["sign"] == "-" else -zone)
    return 60 * minutes + int(moment["second"])


def _day_numbers(days: set[str]) -> dict[str, int]:
    """Numbers the days. Only their differences count, so 05/06 is read as keeps them closest."""
    readings = []
    for order in ("ymd", "dmy", "mdy"):
        with contextlib.suppress(ValueError):
            readings.append({day: _day_number(day, order) for day in days})
    if not readings:
        raise InputError(f"The dates, such as {quoted(max(days))}, are not all in the calendar.")
    return min(readings, key=lambda numbers: max(numbers.values()) - min(numbers.values()))


def _day_number(day: str, order: str) -> int:
    fields = dict(zip(order, re.split("[-/. ]", day.lower()), strict=True))
    month = _MONTHS.index(fields["m"][:3]) + 1 if fields["m"].isalpha() else int(fields["m"])
    year = int(fields["y"]) + (2000 if len(fields["y"]) < 3 else 0)
    return date(year, month, int(fields["d"])).toordinal()
