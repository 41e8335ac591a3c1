"""The Mbit/s of real links: against brute force, a closed form and the simulator, and in Design."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from limfb_core import design, evaluate, simulate, sweep
from limfb_core.analysis import delivery
from limfb_core.analysis.model import Model
from limfb_core.link.phy.link_adaptation import LinkAdaptation
from tests.recordings import clarke

SHANNON_CELL = (
    "codebook=nr-type1&panel=4x1&nr=2&channel=cdl-c&bandwidth_mhz=20&numerology=nr-30&"
    "carrier_ghz=3.5&delay_ms=4"
)
CELL = f"{SHANNON_CELL}&mcs=nr-256qam"
FLAT = "codebook=lte&nr=2&mcs=nr-64qam&speed_kmh=10&interval_ms=5&delay_ms=4"
# By a brute force that shares no code with limfb: the goodput as [value, standard error], and the
# outer loop's offset, which is good to about 0.3 dB.
REFERENCE_LINKS = json.loads(Path(__file__).with_name("reference_delivery.json").read_text())


@pytest.mark.parametrize(  # The first five differ only in their timing, and so share one sample.
    "row", [n if n < 5 else pytest.param(n, marks=pytest.mark.slow) for n in range(9)]
)
def test_the_brute_force_reference_links(row):
    link, expected = list(REFERENCE_LINKS.items())[row]
    found = sweep(link, x="seed:0", y="goodput,olla_offset_db")
    (ours,), (errors,) = found["rows"], found.standard_errors["rows"]
    goodput, error = expected["goodput"]
    assert abs(ours["goodput"] - goodput) < 4 * math.hypot(errors["goodput"], error)
    assert abs(ours["olla_offset_db"] - expected["olla_offset_db"]) < 0.6


def test_an_instant_report_delivers_the_integral_over_the_sinrs_density():
    """An unquantised beam on 4 × 1 has a gamma-distributed gain."""
    adaptation, sinr_db = LinkAdaptation("nr-256qam"), np.linspace(-20, 35, 20_001)
    weights = stats.gamma.pdf(10 ** (sinr_db / 10), 4, scale=10) * 10 ** (sinr_db / 10)
    reported = adaptation.reported_db[np.searchsorted(adaptation.reported_db, sinr_db) - 1]
    curve = []
    for offset in np.arange(20, -21, -1) / 10:
        mcs = np.maximum(
            np.searchsorted(adaptation.thresholds_db, reported - offset, "right") - 1, 0
        )
        failure = special.ndtr(-1.2816 - (sinr_db - adaptation.thresholds_db[mcs]) / 0.17)
        both = failure, adaptation.efficiencies[mcs] * (1 - failure)
        curve.append(np.average(both, axis=1, weights=weights))
    found = evaluate(codebook="ideal", nr=1, k=1, d=0, mcs="nr-256qam")
    expected = np.interp(0.1, *np.transpose(curve))
    assert abs(found["goodput"] - expected) < 4 * found.standard_errors["goodput"]


def test_the_mbits_follow_from_the_grid():
    link = f"{CELL}&speed_kmh=3&interval_ms=2"
    found = evaluate(link)
    assert found["goodput_mbps"] == pytest.approx(found["goodput"] * 17.136 * 0.86 * (1 - 8 / 672))
    assert (found["report_bits"], found["report_rate_bps"], found["backoff"]) == (10, 5000, None)
    assert found["throughput"] == evaluate(link, mcs="shannon")["throughput"]

    tdd = evaluate(link, overhead=0.2, downlink_share=0.743, sounding_us=100)
    left = 17.136 * 0.743 * 0.8
    assert tdd["pilot_overhead"] == pytest.approx(8 / 672 / 0.743)
    assert tdd["peak_mbps"] == pytest.approx(left * 8 * 948 / 1024)
    assert tdd["goodput_mbps"] == pytest.approx(
        found["goodput"] * left * (1 - 8 / 672 / 0.743) * 0.95
    )


@pytest.mark.parametrize(
    ("link", "peak"),
    [
        ("mcs=nr-256qam&numerology=nr-30&bandwidth_mhz=100&codebook=ideal&rank=4", 2337.0),
        ("mcs=nr-256qam&numerology=nr-120&bandwidth_mhz=100", 538.7),
        ("mcs=lte&numerology=lte&bandwidth_mhz=20", 16.8 * 0.75 * 5.5547),
        ("mcs=wifi&bandwidth_mhz=80&codebook=wifi&rank=2", 1201.0),
        ("mcs=nr-64qam&bandwidth_mhz=7", 7 * 5.5547),
    ],
)
def test_the_well_known_peak_rates(setting, link, peak):
    assert setting(link).peak_mbps == pytest.approx(peak, abs=0.06)


@pytest.mark.parametrize(
    ("link", "bits"),
    [
        ("codebook=nr-type1&nt=8&rank=2", 7 + 4),
        ("codebook=nr-type1&nt=8&rank=auto&nr=2", 7 + 1 + 4 + 6),
        ("codebook=nr-type1&nt=8&pmi=subband&subbands=13", 4 + (4 + 2 * 13 + 11)),
        ("codebook=nr-etype2&panel=4x2&subbands=13", (4 + 4) + (164 + 11)),
        ("codebook=lte&rank=2", 4 + 4 + 3),
        ("codebook=wifi&nt=4&rank=2&subbands=64", 64 * 50 + 2 * 8),
        ("codebook=wifi&nt=4&users=2&angle_bits=9-7&subbands=64", 64 * 48 + 8 + 4 * 64),
        ("n=16", 4),
        ("n=16&mcs=nr-64qam", 4 + 4),
        ("codebook=ideal&mcs=lte", None),
    ],
)
def test_a_report_has_all_of_its_fields(setting, link, bits):
    assert setting(link).report_bits == bits


@pytest.mark.slow
def test_at_a_high_snr_the_link_nears_its_peak_and_says_that_the_table_limits_it():
    found = evaluate(CELL, rank="auto", snr_db=40, speed_kmh=1, interval_ms=10)
    assert found["peak_mbps"] == pytest.approx(218.3, abs=0.05)
    assert 0.85 * 218.3 < found["goodput_mbps"] <= found["peak_mbps"]
    assert found.warnings[0].startswith("No offset of the outer loop reaches the BLER target")


@pytest.mark.slow
def test_the_rank_is_chosen_by_what_is_delivered(few_drops):
    """At 30 dB one layer reaches the highest MCS, which Shannon's rate knows nothing of."""
    link = "codebook=ideal&nt=2&nr=2&snr_db=30&corr_tx=0.95&corr_rx=0.95&k=1&d=0&mcs=lte"
    one, two, best = (evaluate(link, rank=rank)["goodput"] for rank in (1, 2, "auto"))
    assert best > 1.02 * max(one, two)


