"""The parts of `make validate` that are not the product's own, and figures kept from Sionna."""

import numpy as np
import pytest

from limfb_core import evaluate
from limfb_core.phy.effective_sinr import capacity, sinr_db_for
from limfb_core.phy.mcs_tables import Scheme
from tests.brute_force import assert_agrees
from validation.pmi import harq_throughput


@pytest.mark.parametrize("needed", [1, 2, 4])
def test_harq_needs_as_many_transmissions_as_the_rate_asks(needed):
    scheme = Scheme(6, 0.55)
    information = capacity(6, sinr_db_for(6, scheme.efficiency / needed) + 1.15 + 0.5)
    slots = np.full((20, 3), information)
    assert harq_throughput(slots, scheme, np.zeros(slots.shape)) == 1 / needed
    assert harq_throughput(slots / 10, scheme, np.zeros(slots.shape)) == 0


@pytest.mark.parametrize(
    ("channel", "fresh", "long_stale", "gains"),
    [
        ("cdl-c", 6.20, 5.02, {162: (0.922, 0.005), 324: (0.738, 0.008)}),
        ("cdl-d", 6.47, 6.24, {162: (0.994, 0.002), 324: (0.977, 0.004)}),
    ],
)
def test_type_one_on_cdl_agrees_with_sionna(channel, fresh, long_stale, gains):
    """The figures and their errors are from 4,000 drops of Sionna 2.2, with horizontal headings."""
    link = f"channel={channel}&codebook=nr-type1&nt=8&nr=2&fdt=1e-3&k=1"
    for delay, (gain, error) in gains.items():
        report = evaluate(link, d=delay)
        assert_agrees(report, "gain_exact", gain, error)
    assert_agrees(report, "throughput_no_delay", fresh, 0.01)
    assert_agrees(report, "throughput_no_feedback", long_stale, 0.01)
