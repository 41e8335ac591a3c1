"""Connects each page to the browser's controller, assets/state.js.

The controller sends one request at a time. The reply fills the plots and regions that changed,
and tells the controller the link, the controls' values and whether to ask again.
"""

import contextlib
import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import flask
import orjson
from dash import ALL, ClientsideFunction, Dash, Input, Output

from limfb_core import InputError, StorageError, kernels
from limfb_core.model import Model, Stage
from limfb_core.runtime import jobs
from limfb_core.studies.cautions import ONE_LINE

from ..parts.blocks import Block, button, encoded, notices
from ..parts.control_state import control_state
from ..parts.page import Page, View
from ..parts.state import State, read_state
from ..parts.wording import in_plain_words, unasked_labels
from . import prepared, starting
from .guards import NOT_OURS

_PATIENCE = 0.25  # Seconds that a reply may wait for a job before it reports progress instead.
_ROUGH = "This is a rough picture from the first few drops. It is being refined."
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The browser sends digests of the parts it has ``drawn``, and those it can ``skip`` for now.

    With ``has_begun`` the page is asking again about work that the server has taken on. The
    browser returns the ``note`` on its last edit, which so stays on show until the next.
    """

    serial: int
    query: str
    edits: dict[str, str | None]
    drawn: dict[str, str]
    skip: list[str]
    has_begun: bool = False
    note: str = ""

    def __post_init__(self) -> None:
        shapes = zip(vars(self).values(), (int, str, dict, dict, list, bool, str), strict=True)
        if not all(isinstance(value, shape) for value, shape in shapes) or len(self.edits) > 64:
            raise TypeError("not a request from the page")


def wire(app: Dash, pages: Sequence[Page]) -> None:
    def in_browser(function: str, *links: Input | Output) -> None:
        app.clientside_callback(ClientsideFunction("limfb", function), *links)

    by_name = {page.name: page for page in pages}
    in_browser("slidersMoved", Input({"slider": ALL}, "value"))
    for page in pages:
        # Dash calls a new page's callbacks only if they have an output, so this has an idle one.
        idle = Output(f"{page.name}-page", "title")
        in_browser("pageOpened", idle, Input(f"{page.name}-setup", "data"))

    # A Dash callback, with a store at each end, would add a quarter to the time of a slider's move.
    def respond(name: str) -> flask.Response:
        try:
            page, request = by_name[name], Request(**flask.request.get_json())
        except (KeyError, TypeError):
            flask.abort(400, NOT_OURS)
        return flask.Response(encoded(reply_to(page, request)), mimetype="application/json")

    app.server.add_url_rule(app.get_relative_path("/_draw/<name>"), None, respond, methods=["POST"])


def reply_to(page: Page, request: Request) -> dict[str, Any]:
    """Answers a request with the controls' state, and the plots and regions that have changed."""
    reply: dict[str, Any] = {"serial": request.serial}
    state: State | None = None
    view = View(can_wait=request.skip)

    def draw() -> None:
        nonlocal state
        state = read_state(page.command, request.query, request.edits)
        if (share := starting.progress()) is None:
            prepared.draw(page, state, view)
        elif not prepared.recalled(page, state, view):
            reply["waiting"] = {"label": starting.COMPILING, "progress": share, "pause": 0.3}

    problems: list[str] = []
    try:
        jobs.serve(draw, _PATIENCE, has_begun=request.has_begun)
    except jobs.Pending as pending:
        job = pending.job
        is_compiling = kernels.compiled_since(time.monotonic())
        if state and page.draws_in_stages and not (view.parts or is_compiling):
            view = _early_view(page, state, view)
        reply["waiting"] = {
            "label": starting.COMPILING if is_compiling else f"{job.label}…",
            "progress": view.progress(job.progress),
            "pause": job.seconds_to_next_ask,
        }
    except jobs.Busy:
        reply["waiting"] = {"label": "The server is busy. Trying again…", "busy": True, "pause": 1}
    except (InputError, StorageError) as error:
        problems.append(str(error))
    except Exception:
        _log.exception("the %s page failed on %r", page.name, request.query[:500])
        problems.append("Something went wrong on the server, and its log has the details.")

    parts = {name: part for name, part in view.parts.items() if name not in request.skip}
    reply["failed"] = bool(problems)
    reply["note"] = state.note if state and request.edits else request.note
    if state:
        reply |= control_state(state, view) | {"rough": view.stage is Stage.ROUGH}
        problems = [*state.problems, *problems]
    if problems or view.parts or "waiting" not in reply:
        notes = [
            *filter(None, [reply["note"]]),
            *[_ROUGH] * (view.stage is Stage.ROUGH),
            *(state.setting.notes if state and not state.sweep else ()),
        ]
        parts["notices"] = notices(
            [*map(in_plain_words, problems)],
            [*map(in_plain_words, notes)],
            [_with_remedy(text, state) for text in view.warnings],
            unasked_labels(state.setting) if state and not state.sweep else "",
        )

    texts = {name: encoded(part) for name, part in parts.items()}
    reply["drawn"] = {name: hashlib.sha256(text).hexdigest()[:16] for name, text in texts.items()}
    changed = [name for name, digest in reply["drawn"].items() if request.drawn.get(name) != digest]
    reply |= {"plots": {}, "regions": {}}
    for name in changed:
        reply["plots" if name in page.plots else "regions"][name] = orjson.Fragment(texts[name])
    return reply


def _early_view(page: Page, state: State, empty: View) -> View:
    """Draws as much as it can from what the running job has found so far."""
    for stage in Model(state.setting).early_stages:
        view = View(empty.can_wait, stage)
        try:
            with contextlib.suppress(jobs.NotReady), jobs.only_what_is_ready():
                page.draw(state, view)
        except Exception:  # The whole answer may still come.
            _log.exception("the %s page failed early on %r", page.name, state.query()[:500])
            return empty
        if view.parts:
            return view
    return empty


def _with_remedy(warning: str, state: State | None) -> Block:
    """Words a warning, and adds a button if one click can mend its cause."""
    if warning != ONE_LINE or state is None:
        return in_plain_words(warning)
    edits = f"channel=cross-polar&corr_pol={0.3 if state.setting.parameters.corr_tx > 0.6 else 0.2}"
    return [warning, " ", button("Use it", "edit", edits=edits)]
