"""A tracker, against the trial of the notes, a plain loop, and itself on other channels."""

import math

import numpy as np
import pytest

from limfb_core import Analysis, InputError, design, draw_channels, evaluate, simulate
from limfb_core.link.csi import lanes
from tests.memory import plain_loop

TRIAL = "nt=4&nr=1&snr_db=10&fdt=0.005&d=2&codebook=tracking&n=16&precision=0.02"
TRIAL_ERROR = 0.008


def assert_alike(report, name, value, error, slack=0.0):
    allowed = 4 * math.hypot(report.standard_errors[name], error) + slack
    assert report[name] == pytest.approx(value, abs=allowed)


@pytest.mark.parametrize(
    ("interval", "throughput", "steps"),
    [(2, 5.148, (0.1, 0.2)), (4, 5.089, (0.2, 0.3)), (10, 4.889, (0.4, 0.6))],
)
def test_it_reaches_the_trial_at_its_best_step(interval, throughput, steps):
    found = evaluate(TRIAL, k=interval)
    error = math.hypot(found.standard_errors["throughput"], TRIAL_ERROR)
    assert throughput - 3 * error < found["throughput"] < found["throughput_ideal"]
    assert steps[0] <= found["tracking_step"] <= steps[1]
    assert found["feedback_rate_bps"] == 4e6 / interval
    assert [found[name] for name in ("gain_markov", "report_share", "tracking_restart")] == [
        None
    ] * 3


def test_a_step_that_is_too_small_loses_the_beam():
    assert_alike(evaluate(TRIAL, k=10, step=0.1), "throughput", 3.81, TRIAL_ERROR, slack=0.03)


@pytest.mark.parametrize("spectrum", ["clarke", "bell"])
def test_it_finds_no_lasting_beam_on_a_channel_that_has_none(spectrum):
    found = evaluate(TRIAL, k=10**6, step=0.1, spectrum=spectrum, precision=0.01)
    assert_alike(found, "gain_exact", 0, 0)


@pytest.mark.parametrize(
    ("nt", "nr", "rank", "subbands"), [(4, 1, 1, 1), (6, 3, 2, 3), (4, 4, 3, 2)]
)
def test_the_kernel_takes_the_plain_loops_steps(nt, nr, rank, subbands):
    random, (times, runs) = np.random.default_rng(0), (6, 11)

    def normal(*shape):
        return random.normal(size=(*shape, 2)) @ [1, 1j]

    channels, directions = normal(times, runs, subbands, nr, nt), normal(times, 2, nt, rank)
    believed = held = np.linalg.qr(normal(runs, nt, rank)).Q / rank**0.5
    lost, starts = random.random((times, runs)) < 0.3, np.array([believed, held])[:, :, None]
    rule, never = lanes.Rule(3.0, 7, 0.4, 0.0), np.full(times, -1)
    *ends, has_moved = lanes.track(channels, directions, starts, never, starts[:0], lost, rule)
    turned = directions[:, :, None] * np.array([1, -1, 1j, -1j])[:, None, None]
    directions = turned.reshape(times, 8, nt, rank)[:, :7]
    for time in range(times):
        candidates = plain_loop.moved(believed, directions[time], 0.4)
        rates = plain_loop.rate(channels[time, :, None], candidates[:, :, None], 3.0).mean(axis=2)
        index = rates.argmax(axis=1)
        believed = candidates[range(runs), index]
        held = plain_loop.moved(held, directions[time], 0.4)[range(runs), index * ~lost[time]]
        assert ends[0][time, :, 0] == pytest.approx(believed, abs=1e-4)
        assert ends[1][time, :, 0] == pytest.approx(held, abs=1e-4)
        assert list(has_moved[time]) == list(index > 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "link",
    [
        {"nr": 2, "rank": 2, "step": 0.3},
        {"nr": 1, "step": 0.3, "pilot_snr_db": 10},
        {"nr": 1, "step": 0.4, "report_loss": 0.15, "restart": "never"},
        {"nr": 1, "step": 0.3, "report_loss": 0.15, "restart": 5},
    ],
    ids=str,
)
def test_it_agrees_with_a_plain_loop(link):
    random, interval, delay = np.random.default_rng(1), 2, 3
    rank, noise = link.get("rank", 1), 10 ** (-link.get("pilot_snr_db", math.inf) / 10)
    codewords = Analysis(n=16, nr=2, rank=rank).codewords.reshape(16, 4, rank)
    channels = plain_loop.clarke(300, 320 + delay, link["nr"], 4, 0.015, random)
    seen = channels[::interval]
    seen = (seen + random.normal(size=(*seen.shape, 2)) @ [1, 1j] * (noise / 2) ** 0.5) / (
        1 + noise
    ) ** 0.5
    lost = random.random(seen.shape[:2]) < link.get("report_loss", 0)
    restart = link.get("restart") if link.get("restart") != "never" else 0
    held = plain_loop.track(seen, codewords, 10, link["step"], lost, random, restart)
    found = evaluate(codebook="tracking", n=16, fdt=0.015, k=interval, d=delay, **link)
    assert_alike(
        found, "throughput", *plain_loop.throughput(channels, held, interval, delay, 10, 60)
    )


