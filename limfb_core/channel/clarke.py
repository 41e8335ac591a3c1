"""Clarke's model: channels τ samples apart have correlation ρ(τ) = J₀(2π·f_D·T·τ).

The estimator works with the angle φ = arccos|ρ| in [0, π/2] instead. The sign of ρ does not
matter, since H and −H choose the same beam.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats

SPEED_OF_LIGHT = 299_792_458.0
FIRST_NULL = float(special.jn_zeros(0, 1)[0] / (2 * np.pi))
"""The f_D·τ at which the channel has first forgotten its past, about 0.383."""


def correlation(doppler: float, lags: ArrayLike) -> Floats:
    """ρ at lags in samples, for the normalised Doppler f_D·T."""
    return np.asarray(special.j0(2 * np.pi * doppler * np.asarray(lags, dtype=float)))


def angle(doppler: float, lags: ArrayLike) -> Floats:
    """φ at lags in samples, to full precision even where ρ rounds to 1."""
    phase = 2 * np.pi * doppler * np.asarray(lags, dtype=float)
    quarter = phase**2 / 4
    series = quarter * (1 - quarter / 4 * (1 - quarter / 9))
    shortfall = np.where(quarter < 1e-4, series, 1 - np.abs(special.j0(phase)))
    return np.asarray(2 * np.arcsin(np.sqrt(shortfall / 2)))
