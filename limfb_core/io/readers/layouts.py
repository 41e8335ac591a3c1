"""Reads the ``axes`` option, which says which axis of an array is which, and applies it.

It lists the axes, or names a tool's layout, and may pick an index of an extra axis, as in
``sionna,subcarrier=3``. evidence.py proposes layouts where the user has stated none.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.link.channel.series import live_subcarriers, precision_of
from limfb_core.numerics.arrays import Complexes

from .ambiguity import shape_text
from .limits import MAX_RECEIVE_ANTENNAS, MAX_TRANSMIT_ANTENNAS, MIB
from .variables import Pieces, complex_from, damage_reported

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
"""This pick keeps a whole axis of subcarriers or users."""
OPTIONS = {"clock": ("s", "ms", "us", "ns", "none"), "conjugate": ("yes", "no")}
"""The further items that ``axes`` may hold, with their values."""
_KEPT = ("drop", "user", "time", "subcarrier", "rx", "tx")
_PICKABLE = ("user", "batch", "receiver", "transmitter", "subcarrier", "drop", "path")
_FLATTENED = ("rx-tx", "tx-rx")
_AXIS_NAMES = ("time", "rx", "tx", *_PICKABLE, "part", *_FLATTENED)
_REPEATABLE = ("rx", "tx", "drop")
_FOR_ALL = {
    "subcarrier": ", or subcarrier=all for all",
    "user": ", or user=all for all",
    "batch": ", or name that axis drop to pool them all",
}
_PROBE_SAMPLES, _PIECE_ENTRIES = 256, 2**21

Shape = tuple[int, ...]


class Axis(NamedTuple):
    """One named axis, which is all or part of the array's axis ``source``."""

    name: str
    length: int
    source: int


