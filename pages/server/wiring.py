"""Connects each page to the browser's controller, assets/state.js.

The controller sends one request at a time. The reply fills the plots and regions that changed,
and tells the controller the link, the controls' values and whether to ask again. It names every
part that it has drawn for this link, with how finished it is. assets/parts.js marks the others.
"""

import contextlib
import hashlib
import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import cachetools
import flask
import orjson
from dash import ClientsideFunction, Dash, Input, Output

from limfb_core import InputError, StorageError
from limfb_core.analysis.model import Model, Stage
from limfb_core.errors import Caution
from limfb_core.numerics import kernels
from limfb_core.runtime import jobs
from limfb_core.standards.frames import USUAL_PATTERN

from ..shared.blocks import Block, button, encoded, notices
from ..shared.control_state import control_state
from ..shared.page import Page, View
from ..shared.state import State, read_state
from ..shared.wording import in_plain_words, unasked_labels
from . import prepared, starting
from .guards import NOT_OURS, versioned

_PATIENCE = 0.25  # Seconds that a reply may wait for a job before it reports progress instead.
_log = logging.getLogger(__name__)
# A page that waits asks often. Drawing its rough picture each time would slow the job it waits for.
_early_views: cachetools.TTLCache[object, View] = cachetools.TTLCache(16, ttl=3)
_early_lock = threading.Lock()


@dataclass(frozen=True)
class Request:
    """The browser sends digests of the parts it has ``drawn``, and those it can ``skip`` for now.

    With ``has_begun`` the page is asking again about work that the server has taken on. The
    browser returns the ``note`` on its last edit, which so stays on show until the next. It also
    returns the names of the values that were ``set_by_page``, and not by the user.
    """

    serial: int
    query: str
    edits: dict[str, str | None]
    drawn: dict[str, str]
    skip: list[str]
    has_begun: bool = False
    note: str = ""
    set_by_page: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        kinds = int, str, dict, dict, list, bool, str, list
        shapes = zip(vars(self).values(), kinds, strict=True)
        if not all(isinstance(value, shape) for value, shape in shapes) or len(self.edits) > 64:
            raise TypeError("not a request from the page")


def wire(app: Dash, pages: Sequence[Page]) -> None:
    by_name = {page.name: page for page in pages}
    for page in pages:
        # Dash calls a new page's callbacks only if they have an output, so this has an idle one.
        idle = Output(f"{page.name}-page", "title")
        setup = Input(f"{page.name}-setup", "data")
        app.clientside_callback(ClientsideFunction("limfb", "pageOpened"), idle, setup)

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
    reply: dict[str, Any] = versioned({"serial": request.serial})
    state: State | None = None
    view = View()

    def draw() -> None:
        nonlocal state, view
        state = read_state(page.command, request.query, request.edits, request.set_by_page)
        view = View(can_wait=request.skip)
        if (share := starting.progress()) is None:
            prepared.draw(page, state, view)
        elif not prepared.recalled(page, state, view):
            reply["waiting"] = {"label": starting.COMPILING, "progress": share, "pause": 0.3}

    def fall_back_on_early_view() -> None:
        nonlocal view
        if state and page.draws_in_stages and not _has_figures(page, view):
            view = _early_view(page, state, view)

    problems: list[str] = []
    try:
        jobs.serve(draw, _PATIENCE, has_begun=request.has_begun)
    except jobs.Pending as pending:
        job = pending.job
        is_compiling = kernels.compiled_since(time.monotonic())
        if not is_compiling:
            fall_back_on_early_view()
        reply["waiting"] = {
            "label": starting.COMPILING if is_compiling else f"{job.label}…",
            "progress": view.progress(job.progress),
            "pause": job.seconds_to_next_ask,
        }
    except jobs.Busy:
        fall_back_on_early_view()
        reply["waiting"] = {"label": "The server is busy. Trying again…", "busy": True, "pause": 1}
    except (InputError, StorageError) as error:
        problems.append(str(error))
    except Exception:
        _log.exception("the %s page failed on %r", page.name, request.query[:500])
        problems.append("Something went wrong on the server, and its log has the details.")

    reply["failed"] = bool(problems)
    reply["note"] = state.note if state and (request.edits or not request.note) else request.note
    if state:
        reply |= control_state(state, view)
    parts = {name: part for name, part in view.parts.items() if name not in request.skip}
    parts["notices"] = _notices(state, view, problems, reply["note"])

    texts = {name: encoded(part) for name, part in parts.items()}
    reply["drawn"] = {name: hashlib.sha256(text).hexdigest()[:16] for name, text in texts.items()}
    reply["grades"] = {name: _grade(name, page, view) for name in parts}
    changed = [name for name, digest in reply["drawn"].items() if request.drawn.get(name) != digest]
    reply |= {"plots": {}, "regions": {}}
    for name in changed:
        reply["plots" if name in page.plots else "regions"][name] = orjson.Fragment(texts[name])
    return reply


def _has_figures(page: Page, view: View) -> bool:
    return any(name not in page.instant_parts for name in view.parts)


def _grade(name: str, page: Page, view: View) -> str:
    """Says if a part is "final", "rough" from the first few drops, or "partial" and growing."""
    if name == "notices" or name in page.instant_parts:
        return "final"
    if view.stage is Stage.ROUGH:
        return "rough"
    return "partial" if view.stage is not Stage.WHOLE or name in view.unfinished else "final"


def _early_view(page: Page, state: State, without_figures: View) -> View:
    """Draws as much as it can from what the running job has found so far."""
    for stage in Model(state.setting).early_stages:
        key = page.name, state.query(), tuple(without_figures.can_wait), stage
        with _early_lock:
            if view := _early_views.get(key):
                return view
        view = View(without_figures.can_wait, stage)
        try:
            with contextlib.suppress(jobs.NotReady), jobs.only_what_is_ready():
                page.draw(state, view)
        except Exception:  # The whole answer may still come.
            _log.exception("the %s page failed early on %r", page.name, state.query()[:500])
            break
        if _has_figures(page, view):
            with _early_lock:
                _early_views[key] = view
            return view
    return without_figures


def _notices(state: State | None, view: View, failures: list[str], note_on_edit: str) -> Block:
    problems = [*state.problems, *failures] if state else failures
    notes, footnote = [note_on_edit] if note_on_edit else [], ""
    if state and not state.sweep:  # A sweep has these among its warnings, line by line.
        notes += state.setting.notes
        footnote = unasked_labels(state.setting)
    return notices(
        [in_plain_words(text) for text in problems],
        [in_plain_words(text) for text in notes],
        [_with_remedy(text, state) for text in view.warnings],
        footnote,
    )


def _with_remedy(warning: str, state: State | None) -> Block:
    """Words a warning, and adds a button if one click can mend its cause."""
    code = warning.code if isinstance(warning, Caution) and state else ""
    if code == "tdd-carrier":
        remedy = button(f"Use {USUAL_PATTERN}", "edit", edits=f"tdd={USUAL_PATTERN}")
        return [in_plain_words(warning), " ", remedy]
    if code != "one-line" or state is None:
        return in_plain_words(warning)
    edits = f"channel=cross-polar&corr_pol={0.3 if state.setting.parameters.corr_tx > 0.6 else 0.2}"
    return [warning, " ", button("Use it", "edit", edits=edits)]
