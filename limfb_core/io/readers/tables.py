"""Turns a table of text into the variables of a channel series.

A wide table has a row for each sample and a column for each coefficient. A long one has several
rows for a sample, with columns that say to which time and antennas each belongs.
"""

from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, listed, quoted

from . import columns, names
from .long_tables import LongTable, Stamps
from .row_order import are_distinct
from .spelling import Stated
from .text import NotTextError, TextTable, read_table
from .variables import Variable, loaded_variable

_FEWEST_GUESSED = 8  # A shorter column may rise by chance.


class TableContents(NamedTuple):
    """A table's channel and stamps, with notes, and the ``axes`` that its header gives, if any."""

    channels: Variable
    stamps: Variable | None
    notes: tuple[str, ...]
    axes: str | None


def table_contents(file: BinaryIO, stated: Stated) -> TableContents:
    """Reads a table as a channel and any time stamps. Column names like rx1_tx2 give the axes."""
    try:
        table = read_table(file, stated.column_options)
    except NotTextError:
        raise InputError(
            "The file is in no format that limfb reads, and may be a raw capture. Decode it with "
            "its own tool, such as csiread or CSIKit, and save the complex channel as .npz or "
            ".mat, with the shape (time, Nr, Nt)."
        ) from None
    table, stamps = _without_stamps(table, stated.options.get("stamps"))
    keys: dict[str, list[int]] = {}
    for place, name in enumerate(table.header):
        if axis := names.key_axis(name):
            keys.setdefault(axis, []).append(place)
    key_places = sorted(at for places in keys.values() for at in places)
    is_long = _is_long(table, keys, stamps)

    rest = columns.without_columns(table, key_places, "" if is_long else "are no coefficients")
    strays = [table.numbers.index(rest.numbers[at]) for at in columns.stray_columns(rest)]
    rest = columns.paired_by_header(columns.without_strays(rest), stated)
    values, antennas = _by_antenna(rest)
    notes, axes = rest.notes, ["time"]
    if is_long:
        antennas = _axes_of_columns(rest, antennas, list(keys))
        long_table = LongTable(table, keys, strays, stamps, stated)
        array, axes, stamps, more = long_table.pivoted(values.reshape(len(values), -1))
        values = array.reshape(*array.shape[:-1], *(values.shape[1:] if antennas else ()))
        notes += tuple(more)
    elif values.size == len(values) and (strays or key_places) and not stated.names_axes:
        raise InputError(
            "Each row holds one coefficient, but the header does not say which columns give its "
            f"time and its transmit antenna. {columns.HOW_TO_NAME}"
        )
    return TableContents(
        loaded_variable("H", values),
        loaded_variable(*stamps) if stamps else None,
        notes,
        ",".join([*axes, *antennas]) if is_long or antennas else None,
    )


def _is_long(table: TextTable, keys: dict[str, list[int]], stamps: Stamps | None) -> bool:
    """Tells whether the rows need placing, as they name an antenna or several share a time."""
    times = [table.values[:, at].real for at in keys.get("time", [])]
    times += [stamps.values] if stamps else []
    if not times:
        return False
    others = [at for axis, places in keys.items() if axis != "time" for at in places]
    others_vary = (table.values[:, others] != table.values[0, others]).any()
    has_antenna = bool(keys.keys() & {"tx", "angle"})
    return has_antenna or bool(others_vary and not are_distinct(*times))


def _without_stamps(table: TextTable, wanted: str | None) -> tuple[TextTable, Stamps | None]:
    """Splits off the stamps: a named column, dates or, with no header, a first one that rises."""
    header = list(map(names.words, table.header))
    if wanted:
        named = [at for at, name in enumerate(header) if name == names.words(wanted)]
        if not named:
            raise InputError(f"The table has no column {quoted(wanted)} to take the stamps from.")
    else:
        named = [at for at, name in enumerate(header) if names.STAMP_NAME.fullmatch(name)]
    if not named and table.dates is None:
        named = [at for at, name in enumerate(header) if names.may_be_stamps(name)]
    if named:
        stamps = Stamps(header[named[0]], table.values[:, named[0]].real)
        return columns.without_columns(columns.without_dates(table), named[:1]), stamps
    if table.dates is not None:
        note = f"The dates in column {table.dates.number} gave the time stamps 'time_s'."
        return replace(table, notes=(*table.notes, note)), Stamps("time_s", table.dates.seconds)
    first = table.values[:, 0]
    is_spare = np.iscomplexobj(table.values) or table.values.shape[1] % 2
    may_be_times = is_spare and not header and not first.imag.any()
    if may_be_times and len(first) >= _FEWEST_GUESSED and all(first.real[1:] > first.real[:-1]):
        note = "The first column only rises, so it gave the time stamps 'time'."
        table = replace(table, notes=(*table.notes, note))
        return columns.without_columns(table, [0]), Stamps("time", first.real)
    return table, None


def _by_antenna(table: TextTable) -> tuple[NDArray[Any], list[str]]:
    """Sorts the columns onto axes of antennas, and names those, if the header names each one."""
    named = [names.antennas_named(name) or () for name in table.header]
    if not named or not all(named) or len({len(each) for each in named}) > 1:
        return table.values, []
    counts = [len(set(side)) for side in zip(*named, strict=True)]
    if not len(set(named)) == len(named) == np.prod(counts):
        return table.values, []
    order = sorted(range(len(named)), key=named.__getitem__)  # Columns may come in any order.
    return table.values[:, order].reshape(-1, *counts), ["rx", "tx"][-len(counts) :]


def _axes_of_columns(coefficients: TextTable, antennas: list[str], keys: list[str]) -> list[str]:
    """Names the axes along which the coefficients in one row of a long table run."""
    has_antenna = "tx" in keys or "angle" in keys
    if has_antenna and coefficients.values.shape[1] == 1:
        return []
    if antennas and not has_antenna:
        return antennas
    need = "one coefficient" if has_antenna else "coefficients named like tx1, or name its tx"
    raise InputError(
        f"Beside its {listed(dict.fromkeys(['time', *keys]))}, each row must hold {need}. A "
        "coefficient is a complex number, or columns named real and imag, or mag and phase. "
        f"{columns.HOW_TO_NAME}"
    )
