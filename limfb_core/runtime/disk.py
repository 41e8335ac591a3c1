"""The cache on disk, which keeps named arrays by key and is shared between processes.

diskcache indexes one .npz file for each entry, and nothing is ever unpickled. Whatever goes wrong
here is logged and costs only a recomputation.
"""

import contextlib
import logging
import shutil
import sqlite3
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import cachetools
import diskcache
import filelock
import numpy as np
from numpy.typing import NDArray

from . import tickets

Arrays = Mapping[str, NDArray[Any]]

_log = logging.getLogger(__name__)
_LOCK_TIMEOUT = 120  # No job takes this many seconds, so a lock held for longer is stuck.
_QUIET_SECONDS = 60  # A bad disk fails on every request, and saying so once is enough.
_DISK_FAULTS = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
)


class _NpzDisk(diskcache.Disk):  # type: ignore[misc]
    """Stores values as .npz files. diskcache's default would unpickle what its database names."""

    def get(self, key: object, raw: bool) -> object:
        if not raw:
            raise ValueError("a pickled key is never loaded")
        return key

    def fetch(self, mode: int, filename: str, value: object, read: bool) -> BinaryIO:
        if mode != diskcache.core.MODE_BINARY:
            raise ValueError("a pickled value is never loaded")
        return Path(self._directory, filename).open("rb")

    def store(
        self, value: Arrays | None, read: bool, key: object = None
    ) -> tuple[int, int, str | None, None]:
        if value is None:
            return 0, diskcache.core.MODE_NONE, None, None
        path = Path(self._directory, f"{uuid.uuid4().hex}.npz")
        if any(np.asarray(array).dtype.hasobject for array in value.values()):
            raise ValueError("an array of objects would be pickled")
        arrays: dict[str, Any] = dict(value)  # Before NumPy 2.2, savez has no allow_pickle option.
        try:
            np.savez(path, **arrays)
        except OSError:
            path.unlink(missing_ok=True)  # A half-written file would keep a full disk full.
            raise
        return path.stat().st_size, diskcache.core.MODE_BINARY, path.name, None


class DiskStore:
    """A cache that evicts the least recently used entries to stay within ``limit_bytes``."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self._folder = folder
        self._entries = folder / "entries"
        self._limit_bytes = limit_bytes
        self._lock = threading.Lock()
        self._cache: Any = None
        self._reported: cachetools.TTLCache[str, bool] = cachetools.TTLCache(64, _QUIET_SECONDS)

    def load(self, key: str) -> Arrays | None:
        with self._errors_logged("read"):
            with self._database() as cache:
                file = cache.get(key)
            if file is not None:
                # The archive's checksums catch a damaged entry.
                with file, np.load(file, allow_pickle=False) as archive:
                    return dict(archive)
        return None

    def save(self, key: str, arrays: Arrays) -> None:
        if sum(array.nbytes for array in arrays.values()) > self._limit_bytes:
            return
        with self._errors_logged("written"), self._database() as cache:
            cache.set(key, arrays)
            # Each write evicts one entry. cull() takes ten at a time, often the new one with them.
            while cache.volume() > self._limit_bytes and len(cache) > 1:
                cache.set("make room", None)

    @contextlib.contextmanager
    def exclusive(self, name: str) -> Iterator[None]:
        """Waits for the named lock and holds it. The system frees it if this process is killed."""
        with contextlib.ExitStack() as held:
            if not held.enter_context(self.unless_taken(name)):
                with tickets.stepping_aside(), self._errors_logged("locked"):
                    held.enter_context(self._file_lock(name).acquire(_LOCK_TIMEOUT))
            yield

    @contextlib.contextmanager
    def unless_taken(self, name: str) -> Iterator[bool]:
        """Holds the named lock if it is free, and yields whether it was. A broken lock is free."""
        with contextlib.ExitStack() as held:
            is_free = True
            with self._errors_logged("locked"):
                try:
                    held.enter_context(self._file_lock(name).acquire(blocking=False))
                except filelock.Timeout:
                    is_free = False
            yield is_free

    def remove_if(self, is_unwanted: Callable[[str], bool]) -> None:
        """Deletes every entry of whose key ``is_unwanted`` is true."""
        with self._errors_logged("cleared"), self._database() as cache:
            for key in [key for key in cache.iterkeys() if is_unwanted(key)]:
                cache.delete(key, retry=True)

    def remove_leftovers(self) -> None:
        """Deletes files of writes that never finished, which the size limit does not count."""
        with self._errors_logged("checked"), self._database() as cache:
            cache.check(fix=True)

    def _file_lock(self, name: str) -> filelock.BaseFileLock:
        return filelock.FileLock(self._folder / "locks" / name)

    @contextlib.contextmanager
    def _database(self) -> Iterator[Any]:
        """Connects for one use, so that no connection outlives a deleted file or crosses a fork."""
        try:
            with contextlib.closing(self._open()) as cache:
                yield cache
        except Exception as error:
            if _is_corruption(error):
                with self._lock:
                    self._cache = None
                    shutil.rmtree(self._entries, ignore_errors=True)
            raise

    def _open(self) -> Any:
        with self._lock:
            if self._cache is None or not (self._entries / diskcache.core.DBNAME).exists():
                self._cache = diskcache.Cache(
                    self._entries,
                    timeout=5,
                    disk=_NpzDisk,
                    size_limit=self._limit_bytes,
                    eviction_policy="least-recently-used",
                    cull_limit=1,
                    # A memory-mapped file that is cut short kills the process, and WAL maps one.
                    sqlite_mmap_size=0,
                    sqlite_journal_mode="delete",
                    sqlite_synchronous=0,  # Whatever a power cut damages is computed again.
                )
            return self._cache

    @contextlib.contextmanager
    def _errors_logged(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Damaged bytes can raise almost anything on their way in.
            # On a full disk SQLite's rollback fails too, and its error would hide the cause.
            cause = error.__context__ if "cannot rollback" in str(error) else error
            message = f"the cache in {self._folder} could not be {action}: {cause!r}"
            with self._lock:
                if message not in self._reported:
                    self._reported[message] = True
                    _log.warning("%s", message)


def _is_corruption(error: Exception) -> bool:
    """Tells a damaged database from a full, read-only or busy disk, whose entries are kept."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return not (
        isinstance(error, OSError | MemoryError | diskcache.Timeout) or code in _DISK_FAULTS
    )
