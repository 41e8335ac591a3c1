"""Searches for Grassmannian packings, and regenerates the ones that ship with the package.

Each search is L-BFGS on a soft maximum of the squared overlaps, log(Σ exp(s·x))/s. A low sharpness
s spreads all the lines evenly, and raising it in steps then concentrates on the closest pairs. For
N ≤ Nt² a packing may be part of a larger one, so some neighbouring sizes tie.

``python -m limfb_core.link.csi.optimiser`` regenerates them all, or with an argument such as 4x128
one. A run repeats exactly on one machine, but another processor or BLAS may end in another packing.
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from operator import attrgetter
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from limfb_core.numerics.arrays import Complexes, Floats

from .codebook import Codebook
from .families import DATA_FILE, entry_name
from .shapes import ANTENNAS, RANK_TWO, SIZES

# Sharpnesses, to be divided by `_overlap_scale`. Every start explores; only the best is polished.
_EXPLORING = np.array([3, 10, 30, 100, 300, 1000])
_POLISHING = np.array([3000, 10_000, 30_000])
_ITERATIONS = 150
_MOST_STARTS = 16
_ORBIT_STARTS = 100
# An iteration costs N², so larger packings get fewer starts. Their local optima differ less, too.
_PAIR_BUDGET = 2**17
# Smaller terms change no sum, and would underflow into slow denormal arithmetic.
_LEAST_EXPONENT = -50.0

Objective = Callable[[Complexes, float], tuple[float, Complexes]]
"""A function of unit rows and a sharpness, giving a value and its gradient ∂/∂Re + j·∂/∂Im."""


def optimise(antennas: int, size: int, rank: int = 1) -> Codebook:
    """Returns the least coherent packing that a search finds. The shape is the search's seed."""
    if rank == 2:
        return _optimise_planes(antennas, size)
    if size <= antennas:
        return Codebook(np.eye(size, antennas, dtype=np.complex128))
    generator = np.random.default_rng([antennas, size])
    scale = _overlap_scale(antennas, size)
    starts = min(max(_PAIR_BUDGET // size**2, 1), _MOST_STARTS)
    candidates = [
        descend(pair_overlap, _draw(generator, size, antennas), _EXPLORING / scale, _ITERATIONS)
        for _ in range(starts)
    ]
    if size <= antennas**2:
        candidates.append(_best_orbit(generator, antennas)[:size])
    best = min(candidates, key=_coherence)
    polishing_iterations = _ITERATIONS * min(starts + 1, 5)
    polished = descend(pair_overlap, best, _POLISHING / scale, polishing_iterations)
    # A soft maximum can lead slightly away from an exact optimum.
    return Codebook(min(best, polished, key=_coherence))


def regenerate(shapes: Sequence[tuple[int, ...]], path: Path) -> None:
    """Optimises each (Nt, N) or (Nt, N, rank), and adds it to the packings in ``path``."""
    packings: dict[str, Complexes] = {}
    if path.exists():
        with np.load(path, allow_pickle=False) as stored:
            packings.update(stored)
    # Threaded products round differently, and the descent amplifies that into another packing.
    with threadpool_limits(1):
        for shape in shapes:
            codebook = optimise(*shape)
            packings[entry_name(*shape)] = codebook.vectors.astype(np.complex64)
            print(f"{entry_name(*shape):>7}  coherence {codebook.coherence:.6f}", flush=True)
    # A running server never sees half a file.
    draft = path.with_suffix(".draft.npz")
    np.savez(draft, allow_pickle=False, **packings)
    draft.replace(path)


def _optimise_planes(antennas: int, size: int) -> Codebook:
    generator = np.random.default_rng([antennas, size, 2])

    def descended(start: Complexes, sharpnesses: Floats) -> Codebook:
        rows = descend(plane_overlap, start.reshape(size, -1), 5 * sharpnesses, 2 * _ITERATIONS)
        return Codebook(np.linalg.qr(rows.reshape(size, antennas, 2)).Q / np.sqrt(2))

    starts = (_draw(generator, size, 2 * antennas) for _ in range(min(max(512 // size, 1), 8)))
    best = min((descended(start, _EXPLORING) for start in starts), key=attrgetter("coherence"))
    return min(best, descended(best.vectors, _POLISHING), key=attrgetter("coherence"))


def _best_orbit(generator: np.random.Generator, antennas: int) -> Complexes:
    """Finds Nt² lines at coherence 1/√(Nt+1), an optimum too symmetric for free descent."""
    # At that optimum all overlaps are equal, so it is the minimum at any sharpness.
    sharpnesses = [3 * antennas]
    fiducials = (
        descend(orbit_overlap, _draw(generator, 1, antennas), sharpnesses, _ITERATIONS)
        for _ in range(_ORBIT_STARTS)
    )
    return min(map(orbit, fiducials), key=_coherence)


def _overlap_scale(antennas: int, size: int) -> float:
    """Estimates how far a good packing's squared coherence lies from the nearer of 0 and 1."""
    welch = (size - antennas) / (antennas * (size - 1))
    sphere_packing: float = 1 - size ** (-1 / (antennas - 1))
    estimate = max(welch, sphere_packing)
    return estimate * (1 - estimate)


def _draw(generator: np.random.Generator, size: int, antennas: int) -> Complexes:
    return generator.standard_normal((size, 2 * antennas)).view(np.complex128)


def _coherence(vectors: Complexes) -> float:
    return Codebook(vectors).coherence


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
    """Evaluates ``objective`` on the normalised rows, so the descent needs no constraints."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    units = vectors / lengths
    value, gradient = objective(units, sharpness)
    radial = np.sum(gradient * units.conj(), axis=1, keepdims=True).real
    return value, (gradient - radial * units) / lengths


def pair_overlap(vectors: Complexes, sharpness: float) -> tuple[float, Complexes]:
    """Returns the soft maximum of |v_ℓᴴv_m|² over ℓ ≠ m, and its gradient."""
    products = vectors @ vectors.conj().T
    overlaps = np.abs(products) ** 2
    np.fill_diagonal(overlaps, -np.inf)
    value, weights = _soft_maximum(overlaps, sharpness)
    products *= weights
    return value, 4 * (products @ vectors)


def plane_overlap(rows: Complexes, sharpness: float) -> tuple[float, Complexes]:
    """Does `pair_overlap` for planes, each spanned by two columns interleaved in its row."""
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
    """Returns the soft maximum of one row's squared overlaps with its `orbit`, and the gradient.

    By symmetry, every other pair in the orbit repeats one of these.
    """
    images = orbit(fiducial)[1:]
    products = fiducial @ images.conj().T
    value, weights = _soft_maximum(np.abs(products) ** 2, sharpness)
    return value, 4 * (weights * products) @ images


def orbit(fiducial: Complexes) -> Complexes:
    """Returns the Nt² cyclic shifts and modulations (Weyl–Heisenberg orbit) of a 1 × Nt row."""
    antennas = fiducial.size
    steps = np.arange(antennas)
    shifts = fiducial[0, steps - steps[:, None]]
    modulations = np.exp(2j * np.pi * np.outer(steps, steps) / antennas)
    return np.reshape(shifts[:, None] * modulations, (-1, antennas))


def unit_rows(vectors: Complexes) -> Complexes:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _soft_maximum(values: Floats, sharpness: float) -> tuple[float, Floats]:
    """Returns the soft maximum and its gradient. Overwrites ``values``, which may be large."""
    largest = values.max()
    values -= largest
    values *= sharpness
    weights = np.exp(np.maximum(values, _LEAST_EXPONENT, out=values), out=values)
    total = weights.sum()
    weights /= total
    return float(largest + np.log(total) / sharpness), weights


def main(arguments: Sequence[str] | None = None) -> None:
    every = [*product(ANTENNAS, SIZES, [1]), *product(*RANK_TWO, [2])]
    shapes = {entry_name(*shape): shape for shape in every}
    parser = argparse.ArgumentParser(
        prog="python -m limfb_core.link.csi.optimiser", description=__doc__.partition("\n")[0]
    )
    hint = "only this one, such as 4x128 or 4x2x16"
    parser.add_argument("shape", nargs="?", choices=shapes, metavar="NTxN", help=hint)
    parser.add_argument(
        "--output", type=Path, default=DATA_FILE, help="the file to update (default: the package's)"
    )
    options = parser.parse_args(arguments)
    regenerate([shapes[options.shape]] if options.shape else list(shapes.values()), options.output)


if __name__ == "__main__":
    main()
