"""A speed that changes, with a period that is fixed, told the speed, or left to infer it."""

import numpy as np
import pytest
from scipy import integrate

from limfb_core import InputError, design, draw_channels, simulate, sweep
from limfb_core.analysis.journey import trip_on_model
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.journey import Journey
from limfb_core.link.receiver.estimation import WienerEstimator
from limfb_core.link.receiver.speed import Probing, SpeedMeter
from limfb_core.simulator.travel import Passage, Timetable
from tests.memory import plain_loop

LTE = (
    "carrier_ghz=2&numerology=lte&bandwidth_mhz=10&nr=2&codebook=lte&pilot_snr_db=20&interval_ms=20"
)
WALK_THEN_DRIVE = "0:2,12:2,12:20,16:20"


def test_the_distance_moved_is_the_integral_of_the_speed():
    journey, samples = (
        Journey((0, 40, 40, 100), (0.1, 0.3, 0.0, 0.2)),
        np.linspace(-20, 130, 150_001),
    )
    moved = integrate.cumulative_trapezoid(journey.doppler_at(samples), samples, initial=0) - 2
    assert journey.moved_by(samples) == pytest.approx(moved, abs=1e-3)


def test_a_timetable_finds_the_reports_that_a_list_of_them_has():
    starts, intervals = np.array([0, 13, 17, 50]), np.array([[5, 4], [40, 3], [7, 30], [2, 9]])
    timetable, samples = Timetable(starts, intervals), np.arange(-9, 80)
    for run in range(2):
        legs = np.maximum(np.searchsorted(starts, range(-20, 80), "right") - 1, 0)
        made = [
            t for t, leg in zip(range(-20, 80), legs, strict=True) if t % intervals[leg, run] == 0
        ]
        latest = timetable.latest(np.column_stack([samples] * 2))[:, run]
        assert list(latest) == [max(t for t in made if t <= sample) for sample in samples]
        assert timetable.reports(80)[run] == sum(t >= 0 for t in made)


@pytest.mark.parametrize("doppler", [3e-3, 3e-2, 0.2])
def test_the_meter_infers_a_walk_and_a_drive_from_pilots_alone(doppler):
    probing, random = Probing((1, 3, 10), 160), np.random.default_rng(0)
    receiver, times = WienerEstimator(0.01), probing.times(np.arange(6))
    meter = SpeedMeter.of(probing, FlatChannel(Antennas(4, 2)), receiver)
    channels = plain_loop.clarke(20, times.max() + 1, 2, 4, doppler, random)[times, :, None]
    inferred = meter.dopplers(meter.reports(receiver.measure(channels, random)))
    assert np.median(inferred) == pytest.approx(doppler, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("mcs", ["shannon", "lte"])
def test_adapting_nearly_reaches_the_oracle_for_few_more_reports(mcs):
    found = simulate(LTE, mcs=mcs, journey=WALK_THEN_DRIVE, precision=0.01)
    fixed, adaptive, oracle = (found["policies"][name] for name in ("fixed", "adaptive", "oracle"))
    for name in ("goodput_mbps", "throughput"):
        assert adaptive[name] >= 0.97 * oracle[name]
    for name in ("reports", "report_rate_bps"):
        assert adaptive[name] <= 1.3 * oracle[name]
    assert fixed["reports"] == 800
    periods = [
        design(LTE, mcs=mcs, speed_kmh=speed, precision=0.01)["recommended"]["interval_ms"]
        for speed in (2, 20)
    ]
    assert oracle["reports"] == pytest.approx(12e3 / periods[0] + 4e3 / periods[1], abs=1)
    bits = fixed["report_rate_bps"] / 50
    assert adaptive["report_rate_bps"] == pytest.approx(adaptive["reports"] * bits / 16 + 12 / 0.16)


@pytest.mark.slow
def test_the_adaptive_policy_follows_its_pilots_and_not_the_true_speed(
    setting, monkeypatch, empty_cache
):
    """The journey says 2 km/h, while the channel under it moves at 20."""
    link, honest = f"{LTE}&mcs=lte&precision=0.02", Passage.on_model
    at_twenty = trip_on_model(setting(link, journey="0:20,3:20"))

    def ten_times_as_fast(link, journey, runs, random):
        return honest(
            link, journey._replace(dopplers=tuple(10 * np.array(journey.dopplers))), runs, random
        )

    monkeypatch.setattr(Passage, "on_model", ten_times_as_fast)
    misled = trip_on_model(setting(link, journey="0:2,3:2"))
    _, adaptive, oracle = misled.reports[0]
    assert adaptive == pytest.approx(at_twenty.reports[0, 1], rel=1e-3)
    assert oracle != at_twenty.reports[0, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {"mcs": "lte", "report_loss": 0.2},
        {"channel": "cdl-c", "subbands": 2, "users": 2, "pilot_snr_db": 30},
        {"taps": 3, "pilot_interval_ms": 5, "spectrum": "flat"},
    ],
    ids=str,
)
def test_a_fixed_period_gives_the_mean_of_evaluate_over_the_speeds(values):
    found = simulate(LTE, journey="0:2,8:14", precision=0.015, **values)
    speeds = {"speed_kmh": np.arange(2.5, 14)}
    by_speed = sweep(LTE, x=speeds, y="throughput,goodput_mbps", **values).columns
    for name in ("throughput", "goodput_mbps"):
        error = np.hypot(found.standard_errors[name], by_speed[f"{name}_se"][0])
        fixed = found["policies"]["fixed"][name]
        assert fixed == pytest.approx(np.mean(by_speed[name]), abs=4 * error)


@pytest.mark.slow
def test_a_recording_whose_speed_changes_is_named_and_gets_two_policies():
    link = "codebook=lte&numerology=lte&mcs=lte&rate_hz=1000&interval_ms=40"
    changing, steady = (
        simulate(link, trace=draw_channels(link, nr=2, journey=journey, drops=1, samples=16_000))
        for journey in ("0:1,8:1,8:5,16:5", "0:2,16:2")
    )
    assert "The speed changes within this recording" in " ".join(changing.warnings)
    fixed, adaptive = changing["policies"].values()
    assert list(changing["policies"]) == ["fixed", "adaptive"]
    assert fixed["throughput"] == pytest.approx(changing["throughput"], rel=0.01)
    assert adaptive["goodput_mbps"] > 1.03 * fixed["goodput_mbps"]
    assert steady["policies"] is None
    assert "speed changes" not in " ".join(steady.warnings)


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("journey=3,30", "'3' is no time and speed"),
        ("journey=1:3,2:3", "must begin at 0"),
        ("journey=0:3,5:3,4:30", "must not go back"),
        ("journey=0:3", "a second point"),
        ("journey=0:3,5:fast", "a speed is a number from 0 to 1000, and 'fast' is not"),
        ("journey=0:3,86400:3", "a time is a number from 0 to 600"),
        ("journey=0:3,0.01:3", "must last at least"),
        ("journey=0:3,600:3&channel=tdl-a30&nt=32", r"keep it under \d+ s"),
        ("journey=0:3,5:900&rate_hz=1000", "must stay under"),
        ("journey=0:3,5:3&trigger_bps_hz=0.5", "cannot have a trigger"),
    ],
)
def test_a_journey_that_cannot_be_run_is_refused_before_anything_is_drawn(
    link, words, forbid_drawing
):
    forbid_drawing()
    with pytest.raises(InputError, match=words):
        simulate(link)
