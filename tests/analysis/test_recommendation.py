"""Design leads with something that can be built."""

import pytest

from limfb_core import design, evaluate

CELL = "speed_kmh=30&carrier_ghz=3.5&nr=2&codebook=nr-type1&panel=4x1&numerology=nr-30&d=4000"
SMALL = "codebook=lte&nr=2&fdt=1e-3"


def test_a_standard_gets_its_longest_period_that_meets_the_target():
    report = design(CELL, taps=4)
    best = report["recommended"]
    assert (best["k"], best["interval_ms"], best["meets"]) == (2000, 2, True)
    assert best["gain_exact"] == pytest.approx(0.625, abs=0.002)
    explored = evaluate(CELL, taps=4, interval_ms=2)
    shared = best.keys() & explored.results.keys()
    assert {name: best[name] for name in shared} == {name: explored[name] for name in shared}
    assert "throughput" in shared
    assert report["interval_ms"] == 0.448  # The paper's own design keeps its names.
    assert "always TDD" in report.warnings[0]
    assert "perfect pilots" in report.warnings[1]
    assert design(**report.parameters)["recommended"] == best


def test_when_no_period_meets_the_target_the_best_one_is_named_with_its_rebound():
    report = design(CELL)
    best = max(report["periods"], key=lambda row: row["gain_exact"])
    assert (report["recommended"]["k"], report["recommended"]["meets"]) == (best["k"], False)
    assert best["on_rebound"]
    assert not report["periods"][0]["on_rebound"]
    assert "No allowed period meets" in report.warnings[0]
    assert "rebound" in report.warnings[2]


def test_the_outage_limit_binds_a_standard_only_if_it_is_set():
    link = f"{CELL}&gain_bps_hz=0.9"
    free, lifted, bound = (
        design(link, speed_kmh=3, outage=limit) for limit in (None, "none", "6%")
    )
    assert free["recommended"] == lifted["recommended"]
    assert free["recommended"]["interval_ms"] == free["longest_period_ms"] == 20
    assert lifted["largest_k"] is None
    within = [row["k"] for row in bound["periods"] if row["outage_exact"] <= 0.06]
    assert bound["recommended"]["k"] == max(within) < free["recommended"]["k"]
    for report, allowed in ((free, [row["k"] for row in free["periods"]]), (bound, within)):
        assert {point["k"] for point in [report["cheapest"], *report["front"]]} <= set(allowed)
    nearest = design(CELL, outage=0.06)["recommended"]
    assert (nearest["interval_ms"], nearest["meets"]) == (2, False)


@pytest.mark.parametrize("link", ["d=190", "d=50&outage=none", "d=0&gain=0.999"])
def test_without_a_standard_the_interval_is_the_last_that_meets_the_target(link):
    report = design(f"{SMALL}&{link}")
    best, target = report["recommended"], report.parameters["gain"]
    assert best["meets"]
    assert best["gain_exact"] >= target > evaluate(f"{SMALL}&{link}", k=best["k"] + 1)["gain_exact"]


def test_the_papers_interval_is_shortened_where_its_chain_understates_the_outage():
    usual, large = (design(SMALL, d=0, gain=0.1, outage=limit) for limit in (0.06, 0.8))
    assert usual["recommended"]["k"] == usual["k"]
    assert large["recommended"]["outage_exact"] <= 0.8 < large["outage_exact"]


def test_the_periods_give_throughput_and_the_gain_with_and_without_prediction():
    link = f"{SMALL}&rate_hz=14k&delay_ms=4&pilot_snr_db=20&bandwidth_mhz=20&numerology=lte-tdd"
    report = design(link)
    assert [row["period_ms"] for row in report["periods"]] == [1, 5, 10, 20, 40, 80, 160]
    row, plain = report["periods"][2], evaluate(link, interval_ms=10)
    predicted = evaluate(link, interval_ms=10, taps=report["prediction_taps"])
    assert row["gain_exact"] == row["gain_without_prediction"] == plain["gain_exact"]
    assert row["gain_with_prediction"] == predicted["gain_exact"]
    assert row["throughput_bps"] == pytest.approx(20e6 * plain["throughput"])
    total = report["table"][0]
    assert total["total_gain_bps"] == pytest.approx(20e6 * total["throughput_gain"])


def test_a_channel_that_stands_still_keeps_everything_for_ever():
    report = evaluate("codebook=lte&nr=2&speed_kmh=0&delay_ms=5s")
    gains = [report[f"gain_{name}"] for name in ("exact", "markov", "approx", "compressed")]
    assert gains == pytest.approx([1] * 4)
    assert report["outage_exact"] == report["source_rate_bps"] == report["entropy_bits"] == 0
    assert design(CELL, speed_kmh=0)["recommended"]["interval_ms"] == 160
