"""A codebook: N unit vectors v, of which the receiver picks the one that maximises ‖Hv‖²."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..lazy import cached_property

# Codewords closer than this in squared chordal distance are the same beam.
_SAME_BEAM = 1e-9


@dataclass(frozen=True, eq=False)
class Codebook:
    """``vectors`` has shape (N, Nt): one codeword of unit length a row."""

    vectors: Complexes

    def __post_init__(self) -> None:
        vectors = np.array(self.vectors, dtype=np.complex128, order="C")
        if vectors.ndim != 2 or not np.allclose(np.linalg.norm(vectors, axis=1), 1):
            raise ValueError("a codebook is a matrix whose rows have unit length")
        vectors.flags.writeable = False
        object.__setattr__(self, "vectors", vectors)

    @property
    def size(self) -> int:
        """N, the number of codewords."""
        return len(self.vectors)

    @property
    def antennas(self) -> int:
        """Nt, the number of transmit antennas."""
        return int(self.vectors.shape[1])

    @property
    def bits(self) -> int:
        """B = ⌈log₂N⌉, the length of an uncompressed report."""
        return (self.size - 1).bit_length()

    @cached_property
    def similarity(self) -> Floats:
        """|v_ℓᴴv_m|², shape (N, N)."""
        return np.asarray(np.minimum(np.abs(self.vectors.conj() @ self.vectors.T) ** 2, 1.0))

    @cached_property
    def coherence(self) -> float:
        """The largest |v_ℓᴴv_m| between two codewords."""
        return math.sqrt(np.triu(self.similarity, 1).max())

    @property
    def welch_bound(self) -> float:
        """The coherence that no codebook of this shape can beat."""
        return math.sqrt(max(self.size - self.antennas, 0) / (self.antennas * (self.size - 1)))

    @cached_property
    def repeats(self) -> Flags:
        """Marks each codeword that is an earlier one again, up to phase. It is never chosen."""
        return np.asarray(np.triu(self.similarity > 1 - _SAME_BEAM, 1).any(axis=0))

    @cached_property
    def digest(self) -> str:
        """A hash of the contents."""
        return hashlib.sha256(f"{self.vectors.shape}".encode() + self.vectors.tobytes()).hexdigest()
