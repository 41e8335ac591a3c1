import io

import numpy as np
import pytest
import scipy.io

from limfb_core.errors import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import read_codebook
from limfb_core.io.readers.series import read_series, series_from_array, series_npz
from limfb_core.link.channel.series import ChannelSeries


def test_every_format_loads_time_first(saved, any_format, gaussian):
    series, notes, _ = read_series(saved(any_format, G=gaussian(50, 2, 4)), "renamed")
    np.testing.assert_array_equal(series.channels, gaussian(50, 2, 4))
    assert (series.length, *series.channels.shape[1:]) == (50, 2, 4)
    assert series.times is None
    assert notes == ("The shape 50×2×4 was read as (time 50, rx 2, tx 4).",)


def test_h_and_t_load_beside_other_variables(saved, named_format, gaussian):
    times = np.arange(50) / 10
    file = saved(named_format, H_sub=gaussian(50, 3, 2, 4), t=times, H=gaussian(50, 2, 4))
    series, notes, _ = read_series(file, "")
    assert series.digest == ChannelSeries(gaussian(50, 2, 4), times).digest
    assert "also holds 'H_sub'" in notes[0]
    picked, _, _ = read_series(file, "", variable="H_sub", axes="subcarriers, subcarrier = 2")
    np.testing.assert_array_equal(picked.channels, gaussian(50, 3, 2, 4)[:, 2])


def test_two_likely_variables_are_asked_about(saved, gaussian):
    with pytest.raises(AmbiguousFile) as asked:
        read_series(saved("npz", H=gaussian(50, 2, 2), H_est=gaussian(50, 2, 2)), "")
    assert (asked.value.option, list(dict(asked.value.choices))) == ("variable", ["H", "H_est"])


@pytest.mark.parametrize(
    ("axes", "shape", "expected"),
    [
        ("rx,tx,time", (2, 4, 40), lambda a: a.transpose(2, 0, 1)),
        ("time,tx", (40, 4), lambda a: a[:, None]),
        ("subcarriers", (40, 3, 2, 4), lambda a: a[:, 0]),
        ("sionna", (2, 1, 2, 3, 4, 40, 5), lambda a: a[0, 0, :, 0, :, :, 0].transpose(2, 0, 1)),
        ("sionna-cir", (1, 1, 2, 1, 4, 5, 40), lambda a: np.einsum("abrctpn->nrt", a)),
        ("quadriga", (2, 4, 5, 40), lambda a: np.einsum("rtpn->nrt", a)),
        ("quadriga-fr", (2, 4, 5, 40), lambda a: a[:, :, 0].transpose(2, 0, 1)),
        ("matlab", (40, 5, 4, 2), lambda a: np.einsum("nptr->nrt", a)),
        ("deepmimo", (3, 2, 4, 5, 40), lambda a: a[0, :, :, 0].transpose(2, 0, 1)),
    ],
)
def test_other_layouts_are_offered_and_load(saved, gaussian, axes, shape, expected):
    file = saved("mat7.3", G=gaussian(*shape))
    with pytest.raises(AmbiguousFile, match="×".join(map(str, shape))) as asked:
        read_series(file, "")
    assert asked.value.option == "axes"
    answers = {value: read_series(file, "", axes=value)[0] for value, _ in asked.value.choices}
    np.testing.assert_allclose(answers[axes].channels, expected(gaussian(*shape)), atol=1e-12)


def test_reductions_are_noted_and_can_be_picked(gaussian):
    array = gaussian(40, 3, 5, 2, 4)
    series, notes, _ = series_from_array(array, axes="time,path,user=4,rx,tx")
    np.testing.assert_allclose(series.channels, array[:, :, 4].sum(axis=1))
    assert "Only user 4 of 0 to 4" in notes[1]
    assert "3 paths were summed" in notes[2]
    series, _, _ = series_from_array(array, axes="time,path=1,user,rx,tx")
    np.testing.assert_array_equal(series.channels, array[:, 1, 0])


def test_trailing_axes_that_matlab_dropped_come_back(gaussian):
    series, _, _ = series_from_array(gaussian(40, 5, 4), axes="MATLAB")
    np.testing.assert_allclose(series.channels, gaussian(40, 5, 4).sum(axis=1, keepdims=True))


def test_an_axis_of_real_and_imaginary_parts(gaussian):
    parts = gaussian(40, 2, 4)[..., None].view(float)
    with pytest.raises(AmbiguousFile, match="'time,rx,tx,part'"):
        series_from_array(parts)
    series, _, _ = series_from_array(parts, axes="time,rx,tx,part")
    np.testing.assert_array_equal(series.channels, gaussian(40, 2, 4))


