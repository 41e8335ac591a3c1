"""Lists and reads the variables in MATLAB's v5 to v7 files.

No library can do this alone. SciPy says that `loadmat` is not hardened for untrusted files, and
mat73 reads only v7.3.

SciPy does read the values, but it trusts every length and type code in the file: a false length is
allocated, and a false type crashes the process. So the tags are checked here first, and SciPy is
shown only the chosen variable. It is never shown a struct or a cell array, which are walked here.
"""

import io
import math
import struct
import zlib
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .limits import MIB
from .variables import (
    Budget,
    Container,
    Contents,
    Node,
    Unusable,
    Variable,
    check_variable_count,
    loaded_variable,
)

_FILE_HEADER_BYTES = 128
_MAX_FIELD_BYTES = 4096
_COMPRESSED = 15
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_CLASS_BITS = 0xFF  # The low byte of an array's flags is its class.
_NUMBER_CLASSES, _OPAQUE_CLASS = range(6, 16), 17
_OTHER_CLASSES = {1: "a cell array", 2: "a struct", 4: "text", 5: "a sparse matrix"}
_CELL_CLASS, _STRUCT_CLASS = 1, 2
_INTEGER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_TYPES = _INTEGER_TYPES | {7: "f4", 9: "f8"}


@dataclass(frozen=True)
class _Element:
    """The bytes that one variable takes up in the file, its tag included."""

    file: BinaryIO
    byte_order: str
    start: int
    end: int
    compressed: bool


def list_mat5(file: BinaryIO) -> Contents:
    byte_order = {b"IM": "<", b"MI": ">"}[file.read(_FILE_HEADER_BYTES)[126:]]
    file.seek(0, io.SEEK_END)
    start, size = _FILE_HEADER_BYTES, file.tell()
    contents: list[Variable | Unusable] = []
    while start < size:
        file.seek(start)
        kind, length = struct.unpack(f"{byte_order}II", file.read(8))
        element = _Element(file, byte_order, start, start + 8 + length, kind == _COMPRESSED)
        if element.end > size:
            raise EOFError
        contents.append(_variable(element))
        check_variable_count(len(contents))
        start = element.end
    # The nameless variable is MATLAB's own record of the objects in the file.
    return [each for each in contents if each.name]


def _variable(element: _Element) -> Variable | Unusable:
    flags, shape, name = _FieldReader(element).header()
    kind = flags & _CLASS_BITS
    if kind in (_CELL_CLASS, _STRUCT_CLASS):
        return Container(
            name, _OTHER_CLASSES[kind], lambda: _FieldReader(element).node(Budget(), 0)
        )
    if kind not in _NUMBER_CLASSES:
        return Unusable(name, _OTHER_CLASSES.get(kind, "a MATLAB object"))
    if flags & _LOGICAL_FLAG:
        return Unusable(name, "a logical array")
    widest = np.dtype(np.complex128 if flags & _COMPLEX_FLAG else np.float64)
    return Variable(name, shape, widest, partial(_read, element))


def _read(element: _Element) -> NDArray[Any]:
    from scipy.io import loadmat

    fields = _FieldReader(element)
    flags, shape, name = fields.header()
    for _ in range(2 if flags & _COMPLEX_FLAG else 1):
        _, padded_length = fields.numbers_tag(math.prod(shape))
        fields.skip(padded_length)
    file: Any = _OneVariableFile(element)
    return np.asarray(loadmat(file)[name])


