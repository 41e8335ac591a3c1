"""Every design answer is checked by evaluating at it, and just past it."""

import itertools

import numpy as np
import pytest

from limfb_core import design, evaluate, simulate
from tests.brute_force import assert_agrees

SMALL = {"n": 16, "nr": 2, "fdt": 1e-3}
NR = {"codebook": "nr-type1", "nt": 8, "nr": 2, "fdt": 2e-3, "d": 20}


def test_k_is_the_largest_within_the_outage_limit_unless_given():
    k = design(**SMALL, outage=0.02)["k"]
    assert (
        evaluate(**SMALL, k=k)["outage_markov"]
        <= 0.02
        < evaluate(**SMALL, k=k + 1)["outage_markov"]
    )
    fixed = design(**SMALL, outage=0.02, k=3 * k)
    assert fixed["k"] == 3 * k
    assert any(
        "outage limit" in text and f" {k} samples meets it." in text for text in fixed.warnings
    )


@pytest.mark.parametrize(
    "receiver", [{}, {"pilot_snr_db": 15, "taps": 4}, {"pilot_snr_db": 20, "corr_tx": 0.3}]
)
@pytest.mark.parametrize("answer", ["exact", "approx"])
def test_the_maximum_delay_is_the_last_that_meets_the_target(receiver, answer):
    delay = design(**SMALL, **receiver, k=40, gain=0.6)[f"max_delay_{answer}"]
    within, past = (
        evaluate(**SMALL, **receiver, k=40, d=d)[f"gain_{answer}"] for d in (delay, delay + 1)
    )
    assert within >= 0.6 > past


def test_no_delay_at_all_meets_a_target_of_one():
    report = design(**SMALL, k=1, gain=1)
    assert report["max_delay_exact"] == report["max_delay_approx"] == 0


@pytest.mark.parametrize(("d", "limit"), [(10, "outage"), (400, "gain")])
def test_the_highest_speed_is_where_the_first_constraint_fails(d, limit):
    report = design(**SMALL, k=30, d=d, gain=0.7)
    assert report["max_speed_limit"] == limit

    def holds(speed):
        at = evaluate(n=16, nr=2, k=30, d=d, speed_kmh=speed)
        return at["gain_exact"] >= 0.7 and at["outage_markov"] <= 0.06

    assert holds(0.999 * report["max_speed_kmh"])
    assert not holds(1.001 * report["max_speed_kmh"])


def test_an_unreachable_target_says_what_can_be_had():
    report = design(**SMALL, k=200, gain=[0.95, 0.2])
    assert report["max_delay_exact"] is report["max_delay_approx"] is None
    assert report["table"][1]["max_delay_exact"] > 0
    best = evaluate(**SMALL, k=200, d=0)["gain_exact"]
    assert any(f"best achievable is {100 * best:.3g}%" in text for text in report.warnings)
    assert any(
        "pilot SNR is the limit" in text
        for text in design(**SMALL, gain=0.9, pilot_snr_db=0).warnings
    )


@pytest.mark.parametrize("target", [0.9, 1.2, 1.5])
def test_the_cheapest_design_reaches_its_target_and_no_tried_one_is_cheaper(target):
    def outcome(**choice):
        report = evaluate(**NR, **choice)
        name = "throughput_gain_compressed"
        assured = report[name] - 2 * report.standard_errors[name]
        return report["compressed_rate_bps"], assured >= target and report["outage_markov"] <= 0.06

    best = design(**NR, gain_bps_hz=target)["cheapest"]
    rate, feasible = outcome(**{name: best[name] for name in ("panel", "k", "eps", "w")})
    assert feasible
    assert rate == pytest.approx(best["rate_bps"])
    grid = itertools.product(("4x1", "2x2"), (8, 14, 17, 20, 24), (0, 0.05, 0.15, 0.3), (1, 2, 5))
    rivals = [outcome(panel=panel, k=k, eps=eps, w=w) for panel, k, eps, w in grid]
    assert rate <= min(rival for rival, works in rivals if works) * (1 + 1e-9)


