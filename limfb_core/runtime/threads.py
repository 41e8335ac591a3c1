"""Runs serial kernels side by side on bounded thread pools.

numba's own ``parallel=True`` is unsafe in a forking, threaded server. Our kernels release the GIL
instead, and the work is cut into pieces that do not depend on the number of threads. Each piece
has its own stream of random numbers, so the thread count changes no result.
"""

import contextlib
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from . import environment, tickets

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[float], None]
"""A function that is told the finished share of a long computation, from 0 to 1."""

_NICENESS = 5  # A quarter of a contested core. Any less, and a busy machine starves the jobs.
_this_thread = threading.local()
_blas = SimpleNamespace(lock=threading.Lock(), holders=0, usual=[])


def no_progress(_: float) -> None:
    """Ignores the progress of a computation that nobody watches."""


def parallel_map(
    function: Callable[[Item], Outcome], items: Sequence[Item], progress: Progress = no_progress
) -> list[Outcome]:
    """Returns ``function`` of every item, in order. It must not call `parallel_map` itself."""
    threads, outcomes = environment.threads(), list[Outcome]()
    pool, ahead = _pool(threads, in_background()), deque[Future[Outcome]]()
    # A job hands out only a few items at a time, so that it can pause for a shorter one.
    window = 3 * threads if in_background() else len(items)
    with serial_blas():
        try:
            for done in range(len(items)):
                for index in range(done + len(ahead), min(done + window, len(items))):
                    ahead.append(pool.submit(function, items[index]))
                outcomes.append(ahead.popleft().result())
                progress((done + 1) / len(items))
                tickets.offer()
        finally:
            for future in ahead:
                future.cancel()
    return outcomes


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Holds BLAS to one thread within a block. The last block to end restores the caller's setting.

    Its threads would fight ours for the cores, and their number would change the last digits.
    """
    shared, by_thread = _blas_libraries()
    with _blas.lock:
        if not _blas.holders:
            _blas.usual = [library.get_num_threads() for library in shared]
            _set_threads(shared, [1] * len(shared))
        _blas.holders += 1
    try:
        with by_thread.limit(limits=1, user_api="blas"):
            yield
    finally:
        with _blas.lock:
            _blas.holders -= 1
            if not _blas.holders:
                _set_threads(shared, _blas.usual)


def _set_threads(libraries: Sequence[Any], counts: Sequence[int]) -> None:
    """Sets how many threads each library uses.

    A short-lived thread does so: threadpoolctl gives control of the setting to the first thread
    that changes it, for as long as that thread lives.
    """

    def set_all() -> None:
        for library, count in zip(libraries, counts, strict=True):
            library.set_num_threads(count)

    setter = threading.Thread(target=set_all)
    setter.start()
    setter.join()


def enter_background() -> None:
    """Makes this thread, and the work that it hands out, yield to interactive requests."""
    _this_thread.background = True
    if sys.platform == "linux":  # Elsewhere a priority belongs to the whole process.
        with contextlib.suppress(OSError):
            usual = os.getpriority(os.PRIO_PROCESS, os.getpid())
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), usual + _NICENESS)


def is_process_ending(error: Exception) -> bool:
    """Says whether this error is a pool's refusal of work because the process is ending."""
    return isinstance(error, RuntimeError) and "cannot schedule new futures" in str(error)


def in_background() -> bool:
    return getattr(_this_thread, "background", False)


@cache
def _pool(threads: int, background: bool) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "limfb", enter_background if background else None)


@cache
def _blas_libraries() -> tuple[list[Any], ThreadpoolController]:
    """Returns the BLAS libraries that are set for the whole process, and those set per thread."""
    import scipy.linalg  # noqa: F401  (numba multiplies with this BLAS, so load it first)

    found = ThreadpoolController().select(user_api="blas")
    by_thread = found.select(threading_layer=["openmp", "intel", "gnu", "tbb"])
    shared = [each for each in found.lib_controllers if each not in by_thread.lib_controllers]
    return shared, by_thread


if hasattr(os, "register_at_fork"):  # A child inherits the pools but not their threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=lambda: setattr(_blas, "lock", threading.Lock()))
