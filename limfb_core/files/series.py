"""Reads a channel series from a user's file or array, and writes one."""

import io
import math
import re
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channel.series import ChannelSeries
from ..errors import InputError, listed, quoted
from .ambiguity import AmbiguousFile, shape_text
from .formats import open_contents
from .layouts import (
    DEFAULT_AXES,
    Layout,
    ask_about_axes,
    axes_items,
    stated_layout,
    time_is_clearly_first,
)
from .text import (
    NotTextError,
    TextTable,
    paired_by_header,
    paired_names,
    read_table,
    without_columns,
    without_strays,
)
from .variables import STAMP_NAME, Contents, Variable, as_numbers, choose_variable, in_hand, opened

# What H is called when its shape does not show the order of the axes.
_SELF_NAMED = {
    "H_time_rx_tx": DEFAULT_AXES,
    "H_time_subcarrier_rx_tx": "subcarriers,subcarrier=all",
}
_NO_CLOCK = "none"
_FEWEST_TICKS = 50
CLOCK_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_LONGEST_STEP = 5  # Seconds, beyond which nobody samples a fading channel.
_WRAP = 2**32
_RECEIVE, _TRANSMIT = (rf"(?<![a-z]){side}x?[\W_]*(\d{{1,2}})" for side in "rt")
_ENTRY = r"(?<![a-z])h[\W_]*(\d)[\W_]*(\d)(?!\d)"


class SeriesFile(NamedTuple):
    """``reading`` is for the page: see `Layout.reading`. Time stamps add their ``clock``."""

    series: ChannelSeries
    notes: tuple[str, ...]
    reading: dict[str, Any]


def read_series(
    file: BinaryIO, name: str, *, variable: str | None = None, axes: str | None = None
) -> SeriesFile:
    """Raises AmbiguousFile when ``variable`` or ``axes`` is needed, or else InputError."""
    with open_contents(file, name) as listing:
        contents, notes = (
            (opened(listing, variable), ()) if listing is not None else text_variables(file)
        )
        channels, about_choice = choose_variable(contents, variable, _usual_variable(contents))
        stamps, about_stamps = find_stamps(contents, channels.name)
        found = _series(channels, stamps, axes, _usual_axes(channels, contents, stamps))
    return found._replace(notes=(*notes, *about_choice, *found.notes, *about_stamps))


def series_from_array(
    array: ArrayLike, times: ArrayLike | None = None, *, axes: str | None = None
) -> SeriesFile:
    """As read_series, for an array and its optional time stamps in seconds."""
    stamps = None if times is None else in_hand("t", as_numbers(times, "The time stamps"))
    return _series(in_hand("H", as_numbers(array, "A channel series")), stamps, axes, None)


def series_npz(series: ChannelSeries) -> bytes:
    """The series as a .npz file that read_series loads without a question."""
    stamps = None if series.times is None else series.length
    name = list(_SELF_NAMED)[series.is_wideband]
    name = "H" if time_is_clearly_first(series.channels.shape, stamps) else name
    arrays: dict[str, Any] = {name: series.channels}
    if series.times is not None:
        arrays["t"] = series.times
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def _usual_variable(contents: Contents) -> Variable | None:
    """H when nothing else in the file has three axes, or the csi of a capture's records."""
    cubes = [each for each in contents if isinstance(each, Variable) and len(each.shape) == 3]
    if [each.name.rpartition(".")[2] for each in cubes] == ["H"]:
        return cubes[0]
    records = [each for each in contents if isinstance(each, Variable) and _is_capture(each)]
    return records[0] if len(records) == 1 else None


def _is_capture(variable: Variable) -> bool:
    return variable.stacked and variable.name.endswith(".csi")


def _is_from_a_tool(channels: Variable, stamps: Variable | None) -> bool:
    """The capture tools' clocks count whole microseconds, which a user's own records seldom do."""
    if not (stamps and _is_capture(channels)):
        return False
    if stamps.name.endswith("timestamp_low"):
        return True
    counts = stamps.read().ravel().real
    with np.errstate(invalid="ignore"):
        return bool(not (counts % 1).any() and np.median(np.abs(np.diff(counts))) > _FEWEST_TICKS)


