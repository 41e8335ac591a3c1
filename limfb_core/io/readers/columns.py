"""Sorts a table's columns by its header: which pair into complex numbers, and which are strays."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress

import numpy as np

from limfb_core.errors import InputError, listed, quoted

from . import names
from .polar import polar_units
from .spelling import Stated
from .text import TextTable
from .variables import complex_from

HOW_TO_NAME = (
    "Columns are named in axes, all as in columns=time_ms:rx:tx:re:im, or one as in "
    "column2=subcarrier or column2=skip."
)


def shown(table: TextTable, places: list[int]) -> str:
    """Lists columns for a message, by their names if unique, or else by their numbers."""
    counts = Counter(table.header)

    def one(place: int) -> str:
        name = table.header[place] if table.header else ""
        return quoted(name) if name and counts[name] == 1 else f"number {table.numbers[place]}"

    return listed(map(one, places))


def only_columns(table: TextTable, places: list[int]) -> TextTable:
    header = tuple(table.header[at] for at in places) if table.header else ()
    numbers = tuple(table.numbers[at] for at in places)
    return replace(table, values=table.values[:, places], header=header, numbers=numbers)


def without_columns(table: TextTable, places: list[int], why: str = "") -> TextTable:
    """Leaves out the columns at these places, with a note if there is a ``why``."""
    if not places:
        return table
    notes = (f"Columns that {why} were left out: {shown(table, places)}.",) if why else ()
    rest = only_columns(table, sorted(set(range(len(table.numbers))) - set(places)))
    return replace(rest, notes=table.notes + notes)


def without_dates(table: TextTable) -> TextTable:
    if table.dates is None:
        return table
    note = f"The dates in column {table.dates.number} were left out."
    return replace(table, dates=None, notes=(*table.notes, note))


def stray_columns(table: TextTable) -> list[int]:
    """Finds the columns, such as an RSSI or a PMI, that are not named as the coefficients are."""
    if paired := _real_pairs(table):
        return sorted(set(range(len(table.header))) - set(paired))
    stems = _stems(table)
    complex_stems = set(compress(stems, map(np.any, table.values.imag.T)))
    if len(complex_stems) > 1:  # A label such as (0, 1) reads as a complex number too.
        counts = Counter(stems)
        lone = (at for at, stem in enumerate(stems) if counts[stem] == 1)
        complex_stems -= {stems[at] for at in lone if _is_whole(table, at)}
    if len(complex_stems) != 1:
        return []
    return [at for at, stem in enumerate(stems) if stem not in complex_stems]


def without_strays(table: TextTable) -> TextTable:
    return without_columns(table, stray_columns(table), "are no coefficients")


def without_labels_of_codewords(table: TextTable) -> TextTable:
    """Does as `without_strays`, but a codeword's first entry is often real too, and must stay."""
    stems, paired = _stems(table), _real_pairs(table)

    def is_label(at: int) -> bool:
        varies = (table.values[:, at] != table.values[0, at]).any()
        if _is_whole(table, at):
            return bool(varies or stems[at] == "i")
        is_entry = any(stems[at] in stems[each] for each in paired)
        is_time = names.may_be_stamps(table.header[at])  # Then the file is a series, and refused.
        return bool(varies and paired and not is_entry and not is_time)

    labels = list(filter(is_label, stray_columns(table)))
    return without_columns(table, labels, "are no coefficients")


def paired_by_header(table: TextTable, stated: Stated) -> TextTable:
    """Joins columns headed as real and imaginary parts, or as magnitudes and phases.

    Each pair keeps the name of its first column.
    """
    real, imaginary = names.part_columns(table.header)
    magnitudes, phases = names.polar_columns(table.header)
    is_joined_already = table.values[:, real + imaginary + magnitudes + phases].imag.any()
    if is_joined_already or len(table.header) < 2:
        return table
    values = table.values.real
    if imaginary:
        _check_pairs(table, real=real, imaginary=imaginary)
        joined = complex_from(values[:, real], values[:, imaginary])
        return replace(only_columns(table, real), values=joined)
    if len(phases) == len(table.header):
        sizes, notes = np.ones(values.shape), ["There are only phases, so every magnitude is 1."]
    elif magnitudes and phases:
        _check_pairs(table, magnitude=magnitudes, phase=phases)
        sizes, notes = values[:, magnitudes], []
    else:
        return table
    units = polar_units(sizes, values[:, phases], stated, " ".join(table.header))
    return replace(
        only_columns(table, magnitudes or phases),
        values=units.joined(sizes, values[:, phases]),
        notes=(*table.notes, units.note, *notes),
    )


def _check_pairs(table: TextTable, **columns: list[int]) -> None:
    (one, first), (other, second) = columns.items()
    if len(first) != len(second) or sorted(first + second) != list(range(len(table.header))):
        raise InputError(
            f"The header names {len(first)} {one} and {len(second)} {other} columns among "
            f"{len(table.header)}, but every column must be one of a {one} and {other} pair. "
            f"{HOW_TO_NAME}"
        )


def _real_pairs(table: TextTable) -> list[int]:
    paired = names.paired_columns(table.header)
    return [] if table.values[:, paired].imag.any() else paired


def _stems(table: TextTable) -> list[str]:
    return [re.sub(r"[\W\d_]+", "", name.lower()) for name in table.header]


def _is_whole(table: TextTable, place: int) -> bool:
    column = table.values[:, place]
    return bool((column == np.round(column)).all())
