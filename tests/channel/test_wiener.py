"""The Wiener predictor on clustered channels."""

from dataclasses import replace

import numpy as np
import pytest

from limfb_core.analysis.model import Model
from limfb_core.link.receiver.estimation import WienerEstimator
from limfb_core.link.timing import Timing
from limfb_core.numerics.uncertainty import summarise
from tests.brute_force import assert_mean

CELL = {"codebook": "nr-type1", "nt": 8, "nr": 2, "bandwidth_mhz": 20.0}


@pytest.mark.parametrize("given", [{"channel": "cdl-c"}, {"channel": "cdl-d", "users": 2}])
def test_each_heading_and_tap_has_the_correlation_that_the_estimator_assumes(setting, given):
    channel, positions = (
        setting(**CELL, **given, subbands=5).link.channel,
        np.array([0, 0.2, 0.9, 3]),
    )
    drops = channel.draw(np.random.default_rng(0), 3200, positions)
    taps = np.fft.ifft(drops.channels(), axis=2, norm="ortho")
    seen = np.mean(taps * taps[0].conj(), axis=(3, 4)).transpose(1, 2, 0)
    assumed = channel.correlations(positions)[drops.headings]
    # Against its own heading's phase, or opposite headings would hide each other's errors.
    turned = (seen - assumed) * np.exp(-1j * np.angle(assumed))
    assert_mean((turned[::2] + turned[1::2]) / 2, np.zeros((5, 4)))


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_prediction_keeps_its_power_and_matches_better_than_the_newest_pilot(setting, noise):
    plain, random = setting(**CELL, channel="cdl-c").link, np.random.default_rng(1)
    link = replace(plain, receiver=WienerEstimator(noise, 4), timing=Timing(0.01, 20, 40))
    drops = link.channel.draw(random, 800, np.array([-0.6, -0.4, -0.2, 0, 0.495]))
    *measured, later = drops.channels()
    (predicted,) = link.predict(link.receiver.measure(np.array(measured), random), drops.headings)
    assert_mean(np.mean(np.abs(predicted) ** 2, axis=(1, 2, 3)), 1)
    new, held = (
        np.abs(np.mean(h * later.conj(), axis=(1, 2, 3))) for h in (predicted, measured[3])
    )
    assert np.mean(new - held) > 4 * np.std(new - held) / len(new) ** 0.5


def test_prediction_on_clusters_does_no_harm_at_any_report_period(setting, few_drops):
    plain, periods = Model(setting(**CELL, channel="cdl-c", fdt=0.0097)), [20, 25, 40, 50, 80, 100]
    lifts = plain.changed(taps=4).ageing.sketch(periods, 40) - plain.ageing.sketch(periods, 40)
    lifts = [summarise(lift) for lift in lifts]
    assert lifts[0].value > 4 * lifts[0].error
    assert all(lift.value > -4 * lift.error for lift in lifts)
