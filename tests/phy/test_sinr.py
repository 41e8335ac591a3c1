"""The SINR kernel, against determinants and MMSE filters written out in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core.link.phy.sinr import sinrs
from tests.brute_force import rates, rayleigh

LANES = (3, 101)  # More than one of the kernel's blocks, and no multiple of a vector's width.

pytestmark = [
    pytest.mark.parametrize(
        ("nr", "layers"), [(1, 1), (4, 1), (2, 2), (4, 3), (8, 4), (1, 4), (2, 8)]
    ),
    pytest.mark.parametrize("snr", [0.1, 10.0, 1e4]),
    pytest.mark.parametrize("precision", [np.complex64, np.complex128]),
]


@pytest.fixture
def received(nr, layers, precision):
    """E = HW, with the shape (…, Nr, layer)."""
    return rayleigh(np.random.default_rng(0), *LANES, nr, layers).astype(precision)


def planar(received):
    turned = np.moveaxis(received, (-1, -2), (0, 1))
    return np.ascontiguousarray(np.stack([turned.real, turned.imag], axis=2))


def mmse(received, snr, layer):
    """P·eᴴ(I + P·FFᴴ)⁻¹e, where e is the layer's column and F holds the others."""
    received = received.astype(complex)
    column, others = received[..., [layer]], np.delete(received, layer, axis=-1)
    disturbance = np.eye(column.shape[-2]) + snr * others @ others.conj().swapaxes(-1, -2)
    return snr * np.sum(column.conj() * np.linalg.solve(disturbance, column), axis=(-2, -1)).real


def assert_same(found, expected):
    """A rate is log(1 + SINR), so that is what must be right to a few roundings."""
    assert found.shape == np.shape(expected)
    assert_allclose(1 + found.astype(float), np.add(1, expected), rtol=1e-6)


def test_joint_decoding_gives_the_log_determinant_rate(received, snr):
    rate = rates(received.astype(complex), np.eye(received.shape[-1]), snr)
    assert_same(sinrs(planar(received), snr), [2**rate - 1])


def test_each_layer_has_the_sinr_of_its_linear_mmse_filter(received, snr, layers):
    expected = [mmse(received, snr, layer) for layer in range(layers)]
    assert_same(sinrs(planar(received), snr, joint=False), expected)


@pytest.mark.parametrize("joint", [True, False])
def test_a_user_among_several_takes_the_others_for_interference(received, snr, layers, joint):
    for user in range(layers):
        assert_same(sinrs(planar(received), snr, user, joint=joint), [mmse(received, snr, user)])


def test_a_layer_that_is_not_used_has_no_sinr_and_disturbs_no_other(received, snr, layers):
    padded = np.concatenate([received, np.zeros_like(received[..., :1])], axis=-1)
    expected = [*(mmse(received, snr, layer) for layer in range(layers)), np.zeros(LANES)]
    assert_same(sinrs(planar(padded), snr, joint=False), expected)
