"""A server that is still getting ready says so, to a container and on the page."""

import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from flask import Flask

from pages.server import starting
from pages.server.wiring import Request, reply_to
from pages.site import PAGES
from tests.deployment.support import eventually


@pytest.mark.parametrize(("fault", "outcome"), [(None, ("ok", 200)), (OSError, ("failed", 503))])
def test_the_health_check_waits_for_the_default_page(monkeypatch, fault, outcome):
    monkeypatch.setattr(starting, "_health", {"status": "ok"})
    compiled = threading.Event()

    def draw(*_):
        compiled.wait(60)
        if fault:
            raise fault

    def health():
        reply = server.test_client().get("/healthz")
        return reply.json["status"], reply.status_code

    server = Flask(__name__)
    server.add_url_rule("/healthz", "health", starting.health)
    starting.start_once_serving(server, [replace(PAGES[0], draw=draw)])
    assert health() == ("starting", 503)
    reply = reply_to(PAGES[0], Request(1, "k=41", {}, {}, []))
    assert (reply["waiting"]["label"], reply["values"]["k"]) == (starting.COMPILING, "41")
    compiled.set()
    eventually(lambda: health() == outcome)


@pytest.mark.slow
def test_the_kernels_that_a_second_worker_compiles_ahead_are_those_of_the_default_page():
    script = """
import gc
from numba.core.dispatcher import Dispatcher
from limfb_core import evaluate
from limfb_core.warm_up import compile_late_kernels
from limfb_core.runtime.cache import memory_only

def compiled():
    kernels = (each for each in gc.get_objects() if Dispatcher in type(each).__mro__)
    return {(each.__name__, types) for each in kernels for types in each.signatures}

with memory_only():
    evaluate(n=32, nt=2, nr=1)
before = compiled()
compile_late_kernels()
assert compiled() == before, compiled() - before
"""
    subprocess.run([sys.executable, "-c", script], check=True)
