"""The Doppler that is matched to a recording, against the one that it was drawn with."""

import numpy as np
import pytest

from limfb_core import evaluate, upload_series
from limfb_core.analysis.matching import matching_doppler
from limfb_core.link.channel.recording import EXAMPLE_DOPPLER_HZ, EXAMPLE_RATE_HZ, example_series
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.table import SLOWEST
from tests.brute_force import apart
from tests.recordings import clarke

pytestmark = pytest.mark.slow


def trace_of(drops):
    """Uploads drops that have the axes (time, drop, Nr, Nt)."""
    return upload_series(drops, axes="time,drop,rx,tx")


def matched(trace, link=""):
    return matching_doppler(resolve(read_values(pairs_in(f"trace={trace}&{link}"))))


def test_the_tutorials_drops_have_10_hz():
    times = np.arange(200) * 0.5e-3
    headings, phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 200, 1, 2, 8, 20))
    rays = np.exp(1j * (2 * np.pi * 10 * times[:, None, None, None] * np.cos(headings) + phases))
    trace = trace_of(rays.sum(axis=-1).swapaxes(0, 1))
    assert 2000 * matched(trace, "codebook=nr-type1") == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("link", ["", "codebook=lte&rank=2"])
def test_the_example_series_has_its_doppler(link):
    found = matched(upload_series(example_series().channels), link)
    assert found * EXAMPLE_RATE_HZ == pytest.approx(EXAMPLE_DOPPLER_HZ, rel=0.03)


@pytest.mark.parametrize(
    ("doppler", "shape", "link"),
    [
        (0.015, (16, 4000, 2, 4), "n=64"),
        (0.005, (8, 8000, 2, 4), "n=16"),  # These drops end long before the gain has halved.
        (0.06, (12, 4000, 1, 2), "n=4&snr_db=0"),
        (0.06, (12, 300, 2, 8), "codebook=nr-etype2"),
        (0.12, (10, 400, 4, 4), "codebook=wifi"),
        (0.25, (8, 1000, 2, 4), "users=2"),
    ],
)
def test_clarkes_drops_have_their_doppler(doppler, shape, link):
    found = matched(trace_of(clarke(*shape, doppler=doppler)), link)
    assert found == pytest.approx(doppler, rel=0.03)


def test_only_the_playback_changes_the_match():
    trace = trace_of(clarke(30, 100, 2, 4, doppler=0.03))
    plain = matched(trace)
    assert matched(trace, "playback=2.5") == pytest.approx(2.5 * plain)
    assert matched(trace, "k=2&d=1&predictor=fitted&pilot_snr_db=0&report_loss=0.1") == plain


def test_another_spectrum_is_matched_where_half_the_gain_is_lost():
    noise = np.random.default_rng(0).normal(size=(30, 400, 2, 4, 2)) @ [1, 1j]
    for time in range(1, len(noise)):
        noise[time] = 0.97 * noise[time - 1] + np.sqrt(1 - 0.97**2) * noise[time]
    trace = trace_of(noise)
    gains = np.array([evaluate(trace=trace, k=1, d=delay)["gain_exact"] for delay in range(30)])
    at_half = {"k": 1, "d": int(np.abs(gains - 0.5).argmin())}
    recorded, modelled = (
        evaluate(**at_half, **channel)
        for channel in ({"trace": trace}, {"nr": 2, "fdt": matched(trace)})
    )
    assert abs(apart(recorded, modelled, "gain_exact")) < 1


def test_a_recording_that_never_fades_is_matched_with_a_standstill():
    still = clarke(20, 50, 2, 4, doppler=0)
    assert matched(trace_of(still)) < 1e-4
    assert matched(upload_series(still[:, 0], axes="time,rx,tx")) == SLOWEST


def test_unrelated_samples_are_matched_near_the_first_null():
    noise = np.random.default_rng(0).normal(size=(10, 400, 2, 4, 2)) @ [1, 1j]
    assert 0.3 < matched(trace_of(noise)) <= 0.383
