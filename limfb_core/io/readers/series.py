"""Reads a channel series from a user's file or array, and writes one as .npz.

It picks the channel among the file's variables, has `layouts` put its axes in order, and looks
beside it for time stamps. Where the order is in doubt, it offers those that `evidence` ranks first.
"""

import io
import math
import re
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.numerics.arrays import Complexes
from limfb_core.runtime.lazy import cached_property

from . import evidence, layouts
from .ambiguity import AmbiguousFile, shape_text
from .formats import open_contents
from .limits import LARGER_FILES, MAX_LOCAL_BYTES, MAX_UNPACKED_BYTES
from .stamps import find_stamps, in_seconds, left_out_note
from .tables import TableContents, table_contents
from .variables import (
    Contents,
    Pieces,
    Variable,
    as_numbers,
    choose_variable,
    damage_reported,
    loaded_variable,
    unpacked,
)

# `series_npz` gives H one of these names when its shape does not show the order of the axes.
_FLAT_NAME, _WIDEBAND_NAME = "H_time_rx_tx", "H_time_subcarrier_rx_tx"
_AXES_BY_NAME = {_FLAT_NAME: layouts.DEFAULT_AXES, _WIDEBAND_NAME: "subcarriers,subcarrier=all"}
_NO_CLOCK = "none"
_FEWEST_TICKS = 50  # A capture tool's packets are more than this many microseconds apart.
_DOUBTFUL, _UNLIKELY = 0.5, 3.0  # The lead of another layout that earns a note, and a question.
_WHOLE_ENTRIES = 2**22
_PROBED_ROWS, _ANGLE_ROUNDING = 64, 0.02


class SeriesFile(NamedTuple):
    """A series, notes on how it was read, and `evidence.reading` with the stamps' ``clock``."""

    series: ChannelSeries
    notes: tuple[str, ...]
    reading: dict[str, Any]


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
    with open_contents(file, name, large=large) as raw:
        contents, notes, by_header = (
            table_contents(file) if raw is None else TableContents(unpacked(raw, variable), ())
        )
        channels, about_choice = choose_variable(contents, variable, _usual_variable(contents))
        stamps, about_stamps = find_stamps(contents, channels.name)
        usual = by_header or _usual_axes(channels, contents, stamps)
        found = _build_series(channels, stamps, axes, usual, large=large)
    return found._replace(notes=(*notes, *about_choice, *found.notes, *about_stamps))


def series_from_array(
    array: ArrayLike, times: ArrayLike | None = None, *, axes: str | None = None
) -> SeriesFile:
    """Does as `read_series` for an array and its optional time stamps in seconds."""
    stamps = None if times is None else loaded_variable("t", as_numbers(times, "The time stamps"))
    channels = loaded_variable("H", as_numbers(array, "A channel series"))
    return _build_series(channels, stamps, axes, None, large=True)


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
    if not _has_tool_clock(channels, stamps):
        return _AXES_BY_NAME.get(channels.name)
    # The Atheros tool's records count their columns in nc, and the Intel tool's put Tx first.
    is_atheros = any(each.name == channels.name.removesuffix("csi") + "nc" for each in contents)
    axes = "time,rx,tx" if is_atheros else "time,tx,rx"
    return f"{axes},subcarrier" if len(channels.shape) > 3 else axes


def _build_series(
    channels: Variable, stamps: Variable | None, axes: str | None, usual: str | None, *, large: bool
) -> SeriesFile:
    """Loads the channel, with its axes as the user states them or else as ``usual`` does."""
    items, options = _split_off_options(layouts.axes_items(axes))
    unit = options.get("clock")
    stamps = None if unit == _NO_CLOCK else stamps
    count = math.prod(stamps.shape) if stamps else None
    stated = [f"{name}={value}" for name, value in options.items()]
    limit = (MAX_LOCAL_BYTES, "") if large else (MAX_UNPACKED_BYTES, LARGER_FILES)
    source, doubts = _Source(channels), []
    if all("=" in item for item in items):
        if not usual:
            doubts = _confirm_default_axes(source, items, count, stated, limit)
        items = [*layouts.axes_items(usual or layouts.DEFAULT_AXES), *items]
    layout = layouts.stated_layout(channels.shape, items)
    layout.check_size(channels.dtype, *limit)
    values, notes = _reduced(source, layout, options.get("conjugate"))
    notes[1:1] = doubts  # They follow the first note, which says how the shape was read.
    tracks = layout.kept_length("drop"), layout.kept_length("user")
    reading = evidence.reading(layout, source.corner)
    if stamps or unit:
        reading["clock"] = unit or ""
    if stamps is None:
        return SeriesFile(ChannelSeries(values, None, *tracks), tuple(notes), reading)
    try:
        if count != layout.length("time"):
            raise InputError(
                f"The array reads as ({layout}), but {quoted(stamps.name)} has {count} time stamps."
            )
        is_counted = stamps.name.endswith("stamp") and _has_tool_clock(channels, stamps)
        known_unit = unit or ("us" if is_counted else None)
        times, about_times = in_seconds(
            stamps.read(), stamps.name, known_unit, ",".join([*items, *stated])
        )
        return SeriesFile(ChannelSeries(values, times, *tracks), (*notes, *about_times), reading)
    except AmbiguousFile:
        raise
    except InputError:
        if unit or stamps.name == "t":  # Under another name, they may not be times at all.
            raise
    why = left_out_note(stamps.name, "it is not one rising time for each sample")
    return SeriesFile(ChannelSeries(values, None, *tracks), (*notes, why), reading)


