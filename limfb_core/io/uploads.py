"""The folder of uploads: adding, listing, renaming and deleting them.

An upload's numbers are in ``ID.npz``, which never changes; see `upload_format`. What can change is
its `Label`, in ``ID.json``. An upload without that file has the name in its .npz, and no owner.
"""

import contextlib
import hashlib
import hmac
import json
import os
import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import numpy as np
from filelock import FileLock

from limfb_core.errors import InputError, StorageError, quoted
from limfb_core.link.channel.series import ChannelSeries
from limfb_core.link.csi.codebook import Codebook

from . import UPLOAD_ID
from .upload_format import (
    Content,
    LaterVersionError,
    Upload,
    has_right_checksums,
    read_upload,
    stored_arrays,
    summary_of,
    upload_id,
)

LONGEST_NAME, LONGEST_NOTE = 255, 500

_KINDS = {Codebook: "a codebook", ChannelSeries: "a channel series"}
_LOCK_SECONDS = 60
_HEADER_BYTES = 1024  # The zip and .npy headers of a stored file take less than this.


class Label(NamedTuple):
    """All that can change about an upload. An empty field is not known, or not set.

    Attributes:
        name: What it is called.
        file_name: The name of the file that it last came from.
        note: Its owner's own remark.
        date: When it was stored, in ISO 8601.
        owner: A hash of the key that its first uploader was given.
        deleted: When it was deleted. Nothing else is then kept.
    """

    name: str = ""
    file_name: str = ""
    note: str = ""
    date: str = ""
    owner: str = ""
    deleted: str = ""


class Entry(NamedTuple):
    """An upload as a list shows it. ``kind`` is the parameter that takes its ``id``."""

    id: str
    kind: str
    name: str
    date: str
    bytes: int
    shape: str
    note: str


class Receipt(NamedTuple):
    """An upload's id, and the ``key`` to rename or delete it, unless it was there already."""

    id: str
    key: str | None


