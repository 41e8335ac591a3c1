"""Tables of a series: every column is used or named, and no row moves in silence."""

import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from limfb_core import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.series import read_series
from tests.recordings import clarke, wideband

H = clarke(24, 2, 3)


def read(header, rows, axes=None, separator=","):
    lines = [header.split(","), *rows] if header else rows
    text = "\n".join(separator.join(map(str, cells)) for cells in lines)
    return read_series(io.BytesIO(text.encode()), "", axes=axes)


def long_rows(time_cells, antennas_slowest=False):
    """Returns a row for each entry of H, which starts with ``time_cells(sample)``."""
    entries = list(np.ndenumerate(H))
    if antennas_slowest:
        entries.sort(key=lambda entry: entry[0][::-1])
    return [[*time_cells(n), r, t, h.real, h.imag] for (n, r, t), h in entries]


def says(found, words):
    return any(words in note for note in found.notes)


@pytest.mark.parametrize(
    ("magnitude", "phase", "degrees"),
    [
        ("mag", "phase", False),
        ("Amplitude", "Phase", True),
        ("abs", "angle (deg)", True),
        ("mag_dB", "arg_rad", False),
    ],
)
def test_magnitude_and_phase(magnitude, phase, degrees):
    sizes = 20 * np.log10(abs(H)) if "dB" in magnitude else abs(H)
    angles = np.angle(H, deg=degrees)
    names = [f"rx{r}_tx{t}_{part}" for part in (phase, magnitude) for t, r in np.ndindex(3, 2)]
    wide = np.hstack([each.swapaxes(1, 2).reshape(24, 6) for each in (angles, sizes)])
    long = [[*at, sizes[at], angles[at]] for at in np.ndindex(H.shape)]
    for found in (read(",".join(names), wide), read(f"time,rx,tx,{magnitude},{phase}", long)):
        assert_allclose(found.series.channels, H)
        assert says(found, "phases in degrees" if degrees else "phases in radians")


