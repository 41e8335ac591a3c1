"""The Grassmannian codebooks that ship with the package.

They are stored rather than computed on demand, so that a link gives the same numbers everywhere.
"""

from pathlib import Path

import numpy as np

from ..errors import InputError, listed
from .codebook import Codebook

ANTENNAS = (2, 3, 4, 6, 8, 12, 16)
SIZES = tuple(2**bits for bits in range(1, 11))
DATA_FILE = Path(__file__).with_name("grassmannian.npz")


def grassmannian(antennas: int, size: int) -> Codebook:
    """The packing of ``size`` lines with the least coherence that the optimiser found."""
    if antennas not in ANTENNAS:
        raise InputError(
            f"codebook grassmannian needs nt to be {listed(ANTENNAS, 'or')}, not {antennas}."
        )
    if size not in SIZES:
        raise InputError(f"codebook grassmannian needs n to be {listed(SIZES, 'or')}, not {size}.")
    with np.load(DATA_FILE, allow_pickle=False) as packings:
        vectors = packings[entry_name(antennas, size)].astype(np.complex128)
    # Single precision leaves the stored lengths up to 1e-7 away from one.
    return Codebook(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def entry_name(antennas: int, size: int) -> str:
    """The name of a packing in the data file, such as ``4x128``."""
    return f"{antennas}x{size}"
