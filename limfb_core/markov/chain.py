"""The best codeword's index, or *state*, as a reversible Markov chain, and its feedback outage.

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

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.runtime.lazy import cached_property


class Modes(NamedTuple):
    """The modes of S = Π^½·P·Π^−½ on the visited states, slowest first, less the stationary one.

    S has the eigenvalues 1 − ``gaps``, and ``modes`` (N, modes) holds their unit eigenvectors.
    """

    gaps: Floats
    modes: Floats


class Staying(NamedTuple):
    """The terms of the feedback outage that do not depend on K, for each pair of states.

    ``longer`` is the state with the higher P_ℓℓ, ``steps`` is the other's log P_ℓℓ less its own,
    and ``weights`` is the pair's flow over exp(``steps``) − 1.
    """

    longer: Integers
    steps: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """A reversible Markov chain, held as its ``stationary`` law π and its flows.

    ``flows[e]`` is Pr(I_n = ℓ, I_{n+1} = m) for (ℓ, m) = ``pairs[:, e]``, ℓ < m, and the reverse.
    """

    stationary: Floats
    pairs: Integers
    flows: Floats

    @classmethod
    def from_joint(cls, joint: Floats) -> "Chain":
        """Fits a reversible chain to counts, or probabilities, of pairs of successive states."""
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
        """The states whose codeword is ever the best."""
        return np.flatnonzero(self.stationary > 0)

    @cached_property
    def change_probability(self) -> float:
        """The chance Σ π_ℓ(1 − P_ℓℓ) of a change. Times B/T it is Proposition 1's source rate."""
        return 2 * float(self.flows.sum())

    @cached_property
    def leaving(self) -> Floats:
        """The chance 1 − P_ℓℓ of leaving each state, or zero for one that is never visited."""
        outflow = sum(np.bincount(side, self.flows, self.size) for side in self.pairs)
        return np.asarray(np.minimum(outflow * self._inverse_root**2, 1))

    @cached_property
    def log_staying(self) -> Floats:
        """The logarithm of each state's chance P_ℓℓ of staying."""
        return np.asarray(np.log1p(-np.minimum(self.leaving, 1 - 1e-16)))

    @cached_property
    def staying(self) -> Staying:
        first, second = self.log_staying.take(self.pairs)
        steps = np.minimum(-np.abs(first - second), -1e-100)
        longer = np.where(first > second, self.pairs[0], self.pairs[1]).astype(np.int16)
        return Staying(longer, steps, self.flows / np.expm1(steps))

    @cached_property
    def coupling(self) -> Floats:
        """The entries of S = Π^½·P·Π^−½ at ``pairs``. The diagonal of S is 1 − `leaving`."""
        first, second = self._inverse_root[self.pairs]
        return np.asarray(self.flows * first * second)

    @cached_property
    def spectrum(self) -> Modes:
        generator = np.diag(self.leaving)
        is_frozen = not self.flows.any()
        if is_frozen:  # Every mode is stationary, so the true one must be put first.
            generator -= np.sqrt(np.outer(self.stationary, self.stationary))
        generator[self.pairs[1], self.pairs[0]] = -self.coupling
        gaps, vectors = np.linalg.eigh(generator[np.ix_(self.visited, self.visited)], "L")
        modes = np.zeros((self.size, len(gaps) - 1))
        modes[self.visited] = vectors[:, 1:]
        gaps = np.clip(gaps[1:], 0, 2)
        return Modes(np.zeros_like(gaps) if is_frozen else gaps, modes)

    def transition_matrix(self, steps: int = 1) -> Floats:
        """Returns P to the power ``steps``. A state that is never visited has π as its row."""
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
        """Returns a function of two states (N, N), made symmetric, in the basis of the modes."""
        weighted = np.sqrt(self.stationary)[:, None] * self.spectrum.modes
        return np.asarray(weighted.T @ ((values + values.T) / 2) @ weighted)

    def decompose(self, values: Floats) -> tuple[float, Floats]:
        """Returns the terms of E values[I_n, I_{n+τ}] = limit + Σ weights·(1 − gaps)^τ."""
        limit = float(self.stationary @ values @ self.stationary)
        return limit, np.diag(self.in_modes(values)).copy()

    def at_lags(self, limit: float, weights: Floats, lags: ArrayLike) -> Floats:
        """Returns limit + Σ weights·(1 − gaps)^τ at each lag τ, for the terms of `decompose`."""
        return np.asarray(limit + (1 - self.spectrum.gaps) ** np.asarray(lags)[..., None] @ weights)

    def response(self, other: "Chain", on_diagonal: Floats, on_pairs: Floats) -> float:
        """Returns the first-order change at ``other`` of a function of S with this gradient."""
        diagonal = on_diagonal @ (self.leaving - other.leaving)
        return float(diagonal + 2 * on_pairs @ (other.coupling - self.coupling))

    @cached_property
    def _inverse_root(self) -> Floats:
        return np.asarray(1 / np.sqrt(np.where(self.stationary > 0, self.stationary, np.inf)))


def outage_probability(chain: Chain, interval: int) -> float:
    """Returns the probability of more than one change of state in K = ``interval`` steps.

    It is 1 − Σ π_ℓ·P_ℓℓ^K − Σ_{ℓ≠m} π_ℓ·P_ℓm·(P_mm^K − P_ℓℓ^K)/(P_mm − P_ℓℓ), with scalar powers.
    """
    if interval == 1:
        return 0.0
    log_stay = chain.log_staying
    longer, steps, weights = chain.staying
    some_change = -chain.stationary @ np.expm1(interval * log_stay)
    # The fraction is taken as a geometric sum, which does not cancel when the two are close.
    paths = np.exp((interval - 1) * log_stay).take(longer) * np.expm1(interval * steps)
    one_change = 2 * weights @ paths
    return min(max(float(some_change - one_change), 0.0), 1.0)


def largest_interval(chain: Chain, limit: float, longest: int) -> int:
    """Returns the largest K, up to ``longest``, whose outage is at most ``limit``."""
    return bisect.bisect(range(1, longest + 1), limit, key=lambda k: outage_probability(chain, k))


def interval_bounds(chain: Chain, limit: float) -> tuple[float, float]:
    """Returns the appendix's bounds ⌊K⁻⌋ ≤ K ≤ K⁺. One that says nothing is infinite.

    For the limit δ, K⁻ = log(1 − δ)/log min P_ℓℓ, and
    K⁺ = (log(1 − δ) − log(1 + Σ_{ℓ≠m} π_ℓ·P_ℓm/|P_mm − P_ℓℓ|))/log max P_ℓℓ.
    """
    log_stay = chain.log_staying[chain.visited]
    distance = np.abs(chain.leaving[chain.pairs[0]] - chain.leaving[chain.pairs[1]])
    used = chain.flows > 0
    with np.errstate(divide="ignore"):
        excess = 2 * np.sum(chain.flows[used] / distance[used])
        lower = -math.log1p(-limit) / np.abs(log_stay.min())
        upper = (np.log1p(excess) - math.log1p(-limit)) / np.abs(log_stay.max())
    return float(lower), max(float(upper), 1.0)