@pytest.mark.parametrize(
    ("link", "said"),
    [
        ("mcs=wifi&numerology=nr-30&bandwidth_mhz=20", "does not fit the numerology"),
        ("mcs=wifi&bandwidth_mhz=30", "needs a channel of 20, 40, 80 or 160 MHz"),
        ("mcs=lte&numerology=lte&bandwidth_mhz=12", "has no channel of 12 MHz"),
        ("mcs=lte", "but no numerology"),
        ("mcs=lte&snr_db=-15", "even the lowest MCS loses"),
        ("mcs=lte&users=2", "is taken to know each one’s SINR"),
        ("bler_target=0.01", "bler_target is unused"),
    ],
)
def test_what_does_not_fit_is_said(link, said, tiny_samples):
    assert said in " ".join(evaluate(f"codebook=ideal&nt=2&nr=1&{link}").warnings)


def test_the_timing_and_the_target_are_look_ups(forbid_drawing):
    first = evaluate(FLAT)
    forbid_drawing()
    other = evaluate(FLAT, speed_kmh=20, interval_ms=7, delay_ms=1, bler_target=0.02, overhead=0.1)
    assert other["block_error_rate"] == pytest.approx(0.02, rel=1e-4)
    assert other["goodput"] < first["goodput"]


@pytest.mark.parametrize(
    "link",
    [
        f"{CELL}&speed_kmh=3&interval_ms=2",
        *(
            pytest.param(link, marks=pytest.mark.slow)
            for link in (
                f"{CELL}&speed_kmh=10&interval_ms=4&taps=4&pilot_snr_db=15&rank=auto&subbands=4",
                f"{FLAT}&taps=3&pilot_snr_db=20&bler_target=0.02",
                "codebook=wifi&nt=4&nr=1&users=3&snr_db=25&mcs=wifi&fdt=1e-4&k=200&d=50",
            )
        ),
    ],
)
def test_the_simulated_link_delivers_what_is_predicted(link):
    found = simulate(link)
    predicted = found["predicted"]
    assert found["goodput_mbps"] == pytest.approx(predicted["goodput_mbps"], rel=0.03)
    assert found["block_error_rate"] == pytest.approx(predicted["block_error_rate"], rel=0.05)
    assert abs(found["olla_offset_db"] - predicted["olla_offset_db"]) < 0.6


def test_a_recording_delivers_what_its_model_does():
    link = "codebook=lte&nr=2&mcs=nr-64qam&fdt=0.02&k=3&d=2"
    recorded, modelled = simulate(link, trace=clarke(30_000, 2, 4, doppler=0.02)), evaluate(link)
    assert abs(recorded["goodput"] - modelled["goodput"]) < 4 * recorded.standard_errors["goodput"]


