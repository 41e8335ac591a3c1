"""NR's Type I and LTE's codebooks, against their formulas and an independent implementation.

reference_codebooks.json was computed by a plain loop over the formulas of TS 38.214 §5.2.2.2.1 and
TS 36.211 §6.3.4.2.3, which shares no code with limfb. Every entry of those codebooks has the same
size, and a phase of so many 192nds of a turn. A codebook's digest begins the SHA-256 of those
numbers, as bytes in the order (codeword, port, layer). Never compute that file with limfb.
"""

import cmath
import hashlib
import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core.link.csi.families import built_in, dft, lte
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.csi.shapes import NR_PANELS
from limfb_core.link.csi.type1 import nr_type1

REFERENCES = json.loads(Path(__file__).with_name("reference_codebooks.json").read_text())

PANEL_SIZES = {
    (1, 1): 4,
    (2, 1): 32,
    (4, 1): 64,
    (2, 2): 256,
    (6, 1): 96,
    (3, 2): 384,
    (8, 1): 128,
    (4, 2): 512,
    (4, 3): 768,
    (6, 2): 768,
    (12, 1): 192,
    (4, 4): 1024,
    (8, 2): 1024,
    (16, 1): 256,
}

RECORDED = [
    (nr_type1((2, 1), 2), 23, "00 51 26 77"),
    (nr_type1((2, 2), 3), 201, "000 151 444 515 226 377 662 733"),
    (nr_type1((4, 1), 4), 39, "0000 3737 6666 1515 2266 5115 0044 3773"),
    (nr_type1((4, 2), 3), 359, "000 444 555 111 373 737 040 404 226 662 773 337 511 155 266 622"),
    (lte(4, 2), 5, "07 36 61 10"),
    (lte(4, 3), 10, "044 404 440 000"),
]


@pytest.mark.parametrize(("panel", "size"), PANEL_SIZES.items())
def test_each_panel_has_its_number_of_distinct_constant_modulus_beams(panel, size):
    ports = 2 * panel[0] * panel[1]
    codebook = nr_type1(panel)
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
    assert_allclose(nr_type1((n1, n2)).vectors * ports**0.5, expected, atol=1e-12)


@pytest.mark.parametrize("ports", [2, 4, 8, 12, 16])
def test_the_default_panel_is_one_row(ports):
    assert built_in("nr-type1", ports, 0).digest == nr_type1((ports // 2, 1)).digest


def test_two_ports_only_co_phase_each_in_its_own_order():
    assert_allclose(nr_type1((1, 1)).vectors * 2**0.5, [[1, 1], [1, 1j], [1, -1], [1, -1j]])
    assert_allclose(lte(2).vectors * 2**0.5, [[1, 1], [1, -1], [1, 1j], [1, -1j]])


def assert_is_the_reference(precoders, reference):
    assert list(precoders.shape) == reference["shape"]
    steps = np.rint(np.angle(precoders) / (2 * np.pi) * 192).astype(int) % 192
    on_the_steps = np.exp(2j * np.pi * steps / 192) / np.sqrt(precoders[0].size)
    assert_allclose(precoders, on_the_steps, atol=1e-12)
    assert hashlib.sha256(steps.astype(np.uint8).tobytes()).hexdigest()[:16] == reference["digest"]


@pytest.mark.parametrize("panel", [panel for each in NR_PANELS.values() for panel in each], ids=str)
def test_every_type_1_matrix_and_its_bits_are_the_references(panel):
    n1, n2 = panel
    for rank in range(1, min(2 * n1 * n2, 4) + 1):
        reference, codebook = REFERENCES[f"nr-type1 {n1}x{n2} rank {rank}"], nr_type1(panel, rank)
        assert_is_the_reference(codebook.precoders, reference)
        assert IndexedReport(codebook).bits == reference["bits"]
        assert IndexedReport(codebook, 13).bits == reference["bits_in_13_subbands"]


@pytest.mark.parametrize(("ports", "rank"), [(2, 1), (2, 2), (4, 1), (4, 2), (4, 3), (4, 4)])
def test_every_lte_matrix_is_the_references(ports, rank):
    """On two ports at rank 2 the reference leaves out index 0, which is for open loop."""
    assert_is_the_reference(lte(ports, rank).precoders, REFERENCES[f"lte {ports} rank {rank}"])


def test_recorded_matrices():
    """From an independent implementation, as eighths of a turn in rows of antennas."""
    for codebook, index, eighths in RECORDED:
        layers = np.array([[int(digit) for digit in row] for row in eighths.split()])
        expected = np.exp(2j * np.pi * layers / 8) / np.sqrt(layers.size)
        assert_allclose(codebook.precoders[index], expected, atol=1e-12)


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