@dataclass(frozen=True)
class Layout:
    """The ``axes`` of an array of this ``shape``, in its order, and the indices that are picked."""

    shape: Shape
    axes: tuple[Axis, ...]
    picks: dict[str, int]

    def length(self, name: str) -> int:
        """Returns the joint length of the axes with this name, which is 1 if there are none."""
        return math.prod(axis.length for axis in self.axes if axis.name == name)

    def kept_length(self, name: str) -> int:
        return self.length(name) if self._is_kept(name) else 1

    def check_size(self, source: np.dtype[Any], most_bytes: int, advice: str) -> None:
        entries = math.prod(map(self.kept_length, _KEPT))
        most = most_bytes // np.dtype(self._precision(source)).itemsize
        if entries > most:
            raise InputError(
                f"The array reads as ({self}), but a series needs at most {most} entries, which "
                f"take {most_bytes // MIB} MiB. {advice}".strip()
            )

    def with_live_picks(self, corner: NDArray[Any]) -> tuple["Layout", list[str]]:
        """Picks from each extra axis the first index that is neither null nor constant, with notes.

        ``corner`` is the array, or its start along every axis.
        """
        picks, notes = dict(self.picks), []
        array = corner
        sources = {axis.name: axis.source for axis in self.axes}
        for name in _PICKABLE:
            length = self.length(name)
            if self._is_kept(name) or length == 1:
                continue
            if name == "path" and name not in picks:
                notes.append(f"The {length} paths were summed, which gives the narrowband channel.")
                continue
            at, why = sources[name], ""
            if name not in picks:
                timed = np.moveaxis(array, (sources["time"], at), (0, 1))
                live = live_subcarriers(timed[:: max(len(timed) // _PROBE_SAMPLES, 1)])
                picks[name] = int(live.argmax())
                why = ", as those before are null or constant" if picks[name] else ""
            index = min(picks[name], array.shape[at] - 1)
            earlier_axes = (slice(None),) * at
            array = array[(*earlier_axes, slice(index, index + 1))]
            notes.append(
                f"Only {name} {picks[name]} of 0 to {length - 1} was taken{why}; "
                f"add {name}=N to axes for another{_FOR_ALL.get(name, '')}."
            )
        return replace(self, picks=picks), notes

    def reduce(self, pieces: Pieces, source: np.dtype[Any]) -> Complexes:
        """Reads the rows of a `ChannelSeries`, piece by piece. Every extra axis needs its pick."""
        names = [axis.name for axis in self.axes]
        kept = [
            at
            for name in _KEPT
            if self._is_kept(name)
            for at in range(len(names))
            if names[at] == name
        ]
        extras = [at for at in range(len(names)) if at not in kept]
        extras.sort(key=lambda at: (*_PICKABLE, "part").index(names[at]))
        series = np.empty([self.axes[at].length for at in kept], self._precision(source))
        for slices in self._slices(pieces.by_columns):
            with damage_reported():
                piece = self._split(pieces.read(slices)).transpose(*extras, *kept)
            for name in (names[at] for at in extras):
                if name == "part":
                    piece = complex_from(*piece)
                elif len(piece) > 1:  # Of all the other extra axes, only a picked index was read.
                    piece = piece.sum(axis=0, dtype=np.result_type(piece, np.float32))
                else:
                    piece = piece[0]
            padded = (*slices, *[slice(None)] * len(self.axes))
            series[tuple(padded[self.axes[at].source] for at in kept)] = piece
        carriers = self.kept_length("subcarrier")
        band = [carriers] if carriers > 1 else []
        return series.reshape(-1, *band, self.length("rx"), self.length("tx"))

    def _split(self, array: NDArray[Any]) -> NDArray[Any]:
        """Gives the array, or a piece of it, one axis for each of the layout's."""
        lengths = (*array.shape, *[1] * len(self.axes))
        return array.reshape(
            [axis.length if self._is_shared(axis) else lengths[axis.source] for axis in self.axes]
        )

    def _slices(self, by_columns: bool) -> Iterator[tuple[slice, ...]]:
        """Cuts what is picked into small pieces, along the kept axes that are stored outermost."""
        options = [[slice(None)] for _ in self.shape]
        lone = [a for a in self.axes if a.source < len(self.shape) and not self._is_shared(a)]
        size = math.prod(self.shape)
        for name, length, source in lone:
            if (index := self.picks.get(name, ALL)) != ALL:
                options[source], size = [slice(index, index + 1)], size // length
        outermost_first = lone[::-1] if by_columns else lone
        for name, length, source in outermost_first:
            if self._is_kept(name) and size > _PIECE_ENTRIES:
                step = max(_PIECE_ENTRIES // (size // length), 1)
                options[source] = [slice(first, first + step) for first in range(0, length, step)]
                size = size // length * step
        return itertools.product(*options)

    def _is_kept(self, name: str) -> bool:
        return name in ("time", "rx", "tx") or self.picks.get(name) == ALL

    def _is_shared(self, axis: Axis) -> bool:
        return sum(other.source == axis.source for other in self.axes) > 1

    def _precision(self, source: np.dtype[Any]) -> type[np.complexfloating]:
        tracks = self.kept_length("drop") * self.kept_length("user")
        return precision_of(source, tracks, math.prod(map(self.kept_length, _KEPT)))

    def __str__(self) -> str:
        shown = list(self.axes)
        if all(axis.name != "rx" for axis in shown):
            shown.append(Axis("rx", 1, 0))
        return ", ".join(f"{name} {length}" for name, length, _ in shown)


def axes_items(axes: str | None) -> list[str]:
    """Splits ``axes`` into its items in lower case, such as "time" and "subcarrier=3"."""
    sides = (axes or "").lower().split("=")
    tightened = "=".join(side.strip() for side in sides)
    return re.findall(r"[^\s,;()\[\]]+", tightened)


def with_all_users(axes: str | None) -> str | None:
    """Adds to ``axes`` that any axis of users is kept whole, unless one user is picked."""
    items = axes_items(axes)
    names, picks = _names_and_picks(items)
    return ",".join([*items, "user=all"]) if "user" in names and "user" not in picks else axes


def time_is_clearly_first(shape: Shape, stamps: int | None) -> bool:
    """Tells whether the shape alone suggests that an array with three axes has time first."""
    if len(shape) != 3:
        return False
    first, *others = shape
    if stamps in shape and shape.count(stamps) == 1:
        return first == stamps
    return first >= 4 * max(others) or first > MAX_TRANSMIT_ANTENNAS >= max(others)


def stated_layout(shape: Shape, items: list[str]) -> Layout:
    """Applies the items of ``axes`` to a shape, and checks the result against the limits."""
    names, picks = _names_and_picks(items)
    receive = picks.pop("nr", 0)
    once = [name for name in names if name not in _REPEATABLE]
    if len(set(once)) < len(once) or "time" not in names or not any("tx" in name for name in names):
        raise InputError(
            "In axes, time and tx must be named, and no axis twice "
            f"but {listed(_REPEATABLE, 'or')}."
        )
    if "drop" in picks and names.count("drop") > 1:
        raise InputError("In axes, a drop can be picked only if one axis holds the drops.")
    if "drop" in names:  # A data set is kept whole.
        picks = {name: ALL for name in ("drop", "user", "subcarrier") if name in names} | picks
    layout = Layout(shape, tuple(_axes_of(shape, names, receive)), picks)
    needs = {
        "at least 2 samples": layout.length("time") >= 2,
        **_antenna_needs(layout.length("rx"), layout.length("tx")),
        "exactly 2 parts, real and imaginary": "part" not in names or layout.length("part") == 2,
        "no empty axis": all(shape),
    }
    for name, index in picks.items():
        last = layout.length(name) - 1
        needs[f"a {name} from 0 to {last}, not {index}"] = index <= last
    for need, met in needs.items():
        if not met:
            raise InputError(f"The array reads as ({layout}), but a series needs {need}.")
    return layout


def check_antennas(receive: int, transmit: int) -> None:
    for need, met in _antenna_needs(receive, transmit).items():
        if not met:
            raise InputError(f"That gives {transmit} Tx × {receive} Rx, but a series needs {need}.")


def _antenna_needs(receive: int, transmit: int) -> dict[str, bool]:
    return {
        f"1 to {MAX_RECEIVE_ANTENNAS} receive antennas": 1 <= receive <= MAX_RECEIVE_ANTENNAS,
        f"2 to {MAX_TRANSMIT_ANTENNAS} transmit antennas": 2 <= transmit <= MAX_TRANSMIT_ANTENNAS,
    }


def _axes_of(shape: Shape, names: list[str], receive: int) -> Iterator[Axis]:
    """Gives each name its length. ``receive`` is the Nr of an axis that holds all Nr·Nt entries."""
    has_even_columns = len(shape) == 2 and shape[1] % 2 == 0
    if has_even_columns and len(names) == 3 and names[0] == "time" and "part" in names:
        # A table's columns hold real and imaginary parts, in pairs or in two blocks.
        lengths = [shape[0], *(2 if n == "part" else shape[1] // 2 for n in names[1:])]
        sources = [0, 1, 1]
    elif any(length != 1 for length in shape[len(names) :]):
        raise InputError(
            f"The shape {shape_text(shape)} has {len(shape)} axes, but axes names {len(names)}."
        )
    else:  # MATLAB drops trailing axes of length 1.
        lengths, sources = [*shape, *[1] * len(names)], [*range(len(names))]
    for name, length, source in zip(names, lengths, sources, strict=False):
        if name not in _FLATTENED:
            yield Axis(name, length, source)
        elif not receive or length % receive:
            raise InputError(
                f"In axes, {name} needs an nr that divides its {length} entries, as in {name},nr=2."
            )
        else:
            for side in name.split("-"):
                yield Axis(side, receive if side == "rx" else length // receive, source)


def _names_and_picks(items: list[str]) -> tuple[list[str], dict[str, int]]:
    """Parses the axis names, in order, and the picks. A pick of a named axis adds no new axis."""
    names: list[str] = []
    picks = {}
    for item in (name for each in items for name in LAYOUTS.get(each, each).split(",")):
        name, picked, index = item.partition("=")
        if name in OPTIONS:
            continue
        if name not in _AXIS_NAMES and not (name == "nr" and picked):
            raise InputError(
                f"In axes, {quoted(name)} is neither a layout ({listed(LAYOUTS, 'or', most=20)}) "
                f"nor an axis ({listed(_AXIS_NAMES, 'or', most=20)})."
            )
        if picked:
            keeps_all = item in ("subcarrier=all", "user=all", "drop=all")
            is_number = re.fullmatch(r"[0-9]{1,9}", index)
            if name not in (*_PICKABLE, "nr") or not (keeps_all or is_number):
                raise InputError(
                    f"In axes, {quoted(item)} must pick a {listed(_PICKABLE, 'or')} "
                    "by a whole number from 0, or be subcarrier=all or user=all."
                )
            if name not in names and items[0] in LAYOUTS:
                raise InputError(f"In axes, the layout {quoted(items[0])} has no {name} to pick.")
            picks[name] = ALL if keeps_all else int(index)
        if not (picked and name in (*names, "nr")):
            names.append(name)
    return names, picks
