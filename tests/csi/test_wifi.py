"""802.11's compressed beamforming report.

reference_angles.npz holds ten random orthonormal matrices of each shape. Beside them is what a
plain implementation of the standard's Givens rotations, which shares no code with limfb, made of
them at each resolution: the codes sent, the matrices rebuilt, and the bits of a report on 52 tones.
Never compute that file with limfb.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core.link.csi.shapes import RESOLUTIONS
from limfb_core.link.csi.wifi import GivensReport
from tests.brute_force import mean_and_error, rayleigh


def test_the_test_vector():
    rebuilt = GivensReport(3, 1, "6-4", 1).rebuild(np.array([[10], [40], [5], [9]]))
    assert_allclose(
        rebuilt.ravel(), [0.262680 + 0.438255j, -0.205665 - 0.226917j, 0.803208], atol=2e-6
    )


@pytest.mark.parametrize(("antennas", "rank"), [(2, 1), (2, 2), (3, 2), (4, 4), (7, 3), (8, 4)])
@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_the_angles_are_the_references(antennas, rank, resolution):
    with np.load(Path(__file__).with_name("reference_angles.npz")) as reference:
        vectors = reference[f"{antennas}x{rank}_vectors"]
        case = f"{antennas}x{rank}_{resolution}"
        codes, rebuilt, bits = (
            reference[f"{case}_{part}"] for part in ("codes", "rebuilt", "bits")
        )
    report = GivensReport(antennas, rank, resolution, 52)
    assert report.choose(vectors).T.tolist() == codes.tolist()
    assert_allclose(report.rebuild(codes.T), rebuilt, atol=1e-5)
    snr_fields = 8 * rank
    assert report.bits + snr_fields == bits


@pytest.mark.parametrize(
    ("resolution", "decibels"), [("4-2", -14.8), ("6-4", -26.6), ("7-5", -32.6), ("9-7", -44.7)]
)
def test_the_quantisation_error(resolution, decibels):
    channels = rayleigh(np.random.default_rng(1), 4000, 1, 1, 4).astype(np.complex64)
    received = channels @ GivensReport(4, 1, resolution, 1).precoders(channels, 10).matrices
    missed = 1 - np.abs(received.ravel()) ** 2 / np.sum(np.abs(channels) ** 2, axis=(1, 2, 3))
    mean, error = mean_and_error(missed.astype(float))
    assert 10 * np.log10(mean) == pytest.approx(decibels, abs=0.05 + 4 * 4.35 * error / mean)
