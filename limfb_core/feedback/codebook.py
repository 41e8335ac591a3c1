"""A codebook: N precoders, of which the receiver picks the one with the highest rate.

At rank 1 they are unit vectors v, and that is the one that maximises ‖Hv‖².
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Flags, Floats, Integers
from ..channel.gains import pack
from ..lazy import cached_property
from .columns import DistinctColumns
from .features import Features

Fields = tuple[tuple[str, int], ...]
"""The name and the count of each part of an index. The last runs fastest."""

# Codewords closer than this in squared chordal distance are the same beam.
_SAME_BEAM = 1e-9


@dataclass(frozen=True, eq=False)
class Codebook:
    """``vectors`` is (N, Nt) at rank 1, and otherwise (N, Nt, rank) with WᴴW = I/rank."""

    vectors: Complexes
    fields: Fields = ()

    def __post_init__(self) -> None:
        vectors = np.array(self.vectors, dtype=np.complex128, order="C")
        vectors = vectors[..., 0].copy() if vectors.ndim == 3 and vectors.shape[2] == 1 else vectors
        vectors.flags.writeable = False
        object.__setattr__(self, "vectors", vectors)
        object.__setattr__(self, "fields", self.fields or (("index", len(vectors)),))
        if vectors.ndim not in (2, 3) or not np.allclose(
            self.precoders.conj().swapaxes(1, 2) @ self.precoders, np.eye(self.rank) / self.rank
        ):
            raise ValueError("a codeword has orthogonal layers of equal power, and unit length")

    @property
    def precoders(self) -> Complexes:
        """Shape (N, Nt, rank)."""
        return self.vectors.reshape(*self.vectors.shape[:2], -1)

    @property
    def size(self) -> int:
        """N, the number of codewords."""
        return len(self.vectors)

    @property
    def antennas(self) -> int:
        """Nt, the number of transmit antennas."""
        return int(self.vectors.shape[1])

    @property
    def rank(self) -> int:
        return int(self.precoders.shape[2])

    @property
    def bits(self) -> int:
        """B, the length of an uncompressed index. Each field takes a whole number of bits."""
        return sum((count - 1).bit_length() for _, count in self.fields)

    @cached_property
    def similarity(self) -> Floats:
        """|v_ℓᴴv_m|², or the mean squared cosine between two subspaces: shape (N, N)."""
        if self.rank == 1:
            return np.asarray(np.minimum(np.abs(self.vectors.conj() @ self.vectors.T) ** 2, 1.0))
        weights = np.sqrt(self.rank * (2 - np.eye(self.antennas)))  # A packed entry stands for two.
        projectors = pack(self.precoders @ self.precoders.conj().swapaxes(1, 2)) * weights.ravel()
        return np.asarray(np.clip(projectors @ projectors.T, 0, 1))

    @cached_property
    def coherence(self) -> float:
        """The root of the largest `similarity` between two codewords."""
        return math.sqrt(np.triu(self.similarity, 1).max())

    @property
    def welch_bound(self) -> float:
        """The coherence that no codebook of this shape can beat."""
        crowding = max(self.size * self.rank - self.antennas, 0)
        return math.sqrt(crowding / (self.antennas * (self.size - 1)))

    @cached_property
    def originals(self) -> Integers:
        """For each codeword, the first that spans the same subspace. Only those are ever chosen."""
        return np.asarray(np.argmax(self.similarity > 1 - _SAME_BEAM, axis=0), np.int16)

    @property
    def repeats(self) -> Flags:
        return np.asarray(self.originals != np.arange(self.size))

    @cached_property
    def columns(self) -> DistinctColumns:
        return DistinctColumns.of(self.precoders)

    @cached_property
    def features(self) -> Features:
        return Features.of(self.vectors)

    @cached_property
    def shared_bases(self) -> tuple[Complexes, Complexes] | None:
        """A narrow basis for codewords that differ only in the last field, and each one in it."""
        choices, width = self.fields[-1][1], 2 * self.rank
        if len(self.fields) == 1 or width >= self.antennas:
            return None
        grouped = self.precoders.reshape(-1, choices, self.antennas, self.rank)
        joined = grouped.transpose(0, 2, 1, 3).reshape(len(grouped), self.antennas, -1)
        bases = np.linalg.svd(joined, full_matrices=False).U[..., :width]
        mixes = bases.conj().swapaxes(1, 2)[:, None] @ grouped
        if not np.allclose(bases[:, None] @ mixes, grouped):
            return None
        return bases.astype(np.complex64), mixes.reshape(self.size, -1, self.rank).astype(
            np.complex64
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the contents."""
        return hashlib.sha256(f"{self.vectors.shape}".encode() + self.vectors.tobytes()).hexdigest()
