"""Reads a channel series from a user's file or array, and writes one as .npz.

It picks the channel among the file's variables, settles its axes (questions.py), reads it
(decoding.py), adds its time stamps, and asks whether it looks like a channel (plausibility.py).
"""

import io
import math
import re
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.link.channel.series import ChannelSeries, check_times

from . import evidence, layouts, questions
from .ambiguity import AmbiguousFile, shape_text
from .columns import HOW_TO_NAME
from .decoding import decoded
from .formats import open_contents
from .limits import LARGER_FILES, MAX_LOCAL_BYTES, MAX_UNPACKED_BYTES
from .names import STAMP_NAME, may_be_stamps
from .plausibility import Doubt, check_fits, doubts_about, mendable
from .polar import with_polar_joined
from .reading import reading_of
from .reduction import Source
from .spelling import DEFAULT_AXES, Stated, axes_items
from .stamps import find_stamps, in_seconds, left_out_note, rises_as_time, unused_vectors
from .tables import table_contents
from .variables import (
    Contents,
    Variable,
    as_numbers,
    choose_variable,
    loaded_variable,
    memory_reported,
    note_on_others,
    unpacked,
)

# `series_npz` gives H one of these names when its shape does not show the order of the axes.
_FLAT_NAME, _WIDEBAND_NAME = "H_time_rx_tx", "H_time_subcarrier_rx_tx"
_DOWNLOADED = re.compile("H_(drop_user_)?time_(subcarrier_)?rx_tx")  # As io/downloads.py names it.
_KEPT_WHOLE = {"user": "user=all", "subcarrier": "subcarrier=all"}
_AXES_BY_NAME = {_FLAT_NAME: DEFAULT_AXES, _WIDEBAND_NAME: "subcarriers,subcarrier=all"}
_NO_CLOCK = "none"
_FEWEST_TICKS = 50  # A capture tool's packets are more than this many microseconds apart.


class SeriesFile(NamedTuple):
    """A series, notes on how it was read, and its `reading_of` with the stamps' ``clock``."""

    series: ChannelSeries
    notes: tuple[str, ...]
    reading: dict[str, Any]


class _Found(NamedTuple):
    """A file's channel and stamps, the ``usual`` axes that the file implies, and its contents."""

    channels: Variable
    stamps: Variable | None
    usual: str | None = None
    contents: Contents = ()
    is_table: bool = False


def read_series(
    file: BinaryIO,
    name: str,
    *,
    variable: str | None = None,
    axes: str | None = None,
    large: bool = False,
) -> SeriesFile:
    """Reads the channel series in a seekable .npy, .npz, .mat, HDF5 or text file.

    With ``large`` the file must be on disk, and may hold up to `MAX_LOCAL_BYTES`.
    Raises AmbiguousFile when ``variable`` or ``axes`` is needed, and InputError on a bad file.
    """
    stated = Stated.of(axes)
    with memory_reported(), open_contents(file, name, large=large) as raw:
        if raw is None:
            table = table_contents(file, stated)
            choose_variable([table.channels], variable, table.channels)  # It refuses other names.
            found = _Found(table.channels, table.stamps, table.axes, is_table=True)
            notes = list(table.notes)
        else:
            found, notes = _found_in(raw, variable, stated)
        built = _build_series(found, stated, large=large)
    return built._replace(notes=(*notes, *built.notes))


def series_from_array(
    array: ArrayLike, times: ArrayLike | None = None, *, axes: str | None = None
) -> SeriesFile:
    """Does as `read_series` for an array and its optional time stamps in seconds."""
    with memory_reported():
        numbers = None if times is None else as_numbers(times, "The time stamps")
        stamps = None if numbers is None else loaded_variable("t", numbers)
        channels = loaded_variable("H", as_numbers(array, "A channel series"))
        stated = Stated.of(axes)
        if "stamps" in stated.options:
            raise InputError("In axes, stamps names a vector in a file; pass an array’s as times.")
        return _build_series(_Found(channels, stamps), stated, large=True)


def series_npz(series: ChannelSeries) -> bytes:
    """Writes the series as a .npz file that `read_series` loads without a question."""
    stamps = None if series.times is None else series.length
    if layouts.time_is_clearly_first(series.channels.shape, stamps):
        name = "H"
    else:
        name = _WIDEBAND_NAME if series.is_wideband else _FLAT_NAME
    arrays: dict[str, Any] = {name: series.channels}
    if series.times is not None:
        arrays["t"] = series.times
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def _found_in(raw: Contents, variable: str | None, stated: Stated) -> tuple[_Found, list[str]]:
    contents = with_polar_joined(unpacked(raw, variable), variable, stated)
    usual = _usual_variable(contents) or _only_vector(contents)
    channels, _ = choose_variable(contents, variable, usual)
    stamps, about_stamps = find_stamps(contents, channels, stated.options.get("stamps"))
    others = [each for each in contents if each is not stamps]  # Stamps get a note of their own.
    about_choice = [] if variable else note_on_others(others, channels)
    found = _Found(channels, stamps, _usual_axes(channels, contents, stamps), contents)
    return found, [*about_choice, *channels.notes(), *about_stamps]


def _only_vector(contents: Contents) -> Variable | None:
    """Picks the one vector that is no clock, if the file has no matrix. ``axes`` may split it."""
    arrays = [each for each in contents if isinstance(each, Variable) and each.long_axes]
    arrays = [e for e in arrays if not (STAMP_NAME.fullmatch(e.name) or may_be_stamps(e.name))]
    if any(isinstance(each, Variable) and each.long_axes > 1 for each in contents):
        return None
    arrays = [each for each in arrays if each.dtype.kind == "c"] or arrays
    return arrays[0] if len(arrays) == 1 else None


