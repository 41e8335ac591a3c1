"""Which changes of a link need a new Monte Carlo sample, and which are answered from the last."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from limfb_core import evaluate, sweep
from limfb_core.analysis.model import Stage, estimator_for
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime import cache

pytestmark = pytest.mark.usefixtures("empty_cache", "tiny_samples")

START = {"n": 4, "nt": 2, "nr": 2}


@pytest.mark.parametrize("pilots", [{}, {"pilot_snr_db": 10, "taps": 3, "eps": 0}])
def test_no_slider_but_the_codebooks_draws_a_new_sample(forbid_drawing, pilots):
    first = evaluate(**START, **pilots)
    forbid_drawing()
    # Compressing predicted reports needs runs of them, which are drawn for each timing.
    compressing = [] if pilots else [{"eps": 0.3}]
    for move in ({"k": 10**7}, {"d": 10**7}, {"w": 9}, {"fdt": 3e-3}, {"snr_db": 0}, *compressing):
        assert evaluate(**START, **pilots, **move).parameters == first.parameters | move


def test_noisy_pilots_on_correlated_antennas_need_no_new_sample_for_the_gain(forbid_drawing):
    link = START | {"corr_tx": 0.3, "pilot_snr_db": 10, "taps": 3}
    first = sweep(**link, x="k:333", y="gain_exact")["rows"][0]["gain_exact"]
    forbid_drawing()
    for axis in ("k:1e7", "d:1e7", "fdt:3e-3", "snr_db:0"):
        assert sweep(**link, x=axis, y="gain_exact")["rows"][0]["gain_exact"] != first


def test_compressing_the_papers_reports_draws_nothing(forbid_drawing):
    evaluate(n=64, nr=1, k=100)
    forbid_drawing()
    for move in ({"k": 90}, {"d": 9}, {"eps": 0.3}, {"w": 9}, {"fdt": 2e-5}):
        report = evaluate("n=64&nr=1&k=100", **move)
        assert report["gain_compressed"] < report["gain_exact"]


def test_the_disk_serves_a_new_process(forbid_drawing):
    first = evaluate(**START)
    cache._open_tiers.cache_clear()
    forbid_drawing()
    assert evaluate(**START) == first


@pytest.mark.parametrize("change", [{"seed": 1}, {"nr": 1}, {"codebook": "dft"}, {"corr_rx": 0.1}])
def test_another_link_is_estimated_afresh(forbid_drawing, change):
    evaluate(**START)
    forbid_drawing()
    with pytest.raises(AssertionError, match="a new sample was drawn"):
        evaluate(**START | change)


def test_another_algorithm_does_not_read_old_entries(forbid_drawing, monkeypatch):
    evaluate(**START)
    monkeypatch.setattr(cache, "algorithm_version", lambda: "another")
    forbid_drawing()
    with pytest.raises(AssertionError, match="a new sample was drawn"):
        evaluate(**START)


def test_one_slow_estimator_does_not_hold_up_another(monkeypatch):
    """Both must be inside the same lazy property at once, or the barrier breaks."""
    both_inside = threading.Barrier(2, timeout=20)
    monkeypatch.setattr(cache, "remember", lambda *_, **__: both_inside.wait())
    estimators = [estimator_for(resolve(START).link, Stage.WHOLE) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.sample, estimators)) == [0, 1]
