"""Keeps users' codebooks and series by content hash, for as long as their links are wanted."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from filelock import FileLock

from ..channel.series import ChannelSeries
from ..errors import InputError, StorageError, quoted
from ..feedback.codebook import Codebook
from ..parameters.kinds import UPLOAD_ID
from .upload_format import Content, LaterVersionError, Upload, read_upload, stored_arrays, upload_id

__all__ = ["Upload", "UploadStore", "upload_id"]

_KINDS = {Codebook: "a codebook", ChannelSeries: "a channel series"}
_LOCK_SECONDS = 60
_MAX_NAME_LENGTH = 255
# More than the zip and .npy headers of a stored file.
_HEADER_BYTES = 1024


class UploadStore:
    """One file an upload, never evicted. Writers take turns; readers need no lock."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes

    def add(self, content: Codebook | ChannelSeries, name: str, notes: Sequence[str]) -> str:
        """Stores the content and gives its id. Content stored before keeps its name and notes."""
        upload = Upload(upload_id(content), content, name[:_MAX_NAME_LENGTH], tuple(notes))
        if self._holds(upload.id):
            return upload.id
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock", timeout=_LOCK_SECONDS):
                if not self._holds(upload.id):
                    self._write(self._path(upload.id), stored_arrays(upload))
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
        with file:
            return read_upload(file, id)

    def _holds(self, id: str) -> bool:
        """A damaged file does not count, so that uploading again mends it."""
        try:
            self._read(id)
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
        # One name serves all writers, so the next one clears what a killed one left.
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


def _sync_folder(folder: Path) -> None:
    """Makes a rename survive a power cut. Windows cannot open a folder to do so."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _cause(error: OSError) -> str:
    """Why, without the server's paths."""
    return (error.strerror or "the storage is busy or unavailable").lower()
