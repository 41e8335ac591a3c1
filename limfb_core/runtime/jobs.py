"""Keeps heavy work off a server's request threads.

In a notebook or a command, `run_heavy` simply does the work. Under `serve`, it hands the work to
a low-priority thread that waits for its turn, and raises `Pending`; the request is then tried again
from the start, and finds the result in the cache.

Dash's background callbacks cannot do this for us: they run in other processes, in order of arrival.
Our jobs share this process's cache and kernels, and `tickets` lets the short go before the long.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import cachetools

from limfb_core.errors import InputError

from . import environment, progress, tickets
from .threads import Progress, enter_background, is_process_ending

Outcome = TypeVar("Outcome")

REQUEST_THREADS = 32
"""The threads that take a process's requests. A quarter of them never wait for a job."""
BULK, PREPARING = 1, tickets.LAST
"""The priorities of a job behind a sweep or a search, and of a job that nobody waits for."""
_ABANDONED_AFTER = 2.0  # Seconds without anyone asking, as when a slider has moved on.
_DROPPED_AFTER = 10.0  # Seconds until begun work may be dropped. A loaded server is asked late.
_LONGEST_RETRY = 10.0  # Seconds that a patient caller gets on top, before it must ask again.
_LONGEST_TURN = 0.15  # Seconds that a long answer computes before others get their turn.

