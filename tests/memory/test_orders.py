"""Chains of order 1 to 3, on processes whose order is known and on the trial of the notes."""

import numpy as np
import pytest

from limfb_core import Analysis, InputError
from limfb_core.markov.orders import HigherOrderChain, scored


def test_a_process_of_order_two_needs_exactly_that_order():
    """Each bit is the one two before it, but for a flip one time in ten."""
    random = np.random.default_rng(0)
    flips = random.random((400, 100, 2)) < 0.1
    flips[:, 0] = random.random((400, 2)) < 0.5
    fitted, tried = np.split((np.cumsum(flips, axis=1) % 2).reshape(400, 200), 2)
    bits, same, truly_same = scored(HigherOrderChain.fitted(fitted, 2, 3), tried, 4, 100, random)
    entropy, twice_unflipped = -0.1 * np.log2(0.1) - 0.9 * np.log2(0.9), 0.9**2 + 0.1**2
    assert bits.mean(axis=1) == pytest.approx(
        [1, entropy, entropy], abs=4 * bits.std() / 200**0.5 / 3
    )
    assert same.mean(axis=1) == pytest.approx([0.5, twice_unflipped, twice_unflipped], abs=0.02)
    assert truly_same.mean() == pytest.approx(twice_unflipped, abs=0.01)


def test_a_high_order_gains_nothing_from_counts_alone():
    random = np.random.default_rng(0)
    fitted, tried = random.integers(16, size=(2, 20, 200))
    bits = scored(HigherOrderChain.fitted(fitted, 16, 3), tried, 1, 1, random).bits.mean(axis=1)
    assert 4 < bits[0] < bits[1] < bits[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("interval", "bits", "same_beam"),
    [
        (10, (0.557, 0.554), (0.187, 0.180)),
        (50, (1.891, 1.869), (0.172, 0.141)),
        (100, (2.884, 2.837), (0.153, 0.102)),
    ],
)
def test_it_has_the_values_of_the_trial(interval, bits, same_beam):
    found = Analysis(codebook="lte", nr=1, fdt=1e-3, k=interval).chain_orders()
    assert list(found["lag"]) == [300 // interval] * 3
    # The trial's own sample is as large, and a held-out path costs up to 0.004 bits more.
    for name, values, slack in (("bits", bits, 0.004), ("same_beam", same_beam, 0.001)):
        assert found[name][:2] == pytest.approx(values, abs=6 * found[f"{name}_se"].max() + slack)
    assert found["same_beam_true"] == pytest.approx(
        0.084, abs=6 * found["same_beam_true_se"][0] + 0.001
    )


def test_a_link_with_no_chain_or_too_long_a_lag_is_refused():
    with pytest.raises(InputError, match="no Markov chain"):
        Analysis(codebook="ideal").chain_orders()
    with pytest.raises(InputError, match="from 1 to 128"):
        Analysis(n=4).chain_orders(500)
