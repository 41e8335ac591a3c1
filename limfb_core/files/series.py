"""Reads a channel series from a user's file or array, and writes one as .npz.

It picks the channel among the file's variables, has `layouts` put its axes in order, and looks
beside it for time stamps and their unit. A table of text, with a row for each sample and a column
for each coefficient, is first turned into such variables.
"""

import io
import math
import re
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channel.series import ChannelSeries
from ..errors import InputError, listed, quoted
from . import layouts, text
from .ambiguity import AmbiguousFile, shape_text
from .formats import open_contents
from .variables import (
    STAMP_NAME,
    Contents,
    Variable,
    as_numbers,
    choose_variable,
    loaded_variable,
    unpacked,
)

# `series_npz` gives H one of these names when its shape does not show the order of the axes.
_AXES_BY_NAME = {
    "H_time_rx_tx": layouts.DEFAULT_AXES,
    "H_time_subcarrier_rx_tx": "subcarriers,subcarrier=all",
}
_NO_CLOCK = "none"
_FEWEST_TICKS = 50  # A capture tool's packets are more than this many microseconds apart.
_CLOCK_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_LONGEST_STEP = 5  # Nobody samples a fading channel more than this many seconds apart.
_CLOCK_WRAP = 2**32
_RECEIVE, _TRANSMIT = (rf"(?<![a-z]){side}x?[\W_]*(\d{{1,2}})" for side in "rt")
_ANTENNA_NAMES = (_RECEIVE, _TRANSMIT, r"(?<![a-z])h[\W_]*(\d)[\W_]*(\d)(?!\d)")


class SeriesFile(NamedTuple):
    """A series, notes on how it was read, and `Layout.reading` with the time stamps' ``clock``."""

    series: ChannelSeries
    notes: tuple[str, ...]
    reading: dict[str, Any]


def read_series(
    file: BinaryIO, name: str, *, variable: str | None = None, axes: str | None = None
) -> SeriesFile:
    """Reads the channel series in a seekable .npy, .npz, .mat, HDF5 or text file.

    Raises AmbiguousFile when ``variable`` or ``axes`` is needed, and InputError on a bad file.
    """
    with open_contents(file, name) as raw:
        contents, notes = _text_variables(file) if raw is None else (unpacked(raw, variable), ())
        channels, about_choice = choose_variable(contents, variable, _usual_variable(contents))
        stamps, about_stamps = _find_stamps(contents, channels.name)
        found = _build_series(channels, stamps, axes, _usual_axes(channels, contents, stamps))
    return found._replace(notes=(*notes, *about_choice, *found.notes, *about_stamps))


def series_from_array(
    array: ArrayLike, times: ArrayLike | None = None, *, axes: str | None = None
) -> SeriesFile:
    """Does as `read_series` for an array and its optional time stamps in seconds."""
    stamps = None if times is None else loaded_variable("t", as_numbers(times, "The time stamps"))
    channels = loaded_variable("H", as_numbers(array, "A channel series"))
    return _build_series(channels, stamps, axes, None)


def series_npz(series: ChannelSeries) -> bytes:
    """Writes the series as a .npz file that `read_series` loads without a question."""
    stamps = None if series.times is None else series.length
    name = list(_AXES_BY_NAME)[series.is_wideband]
    name = "H" if layouts.time_is_clearly_first(series.channels.shape, stamps) else name
    arrays: dict[str, Any] = {name: series.channels}
    if series.times is not None:
        arrays["t"] = series.times
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def _usual_variable(contents: Contents) -> Variable | None:
    """Picks H if nothing else in the file has three axes, or else the csi field of a capture."""
    cubes = [each for each in contents if isinstance(each, Variable) and len(each.shape) == 3]
    if [each.name.rpartition(".")[2] for each in cubes] == ["H"]:
        return cubes[0]
    records = [each for each in contents if isinstance(each, Variable) and _is_capture(each)]
    return records[0] if len(records) == 1 else None


def _is_capture(variable: Variable) -> bool:
    return variable.stacked and variable.name.endswith(".csi")


def _has_tool_clock(channels: Variable, stamps: Variable | None) -> bool:
    """Recognises a Wi-Fi CSI tool by its clock in whole microseconds, which users seldom keep."""
    if not (stamps and _is_capture(channels)):
        return False
    if stamps.name.endswith("timestamp_low"):
        return True
    counts = stamps.read().ravel().real
    with np.errstate(invalid="ignore"):
        return bool(not (counts % 1).any() and np.median(np.abs(np.diff(counts))) > _FEWEST_TICKS)