_log = logging.getLogger(__name__)
_attempt_began: ContextVar[float | None] = ContextVar("attempt_began", default=None)
_only_ready = ContextVar("only_ready", default=False)
_priority = ContextVar("priority", default=0)
_has_begun = ContextVar("has_begun", default=False)
_computing = threading.BoundedSemaphore(3)  # Bounds the memory that requests use together.
_waiting = threading.BoundedSemaphore(REQUEST_THREADS * 3 // 4)
_lock = threading.Lock()
_in_one_go = threading.Lock()


@dataclass
class Job:
    """Heavy work on its own thread. ``wanted`` is when it was last asked for, or next will be."""

    label: str
    future: Future[Any] = field(default_factory=Future)
    ticket: tickets.Ticket = field(default_factory=lambda: tickets.Ticket(_priority.get()))
    progress: float = 0.0
    wanted: float = 0.0
    queued: float = field(default_factory=time.monotonic)

    @property
    def seconds_to_next_ask(self) -> float:
        """The polling period. It grows as the job ages, or polls would starve the work itself."""
        return min(max((time.monotonic() - self.queued - 2) / 4, 0.06), 3)


class Pending(Exception):
    """Raised when the result needs ``job``, which has not finished."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.label)
        self.job = job


class Busy(Exception):
    """Raised when the queue of heavy work is full."""


class NotReady(Exception):
    """Raised within `only_what_is_ready`, when the result would need heavy work."""


class _CrowdedOut(Exception):
    """Raised when a job's value left the cache before its request had all the others it needs."""


_jobs: dict[str, Job] = {}
_finished_at: cachetools.TTLCache[str, float] = cachetools.TTLCache(256, ttl=120)


def run_heavy(key: str, label: str, work: Callable[[Progress], Outcome]) -> Outcome:
    """Does ``work``, which must leave its result in the cache. Equal keys share one job."""
    if _only_ready.get():
        raise NotReady
    if (began := _attempt_began.get()) is None:
        with progress.task(label) as report:
            return work(report)
    with _lock:
        finished = _finished_at.get(key)
        if finished is not None and finished < began:
            raise _CrowdedOut
        job = _jobs.get(key)
        # One that finished during this attempt stays, and the next attempt finds its result.
        if job and job.future.done() and finished is None:
            del _jobs[key]
            job.future.result()  # Raises what the work raised, once.
            job = None
        if job is None:
            job = _jobs[key] = _submit(key, label, work)
        job.wanted = time.monotonic()
        tickets.want(job.ticket, _priority.get())
    raise Pending(job)


def serve(answer: Callable[[], Outcome], patience: float, *, has_begun: bool = False) -> Outcome:
    """Returns ``answer()``, or raises `Pending` if its jobs take over ``patience`` seconds.

    Only the wait for jobs is bounded; `deadlines` bounds the time in ``answer`` too.

    A request that ``has_begun`` has had a job already. It may overfill the queue, since otherwise
    many half-done requests would all end late.
    """
    deadline, job = time.monotonic() + patience, None
    while True:
        token = _attempt_began.set(time.monotonic())
        begun_token = _has_begun.set(has_begun or job is not None)
        try:
            with _computing:
                return answer()
        except Pending as pending:
            job = pending.job
        except Busy:
            if job is None:
                raise
            job = _pause(job.label, 0.05)  # It is half done, so it waits for the next free place.
        except _CrowdedOut:
            break
        finally:
            _attempt_began.reset(token)
            _has_begun.reset(begun_token)
        # Outside the handler, whose traceback holds every array that the attempt had loaded.
        if not _wait_for(job, deadline):
            retry = min(patience + 3 * job.seconds_to_next_ask, _LONGEST_RETRY)
            job.wanted = time.monotonic() + retry
            raise Pending(job)
    return _answer_in_one_go(answer)


def is_serving() -> bool:
    """Says whether this code runs within `serve`, where heavy work is queued."""
    return _attempt_began.get() is not None


def give_way(label: str) -> None:
    """Raises `Pending` if this attempt has had its turn. Call it between cached steps."""
    began = _attempt_began.get()
    if began is not None and time.monotonic() - began > _LONGEST_TURN:
        raise Pending(_pause(label, 0.005))


@contextlib.contextmanager
def ranked_as(priority: int) -> Iterator[None]:
    """Gives this block's jobs this priority, unless a less urgent one is set. 0 is first."""
    token = _priority.set(max(priority, _priority.get()))
    try:
        yield
    finally:
        _priority.reset(token)


def start_with(rough_step: Callable[[], object]) -> None:
    """Gives the first part of a long estimate a job of its own, ahead of every whole estimate.

    A page can then show a rough picture while the rest waits in the queue, or for a place in it.
    Nobody looks at one behind a sweep or a search, nor outside a server.
    """
    if is_serving() and _priority.get() == 0:
        token = _priority.set(tickets.FIRST)
        try:
            rough_step()
        finally:
            _priority.reset(token)


@contextlib.contextmanager
def only_what_is_ready() -> Iterator[None]:
    """Makes heavy work within this block raise `NotReady`, and not be queued."""
    token = _only_ready.set(True)
    try:
        yield
    finally:
        _only_ready.reset(token)


def _answer_in_one_go(answer: Callable[[], Outcome]) -> Outcome:
    """Runs a request as one job, as large ones that go job by job can evict each other for ever."""
    if not _in_one_go.acquire(blocking=False):
        raise Busy
    try:
        outcome: Outcome = _start(Job(""), answer).future.result()
        return outcome
    finally:
        _in_one_go.release()


def _wait_for(job: Job, deadline: float) -> bool:
    """Says whether the job ended by the deadline. It gives up at once if too many are waiting."""
    if not _waiting.acquire(blocking=False):
        return False
    try:
        while (left := deadline - time.monotonic()) > 0:
            job.wanted = time.monotonic()
            if job.future.cancelled() or wait([job.future], min(left, 0.5)).done:
                return True
        return False
    finally:
        _waiting.release()


def _submit(key: str, label: str, work: Callable[[Progress], object]) -> Job:
    _make_room(_priority.get())
    job = Job(label, wanted=time.monotonic())

    def report(share: float) -> None:
        job.progress = share
        tickets.offer()

    def run() -> None:
        if time.monotonic() - job.wanted > _ABANDONED_AFTER:
            return
        try:
            work(report)
        except Exception as error:
            if not (isinstance(error, InputError | tickets.Dropped) or is_process_ending(error)):
                _log.error("%s failed: %r", label, error)
            raise
        with _lock:
            _finished_at[key] = time.monotonic()

    return _start(job, run)


def _start(job: Job, work: Callable[[], object]) -> Job:
    """Starts the job's thread. Until its first turn, its future can be cancelled."""

    def run() -> None:
        enter_background()
        with tickets.taken(job.ticket):
            if job.future.set_running_or_notify_cancel():
                try:
                    job.future.set_result(work())
                except Exception as error:
                    job.future.set_exception(error)

    tickets.start(job.ticket, threading.Thread(target=run, name="limfb-job", daemon=True))
    return job


def _pause(label: str, seconds: float) -> Job:
    """Returns a job that does nothing, and finishes after so many seconds."""
    pause = Job(label)
    threading.Timer(seconds, pause.future.set_result, [None]).start()
    return pause


def _has_room(priority: int) -> bool:
    """Says whether the queue takes a new job.

    Jobs that nobody waits for take up no place, and rough pictures have places of their own.
    """
    if priority == PREPARING:
        return True
    places = environment.queue_length()
    queued = [job.ticket.priority for job in _jobs.values() if not job.future.done()]
    if priority == tickets.FIRST:
        return queued.count(tickets.FIRST) < places
    if priority == BULK and 2 * queued.count(BULK) >= places:  # Half is left for other users.
        return False
    most = 2 * places if _has_begun.get() else places
    return len(queued) - queued.count(PREPARING) - queued.count(tickets.FIRST) < most


def _make_room(priority: int) -> None:
    """Clears away jobs that nobody asks for, or raises `Busy`. Begun ones stay if there is room."""
    for key, job in _silent_for(_ABANDONED_AFTER):
        if job.future.cancel() or job.future.done():
            tickets.drop(_jobs.pop(key).ticket)
        else:
            tickets.send_back(job.ticket)
    if not _has_room(priority):
        for key, _ in _silent_for(_DROPPED_AFTER):
            tickets.drop(_jobs.pop(key).ticket)
        if not _has_room(priority):
            raise Busy


def _silent_for(seconds: float) -> list[tuple[str, Job]]:
    return [(key, job) for key, job in _jobs.items() if time.monotonic() - job.wanted > seconds]
