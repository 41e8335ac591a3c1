"""Each kind of file that tools write, in many sizes, orders and formats."""

import contextlib
import io
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from limfb_core import InputError, evaluate, simulate, upload_codebook, upload_series
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import read_codebook
from limfb_core.io.readers.series import read_series, series_from_array
from limfb_core.io.readers.spelling import LAYOUTS
from tests.recordings import clarke

# Small synthetic files. expected.json says how each one's results were found without limfb.
FOLDER = Path(__file__).with_name("tool_files")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name == "labelled-layers.txt" else name
        for name in EXPECTED
    ],
)
def test_a_tools_file_is_read_rightly_or_within_three_offers(name):
    path, expected = FOLDER / name, EXPECTED[name]
    command, _, stated = expected["command"].partition(" --axes ")
    link = "&".join(word for word in command.split() if "=" in word)

    def is_right(axes):
        if name.endswith(".txt"):
            report = evaluate(codebook=upload_codebook(path), nr=2)
        else:
            report = simulate(link, trace=upload_series(path, axes=axes))
        assert not any("unused" in warning for warning in report.warnings)
        found, right = report.results | report.parameters, expected["right"]
        compared = right.keys() & found.keys()
        assert compared
        return all(abs(found[each] - right[each]) < 2e-5 for each in compared)

    try:
        outcomes = [is_right(stated or None)]
    except AmbiguousFile as doubt:
        outcomes = [is_right(axes) for axes, _ in doubt.choices[:3]]
    assert any(outcomes)


def random_file(seed):
    """Returns the array of a random tool, and its axes' names in order."""
    random = np.random.default_rng(seed)
    lengths = {
        "drop": random.choice([1, 1, 10, 24]),
        "time": random.integers(16, 90),
        "rx": random.choice([1, 2, 4]),
        "tx": random.choice([4, 8, 16]),
    }
    taps = clarke(
        lengths["time"],
        lengths["drop"],
        lengths["rx"],
        lengths["tx"],
        6,
        doppler=random.uniform(0.005, 0.05),
        seed=seed,
    )
    array, names = taps * 0.6 ** np.arange(6), ["time", "drop", "rx", "tx", "path"]
    if (last := random.choice(["path", "subcarrier", "flat"])) != "path":
        carriers = np.arange(random.integers(9, 40) if last == "subcarrier" else 1)
        array, names[-1] = array @ np.exp(-0.15j * np.outer(range(6), carriers)), "subcarrier"
    if random.random() < 0.3:
        array, names = np.stack([array.real, array.imag], axis=-1), [*names, "part"]
    order = [at for at in random.permutation(array.ndim) if array.shape[at] > 1]
    return np.squeeze(array.transpose(*order, *set(range(array.ndim)) - set(order))), [
        names[at] for at in order
    ]


@pytest.mark.slow
def test_random_layouts_are_offered_and_never_misread_in_silence():
    offered = []
    for seed in range(40):
        (array, names), file = random_file(seed), io.BytesIO()
        np.save(file, array)
        try:
            series, notes, _ = read_series(file, "")
            is_right = series.digest == series_from_array(array, axes=",".join(names))[0].digest
            assert is_right or any("axes" in note or "part" in note for note in notes[1:]), (
                seed,
                names,
            )
        except AmbiguousFile as doubt:
            offered.append(
                ",".join(names) in [LAYOUTS.get(axes, axes) for axes, _ in doubt.choices[:3]]
            )
    assert offered
    assert all(offered)


@pytest.mark.parametrize(
    ("axes", "arrange"),
    [
        ("time,rx-tx,nr=2", lambda h: h.reshape(30, 16)),
        ("tx-rx,time,nr=2", lambda h: h.T.reshape(16, 30)),
        ("tx,time,tx,rx,tx", lambda h: h.reshape(30, 2, 2, 2, 2).transpose(2, 0, 3, 1, 4)),
        ("part,time,rx,tx", lambda h: np.stack([h.real, h.imag])),
        ("time,rx-tx,part,nr=2", lambda h: h.reshape(30, 16).view(float)),
    ],
)
def test_split_and_flattened_axes(axes, arrange):
    channels = clarke(30, 2, 8)
    np.testing.assert_array_equal(
        series_from_array(arrange(channels), axes=axes)[0].channels, channels
    )


