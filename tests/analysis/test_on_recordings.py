"""A recording in evaluate, design and sweep, against plain loops, models and the simulator."""

import pickle
from concurrent.futures import Future

import numpy as np
import pytest

from limfb_core import InputError, design, evaluate, simulate, sweep, upload_series
from tests.analysis.plain_loop import PlainLoop
from tests.brute_force import apart
from tests.recordings import clarke, wideband

LINK = "codebook=lte"


@pytest.fixture(scope="module")
def drops():
    """300 drops of 60 samples, on 4 Tx × 2 Rx at an arbitrary scale."""
    return 1e-3 * clarke(60, 300, 2, 4, doppler=0.03).swapaxes(0, 1)


@pytest.fixture(scope="module")
def trace(drops):
    return upload_series(drops, axes="drop,time,rx,tx")


@pytest.mark.parametrize(("k", "d"), [(1, 0), (1, 5), (7, 2), (20, 31), (1, 59)])
def test_the_throughput_is_the_plain_loop_over_all_pairs(drops, trace, k, d):
    loop, ages = PlainLoop.of(drops, LINK, trace), range(d, d + k)
    found = evaluate(LINK, trace=trace, k=k, d=d)
    assert found["throughput"] == pytest.approx(loop.throughput(ages), abs=1e-4)
    assert found["gain_exact"] == pytest.approx(loop.gain(ages), abs=1e-4)
    # An error from 16 batches is itself uncertain by 18%.
    spread = loop.error_of(PlainLoop.throughput, ages)
    assert found.standard_errors["throughput"] == pytest.approx(spread, rel=0.55)
    assert any("scaled to unit mean power" in warning for warning in found.warnings)


def test_the_error_of_a_few_drops_is_their_own_spread(drops):
    few = drops[:5] * np.array([1, 3, 1, 0.5, 2])[:, None, None, None]
    trace = upload_series(few, axes="drop,time,rx,tx")
    loop, found = PlainLoop.of(few, LINK, trace), evaluate(LINK, trace=trace, k=1, d=3)
    errors = found.standard_errors
    assert errors["throughput"] == pytest.approx(loop.error_of(PlainLoop.throughput, [3]), rel=1e-3)
    # The gain is a ratio, whose jackknife also sees the second order.
    assert errors["gain_exact"] == pytest.approx(loop.error_of(PlainLoop.gain, [3]), rel=1e-2)


@pytest.mark.parametrize("join", ["gap", "pause"])
def test_no_pair_spans_a_gap_or_a_pause(drops, join, tmp_path):
    some, file = drops[:40], tmp_path / "joined.npz"
    if join == "gap":
        np.savez(file, H=np.concatenate([some, 0 * some[:, :1]], axis=1).reshape(-1, 2, 4))
    else:
        times = np.add.outer(np.arange(40), np.arange(60) / 1e3).ravel()
        np.savez(file, H=some.reshape(-1, 2, 4), t=times)
    trace = upload_series(file)
    expected = PlainLoop.of(some, LINK, trace).throughput([30])
    assert evaluate(LINK, trace=trace, k=1, d=30)["throughput"] == pytest.approx(expected, abs=1e-4)


def test_design_agrees_with_the_model_and_with_the_simulator(trace):
    asked = f"{LINK}&d=2&outage=none&gain=0.7"
    recorded, modelled = design(asked, trace=trace), design(asked, nr=2, fdt=0.03)
    assert abs(recorded["recommended"]["k"] - modelled["recommended"]["k"]) <= 1
    at = {"trace": trace, "k": recorded["recommended"]["k"], "d": 2}
    assert abs(apart(evaluate(LINK, **at), simulate(LINK, **at), "gain_exact", "gain")) < 3


@pytest.mark.parametrize(
    "link",
    [
        "codebook=lte&mcs=lte&rank=auto",
        "codebook=wifi&pilot_snr_db=3",
        "codebook=lte&users=2",
        "codebook=lte&predictor=fitted&history=3",
    ],
)
@pytest.mark.slow
def test_each_part_of_a_link_gives_on_data_what_it_gives_on_the_model(trace, link):
    link += "&k=4&d=2"
    recorded, replayed = evaluate(link, trace=trace), simulate(link, trace=trace)
    modelled = evaluate(link, nr=2, fdt=0.03)
    for name in ("throughput", "goodput", "sgcs"):
        assert abs(apart(recorded, modelled, name)) < 4, name
        assert abs(apart(recorded, replayed, name)) < 4, name


