"""Parses the text of the ``axes`` option, with which a user says what a file holds.

Its items name the array's axes in order (or a tool's layout), pick indices, and set options:
``time,part:2-angle:16-path,path=0,offset=0.5``. layouts.py applies the axes to a shape.
"""

import cmath
import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from limfb_core.errors import InputError, listed, quoted

DEFAULT_AXES = "time,rx,tx"
LAYOUTS = {
    "default": DEFAULT_AXES,
    "subcarriers": "time,subcarrier,rx,tx",
    "csiread": "time,subcarrier,rx,tx",
    "sionna": "batch,receiver,rx,transmitter,tx,time,subcarrier",
    "sionna-cir": "batch,receiver,rx,transmitter,tx,path,time",
    "sionna-rt": "receiver,rx,transmitter,tx,time,subcarrier",
    "sionna-rt-cir": "receiver,rx,transmitter,tx,path,time",
    "quadriga": "rx,tx,path,time",
    "quadriga-fr": "rx,tx,subcarrier,time",
    "matlab": "time,path,tx,rx",
    "matlab-grid": "subcarrier,time,rx,tx",
    "deepmimo": "user,rx,tx,subcarrier,time",
    "deepmimo-paths": "user,rx,tx,path,time",
    "deepmimo-scenes": "time,user,rx,tx,subcarrier",
    "intel": "time,tx,rx,subcarrier",
}
ALL = -1
"""This pick keeps a whole axis of subcarriers, users or drops."""
TIMES = ("frame", "slot", "time", "symbol")
"""The axes that join into time, from the slowest to the fastest."""
PAIRS = ("part", "polar")
"""The axes that hold a complex number as two real ones."""
PICKABLE = ("user", "batch", "receiver", "transmitter", "subcarrier", "drop", "path")
HOW_TO_SPLIT = (
    "An axis that holds several is split by their sizes, slowest first, as in "
    "time,part:2-angle:16-path:16, where one size may be left out."
)
_AXIS_NAMES = (*TIMES, "rx", "tx", "angle", *PICKABLE, *PAIRS)
_SYNONYMS = {"delay": "path"}
_REPEATABLE = ("rx", "tx", "angle", "subcarrier", "drop")
_CHOICES = {
    "clock": ("s", "ms", "us", "ns", "none"),
    "conjugate": ("yes", "no"),
    "phase": ("rad", "deg"),
    "magnitude": ("linear", "db"),
    "order": ("file", "sorted"),
}
_OPTION_NAME = re.compile("|".join([*_CHOICES, "offset", "stamps", "columns", "column[0-9]{1,6}"]))


class Factor(NamedTuple):
    """One of the named axes that an axis of the array holds, and its size if that is stated."""

    name: str
    size: int | None


@dataclass(frozen=True)
class Stated:
    """The text of ``axes``: the ``items`` that name or pick axes, and the other ``options``."""

    items: tuple[str, ...]
    options: dict[str, str]

    @classmethod
    def of(cls, axes: str | None) -> "Stated":
        items, options = [], {}
        for item in axes_items(axes):
            name, has_value, value = item.partition("=")
            if has_value and _OPTION_NAME.fullmatch(name):
                options[name] = re.sub("[µμ]", "u", value)
                _check_option(name, options[name])
            else:
                items.append(item)
        return cls(tuple(items), options)

    @property
    def names_axes(self) -> bool:
        return any("=" not in item for item in self.items)

    @property
    def column_options(self) -> dict[str, str]:
        return {name: value for name, value in self.options.items() if name.startswith("column")}

    def with_items(self, items: Sequence[str]) -> "Stated":
        return replace(self, items=tuple(items))

    def with_options(self, **options: str) -> "Stated":
        return replace(self, options=self.options | options)

    def __str__(self) -> str:
        options = (f"{name}={value}" for name, value in self.options.items())
        return ",".join([*self.items, *options])


