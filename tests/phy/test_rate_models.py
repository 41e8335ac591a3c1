import numpy as np
from scipy import special

from limfb_core import evaluate
from tests.brute_force import assert_agrees, channel_pairs, mean_and_error


def test_four_users_lose_as_many_blocks_as_brute_force_says_at_that_back_off():
    report = evaluate("codebook=ideal&nt=4&nr=1&users=4&snr_db=20&fdt=1e-3&k=1&d=30")
    rho = special.j0(2 * np.pi * 0.03)
    reported, later = channel_pairs(np.random.default_rng(0), 60_000, 4, 4, rho)
    beams = np.linalg.inv(reported)
    beams /= 2 * np.linalg.norm(beams, axis=1, keepdims=True)

    def rates(channels):
        powers = 100 * np.abs(channels @ beams) ** 2
        signal = np.einsum("nii->ni", powers)
        return np.log2(1 + signal / (1 + powers.sum(axis=-1) - signal))

    sent = rates(reported) - report["backoff"]
    arrives = rates(later) >= sent
    assert_agrees(report, "block_error_rate", *mean_and_error(1 - arrives.mean(axis=1)))
    assert_agrees(report, "goodput", *mean_and_error(np.sum(arrives * sent.clip(0), axis=1)))
    assert 0 < report.standard_errors["backoff"] < 0.01
