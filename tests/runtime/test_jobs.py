"""The queue of heavy work, without a server."""

import threading
import weakref

import numpy as np
import pytest

from limfb_core import InputError
from limfb_core.runtime import environment, jobs
from limfb_core.runtime.key import Key
from limfb_core.runtime.threads import in_background
from limfb_core.storage.cache import remember


@pytest.fixture
def gate(monkeypatch, tmp_path):
    """Work can wait for this event. Each test has an empty cache and queue."""
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jobs, "_jobs", {})
    event = threading.Event()
    yield event
    event.set()
    jobs._runner.submit(int).result()


def heavy(name, build):
    return remember(Key.of(name), build, heavy=f"Doing {name}")


def test_heavy_work_runs_in_the_background_only_under_a_server(gate):
    assert heavy("direct", lambda _: in_background()) is False
    assert jobs.serve(lambda: heavy("served", lambda _: in_background()), 60) is True


def test_a_request_out_of_patience_learns_the_progress(gate):
    begun = threading.Event()

    def work(progress):
        progress(0.25)
        begun.set()
        return gate.wait()

    with pytest.raises(jobs.Pending, match="Doing slow") as raised:
        jobs.serve(lambda: heavy("slow", work), 0)
    assert begun.wait(60)
    assert raised.value.job.progress == 0.25


def test_a_job_that_nobody_asks_for_gives_up_its_place(gate, monkeypatch):
    monkeypatch.setenv("LIMFB_QUEUE", "2")
    monkeypatch.setattr(jobs, "_ABANDONED_AFTER", 600)
    done = []

    def ask(name):
        return jobs.serve(lambda: heavy(name, lambda _: done.append(name) or gate.wait()), 0)

    with pytest.raises(jobs.Pending):
        ask("running")
    with pytest.raises(jobs.Pending) as left:
        ask("left")
    with pytest.raises(jobs.Busy):
        ask("wanted")
    left.value.job.wanted -= 601
    with pytest.raises(jobs.Pending) as wanted:
        ask("wanted")
    gate.set()
    wanted.value.job.future.result()
    assert done == ["running", "wanted"]


def test_a_failure_reaches_the_request_and_is_not_remembered(gate):
    def fail(_):
        raise InputError("no")

    with pytest.raises(InputError):
        jobs.serve(lambda: heavy("fickle", fail), 60)
    assert jobs.serve(lambda: heavy("fickle", lambda _: 1), 60) == 1


def test_a_request_ends_although_its_results_evict_each_other(gate, monkeypatch):
    monkeypatch.setattr(environment, "memory_bytes", lambda: 12_000)

    def answer():
        return sum(heavy(name, lambda _: np.ones(1000)).sum() for name in ("one", "other"))

    assert jobs.serve(answer, 10) == 2000


def test_a_waiting_request_holds_none_of_what_it_had_loaded(gate, monkeypatch):
    loaded, alive = [], []

    def answer():
        array = np.ones(10)
        loaded.append(weakref.ref(array))
        return heavy("waited for", lambda _: gate.wait())

    monkeypatch.setattr(jobs, "_wait_for", lambda *_: alive.append(loaded[0]() is not None))
    with pytest.raises(jobs.Pending):
        jobs.serve(answer, 60)
    assert alive == [False]
