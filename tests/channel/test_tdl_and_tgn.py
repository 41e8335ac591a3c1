"""3GPP's tapped delay lines and IEEE's indoor spectrum, against their definitions."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from limfb_core import evaluate, simulate
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.base import as_complex
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.channel.spectra import SPECTRA
from limfb_core.link.channel.tdl import TAPS, TappedChannel
from tests.brute_force import assert_agrees, mean_and_error, rayleigh

TGN = SPECTRA["tgn"]


@pytest.mark.parametrize("moved", [1e-4, 0.003, 0.0058, 0.05, 0.7, 9.5, 9.6, 30])
def test_tgns_correlation_is_the_transform_of_its_spectrum(moved):
    def transform(at):
        return integrate.quad(
            lambda f: 1 / (1 + 9 * f * f), 0, 5, weight="cos", wvar=2 * np.pi * at
        )[0]

    expected = transform(moved) / transform(0)
    assert TGN.correlation(moved) == pytest.approx(expected, abs=1e-9)
    assert TGN.angle(moved) == pytest.approx(np.arccos(abs(expected)), rel=1e-4)


def test_a_long_tgn_path_has_that_correlation():
    channel, steps = FlatChannel(Antennas(2, 1), "tgn"), np.arange(40)
    paths = channel.draw(np.random.default_rng(0), 4000, 0.02 * steps).channels().reshape(40, -1)
    for lag in (1, 5, 39):
        change = np.abs(paths[lag] - paths[0]) ** 2 / 2
        assert abs(change.mean() - (1 - TGN.correlation(0.02 * lag))) < 4 * stats.sem(change)


def test_the_published_gain_under_tgn():
    found = evaluate(codebook="ideal", nr=1, fdt=1e-3, k=200, d=50, spectrum="tgn")
    assert abs(found["gain_exact"] - 0.700) < 4 * math.hypot(
        0.002, found.standard_errors["gain_exact"]
    )


@pytest.mark.parametrize("model", TAPS)
def test_a_tdl_has_its_delay_spread_and_its_correlations(model):
    delays, powers = np.array(TAPS[model][0]), 10 ** (np.array(TAPS[model][1]) / 10)
    powers /= powers.sum()
    assert np.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(
        int(model[5:]), abs=1
    )

    antennas = Antennas(4, 2, 0.9, 0.9, panel=(2, 1), polarisation=0.3)
    channel = TappedChannel(antennas, model=model, bandwidth_mhz=20, subbands=10)
    drops = channel.draw(np.random.default_rng(0), 4000, np.array([0, 0.2]))
    channels = drops.channels()
    over_band = powers @ np.exp(2j * np.pi * delays * 4e-3)
    expected = {
        (0, 0, 0, 0): 1,
        (0, 2, 0, 0): over_band,
        (1, 2, 0, 1): over_band * special.j0(0.4 * np.pi) * 0.9,
        (0, 0, 0, 2): -0.3,
        (0, 0, 1, 0): 0,
    }
    for (time, *place), correlation in expected.items():
        products = channels[0, :, 0, 0, 0] * channels[(time, slice(None), *place)].conj()
        assert abs(products.mean() - correlation) < 4 * products.std() / 4000**0.5

    basis = channels[0, :, 0].conj().swapaxes(1, 2)
    assert as_complex(drops.projected(slice(None), basis))[:, :9] == pytest.approx(
        (channels @ basis[:, None])[:, :9], abs=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "link",
    [
        "codebook=lte&spectrum=tgn",
        "codebook=lte&spectrum=tgn&rank=2&taps=3&pilot_snr_db=25",
        "codebook=nr-type1&channel=tdl-c300&correlation=medium&subbands=4&pilot_snr_db=5",
        "codebook=nr-etype2&channel=tdl-b100&subbands=4&taps=3&pilot_snr_db=10&users=2",
    ],
)
def test_the_simulator_agrees(link, few_drops, few_episodes):
    found = simulate(f"{link}&nr=2&fdt=1e-3&k=60&d=40")
    errors, predicted = found.standard_errors, found["predicted"]
    names = {name: name for name in ("gain", "throughput", "goodput", "change_probability")}
    for name, other in (names | {"outage": "outage_exact"}).items():
        if found[name] is not None:
            spread = math.hypot(errors[name], errors["predicted"][other])
            assert abs(found[name] - predicted[other]) < 4 * spread, name


@pytest.mark.parametrize("subbands", [3, 13])
def test_a_subband_report_is_scored_across_its_subbands_and_not_only_at_their_centres(subbands):
    link = f"codebook=selection&nt=2&nr=1&pmi=subband&subbands={subbands}&channel=tdl-c300&k=1&d=0"
    report = evaluate(link, bandwidth_mhz=10)
    # The brute force takes the best antenna for each subband, on 40 points of it.
    rng, (delays_ns, decibels) = np.random.default_rng(0), np.array(TAPS["tdl-c300"])
    powers, gigahertz = 10 ** (decibels / 10), np.arange(40 * subbands) / (40 * subbands) / 100
    taps = rayleigh(rng, 4000, 2, 12) * np.sqrt(powers / powers.sum())
    gains = np.abs(taps @ np.exp(-2j * np.pi * np.outer(delays_ns, gigahertz))) ** 2
    gains = gains.reshape(4000, 2, subbands, 40)
    best = gains.mean(axis=-1, keepdims=True).argmax(axis=1, keepdims=True)
    rates = np.log2(1 + 10 * np.take_along_axis(gains, best, axis=1)).mean(axis=(1, 2, 3))
    assert_agrees(report, "throughput", *mean_and_error(rates))
