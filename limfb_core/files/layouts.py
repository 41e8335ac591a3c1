"""Which axis of a user's array is which, and how the extra ones reduce to (time, Nr, Nt)."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, listed, quoted
from .ambiguity import AmbiguousFile, shape_text
from .limits import MAX_RECEIVE_ANTENNAS, MAX_SERIES_ENTRIES, MAX_TRANSMIT_ANTENNAS

DEFAULT_AXES = "time,rx,tx"
LAYOUTS = {
    "default": DEFAULT_AXES,
    "subcarriers": "time,subcarrier,rx,tx",
    "sionna": "batch,receiver,rx,transmitter,tx,time,subcarrier",
    "sionna-cir": "batch,receiver,rx,transmitter,tx,path,time",
    "quadriga": "rx,tx,path,time",
    "quadriga-fr": "rx,tx,subcarrier,time",
    "matlab": "time,path,tx,rx",
    "deepmimo": "user,rx,tx,subcarrier,time",
}
_OTHER_OFFERS = ("rx,tx,time", "time,tx,rx", "tx,rx,time", "time,tx", "tx,time")
_KEPT = ("time", "rx", "tx")
_PICKABLE = ("subcarrier", "path", "user", "batch", "receiver", "transmitter")
_NAMES = (*_KEPT, *_PICKABLE, "part")

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """The length of each named axis, in the array's order, and the indices that the user picked."""

    lengths: dict[str, int]
    picks: dict[str, int]

    def reduce(self, array: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
        """The array as (time, Nr, Nt), and notes on what was done to it."""
        names = list(self.lengths)
        extras = [name for name in (*_PICKABLE, "part") if name in names]
        extras.sort(key=lambda name: name in ("path", "part"))  # Discard first, then compute.
        array = array.reshape(tuple(self.lengths.values()))
        array = array.transpose([names.index(name) for name in (*extras, *_KEPT)])
        notes = []
        for name in extras:
            length, index = self.lengths[name], self.picks.get(name, 0)
            if name == "part":
                real, imaginary = array
                array = real.astype(np.complex128, order="C")
                array.imag = imaginary
            elif name == "path" and name not in self.picks and length > 1:
                array = array.sum(axis=0, dtype=np.result_type(array, np.float32))
                notes.append(f"The {length} paths were summed, which gives the narrowband channel.")
            else:
                array = array[index]
                if length > 1:
                    notes.append(
                        f"Only {name} {index} of 0 to {length - 1} was taken; "
                        f"add {name}=N to axes for another."
                    )
        return array, notes

    def __str__(self) -> str:
        return ", ".join(f"{name} {length}" for name, length in self.lengths.items())


def choose_layout(shape: Shape, axes: str | None, stamps: int | None, *, real: bool) -> Layout:
    """The layout that ``axes`` gives, or the obvious one; ``stamps`` counts the time stamps."""
    items = re.findall(r"[^\s,;()\[\]]+", "=".join(map(str.strip, (axes or "").lower().split("="))))
    if not all("=" in item for item in items):
        return _layout(shape, items)
    if not items and time_is_clearly_first(shape, stamps):
        return _layout(shape, [DEFAULT_AXES])
    offers = {}
    last_axes = ("subcarrier", "part") if real else ("subcarrier",)
    extended = [f"{DEFAULT_AXES},{last}" for last in last_axes if len(shape) == 4]
    for name in (*LAYOUTS, *_OTHER_OFFERS, *extended):
        try:
            offers[",".join([name, *items])] = _layout(shape, [name, *items])
        except InputError:
            continue
    if not offers:
        raise InputError(
            f"No known layout{f' with {quoted(axes)}' if items else ''} fits the shape "
            f"{shape_text(shape)} with Nr ≤ {MAX_RECEIVE_ANTENNAS}, "
            f"2 ≤ Nt ≤ {MAX_TRANSMIT_ANTENNAS} and at most {MAX_SERIES_ENTRIES} entries, "
            f"so name each axis in axes, from {listed(_NAMES)}."
        )
    likeliest = sorted(
        offers.items(),
        key=lambda offer: (offer[1].lengths["time"] != stamps, -offer[1].lengths["time"]),
    )
    distinct: dict[str, str] = {}  # Of answers that read the same, the shortest.
    for value, layout in likeliest:
        distinct[str(layout)] = min(distinct.get(str(layout), value), value, key=len)
    raise AmbiguousFile(
        f"The order of the axes in the shape {shape_text(shape)} is not certain",
        "axes",
        [(value, label) for label, value in distinct.items()],
    )


def time_is_clearly_first(shape: Shape, stamps: int | None) -> bool:
    """Whether three axes can sensibly be read only with time first."""
    if len(shape) != 3:
        return False
    first, *others = shape
    if stamps in shape and shape.count(stamps) == 1:
        return first == stamps
    return first >= 4 * max(others) or first > MAX_TRANSMIT_ANTENNAS >= max(others)


def _layout(shape: Shape, items: list[str]) -> Layout:
    names, picks = _parsed(items)
    # MATLAB drops trailing axes of length 1.
    padded = shape + (1,) * (len(names) - len(shape))
    if any(length != 1 for length in padded[len(names) :]):
        raise InputError(
            f"The shape {shape_text(shape)} has {len(shape)} axes, but axes names {len(names)}."
        )
    lengths = dict(zip(names, padded, strict=False))
    lengths.setdefault("rx", 1)
    layout = Layout(lengths, picks)
    samples, receive, transmit = (lengths[name] for name in _KEPT)
    needs = {
        "at least 2 samples": samples >= 2,
        f"1 to {MAX_RECEIVE_ANTENNAS} receive antennas": 1 <= receive <= MAX_RECEIVE_ANTENNAS,
        f"2 to {MAX_TRANSMIT_ANTENNAS} transmit antennas": 2 <= transmit <= MAX_TRANSMIT_ANTENNAS,
        f"at most {MAX_SERIES_ENTRIES} entries": samples * receive * transmit <= MAX_SERIES_ENTRIES,
        "exactly 2 parts, real and imaginary": lengths.get("part", 2) == 2,
        "no empty axis": all(shape),
    }
    for name, index in picks.items():
        needs[f"a {name} from 0 to {lengths[name] - 1}, not {index}"] = index < lengths[name]
    for need, met in needs.items():
        if not met:
            raise InputError(f"The array reads as ({layout}), but a series needs {need}.")
    return layout


def _parsed(items: list[str]) -> tuple[list[str], dict[str, int]]:
    """The axis names in order, and the picks. A pick of an axis already named adds no axis."""
    names: list[str] = []
    picks = {}
    for item in ",".join(LAYOUTS.get(item, item) for item in items).split(","):
        name, picked, index = item.partition("=")
        if name not in _NAMES:
            raise InputError(
                f"In axes, {quoted(name)} is neither a layout ({listed(list(LAYOUTS), 'or')}) "
                f"nor an axis ({listed(_NAMES, 'or')})."
            )
        if picked:
            if name not in _PICKABLE or not re.fullmatch(r"[0-9]{1,9}", index):
                raise InputError(
                    f"In axes, {quoted(item)} must pick a {listed(_PICKABLE, 'or')} "
                    "by a whole number from 0."
                )
            if name not in names and items[0] in LAYOUTS:
                raise InputError(f"In axes, the layout {quoted(items[0])} has no {name} to pick.")
            picks[name] = int(index)
        if not (picked and name in names):
            names.append(name)
    if len(set(names)) < len(names) or not {"time", "tx"} <= set(names):
        raise InputError("In axes, time and tx must be named, and no axis twice.")
    return names, picks
