"""Finds the time stamps beside a channel, and turns them into seconds."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.numerics.arrays import Floats

from .ambiguity import AmbiguousFile
from .names import STAMP_NAME, may_be_stamps, time_unit
from .spelling import Stated
from .variables import Contents, Variable

_CLOCK_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_LONGEST_STEP = 5  # Nobody samples a fading channel more than this many seconds apart.
_CLOCK_WRAP = 2**32


def find_stamps(
    contents: Contents, channels: Variable, wanted: str | None
) -> tuple[Variable | None, list[str]]:
    """Finds the vector ``wanted``, or stamps in the channel's struct or group, or at the top."""
    vectors = _vectors(contents, channels)
    if wanted:
        for vector in vectors:
            if vector.name.lower() == wanted:
                return vector, []
        there = f"; it has {listed(quoted(each.name) for each in vectors)}" if vectors else ""
        raise InputError(f"The file has no vector {quoted(wanted)} to take the stamps from{there}.")
    folder = re.sub(r"[^./]*$", "", channels.name)
    nearby = [
        (each, each.name.removeprefix(place))
        for place in dict.fromkeys((folder, ""))
        for each in sorted(contents, key=lambda each: each.name != f"{place}t")
        if each.name.startswith(place) and not re.search("[./]", each.name.removeprefix(place))
    ]
    named = [each for each, name in nearby if STAMP_NAME.fullmatch(name)]
    for each in named:
        if isinstance(each, Variable) and each.long_axes == 1:
            return each, []
    notes = [left_out_note(each.name, "it is not a vector of times") for each in named[:1]]
    likely = [
        each
        for each, name in nearby
        if isinstance(each, Variable) and each.long_axes == 1 and may_be_stamps(name)
    ]
    likely.sort(key=lambda each: math.prod(each.shape) not in channels.shape)
    return next(iter(likely), None), notes


def unused_vectors(
    contents: Contents, channels: Variable, stamps: Variable | None, length: int
) -> list[Variable]:
    """Finds the other vectors that have a value for each of so many samples."""
    vectors = _vectors(contents, channels)
    return [each for each in vectors if each is not stamps and math.prod(each.shape) == length]


def _vectors(contents: Contents, channels: Variable) -> list[Variable]:
    variables = (each for each in contents if isinstance(each, Variable))
    return [each for each in variables if each.long_axes == 1 and each is not channels]


def rises_as_time(vector: Variable) -> bool:
    """Tells whether a vector only rises, and does more than count the samples."""
    if vector.dtype.kind == "c":
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(vector.read().ravel().astype(float))
    return bool((steps > 0).all() and np.median(steps) != 1)


def wraps_as_a_clock(times: Floats) -> bool:
    return _unwrapped(times)[1] is not None


def left_out_note(name: str, why: str) -> str:
    return f"The variable {quoted(name)} was left out, as {why}."


def in_seconds(
    stamps: NDArray[Any], name: str, unit: str | None, stated: Stated
) -> tuple[NDArray[Any], list[str]]:
    """Converts time stamps to seconds. If ``unit`` is needed, offers repeat what is ``stated``."""
    if np.iscomplexobj(stamps) or stamps.squeeze().ndim != 1:
        raise InputError("The time stamps must be a vector of real numbers.")
    with np.errstate(all="ignore"):
        times, wrapped_in = _unwrapped(stamps.ravel().astype(float))
        notes = [] if wrapped_in is None else ["Their 32-bit clock was unwrapped."]
        step = float(np.median(np.diff(times)) or (times[-1] - times[0]) / (len(times) - 1))
    unit = unit or time_unit(name) or wrapped_in
    if not unit and math.isfinite(step) and step > _LONGEST_STEP:
        # The unit that puts the samples nearest to a millisecond apart comes first.
        units = sorted(_CLOCK_UNITS, key=lambda u: abs(math.log(step * _CLOCK_UNITS[u] / 1e-3)))
        rates = {u: f"a rate of {1 / (step * _CLOCK_UNITS[u]):.4g} Hz" for u in units}
        offers = [
            (str(stated.with_options(clock=u)), f"{_UNIT_NAMES[u]}: {rates[u]}") for u in units
        ]
        if not STAMP_NAME.fullmatch(re.sub(r".*[./]", "", name)):
            offers.append((str(stated.with_options(clock="none")), "they are no time stamps"))
        doubt = f"The time stamps in {quoted(name)} are {step:.4g} apart, which is hardly seconds"
        raise AmbiguousFile(doubt, "axes", offers)
    unit = unit or "s"
    if unit != "s":  # Subtracting the first stamp keeps a large epoch from costing digits.
        times = (times - times[0]) * _CLOCK_UNITS[unit]
    note = f"The time stamps in {quoted(name)} were read as {_UNIT_NAMES[unit]}."
    return times, [note, *notes]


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
