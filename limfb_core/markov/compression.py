"""The paper's feedback compression (Section VI): what it saves, and what gain it keeps.

After each full report of B bits come W short ones of B̃ bits. A short report names a state in the
ε-neighbourhood of the previous one, or is the truncation word.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel

from .chain import Chain

_ROUNDING = 1e-12  # What the eigendecomposition leaves where a probability is zero.


@dataclass(frozen=True, eq=False)
class Successors:
    """How likely each next report is, given the present one.

    ``matrix`` is P^K, and ``ascending`` has its rows sorted. ``worst_missed[j]`` is the chance that
    the next report is not among the j + 1 most likely, from the state where that is highest.
    """

    matrix: Floats
    ascending: Floats
    worst_missed: Floats

    @classmethod
    def of(cls, chain: Chain, interval: int) -> "Successors":
        matrix = chain.transition_matrix(interval)
        ascending = np.sort(matrix, axis=1)
        return cls(matrix, ascending, _worst_missed(ascending, chain.visited))

    def ranked(self) -> Integers:
        """Returns for each state all states, from the most likely next report to the least."""
        return np.argsort(-self.matrix, axis=1, kind="stable")

    def neighbourhood_sizes(self, threshold: float) -> Integers:
        """Returns for each state the size of the least set of next states with mass ≥ 1 − ε."""
        outside = _count_outside(self.ascending, np.array([threshold + _ROUNDING]))
        return np.asarray(len(self.matrix) - outside[:, 0])

    def cutoffs(self, thresholds: Sequence[float]) -> Floats:
        """Returns as [ℓ, i] the least chance in ℓ's neighbourhood, for rising ``thresholds[i]``."""
        outside = _count_outside(self.ascending, np.add(thresholds, _ROUNDING))
        return np.take_along_axis(self.ascending, outside, axis=1)

    def largest_neighbourhood(self, threshold: float) -> int:
        return 1 + int(np.sum(self.worst_missed > threshold + _ROUNDING))

    def compression(self, bits: int, threshold: float, block: int) -> "Compression":
        """Picks a B̃ with room for the truncation word, or B if that would save nothing."""
        short_bits = self.largest_neighbourhood(threshold).bit_length()
        return Compression(bits, min(short_bits, bits), threshold, block)

    def least_threshold(self, short_bits: int) -> float:
        """Returns the smallest ε at which every neighbourhood fits a word of ``short_bits``."""
        return float(self.worst_missed[2**short_bits - 2])


@dataclass(frozen=True)
class Compression:
    """A compression with B = ``bits``, B̃ = ``short_bits``, ε = ``threshold``, W = ``block``."""

    bits: int
    short_bits: int
    threshold: float
    block: int

    @property
    def active(self) -> bool:
        return self.short_bits < self.bits

    @property
    def ratio(self) -> float:
        """The share of the feedback rate that is saved."""
        return float(saved_share(self.bits, self.short_bits, self.block))

    @property
    def gain_factor(self) -> float:
        return float(kept_gain(self.threshold, self.block)) if self.active else 1.0


def saved_share(bits: int, short_bits: ArrayLike, block: ArrayLike) -> Floats:
    """Returns W(B − B̃)/((W + 1)B), the share of the feedback bits that compression saves."""
    return np.asarray(np.multiply(block, np.subtract(bits, short_bits)) / np.add(block, 1) / bits)


def kept_gain(threshold: ArrayLike, block: ArrayLike) -> Floats:
    """Returns Lemma 4's (1 − (1 − ε)^(W+1))/((W + 1)ε), the share of the gain that is kept."""
    eps, reports = np.maximum(threshold, 1e-100), np.add(block, 1)
    return np.asarray(-np.expm1(reports * np.log1p(-eps)) / (reports * eps))


@kernel()
def _worst_missed(ascending: Floats, states: Integers) -> Floats:
    size = len(ascending)
    worst = np.zeros(size)
    for state in states:
        tail = 0.0
        for outside in range(1, size):
            tail += ascending[state, outside - 1]
            worst[size - 1 - outside] = max(worst[size - 1 - outside], tail)
    return worst


@kernel()
def _count_outside(ascending: Floats, limits: Floats) -> Integers:
    """Counts as [ℓ, i] the unlikeliest states, short of all, that fit in rising ``limits[i]``."""
    counts = np.empty((len(ascending), len(limits)), np.int64)
    for state in range(len(ascending)):
        count, tail = 0, ascending[state, 0]
        for column, limit in enumerate(limits):
            while tail <= limit and count < len(ascending) - 1:
                count += 1
                tail += ascending[state, count]
            counts[state, column] = count
    return counts
