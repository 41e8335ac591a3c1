"""Local descent of a packing's coherence: L-BFGS on a soft maximum of the squared overlaps.

The soft maximum of x at sharpness s is log(Σ exp(s·x))/s. A low sharpness spreads all the lines
evenly, and raising it in steps then concentrates on the closest pairs.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import minimize

from ..arrays import Complexes, Floats

# Unit rows and a sharpness give a value and its gradient, ∂/∂(real part) + j·∂/∂(imaginary part).
Objective = Callable[[Complexes, float], tuple[float, Complexes]]

# Smaller terms change no sum, and would underflow into slow denormal arithmetic.
_LEAST_EXPONENT = -50.0


def descend(
    objective: Objective, start: Complexes, sharpnesses: Iterable[float], iterations: int
) -> Complexes:
    """Minimises ``objective`` over unit rows, for at most ``iterations`` at each sharpness."""

    def over_reals(point: Floats, sharpness: float) -> tuple[float, Floats]:
        vectors = point.view(np.complex128).reshape(start.shape)
        value, gradient = at_any_length(objective, vectors, sharpness)
        return value, gradient.ravel().view(np.float64)

    vectors = unit_rows(start)
    for sharpness in sharpnesses:
        result = minimize(
            over_reals,
            vectors.ravel().view(np.float64),
            args=(sharpness,),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": iterations, "ftol": 1e-13, "gtol": 1e-10},
        )
        vectors = unit_rows(result.x.view(np.complex128).reshape(start.shape))
    return vectors


def at_any_length(
    objective: Objective, vectors: Complexes, sharpness: float
) -> tuple[float, Complexes]:
    """``objective`` of the normalised rows, which leaves the descent without constraints."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    units = vectors / lengths
    value, gradient = objective(units, sharpness)
    radial = np.sum(gradient * units.conj(), axis=1, keepdims=True).real
    return value, (gradient - radial * units) / lengths


def pair_overlap(vectors: Complexes, sharpness: float) -> tuple[float, Complexes]:
    """The soft maximum of |v_ℓᴴv_m|² over ℓ ≠ m."""
    products = vectors @ vectors.conj().T
    overlaps = np.abs(products) ** 2
    np.fill_diagonal(overlaps, -np.inf)
    value, weights = _soft_maximum(overlaps, sharpness)
    products *= weights
    return value, 4 * (products @ vectors)


def plane_overlap(rows: Complexes, sharpness: float) -> tuple[float, Complexes]:
    """The same for planes, each spanned by the two columns that its row holds in turn."""
    spans = rows.reshape(len(rows), -1, 2)
    duals = spans @ np.linalg.inv(spans.conj().swapaxes(1, 2) @ spans)
    projectors = duals @ spans.conj().swapaxes(1, 2)
    flat = projectors.reshape(len(rows), -1).view(np.float64)
    overlaps = flat @ flat.T / 2
    np.fill_diagonal(overlaps, -np.inf)
    value, weights = _soft_maximum(overlaps, sharpness)
    pulled = (weights @ flat).view(np.complex128).reshape(projectors.shape) @ duals
    return value, 2 * (pulled - projectors @ pulled).reshape(rows.shape)


def orbit_overlap(fiducial: Complexes, sharpness: float) -> tuple[float, Complexes]:
    """The soft maximum of the squared overlaps of one row with the rest of its `orbit`.

    By symmetry, every other pair in the orbit repeats one of these.
    """
    images = orbit(fiducial)[1:]
    products = fiducial @ images.conj().T
    value, weights = _soft_maximum(np.abs(products) ** 2, sharpness)
    return value, 4 * (weights * products) @ images


def orbit(fiducial: Complexes) -> Complexes:
    """The Nt² cyclic shifts and modulations (the Weyl–Heisenberg orbit) of a 1 × Nt row."""
    antennas = fiducial.size
    steps = np.arange(antennas)
    shifts = fiducial[0, steps - steps[:, None]]
    modulations = np.exp(2j * np.pi * np.outer(steps, steps) / antennas)
    return np.reshape(shifts[:, None] * modulations, (-1, antennas))


def unit_rows(vectors: Complexes) -> Complexes:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _soft_maximum(values: Floats, sharpness: float) -> tuple[float, Floats]:
    """The soft maximum and its gradient. Overwrites ``values``, which may be a million pairs."""
    largest = values.max()
    values -= largest
    values *= sharpness
    weights = np.exp(np.maximum(values, _LEAST_EXPONENT, out=values), out=values)
    total = weights.sum()
    weights /= total
    return float(largest + np.log(total) / sharpness), weights
