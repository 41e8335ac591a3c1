"""The built-in codebooks, by the names that links use. NR's Type I has a file of its own.

The Grassmannian packings are stored rather than computed on demand, so that a link gives the same
numbers everywhere. LTE's are those of TS 36.211 Tables 6.3.4.2.3-1 and -2, in the order of the PMI.
On two ports at rank 2 they start from index 1, as closed loop leaves out index 0.
"""

import math
from functools import lru_cache
from itertools import combinations
from pathlib import Path

import numpy as np

from .codebook import Codebook
from .shapes import Panel
from .type1 import nr_type1

DATA_FILE = Path(__file__).with_name("grassmannian.npz")
# Keeps a random codebook independent of the channels drawn from the same seed.
_CODEBOOK_STREAM = int.from_bytes(b"book")

_A = (1 + 1j) / 2**0.5
_B = _A.conjugate()
_LTE_GENERATORS = np.array(
    [
        [1, -1, -1, -1],
        [1, -1j, 1, 1j],
        [1, 1, -1, 1],
        [1, 1j, 1, -1j],
        [1, -_A, -1j, _B],
        [1, _B, 1j, -_A],
        [1, _A, -1j, -_B],
        [1, -_B, 1j, _A],
        [1, -1, 1, 1],
        [1, -1j, -1, -1j],
        [1, 1, 1, -1],
        [1, 1j, -1, 1j],
        [1, -1, -1, 1],
        [1, -1, 1, -1],
        [1, 1, -1, -1],
        [1, 1, 1, 1],
    ]
)
# For each rank, the columns of each generator's reflection, counted from 1.
_COLUMNS = {
    1: "1 " * 16,
    2: "14 12 12 12 14 14 13 13 12 14 13 13 12 13 13 12",
    3: "124 123 123 123 124 124 134 134 124 134 123 134 123 123 123 123",
    4: "1234 1234 3214 3214 1234 1234 1324 1324 1234 1234 1324 1324 1234 1324 3214 1234",
}
_TWO_PORTS = {1: [[[1], [c]] for c in (1, -1, 1j, -1j)], 2: [[[1, 1], [c, -c]] for c in (1, 1j)]}


# The cache is small, because a codebook of 1024 keeps 8 MB of similarities once they are asked for.
# It is no smaller, because a design search goes through all ten sizes on every request.
@lru_cache(maxsize=12)
def built_in(
    family: str, antennas: int, size: int, panel: Panel | None = None, seed: int = 0, rank: int = 1
) -> Codebook:
    """Returns the codebook of the named ``family``.

    ``selection``, ``lte`` and ``nr-type1`` fix their own size and ignore ``size``. Only
    ``nr-type1`` reads ``panel``, and only ``random`` reads ``seed``.
    """
    match family:
        case "grassmannian":
            return grassmannian(antennas, size, rank)
        case "random":
            return random_codebook(antennas, size, seed, rank)
        case "dft":
            return dft(antennas, size)
        case "selection":
            return selection(antennas, rank)
        case "lte":
            return lte(antennas, rank)
        case "nr-type1":
            return nr_type1(panel or (antennas // 2, 1), rank)
    raise ValueError(f"no listed codebook is named {family}")


def random_codebook(antennas: int, size: int, seed: int, rank: int = 1) -> Codebook:
    """Draws independent codewords, each uniform over the subspaces."""
    generator = np.random.default_rng([_CODEBOOK_STREAM, seed])
    vectors = generator.standard_normal((size, antennas, 2 * rank)).view(np.complex128)
    if rank > 1:
        return Codebook(np.linalg.qr(vectors).Q / math.sqrt(rank))
    return Codebook(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def dft(antennas: int, size: int) -> Codebook:
    """Returns the DFT codebook, v_l[k] = exp(j2πlk/N)/√Nt."""
    turns = np.outer(range(size), range(antennas)) / size
    return Codebook(np.exp(2j * np.pi * turns) / np.sqrt(antennas))


def selection(antennas: int, rank: int) -> Codebook:
    """Returns the antenna selection codebook: every choice of one antenna for each layer."""
    chosen = np.array(list(combinations(range(antennas), rank)))
    return Codebook(np.eye(antennas, dtype=complex)[chosen].swapaxes(1, 2) / math.sqrt(rank))


def grassmannian(antennas: int, size: int, rank: int = 1) -> Codebook:
    """Loads the least coherent packing of ``size`` lines or planes that the optimiser found."""
    with np.load(DATA_FILE, allow_pickle=False) as packings:
        vectors = packings[entry_name(antennas, size, rank)].astype(np.complex128)
    # Single precision leaves the stored lengths and angles up to 1e-7 out.
    if rank > 1:
        return Codebook(np.linalg.qr(vectors).Q / np.sqrt(rank))
    return Codebook(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def entry_name(antennas: int, size: int, rank: int = 1) -> str:
    """Returns a packing's name in the data file, such as ``4x128``, or ``4x2x16`` for planes."""
    return f"{antennas}x{size}" if rank == 1 else f"{antennas}x{rank}x{size}"


def lte(antennas: int, rank: int = 1) -> Codebook:
    """Returns LTE's codebook: at four ports, columns of I − 2uuᴴ/(uᴴu) for 16 generators u."""
    if antennas == 2:
        return Codebook(np.array(_TWO_PORTS[rank]) / np.sqrt(2 * rank))
    reflections = np.eye(4) - _LTE_GENERATORS[:, :, None] * _LTE_GENERATORS[:, None].conj() / 2
    columns = np.array([[int(digit) - 1 for digit in word] for word in _COLUMNS[rank].split()])
    return Codebook(np.take_along_axis(reflections, columns[:, None], axis=2) / np.sqrt(rank))
