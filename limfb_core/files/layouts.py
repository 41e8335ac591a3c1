"""Which axis of a user's array is which, and how the extra ones reduce to a series."""

import contextlib
import math
import re
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..channel.series import live_subcarriers
from ..errors import InputError, listed, quoted
from .ambiguity import AmbiguousFile, shape_text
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
_PAIRED_COLUMNS = ("time,tx,part", "time,part,tx")
_UNNAMED = (
    *(*_PAIRED_COLUMNS, "time,tx", "tx,time", "rx,tx,time", "time,tx,rx", "tx,rx,time"),
    *("time,rx,tx,subcarrier", "time,subcarrier,tx,rx", "time,rx,tx,part"),
)
_ALIKE, _MANY = {"subcarrier": 1, "path": -1}, 8
_STEPS, _ACROSS = 200, 2**12  # Of an axis, and of the entries beside it, that are looked at.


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


def ask_about_axes(
    array: NDArray[Any], picks: list[str], stamps: int | None, clock: list[str]
) -> NoReturn:
    """``picks`` and ``clock`` are the items of ``axes`` that the user gave without any order."""
    smooth = [_smoothness(array, axis) for axis in range(array.ndim)]
    merits = [own * math.log(max(n, 1)) for own, n in zip(smooth, array.shape, strict=True)]
    offers: dict[str, tuple[str, Layout]] = {}
    guess = _led_by(array.shape, merits)
    for name in (*LAYOUTS, *_UNNAMED, guess):
        times = {list(layout.lengths).index("time") for _, layout in offers.values()}
        if name is guess and axis_names(guess).index("time") in times:
            break
        names = axis_names(name)
        fits = len(names) == array.ndim or (name in _PAIRED_COLUMNS and array.ndim == 2)
        if fits and not ("part" in names and np.iscomplexobj(array)):
            with contextlib.suppress(InputError):
                layout = stated_layout(array.shape, [name, *picks])
                offers.setdefault(str(layout), (",".join([name, *picks, *clock]), layout))
    if not offers:
        picked = f" with {quoted(','.join(picks))}" * bool(picks)
        raise InputError(
            f"No known layout{picked} fits the shape {shape_text(array.shape)} with "
            f"Nr ≤ {MAX_SERIES_RECEIVE_ANTENNAS}, 2 ≤ Nt ≤ {MAX_TRANSMIT_ANTENNAS} and at most "
            f"{MAX_SERIES_ENTRIES} entries, so name each axis in axes, from {listed(AXIS_NAMES)}."
        )

    def doubt(offer: tuple[str, Layout]) -> tuple[bool, float, int, float]:
        lengths = offer[1].lengths
        time = list(lengths).index("time")
        # Of many subcarriers the neighbours are alike too, and of many paths they are not.
        fitting = (
            _ALIKE.get(name, 0) * max(own - 0.3, 0)
            for name, own in zip(lengths, smooth, strict=False)
            if lengths[name] >= _MANY
        )
        return (
            lengths["time"] != stamps,
            -round(merits[time], 1),
            -lengths["time"],
            -round(sum(fitting), 1),
        )

    ranked = sorted(offers.values(), key=doubt)
    raise AmbiguousFile(
        f"The order of the axes in the shape {shape_text(array.shape)} is not certain",
        "axes",
        [(value, str(layout)) for value, layout in ranked],
        [layout.reading(array) for _, layout in ranked],
    )


def _smoothness(array: NDArray[Any], axis: int) -> float:
    """How alike neighbouring slices are, whatever their phases: 1 if equal, and 0 if unrelated."""
    slices = np.moveaxis(array, axis, 0)[:_STEPS]
    while math.prod(slices.shape[1:]) > _ACROSS:
        longest = 1 + int(np.argmax(slices.shape[1:]))
        slices = slices[(*[slice(None)] * longest, slice(None, None, 2))]
    if len(slices) < 2 or not slices.size:
        return 0.0
    with np.errstate(all="ignore"):
        rows = slices.reshape(len(slices), -1).astype(complex)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        alike = np.abs(np.sum(rows[1:] * rows[:-1].conj(), axis=1)) ** 2
    alike, by_chance = alike[np.isfinite(alike)], 1 / rows.shape[1]
    return max(alike.mean() - by_chance, 0) / (1 - by_chance) if alike.size and by_chance < 1 else 0


def _led_by(shape: tuple[int, ...], merits: list[float]) -> str:
    """For a tool that we do not know: the smoothest axis is time, and the shortest are antennas."""
    spare = ["subcarrier", "user", "batch", "receiver", "transmitter", "path"]
    time = max(range(len(shape)), key=lambda axis: (merits[axis], shape[axis]), default=0)
    others = sorted(
        (a for a in range(len(shape)) if a != time), key=lambda a: (shape[a] < 2, shape[a])
    )
    long = [axis for axis in others if shape[axis] > 1]
    antennas = sorted(long[:2])
    names = {time: "time"} | dict(zip(antennas[::-1], ("tx", "rx"), strict=False))
    names |= zip((axis for axis in others if axis not in names), spare, strict=False)
    return ",".join(names[axis] for axis in sorted(names))
