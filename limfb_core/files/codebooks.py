"""Reads a codebook from a user's file or array, and writes one."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Complexes, Floats
from ..errors import InputError, listed, quoted
from ..feedback.codebook import Codebook
from .ambiguity import AmbiguousFile, shape_text
from .formats import open_contents
from .limits import MAX_CODEBOOK_NUMBERS, MAX_CODEWORDS, MAX_LAYERS, MAX_TRANSMIT_ANTENNAS
from .text import TextTable, paired_by_header, read_table, without_columns, without_strays
from .variables import as_numbers, choose_variable, joined, opened

# A length this close to 1 is left alone, so that a saved codebook loads to the same digest.
_UNIT_LENGTH = 1e-12
# A length this close to 1 differs only by single precision, which is not worth a note.
_NEARLY_UNIT_LENGTH = 1e-6
_INDEX_NAME = re.compile(r"i1[1-3]?|i2")
_LAYER_NAME = re.compile(r"layer([1-9])antenna[0-9]+(?:re|im)")
_COLUMN_NAMES = {"rows": r"ant|tx|port", "columns": r"codeword|cw|beam|pmi"}
# Lengths this close count as the same: two decimals are enough to show it.
_ROUNDING = 0.01
_SIZES = f"2 to {MAX_CODEWORDS} codewords for 2 to {MAX_TRANSMIT_ANTENNAS} antennas"
USUAL_AXES = "antenna-layer-codeword"
"""As MATLAB stores a list of precoders."""

_STORED = ("codeword", "antenna", "layer")
# Entries of two decimals leave the layers this far from orthogonal and of equal power.
_LAYER_TOLERANCE = 0.05
# Closer than this they are left alone, so that a saved codebook loads to the same digest.
_EXACT = 1e-12
_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True, eq=False)
class Arrangement:
    """``vectors`` has shape (N, Nt) and is what the table holds if ``axes`` is right."""

    axes: str
    how: str
    vectors: NDArray[Any]

    @property
    def antennas(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def is_allowed(self) -> bool:
        size, antennas = self.vectors.shape
        return bool(2 <= size <= MAX_CODEWORDS and 2 <= antennas <= MAX_TRANSMIT_ANTENNAS)

    @property
    def has_unit_lengths(self) -> bool:
        return bool((np.abs(lengths(self.vectors) - 1) < _ROUNDING).all())

    def __str__(self) -> str:
        return f"{len(self.vectors)} codewords for {self.antennas} antennas, {self.how}"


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


def lengths(vectors: NDArray[Any]) -> Floats:
    """The length of each row, without the underflow of squaring."""
    with np.errstate(over="ignore"):
        return np.asarray(np.hypot.reduce(np.abs(vectors), axis=1))


def choose_arrangement(
    table: NDArray[Any],
    axes: str | None,
    antennas: int | None,
    *,
    may_hold_parts: bool,
    hint: tuple[str, str] | None = None,
) -> tuple[Arrangement, str]:
    """The arrangement of a 2-D table, and why. ``hint`` is axes that the file suggests, and how.

    Unless the table ``may_hold_parts``, real numbers are split into real and imaginary parts
    only when ``axes`` or ``antennas`` call for it.
    """
    is_list = table.shape[1] == 1
    arrangements = list(_list_arrangements(table[:, 0]) if is_list else _matrix_arrangements(table))
    allowed = [each for each in arrangements if each.is_allowed]
    subject = f"list of {len(table)} numbers" if is_list else f"{shape_text(table.shape)} table"
    if not allowed:
        cut = ", and may be cut off" if is_list else ""
        raise InputError(f"The {subject} cannot be read as {_SIZES}{cut}.")
    if stated := ((axes, "axes says so") if axes else hint):
        arrangement = _stated(stated, allowed, subject)
        _check_antennas([arrangement], antennas)
        return arrangement, stated[1]

    fitting = [each for each in allowed if antennas in (None, each.antennas)]
    # A file of unit codewords for other antennas is a mismatch, though it would fit sideways.
    unit = [each for each in allowed if each.has_unit_lengths]
    _check_antennas(unit or allowed, antennas)
    if not may_hold_parts:
        fitting = [each for each in fitting if each.axes in ("rows", "columns")] or fitting
    if len(fitting) == 1 and (antennas or not is_list):
        return fitting[0], f"nt is {antennas}" if antennas else "nothing else fits the limits"
    likely, reason = _by_equal_lengths(fitting) if is_list else _by_shape_and_lengths(fitting)
    if likely and all(np.array_equal(each.vectors, likely[0].vectors) for each in likely):
        return likely[0], reason if len(likely) == 1 else "its transpose is the same"
    offers = [*likely, *(each for each in fitting if each not in likely)]
    raise AmbiguousFile(
        f"The {subject} does not show how its codewords are laid out",
        "axes",
        [(each.axes, str(each)) for each in offers],
    )


def _matrix_arrangements(table: NDArray[Any]) -> Iterator[Arrangement]:
    real = "" if np.iscomplexobj(table) else ", real-valued"
    yield Arrangement("rows", f"in rows{real}", table)
    yield Arrangement("columns", f"in columns{real}", table.T)
    if real and table.shape[1] % 2 == 0:
        for suffix, how, values in (
            ("interleaved", "alternating", joined(table[:, ::2], table[:, 1::2])),
            ("blocks", "in two blocks", joined(*np.hsplit(table, 2))),
        ):
            how = f"with real and imaginary columns {how}"
            yield Arrangement(f"rows-{suffix}", f"in rows {how}", values)
            yield Arrangement(f"columns-{suffix}", f"in columns {how}", values.T)
    if real and table.shape[0] % 2 == 0:
        how = "in columns with real parts above imaginary parts"
        yield Arrangement("columns-stacked", how, joined(*np.vsplit(table, 2)).T)


def _list_arrangements(numbers: NDArray[Any]) -> Iterator[Arrangement]:
    kind, how = "list", "one after another"
    if not np.iscomplexobj(numbers):
        if len(numbers) % 2:
            return
        kind, how, numbers = "sloanes", "in Game of Sloanes order", joined(*np.split(numbers, 2))
    for antennas in range(2, MAX_TRANSMIT_ANTENNAS + 1):
        if len(numbers) % antennas == 0:
            yield Arrangement(f"{kind}-{antennas}", how, numbers.reshape(-1, antennas))


def _stated(stated: tuple[str, str], allowed: list[Arrangement], subject: str) -> Arrangement:
    axes, reason = stated
    for arrangement in allowed:
        if arrangement.axes == re.sub(r"[\s,_]+", "-", axes.strip().lower()):
            return arrangement
    raise InputError(
        f"The {subject} cannot be read as {quoted(axes)} into {_SIZES}, though {reason}; "
        f"axes can be {listed([quoted(each.axes) for each in allowed], 'or')}."
    )


def _check_antennas(arrangements: list[Arrangement], antennas: int | None) -> None:
    counts = sorted({each.antennas for each in arrangements})
    if antennas is not None and antennas not in counts:
        raise wrong_antennas(counts, antennas)


def wrong_antennas(counts: list[int], antennas: int | None) -> InputError:
    return InputError(f"The codebook is for {listed(counts, 'or')} antennas, but nt is {antennas}.")


def _by_shape_and_lengths(arrangements: list[Arrangement]) -> tuple[list[Arrangement], str]:
    unit = [each for each in arrangements if each.has_unit_lengths]
    usual = [each for each in arrangements if len(each.vectors) >= each.antennas]
    if len(usual) == 1 and (not unit or usual[0] in unit):
        return usual, "that gives more codewords than antennas"
    both = [each for each in unit if each in usual]
    return both or unit + usual, "that gives codewords of unit length"


def _by_equal_lengths(arrangements: list[Arrangement]) -> tuple[list[Arrangement], str]:
    if unit := [each for each in arrangements if each.has_unit_lengths]:
        return unit, "that gives codewords of unit length"
    equal = [each for each in arrangements if _all_equal(lengths(each.vectors))]
    # Runs of equal codewords are equal too, so the shortest explains its multiples; but entries
    # of one magnitude give equal lengths however they are grouped.
    if equal and not _all_equal(lengths(equal[0].vectors.reshape(-1, 1))):
        longer = [each for each in equal if each.antennas % equal[0].antennas]
        return [equal[0], *longer], "that gives codewords of equal length"
    return [], ""


def _all_equal(values: Floats) -> bool:
    return bool(values.min() >= (1 - _ROUNDING) * values.max())


def read_precoders(
    array: Complexes, axes: str | None, antennas: int | None
) -> tuple[Complexes, list[str]]:
    """Precoders (N, Nt, rank) with WᴴW = I/rank, and notes. The layers tell the axes apart."""
    ordered = _in_each_order(array, axes)
    skews = {name: _skews(each) for name, each in ordered.items()}
    sound = [name for name in ordered if skews[name].max() < _LAYER_TOLERANCE]
    if not sound:
        name = min(ordered, key=lambda name: np.median(skews[name]))
        raise InputError(
            f"Codeword {skews[name].argmax() + 1} does not have orthogonal layers of equal power "
            f"({_described(ordered[name])}), so orthonormalise each codeword first."
        )
    fitting = [name for name in sound if antennas in (None, ordered[name].shape[1])]
    if not fitting:
        raise wrong_antennas(sorted({ordered[name].shape[1] for name in sound}), antennas)
    # A square codeword and its transpose are both unitary, so the data cannot tell them apart.
    name = fitting[0]
    if len({ordered[each].shape for each in fitting}) > 1:
        offers = [(each, _described(ordered[each])) for each in fitting]
        doubt = f"The {shape_text(array.shape)} array does not show how its codewords are laid out"
        raise AmbiguousFile(doubt, "axes", offers)
    reason = "its axes are named" if axes else "that gives orthogonal layers"
    notes = [f"The numbers were read as {_described(ordered[name])} ({name}), because {reason}."]
    precoders, change = _orthonormal(np.array(ordered[name], order="C"))
    if change > _SINGLE_PRECISION:
        notes.append(
            "Each codeword was scaled to a total power of 1, with exactly orthogonal layers."
        )
    return precoders, notes


def _in_each_order(array: Complexes, axes: str | None) -> dict[str, Complexes]:
    """Each order of the axes within the limits, usual ones first; or only the stated one."""
    orders = dict.fromkeys([tuple(USUAL_AXES.split("-")), *itertools.permutations(_STORED)])
    every = {"-".join(order): array.transpose([*map(order.index, _STORED)]) for order in orders}
    allowed = {name: each for name, each in every.items() if _is_allowed(*each.shape)}
    subject = f"The {shape_text(array.shape)} array cannot be read as"
    if not allowed:
        raise InputError(
            f"{subject} 2 to {MAX_CODEWORDS} codewords of up to {MAX_LAYERS} layers for 2 to "
            f"{MAX_TRANSMIT_ANTENNAS} antennas."
        )
    if not axes:
        return allowed
    stated = "-".join(word.removesuffix("s") for word in re.findall("[a-z]+", axes.lower()))
    if stated not in allowed:
        offers = listed([quoted(name) for name in allowed], "or")
        raise InputError(f"{subject} {quoted(axes)}; axes can be {offers}.")
    return {stated: allowed[stated]}


def _is_allowed(size: int, antennas: int, layers: int) -> bool:
    fits = layers <= min(antennas, MAX_LAYERS)
    return fits and 2 <= size <= MAX_CODEWORDS and antennas <= MAX_TRANSMIT_ANTENNAS


def _described(precoders: Complexes) -> str:
    return "{} codewords for {} antennas at rank {}".format(*precoders.shape)


def _skews(precoders: Complexes) -> Floats:
    """For each codeword, how far its weakest direction falls short of its strongest: 0 to 1."""
    strengths = np.linalg.svd(precoders, compute_uv=False)
    return np.asarray(1 - strengths[:, -1] / np.maximum(strengths[:, 0], np.finfo(float).tiny))


def _orthonormal(precoders: Complexes) -> tuple[Complexes, float]:
    """The nearest precoders with WᴴW = I/rank, and the largest change of an entry."""
    left, _, right = np.linalg.svd(precoders, full_matrices=False)
    nearest = left @ right / np.sqrt(precoders.shape[2])
    changes = np.abs(nearest - precoders).max(axis=(1, 2), keepdims=True)
    return np.where(changes > _EXACT, nearest, precoders), float(changes.max())
