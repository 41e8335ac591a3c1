"""Estimates the Doppler of a series, where Clarke's model fits it.

Under that model HᴴH, less its mean, has the correlation J₀²(2π·f_D·T·τ). Unlike H, it does not
see the phase jumps of a receive chain. Estimation noise scales the curve down at every τ > 0.

The fit needs many fades. Ten Doppler cycles on 2 Tx × 2 Rx give a spread of 6%, and no estimate for
a quarter of such series.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import optimize

from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.numerics.uncertainty import (
    BATCHES,
    UNDEFINED,
    Estimate,
    resample,
    standard_error,
    summarise,
)

from .spectra import CLARKE

HALF_LAG = 0.1793
"""The f_D·τ at which J₀² has fallen to a half."""
_SHORTEST = 8 * BATCHES
_GRAM_ENTRIES = 2**18  # The most entries compared at each lag, which bounds the cost.
_FITTED_HALF_LAGS = 5  # The fit runs through the first null and the rebound after it.
_LEAST_FADING = 0.5  # The variance of HᴴH, as a share of the least that Rayleigh fading has.
_LEAST_FIRST_CORRELATION = 0.25
_LEAST_SIGNAL = 0.6
_MISFIT, _WORST_MISFIT = 0.025, 0.1  # The RMS misfit allowed beyond the noise, and in all.


class Verdict(IntEnum):
    """Whether Clarke's model fits a series, or else why it does not."""

    FITS = 0
    TOO_SHORT = 1
    STEADY = 2
    TOO_FAST = 3
    OTHER_SHAPE = 4
    UNCLEAR = 5
    MANY_DROPS = 6


class DopplerFit(NamedTuple):
    """The outcome of `fit_doppler`. ``doppler`` is f_D·T, and is undefined unless it fits."""

    verdict: Verdict
    doppler: Estimate = UNDEFINED


def fit_doppler(channels: Complexes, present: Flags | None = None) -> DopplerFit:
    """Fits f_D·T to channels (time, Nr, Nt) of any scale, using only the samples ``present``."""
    length, receive, _ = channels.shape
    present = np.ones(length, bool) if present is None else present
    if present.sum() < _SHORTEST:
        return DopplerFit(Verdict.TOO_SHORT)
    # Squares of Gram matrices are fourth powers, which would leave the range of a float.
    peak = max(max(part.max(), -part.min()) for part in (channels.real, channels.imag))
    scale = 1 / float(peak)
    anchors = _anchors(channels, 0)
    grams = _grams(scale * channels[anchors[present[anchors]]])
    real_diagonal = slice(None, None, 2 * (channels.shape[2] + 1))
    power = grams.mean(axis=0)[real_diagonal].sum()
    variance = _squared_norms(grams - grams.mean(axis=0)).mean()
    if receive * variance <= _LEAST_FADING * power**2:
        return DopplerFit(Verdict.STEADY)

    lags = np.unique(np.geomspace(1, length // (4 * _FITTED_HALF_LAGS), 40).astype(int))
    coarse = _correlations(channels, present, scale, lags)[0]
    if coarse[0] < _LEAST_FIRST_CORRELATION:
        return DopplerFit(Verdict.TOO_FAST)
    halved = coarse < coarse[0] / 2
    if not halved.any():
        return DopplerFit(Verdict.TOO_SHORT)

    half_lag = lags[halved.argmax()]
    lags = np.unique(np.linspace(1, _FITTED_HALF_LAGS * half_lag, 40).round().astype(int))
    curves = _correlations(channels, present, scale, lags)
    dopplers = [_best_doppler(lags, curve, HALF_LAG / half_lag) for curve in curves]
    signal, misfit = _fit(CLARKE.correlation(dopplers[0] * lags) ** 2, curves[0])
    noise = math.sqrt(np.mean(standard_error(curves) ** 2))
    if signal < _LEAST_SIGNAL or misfit > _MISFIT + 2 * noise:
        return DopplerFit(Verdict.OTHER_SHAPE)
    # In a short series the noise hides much, so the model must also beat a plain decay.
    decays = np.exp(-np.outer(np.geomspace(0.2, 5, 60), lags / half_lag))
    if misfit > min(_WORST_MISFIT, *(_fit(decay, curves[0])[1] for decay in decays)):
        return DopplerFit(Verdict.UNCLEAR)
    return DopplerFit(Verdict.FITS, summarise(dopplers))


def _anchors(channels: Complexes, lag: int) -> Integers:
    """Returns evenly spread samples that have another ``lag`` later, equally many per batch."""
    room = len(channels) - lag
    count = min(room, _GRAM_ENTRIES // channels.shape[2] ** 2) // BATCHES * BATCHES
    return np.linspace(0, room - 1, count).astype(int)


def _grams(channels: Complexes) -> Floats:
    """Returns HᴴH for each sample, as a row of real and imaginary parts."""
    grams = np.asarray(channels.conj().swapaxes(1, 2) @ channels)
    return grams.reshape(len(channels), -1).view(float)


def _squared_norms(grams: Floats) -> Floats:
    return np.asarray(np.vecdot(grams, grams))


def _correlations(channels: Complexes, present: Flags, scale: float, lags: Integers) -> Floats:
    """Returns the correlation of HᴴH at each lag, resampled over stretches of the series."""
    anchors = _anchors(channels, int(lags[-1]))
    first = _grams(scale * channels[anchors])
    centre = present[anchors] @ first / max(present[anchors].sum(), 1)
    spread = _squared_norms(first - centre)

    def at(lag: int) -> Floats:
        second = _grams(scale * channels[anchors + lag])
        terms = np.c_[_squared_norms(second - first), spread + _squared_norms(second - centre)]
        terms *= (present[anchors] & present[anchors + lag])[:, None]
        apart, total = resample(terms.reshape(BATCHES, -1, 2).mean(axis=1)).T
        return np.asarray(1 - apart / np.maximum(total, 1e-300))

    return np.column_stack([at(lag) for lag in lags.tolist()])


def _fit(shape: Floats, curve: Floats) -> tuple[float, float]:
    """Returns the scale, at most 1, that best fits ``shape`` to ``curve``, and the RMS misfit."""
    height = min(float(shape @ curve / (shape @ shape)), 1.0)
    return height, math.sqrt(np.mean((curve - height * shape) ** 2))


def _best_doppler(lags: Integers, curve: Floats, guess: float) -> float:
    def misfit(factor: float) -> float:
        return _fit(CLARKE.correlation(factor * guess * lags) ** 2, curve)[1]

    # The misfit has side minima, so a scan picks the valley first.
    start = min(np.geomspace(0.5, 3, 40).tolist(), key=misfit)
    bounds = start / 1.05, start * 1.05
    return guess * float(optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x)
