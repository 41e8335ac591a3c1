"""Curves through an operating point, as named columns, over ranges that follow the Doppler."""

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.link.steps import reading
from limfb_core.markov.chain import outage_probability
from limfb_core.markov.gain import mean_decay
from limfb_core.montecarlo.chain_model import OF_CHAIN, ChainModel
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import ratio, standard_error
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import FASTEST, LARGEST_THRESHOLD, LONGEST, SLOWEST
from limfb_core.runtime.cache import step

from . import delivery
from .model import Model

Columns = dict[str, Floats]

_POINTS = 81
_LARGEST_SHOWN = 128


def with_errors(name: str, resampled: Floats) -> Columns:
    """Returns the estimate as the column ``name``, and its standard error as ``name_se``."""
    return {name: resampled[0], f"{name}_se": standard_error(resampled)}


def whole_steps(last: float) -> Integers:
    """Returns evenly spread whole numbers from 0 to ``last``."""
    return np.unique(np.round(np.linspace(0, last, _POINTS)).astype(int))


def _held_still(samples: float) -> float:
    """Rounds an axis's span to whole doublings, so that it stays put while a slider moves."""
    return float(1000 * 2 ** np.round(np.log2(samples / 1000)))


def lags_in_view(doppler: float, marked: float, wavelengths: float) -> Integers:
    """Returns lags in samples over about so many ``wavelengths``, doubled to reach ``marked``."""
    reach = max(_held_still(wavelengths / doppler) if doppler else 0, 10)
    stretched = reach * 2 ** np.ceil(np.log2(max(1.05 * marked / reach, 1)))
    return np.union1d(whole_steps(reach), whole_steps(stretched))


def recorded_lags(model: Model, marked: float) -> Integers:
    """Returns delays that show a recording's gain fall and rebound, as far as it reaches."""
    last = max(model.setting.longest_delay, 1)
    return np.union1d(lags_in_view(1, marked, 5 * half_life(model)).clip(max=last), 0)


def half_life(model: Model) -> float:
    """Returns the age in samples at which a recording's gain halves, or else its longest age."""
    last = max(model.link.longest_delay(1), 1)
    ages = np.union1d(np.geomspace(1, last, 40).astype(int), 0)
    gains = model.ageing.by_delay(1).curve(ages)[0]
    if not (below := int(np.argmax(gains < 0.5))):
        return last
    return float(np.interp(0.5, gains[[below, below - 1]], ages[[below, below - 1]]))


def autocorrelation(chain: ChainModel, lags: ArrayLike) -> Columns:
    """Returns E|v_I(n)ᴴ·v_I(n+τ)|² on the true channel, and as the chain has it."""
    return {
        "lag": np.asarray(lags),
        "true": chain.process.autocorrelation(np.multiply(lags, chain.link.timing.doppler)),
        "chain": chain.markov.at_lags(*_similarity_modes(chain), lags),
    }


@step(reading(*OF_CHAIN))
def _similarity_modes(chain: ChainModel) -> tuple[float, Floats]:
    return chain.markov.decompose(chain.link.index.codebook.similarity)


def gains(model: Model, interval: int, delays: ArrayLike) -> Columns:
    """Returns the normalised gain against the delay in samples: exact, and by any chain.

    Noisy or predicted pilots add ``exact_plain``, the gain with the paper's perfect estimates.
    """
    exact = model.ageing.by_delay(interval).curve(delays)
    columns = {"delay": np.asarray(delays), **with_errors("exact", exact)}
    if not model.link.receiver.is_plain:
        plain = model.with_plain_receiver()
        columns |= with_errors("exact_plain", plain.ageing.by_delay(interval).curve(delays))
    if chain := model.chain:
        columns["markov"] = chain.markov_gain(interval, delays)
        columns["approx"] = mean_decay(chain.bare_gap, interval, delays)
    return columns


def throughput(model: Model, intervals: Integers) -> Columns:
    """Returns the b/s/Hz against K at the link's delay, before and after the reports' airtime."""
    setting, levels = model.setting, model.ageing.levels
    gross = levels.throughput(model.ageing.by_interval(setting.parameters.d).curve(intervals).T).T
    shares = np.array([setting.net_share(interval) for interval in intervals.tolist()])
    found = with_errors("throughput", gross) | with_errors("net", gross * shares)
    return {"interval": np.asarray(intervals, float), **found}


def delivered(model: Model, intervals: Integers, name: str) -> Columns:
    """Returns the Mbit/s against K as ``name``. With a predictor only its own K is precise."""
    if model.serves_any_timing:
        goodputs = [found.goodput for found in delivery.sketch(model, intervals.tolist())]
        scales = [model.setting.mbps_per_bit(interval) for interval in intervals.tolist()]
        return with_errors(name, np.transpose(goodputs) * scales)
    curve, precise = delivery.by_interval(model).curve(intervals), model.setting.parameters.k
    curve[:, intervals == precise] = delivery.mbps(model, precise)[:, None]
    return with_errors(name, curve)


