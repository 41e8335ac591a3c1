import csv
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core.link.csi.families import DATA_FILE, entry_name, grassmannian
from limfb_core.link.csi.shapes import ANTENNAS, SIZES

# The best known coherences, from Game of Sloanes by John Jasper, Emily J. King and
# Dustin G. Mixon (CC BY 4.0).
BEST_KNOWN = {
    (2, 4): 0.57735027,
    (2, 8): 0.79410449,
    (2, 16): 0.89785706,
    (2, 32): 0.94699963,
    (3, 8): 0.50000000,
    (3, 16): 0.64775448,
    (3, 32): 0.74797328,
    (4, 8): 0.37796447,
    (4, 16): 0.44721360,
    (4, 32): 0.57735027,
    (4, 64): 0.68716020,
    (6, 8): 0.22400924,
    (6, 16): 0.33333333,
    (6, 32): 0.37796447,
    (8, 16): 0.25819889,
    (8, 64): 0.33333333,
    (12, 16): 0.14907120,
    (16, 256): 0.24253563,
}


def test_every_size_ships_with_unit_rows():
    shapes = list(product((2, 3, 4, 6, 8, 12, 16, 24, 32), (2**bits for bits in range(1, 11))))
    planes = list(product((4, 6, 8), (2**bits for bits in range(1, 9)), [2]))
    with np.load(DATA_FILE, allow_pickle=False) as packings:
        assert set(packings) == {entry_name(*shape) for shape in shapes + planes}
        for antennas, size in shapes:
            stored = packings[entry_name(antennas, size)]
            assert stored.shape == (size, antennas)
            assert_allclose(np.linalg.norm(stored, axis=1), 1, atol=1e-6)


def test_loading_restores_unit_length_in_double_precision():
    assert_allclose(np.linalg.norm(grassmannian(4, 128).vectors, axis=1), 1, rtol=1e-14)


@pytest.mark.parametrize("antennas", ANTENNAS)
def test_coherence_is_zero_while_the_vectors_fit_and_then_grows(antennas):
    coherences = {size: grassmannian(antennas, size).coherence for size in SIZES}
    assert all(coherences[size] == 0 for size in SIZES if size <= antennas)
    for smaller, larger in pairwise(SIZES):
        if (antennas, larger) in ((16, 256), (24, 512)):
            # Both are parts of the same equiangular orbit.
            equiangular = (antennas + 1) ** -0.5
            assert_allclose([coherences[smaller], coherences[larger]], equiangular, atol=1e-6)
        elif larger > antennas:
            assert coherences[smaller] < coherences[larger] < 1


@pytest.mark.parametrize(("shape", "best"), BEST_KNOWN.items())
def test_coherence_is_within_half_a_per_cent_of_the_best_known(shape, best):
    assert grassmannian(*shape).coherence <= 1.005 * best


@pytest.mark.parametrize(("size", "limit"), [(128, 0.751), (256, 0.805)])
def test_the_papers_large_codebooks_are_good_packings(size, limit):
    assert grassmannian(4, size).coherence <= limit


def test_the_best_known_values_are_all_that_the_leaderboard_lists(public_data):
    with public_data("packings/leaderboard.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    listed = {(int(row["d"]), int(row["n"])): float(row["best_coherence"]) for row in rows}
    shipped = listed.keys() & set(product(ANTENNAS, SIZES))
    assert {shape: listed[shape] for shape in shipped} == BEST_KNOWN
