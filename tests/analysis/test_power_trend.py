"""A recording that gets stronger or weaker as it goes must not seem to age differently."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize

from limfb_core import design, evaluate, simulate, sweep, upload_series
from limfb_core.link import budgets
from limfb_core.link.phy.link_adaptation import adaptation_with
from limfb_core.link.phy.rate_models import SHANNON
from tests.analysis.plain_loop import PlainLoop, beam_snrs, drawn_unrelated
from tests.brute_force import apart
from tests.recordings import clarke

LINK = "n=16&k=10&d=10"
WITH_MCS = f"{LINK}&mcs=nr-256qam&rate_hz=1000&bandwidth_mhz=20"
AXES = "drop,time,rx,tx"
RAMPS = pytest.mark.parametrize("ramp_db", [3, -3])


@cache
def level_drops(length=60, count=400):
    return clarke(length, count, 2, 4).swapaxes(0, 1)


def ramped(drops, ramp_db):
    return drops * 10 ** (np.linspace(0, ramp_db, drops.shape[1]) / 20)[:, None, None]


def trace_of(ramp_db, count=400):
    return upload_series(ramped(level_drops()[:count], ramp_db), axes=AXES)


@pytest.mark.slow
@RAMPS
def test_a_ramp_moves_neither_the_gain_nor_the_design(ramp_db):
    level, sloped = trace_of(0), trace_of(ramp_db)
    # The beams are the same, so these may differ only by a small share of their errors.
    before, after = (evaluate(LINK, trace=trace) for trace in (level, sloped))
    for name in ("gain_exact", "sgcs"):
        assert abs(apart(after, before, name)) < 0.25, name
    asked = "n=16&d=2&gain=0.7"
    before, after = (design(asked, trace=trace)["recommended"] for trace in (level, sloped))
    assert after["k"] == before["k"]
    curve = {"x": "d:5,20,50", "y": "gain_exact"}
    before, after = (sweep("n=16&k=10", trace=trace, **curve) for trace in (level, sloped))
    points = zip(before["rows"], after["rows"], before.standard_errors["rows"], strict=True)
    for first, second, error in points:
        assert abs(second["gain_exact"] - first["gain_exact"]) < error["gain_exact"] / 2


@pytest.mark.slow
@RAMPS
@pytest.mark.parametrize(
    "part", ["predictor=fitted&history=3&pilot_interval_ms=3", "report_loss=0.2", "users=2"]
)
def test_a_ramp_does_not_move_the_gain_of_any_link(part, ramp_db):
    link = f"{LINK}&rate_hz=1000&{part}"
    before, after = (evaluate(link, trace=trace_of(each, 160)) for each in (0, ramp_db))
    assert abs(apart(after, before, "gain_exact")) < 1


@pytest.mark.slow
@pytest.mark.parametrize("ramp_db", [0, 3, -3])
@pytest.mark.parametrize("link", [LINK, WITH_MCS, f"{WITH_MCS}&users=2&report_loss=0.1"])
def test_evaluate_and_simulate_tell_one_story(link, ramp_db):
    found, replayed = (ask(link, trace=trace_of(ramp_db)) for ask in (evaluate, simulate))
    assert abs(apart(found, replayed, "gain_exact", "gain")) < 3
    for name in ("throughput", "goodput_mbps", "block_error_rate", "sgcs"):
        assert abs(apart(found, replayed, name)) < 3, name


def test_the_unrelated_rate_is_that_of_the_recordings_own_beams():
    drops = ramped(level_drops()[:64], 10)
    exact = PlainLoop.of(drops, "n=16").unrelated
    misses = drawn_unrelated("n=16", upload_series(drops, axes=AXES)).reshape(exact.shape) - exact
    for half in np.split(misses, 2, axis=1):
        by_batch = half.reshape(16, -1).mean(axis=1)
        assert abs(by_batch.mean()) < 4 * by_batch.std(ddof=1) / np.sqrt(16)


def test_the_gain_and_the_goodput_are_the_plain_loop():
    drops, ages = ramped(level_drops()[:48], 10), range(20, 25)
    trace = upload_series(drops, axes=AXES)
    found, loop = evaluate("n=16&k=5&d=20", trace=trace), PlainLoop.of(drops, "n=16", trace)
    assert found["gain_exact"] == pytest.approx(loop.gain(ages), abs=1e-4)
    assert found["throughput"] == pytest.approx(loop.throughput(ages), abs=1e-4)

    snrs, goodputs = beam_snrs(drops, "n=16"), []
    powers = np.sum(np.abs(drops) ** 2, axis=(2, 3)) / 4 / np.mean(np.abs(drops) ** 2)
    for age in ages:

        def excess(boost, later=powers[:, age:]):
            return np.log1p(10 * boost * later).mean() - np.log1p(10 * powers).mean()

        rates = np.log2(1 + optimize.brentq(excess, 0.1, 10) * snrs)
        reported = rates[:, :-age].argmax(axis=-1, keepdims=True)
        sent = np.maximum(rates[:, :-age].max(axis=-1) - found["backoff"], 0)
        supported = np.take_along_axis(rates[:, age:], reported, axis=-1)[..., 0]
        goodputs.append(sent * (supported >= sent))
    # limfb interpolates between back-offs, which smooths the count of these few blocks.
    error = found.standard_errors["goodput"]
    assert found["goodput"] == pytest.approx(np.mean([*map(np.mean, goodputs)]), abs=error / 5)


@pytest.mark.slow
@pytest.mark.parametrize("ramp_db", [9, -9])
@pytest.mark.parametrize("mcs", ["", "&mcs=nr-256qam"])
def test_the_goodput_is_what_a_report_from_before_the_recording_would_give(mcs, ramp_db):
    """With the 30 samples that came before it, every sample of the recording can be served."""
    whole, ages = ramped(level_drops(90), ramp_db), range(20, 30)
    recorded = whole[:, 30:]
    snrs = beam_snrs(whole, "n=16") * np.mean(np.abs(whole) ** 2) / np.mean(np.abs(recorded) ** 2)
    model, tallies = adaptation_with("nr-256qam") if mcs else SHANNON, []
    for age in ages:
        at_report = snrs[:, 30 - age : -age]
        in_use = np.take_along_axis(snrs[:, 30:], at_report.argmax(axis=-1)[..., None], axis=-1)
        promised, supported = (
            model.quality(each.reshape(1, 1, -1).astype(np.float32))[None]
            for each in (at_report.max(axis=-1), in_use)
        )
        tallies.append(model.tally(promised, supported[..., None, :])[0])
    expected = model.goodput(np.mean(tallies, axis=0)[None], 1, 0.1).goodput[0]
    for ask in (evaluate, simulate):
        found = ask(f"n=16&k=10&d=20{mcs}", trace=upload_series(recorded, axes=AXES))
        assert abs(found["goodput"] - expected) < 3 * found.standard_errors["goodput"], ask


@pytest.mark.slow
@pytest.mark.parametrize("ramp_db", [12, -12])
def test_one_long_series_with_a_trend(ramp_db):
    series = clarke(3000, 1, 2, 4, doppler=0.03).swapaxes(0, 1)
    level, sloped = (upload_series(ramped(series, each)[0]) for each in (0, ramp_db))
    loop = PlainLoop.of(ramped(series, ramp_db), "n=16", sloped)
    found = evaluate("n=16&k=4&d=3", trace=sloped)
    assert found["gain_exact"] == pytest.approx(loop.gain(range(3, 7)), abs=1e-4)
    for timing in ("k=4&d=3", "k=200&d=1200"):
        before, after = (evaluate(f"n=16&{timing}", trace=trace) for trace in (level, sloped))
        assert abs(apart(after, before, "gain_exact")) < 1
        # The trend is no noise either.
        assert after.standard_errors["gain_exact"] < 1.5 * before.standard_errors["gain_exact"]
        replayed = simulate(f"n=16&{timing}", trace=sloped)
        for name in ("gain", "throughput", "goodput"):
            as_found = "gain_exact" if name == "gain" else name
            assert abs(replayed[name] - after[as_found]) < 3 * after.standard_errors[as_found]


@pytest.mark.slow
@pytest.mark.parametrize("ramp_db", [10, -10])
def test_a_file_too_large_to_report_on_every_sample(monkeypatch, ramp_db):
    monkeypatch.setattr(budgets, "recorded_anchors", lambda *_: 2000)
    shadowing = 10 ** np.random.default_rng(0).normal(0, 6 / 20, (400, 1, 1, 1))
    drops = ramped(shadowing * level_drops(), ramp_db)
    found = evaluate(LINK, trace=upload_series(drops, axes=AXES))
    error = found.standard_errors["gain_exact"]
    expected = PlainLoop.of(drops, "n=16").gain(range(10, 20))
    assert abs(found["gain_exact"] - expected) < 4 * error < 0.06


@pytest.mark.slow
def test_the_errors_cover_the_spread_between_recordings():
    count, names, found = 24, ("gain_exact", "throughput", "goodput"), []
    for seed in range(count):
        drops = ramped(clarke(20, 64, 2, 4, doppler=0.03, seed=seed).swapaxes(0, 1), 6)
        found.append(evaluate("n=16&k=3&d=4", trace=upload_series(drops, axes=AXES), seed=seed))
    spreads = np.std([[each[name] for name in names] for each in found], axis=0, ddof=1)
    errors = [[each.standard_errors[name] for name in names] for each in found]
    ratios = spreads / np.sqrt(np.mean(np.square(errors), axis=0))
    slack = 3 / np.sqrt(2 * (count - 1))  # Three standard errors of a spread.
    assert ratios[0] > 1 - slack
    assert np.all(ratios < 1 + slack)
