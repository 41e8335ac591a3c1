"""Lists the variables in MATLAB's v7.3 files, Octave's -hdf5 files and plain HDF5.

h5py does the reading. Links and data in other files are never followed, and compressed chunks are
checked first, so that a small file cannot unpack to a huge one.
"""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError

from .limits import MAX_LOCAL_BYTES, MAX_UNPACKED_BYTES, MIB
from .variables import (
    Budget,
    Container,
    Contents,
    Node,
    Pieces,
    Unusable,
    Variable,
    check_variable_count,
    flattened,
    range_variable,
    struct_array,
)

_MAX_CHUNKS = 100_000
_MAX_CHUNK_BYTES = 64 * MIB
_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3
_CHECKSUM_BYTES = 4
# Other filters load plug-ins, or unpack to a size that cannot be checked beforehand.
_SAFE_FILTERS = ((), (_SHUFFLE,), (_DEFLATE,), (_SHUFFLE, _DEFLATE))
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_OBJECT_COST = 3  # An HDF5 object is slow to open, so it counts as this many parts of a `Budget`.
_CONTAINERS = {b"cell": "a cell array", b"struct": "a struct"}
_OCTAVE_CONTAINERS = _CONTAINERS | {b"scalar struct": "a struct"}
_OTHER_CLASSES = _CONTAINERS | {b"char": "text", b"logical": "a logical array"}


@contextmanager
def open_hdf5(file: BinaryIO, *, matlab: bool, large: bool) -> Iterator[Contents]:
    contents: list[Variable | Unusable] = []

    def list_group(group: Any, prefix: str) -> None:
        check_variable_count(len(contents) + len(group))
        for key in group:
            name = prefix + key
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                contents.append(Unusable(name, "a link, which is never followed"))
            elif (kind := _container_kind(item := group[key], matlab)) and key[0] != "#":
                contents.append(Container(name, kind, partial(_node, item, Budget(), 0)))
            elif "OCTAVE_NEW_FORMAT" in item.attrs and isinstance(item, h5py.Group):
                contents.extend(flattened(name, _node(item, Budget(), 0)))
            elif isinstance(item, h5py.Dataset):
                contents.append(_variable(name, item, matlab or bool(_matlab_class(item)), large))
            elif matlab and not name.startswith("#"):
                contents.append(Unusable(name, "a sparse matrix"))
            elif not matlab and isinstance(item, h5py.Group) and item not in groups:
                groups.add(item)
                check_variable_count(len(groups))
                list_group(item, f"{name}/")

    with h5py.File(file, "r") as root:
        groups = {root["/"]}
        list_group(root, "")
        yield contents


def _container_kind(item: Any, matlab: bool) -> str | None:
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return _OCTAVE_CONTAINERS.get(_octave_type(item))
    if _matlab_class(item) == b"cell":
        return "a cell array"
    is_struct = matlab and hasattr(item, "keys") and "MATLAB_sparse" not in item.attrs
    return "a struct" if is_struct else None


def _octave_type(group: Any) -> bytes:
    kind: Any = _members(group).get("type") if hasattr(group, "keys") else None
    is_word = getattr(kind, "shape", None) == () and kind.dtype.kind == "S"
    is_safe = is_word and _is_local(kind) and kind.nbytes < 99
    return bytes(kind[()]).rstrip(b"\0") if is_safe else b""


def _members(group: Any) -> dict[str, Any]:
    hard = (key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink))
    return {key: group[key] for key in hard}


def _is_local(dataset: Any) -> bool:
    return not (dataset.is_virtual or dataset.external)


def _node(item: Any, budget: Budget, depth: int) -> Node:
    """Reads the struct, cell array or matrix that MATLAB or Octave keeps in a group or dataset."""
    budget.spend(depth, parts=_OBJECT_COST)
    if "OCTAVE_NEW_FORMAT" in item.attrs and isinstance(item, h5py.Group):
        return _octave_node(item, budget, depth)
    if isinstance(item, h5py.Group):
        fields = _members(item)
        # In an array of structs, each field is a list of references without a class of its own.
        is_array = any(_is_references(each) and not _matlab_class(each) for each in fields.values())
        nodes = {key: _node(field, budget, depth + 1) for key, field in fields.items()}
        return struct_array(nodes) if is_array else nodes
    if not _is_references(item):
        return _variable("", item, matlab=True)
    budget.spend(depth, 64 * item.size)
    if item.chunks:
        _check_chunks(item)
    return [_node(item.file[reference], budget, depth + 1) for reference in item[()].flat]


def _is_references(item: Any) -> bool:
    is_dataset = isinstance(item, h5py.Dataset)
    return is_dataset and h5py.check_ref_dtype(item.dtype) is h5py.Reference and _is_local(item)


def _octave_node(group: Any, budget: Budget, depth: int) -> Node:
    kind, value = _octave_type(group), _members(group)["value"]
    if kind in _OCTAVE_CONTAINERS:
        members = _members(value).items()
        nodes = {key: _node(member, budget, depth + 1) for key, member in members if key != "dims"}
        if kind == b"cell":
            return [nodes[key] for key in sorted(nodes, key=lambda key: int(key[1:]))]
        return struct_array(nodes) if kind == b"struct" else nodes
    if kind.endswith(b"range") and _is_local(value) and value.nbytes < 99:
        return range_variable("", *map(float, value[()].tolist()[:3]))
    if "OCTAVE_EMPTY_MATRIX" in group.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return Unusable("", "empty")
    if kind.endswith((b"matrix", b"scalar")) and hasattr(value, "dtype") and b"bool" not in kind:
        return _variable("", value, matlab=True)
    return Unusable("", "not a full matrix of numbers")


