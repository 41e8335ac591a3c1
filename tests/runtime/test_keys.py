"""The table of keys has no row to spare, and no key leaves out what its value depends on."""

import ast
from dataclasses import dataclass, fields, replace

import pytest

from limfb_core.analysis.evaluation import evaluate
from limfb_core.analysis.model import Model
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import RateModel, shannon
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime.keys import PARTS, STEPS
from tests.harness import ROOT


def steps_in(node, scope=""):
    """Yields the name of each function marked `step`, and each name that is given to `key_of`."""
    for child in ast.iter_child_nodes(node):
        match child:
            case ast.FunctionDef(name, decorator_list=marks) if "step" in map(ast.unparse, marks):
                yield scope + name
            case ast.Call(ast.Name("key_of"), [ast.Constant(name), *_]):
                yield name
        yield from steps_in(child, f"{child.name}." if isinstance(child, ast.ClassDef) else scope)


def test_every_row_is_used_and_by_one_step_only():
    paths = [path for folder in ("limfb_core", "pages") for path in (ROOT / folder).rglob("*.py")]
    used = [name for path in paths for name in steps_in(ast.parse(path.read_text("utf-8")))]
    assert sorted(used) == sorted(STEPS)


def test_the_rows_hold_every_part_and_no_other():
    assert {part for row in STEPS.values() for part in row.holds.split()} == set(PARTS)


@dataclass(frozen=True)
class WithGap(RateModel):
    def rate(self, sinr):
        return shannon(sinr / 2).sum(axis=0).mean(axis=0)


COMMON = "nr=2&fdt=2e-3&k=4&d=10&eps=0.2"
LINKS = {
    "circles": "n=16&nt=2",
    "circles, with coloured noise": "n=16&nt=2&corr_tx=0.5&pilot_snr_db=12&taps=2",
    "circles, with rough paths": "n=16&nt=2&spectrum=bell",
    "drops, with a chain": "codebook=nr-type1&nt=4&channel=cdl-c&subbands=2",
    "drops, with a predictor": "codebook=wifi&nt=2&rician_k_db=3&taps=2",
    "drops, with two users": "n=16&nt=4&users=2&mcs=lte",
}
# By the field of `Link` that they change. What a link already has, or cannot have, is passed over.
MOVES = {
    "snr": [{"snr_db": 3.0}],
    "seed": [{"seed": 1}],
    "precision": [{"precision": 0.1}],
    "bler_target": [{"bler_target": 0.02}],
    "timing": [{"fdt": 3e-3}, {"k": 6}, {"d": 25}],
    "coding": [{"eps": 0.3}, {"w": 3}, {"neighbours": "filled"}, {"fallback": "hold"}],
    "receiver": [{"pilot_snr_db": 6.0}, {"taps": 3}],
    "pilots": [{"pilot_interval_ms": 0.002}],
    "loss": [{"report_loss": 0.3}],
    "users": [{"users": 1}, {"users": 2}],
    "rate_model": [WithGap()],
    "channel": [{"nr": 1}, {"corr_rx": 0.4}, {"spectrum": "flat"}, {"delay_spread_ns": 1000.0}],
    "report": [{"codebook": "dft", "n": 16}, {"pmi": "subband"}, {"angle_bits": "4-2"}],
}


def with_one_part_changed(given, part):
    """Yields settings whose link differs from that of ``given`` in this part and no other."""
    start = resolve(given)
    for move in MOVES[part]:
        setting = start if isinstance(move, RateModel) else resolve(given | move)
        value = move if isinstance(move, RateModel) else getattr(setting.link, part)
        if repr(value) != repr(getattr(start.link, part)):
            yield move, replace(setting, link=replace(start.link, **{part: value}))


def test_the_moves_cover_every_part_of_a_link():
    assert set(MOVES) == {field.name for field in fields(Link)}


def cases():
    for name, link in LINKS.items():
        for part in MOVES:
            if part == "bler_target" and "mcs" not in link:
                continue
            if part == "pilots" and "taps" not in link:
                continue
            if part == "precision" and name == "circles":  # Their sample is always a fine one.
                continue
            is_quick = name == "circles" and part in ("snr", "seed", "rate_model")
            marks = () if is_quick else pytest.mark.slow
            yield pytest.param(link, part, id=f"{part} on {name}", marks=marks)


@pytest.fixture
def small_samples(tiny_samples, monkeypatch):
    """Above the least, so that a part which only changes a sample's size still changes digits."""
    for name, work in {"CHUNK": 1e6, "DETAIL": 1e7, "CHEAP_PATH": 2e7, "MOST_PATH": 2e7}.items():
        monkeypatch.setattr(f"limfb_core.link.budgets._{name}_WORK", work)


@pytest.mark.parametrize(("link", "part"), list(cases()))
def test_a_warm_cache_answers_as_an_empty_one(link, part, small_samples, monkeypatch, tmp_path):
    def answer(setting, folder):
        monkeypatch.setenv("LIMFB_CACHE_DIR", str(folder))  # A new folder empties the memory.
        return evaluate(Model(setting)).report("evaluate")

    given = read_values(pairs_in(f"{COMMON}&{link}"))
    moved = list(with_one_part_changed(given, part))
    assert moved
    shared = tmp_path.parent / "warm"  # What other cases left there must not mislead this one.
    first = answer(resolve(given), shared)
    warm = [answer(setting, shared) for _, setting in moved]
    for number, ((move, setting), found) in enumerate(zip(moved, warm, strict=True)):
        cold = answer(setting, tmp_path / f"empty {number}")
        assert found.results == cold.results, move
        assert found.standard_errors == cold.standard_errors, move
    if part != "coding" or first["compression_ratio"]:
        assert any(found.results != first.results for found in warm)
