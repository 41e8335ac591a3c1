"""The readings to offer for an array whose axes are unclear, the likeliest first.

Time is the axis along which the channel is smooth, and of the smooth ones the longest.
"""

import contextlib
import math
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, listed, quoted
from .ambiguity import AmbiguousFile, shape_text
from .layouts import AXIS_NAMES, LAYOUTS, Layout, axis_names, stated_layout
from .limits import MAX_SERIES_ENTRIES, MAX_SERIES_RECEIVE_ANTENNAS, MAX_TRANSMIT_ANTENNAS

_PAIRED_COLUMNS = ("time,tx,part", "time,part,tx")
_UNNAMED = (
    *(*_PAIRED_COLUMNS, "time,tx", "tx,time", "rx,tx,time", "time,tx,rx", "tx,rx,time"),
    *("time,rx,tx,subcarrier", "time,subcarrier,tx,rx", "time,rx,tx,part"),
)
_ALIKE, _MANY = {"subcarrier": 1, "path": -1}, 8
_STEPS, _ACROSS = 200, 2**12  # Of an axis, and of the entries beside it, that are looked at.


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