def _usual_axes(channels: Variable, contents: Contents, stamps: Variable | None) -> str | None:
    """Gives the order of the axes if the variable's name or a known capture tool implies one."""
    if not _has_tool_clock(channels, stamps):
        return _AXES_BY_NAME.get(channels.name)
    # The Atheros tool's records count their columns in nc, and the Intel tool's put Tx first.
    is_atheros = any(each.name == f"{channels.name[:-3]}nc" for each in contents)
    axes = "time,rx,tx" if is_atheros else "time,tx,rx"
    return f"{axes},subcarrier" if len(channels.shape) > 3 else axes


def _build_series(
    channels: Variable, stamps: Variable | None, axes: str | None, usual: str | None
) -> SeriesFile:
    """Loads the channel, with its axes as the user states them or else as ``usual`` does."""
    items, unit = _split_off_clock(layouts.axes_items(axes))
    stamps = None if unit == _NO_CLOCK else stamps
    count = math.prod(stamps.shape) if stamps else None
    if all("=" in item for item in items):
        is_plain = not items and layouts.time_is_clearly_first(channels.shape, count)
        if not (usual or is_plain):
            layouts.ask_about_axes(channels.read(), items, count, [f"clock={unit}"] if unit else [])
        items = [*layouts.axes_items(usual or layouts.DEFAULT_AXES), *items]
    layout = layouts.stated_layout(channels.shape, items)
    array = channels.read()
    values, notes = _reduced(array, layout)
    reading = layout.reading(array) | ({"clock": unit or ""} if stamps or unit else {})
    if stamps is None:
        return SeriesFile(ChannelSeries(values), tuple(notes), reading)
    try:
        if count != layout.lengths["time"]:
            raise InputError(
                f"The array reads as ({layout}), but {quoted(stamps.name)} has {count} time stamps."
            )
        is_counted = stamps.name.endswith("stamp") and _has_tool_clock(channels, stamps)
        known_unit = unit or ("us" if is_counted else None)
        times, about_times = _in_seconds(stamps.read(), stamps.name, known_unit, ",".join(items))
        return SeriesFile(ChannelSeries(values, times), (*notes, *about_times), reading)
    except AmbiguousFile:
        raise
    except InputError:
        if unit or stamps.name == "t":  # Under another name, they may not be times at all.
            raise
    why = _left_out_note(stamps.name, "it is not one rising time for each sample")
    return SeriesFile(ChannelSeries(values), (*notes, why), reading)


def _split_off_clock(items: list[str]) -> tuple[list[str], str | None]:
    units = [re.sub("[µμ]", "u", item[6:]) for item in items if item.startswith("clock=")]
    if set(units) - {*_CLOCK_UNITS, _NO_CLOCK}:
        raise InputError(f"In axes, clock must be {listed([*_CLOCK_UNITS, _NO_CLOCK], 'or')}.")
    return [item for item in items if not item.startswith("clock=")], units[-1] if units else None


def _reduced(array: NDArray[Any], layout: layouts.Layout) -> tuple[NDArray[Any], list[str]]:
    if "part" in layout.lengths and np.iscomplexobj(array):
        raise InputError("The array is complex already, so axes cannot name a part axis.")
    # What overflows here is refused as infinite by ChannelSeries.
    with np.errstate(over="ignore", invalid="ignore"):
        channels, notes = layout.reduce(array)
    if layout.picks and not channels.any():
        raise InputError("The part of the array that axes picks is zero, so pick another.")
    if not np.may_share_memory(channels, array):
        channels.flags.writeable = False  # ChannelSeries would copy a writeable array.
    if not np.iscomplexobj(channels):
        notes.append(
            "The values are real, so check that the phases were not lost in saving. An axis of "
            "real and imaginary parts must be named part."
        )
    return channels, [f"The shape {shape_text(array.shape)} was read as ({layout}).", *notes]


def _find_stamps(contents: Contents, beside: str) -> tuple[Variable | None, list[str]]:
    """Finds time stamps in the struct or group of the variable ``beside``, or else at the top."""
    folder = re.sub(r"[^./]*$", "", beside)
    named = [
        each
        for place in dict.fromkeys((folder, ""))
        for each in sorted(contents, key=lambda each: each.name != f"{place}t")
        if each.name.startswith(place) and STAMP_NAME.fullmatch(each.name[len(place) :])
    ]
    if found := next((v for v in named if isinstance(v, Variable) and v.long_axes == 1), None):
        return found, []
    return None, [_left_out_note(each.name, "it is not a vector of times") for each in named[:1]]


def _left_out_note(name: str, why: str) -> str:
    return f"The variable {quoted(name)} was left out, as {why}."


