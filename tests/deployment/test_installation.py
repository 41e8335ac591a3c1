"""Machines and shells that differ from ours."""

import csv
import io
import os
import runpy
import subprocess
import sys

import pytest

from limfb_core import StorageError, upload_series
from limfb_core.cli.main import main
from limfb_core.link.channel.recording import example_series
from limfb_core.runtime import environment
from tests.deployment.visitor import fetch
from tests.harness import ROOT

ODD_MACHINE = """
import mimetypes
mimetypes.add_type("text/plain", ".js")
from limfb_core.cli.main import main
main(["serve", "--port", "0"])
"""
OVERLAPPING_CALLS = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg, threadpoolctl
from limfb_core.runtime.threads import serial_blas
def show(): print({each["num_threads"] for each in threadpoolctl.threadpool_info()})
other, first = ThreadPoolExecutor(1), serial_blas()
show()
other.submit(first.__enter__).result()
with serial_blas():
    other.submit(first.__exit__, None, None, None).result()
    show()
show()
"""
HOMELESS = """
import os, pwd
def unknown(uid): raise KeyError(uid)
pwd.getpwuid = unknown
from limfb_core.cli.main import main
raise SystemExit(main(["sweep", "x=k:1..9999:1000", "by=d:1,2,3", "y=bits"]))
"""


def test_gunicorn_stays_on_loopback_when_port_is_set(monkeypatch):
    monkeypatch.setenv("PORT", "8123")
    assert runpy.run_path(ROOT / "gunicorn.conf.py")["bind"] == "127.0.0.1:8123"


@pytest.mark.parametrize(("words", "last"), [([], "9000"), (["--port", "7"], "7")])
def test_the_container_honours_port(tmp_path, words, last):
    (tmp_path / "limfb").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "limfb").chmod(0o755)
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "LIMFB_CACHE_DIR"), str(tmp_path))
    settings = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PORT": "9000", **folders}
    command = "sh", ROOT / "deploy/start-container", "serve", *words
    assert subprocess.check_output(command, env=settings, text=True).split()[-2:] == [
        "--port",
        last,
    ]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, sys.maxsize),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, sys.maxsize),
    ],
)
def test_threads_follow_the_cpu_quota(tmp_path, monkeypatch, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(environment, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert environment.threads() == min(cores, 8)


@pytest.mark.slow
def test_other_dash_settings_and_a_wrong_type_for_scripts_do_no_harm(serve):
    theirs = {"DASH_COMPRESS": "true", "DASH_REQUESTS_PATHNAME_PREFIX": "/other/"}
    with serve((sys.executable, "-c", ODD_MACHINE), **theirs) as server:
        assert "javascript" in fetch(f"{server.url}/assets/state.js").headers["Content-Type"]
        assert b"/other/" not in fetch(f"{server.url}/").body
        assert "limfb ignores DASH_COMPRESS" in server.log.read_text()


def test_calls_that_overlap_give_the_caller_their_blas_threads_back():
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    command = sys.executable, "-c", OVERLAPPING_CALLS
    before, during, after = subprocess.check_output(command, cwd=ROOT, env=settings).split()
    assert (during, after) == (b"{1}", before)


def test_no_traceback_without_a_home_or_a_reader():
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("HOME", "XDG_", "LIMFB_"))}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOMELESS], cwd=ROOT, env=kept, **pipes) as run:
        assert run.stdout.readline() == b"{\n"
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 141)


@pytest.mark.parametrize("console", ["ascii", "cp1252", "cp437", "utf-16"])
def test_csv_is_utf8_on_any_console(monkeypatch, console):
    label = "Δ = 4 µs in 東京"
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, console))
    assert main(["sweep", "x=k:10,20", "y=bits", f"case=n:4|{label}", "--csv"]) == 0
    rows = csv.DictReader(written.getvalue().decode("utf-8").splitlines())
    assert [row["line"] for row in rows] == [label, label]


def test_an_upload_without_a_home_says_what_to_set(monkeypatch):
    monkeypatch.setattr(environment, "uploads_folder", lambda: environment.NO_HOME)
    with pytest.raises(StorageError, match="set LIMFB_DATA_DIR"):
        upload_series(example_series().channels[:50])
