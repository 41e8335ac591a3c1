"""Reads an array through its `Layout`, piece by piece, into the rows of a channel series."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.link.channel.series import live_subcarriers
from limfb_core.numerics.arrays import Complexes
from limfb_core.runtime.lazy import cached_property

from .layouts import KEPT, Layout, Shape
from .spelling import ALL, PAIRS, PICKABLE
from .variables import Pieces, Variable, complex_from, damage_reported

_CORNER_ENTRIES, _PIECE_ENTRIES, _WHOLE_ENTRIES = 2**17, 2**21, 2**22
_PROBE_SAMPLES = 256
_FOR_ALL = {
    "subcarrier": ", or subcarrier=all for all",
    "user": ", or user=all for all",
    "batch": ", or name that axis drop to pool them all",
}

Cut = list[range]
"""The indices to read along each of a layout's axes."""
JoinPair = Callable[[NDArray[Any], NDArray[Any]], Complexes]


class Source:
    """A variable's numbers: read once if they are few, and otherwise piece by piece."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable

    @cached_property
    def pieces(self) -> Pieces:
        variable = self.variable
        if variable.pieces and math.prod(variable.shape) > _WHOLE_ENTRIES:
            return variable.pieces
        return Pieces(variable.read().__getitem__, by_columns=False)

    @cached_property
    def corner(self) -> NDArray[Any]:
        """The start of the array along every axis, which is enough to judge it by."""
        with damage_reported():
            lengths = _shortened(self.variable.shape, _CORNER_ENTRIES)
            return self.pieces.read(tuple(map(slice, lengths)))

    def start(self, layout: Layout, entries: int = _CORNER_ENTRIES) -> NDArray[Any]:
        """Returns the start of the array, with all its antennas, on the axes of the layout."""
        cut = [range(axis.length) for axis in layout.axes]
        others = [at for at, axis in enumerate(layout.axes) if axis.role not in ("rx", "tx")]
        most = entries // (layout.length("rx") * layout.length("tx"))
        lengths = _shortened(tuple(len(cut[at]) for at in others), most)
        for at, length in zip(others, lengths, strict=True):
            cut[at] = range(length)
        return self.read(layout, cut)

    def probe(self, layout: Layout) -> NDArray[Any]:
        """Returns as much of the array as can be searched for its first live subcarrier."""
        is_in_memory = self.pieces is not self.variable.pieces
        return self.start(layout, math.prod(layout.shape) if is_in_memory else _WHOLE_ENTRIES)

    def read(self, layout: Layout, cut: Cut) -> NDArray[Any]:
        """Reads a cut. Of a split axis, only the slowest factor can be cut in the file."""
        in_file, lengths, afterwards = [], [], []
        slowest = _slowest_factors(layout)
        for at, (axis, wanted) in enumerate(zip(layout.axes, cut, strict=True)):
            if at in slowest:
                stride = math.prod(
                    a.length for a in layout.axes[at + 1 :] if a.source == axis.source
                )
                in_file.append(slice(wanted.start * stride, wanted.stop * stride))
                lengths.append(len(wanted))
                afterwards.append(slice(None))
            else:
                lengths.append(axis.length)
                afterwards.append(slice(wanted.start, wanted.stop))
        # The layout may name more axes than the array has, or fewer, if they have the length 1.
        slices = (*in_file, *[slice(None)] * len(layout.shape))[: len(layout.shape)]
        with damage_reported():
            return self.pieces.read(slices).reshape(lengths)[tuple(afterwards)]


def in_front(array: NDArray[Any], places: list[int]) -> NDArray[Any]:
    """Joins the axes at these places, of which the last runs fastest, into a first axis."""
    moved = np.moveaxis(array, places, range(len(places)))
    return moved.reshape(math.prod(moved.shape[: len(places)]), *moved.shape[len(places) :])


def with_live_picks(layout: Layout, probe: NDArray[Any]) -> tuple[Layout, list[str]]:
    """Picks from each extra axis the first index that is neither null nor constant, with notes."""
    picks, notes = dict(layout.picks), []
    for name in PICKABLE:
        length = layout.length(name)
        if layout.is_kept(name) or length == 1:
            continue
        if name == "path" and name not in picks:
            notes.append(f"The {length} paths were summed, which gives the narrowband channel.")
            continue
        stated, pick = _picked_indices(layout, name), 0
        for at in layout.places(name):
            index = stated[at] if stated else _first_live(probe, layout.places("time")[-1], at)
            pick = pick * layout.axes[at].length + index
            nearest = min(index, probe.shape[at] - 1)
            earlier_axes = (slice(None),) * at
            probe = probe[(*earlier_axes, slice(nearest, nearest + 1))]
        picks[name] = pick
        why = ", as those before are null or constant" if pick and not stated else ""
        notes.append(
            f"Only {name} {pick} of 0 to {length - 1} was taken{why}; "
            f"add {name}=N to axes for another{_FOR_ALL.get(name, '')}."
        )
    return replace(layout, picks=picks), notes


def reduced(source: Source, layout: Layout, from_polar: JoinPair) -> Complexes:
    """Reads the rows of a `ChannelSeries`. Every extra axis but the paths needs its pick."""
    kept = [at for role in KEPT if layout.is_kept(role) for at in layout.places(role)]
    # Real and imaginary parts are summed over the paths apart, but polar ones must be joined first.
    order = ("polar", *PICKABLE, "part")
    extras = [at for role in order for at in layout.places(role) if at not in kept]
    series = np.empty(
        [layout.axes[at].length for at in kept], layout.precision(source.variable.dtype)
    )
    for cut in _cuts(layout, source.pieces.by_columns):
        piece = source.read(layout, cut).transpose(*extras, *kept)
        for name in (layout.axes[at].name for at in extras):
            if name in PAIRS:
                piece = complex_from(*piece) if name == "part" else from_polar(*piece)
            elif len(piece) > 1:  # Of all the other extra axes, only a picked index was read.
                piece = piece.sum(axis=0, dtype=np.result_type(piece, np.float32))
            else:
                piece = piece[0]
        series[tuple(slice(cut[at].start, cut[at].stop) for at in kept)] = piece
    carriers = layout.kept_length("subcarrier")
    band = [carriers] if carriers > 1 else []
    return series.reshape(-1, *band, layout.length("rx"), layout.length("tx"))


def _cuts(layout: Layout, by_columns: bool) -> Iterator[Cut]:
    """Cuts what is picked into small pieces, along the kept axes that are stored outermost."""
    options = [[range(axis.length)] for axis in layout.axes]
    size, slowest = math.prod(layout.shape), _slowest_factors(layout)
    for name in layout.picks:
        for at, index in _picked_indices(layout, name).items():
            options[at] = [range(index, index + 1)]
            if at in slowest:
                size //= layout.axes[at].length
    for at in reversed(slowest) if by_columns else slowest:
        length = layout.axes[at].length
        if layout.is_kept(layout.axes[at].role) and size > _PIECE_ENTRIES:
            step = max(_PIECE_ENTRIES // (size // length), 1)
            options[at] = [range(length)[first : first + step] for first in range(0, length, step)]
            size = size // length * step
    return map(list, itertools.product(*options))


def _picked_indices(layout: Layout, name: str) -> dict[int, int]:
    """Returns the index that a pick means on each axis of this name, by the axis's place."""
    pick, places = layout.picks.get(name, ALL), layout.places(name)
    if pick == ALL:
        return {}
    indices = np.unravel_index(pick, [layout.axes[at].length for at in places])
    return dict(zip(places, map(int, indices), strict=True))


def _first_live(probe: NDArray[Any], time: int, axis: int) -> int:
    timed = np.moveaxis(probe, (time, axis), (0, 1))
    return int(live_subcarriers(timed[:: max(len(timed) // _PROBE_SAMPLES, 1)]).argmax())


def _slowest_factors(layout: Layout) -> list[int]:
    sources = [axis.source for axis in layout.axes]
    return [at for at, source in enumerate(sources) if source not in sources[:at]]


def _shortened(shape: Shape, entries: int) -> list[int]:
    """Shortens the longest axes until the shape has at most so many entries."""
    lengths = list(shape)
    while math.prod(lengths) > entries and max(lengths) > 2:
        longest = lengths.index(max(lengths))
        lengths[longest] = max(lengths[longest] * 3 // 4, 2)
    return lengths
