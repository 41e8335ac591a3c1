"""Files as users' tools save them, against results that were found without limfb."""

import contextlib
import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limfb_core import InputError, evaluate, simulate, upload_codebook, upload_series
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import read_codebook
from limfb_core.io.readers.series import read_series
from limfb_core.io.readers.spelling import LAYOUTS

FOLDER = Path(__file__).with_name("user_files")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
LINK = "codebook=dft&n=8&k=4&d=2"
GAPPED = ("blank-samples.npy", "stream-count-varies.npy")
STATED = {
    "octave-series.h5": "rx,tx,time",
    "octave-default.mat": "rx,tx,time",
    "microseconds.npz": "clock=us",
}


def run(name, axes=None, link=LINK):
    return simulate(link, trace=upload_series(FOLDER / name, axes=axes))


def assert_as_expected(report, expected):
    found = report.results | report.parameters
    for name in expected.keys() - {"axes", "note"}:
        assert found[name] == pytest.approx(expected[name], abs=2e-5), name


@pytest.mark.parametrize(
    "name", [n for n, results in EXPECTED.items() if "gain" in results and n not in GAPPED]
)
def test_a_series_gives_its_results(name):
    assert_as_expected(run(name, STATED.get(name) or EXPECTED[name].get("axes")), EXPECTED[name])


@pytest.mark.parametrize(
    "name",
    [
        "raytracer-paths.npy", "raytracer-response.npy", "scenes-first.npy",
        "constant-subcarrier0.npy", "octave-series.h5", "microseconds.npz", "nine-antennas.mat",
        "series.csv",
    ],
)  # fmt: skip
def test_the_first_reading_offered_is_the_right_one(name):
    with pytest.raises(AmbiguousFile) as asked:
        run(name)
    assert_as_expected(run(name, asked.value.choices[0][0]), EXPECTED[name])
    assert "type the axes" in str(asked.value) or "clock=" in str(asked.value)


@pytest.mark.parametrize(
    "name", ["octave-square.h5", "pairs-with-header.txt", "labelled-list.txt", "split-book.mat"]
)
def test_a_codebook_gives_its_results(name):
    report = evaluate(
        codebook=upload_codebook(FOLDER / name, axes=EXPECTED[name].get("axes")), nr=1
    )
    assert_as_expected(report, EXPECTED[name])


def test_a_layout_is_offered_only_at_its_own_rank():
    with pytest.raises(AmbiguousFile) as asked:
        run("time-sub-tx-rx.npy")
    offers = [LAYOUTS.get(value, value) for value, _ in asked.value.choices]
    assert "time,subcarrier,tx,rx" in offers[:3]
    assert {len(axes.split(",")) - axes.count("=") for axes in offers} == {4}


def test_a_dead_antenna_is_dropped():
    padded, trimmed = (
        run(name, link="n=8&k=4&d=2") for name in ("zero-tx-column.npy", "trimmed.npy")
    )
    assert (padded.results, padded.parameters["nt"]) == (trimmed.results, 2)
    assert any("Transmit antenna 2 " in note for note in padded.warnings)


@pytest.mark.parametrize(
    ("name", "said"), list(zip(GAPPED, ("all zero (37)", "an antenna (39)"), strict=True))
)
def test_gaps_keep_their_place_and_are_not_scored(name, said):
    channels, report = np.load(FOLDER / name).astype(complex), run(name)
    present = np.abs(channels).sum(axis=1).all(axis=1)
    channels /= np.sqrt(np.mean(np.abs(channels[present]) ** 2))
    beams = np.exp(2j * np.pi * np.outer(range(channels.shape[2]), range(8)) / 8)
    rates = np.log2(1 + 10 * np.sum(np.abs(channels @ beams) ** 2, axis=1) / len(beams))
    states = rates.argmax(axis=1)
    assert report["samples"] == 200
    assert report["state_changes"] == np.sum((np.diff(states) != 0) & present[1:] & present[:-1])
    assert report["state_changes"] <= EXPECTED[name]["state_changes"]
    assert report["throughput_no_delay"] == pytest.approx(rates.max(axis=1)[present].mean())
    assert report["gain"] == pytest.approx(EXPECTED[name]["gain"], abs=0.01)
    assert any(said in note for note in report.warnings)


def test_ties_are_no_changes():
    report = run("unitary-stack.npy")
    assert report["state_changes"] == 0
    assert any("tie for the best in 100%" in note for note in report.warnings)


@pytest.mark.parametrize(
    ("name", "read", "words"),
    [
        ("raw-log.dat", upload_series, r"raw capture.*\(time, Nr, Nt\)"),
        ("one-vector.mat", upload_series, "one vector.*at least 2"),
        ("one-vector.mat", upload_codebook, "one vector.*at least 2"),
        ("phase-digits.txt", upload_codebook, "phase digit"),
    ],
)
def test_what_stays_unread_is_named(name, read, words):
    with pytest.raises(InputError, match=words):
        read(FOLDER / name)


def survives(data):
    for read in (read_series, read_codebook):
        with contextlib.suppress(InputError):
            assert read(io.BytesIO(data), "file")[0].digest


@given(
    st.sampled_from([b"", b"# Created by Octave\n", b"MATLAB 5.0 MAT".ljust(126) + b"IM"]),
    st.binary(),
)
def test_any_bytes_give_a_result_or_an_input_error(start, rest):
    survives(start + rest)


WORDS = [
    "(1,2)",
    "0.5",
    "-1e3",
    "2j",
    ",",
    ";",
    "\n",
    "\n",
    "t",
    "re",
    "im",
    "rx1_tx1",
    "Beam:",
    "nan",
    "301",
    "#",
]
OCTAVE = [
    "# name: a\n# type: ",
    "cell\n",
    "struct\n",
    "matrix\n",
    "range\n",
    "# rows: 2\n",
    "# length: 1\n",
]


@given(
    st.lists(st.sampled_from([*WORDS, *OCTAVE, " ", "# ndims: 3\n", "99999999999 "]), max_size=40)
)
def test_any_text_gives_a_result_or_an_input_error(words):
    survives("".join(words).encode())


@pytest.mark.parametrize(
    "name",
    [
        "cell-of-structs.mat",
        "octave-default.mat",
        "labelled-list.txt",
        "pairs-with-header.txt",
        "split-book.mat",
    ],
)
def test_a_damaged_file_gives_a_result_or_an_input_error(name):
    whole, random = (FOLDER / name).read_bytes(), np.random.default_rng(0)
    for _ in range(60):
        damaged = bytearray(whole)
        for place in random.integers(min(len(whole), 700), size=random.integers(1, 4)):
            damaged[place] = random.choice([0, 1, 2, 14, 48, 57, 255, random.integers(256)])
        survives(bytes(damaged))
