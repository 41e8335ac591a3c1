"""The paper's throughput gain with delay: Lemma 2, its approximation q_D·q_K, and the bounds.

A report is used at the lags D … D + K − 1, and every gain here is the mean over them. Lemma 2 is
R(τ) = Σ π_m·[P^τ]_mℓ·R_ℓm, and the upper bounds in b/s/Hz are α·q_D and α·q_D·q_K.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import ratio

from .chain import Chain


def mean_decay(gap: ArrayLike, interval: int, delay: ArrayLike) -> Floats:
    """Returns the gain's approximation q_D·q_K = x^D·(1 − x^K)/(K(1 − x)), for x = 1 − ``gap``."""
    gaps = np.asarray(gap, dtype=float)
    slow = np.clip(gaps, 1e-100, 0.5)
    fallen = np.where(gaps < 0.5, -np.expm1(interval * np.log1p(-slow)), 1 - (1 - gaps) ** interval)
    return np.asarray((1 - gaps) ** delay * fallen / (interval * np.maximum(gaps, 1e-100)))


def slowest_gap(chain: Chain, others: Iterable[Chain] = ()) -> Floats:
    """Returns 1 − √λ, where √λ is the second largest modulus among the eigenvalues of P.

    The value for ``chain`` comes first, and then to first order those for ``others``, which lie
    close to it. All are NaN for a chain with a single state.
    """
    gaps, modes = chain.spectrum
    if not len(gaps):
        return np.full(1 + len(list(others)), np.nan)
    slowest = int(np.argmin(np.minimum(gaps, 2 - gaps)))
    mode, gap = modes[:, slowest], gaps[slowest]
    on_pairs = mode[chain.pairs[0]] * mode[chain.pairs[1]]
    moved = gap - np.array([0, *(chain.response(other, mode**2, on_pairs) for other in others)])
    return np.asarray(np.clip(np.minimum(moved, 2 - moved), 0, 1))


def delay_for_gain(gap: Floats, interval: int, target: float) -> Floats:
    """Returns the real D at which q_D·q_K = ``target``, negative if even D = 0 falls short."""
    per_sample = -np.log1p(-np.minimum(gap, 1 - 1e-16))
    return ratio(np.log(mean_decay(gap, interval, 0)) - math.log(target), per_sample)


def bound_scale(stationary: Floats, by_cell: Floats) -> float:
    """Returns the scale α = Σ_m √π_m·max_ℓ R_ℓm of Proposition 4's bound, in b/s/Hz."""
    return float(np.sqrt(stationary) @ by_cell[stationary > 0].max(axis=0))


@dataclass(frozen=True, eq=False)
class MarkovGain:
    """Lemma 2's gain, normalised to 1 at zero delay. ``rates`` is R_ℓm in the chain's modes."""

    chain: Chain
    rates: Floats

    @classmethod
    def of(cls, chain: Chain, by_cell: Floats) -> "MarkovGain":
        """Builds it from R_ℓm, the mean throughput of codeword m on the channels in state ℓ."""
        return cls(chain, chain.in_modes(by_cell))

    def __call__(self, interval: int, delays: ArrayLike) -> Floats:
        weights = np.diag(self.rates)
        decay = mean_decay(self.chain.spectrum.gaps, interval, np.asarray(delays)[..., None])
        return ratio(decay @ weights, weights.sum())

    def resampled(
        self, interval: int, delay: int, others: Iterable[Chain], cell_shifts: Floats
    ) -> Floats:
        """Returns the gain, then to first order that of each nearby chain with its shift of R_ℓm.

        This spares an eigendecomposition for every batch.
        """
        gain = float(self(interval, delay))
        if math.isnan(gain):
            return np.full(1 + len(cell_shifts), np.nan)
        chain = self.chain
        gaps, modes = chain.spectrum
        decay = mean_decay(gaps, interval, delay)

        # These products only size an error, so single precision does.
        modes = modes.astype(np.float32)
        weighted = np.sqrt(chain.stationary, dtype=np.float32)[:, None] * modes
        by_rates = (weighted * (decay - gain).astype(np.float32)) @ weighted.T
        from_rates = cell_shifts.reshape(len(cell_shifts), -1) @ by_rates.ravel()

        # The derivative of a matrix function has the divided differences of the scalar one as its
        # entries (Daleckii–Krein). The nudge turns those of equal eigenvalues into derivatives.
        nudged = gaps * (1 - 1e-6) - 1e-100
        rise = mean_decay(nudged, interval, delay)[:, None] - decay
        slopes = rise / np.where(gaps == nudged[:, None], np.inf, gaps - nudged[:, None])
        by_chain = modes @ (self.rates * (slopes + slopes.T) / 2).astype(np.float32) @ modes.T
        gradient = np.diag(by_chain), by_chain[chain.pairs[0], chain.pairs[1]]
        from_chain = np.array([chain.response(other, *gradient) for other in others])
        return np.asarray(gain + np.r_[0, from_rates + from_chain] / np.trace(self.rates))
