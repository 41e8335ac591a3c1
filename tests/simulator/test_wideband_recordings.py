"""Subband reports, layers and enhanced Type II on a user's own channel."""

import numpy as np
import pytest

from limfb_core import simulate, upload_series
from tests.brute_force import rates

AXES = "subcarriers,subcarrier=all"


@pytest.fixture(scope="module")
def channels(setting):
    channel = setting(
        channel="cdl-b", codebook="ideal", nr=2, subbands=6, delay_spread_ns=300.0
    ).link.channel
    walk = (
        channel.draw(np.random.default_rng(0), 1, 0.03 * np.arange(600))
        .channels()[:, 0]
        .astype(complex)
    )
    return walk / np.sqrt(np.mean(np.abs(walk) ** 2))


@pytest.mark.parametrize(
    "report",
    [
        "codebook=nr-type1&rank=2",
        "codebook=nr-type1&pmi=subband&subbands=3",
        "codebook=nr-etype2&rank=2",
        "codebook=wifi",
        "codebook=lte&rank=auto&subbands=6",
    ],
)
def test_a_report_on_all_subcarriers_is_the_plain_loop(setting, channels, report):
    padded = np.insert(1e-4 * channels, 3, 0, axis=1)  # A null carrier, and any scale.
    found = simulate(report, k=5, d=3, trace=upload_series(padded, axes=AXES))
    subbands = 3 if "subbands=3" in report else 6
    chosen = setting(report, nr=2, subbands=subbands).link.report
    seen = channels[:, 1::2] if subbands == 3 else channels
    precoders = chosen.precoders(seen.astype(np.complex64), 10).matrices
    precoders = np.repeat(precoders, 6 // precoders.shape[1], axis=1)
    instant = rates(channels, precoders, 10).mean(axis=1)
    stale = rates(channels[3:], precoders[np.arange(597) // 5 * 5], 10).mean(axis=1)
    # Rounding can tip a quantiser at a sample or two, each by under 1 b/s/Hz.
    assert found["throughput_no_delay"] == pytest.approx(instant.mean(), abs=2 / len(instant))
    # The first samples, which no report serves yet, are left out of the loss.
    lost = found["throughput_no_delay"] - found["throughput"]
    assert lost == pytest.approx(np.mean(instant[3:] - stale), rel=0.03)
    assert found["feedback_rate_bps"] == chosen.bits * 1e6 / 5
    assert any("Subcarrier 3 " in note for note in found.warnings)


def test_a_report_that_is_no_list_skips_the_gaps_too(channels):
    gapped = channels[:, 0].copy()
    gapped[101:105] = 0
    found = simulate("codebook=ideal&k=1&d=0", trace=gapped)
    live = np.delete(gapped, range(101, 105), axis=0)
    largest = np.linalg.svd(live, compute_uv=False)[:, 0] ** 2 / np.mean(np.abs(live) ** 2)
    assert found["throughput"] == pytest.approx(np.log2(1 + 10 * largest).mean(), rel=1e-5)
    assert (found["gain"], found["sgcs"]) == pytest.approx((1, 1), abs=1e-4)
