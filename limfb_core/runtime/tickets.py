"""Lets one job compute at a time, the short before the long.

Nobody knows a job's length beforehand. So each starts as a short one, and once it has run for a
while it pauses at its next `offer` for any job that has had less time.
"""

import bisect
import contextlib
import itertools
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

LEVELS = (0.25, 2.0)
"""The seconds after which a job moves back. Within a level the oldest goes first, since every
paused job holds memory."""
FIRST = -1
"""The level of a job that gives a first, rough picture, unless it turns out to be long."""
LAST = len(LEVELS) + 1
"""The level of a job that nobody waits for."""

_numbers = itertools.count()
_line = threading.Condition()
_this_thread = threading.local()


class Dropped(Exception):
    """Raised in a job to end it, because its place in the queue is needed."""


@dataclass(eq=False)
class Ticket:
    """A job's place in line, which starts at the level ``priority``.

    The job has computed for ``used`` seconds in earlier turns. ``since`` is the `time.monotonic`
    at which its present turn began, or None while it waits.
    """

    priority: int = 0
    used: float = 0.0
    number: int = field(default_factory=lambda: next(_numbers))
    since: float | None = None
    is_wanted: bool = True
    is_dropped: bool = False

    @property
    def rank(self) -> tuple[int, int]:
        """The job's level and then its order of arrival. The lowest rank runs next."""
        if self.is_dropped:
            return FIRST - 1, self.number
        first_level = self.priority if self.is_wanted else LAST
        if first_level == FIRST and self.used < LEVELS[-1]:
            return FIRST, self.number
        return max(bisect.bisect(LEVELS, self.used), first_level), self.number


_present: list[Ticket] = []


def start(ticket: Ticket, thread: threading.Thread) -> None:
    """Takes a place in the line for ``thread``, which must wait for it in `taken`."""
    with _line:
        thread.start()
        _present.append(ticket)


def want(ticket: Ticket, priority: int) -> None:
    """Marks a job as wanted, at the most urgent priority of all who have asked for it."""
    with _line:
        ticket.is_wanted, ticket.priority = True, min(ticket.priority, priority)
        _line.notify_all()


def send_back(ticket: Ticket) -> None:
    """Moves a job that nobody waits for to the `LAST` level."""
    with _line:
        ticket.is_wanted = False
        _line.notify_all()


def drop(ticket: Ticket) -> None:
    """Moves a job to the front of the line, so that it ends at once."""
    with _line:
        ticket.is_dropped = True
        _line.notify_all()


@contextlib.contextmanager
def taken(ticket: Ticket) -> Iterator[None]:
    """Waits for the ticket's turn, and leaves the line at the end of the block."""
    _wait(ticket)
    _this_thread.ticket = ticket
    try:
        yield
    finally:
        _this_thread.ticket = None
        _leave(ticket)


def offer() -> None:
    """Pauses this thread's job, if it has one, while others rank before it."""
    if ticket := getattr(_this_thread, "ticket", None):
        with _line:
            _put_down(ticket)
            _wait(ticket)
        if ticket.is_dropped:
            raise Dropped


@contextlib.contextmanager
def stepping_aside() -> Iterator[None]:
    """Gives up this job's turn for a block that waits on a lock, which a paused job may hold."""
    ticket = getattr(_this_thread, "ticket", None)
    if ticket:
        _leave(ticket)
    try:
        yield
    finally:
        if ticket:
            with _line:
                _present.append(ticket)
                _wait(ticket)


def _wait(ticket: Ticket) -> None:
    def is_next() -> bool:
        is_free = all(each.since is None for each in _present)
        return is_free and ticket is min(_present, key=lambda each: each.rank)

    with _line:
        if not is_next():
            _line.notify_all()
            _line.wait_for(is_next)
        ticket.since = time.monotonic()


def _leave(ticket: Ticket) -> None:
    with _line:
        _put_down(ticket)
        _present.remove(ticket)
        _line.notify_all()


def _put_down(ticket: Ticket) -> None:
    """Ends the ticket's turn, if it has one, and counts the time that it took."""
    if ticket.since is not None:
        ticket.used += time.monotonic() - ticket.since
        ticket.since = None
