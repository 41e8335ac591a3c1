"""Which axis of a user's array is which, and how the extra ones reduce to a series."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channel.series import live_subcarriers
from ..errors import InputError, listed, quoted
from .ambiguity import shape_text
from .limits import MAX_SERIES_ENTRIES, MAX_SERIES_RECEIVE_ANTENNAS, MAX_TRANSMIT_ANTENNAS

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
_KEPT = ("time", "rx", "tx")
_PICKABLE = ("user", "batch", "receiver", "transmitter", "subcarrier", "path")
AXIS_NAMES = (*_KEPT, *_PICKABLE, "part")
ALL = -1
"""The pick that keeps every subcarrier."""
_PREVIEWED, _PROBED = 120, 256  # Samples.

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """The length of each named axis, in the array's order, and the indices that the user picked."""

    lengths: dict[str, int]
    picks: dict[str, int]

    def reduce(self, array: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
        """The array as (time, Nr, Nt) or (time, subcarrier, Nr, Nt), and notes on what was done."""
        array, extras = self._ordered(array)
        notes = []
        for name in extras:
            length = self.lengths[name]
            if name == "part":
                real, imaginary = array
                array = real.astype(np.complex128, order="C")
                array.imag = imaginary
            elif name == "path" and name not in self.picks and length > 1:
                array = array.sum(axis=0, dtype=np.result_type(array, np.float32))
                notes.append(f"The {length} paths were summed, which gives the narrowband channel.")
            else:
                index = self.picks[name] if name in self.picks else _first_alive(array, self._rank)
                array = array[index]
                why = ", as those before are null or constant" * (
                    name not in self.picks and index > 0
                )
                rest = ", or subcarrier=all for all" * (name == "subcarrier")
                notes += [
                    f"Only {name} {index} of 0 to {length - 1} was taken{why}; "
                    f"add {name}=N to axes for another{rest}."
                ] * (length > 1)
        return array, notes

    def reading(self, array: NDArray[Any]) -> dict[str, Any]:
        """For the page: the axes, and the strongest coefficient's size in the first samples."""
        ordered, _ = self._ordered(array)
        first = np.moveaxis(ordered, -self._rank, 0)[:_PREVIEWED]
        with np.errstate(all="ignore"):
            strongest = np.unravel_index(np.abs(first[len(first) // 2]).argmax(), first.shape[1:])
            sizes = np.abs(first[(slice(None), *strongest)]).astype(float)
            sizes = np.nan_to_num(sizes / sizes.max(), posinf=0)
        return {
            "axes": list(self.lengths.items())[
                : array.ndim + ("part" in self.lengths and array.ndim == 2)
            ],
            "picks": {name: "all" if at == ALL else at for name, at in self.picks.items()},
            "preview": sizes.round(3).tolist(),
        }

    @property
    def is_wideband(self) -> bool:
        return self.picks.get("subcarrier") == ALL and self.lengths["subcarrier"] > 1

    @property
    def _rank(self) -> int:
        return 3 + self.is_wideband

    def _ordered(self, array: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
        """With the extra axes first: those to discard, then those to compute with."""
        names, kept = list(self.lengths), ["time", *["subcarrier"] * self.is_wideband, "rx", "tx"]
        extras = [name for name in (*_PICKABLE, "part") if name in names and name not in kept]
        array = array.reshape(tuple(self.lengths.values()))
        return array.transpose([names.index(name) for name in (*extras, *kept)]), extras

    def __str__(self) -> str:
        return ", ".join(f"{name} {length}" for name, length in self.lengths.items())


def _first_alive(array: NDArray[Any], rank: int) -> int:
    """Along the first axis, the first that is neither null nor constant, if any is."""
    timed = np.moveaxis(array, -rank, 0)
    return int(live_subcarriers(timed[:: max(len(timed) // _PROBED, 1)]).argmax())


def axes_items(axes: str | None) -> list[str]:
    return re.findall(r"[^\s,;()\[\]]+", "=".join(map(str.strip, (axes or "").lower().split("="))))


def axis_names(item: str) -> list[str]:
    return LAYOUTS.get(item, item).split(",")


def time_is_clearly_first(shape: Shape, stamps: int | None) -> bool:
    """Whether three axes can sensibly be read only with time first."""
    if len(shape) != 3:
        return False
    first, *others = shape
    if stamps in shape and shape.count(stamps) == 1:
        return first == stamps
    return first >= 4 * max(others) or first > MAX_TRANSMIT_ANTENNAS >= max(others)


def stated_layout(shape: Shape, items: list[str]) -> Layout:
    names, picks = _parsed(items)
    if (
        len(shape) == 2
        and names[0] == "time"
        and sorted(names[1:]) == ["part", "tx"]
        and shape[1] % 2 == 0
    ):
        # A table's columns, as pairs or as two blocks.
        shape = shape[0], *(2 if name == "part" else shape[1] // 2 for name in names[1:])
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
    entries = math.prod(lengths[name] for name in (*_KEPT, *["subcarrier"] * layout.is_wideband))
    needs = {
        "at least 2 samples": samples >= 2,
        f"1 to {MAX_SERIES_RECEIVE_ANTENNAS} receive antennas": 1
        <= receive
        <= MAX_SERIES_RECEIVE_ANTENNAS,
        f"2 to {MAX_TRANSMIT_ANTENNAS} transmit antennas": 2 <= transmit <= MAX_TRANSMIT_ANTENNAS,
        f"at most {MAX_SERIES_ENTRIES} entries": entries <= MAX_SERIES_ENTRIES,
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
    for item in (name for each in items for name in axis_names(each)):
        name, picked, index = item.partition("=")
        if name not in AXIS_NAMES:
            raise InputError(
                f"In axes, {quoted(name)} is neither a layout ({listed(LAYOUTS, 'or', most=20)}) "
                f"nor an axis ({listed(AXIS_NAMES, 'or')})."
            )
        if picked:
            keeps_all = item == "subcarrier=all"
            if name not in _PICKABLE or not (keeps_all or re.fullmatch(r"[0-9]{1,9}", index)):
                raise InputError(
                    f"In axes, {quoted(item)} must pick a {listed(_PICKABLE, 'or')} "
                    "by a whole number from 0, or be subcarrier=all."
                )
            if name not in names and items[0] in LAYOUTS:
                raise InputError(f"In axes, the layout {quoted(items[0])} has no {name} to pick.")
            picks[name] = ALL if keeps_all else int(index)
        if not (picked and name in names):
            names.append(name)
    if len(set(names)) < len(names) or not {"time", "tx"} <= set(names):
        raise InputError("In axes, time and tx must be named, and no axis twice.")
    return names, picks