def _in_seconds(
    stamps: NDArray[Any], name: str, unit: str | None, axes: str
) -> tuple[NDArray[Any], list[str]]:
    """Converts time stamps to seconds. If ``unit`` is needed, each offer repeats ``axes``."""
    if np.iscomplexobj(stamps) or stamps.squeeze().ndim != 1:
        raise InputError("The time stamps must be a vector of real numbers.")
    times, notes = stamps.ravel().astype(float), []
    with np.errstate(all="ignore"):
        wraps = np.diff(times) < -_CLOCK_WRAP / 2
        if wraps.any() and times.min() >= 0 and times.max() < _CLOCK_WRAP:
            times[1:] += _CLOCK_WRAP * np.cumsum(wraps)
            notes.append("Their 32-bit clock was unwrapped.")
        step = float(times[-1] - times[0]) / (len(times) - 1)
    named = STAMP_NAME.fullmatch(re.sub(r".*[./]", "", name))
    suffix = (named and named[1]) or ""
    unit = unit or {"low": "us", "sec": "s"}.get(suffix.lower(), suffix.lower())
    if not unit and math.isfinite(step) and step > _LONGEST_STEP:
        # The unit that puts the samples nearest to a millisecond apart comes first.
        units = sorted(_CLOCK_UNITS, key=lambda u: abs(math.log(step * _CLOCK_UNITS[u] / 1e-3)))
        rates = {u: f"a rate of {1 / (step * _CLOCK_UNITS[u]):.4g} Hz" for u in units}
        offers = [(f"{axes},clock={u}", f"{_UNIT_NAMES[u]}: {rates[u]}") for u in units]
        doubt = f"The time stamps in {quoted(name)} are {step:.4g} apart, which is hardly seconds"
        raise AmbiguousFile(doubt, "axes", offers)
    if (unit or "s") != "s":  # Subtracting the first stamp keeps a large epoch from costing digits.
        times = (times - times[0]) * _CLOCK_UNITS[unit]
    note = f"The time stamps in {quoted(name)} were read as {_UNIT_NAMES[unit or 's']}."
    return times, [note, *notes]


def _text_variables(file: BinaryIO) -> tuple[Contents, tuple[str, ...]]:
    """Reads a table as a channel and any time stamps. Column names like rx1_tx2 give the axes."""
    try:
        table = text.read_table(file)
    except text.NotTextError:
        raise InputError(
            "The file is in no format that limfb reads, and may be a raw capture. Decode it with "
            "its own tool, such as csiread or CSIKit, and save the complex channel as .npz or "
            ".mat, with the shape (time, Nr, Nt)."
        ) from None
    table, stamps = _without_stamps(table)
    table = text.without_strays(table)
    pairs = [pair for pair in map(_antennas_named, table.header) if pair]
    receive, transmit = (len(set(each)) for each in zip(*pairs or [(0, 0)], strict=True))
    table = text.paired_by_header(table)
    name, values = "H", table.values
    if pairs and receive * transmit == values.shape[1]:
        named = [_antennas_named(column) or () for column in table.header]
        order = sorted(range(len(named)), key=named.__getitem__)  # Columns may come in any order.
        name, values = "H_time_rx_tx", values[:, order].reshape(-1, receive, transmit)
    return [loaded_variable(name, values), *stamps], table.notes


def _without_stamps(table: text.TextTable) -> tuple[text.TextTable, list[Variable]]:
    """Splits off the column named as times or, with no header, a real first one that only rises."""
    for place, name in enumerate(table.header):
        words = re.sub(r"\W+|(?<=[a-z])(?=[A-Z])", "_", name.replace("µ", "u")).strip("_").lower()
        if STAMP_NAME.fullmatch(words):
            stamps = loaded_variable(words, table.values[:, place].real)
            return text.without_columns(table, [place]), [stamps]
    first = table.values[:, 0]
    is_spare = np.iscomplexobj(table.values) or table.values.shape[1] % 2
    may_be_times = is_spare and not table.header and not first.imag.any() and len(first) >= 8
    if may_be_times and all(np.diff(first.real) > 0):
        return text.without_columns(table, [0]), [loaded_variable("time", first.real)]
    return table, []


def _antennas_named(name: str) -> tuple[int, ...] | None:
    """Reads the receive and the transmit antenna from a name like rx1_tx2, Tx 2 Rx 1 or h12."""
    receive, transmit, entry = (re.search(pattern, name, re.I) for pattern in _ANTENNA_NAMES)
    if receive and transmit:
        return int(receive[1]), int(transmit[1])
    return tuple(map(int, entry.groups())) if entry else None
