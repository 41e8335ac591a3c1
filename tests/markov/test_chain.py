"""The paper's formulas on small chains, against enumeration and plain matrix powers."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limfb_core.markov.chain import Chain, interval_bounds, largest_interval, outage_probability
from limfb_core.markov.compression import Compression, Successors
from limfb_core.markov.gain import MarkovGain, bound_scale, mean_decay, slowest_gap


@st.composite
def joints(draw, most_states=6):
    size = draw(st.integers(2, most_states))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    counts = rng.random((size, size)) + np.diag(rng.random(size)) * 10 ** draw(st.floats(-1, 4))
    return (counts + counts.T) / (2 * counts.sum())


def step_matrix(joint):
    return joint / joint.sum(axis=1, keepdims=True)


def two_states(leaving):
    return Chain(np.array([0.5, 0.5]), np.array([[0], [1]]), np.array([leaving / 2]))


@given(joints(), st.integers(0, 500))
def test_powers_are_stochastic_reversible_and_right(joint, steps):
    chain = Chain.from_joint(joint)
    matrix = chain.transition_matrix(steps)
    flows = chain.stationary[:, None] * matrix
    assert matrix.sum(axis=1) == pytest.approx(1)
    assert flows == pytest.approx(flows.T)
    assert matrix == pytest.approx(np.linalg.matrix_power(step_matrix(joint), steps), abs=1e-10)


@given(joints())
def test_sqrt_lambda_is_the_second_largest_modulus(joint):
    moduli = np.sort(np.abs(np.linalg.eigvals(step_matrix(joint))))
    assert 1 - slowest_gap(Chain.from_joint(joint))[0] == pytest.approx(moduli[-2])


@given(joints(most_states=3), st.integers(1, 5))
def test_outage_counts_the_paths_with_two_changes_or_more(joint, interval):
    step, total = step_matrix(joint), 0
    for path in itertools.product(range(len(joint)), repeat=interval + 1):
        if np.count_nonzero(np.diff(path)) > 1:
            total += joint[path[0]].sum() * np.prod(step[path[:-1], path[1:]])
    assert outage_probability(Chain.from_joint(joint), interval) == pytest.approx(total, abs=1e-14)


@pytest.mark.parametrize(("leaving", "interval"), [(1e-6, 2), (1e-6, 400), (0.5, 9), (1, 3)])
def test_outage_keeps_its_digits_when_states_are_alike_and_slow(leaving, interval):
    p = Fraction(leaving)
    binomial = 1 - (1 - p) ** interval - interval * p * (1 - p) ** (interval - 1)
    assert outage_probability(two_states(leaving), interval) == pytest.approx(
        float(binomial), rel=1e-8, abs=0
    )


@given(joints(), st.floats(1e-4, 0.9))
def test_the_largest_interval_is_the_last_within_the_limit_and_its_bounds(joint, limit):
    chain = Chain.from_joint(joint)
    interval = largest_interval(chain, limit, 10**7)
    assert outage_probability(chain, interval) <= limit < outage_probability(chain, interval + 1)
    lower, upper = interval_bounds(chain, limit)
    assert np.floor(lower) <= interval <= upper


@given(joints(), st.integers(1, 30), st.integers(0, 30))
def test_lemma_2_and_its_bound(joint, interval, delay):
    chain, size = Chain.from_joint(joint), len(joint)
    by_cell = np.random.default_rng(size).random((size, size)) + np.eye(size)
    law = joint.sum(axis=1)
    never = law @ by_cell @ law

    def gained(lag):
        power = np.linalg.matrix_power(step_matrix(joint), lag)
        return np.sum(law[:, None] * power * by_cell.T) - never

    mean = np.mean([gained(lag) for lag in range(delay, delay + interval)])
    assert MarkovGain.of(chain, by_cell)(interval, delay) == pytest.approx(
        mean / gained(0), abs=1e-9
    )
    decay = mean_decay(slowest_gap(chain)[0], interval, delay)
    assert mean <= bound_scale(law, by_cell) * decay + 1e-12


@given(st.floats(0, 2), st.integers(1, 50), st.integers(0, 50))
def test_the_approximation_is_a_mean_of_powers(gap, interval, delay):
    powers = (1 - gap) ** np.arange(delay, delay + interval)
    assert mean_decay(gap, interval, delay) == pytest.approx(powers.mean(), abs=1e-12)


@given(joints(), st.floats(0, 0.5), st.integers(1, 20))
def test_a_neighbourhood_is_the_smallest_set_with_enough_mass(joint, threshold, interval):
    successors = Successors.of(Chain.from_joint(joint), interval)
    sizes = successors.neighbourhood_sizes(threshold)
    for row, order, size in zip(successors.matrix, successors.ranked(), sizes, strict=True):
        assert row[order[:size]].sum() >= 1 - threshold - 1e-9
        smaller = itertools.combinations(row, size - 1)
        assert max(map(sum, smaller)) < 1 - threshold + 1e-9
    bits = successors.compression(10, threshold, 1).short_bits
    assert 2 ** (bits - 1) < sizes.max() + 1 <= 2**bits


@given(st.floats(0, 0.5), st.integers(1, 64))
def test_block_compression_by_counting_reports(threshold, block):
    compression = Compression(bits=7, short_bits=4, threshold=threshold, block=block)
    assert compression.gain_factor == pytest.approx(
        np.mean((1 - threshold) ** np.arange(block + 1))
    )
    assert compression.ratio == pytest.approx(1 - np.mean([7] + [4] * block) / 7)


def test_nothing_is_compressed_when_short_words_would_not_be_shorter():
    compression = Successors.of(two_states(0.3), 1).compression(bits=1, threshold=0.1, block=4)
    assert (compression.short_bits, compression.ratio, compression.gain_factor) == (1, 0, 1)


def test_a_state_that_never_wins_is_left_out():
    joint = np.zeros((3, 3))
    joint[np.ix_([0, 2], [0, 2])] = [[0.45, 0.05], [0.05, 0.45]]
    chain = Chain.from_joint(joint)
    assert slowest_gap(chain)[0] == pytest.approx(0.2)
    assert chain.transition_matrix().sum(axis=1) == pytest.approx(1)
    assert outage_probability(chain, 7) == pytest.approx(outage_probability(two_states(0.1), 7))
    assert Successors.of(chain, 1).largest_neighbourhood(0.2) == 1
