"""A new parameter or result is declared once, and every page, command and doc then knows it.

Each toy is a few edits to the source, which a new process applies as it imports those files.
"""

import json
import subprocess
import sys

import pytest

from tests.harness import ROOT

pytestmark = pytest.mark.slow

# Each edit puts its last text in the place of its first.
CABLE_LOSS = {
    "limfb_core/parameters/table.py": (
        "    seed: int = parameter(",
        """    cable_loss_db: float = parameter(
        0.0,
        Spec(
            Real(0, 20, DECIBELS),
            "Cable loss (dB)",
            "What the feeder takes from the signal.",
            matters=lambda s: s.parameters.nr > 1,
            control=Control(Group.LINK),
            phrase="a cable loss of {} dB",
            swept="0,3,6",
        ),
    )
    seed: int = parameter(""",
    ),
    "limfb_core/parameters/setting.py": ("p.snr_db / 10", "(p.snr_db - p.cable_loss_db) / 10"),
}
WAVELENGTHS_A_PERIOD = {
    "limfb_core/parameters/results.py": (
        '        "doppler_hz": Quantity(',
        """        "drift": Quantity(
            "Drift", "wavelengths", LESS, "How far the channel moves in one period.",
            detail="any", recommended=True,
        ),
        "doppler_hz": Quantity(""",
    ),
    "limfb_core/analysis/evaluation.py": (
        '        "report_bits": setting.report_bits,',
        '        "report_bits": setting.report_bits, "drift": p.fdt * p.k,',
    ),
}

PRELUDE = """
import json, sys
from importlib.machinery import SourceFileLoader

edits, unedited = json.loads(sys.argv[1]), SourceFileLoader.get_code

def get_code(loader, name):
    for path, (old, new) in edits.items():
        if loader.path.endswith(path):
            source = loader.get_source(name)
            assert source.count(old) == 1, path
            return compile(source.replace(old, new), loader.path, "exec")
    return unedited(loader, name)

SourceFileLoader.get_code = get_code

import pytest
from docs import tables
from limfb_core import InputError, design, evaluate, sweep
from pages.shared.blocks import encoded
from tests.pages.test_replies import COMPARE, DESIGN, EXPLORE, final_reply

LINK = "codebook=lte&nr=2"
manual = tables.refreshed(tables.PAGE.read_text("utf-8"))

def shown(page, query):
    return json.dumps(final_reply(page, query), ensure_ascii=False)
"""


def run_with(edits, checks, tmp_path, monkeypatch):
    assert len(edits) <= 3
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-c", PRELUDE + checks, json.dumps(edits)]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr


def test_a_new_parameter_needs_only_its_declaration_and_its_reader(tmp_path, monkeypatch):
    checks = """
from limfb_core.cli.main import _parameter_list

lossy, weak = evaluate(LINK, cable_loss_db="3 dB"), evaluate(LINK, snr_db=7)
assert lossy["throughput"] == weak["throughput"] != evaluate(LINK)["throughput"]
assert lossy.parameters["cable_loss_db"] == 3
assert sweep(LINK, x="cable_loss_db:0,3")["rows"][1]["throughput"] == weak["throughput"]
with pytest.raises(InputError, match="cable_loss_db must be a number from 0 to 20"):
    evaluate(LINK, cable_loss_db=21)
assert "On this link cable_loss_db is unused." in evaluate(LINK, nr=1, cable_loss_db=3).warnings

assert "Cable loss (dB)" in _parameter_list("evaluate")
assert "| `cable_loss_db` | What the feeder takes from the signal. | `0` | 0 to 20 |" in manual
for page in (EXPLORE, DESIGN, COMPARE):
    assert "box-cable_loss_db" in str(page.layout())
for nr, is_hidden in ((2, False), (1, True)):
    hidden = final_reply(EXPLORE, f"codebook=lte&nr={nr}")["reply"]["hidden"]
    assert ("control-cable_loss_db" in hidden) == is_hidden
assert "a cable loss of 3 dB" in shown(EXPLORE, f"{LINK}&pin=cable_loss_db:3")
assert "Cable loss (dB)" in shown(COMPARE, f"{LINK}&x=cable_loss_db:0,3")
"""
    run_with(CABLE_LOSS, checks, tmp_path, monkeypatch)


def test_a_new_result_needs_only_its_declaration_and_its_formula(tmp_path, monkeypatch):
    checks = """
assert evaluate(LINK, fdt=1e-3, k=50)["drift"] == pytest.approx(0.05)
rows = sweep(LINK, fdt=1e-3, x="k:10,20", y="drift")["rows"]
assert [row["drift"] for row in rows] == pytest.approx([0.01, 0.02])
chosen = design(LINK, fdt=1e-3)["recommended"]
assert chosen["drift"] == pytest.approx(1e-3 * chosen["k"])
(row,) = sweep(LINK, x="fdt:1e-3", y="recommended.drift")["rows"]
assert row["recommended.drift"] == chosen["drift"]

assert "| `drift` † | wavelengths | *Drift.* How far the channel moves in one period. |" in manual
assert "How far the channel moves in one period." in shown(EXPLORE, LINK)
assert "Drift (wavelengths)" in shown(COMPARE, f"{LINK}&x=k:10,20&y=drift")
"""
    run_with(WAVELENGTHS_A_PERIOD, checks, tmp_path, monkeypatch)
