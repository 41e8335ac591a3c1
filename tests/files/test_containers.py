"""Structs, cells and the other ways in which tools wrap an array."""

import io
import zipfile

import h5py
import numpy as np
import pytest

from limfb_core import InputError, simulate, upload_series
from limfb_core.io.readers.codebooks import read_codebook
from limfb_core.io.readers.series import read_series
from tests.files.conftest import V73_HEADER, hdf5


def cells(*items):
    column = np.empty((len(items), 1), object)
    for place, item in enumerate(items):
        column[place, 0] = item
    return column


def compound(array, names="real,imag"):
    return np.rec.fromarrays([array.real, array.imag], names=names)


@pytest.mark.parametrize("kind", ["mat5", "mat7"])
def test_a_field_of_a_struct_with_its_own_times(saved, gaussian, kind):
    run = {"H": gaussian(40, 2, 4), "t": np.arange(40) / 50, "note": "x", "inner": {"W": np.eye(2)}}
    for variable in ("run.H", None):
        series = read_series(saved(kind, run=run), "", variable=variable).series
        np.testing.assert_array_equal(series.channels, run["H"])
        assert series.sample_rate == pytest.approx(50)
    assert read_codebook(saved(kind, run=run), "", variable="run.inner.W")[0].size == 2


def test_an_intel_log_is_padded_turned_and_its_clock_unwrapped(saved, gaussian):
    csi, stamps = gaussian(6, 2, 3, 5), (2**32 - 2500 + 1000 * np.arange(6)) % 2**32
    records = [{"csi": h, "timestamp_low": stamp} for h, stamp in zip(csi, stamps, strict=True)]
    records[2]["csi"] = csi[2, :1]
    file = saved("mat7", log=cells(*records, np.zeros((0, 0))))
    series = read_series(file, "", axes="subcarrier=all").series
    csi[2, 1] = 0
    np.testing.assert_array_equal(series.channels, csi.transpose(0, 3, 2, 1))
    assert series.sample_rate == pytest.approx(1000)


def test_a_cell_of_codewords(saved, gaussian):
    vectors = gaussian(6, 4, 1)
    assert read_codebook(saved("mat5", book=cells(*vectors)), "")[0].vectors.shape == (6, 4)


def test_structs_and_cells_of_a_v73_file(gaussian):
    channels = gaussian(40, 2, 4)

    def fill(root):
        root["run/H"] = compound(channels.T)
        references = [
            root.create_dataset(f"#refs#/{i}", data=compound(h.T)).ref
            for i, h in enumerate(channels)
        ]
        root.create_dataset("list", data=[references], dtype=h5py.ref_dtype)
        root["list"].attrs["MATLAB_class"] = np.bytes_("cell")
        root.create_dataset("loop", (1, 2), h5py.ref_dtype)
        root["loop"][...] = [[root["loop"].ref] * 2]
        root["loop"].attrs["MATLAB_class"] = np.bytes_("cell")

    file = hdf5(fill, userblock_size=512)
    file.seek(0)
    file.write(V73_HEADER)
    for variable in ("run.H", "list"):
        np.testing.assert_array_equal(
            read_series(file, "", variable=variable).series.channels, channels
        )
    with pytest.raises(InputError, match="8 levels deep"):
        read_series(file, "", variable="loop")


def test_octaves_single_precision_hdf5_with_a_range_of_times(gaussian):
    channels = gaussian(40, 2, 4).astype(np.complex64)
    roomy = np.dtype({"names": ["real", "imag"], "formats": ["f4", "f4"], "itemsize": 16})
    steps = np.array((0, 0.39, 0.01), [(name, float) for name in ("base", "limit", "increment")])

    def fill(root):
        for name, kind, value in (
            ("H", "complex matrix", compound(channels.T).astype(roomy)),
            ("t", "double_range", steps),
        ):
            root.create_group(name).update({"type": np.bytes_(kind), "value": value})
            root[name].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)

    series = read_series(hdf5(fill), "").series
    np.testing.assert_array_equal(series.channels, channels)
    assert series.sample_rate == pytest.approx(100)
    as_stored = read_series(hdf5(fill), "", variable="H/value", axes="tx,rx,time").series
    np.testing.assert_array_equal(as_stored.channels, channels)


def test_octaves_text_with_a_struct():
    text = (
        "# Created by Octave\n# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: W\n# type: complex matrix\n# rows: 3\n# columns: 2\n (1,0) (0,0)\n (0,0) (0,1)\n"
        " (0.6,0) (0,0.8)\n\n\n# name: why\n# type: string\n# elements: 1\n# length: 2\nhi\n"
    )
    vectors = read_codebook(io.BytesIO(text.encode()), "")[0].vectors
    assert vectors.tolist() == [[1, 0], [0, 1j], [0.6, 0.8j]]


