"""Reads a codebook from a user's file or array, and writes one as CSV.

A table may hold its codewords in rows, in columns or in one long list, perhaps with real and
imaginary parts apart. Each `Arrangement` is tried, and the header, Nt and the codewords' norms
decide among them. An array with three axes holds several layers, and its axes are told apart by
the layers' orthogonality. If several readings remain, the user is asked.
"""

import contextlib
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.link.csi.codebook import Codebook
from limfb_core.numerics.arrays import Complexes, Floats

from .ambiguity import AmbiguousFile, shape_text
from .columns import paired_by_header, without_columns, without_dates, without_labels_of_codewords
from .formats import open_contents
from .limits import MAX_CODEBOOK_NUMBERS, MAX_CODEWORDS, MAX_LAYERS, MAX_TRANSMIT_ANTENNAS
from .polar import with_polar_joined
from .spelling import Stated
from .text import TextTable, read_table
from .variables import as_numbers, choose_variable, complex_from, memory_reported, unpacked

# A codeword this close to normalised is left alone, so that a saved codebook keeps its id.
_EXACT = 1e-12
_SINGLE_PRECISION = 1e-6  # A smaller correction is only rounding, and is not worth a note.
_NORM_TOLERANCE = 0.01  # Entries with two decimals give norms that agree this well.
_LAYER_TOLERANCE = 0.05  # Such entries leave layers this far from orthonormal.
_INDEX_NAME = re.compile(r"i1[1-3]?|i2")
_LAYER_NAME = re.compile(r"layer([1-9])antenna[0-9]+(?:re|im)")
_COLUMN_NAMES = {"rows": r"ant|tx|port", "columns": r"codeword|cw|beam|pmi"}
_SIZES = f"2 to {MAX_CODEWORDS} codewords for 2 to {MAX_TRANSMIT_ANTENNAS} antennas"
_MATLAB_AXES = ("antenna", "layer", "codeword")
_OUR_AXES = ("codeword", "antenna", "layer")

CodebookAndNotes = tuple[Codebook, tuple[str, ...]]
Choices = list[tuple[str, str]]


class CodebookFile(NamedTuple):
    """A codebook, notes on how it was read, and its ``reading`` for a page.

    That holds the ``axes_text`` of this layout, and the (axes, description) ``choices`` of every
    layout that is possible, for any number of antennas.
    """

    codebook: Codebook
    notes: tuple[str, ...]
    reading: dict[str, Any]

    def after(self, *notes: str) -> "CodebookFile":
        return self._replace(notes=(*notes, *self.notes))


@dataclass(frozen=True, eq=False)
class Arrangement:
    """One way to read a table: its name for ``axes``, a description, and the (N, Nt) codewords."""

    axes: str
    how: str
    vectors: NDArray[Any]

    @property
    def antennas(self) -> int:
        return int(self.vectors.shape[1])

    @property
    def has_unit_norms(self) -> bool:
        return _has_unit_rows(self.vectors)

    def __str__(self) -> str:
        return f"{len(self.vectors)} codewords for {self.antennas} antennas, {self.how}"


def read_codebook(
    file: BinaryIO,
    name: str,
    *,
    variable: str | None = None,
    axes: str | None = None,
    antennas: int | None = None,
) -> CodebookAndNotes:
    """Does as `read_codebook_file`, without the reading."""
    codebook, notes, _ = read_codebook_file(
        file, name, variable=variable, axes=axes, antennas=antennas
    )
    return codebook, notes


def read_codebook_file(
    file: BinaryIO,
    name: str,
    *,
    variable: str | None = None,
    axes: str | None = None,
    antennas: int | None = None,
) -> CodebookFile:
    """Reads the codebook in a seekable .npy, .npz, .mat or text file, with notes on how.

    ``antennas`` is the Nt that the user asked for, if any. Raises AmbiguousFile when ``variable``
    or ``axes`` is needed, and InputError on a bad file.
    """
    stated = Stated.of(axes)

    def with_options(layout: str) -> str:
        return str(stated.with_items([layout]))

    try:
        with memory_reported():
            found = _from_file(file, name, variable, stated, antennas)
    except AmbiguousFile as asked:
        # A question about the layout does not know the options that were needed to get so far.
        if asked.option != "axes" or any("=" in value for value, _ in asked.choices):
            raise
        offers = [(with_options(layout), label) for layout, label in asked.choices]
        raise AmbiguousFile(asked.doubt, "axes", offers) from None
    choices = [(with_options(layout), label) for layout, label in found.reading["choices"]]
    return found._replace(reading=_reading(with_options(found.reading["axes_text"]), choices))