def test_the_losses_lead_from_the_peak_to_what_is_delivered(setting):
    link = f"{FLAT}&numerology=nr-15&bandwidth_mhz=10"
    levels = {name: mbps[0] for name, mbps in delivery.levels(Model(setting(link))).items()}
    found, instant = evaluate(link), evaluate(link, k=1, d=0)
    ideal = evaluate(link, k=1, d=0, codebook="ideal")
    assert list(levels.values()) == sorted(levels.values(), reverse=True)
    assert (levels["peak"], levels["delivered"]) == pytest.approx(
        (found["peak_mbps"], found["goodput_mbps"])
    )
    per_bit = found["peak_mbps"] / (6 * 948 / 1024)
    assert levels["quantised"] == pytest.approx(per_bit * instant["goodput"], rel=1e-4)
    assert levels["ideal"] == pytest.approx(per_bit * ideal["goodput"], rel=0.01)


def test_design_takes_the_longest_period_within_the_tolerance():
    found = design(CELL, speed_kmh=3)
    chosen, by_period = found["recommended"], {row["period_ms"]: row for row in found["periods"]}
    best = max(row["goodput_mbps"] for row in by_period.values())
    assert (found.parameters["aim"], chosen["interval_ms"], chosen["meets"]) == (
        "goodput",
        20,
        True,
    )
    assert by_period[40]["goodput_mbps"] / best == pytest.approx(0.94, abs=0.009)
    assert chosen["given_up"] == pytest.approx(1 - chosen["goodput_mbps"] / best)
    assert chosen["report_rate_bps"] == 10 / 0.02
    assert design(CELL, speed_kmh=3, tolerance=0.1)["recommended"]["interval_ms"] == 40
    by_gain = design(CELL, speed_kmh=3, gain=0.5)
    assert by_gain["recommended"]["interval_ms"] == 160
    assert f"delivers {by_period[160]['goodput_mbps']:.3g} Mbit/s" in by_gain.warnings[0]

    limits = {"speed_kmh": chosen["max_speed_kmh"]}, {"delay_ms": chosen["max_delay_exact_ms"]}
    for limit in limits:
        there = evaluate(f"{CELL}&speed_kmh=3&interval_ms=20", **limit)
        assert there["goodput_mbps"] == pytest.approx(chosen["needed_mbps"], rel=0.005)


def test_design_says_where_feedback_is_hardly_worth_sending():
    fast, slow = design(CELL, speed_kmh=300), design(CELL, speed_kmh=0.4)
    assert fast["recommended"]["interval_ms"] >= 20
    assert fast["recommended"]["max_speed_kmh"] is None
    assert "hardly worth sending" in " ".join(fast.warnings)
    assert "hardly worth sending" not in " ".join(slow.warnings)


@pytest.mark.parametrize("airtime", ["", "&sounding_us=200"])
def test_without_a_standard_any_interval_may_be_recommended(airtime):
    link = FLAT.replace("&interval_ms=5", airtime)
    chosen = design(link)["recommended"]
    rows = sweep(link, x="k:1..1e6:200:log", y="goodput_mbps")["rows"]
    best = max(row["goodput_mbps"] for row in rows)
    assert chosen["meets"]
    assert chosen["goodput_mbps"] == pytest.approx(0.95 * best, rel=0.005)
    assert all(row["goodput_mbps"] < 0.95 * best for row in rows if row["k"] > 1.1 * chosen["k"])


@pytest.mark.slow
def test_a_target_in_mbits_is_met_as_cheaply_as_it_can_be_or_explained():
    link = f"{FLAT}&numerology=nr-15&bandwidth_mhz=10&speed_kmh=3".replace("speed_kmh=10&", "")
    periods = {row["period_ms"]: row["goodput_mbps"] for row in design(link)["periods"]}
    found = design(link, target_mbps=periods[20] * 0.9999)
    assert found["recommended"]["interval_ms"] == found["cheapest"]["interval_ms"] == 20
    assert found["cheapest"]["rate_bps"] == found["recommended"]["report_rate_bps"]
    assert {row["goodput_mbps"] for row in found["front"]} <= set(periods.values())

    hopeless = design(link, target_mbps=500)
    assert (hopeless["cheapest"], hopeless["recommended"]["meets"]) == (None, False)
    assert "No allowed period delivers 500 Mbit/s" in hopeless.warnings[0]
    assert "the peak is" in " ".join(hopeless.warnings)
    assert not design(link, snr_db=-15)["recommended"]["meets"]


@pytest.mark.slow
def test_the_cheapest_is_never_dearer_than_the_recommendation():
    found = design(SHANNON_CELL, speed_kmh=30, throughput_bps_hz=5.578)
    assert found["recommended"]["meets"]
    assert found["cheapest"]["rate_bps"] <= found["recommended"]["feedback_rate_bps"] == 750


def test_several_users_break_even_on_the_mbits_delivered(few_drops):
    link = "codebook=ideal&nt=4&nr=1&users=3&snr_db=25&mcs=nr-256qam&interval_ms=5&delay_ms=2"
    there = evaluate(link, speed_kmh=evaluate(link)["break_even_speed_kmh"])
    assert there["goodput_mbps"] == pytest.approx(there["goodput_single_user_mbps"], rel=0.01)