@pytest.mark.slow
def test_lost_reports_part_the_two_ends_and_restarts_mend_much_of_that():
    whole = evaluate(TRIAL, k=4)
    apart = evaluate(TRIAL, k=4, step=whole["tracking_step"], report_loss=0.2, restart="never")
    mended = evaluate(TRIAL, k=4, report_loss=0.2)
    assert apart["throughput"] < whole["throughput"] - 0.4
    assert apart["throughput"] + 0.2 < mended["throughput"] < whole["throughput"]
    assert 2 <= mended["tracking_restart"] <= 12
    assert any("different precoders" in warning for warning in apart.warnings)
    # So few losses are mended sooner by the shared directions than a restart would pay for.
    assert evaluate(TRIAL, k=4, report_loss=0.003, precision=0.005)["tracking_restart"] is None


@pytest.mark.slow
def test_a_restart_at_every_report_is_the_ordinary_codebook():
    ordinary = evaluate(TRIAL, k=10, codebook="grassmannian", mcs="lte", report_loss=0.1)
    found = evaluate(TRIAL, k=10, restart=1, mcs="lte", report_loss=0.1)
    for name in ("throughput", "goodput_mbps", "sgcs"):
        assert_alike(found, name, ordinary[name], ordinary.standard_errors[name])


@pytest.mark.slow
@pytest.mark.parametrize(
    "link",
    [
        "channel=cdl-c&nt=8&nr=2&rank=2&subbands=3&mcs=nr-256qam&pilot_snr_db=20",
        "channel=tdl-a30&nr=2&rank=auto&subbands=2&snr_db=20",
        "rician_k_db=0&spectrum=tgn&nt=5&nr=1&users=2&taps=2&pilot_snr_db=30",
    ],
)
def test_the_simulator_measures_what_is_estimated(link):
    found = simulate(f"{link}&codebook=tracking&n=16&fdt=0.005&k=4&d=2&precision=0.03")
    for name in ("gain", "throughput", "goodput"):
        error = found.standard_errors["predicted"][name]
        assert_alike(found, name, found["predicted"][name], error, slack=0.01 * found[name])
    assert found["gain"] > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1, 40_000), (100, 600)], ids=["one series", "drops"])
def test_a_recording_of_the_models_channel_gives_the_models_answer(shape):
    channels = draw_channels(nr=1, fdt=0.005, drops=shape[0], samples=shape[1])
    link = {"codebook": "tracking", "n": 16, "k": 4, "d": 2, "report_loss": 0.05, "restart": 8}
    model = evaluate(nr=1, fdt=0.005, **link)
    for ask, name in ((evaluate, "gain_exact"), (simulate, "gain")):
        found = ask(trace=channels, **link)
        assert_alike(found, name, model["gain_exact"], model.standard_errors["gain_exact"])
        assert 0.2 <= found["tracking_step"] <= 0.4


@pytest.mark.slow
def test_the_period_that_design_recommends_holds_when_simulated():
    link = "codebook=tracking&n=16&nr=1&fdt=1e-3&d=5&precision=0.03"
    plan = design(link, gain=0.8)["recommended"]
    found = simulate(link, k=plan["k"])
    assert plan["meets"]
    assert_alike(found, "gain", 0.8, 0.01, slack=0.02)


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("step=0.95", "step must be a number from 0.01 to 0.9, or auto"),
        ("step=0", "step must be"),
        ("restart=0.5", "restart must be a whole number from 1 to 1000, never or auto"),
        ("n=12", "n must be a power of two"),
        ("channel=cdl-c&nt=32&n=1024&step=0.01&report_loss=0.1&restart=never", "raise step"),
    ],
)
def test_bad_input_is_refused_with_its_cause(link, words):
    with pytest.raises(InputError, match=words):
        evaluate(f"codebook=tracking&{link}")


def test_the_limit_on_one_request_counts_a_trackers_tuning_at_every_rank(setting):
    link = "channel=cdl-c&panel=4x4&nr=4&subbands=16&codebook=tracking&n=64&report_loss=0.1"
    assert setting(link, rank=4, step=0.3, restart=4).link.remembers
    for open_values in ({"rank": 4}, {"rank": "auto"}):
        with pytest.raises(InputError, match=r"takes about \d+ s of one core, and the limit is 20"):
            setting(link, **open_values)