def _from_file(
    file: BinaryIO, name: str, variable: str | None, stated: Stated, antennas: int | None
) -> CodebookFile:
    with open_contents(file, name) as raw:
        if raw is not None:
            contents = with_polar_joined(unpacked(raw, variable), variable, stated)
            chosen, notes = choose_variable(contents, variable)
            _squeezed_shape(chosen.shape)  # This refuses a huge array before it is loaded.
            found = _from_array(chosen.read(), ",".join(stated.items), antennas)
            return found.after(*notes, *chosen.notes())
    if variable:
        raise InputError(f"The file is text, so it has no variable {quoted(variable)}.")
    table = without_dates(read_table(file, stated.column_options))
    return _from_table(without_labels_of_codewords(_without_indices(table)), name, stated, antennas)


def _reading(axes: str, choices: Choices) -> dict[str, Any]:
    return {"axes_text": axes, "choices": choices}


def codebook_from_array(
    array: ArrayLike, *, axes: str | None = None, antennas: int | None = None
) -> CodebookAndNotes:
    """Does as `read_codebook` for a matrix or a stack of them. Axes of length 1 are dropped."""
    codebook, notes, _ = _from_array(as_numbers(array, "A codebook"), axes, antennas)
    return codebook, notes


def _from_array(numbers: NDArray[Any], axes: str | None, antennas: int | None) -> CodebookFile:
    matrix = numbers.reshape(_squeezed_shape(numbers.shape))
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = matrix.astype(np.complex128 if np.iscomplexobj(matrix) else np.float64)
    if not np.isfinite(matrix).all():
        row, column, *page = np.argwhere(~np.isfinite(matrix))[0] + 1
        place = f"Row {row}, column {column}" + "".join(f", page {each}" for each in page)
        raise InputError(f"{place} of the codebook is NaN or infinite.")
    if matrix.ndim == 3:
        return _read_precoders(matrix.astype(complex), axes, antennas)
    arrangement, reason = _choose_arrangement(matrix, axes, antennas, may_hold_parts=False)
    return _normalised(arrangement, reason, _choices(matrix))


def codebook_csv(codebook: Codebook) -> str:
    """Writes one codeword a row, under a header that settles the layout. It reloads bit for bit.

    Where a standard's PMI has parts, such as i1 and i2, they follow the entries as further columns.
    """
    header = _entry_names(codebook.antennas, codebook.rank)
    entries = np.ascontiguousarray(codebook.precoders.swapaxes(1, 2)).reshape(codebook.size, -1)
    rows: list[list[Any]] = entries.view(np.float64).tolist()
    if len(codebook.fields) > 1:
        header += [name for name, _ in codebook.fields]
        counts = tuple(count for _, count in codebook.fields)
        rows = [[*row, *parts] for row, parts in zip(rows, np.ndindex(counts), strict=True)]
    return "".join(",".join(map(str, cells)) + "\n" for cells in [header, *rows])


def _entry_names(antennas: int, layers: int) -> list[str]:
    prefixes = [f"layer{layer + 1}_" if layers > 1 else "" for layer in range(layers)]
    return [
        f"{prefix}antenna{antenna + 1}_{part}"
        for prefix in prefixes
        for antenna in range(antennas)
        for part in ("re", "im")
    ]


def _squeezed_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    long_axes = tuple(length for length in shape if length != 1)
    if len(long_axes) not in (2, 3) or not 0 < math.prod(shape) <= MAX_CODEBOOK_NUMBERS:
        raise InputError(f"The shape {shape_text(shape)} is not that of a matrix of {_SIZES}.")
    return long_axes


