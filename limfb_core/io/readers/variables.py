"""The named arrays in a user's file, and the choice of the one to read.

Every format lists its contents from headers alone, and only the chosen `Variable` is loaded.
Structs and cell arrays become plain variables, with names such as ``run.H``. The cells of an
array, or one field of its structs, stack along a new first axis. So do variables whose names differ
only in a number. Zeros pad those that have fewer antennas than the rest.
"""

import errno
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.errors import InputError, listed, quoted
from limfb_core.numerics.arrays import Complexes, Floats

from .ambiguity import AmbiguousFile, shape_text
from .limits import MAX_NESTED, MAX_NESTING, MAX_UNPACKED_BYTES, MAX_VARIABLES, MIB

_IMAGINARY_PARTS = {"real": "imag", "Real": "Imag", "re": "im", "Re": "Im"}
_REAL_PART = re.compile(r"(.*?)(Real|Re|(?<![a-z])real|(?<![a-z])re)((?:_\w*)?)")
Node: TypeAlias = "Variable | Unusable | dict[str, Node] | list[Node]"
# HDF5 and zlib report a lack of memory only in the words of other errors.
_NO_MEMORY = re.compile(
    r"(?:memory|space) allocation failed|(?:unable to|can't) allocate|Error -4 ", re.I
)
_FEW_CELLS = 12  # Up to this many cells of unlike shapes are separate variables, not a series.
_FEWEST_NUMBERED = 8  # So many variables that differ only in a number are one series.


class Pieces(NamedTuple):
    """A way to ``read`` part of a variable. Stored ``by_columns``, its last axis is outermost."""

    read: Callable[[tuple[slice, ...]], NDArray[Any]]
    by_columns: bool


@dataclass(frozen=True)
class Variable:
    """An array of numbers in a file, with its axes in the order that its author saw.

    A ``stacked`` variable was built from cells or structs, which run along its first axis.
    ``notes`` tells the user how it was built, if that needs saying.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    reader: Callable[[], NDArray[Any]]
    stacked: bool = False
    is_loaded: bool = False
    pieces: Pieces | None = None
    notes: Callable[[], list[str]] = list

    @property
    def long_axes(self) -> int:
        """Counts the axes that are longer than 1: none for a scalar, and one for a vector."""
        return sum(length > 1 for length in self.shape) if all(self.shape) else 0

    def read(self) -> NDArray[Any]:
        """Loads the values as a read-only array. A caller's own array stays theirs to change."""
        if self.is_loaded:
            return self.reader()
        if math.prod(self.shape) * self.dtype.itemsize > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The array of shape {shape_text(self.shape)} unpacks to more than "
                f"the limit of {MAX_UNPACKED_BYTES // MIB} MiB."
            )
        with damage_reported():
            values = self.reader().reshape(self.shape)
        values.flags.writeable = False
        return values


@dataclass(frozen=True)
class Unusable:
    """An entry of a file that is no array of numbers. ``kind`` says what it is, such as "text"."""

    name: str
    kind: str


@dataclass(frozen=True)
class Container(Unusable):
    """A struct or a cell array, which is unpacked only if it is needed."""

    unpack: Callable[[], Node]


Contents = Sequence[Variable | Unusable]


def loaded_variable(name: str, values: NDArray[Any]) -> Variable:
    return Variable(name, values.shape, values.dtype, lambda: values, is_loaded=True)


def range_variable(name: str, first: float, last: float, step: float) -> Variable:
    """Expands the range first:step:last, of which Octave stores only those three numbers."""
    count = max(math.floor((last - first) / step + 1e-9) + 1, 0)
    return Variable(name, (1, count), np.dtype(float), lambda: first + step * np.arange(count))


def unpacked(contents: Contents, wanted: str | None) -> Contents:
    """Opens structs and cells, unless a plain variable will do, and joins split complex arrays."""
    plain = [each for each in contents if isinstance(each, Variable)]
    has_plain = any(each.name == wanted if wanted else each.long_axes > 1 for each in plain)
    found: list[Variable | Unusable] = []
    for each in contents:
        is_needed = not has_plain and (not wanted or wanted.startswith(each.name))
        if isinstance(each, Container) and is_needed:
            with damage_reported():
                found += flattened(each.name, each.unpack())
        else:
            found.append(each)
    check_variable_count(len(found))
    for join in (_parts_joined, _numbered_stacked):
        if not any(each.name == wanted for each in found):
            found = list(join(found))
    return found


