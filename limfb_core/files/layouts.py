"""Works out which axis of a channel array is which, and reduces the array to a series.

The ``axes`` option lists the axes, or names a tool's layout, and may pick an index of an extra
axis, as in ``sionna,subcarrier=3``. Without it, the user is offered the layouts that fit, the
likeliest first: time is the axis along which the channel is smooth, and of those the longest.
"""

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
from .limits import MAX_RECEIVE_ANTENNAS, MAX_SERIES_ENTRIES, MAX_TRANSMIT_ANTENNAS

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
_AXIS_NAMES = (*_KEPT, *_PICKABLE, "part")
_ALL = -1  # This pick keeps every subcarrier.
_PREVIEW_SAMPLES, _PROBE_SAMPLES = 120, 256
_PAIRED_COLUMNS = ("time,tx,part", "time,part,tx")
_COMMON_ORDERS = (
    *(*_PAIRED_COLUMNS, "time,tx", "tx,time", "rx,tx,time", "time,tx,rx", "tx,rx,time"),
    *("time,rx,tx,subcarrier", "time,subcarrier,tx,rx", "time,rx,tx,part"),
)
# Along a long axis, neighbouring subcarriers are correlated, and neighbouring paths are not.
_SMOOTHNESS_SIGN, _LONG_AXIS = {"subcarrier": 1, "path": -1}, 8
_MAX_SLICES, _MAX_SLICE_ENTRIES = 200, 2**12  # Smoothness is judged from this much of an array.

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """The length of each named axis, in the array's order, and the indices that the user picked."""

    lengths: dict[str, int]
    picks: dict[str, int]

    def reduce(self, array: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
        """Reduces the array to (time, Nr, Nt) or (time, subcarrier, Nr, Nt), with notes on how."""
        array, extras = self._extras_first(array)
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
                is_picked = name in self.picks
                index = self.picks[name] if is_picked else _first_live(array, len(self.kept))
                array = array[index]
                why = ", as those before are null or constant" if index and not is_picked else ""
                rest = ", or subcarrier=all for all" if name == "subcarrier" else ""
                if length > 1:
                    notes.append(
                        f"Only {name} {index} of 0 to {length - 1} was taken{why}; "
                        f"add {name}=N to axes for another{rest}."
                    )
        return array, notes

    def reading(self, array: NDArray[Any]) -> dict[str, Any]:
        """Describes the layout for a page, with a preview of the strongest coefficient's fading."""
        ordered, _ = self._extras_first(array)
        first = np.moveaxis(ordered, -len(self.kept), 0)[:_PREVIEW_SAMPLES]
        with np.errstate(all="ignore"):
            strongest = np.unravel_index(np.abs(first[len(first) // 2]).argmax(), first.shape[1:])
            sizes = np.abs(first[(slice(None), *strongest)]).astype(float)
            sizes = np.nan_to_num(sizes / sizes.max(), posinf=0)
        has_split_columns = "part" in self.lengths and array.ndim == 2
        return {
            "axes": list(self.lengths.items())[: array.ndim + has_split_columns],
            "picks": {name: "all" if at == _ALL else at for name, at in self.picks.items()},
            "preview": sizes.round(3).tolist(),
        }

    @property
    def kept(self) -> tuple[str, ...]:
        """The axes of the reduced series, which has subcarriers only if all of them are picked."""
        is_wideband = self.picks.get("subcarrier") == _ALL and self.lengths["subcarrier"] > 1
        return ("time", "subcarrier", "rx", "tx") if is_wideband else _KEPT

    def _extras_first(self, array: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
        """Moves the extra axes to the front: those to pick from, then paths and complex parts."""
        names, kept = list(self.lengths), self.kept
        extras = [name for name in (*_PICKABLE, "part") if name in names and name not in kept]
        array = array.reshape(tuple(self.lengths.values()))
        return array.transpose([names.index(name) for name in (*extras, *kept)]), extras

    def __str__(self) -> str:
        return ", ".join(f"{name} {length}" for name, length in self.lengths.items())


def _first_live(array: NDArray[Any], kept_axes: int) -> int:
    """Finds the first index along axis 0 whose channel is neither null nor constant, or else 0."""
    timed = np.moveaxis(array, -kept_axes, 0)
    return int(live_subcarriers(timed[:: max(len(timed) // _PROBE_SAMPLES, 1)]).argmax())


def axes_items(axes: str | None) -> list[str]:
    return re.findall(r"[^\s,;()\[\]]+", "=".join(map(str.strip, (axes or "").lower().split("="))))


def _axis_names(item: str) -> list[str]:
    return LAYOUTS.get(item, item).split(",")


def time_is_clearly_first(shape: Shape, stamps: int | None) -> bool:
    """Tells whether an array with three axes can sensibly be read only with time first."""
    if len(shape) != 3:
        return False
    first, *others = shape
    if stamps in shape and shape.count(stamps) == 1:
        return first == stamps
    return first >= 4 * max(others) or first > MAX_TRANSMIT_ANTENNAS >= max(others)


def stated_layout(shape: Shape, items: list[str]) -> Layout:
    """Applies the items of ``axes`` to a shape, and checks the result against the limits."""
    names, picks = _names_and_picks(items)
    is_table = len(shape) == 2 and shape[1] % 2 == 0
    if is_table and ",".join(names) in _PAIRED_COLUMNS:
        # The columns hold real and imaginary parts, in pairs or in two blocks.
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
    samples, nr, nt = (lengths[name] for name in _KEPT)
    entries = math.prod(lengths[name] for name in layout.kept)
    needs = {
        "at least 2 samples": samples >= 2,
        f"1 to {MAX_RECEIVE_ANTENNAS} receive antennas": 1 <= nr <= MAX_RECEIVE_ANTENNAS,
        f"2 to {MAX_TRANSMIT_ANTENNAS} transmit antennas": 2 <= nt <= MAX_TRANSMIT_ANTENNAS,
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


def _names_and_picks(items: list[str]) -> tuple[list[str], dict[str, int]]:
    """Parses the axis names, in order, and the picks. A pick of a named axis adds no new axis."""
    names: list[str] = []
    picks = {}
    for item in (name for each in items for name in _axis_names(each)):
        name, picked, index = item.partition("=")
        if name not in _AXIS_NAMES:
            raise InputError(
                f"In axes, {quoted(name)} is neither a layout ({listed(LAYOUTS, 'or', most=20)}) "
                f"nor an axis ({listed(_AXIS_NAMES, 'or')})."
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
            picks[name] = _ALL if keeps_all else int(index)
        if not (picked and name in names):
            names.append(name)
    if len(set(names)) < len(names) or not {"time", "tx"} <= set(names):
        raise InputError("In axes, time and tx must be named, and no axis twice.")
    return names, picks


def ask_about_axes(
    array: NDArray[Any], picks: list[str], stamps: int | None, clock: list[str]
) -> NoReturn:
    """Raises AmbiguousFile with the layouts that fit, or InputError if none does.

    Each offer repeats the user's ``picks`` and ``clock``. ``stamps`` is the number of time stamps.
    """
    smooth = [_smoothness(array, axis) for axis in range(array.ndim)]
    time_scores = [each * math.log(max(n, 1)) for each, n in zip(smooth, array.shape, strict=True)]
    offers: dict[str, tuple[str, Layout]] = {}
    guess = _guessed_order(array.shape, time_scores)
    for name in (*LAYOUTS, *_COMMON_ORDERS, guess):
        times = {list(layout.lengths).index("time") for _, layout in offers.values()}
        if name is guess and _axis_names(guess).index("time") in times:
            break
        names = _axis_names(name)
        fits = len(names) == array.ndim or (name in _PAIRED_COLUMNS and array.ndim == 2)
        if fits and not ("part" in names and np.iscomplexobj(array)):
            with contextlib.suppress(InputError):
                layout = stated_layout(array.shape, [name, *picks])
                offers.setdefault(str(layout), (",".join([name, *picks, *clock]), layout))
    if not offers:
        picked = f" with {quoted(','.join(picks))}" * bool(picks)
        raise InputError(
            f"No known layout{picked} fits the shape {shape_text(array.shape)} with "
            f"Nr ≤ {MAX_RECEIVE_ANTENNAS}, 2 ≤ Nt ≤ {MAX_TRANSMIT_ANTENNAS} and at most "
            f"{MAX_SERIES_ENTRIES} entries, so name each axis in axes, from {listed(_AXIS_NAMES)}."
        )

    def merit(offer: tuple[str, Layout]) -> tuple[bool, float, int, float]:
        lengths = offer[1].lengths
        samples, time_score = lengths["time"], time_scores[list(lengths).index("time")]
        agreement = sum(
            _SMOOTHNESS_SIGN.get(name, 0) * max(smoothness - 0.3, 0)
            for name, smoothness in zip(lengths, smooth, strict=False)
            if lengths[name] >= _LONG_AXIS
        )
        return samples == stamps, round(time_score, 1), samples, round(agreement, 1)

    ranked = sorted(offers.values(), key=merit, reverse=True)
    raise AmbiguousFile(
        f"The order of the axes in the shape {shape_text(array.shape)} is not certain",
        "axes",
        [(value, str(layout)) for value, layout in ranked],
        [layout.reading(array) for _, layout in ranked],
    )


def _smoothness(array: NDArray[Any], axis: int) -> float:
    """Measures how alike neighbours along an axis are, phase aside: 1 if equal, 0 if unrelated."""
    slices = np.moveaxis(array, axis, 0)[:_MAX_SLICES]
    while math.prod(slices.shape[1:]) > _MAX_SLICE_ENTRIES:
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


def _guessed_order(shape: Shape, time_scores: list[float]) -> str:
    """Guesses an unknown tool's axes: the smoothest is time, and the shortest are the antennas."""
    spare = ["subcarrier", "user", "batch", "receiver", "transmitter", "path"]
    time = max(range(len(shape)), key=lambda axis: (time_scores[axis], shape[axis]), default=0)
    by_length = sorted(range(len(shape)), key=lambda axis: (shape[axis] < 2, shape[axis]))
    others = [axis for axis in by_length if axis != time]
    antennas = sorted([axis for axis in others if shape[axis] > 1][:2])
    names = {time: "time"} | dict(zip(antennas[::-1], ("tx", "rx"), strict=False))
    names |= zip((axis for axis in others if axis not in names), spare, strict=False)
    return ",".join(names[axis] for axis in sorted(names))