def _from_table(table: TextTable, name: str, stated: Stated, antennas: int | None) -> CodebookFile:
    axes = ",".join(stated.items)
    if layers := _layers_in(table.header):
        stacked = paired_by_header(table, stated).values.reshape(len(table.values), layers, -1)
        found = _from_array(stacked, "codeword-layer-antenna", antennas)
        used = found.reading["axes_text"]  # The header allows no other.
        only = [choice for choice in found.reading["choices"] if choice[0] == used]
        return found._replace(reading=_reading(used, only)).after(*table.notes)
    if table.block and (layered := _from_blocks(table, axes, antennas)):
        return layered.after(*table.notes)
    # Axes such as "rows-blocks" say where the parts are, and so overrule the header.
    overruled = re.search("interleaved|blocks|stacked", axes)
    paired = table if overruled else paired_by_header(table, stated)
    values = paired.values
    hint = _sloanes_hint(values, name, axes) if values.shape[1] == 1 else _header_hint(table.header)
    arrangement, reason = _choose_arrangement(
        values, axes, antennas, may_hold_parts=True, hint=hint
    )
    choices = dict(_choices(values))
    if overruled:  # Plain rows and columns would follow the header again.
        with contextlib.suppress(InputError):
            choices |= _choices(paired_by_header(table, stated).values)
    return _normalised(arrangement, reason, list(choices.items())).after(*paired.notes)


def _from_blocks(table: TextTable, axes: str | None, antennas: int | None) -> CodebookFile | None:
    """Reads each labelled block as a codeword of several layers, unless its rows are codewords."""
    values = table.values
    if axes and "layer" not in axes.lower():
        return None
    if not axes and _has_unit_rows(values) and not table.has_word_labels:
        return None
    may_hold_parts = not np.iscomplexobj(values) and values.shape[1] % 2 == 0
    paired = [complex_from(values[:, ::2], values[:, 1::2])] if may_hold_parts else []
    for entries in (values, *paired):
        blocks = entries.reshape(-1, table.block, entries.shape[1])
        order = "antenna-layer" if table.block >= entries.shape[1] else "layer-antenna"
        with contextlib.suppress(InputError):
            return _from_array(blocks, axes or f"codeword-{order}", antennas)
    return None


