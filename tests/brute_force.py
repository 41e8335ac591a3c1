"""Plain, slow versions of what the product computes, sharing no code with it."""

import math

import numpy as np


def rayleigh(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def beam_gains(channels, codewords):
    """‖Hv‖² for channels (…, Nr, Nt) and codewords (N, Nt)."""
    return np.sum(np.abs(channels @ codewords.T) ** 2, axis=-2)


def channel_pairs(rng, count, nr, nt, rho):
    first = rayleigh(rng, count, nr, nt)
    return first, rho * first + np.sqrt(1 - rho**2) * rayleigh(rng, count, nr, nt)


def mean_and_error(samples):
    return np.mean(samples), np.std(samples) / np.sqrt(len(samples))


def assert_agrees(report, name, expected, error=0.0, rounding=0.0):
    """Within four combined standard errors, plus what ``expected`` lost by being rounded."""
    combined = np.hypot(report.standard_errors[name], error)
    assert abs(report[name] - expected) <= 4 * combined + rounding, (name, report[name], combined)


def apart(first, second, name, other_name=None):
    """Returns how far the first result is above the second, in combined standard errors."""
    other_name = other_name or name
    spread = math.hypot(first.standard_errors[name], second.standard_errors[other_name])
    return (first[name] - second[other_name]) / spread


def assert_mean(values, expected):
    """``values`` has one independent reading of each quantity along its first axis."""
    error = values.std(axis=0) / np.sqrt(len(values))
    assert np.all(np.abs(values.mean(axis=0) - expected) <= 4.5 * error + 1e-6)


def rates(channels, precoders, snr):
    """log₂det(I + P·WᴴHᴴHW), broadcast over the leading axes."""
    received = channels @ precoders
    gram = received.conj().swapaxes(-1, -2) @ received
    return np.linalg.slogdet(np.eye(gram.shape[-1]) + snr * gram)[1] / np.log(2)
