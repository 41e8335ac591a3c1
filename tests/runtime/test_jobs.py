"""The queue of heavy work, without a server."""

import threading
import weakref
from concurrent.futures import wait

import numpy as np
import pytest

from limfb_core import InputError
from limfb_core.runtime import environment, jobs, progress, tickets
from limfb_core.runtime.cache import Key, disk, remember
from limfb_core.runtime.threads import in_background, parallel_map


@pytest.fixture
def gate(monkeypatch, empty_cache):
    """Work can wait for this event. Each test has an empty cache and queue."""
    monkeypatch.setattr(jobs, "_jobs", {})
    monkeypatch.setattr(jobs, "_finished_at", {})
    event = threading.Event()
    yield event
    event.set()
    wait([job.future for job in jobs._jobs.values() if not job.future.cancelled()])


def heavy(name, build):
    return remember(Key(name, ""), build, heavy=f"Doing {name}")


def test_heavy_work_runs_in_the_background_only_under_a_server(gate):
    assert heavy("direct", lambda: in_background()) is False
    assert jobs.serve(lambda: heavy("served", lambda: in_background()), 60) is True


def test_a_request_out_of_patience_learns_the_progress(gate):
    begun = threading.Event()

    def work():
        progress.advance(0.25)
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
        return jobs.serve(lambda: heavy(name, lambda: done.append(name) or gate.wait()), 0)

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


def test_a_rough_picture_gets_a_place_in_a_full_queue_and_goes_first(gate, monkeypatch):
    monkeypatch.setenv("LIMFB_QUEUE", "2")
    done = []
    whole = [queue(name, lambda name=name: gate.wait() and done.append(name)) for name in "ab"]
    with pytest.raises(jobs.Pending):
        jobs.serve(lambda: jobs.start_with(lambda: heavy("c", lambda: done.append("rough"))), 0)
    with pytest.raises(jobs.Busy):
        jobs.serve(lambda: heavy("d", list), 0)
    gate.set()
    wait(whole)
    assert done.index("rough") < done.index("b")


def queue(name, build, priority=0):
    with pytest.raises(jobs.Pending) as raised, jobs.ranked_as(priority):
        jobs.serve(lambda: heavy(name, build), 0)
    return raised.value.job.future


def test_a_long_job_pauses_for_a_new_one_and_then_goes_on(gate, monkeypatch):
    monkeypatch.setattr(tickets, "LEVELS", (1e-9, 600))
    order, begun = [], threading.Event()

    def item(number):
        begun.set()
        assert gate.wait(60)
        order.append(number)

    long = queue("long", lambda: parallel_map(item, range(200)))
    assert begun.wait(60)
    short = queue("short", lambda: order.append("short"))
    gate.set()
    long.result(), short.result()
    assert order.index("short") < 50
    assert sorted(set(order) - {"short"}) == list(range(200))


def test_a_running_job_that_nobody_wants_ends_when_its_place_is_needed(gate, monkeypatch):
    monkeypatch.setenv("LIMFB_QUEUE", "1")
    done, begun = [], threading.Event()

    def item(number):
        begun.set()
        done.append(gate.wait(60) and number)

    left = queue("left", lambda: parallel_map(item, range(200)))
    assert begun.wait(60)
    next(iter(jobs._jobs.values())).wanted -= 601
    wanted = queue("wanted", lambda: 1)
    gate.set()
    wait([left, wanted])
    assert isinstance(left.exception(), tickets.Dropped)
    assert len(done) < 50


def test_users_go_before_sweeps_and_those_before_preparing(gate, monkeypatch):
    monkeypatch.setattr(jobs, "_ABANDONED_AFTER", 600)
    order, kinds = [], {"preparing": jobs.PREPARING, "bulk": jobs.BULK, "slider": 0}
    futures = [queue("running", lambda: gate.wait())]
    for name, priority in kinds.items():
        futures.append(queue(name, lambda name=name: order.append(name), priority))
    gate.set()
    wait(futures)
    assert order == ["slider", "bulk", "preparing"]


def test_sweeps_leave_half_of_the_queue_to_others(gate, monkeypatch):
    monkeypatch.setattr(jobs, "_ABANDONED_AFTER", 600)
    for name in "ab":
        queue(name, lambda: gate.wait(), jobs.BULK)
    with pytest.raises(jobs.Busy), jobs.ranked_as(jobs.BULK):
        jobs.serve(lambda: heavy("c", int), 0)
    assert not any(queue(name, lambda: gate.wait()).done() for name in "de")
    with pytest.raises(jobs.Busy):
        jobs.serve(lambda: heavy("new", int), 0)
    with pytest.raises(jobs.Pending):
        jobs.serve(lambda: heavy("half done", int), 0, has_begun=True)


def test_a_job_that_waits_for_a_lock_lets_others_run(gate):
    def locked():
        with disk().exclusive("taken"):
            return 1

    with disk().exclusive("taken"):
        waiting = queue("locked", locked)
        assert jobs.serve(lambda: heavy("other", lambda: 2), 60) == 2
        assert not waiting.done()
    assert jobs.serve(lambda: heavy("locked", locked), 60) == 1


def test_a_failure_reaches_the_request_and_is_not_remembered(gate):
    def fail():
        raise InputError("no")

    with pytest.raises(InputError):
        jobs.serve(lambda: heavy("fickle", fail), 60)
    assert jobs.serve(lambda: heavy("fickle", lambda: 1), 60) == 1


def test_a_request_ends_although_its_results_evict_each_other(gate, monkeypatch):
    monkeypatch.setattr(environment, "memory_bytes", lambda: 12_000)

    def answer():
        return sum(heavy(name, lambda: np.ones(1000)).sum() for name in ("one", "other"))

    assert jobs.serve(answer, 10) == 2000


def test_a_waiting_request_holds_none_of_what_it_had_loaded(gate, monkeypatch):
    loaded, alive = [], []

    def answer():
        array = np.ones(10)
        loaded.append(weakref.ref(array))
        return heavy("waited for", lambda: gate.wait())

    monkeypatch.setattr(jobs, "_wait_for", lambda *_: alive.append(loaded[0]() is not None))
    with pytest.raises(jobs.Pending):
        jobs.serve(answer, 60)
    assert alive == [False]


def test_an_old_job_is_asked_about_less_often_and_is_not_taken_for_abandoned(gate):
    queue("old", lambda: gate.wait())
    (job,) = jobs._jobs.values()
    at_first = job.seconds_to_next_ask
    job.queued -= 600
    queue("old", lambda: gate.wait())
    assert job.seconds_to_next_ask > 10 * at_first
    assert job.wanted > job.queued + 600 + job.seconds_to_next_ask
