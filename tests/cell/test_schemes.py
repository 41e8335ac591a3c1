"""SRS, the beam alone, open loop and the averaged CQI, against brute force and the simulator."""

import math

import numpy as np
import pytest

from limfb_core import evaluate, simulate, upload_series
from limfb_core.analysis import delivery
from limfb_core.analysis.model import Model
from limfb_core.link.csi.sounding import Srs
from limfb_core.numerics.arrays import white_noise
from limfb_core.numerics.uncertainty import summarise
from tests.recordings import clarke

LINK = (
    "channel=cdl-c&panel=4x1&nr=2&rank=2&snr_db=10&bandwidth_mhz=20&numerology=nr-30&"
    "carrier_ghz=3.5&mcs=nr-256qam&interval_ms=10&delay_ms=4&codebook=nr-type1"
)
SRS = {"codebook": "srs", "tdd": "DDDSU"}
# Goodput from a separate brute force, whose errors are at most 0.06. Its SRS removed no noise.
# Each has the latest and then the averaged CQI, at 3, 30 and 120 km/h.
BRUTE_FORCE = {
    "Type I": ({}, [(5.68, 4.50), (3.25, 3.27), (2.67, 3.03)]),
    "beam": ({"pmi": "beam"}, [(5.40, 4.22), (3.19, 3.31), (2.64, 3.09)]),
    "open loop": ({"codebook": "open-loop"}, [(2.59, 1.78), (1.86, 1.76), (1.80, 1.77)]),
    "ideal": ({"codebook": "ideal"}, [(7.11, 6.31), (3.05, 3.09), (2.75, 2.89)]),
    "SRS, 0 dB": (SRS | {"srs_offset_db": 0}, [(6.80, 5.82), (2.95, 3.09), (2.64, 2.91)]),
    "SRS, 10 dB": (SRS | {"srs_offset_db": 10}, [(5.16, 3.86), (2.58, 2.84)]),
}


@pytest.mark.slow
@pytest.mark.usefixtures("few_drops")
@pytest.mark.parametrize("scheme", BRUTE_FORCE)
def test_the_goodput_is_that_of_brute_force(scheme):
    values, by_speed = BRUTE_FORCE[scheme]
    for speed, by_cqi in zip((3, 30, 120), by_speed, strict=False):
        for cqi, expected in zip(("latest", "averaged"), by_cqi, strict=True):
            report = evaluate(LINK, speed_kmh=speed, cqi=cqi, **values)
            allowed = 4 * math.hypot(0.06, report.standard_errors["goodput"]) + 0.01 * expected
            assert report["goodput"] >= expected - allowed, (speed, cqi)
            assert "SRS" in scheme or report["goodput"] <= expected + allowed, (speed, cqi)


SMALL = "nt=4&nr=2&numerology=nr-30&tdd=DDDSU&speed_kmh=6&interval_ms=5&mcs=nr-64qam"
CDL = "channel=cdl-c&subbands=4"


@pytest.mark.slow
@pytest.mark.usefixtures("few_episodes", "few_drops")
@pytest.mark.parametrize(
    "scheme",
    [
        f"codebook=srs&rank=2&{CDL}",
        "codebook=srs&rank=auto&channel=tdl-a30&subbands=4",
        f"codebook=srs&users=2&snr_db=20&{CDL}",
        "codebook=srs&predictor=fitted&snr_db=25",
        f"codebook=nr-type1&pmi=beam&rank=auto&{CDL}",
        f"codebook=open-loop&rank=2&{CDL}",
        f"codebook=nr-type1&cqi=averaged&rank=auto&{CDL}",
    ],
)
def test_the_simulator_confirms_each_scheme(scheme):
    report = simulate(f"{SMALL}&{scheme}")
    errors = report.standard_errors
    for name in ("throughput", "goodput_mbps", "block_error_rate"):
        allowed = 4 * math.hypot(errors[name], errors["predicted"][name])
        assert report[name] == pytest.approx(report["predicted"][name], abs=allowed), name


@pytest.mark.usefixtures("few_drops")
@pytest.mark.parametrize(
    "scheme", ["codebook=srs", "codebook=open-loop", "codebook=nr-type1&pmi=beam&cqi=averaged"]
)
def test_a_recording_of_the_models_channel_gives_the_models_answer(scheme):
    link = f"nt=4&nr=2&numerology=nr-30&tdd=DDDSU&mcs=nr-64qam&interval_ms=5&{scheme}"
    drops = clarke(40, 600, 2, 4, doppler=0.01).swapaxes(0, 1)
    trace = upload_series(drops, axes="drop,time,rx,tx")
    recorded, modelled = evaluate(link, trace=trace, rate_hz=2000), evaluate(link, doppler_hz=20)
    for name in ("throughput", "goodput"):
        allowed = 4 * math.hypot(recorded.standard_errors[name], modelled.standard_errors[name])
        assert recorded[name] == pytest.approx(modelled[name], abs=allowed), name
    assert (recorded["gain_exact"] is None) == (modelled["gain_exact"] is None)


def test_the_srs_filter_removes_noise_from_a_beam_and_leaves_white_scatter_alone():
    random, srs = np.random.default_rng(0), Srs(10, None, 0)
    shape = 1, 200, 8, 2, 16
    beam = white_noise(random, 1, 200, 1, 2, 1) * np.exp(2j * np.pi * 0.17 * np.arange(16))
    for channels, most in ((np.broadcast_to(beam, shape), 0.25), (white_noise(random, *shape), 1)):
        received = (channels + white_noise(random, *shape)).astype(np.complex64)
        before, after = (
            np.mean(abs(each - channels) ** 2) for each in (received, srs.denoised(received, 1))
        )
        assert after <= most * before * (1 + 1e-5)


@pytest.mark.usefixtures("few_drops")
def test_with_an_averaged_cqi_no_step_of_the_waterfall_is_a_gain(setting):
    levels = delivery.levels(Model(setting(f"{SMALL}&codebook=srs&cqi=averaged&rank=2&snr_db=20")))
    steps = [summarise(step) for step in np.diff(list(levels.values()), axis=0)]
    assert all(step.value <= 4 * step.error for step in steps)
