"""Ends a request's wait at its deadline, whatever the answer is busy with.

`jobs.serve` looks at the clock only between jobs. Compiling a kernel, or waiting for a lock, can
take far longer and cannot be interrupted. So the answer is worked out on another thread, which
the request can leave behind. Whoever asks the same question next takes that thread's work over.
"""

import contextvars
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import cachetools

from . import jobs

Outcome = TypeVar("Outcome")

_THREADS = 2 * jobs.REQUEST_THREADS  # One for each request, and as many for work left behind.
_KEPT_SECONDS = 120  # How long an answer that came too late waits for its question to be repeated.

_left_behind: cachetools.TTLCache[Hashable, Future[Any]] = cachetools.TTLCache(
    jobs.REQUEST_THREADS, _KEPT_SECONDS
)
_lock = threading.Lock()
_pool = ThreadPoolExecutor(_THREADS, "limfb-answer")  # It starts none until a request comes.
_free_threads = threading.BoundedSemaphore(_THREADS)


class Overdue(Exception):
    """Raised when the deadline has come, and the work on the answer goes on."""


def answer_by(deadline: float, question: Hashable, answer: Callable[[], Outcome]) -> Outcome:
    """Returns ``answer()`` by this `time.monotonic`, or raises `Overdue`.

    It also raises what `jobs.serve` does. Equal values of ``question`` must mean equal answers.
    """
    with _lock:
        _left_behind.expire()
        attempt: Future[Outcome] | None = _left_behind.pop(question, None)
    if attempt is not None:
        _wait_or_leave(attempt, deadline, question)
    # An earlier request's attempt gives up at that request's deadline, and this one has more time.
    if attempt is None or isinstance(attempt.exception(), jobs.Pending | jobs.Busy):
        attempt = _start(answer, deadline)
        _wait_or_leave(attempt, deadline, question)
    return attempt.result()


def _wait_or_leave(attempt: Future[Any], deadline: float, question: Hashable) -> None:
    if not wait([attempt], deadline - time.monotonic()).done:
        with _lock:
            _left_behind[question] = attempt
        raise Overdue


def _start(answer: Callable[[], Outcome], deadline: float) -> Future[Outcome]:
    """Starts an attempt, or raises `jobs.Busy` if too many are still running."""

    def run() -> Outcome:
        try:
            return jobs.serve(answer, deadline - time.monotonic())
        finally:
            _free_threads.release()

    if not _free_threads.acquire(blocking=False):
        raise jobs.Busy
    return _pool.submit(contextvars.copy_context().run, run)
