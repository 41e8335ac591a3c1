"""The kernels' own functions against NumPy's in double precision."""

import numpy as np
from numba import njit

from limfb_core.numerics.fastmath import angle_of, log2_in_place, phasor


def test_the_logarithm_is_as_good_as_single_precision():
    values = np.r_[np.linspace(0.5, 3, 9999), np.geomspace(1e-30, 1e38, 9999)].astype("f")
    expected = np.log2(values, dtype=float)
    np.testing.assert_allclose(log2_in_place(values), expected, rtol=2e-7, atol=2e-7)
    assert np.isnan(log2_in_place(np.array([0, -1, np.nan], "f"))).all()


def test_the_phasor_and_the_angle_of_a_point():
    @njit
    def both(turn, across, up):
        return (*phasor(turn), angle_of(across, up))

    angles = np.linspace(0, np.pi, 999)
    turns, across, up = np.array([5 * np.cos(angles), 3 * np.cos(angles), 3 * np.sin(angles)], "f")
    cosines, sines, found = np.transpose(list(map(both, turns, across, up)))
    assert np.abs(cosines + 1j * sines - np.exp(2j * np.pi * turns.astype(float))).max() < 1e-6
    assert np.abs(found - angles).max() < 1e-6
