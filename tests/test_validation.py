"""The parts of `make validate` that are not the product's own."""

import numpy as np
import pytest

from limfb_core.phy.effective_sinr import capacity, sinr_db_for
from limfb_core.phy.mcs_tables import Scheme
from validation.pmi import harq_throughput


@pytest.mark.parametrize("needed", [1, 2, 4])
def test_harq_needs_as_many_transmissions_as_the_rate_asks(needed):
    scheme = Scheme(6, 0.55)
    information = capacity(6, sinr_db_for(6, scheme.efficiency / needed) + 1.15 + 0.5)
    slots = np.full((20, 3), information)
    assert harq_throughput(slots, scheme, np.zeros(slots.shape)) == 1 / needed
    assert harq_throughput(slots / 10, scheme, np.zeros(slots.shape)) == 0