def _alphanumeric(names: Sequence[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", name.lower()) for name in names]


def _without_indices(table: TextTable) -> TextTable:
    """Leaves out PMI columns headed i1, i2 and the like, which only number the codewords."""
    names = _alphanumeric(table.header)
    indices = [place for place, name in enumerate(names) if _INDEX_NAME.fullmatch(name)]
    others = [name for name in names if not _INDEX_NAME.fullmatch(name)]
    # Unless the other columns are named as antennas, i1 and i2 could be imaginary parts.
    are_indices = others and all("antenna" in name for name in others)
    return without_columns(table, indices, "number the codewords") if are_indices else table


def _layers_in(header: tuple[str, ...]) -> int | None:
    """Gives the rank, if the header is the one that `codebook_csv` writes for several layers."""
    named = [match[1] for match in map(_LAYER_NAME.fullmatch, _alphanumeric(header)) if match]
    if not named:
        return None
    layers = len(set(named))
    expected = _entry_names(len(header) // (2 * layers), layers)
    if sorted(_alphanumeric(header)) != sorted(_alphanumeric(expected)):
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
    """Takes Nt for a column of real numbers from a Game of Sloanes name, such as 4x64_hlc.txt."""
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


def _normalised(arrangement: Arrangement, reason: str, choices: Choices) -> CodebookFile:
    notes = [f"The numbers were read as {arrangement}, because {reason}."]
    vectors = np.array(arrangement.vectors, dtype=np.complex128, order="C")
    lengths = _norms(vectors)
    if not lengths.all():
        raise InputError(
            f"Codeword {lengths.argmin() + 1} is zero, so it points nowhere ({arrangement})."
        )
    off = np.abs(lengths - 1) > _EXACT
    parts = vectors.view(np.float64)
    # Dividing by the largest part first keeps the length within the floating-point range.
    parts[off] /= np.abs(parts[off]).max(axis=1, keepdims=True)
    parts[off] /= _norms(parts[off])[:, None]
    scaled = lengths[np.abs(lengths - 1) > _SINGLE_PRECISION]
    if scaled.size:
        shortest, longest = f"{scaled.min():.7g}", f"{scaled.max():.7g}"
        span = shortest if shortest == longest else f"{shortest} to {longest}"
        notes.append(
            f"{scaled.size} of {len(lengths)} codewords had length {span}, normalised here to 1."
        )
    return _with_repeats_noted(vectors, notes, _reading(arrangement.axes, choices))


def _with_repeats_noted(
    vectors: Complexes, notes: list[str], reading: dict[str, Any]
) -> CodebookFile:
    codebook = Codebook(vectors)
    if repeats := [str(index + 1) for index in np.flatnonzero(codebook.repeats)]:
        by_phase, by_span = "equal to an earlier one up to phase", "with an earlier one’s subspace"
        alike = by_phase if codebook.rank == 1 else by_span
        notes.append(f"Repeated codewords, {alike}, are never chosen: number {listed(repeats)}.")
    return CodebookFile(codebook, tuple(notes), reading)


def _norms(vectors: NDArray[Any]) -> Floats:
    """Gives the Euclidean norm of each row, without the underflow that squaring would risk."""
    with np.errstate(over="ignore"):
        return np.asarray(np.hypot.reduce(np.abs(vectors), axis=1))


def _has_unit_rows(vectors: NDArray[Any]) -> bool:
    return bool((np.abs(_norms(vectors) - 1) < _NORM_TOLERANCE).all())


def _arrangements(table: NDArray[Any]) -> list[Arrangement]:
    """Returns the ways to read a table that keep within the limits."""
    every = _list_arrangements(table[:, 0]) if table.shape[1] == 1 else _matrix_arrangements(table)
    return [each for each in every if _is_within_limits(*each.vectors.shape)]


def _choices(table: NDArray[Any]) -> Choices:
    possible = (each for each in _arrangements(table) if each.vectors.any(axis=1).all())
    return [(each.axes, str(each)) for each in possible]


def _choose_arrangement(
    table: NDArray[Any],
    axes: str | None,
    antennas: int | None,
    *,
    may_hold_parts: bool,
    hint: tuple[str, str] | None = None,
) -> tuple[Arrangement, str]:
    """Decides how a 2-D table holds its codewords, and gives the reason.

    ``hint`` is the axes that the header or file name suggests, with its reason. Unless the table
    ``may_hold_parts``, real numbers are split into real and imaginary parts only when ``axes`` or
    ``antennas`` call for it.
    """
    is_list = table.shape[1] == 1
    allowed = _arrangements(table)
    subject = f"list of {len(table)} numbers" if is_list else f"{shape_text(table.shape)} table"
    if not allowed:
        cut = ", and may be cut off" if is_list else ""
        raise InputError(f"The {subject} cannot be read as {_SIZES}{cut}.")
    stated = (axes, "axes says so") if axes else hint
    if stated:
        stated_axes, reason = stated
        name = re.sub(r"[\s,_]+", "-", stated_axes.strip().lower())
        named = [each for each in allowed if each.axes == name]
        if not named:
            raise InputError(
                f"The {subject} cannot be read as {quoted(stated_axes)} into {_SIZES}, though "
                f"{reason}; axes can be {listed([quoted(each.axes) for each in allowed], 'or')}."
            )
        _check_antennas({named[0].antennas}, antennas)
        return named[0], reason

    fitting = [each for each in allowed if antennas in (None, each.antennas)]
    # Unit-norm codewords for another Nt are an error, even if the transposed table would fit.
    unit = [each for each in allowed if each.has_unit_norms]
    _check_antennas({each.antennas for each in unit or allowed}, antennas)
    if not may_hold_parts:
        fitting = [each for each in fitting if each.axes in ("rows", "columns")] or fitting
    if antennas and not is_list and (rivals := _likelier_for_other_antennas(fitting, allowed)):
        offers = [(each.axes, f"{each}; nt must be {each.antennas}") for each in rivals]
        doubt = f"With nt at {antennas}, the {subject} has fewer codewords than antennas"
        raise AmbiguousFile(doubt, "axes", [*offers, *((e.axes, str(e)) for e in fitting)])
    if len(fitting) == 1 and (antennas or not is_list):
        return fitting[0], f"nt is {antennas}" if antennas else "nothing else fits the limits"
    likely, reason = _likeliest_for_list(fitting) if is_list else _likeliest_for_matrix(fitting)
    if likely and all(np.array_equal(each.vectors, likely[0].vectors) for each in likely):
        return likely[0], reason if len(likely) == 1 else "its transpose is the same"
    ranked = [*likely, *(each for each in fitting if each not in likely)]
    doubt = f"The {subject} does not show how its codewords are laid out"
    raise AmbiguousFile(doubt, "axes", [(each.axes, str(each)) for each in ranked])


def _likelier_for_other_antennas(
    fitting: list[Arrangement], allowed: list[Arrangement]
) -> list[Arrangement]:
    """Returns the usual readings, if only nt speaks for ones with fewer codewords than antennas."""
    if any(each.has_unit_norms or len(each.vectors) >= each.antennas for each in fitting):
        return []
    usual = [each for each in allowed if len(each.vectors) >= each.antennas]
    fitting_are_level, usual_are_level = (
        any(_all_equal(_norms(each.vectors)) for each in group) for group in (fitting, usual)
    )
    return [] if fitting_are_level and not usual_are_level else usual


def _matrix_arrangements(table: NDArray[Any]) -> Iterator[Arrangement]:
    is_real = not np.iscomplexobj(table)
    remark = ", real-valued" if is_real else ""
    yield Arrangement("rows", f"in rows{remark}", table)
    yield Arrangement("columns", f"in columns{remark}", table.T)
    if is_real and table.shape[1] % 2 == 0:
        for suffix, how, values in (
            ("interleaved", "alternating", complex_from(table[:, ::2], table[:, 1::2])),
            ("blocks", "in two blocks", complex_from(*np.hsplit(table, 2))),
        ):
            how = f"with real and imaginary columns {how}"
            yield Arrangement(f"rows-{suffix}", f"in rows {how}", values)
            yield Arrangement(f"columns-{suffix}", f"in columns {how}", values.T)
    if is_real and table.shape[0] % 2 == 0:
        how = "in columns with real parts above imaginary parts"
        yield Arrangement("columns-stacked", how, complex_from(*np.vsplit(table, 2)).T)


def _list_arrangements(numbers: NDArray[Any]) -> Iterator[Arrangement]:
    kind, how = "list", "one after another"
    if not np.iscomplexobj(numbers):
        if len(numbers) % 2:
            return
        kind = "sloanes"
        how = "in Game of Sloanes order"
        numbers = complex_from(*np.split(numbers, 2))
    for antennas in range(2, MAX_TRANSMIT_ANTENNAS + 1):
        if len(numbers) % antennas == 0:
            yield Arrangement(f"{kind}-{antennas}", how, numbers.reshape(-1, antennas))


def _check_antennas(counts: set[int], antennas: int | None) -> None:
    if antennas is not None and antennas not in counts:
        found = listed(sorted(counts), "or")
        raise InputError(f"The codebook is for {found} antennas, but nt is {antennas}.")


def _likeliest_for_matrix(arrangements: list[Arrangement]) -> tuple[list[Arrangement], str]:
    unit = [each for each in arrangements if each.has_unit_norms]
    usual = [each for each in arrangements if len(each.vectors) >= each.antennas]
    if len(usual) == 1 and (not unit or usual[0] in unit):
        return usual, "that gives more codewords than antennas"
    if len(unit) == 1 and not any(_all_equal(_norms(each.vectors)) for each in usual):
        return unit, "that gives codewords of unit length"
    both = [each for each in unit if each in usual]
    return both or unit + usual, "that gives codewords of unit length"


def _likeliest_for_list(arrangements: list[Arrangement]) -> tuple[list[Arrangement], str]:
    if unit := [each for each in arrangements if each.has_unit_norms]:
        return unit, "that gives codewords of unit length"
    equal = [each for each in arrangements if _all_equal(_norms(each.vectors))]
    # If the norms are equal for one Nt, they are for its multiples too, so those are no evidence.
    # Nor are constant-modulus entries, which give equal norms for every Nt.
    if equal and not _all_equal(_norms(equal[0].vectors.reshape(-1, 1))):
        longer = [each for each in equal if each.antennas % equal[0].antennas]
        return [equal[0], *longer], "that gives codewords of equal length"
    return [], ""


def _all_equal(values: Floats) -> bool:
    return bool(values.min() >= (1 - _NORM_TOLERANCE) * values.max())


def _read_precoders(array: Complexes, axes: str | None, antennas: int | None) -> CodebookFile:
    """Reads three axes as precoders (N, Nt, rank), in the order that gives orthogonal layers."""
    ordered = _in_each_order(array, axes)
    errors = {name: _layer_errors(each) for name, each in ordered.items()}
    orthogonal = [name for name in ordered if errors[name].max() < _LAYER_TOLERANCE]
    if not orthogonal:
        name = min(ordered, key=lambda n: _unlikeliness(ordered[n], errors[n], antennas))
        raise InputError(
            f"Codeword {errors[name].argmax() + 1} does not have orthogonal layers of equal power "
            f"({_described(ordered[name])}), so orthonormalise each codeword first."
        )
    _check_antennas({ordered[name].shape[1] for name in orthogonal}, antennas)
    fitting = [name for name in orthogonal if antennas in (None, ordered[name].shape[1])]
    # A square codeword and its transpose are both unitary, so the data cannot tell them apart.
    name = fitting[0]
    if len({ordered[each].shape for each in fitting}) > 1:
        offers = [(each, _described(ordered[each])) for each in fitting]
        doubt = f"The {shape_text(array.shape)} array does not show how its codewords are laid out"
        raise AmbiguousFile(doubt, "axes", offers)
    reason = "its axes are named" if axes else "that gives orthogonal layers"
    notes = [f"The numbers were read as {_described(ordered[name])} ({name}), because {reason}."]
    precoders = np.array(ordered[name], order="C")
    # The nearest precoders with WᴴW = I/rank have the same singular vectors, and equal values.
    left, _, right = np.linalg.svd(precoders, full_matrices=False)
    nearest = left @ right / np.sqrt(precoders.shape[2])
    changes = np.abs(nearest - precoders).max(axis=(1, 2), keepdims=True)
    if changes.max() > _SINGLE_PRECISION:
        notes.append(
            "Each codeword was scaled to a total power of 1, with exactly orthogonal layers."
        )
    choices = [
        (order, f"{_described(each)}, as {order}")
        for order, each in _in_each_order(array, None).items()
        if _layer_errors(each).max() < _LAYER_TOLERANCE
    ]
    exact = np.where(changes > _EXACT, nearest, precoders)
    return _with_repeats_noted(exact, notes, _reading(name, choices))


def _unlikeliness(precoders: Complexes, errors: Floats, antennas: int | None) -> tuple[float, ...]:
    """Ranks the orders of a skewed array. Long vectors are nearly orthogonal by chance alone."""
    size, count, _ = precoders.shape
    usual_error = float(np.median(errors))
    return usual_error >= _LAYER_TOLERANCE, antennas not in (None, count), size < count, usual_error


def _in_each_order(array: Complexes, axes: str | None) -> dict[str, Complexes]:
    """Transposes to (N, Nt, rank) from the stated order of axes, or from each possible order."""
    orders = dict.fromkeys([_MATLAB_AXES, *itertools.permutations(_OUR_AXES)])
    every = {"-".join(order): array.transpose([*map(order.index, _OUR_AXES)]) for order in orders}
    allowed = {name: each for name, each in every.items() if _is_within_limits(*each.shape)}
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


def _is_within_limits(size: int, antennas: int, layers: int = 1) -> bool:
    fits = layers <= min(antennas, MAX_LAYERS)
    return fits and 2 <= size <= MAX_CODEWORDS and 2 <= antennas <= MAX_TRANSMIT_ANTENNAS


def _described(precoders: Complexes) -> str:
    return "{} codewords for {} antennas at rank {}".format(*precoders.shape)


def _layer_errors(precoders: Complexes) -> Floats:
    """Gives 1 − σ_min/σ_max of each codeword, which is 0 for orthogonal layers of equal power."""
    strengths = np.linalg.svd(precoders, compute_uv=False)
    return np.asarray(1 - strengths[:, -1] / np.maximum(strengths[:, 0], np.finfo(float).tiny))