@pytest.mark.parametrize("kind", ["npy", "fortran", "hdf5", "parts"])
def test_a_large_file_is_the_same_when_read_in_pieces(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("limfb_core.io.readers.reduction._WHOLE_ENTRIES", 50)
    monkeypatch.setattr("limfb_core.io.readers.reduction._PIECE_ENTRIES", 50)
    array, path = clarke(9, 2, 3, 4, 5, 2, 3).astype(np.complex64), tmp_path / "large.npy"
    np.save(path, np.asfortranarray(array) if kind == "fortran" else array)
    with h5py.File(path, "w") if kind in ("hdf5", "parts") else contextlib.nullcontext() as file:
        for name, values in {
            "hdf5": {"H": array},
            "parts": {"H_re": array.real, "H_im": array.imag},
        }.get(kind, {}).items():
            file.create_dataset(name, data=values, compression="gzip")
    with path.open("rb") as file:
        series = read_series(file, "", axes="time,rx,path,tx,drop,batch=1,subcarrier", large=True)[
            0
        ]
    expected = array[..., 1, :].sum(axis=2).transpose(3, 0, 4, 1, 2).reshape(45, 3, 2, 4)
    np.testing.assert_allclose(series.channels, expected, atol=1e-5)
    assert (series.drops, series.length, series.channels.dtype) == (5, 9, np.complex64)


def test_a_local_file_past_the_limit_is_refused_from_its_header(tmp_path):
    np.lib.format.open_memmap(path := tmp_path / "huge.npy", "w+", np.int8, (2**20, 64, 2, 16))
    with pytest.raises(InputError, match="at most 1073741824 entries"):
        upload_series(path, axes="drop,time,rx,tx")


@pytest.mark.parametrize("kind", ["npz", "hdf5"])
def test_numbered_snapshots_are_stacked_in_the_order_of_their_numbers(kind):
    channels, file = clarke(400, 2, 4), io.BytesIO()
    named = {
        f"run2/snap{n}/{name}": value
        for n, h in enumerate(channels)
        for name, value in (("H", h), ("t_ms", 2.0 * n), ("delay", h.real))
    }
    if kind == "npz":
        np.savez(file, **named)
    else:
        with h5py.File(file, "w") as root:
            root.update(named)
    series = read_series(file, "")[0]
    np.testing.assert_array_equal(series.channels, channels)
    assert series.sample_rate == pytest.approx(500)


def test_a_long_table_in_any_order():
    channels = clarke(6, 3, 2, 2, 4)
    rows = [
        f"{t};{h.imag};{s};{2 * n};{r};{drop};{h.real}"
        for (n, drop, s, r, t), h in np.ndenumerate(channels)
    ]
    np.random.default_rng(0).shuffle(rows)
    head = "Tx antenna;imag;tone;time_ms;rx_idx;drop;real"
    series = read_series(io.BytesIO("\n".join([head, *rows]).encode()), "")[0]
    np.testing.assert_array_equal(series.channels, channels.swapaxes(0, 1).reshape(18, 2, 2, 4))
    assert (series.drops, series.sample_rate) == (3, pytest.approx(500))
    with pytest.raises(InputError, match="Several rows have the same"):
        read_series(io.BytesIO("\n".join([head, *rows, rows[0]]).encode()), "")


@pytest.mark.parametrize("per_microsecond", [1e-3, 1e-6])
@pytest.mark.parametrize("from_zero", [False, True])
def test_a_wrapping_clock_in_other_units(per_microsecond, from_zero):
    ticks = (2**32 - 20_500 + 1000 * np.arange(50)) % 2**32
    stamps = (ticks - ticks[0] * from_zero) * per_microsecond
    assert series_from_array(clarke(50, 2, 4), stamps)[0].sample_rate == pytest.approx(1000)


def test_wifi_feedback_matrices_are_conjugated_unless_the_user_objects():
    vectors = np.linalg.svd(clarke(40, 2, 4)).Vh[:, :2].conj().swapaxes(1, 2)
    vectors = vectors * np.exp(-1j * np.angle(vectors[:, -1:]))
    series, notes, _ = series_from_array(vectors, axes="time,tx,rx")
    np.testing.assert_array_equal(series.channels, vectors.conj().swapaxes(1, 2))
    assert "conjugated" in notes[-1]
    plain = series_from_array(vectors, axes="time,tx,rx,conjugate=no")[0]
    np.testing.assert_array_equal(plain.channels, vectors.swapaxes(1, 2))


@pytest.mark.parametrize("label", ["Codeword {}:", "# PMI {}", "W({}) ="])
@pytest.mark.parametrize(
    ("antennas", "rank", "turned"), [(4, 2, False), (8, 3, False), (8, 2, True)]
)
def test_labelled_layers(label, antennas, rank, turned):
    precoders = np.linalg.qr(clarke(5, antennas, rank, doppler=0.3)).Q / np.sqrt(rank)
    blocks = precoders.swapaxes(1, 2) if turned else precoders
    lines = (
        line
        for n, block in enumerate(blocks)
        for line in (label.format(n), *(", ".join(map(str, row)) for row in block))
    )
    found = read_codebook(io.BytesIO("\n".join(lines).encode()), "")[0]
    np.testing.assert_allclose(found.vectors, precoders, atol=1e-12)


@pytest.mark.parametrize("setting", ["gap{},0.5", "gap{} = 0.5", "gap{}: 3", "{}"])
@pytest.mark.parametrize("separator", [",", ";", " "])
def test_a_header_that_is_longer_than_the_codebook(setting, separator):
    vectors = clarke(3, 4, doppler=0.3)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    lines = [*map(setting.format, range(9)), *(separator.join(map(str, row)) for row in vectors)]
    found = read_codebook(io.BytesIO("\n".join(lines).encode()), "")[0]
    np.testing.assert_allclose(found.vectors, vectors, atol=1e-12)
