"""The parts of `make validate` that are not the product's own, and figures kept from Sionna."""

import numpy as np
import pytest

from limfb_core import sweep
from limfb_core.link.phy.effective_sinr import capacity, sinr_db_for
from limfb_core.link.phy.mcs_tables import Scheme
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
