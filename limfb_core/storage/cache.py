"""The one caching layer: memory in front of disk in front of the computation."""

import contextlib
import hashlib
import logging
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import cachetools
import numpy as np

from ..runtime import environment, jobs
from ..runtime.key import Key
from ..runtime.threads import Progress, in_background, no_progress, serial_blas
from .disk import DiskStore

Value = TypeVar("Value")

_log = logging.getLogger(__name__)
_ALGORITHM = (
    "arrays.py",
    "channel",
    "elementary.py",
    "estimator",
    "feedback",
    "interface",
    "measured",
    "model",
    "packs.py",
    "parameters",
    "simulator",
    "studies",
    "sweeps",
    "theory",
    "uncertainty.py",
)
_MISSING = object()
_fixed: list["_Tiers"] = []
_use_disk = ContextVar("use_disk", default=True)


def remember(
    key: Key,
    build: Callable[[Progress], Value],
    *,
    stored_as: type[Value] | None = None,
    heavy: str = "",
) -> Value:
    """What ``build`` gives, computed once for ``key``.

    A value ``stored_as`` a dataclass of arrays is also kept on disk. ``heavy`` describes work that
    is too slow for a server's request thread. If it is stored, only one process does it.
    """
    digest, tiers = _digest(key), _tiers()
    name = f"{key.kind}-{digest}"
    stored_as = stored_as if _use_disk.get() and not key.is_passing else None

    def produce(progress: Progress) -> Value:
        started = time.perf_counter()
        with serial_blas():
            value = build(progress)
        if heavy:
            _log.info(
                "%s: %s took %.2f s (%s)",
                key.kind,
                heavy,
                time.perf_counter() - started,
                digest[:8],
            )
        tiers.keep(name, value, on_disk=stored_as is not None)
        return value

    def produce_alone(progress: Progress) -> Value:
        # Locks are shared by kind and first digits, so their number is bounded and nested kinds
        # cannot deadlock.
        with tiers.disk.exclusive(f"{key.kind}-{digest[:2]}"):
            value: Value = tiers.find(name, stored_as)
            return produce(progress) if value is _MISSING else value

    with tiers.turn(name):
        found: Value = tiers.find(name, stored_as)
        if found is not _MISSING:
            return found
        if not heavy:
            return produce(no_progress)
    return jobs.run_heavy(name, heavy, produce_alone if stored_as else produce)


def recall(key: Key, stored_as: type[Value]) -> Value | None:
    """What has been remembered for ``key``, if anything."""
    found: Value = _tiers().find(f"{key.kind}-{_digest(key)}", stored_as)
    return None if found is _MISSING else found


@contextlib.contextmanager
def memory_only() -> Iterator[None]:
    """Within this block the disk is neither read nor written."""
    token = _use_disk.set(False)
    try:
        yield
    finally:
        _use_disk.reset(token)


@cache
def algorithm_version() -> str:
    """A hash of the code behind every cached number, so that an old entry is never found."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(
        path for kind in ("py", "json", "npz") for path in package.rglob(f"*.{kind}")
    ):
        if path.relative_to(package).parts[0] in _ALGORITHM:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def fix_settings() -> None:
    """For a server: reading the environment is half the cost of a look-up."""
    _fixed.append(_tiers())


def disk() -> DiskStore:
    return _tiers().disk


def _digest(key: Key) -> str:
    return hashlib.sha256(repr((algorithm_version(), key)).encode()).hexdigest()


class _Tiers:
    def __init__(self, folder: Path, disk_bytes: int, memory_bytes: int) -> None:
        self.disk = DiskStore(folder, disk_bytes)
        self._memory: cachetools.LRUCache[str, Any] = cachetools.LRUCache(memory_bytes, _weight)
        self._turns: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self._lock = threading.Lock()

    def turn(self, name: str) -> contextlib.AbstractContextManager[object]:
        """A lock, so that threads that want one value do not each load or compute a copy."""
        if in_background():  # A job would keep requests waiting through all of its nested work.
            return contextlib.nullcontext()
        with self._lock:
            lock: threading.Lock = self._turns.setdefault(name, threading.Lock())
            return lock

    def find(self, name: str, stored_as: Any) -> Any:
        with self._lock:
            value = self._memory.get(name, _MISSING)
        if value is _MISSING and stored_as and (arrays := self.disk.load(name)) is not None:
            if arrays.keys() != {field.name for field in fields(stored_as)}:
                _log.warning("the cache entry %s holds the wrong arrays", name)
                return _MISSING
            value = stored_as(**arrays)
            self.keep(name, value, on_disk=False)
        return value

    def keep(self, name: str, value: Any, *, on_disk: bool) -> None:
        with self._lock, contextlib.suppress(ValueError):  # Larger than the whole cache.
            self._memory[name] = value
        if on_disk:
            self.disk.save(
                name, {field.name: getattr(value, field.name) for field in fields(value)}
            )


def _tiers() -> _Tiers:
    return (
        _fixed[0]
        if _fixed
        else _open_tiers(
            environment.cache_folder(), environment.cache_bytes(), environment.memory_bytes()
        )
    )


@cachetools.cached(cachetools.LRUCache(1), lock=threading.Lock())
def _open_tiers(folder: Path, disk_bytes: int, memory_bytes: int) -> _Tiers:
    return _Tiers(folder, disk_bytes, memory_bytes)


def _weight(value: object) -> int:
    """The bytes that a value holds, near enough."""
    if isinstance(value, np.ndarray):
        # A view keeps all of its base alive.
        return max(value.nbytes, getattr(value.base, "nbytes", 0)) + 200
    if isinstance(value, tuple | list):
        return sum(map(_weight, value)) + 200
    if isinstance(value, dict) or hasattr(value, "__dict__"):
        return _weight(list((value if isinstance(value, dict) else vars(value)).values()))
    return sys.getsizeof(value) + 200
