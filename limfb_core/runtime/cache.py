"""The one caching layer: memory in front of disk in front of the computation.

A cached function is a *step*. Its key is all of its arguments, so it cannot miss anything that the
step reads. To share one value between many links, a step is given less: see `step`.
"""

import contextlib
import hashlib
import logging
import re
import sys
import threading
import time
import weakref
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar, cast

import cachetools
import numpy as np

from . import environment, heap, jobs, progress
from .disk import DiskStore
from .threads import Progress, in_background, no_progress, serial_blas
from .version import algorithm_version

Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")

_log = logging.getLogger(__name__)
_HASH = re.compile(r"(?<![\w.])[0-9a-f]{16}")
_MISSING = object()
_fixed: list["_Tiers"] = []
_use_disk = ContextVar("use_disk", default=True)


class Key(NamedTuple):
    """The name of a step, and its arguments as text. The cache adds a hash of the source code."""

    step: str
    parts: str

    @property
    def is_passing(self) -> bool:
        """Whether the key holds the token of a user's own scheme, which lasts for one call only."""
        return "UUID(" in self.parts

    @property
    def sources(self) -> list[str]:
        """The start of each hash among the arguments. An upload is known by that of its numbers."""
        return sorted(set(_HASH.findall(self.parts)))


def key_of(name: str, *arguments: object) -> Key:
    """Returns the key for these arguments, each of which must show all of itself in its repr."""
    return Key(name, repr(arguments))


