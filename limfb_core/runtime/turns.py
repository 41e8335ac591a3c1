"""Lets one job compute at a time, the short before the long.

Nobody knows a job's length beforehand. So each starts as a short one, and once it has run for a
while it pauses at its next `offer` for any job that has had less.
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
LAST = len(LEVELS) + 1
"""The level of a job that nobody waits for."""

_numbers = itertools.count()
_line = threading.Condition()
_this_thread = threading.local()


class Dropped(Exception):
    """Ends a job whose place is needed."""


@dataclass(eq=False)
class Turn:
    """``used`` is the seconds that the job has had. ``handicap`` is the level that it starts at."""

    handicap: int = 0
    used: float = 0.0
    number: int = field(default_factory=lambda: next(_numbers))
    since: float | None = None
    is_wanted: bool = True
    is_dropped: bool = False

    @property
    def rank(self) -> tuple[int, int]:
        level = max(bisect.bisect(LEVELS, self.used), self.handicap if self.is_wanted else LAST)
        return -1 if self.is_dropped else level, self.number


_present: list[Turn] = []


def start(turn: Turn, thread: threading.Thread) -> None:
    """Takes a place in the line for ``thread``, which must wait for it in `taken`."""
    with _line:
        thread.start()
        _present.append(turn)


def want(turn: Turn, handicap: int) -> None:
    """A job ranks by the most urgent of those who have asked for it."""
    with _line:
        turn.is_wanted, turn.handicap = True, min(turn.handicap, handicap)
        _line.notify_all()


def send_back(turn: Turn) -> None:
    with _line:
        turn.is_wanted = False
        _line.notify_all()


def drop(turn: Turn) -> None:
    """The job goes next, to end at once."""
    with _line:
        turn.is_dropped = True
        _line.notify_all()


@contextlib.contextmanager
def taken(turn: Turn) -> Iterator[None]:
    _wait(turn)
    _this_thread.turn = turn
    try:
        yield
    finally:
        _this_thread.turn = None
        _leave(turn)


def offer() -> None:
    """Pauses this thread's job, if it has one, while others rank before it."""
    if turn := getattr(_this_thread, "turn", None):
        with _line:
            _put_down(turn)
            _wait(turn)
        if turn.is_dropped:
            raise Dropped


@contextlib.contextmanager
def stepping_aside() -> Iterator[None]:
    """For a wait on a lock, which a paused job may be holding."""
    turn = getattr(_this_thread, "turn", None)
    if turn:
        _leave(turn)
    try:
        yield
    finally:
        if turn:
            with _line:
                _present.append(turn)
                _wait(turn)


def _wait(turn: Turn) -> None:
    def is_next() -> bool:
        is_free = all(each.since is None for each in _present)
        return is_free and turn is min(_present, key=lambda each: each.rank)

    with _line:
        if not is_next():
            _line.notify_all()
            _line.wait_for(is_next)
        turn.since = time.monotonic()


def _leave(turn: Turn) -> None:
    with _line:
        _put_down(turn)
        _present.remove(turn)
        _line.notify_all()


def _put_down(turn: Turn) -> None:
    now = time.monotonic()
    turn.used, turn.since = turn.used + now - (turn.since or now), None
