"""The cache on disk: named arrays by key, shared between processes, and never trusted.

Whatever goes wrong here is logged and costs only a recomputation.
"""

import contextlib
import io
import logging
import shutil
import sqlite3
import threading
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import diskcache
import filelock
import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]

_log = logging.getLogger(__name__)
_LOCK_TIMEOUT = 120  # Seconds. Longer than any job, so the holder is stuck.


class _BytesOnly(diskcache.Disk):  # type: ignore[misc]
    """diskcache unpickles whatever its database marks as a pickle. This refuses to."""

    def get(self, key: object, raw: bool) -> object:
        if not raw:
            raise ValueError("a pickled key is never loaded")
        return key

    def fetch(self, mode: int, filename: str, value: object, read: bool) -> object:
        if mode not in (diskcache.core.MODE_RAW, diskcache.core.MODE_BINARY):
            raise ValueError("a pickled value is never loaded")
        return super().fetch(mode, filename, value, read)


class DiskStore:
    """Evicts the least recently used entries to stay within ``limit_bytes``."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self._folder = folder
        self._entries = folder / "entries"
        self._limit_bytes = limit_bytes
        self._opening = threading.Lock()
        self._cache: Any = None
        self._inode: int | None = None

    def load(self, key: str) -> Arrays | None:
        with self._forgiving("read"):
            stored = self._open().get(key, read=True)
            if stored is not None:
                # The archive's checksums catch a damaged entry.
                file = io.BytesIO(stored) if isinstance(stored, bytes) else stored
                with file, np.load(file, allow_pickle=False) as archive:
                    return dict(archive)
        return None

    def save(self, key: str, arrays: Arrays) -> None:
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, **arrays)
        if file.tell() > self._limit_bytes:
            return
        with self._forgiving("written"):
            cache = self._open()
            file.seek(0)
            cache.set(key, file, read=True)
            cache.cull()

    @contextlib.contextmanager
    def exclusive(self, name: str) -> Iterator[None]:
        """Keeps other processes out. The system frees a file lock when its holder is killed."""
        with contextlib.ExitStack() as held:
            with self._forgiving("locked"):
                path = self._folder / "locks" / name
                held.enter_context(filelock.FileLock(path, timeout=_LOCK_TIMEOUT))
            yield

    def remove_leftovers(self) -> None:
        """Deletes files of writes that never finished, which the size limit does not count."""
        with self._forgiving("checked"), warnings.catch_warnings():
            self._open().check(fix=True)

    def disconnect(self) -> None:
        """Closes this thread's connection until its next use. One must not cross a fork."""
        if self._cache is not None:
            self._cache.close()

    def _open(self) -> Any:
        with self._opening:
            # A new inode means that the folder was deleted, or rebuilt by another process.
            if self._cache is None or self._inode != self._database_inode():
                self._cache = diskcache.Cache(
                    self._entries,
                    timeout=5,
                    disk=_BytesOnly,
                    size_limit=self._limit_bytes,
                    eviction_policy="least-recently-used",
                )
                self._inode = self._database_inode()
            return self._cache

    def _database_inode(self) -> int | None:
        with contextlib.suppress(OSError):
            return Path(self._entries, diskcache.core.DBNAME).stat().st_ino
        return None

    @contextlib.contextmanager
    def _forgiving(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Damaged bytes can raise almost anything on their way in.
            _log.warning("the cache in %s could not be %s: %r", self._folder, action, error)
            if _is_corruption(error):
                with self._opening:
                    self._cache = None
                    shutil.rmtree(self._entries, ignore_errors=True)


def _is_corruption(error: Exception) -> bool:
    """As opposed to a disk that is full, read-only or busy, whose entries are worth keeping."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