def step(
    narrowed: Callable[[Any], Any] = lambda first: first,
    *,
    on_disk: bool = False,
    job: Callable[..., str] = lambda *_: "",
) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """Caches a function whose arguments are given by position.

    Both the key and the function get the first argument as ``narrowed`` leaves it. What that takes
    away can then change for free, and cannot reach the value.

    Every value is kept in memory, and a dataclass of arrays may be kept ``on_disk`` too. If ``job``
    gives a label for the arguments, the step is too slow for a server's request thread.
    """

    def decorate(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        stored_as: type[Value] | None = function.__annotations__["return"] if on_disk else None

        def key_for(first: Any, *rest: Any) -> Key:
            return key_of(function.__qualname__, function.__module__, narrowed(first), *rest)

        @wraps(function)
        def cached(first: Any, *rest: Any) -> Value:
            def build() -> Value:
                return cast(Callable[..., Value], function)(narrowed(first), *rest)

            return remember(key_for(first, *rest), build, stored_as, job(first, *rest))

        vars(cached)["key_for"] = key_for
        return cast(Callable[Arguments, Value], cached)

    return decorate


def is_cached(stored_step: Any, *arguments: Any) -> bool:
    """Says whether a `step` that is kept on disk has its value for these arguments."""
    key = stored_step.key_for(*arguments)
    return recall(key, stored_step.__annotations__["return"]) is not None


def supply(value: object, stored_step: Any, *arguments: Any) -> None:
    """Gives a `step` that is kept on disk its value for these arguments, found in another way."""
    remember(stored_step.key_for(*arguments), lambda: value, type(value))


def remember(
    key: Key, build: Callable[[], Value], stored_as: type[Value] | None = None, heavy: str = ""
) -> Value:
    """Returns what ``build`` gives, which is computed only once for ``key``.

    A value ``stored_as`` a dataclass of arrays is also kept on disk. ``heavy`` describes work that
    is too slow for a server's request thread. If it is stored, only one process does it.
    """
    digest, tiers = _digest(key), _tiers()
    name = f"{key.step}-{digest}"
    stored_as = stored_as if _use_disk.get() and not key.is_passing else None

    def produce(reporter: Progress) -> Value:
        started = time.perf_counter()
        with serial_blas(), progress.reported_to(reporter):
            value = build()
        if heavy:
            seconds = time.perf_counter() - started
            _log.info("%s: %s took %.2f s (%s)", key.step, heavy, seconds, digest[:8])
        tiers.keep(name, value)
        if stored_as:
            tiers.write(name, key, value)
        if heavy and in_background():
            heap.give_back_gaps()
        return value

    def produce_alone(reporter: Progress) -> Value:
        # Locks are shared by step and first digits, so their number is bounded and nested steps
        # cannot deadlock.
        with tiers.disk.exclusive(f"{key.step}-{digest[:2]}"):
            value: Value = tiers.find(name, key, stored_as)
            return produce(reporter) if value is _MISSING else value

    with tiers.lock_for(name):
        found: Value = tiers.find(name, key, stored_as)
        if found is not _MISSING:
            return found
        if not heavy:
            return produce(no_progress)
    return jobs.run_heavy(name, heavy, produce_alone if stored_as else produce)


def recall(key: Key, stored_as: type[Value]) -> Value | None:
    """Returns the cached value for ``key``, or None. It never computes anything."""
    found: Value = _tiers().find(f"{key.step}-{_digest(key)}", key, stored_as)
    return None if found is _MISSING else found


def forget(sources: Collection[str]) -> None:
    """Removes from the disk all that was computed from these uploads, and empties the memory."""
    if sources:
        tiers = _tiers()
        tiers.empty_memory()
        tiers.disk.remove_if(lambda name: not set(name.split()).isdisjoint(sources))


@contextlib.contextmanager
def memory_only() -> Iterator[None]:
    """Keeps `remember` from reading or writing the disk within this block."""
    token = _use_disk.set(False)
    try:
        yield
    finally:
        _use_disk.reset(token)


def fix_settings() -> None:
    """Fixes the cache's settings for a server, as reading them is half the cost of a look-up."""
    _fixed.append(_tiers())


def disk() -> DiskStore:
    return _tiers().disk


def _digest(key: Key) -> str:
    return hashlib.sha256(repr((algorithm_version(), key)).encode()).hexdigest()


class _Tiers:
    """The cache's two tiers: a least-recently-used store in memory, and the disk behind it."""

    def __init__(self, folder: Path, disk_bytes: int, memory_bytes: int) -> None:
        self.disk = DiskStore(folder, disk_bytes)
        self._memory: cachetools.LRUCache[str, Any] = cachetools.LRUCache(memory_bytes, _weight)
        self._locks: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self._lock = threading.Lock()

    def lock_for(self, name: str) -> contextlib.AbstractContextManager[object]:
        """Returns a lock, so that threads that want one value do not each load or compute it."""
        if in_background():  # A job would keep requests waiting through all of its nested work.
            return contextlib.nullcontext()
        with self._lock:
            lock: threading.Lock = self._locks.setdefault(name, threading.Lock())
            return lock

    def find(self, name: str, key: Key, stored_as: Any) -> Any:
        with self._lock:
            value = self._memory.get(name, _MISSING)
        if value is not _MISSING or not stored_as:
            return value
        if (arrays := self.disk.load(_name_on_disk(name, key))) is not None:
            if arrays.keys() != {field.name for field in fields(stored_as)}:
                _log.warning("the cache entry %s holds the wrong arrays", name)
                return _MISSING
            value = stored_as(**arrays)
            self.keep(name, value)
        return value

    def keep(self, name: str, value: Any) -> None:
        with self._lock, contextlib.suppress(ValueError):  # Larger than the whole cache.
            self._memory[name] = value

    def write(self, name: str, key: Key, value: Any) -> None:
        arrays = {field.name: getattr(value, field.name) for field in fields(value)}
        self.disk.save(_name_on_disk(name, key), arrays)

    def empty_memory(self) -> None:
        with self._lock:
            self._memory.clear()


def _name_on_disk(name: str, key: Key) -> str:
    """Adds the key's sources to an entry's name, so that `forget` can find it."""
    return " ".join([name, *key.sources])


def _tiers() -> _Tiers:
    if _fixed:
        return _fixed[0]
    limits = environment.cache_bytes(), environment.memory_bytes()
    return _open_tiers(environment.cache_folder(), *limits)


@cachetools.cached(cachetools.LRUCache(1), lock=threading.Lock())
def _open_tiers(folder: Path, disk_bytes: int, memory_bytes: int) -> _Tiers:
    return _Tiers(folder, disk_bytes, memory_bytes)


def _weight(value: object) -> int:
    """Returns roughly how many bytes a value holds."""
    if isinstance(value, np.ndarray):
        # A view keeps all of its base alive.
        return max(value.nbytes, getattr(value.base, "nbytes", 0)) + 200
    if isinstance(value, tuple | list):
        return sum(map(_weight, value)) + 200
    if isinstance(value, dict) or hasattr(value, "__dict__"):
        return _weight(list((value if isinstance(value, dict) else vars(value)).values()))
    return sys.getsizeof(value) + 200
