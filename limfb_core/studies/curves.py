"""Curves through an operating point, over ranges that follow the Doppler. Each is named columns."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from ..model import pricing
from ..model.link import Model
from ..parameters.table import FASTEST, LARGEST_THRESHOLD, LONGEST, SLOWEST
from ..theory.markov_gain import mean_decay
from ..theory.outage import outage_probability
from ..uncertainty import ratio

Columns = dict[str, Floats]

_POINTS = 81
_LARGEST_SHOWN = 128


def whole_steps(last: float, points: int = _POINTS) -> Integers:
    """Evenly spread whole numbers from 0 to ``last``."""
    return np.unique(np.round(np.linspace(0, last, points)).astype(int))


def lags_in_view(doppler: float, marked: float = 0) -> Integers:
    """Lags through the first null and the rebound after it, stretched to take in ``marked``."""
    reach = max(0.8 / doppler if doppler else 0, 10)
    # Whole doublings, so that the axis stays put while a slider moves.
    stretched = reach * 2 ** np.ceil(np.log2(max(1.05 * marked / reach, 1)))
    return np.union1d(whole_steps(reach), whole_steps(stretched))


def autocorrelation(model: Model, lags: ArrayLike) -> Columns:
    """E|v_I(n)ᴴ·v_I(n+τ)|² on the true channel, and as the chain has it."""
    setting = model.setting
    floor, weights = model.chain.kept(
        "similarity", lambda: model.chain.markov.decompose(setting.codebook.similarity)
    )
    return {
        "lag": np.asarray(lags),
        "true": model.chain.sample.autocorrelation(np.multiply(lags, setting.parameters.fdt)),
        "chain": floor
        + (1 - model.chain.markov.spectrum.gaps) ** np.asarray(lags)[..., None] @ weights,
    }


def gains(model: Model, interval: int, delays: ArrayLike) -> Columns:
    """The three normalised gains, and the exact one for the paper's receiver if that differs."""
    columns = {
        "delay": np.asarray(delays),
        "exact": model.ageing.by_delay(interval).curve(delays),
        "markov": model.chain.markov_gain(interval, delays),
        "approx": mean_decay(model.chain.gap[0], interval, delays),
    }
    if not model.setting.receiver.ideal:
        plain = model.changed(pilot_snr_db=None, taps=1)
        columns["exact_plain"] = plain.ageing.by_delay(interval).curve(delays)
    return columns


def outage(model: Model, intervals: Integers) -> Columns:
    return {
        "interval": np.asarray(intervals, dtype=float),
        "rate": model.feedback_rate(1) / intervals,
        "outage": np.array([outage_probability(model.chain.markov, k) for k in intervals.tolist()]),
        "exact": model.chain.exact_outage(intervals)[0],
    }


def outage_in_view(model: Model, marked: int) -> Columns:
    """From a fifth of the source rate to 30 times it, stretched by decades to reach ``marked``."""
    dwell = 1 / max(model.chain.markov.change_probability, 1 / LONGEST)
    shortest = dwell / 30 / 10 ** max(np.ceil(np.log10(dwell / 30 / marked)), 0)
    longest = dwell * 5 * 10 ** max(np.ceil(np.log10(marked / (5 * dwell))), 0)
    intervals = np.unique(np.round(np.geomspace(max(shortest, 2), longest, 48)).astype(int))
    return model.chain.kept(
        "outage-curve",
        lambda: outage(model, intervals),
        span=(shortest, longest),
        rate=model.feedback_rate(1),
    )


def source_rate(model: Model, slowest: float = SLOWEST, fastest: float = FASTEST) -> Columns:
    """R_s·T, in bits a sample, against f_D·T."""
    dopplers = np.geomspace(slowest, fastest, _POINTS)
    change = model.chain.sample.change_probability(dopplers)
    return {"doppler": dopplers, "bits": change * model.setting.codebook.bits}


def compression(model: Model) -> Columns:
    """The rate saved and the gain lost against ε, with a point on each side of every jump."""
    p, bits = model.setting.parameters, model.setting.codebook.bits
    successors = model.chain.successors(p.k)
    jumps = np.array([successors.least_threshold(short) for short in range(1, bits)])
    wanted = np.r_[np.linspace(0, LARGEST_THRESHOLD, 26), p.eps, jumps, jumps - 1e-6]
    thresholds = np.unique(wanted.clip(0, LARGEST_THRESHOLD))
    schemes = [successors.scheme(bits, eps, p.w) for eps in thresholds.tolist()]
    active = np.array([scheme.active for scheme in schemes])
    losses = np.zeros(len(schemes))
    if active.any():
        losses[active] = pricing.threshold_losses(model, p.k, thresholds[active].tolist())[0]
    return {
        "threshold": thresholds,
        "short_bits": np.array([scheme.short_bits for scheme in schemes], dtype=float),
        "saved": np.array([scheme.ratio for scheme in schemes]),
        "lost": ratio(losses, model.ageing.levels.scale[0]),
    }


def transition_view(model: Model) -> tuple[Integers, Floats]:
    """States, and P^K among them, along a path from each beam to its nearest unvisited one.

    That order puts likely moves beside the diagonal. A large codebook shows only the start of it.
    """

    def walk() -> Integers:
        similarity = model.setting.codebook.similarity
        free = model.chain.markov.stationary > 0
        path = [int(np.argmax(free))]
        for _ in range(min(int(free.sum()), _LARGEST_SHOWN) - 1):
            free[path[-1]] = False
            path.append(int(np.argmax(np.where(free, similarity[path[-1]], -1))))
        return np.array(path)

    states = model.chain.kept("state-order", walk)
    return states, model.chain.successors(model.setting.parameters.k).matrix[np.ix_(states, states)]
