"""The Grassmannian codebooks that ship with the package.

They are stored rather than computed on demand, so that a link gives the same numbers everywhere.
"""

from pathlib import Path

import numpy as np

from .codebook import Codebook

ANTENNAS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
SIZES = tuple(2**bits for bits in range(1, 11))
RANK_TWO = (4, 6, 8), SIZES[:8]
"""The antennas and the sizes of the packings of planes."""
DATA_FILE = Path(__file__).with_name("grassmannian.npz")


def grassmannian(antennas: int, size: int, rank: int = 1) -> Codebook:
    """The packing of ``size`` lines or planes with the least coherence that the optimiser found."""
    with np.load(DATA_FILE, allow_pickle=False) as packings:
        vectors = packings[entry_name(antennas, size, rank)].astype(np.complex128)
    # Single precision leaves the stored lengths and angles up to 1e-7 out.
    if rank > 1:
        return Codebook(np.linalg.qr(vectors).Q / np.sqrt(rank))
    return Codebook(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def entry_name(antennas: int, size: int, rank: int = 1) -> str:
    """The name of a packing in the data file, such as ``4x128``, or ``4x2x16`` for planes."""
    return f"{antennas}x{size}" if rank == 1 else f"{antennas}x{rank}x{size}"
