"""What ``axes`` can say of an array: splits, joins, angle bins, offsets and polar pairs."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from limfb_core import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.layouts import with_all_users
from limfb_core.io.readers.series import read_series, series_from_array
from tests.recordings import clarke, wideband

H = clarke(60, 2, 8)


def parts(array, axis=-1):
    return np.stack([array.real, array.imag], axis)


def dft(count):
    return np.exp(-2j * np.pi * np.outer(range(count), range(count)) / count) / np.sqrt(count)


STORED = {
    "time,rx:2-tx": H.reshape(60, 16),
    "tx:8-part-rx,time": parts(H).transpose(2, 3, 1, 0).reshape(32, 60),
    "time-rx:2-tx:8": H.ravel(),
    "tx:8-time,rx": H.transpose(2, 0, 1).reshape(480, 2),
    "time,delay:3-rx:2-tx": np.stack([H / 2, H / 4, H / 4], 1).reshape(60, 48),
    "time,rx-subcarrier:2-tx:8,subcarrier=1": np.stack([H**2, H], 2).reshape(60, 32),
    "slot,rx,symbol,tx": H.reshape(5, 12, 2, 8).swapaxes(1, 2),
    "symbol,tx,frame,rx,slot": H.reshape(3, 4, 5, 2, 8).transpose(2, 4, 0, 3, 1),
    "time,slot,rx,tx": H.reshape(6, 10, 2, 8).swapaxes(0, 1),
    "symbol:12-rx,tx-slot:5": H.reshape(5, 12, 2, 8).transpose(1, 2, 3, 0).reshape(24, 40),
    "angle,rx,time": (H @ dft(8)).T,
    "time,rx,angle:2-angle:4": H @ np.kron(dft(2), dft(4)),
    "time,rx,tx:2-angle": H @ np.kron(np.eye(2), dft(4)),
    "part,time,rx,tx,offset=128": parts(H, 0) + 128,
    "time,rx,tx,offset=0.5": H + 0.5 + 0.5j,
    "time,rx,tx,offset=3-2j": H + 3 - 2j,
    "time,path,rx,angle,offset=2": np.stack([H / 2, H / 2], 1) @ dft(8) + 2 + 2j,
    "time,polar,rx,tx": np.stack([abs(H), np.angle(H)], 1),
    "polar,time,rx,tx": np.stack([abs(H), np.angle(H, deg=True) % 360]),
    "time,path,rx,tx,polar,magnitude=db": np.stack(
        [
            np.stack([20 * np.log10(abs(half)), np.angle(half)], -1)
            for half in (H + 1j, -1j + 0 * H)
        ],
        1,
    ),
}


@pytest.mark.parametrize("axes", STORED)
@pytest.mark.parametrize("kind", ["npy", "mat7", "mat7.3"])
def test_a_stored_form_gives_the_channel(saved, kind, axes):
    file = saved(kind, G=STORED[axes])
    if STORED[axes].ndim == 1 and kind != "npy":  # MATLAB has no arrays of one axis.
        file = saved(kind, G=STORED[axes][:, None])
    series, _, reading = read_series(file, "", axes=axes)
    assert_allclose(series.channels, H, atol=1e-12)
    assert reading["is_split"]
    assert read_series(file, "", axes=reading["axes_text"]).series.digest == series.digest


@pytest.mark.parametrize("axes", STORED)
@pytest.mark.parametrize("order", "CF")
def test_it_is_the_same_in_pieces(tmp_path, monkeypatch, order, axes):
    monkeypatch.setattr("limfb_core.io.readers.reduction._WHOLE_ENTRIES", 200)
    monkeypatch.setattr("limfb_core.io.readers.reduction._PIECE_ENTRIES", 200)
    np.save(tmp_path / "large.npy", np.asarray(STORED[axes], order=order))
    with (tmp_path / "large.npy").open("rb") as file:
        assert_allclose(read_series(file, "", axes=axes, large=True).series.channels, H, atol=1e-12)


def test_a_band_joins_from_blocks_and_its_first_live_subcarrier_is_found():
    band = wideband(30, 12, 2, 4)
    band[:, :5] = 0
    blocks, axes = band.reshape(30, 3, 4, 2, 4), "time,subcarrier,subcarrier,rx,tx"
    for pick, expected in (("", band[:, 5]), ("=9", band[:, 9]), ("=all", band)):
        stated = f"{axes},subcarrier{pick}" if pick else axes
        assert_array_equal(series_from_array(blocks, axes=stated).series.channels, expected)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 2, 3, 0), (2, 1, 3, 0), (3, 0, 2, 1)])
@pytest.mark.parametrize(("slots", "symbols"), [(20, 7), (4, 14)])
def test_slots_of_symbols_are_offered_in_the_right_order(saved, order, slots, symbols):
    channels = clarke(slots * symbols, 2, 4, doppler=0.02)
    file = saved("npy", G=channels.reshape(slots, symbols, 2, 4).transpose(order))
    twice = ",".join(("time", "time", "rx", "tx")[at] for at in order)
    right = ",".join(("slot", "symbol", "rx", "tx")[at] for at in order)
    for axes in (None, twice):
        with pytest.raises(AmbiguousFile) as asked:
            read_series(file, "", axes=axes)
        offers = [offer for offer, _ in asked.value.choices]
        assert [reading["axes_text"] for reading in asked.value.readings] == offers
        assert right in offers[: 1 if axes else 3]  # The numbers cannot tell Tx from Rx.
    assert_array_equal(read_series(file, "", axes=right).series.channels, channels)


def test_the_mean_is_an_offset_and_padding_stays_zero():
    shifted = H + 7 - 3j
    shifted[10] = 0
    expected = shifted - np.delete(shifted, 10, 0).mean()
    expected[10] = 0
    assert_allclose(series_from_array(shifted, axes="offset=mean").series.channels, expected)


@pytest.mark.parametrize(
    ("magnitude", "phase", "degrees"),
    [("H_mag", "H_phase", False), ("absH", "angleH", True), ("amplitude", "phase_deg", True)],
)
def test_variables_of_magnitude_and_phase_are_joined(
    saved, named_format, magnitude, phase, degrees
):
    file = saved(named_format, **{magnitude: abs(H), phase: np.angle(H, deg=degrees)})
    series, notes, _ = read_series(file, "")
    assert_allclose(series.channels, H)
    assert f"'{magnitude}' and '{phase}' were joined" in notes[0]


def test_unwrapped_phases_are_asked_about():
    turning = H * np.exp(0.5j * np.arange(60))[:, None, None]
    pairs = np.stack([abs(turning), np.unwrap(np.angle(turning), axis=0)], -1)
    with pytest.raises(AmbiguousFile, match="does not show their unit") as asked:
        series_from_array(pairs, axes="time,rx,tx,polar")
    assert_allclose(series_from_array(pairs, axes=asked.value.choices[0][0])[0].channels, turning)


@pytest.mark.parametrize(
    ("axes", "is_split"),
    [("default", False), ("time,tx,rx,clock=none", False), ("conjugate=yes", True)],
)
def test_menus_can_state_only_plain_axes_and_the_clock(axes, is_split):
    assert series_from_array(H, axes=axes).reading["is_split"] == is_split


def test_users_are_kept_in_a_split_axis():
    axes = with_all_users("time,user:2-rx,tx,offset=0")
    assert series_from_array(H, axes=axes).series.users == 2


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ("time,rx,tx:3-path", "multiply to 3, which does not divide the 8"),
        ("time,rx,tx:2-path:2", "multiply to 4, which does not equal the 8"),
        ("time,rx,tx-path", "needs every size but one"),
        ("time,rx,tx:0-path", "whole number from 1"),
        ("time,rx,tx,offset=nan", "offset must be mean or a number"),
        ("time,polar,tx", "complex already"),
        ("slot,slot,tx", "no axis twice"),
        ("time,rx,tx,column2=tx", "describe a table"),
        ("time,rx,tx,stamps=clock", "stamps names a vector in a file"),
    ],
)
def test_refusals_name_the_cause(axes, cause):
    with pytest.raises(InputError, match=cause):
        series_from_array(H, axes=axes)


@pytest.mark.parametrize(
    ("name", "per_second"),
    [("sampleTimes", 1), ("time_vector", 1), ("tVec", 1), ("rx_time_ms", 1e3), ("TimeMicros", 1e6)],
)
def test_stamps_are_found_by_a_word_in_their_name(saved, named_format, name, per_second):
    file = saved(named_format, H=H, **{name: np.arange(60) / 250 * per_second})
    assert read_series(file, "").series.sample_rate == pytest.approx(250)


def test_numpy_dates_are_stamps(saved):
    dates = np.datetime64("2024-12-31T23:59:59.9") + np.arange(60) * np.timedelta64(4, "ms")
    assert read_series(saved("npz", H=H, t=dates), "").series.sample_rate == pytest.approx(250)


@pytest.mark.parametrize("variable", [None, "H"])
def test_every_vector_as_long_as_time_is_named_and_may_be_the_stamps(saved, named_format, variable):
    file = saved(named_format, H=H, Zeit=np.arange(60) / 250, rssi=np.cos(np.arange(60)))
    series, notes, reading = read_series(file, "", variable=variable)
    assert series.times is None
    assert any("left out" in note and "'Zeit'" in note and "'rssi'" in note for note in notes)
    mended = read_series(file, "", axes=reading["doubts"][0]["axes"])
    assert mended.series.sample_rate == pytest.approx(250)


def test_a_second_clock_is_named(saved):
    file = saved("npz", H=H, t=np.arange(60) / 250, timestamp=np.arange(60))
    assert "left out: 'timestamp'" in read_series(file, "").notes[-1]


def test_a_headerless_table_in_polar_form_is_offered_as_such():
    file = io.BytesIO()
    np.savetxt(file, np.hstack([abs(H[:, 0]), np.angle(H[:, 0], deg=True)]))
    with pytest.raises(AmbiguousFile) as asked:
        read_series(file, "")
    assert not any("part" in axes for axes, _ in asked.value.choices)
    assert_allclose(read_series(file, "", axes=asked.value.choices[0][0])[0].channels, H[:, :1])
