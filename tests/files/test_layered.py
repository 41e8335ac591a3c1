import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from limfb_core import InputError, evaluate
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.codebooks import codebook_csv, codebook_from_array, read_codebook
from limfb_core.io.uploads import UploadStore
from limfb_core.link.csi.families import built_in

PLANES = built_in("random", 4, 16, rank=2)


@pytest.mark.parametrize("order", [(1, 2, 0), (0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_the_layers_show_the_order_of_the_axes(order):
    file = io.BytesIO()
    savemat(file, {"W": PLANES.vectors.transpose(order)})
    codebook, notes = read_codebook(io.BytesIO(file.getvalue()), "w.mat")
    assert codebook.digest == PLANES.digest
    assert "16 codewords for 4 antennas at rank 2" in notes[-1]


def test_rounded_layers_of_unit_length_are_scaled_with_a_note():
    codebook, notes = codebook_from_array((2**0.5 * PLANES.vectors).round(3))
    assert_allclose(codebook.vectors, PLANES.vectors, atol=1e-3)
    assert "total power of 1" in notes[1]


def test_an_array_that_fits_two_ways_is_asked_about():
    array = np.stack([np.ones((4, 8)), np.outer([1, -1] * 2, [1, -1] * 4)], axis=1)
    with pytest.raises(AmbiguousFile, match="antenna-layer-codeword"):
        codebook_from_array(array)
    assert codebook_from_array(array, axes="antenna, layer, codeword")[0].size == 8
    assert codebook_from_array(array, antennas=8)[0].size == 4


def test_skewed_layers_and_other_antennas_are_refused():
    skewed = PLANES.vectors.copy()
    skewed[6, :, 1] *= 0.5
    with pytest.raises(InputError, match="Codeword 7 does not have orthogonal layers of equal"):
        codebook_from_array(skewed)
    with pytest.raises(InputError, match="for 4 antennas, but nt is 8"):
        codebook_from_array(PLANES.vectors, antennas=8)
    with pytest.raises(InputError, match="rank must be 2 to match"):
        evaluate(codebook=PLANES.vectors, rank=1)
    with pytest.raises(InputError, match="nr must be at least 2"):
        evaluate(codebook=PLANES.vectors, nr=1)


@pytest.mark.parametrize(
    ("rank", "last_pmi"),
    [
        (1, {"i11": "7", "i12": "7", "i2": "3"}),
        (2, {"i11": "7", "i12": "7", "i13": "3", "i2": "1"}),
        (4, {"i11": "7", "i12": "7", "i13": "2", "i2": "1"}),
    ],
)
def test_a_download_names_the_pmi_and_loads_again(rank, last_pmi):
    """The ranges of the indices are those of TS 38.214 §5.2.2.2.1 for a 2 × 2 panel."""
    codebook = built_in("nr-type1", 8, 0, (2, 2), rank=rank)
    text = codebook_csv(codebook)
    header, *rows = (line.split(",") for line in text.splitlines())
    assert header[16 * rank :] == list(last_pmi)
    assert rows[-1][16 * rank :] == list(last_pmi.values())
    for saved in (text, text.upper().replace("_", " ")):
        assert read_codebook(io.BytesIO(saved.encode()), "nr.csv")[0].digest == codebook.digest


def test_only_several_layers_need_the_second_format(tmp_path):
    store = UploadStore(tmp_path, 2**20)
    for version, codebook in enumerate((built_in("dft", 4, 8), PLANES), start=1):
        id = store.add(codebook, "w", ()).id
        assert json.loads(np.load(tmp_path / f"{id}.npz")["meta"].tobytes())["version"] == version
        assert store.codebook(id).content.digest == codebook.digest
