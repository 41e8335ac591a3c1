"""The check after reading: it names what is no channel, mends it, and leaves true ones alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from limfb_core import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.series import read_series, series_from_array
from tests.recordings import clarke, wideband


def doubts(array, axes="time,rx,tx"):
    return series_from_array(array, axes=axes).reading["doubts"]


def mended(array, axes, cause):
    [doubt] = doubts(array, axes)
    assert cause in doubt["text"]
    found = series_from_array(array, axes=doubt["axes"])
    assert found.reading["doubts"] == []
    return found.series.channels


def clustered(receive, transmit, direction):
    """Returns ten rays from about one direction on a linear array, over several fades."""
    sines = np.sin(direction + np.linspace(-0.15, 0.15, 10))
    return clarke(200, receive, 10, doppler=0.03) @ np.exp(
        1j * np.pi * np.outer(sines, range(transmit))
    )


@pytest.mark.parametrize(
    ("receive", "transmit"),
    [(1, 2), (2, 2), (2, 4), (1, 8), pytest.param(4, 32, marks=pytest.mark.slow)],
)
def test_true_channels_raise_no_doubt(receive, transmit):
    for seed in range(8):
        assert doubts(clarke(100, receive, transmit, seed=seed)) == []
    assert doubts(clustered(receive, transmit, 0.5)) == []


def test_padding_and_a_pilot_raise_no_doubt():
    band = wideband(60, 6, 2, 8)
    band[:, 0], band[..., 3:] = 5, 0
    assert doubts(band, "time,subcarrier,rx,tx") == []


@pytest.mark.parametrize(("offset", "scale"), [(0.5, 0.05), (128, 30), (2048, 500), (1, 1)])
@pytest.mark.parametrize(("receive", "transmit"), [(1, 8), (2, 4), (4, 16)])
def test_an_offset_is_named_and_taken_off(offset, scale, receive, transmit):
    channels = scale * clarke(200, receive, transmit, doppler=0.03)
    stored = np.stack([channels.real.T, channels.imag.T]) + offset
    assert_allclose(mended(stored, "part,tx,rx,time", "constant offset"), channels, atol=1e-9)


def test_an_unusual_offset_is_estimated():
    channels = clarke(300, 2, 4, doppler=0.05)
    found = mended(channels + 3 - 1j, "time,rx,tx", "constant offset")
    assert_allclose(found, channels - channels.mean(), atol=1e-9)


@pytest.mark.parametrize("direction", [-0.6, 0.2, 1.0])
@pytest.mark.parametrize(("receive", "transmit"), [(1, 8), (2, 16), (1, 32)])
def test_angle_bins_are_named_and_transformed(receive, transmit, direction):
    channels = clustered(receive, transmit, direction)
    bins = np.fft.fft(channels, norm="ortho").T
    assert_allclose(mended(bins, "tx,rx,time", "angle bins"), channels, atol=1e-9)


@pytest.mark.parametrize("dtype", [float, complex, np.uint8])
def test_amplitudes_alone_are_named(saved, any_format, dtype):
    amplitudes = (1 + 50 * abs(clarke(100, 3, 4))).astype(dtype)
    _, notes, reading = read_series(saved(any_format, H=amplitudes), "")
    assert "amplitudes without their phases" in notes[-1]
    assert reading["doubts"] == [{"text": notes[-1], "label": None, "axes": None}]


def test_amplitudes_of_two_antennas_are_not_mended_into_parts():
    assert doubts(abs(clarke(100, 2, 4)))[0]["axes"] is None


def test_real_values_are_mended_by_an_axis_of_parts():
    channels = clarke(100, 1, 4)
    stored = np.stack([channels.real, channels.imag], -1)[:, 0]
    assert_array_equal(mended(stored, "time,tx,rx", "values are real"), channels)


@pytest.mark.parametrize("degrees", [False, True])
def test_polar_pairs_that_were_read_as_parts_are_mended(degrees):
    channels = clarke(100, 2, 4)
    stored = np.stack([abs(channels), np.angle(channels, deg=degrees)], -1)
    assert_allclose(mended(stored, "time,rx,tx,part", "like phases"), channels)


def test_few_samples_are_named_and_a_longer_axis_is_offered():
    assert "only 6 samples" in doubts(clarke(6, 2, 4))[0]["text"]
    channels = clarke(30, 2, 4)
    assert_array_equal(mended(channels.T, "time,rx,tx", "only 4 samples"), channels)


@pytest.mark.parametrize("shape", [(3000, 1, 1), (1, 1, 500), (200, 1)])
def test_a_single_antenna_is_named(saved, any_format, shape):
    stamps = {} if any_format == "npy" else {"t": np.arange(max(shape))}
    file = saved(any_format, H=clarke(max(shape)).reshape(shape), **stamps)
    with pytest.raises(InputError, match="single transmit antenna"):
        read_series(file, "")


def test_a_single_transmit_antenna_offers_the_swap():
    channels = clarke(50, 4, 1)
    with pytest.raises(AmbiguousFile, match="single transmit antenna") as asked:
        series_from_array(channels, axes="time,rx,tx")
    swapped = series_from_array(channels, axes=asked.value.choices[0][0]).series
    assert_array_equal(swapped.channels, channels.swapaxes(1, 2))


@pytest.mark.parametrize("transmit", [64, 128])
def test_too_many_antennas_offer_the_first_32(transmit):
    channels = clarke(40, 2, transmit)
    with pytest.raises(InputError, match="32 transmit antennas"):
        series_from_array(channels)
    with pytest.raises(AmbiguousFile, match="32 transmit antennas") as asked:
        series_from_array(channels.T, axes="tx,rx,time")
    first = series_from_array(channels.T, axes=asked.value.choices[0][0]).series
    assert_array_equal(first.channels, channels[..., :32])
