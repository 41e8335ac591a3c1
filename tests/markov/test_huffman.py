"""The Huffman code for an index given the last: optimal, decodable, and as long as promised."""

import heapq

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limfb_core import evaluate, simulate
from limfb_core.markov.huffman import HuffmanCode, huffman_lengths
from tests.brute_force import apart, assert_agrees

LINK = "codebook=lte&nr=2&fdt=0.01&d=4"


def least_mean_length(weights):
    heap, total = sorted(weights), 0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        heapq.heappush(heap, merged)
        total += merged
    return total


@given(st.integers(2, 40), st.integers(0, 2**32 - 1), st.sampled_from([0, 1, 8]))
def test_a_code_is_optimal_and_gives_back_what_was_sent(size, seed, skew):
    rng = np.random.default_rng(seed)
    weights = rng.random((size, size)) ** skew + 1e-9
    code, states = HuffmanCode(huffman_lengths(weights)), rng.integers(size, size=(5, 9))
    means = np.sum(weights * code.lengths, axis=1)
    assert means == pytest.approx([least_mean_length(row) for row in weights.tolist()])
    streams = code.encode(states)
    assert [*map(len, streams)] == code.lengths[states[:, :-1], states[:, 1:]].sum(axis=1).tolist()
    assert np.array_equal(code.decode(states[:, 0], streams, 9), states)


@pytest.mark.parametrize(("interval", "bits", "differing"), [(8, 2.59, 0.432), (16, 3.59, 0.711)])
def test_it_is_near_the_entropy_and_near_a_count_along_600_paths(interval, bits, differing):
    report = evaluate(LINK, k=interval)
    assert 0 < report["lossless_bits"] - report["entropy_bits"] < 0.15
    assert_agrees(report, "lossless_bits", bits, error=0.01, rounding=0.005)
    assert report["lossless_rate_bps"] == pytest.approx(report["lossless_bits"] * 1e6 / interval)
    whole = report["feedback_rate_bps"]
    assert_agrees(report, "on_change_rate_bps", differing * whole, error=0.003 * whole)


@pytest.mark.usefixtures("few_drops", "few_episodes")
@pytest.mark.parametrize(
    "more", ["k=8", "k=4&rician_k_db=3", "k=6&predictor=fitted&pilot_snr_db=9"]
)
@pytest.mark.slow
def test_the_simulator_sends_as_many_bits_as_are_promised(more):
    link = f"{LINK}&{more}&mcs=lte&index_code=huffman"
    estimated, simulated = evaluate(link), simulate(link)
    for name in ("lossless_bits", "on_change_rate_bps", "feedback_rate_bps", "report_rate_bps"):
        assert abs(apart(estimated, simulated, name)) < 4, name
    cqi_bps = 4 * estimated["lossless_rate_bps"] / estimated["lossless_bits"]
    assert estimated["report_rate_bps"] == pytest.approx(estimated["lossless_rate_bps"] + cqi_bps)


def test_where_reports_are_lost_neither_saving_is_promised():
    report = evaluate(LINK, k=8, report_loss=0.1, index_code="on-change")
    assert report["lossless_bits"] is report["on_change_rate_bps"] is None
    assert report["feedback_rate_bps"] == 4e6 / 8
    assert "On this link index_code is unused." in report.warnings