def _matlab_class(dataset: Any) -> bytes:
    attributes = dataset.attrs
    if "MATLAB_class" in attributes and attributes.get_id("MATLAB_class").dtype.kind == "S":
        return bytes(attributes["MATLAB_class"])
    return b""


def _variable(name: str, dataset: Any, matlab: bool, large: bool = False) -> Variable | Unusable:
    if not _is_local(dataset):
        return Unusable(name, "stored in other files, which are never opened")
    if kind := _OTHER_CLASSES.get(_matlab_class(dataset)):
        return Unusable(name, kind)
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return Unusable(name, "empty")
    dtype = dataset.dtype
    if tuple(map(str.lower, dtype.names or ())) in _COMPLEX_FIELDS and dtype[0].kind in "iuf":
        # The parts may have gaps, because Octave spaces single-precision ones as if for doubles.
        real_at, imaginary_at = (dtype.fields[part][1] for part in dtype.names)
        part_size = dtype[0].itemsize
        apart = real_at + part_size <= imaginary_at <= dtype.itemsize - part_size
        if dtype[0] != dtype[1] or not apart or dtype.itemsize > 32:
            raise ValueError("the real and imaginary parts differ")
        dtype = np.result_type(dtype[0], np.complex64)
    if dtype.kind not in "iufc" or "MATLAB_object_decode" in dataset.attrs:
        return Unusable(name, "text or an object")
    # MATLAB stores columns first, so HDF5 shows its axes reversed.
    shape = dataset.shape[::-1] if matlab else dataset.shape
    whole = Variable(name, shape, dtype, partial(_read, dataset, dtype, matlab))
    return replace(whole, pieces=_pieces(dataset, dtype, matlab)) if large else whole


def _pieces(dataset: Any, dtype: np.dtype[Any], matlab: bool) -> Pieces:
    check_once = cache(lambda: _check_chunks(dataset, MAX_LOCAL_BYTES) if dataset.chunks else None)

    def piece(slices: tuple[slice, ...]) -> NDArray[Any]:
        check_once()
        values = stored = dataset[slices[::-1] if matlab else slices]
        if stored.dtype.names:
            values = np.empty(stored.shape, dtype)
            values.real, values.imag = (stored[name] for name in stored.dtype.names)
        return np.asarray(values.T if matlab else values)

    return Pieces(piece, by_columns=matlab)


def _read(dataset: Any, dtype: np.dtype[Any], matlab: bool) -> NDArray[Any]:
    pieces = [...]
    if dataset.chunks:
        _check_chunks(dataset)
        # One read of many chunks would cost kilobytes of bookkeeping for each.
        pieces = dataset.iter_chunks()
    # In this order the transpose is contiguous, so a time-first series needs no second copy.
    values = np.empty(dataset.shape, dtype, order="F" if matlab else "C")
    for piece in pieces:
        stored = dataset[piece]
        if stored.dtype.names:
            values.real[piece], values.imag[piece] = (stored[n] for n in stored.dtype.names)
        else:
            values[piece] = stored
    return values.T if matlab else values


def _check_chunks(dataset: Any, most_bytes: int = 4 * MAX_UNPACKED_BYTES) -> None:
    """Unpacks each chunk within a bound, since HDF5 itself would unpack it to any size."""
    size = math.prod(dataset.chunks) * dataset.dtype.itemsize
    sides = zip(dataset.shape, dataset.chunks, strict=True)
    count = math.prod((length + chunk - 1) // chunk for length, chunk in sides)
    if count > _MAX_CHUNKS or size > _MAX_CHUNK_BYTES or count * size > most_bytes:
        raise InputError(
            f"The array is stored in {count} chunks of {size} bytes, past the limits of "
            f"{_MAX_CHUNKS} chunks, {_MAX_CHUNK_BYTES // MIB} MiB each and "
            f"{most_bytes // MIB} MiB in all."
        )
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
    if tuple(each for each in filters if each != _CHECKSUM) not in _SAFE_FILTERS:
        raise InputError("The array is compressed with an HDF5 filter other than gzip.")
    if dataset.id.get_num_chunks() > count:
        raise ValueError("the chunks do not match the shape")

    def check(chunk: Any) -> None:
        if chunk.size > 2 * size + 1024:
            raise ValueError("a chunk is larger packed than unpacked")
        unpacked = chunk.size
        # An uncompressed chunk is not read here, because a false size would overrun a buffer.
        # The mask has a bit set for each filter that this chunk skipped.
        if _DEFLATE in filters and not chunk.filter_mask & (1 << filters.index(_DEFLATE)):
            _, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            unpacked = len(zlib.decompressobj().decompress(packed, size + _CHECKSUM_BYTES + 1))
        if not size <= unpacked <= size + _CHECKSUM_BYTES:
            raise ValueError("a chunk does not unpack to its stated size")

    dataset.id.chunk_iter(check)
