"""Shared estimates, and the bound on heavy work, under a running gunicorn."""

import contextlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import pytest

from tests.deployment.support import (
    SMALL,
    estimates,
    eventually,
    paused,
    wait_until_drawn,
    watched_page,
)
from tests.deployment.visitor import Visitor, fetch, worker_ids
from tests.harness import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc"),
]


@contextlib.contextmanager
def estimates_held_up(server):
    """Takes every lock that an estimate might need, as another worker would take one."""
    with contextlib.ExitStack() as locks:
        for number in range(256):
            path = server.log.parent / f"cache/locks/Circles.sample-{number:02x}"
            locks.enter_context(filelock.FileLock(path))
        yield


def has_begun_a_job(worker):
    """Its first job starts its first thread of low priority."""
    threads = (int(task.name) for task in Path(f"/proc/{worker}/task").iterdir())
    usual = os.getpriority(os.PRIO_PROCESS, worker)
    return any(os.getpriority(os.PRIO_PROCESS, thread) != usual for thread in threads)


def test_twenty_users_on_two_workers_cause_one_estimate(serve):
    with serve() as server, ThreadPoolExecutor(20) as pool:
        eventually(lambda: len(worker_ids(server)) == 2)
        workers, count = worker_ids(server), len(estimates(server))
        routes, pages = [], []
        visitors = [Visitor(server.url) for _ in range(10)]
        with estimates_held_up(server):
            for resting, working in (workers, workers[::-1]):
                with paused(resting):
                    for _ in range(5):
                        routes.append(pool.submit(fetch, f"{server.url}/api/evaluate?{SMALL}"))
                        pages.append(pool.submit(visitors.pop().show, "explore", SMALL))
                    eventually(lambda worker=working: has_begun_a_job(worker))
        assert {route.result().status for route in routes} == {200}
        assert len({route.result().body for route in routes}) == 1
        assert len({page.result()["drawn"]["gain"] for page in pages}) == 1
        assert len(estimates(server)) == count + 1


def test_past_the_bound_routes_and_pages_are_told_to_retry(serve, browser):
    with (
        serve(LIMFB_WORKERS="1", LIMFB_QUEUE="1") as server,
        ThreadPoolExecutor(1) as pool,
        watched_page(browser, server.url) as page,
    ):
        route = f"{server.url}/api/evaluate"
        with estimates_held_up(server):
            first = pool.submit(fetch, f"{route}?{SMALL}")
            eventually(lambda: has_begun_a_job(*worker_ids(server)))
            refusal = fetch(f"{route}?{SMALL}&seed=1")
            assert (refusal.status, refusal.headers["Retry-After"]) == (503, "2")
            assert "busy" in refusal.json()["error"]
            assert fetch(f"{route}?k=100&fdt=2e-4").status == 200
            assert fetch(f"{server.url}/healthz").status == 200

            page.goto(f"{server.url}/?{SMALL}&seed=1")
            page.wait_for_selector("#status:has-text('busy')")
        wait_until_drawn(page)
        assert "reporting 3 bits" in page.inner_text("#region-meaning")
        assert page.is_hidden("#status")
        assert first.result().status == fetch(f"{route}?{SMALL}&seed=1").status == 200


def test_the_load_script_runs():
    script = (
        sys.executable,
        "-m",
        "benchmarks.load",
        "users",
        "--users",
        "1",
        "--seconds",
        "2",
        "--cold",
    )
    printed = subprocess.run(script, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    assert ", 0 failed, " in printed
    assert "the server logged" not in printed
