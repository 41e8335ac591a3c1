"""The named arrays in a binary file: described from their headers, and read only once chosen.

Structs and cell arrays, as the plain variables that they hold.

A field is ``run.H``. The cells of an array, or one field of its structs, stack along a new first
axis. Zeros pad those that have fewer antennas than the rest.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Complexes, Floats
from ..errors import InputError, listed, quoted
from .ambiguity import AmbiguousFile, shape_text
from .limits import MAX_NESTED, MAX_NESTING, MAX_UNPACKED_BYTES, MAX_VARIABLES, MIB

STAMP_NAME = re.compile(r"(?:t|ts|times?|(?:time_?)?stamps?)(?:_(low|s|sec|ms|us|ns))?", re.I)
_IMAGINARY_PARTS = {"real": "imag", "Real": "Imag", "re": "im", "Re": "Im"}
_REAL_PART = re.compile(r"(.*?)(Real|Re|(?<![a-z])real|(?<![a-z])re)((?:_\w*)?)")
Node: TypeAlias = "Variable | Unusable | dict[str, Node] | list[Node]"
_FEW_CELLS = 12  # Of unlike shapes, which are then separate things and no series.


@dataclass(frozen=True)
class Variable:
    """An array of numbers, with its axes in the order that its author saw.

    One that is ``stacked`` from cells or records has them along its first axis.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    reader: Callable[[], NDArray[Any]]
    stacked: bool = False

    @property
    def long_axes(self) -> int:
        """How many axes are longer than 1: none for a scalar, one for a vector."""
        return sum(length > 1 for length in self.shape) if all(self.shape) else 0

    def read(self) -> NDArray[Any]:
        """The values, as a read-only array."""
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
    """Anything else that a file holds; ``kind`` completes "it is …"."""

    name: str
    kind: str


@dataclass(frozen=True)
class Container(Unusable):
    """A struct or a cell array, which is unpacked only if it is needed."""

    unpack: Callable[[], "Contents"]


Contents = Sequence[Variable | Unusable]


def in_hand(name: str, values: NDArray[Any]) -> Variable:
    return _InHand(name, values.shape, values.dtype, lambda: values)


def in_steps(name: str, first: float, last: float, step: float) -> Variable:
    """Octave stores first:step:last as those three."""
    count = max(math.floor((last - first) / step + 1e-9) + 1, 0)
    return Variable(name, (1, count), np.dtype(float), lambda: first + step * np.arange(count))


class _InHand(Variable):
    def read(self) -> NDArray[Any]:
        """It needs no unpacking, and may be a caller's, which must stay theirs to change."""
        return self.reader()


def opened(contents: Contents, wanted: str | None) -> Contents:
    """With containers unpacked, unless a plain variable serves, and with split parts joined."""
    plain = [each for each in contents if isinstance(each, Variable)]
    served = any(each.name == wanted if wanted else each.long_axes > 1 for each in plain)
    found: list[Variable | Unusable] = []
    for each in contents:
        is_asked = isinstance(each, Container) and (wanted or each.name).startswith(each.name)
        found += (
            each.unpack() if isinstance(each, Container) and is_asked and not served else [each]
        )
    check_variable_count(len(found))
    return found if any(each.name == wanted for each in found) else _parts_joined(found)


def _parts_joined(contents: Contents) -> Contents:
    """W_real and W_imag as the one variable W."""
    by_name = {each.name: each for each in contents}
    for real in contents:
        if not (found := _REAL_PART.fullmatch(real.name)):
            continue
        before, part, after = found.groups()
        imaginary = by_name.get(before + _IMAGINARY_PARTS[part] + after)
        name = (before + after).strip("_./") or "array"
        if name not in by_name and _are_parts(real, imaginary):
            del by_name[real.name], by_name[before + _IMAGINARY_PARTS[part] + after]
            by_name[name] = _joined(name, real, imaginary)  # type: ignore[arg-type]
    return list(by_name.values())


def _are_parts(real: object, imaginary: object) -> bool:
    if not (isinstance(real, Variable) and isinstance(imaginary, Variable)):
        return False
    return real.shape == imaginary.shape and "c" not in (real.dtype.kind, imaginary.dtype.kind)


def _joined(name: str, real: Variable, imaginary: Variable) -> Variable:
    def read() -> NDArray[Any]:
        return joined(real.read(), imaginary.read())

    return Variable(name, real.shape, np.dtype(np.complex128), read, real.stacked)


def joined(real: Floats, imaginary: Floats) -> Complexes:
    """Real + j·imaginary, keeping the signs of zeros, on which a digest depends."""
    values = real.astype(np.complex128)
    values.imag = imaginary
    return values


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turns what a format's reader raises on bad bytes, which can be anything, into a message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError("The file is cut off or damaged, so save or copy it again.") from error


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"The file holds more than the limit of {MAX_VARIABLES} variables.")


def as_numbers(array: ArrayLike, what: str) -> NDArray[Any]:
    """A caller's array, which unlike a file's has not yet been shown to hold numbers."""
    try:
        numbers = np.asarray(array)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a rectangular array of numbers.") from error
    if numbers.dtype.kind not in "iufc":
        raise InputError(f"{what} must be a rectangular array of numbers.")
    return numbers


