import io

import numpy as np
import pytest

from limfb_core.errors import InputError
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import (
    codebook_csv,
    codebook_from_array,
    read_codebook,
    read_codebook_file,
)
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.csi.families import built_in


@pytest.fixture
def unit(gaussian):
    def make(size, antennas):
        vectors = gaussian(size, antennas)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    return make


def text(table, header=""):
    file = io.BytesIO()
    np.savetxt(file, table, delimiter=",", header=header)
    return file


def sloanes(vectors):
    return text(np.concatenate([vectors.real.ravel(), vectors.imag.ravel()]))


@pytest.mark.parametrize("arrange", [np.asarray, np.transpose, lambda v: v.T[:, None, :]])
def test_every_format_loads_rows_and_columns(saved, any_format, unit, arrange):
    codebook, notes = read_codebook(saved(any_format, W=arrange(unit(16, 4))), "renamed.csv")
    np.testing.assert_array_equal(codebook.vectors, unit(16, 4))
    assert len(notes) == 1
    assert "16 codewords for 4 antennas" in notes[0]


@pytest.mark.parametrize("shape", [(2, 2), (4, 4), (2, 16), (16, 2), (64, 4), (1024, 32)])
def test_the_download_loads_again_to_the_same_digest(unit, shape):
    original = Codebook(unit(*shape))
    loaded, notes = read_codebook(io.BytesIO(codebook_csv(original).encode()), "download.csv")
    assert loaded.digest == original.digest
    assert not any("normalised" in note for note in notes)


@pytest.mark.parametrize(
    "family", ["grassmannian", "random", "dft", "selection", "lte", "nr-type1"]
)
@pytest.mark.parametrize("size", [2, 4, 128])
def test_built_in_codebooks_load_again_to_the_same_digest(family, size):
    original = built_in(family, 4, size)
    file = io.BytesIO(codebook_csv(original).encode())
    assert read_codebook(file, "download.csv")[0].digest == original.digest


def test_the_download_keeps_real_values_and_signed_zeros():
    original = Codebook(-np.eye(4, dtype=complex))
    assert (
        read_codebook(io.BytesIO(codebook_csv(original).encode()), "")[0].digest == original.digest
    )


@pytest.mark.parametrize(
    ("axes", "arrange"),
    [
        ("rows-interleaved", lambda v: v.view(float)),
        ("rows-blocks", lambda v: np.hstack([v.real, v.imag])),
        ("columns-interleaved", lambda v: v.T.copy().view(float)),
        ("columns-blocks", lambda v: np.hstack([v.T.real, v.T.imag])),
        ("columns-stacked", lambda v: np.vstack([v.T.real, v.T.imag])),
    ],
)
def test_unnamed_real_and_imaginary_columns_are_asked_about(unit, axes, arrange):
    file = text(arrange(2 * unit(16, 4)))
    with pytest.raises(AmbiguousFile, match=f"set axes to .*'{axes}'") as asked:
        read_codebook(file, "w.csv")
    assert asked.value.option == "axes"
    assert "16 codewords for 4 antennas" in dict(asked.value.choices)[axes]
    np.testing.assert_allclose(read_codebook(file, "w.csv", axes=axes)[0].vectors, unit(16, 4))


def test_unit_lengths_can_settle_unnamed_columns(unit):
    codebook, notes = read_codebook(text(unit(16, 4).T.copy().view(float)), "w.csv")
    np.testing.assert_array_equal(codebook.vectors, unit(16, 4))
    assert notes[0].endswith("because that gives codewords of unit length.")


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("re,im,re,im", [0, 1, 2, 3]),
        ("Re(v1),Re(v2),Im(v1),Im(v2)", [0, 2, 1, 3]),
        ("imag2,real2,imag1,real1", [3, 2, 1, 0]),
        ("re1,im1,re2,im2\nV,V,V,V", [0, 1, 2, 3]),
    ],
)
def test_a_header_pairs_the_columns(unit, header, columns):
    file = text(unit(8, 2).view(float)[:, columns], header)
    np.testing.assert_array_equal(read_codebook(file, "w.csv")[0].vectors, unit(8, 2))


def test_one_entry_a_line_is_grouped_by_length(unit):
    file = text(unit(8, 3).view(float).reshape(-1, 2), "real,imag")
    np.testing.assert_array_equal(read_codebook(file, "w.csv")[0].vectors, unit(8, 3))


def test_real_valued_codebooks_load(unit):
    assert codebook_from_array(np.eye(4))[0].digest == Codebook(np.eye(4)).digest
    assert codebook_from_array(unit(16, 4).real)[0].antennas == 4
    assert read_codebook(text(unit(16, 4).real), "", antennas=4)[0].antennas == 4


def test_a_square_is_settled_by_unit_lengths_or_asked_about(unit, gaussian):
    np.testing.assert_array_equal(codebook_from_array(unit(4, 4).T)[0].vectors, unit(4, 4))
    with pytest.raises(AmbiguousFile, match="4×4") as asked:
        codebook_from_array(gaussian(4, 4))
    assert [value for value, _ in asked.value.choices] == ["rows", "columns"]


