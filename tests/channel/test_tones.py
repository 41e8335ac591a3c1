import numpy as np
import pytest
from scipy import special

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.flat import FlatChannel, mixer
from limfb_core.link.channel.spectra import SPECTRA
from tests.brute_force import assert_mean

# Slow and fast by the direct product, then two by the transform.
CASES = [(1e-6, 1000), (1e-2, 300), (0.5, 40), (0.3, 1000), (1e-3, 60_000)]


def draw(antennas, doppler, length, episodes):
    positions = doppler * np.arange(length)
    return (
        FlatChannel(antennas)
        .draw(np.random.default_rng(1), episodes, positions)
        .channels()[:, :, 0]
    )


@pytest.mark.parametrize(("doppler", "length"), CASES)
def test_the_covariance_is_exactly_j0(doppler, length, monkeypatch):
    tones = []  # Each column is made to sound one tone alone.

    def one_each(_, count, columns):
        tones.append(count)
        return np.eye(count, columns, dtype=np.complex64)

    monkeypatch.setattr("limfb_core.link.channel.flat.white_noise", one_each)
    monkeypatch.setattr("limfb_core.link.channel.flat._GRID_ENTRIES", 2**40)
    series = mixer(SPECTRA["clarke"], doppler, length)
    series(None, 1)
    responses = series(None, tones[0]).astype(complex)
    for anchor in (0, length // 3, length - 1):
        expected = special.j0(2 * np.pi * doppler * (np.arange(length) - anchor))
        assert np.abs(responses @ responses[anchor].conj() - expected).max() < 1e-4


@pytest.mark.parametrize(("doppler", "length"), CASES[:4])
def test_drawn_series_have_unit_power_and_follow_j0(doppler, length):
    series = draw(Antennas(2, 2), doppler, length, 1000).reshape(length, -1).T
    lags = np.arange(0, length, length // 20)
    assert_mean(np.abs(series[:, lags]) ** 2, 1)
    assert_mean(series[:, lags] * series[:, :1].conj(), special.j0(2 * np.pi * doppler * lags))


@pytest.mark.parametrize(("doppler", "length"), [(1e-5, 20), (1e-2, 20), (0.3, 1000)])
def test_the_doppler_spread_is_the_one_asked_for(doppler, length):
    series = draw(Antennas(2, 2), doppler, length, 500).reshape(length, -1)
    step_power = np.mean(np.abs(np.diff(series, axis=0)) ** 2, axis=0, dtype=float)
    assert_mean(step_power / (2 - 2 * special.j0(2 * np.pi * doppler)), 1)


@pytest.mark.parametrize(("doppler", "length"), [(1e-2, 100), (0.3, 1000)])
def test_the_two_parts_are_alike_independent_and_gaussian_from_the_start(doppler, length):
    # Swapping a sine and a cosine shows as unequal parts, or as a start unlike the rest.
    series = draw(Antennas(2, 2), doppler, length, 1000).reshape(length, -1).T
    shown = series[:, [0, 1, 7, 25, -1]]
    assert_mean(shown.real**2, 0.5)
    assert_mean(shown.imag**2, 0.5)
    assert_mean(shown.real[:, :, None] * shown.imag[:, None, :], 0)
    assert_mean(np.abs(shown) ** 4, 2)


@pytest.mark.parametrize(
    ("nt", "nr", "tx", "rx"), [(4, 2, 0, 0), (2, 3, 0.3, 0.9), (3, 2, 0.9, 0), (16, 1, 0.99, 0)]
)
@pytest.mark.parametrize("length", [3, 20], ids=["jointly", "as tones"])
def test_unequal_arrays_have_the_3gpp_correlation(nt, nr, tx, rx, length):
    channels = draw(Antennas(nt, nr, tx, rx), 1e-2, length, 4000)
    assert channels.shape == (length, 4000, nr, nt)
    sides = [
        a ** np.subtract.outer(*[np.linspace(0, 1, n)] * 2) ** 2 for n, a in ((nr, rx), (nt, tx))
    ]
    entries = channels[2].reshape(4000, -1)
    assert_mean(entries[:, :, None] * entries[:, None, :].conj(), np.kron(*sides))


def test_scattered_samples_follow_j0():
    random, samples = np.random.default_rng(2), np.array([-40, 0, 1, 2, 38, 61, 10**6])
    drops = FlatChannel(Antennas(4, 2)).draw(random, 500, 1e-2 * samples)
    series = drops.channels().reshape(7, -1).T
    expected = special.j0(2 * np.pi * 1e-2 * (samples[:, None] - samples))
    assert_mean(series[:, :, None] * series[:, None, :].conj(), expected)


@pytest.mark.parametrize("span", [3, 4000])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_a_path_that_is_read_anywhere_has_its_spectrums_correlation(spectrum, span):
    random, lags = np.random.default_rng(0), np.array([0, 0.01, 0.07, 0.3, 0.9, 2.5])
    channel, products = FlatChannel(Antennas(4, 2), spectrum), []
    for start in random.uniform(0, span - lags[-1], 40):
        read = channel.paths(random, 50, span)
        first, later = (read(start + each).channels() for each in (lags[:1], lags))
        products.append(np.mean(later * first.conj(), axis=(1, 2, 3, 4)).real)
    errors = np.std(products, axis=0, ddof=1) / np.sqrt(len(products))
    gaps = np.mean(products, axis=0) - SPECTRA[spectrum].correlation(lags)
    assert np.all(np.abs(gaps) < 4 * errors)
