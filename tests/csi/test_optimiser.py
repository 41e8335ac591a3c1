import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.csi.optimiser import (
    at_any_length,
    main,
    optimise,
    orbit,
    orbit_overlap,
    pair_overlap,
    unit_rows,
)


def draw(size, antennas):
    return np.random.default_rng(0).standard_normal((size, 2 * antennas)).view(complex)


@pytest.mark.parametrize("sharpness", [3, 300])
@pytest.mark.parametrize(("objective", "rows"), [(pair_overlap, 7), (orbit_overlap, 1)])
def test_the_gradient_matches_finite_differences(objective, rows, sharpness):
    vectors, step = draw(rows, 4), 1e-6
    expected = np.zeros_like(vectors)
    for index in np.ndindex(vectors.shape):
        for direction in (1, 1j):
            nudge = np.zeros_like(vectors)
            nudge[index] = step * direction
            above, _ = at_any_length(objective, vectors + nudge, sharpness)
            below, _ = at_any_length(objective, vectors - nudge, sharpness)
            expected[index] += direction * (above - below) / (2 * step)
    assert_allclose(at_any_length(objective, vectors, sharpness)[1], expected, atol=1e-8)


def test_both_objectives_sharpen_to_the_squared_coherence():
    fiducial = unit_rows(draw(1, 5))
    squared_coherence = Codebook(orbit(fiducial)).coherence ** 2
    assert pair_overlap(orbit(fiducial), 1e9)[0] == pytest.approx(squared_coherence)
    assert orbit_overlap(fiducial, 1e9)[0] == pytest.approx(squared_coherence)


@pytest.mark.parametrize(
    ("antennas", "size"),
    [(3, 2), (2, 4), *(pytest.param(*shape, marks=pytest.mark.slow) for shape in [(3, 7), (4, 8)])],
)
def test_the_search_meets_the_welch_bound_where_that_is_possible(antennas, size):
    codebook = optimise(antennas, size)
    assert codebook.vectors.shape == (size, antennas)
    assert codebook.coherence == pytest.approx(codebook.welch_bound, abs=1e-5)


def test_the_search_finds_the_octahedron_where_no_orbit_helps():
    assert optimise(2, 6).coherence == pytest.approx(0.5**0.5, abs=1e-5)


def test_the_command_repeats_one_packing_and_keeps_the_others(tmp_path, capsys):
    path = tmp_path / "packings.npz"
    main(["2x8", "--output", str(path)])
    main(["4x2", "--output", str(path)])
    with np.load(path, allow_pickle=False) as packings:
        assert list(packings) == ["2x8", "4x2"]
        assert_array_equal(packings["2x8"], optimise(2, 8).vectors.astype(np.complex64))
    assert list(tmp_path.iterdir()) == [path]
    assert "2x8  coherence 0.7941" in capsys.readouterr().out


def test_the_command_refuses_a_size_that_does_not_ship(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["5x7", "--output", str(tmp_path / "packings.npz")])
    assert "5x7" in capsys.readouterr().err
