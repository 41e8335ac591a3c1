"""Doppler spectra, and the correlation ρ(x) that each gives after moving x = f_D·τ wavelengths.

The great-circle estimator works with the angle φ = arccos|ρ| in [0, π/2] instead. The sign of ρ
does not matter, since H and −H choose the same beam.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats

SPEED_OF_LIGHT = 299_792_458.0
FIRST_NULL = float(special.jn_zeros(0, 1)[0] / (2 * np.pi))
"""The x at which Clarke's channel is first uncorrelated with its past, about 0.383."""


class Spectrum(NamedTuple):
    """A Doppler spectrum, whose ``rho`` and ``shortfall`` (1 − ρ near 0) take the phase 2π·x ≥ 0.

    ``power_below`` is the share of the power below a frequency in [−f_D, f_D], in units of f_D. A
    spectrum without it is unbounded, and its paths are not smooth.
    """

    label: str
    rho: Callable[[Floats], Floats]
    shortfall: Callable[[Floats], Floats]
    power_below: Callable[[Floats], Floats] | None

    def correlation(self, wavelengths: ArrayLike) -> Floats:
        return np.asarray(self.rho(2 * np.pi * np.abs(np.asarray(wavelengths, dtype=float))))

    def angle(self, wavelengths: ArrayLike) -> Floats:
        """Returns φ = arccos|ρ|, to full precision even where ρ rounds to 1."""
        phase = 2 * np.pi * np.asarray(wavelengths, dtype=float)
        shortfall = np.where(phase < 0.02, self.shortfall(phase), 1 - np.abs(self.rho(phase)))
        return np.asarray(2 * np.arcsin(np.sqrt(shortfall / 2)))


SPECTRA = {
    "clarke": Spectrum(
        "Clarke (outdoor)",
        special.j0,
        lambda phase: phase**2 / 4 * (1 - phase**2 / 16 * (1 - phase**2 / 36)),
        lambda frequency: 0.5 + np.arcsin(frequency) / np.pi,
    ),
    "flat": Spectrum(
        "Flat",
        lambda phase: np.sinc(phase / np.pi),
        lambda phase: phase**2 / 6 * (1 - phase**2 / 20 * (1 - phase**2 / 42)),
        lambda frequency: (1 + frequency) / 2,
    ),
    "bell": Spectrum(
        "Bell (indoor)", lambda phase: np.exp(-phase / 3), lambda phase: -np.expm1(-phase / 3), None
    ),
}
CLARKE = SPECTRA["clarke"]
