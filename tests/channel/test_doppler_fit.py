import numpy as np
import pytest
from scipy import signal

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.doppler_fit import Verdict, fit_doppler
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.numerics.arrays import white_noise


def clarke(doppler, length, antennas=None):
    channel = FlatChannel(antennas or Antennas(2, 2))
    drops = channel.draw(np.random.default_rng(4), 1, doppler * np.arange(length))
    return drops.channels()[:, 0, 0].astype(complex)


def noise(length):
    return white_noise(np.random.default_rng(5), length, 2, 2).astype(complex)


def assert_recovers(channels, doppler):
    verdict, (value, error) = fit_doppler(channels)
    assert verdict == Verdict.FITS
    assert abs(value - doppler) < 4 * error < 0.2 * doppler


@pytest.mark.parametrize(
    ("doppler", "length", "antennas"),
    [
        (1e-3, 100_000, Antennas(2, 1)),
        (0.02, 4000, Antennas(4, 2, 0.3, 0.9)),
        (0.2, 2000, Antennas(2, 2)),
    ],
)
def test_the_doppler_of_a_clarke_series(doppler, length, antennas):
    assert_recovers(clarke(doppler, length, antennas), doppler)


def test_estimation_noise_does_not_bias_it():
    assert_recovers(clarke(0.01, 20_000) + 0.3 * noise(20_000), 0.01)


def test_phase_jumps_between_receive_antennas_and_scale_do_not_matter():
    channels = clarke(0.01, 5000)
    jumps = np.exp(2j * np.pi * np.random.default_rng(0).random((5000, 2, 1)))
    for scale in (1e-95, 1e95):
        jumped = fit_doppler(scale * jumps * channels)
        assert jumped.doppler == pytest.approx(fit_doppler(channels).doppler, rel=1e-3)


@pytest.mark.parametrize(
    ("make", "verdict"),
    [
        (lambda: clarke(0.1, 50), Verdict.TOO_SHORT),
        (lambda: clarke(1e-3, 2000), Verdict.TOO_SHORT),
        (lambda: 3 + clarke(0.01, 5000), Verdict.STEADY),
        (lambda: np.ones((500, 2, 2), complex), Verdict.STEADY),
        (lambda: noise(5000), Verdict.TOO_FAST),
        (lambda: signal.lfilter([1], [1, -0.98], noise(20_000), axis=0), Verdict.OTHER_SHAPE),
    ],
)
def test_no_doppler_is_given_where_the_model_does_not_fit(make, verdict):
    fit = fit_doppler(make())
    assert fit.verdict == verdict
    assert np.isnan(fit.doppler.value)