class UploadStore:
    """A folder of uploads, which are never evicted. Writers lock it; readers need not."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self.folder = folder
        self.limit_bytes = limit_bytes

    def add(self, content: Codebook | ChannelSeries, name: str, notes: Sequence[str]) -> Receipt:
        """Stores the content. If it is stored already, it only takes the new file's name.

        Only the first to bring these numbers gets a key, as anyone with the id can download them.
        """
        name = name[:LONGEST_NAME]
        upload = Upload(id := upload_id(content), content, name, tuple(notes))
        key = None if self._holds(upload) else self._write_new(upload)
        if key is None:
            with contextlib.suppress(StorageError):  # It can be used even from a read-only folder.
                self._take_name(id, name)
        return Receipt(id, key)

    def codebook(self, id: str) -> Upload[Codebook]:
        return self._of_kind(id, Codebook)

    def series(self, id: str) -> Upload[ChannelSeries]:
        return self._of_kind(id, ChannelSeries)

    def read(self, id: str) -> Upload[Codebook | ChannelSeries]:
        with self._opened(id) as file:
            upload = read_upload(file, id)
        return Upload(id, upload.content, self._label(id).name or upload.name, upload.notes)

    def name_of(self, id: str) -> str:
        """Returns an upload's name at little cost, or raises an error if it is not there."""
        if self._path(id).exists() and (name := self._label(id).name):
            return name
        return self.entry(id).name

    def entry(self, id: str) -> Entry:
        with self._opened(id) as file:
            stored, status = summary_of(file), os.fstat(file.fileno())
        label = self._label(id)
        date = label.date or _iso(datetime.fromtimestamp(status.st_mtime, UTC))
        name = label.name or stored.name
        return Entry(id, stored.kind, name, date, status.st_size, stored.shape, label.note)

    def entries(self, ids: Sequence[str] | None = None) -> list[Entry]:
        """Lists those of these uploads that are stored, or else all, with the newest first."""
        found = []
        for id in self._ids("npz") if ids is None else dict.fromkeys(ids):
            try:
                found.append(self.entry(id))
            except InputError:
                continue
            except StorageError:  # It is listed, so that it can be deleted.
                found.append(Entry(id, "", self._label(id).name, "", 0, "cannot be read", ""))
        return sorted(found, key=lambda entry: entry.date, reverse=True)

    def deleted_ids(self) -> list[str]:
        return sorted(set(self._ids("json")) - set(self._ids("npz")))

    def is_key_of(self, id: str, key: str) -> bool:
        self._check_stored(id)
        return hmac.compare_digest(self._label(id).owner.encode(), _hashed(key).encode())

    def relabel(self, id: str, *, name: str | None = None, note: str | None = None) -> None:
        changes = {}
        if name is not None:
            changes["name"] = _one_line("name", name, least=1, most=LONGEST_NAME)
        if note is not None:
            changes["note"] = _one_line("note", note, least=0, most=LONGEST_NOTE)
        with self._changing("changed"):
            self._check_stored(id)
            self._write_label(id, self._label(id)._replace(**changes))

    def delete(self, id: str, *, leaves_word: bool = True) -> None:
        """Removes an upload. If it ``leaves_word``, a link to it will say that it was deleted."""
        with self._changing("deleted"):
            self._check_stored(id)
            self._path(id).unlink()  # This comes first, as a full disk could not take the label.
            self._path(id, "json").unlink(missing_ok=True)
            if leaves_word:
                self._write_label(id, Label(deleted=_now()))

    def _of_kind(self, id: str, kind: type[Content]) -> Upload[Content]:
        upload = self.read(id)
        if not isinstance(upload.content, kind):
            found = _KINDS[type(upload.content)]
            raise InputError(f"The upload {id} is {found}, not {_KINDS[kind]}.")
        return cast(Upload[Content], upload)

    def _path(self, id: str, suffix: str = "npz") -> Path:
        if not re.fullmatch(UPLOAD_ID, id):
            raise InputError(f"No upload has the id {quoted(id)}: an id is 16 hex digits.")
        return self.folder / f"{id}.{suffix}"

    def _ids(self, suffix: str) -> list[str]:
        stems = (path.stem for path in self.folder.glob(f"*.{suffix}"))
        return [stem for stem in stems if re.fullmatch(UPLOAD_ID, stem)]

    def _check_stored(self, id: str) -> None:
        if not self._path(id).exists():
            raise self._not_stored(id)

    def _not_stored(self, id: str) -> InputError:
        if deleted := self._label(id).deleted:
            return InputError(f"The upload {id} was deleted on {deleted[:10]}.")
        return InputError(f"No upload has the id {quoted(id)}, so upload it again.")

    @contextlib.contextmanager
    def _opened(self, id: str) -> Iterator[BinaryIO]:
        """Opens an upload's numbers, and words whatever goes wrong while they are read."""
        try:
            file = self._path(id).open("rb")
        except (FileNotFoundError, NotADirectoryError):
            raise self._not_stored(id) from None
        except OSError as error:
            raise StorageError(f"The upload {id} could not be read: {_cause(error)}.") from error
        try:
            with file:
                yield file
        except LaterVersionError:
            raise
        except MemoryError:
            raise StorageError(f"The upload {id} does not fit in this machine’s memory.") from None
        except Exception as error:  # NumPy, zipfile and json each have their own ways to fail.
            raise StorageError(f"The stored upload {id} is damaged, so upload it again.") from error

    def _label(self, id: str) -> Label:
        """Returns an upload's label. A damaged one must not keep its numbers from opening."""
        path = self._path(id, "json")
        try:
            stored = json.loads(path.read_bytes())
            return Label(*(str(stored.get(field, "")) for field in Label._fields))
        except (OSError, ValueError, AttributeError):
            return Label()

    def _write_new(self, upload: Upload[Codebook | ChannelSeries]) -> str | None:
        """Writes an upload and returns its key. One that only mends a damaged file gets none."""
        with self._changing("stored"):
            if self._holds(upload):  # Another process has just stored it.
                return None
            is_mending = self._path(upload.id).exists()
            self._write_numbers(upload)
            if is_mending:
                return None
            key = secrets.token_urlsafe(24)
            label = Label(upload.name, upload.name, date=_now(), owner=_hashed(key))
            try:
                self._write_label(upload.id, label)
            except OSError:
                self._path(upload.id).unlink()
                raise
            return key

    def _take_name(self, id: str, file_name: str) -> None:
        """Names an upload after a copy of its file, unless its owner has chosen a name."""
        label = self._label(id)
        with self._opened(id) as file:
            last_file_name = label.file_name or summary_of(file).name
        if file_name == last_file_name or label.name not in ("", last_file_name):
            return
        with self._changing("renamed"):
            self._check_stored(id)
            self._write_label(id, self._label(id)._replace(name=file_name, file_name=file_name))

    def _holds(self, upload: Upload[Codebook | ChannelSeries]) -> bool:
        """Tells if the upload is stored intact, so that uploading again mends a damaged file."""
        if isinstance(upload.content, ChannelSeries) and upload.content.is_data_set:
            return has_right_checksums(self._path(upload.id))  # A second copy may not fit.
        try:
            self.read(upload.id)
        except LaterVersionError:
            raise
        except (InputError, StorageError):
            return False
        return True

    @contextlib.contextmanager
    def _changing(self, done: str) -> Iterator[None]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock", timeout=_LOCK_SECONDS):
                yield
        except StorageError:
            raise
        except OSError as error:
            raise StorageError(f"The upload could not be {done}: {_cause(error)}.") from error

    def _write_numbers(self, upload: Upload[Codebook | ChannelSeries]) -> None:
        path, arrays = self._path(upload.id), stored_arrays(upload)
        used = sum(each.stat().st_size for each in self.folder.glob("*.npz") if each != path)
        if used + sum(each.nbytes for each in arrays.values()) + _HEADER_BYTES > self.limit_bytes:
            raise StorageError(
                f"The upload does not fit in the storage limit of {self.limit_bytes / 2**20:.6g} "
                "MiB, so delete old uploads or raise LIMFB_DATA_MB."
            )
        self._write_whole(path, lambda file: np.savez(file, **arrays))

    def _write_label(self, id: str, label: Label) -> None:
        text = json.dumps({field: value for field, value in label._asdict().items() if value})
        self._write_whole(self._path(id, "json"), lambda file: file.write(text.encode()))

    def _write_whole(self, path: Path, write: Callable[[BinaryIO], object]) -> None:
        # All writers use this one name, so the next one clears what a killed one left behind.
        partial = self.folder / ".partial"
        try:
            with partial.open("wb") as file:
                write(file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        _sync_folder(self.folder)


def _one_line(what: str, text: str, *, least: int, most: int) -> str:
    text = text.strip()
    if not (least <= len(text) <= most and text.isprintable()):
        raise InputError(f"An upload’s {what} is one line of {least} to {most} characters.")
    return text


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def _now() -> str:
    return _iso(datetime.now(UTC))


def _iso(time: datetime) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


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
