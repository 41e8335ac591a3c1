"""Which moves reach the estimator."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from limfb_core import evaluate
from limfb_core.analysis.model import Stage, estimator_for
from limfb_core.montecarlo.circles import estimator as circles
from limfb_core.montecarlo.circles import scores, tracing
from limfb_core.montecarlo.paths import sampling
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime import cache

START = {"n": 4, "nt": 2, "nr": 2}


@pytest.fixture
def calls(monkeypatch, empty_cache, tiny_samples):
    """Counts the work done, starting from an empty cache."""
    counts = Counter()
    watched = [(module, "draw_channels") for module in (tracing, scores, sampling)] + [
        (circles, name) for name in dir(circles) if name.startswith(("estimate_", "sample_"))
    ]
    for module, name in watched:
        original = getattr(module, name)

        def counted(*arguments, name=name, original=original):
            counts[name] += 1
            return original(*arguments)

        monkeypatch.setattr(module, name, counted)
    return counts


@pytest.mark.parametrize("pilots", [{}, {"corr_tx": 0.3, "pilot_snr_db": 10, "taps": 3}])
def test_k_d_and_eps_simulate_nothing_and_doppler_and_snr_draw_nothing(calls, pilots):
    first = evaluate(**START, **pilots)
    assert calls["draw_channels"]
    calls.clear()
    for move in ({"k": 10**7}, {"d": 10**7}, {"eps": 0.3}, {"w": 9}):
        assert evaluate(**START, **pilots, **move).parameters == first.parameters | move
    del calls["estimate_succession"]  # It only reads the stored circles.
    assert not calls

    evaluate(**START, **pilots, fdt=3e-3)
    del calls["estimate_succession"]
    assert calls == {"estimate_transitions": 1}
    evaluate(**START, **pilots, snr_db=0)
    assert calls["estimate_throughputs"] == 1
    assert not calls["draw_channels"]


def test_compressing_the_papers_reports_draws_nothing(calls, monkeypatch):
    monkeypatch.delattr("limfb_core.montecarlo.chain_model.draw_runs")
    evaluate(n=64, nr=1, k=100)
    calls.clear()
    for move in ({"k": 90}, {"d": 9}, {"eps": 0.3}, {"w": 9}, {"fdt": 2e-5}):
        report = evaluate("n=64&nr=1&k=100", **move)
        assert report["gain_compressed"] < report["gain_exact"]
    assert not calls["draw_channels"]


def test_the_disk_serves_a_new_process(calls):
    first = evaluate(**START)
    cache._open_tiers.cache_clear()
    calls.clear()
    assert evaluate(**START) == first
    assert calls == {"estimate_throughputs": 1, "estimate_beam_curves": 1, "estimate_succession": 1}


@pytest.mark.parametrize("change", [{"seed": 1}, {"nr": 1}, {"codebook": "dft"}, {"corr_rx": 0.1}])
def test_another_link_is_estimated_afresh(calls, change):
    evaluate(**START)
    evaluate(**START | change)
    assert calls["sample_arcs"] == 2


def test_another_algorithm_does_not_read_old_entries(calls, monkeypatch):
    evaluate(**START)
    monkeypatch.setattr(cache, "algorithm_version", lambda: "another")
    evaluate(**START)
    assert calls["sample_arcs"] == 2


def test_one_slow_estimator_does_not_hold_up_another(monkeypatch):
    """Both must be inside the same lazy property at once, or the barrier breaks."""
    both_inside = threading.Barrier(2, timeout=20)
    monkeypatch.setattr(cache, "remember", lambda *_, **__: both_inside.wait())
    estimators = [estimator_for(resolve(START).link, Stage.WHOLE) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.sample, estimators)) == [0, 1]
