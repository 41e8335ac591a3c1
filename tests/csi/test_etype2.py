import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core.link.csi.etype2 import EnhancedType2, Indices
from tests.brute_force import rayleigh


def test_the_test_vector():
    etype2 = EnhancedType2(24, 1, (4, 3), 5, 18)
    positions, taps = (
        np.array([4 * y + x for x, y in [(2, 1), (0, 2), (1, 2), (2, 2)]]),
        [0, 1, 2, 3, 5],
    )
    sent, amplitudes, phases = np.zeros((3, 8, 5), int)
    for i, f, k, c in [(1, 0, 7, 0), (0, 1, 5, 11), (2, 2, 1, 10), (3, 3, 3, 15), (4, 4, 4, 12)]:
        sent[i, f], amplitudes[i, f], phases[i, f] = 1, k, c
    layer = (np.array([[each]]) for each in (taps, [15, 13], sent > 0, amplitudes, phases))
    basis, mix = etype2.rebuild(Indices(np.array([[0, 1]]), positions[None], *layer))
    w = (basis[:, None] @ mix)[0, :, :, 0]

    first = [0.232860 - 0.158138j, 0.052048 - 0.205188j, -0.401050 + 0.029081j]
    assert_allclose([*w[0, :3], w[1, 0]], [*first, 0.285343 - 0.115509j], atol=2e-6)


def test_the_bits_of_the_test_vector_are_the_widths_of_its_fields():
    """TS 38.212 Table 6.3.2.1.2-1A, worked by hand for L = 4, M = 5 and K₀ = 30."""
    widths = {
        "one of 4 × 4 rotations": 4,
        "one of the 495 sets of 4 beams among 12": 9,
        "one of the 2380 sets of 4 further taps among 17": 12,
        "the strongest of 30 coefficients": 5,
        "the weaker polarisation's reference": 4,
        "a bitmap of 8 weights × 5 taps": 40,
        "29 amplitudes": 29 * 3,
        "29 phases": 29 * 4,
    }
    etype2 = EnhancedType2(24, 1, (4, 3), 5, 18)
    assert etype2.sizes == (4, 5, 30)
    assert etype2.bits == sum(widths.values())


def test_the_bits_of_every_combination():
    bits = [[EnhancedType2(32, r, (4, 4), c, 13).bits for c in range(1, 9)] for r in (1, 2)]
    assert bits[0] == [62, 91, 111, 168, 225, 279, 243, 328]
    assert bits[1] == [113, 169, 207, 319, 431, 539, 467, 635]


@pytest.mark.parametrize(
    ("combination", "subbands"), [(1, 1), (2, 13), (6, 19), (4, 20), (6, 38), (8, 19)]
)
@pytest.mark.parametrize("rank", [1, 2])
def test_a_report_says_only_what_its_fields_can(rank, combination, subbands):
    etype2 = EnhancedType2(32, rank, (8, 2), combination, subbands)
    channels = rayleigh(np.random.default_rng(0), 30, subbands, 2, 32).astype(np.complex64)
    report, (beams, taps, most) = etype2.choose(channels), etype2.sizes
    assert report.sent.shape == (30, rank, 2 * beams, taps)
    assert report.sent.sum(axis=(2, 3)).max() <= most
    assert np.all(np.diff(report.positions) > 0)
    assert np.all(report.taps[..., 0] == 0)
    assert np.all(report.references.max(axis=-1) == 15)
    for values, least, greatest in zip(
        (report.rotation, report.references, report.amplitudes, report.phases),
        (0, 1, 0, 0),
        (3, 15, 7, 15),
        strict=True,
    ):
        assert least <= values.min() <= values.max() <= greatest
    strongest = report.sent & (report.amplitudes == 7) & (report.phases == 0)
    assert strongest[..., 0].any(axis=-1).all()
    if subbands > 19:
        shifted = (report.taps.reshape(30, 1, -1) + np.arange(2 * taps)[:, None]) % subbands
        assert (shifted.max(axis=-1) < 2 * taps).any(axis=-1).all()


def test_over_19_precoders_come_two_to_a_subband_which_halves_the_taps():
    assert [EnhancedType2(32, 1, (8, 2), 4, count).sizes[1] for count in (19, 20, 38)] == [5, 3, 5]


def test_two_layers_of_one_coefficient_each_take_two_beams():
    channels = rayleigh(np.random.default_rng(0), 300, 1, 2, 4).astype(np.complex64)
    precoders = EnhancedType2(4, 2, (2, 1), 1, 1).precoders(channels, 10).matrices
    assert np.linalg.svd(precoders, compute_uv=False).min() == pytest.approx(0.5**0.5, abs=1e-5)


@pytest.mark.parametrize("panel", ["2x1", "2x2", "4x2"])
def test_rounding_seldom_changes_a_report(setting, panel):
    """Several rotations can hold the same power, and rounding must not choose among them."""
    link = setting(codebook="nr-etype2", channel="cdl-c", panel=panel, nr=2, rank=2).link
    channels = link.channel.draw(np.random.default_rng(0), 1000, np.zeros(1)).channels(slice(1))[0]
    one, other = (link.report.precoders(scale * channels, 10).matrices for scale in (1, 1.37))
    assert np.sum(np.abs(one - other).max(axis=(1, 2, 3)) > 1e-3) <= 3
