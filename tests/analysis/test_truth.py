"""What the search promises holds in the simulator, and the true figures match brute force."""

import numpy as np
import pytest
from scipy import special

from limfb_core import Analysis, design, evaluate, simulate
from tests.brute_force import assert_agrees, beam_gains, channel_pairs

LTE, NR = "codebook=lte&nr=2", "codebook=nr-type1&nt=4&nr=2&carrier_ghz=3.5&rate_hz=28k"
PEDESTRIAN = "codebook=nr-type1&nt=8&nr=2&carrier_ghz=3.5&rate_hz=28k&speed_kmh=3&d=112"
SEARCHES = [
    (LTE, 0.5),
    (LTE, 0.3),
    (LTE, 1.1),
    (f"{LTE}&outage=none", 0.4),
    (f"{LTE}&fdt=1e-6&d=1e5", 0.7),
    (f"{LTE}&fdt=0.01&d=3&outage=0.2", 0.8),
    (f"{LTE}&snr_db=-5", 0.35),
    (f"{LTE}&snr_db=30&d=0", 0.9),
    (f"{LTE}&corr_tx=0.3&corr_rx=0.9", 0.3),
    (f"{LTE}&pilot_snr_db=15&taps=4&d=1500", 0.8),
    (f"{LTE}&numerology=lte&speed_kmh=3&delay_ms=4", 0.6),
    (f"{LTE}&numerology=lte-tdd&speed_kmh=10&delay_ms=4&outage=6%", 0.9),
    (PEDESTRIAN, 0.84),
    (f"{PEDESTRIAN}&numerology=nr-30", 0.84),
    (f"{NR}&speed_kmh=30&delay_ms=1", 0.6),
    (f"{NR}&speed_kmh=3&delay_ms=4&numerology=nr-30&outage=0.3", 1.0),
    ("codebook=selection&nt=8&nr=1", 0.8),
    ("codebook=selection&nt=8&nr=1&outage=0.5&d=0", 0.5),
    ("codebook=lte&nt=2&nr=1&fdt=1e-3&d=50", 0.45),
    ("codebook=lte&nr=4&corr_tx=0.9&corr_rx=0.9&d=0", 0.02),
]


@pytest.mark.parametrize(("link", "target"), SEARCHES)
@pytest.mark.slow
def test_the_cheapest_design_reaches_its_target_in_the_simulator(link, target, monkeypatch):
    monkeypatch.setattr("limfb_core.link.budgets._MOTION_WORK", 1)  # Only the gains matter.
    best = design(link, gain_bps_hz=target)["cheapest"]
    built = simulate(link, **{name: best[name] for name in ("panel", "k", "eps", "w")})
    assert built["intervals"]["throughput_gain_compressed"][1] >= target
    assert built["compressed_rate_bps"] == pytest.approx(best["rate_bps"])
    predicted = built["predicted"]["throughput_gain_compressed"]
    assert predicted == pytest.approx(best["throughput_gain"], rel=1e-5)


@pytest.mark.parametrize(
    ("interval", "outage"), [(20, 0.0110), (34, 0.0320), (51, 0.0677), (100, 0.232), (400, 0.975)]
)
def test_the_exact_outage_is_that_of_simulated_paths(interval, outage):
    """The quoted values came from a simulation about as precise as this estimate."""
    report = evaluate(fdt=1e-3, k=interval)
    assert_agrees(report, "outage_exact", outage, report.standard_errors["outage_exact"], 5e-4)


def test_a_tiny_outage_follows_the_square_law_of_a_measurable_one():
    tiny, measurable = evaluate(LTE, fdt=1e-6, k=3), simulate(LTE, fdt=1e-4, k=200)
    scale = 3 * 2 * 1e-12 / (200 * 199 * 1e-8)
    error = scale * measurable.standard_errors["outage"]
    assert_agrees(tiny, "outage_exact", scale * measurable["outage"], error)


@pytest.mark.parametrize(("interval", "noise"), [(3, 0), (20, 0), (38, 0), (3, 0.1)])
def test_the_entropy_is_that_of_pairs_of_reports(interval, noise):
    rho = special.j0(2 * np.pi * 0.01 * interval) / (1 + noise)
    codewords, pairs = Analysis(LTE).codewords, 200_000
    channels = channel_pairs(np.random.default_rng(0), pairs, 2, 4, rho)
    first, second = (beam_gains(each, codewords).argmax(axis=1) for each in channels)
    counts = np.bincount(16 * first + second, minlength=256).reshape(16, 16)
    bits = -np.log2(counts[first, second] / counts.sum(axis=1)[first])
    report = evaluate(LTE, fdt=0.01, k=interval, pilot_snr_db=10 if noise else None)
    bias = 240 / (2 * pairs * np.log(2))  # Of the brute force, by Miller and Madow.
    assert_agrees(report, "entropy_bits", bits.mean() + bias, bits.std() / pairs**0.5)
