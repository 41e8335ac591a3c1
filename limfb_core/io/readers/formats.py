"""Recognises a file's format from its first bytes, whatever its name, and lists its variables.

NumPy's .npy and .npz files and the text that Octave's ``save`` writes by default are read here.
MATLAB's files go to `mat5` or `hdf5`. Known formats that we cannot read are refused with advice.
"""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import IO, Any, BinaryIO, Literal

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from limfb_core.errors import InputError, quoted

from .limits import LARGER_FILES, MAX_FILE_BYTES, MAX_LOCAL_BYTES, MAX_TEXT_BYTES, MIB
from .mat5 import list_mat5
from .variables import (
    Budget,
    Container,
    Contents,
    Node,
    Pieces,
    Unusable,
    Variable,
    check_variable_count,
    damage_reported,
    loaded_variable,
    range_variable,
    struct_array,
)

_HDF5 = b"\x89HDF\r\n\x1a\n"
_USE_NUMPY = "load it in Python, and save the array with numpy.save"
_PICKLE = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_PCAP = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\n\r\r\n\x1c")
_REFUSED = {
    _PICKLE: f"a pickle, which is never loaded; {_USE_NUMPY}",
    _PCAP: "a raw packet capture, so decode it with its own tool, such as csiread or CSIKit, "
    "and save the channel as .npz or .mat",
    (b"Octave-1-",): "in Octave’s own binary format, so save it with -v7",
    (b"\x1f\x8b",): "a gzip archive, so unpack it first",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook, so save it as CSV",
}
_NPY_HEADER_BYTES = 2**14
_OTHER_DTYPES = {
    "O": "a pickled array, which is never loaded",
    "b": "a logical array",
    "S": "text",
    "U": "text",
    "V": "a record array",
}
_OCTAVE_SIGNATURE = re.compile(rb"[#%] (Created by Octave|name: \w+\r?\n[#%] type: )")
_OCTAVE_ENTRY = re.compile(r"^[#%] name: (\S+)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_OCTAVE_NUMERIC = re.compile(r"(float )?(complex )?(scalar|matrix)|u?int\d+ (scalar|matrix)")
_OCTAVE_SIZE = re.compile(r"^[#%] (\w+): *(\d+)\n", re.MULTILINE)


@contextmanager
def open_contents(file: BinaryIO, name: str, *, large: bool = False) -> Iterator[Contents | None]:
    """Yields the variables in the file, or None if it can only be a plain table of text.

    With ``large``, the variables of a .npy or HDF5 file on disk can be read in pieces.
    """
    with ExitStack() as opened:
        with damage_reported():
            contents = _list_contents(file, name, opened, large)
        yield contents


def _list_contents(file: BinaryIO, name: str, opened: ExitStack, large: bool) -> Contents | None:
    size, head = file.seek(0, io.SEEK_END), _at(file, 0).read(128)
    is_hdf5 = head.startswith((_HDF5, b"MATLAB 7.3 MAT")) or _has_user_block(file)
    large = large and (is_hdf5 or head.startswith(b"\x93NUMPY"))
    most = MAX_LOCAL_BYTES if large else MAX_FILE_BYTES
    if size > most:
        advice = "" if large else f" {LARGER_FILES}"
        raise InputError(
            f"The file {quoted(name)} is larger than the limit of {most // MIB} MiB.{advice}"
        )
    if not head:
        raise InputError(f"The file {quoted(name)} is empty.")
    if head.startswith(b"\x93NUMPY"):
        return [_npy_variable("array", partial(_at, file, 0), mapped=large)]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _list_npz(_at(file, 0))
    if is_hdf5:
        from .hdf5 import open_hdf5  # Importing h5py is slow, and few files need it.

        matlab = head.startswith(b"MATLAB")
        return opened.enter_context(open_hdf5(_at(file, 0), matlab=matlab, large=large))
    if head.startswith(b"MATLAB 5.0 MAT") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return list_mat5(_at(file, 0))
    if _OCTAVE_SIGNATURE.match(head):
        return _list_octave(_at(file, 0))
    for signatures, kind in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(f"The file {quoted(name)} is {kind}.")
    file.seek(0)
    return None


def _has_user_block(file: BinaryIO) -> bool:
    """Looks for HDF5 behind a header of the user's, which is 512, 1024, 2048 … bytes long."""
    starts = (2**power for power in range(9, MAX_FILE_BYTES.bit_length()))
    return any(_at(file, start).read(len(_HDF5)) == _HDF5 for start in starts)


def _at(file: BinaryIO, position: int) -> BinaryIO:
    file.seek(position)
    return file


def _list_npz(file: BinaryIO) -> Contents:
    # ZipFile builds an object for every directory entry before it can be asked how many there are.
    blocks = iter(partial(file.read, MIB), b"")
    check_variable_count(sum(block.count(b"PK\x01\x02") for block in blocks))
    archive = zipfile.ZipFile(file)  # It needs no closing, because the caller owns the file.
    members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
    if "xl/workbook.xml" in archive.namelist():
        raise InputError("The file is an Excel workbook, so save it as CSV.")
    if any(name.endswith("data.pkl") for name in archive.namelist()):
        raise InputError(f"The file is PyTorch’s, which holds a pickle; {_USE_NUMPY}.")
    if not members:
        raise InputError("The file is a zip archive with no NumPy array in it.")
    # The other compression methods unpack without bound, however little is read.
    if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("The archive is compressed in a way that NumPy does not write.")
    return [_npy_variable(each.filename[:-4], partial(archive.open, each)) for each in members]


def _npy_variable(
    name: str, stream: Callable[[], IO[bytes]], *, mapped: bool = False
) -> Variable | Unusable:
    """Describes one .npy array from its header. Each call of ``stream`` starts at byte 0."""
    # A header states its own length, which NumPy would read in full however large it is.
    head = io.BytesIO(stream().read(_NPY_HEADER_BYTES))
    if npy_format.read_magic(head) == (1, 0):
        shape, by_columns, dtype = npy_format.read_array_header_1_0(head)
    else:
        shape, by_columns, dtype = npy_format.read_array_header_2_0(head)
    if not all(0 <= length < 2**63 for length in shape):
        raise ValueError("impossible shape")
    if dtype.kind in "mM":
        return Variable(name, shape, np.dtype(float), lambda: _seconds(_npy_array(stream())))
    if dtype.kind not in "iufc":
        return Unusable(name, _OTHER_DTYPES.get(dtype.kind, "not numbers"))

    def piece(slices: tuple[slice, ...]) -> NDArray[Any]:
        # Mapping anew each time gives back the pages that the last piece touched.
        order: Literal["C", "F"] = "F" if by_columns else "C"
        return np.array(np.memmap(stream(), dtype, "r", head.tell(), shape, order)[slices])

    whole = Variable(name, shape, dtype, lambda: _npy_array(stream()))
    return replace(whole, pieces=Pieces(piece, by_columns)) if mapped else whole


def _npy_array(stream: IO[bytes]) -> NDArray[Any]:
    return npy_format.read_array(stream, allow_pickle=False)


def _seconds(moments: NDArray[Any]) -> NDArray[Any]:
    """Turns NumPy's dates or durations into the seconds since the first."""
    return np.asarray((moments - moments.flat[0]) / np.timedelta64(1, "s"))


def _list_octave(file: BinaryIO) -> Contents:
    data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(
            f"Octave’s text is larger than the limit of {MAX_TEXT_BYTES // MIB} MiB, "
            "so save it with -v7."
        )
    _, *parts = _OCTAVE_ENTRY.split(data.decode("latin-1").replace("\r\n", "\n"))
    names, kinds, bodies = parts[::3], parts[1::3], parts[2::3]
    entries = list(zip(names, kinds, bodies, strict=True))
    entries.reverse()  # So that they are popped in the file's order.
    contents: list[Variable | Unusable | Container] = []
    budget = Budget()
    while entries:
        name, node = _pop_entry(entries, budget, 0)
        if isinstance(node, Variable | Unusable):
            contents.append(node)
        else:
            kind = "a struct" if isinstance(node, dict) else "a cell array"
            contents.append(Container(name, kind, node.copy))
        check_variable_count(len(contents))
    return contents


def _pop_entry(entries: list[tuple[str, str, str]], budget: Budget, depth: int) -> tuple[str, Node]:
    """Takes one variable off Octave's entries, with the members that follow a struct or cell."""
    name, kind, body = entries.pop()
    budget.spend(depth)
    sizes = {word: int(count) for word, count in _OCTAVE_SIZE.findall(body)}
    words = re.sub(r"(?m)^[#%].*$", "", body).split()
    if "ndims" in sizes and (_OCTAVE_NUMERIC.fullmatch(kind) or kind == "cell"):
        shape, words = tuple(map(int, words[: sizes["ndims"]])), words[sizes["ndims"] :]
    else:
        shape = sizes.get("rows", 1), sizes.get("columns", 1)
    if kind == "cell":
        return name, [_pop_entry(entries, budget, depth + 1)[1] for _ in range(math.prod(shape))]
    if kind in ("scalar struct", "struct"):
        fields = dict(_pop_entry(entries, budget, depth + 1) for _ in range(sizes["length"]))
        return name, struct_array(fields) if kind == "struct" else fields
    if kind in ("range", "double_range"):
        return name, range_variable(name, *map(float, words[:3]))
    if not _OCTAVE_NUMERIC.fullmatch(kind):
        return name, Unusable(name, "text" if "string" in kind else "not a full matrix of numbers")
    numbers = (word.replace("NA", "NaN").strip("()").split(",") for word in words)
    values = np.array([complex(*map(float, parts)) for parts in numbers], complex)
    values = values if "complex" in kind else values.real
    # Octave writes a matrix row by row, but an array with more axes column by column.
    values = values.reshape(shape, order="F" if "ndims" in sizes else "C")
    return name, loaded_variable(name, values)
