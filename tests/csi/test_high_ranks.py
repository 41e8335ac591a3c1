"""Enhanced Type II and the Doppler report at ranks 3 and 4."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core import evaluate, simulate
from limfb_core.link.csi import alignment
from limfb_core.link.csi.adaptive import BestRank
from limfb_core.link.csi.doppler import DopplerType2
from limfb_core.link.csi.etype2 import EnhancedType2
from tests.brute_force import apart, rates, rayleigh


def noise(*shape):
    return rayleigh(np.random.default_rng(0), *shape).astype(np.complex64)


def test_the_bits_of_every_combination():
    bits = [[EnhancedType2(32, r, (8, 2), c, 13).bits for c in range(1, 7)] for r in (3, 4)]
    assert bits == [[100, 156, 187, 299, 471, 527], [111, 167, 207, 319, 511, 567]]


@pytest.mark.parametrize(
    ("combination", "sizes", "tap_bits"),
    [
        (1, (2, 1, 4), 0),
        (2, (2, 2, 16), 4),
        (3, (4, 2, 16), 4),
        (4, (4, 4, 16), 8),
        (5, (4, 4, 32), 8),
        (6, (4, 4, 48), 8),
        (7, (4, 4, 56), 8),
    ],
)
def test_the_doppler_reports_bits_are_the_widths_of_its_fields(combination, sizes, tap_bits):
    """L, M and K₀ are worked by hand from TS 38.214 Table 5.2.2.2.10-1, for 13 subbands."""
    report, (beams, taps, most) = DopplerType2(32, 4, (4, 4), combination, 13, 4), sizes
    beam_bits, strongest_bits = {2: (4 + 7, 3), 4: (4 + 11, 4)}[beams]
    second_bin_bits, reference_bits, bitmap = 2, 4, 2 * beams * taps * 2
    per_layer = tap_bits + second_bin_bits + strongest_bits + reference_bits + bitmap
    assert report.sizes == sizes
    assert report.bits == beam_bits + 4 * per_layer + 7 * (2 * most - 4)


@pytest.mark.parametrize(
    ("link", "first_part", "pmi"),
    [
        ("rank=3", 4 + 5, 299),
        ("rank=auto&combination=5", 2 + 4 + 6 + 6, 511),  # Twelve bits need a CRC.
        ("rank=auto&combination=1", 2 + 4 + 3, 113),  # Rank 2 has the longest PMI.
        ("rank=auto&combination=7", 1 + 4 + 6, 467),
    ],
)
def test_a_whole_report_has_its_rank_its_cqi_and_a_count_of_coefficients(
    setting, link, first_part, pmi
):
    assert setting(f"codebook=nr-etype2&panel=8x2&nr=4&{link}").report_bits == first_part + pmi + 11


def plainly_quantised(spectra, taps, most):
    """Returns one drop's coefficients {(layer, weight, tap): value}, and each layer's taps."""
    rank, weights, subbands = spectra.shape
    scaled, kept_taps, chosen, further = [], [], [], []
    for layer, spectrum in enumerate(spectra):
        row, first = max(np.ndindex(weights, subbands), key=lambda at: abs(spectrum[at]))
        shifted = np.roll(spectrum, -first, axis=1)
        by_power = sorted(range(1, subbands), key=lambda tap: -sum(abs(shifted[:, tap]) ** 2))
        kept_taps.append(sorted([0, *by_power[: taps - 1]]))
        scaled.append(shifted / shifted[row, 0])
        places = itertools.product(range(weights), kept_taps[-1])
        ranked = sorted(((abs(shifted[at]), layer, *at) for at in places), reverse=True)
        chosen += ranked[:1]
        further += ranked[1:most]
    chosen += sorted(further, reverse=True)[: 2 * most - rank]

    said = {}
    for layer, side in np.ndindex(rank, 2):
        values = {
            (layer, weight, tap): scaled[layer][weight, tap]
            for _, of_layer, weight, tap in chosen
            if (of_layer, 2 * weight // weights) == (layer, side)
        }
        largest = max(map(abs, values.values()), default=1)
        references = (2 ** (-k / 4) for k in range(15))
        reference = min(references, key=lambda level: abs(np.log(level / largest)))
        for at, value in values.items():
            sizes = [0, *(reference * 2 ** (-k / 2) for k in range(8))]
            size = min(sizes, key=lambda level: abs(level - abs(value)))
            phase = min(np.exp(2j * np.pi * np.arange(16) / 16), key=lambda z: abs(z - value))
            said[at] = size * phase
    return said, kept_taps


@pytest.mark.parametrize(("rank", "combination"), [(3, 2), (4, 3), (4, 4), (3, 5), (4, 6)])
def test_the_quantiser_and_the_precoders_are_those_of_a_plain_loop(monkeypatch, rank, combination):
    spectra, quantised = [], EnhancedType2._quantised

    def spy(self, spectrum):
        spectra[:] = spectrum.copy()
        return quantised(self, spectrum)

    monkeypatch.setattr(EnhancedType2, "_quantised", spy)
    etype2, channels = EnhancedType2(16, rank, (8, 1), combination, 11), noise(4, 11, 4, 16)
    channels[:, :, :, 8:] *= 0.5  # So that the weaker polarisation's reference matters.
    report, found = etype2.choose(channels), etype2.precoders(channels, 10).matrices
    beams, taps, most = etype2.sizes
    for drop, spectrum in enumerate(spectra):
        said, kept_taps = plainly_quantised(spectrum, taps, most)
        assert report.taps[drop].tolist() == kept_taps
        wanted = np.zeros((11, 2, 8, rank), complex)
        for (layer, weight, tap), value in said.items():
            side, beam = divmod(weight, beams)
            direction = (4 * report.positions[drop, beam] + report.rotation[drop, 0]) / 32
            turns = np.arange(11)[:, None] * tap / 11 + direction * np.arange(8)
            wanted[:, side, :, layer] += value * np.exp(2j * np.pi * turns)
        wanted = wanted.reshape(11, 16, rank)
        wanted /= np.linalg.norm(wanted, axis=1, keepdims=True) * rank**0.5
        assert_allclose(found[drop], wanted, atol=1e-5)


@pytest.mark.parametrize(
    ("combination", "subbands", "n4"),
    [(1, 3, 2), (1, 9, 1), (2, 1, 4), (3, 13, 1), (4, 20, 2), (6, 1, 2), (7, 38, 1), (7, 13, 8)],
)
@pytest.mark.parametrize("rank", [3, 4])
def test_a_report_keeps_to_both_limits_on_its_coefficients(rank, combination, subbands, n4):
    doppler = DopplerType2(8, rank, (4, 1), combination, subbands, n4)
    predicted, (beams, taps, most) = noise(n4, 20, subbands, 4, 8), doppler.sizes
    report = doppler.choose_in_time(predicted)[0] if n4 > 1 else doppler.choose(predicted[0])
    assert report.sent.shape == (20, rank, 2 * beams * doppler.bins, taps)
    assert report.sent.sum(axis=(2, 3)).max() <= most
    # Four layers on two beams fill their whole space, which takes one coefficient each.
    assert report.sent.sum(axis=(1, 2, 3)).max() == (rank if rank == 2 * beams else 2 * most)
    strongest = report.sent & (report.amplitudes == 7) & (report.phases == 0)
    assert strongest[..., 0].any(axis=-1).all()
    if subbands > 19:
        shifted = (report.taps.reshape(20, 1, -1) + np.arange(2 * taps)[:, None]) % subbands
        assert (shifted.max(axis=-1) < 2 * taps).any(axis=-1).all()


@pytest.mark.parametrize(
    "report", [EnhancedType2(8, 4, (4, 1), 1, 5), DopplerType2(8, 4, (4, 1), 1, 5, 2)]
)
def test_four_layers_of_one_coefficient_each_take_four_beams(report):
    for part in report.precoders_by_part(noise(2, 200, 5, 4, 8), 10):
        assert_allclose(np.linalg.svd(part.matrices, compute_uv=False), 0.5, atol=1e-5)


@pytest.mark.parametrize("paths", [0, 1, 2])
def test_a_channel_with_fewer_paths_than_layers_gets_precoders_of_unit_power(paths):
    channels = noise(10, 13, 4, 16)
    channels[:, :, paths:] = 0
    precoders = EnhancedType2(16, 4, (4, 2), 4, 13).precoders(channels, 10).matrices
    assert_allclose(np.linalg.norm(precoders, axis=2), 0.5, atol=1e-5)


def test_mixing_layers_keeps_their_subspace_and_forgets_their_basis():
    layers = np.linalg.qr(noise(6, 5, 8, 3)).Q
    turned = layers @ np.linalg.qr(noise(6, 5, 3, 3)).Q
    one, other = (
        alignment.mixed_towards_strongest(each.transpose(0, 3, 2, 1)).transpose(0, 3, 2, 1)
        for each in (layers, turned)
    )
    assert_allclose(one, other, atol=1e-4)
    overlaps = np.linalg.svd(layers.conj().swapaxes(2, 3) @ one, compute_uv=False)
    assert_allclose(overlaps, 1, atol=0.01)


@pytest.mark.parametrize("n4", [1, 4])
def test_sharing_singular_vectors_changes_no_ranks_report(n4):
    options = tuple(DopplerType2(8, rank, (4, 1), 5, 5, n4) for rank in (1, 2, 3, 4))
    predicted = noise(n4, 40, 10, 4, 8) * np.logspace(-2, 1, 40, dtype="f4")[:, None, None, None]

    def matrices(report):
        if n4 == 1:
            return report.precoders(predicted[0], 1).matrices[None]
        return np.array([part.matrices for part in report.precoders_by_part(predicted, 1)])

    alone, found = list(map(matrices, options)), matrices(BestRank(8, 4, options))
    ranks = np.count_nonzero(found[0, :, 0].any(axis=1), axis=1)
    assert {1, 4} <= set(ranks)
    for drop, rank in enumerate(ranks):
        assert np.array_equal(found[:, drop, ..., :rank], alone[rank - 1][:, drop])


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "rank"), [("cdl-c", "auto"), ("cdl-b", 4)])
def test_on_32_by_4_it_lies_between_type_one_and_the_ideal(setting, channel, rank):
    """All three meet the same drops, 10 ms after their reports."""
    given = f"channel={channel}&rank={rank}&panel=8x2&nr=4&snr_db=25&speed_kmh=3&carrier_ghz=3.5"
    links = [setting(given, codebook=name).link for name in ("nr-type1", "nr-etype2", "ideal")]
    drops = links[1].channel.draw(np.random.default_rng(0), 32, np.array([0, 0.097]))
    seen, later = drops.channels()
    found = [
        rates(later, link.report.precoders(seen, link.snr).matrices, link.snr).mean(axis=1)
        for link in links
    ]
    leads = np.diff(found, axis=0)
    assert np.all(leads.mean(axis=1) > 4 * leads.std(axis=1, ddof=1) / 32**0.5)


@pytest.mark.slow
@pytest.mark.usefixtures("few_drops", "few_episodes")
@pytest.mark.parametrize(
    "more",
    [
        "codebook=nr-etype2&rank=auto&mcs=nr-64qam",
        "codebook=nr-doppler&rank=3&n4=2&predictor=fitted&pilot_snr_db=25",
    ],
)
def test_the_simulator_measures_what_is_estimated(monkeypatch, more):
    monkeypatch.setattr("limfb_core.link.budgets._MOST_EPISODES_WORK", 0.5e9)
    link = f"nt=8&nr=4&subbands=4&snr_db=15&fdt=0.01&k=8&d=4&{more}"
    estimated, simulated = evaluate(link), simulate(link)
    for name in ("throughput", "goodput", "sgcs"):
        assert abs(apart(estimated, simulated, name)) < 4, name
