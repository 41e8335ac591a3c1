"""Turns a table of text into the variables of a channel series.

A wide table has a row for each sample and a column for each coefficient. A long one has a row for
each coefficient, with columns that say to which time and antennas it belongs.
"""

import math
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from limfb_core.errors import InputError, listed

from . import text
from .layouts import DEFAULT_AXES
from .variables import STAMP_NAME, Contents, Variable, loaded_variable

_RECEIVE, _TRANSMIT = (rf"(?<![a-z]){side}x?[\W_]*(\d{{1,2}})" for side in "rt")
_ANTENNA_NAMES = (_RECEIVE, _TRANSMIT, r"(?<![a-z])h[\W_]*(\d)[\W_]*(\d)(?!\d)")
_INDEX_NAMES = {
    "drop": "drop|reali[sz]ation|batch|run|trial",
    "user": "user|ue|sta",
    "time": "sample|snapshot|slot|packet|frame|symbol|step",
    "subcarrier": "subcarrier|subband|sc|tone|carrier|freq(?:uency)?(?:_[kmg]?hz)?",
    "path": "path|tap|cluster|ray",
    "rx": "rx|receiver?",
    "tx": "tx|transmit(?:ter)?|port|ant(?:enna)?",
}
_SPARSEST = 4  # A long table must fill at least one in so many of its array's entries.


class TableContents(NamedTuple):
    """A table's variables, with notes, and the ``axes`` that its header gives, if it does."""

    contents: Contents
    notes: tuple[str, ...]
    axes: str | None = None


def table_contents(file: BinaryIO) -> TableContents:
    """Reads a table as a channel and any time stamps. Column names like rx1_tx2 give the axes."""
    try:
        table = text.read_table(file)
    except text.NotTextError:
        raise InputError(
            "The file is in no format that limfb reads, and may be a raw capture. Decode it with "
            "its own tool, such as csiread or CSIKit, and save the complex channel as .npz or "
            ".mat, with the shape (time, Nr, Nt)."
        ) from None
    columns = _index_columns(table.header)
    if "time" in columns and "tx" in columns:
        return _pivoted(table, columns)
    table, stamps = _without_stamps(table)
    table = text.without_strays(table)
    pairs = [pair for pair in map(_antennas_named, table.header) if pair]
    receive = len({rx for rx, _ in pairs})
    transmit = len({tx for _, tx in pairs})
    table = text.paired_by_header(table)
    axes, values = None, table.values
    if pairs and receive * transmit == values.shape[1]:
        named = [_antennas_named(column) or () for column in table.header]
        order = sorted(range(len(named)), key=named.__getitem__)  # Columns may come in any order.
        axes, values = DEFAULT_AXES, values[:, order].reshape(-1, receive, transmit)
    return TableContents([loaded_variable("H", values), *stamps], table.notes, axes)


def _without_stamps(table: text.TextTable) -> tuple[text.TextTable, list[Variable]]:
    """Splits off the column named as times or, with no header, a real first one that only rises."""
    for place, name in enumerate(table.header):
        if STAMP_NAME.fullmatch(words := _words(name)):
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


def _words(name: str) -> str:
    return re.sub(r"\W+|(?<=[a-z])(?=[A-Z])", "_", name.replace("µ", "u")).strip("_").lower()


def _index_columns(header: tuple[str, ...]) -> dict[str, int]:
    """Finds the column that places a row on each axis. Time stamps win over sample numbers."""
    found = {}
    for place, words in enumerate(map(_words, header)):
        for axis, names in _INDEX_NAMES.items():
            if re.fullmatch(
                rf"(?:{names})(?:_?(?:ant(?:enna)?|port))?(?:_?(?:idx|index|id|no))?", words
            ):
                found[axis] = place
    stamped = [place for place, name in enumerate(header) if STAMP_NAME.fullmatch(_words(name))]
    if stamped:
        found["time"] = stamped[0]
    return found


def _pivoted(table: text.TextTable, columns: dict[str, int]) -> TableContents:
    """Puts each row of a long table in its place. What is missing stays zero, and so is a gap."""
    axes = [axis for axis in _INDEX_NAMES if axis in columns]
    keys = [table.values[:, columns[axis]].real for axis in axes]
    labels = [np.unique(key) for key in keys]
    places = [np.searchsorted(distinct, key) for distinct, key in zip(labels, keys, strict=True)]
    rest = text.without_strays(text.without_columns(table, [*columns.values()]))
    values, shape = text.paired_by_header(rest).values, tuple(map(len, labels))
    if values.shape[1] != 1:
        raise InputError(
            f"Beside its {listed(axes)}, each row must hold one coefficient: a complex number, or "
            "columns named real and imag."
        )
    if math.prod(shape) > _SPARSEST * len(values):
        raise InputError(f"The rows cover too few of the combinations of their {listed(axes)}.")
    flat, array = np.ravel_multi_index(places, shape), np.zeros(shape, values.dtype)
    filled = np.unique(flat).size
    if filled < len(flat):
        raise InputError(f"Several rows have the same {listed(axes)}, so a column may be missing.")
    array.flat[flat] = values[:, 0]
    notes = rest.notes
    if filled < array.size:
        notes += (f"{array.size - filled} coefficients have no row, and were set to zero.",)

    times, name = labels[axes.index("time")], _words(table.header[columns["time"]])
    named = STAMP_NAME.fullmatch(name)
    is_clock = named and (named[1] or (np.diff(times) != 1).any())  # Else they only count samples.
    contents = [loaded_variable("H", array)]
    if is_clock:
        contents.append(loaded_variable(name, times))
    return TableContents(contents, notes, ",".join(axes))
