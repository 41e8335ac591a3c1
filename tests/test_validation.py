"""The parts of `make validate` that are not the product's own, and figures kept from Sionna."""

import numpy as np
import pytest
from scipy import special

from limfb_core import sweep
from limfb_core.link.phy.effective_sinr import capacity, sinr_db_for
from limfb_core.link.phy.mcs_tables import Scheme
from tests.brute_force import assert_mean
from validation import pdsch
from validation.pmi import harq_throughput


@pytest.mark.parametrize("needed", [1, 2, 4])
def test_harq_needs_as_many_transmissions_as_the_rate_asks(needed):
    scheme = Scheme(6, 0.55)
    information = capacity(6, sinr_db_for(6, scheme.efficiency / needed) + 1.15 + 0.5)
    slots = np.full((20, 3), information)
    assert harq_throughput(slots, scheme, np.zeros(slots.shape)) == 1 / needed
    assert harq_throughput(slots / 10, scheme, np.zeros(slots.shape)) == 0


@pytest.mark.parametrize("rank", [1, 2])
def test_a_pdsch_test_sends_unit_power_and_fades_between_a_blocks_transmissions(rank):
    test = pdsch.PdschTest(2, rank, 13, "tdl-c300", doppler_hz=50, mark_db=0)
    received = pdsch.precoded_channels(test, 100, np.random.default_rng(0))
    powers = np.sum(np.abs(received) ** 2, axis=-1)
    assert_mean(powers.mean(axis=(0, 2, 3)), 1)
    # A new precoder leaves only the channel's own power correlated: J₀², halved by the two ports.
    together = (powers[1:] * powers[:-1]).mean(axis=(0, 2, 3))
    assert_mean(together, 1 + special.j0(2 * np.pi * 50 * 4e-3) ** 2 / 2)


@pytest.mark.slow
def test_a_pdsch_test_without_fading_needs_the_snr_of_its_mcs(monkeypatch):
    """Where one in ten first attempts fails, and no second one, 1/1.1 of the peak gets through."""
    steady = np.ones((52, 64, 1, 1, 1), np.complex64)
    monkeypatch.setattr(pdsch, "precoded_channels", lambda *_: steady)
    found = pdsch.run(pdsch.PdschTest(1, 1, 13, "", 0, mark_db=0, share=1 / 1.1))
    threshold_db = sinr_db_for(4, 4 * 490 / 1024) + 1.15
    assert found.value == pytest.approx(threshold_db, abs=4 * found.error + pdsch.STEP_DB / 4)


@pytest.mark.parametrize(
    ("channel", "fresh", "long_stale", "gains"),
    [
        ("cdl-c", 6.20, 5.02, [(0.922, 0.005), (0.738, 0.008)]),
        ("cdl-d", 6.47, 6.24, [(0.994, 0.002), (0.977, 0.004)]),
    ],
)
def test_type_one_on_cdl_agrees_with_sionna(channel, fresh, long_stale, gains):
    """The figures and their errors are from 4,000 drops of Sionna 2.2, with horizontal headings."""
    link = f"channel={channel}&codebook=nr-type1&nt=8&nr=2&fdt=1e-3&k=1"
    theirs = {
        "gain_exact": gains,
        "throughput_no_delay": [(fresh, 0.01)] * 2,
        "throughput_no_feedback": [(long_stale, 0.01)] * 2,
    }
    ours = sweep(link, x="d:162,324", y=list(theirs)).columns
    for name, figures in theirs.items():
        values, errors = np.transpose(figures)
        assert np.all(abs(ours[name] - values) < 3 * np.hypot(ours[f"{name}_se"], errors)), name
