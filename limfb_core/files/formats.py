"""Tells a file's format from its first bytes, whatever it is called."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ..errors import InputError, quoted
from .hdf5 import open_hdf5
from .limits import MAX_FILE_BYTES, MAX_TEXT_BYTES, MIB
from .mat5 import list_mat5
from .variables import (
    Budget,
    Container,
    Contents,
    Node,
    Unusable,
    Variable,
    check_variable_count,
    container,
    damage_reported,
    in_hand,
    in_steps,
    records,
)

_HDF5 = b"\x89HDF\r\n\x1a\n"
AS_NUMPY = "load it in Python, and save the array with numpy.save"
_REFUSED = {
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): f"a pickle, which is never loaded; {AS_NUMPY}",
    (
        b"\xd4\xc3\xb2\xa1",
        b"\xa1\xb2\xc3\xd4",
        b"\n\r\r\n\x1c",
    ): "a raw packet capture, so decode it "
    "with its own tool, such as csiread or CSIKit, and save the channel as .npz or .mat",
    (b"Octave-1-",): "in Octave’s own binary format, so save it with -v7",
    (b"\x1f\x8b",): "a gzip archive, so unpack it first",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook, so save it as CSV",
}
_HEADER_BYTES = 2**14
_KINDS = {
    "O": "a pickled array, which is never loaded",
    "b": "a logical array",
    "S": "text",
    "U": "text",
    "V": "a record array",
}
SIGNATURE = re.compile(rb"[#%] (Created by Octave|name: \w+\r?\n[#%] type: )")
_ENTRY = re.compile(r"^[#%] name: (\S+)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_NUMERIC = re.compile(r"(float )?(complex )?(scalar|matrix)|u?int\d+ (scalar|matrix)")
_KEYWORD = re.compile(r"^[#%] (\w+): *(\d+)\n", re.MULTILINE)


@contextmanager
def open_contents(file: BinaryIO, name: str) -> Iterator[Contents | None]:
    """The variables of a binary file, or None for a file that can only be text."""
    with ExitStack() as opened:
        with damage_reported():
            contents = _contents(file, name, opened)
        yield contents


def _contents(file: BinaryIO, name: str, opened: ExitStack) -> Contents | None:
    file.seek(0, io.SEEK_END)
    if file.tell() > MAX_FILE_BYTES:
        raise InputError(
            f"The file {quoted(name)} is larger than the limit of {MAX_FILE_BYTES // MIB} MiB."
        )
    file.seek(0)
    head = file.read(128)
    file.seek(0)
    if not head:
        raise InputError(f"The file {quoted(name)} is empty.")
    if head.startswith(b"\x93NUMPY"):
        return list_npy(file)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return opened.enter_context(open_npz(file))
    if head.startswith((_HDF5, b"MATLAB 7.3 MAT")) or _has_user_block(file):
        return opened.enter_context(open_hdf5(file, matlab=head.startswith(b"MATLAB")))
    if head.startswith(b"MATLAB 5.0 MAT") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return list_mat5(file)
    if SIGNATURE.match(head):
        return list_octave(file)
    for signatures, kind in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(f"The file {quoted(name)} is {kind}.")
    return None


def _has_user_block(file: BinaryIO) -> bool:
    """HDF5 may begin at any power of two from 512 on."""
    for power in range(9, MAX_FILE_BYTES.bit_length()):
        file.seek(2**power)
        if found := file.read(len(_HDF5)) == _HDF5:
            break
    file.seek(0)
    return found


def list_npy(file: BinaryIO) -> Contents:
    def rewound() -> AbstractContextManager[IO[bytes]]:
        file.seek(0)
        return nullcontext(file)

    return [_variable("array", rewound)]


@contextmanager
def open_npz(file: BinaryIO) -> Iterator[Contents]:
    # ZipFile builds an object for every directory entry before it can be asked how many there are.
    blocks = iter(partial(file.read, MIB), b"")
    check_variable_count(sum(block.count(b"PK\x01\x02") for block in blocks))
    with zipfile.ZipFile(file) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if "xl/workbook.xml" in archive.namelist():
            raise InputError("The file is an Excel workbook, so save it as CSV.")
        if any(name.endswith("data.pkl") for name in archive.namelist()):
            raise InputError(f"The file is PyTorch’s, which holds a pickle; {AS_NUMPY}.")
        if not members:
            raise InputError("The file is a zip archive with no NumPy array in it.")
        # The other methods unpack without bound, however little is read.
        if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError("The archive is compressed in a way that NumPy does not write.")
        yield [_variable(each.filename[:-4], partial(archive.open, each)) for each in members]


def _variable(
    name: str, stream: Callable[[], AbstractContextManager[IO[bytes]]]
) -> Variable | Unusable:
    def read() -> NDArray[Any]:
        with stream() as source:
            return npy_format.read_array(source, allow_pickle=False)

    # A header states its own length, which NumPy would read in full.
    with stream() as source:
        head = io.BytesIO(source.read(_HEADER_BYTES))
    if npy_format.read_magic(head) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(head)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(head)
    if not all(0 <= length < 2**63 for length in shape):
        raise ValueError("impossible shape")
    if dtype.kind not in "iufc":
        return Unusable(name, _KINDS.get(dtype.kind, "an array of dates or durations"))
    return Variable(name, shape, dtype, read)


def list_octave(file: BinaryIO) -> Contents:
    data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(
            f"Octave’s text is larger than the limit of {MAX_TEXT_BYTES // MIB} MiB, "
            "so save it with -v7."
        )
    _, *parts = _ENTRY.split(data.decode("latin-1").replace("\r\n", "\n"))
    entries = list(zip(parts[::3], parts[1::3], parts[2::3], strict=True))[::-1]
    contents: list[Variable | Unusable | Container] = []
    budget = Budget()
    while entries:
        name, node = _next(entries, budget, 0)
        if isinstance(node, Variable | Unusable):
            contents.append(node)
        else:
            kind = "a struct" if isinstance(node, dict) else "a cell array"
            contents.append(container(name, kind, lambda node=node: node))  # type: ignore[misc]
        check_variable_count(len(contents))
    return contents


def _next(entries: list[tuple[str, str, str]], budget: Budget, depth: int) -> tuple[str, Node]:
    """The members of a struct or a cell array follow it, as entries like any other."""
    name, kind, body = entries.pop()
    budget.spend(depth)
    sizes = {word: int(count) for word, count in _KEYWORD.findall(body)}
    words = re.sub(r"(?m)^[#%].*$", "", body).split()
    if "ndims" in sizes and (_NUMERIC.fullmatch(kind) or kind == "cell"):
        shape, words = tuple(map(int, words[: sizes["ndims"]])), words[sizes["ndims"] :]
    else:
        shape = sizes.get("rows", 1), sizes.get("columns", 1)
    if kind == "cell":
        return name, [_next(entries, budget, depth + 1)[1] for _ in range(math.prod(shape))]
    if kind in ("scalar struct", "struct"):
        fields = dict(_next(entries, budget, depth + 1) for _ in range(sizes["length"]))
        return name, records(fields) if kind == "struct" else fields
    if kind in ("range", "double_range"):
        return name, in_steps(name, *map(float, words[:3]))
    if not _NUMERIC.fullmatch(kind):
        return name, Unusable(name, "text" if "string" in kind else "not a full matrix of numbers")
    values = np.array([_number(word) for word in words], complex)
    values = values if "complex" in kind else values.real
    # Two axes are written row by row, and more of them column by column.
    return name, in_hand(name, values.reshape(shape, order="F" if "ndims" in sizes else "C"))


def _number(word: str) -> complex:
    return complex(*map(float, word.replace("NA", "NaN").strip("()").split(",")))
