"""Airtime, sharing, and designs that aim at a throughput."""

import pytest

from limfb_core import design, evaluate, simulate
from limfb_core.analysis.design.search import report_options
from limfb_core.parameters.table import NO_LIMIT
from tests.brute_force import assert_agrees

WIFI = (
    "codebook=wifi&angle_bits=7-5&nr=1&users=3&snr_db=25&spectrum=bell&subbands=100&doppler_hz=5&"
    "delay_ms=1&sounding_us=300&uplink_mbps=100"
)


def test_airtime_is_the_sounding_and_every_users_bits():
    report = evaluate(WIFI, interval_ms=10)
    assert report["bits"] == 100 * 3 * (7 + 5)
    assert report["airtime_ms"] == pytest.approx(0.3 + 3 * 3600 / 100e3)
    assert report["throughput_net"] == pytest.approx(report["throughput"] * (1 - 0.0408))
    assert evaluate(WIFI, interval_ms=0.4)["throughput_net"] == 0


def test_the_best_interval_beats_all_others():
    plan = design(WIFI)
    best = evaluate(WIFI, interval_ms=plan["best_interval_ms"])["throughput_net"]
    assert plan["recommended"]["throughput_net"] == pytest.approx(best)
    for factor in (0.2, 0.7, 0.9, 1.1, 1.5, 10):
        other = evaluate(WIFI, interval_ms=factor * plan["best_interval_ms"])
        assert other["throughput_net"] < best


def test_a_target_throughput_is_what_the_airtime_leaves():
    most = design(WIFI)["recommended"]
    assert most["throughput"] > 1.02 * most["throughput_net"]
    missed = design(WIFI, throughput_bps_hz=1.02 * most["throughput_net"])
    assert (missed["recommended"]["meets"], missed["cheapest"]) == (False, None)
    assert missed["front"][-1]["throughput"] > 0.99 * most["throughput_net"]

    plan = design(WIFI, throughput_bps_hz=0.9 * most["throughput_net"])
    assert plan["recommended"]["meets"]
    for point in (plan["cheapest"], plan["front"][-1]):
        built = evaluate(WIFI, k=point["k"], angle_bits=point["angle_bits"])
        assert built["throughput_net"] == pytest.approx(point["throughput"], rel=1e-3)
        assert point["angle_bits"] in ("7-5", "9-7")


def test_sharing_stops_paying_where_it_says():
    link = "codebook=ideal&nt=4&nr=1&users=4&snr_db=20&interval_ms=2"
    report = evaluate(link, speed_kmh=3, delay_ms=1)
    alone = evaluate(link, speed_kmh=3, delay_ms=1, users=1)
    assert report["throughput"] > report["throughput_single_user"] == alone["throughput"]
    for there in (
        evaluate(link, speed_kmh=report["break_even_speed_kmh"], delay_ms=1),
        evaluate(link, speed_kmh=3, delay_ms=report["break_even_delay_ms"]),
    ):
        assert there["throughput"] == pytest.approx(there["throughput_single_user"], rel=2e-3)


def test_an_outage_limit_is_one_rule_for_every_report(setting):
    link = {"codebook": "nr-type1", "nt": 8, "channel": "cdl-c"}
    free, limited = (report_options(setting(**link, **more)) for more in ({}, {"outage": 0.06}))
    assert [option.binding_outage for option in free] == [NO_LIMIT] * 8
    assert [(option.parameters.pmi, option.binding_outage) for option in limited] == [
        ("wideband", 0.06)
    ]


@pytest.mark.slow
def test_the_front_spans_the_families_and_the_cheapest_reaches_its_throughput(few_drops):
    link = "codebook=nr-type1&nt=8&nr=2&channel=cdl-b&subbands=4&numerology=nr-30"
    link += "&speed_kmh=3&delay_ms=4"
    plan = design(link, throughput_bps_hz=5)
    assert {point["codebook"] for point in plan["front"]} == {"nr-type1", "nr-etype2"}
    for point in (plan["cheapest"], plan["front"][-1]):
        names = ("codebook", "pmi", "combination", "k", "eps", "w")
        built = evaluate(link, **{name: point[name] for name in names})
        kept = built["throughput_gain_compressed"] or built["throughput_gain"]
        assert built["throughput_no_feedback"] + kept == pytest.approx(
            point["throughput"], abs=1e-3
        )
        assert point["throughput"] >= 5
    assert plan["recommended"]["meets"] == (plan["recommended"]["throughput"] >= 5)


def test_the_single_user_that_sharing_must_beat_has_its_best_rank(few_drops):
    shared, alone = (
        evaluate("codebook=ideal&nr=2", **service) for service in ({"users": 2}, {"rank": "auto"})
    )
    assert shared["throughput_single_user"] == alone["throughput"]
    assert alone["throughput"] > evaluate("codebook=ideal&nr=2")["throughput"]


def test_the_papers_design_aims_at_the_throughput_after_its_own_airtime():
    link = "codebook=lte&nr=2&speed_kmh=3&sounding_us=200&interval_ms=2"
    report = design(link, throughput_bps_hz=4.2)
    assert report["recommended"]["k"] != report["k"]
    there = evaluate(link, d=report["max_delay_exact"])
    assert there["throughput_net"] == pytest.approx(4.2, abs=1e-3)


def test_a_link_too_large_for_a_predictor_gets_none_in_its_periods(tiny_samples, monkeypatch):
    report = design("codebook=wifi&nt=8&nr=2&channel=cdl-d&numerology=lte", subbands=2)
    assert None not in [row["gain_with_prediction"] for row in report["periods"]]
    monkeypatch.setattr("limfb_core.link.budgets.LARGEST_PREDICTED_LINK", 31)
    report = design(**report.parameters)
    assert {row["gain_with_prediction"] for row in report["periods"]} == {None}
    assert any("too large for a predictor" in warning for warning in report.warnings)


def test_a_period_that_only_just_meets_its_target_says_so():
    link = "codebook=lte&nr=2&numerology=lte&speed_kmh=10&delay_ms=4"
    there = evaluate(link, interval_ms=10)
    for errors, is_narrow in ((1, True), (3, False)):
        plan = design(link, gain=there["gain_exact"] - errors * there.standard_errors["gain_exact"])
        assert plan["recommended"]["interval_ms"] == 10
        assert any("either side" in warning for warning in plan.warnings) == is_narrow


@pytest.mark.slow
def test_design_finds_that_one_user_alone_is_cheaper(few_drops):
    link = "codebook=lte&nr=2&users=2&numerology=lte&mcs=lte&speed_kmh=3"
    plan = design(link, target_mbps=20)
    alone = plan["cheapest_single_user"]
    assert alone["rate_bps"] < 2 * plan["cheapest"]["rate_bps"]
    assert any("One user alone" in text for text in plan.warnings)
    changes = {name: alone[name] for name in ("users", "rank", "k")}
    measured = simulate(link, **changes)
    error = plan.standard_errors["cheapest_single_user"]["goodput_mbps"]
    assert_agrees(measured, "goodput_mbps", alone["goodput_mbps"], error)
    assert measured["report_rate_bps"] == alone["rate_bps"]
    assert alone["goodput_mbps"] > 20
    assert design(link, target_mbps=5)["cheapest_single_user"]["rank"] == 1
