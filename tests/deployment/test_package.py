"""The wheel, built from the source archive and installed outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from limfb_core import __version__, evaluate
from tests.deployment.support import SMALL, check_every_page, in_own_mounts, watched_page
from tests.deployment.visitor import Visitor, fetch
from tests.harness import ROOT, running_server

pytestmark = pytest.mark.slow

COMPILE_AND_FORK = """
import os, pathlib, sys, numba, numpy
from limfb_core.markov import compression
compression._worst_missed(numpy.eye(2), numpy.arange(2))
if not os.fork():  # A worker that leaves must not take the kernels with it.
    sys.exit()
os.wait()
print(next(pathlib.Path(numba.config.CACHE_DIR).rglob("*.nbc")))
"""


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    output(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """An environment with the wheel, which borrows only its dependencies from this one."""
    home = tmp_path_factory.mktemp("installed")
    venv.create(home, symlinks=True)
    pip = sys.executable, "-m", "pip", "--python", home / "bin/python"
    output(*pip, "install", "--no-index", "--no-deps", wheel)
    # The .pth files of a folder that is added this way are not read, so the checkout stays out.
    packages = next(home.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return home


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)


def test_the_wheel_holds_two_packages_of_our_own_and_no_litter(wheel):
    with zipfile.ZipFile(wheel) as archive:
        paths = [Path(name) for name in archive.namelist()]
    tops = {path.parts[0] for path in paths}
    assert tops == {"limfb_core", "limfb_app", f"limfb-{__version__}.dist-info"}
    assert not {"__pycache__", "tests", "cache"} & {part for path in paths for part in path.parts}
    assets = {path.name for path in paths if path.parent == Path("limfb_app/assets")}
    assert assets == {path.name for path in (ROOT / "assets").iterdir()}


def test_an_editable_install_copies_no_code(tmp_path):
    build = f"import hatchling.build as b; print(b.build_editable({str(tmp_path)!r}))"
    with zipfile.ZipFile(tmp_path / output(sys.executable, "-c", build, cwd=ROOT).strip()) as built:
        assert not [name for name in built.namelist() if name.startswith("limfb_app")]


def test_our_code_comes_from_the_wheel_alone(installed):
    names = "limfb_core", "limfb_app", "app", "pages"
    find = f"import importlib.util as u\nfor s in map(u.find_spec, {names}): print(s and s.origin)"
    core, dashboard, *generic = output(installed / "bin/python", "-c", find).splitlines()
    assert Path(core).is_relative_to(installed)
    assert Path(dashboard).is_relative_to(installed)
    assert generic == ["None", "None"]


def test_it_serves_every_page_and_runs_every_command(installed, serve, browser, tmp_path):
    packages = next(installed.glob("lib/*/site-packages"))
    for kernel in ROOT.glob("limfb_core/**/__pycache__/*.nb[ic]"):  # numba checks that they fit.
        shutil.copy(kernel, packages / kernel.parent.relative_to(ROOT))
    command = installed / "bin/limfb", "serve", "--port", "0"
    with serve(command, tmp_path, LIMFB_CACHE_DIR=os.environ["LIMFB_CACHE_DIR"]) as server:
        with watched_page(browser, server.url) as page:
            check_every_page(page, server.url)
        assert "Starting gunicorn" in server.log.read_text()
        assert fetch(f"{server.url}/api/evaluate").json() == json.loads(evaluate().to_json())

    for name in ("evaluate", "design", "simulate"):
        answer = json.loads(output(installed / "bin/limfb", name, "n=8", "nt=2", "nr=1"))
        assert answer["parameters"]["n"] == 8
        assert answer["results"]["feedback_rate_bps"] > 0
    checked = output(installed / "bin/limfb", "review", ROOT / "tests/review/format_1.html")
    assert checked.endswith("Every figure holds, within its errors.\n")


@pytest.mark.parametrize("arguments", ["--help", "--version", "serve --help", "design --help"])
def test_help_and_version_load_neither_numba_nor_dash(installed, arguments):
    command = installed / "bin/python", "-X", "importtime", installed / "bin/limfb"
    run = subprocess.run([*command, *arguments.split()], capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "limfb" in run.stdout
    assert "limfb_core" in imported
    assert not {"numba", "dash"} & imported


@pytest.mark.parametrize(
    "start",
    ["import limfb_core.cli.ask", "from limfb_core import evaluate"],
)
def test_it_starts_when_neither_it_nor_the_home_folder_can_be_written(installed, tmp_path, start):
    read_only = in_own_mounts('mount --bind -o ro "$1" "$1"', installed)
    kept = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    environment = kept | {"HOME": str(installed), "TMPDIR": str(tmp_path)}
    del environment["LIMFB_CACHE_DIR"]
    script = start + COMPILE_AND_FORK
    kernel = output(*read_only, installed / "bin/python", "-c", script, env=environment)
    assert Path(kernel.strip()).is_relative_to(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_it_serves_when_neither_it_nor_the_home_folder_can_be_written(
    installed, tmp_path, monkeypatch
):
    """No folder is named for the cache or the kernels, so all is compiled and estimated afresh."""
    expected = json.loads(evaluate(SMALL).to_json())
    for name in [name for name in os.environ if name.startswith(("XDG_", "LIMFB_"))]:
        if name != "LIMFB_PREPARE":
            monkeypatch.delenv(name)
    read_only = in_own_mounts('mount --bind -o ro "$1" "$1"', installed)
    command = *read_only, installed / "bin/limfb", "serve", "--port", "0"
    folders = {"HOME": str(installed), "TMPDIR": str(tmp_path)}
    with running_server(tmp_path / "log", command, tmp_path, **folders) as server:
        assert os.statvfs(f"/proc/{server.process.pid}/root{installed}").f_flag & os.ST_RDONLY
        assert b"limfb" in fetch(f"{server.url}/").body
        page = Visitor(server.url).show("explore", SMALL)
        assert not page["failed"]
        assert page["plots"]["gain"]["data"]
        assert fetch(f"{server.url}/api/evaluate?{SMALL}").json() == expected
        assert any(tmp_path.glob("limfb-kernels-*/**/*.nbc"))
    assert "Traceback" not in server.log.read_text()
    assert not any(tmp_path.glob("limfb-kernels-*"))
