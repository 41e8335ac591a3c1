"""Reads a channel series from a user's file or array, and writes one."""

import io
import math
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channel.series import ChannelSeries
from ..errors import InputError, quoted
from .ambiguity import shape_text
from .formats import open_contents
from .layouts import DEFAULT_AXES, Layout, choose_layout, time_is_clearly_first
from .variables import Contents, Variable, as_numbers, choose_variable

# What H is called when a series is too short for its shape to show the order of the axes.
_H_WITH_AXES = "H_time_rx_tx"


def read_series(
    file: BinaryIO, name: str, *, variable: str | None = None, axes: str | None = None
) -> tuple[ChannelSeries, tuple[str, ...]]:
    """The series in a seekable .npy, .npz, .mat or HDF5 file, and notes on how it was read.

    Raises AmbiguousFile when ``variable`` or ``axes`` is needed, and InputError on a bad file.
    """
    with open_contents(file, name) as contents:
        if contents is None:
            raise InputError(f"The file {quoted(name)} is not a .npy, .npz, .mat or HDF5 file.")
        channels, notes = choose_variable(contents, variable, _usual_variable(contents))
        times, time_notes = _time_variable(contents)
        stamps = math.prod(times.shape) if times else None
        axes = axes or (DEFAULT_AXES if channels.name == _H_WITH_AXES else None)
        layout = choose_layout(channels.shape, axes, stamps, real=channels.dtype.kind != "c")
        if stamps not in (None, layout.lengths["time"]):
            raise InputError(f"The array reads as ({layout}), but 't' has {stamps} time stamps.")
        array, layout_notes = _arranged(channels.read(), layout)
        series = _series(array, times.read() if times else None)
    return series, (*notes, *layout_notes, *time_notes)


def series_from_array(
    array: ArrayLike, times: ArrayLike | None = None, *, axes: str | None = None
) -> tuple[ChannelSeries, tuple[str, ...]]:
    """As read_series, for an array and its optional time stamps in seconds."""
    numbers = as_numbers(array, "A channel series")
    stamps = None if times is None else as_numbers(times, "The time stamps")
    count = None if stamps is None else stamps.size
    layout = choose_layout(numbers.shape, axes, count, real=np.isrealobj(numbers))
    channels, notes = _arranged(numbers, layout)
    return _series(channels, stamps), tuple(notes)


def series_npz(series: ChannelSeries) -> bytes:
    """The series as a .npz file that read_series loads without a question."""
    stamps = None if series.times is None else series.length
    name = "H" if time_is_clearly_first(series.channels.shape, stamps) else _H_WITH_AXES
    arrays: dict[str, Any] = {name: series.channels}
    if series.times is not None:
        arrays["t"] = series.times
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def _usual_variable(contents: Contents) -> Variable | None:
    """H, when nothing else in the file has three axes."""
    cubes = [each for each in contents if isinstance(each, Variable) and len(each.shape) == 3]
    return cubes[0] if [each.name for each in cubes] == ["H"] else None


def _time_variable(contents: Contents) -> tuple[Variable | None, list[str]]:
    found = next((each for each in contents if each.name == "t"), None)
    if isinstance(found, Variable) and found.long_axes == 1:
        return found, ["The time stamps in 't' were read as seconds."]
    return None, ["The variable 't' was left out, as it is not a vector of times."] if found else []


def _arranged(array: NDArray[Any], layout: Layout) -> tuple[NDArray[Any], list[str]]:
    if "part" in layout.lengths and np.iscomplexobj(array):
        raise InputError("The array is complex already, so axes cannot name a part axis.")
    # What overflows here is refused as infinite by ChannelSeries.
    with np.errstate(over="ignore", invalid="ignore"):
        channels, notes = layout.reduce(array)
    if not np.may_share_memory(channels, array):
        channels.flags.writeable = False  # Spares ChannelSeries a copy.
    if not np.iscomplexobj(channels):
        notes.append("The values are real, so check that the phases were not lost in saving.")
    return channels, [f"The shape {shape_text(array.shape)} was read as ({layout}).", *notes]


def _series(channels: NDArray[Any], times: NDArray[Any] | None) -> ChannelSeries:
    if times is not None and (np.iscomplexobj(times) or times.squeeze().ndim != 1):
        raise InputError("The time stamps must be a vector of real numbers, in seconds.")
    return ChannelSeries(channels, None if times is None else times.squeeze())
