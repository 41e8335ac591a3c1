"""Files that guessing alone would misread. expected.json has results found without limfb."""

import json
from pathlib import Path

import pytest

from limfb_core import InputError, simulate, upload_series
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import read_codebook
from limfb_core.io.readers.series import read_series

FOLDER = Path(__file__).with_name("described_files")
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))


def read(name, axes=None):
    with (FOLDER / name).open("rb") as file:
        return read_series(file, name, axes=axes)


def assert_right(name, axes=None):
    report = simulate("codebook=dft&n=16&k=4&d=2", trace=upload_series(FOLDER / name, axes=axes))
    found, right = report.results | report.parameters, EXPECTED[name]["right"]
    for result in right.keys() - {"axes", "row"}:
        assert found[result] == pytest.approx(right[result], abs=2e-5), result
    first = read(name, axes)
    assert first.reading["doubts"] == []
    assert read(name, first.reading["axes_text"]).series.digest == first.series.digest


@pytest.mark.parametrize(
    "name", ["polar.csv", "frame-wraps.csv", "stamp-name.mat", "date-stamps.csv", "frame-slot.csv"]
)
def test_a_series_needs_no_option(name):
    assert_right(name)


@pytest.mark.parametrize("name", ["pair-labels.csv", "number-labels.csv"])
def test_a_codebook_needs_no_option(name):
    with (FOLDER / name).open("rb") as file:
        codebook, notes = read_codebook(file, name)
    right = EXPECTED[name]["right"]
    assert (codebook.size, codebook.antennas, codebook.rank) == (right["n"], right["nt"], 1)
    assert codebook.coherence == pytest.approx(right["coherence"], abs=1e-5)
    assert any("left out" in note for note in notes)


@pytest.mark.parametrize("name", ["symbols-slots.mat", "key-columns.csv"])
def test_the_first_offer_describes_the_file(name):
    with pytest.raises(AmbiguousFile) as asked:
        read(name)
    assert_right(name, asked.value.choices[0][0])


@pytest.mark.parametrize(
    ("name", "axes", "causes"),
    [
        ("offset.mat", "time,subcarrier,tx,part", ["constant offset"]),
        ("angle-delay.npy", "time,path,tx", ["angle bins"]),
        ("flat-rows.mat", "time,part-tx:16-delay", ["constant offset", "angle bins"]),
    ],
)
def test_each_cause_is_named_and_its_mend_is_right(name, axes, causes):
    for cause in causes:
        _, notes, reading = read(name, axes)
        [doubt] = reading["doubts"]
        assert cause in doubt["text"]
        assert doubt["text"] in notes
        assert doubt["label"]
        axes = doubt["axes"]
    assert_right(name, axes)


def test_flat_rows_are_refused_with_the_spelling_of_a_split():
    with pytest.raises(InputError, match=r"split by their sizes.*part:2-angle:16-path:16"):
        read("flat-rows.mat")


@pytest.mark.parametrize("axes", [None, "time,subcarrier,tx,rx"])
def test_a_large_array_is_refused_with_the_limit(axes):
    with pytest.raises(InputError, match=EXPECTED["large-array.npy"]["right"]["must_say"]):
        read("large-array.npy", axes)


def test_skewed_layers_are_refused_with_the_right_sizes():
    sizes = "16 codewords for 4 antennas at rank 2"
    with (FOLDER / "skew-layers.mat").open("rb") as file, pytest.raises(InputError, match=sizes):
        read_codebook(file, "")
