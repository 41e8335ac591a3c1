"""Curves through an operating point, over ranges that follow the Doppler. Each is named columns."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers
from ..channel import clarke
from ..channel.prediction import Receiver
from ..parameters.table import FASTEST, LARGEST_THRESHOLD, LONGEST, SLOWEST
from ..theory.exact import ANGLES, at_correlation
from ..theory.markov_gain import mean_decay
from ..theory.outage import outage_probability
from ..uncertainty import ratio
from . import pricing
from .model import Model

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
    rho = clarke.correlation(setting.parameters.fdt, lags)
    floor, weights = model.per_chain(
        ("similarity",), lambda: model.chain.decompose(setting.codebook.similarity)
    )
    return {
        "lag": np.asarray(lags),
        "true": at_correlation(model.beam_curves.autocorrelation[0], rho),
        "chain": floor + (1 - model.chain.spectrum.gaps) ** np.asarray(lags)[..., None] @ weights,
    }


def gains(model: Model, interval: int, delays: ArrayLike) -> Columns:
    """The three normalised gains, and the exact one for the paper's receiver if that differs."""
    exact = model.exact_gain
    columns = {
        "delay": np.asarray(delays),
        "exact": exact.curve(interval, delays),
        "markov": model.markov_gain(interval, delays),
        "approx": mean_decay(model.gap[0], interval, delays),
    }
    if not exact.receiver.ideal:
        columns["exact_plain"] = replace(exact, receiver=Receiver()).curve(interval, delays)
    return columns


def outage(model: Model, intervals: Integers) -> Columns:
    return {
        "interval": np.asarray(intervals, dtype=float),
        "rate": model.feedback_rate(1) / intervals,
        "outage": np.array([outage_probability(model.chain, k) for k in intervals.tolist()]),
        "exact": model.exact_outage(intervals)[0],
    }


def outage_in_view(model: Model, marked: int) -> Columns:
    """From a fifth of the source rate to 30 times it, stretched by decades to reach ``marked``."""
    dwell = 1 / max(model.chain.change_probability, 1 / LONGEST)
    shortest = dwell / 30 / 10 ** max(np.ceil(np.log10(dwell / 30 / marked)), 0)
    longest = dwell * 5 * 10 ** max(np.ceil(np.log10(marked / (5 * dwell))), 0)
    intervals = np.unique(np.round(np.geomspace(max(shortest, 2), longest, 48)).astype(int))
    return model.per_chain(("outage-curve", shortest, longest), lambda: outage(model, intervals))


def source_rate(model: Model, slowest: float = SLOWEST, fastest: float = FASTEST) -> Columns:
    """R_s·T, in bits a sample, against f_D·T."""
    dopplers = np.geomspace(slowest, fastest, _POINTS)
    angles = clarke.angle(1, dopplers)  # Only the product of Doppler and lag counts.
    change = angles * np.interp(angles, ANGLES, model.beam_curves.change_per_angle[0])
    return {"doppler": dopplers, "bits": change * model.setting.codebook.bits}


def compression(model: Model) -> Columns:
    """The rate saved and the gain lost against ε, with a point on each side of every jump."""
    p, bits = model.setting.parameters, model.setting.codebook.bits
    successors = model.successors(p.k)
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
        "lost": ratio(losses, model.gain_scale[0]),
    }


def transition_view(model: Model) -> tuple[Integers, Floats]:
    """States, and P^K among them, along a path from each beam to its nearest unvisited one.

    That order puts likely moves beside the diagonal. A large codebook shows only the start of it.
    """

    def walk() -> Integers:
        similarity = model.setting.codebook.similarity
        free = model.chain.stationary > 0
        path = [int(np.argmax(free))]
        for _ in range(min(int(free.sum()), _LARGEST_SHOWN) - 1):
            free[path[-1]] = False
            path.append(int(np.argmax(np.where(free, similarity[path[-1]], -1))))
        return np.array(path)

    states = model.per_chain(("state-order",), walk)
    return states, model.successors(model.setting.parameters.k).matrix[np.ix_(states, states)]
