"""A route answers by its deadline whatever holds it up, and asking again takes up the same work.

Each hold-up lasts until the test ends it, so a route that waited for it would never answer.
"""

import threading
from types import SimpleNamespace

import pytest
from dash import Dash, html
from numba.core.compiler_lock import global_compiler_lock

from limfb_core import InputError, __version__
from limfb_core.numerics.kernels import kernel
from limfb_core.runtime import deadlines, jobs
from pages.server import routes
from pages.server.guards import add_guards

_NEVER = 60  # Seconds after which a hold-up ends, so that a failing test does too.


@pytest.fixture
def gate():
    event = threading.Event()
    yield event
    event.set()


@pytest.fixture
def ask(monkeypatch, request):
    """Returns a function that requests a route, which waits for each of ``answers`` in turn."""
    app = Dash(__name__)
    app.layout = html.Div()
    add_guards(app, [])
    asked = SimpleNamespace(answers=())

    @app.server.get("/route")
    def route():
        return [routes._patiently(answer) for answer in asked.answers]

    def get(*answers, patience=0.05, query=""):
        asked.answers = answers
        monkeypatch.setattr(routes, "_PATIENCE", patience)
        return app.server.test_client().get(f"/route?test={request.node.name}&{query}")

    return get


def assert_told_to_retry(reply):
    assert (reply.status_code, reply.headers.get("Retry-After")) == (503, "2")


def test_a_route_answers_while_its_kernel_waits_to_be_compiled(ask):
    @kernel()
    def seven():
        return 7

    with global_compiler_lock:
        assert_told_to_retry(ask(seven))
        assert_told_to_retry(ask(seven))
    assert ask(seven, patience=_NEVER).json == [7]


def test_asking_again_takes_up_work_that_no_cache_holds(ask, gate):
    starts = []

    def slow():
        starts.append("slow")
        return gate.wait(_NEVER)

    for _ in range(3):
        assert_told_to_retry(ask(slow))
    assert ask(lambda: "other", patience=_NEVER, query="other").json == ["other"]
    gate.set()
    assert ask(slow, patience=_NEVER).json == [True]
    assert starts == ["slow"]


def test_asking_again_waits_anew_for_a_job_that_outlasted_the_first_request(ask, gate):
    results = []

    def answer():
        if not results:
            jobs.run_heavy("outlasts", "Waiting", lambda _: results.append(gate.wait(_NEVER)))
        return results

    assert_told_to_retry(ask(answer))
    gate.set()
    assert ask(answer, patience=_NEVER).json == [[True]]


def test_the_questions_of_one_route_keep_their_own_answers(ask, gate):
    questions = (lambda: "first"), (lambda: gate.wait(_NEVER) and "second")
    assert_told_to_retry(ask(*questions, patience=0.3))
    gate.set()
    assert ask(*questions, patience=_NEVER).json == ["first", "second"]


def test_a_late_refusal_reaches_whoever_asks_again(ask, gate):
    def refuse():
        gate.wait(_NEVER)
        raise InputError("No.")

    assert_told_to_retry(ask(refuse))
    gate.set()
    reply = ask(refuse, patience=_NEVER)
    assert (reply.status_code, reply.json) == (400, {"error": "No.", "version": __version__})


def test_work_that_is_left_behind_cannot_pile_up(ask, gate, monkeypatch):
    monkeypatch.setattr(deadlines, "_free_threads", threading.Semaphore(1))
    assert_told_to_retry(ask(lambda: gate.wait(_NEVER)))
    assert_told_to_retry(ask(lambda: "quick", patience=_NEVER, query="other"))
    gate.set()
    assert ask(lambda: "unused", patience=_NEVER).json == [True]