def _usual_variable(contents: Contents) -> Variable | None:
    """Picks H if nothing else has three axes, a capture's csi, or the snapshots' complex array."""
    cubes = [each for each in contents if isinstance(each, Variable) and len(each.shape) == 3]
    if [each.name.rpartition(".")[2] for each in cubes] == ["H"]:
        return cubes[0]
    records = [each for each in contents if isinstance(each, Variable) and _is_capture(each)]
    numbered = [each for each in contents if isinstance(each, Variable) and "*" in each.name]
    records = records or [each for each in numbered if each.dtype.kind == "c"]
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
        are_whole = not (counts % 1).any()
        return bool(are_whole and np.median(np.abs(np.diff(counts))) > _FEWEST_TICKS)


def _usual_axes(channels: Variable, contents: Contents, stamps: Variable | None) -> str | None:
    """Gives the order of the axes if the variable's name or a known capture tool implies one."""
    if channels.name.endswith("pathGains") and len(channels.shape) == 4:
        return "matlab"
    if _DOWNLOADED.fullmatch(channels.name):
        return ",".join(_KEPT_WHOLE.get(axis, axis) for axis in channels.name.split("_")[1:])
    if not _has_tool_clock(channels, stamps):
        return _AXES_BY_NAME.get(channels.name)
    # The Atheros tool's records count their columns in nc, and the Intel tool's put Tx first.
    is_atheros = any(each.name == channels.name.removesuffix("csi") + "nc" for each in contents)
    axes = "time,rx,tx" if is_atheros else "time,tx,rx"
    return f"{axes},subcarrier" if len(channels.shape) > 3 else axes


def _build_series(found: _Found, stated: Stated, *, large: bool) -> SeriesFile:
    """Loads the channel, with its axes as the user states them or else as the file implies."""
    if not found.is_table and (stated.column_options or "order" in stated.options):
        raise InputError("In axes, columns and order describe a table of text, and this is none.")
    channels, unit = found.channels, stated.options.get("clock")
    stamps = None if unit == _NO_CLOCK else found.stamps
    count = math.prod(stamps.shape) if stamps else None
    limit = (MAX_LOCAL_BYTES, "") if large else (MAX_UNPACKED_BYTES, LARGER_FILES)
    source, doubts = Source(channels), []
    if not stated.names_axes:
        if not found.usual:
            hint = HOW_TO_NAME if found.is_table else ""
            doubts = questions.confirm_default_axes(source, stated, count, limit, hint)
        stated = stated.with_items([*axes_items(found.usual or DEFAULT_AXES), *stated.items])
    questions.check_one_time(source, stated)
    layout = layouts.stated_layout(channels.shape, stated.items)
    if layout.has_pairs and channels.dtype.kind == "c":
        raise InputError("The array is complex already, so axes cannot name a part or polar axis.")
    check_fits(layout, stated)
    layout.check_size(channels.dtype, *limit)

    rows = decoded(source, layout, stated)
    times, about_times = _times(channels, stamps, layout, stated) if stamps else (None, [])
    tracks = layout.kept_length("drop"), layout.kept_length("user")
    series = ChannelSeries(rows.channels, times, *tracks)
    notes = [f"The shape {shape_text(layout.shape)} was read as ({layout}).", *rows.notes]
    notes += about_times
    if unused := unused_vectors(found.contents, channels, stamps, series.length):
        names = listed((quoted(each.name) for each in unused), most=len(unused))
        notes.append(f"Vectors with a value for each sample were left out: {names}.")
        if times is None and unit != _NO_CLOCK:
            doubts += _possible_stamps(unused, stated)

    def rivals() -> list[layouts.Layout]:
        offers = evidence.ranked_layouts(channels.shape, source.corner, [], count)
        return [offer.layout for offer in offers]

    doubts += doubts_about(rows, layout, stated, rivals)
    reading = reading_of(source, layout, stated, doubts)
    if stamps or unit:
        reading["clock"] = unit or ""
    return SeriesFile(series, (*notes, *(doubt.text for doubt in doubts)), reading)


def _times(
    channels: Variable, stamps: Variable, layout: layouts.Layout, stated: Stated
) -> tuple[NDArray[Any] | None, list[str]]:
    """Returns the stamps in seconds, or None if they prove to be no times, with notes."""
    unit, count = stated.options.get("clock"), math.prod(stamps.shape)
    try:
        if count != layout.length("time"):
            raise InputError(
                f"The array reads as ({layout}), but {quoted(stamps.name)} has {count} time stamps."
            )
        is_counted = stamps.name.endswith("stamp") and _has_tool_clock(channels, stamps)
        known_unit = unit or ("us" if is_counted else None)
        times, notes = in_seconds(stamps.read(), stamps.name, known_unit, stated)
        check_times(times, count)
    except AmbiguousFile:
        raise
    except InputError:
        # Under another name than t, they may not be times at all, unless the user says so.
        if unit or stamps.name == "t" or "stamps" in stated.options:
            raise
        return None, [left_out_note(stamps.name, "it is not one rising time for each sample")]
    return times, notes


def _possible_stamps(vectors: list[Variable], stated: Stated) -> list[Doubt]:
    """Offers the first vector that only rises, and whose name ``axes`` can spell, as the stamps."""
    for vector in vectors:
        if axes_items(vector.name) == [vector.name.lower()] and rises_as_time(vector):
            finding = f"The vector {quoted(vector.name)} rises with each sample, as time does."
            mended = stated.with_options(stamps=vector.name.lower())
            return [mendable(finding, "Take it as the time stamps", mended)]
    return []
