"""A lost report leaves the last one in use, and under compression takes the rest of its block."""

import numpy as np
import pytest

from limfb_core import evaluate, simulate, sweep
from limfb_core.link.timing import ReportLoss
from tests.brute_force import apart, assert_agrees, assert_mean
from tests.recordings import clarke

LINK = "codebook=lte&nr=2&fdt=0.01&d=4"


@pytest.mark.parametrize(("chance", "block"), [(0.3, 0), (0.3, 1), (0.1, 4)])
def test_the_ages_and_places_are_those_of_a_plain_loop(chance, block):
    shares = np.zeros((20, block + 1 + 6))
    for batch, lost in zip(
        shares, np.random.default_rng(0).random((20, 5000)) < chance, strict=True
    ):
        held, is_broken = 0, False
        for number, is_lost in enumerate(lost):
            is_broken = is_lost or (is_broken and number % (block + 1) > 0)
            held = held if is_broken else number
            batch[[held % (block + 1), block + 1 + min(number - held, 5)]] += 1 / len(lost)
    loss = ReportLoss(chance, block)
    assert_mean(shares, np.r_[loss.by_place, loss.by_lateness[:5], loss.by_lateness[5:].sum()])


@pytest.mark.parametrize(("chance", "kept"), [(0.1, 0.878), (0.3, 0.794)])
def test_the_gain_is_that_counted_along_600_paths(chance, kept):
    assert_agrees(evaluate(LINK, k=8, report_loss=chance), "gain_exact", kept, 0.001, 0.0005)


@pytest.mark.parametrize("interval", [3, 5000])
def test_a_loss_only_reweights_the_gains_at_later_delays(interval):
    link = f"codebook=lte&nr=2&fdt={0.06 / interval}&k={interval}&y=gain_exact"
    later = sweep(link, x={"d": interval * np.arange(20)}).columns["gain_exact"]
    (lossy,) = sweep(link, x="d:0", report_loss=0.5).columns["gain_exact"]
    assert lossy == pytest.approx(0.5 ** np.arange(1, 21) @ later, abs=2e-4)


@pytest.mark.usefixtures("few_drops", "few_episodes")
@pytest.mark.parametrize(
    "link",
    [
        f"{LINK}&k=2&w=4&eps=0.2",
        f"{LINK}&k=2&w=2&eps=0.2&fallback=hold",
        f"{LINK}&k=12&taps=4&pilot_snr_db=15&pilot_interval_ms=0.004",
        "codebook=ideal&nr=1&users=3&snr_db=20&fdt=0.003&k=10&d=3&mcs=lte",
    ],
)
def test_the_simulator_loses_reports_and_measures_what_is_predicted(link):
    run = simulate(link, report_loss=0.3)
    for name in ("gain", "goodput", "gain_compressed"):
        if run[name] is not None:
            assert_agrees(run, name, run["predicted"][name], run.standard_errors["predicted"][name])


def test_a_loss_costs_compression_far_more_than_full_reports():
    clean, lossy = (evaluate(LINK, k=2, w=4, eps=0.05, report_loss=chance) for chance in (0, 0.3))
    plain, compressed = (clean[name] - lossy[name] for name in ("gain_exact", "gain_compressed"))
    assert compressed > 3 * plain > 0


@pytest.mark.usefixtures("few_drops")
def test_a_recording_loses_what_the_model_does():
    link, trace = f"{LINK}&k=2&w=4&eps=0.2&report_loss=0.3", clarke(20_000, 2, 4, doppler=0.01)
    model, replayed = evaluate(link), simulate(link, trace=trace)
    assert abs(apart(model, evaluate(link, trace=trace), "gain_exact")) < 4
    assert abs(apart(model, replayed, "gain_exact", "gain")) < 4
    assert abs(apart(model, replayed, "gain_compressed")) < 4