class _FieldReader:
    """Steps through the tagged fields of a variable, unpacking no more than it is asked for."""

    def __init__(self, element: _Element) -> None:
        self._element = element
        self._inflater = zlib.decompressobj()
        self._taken = 0
        element.file.seek(element.start + 8)
        if element.compressed:
            self._take(8)

    def header(self) -> tuple[int, tuple[int, ...], str]:
        """Reads the flags, the shape and the name of the array that begins here."""
        order = self._element.byte_order
        (flags,) = struct.unpack(f"{order}8xI4x", self._take(16))
        lengths = b"" if flags & _CLASS_BITS == _OPAQUE_CLASS else self._short_field()
        shape = struct.unpack(f"{order}{len(lengths) // 4}I", lengths)
        return flags, shape, self._short_field().decode("latin-1")

    def numbers_tag(self, count: int) -> tuple[np.dtype[Any], int]:
        """Checks that ``count`` numbers come next, and gives their type and padded length."""
        kind, length, padded = self._tag()
        dtype = np.dtype(self._element.byte_order + _TYPES[kind])
        if length != count * dtype.itemsize:
            raise ValueError("the data do not match the shape")
        return dtype, padded

    def node(self, budget: Budget, depth: int) -> Node:
        """Reads the array, struct or cell that begins here. An unusable one is left half read."""
        flags, shape, _ = self.header()
        kind, count = flags & _CLASS_BITS, math.prod(shape)
        if kind == _CELL_CLASS:
            return [self._member(budget, depth) for _ in range(count)]
        if kind == _STRUCT_CLASS:
            (width,) = struct.unpack(f"{self._element.byte_order}i", self._short_field())
            names = self._short_field(_MAX_FIELD_BYTES * 16).decode("latin-1")
            starts = range(0, len(names), max(width, 1))
            fields = [names[start : start + width].partition("\0")[0] for start in starts]
            structs = range(count if fields else 0)
            return [{field: self._member(budget, depth) for field in fields} for _ in structs]
        if kind not in _NUMBER_CLASSES or flags & _LOGICAL_FLAG:
            return Unusable("", _OTHER_CLASSES.get(kind, "not numbers"))
        is_complex = bool(flags & _COMPLEX_FLAG)
        dtype = np.dtype(complex if is_complex else float)
        budget.spend(depth, count * dtype.itemsize)
        values = self._numbers(count).astype(dtype)
        if is_complex:
            values.imag = self._numbers(count)
        return loaded_variable("", values.reshape(shape, order="F"))

    def _member(self, budget: Budget, depth: int) -> Node:
        _, length, _ = self._tag()
        end = self._taken + length
        node = self.node(budget, depth + 1) if length else Unusable("", "empty")
        if not isinstance(node, Variable):
            budget.spend(depth, max(end - self._taken, 0))
        self.skip(end - self._taken)
        return node

    def _numbers(self, count: int) -> NDArray[Any]:
        dtype, padded = self.numbers_tag(count)
        return np.frombuffer(self._take(padded), dtype, count)

    def skip(self, count: int) -> None:
        for done in range(0, count, MIB):
            self._take(min(MIB, count - done))

    def _short_field(self, most: int = _MAX_FIELD_BYTES) -> bytes:
        _, length, padded = self._tag()
        if length > most:
            raise ValueError("oversized header")
        return self._take(padded)[:length]

    def _tag(self) -> tuple[int, int, int]:
        """Reads the next field's type, its length, and its length with padding."""
        word = f"{self._element.byte_order}I"
        (kind,) = struct.unpack(word, self._take(4))
        if kind >> 16:  # A short field packs type and length into one word, before 4 data bytes.
            return kind & 0xFFFF, kind >> 16, 4
        (length,) = struct.unpack(word, self._take(4))
        return kind, length, length + -length % 8

    def _take(self, count: int) -> bytes:
        self._taken += count
        if not self._element.compressed:
            return self._stored(count)
        taken = bytearray()
        while len(taken) < count and not self._inflater.eof:
            block = 2**12 if count < 2**12 else 2**16
            packed = self._inflater.unconsumed_tail or self._stored(block)
            more = self._inflater.decompress(packed, count - len(taken))
            if not (packed or more):
                raise EOFError
            taken += more
        return bytes(taken)

    def _stored(self, count: int) -> bytes:
        file = self._element.file
        return file.read(max(min(count, self._element.end - file.tell()), 0))


class _OneVariableFile:
    """Shows SciPy the file's header and then one variable only, without copying that variable."""

    def __init__(self, element: _Element) -> None:
        self._element = element
        self._gap = element.start - _FILE_HEADER_BYTES
        self._position = 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        end = self._element.end - self._gap
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: end}
        self._position = origins[whence] + offset
        return self._position

    def read(self, count: int) -> bytes:
        start = self._position + (self._gap if self._position >= _FILE_HEADER_BYTES else 0)
        self._element.file.seek(start)
        data = self._element.file.read(max(min(count, self._element.end - start), 0))
        self._position += len(data)
        return data
