"""Finds the time stamps beside a channel, and turns them into seconds."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, quoted
from limfb_core.numerics.arrays import Floats

from .ambiguity import AmbiguousFile
from .variables import STAMP_NAME, Contents, Variable

_CLOCK_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_LONGEST_STEP = 5  # Nobody samples a fading channel more than this many seconds apart.
_CLOCK_WRAP = 2**32


def find_stamps(contents: Contents, beside: str) -> tuple[Variable | None, list[str]]:
    """Finds time stamps in the struct or group of the variable ``beside``, or else at the top."""
    folder = re.sub(r"[^./]*$", "", beside)
    named = [
        each
        for place in dict.fromkeys((folder, ""))
        for each in sorted(contents, key=lambda each: each.name != f"{place}t")
        if each.name.startswith(place) and STAMP_NAME.fullmatch(each.name[len(place) :])
    ]
    for each in named:
        if isinstance(each, Variable) and each.long_axes == 1:
            return each, []
    return None, [left_out_note(each.name, "it is not a vector of times") for each in named[:1]]


def left_out_note(name: str, why: str) -> str:
    return f"The variable {quoted(name)} was left out, as {why}."


def in_seconds(
    stamps: NDArray[Any], name: str, unit: str | None, axes: str
) -> tuple[NDArray[Any], list[str]]:
    """Converts time stamps to seconds. If ``unit`` is needed, each offer repeats ``axes``."""
    if np.iscomplexobj(stamps) or stamps.squeeze().ndim != 1:
        raise InputError("The time stamps must be a vector of real numbers.")
    with np.errstate(all="ignore"):
        times, wrapped_in = _unwrapped(stamps.ravel().astype(float))
        notes = [] if wrapped_in is None else ["Their 32-bit clock was unwrapped."]
        step = float(np.median(np.diff(times)) or (times[-1] - times[0]) / (len(times) - 1))
    unit = unit or _unit_in_name(name) or wrapped_in
    if not unit and math.isfinite(step) and step > _LONGEST_STEP:
        # The unit that puts the samples nearest to a millisecond apart comes first.
        units = sorted(_CLOCK_UNITS, key=lambda u: abs(math.log(step * _CLOCK_UNITS[u] / 1e-3)))
        rates = {u: f"a rate of {1 / (step * _CLOCK_UNITS[u]):.4g} Hz" for u in units}
        offers = [(f"{axes},clock={u}", f"{_UNIT_NAMES[u]}: {rates[u]}") for u in units]
        doubt = f"The time stamps in {quoted(name)} are {step:.4g} apart, which is hardly seconds"
        raise AmbiguousFile(doubt, "axes", offers)
    unit = unit or "s"
    if unit != "s":  # Subtracting the first stamp keeps a large epoch from costing digits.
        times = (times - times[0]) * _CLOCK_UNITS[unit]
    note = f"The time stamps in {quoted(name)} were read as {_UNIT_NAMES[unit]}."
    return times, [note, *notes]


def _unit_in_name(name: str) -> str | None:
    """Gives the unit that a name such as run.t_ms ends in. Intel's timestamp_low counts µs."""
    named = STAMP_NAME.fullmatch(re.sub(r".*[./]", "", name))
    if not (named and named[1]):
        return None
    suffix = named[1].lower()
    return {"low": "us", "sec": "s"}.get(suffix, suffix)


def _unwrapped(times: Floats) -> tuple[Floats, str | None]:
    """Undoes the wraps of a 32-bit clock, and gives the unit that they show.

    That is "" if the clock counts raw ticks of any unit, and None if it does not wrap.
    A clock of microseconds that was turned into ms or seconds jumps back by nearly all its period.
    """
    steps = np.diff(times)
    wraps = steps < -_CLOCK_WRAP / 2
    if wraps.any() and times.min() >= 0 and times.max() < _CLOCK_WRAP:
        return times + _CLOCK_WRAP * np.r_[0, np.cumsum(wraps)], ""
    for unit in ("us", "ms", "s"):
        period, wraps = _CLOCK_WRAP * 1e-6 / _CLOCK_UNITS[unit], steps < 0
        # Every step back must be 90 to 100% of the period.
        if wraps.any() and (np.abs(steps[wraps] / period + 0.95) <= 0.0500001).all():
            return times + period * np.r_[0, np.cumsum(wraps)], unit
    return times, None
