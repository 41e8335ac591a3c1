"""Tells whoever is watching how far the outermost long task has come."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from .threads import Progress, no_progress

Watcher = Callable[[str, float], None]
"""A function that is told the label of the running task, and its finished share."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_reporter: ContextVar[Progress] = ContextVar("reporter", default=no_progress)


def advance(share: float) -> None:
    """Says that this share of the running step is done."""
    _reporter.get()(share)


@contextlib.contextmanager
def reported_to(reporter: Progress) -> Iterator[None]:
    """Sends each `advance` within this block to ``reporter``."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


@contextlib.contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextlib.contextmanager
def task(label: str) -> Iterator[Progress]:
    """Yields the function to tell of this task's progress. Tasks nested in it go unwatched."""
    if (watcher := _watcher.get()) is None:
        yield no_progress
        return
    watcher(label, 0)
    with watched_by(None):
        yield lambda share: watcher(label, share)
