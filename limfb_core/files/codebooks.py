"""Reads a codebook from a user's file or array, and writes one."""

import math
import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Complexes
from ..errors import InputError, listed, quoted
from ..feedback.codebook import Codebook
from .ambiguity import shape_text
from .arrangements import Arrangement, choose_arrangement, lengths
from .columns import paired_by_header, without_columns, without_strays
from .formats import open_contents
from .layered import read_precoders
from .limits import MAX_CODEBOOK_NUMBERS, MAX_CODEWORDS, MAX_TRANSMIT_ANTENNAS
from .text import TextTable, read_table
from .variables import as_numbers, choose_variable, opened

# A length this close to 1 is left alone, so that a saved codebook loads to the same digest.
_UNIT_LENGTH = 1e-12
# A length this close to 1 differs only by single precision, which is not worth a note.
_NEARLY_UNIT_LENGTH = 1e-6
_INDEX_NAME = re.compile(r"i1[1-3]?|i2")
_LAYER_NAME = re.compile(r"layer([1-9])antenna[0-9]+(?:re|im)")
_COLUMN_NAMES = {"rows": r"ant|tx|port", "columns": r"codeword|cw|beam|pmi"}


def read_codebook(
    file: BinaryIO,
    name: str,
    *,
    variable: str | None = None,
    axes: str | None = None,
    antennas: int | None = None,
) -> tuple[Codebook, tuple[str, ...]]:
    """The codebook in a seekable .npy, .npz, .mat or text file, and notes on how it was read.

    ``antennas`` is the Nt that the user asked for, if any. Raises AmbiguousFile when ``variable``
    or ``axes`` is needed, and InputError on a bad file.
    """
    with open_contents(file, name) as contents:
        if contents is None:
            if variable:
                raise InputError(f"The file is text, so it has no variable {quoted(variable)}.")
            return _from_table(read_table(file), name, axes, antennas)
        chosen, notes = choose_variable(opened(contents, variable), variable)
        _long_axes(chosen.shape)
        codebook, more = codebook_from_array(chosen.read(), axes=axes, antennas=antennas)
    return codebook, (*notes, *more)


def codebook_from_array(
    array: ArrayLike, *, axes: str | None = None, antennas: int | None = None
) -> tuple[Codebook, tuple[str, ...]]:
    """As read_codebook, for a matrix or a stack of them. Axes of length 1 are dropped."""
    numbers = as_numbers(array, "A codebook")
    matrix = numbers.reshape(_long_axes(numbers.shape))
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = matrix.astype(np.complex128 if np.iscomplexobj(matrix) else np.float64)
    if not np.isfinite(matrix).all():
        row, column, *page = np.argwhere(~np.isfinite(matrix))[0] + 1
        place = f"Row {row}, column {column}" + "".join(f", page {each}" for each in page)
        raise InputError(f"{place} of the codebook is NaN or infinite.")
    if matrix.ndim == 3:
        return _with_repeats_noted(*read_precoders(matrix.astype(complex), axes, antennas))
    return _normalised(*choose_arrangement(matrix, axes, antennas, may_hold_parts=False))


def codebook_csv(codebook: Codebook) -> str:
    """One codeword a row, under a header that settles the layout. It loads again bit for bit.

    Where the standard's index has parts, they follow the entries.
    """
    header = _entry_names(codebook.antennas, codebook.rank)
    entries = np.ascontiguousarray(codebook.precoders.swapaxes(1, 2)).reshape(codebook.size, -1)
    rows: list[list[Any]] = entries.view(np.float64).tolist()
    if len(codebook.fields) > 1:
        names, counts = zip(*codebook.fields, strict=True)
        header += names
        rows = [[*row, *parts] for row, parts in zip(rows, np.ndindex(counts), strict=True)]
    return "".join(",".join(map(str, cells)) + "\n" for cells in [[*header], *rows])


def _entry_names(antennas: int, layers: int) -> list[str]:
    return [
        f"layer{layer + 1}_" * (layers > 1) + f"antenna{antenna + 1}_{part}"
        for layer in range(layers)
        for antenna in range(antennas)
        for part in ("re", "im")
    ]


def _long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    long_axes = tuple(length for length in shape if length != 1)
    if len(long_axes) not in (2, 3) or not 0 < math.prod(shape) <= MAX_CODEBOOK_NUMBERS:
        raise InputError(
            f"The shape {shape_text(shape)} is not that of a matrix of 2 to {MAX_CODEWORDS} "
            f"codewords for 2 to {MAX_TRANSMIT_ANTENNAS} antennas."
        )
    return long_axes