def choose_variable(
    contents: Contents, wanted: str | None, usual: Variable | None = None
) -> tuple[Variable, list[str]]:
    """The variable named ``wanted``, else ``usual``, else the only matrix; and notes."""
    if wanted:
        return _named(contents, wanted), []
    matrices = [each for each in contents if isinstance(each, Variable) and each.long_axes > 1]
    vectors = [each for each in contents if isinstance(each, Variable) and each.long_axes == 1]
    if not matrices and len(vectors) == len(contents) == 1:
        raise InputError(
            f"The file holds one vector, {quoted(vectors[0].name)} of "
            f"{shape_text(vectors[0].shape)}, but at least 2 codewords or samples are needed, so "
            "save them all in one matrix."
        )
    if not matrices:
        raise InputError(f"The file holds no plain matrix of numbers{_inventory(contents)}.")
    if usual is None and len(matrices) > 1:
        choices = [(each.name, f"shape {shape_text(each.shape)}") for each in matrices]
        raise AmbiguousFile("The file holds several arrays", "variable", choices)
    chosen = usual or matrices[0]
    # Time stamps get a note of their own.
    others = [
        quoted(e.name) for e in contents if e is not chosen and not STAMP_NAME.fullmatch(e.name)
    ]
    note = f"The variable {quoted(chosen.name)} was read; the file also holds {listed(others)}."
    return chosen, [note] if others else []


def _named(contents: Contents, name: str) -> Variable:
    found = next((each for each in contents if each.name == name), None)
    if found is None and name.endswith("/value"):  # Octave's variable as HDF5 shows it.
        own = _named(contents, name.removesuffix("/value"))
        return Variable(name, own.shape[::-1], own.dtype, lambda: own.read().T)
    if found is None and (inside := [e for e in contents if e.name.startswith(f"{name}.")]):
        usual = (
            e for e in inside if isinstance(e, Variable) and e.name[len(name) :] in (".csi", ".H")
        )
        return choose_variable(inside, None, next(usual, None))[0]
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
    """Bounds the parts, the bytes and the depth that one container may hold."""

    def __init__(self) -> None:
        self._parts, self._bytes = MAX_NESTED, MAX_UNPACKED_BYTES

    def spend(self, depth: int, size: int = 0) -> None:
        self._parts, self._bytes = self._parts - 1, self._bytes - size
        if min(self._parts, self._bytes) < 0 or depth > MAX_NESTING:
            raise InputError(
                f"A struct or cell array may hold {MAX_NESTED:,} parts and "
                f"{MAX_UNPACKED_BYTES // MIB} MiB, {MAX_NESTING} levels deep, so save the channel "
                "as a variable of its own."
            )


def container(name: str, kind: str, read: Callable[[], Node]) -> Container:
    def unpack() -> Contents:
        with damage_reported():
            return flattened(name, read())

    return Container(name, kind, unpack)


def flattened(name: str, node: Node) -> Contents:
    if isinstance(node, Variable | Unusable):
        return [replace(node, name=name)]
    if isinstance(node, dict):
        return _gathered({f"{name}.{field}": child for field, child in node.items()})
    # Logs end in cells that were never used, and MATLAB's one struct is an array of one.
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
    return _gathered({f"{name}{{{place}}}": cell for place, cell in enumerate(node, 1)})


def records(fields: dict[str, Node]) -> Node:
    """An array of structs, from the cell array that each field is stored as."""
    columns = (column if isinstance(column, list) else [column] for column in fields.values())
    return [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]


def _gathered(nodes: dict[str, Node]) -> Contents:
    found = [each for name, node in nodes.items() for each in flattened(name, node)]
    check_variable_count(len(found))
    return found


def _all_of(kind: type, nodes: Sequence[Node]) -> list[Any]:
    return list(nodes) if all(isinstance(node, kind) for node in nodes) else []


def _is_empty(node: Node) -> bool:
    if isinstance(node, Variable):
        return not math.prod(node.shape)
    return isinstance(node, Unusable) and node.kind == "empty"


def _stacked(name: str, nodes: Sequence[Node]) -> Variable | Unusable:
    filled: list[Variable] = _all_of(Variable, [node for node in nodes if not _is_empty(node)])
    if not filled:
        return Unusable(name, "not numbers throughout")
    axes = max(len(each.shape) for each in filled)
    shapes = {each.shape + (1,) * (axes - len(each.shape)) for each in filled}
    shape = len(nodes), *map(max, zip(*shapes, strict=True))
    dtype = np.result_type(*{each.dtype for each in filled})

    def read() -> NDArray[Any]:
        stack = np.zeros(shape, dtype)
        for place, node in enumerate(nodes):
            if isinstance(node, Variable) and not _is_empty(node):
                own = node.shape + (1,) * (axes - len(node.shape))
                stack[place][tuple(map(slice, own))] = node.reader().reshape(own)
        return stack

    return Variable(name, shape, dtype, read, stacked=True)
