"""A recording's sample rate is its clock and nothing else, and its defaults follow its fading."""

import numpy as np
import pytest

from limfb_core import evaluate, simulate, upload_series
from limfb_core.link.channel.doppler_fit import HALF_LAG
from limfb_core.link.channel.fading import half_life
from limfb_core.link.channel.padding import Padding
from limfb_core.link.channel.series import ChannelSeries
from pages.shared.state import read_state
from tests.recordings import clarke

pytestmark = pytest.mark.usefixtures("tiny_samples")

LINK = "codebook=lte&interval_ms=4&delay_ms=2"


@pytest.fixture(scope="module")
def channels():
    """1.5 s at 2 kHz, with a Doppler of 10 Hz."""
    return clarke(3000, 2, 4, doppler=0.005)


@pytest.fixture(scope="module")
def stamped(channels, tmp_path_factory):
    path = tmp_path_factory.mktemp("stamped") / "walk.npz"
    np.savez(path, H=channels, t=np.arange(len(channels)) / 2000)
    return upload_series(path)


@pytest.mark.parametrize("ask", [evaluate, simulate])
def test_a_typed_rate_gives_what_the_same_stamps_do(ask, channels, stamped):
    expected = ask(LINK, trace=stamped)["goodput_mbps"]
    assert ask(LINK, trace=channels, rate_hz=2000)["goodput_mbps"] == pytest.approx(expected)
    assert ask(LINK, trace=stamped, rate_hz=50)["goodput_mbps"] == expected


@pytest.mark.parametrize("other", [None, "stamped"])
def test_a_typed_rate_does_not_outlive_its_recording(channels, stamped, other):
    query = f"{LINK}&trace={upload_series(channels)}&rate_hz=2000"
    state = read_state("evaluate", query, {"trace": other and stamped})
    assert "rate_hz" not in state.setting.given
    assert state.setting.period_ms(state.setting.parameters.k) == pytest.approx(4)


@pytest.mark.parametrize("band", ["", "&mcs=lte", "&bandwidth_mhz=5", "&channel=cdl-a"])
def test_the_model_beside_a_recording_has_its_band(stamped, band, setting):
    query = f"{LINK}&trace={stamped}&x=snr_db:0,9{band}"
    recorded, model = read_state("sweep", query, {"beside_model": "yes"}).sweep.lines
    assert setting(**model.given).bandwidth_hz == setting(**recorded.given).bandwidth_hz


@pytest.mark.parametrize(("doppler", "antennas"), [(0.01, (1, 2)), (0.03, (2, 4)), (0.02, (2, 8))])
def test_the_half_life_is_roughly_clarkes(doppler, antennas):
    """Unit norm makes the beams of a small array decorrelate up to a quarter sooner than HᴴH."""
    drops = clarke(40, 60, *antennas, doppler=doppler).swapaxes(0, 1)
    series = ChannelSeries(drops.reshape(-1, *antennas), drops=60)
    assert half_life(series, Padding.of(series)) == pytest.approx(HALF_LAG / doppler, rel=0.25)


def test_the_default_timing_keeps_about_what_the_papers_does_on_every_page(stamped):
    evaluated, simulated = (ask(codebook="lte", trace=stamped) for ask in (evaluate, simulate))
    assert evaluated["gain_exact"] == pytest.approx(
        evaluate(codebook="lte")["gain_exact"], abs=0.06
    )
    assert "The recording fades too fast for the usual interval" in " ".join(evaluated.warnings)
    assert all(evaluated.parameters[name] == simulated.parameters[name] for name in "kd")


def test_a_slow_recording_keeps_the_papers_timing():
    found = evaluate(codebook="lte", trace=clarke(4000, 2, 4, doppler=1e-4)).parameters
    assert (found["k"], found["d"]) == (333, 431)
