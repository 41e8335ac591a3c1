"""The file in which an upload is stored, which is named after a hash of its numbers.

Links to uploads outlive releases, so every version of that file must stay readable. Version 1 is
an uncompressed .npz without pickles. ``meta`` holds the bytes of a JSON object with ``version``,
``kind``, ``name`` and ``notes``; a codebook adds ``vectors``, and a series adds ``channels`` and
perhaps ``times``. Version 2 lets ``vectors`` have a third axis, for layers, and version 3 lets
``channels`` have a fourth, for subcarriers. Version 4 holds a data set: ``meta`` adds its ``drops``
and ``users``, and ``channels`` may be in single precision. An upload is written in the lowest
version that holds it, so that earlier releases can open it.

``vectors`` is complex128: unit rows (N, Nt), or (N, Nt, rank) with WᴴW = I/rank. ``channels`` is
unscaled complex128 (time, [subcarrier,] Nr, Nt), and ``times`` is float64 seconds. A data set has
several drops or users, or over 2²⁴ entries, and its first axis runs through drop, user and time.
"""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.lib import format as npy_format

from limfb_core.errors import StorageError
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook

VERSION = 4

Content = TypeVar("Content", bound=Codebook | ChannelSeries, covariant=True)


@dataclass(frozen=True)
class Upload(Generic[Content]):
    """A stored codebook or series, with its file's name and the notes on how that was read."""

    id: str
    content: Content
    name: str
    notes: tuple[str, ...]


class Summary(NamedTuple):
    """The parameter that takes an upload, the name that it was first stored under, and its size."""

    kind: str
    name: str
    shape: str


class LaterVersionError(StorageError):
    """The stored file is not damaged, but was written by a later release."""


def upload_id(content: Codebook | ChannelSeries) -> str:
    """Gives 16 hex digits of the content's hash, so the same numbers always get the same link."""
    return content.digest[:16]


def stored_arrays(upload: Upload[Codebook | ChannelSeries]) -> dict[str, Any]:
    """Gives the named arrays that make up the upload's .npz file."""
    content = upload.content
    arrays: dict[str, Any]
    tracks = {}
    if isinstance(content, Codebook):
        kind, arrays = "codebook", {"vectors": content.vectors}
        version = 2 if content.rank > 1 else 1
    else:
        kind, arrays = "series", {"channels": content.channels}
        version = 3 if content.is_wideband else 1
        if content.is_data_set:
            version, tracks = 4, {"drops": content.drops, "users": content.users}
        if content.times is not None:
            arrays["times"] = content.times
    meta = {"version": version, "kind": kind, "name": upload.name, "notes": upload.notes} | tracks
    return {"meta": np.frombuffer(json.dumps(meta).encode(), np.uint8), **arrays}


def read_upload(file: BinaryIO, id: str) -> Upload[Codebook | ChannelSeries]:
    """Reads a stored file, and checks its contents against the id that it is stored under."""
    with np.load(file, allow_pickle=False) as arrays:
        meta = json.loads(arrays["meta"].tobytes())
        if meta["version"] > VERSION:
            raise LaterVersionError(
                f"The upload {id} is stored in format {meta['version']:d}, "
                "which needs a later version of limfb."
            )
        content: Codebook | ChannelSeries
        if meta["kind"] == "codebook":
            content = Codebook(arrays["vectors"])
        else:
            channels = arrays["channels"]
            channels.flags.writeable = False  # ChannelSeries would copy a writeable array.
            tracks = meta.get("drops", 1), meta.get("users", 1)
            content = ChannelSeries(channels, arrays.get("times"), *tracks)
    if upload_id(content) != id:
        raise ValueError("the contents do not match the id")
    return Upload(id, content, meta["name"], tuple(meta["notes"]))


def summary_of(file: BinaryIO) -> Summary:
    """Describes a stored file from its headers, without loading its numbers."""
    with np.load(file, allow_pickle=False) as arrays:
        meta = json.loads(arrays["meta"].tobytes())
        is_codebook = meta["kind"] == "codebook"
        with arrays.zip.open("vectors.npy" if is_codebook else "channels.npy") as member:
            npy_format.read_magic(member)
            shape, _, _ = npy_format.read_array_header_1_0(member)
    if is_codebook:
        rank = f" at rank {shape[2]}" if shape[2:] else ""
        return Summary("codebook", meta["name"], f"{shape[0]} codewords for {shape[1]} Tx{rank}")
    rows, *band, receive, transmit = shape
    drops, users = meta.get("drops", 1), meta.get("users", 1)
    counts = {"drops": drops, "users": users, "samples": rows // (drops * users)}
    sizes = [f"{count} {noun}" for noun, count in counts.items() if count > 1]
    sizes += [f"{count} subcarriers" for count in band]
    return Summary("trace", meta["name"], " × ".join([*sizes, f"{transmit} Tx", f"{receive} Rx"]))


def has_right_checksums(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "channels.npy" in archive.namelist() and archive.testzip() is None
    except Exception:  # zipfile has many ways to fail on a damaged file.
        return False
