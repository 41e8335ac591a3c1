"""What holds for every kind of report."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from limfb_core import Analysis, InputError, evaluate
from limfb_core.link.phy.precoding import Precoders, zero_forcing
from tests.brute_force import rates, rayleigh

REPORTS = [
    {"codebook": "grassmannian", "n": 16, "rank": 2},
    {"codebook": "random", "n": 8, "rank": 3, "pmi": "subband"},
    {"codebook": "selection", "rank": 2},
    {"codebook": "lte", "rank": 4},
    {"codebook": "nr-type1", "panel": "2x2", "rank": 1},
    {"codebook": "nr-type1", "panel": "4x2", "rank": 3},
    {"codebook": "nr-type1", "panel": "4x1", "rank": 2, "pmi": "subband"},
    {"codebook": "nr-type1", "panel": "4x1", "rank": "auto"},
    {"codebook": "nr-etype2", "panel": "4x2", "rank": 2},
    {"codebook": "nr-etype2", "panel": "2x1", "rank": "auto"},
    {"codebook": "nr-etype2", "panel": "4x1", "rank": 3},
    {"codebook": "nr-doppler", "panel": "2x1", "combination": 3, "rank": 4},
    {"codebook": "wifi", "nt": 8, "rank": 4},
    {"codebook": "ideal", "nt": 6, "rank": 3},
]


def report_and_channels(setting, given):
    link = setting(channel="cdl-b", subbands=5, **given).link
    channels = rayleigh(np.random.default_rng(0), 24, 5, 4, link.channel.antennas.transmit)
    return link.report, channels.astype(np.complex64)


@pytest.mark.parametrize("given", REPORTS, ids=str)
def test_precoders_have_unit_power_and_do_not_beat_the_singular_vectors(setting, given):
    report, channels = report_and_channels(setting, given)
    precoders = report.precoders(channels, 10).matrices
    for each in (precoders, report.random(np.random.default_rng(1), 9).matrices):
        assert_allclose(np.linalg.norm(each, axis=(2, 3)), 1, atol=1e-5)
    powers = np.linalg.svd(channels, compute_uv=False) ** 2
    ranks = range(1, report.rank + 1) if given["rank"] == "auto" else [report.rank]
    bound = np.max(
        [np.log2(1 + 10 * powers[..., :r] / r).sum(axis=-1).mean(axis=1) for r in ranks], axis=0
    )
    assert np.all(rates(channels, precoders, 10).mean(axis=1) <= bound + 1e-4)
    unquantised = report.unquantised.precoders(channels, 10).matrices
    assert_allclose(rates(channels, unquantised, 10).mean(axis=1), bound, rtol=1e-4)


@pytest.mark.parametrize("given", REPORTS[:7], ids=str)
def test_an_indexed_report_is_the_best_that_its_index_can_say(setting, given):
    report, channels = report_and_channels(setting, given)
    every = rates(channels[:, :, None], report.codebook.precoders, 10)
    free = report.codebook.fields[-1][1] if given.get("pmi") else 1
    best = every.reshape(24, 5, -1, free).max(axis=-1).mean(axis=1).max(axis=-1)
    found = rates(channels, report.precoders(channels, 10).matrices, 10).mean(axis=1)
    assert_allclose(found, best, rtol=1e-5)


def test_zero_forcing_nulls_the_others_and_survives_identical_reports():
    reports = rayleigh(np.random.default_rng(0), 3, 2, 4, 1)
    reports[1, 1] = 1j * reports[0, 1]
    reports /= np.linalg.norm(reports, axis=2, keepdims=True)
    beams = zero_forcing(Precoders(reports.reshape(6, 4, 1), None), 3).matrices[:, 0]
    heard = np.abs(reports[..., 0].swapaxes(0, 1).conj() @ beams)
    assert_allclose(np.linalg.norm(beams, axis=1) ** 2, 1 / 3, rtol=1e-5)
    assert_allclose(heard[0] * (1 - np.eye(3)), 0, atol=1e-6)
    assert_allclose(heard[1, :2, :2], heard[1, 0, 0], rtol=1e-4)
    assert_allclose([*heard[1, :2, 2], *heard[1, 2, :2]], 0, atol=1e-6)


def test_there_is_no_transition_between_codewords_of_one_subspace(few_drops):
    analysis = Analysis(codebook="nr-type1", panel="2x1", nr=2, rank=2, fdt=0.01)
    projectors = analysis.codewords @ analysis.codewords.conj().swapaxes(1, 2)
    same = np.abs(projectors[:, None] - projectors).max(axis=(2, 3)) < 1e-9
    np.fill_diagonal(same, False)
    joint = analysis.stationary[:, None] * analysis.transition_matrix()
    assert same.any()
    assert not joint[same].any()
    assert np.trace(joint) < 0.95


@pytest.mark.parametrize(
    ("link", "says"),
    [
        ("rank=3&nr=2&codebook=lte", "rank must be 1 or 2"),
        ("codebook=nr-etype2&nt=32&combination=7&rank=3", "rank must be 1 or 2"),
        ("codebook=nr-etype2&nt=8&combination=7", "1, 2, 3, 4, 5 or 6 on 8 ports"),
        ("codebook=wifi&nt=16", "7 or 8, not 16"),
        ("users=2&rank=2", "rank must be 1 with several users"),
        ("users=5", "at most the 4 transmit antennas"),
        ("channel=cdl-a&nt=3", "come in pairs"),
        ("channel=cdl-a&nt=32&nr=8&users=8&subbands=38", "at most 16384"),
        ("channel=cdl-b&codebook=random&n=1024&nt=32&nr=8&rank=4&subbands=38", "the limit is 6"),
    ],
)
def test_what_cannot_exist_is_refused_with_what_can(link, says):
    with pytest.raises(InputError, match=says):
        evaluate(link)