def _numbered_stacked(contents: Contents) -> Contents:
    """Replaces variables such as snap_0/H, snap_1/H … with one, snap_*/H, in the numbers' order."""
    families: dict[str, dict[int, Variable]] = {}
    for each in contents:
        if not isinstance(each, Variable):
            continue
        for number in re.finditer(r"[0-9]{1,9}", each.name):
            pattern = f"{each.name[: number.start()]}*{each.name[number.end() :]}"
            families.setdefault(pattern, {})[int(number[0])] = each
    by_name = {each.name: each for each in contents}
    for pattern, family in sorted(families.items(), key=lambda item: -len(item[1])):
        members = [family[number] for number in sorted(family)]
        if len(members) >= _FEWEST_NUMBERED and all(each.name in by_name for each in members):
            for each in members:
                del by_name[each.name]
            # A number that is skipped becomes a gap, if that is rare enough to be a loss.
            span = range(min(family), max(family) + 1)
            cells: Contents = members
            if len(span) < 1.5 * len(family):
                cells = [family.get(number, Unusable("", "empty")) for number in span]
            by_name[pattern] = _stacked(pattern, cells)
    return list(by_name.values())


def _parts_joined(contents: Contents) -> Contents:
    """Replaces each pair such as W_real and W_imag with the one complex variable W."""
    by_name = {each.name: each for each in contents}
    for real in contents:
        if not (isinstance(real, Variable) and (found := _REAL_PART.fullmatch(real.name))):
            continue
        before, part, after = found.groups()
        imaginary = by_name.get(before + _IMAGINARY_PARTS[part] + after)
        name = (before + after).strip("_./") or "array"
        if name in by_name or not isinstance(imaginary, Variable):
            continue
        if real.shape == imaginary.shape and "c" not in (real.dtype.kind, imaginary.dtype.kind):
            del by_name[real.name], by_name[imaginary.name]
            by_name[name] = _complex_variable(name, real, imaginary)
    return list(by_name.values())


def _complex_variable(name: str, real: Variable, imaginary: Variable) -> Variable:
    def read() -> NDArray[Any]:
        return complex_from(real.read(), imaginary.read())

    whole = Variable(name, real.shape, np.dtype(np.complex128), read, real.stacked)
    if not (real.pieces and imaginary.pieces):
        return whole
    read_real, read_imaginary = real.pieces.read, imaginary.pieces.read

    def read_piece(slices: tuple[slice, ...]) -> NDArray[Any]:
        return complex_from(read_real(slices), read_imaginary(slices))

    pieces = Pieces(read_piece, real.pieces.by_columns)
    return replace(whole, dtype=np.result_type(real.dtype, np.complex64), pieces=pieces)


def complex_from(real: Floats, imaginary: Floats) -> Complexes:
    """Gives real + j·imaginary. It keeps the signs of zeros, on which an upload's id depends."""
    values = real.astype(np.complex128)
    values.imag = imaginary
    return values


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turns what a format's reader raises on bad bytes, which can be anything, into a message."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOMEM or _NO_MEMORY.search(str(error)):
            raise MemoryError from error
        raise InputError("The file is cut off or damaged, so save or copy it again.") from error


@contextmanager
def memory_reported() -> Iterator[None]:
    """Names a lack of memory, anywhere in a read, as the cause. The file itself may be sound."""
    try:
        yield
    except MemoryError as error:
        raise InputError(
            "There is not enough free memory to read the file. Free some, or save fewer samples, "
            "subcarriers or drops."
        ) from error


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"The file holds more than the limit of {MAX_VARIABLES} variables.")


def as_numbers(array: ArrayLike, what: str) -> NDArray[Any]:
    """Converts a caller's array, which unlike a file's is not yet known to hold numbers."""
    with suppress(TypeError, ValueError):
        if (numbers := np.asarray(array)).dtype.kind in "iufc":
            return numbers
    raise InputError(f"{what} must be a rectangular array of numbers.")


def choose_variable(
    contents: Contents,
    wanted: str | None,
    usual: Variable | None = None,
) -> tuple[Variable, list[str]]:
    """Picks the variable named ``wanted``, else ``usual``, else the only matrix, with notes."""
    if wanted:
        return _variable_named(contents, wanted), []
    matrices = [each for each in contents if isinstance(each, Variable) and each.long_axes > 1]
    vectors = [each for each in contents if isinstance(each, Variable) and each.long_axes == 1]
    if not matrices and not usual and len(vectors) == len(contents) == 1:
        raise InputError(
            f"The file holds one vector, {quoted(vectors[0].name)} of "
            f"{shape_text(vectors[0].shape)}, but at least 2 codewords or samples are needed, so "
            "save them all in one matrix."
        )
    if not matrices and not usual:
        raise InputError(f"The file holds no plain matrix of numbers{_inventory(contents)}.")
    if usual is None and len(matrices) > 1:
        choices = [(each.name, f"shape {shape_text(each.shape)}") for each in matrices]
        raise AmbiguousFile("The file holds several arrays", "variable", choices)
    chosen = usual or matrices[0]
    return chosen, note_on_others(contents, chosen)


def note_on_others(contents: Contents, chosen: Variable) -> list[str]:
    others = [quoted(each.name) for each in contents if each is not chosen]
    note = f"The variable {quoted(chosen.name)} was read; the file also holds {listed(others)}."
    return [note] if others else []


