"""The named arrays in a binary file: described from their headers, and read only once chosen."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, listed, quoted
from .ambiguity import AmbiguousFile, shape_text
from .limits import MAX_UNPACKED_BYTES, MAX_VARIABLES, MIB


@dataclass(frozen=True)
class Variable:
    """An array of numbers, with its axes in the order that its author saw."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    reader: Callable[[], NDArray[Any]]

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


Contents = Sequence[Variable | Unusable]


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turns what a format's resolver raises on bad bytes, which can be anything, into a message."""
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
    if not matrices:
        raise InputError(f"The file holds no plain matrix of numbers{_inventory(contents)}.")
    if usual is None and len(matrices) > 1:
        choices = [(each.name, f"shape {shape_text(each.shape)}") for each in matrices]
        raise AmbiguousFile("The file holds several arrays", "variable", choices)
    chosen = usual or matrices[0]
    others = [quoted(each.name) for each in contents if each is not chosen and each.name != "t"]
    note = f"The variable {quoted(chosen.name)} was read; the file also holds {listed(others)}."
    return chosen, [note] if others else []


def _named(contents: Contents, name: str) -> Variable:
    found = next((each for each in contents if each.name == name), None)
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
