"""`make run` says at once where the pinned dependencies have no wheels."""

import os
import platform
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.harness import ROOT

DEBIAN = {"system": "Linux", "machine": "x86_64", "libc_ver": ("glibc", "2.36")}
MAC = {"system": "Darwin", "machine": "arm64", "mac_ver": ("14.5", ("", "", ""), "arm64")}


@pytest.mark.parametrize(
    ("python", "machine", "reason"),
    [
        ((3, 11), DEBIAN, None),
        ((3, 14), DEBIAN | {"machine": "aarch64", "libc_ver": ("glibc", "2.28")}, None),
        ((3, 14), MAC, None),
        ((3, 10), DEBIAN, "3.11 to 3.14, and this is 3.10"),
        ((3, 15), DEBIAN, "3.11 to 3.14, and this is 3.15"),
        ((3, 12), MAC | {"machine": "x86_64"}, "Intel Macs"),
        ((3, 12), MAC | {"mac_ver": ("11.7", ("", "", ""), "arm64")}, "macOS before 12"),
        ((3, 12), DEBIAN | {"libc_ver": ("", "")}, "Alpine"),
        ((3, 14), DEBIAN | {"libc_ver": ("musl", "1.2.5")}, "Alpine"),
        ((3, 12), DEBIAN | {"libc_ver": ("glibc", "2.17")}, "glibc before 2.28"),
    ],
)
def test_a_platform_without_wheels_is_named(monkeypatch, python, machine, reason):
    obstacle = runpy.run_path(ROOT / "deploy/check_platform.py")["obstacle"]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", python)
        for name, answer in machine.items():
            patch.setattr(platform, name, lambda answer=answer: answer)
        found = obstacle()
    assert reason in found if reason else found is None


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_run_stops_before_it_installs_anything(tmp_path):
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy")
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 15, 0)")
    settings = os.environ | {"PYTHONPATH": str(tmp_path), "MAKEFLAGS": ""}
    command = "make", "run", f"PYTHON={sys.executable}"
    run = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert run.returncode != 0
    assert "limfb does not install here: it needs Python 3.11 to 3.14" in run.stderr
    assert not (tmp_path / ".venv").exists()