def intervals_in_view(setting: Setting) -> Integers:
    """Returns K to plot, from where reports barely age to where they are useless, by decades."""
    p = setting.parameters
    if not setting.link.channel.has_speed:
        spread = np.geomspace(1, max(setting.longest_interval, 2), 48)
        return np.union1d(spread.round().astype(int), p.k)
    cycle = _held_still(1 / p.fdt) if p.fdt else 10 * p.k
    first = min(cycle / 100, (setting.airtime_ms or np.inf) / setting.milliseconds(1))
    first = max(first / 10 ** max(np.ceil(np.log10(first / p.k)), 0), 1)
    last = min(10 * cycle * 10 ** max(np.ceil(np.log10(p.k / (10 * cycle))), 0), LONGEST)
    return np.union1d(np.geomspace(first, last, 48).round().astype(int), p.k)


def outage(chain: ChainModel, intervals: Integers, bit_rate: float) -> Columns:
    """Returns the feedback outage by K. ``bit_rate`` is the feedback rate at K = 1."""
    return {
        "interval": np.asarray(intervals, dtype=float),
        "rate": bit_rate / intervals,
        "outage": np.array([outage_probability(chain.markov, k) for k in intervals.tolist()]),
        **with_errors("exact", chain.exact_outage(intervals)),
    }


def outage_in_view(model: Model, marked: int) -> Columns:
    """Returns the `outage` at feedback rates from about a fifth of the source rate to 30 times it.

    That range is stretched by decades to reach the interval ``marked``.
    """
    chain = model.whole_chain
    dwell = _held_still(1 / max(chain.markov.change_probability, 1 / LONGEST))
    shortest = dwell / 30 / 10 ** max(np.ceil(np.log10(dwell / 30 / marked)), 0)
    longest = dwell * 5 * 10 ** max(np.ceil(np.log10(marked / (5 * dwell))), 0)
    return _outage_between(chain, max(shortest, 2), longest, model.setting.feedback_rate(1))


@step(reading(*OF_CHAIN, "paths"))
def _outage_between(chain: ChainModel, shortest: float, longest: float, bit_rate: float) -> Columns:
    intervals = np.unique(np.geomspace(shortest, longest, 48).round().astype(int))
    return outage(chain, intervals, bit_rate)


def source_rate(chain: ChainModel, slowest: float = SLOWEST, fastest: float = FASTEST) -> Columns:
    """Returns the source rate R_s·T, in bits a sample, against f_D·T."""
    dopplers = np.geomspace(slowest, fastest, _POINTS)
    bits = chain.process.change_probability(dopplers) * chain.link.index.bits
    return {"doppler": dopplers, "bits": bits}


def compression(model: Model) -> Columns:
    """Returns the rate saved and the gain lost against ε, with a point on each side of a jump.

    Where reports are lost, ``blocks`` is the part of that gain that goes with their blocks.
    """
    chain, gain_scale = model.whole_chain, model.ageing.levels.scale
    (threshold, block, *_), interval = chain.link.coding, chain.link.timing.interval
    bits = chain.link.index.bits
    successors = chain.successors(interval)
    words = (short for short in range(1, bits) if 2**short <= chain.markov.size)
    jumps = np.array([successors.least_threshold(short) for short in words])
    wanted = np.r_[np.linspace(0, LARGEST_THRESHOLD, 26), threshold, jumps, jumps - 1e-6]
    thresholds = np.unique(wanted.clip(0, LARGEST_THRESHOLD))
    codings = [successors.compression(bits, eps, block) for eps in thresholds.tolist()]
    active = np.array([coding.active for coding in codings])
    losses = np.zeros((len(gain_scale), len(codings)))
    if active.any():
        losses[:, active] = chain.threshold_losses(interval, thresholds[active].tolist())
    blocks = np.outer(model.lost_blocks(), active)
    losses += blocks
    return {
        **({"blocks": ratio(blocks[0], gain_scale[0])} if model.link.loss.chance else {}),
        "threshold": thresholds,
        "saved": np.array([coding.ratio for coding in codings]),
        **with_errors("lost", ratio(losses, gain_scale[:, None])),
    }


def transition_view(chain: ChainModel) -> tuple[Integers, Floats]:
    """Returns states and P^K among them, ordered from each beam to its nearest unvisited one.

    That order puts likely moves beside the diagonal. A large codebook shows only the start of it.
    """
    states = _state_order(chain)
    return states, chain.successors(chain.link.timing.interval).matrix[np.ix_(states, states)]


@step(reading(*OF_CHAIN))
def _state_order(chain: ChainModel) -> Integers:
    similarity, free = chain.link.index.codebook.similarity, chain.markov.stationary > 0
    path = [int(np.argmax(free))]
    for _ in range(min(int(free.sum()), _LARGEST_SHOWN) - 1):
        free[path[-1]] = False
        path.append(int(np.argmax(np.where(free, similarity[path[-1]], -1))))
    return np.array(path)
