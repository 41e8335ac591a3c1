import cmath
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from limfb_core import Analysis, InputError
from limfb_core.link.csi.families import built_in, random_codebook


@pytest.mark.parametrize(("antennas", "size"), [(2, 2), (4, 2), (3, 8), (16, 64)])
def test_dft_matches_its_formula(antennas, size):
    expected = [
        [cmath.exp(2j * cmath.pi * beam * k / size) / antennas**0.5 for k in range(antennas)]
        for beam in range(size)
    ]
    assert_allclose(built_in("dft", antennas, size).vectors, expected, atol=1e-12)


def test_selection_picks_one_antenna():
    assert_array_equal(built_in("selection", 3, 128).vectors, np.eye(3))


def test_a_random_codebook_depends_on_its_seed_alone():
    assert built_in("random", 4, 16, seed=1).digest == random_codebook(4, 16, 1).digest
    assert built_in("random", 4, 16, seed=1).digest != built_in("random", 4, 16, seed=2).digest


@pytest.mark.parametrize("direction", [[1, 0, 0, 0], [0.5, 0.5j, -0.5, 0.5]])
def test_random_codewords_are_isotropic(direction):
    powers = np.abs(built_in("random", 4, 1024).vectors @ direction) ** 2
    assert stats.kstest(powers, stats.beta(1, 3).cdf).pvalue > 0.001


def test_a_random_codebook_is_not_the_first_channels_of_its_seed():
    draws = np.random.default_rng(0).standard_normal((16, 8)).view(complex)
    draws /= np.linalg.norm(draws, axis=1, keepdims=True)
    assert not np.allclose(built_in("random", 4, 16).vectors, draws)


@pytest.mark.parametrize(("family", "size"), [("selection", 4), ("lte", 16), ("nr-type1", 32)])
def test_some_families_fix_their_size(family, size):
    assert built_in(family, 4, 2).size == built_in(family, 4, 1024).size == size


@pytest.mark.parametrize("family", ["grassmannian", "random", "dft", "selection", "lte"])
def test_only_nr_reads_the_panel(family):
    assert built_in(family, 4, 16, (3, 2)).digest == built_in(family, 4, 16).digest


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("nt=5", "nt must be one of 2, 3, 4, 6, 8, 12, 16, 24, 32, not '5'."),
        ("n=48", "n must be a power of two from 2 to 1024, not '48'."),
        ("n=512&rank=2", "n must be a power of two from 2 to 256 at rank 2, not '512'."),
        ("codebook=lte&nt=8", "codebook lte needs nt to be 2 or 4, not 8."),
        (
            "codebook=nr-type1&nt=6",
            "codebook nr-type1 needs nt to be 2, 4, 8, 12, 16, 24 or 32, not 6.",
        ),
        ("codebook=nr-type1&nt=4&panel=2x2", "With nt=4, panel must be 2x1, not 2x2."),
        ("codebook=nr-type1&nt=16&panel=2x4", "With nt=16, panel must be 8x1 or 4x2, not 2x4."),
    ],
)
def test_a_missing_combination_names_the_ones_that_exist(link, message):
    with pytest.raises(InputError) as refusal:
        Analysis(link)
    assert str(refusal.value) == message


def test_using_a_codebook_does_not_load_the_optimiser():
    script = (
        "import sys; from limfb_core.link.csi.families import built_in;"
        "built_in('grassmannian', 4, 16); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "limfb_core.link.csi.families" in loaded
    assert "limfb_core.link.csi.optimiser" not in loaded
