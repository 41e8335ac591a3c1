"""A sweep under a server."""

import threading

import pytest

from limfb_core.analysis.sweeps import grid
from limfb_core.analysis.sweeps.request import Request
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import pairs_in
from limfb_core.runtime import jobs
from limfb_core.runtime.cache import Key, remember
from tests.deployment.support import eventually


@pytest.fixture
def done(monkeypatch, empty_cache):
    """The work in its order. A piece waits for the gate."""
    monkeypatch.setattr(jobs, "_jobs", {})
    monkeypatch.setattr(jobs, "_finished_at", {})
    monkeypatch.setattr(jobs, "_ABANDONED_AFTER", 600)
    order, gate, compute = [], threading.Event(), grid.compute

    def counted(*piece):
        assert gate.wait(60)
        order.append("piece")
        return compute(*piece)

    monkeypatch.setattr(grid, "compute", counted)
    return order, gate


def ask(query, patience):
    request = Request.read(pairs_in(f"codebook=lte&nt=2&nr=1&{query}"))
    return jobs.serve(lambda: grid.Grid(request, Library()).fill(), patience)


def test_it_stops_when_nobody_asks_and_another_users_job_comes_before_its_next_piece(done):
    (order, gate), query = done, "x=speed_kmh:1..12:12&y=gain_markov"
    with pytest.raises(jobs.Pending) as piece:
        ask(query, 0)
    eventually(piece.value.job.future.running)
    with pytest.raises(jobs.Pending) as other:
        jobs.serve(lambda: remember(Key("other", ""), lambda: order.append("other"), heavy="O"), 0)
    gate.set()
    other.value.job.future.result()
    assert order == ["piece", "other"]
    assert ask(query, 60).pieces_done == 3
    assert order == ["piece", "other", "piece", "piece"]


def test_many_light_points_leave_the_request_thread_between_pieces(done, monkeypatch):
    (order, gate), query = done, "x=nr:1,2,3&y=bits"
    gate.set()
    monkeypatch.setattr(jobs, "_LONGEST_TURN", 0)
    for count in (1, 2, 3):
        with pytest.raises(jobs.Pending):
            ask(query, 0)
        assert len(order) == count
    assert ask(query, 0).values.ravel().tolist() == [2, 2, 2]