def test_the_front_rises_and_its_points_are_real():
    front = design(**NR, gain_bps_hz=1)["front"]
    assert np.all(
        np.diff([[point["rate_bps"], point["throughput_gain"]] for point in front], axis=0) > 0
    )
    for point in front[::7]:
        report = evaluate(**NR, **{name: point[name] for name in ("panel", "k", "eps", "w")})
        assert report["compressed_rate_bps"] == pytest.approx(point["rate_bps"])
        assert report["throughput_gain_compressed"] == pytest.approx(point["throughput_gain"])


@pytest.mark.parametrize(("target", "d", "cause"), [(9, 20, "the codebook"), (1, 150, "the delay")])
def test_an_unreachable_gain_names_its_cause(target, d, cause):
    report = design(**NR | {"d": d}, gain_bps_hz=target)
    assert report["cheapest"] is None
    assert any(cause in text and "best achievable" in text for text in report.warnings)


def test_nr_periods_answer_whether_20_ms_is_too_slow():
    link = {"codebook": "nr-type1", "carrier_ghz": 3.5, "rate_hz": 28000, "d": 14}
    for speed, longest in ((30, 2.5), (3, 20)):
        report = design(**link, speed_kmh=speed, numerology="nr-30")
        periods = {row["period_ms"]: row for row in report["periods"]}
        assert list(periods) == [2, 2.5, 4, 5, 8, 10, 20, 40, 80, 160]
        assert report["longest_period_ms"] == longest
        assert periods[20]["gain_exact"] == evaluate(**link, speed_kmh=speed, k=560)["gain_exact"]
        assert periods[20]["feedback_rate_bps"] == 5 / 0.02
        assert periods[20]["meets_gain"] == (speed == 3)


@pytest.mark.slow
def test_noise_on_strongly_correlated_antennas_does_harm_and_the_simulator_agrees():
    link = "codebook=lte&nr=2&fdt=0.01&k=20&d=15&corr_tx=0.9&corr_rx=0.9&pilot_snr_db=10"
    model, measured = evaluate(link), simulate(link)
    error = np.hypot(model.standard_errors["gain_exact"], measured.standard_errors["gain"])
    assert model["gain_exact"] == pytest.approx(measured["gain"], abs=4 * error)
    assert model["gain_exact"] < -1
    assert "negative" in model.warnings[0]
    assert "hardly matters" in model.warnings[1]


def test_warnings_say_where_the_chain_or_the_sampling_misleads():
    assert not evaluate(k=1, d=10).warnings
    assert "pessimistic" in evaluate(d=992).warnings[0]
    assert "optimistic" in evaluate(k=1, d=3600).warnings[0]
    assert "too fast" in evaluate(fdt=0.1).warnings[0]


@pytest.mark.parametrize("link", ["k=100&d=1000&taps=8", "k=10&d=700&taps=5"])
def test_a_long_prediction_from_perfect_pilots_agrees_with_the_simulator(link):
    model, measured = evaluate(link, **SMALL), simulate(link, **SMALL)
    assert_agrees(model, "gain_exact", measured["gain"], measured.standard_errors["gain"])


@pytest.mark.slow
def test_a_random_beam_costs_extra_on_correlated_antennas():
    link = {"n": 64, "nr": 2, "fdt": 1e-3, "k": 20, "d": 0, "corr_tx": 0.9}
    model, measured = evaluate(**link), simulate(**link)
    name = "gain_compressed"
    assert_agrees(model, name, measured[name], measured.standard_errors[name])
    assert model[name] == pytest.approx(measured["predicted"][name])
    assert model[name] < 0.6 * model["gain_exact"] * model["compression_gain_factor"]


def test_the_search_does_not_promise_compression_of_noisy_reports():
    report = design(**NR, pilot_snr_db=10, gain_bps_hz=0.9)
    assert {point["eps"] for point in [report["cheapest"], *report["front"]]} == {0}
    assert any("does not compress" in text for text in report.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("ask", [evaluate, design])
def test_a_noisy_source_rate_is_named_with_its_error(ask):
    found = ask(
        codebook="nr-type1", nt=4, nr=1, channel="cdl-d", subbands=1, precision=0.1, eps=0.2
    )
    share = found.standard_errors["change_probability"] / found["change_probability"]
    assert any(f"{share:.2%} on the change probability" in text for text in found.warnings)
