"""The built-in codebook families, by the names that links and commands use."""

from functools import lru_cache

import numpy as np

from ..errors import InputError, listed, quoted
from .codebook import Codebook
from .grassmannian import ANTENNAS, grassmannian
from .standards import LTE_PORTS, NR_PANELS, Panel, lte, nr_type1

FAMILIES = ("grassmannian", "random", "dft", "selection", "lte", "nr-type1")
ANTENNA_COUNTS = dict.fromkeys(FAMILIES, ANTENNAS) | {
    "lte": LTE_PORTS,
    "nr-type1": tuple(NR_PANELS),
}

# Keeps a random codebook independent of the channels drawn from the same seed.
_CODEBOOK_STREAM = int.from_bytes(b"book")


# Small, because a codebook of 1024 keeps 8 MB of similarities once they are asked for.
# But no smaller, because a design search goes through all ten sizes on every request.
@lru_cache(maxsize=12)
def built_in(
    family: str, antennas: int, size: int, panel: Panel | None = None, seed: int = 0
) -> Codebook:
    """The codebook of one of ``FAMILIES``; an `InputError` if there is no such combination.

    ``selection``, ``lte`` and ``nr-type1`` fix their own size and ignore ``size``.
    Only ``nr-type1`` reads ``panel``, and only ``random`` reads ``seed``.
    """
    match family:
        case "grassmannian":
            return grassmannian(antennas, size)
        case "random":
            return isotropic(antennas, size, seed)
        case "dft":
            return dft(antennas, size)
        case "selection":
            return Codebook(np.eye(antennas, dtype=np.complex128))
        case "lte":
            return lte(antennas)
        case "nr-type1":
            return nr_type1(antennas, panel)
    raise InputError(f"codebook must be {listed(FAMILIES, 'or')}, not {quoted(family)}.")


def isotropic(antennas: int, size: int, seed: int) -> Codebook:
    """Independent codewords, each uniform on the unit sphere."""
    generator = np.random.default_rng([_CODEBOOK_STREAM, seed])
    vectors = generator.standard_normal((size, 2 * antennas)).view(np.complex128)
    return Codebook(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def dft(antennas: int, size: int) -> Codebook:
    """v_l[k] = exp(j2πlk/N)/√Nt."""
    turns = np.outer(range(size), range(antennas)) / size
    return Codebook(np.exp(2j * np.pi * turns) / np.sqrt(antennas))
