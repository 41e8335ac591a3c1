"""Checks and waits that several deployment tests share."""

import contextlib
import os
import re
import signal
import subprocess
import time
from urllib.parse import urlencode

import pytest

from limfb_core.analysis.sweeps.request import MOST_VALUES
from tests.deployment.visitor import fetch, worker_ids

SMALL = "n=8&nt=2&nr=1"


def eventually(condition):
    """What ``condition`` gives, once that is true."""
    deadline = time.monotonic() + 90
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return outcome


def estimates(server):
    """The log's line for each time that channels were drawn for a codebook.

    The default link is left out, as every new worker draws it without being asked.
    """
    lines = re.findall(r".* INFO Circles\.sample: .*", server.log.read_text())
    return [line for line in lines if "N = 128 on 4 Tx × 4 Rx" not in line]


def kill_all(pids):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def renew_workers(server, end=kill_all):
    """Empties the memory in front of the disk."""
    eventually(lambda: len(worker_ids(server)) == 2)
    old = set(worker_ids(server))
    end(old)
    eventually(lambda: len(now := set(worker_ids(server))) == len(old) and not now & old)


@contextlib.contextmanager
def paused(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def in_own_mounts(script, *arguments):
    """A prefix that runs a command after a shell ``script``, whose mounts only it can see.

    Permission bits do not stop root, and a mount stops anyone.
    """
    unshare = ("unshare", "--map-root-user", "--mount")
    try:
        subprocess.run([*unshare, "mount", "-t", "tmpfs", "none", "/tmp"], check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this system does not let a user make private mounts with unshare")
    then = f'{script} && shift {len(arguments)} && exec "$@"'
    return (*unshare, "sh", "-c", then, "sh", *map(str, arguments))


@contextlib.contextmanager
def watched_page(browser, site, **options):
    """A browser tab in which nothing may fail, or be asked of anywhere outside ``site``."""
    faults = []

    def note_stray(request):
        if not request.url.startswith((f"{site}/", "blob:", "data:")):
            faults.append(request.url)

    with contextlib.closing(browser.new_context(**options)) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("request", note_stray)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        yield page
    assert faults == [], faults


def wait_until_drawn(page):
    page.wait_for_selector("body[data-state=ready]")
    assert page.locator(".problem").all_inner_texts() == [], page.url


def check_the_longest_addresses(site, headers=None):
    """The longest list of a sweep works with all its digits, and an address still has a bound."""
    speeds = [1 + index / 7 for index in range(MOST_VALUES)]
    query = urlencode({"x": "speed_kmh:" + ",".join(map(repr, speeds)), "y": "gain_exact"})
    table = fetch(f"{site}/api/sweep.csv?{query}", headers=headers)
    assert table.status == 200
    assert len(table.body.splitlines()) == 1 + MOST_VALUES

    def status(path, length):
        address = f"{site}{path}?{query}&utm_id=".ljust(length, "0")
        return fetch(address, headers=headers).status

    for path in ("/api/sweep", "/compare", "/compare/"):  # The last is redirected.
        assert status(path, 65_000) == 200, path
    assert status("/api/sweep", 66_000) == 414


def check_every_page(page, site):
    # Design surveys every size of a family, and the LTE family has only one.
    design = "/design?codebook=lte&nr=1&precision=0.1"
    for path in ("/", design, "/compare?x=k:9,99", "/simulate", "/paper"):
        page.goto(site + path)
        wait_until_drawn(page)
        page.wait_for_selector("main td:visible")
        page.wait_for_selector(".scatterlayer .trace", state="attached")