def _usual_axes(channels: Variable, contents: Contents, stamps: Variable | None) -> str | None:
    if not _is_from_a_tool(channels, stamps):
        return _SELF_NAMED.get(channels.name)
    # The Atheros tool's records count their columns in nc, and the Intel tool's put Tx first.
    is_atheros = any(each.name == f"{channels.name[:-3]}nc" for each in contents)
    return (
        "time," + ("rx,tx" if is_atheros else "tx,rx") + ",subcarrier" * (len(channels.shape) > 3)
    )


def _series(
    channels: Variable, stamps: Variable | None, axes: str | None, usual: str | None
) -> SeriesFile:
    items, unit = _without_clock(axes_items(axes))
    stamps = None if unit == _NO_CLOCK else stamps
    count = math.prod(stamps.shape) if stamps else None
    if all("=" in item for item in items):
        is_plain = not items and time_is_clearly_first(channels.shape, count)
        if not (usual or is_plain):
            ask_about_axes(channels.read(), items, count, [f"clock={unit}"] if unit else [])
        items = [*axes_items(usual or DEFAULT_AXES), *items]
    layout = stated_layout(channels.shape, items)
    array = channels.read()
    values, notes = _arranged(array, layout)
    reading = layout.reading(array) | ({"clock": unit or ""} if stamps or unit else {})
    if stamps is None:
        return SeriesFile(ChannelSeries(values), tuple(notes), reading)
    try:
        if count != layout.lengths["time"]:
            raise InputError(
                f"The array reads as ({layout}), but {quoted(stamps.name)} has {count} time stamps."
            )
        is_counted = stamps.name.endswith("stamp") and _is_from_a_tool(channels, stamps)
        own = unit or ("us" if is_counted else None)
        times, about_times = in_seconds(stamps.read(), stamps.name, own, ",".join(items))
        return SeriesFile(ChannelSeries(values, times), (*notes, *about_times), reading)
    except AmbiguousFile:
        raise
    except InputError:
        if unit or stamps.name == "t":  # Any other name was only our guess.
            raise
    why = left_out(stamps.name, "it is not one rising time for each sample")
    return SeriesFile(ChannelSeries(values), (*notes, why), reading)


def _without_clock(items: list[str]) -> tuple[list[str], str | None]:
    units = [re.sub("[µμ]", "u", item[6:]) for item in items if item.startswith("clock=")]
    if set(units) - {*CLOCK_UNITS, _NO_CLOCK}:
        raise InputError(f"In axes, clock must be {listed([*CLOCK_UNITS, _NO_CLOCK], 'or')}.")
    return [item for item in items if not item.startswith("clock=")], units[-1] if units else None


def _arranged(array: NDArray[Any], layout: Layout) -> tuple[NDArray[Any], list[str]]:
    if "part" in layout.lengths and np.iscomplexobj(array):
        raise InputError("The array is complex already, so axes cannot name a part axis.")
    # What overflows here is refused as infinite by ChannelSeries.
    with np.errstate(over="ignore", invalid="ignore"):
        channels, notes = layout.reduce(array)
    if layout.picks and not channels.any():
        raise InputError("The part of the array that axes picks is zero, so pick another.")
    if not np.may_share_memory(channels, array):
        channels.flags.writeable = False  # Spares ChannelSeries a copy.
    if not np.iscomplexobj(channels):
        notes.append(
            "The values are real, so check that the phases were not lost in saving. An axis of "
            "real and imaginary parts must be named part."
        )
    return channels, [f"The shape {shape_text(array.shape)} was read as ({layout}).", *notes]


def find_stamps(contents: Contents, beside: str) -> tuple[Variable | None, list[str]]:
    """The vector in the same struct or group as the variable ``beside``, or else at the top."""
    folder = re.sub(r"[^./]*$", "", beside)
    named = [
        each
        for place in dict.fromkeys((folder, ""))
        for each in sorted(contents, key=lambda each: each.name != f"{place}t")
        if each.name.startswith(place) and STAMP_NAME.fullmatch(each.name[len(place) :])
    ]
    if found := next((v for v in named if isinstance(v, Variable) and v.long_axes == 1), None):
        return found, []
    return None, [left_out(each.name, "it is not a vector of times") for each in named[:1]]


def left_out(name: str, why: str) -> str:
    return f"The variable {quoted(name)} was left out, as {why}."