@pytest.mark.parametrize(("names", "block"), [("re,im", 0), ("Real,Imag", 4096)])
def test_other_compounds_and_a_user_block(gaussian, names, block):
    file = hdf5(
        lambda root: root.update(H=compound(gaussian(40, 2, 4), names)), userblock_size=block
    )
    np.testing.assert_array_equal(read_series(file, "").series.channels, gaussian(40, 2, 4))


@pytest.mark.parametrize(
    "names", [("H_real", "H_imag"), ("Hre", "Him"), ("re_H", "im_H"), ("real", "imag")]
)
def test_parts_in_two_variables(saved, gaussian, names):
    channels = gaussian(40, 2, 4)
    file = saved("npz", **dict(zip(names, (channels.real, channels.imag), strict=True)))
    np.testing.assert_array_equal(read_series(file, "").series.channels, channels)


@pytest.mark.parametrize("name", ["rx{r}_tx{t}_{part}", "Tx {t} Rx {r} {part}", "{part}(h{r}{t})"])
def test_a_csv_whose_header_names_the_times_and_the_antennas(gaussian, name):
    channels, places = gaussian(9, 2, 3), [(r, t) for t in range(3) for r in range(2)]
    head = [
        "Time (ms)",
        *(name.format(r=r, t=t, part=part) for r, t in places for part in ("re", "im")),
    ]
    rows = [
        [n, *(x for at in places for x in (h[at].real, h[at].imag))] for n, h in enumerate(channels)
    ]
    text = "\n".join(",".join(map(str, row)) for row in [head, *rows])
    series = read_series(io.BytesIO(text.encode()), "").series
    np.testing.assert_array_equal(series.channels, channels)
    assert series.sample_rate == pytest.approx(1000)


def test_a_pytorch_file_is_named_and_never_loaded():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("model/data.pkl", b"\x80\x02")
    with pytest.raises(InputError, match=r"PyTorch.*numpy\.save"):
        read_series(file, "h.pt")


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "w{n}: {a}, {b}, {c}"),
        ("", "Codeword {n} = [{a}, {b}, {c}]"),
        ("i1,i2,w1,w2,w3", "0,{n},{a},{b},{c}"),
        ("pmi,w1,w2,w3", "1{n},{a},{b},{c}"),
        ("", "# Codeword {n}\n{a} 0\n{b.real} {b.imag}\n{c.real} {c.imag}"),
    ],
)
def test_labels_and_indices_are_no_antennas_and_take_none_away(gaussian, head, row):
    vectors = gaussian(6, 3).round(3)
    vectors[:, 0] = 1
    text = "\n".join(
        [head, *(row.format(n=n, a=1, b=b, c=c) for n, (_, b, c) in enumerate(vectors.tolist()))]
    )
    found = read_codebook(io.BytesIO(text.encode()), "")[0].vectors
    np.testing.assert_allclose(found / found[:, :1], vectors)


@pytest.mark.parametrize(
    ("head", "row", "axes", "rate"),
    [
        ("timeMs,rssi,tx1,tx2", "{n},-50.5,{a},{b}", "time,tx", 1000),
        (",tx1,tx2", "10{n},{a},{b}", "time,tx", None),
        ("", "0.00{n},{a},{b}", "time,tx", 1000),
        ("", "{a.real},{a.imag},{b.real},{b.imag}", "time,tx,part", None),
        ("rssi,a_re,b_re,a_im,b_im", "-50,{a.real},{b.real},{a.imag},{b.imag}", "time,tx", None),
    ],
)
def test_other_columns_of_a_series_are_no_antennas(gaussian, head, row, axes, rate):
    channels = gaussian(9, 2)
    text = "\n".join(
        [head, *(row.format(n=n, a=a, b=b) for n, (a, b) in enumerate(channels.tolist()))]
    )
    series = read_series(io.BytesIO(text.encode()), "", axes=axes).series
    np.testing.assert_array_equal(series.channels[:, 0], channels)
    assert series.sample_rate == (rate and pytest.approx(rate))


def test_a_users_own_records_are_not_taken_for_a_capture(saved, gaussian):
    records = [{"csi": h, "timestamp": n / 1e3} for n, h in enumerate(gaussian(40, 2, 4))]
    series = read_series(saved("mat5", log=cells(*records)), "").series
    assert (series.channels.shape, series.sample_rate) == ((40, 2, 4), pytest.approx(1000))


def test_an_unlikely_clock_is_warned_of_and_gives_way_to_the_users_rate(gaussian, tmp_path):
    np.savez(tmp_path / "h.npz", H=gaussian(40, 2, 2), t=np.arange(40) / 2)
    link = f"n=4&k=2&d=1&trace={upload_series(tmp_path / 'h.npz')}"
    assert any("rate of 2 Hz, so they may be counts" in text for text in simulate(link).warnings)
    assert simulate(link, rate_hz=2000)["sample_rate_hz"] == 2000
