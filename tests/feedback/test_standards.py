import cmath
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core.feedback.families import dft
from limfb_core.feedback.standards import lte, nr_type1

PANEL_SIZES = {
    (1, 1): 4,
    (2, 1): 32,
    (4, 1): 64,
    (2, 2): 256,
    (6, 1): 96,
    (3, 2): 384,
    (8, 1): 128,
    (4, 2): 512,
}


@pytest.mark.parametrize(("panel", "size"), PANEL_SIZES.items())
def test_each_panel_has_its_number_of_distinct_constant_modulus_beams(panel, size):
    ports = 2 * panel[0] * panel[1]
    codebook = nr_type1(ports, panel)
    assert codebook.vectors.shape == (size, ports)
    assert not codebook.repeats.any()
    assert_allclose(np.abs(codebook.vectors), ports**-0.5)


@pytest.mark.parametrize(("n1", "n2"), [panel for panel in PANEL_SIZES if panel != (1, 1)])
def test_nr_matches_a_plain_loop(n1, n2):
    o1, o2 = 4, 1 if n2 == 1 else 4
    expected = []
    for first, second, co_phase in product(range(o1 * n1), range(o2 * n2), range(4)):
        beam = [
            cmath.exp(2j * cmath.pi * (first * i / (o1 * n1) + second * k / (o2 * n2)))
            for i in range(n1)
            for k in range(n2)
        ]
        expected.append(beam + [1j**co_phase * entry for entry in beam])
    ports = 2 * n1 * n2
    assert_allclose(nr_type1(ports, (n1, n2)).vectors * ports**0.5, expected, atol=1e-12)


@pytest.mark.parametrize("ports", [2, 4, 8, 12, 16])
def test_the_default_panel_is_one_row(ports):
    assert nr_type1(ports).digest == nr_type1(ports, (ports // 2, 1)).digest


@pytest.mark.parametrize("standard", [lte, nr_type1])
def test_two_ports_only_co_phase(standard):
    assert_allclose(standard(2).vectors * 2**0.5, [[1, 1], [1, 1j], [1, -1], [1, -1j]])


def test_lte_starts_with_the_eight_dft_beams_even_ones_first():
    assert_allclose(lte(4).vectors[:8], dft(4, 8).vectors[[0, 2, 4, 6, 1, 3, 5, 7]], atol=1e-12)


def test_lte_ends_with_eight_beams_of_quarter_turns():
    expected = [
        [1, 1, -1, -1],
        [1, 1j, 1, 1j],
        [1, -1, -1, 1],
        [1, -1j, 1, -1j],
        [1, 1, 1, -1],
        [1, 1, -1, 1],
        [1, -1, 1, 1],
        [1, -1, -1, -1],
    ]
    assert_allclose(2 * lte(4).vectors[8:], expected)


def test_lte_is_four_orthonormal_bases():
    for basis in lte(4).vectors.reshape(4, 4, 4):
        assert_allclose(basis @ basis.conj().T, np.eye(4), atol=1e-12)