def test_users_come_from_their_own_axis(drops):
    twins = np.stack([drops[:32], drops[:32], drops[32:64]], axis=1)
    alike, unlike = (
        evaluate(
            "codebook=ideal&users=2&k=1&d=0",
            trace=upload_series(users, axes="drop,user,time,rx,tx"),
        )
        for users in (twins[:, :2], twins[:, 1:])
    )
    # Two users on one channel get one beam, so that each has an SINR under 1.
    assert alike["throughput"] < 2 < 4 < unlike["throughput"]
    with pytest.raises(InputError, match="users must be at most 1"):
        evaluate(users=2, trace=drops[0])


@pytest.mark.parametrize(
    "report",
    [
        "codebook=nr-etype2&subbands=3",
        "codebook=nr-type1&mcs=nr-64qam",
        "codebook=nr-type1&pmi=subband&subbands=4&rank=2&mcs=nr-64qam",
    ],
)
def test_a_wideband_series_gives_what_the_simulator_does(report):
    trace = upload_series(wideband(1500, 6, 2, 4), axes="time,subcarrier=all,rx,tx")
    found, replayed = (ask(report, trace=trace, k=5, d=3) for ask in (evaluate, simulate))
    assert found["throughput_no_delay"] == pytest.approx(replayed["throughput_no_delay"], abs=2e-3)
    assert max(abs(apart(found, replayed, name)) for name in ("throughput", "goodput")) < 1


def test_playback_is_the_same_path_at_another_speed(drops, trace):
    rows = sweep(LINK, trace=trace, k=1, d=3, x="playback:1,2,30", y="throughput")["rows"]
    expected = [PlainLoop.of(drops, LINK, trace).throughput([age]) for age in (3, 6)]
    assert [row["throughput"] for row in rows[:2]] == pytest.approx(expected, abs=1e-4)
    assert "longest age" in rows[2]["gap"]
    at = {"trace": trace, "k": 2, "d": 1, "playback": 2}
    assert abs(apart(evaluate(LINK, **at), simulate(LINK, **at), "throughput")) < 2


@pytest.mark.parametrize(("k", "last_delay"), [(1, 111), (5, 79)])
def test_a_predictor_at_the_very_end_of_a_slowed_recording(trace, k, last_delay):
    """At half speed its oldest pilot and its last use both fall between two recorded samples."""
    link = f"{LINK}&predictor=fitted&pilot_snr_db=30&playback=0.5&k={k}"
    last, earlier = (evaluate(link, trace=trace, d=d) for d in (last_delay, last_delay - 1))
    assert abs(apart(last, earlier, "throughput")) < 3


@pytest.mark.parametrize("link", [LINK, f"{LINK}&mcs=lte&users=2"])
def test_an_age_beyond_the_recording_gives_no_figure(trace, link):
    found = evaluate(link, trace=trace, k=31, d=30)
    assert found["throughput"] is found["gain_exact"] is found["goodput"] is found["sgcs"] is None
    assert found["throughput_no_delay"] > 0
    assert any("longest age that the recording supports is " in text for text in found.warnings)
    for ask in (design, simulate):
        with pytest.raises(InputError, match="longest age that the recording supports"):
            ask(link, trace=trace, d=60)


def test_design_says_when_the_longest_period_is_still_good_enough(trace):
    cell = "codebook=lte&numerology=lte&mcs=lte&rate_hz=1000&delay_ms=4&tolerance=0.6"
    found = design(cell, trace=trace)
    assert [row["period_ms"] for row in found["periods"]] == [2, 5, 10, 20, 32, 40]
    assert found["recommended"]["interval_ms"] == 40
    assert any("40 ms, is still good enough" in warning for warning in found.warnings)
    assert design(LINK, trace=trace, d=2, gain=0.01)["recommended"]["k"] == 58


def test_a_sweep_puts_the_model_beside_the_recording_even_on_another_machine(trace, monkeypatch):
    class Elsewhere:
        def submit(self, function, *arguments):
            with monkeypatch.context() as there:
                there.setenv("LIMFB_DATA_DIR", "/nonexistent")
                (done := Future()).set_result(function(*pickle.loads(pickle.dumps(arguments))))
            return done

    cases = {"Recording": {}, "Model": {"trace": "", "nr": 2, "fdt": 0.03}}
    found = sweep(
        LINK, trace=trace, k=1, x="d:2,8", y="gain_exact", case=cases, executor=Elsewhere()
    )
    gains = np.reshape([row["gain_exact"] for row in found["rows"]], (2, 2))
    errors = np.reshape([row["gain_exact"] for row in found.standard_errors["rows"]], (2, 2))
    assert (np.abs(gains[0] - gains[1]) < 4 * np.hypot(*errors)).all()
