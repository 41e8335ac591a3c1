"""The channel state as a reversible Markov chain, and its feedback outage.

Matrices here are row-stochastic: P[ℓ, m] = Pr(I_{n+1} = m | I_n = ℓ). The paper's P is the
transpose. The chain is held by its *flows* π_ℓ·P[ℓ, m] between different states, so that 1 − P_ℓℓ
keeps every digit however slow the channel. A *feedback outage* is more than one change of state
within a feedback interval (Proposition 2).
"""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from ..lazy import cached_property


class Modes(NamedTuple):
    """The modes of S = Π^½·P·Π^−½ on the visited states, slowest first, less the stationary one.

    S has the eigenvalues 1 − ``gaps``, and ``modes`` (N, modes) holds their unit eigenvectors.
    """

    gaps: Floats
    modes: Floats


class Staying(NamedTuple):
    """What of the outage does not depend on K for each pair.

    That is the state which stays ``longer``, the other's logarithm less its own, and the flow over
    the `expm1` of that.
    """

    longer: Integers
    steps: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """``flows[e]`` is Pr(I_n = ℓ, I_{n+1} = m) for (ℓ, m) = ``pairs[:, e]``, ℓ < m, either way."""

    stationary: Floats
    pairs: Integers
    flows: Floats

    @classmethod
    def from_joint(cls, joint: Floats) -> "Chain":
        """The reversible chain that fits counts, or probabilities, of successive states."""
        if joint.ndim != 2 or joint.shape != joint.T.shape or joint.min() < 0 or not joint.any():
            raise ValueError("a joint law is a square matrix without negative entries")
        law = (joint + joint.T) / (2 * joint.sum())
        pairs = np.array(np.nonzero(np.triu(law, 1)))
        return cls(law.sum(axis=1), pairs, law[pairs[0], pairs[1]])

    @property
    def size(self) -> int:
        return len(self.stationary)

    @cached_property
    def visited(self) -> Integers:
        """The states that ever win."""
        return np.flatnonzero(self.stationary > 0)

    @cached_property
    def change_probability(self) -> float:
        """Σ π_ℓ(1 − P_ℓℓ): the source rate is this times B/T (Proposition 1)."""
        return 2 * float(self.flows.sum())

    @cached_property
    def leaving(self) -> Floats:
        """1 − P_ℓℓ; zero for a state that never wins."""
        outflow = sum(np.bincount(side, self.flows, self.size) for side in self.pairs)
        return np.asarray(np.minimum(outflow * self._inverse_root**2, 1))

    @cached_property
    def log_staying(self) -> Floats:
        """log P_ℓℓ."""
        return np.asarray(np.log1p(-np.minimum(self.leaving, 1 - 1e-16)))

    @cached_property
    def staying(self) -> Staying:
        first, second = self.log_staying.take(self.pairs)
        steps = np.minimum(-np.abs(first - second), -1e-100)
        longer = np.where(first > second, self.pairs[0], self.pairs[1]).astype(np.int16)
        return Staying(longer, steps, self.flows / np.expm1(steps))

    @cached_property
    def coupling(self) -> Floats:
        """The entries of S for ``pairs``. Its diagonal is 1 − ``leaving``."""
        first, second = self._inverse_root[self.pairs]
        return np.asarray(self.flows * first * second)

    @cached_property
    def spectrum(self) -> Modes:
        generator = np.diag(self.leaving)
        if not self.flows.any():  # Every mode is stationary, so the true one must be put first.
            generator -= np.sqrt(np.outer(self.stationary, self.stationary))
        generator[self.pairs[1], self.pairs[0]] = -self.coupling
        gaps, vectors = np.linalg.eigh(generator[np.ix_(self.visited, self.visited)], "L")
        modes = np.zeros((self.size, len(gaps) - 1))
        modes[self.visited] = vectors[:, 1:]
        return Modes(np.clip(gaps[1:], 0, 2) * self.flows.any(), modes)

    def transition_matrix(self, steps: int = 1) -> Floats:
        """P to the power ``steps``. A state that never wins has the stationary law as its row."""
        gaps, modes = self.spectrum
        weights = (1 - gaps) ** steps
        # A product of a matrix with its own transpose takes half the work.
        halves = modes * np.sqrt(np.abs(weights))
        matrix, alternating = halves @ halves.T, halves[:, weights < 0]
        if alternating.size:
            matrix -= 2 * alternating @ alternating.T
        matrix *= self._inverse_root[:, None]
        matrix *= np.sqrt(self.stationary)
        matrix += self.stationary
        return np.asarray(np.maximum(matrix, 0, out=matrix))

    def in_modes(self, values: Floats) -> Floats:
        """A function of two states (N, N) in the basis of the modes, made symmetric."""
        weighted = np.sqrt(self.stationary)[:, None] * self.spectrum.modes
        return np.asarray(weighted.T @ ((values + values.T) / 2) @ weighted)

    def decompose(self, values: Floats) -> tuple[float, Floats]:
        """The limit and the weights in E values[I_n, I_{n+τ}] = limit + Σ weights·(1 − gaps)^τ."""
        limit = float(self.stationary @ values @ self.stationary)
        return limit, np.diag(self.in_modes(values)).copy()

    def at_lags(self, limit: float, weights: Floats, lags: ArrayLike) -> Floats:
        """That sum, from what `decompose` gives."""
        return np.asarray(limit + (1 - self.spectrum.gaps) ** np.asarray(lags)[..., None] @ weights)

    def response(self, other: "Chain", on_diagonal: Floats, on_pairs: Floats) -> float:
        """The first-order change of a function of S, given its gradient, on moving to ``other``."""
        diagonal = on_diagonal @ (self.leaving - other.leaving)
        return float(diagonal + 2 * on_pairs @ (other.coupling - self.coupling))

    @cached_property
    def _inverse_root(self) -> Floats:
        return np.asarray(1 / np.sqrt(np.where(self.stationary > 0, self.stationary, np.inf)))


def outage_probability(chain: Chain, interval: int) -> float:
    """Pr(more than one change in K = ``interval`` steps)."""
    if interval == 1:
        return 0.0
    log_stay, (longer, steps, weights) = chain.log_staying, chain.staying
    some_change = -chain.stationary @ np.expm1(interval * log_stay)
    # (P_mm^K − P_ℓℓ^K)/(P_mm − P_ℓℓ), as a geometric sum that does not cancel when they are close.
    paths = np.exp((interval - 1) * log_stay).take(longer) * np.expm1(interval * steps)
    one_change = 2 * weights @ paths
    return min(max(float(some_change - one_change), 0.0), 1.0)


def largest_interval(chain: Chain, limit: float, longest: int) -> int:
    """The largest K, up to ``longest``, whose outage is at most ``limit``."""
    return bisect.bisect(range(1, longest + 1), limit, key=lambda k: outage_probability(chain, k))


def interval_bounds(chain: Chain, limit: float) -> tuple[float, float]:
    """The appendix's K⁻ and K⁺, with ⌊K⁻⌋ ≤ K ≤ K⁺. Infinite where a bound says nothing."""
    log_stay = chain.log_staying[chain.visited]
    distance = np.abs(chain.leaving[chain.pairs[0]] - chain.leaving[chain.pairs[1]])
    used = chain.flows > 0
    with np.errstate(divide="ignore"):
        excess = 2 * np.sum(chain.flows[used] / distance[used])
        lower = -math.log1p(-limit) / np.abs(log_stay.min())
        upper = (np.log1p(excess) - math.log1p(-limit)) / np.abs(log_stay.max())
    return float(lower), max(float(upper), 1.0)
