"""The views that most visits begin with are drawn in advance, so that they wait for no estimate.

They are each page at its defaults, the presets on Explore and Design, and Compare's questions.
"""

import contextlib
import logging
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from limfb_core import __version__
from limfb_core.runtime import jobs
from limfb_core.runtime.cache import Key, disk, key_of, memory_only, recall, remember
from limfb_core.runtime.threads import is_process_ending
from limfb_core.warm_up import compile_kernels

from ..shared.blocks import encoded
from ..shared.page import Page, View
from ..shared.presets import PRESETS, QUESTIONS
from ..shared.state import State, read_state

_OF_MANY_CODEBOOKS = ("design", "cell", "compare", "paper")
_OF_ONE_REQUEST = ("can_wait", "stage", "unfinished")
_PATIENCE = 60
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class _Stored:
    text: NDArray[np.uint8]


def draw(page: Page, state: State, view: View) -> None:
    """Draws a page, or takes its view from the cache if it is a prepared one."""
    if recalled(page, state, view):
        return
    page.draw(state, view)
    if not view.can_wait and (key := _key(page, state)):
        _store(key, view)


def recalled(page: Page, state: State, view: View) -> bool:
    """Fills the view from the cache if it has been prepared, and says whether it has."""
    if not ((key := _key(page, state)) and (stored := recall(key, _Stored))):
        return False
    fields = orjson.loads(stored.text.tobytes())
    parts = {name: orjson.Fragment(text) for name, text in fields["parts"].items()}
    vars(view).update(fields, parts=parts, hidden=set(fields["hidden"]))
    return True


def prepare_for_image(pages: Sequence[Page]) -> None:
    """Compiles the kernels and prepares the views, while the Docker image is built.

    Pages that span many codebooks store only their views, as their estimates would be slow to copy.
    """
    compile_kernels()
    for page, state in _views(pages):
        with memory_only() if page.name in _OF_MANY_CODEBOOKS else contextlib.nullcontext():
            page.draw(state, view := View())
        if key := _key(page, state):
            _store(key, view)


def prepare_in_background(pages: Sequence[Page]) -> None:
    """Prepares the views in one of the server's processes, giving way to the users' jobs."""

    def prepare() -> None:
        with disk().unless_taken("preparing") as is_ours, jobs.ranked_as(jobs.PREPARING):
            if is_ours:
                drawn = [_draw_patiently(page, state) for page, state in _views(pages)]
                _log.info("%d of %d prepared views are ready", sum(drawn), len(drawn))

    threading.Thread(target=prepare, name="limfb-prepare", daemon=True).start()


def _draw_patiently(page: Page, state: State) -> bool:
    while True:
        try:
            jobs.serve(lambda: draw(page, state, View()), _PATIENCE)
            return True
        except (jobs.Pending, jobs.Busy):
            threading.Event().wait(1)
        except Exception as error:
            if not is_process_ending(error):
                _log.error("the %s page could not be prepared: %r", page.name, error)
            return False


def _views(pages: Sequence[Page]) -> list[tuple[Page, State]]:
    """Lists the views to prepare: Explore's, each other page at its defaults, and the rest."""
    links = sorted(
        ((query, page) for page in pages for query in _queries(page.name)),
        key=lambda link: (link[1].name != "explore", bool(link[0])),
    )
    return [(page, read_state(page.command, query, {})) for query, page in links]


def _queries(name: str) -> list[str]:
    offered = {"explore": PRESETS, "design": PRESETS, "compare": QUESTIONS}.get(name, {})
    return ["", *(preset.query for preset in offered.values())]


@cache
def _tidy_queries(name: str, command: str) -> frozenset[str]:
    return frozenset(read_state(command, query, {}).query() for query in _queries(name))


def _key(page: Page, state: State) -> Key | None:
    """Returns the cache key of a prepared view, or None for any other view."""
    query = state.query() if page.controls else ""
    if query not in _tidy_queries(page.name, page.command):
        return None
    return key_of("prepared view", page.name, query, __version__)


def _store(key: Key, view: View) -> None:
    fields: dict[str, Any] = {
        name: value for name, value in vars(view).items() if name not in _OF_ONE_REQUEST
    }
    parts = {name: encoded(part).decode() for name, part in view.parts.items()}
    text = encoded(fields | {"parts": parts, "hidden": sorted(view.hidden)})
    remember(key, lambda: _Stored(np.frombuffer(text, np.uint8)), stored_as=_Stored)
