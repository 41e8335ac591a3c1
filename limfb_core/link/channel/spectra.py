"""Doppler spectra, and the correlation ρ(x) that each gives after moving x = f_D·τ wavelengths.

The great-circle estimator works with the angle φ = arccos|ρ| in [0, π/2] instead. The sign of ρ
does not matter, since H and −H choose the same beam.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from limfb_core.numerics.arrays import Floats

SPEED_OF_LIGHT = 299_792_458.0
FIRST_NULL = float(special.jn_zeros(0, 1)[0] / (2 * np.pi))
"""The x at which Clarke's channel is first uncorrelated with its past, about 0.383."""


class Spectrum(NamedTuple):
    """A Doppler spectrum, whose ``rho`` and ``shortfall`` (1 − ρ near 0) take the phase 2π·x ≥ 0.

    Its highest frequency is ``reach`` × f_D. ``power_below`` is the share of the power below a
    frequency, in units of that. A spectrum without it is unbounded, and its paths are not smooth.
    """

    label: str
    rho: Callable[[Floats], Floats]
    shortfall: Callable[[Floats], Floats]
    power_below: Callable[[Floats], Floats] | None
    reach: int = 1

    def correlation(self, wavelengths: ArrayLike) -> Floats:
        return np.asarray(self.rho(2 * np.pi * np.abs(np.asarray(wavelengths, dtype=float))))

    def angle(self, wavelengths: ArrayLike) -> Floats:
        """Returns φ = arccos|ρ|, to full precision even where ρ rounds to 1."""
        phase = 2 * np.pi * np.asarray(wavelengths, dtype=float)
        shortfall = np.where(phase < 0.02, self.shortfall(phase), 1 - np.abs(self.rho(phase)))
        return np.asarray(2 * np.arcsin(np.sqrt(shortfall / 2)))


_CUT_OFF, _KNEE = 5, 1 / 3  # IEEE's indoor spectrum is 1/(1 + (f/knee)²), in units of f_D.
_HALF_POWER = _KNEE * np.arctan(_CUT_OFF / _KNEE)
_TABULATED = 60  # Beyond this phase, only the ripple of the cut-off is left.


def _indoor_correlation(phase: Floats) -> Floats:
    far, edge = np.maximum(phase, _TABULATED), _CUT_OFF**2 + _KNEE**2
    sine, cosine = np.sin(_CUT_OFF * far), np.cos(_CUT_OFF * far)
    ripple = sine / (far * edge) - 2 * _CUT_OFF * cosine / (far * edge) ** 2
    beyond = _KNEE * (np.pi / 2 * np.exp(-_KNEE * far) + _KNEE * ripple) / _HALF_POWER
    return np.where(phase < _TABULATED, _indoor_table()(np.minimum(phase, _TABULATED)), beyond)


@cache
def _indoor_table() -> CubicSpline:
    """Tabulates ρ to 1e-11: the uncut spectrum's exponential, less its tail beyond the cut-off."""
    phases = np.r_[np.linspace(0, 12, 6000, endpoint=False), np.linspace(12, _TABULATED, 8000)][1:]
    poles = (1j * _KNEE, -1j * _KNEE)
    upper, lower = (
        np.exp(1j * phases * p) * special.exp1(-1j * phases * (_CUT_OFF - p)) for p in poles
    )
    rho = _KNEE / 2 * (np.pi * np.exp(-_KNEE * phases) - (upper - lower).imag) / _HALF_POWER
    return CubicSpline(np.r_[0, phases], np.r_[1, rho], bc_type=("clamped", "not-a-knot"))


def _indoor_shortfall(phase: Floats) -> Floats:
    """Returns 1 − ρ by its series, whose terms are the spectrum's second and fourth moments."""
    second = _KNEE**2 * (_CUT_OFF / _HALF_POWER - 1)
    fourth = _KNEE**2 * (_CUT_OFF**3 / (3 * _HALF_POWER) - second)
    return np.asarray(second * phase**2 / 2 - fourth * phase**4 / 24)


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
        "Bell, with no cut-off",
        lambda phase: np.exp(-phase / 3),
        lambda phase: -np.expm1(-phase / 3),
        None,
    ),
    "tgn": Spectrum(
        "IEEE TGn (indoor)",
        _indoor_correlation,
        _indoor_shortfall,
        lambda frequency: 0.5 + _KNEE * np.arctan(frequency * _CUT_OFF / _KNEE) / (2 * _HALF_POWER),
        reach=_CUT_OFF,
    ),
}
CLARKE = SPECTRA["clarke"]