def in_seconds(
    stamps: NDArray[Any], name: str, unit: str | None, axes: str
) -> tuple[NDArray[Any], list[str]]:
    """``unit`` is the user's, and ``axes`` what they must repeat if they are asked for one."""
    if np.iscomplexobj(stamps) or stamps.squeeze().ndim != 1:
        raise InputError("The time stamps must be a vector of real numbers.")
    times, notes = stamps.ravel().astype(float), []
    with np.errstate(all="ignore"):
        wraps = np.diff(times) < -_WRAP / 2
        if wraps.any() and times.min() >= 0 and times.max() < _WRAP:
            times[1:] += _WRAP * np.cumsum(wraps)
            notes.append("Their 32-bit clock was unwrapped.")
        step = float(times[-1] - times[0]) / (len(times) - 1)
    named = STAMP_NAME.fullmatch(re.sub(r".*[./]", "", name))
    suffix = (named and named[1]) or ""
    unit = unit or {"low": "us", "sec": "s"}.get(suffix.lower(), suffix.lower())
    if not unit and math.isfinite(step) and step > _LONGEST_STEP:
        # The unit that puts the samples nearest to a millisecond apart comes first.
        units = sorted(CLOCK_UNITS, key=lambda u: abs(math.log(step * CLOCK_UNITS[u] / 1e-3)))
        rates = ((own, 1 / (step * CLOCK_UNITS[own])) for own in units)
        raise AmbiguousFile(
            f"The time stamps in {quoted(name)} are {step:.4g} apart, which is hardly seconds",
            "axes",
            [(f"{axes},clock={u}", f"{_WORDS[u]}: a rate of {rate:.4g} Hz") for u, rate in rates],
        )
    if (unit or "s") != "s":  # From the first, or a clock's epoch would take the digits.
        times = (times - times[0]) * CLOCK_UNITS[unit]
    return times, [f"The time stamps in {quoted(name)} were read as {_WORDS[unit or 's']}.", *notes]


def text_variables(file: BinaryIO) -> tuple[Contents, tuple[str, ...]]:
    """The channel, any column of time stamps, and notes. Names like rx1_tx2 give the axes."""
    try:
        table = read_table(file)
    except NotTextError:
        raise InputError(
            "The file is in no format that limfb reads, and may be a raw capture. Decode it with "
            "its own tool, such as csiread or CSIKit, and save the complex channel as .npz or "
            ".mat, with the shape (time, Nr, Nt)."
        ) from None
    table, stamps = _without_stamps(table)
    table = without_strays(table)
    values = paired_by_header(table)
    pairs = [pair for pair in map(_antennas_named, table.header) if pair]
    receive, transmit = (len(set(each)) for each in zip(*pairs or [(0, 0)], strict=True))
    if pairs and receive * transmit == values.shape[1]:
        # Whatever the order of the columns.
        named = [_antennas_named(name) for name in paired_names(table)]
        order = sorted(range(len(named)), key=lambda column: named[column] or ())
        channel = in_hand("H_time_rx_tx", values[:, order].reshape(-1, receive, transmit))
    else:
        channel = in_hand("H", values)
    return [channel, *stamps], table.notes


def _without_stamps(table: TextTable) -> tuple[TextTable, list[Variable]]:
    """The column that is named as times, or with no header a real first one that only rises."""
    for place, name in enumerate(table.header):
        words = re.sub(r"\W+|(?<=[a-z])(?=[A-Z])", "_", name.replace("µ", "u")).strip("_").lower()
        if STAMP_NAME.fullmatch(words):
            return without_columns(table, [place]), [in_hand(words, table.values[:, place].real)]
    first = table.values[:, 0]
    is_apart = np.iscomplexobj(table.values) or table.values.shape[1] % 2
    if (
        table.header
        or first.imag.any()
        or len(first) < 8
        or not (is_apart and all(np.diff(first.real) > 0))
    ):
        return table, []
    return without_columns(table, [0]), [in_hand("time", first.real)]


def _antennas_named(name: str) -> tuple[int, ...] | None:
    """The receive and the transmit antenna in rx1_tx2, Tx 2 Rx 1 or h12."""
    receive, transmit, entry = (re.search(own, name, re.I) for own in (_RECEIVE, _TRANSMIT, _ENTRY))
    if receive and transmit:
        return int(receive[1]), int(transmit[1])
    return tuple(map(int, entry.groups())) if entry else None