def test_antennas_settle_fewer_codewords_than_antennas(unit):
    beams = np.fft.fft(np.eye(8))[:2] / np.sqrt(8)  # Its columns are equally long too.
    with pytest.raises(AmbiguousFile):
        codebook_from_array(beams)
    assert codebook_from_array(beams, antennas=8)[0].size == 2
    assert codebook_from_array(unit(2, 8))[0].size == 2


@pytest.mark.parametrize(
    "options", [{"antennas": 2}, {"antennas": 16}, {"antennas": 8, "axes": "rows"}]
)
def test_mismatched_antennas_are_refused(unit, options):
    with pytest.raises(InputError, match="is for 4 antennas, but nt is"):
        codebook_from_array(unit(16, 4), **options)


def test_a_renamed_sloanes_file_without_equal_lengths_needs_help(gaussian):
    file = sloanes(gaussian(8, 4))
    with pytest.raises(AmbiguousFile, match="'sloanes-4'"):
        read_codebook(file, "mine.txt")
    for name, options in [("4x8_me.txt", {}), ("", {"antennas": 4}), ("", {"axes": "sloanes-4"})]:
        assert read_codebook(file, name, **options)[0].vectors.shape == (8, 4)


def test_entries_of_one_magnitude_do_not_settle_a_list(gaussian):
    with pytest.raises(AmbiguousFile):
        read_codebook(sloanes(np.exp(1j * gaussian(8, 4).real)), "mine.txt")


def test_a_sloanes_file_shorter_than_its_name_is_cut_off(unit):
    with pytest.raises(InputError, match="promises 128 numbers, but there are 64"):
        read_codebook(sloanes(unit(8, 4)), "4x16_etf.txt")


@pytest.mark.parametrize("scale", [3, 1e-310, 1e308])
def test_lengths_are_normalised_with_a_note(unit, scale):
    codebook, notes = codebook_from_array(scale * unit(8, 2))
    np.testing.assert_allclose(codebook.vectors, unit(8, 2), atol=1e-11)
    assert f"8 of 8 codewords had length {scale:g}" in notes[1]


def test_repeats_get_a_note_in_single_precision_too(unit):
    vectors = np.vstack([unit(8, 2), 1j * unit(8, 2)[2]]).astype(np.complex64)
    assert codebook_from_array(vectors)[1][1].endswith("never chosen: number 9.")


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        ([[1, 0], [0, 0], [1, 1]], "Codeword 2 is zero"),
        ([[1, 0], [0, np.nan], [1, 1]], "Row 2, column 2 .* NaN"),
        (np.ones((4, 2, 16)), "orthogonal layers"),
        (np.ones((2049, 3)), "2 to 2048 codewords"),
        (np.ones((33, 33)), "2 to 32 antennas"),
        (np.ones(4), "not that of a matrix"),
        (np.ones((0, 4)), "not that of a matrix"),
        ([[1, 2], [3]], "rectangular array of numbers"),
        ([["a", "b"]], "rectangular array of numbers"),
    ],
)
def test_refusals_name_the_cause(array, cause):
    with pytest.raises(InputError, match=cause):
        codebook_from_array(array)


def test_unknown_axes_list_the_known(unit):
    with pytest.raises(InputError, match=r"'sideways'.*axes can be 'rows' or 'columns'"):
        codebook_from_array(unit(8, 2), axes="sideways")


def test_several_matrices_are_asked_about(saved, named_format, unit):
    file = saved(named_format, A=unit(8, 2), B=unit(16, 4), size=np.array(16))
    with pytest.raises(AmbiguousFile, match=r"set variable to 'A' .*8×2.* or 'B'") as asked:
        read_codebook(file, "")
    assert asked.value.choices == (("A", "shape 8×2"), ("B", "shape 16×4"))
    assert read_codebook(file, "", variable="B")[0].size == 16
    with pytest.raises(InputError, match="no variable 'C'"):
        read_codebook(file, "", variable="C")


@pytest.mark.parametrize(
    "name", ["2x4_etf", "2x8_njas", "2x16_njas", "3x8_AUTO", "4x16_etf", "4x40_Lev", "4x64_hlc"]
)
def test_public_packings_have_their_listed_coherence_under_any_name(public_data, name):
    listing = public_data("packings/leaderboard.csv").read_text().splitlines()
    prefix = name.split("_")[0].replace("x", ",") + ","
    listed = next(float(line.split(",")[2]) for line in listing if line.startswith(prefix))
    with public_data(f"packings/{name}.txt").open("rb") as file:
        named, renamed = (read_codebook(file, each)[0] for each in (f"{name}.txt", "mine.dat"))
    assert named.coherence == pytest.approx(listed, abs=1e-7)
    assert renamed.digest == named.digest


@pytest.mark.parametrize(("size", "coherence"), [(48, 0.64422), (256, 0.80642)])
def test_public_matlab_codebooks(public_data, size, coherence):
    with public_data(f"formats/grassbox_Cbest4x1x{size}.mat").open("rb") as file:
        codebook, _ = read_codebook(file, "")
    assert codebook.vectors.shape == (size, 4)
    assert codebook.coherence == pytest.approx(coherence, abs=5e-6)


