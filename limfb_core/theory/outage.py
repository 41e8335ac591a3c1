"""Feedback outage: more than one state change within a feedback interval (Proposition 2)."""

import bisect
import math

import numpy as np

from .chain import Chain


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
