"""The ways to start a server, and its settings."""

import re
import subprocess
import sys

import pytest

from limfb_core.cli.main import main
from limfb_core.runtime import environment
from tests.deployment.support import SMALL, check_the_longest_addresses
from tests.deployment.visitor import Visitor, fetch, worker_ids
from tests.harness import ROOT, running_server

WITHOUT_GUNICORN = """
import sys
sys.modules["gunicorn"] = None
from limfb_core.cli.main import main
main(["serve", "--port", "0"])
"""

AS_ON_MACOS = """
import os, sys, types, flask
from limfb_core.cli.main import main
from limfb_core.cli.serve import ON_SERVING
server = flask.Flask("toy")
server.extensions[ON_SERVING] = lambda: server.get("/healthz")(lambda: str(os.getpid()))
sys.modules["app"] = types.SimpleNamespace(server=server)
sys.platform = "darwin"
del os.fork
main(["serve", "--port", "0"])
"""

READ_GUNICORN_SETTINGS = """
import runpy, sys
import limfb_core.cli.serve
sys.platform = sys.argv[1]
print(runpy.run_path("gunicorn.conf.py")["preload_app"], {"numpy", "sqlite3"} & set(sys.modules))
"""

BLAS_THREADS_IN_A_REQUEST = """
import app, concurrent.futures, threadpoolctl
from limfb_core.runtime.threads import serial_blas
def request():
    with serial_blas():
        return {library["num_threads"] for library in threadpoolctl.threadpool_info()}
print(concurrent.futures.ThreadPoolExecutor().submit(request).result())
"""


def check_it_answers(server):
    visitor = Visitor(server.url)
    assert visitor.get(f"/api/evaluate?{SMALL}").json()["results"]["bits"] == 3
    assert "gain" in visitor.open("explore")["drawn"]
    assert visitor.counts["failed"] == 0


@pytest.mark.slow
def test_gunicorn_serves_the_app_with_our_workers(serve):
    command = sys.executable, "-m", "gunicorn", "--bind", "127.0.0.1:0", "app:server"
    with serve(command, LIMFB_WORKERS="3") as server:
        check_it_answers(server)
        assert len(worker_ids(server)) == 3
        assert "Using worker: gthread" in server.log.read_text()
        check_the_longest_addresses(server.url)


@pytest.mark.slow
def test_python_runs_the_app_on_loopback(serve):
    with serve((sys.executable, "app.py", "--port", "0")) as server:
        check_it_answers(server)
        assert f"Listening at: {server.url}" in server.log.read_text()


@pytest.mark.slow
def test_it_serves_where_there_is_no_gunicorn(serve):
    with serve((sys.executable, "-c", WITHOUT_GUNICORN), FLASK_DEBUG="1") as server:
        check_it_answers(server)
        console = fetch(f"{server.url}/console")
        assert console.headers["Server"].startswith("Werkzeug")
        assert console.status == 404
        check_the_longest_addresses(server.url)


def test_it_serves_without_a_fork_on_macos(tmp_path):
    """Only the choice of server is tested, with a toy app and the platform's name changed."""
    with running_server(tmp_path / "log", (sys.executable, "-c", AS_ON_MACOS)) as server:
        assert int(fetch(f"{server.url}/healthz").body) == server.process.pid


@pytest.mark.parametrize(("platform", "preloads"), [("linux", True), ("darwin", False)])
def test_gunicorn_itself_forks_before_numpy_and_sqlite_are_loaded_on_macos(platform, preloads):
    command = sys.executable, "-c", READ_GUNICORN_SETTINGS, platform
    assert subprocess.check_output(command, cwd=ROOT, text=True) == f"{preloads} set()\n"


@pytest.mark.slow
def test_blas_has_one_thread_whichever_thread_asks():
    """With more, they spin against low-priority jobs, and the last digits depend on the load."""
    command = sys.executable, "-c", BLAS_THREADS_IN_A_REQUEST
    assert subprocess.check_output(command, cwd=ROOT, text=True) == "{1}\n"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LIMFB_CACHE_MB", "2GB"),
        ("LIMFB_DATA_MB", "-1"),
        ("LIMFB_MEMORY_MB", "16"),
        ("LIMFB_THREADS", "0"),
        ("LIMFB_WORKERS", "1.5"),
        ("LIMFB_QUEUE", "many"),
        ("LIMFB_URL_PREFIX", "/a b/"),
        ("LIMFB_URL_PREFIX", "/../"),
    ],
)
def test_a_bad_setting_stops_the_start_and_is_named(monkeypatch, capsys, name, value):
    monkeypatch.setenv(name, value)
    assert main(["serve", "--port", "0"]) == 2
    assert capsys.readouterr().err.startswith(f"limfb: {name} must be")


@pytest.mark.parametrize("typed", ["tools/limfb", "/tools/limfb", " /tools/limfb/ "])
def test_a_prefix_needs_no_slashes_at_its_ends(monkeypatch, typed):
    monkeypatch.setenv("LIMFB_URL_PREFIX", typed)
    assert environment.url_prefix() == "/tools/limfb/"


def test_the_docs_list_every_setting():
    named = re.findall(r'"(LIMFB_\w+)"', (ROOT / "limfb_core/runtime/environment.py").read_text())
    listed = re.findall(r"^\| `(LIMFB_\w+)`", (ROOT / "docs/deployment.md").read_text(), re.M)
    assert set(listed) == set(named)