@pytest.mark.parametrize("antennas_slowest", [False, True])
@pytest.mark.parametrize(
    ("columns", "time_cells"),
    [
        ("frame", lambda n: [(1010 + n) % 1024]),
        ("packet", lambda n: [(250 + n) % 256]),
        ("time", lambda n: [(4090 + n) % 4096]),
        ("slot", lambda n: [n % 10]),
        ("slot,SFN", lambda n: [n % 4 * 5, (1021 + n // 4) % 1024]),
        ("timestamp_low", lambda n: [(2**32 - 9500 + 1000 * n) % 2**32]),
    ],
)
def test_a_counter_that_wraps_keeps_the_rows_in_order(columns, time_cells, antennas_slowest):
    found = read(f"{columns},rx,tx,re,im", long_rows(time_cells, antennas_slowest))
    assert_array_equal(found.series.channels, H)
    assert says(found, "taken to wrap")


def test_sorting_is_noted_and_either_order_can_be_asked_for():
    header, backwards = "sample,rx,tx,re,im", long_rows(lambda n: [23 - n])
    found = read(header, backwards)
    assert_array_equal(found.series.channels, H[::-1])
    assert says(found, "were sorted")
    assert_array_equal(read(header, backwards, "order=file").series.channels, H)
    rotated = long_rows(lambda n: [(n + 5) % 24])
    assert_array_equal(read(header, rotated, "order=sorted").series.channels, np.roll(H, 5, 0))


def test_true_times_are_sorted_and_never_wrap():
    found = read("time_ms,rx,tx,re,im", long_rows(lambda n: [2 * ((n + 5) % 24)]))
    assert_array_equal(found.series.channels, np.roll(H, 5, 0))
    assert says(found, "were sorted")


def test_a_count_that_starts_again_is_asked_about():
    header, rows = "sample,rx,tx,re,im", long_rows(lambda n: [n % 12])
    with pytest.raises(AmbiguousFile, match="Several rows have the same") as asked:
        read(header, rows)
    assert_array_equal(read(header, rows, asked.value.choices[0][0]).series.channels, H)


def test_counters_join_whatever_the_order_of_columns_and_rows():
    rows = long_rows(lambda n: [n % 2 * 7, n // 8, n // 2 % 4])
    np.random.default_rng(0).shuffle(rows)
    found = read("symbol,frame,slot,rx,tx,re,im", rows, separator=";")
    assert_array_equal(found.series.channels, H)


def test_skipped_numbers_and_spare_columns_are_named():
    skipping = read("frame,rx,tx,re,im", long_rows(lambda n: [n + 3 * (n > 9)]))
    assert says(skipping, "steps of 'frame' differ")
    found = read("t_ms,packet,rssi,note,rx,tx,re,im", long_rows(lambda n: [n, n, -n / 3, "ok"]))
    assert all(says(found, f"'{name}'") for name in ("t_ms", "packet", "rssi", "note"))


@pytest.mark.parametrize(
    ("form", "separator"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", ","),
        ("%Y-%m-%d %H:%M:%S.%f", " "),
        ("%Y-%m-%dT%H:%M:%S.%f+02:00", "\t"),
        ("%d.%m.%Y %H:%M:%S,%f", ";"),
        ("%m/%d/%Y %I:%M:%S.%f %p", ","),
        ("%d-%b-%Y %H:%M:%S.%f", ","),
        ("%d %B %Y %H:%M:%S.%f", ","),
        ("%H:%M:%S.%f", ","),
    ],
)
def test_dates_give_the_rate_across_midnight(form, separator):
    def date(n):
        return [
            (datetime(2024, 5, 6, 23, 59, 59, 900_000) + n * timedelta(seconds=0.02)).strftime(form)
        ]

    long = read("when,rx,tx,re,im", long_rows(date), separator=separator).series
    rows = [[*date(n), *h] for n, h in enumerate(H[:, 0])]
    wide = read("", rows, "time,tx", separator).series
    assert_array_equal(long.channels, H)
    assert_array_equal(wide.channels, H[:, :1])
    assert [long.sample_rate, wide.sample_rate] == pytest.approx([50, 50])


def test_a_bad_date_is_reported():
    rows = long_rows(lambda n: [f"2024-05-06 11:00:{n:02}"])
    rows[7][0] = "2024-05-06 11:0"
    with pytest.raises(InputError, match=r"On line 9, .* is not a time"):
        read("timestamp,rx,tx,re,im", rows)


def test_a_column_of_unknown_meaning_is_asked_about():
    band = wideband(20, 6, 1, 2)
    rows = [[k % 3, n, t, -40 - n, k // 3, h] for (n, k, _, t), h in np.ndenumerate(band)]
    header = "fine,sample,tx,rssi,coarse,h"
    with pytest.raises(AmbiguousFile, match="differ in 'fine' and 'coarse'") as asked:
        read(header, rows)
    found = read(header, rows, f"{asked.value.choices[0][0]},subcarrier=all")
    assert_array_equal(found.series.channels, band[:, [0, 3, 1, 4, 2, 5]])


def test_a_link_that_repeats_the_frames_is_no_wrap():
    rows = long_rows(lambda n: [n // 12, n % 12])
    with pytest.raises(AmbiguousFile, match="differ in 'link'") as asked:
        read("link,frame,rx,tx,re,im", rows)
    series = read("link,frame,rx,tx,re,im", rows, asked.value.choices[1][0]).series
    assert series.drops == 2
    assert_array_equal(series.channels, H)


@pytest.mark.parametrize("header", ["", "a,b,c,d,e,f", "a,b,c,d,real,imag"])
def test_the_user_can_name_the_columns(header):
    rows = long_rows(lambda n: [4 * n, 0.5])
    with pytest.raises(InputError, match="columns=time_ms:rx:tx:re:im"):
        read(header, rows)
    found = read(header, rows, "columns=time_ms:skip:rx:tx:re:im")
    assert_array_equal(found.series.channels, H)
    assert found.series.sample_rate == pytest.approx(250)
    assert found.reading["is_split"]
    assert read(header, rows, found.reading["axes_text"]).series.digest == found.series.digest


def test_rows_of_several_antennas_are_placed_by_their_other_columns():
    rows = [[n / 100, r, *H[n, r, ::-1]] for n, r in np.ndindex(24, 2)]
    assert_array_equal(read("time,rx,tx2,tx1,tx0", rows).series.channels, H)


def test_a_counter_is_no_antenna():
    found = read("frame,a,b,c", [[100 + 2 * n, *h] for n, h in enumerate(H[:, 0].real)], "time,tx")
    assert_array_equal(found.series.channels, H[:, :1].real)
    assert says(found, "left out: 'frame'")


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ("columns=time:tx", "2 names for 5 columns"),
        ("column6=tx", "column1 to column5"),
        ("column3=skip", "name its tx"),
        ("columns=skip:skip:skip:skip:skip", "No column of numbers"),
        ("stamps=clock", "no column 'clock'"),
    ],
)
def test_refusals_name_the_cause(axes, cause):
    with pytest.raises(InputError, match=cause):
        read("sample,rx,tx,re,im", long_rows(lambda n: [n]), axes)