def test_the_public_rank_2_codebook_loads_and_ours_is_as_good(public_data):
    with public_data("formats/grassbox_Cbest4x2x16.mat").open("rb") as file:
        codebook, _ = read_codebook(file, "")
    assert codebook.vectors.shape == (16, 4, 2)
    assert built_in("grassmannian", 4, 16, rank=2).coherence < 1.001 * codebook.coherence


@pytest.mark.parametrize("label", ["{} deg", "{}°", '"(0, {})"', '"(1, 0, {})"', "{}.5", "{}a"])
@pytest.mark.parametrize("place", [0, 6])
def test_labels_that_look_like_numbers_are_left_out(unit, label, place):
    header = [f"w{antenna}_{part}" for antenna in range(3) for part in ("re", "im")]
    header.insert(place, "beam")
    rows = [list(map(str, row)) for row in unit(7, 3).view(float)]
    for number, row in enumerate(rows):
        row.insert(place, label.format(15 * number))
    file = io.BytesIO("\n".join(map(",".join, [header, *rows])).encode())
    codebook, notes = read_codebook(file, "")
    np.testing.assert_array_equal(codebook.vectors, unit(7, 3))
    assert any("left out" in note and "'beam'" in note for note in notes)


@pytest.mark.parametrize("label", ["{} deg", '"(2, {})"'])
def test_such_labels_beside_complex_cells(unit, label):
    rows = [[label.format(n), *map(str, row)] for n, row in enumerate(unit(7, 3))]
    file = io.BytesIO("\n".join(map(",".join, [["pmi", "w0", "w1", "w2"], *rows])).encode())
    np.testing.assert_array_equal(read_codebook(file, "")[0].vectors, unit(7, 3))


def test_a_missing_part_is_refused_beside_pairs_of_indices():
    rows = [f'"(0, {n})",0.5,0.{n},0.25' for n in range(1, 5)]
    with pytest.raises(InputError, match="2 real and 1 imaginary"):
        read_codebook(io.BytesIO("\n".join(["pmi,w0_re,w0_im,w1_re", *rows]).encode()), "")


def test_magnitudes_and_phases(unit):
    vectors = unit(8, 2)
    polar = np.hstack([abs(vectors), np.angle(vectors, deg=True)])
    for file, axes in (
        (text(polar, "mag1,mag2,phase1,phase2"), None),
        (text(polar), "columns=mag1:mag2:phase1:phase2"),
    ):
        codebook, _, reading = read_codebook_file(file, "", axes=axes)
        np.testing.assert_allclose(codebook.vectors, vectors)
        assert read_codebook(file, "", axes=reading["axes_text"])[0].digest == codebook.digest
    phases = read_codebook(text(np.angle(vectors), "phase1,phase2"), "")[0]
    np.testing.assert_allclose(phases.vectors, vectors / abs(vectors) / np.sqrt(2))


@pytest.mark.parametrize(("size", "antennas"), [(16, 8), (8, 4), (32, 2)])
@pytest.mark.parametrize("turned", [False, True])
def test_nt_alone_does_not_transpose_a_codebook(saved, gaussian, size, antennas, turned):
    for vectors in (gaussian(size, antennas), np.exp(1j * gaussian(size, antennas).real)):
        file = saved("mat7", W=vectors.T if turned else vectors)
        with pytest.raises(AmbiguousFile, match="fewer codewords than antennas") as asked:
            read_codebook(file, "", antennas=size)
        (usual, label), (transposed, _) = asked.value.choices
        assert f"nt must be {antennas}" in label
        assert read_codebook(file, "", axes=usual)[0].size == size
        assert read_codebook(file, "", axes=transposed, antennas=size)[0].size == antennas


def test_the_reading_lists_every_layout_and_each_one_loads(saved, unit):
    layered = np.linalg.qr(unit(24, 4).reshape(6, 4, 4)).Q
    files = [
        saved("npy", W=unit(16, 4)),
        saved("mat5", W=layered),
        text(unit(16, 4).T.copy().view(float)),
        text(unit(8, 2).view(float), "re,im,re,im"),
        sloanes(unit(8, 4)),
    ]
    for file in files:
        codebook, _, reading = read_codebook_file(file, "")
        assert len(reading["choices"]) > 1
        assert reading["axes_text"] in dict(reading["choices"])
        for axes, description in reading["choices"]:
            other, _, again = read_codebook_file(file, "", axes=axes)
            assert f"{other.size} codewords for {other.antennas} antennas" in description
            assert again == reading | {"axes_text": axes}
            assert (other.digest == codebook.digest) == (axes == reading["axes_text"])


@pytest.mark.parametrize("shape", [(16, 4, 2), (2, 32, 8), (4, 3, 12)])
def test_skewed_layers_are_refused_with_the_likeliest_sizes(gaussian, shape):
    rank, antennas, size = sorted(shape)
    with pytest.raises(
        InputError, match=f"{size} codewords for {antennas} antennas at rank {rank}"
    ):
        codebook_from_array(gaussian(*shape))
