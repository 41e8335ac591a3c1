"""A codebook: N precoders, of which the receiver picks the one with the highest rate.

At rank 1 they are unit vectors v, and the best maximises ‖Hv‖² = vᴴ(HᴴH)v. That is linear in the
Gram matrix HᴴH, which is Nt² real numbers, so the gains of a whole codebook on many channels are
one real matrix product. A Gram matrix G is *packed* as the flattened real matrix with Re G on and
above the diagonal and Im G below it.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.runtime.lazy import cached_property

Fields = tuple[tuple[str, int], ...]
"""The name and the count of each part of an index. The last runs fastest."""

# Codewords closer than this in squared chordal distance are the same beam.
_SAME_BEAM = 1e-9
_SAME_WEIGHTS = 1e-11  # Gram entries whose weights are closer than this share a feature.


@dataclass(frozen=True, eq=False, repr=False)
class Codebook:
    """N precoders: ``vectors`` is (N, Nt) at rank 1, or else (N, Nt, rank) with WᴴW = I/rank."""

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

    def __repr__(self) -> str:
        """Returns a text that tells any two codebooks apart, because cache keys hold it."""
        return f"Codebook({self.digest}, {self.fields})"

    @property
    def precoders(self) -> Complexes:
        """The codewords as matrices (N, Nt, rank), even at rank 1."""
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
        """The (N, N) values |v_ℓᴴv_m|², or above rank 1 the subspaces' mean squared cosine."""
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
        """The first codeword with the same subspace as each one. Only those are ever chosen."""
        return np.asarray(np.argmax(self.similarity > 1 - _SAME_BEAM, axis=0), np.int16)

    @property
    def repeats(self) -> Flags:
        return np.asarray(self.originals != np.arange(self.size))

    @cached_property
    def features(self) -> "Features":
        return Features.of(self.vectors)

    @cached_property
    def shared_bases(self) -> tuple[Complexes, Complexes] | None:
        """A narrow basis for each group that differs only in the last field, or None.

        It comes with every codeword's coordinates in the basis of its group.
        """
        choices, width = self.fields[-1][1], 2 * self.rank
        if len(self.fields) == 1 or width >= self.antennas:
            return None
        grouped = self.precoders.reshape(-1, choices, self.antennas, self.rank)
        joined = grouped.transpose(0, 2, 1, 3).reshape(len(grouped), self.antennas, -1)
        bases = np.linalg.svd(joined, full_matrices=False).U[..., :width]
        mixes = bases.conj().swapaxes(1, 2)[:, None] @ grouped
        if not np.allclose(bases[:, None] @ mixes, grouped):
            return None
        mixes = mixes.reshape(self.size, -1, self.rank)
        return bases.astype(np.complex64), mixes.astype(np.complex64)

    @cached_property
    def digest(self) -> str:
        """A hash of the contents."""
        return hashlib.sha256(f"{self.vectors.shape}".encode() + self.vectors.tobytes()).hexdigest()


@dataclass(frozen=True, eq=False)
class Features:
    """The few sums of a Gram matrix's entries on which a codebook's gains depend.

    A regular array gives many entries the same weights, up to a sign: NR's 32 ports need 147 sums
    of 1,024 entries. The packed entry f adds, times ``signs[f]``, to the feature ``slots[f]``.
    Then ``features @ table`` is every codeword's gain.
    """

    slots: Integers
    signs: Floats
    table: Floats

    @classmethod
    def of(cls, codewords: Complexes) -> "Features":
        table = gain_table(codewords)
        prints = table @ np.random.default_rng(0).standard_normal((len(codewords), 2))
        signs = np.where(prints[:, 0] < -_SAME_WEIGHTS, -1.0, 1.0)
        order = np.argsort(prints[:, 0] * signs)
        steps = np.diff((prints * signs[:, None])[order], axis=0, prepend=np.inf)
        starts = np.flatnonzero(np.abs(steps).max(axis=1) > _SAME_WEIGHTS)
        # Features take the order of their first entries, which no rounding changes.
        leaders, sizes = np.empty(len(table), int), np.diff(starts, append=len(table))
        leaders[order] = np.repeat(np.minimum.reduceat(order, starts), sizes)
        firsts, slots = np.unique(leaders, return_inverse=True)
        return cls(slots, signs.astype(np.float32), (table * signs[:, None])[firsts])

    @property
    def count(self) -> int:
        return len(self.table)

    def of_grams(self, packed: Floats) -> Floats:
        """Turns packed Gram matrices (channel, Nt²) into features (channel, feature)."""
        entries = np.arange(len(self.slots))
        adding = sparse.csr_array((self.signs, (self.slots, entries)))
        return np.ascontiguousarray((adding @ packed.T).T)


def pack(hermitian: Complexes) -> Floats:
    """Packs Hermitian matrices (…, Nt, Nt) into real rows (…, Nt²)."""
    below = np.tri(hermitian.shape[-1], k=-1, dtype=bool)
    return np.where(below, hermitian.imag, hermitian.real).reshape(*hermitian.shape[:-2], -1)


def gain_table(codewords: Complexes) -> Floats:
    """Returns the table (Nt², N) from packed Gram matrices to gains, for (N, Nt[, rank])."""
    layers = codewords.reshape(*codewords.shape[:2], 1, -1)
    projectors = np.sum(layers * layers.conj().swapaxes(1, 2), axis=-1)
    twice_off_diagonal = 2 - np.eye(codewords.shape[1])
    return np.ascontiguousarray(pack(projectors * twice_off_diagonal).T)
