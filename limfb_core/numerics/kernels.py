"""Compiles kernels with numba, and keeps their machine code only while it is up to date.

numba's own cache notices an edit to a kernel's file, but not to a constant or a function that the
kernel takes from another. Here the cached files are named after a hash of all of those, so after
an edit or an upgrade the old machine code is never opened, and is deleted.

A kernel is compiled when it is first called. Processes that need the same one take turns, so the
later ones only load it. A kernel must inline those that it calls, or numba would run a copy that
rounds differently once it loads them from its cache.

numba's cache lets a full disk or a damaged file raise. Here either is logged, and costs only the
time to compile again.
"""

import contextlib
import hashlib
import logging
import math
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar, cast

import filelock
import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])

FUSED = {"contract", "nsz"}
"""The ``fastmath`` flags that allow fused multiply-adds, but keep NaN, infinities and order."""

# These files extend the compiler itself, so they reach kernels that never name them.
_COMPILER = [Path(__file__).with_name(name) for name in ("kernels.py", "simd.py", "fastmath.py")]
_ALWAYS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}  # C never calls a kernel.
_LONGEST_TURN = 120  # No kernel compiles for this many seconds, so its lock is then stuck.
_activity = SimpleNamespace(under_way=0, ended=-math.inf, count=0)
_log = logging.getLogger(__name__)


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Makes a function a cached kernel that releases the GIL. ``options`` go to `numba.njit`."""

    def decorate(function: Function) -> Function:
        dispatcher: Any = numba.njit(**_ALWAYS | options)(function)
        lock_path = None
        try:
            dispatcher._cache = _KernelCache(function)
            lock_path = dispatcher._cache.lock_path
        except RuntimeError:  # numba has tried all of its folders.
            _warn_once("compiled kernels could not be saved: no folder can be written")
        dispatcher.compile = _in_turn(dispatcher.compile, lock_path)
        return cast(Function, dispatcher)

    return decorate


def compiled_since(moment: float) -> bool:
    """Says whether a kernel has been compiled or loaded since this `time.monotonic`, or is now."""
    return bool(_activity.under_way or _activity.ended > moment)


def kernels_ready() -> int:
    """Returns how often this process has compiled or loaded a kernel."""
    return int(_activity.count)


def _in_turn(compile: Callable[[Any], Any], lock_path: Path | None) -> Callable[[Any], Any]:
    """Wraps a dispatcher's ``compile``, so that it holds the kernel's lock and is counted."""

    def compile_in_turn(signature: Any) -> Any:
        # numba's lock comes first, or two threads could each hold the lock that the other needs.
        with global_compiler_lock, contextlib.ExitStack() as held:
            _activity.under_way += 1
            try:
                if lock_path:
                    with contextlib.suppress(OSError):
                        held.enter_context(filelock.FileLock(lock_path).acquire(_LONGEST_TURN))
                return compile(signature)
            finally:
                _activity.under_way -= 1
                _activity.ended = time.monotonic()
                if not _activity.under_way:  # A kernel and those that it calls count as one.
                    _activity.count += 1

    return compile_in_turn


class _KernelCache(FunctionCache):
    """numba's disk cache, with files named after a hash of all that the kernel depends on."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._function = function
        # Read at import, because an upgrade may replace the files under a running server.
        paths = Path(function.__code__.co_filename), *_COMPILER
        self._sources = [_hash_of(path) for path in paths]
        module = function.__module__.rpartition(".")[2]
        self._prefix = f"{module}.{function.__name__}.{sys.implementation.cache_tag}-"
        self.lock_path = Path(self.cache_path, f"{module}.{function.__name__}.lock")

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Names the files at first use, since a kernel's globals may be defined below it."""
        versions = numba.__version__, llvmlite.__version__, np.__version__
        inputs = repr((versions, self._sources, list(_inputs(self._function, set()))))
        self._name = self._prefix + hashlib.sha256(inputs.encode()).hexdigest()[:16]
        self._cache_file = _CheckedFiles(self.cache_path, self._name)
        try:
            return super().load_overload(signature, context)  # type: ignore[no-untyped-call]
        except Exception as error:  # Damaged bytes can raise almost anything on their way in.
            _warn_once(f"a compiled kernel in {self.cache_path} could not be read: {error!r}")
            # The index goes too, since saving reads it first.
            _delete(Path(self.cache_path).glob(f"{self._name}.*"))
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        versions = Path(self.cache_path).glob(f"{self._prefix}*")
        _delete(path for path in versions if not path.name.startswith(self._name))
        try:
            super().save_overload(signature, compiled)  # type: ignore[no-untyped-call]
        except Exception as error:  # A full disk, or a damaged index that could not be deleted.
            _warn_once(f"compiled kernels could not be saved: {error!r}")


class _CheckedFiles(IndexDataCacheFile):
    """A kernel's index and machine code. Code with one wrong bit would load, and then run wrongly.

    So the code is saved with a checksum. It is saved with its key too, because numba writes the
    index first: if the disk then fills up, the index may name a file of another signature's code.
    """

    def __init__(self, folder: str, name: str) -> None:
        # The name holds the hash of the source, so it serves as numba's stamp of the source too.
        super().__init__(folder, name, name)  # type: ignore[no-untyped-call]

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        checksum = hashlib.sha256(content).digest()
        super().save(key, (checksum, content))  # type: ignore[no-untyped-call]

    def load(self, key: Any) -> Any:
        saved = super().load(key)  # type: ignore[no-untyped-call]
        if saved is None:
            return None
        checksum, content = saved
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("its checksum is wrong")
        saved_key, code = pickle.loads(content)
        return code if saved_key == key else None


def _delete(paths: Iterable[Path]) -> None:
    with contextlib.suppress(OSError):
        for path in paths:
            path.unlink(missing_ok=True)


@cache
def _warn_once(message: str) -> None:
    _log.warning("%s", message)


@cache
def _hash_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _inputs(value: Any, seen: set[int]) -> Iterator[object]:
    """Yields what compiling ``value`` freezes into machine code, through all that it calls."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        yield from _inputs(value.__defaults__, seen)
        for code in _with_nested(value.__code__):
            yield code.co_code, code.co_names
            yield from _inputs(code.co_consts, seen)
            for name in code.co_names:
                read = value.__globals__.get(name)
                if isinstance(read, ModuleType) and read.__package__ != "numpy":
                    read = tuple(getattr(read, attribute, None) for attribute in code.co_names)
                yield from _inputs(read, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _inputs(item, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str):
        yield value
    elif isinstance(value, type):
        yield value.__module__, value.__name__, getattr(value, "_fields", ())


def _with_nested(code: CodeType) -> list[CodeType]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [code, *(nested for each in inner for nested in _with_nested(each))]
