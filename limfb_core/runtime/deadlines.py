"""Ends a request's wait at its deadline, whatever the answer is busy with.

`jobs.serve` looks at the clock only between jobs. Compiling a kernel, or waiting for a lock, can
take far longer and cannot be interrupted. So the answer is worked out on a thread of its own, which
the request can leave behind. Whoever asks the same question next takes that thread's work over.
"""

import contextvars
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import cachetools

from . import jobs

Outcome = TypeVar("Outcome")

_KEPT_SECONDS = 120  # How long an answer that came too late waits for its question to be repeated.

_left_behind: cachetools.TTLCache[Hashable, Future[Any]] = cachetools.TTLCache(
    jobs.REQUEST_THREADS, _KEPT_SECONDS
)
_lock = threading.Lock()
# One for each request, and as many again for work that was left behind.
_free_threads = threading.BoundedSemaphore(2 * jobs.REQUEST_THREADS)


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
    attempt: Future[Outcome] = Future()

    def run() -> None:
        try:
            attempt.set_result(jobs.serve(answer, deadline - time.monotonic()))
        except Exception as error:
            attempt.set_exception(error)
        finally:
            _free_threads.release()

    if not _free_threads.acquire(blocking=False):
        raise jobs.Busy
    context = contextvars.copy_context()
    try:
        threading.Thread(target=context.run, args=[run], name="limfb-answer", daemon=True).start()
    except RuntimeError:  # The system has no thread to spare.
        _free_threads.release()
        raise jobs.Busy from None
    return attempt