def _from_table(
    table: TextTable, name: str, axes: str | None, antennas: int | None
) -> tuple[Codebook, tuple[str, ...]]:
    table = without_strays(_without_indices(table), only_indices=True)
    if layers := _layers_in(table.header):
        rows = paired_by_header(table)
        stacked = rows.reshape(len(rows), layers, -1)
        codebook, notes = codebook_from_array(
            stacked, axes="codeword-layer-antenna", antennas=antennas
        )
        return codebook, (*table.notes, *notes)
    # Axes such as "rows-blocks" say where the parts are, and so overrule the header.
    overruled = re.search("interleaved|blocks|stacked", axes or "", re.I)
    values = table.values if overruled else paired_by_header(table)
    hint = _sloanes_hint(values, name, axes) if values.shape[1] == 1 else _header_hint(table.header)
    choice = choose_arrangement(values, axes, antennas, may_hold_parts=True, hint=hint)
    codebook, notes = _normalised(*choice)
    return codebook, (*table.notes, *notes)


def _bare(names: Sequence[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", name.lower()) for name in names]


def _without_indices(table: TextTable) -> TextTable:
    """Columns headed i1, i2 and the like number the codewords, and are no part of them."""
    names = _bare(table.header)
    kept = [place for place, name in enumerate(names) if not _INDEX_NAME.fullmatch(name)]
    # Without the other columns' own names, i1 and i2 could be imaginary parts.
    if len(kept) in (0, len(table.header)) or not all("antenna" in names[at] for at in kept):
        return table
    return without_columns(table, [at for at in range(len(names)) if at not in kept])


def _layers_in(header: tuple[str, ...]) -> int | None:
    """The rank, if the header is the one that `codebook_csv` gives to several layers."""
    named = [match[1] for match in map(_LAYER_NAME.fullmatch, _bare(header)) if match]
    if not named:
        return None
    layers = len(set(named))
    if sorted(_bare(header)) != sorted(_bare(_entry_names(len(header) // (2 * layers), layers))):
        raise InputError(
            "The header must name each layer’s antennas once, as layer1_antenna1_re does."
        )
    return layers


def _header_hint(header: tuple[str, ...]) -> tuple[str, str] | None:
    hints = [
        axes
        for axes, words in _COLUMN_NAMES.items()
        if header and all(re.search(rf"(?<![a-z])(?:{words})", name, re.I) for name in header)
    ]
    return (hints[0], "the header says so") if len(hints) == 1 else None


def _sloanes_hint(column: NDArray[Any], name: str, axes: str | None) -> tuple[str, str] | None:
    """What a Game of Sloanes name such as 4x64_hlc.txt says of a column of real numbers."""
    named = re.match(r"([0-9]{1,4})x([0-9]{1,5})[_.]", re.split(r"[/\\]", name)[-1])
    if not named or axes or np.iscomplexobj(column):
        return None
    antennas, size = int(named[1]), int(named[2])
    if len(column) != 2 * antennas * size:
        raise InputError(
            f"The name {quoted(name)} promises {2 * antennas * size} numbers, "
            f"but there are {len(column)}, so the file is cut off or misnamed."
        )
    return f"sloanes-{antennas}", "the file name says so"


def _normalised(arrangement: Arrangement, reason: str) -> tuple[Codebook, tuple[str, ...]]:
    notes = [f"The numbers were read as {arrangement}, because {reason}."]
    vectors = np.array(arrangement.vectors, dtype=np.complex128, order="C")
    found = lengths(vectors)
    if not found.all():
        raise InputError(
            f"Codeword {found.argmin() + 1} is zero, so it points nowhere ({arrangement})."
        )
    off = np.abs(found - 1) > _UNIT_LENGTH
    parts = vectors.view(np.float64)
    # Dividing by the largest part first keeps the length within the floating-point range.
    parts[off] /= np.abs(parts[off]).max(axis=1, keepdims=True)
    parts[off] /= lengths(parts[off])[:, None]
    if (scaled := found[np.abs(found - 1) > _NEARLY_UNIT_LENGTH]).size:
        span = " to ".join(dict.fromkeys(f"{each:.7g}" for each in (scaled.min(), scaled.max())))
        notes.append(
            f"{scaled.size} of {len(found)} codewords had length {span}, normalised here to 1."
        )
    return _with_repeats_noted(vectors, notes)


def _with_repeats_noted(vectors: Complexes, notes: list[str]) -> tuple[Codebook, tuple[str, ...]]:
    codebook = Codebook(vectors)
    if repeats := [str(index + 1) for index in np.flatnonzero(codebook.repeats)]:
        alike = (
            "equal to an earlier one up to phase"
            if codebook.rank == 1
            else "with an earlier one’s subspace"
        )
        notes.append(f"Repeated codewords, {alike}, are never chosen: number {listed(repeats)}.")
    return codebook, tuple(notes)