def _variable_named(contents: Contents, name: str) -> Variable:
    found = next((each for each in contents if each.name == name), None)
    if found is None and name.endswith("/value"):  # HDF5 tools show Octave's W as W/value.
        octave = _variable_named(contents, name.removesuffix("/value"))
        return Variable(name, octave.shape[::-1], octave.dtype, lambda: octave.read().T)
    if found is None and (fields := [e for e in contents if e.name.startswith(f"{name}.")]):
        arrays = [each for each in fields if isinstance(each, Variable)]
        usual = (each for each in arrays if each.name in (f"{name}.csi", f"{name}.H"))
        return choose_variable(fields, None, next(usual, None))[0]
    if found is None:
        raise InputError(f"The file has no variable {quoted(name)}{_inventory(contents)}.")
    if isinstance(found, Unusable):
        raise InputError(f"The variable {_described(found)}, not a plain array of numbers.")
    return found


def _inventory(contents: Contents) -> str:
    return f": {listed([_described(each) for each in contents])}" if contents else ""


def _described(entry: Variable | Unusable) -> str:
    if isinstance(entry, Unusable):
        return f"{quoted(entry.name)} is {entry.kind}"
    return f"{quoted(entry.name)} has shape {shape_text(entry.shape)}"


class Budget:
    """Limits the number of parts, the bytes and the depth of one struct or cell array."""

    def __init__(self) -> None:
        self._parts, self._bytes = MAX_NESTED, MAX_UNPACKED_BYTES

    def spend(self, depth: int, size: int = 0, parts: int = 1) -> None:
        self._parts, self._bytes = self._parts - parts, self._bytes - size
        if min(self._parts, self._bytes) < 0 or depth > MAX_NESTING:
            raise InputError(
                f"A struct or cell array may hold {MAX_NESTED:,} parts and "
                f"{MAX_UNPACKED_BYTES // MIB} MiB, {MAX_NESTING} levels deep, so save the channel "
                "as a variable of its own."
            )


def flattened(name: str, node: Node) -> Contents:
    """Lists the plain variables in ``node``, where a dict is a struct and a list a cell array."""
    if isinstance(node, Variable | Unusable):
        return [replace(node, name=name)]
    if isinstance(node, dict):
        return _all_flattened({f"{name}.{field}": child for field, child in node.items()})
    # Capture logs end in unused cells, and MATLAB stores a single struct as an array of one.
    filled = (cell for cell in node if not _is_empty(cell))
    cells = [cell[0] if isinstance(cell, list) and len(cell) == 1 else cell for cell in filled]
    if len(cells) < 2:
        return flattened(name, cells[0]) if cells else [Unusable(name, "empty")]
    if structs := _all_of(dict, cells):
        shared = (field for field in structs[0] if all(field in each for each in structs))
        columns = {f"{name}.{field}": [each[field] for each in structs] for field in shared}
        return [_stacked(field, column) for field, column in columns.items()]
    arrays = _all_of(Variable, cells)
    if len(cells) > _FEW_CELLS or len({each.shape for each in arrays}) == 1:
        return [_stacked(name, cells)]
    return _all_flattened({f"{name}{{{place}}}": cell for place, cell in enumerate(node, 1)})


def struct_array(fields: dict[str, Node]) -> Node:
    """Builds an array of structs from its fields, each of which is stored as a cell array."""
    columns = (column if isinstance(column, list) else [column] for column in fields.values())
    rows = zip(*columns, strict=True)
    return [dict(zip(fields, row, strict=True)) for row in rows]


def _all_flattened(nodes: dict[str, Node]) -> Contents:
    found = [each for name, node in nodes.items() for each in flattened(name, node)]
    check_variable_count(len(found))
    return found


def _all_of(kind: type, nodes: Sequence[Node]) -> list[Any]:
    """Returns the nodes if every one is of this kind, and otherwise none of them."""
    return list(nodes) if all(isinstance(node, kind) for node in nodes) else []


def _is_empty(node: Node) -> bool:
    if isinstance(node, Variable):
        return not math.prod(node.shape)
    return isinstance(node, Unusable) and node.kind == "empty"


def _stacked(name: str, nodes: Sequence[Node]) -> Variable | Unusable:
    """Stacks arrays along a new first axis. Zeros pad the smaller ones and the empty ones."""
    filled: list[Variable] = _all_of(Variable, [node for node in nodes if not _is_empty(node)])
    if not filled:
        return Unusable(name, "not numbers throughout")
    axes = max(len(each.shape) for each in filled)
    shapes = {each.shape + (1,) * (axes - len(each.shape)) for each in filled}
    longest = [max(lengths[axis] for lengths in shapes) for axis in range(axes)]
    shape = len(nodes), *longest
    dtype = np.result_type(*{each.dtype for each in filled})

    def read() -> NDArray[Any]:
        stack = np.zeros(shape, dtype)
        for place, node in enumerate(nodes):
            if isinstance(node, Variable) and not _is_empty(node):
                lengths = node.shape + (1,) * (axes - len(node.shape))
                stack[place, ...][tuple(map(slice, lengths))] = node.reader().reshape(lengths)
        return stack

    return Variable(name, shape, dtype, read, stacked=True)