def axes_items(axes: str | None) -> list[str]:
    """Splits ``axes`` into its items in lower case, such as "time" and "subcarrier=3"."""
    text = (axes or "").lower()
    for sign in "=:":
        text = sign.join(side.strip() for side in text.split(sign))
    return re.findall(r"[^\s,;()\[\]]+", text)


def _check_option(name: str, value: str) -> None:
    if name in _CHOICES and value not in _CHOICES[name]:
        raise InputError(f"In axes, {name} must be {listed(_CHOICES[name], 'or')}.")
    if name == "offset" and value != "mean":
        stated_offset(value)
    if not value:
        raise InputError(f"In axes, {name} needs a name after its '='.")


def stated_offset(value: str) -> complex:
    """Reads an offset. A real number stands for the same offset in both parts."""
    number = re.sub("i$", "j", value)
    with contextlib.suppress(ValueError):
        offset = complex(number) if "j" in number else complex(float(number), float(number))
        if cmath.isfinite(offset):
            return offset
    raise InputError("In axes, offset must be mean or a number, such as 0.5 or 0.1-0.2j.")


def factors_and_picks(items: Sequence[str]) -> tuple[list[list[Factor]], dict[str, int]]:
    """Returns what each axis of the array holds, and the picks. The pick ``nr`` is a size."""
    axes: list[list[Factor]] = []
    picks = {}
    for item in (part for each in items for part in LAYOUTS.get(each, each).split(",")):
        name, has_index, index = item.partition("=")
        if not has_index:
            axes.append([_factor(text) for text in item.split("-")])
            continue
        name = name if name == "nr" else _factor(name).name
        picks[name] = _pick(name, index)
        is_named = any(factor.name == name for axis in axes for factor in axis)
        if name == "nr" or is_named:
            continue
        if items[0] in LAYOUTS:
            raise InputError(f"In axes, the layout {quoted(items[0])} has no {name} to pick.")
        axes.append([Factor(name, None)])  # As in time,path=0,tx, a pick may name its axis too.
    return axes, picks


def check_names(names: list[str]) -> None:
    once = [name for name in names if name not in _REPEATABLE]
    has_both = set(names) & set(TIMES) and set(names) & {"tx", "angle"}
    if len(set(once)) < len(once) or not has_both:
        raise InputError(
            "In axes, time and tx must be named, and no axis twice but "
            f"{listed(_REPEATABLE, 'or')}. Axes named frame, slot and symbol join into time."
        )
    if set(PAIRS) <= set(names):
        raise InputError("In axes, name part (real, imaginary) or polar (magnitude, phase).")


def orders_of_time(items: Sequence[str]) -> Iterator[list[str]]:
    """If ``time`` is named twice or three times, yields each way to say which runs fastest."""
    between = re.split(r"\btime\b", ",".join(items))
    count = len(between) - 1
    if count in (2, 3):
        for names in itertools.permutations(("frame", "slot", "symbol")[-count:]):
            pieces = zip(between, (*names, ""), strict=True)
            yield "".join(before + name for before, name in pieces).split(",")


def _factor(text: str) -> Factor:
    name, has_size, size = text.partition(":")
    name = _SYNONYMS.get(name, name)
    if name not in _AXIS_NAMES:
        raise InputError(
            f"In axes, {quoted(name)} is neither a layout ({listed(LAYOUTS, 'or', most=20)}) "
            f"nor an axis ({listed(_AXIS_NAMES, 'or', most=20)})."
        )
    if has_size and not re.fullmatch("[1-9][0-9]{0,8}", size):
        raise InputError(f"In axes, the size in {quoted(text)} must be a whole number from 1.")
    return Factor(name, int(size) if has_size else None)


def _pick(name: str, index: str) -> int:
    if index == "all" and name in ("subcarrier", "user", "drop"):
        return ALL
    if name not in (*PICKABLE, "nr") or not re.fullmatch("[0-9]{1,9}", index):
        raise InputError(
            f"In axes, {quoted(f'{name}={index}')} must pick a {listed(PICKABLE, 'or')} "
            "by a whole number from 0, or be subcarrier=all or user=all."
        )
    return int(index)
