"""Feedback compression (Section VI).

After each full report of B bits come W short ones of B̃ bits. A short report names a state in the
ε-neighbourhood of the previous one, or is the truncation word.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from .chain import Chain

_ROUNDING = 1e-12  # What the eigendecomposition leaves where a probability is zero.


@dataclass(frozen=True, eq=False)
class Successors:
    """The likely next reports.

    ``matrix`` is P^K. ``worst_missed[j]`` is the chance that the next report is not among the
    j + 1 most likely ones, from the state where that chance is highest.
    """

    matrix: Floats
    worst_missed: Floats

    @classmethod
    def of(cls, chain: Chain, interval: int) -> "Successors":
        matrix = chain.transition_matrix(interval)
        return cls(matrix, _missed(matrix[chain.visited]).max(axis=0))

    def ranked(self) -> Integers:
        """For each state, all states from the most likely next report to the least."""
        return np.argsort(-self.matrix, axis=1, kind="stable")

    def neighbourhood_sizes(self, threshold: float) -> Integers:
        """For each state, the size of the smallest set of next states with mass ≥ 1 − ε."""
        return np.asarray(1 + np.sum(_missed(self.matrix) > threshold + _ROUNDING, axis=1))

    def cutoffs(self, thresholds: Sequence[float]) -> Floats:
        """[ℓ, i]: the least chance of a state within ℓ's neighbourhood for ``thresholds[i]``."""
        ascending = np.sort(self.matrix, axis=1)
        tails = np.cumsum(ascending, axis=1)
        limits = np.add(thresholds, _ROUNDING)
        outside = np.array([np.searchsorted(row, limits, "right") for row in tails[:, :-1]])
        return np.take_along_axis(ascending, outside, axis=1)

    def largest_neighbourhood(self, threshold: float) -> int:
        return 1 + int(np.sum(self.worst_missed > threshold + _ROUNDING))

    def scheme(self, bits: int, threshold: float, block: int) -> "Compression":
        """B̃ leaves room for the truncation word, and is B where compression would save nothing."""
        short_bits = self.largest_neighbourhood(threshold).bit_length()
        return Compression(bits, min(short_bits, bits), threshold, block)

    def least_threshold(self, short_bits: int) -> float:
        """The smallest ε at which every neighbourhood fits a word of ``short_bits``."""
        return float(self.worst_missed[2**short_bits - 2])


@dataclass(frozen=True)
class Compression:
    """A scheme with B = ``bits``, B̃ = ``short_bits``, ε = ``threshold`` and W = ``block``."""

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
    """W(B − B̃)/((W + 1)B)."""
    return np.asarray(np.multiply(block, np.subtract(bits, short_bits)) / np.add(block, 1) / bits)


def kept_gain(threshold: ArrayLike, block: ArrayLike) -> Floats:
    """(1 − (1 − ε)^(W+1))/((W + 1)ε), the share of the gain that survives truncation (Lemma 4)."""
    eps, reports = np.maximum(threshold, 1e-100), np.add(block, 1)
    return np.asarray(-np.expm1(reports * np.log1p(-eps)) / (reports * eps))


def _missed(rows: Floats) -> Floats:
    """[ℓ, j]: the mass of row ℓ outside its j + 1 largest entries."""
    ascending = np.sort(rows, axis=1)
    return (np.cumsum(ascending, axis=1) - ascending)[:, ::-1]
