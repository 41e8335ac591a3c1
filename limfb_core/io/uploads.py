"""Stores users' codebooks and series, each in a file named after a hash of its numbers.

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
import os
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeVar, cast

import numpy as np
from filelock import FileLock

from limfb_core.errors import InputError, StorageError, quoted
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook

from . import UPLOAD_ID

VERSION = 4

Content = TypeVar("Content", bound=Codebook | ChannelSeries, covariant=True)

_KINDS = {Codebook: "a codebook", ChannelSeries: "a channel series"}
_LOCK_SECONDS = 60
_MAX_NAME_LENGTH = 255
_HEADER_BYTES = 1024  # The zip and .npy headers of a stored file take less than this.


@dataclass(frozen=True)
class Upload(Generic[Content]):
    """A stored codebook or series, with its file's name and the notes on how that was read."""

    id: str
    content: Content
    name: str
    notes: tuple[str, ...]


class LaterVersionError(StorageError):
    """The stored file is not damaged, but was written by a later release."""


def upload_id(content: Codebook | ChannelSeries) -> str:
    """Gives 16 hex digits of the content's hash, so the same numbers always get the same link."""
    return content.digest[:16]


def _stored_arrays(upload: Upload[Codebook | ChannelSeries]) -> dict[str, Any]:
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


def _read_upload(file: BinaryIO, id: str) -> Upload[Codebook | ChannelSeries]:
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


class UploadStore:
    """A folder with one file for each upload, never evicted. Writers lock it; readers need not."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes

    def add(self, content: Codebook | ChannelSeries, name: str, notes: Sequence[str]) -> str:
        """Stores the content and gives its id. Content stored before keeps its name and notes."""
        upload = Upload(upload_id(content), content, name[:_MAX_NAME_LENGTH], tuple(notes))
        if self._holds(upload):
            return upload.id
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock", timeout=_LOCK_SECONDS):
                if not self._holds(upload):
                    self._write(self._path(upload.id), _stored_arrays(upload))
        except StorageError:
            raise
        except OSError as error:
            raise StorageError(f"The upload could not be stored: {_cause(error)}.") from error
        return upload.id

    def codebook(self, id: str) -> Upload[Codebook]:
        return self._of_kind(id, Codebook)

    def series(self, id: str) -> Upload[ChannelSeries]:
        return self._of_kind(id, ChannelSeries)

    def _of_kind(self, id: str, kind: type[Content]) -> Upload[Content]:
        upload = self._read(id)
        if not isinstance(upload.content, kind):
            found = _KINDS[type(upload.content)]
            raise InputError(f"The upload {id} is {found}, not {_KINDS[kind]}.")
        return cast(Upload[Content], upload)

    def _path(self, id: str) -> Path:
        if not re.fullmatch(UPLOAD_ID, id):
            raise InputError(f"No upload has the id {quoted(id)}: an id is 16 hex digits.")
        return self.folder / f"{id}.npz"

    def _read(self, id: str) -> Upload[Codebook | ChannelSeries]:
        try:
            file = self._path(id).open("rb")
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"No upload has the id {quoted(id)}, so upload it again.") from None
        except OSError as error:
            raise StorageError(f"The upload {id} could not be read: {_cause(error)}.") from error
        try:
            with file:
                return _read_upload(file, id)
        except LaterVersionError:
            raise
        except Exception as error:  # NumPy, zipfile and json each have their own ways to fail.
            raise StorageError(f"The stored upload {id} is damaged, so upload it again.") from error

    def _holds(self, upload: Upload[Codebook | ChannelSeries]) -> bool:
        """Tells if the upload is stored intact, so that uploading again mends a damaged file."""
        if isinstance(upload.content, ChannelSeries) and upload.content.is_data_set:
            return _has_right_checksums(self._path(upload.id))  # A second copy may not fit.
        try:
            self._read(upload.id)
        except LaterVersionError:
            raise
        except (InputError, StorageError):
            return False
        return True

    def _write(self, path: Path, arrays: dict[str, Any]) -> None:
        used = sum(each.stat().st_size for each in self.folder.glob("*.npz") if each != path)
        if used + sum(each.nbytes for each in arrays.values()) + _HEADER_BYTES > self.limit_bytes:
            raise StorageError(
                f"The upload does not fit in the storage limit of {self.limit_bytes / 2**20:.6g} "
                "MiB, so remove old uploads or raise LIMFB_DATA_MB."
            )
        # All writers use this one name, so the next one clears what a killed one left behind.
        partial = self.folder / ".partial"
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        _sync_folder(self.folder)


def _has_right_checksums(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "channels.npy" in archive.namelist() and archive.testzip() is None
    except Exception:  # zipfile has many ways to fail on a damaged file.
        return False


def _sync_folder(folder: Path) -> None:
    """Makes a rename survive a power cut. Windows cannot open a folder to do so."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _cause(error: OSError) -> str:
    """Gives the cause of a disk error for a message, without revealing the server's paths."""
    return (error.strerror or "the storage is busy or unavailable").lower()