def test_time_stamps_settle_a_short_series(gaussian):
    with pytest.raises(AmbiguousFile):
        series_from_array(gaussian(5, 2, 4))
    assert series_from_array(gaussian(5, 2, 4), range(5))[0].length == 5


@pytest.mark.parametrize("length", [2, 4, 100])
@pytest.mark.parametrize("timed", [False, True])
def test_the_download_loads_again(gaussian, length, timed):
    series = ChannelSeries(gaussian(length, 4, 4), np.arange(length) if timed else None)
    assert read_series(io.BytesIO(series_npz(series)), "")[0].digest == series.digest


def test_a_series_is_frozen_and_its_digest_covers_shape_and_times(gaussian):
    array = gaussian(4, 2, 2)
    series = ChannelSeries(array)
    others = [ChannelSeries(array.reshape(4, 1, 4)), ChannelSeries(array, np.arange(4))]
    assert len({each.digest for each in [series, *others]}) == 3
    array[0] = 0
    assert series.channels.all()
    assert not series.channels.flags.writeable


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (np.zeros((40, 2, 2)), {}, "zero throughout"),
        (np.full((40, 2, 2), np.nan), {}, "Sample 1 .* NaN"),
        (np.full((40, 2, 2), 1e200), {}, "largest value"),
        (np.full((40, 2, 2, 2), 1e308), {"axes": "matlab"}, "infinite"),
        (np.ones((100, 17, 2)), {}, "1 to 16 receive antennas"),
        (np.ones((200, 2, 33)), {}, "2 to 32 transmit antennas"),
        (np.ones((1, 2, 2)), {"axes": "default"}, "at least 2 samples"),
        (np.ones((2,) * 11), {}, "No layout is found"),
        (np.ones((40, 2, 2)), {"axes": "time,tx"}, "has 3 axes, but axes names 2"),
        (np.ones((40, 2, 2)), {"axes": "time,path,path,tx"}, "no axis twice"),
        (np.ones((40, 2, 2)), {"axes": "<b>"}, "'<b>' is neither a layout"),
        (np.ones((40, 2, 2)), {"axes": "default,user=1"}, "has no user"),
        (np.ones((40, 2, 2, 2)), {"axes": "matlab,path=2"}, "a path from 0 to 1, not 2"),
        (np.ones((40, 2, 2, 2)), {"axes": "matlab,path=-1"}, "whole number"),
        (np.ones((40, 2, 2)), {"times": range(39)}, "time 40.* has 39 time stamps"),
        (np.ones((40, 2, 2)), {"times": range(40, 0, -1)}, "backwards at sample 2"),
        (np.ones((40, 2, 2)), {"times": np.ones(40)}, "all the same"),
        (np.ones((40, 2, 2)), {"times": np.full(40, np.nan)}, "NaN"),
        (np.ones((40, 2, 2)), {"times": np.arange(40) * 1j}, "real numbers"),
    ],
)
def test_refusals_name_the_cause(array, options, cause):
    with pytest.raises(InputError, match=cause):
        series_from_array(array, **options)


@pytest.mark.parametrize(
    ("name", "length", "changes", "states", "throughputs"),
    [
        ("intel5300_walk_2x2", 793, 0, 1, (5.1663, 5.1663)),
        ("atheros_home_2x2", 1048, 519, 7, (5.0267, 4.2696)),
    ],
)
def test_public_measurements(public_data, name, length, changes, states, throughputs):
    with public_data("packings/2x8_njas.txt").open("rb") as file:
        codebook, _ = read_codebook(file, "2x8_njas.txt")
    with public_data(f"channels/{name}.npz").open("rb") as file:
        series, notes, _ = read_series(file, name)
    assert series.length == len(series.times) == length
    assert "'H_sub'" in notes[0]
    gains = (np.abs(series.channels @ codebook.vectors.T) ** 2).sum(axis=1)
    rates = np.log2(1 + 10 * gains / np.mean(np.abs(series.channels) ** 2))
    best = gains.argmax(axis=1)
    assert (np.count_nonzero(np.diff(best)), len(set(best))) == (changes, states)
    found = (rates.max(axis=1).mean(), rates[:, best].mean())
    assert found == pytest.approx(throughputs, abs=1e-4)


def test_a_public_capture_whose_antennas_vary_is_padded(public_data):
    file = io.BytesIO(public_data("formats/csikit_log.all_csi.6.7.6.mat").read_bytes())
    series = read_series(file, "", variable="csi", axes="subcarrier=all").series
    packets = [cell["csi"].item() for cell in scipy.io.loadmat(file)["csi"].ravel()]
    assert len({packet.shape for packet in packets}) > 1
    for sample, packet in zip(series.channels, packets, strict=True):
        np.testing.assert_array_equal(sample[..., : len(packet)], packet.T)