class _Source:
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
        """The start of the array along every axis."""
        with damage_reported():
            return self.pieces.read(evidence.corner_of(self.variable.shape))

    @property
    def probe(self) -> NDArray[Any]:
        """As much of the array as can be searched for its first live subcarrier."""
        shape = self.variable.shape
        is_whole = self.pieces is not self.variable.pieces
        with damage_reported():
            return self.pieces.read(() if is_whole else evidence.corner_of(shape, _WHOLE_ENTRIES))


def _confirm_default_axes(
    source: _Source,
    picks: list[str],
    stamps: int | None,
    options: Sequence[str],
    limit: tuple[int, str],
) -> list[str]:
    """Raises AmbiguousFile unless the array is plainly (time, Nr, Nt). Returns a note on any doubt.

    Each offer repeats the user's ``picks`` and ``options``.
    """
    variable, shape = source.variable, source.variable.shape
    doubt = f"The order of the axes in the shape {shape_text(shape)} is not certain"
    plain, misfit = None, None
    if not picks and layouts.time_is_clearly_first(shape, stamps):
        try:
            plain = layouts.stated_layout(shape, [layouts.DEFAULT_AXES])
        except InputError as error:
            doubt, misfit = str(error).removesuffix("."), error
    if plain:
        plain.check_size(variable.dtype, *limit)
    offers = evidence.ranked_layouts(shape, source.corner, picks, stamps) if all(shape) else []
    if plain:
        if not offers or variable.dtype.kind != "c":
            return []
        best = offers[0]
        lead = best.score - evidence.score_of(plain, source.corner, stamps)
        # Python's own arrays are (time, Nr, Nt) by the manual, so only a file is asked about.
        if lead < _UNLIKELY or variable.is_loaded:
            advice = f"set axes to {quoted(','.join(best.items), 80)}"
            note = f"The numbers look more like ({best.layout}). If they are, {advice}."
            return [note] if lead > _DOUBTFUL and str(best.layout) != str(plain) else []
    if not offers:
        picked = f" with {quoted(','.join(picks))}" if picks else ""
        raise misfit or InputError(
            f"No layout{picked} is found for the shape {shape_text(shape)}, so name each axis in "
            "axes, as in drop,time,subcarrier,rx,tx."
        )
    raise AmbiguousFile(
        doubt,
        "axes",
        [(",".join([*offer.items, *options]), str(offer.layout)) for offer in offers],
        [evidence.reading(offer.layout, source.corner) for offer in offers],
    )


def _split_off_options(items: list[str]) -> tuple[list[str], dict[str, str]]:
    """Returns the items that name or pick axes, and the `layouts.OPTIONS` among the others."""
    parted = (re.sub("[µμ]", "u", item).partition("=") for item in items)
    options = {name: value for name, _, value in parted if name in layouts.OPTIONS}
    for name, value in options.items():
        if value not in layouts.OPTIONS[name]:
            raise InputError(f"In axes, {name} must be {listed(layouts.OPTIONS[name], 'or')}.")
    return [item for item in items if item.partition("=")[0] not in options], options


def _reduced(
    source: _Source, layout: layouts.Layout, conjugate: str | None
) -> tuple[Complexes, list[str]]:
    """Returns the rows of the series, and notes on how they were found."""
    dtype, has_parts = source.variable.dtype, layout.length("part") > 1
    if has_parts and dtype.kind == "c":
        raise InputError("The array is complex already, so axes cannot name a part axis.")
    picked, notes = layout.with_live_picks(source.probe)
    # What overflows here is refused as infinite by ChannelSeries.
    with np.errstate(over="ignore", invalid="ignore"):
        channels = picked.reduce(source.pieces, dtype)
        is_steering = conjugate is None and _is_wifi_feedback(channels)
    if layout.picks and not channels.any():
        raise InputError("The part of the array that axes picks is zero, so pick another.")
    if is_steering or conjugate == "yes":
        np.conjugate(channels, out=channels)
    if is_steering:
        notes.append(
            "The numbers are 802.11’s feedback matrices V: unit vectors that end in a real entry. "
            "They were conjugated, to give Vᴴ as the channel, which has no fading in power. Add "
            "conjugate=no to axes to take them as they are."
        )
    channels.flags.writeable = False  # ChannelSeries would copy a writeable array.
    if dtype.kind != "c" and not has_parts:
        notes.append(
            "The values are real, so check that the phases were not lost in saving. An axis of "
            "real and imaginary parts must be named part."
        )
    return channels, [f"The shape {shape_text(layout.shape)} was read as ({layout}).", *notes]


def _is_wifi_feedback(channels: Complexes) -> bool:
    vectors = channels[:: max(len(channels) // _PROBED_ROWS, 1)].reshape(-1, channels.shape[-1])
    vectors = vectors[vectors.any(axis=1)]
    last, lengths = vectors[:, -1], np.linalg.norm(vectors, axis=1)
    ends_real = np.abs(last - np.abs(last)) < _ANGLE_ROUNDING
    is_complex = (np.abs(vectors.imag) > _ANGLE_ROUNDING).any()
    return bool(is_complex and ends_real.all() and (np.abs(lengths - 1) < _ANGLE_ROUNDING).all())
