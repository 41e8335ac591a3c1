import json
import math

import numpy as np
import pytest

from limfb_core.analysis.simulation import simulate
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.simulator.episodes import Episodes

pytestmark = pytest.mark.usefixtures("few_episodes")

LTE = {"codebook": "lte", "nr": 2, "fdt": 0.01, "k": 20, "d": 15}


def figures(model, **given):
    return simulate(model(**given)).result.figures


def assert_agrees(found, name):
    measured = found[name]
    predicted = found["predicted"]["outage_exact" if name == "outage" else name]
    assert abs(measured.value - predicted.value) <= 4 * math.hypot(measured.error, predicted.error)


def assert_rounds_to(estimate, quoted):
    """``quoted`` has three decimals, and came from a simulation no more precise than ours."""
    assert abs(estimate.value - quoted) < 4 * estimate.error + 0.0005


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"fdt": 1e-3, "k": 1, "d": 200},
        {"fdt": 0.3, "k": 2, "d": 1},
        LTE | {"corr_tx": 0.3, "corr_rx": 0.9},
        LTE | {"corr_tx": 0.9, "corr_rx": 0.9, "taps": 3},
        LTE | {"fdt": 0.2, "k": 600, "d": 0},
        LTE | {"fdt": 1e-6, "k": 10**5, "d": 10**5, "w": 64, "eps": 0.45},
        LTE | {"k": 10**7, "d": 10**7, "taps": 16},
        LTE | {"k": 3, "w": 4, "pilot_snr_db": 15, "taps": 4, "corr_tx": 0.3, "eps": 0.2},
        LTE | {"k": 4, "w": 5, "neighbours": "filled", "fallback": "hold"},
        {"n": 2, "nt": 2, "nr": 1, "fdt": 0.05, "k": 3, "d": 1},
    ],
    ids=str,
)
def test_the_link_agrees_with_the_exact_model(model, given):
    found = figures(model, **given)
    for name in found["intervals"]:
        assert_agrees(found, name)
    for name in ("feedback_rate_bps", "compressed_rate_bps"):
        assert found[name] == pytest.approx(found["predicted"][name])
    for name, (low, high) in found["intervals"].items():
        assert low <= found[name].value <= high


@pytest.mark.parametrize(
    ("estimator", "gain"),
    [({}, 0.306), ({"pilot_snr_db": 10}, 0.280), ({"pilot_snr_db": 20, "taps": 4}, 0.784)],
    ids=str,
)
def test_the_predictor_run_on_noisy_estimates(model, estimator, gain):
    found = figures(model, **LTE, **estimator)
    assert_agrees(found, "gain")
    assert_rounds_to(found["gain"], gain)


@pytest.mark.parametrize(("interval", "outage"), [(51, 0.069), (34, 0.032), (20, 0.011)])
def test_outage_on_simulated_paths(model, interval, outage):
    assert_rounds_to(figures(model, fdt=1e-3, k=interval, d=0)["outage"], outage)


def test_truncation_and_the_two_improvements(model):
    paper, filled, held = (
        figures(model, fdt=1e-3, k=34, d=0, **option)
        for option in ({}, {"neighbours": "filled"}, {"fallback": "hold"})
    )
    assert_rounds_to(paper["truncation_probability"], 0.088)
    assert_rounds_to(filled["truncation_probability"], 0.043)
    assert held["truncation_probability"] == paper["truncation_probability"]
    for better in (filled, held):
        assert better["gain"] == paper["gain"]
        assert better["intervals"]["gain_compressed"][0] > paper["intervals"]["gain_compressed"][1]
        assert better["predicted"]["gain_compressed"] > paper["predicted"]["gain_compressed"]


def test_a_slow_channel_is_measured_as_well_as_the_same_link_on_a_fast_one(model, monkeypatch):
    quantised, choose = [], IndexedReport.choose
    monkeypatch.setattr(
        IndexedReport,
        "choose",
        lambda self, h, snr: quantised.append(len(h)) or choose(self, h, snr),
    )
    fast = figures(model, fdt=1e-3, k=34, d=99)
    fast_cost = sum(quantised)
    slow = figures(model, fdt=1e-6, k=34_000, d=99_000)
    assert 0 < sum(quantised) - fast_cost <= fast_cost
    for name in fast["intervals"]:
        assert_agrees(slow, name)
        assert slow[name].error / slow[name].value < 2 * fast[name].error / fast[name].value


def test_a_beam_that_is_seldom_stale_keeps_honest_intervals(model):
    rare = simulate(model(**LTE | {"fdt": 1e-6, "k": 2, "d": 0})).result
    assert "widened" in rare.asides["gain"]
    for name in ("change_probability", "outage", "gain", "gain_compressed"):
        low, high = rare.figures["intervals"][name]
        assert low <= rare.figures["predicted"][name].value <= high


def test_short_words_that_save_nothing_are_not_used(model):
    result = simulate(model(**LTE, eps=0.0)).result
    report = json.loads(result.report("simulate").to_json())["results"]
    assert report["truncation_probability"] == report["predicted"]["truncation_probability"] == 0
    assert report["gain_compressed"] == report["gain"]
    assert report["compressed_rate_bps"] == report["feedback_rate_bps"]
    assert "nothing is compressed" in result.asides["gain_compressed"]


@pytest.mark.parametrize("given", [{}, {"fdt": 1e-3, "k": 34, "d": 0}], ids=str)
def test_the_timeline_shows_the_link(model, given):
    simulation, p = simulate(model(**given)), model(**given).setting.parameters
    line = simulation.timeline
    assert simulation.curves == {}
    assert len(line["sample"]) <= 1500
    assert line["report_sample"].tolist() == [p.d + p.k * report for report in range(24)]
    assert line["report_bits"].tolist() == [7, 5] * 12
    assert np.all(line["rate_used"] <= line["rate_best"])
    serving = np.searchsorted(line["report_sample"], line["sample"], "right") - 1
    intact = ~line["report_truncated"][serving]
    assert np.array_equal(line["used"][intact], line["report_state"][serving][intact])
    if p.d == 0:
        assert np.array_equal(line["best"][line["report_sample"]], line["report_state"])


def test_units_and_targets_run_no_new_simulation(model, monkeypatch):
    first = figures(model, **LTE)
    monkeypatch.delattr(Episodes, "stretch")
    again = figures(model, **LTE, rate_hz=2e6, carrier_ghz=3.5, outage=0.2)
    assert again["gain"] == first["gain"]
    assert again["feedback_rate_bps"] == 2 * first["feedback_rate_bps"]
