"""The limits of a design: the longest delay that each target allows, and the highest speed."""

import bisect
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from limfb_core.analysis.model import Model
from limfb_core.errors import Caution, share
from limfb_core.link.budgets import has_large_codebook
from limfb_core.link.channel.spectra import FIRST_NULL
from limfb_core.link.steps import job, reading
from limfb_core.markov.chain import outage_probability
from limfb_core.markov.gain import delay_for_gain, mean_decay
from limfb_core.montecarlo.ageing import Curve
from limfb_core.montecarlo.chain_model import ChainModel
from limfb_core.numerics.roots import root_between
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, ratio, summarise
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import FASTEST, LONGEST, NO_LIMIT
from limfb_core.runtime.cache import step

_STILL = math.log(1e-13)  # Below this log(f_D·T), the channel counts as standing still.


def target_row(model: Model, target: float) -> dict[str, Any]:
    """Returns what a target gain is worth, with and without compression, and its longest delays."""
    setting, p = model.setting, model.setting.parameters
    exact_delay = longest_delay(model, model.ageing.by_delay(p.k), target)
    # The target is met exactly at its longest delay, so the compression loss is taken there.
    at_target = model.changed(d=0 if exact_delay is UNDEFINED else int(exact_delay.value))
    lost = ratio(at_target.compression_loss, model.ageing.levels.scale)
    row: dict[str, Any] = {}
    for suffix, kept in (("", np.full(len(lost), target)), ("_compressed", target - lost)):
        gained = summarise(kept * model.ageing.levels.scale)
        row |= {
            f"gain{suffix}": summarise(kept) if suffix else target,
            f"throughput_gain{suffix}": gained,
            f"subchannel_gain{suffix}_bps": gained.scaled(setting.bandwidth_hz / p.subchannels),
            f"total_gain{suffix}_bps": gained.scaled(setting.bandwidth_hz),
        }
    for name, samples in (("approx", _approximate_delay(model, target)), ("exact", exact_delay)):
        row[f"max_delay_{name}"] = samples
        row[f"max_delay_{name}_ms"] = samples.scaled(setting.milliseconds(1))
    return row


def target_name(setting: Setting, target: float) -> str:
    """Returns a target as the user gave it: a share, or for the first perhaps a throughput."""
    p = setting.parameters
    is_throughput = p.throughput_bps_hz and target == p.gain[0]
    return f"{p.throughput_bps_hz:g} b/s/Hz" if is_throughput else share(target)


def about_targets(model: Model, table: list[dict[str, Any]]) -> Iterator[Caution]:
    for row in table:
        if row["max_delay_exact"] is UNDEFINED:
            yield Caution("no-delay", _why_unreachable(model, row["gain"]))


def small_print(model: Model, table: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yields the name of each capped or undefined delay and a note on it, for `Result.asides`."""
    setting, p = model.setting, model.setting.parameters
    if any(row["max_delay_exact"].value == setting.longest_delay for row in table):
        yield "max_delay_exact", about_last_delay(setting)
    if model.chain and any(row["max_delay_approx"] is UNDEFINED for row in table):
        best = share(float(mean_decay(model.chain.bare_gap, p.k, 0)))
        yield (
            "max_delay_approx",
            f"The paper’s formula gives an interval of {setting.duration(p.k)} only {best} at "
            "best, so it has no delay for a higher target.",
        )


def about_last_delay(setting: Setting) -> str:
    why = "is tried" if setting.link.channel.is_endless else "fits in the recording"
    longest = setting.duration(setting.longest_delay)
    return f"No delay beyond {longest} {why}, and that one still holds."


def about_last_playback(setting: Setting) -> str:
    fastest = setting.highest_doppler
    return f"The recording is too short to check a playback above {fastest:.3g}, which still holds."


def _approximate_delay(model: Model, target: float) -> Estimate:
    if model.chain is None:
        return UNDEFINED
    if not model.setting.parameters.fdt:
        return Estimate(LONGEST, 0.0)
    delay = summarise(delay_for_gain(model.chain.gap, model.setting.parameters.k, target))
    # The allowance keeps a target of exactly 1 at K = 1 from rounding to a negative delay.
    return (
        Estimate(math.floor(delay.value + 1e-6), delay.error) if delay.value > -1e-6 else UNDEFINED
    )


def longest_delay(model: Model, gain: Curve, target: float) -> Estimate:
    """Returns the last delay in samples before a gain, or any other measure, misses ``target``."""
    doppler, last = model.link.timing.doppler, model.setting.longest_delay
    if not gain.value(0) >= target:
        return UNDEFINED
    delay = _last_before_shortfall(gain, doppler, target, last) if doppler else last
    here = summarise(gain.resampled(delay))
    return Estimate(delay, float(ratio(here.error, here.value - gain.value(delay + 1))))


def _last_before_shortfall(gain: Curve, doppler: float, target: float, last: int = LONGEST) -> int:
    """Returns the last delay, in samples, before the gain first falls below ``target``.

    The gain rebounds after each null, so this scans the delays before it bisects. The scan takes
    200 steps a Doppler cycle, and later steps of 0.5%, which bounds the work.
    """
    cycle = max(1 / doppler, 200)
    later = cycle * 1.005 ** np.arange(np.log(max(last / cycle, 1)) / np.log(1.005) + 1)
    scan = np.unique(np.r_[np.linspace(0, cycle, 201), later].clip(0, last).astype(int))
    for first in range(1, len(scan), 128):
        rough = gain.curve(scan[first : first + 128])[0]
        for index in first + np.flatnonzero(rough < target + min(2e-3, target / 2)):
            if gain.value(scan[index]) < target:
                span = range(scan[index - 1], scan[index] + 1)
                failing = bisect.bisect_left(span, True, key=lambda d: gain.value(d) < target)
                return span[failing] - 1
    return last


def _why_unreachable(model: Model, target: float) -> str:
    setting, interval = model.setting, model.setting.parameters.k
    gain = model.ageing.by_interval(0).value
    if setting.airtime_ms and setting.parameters.throughput_bps_hz:  # Shorter is then no remedy.
        name, period = target_name(setting, target), setting.duration(interval)
        return f"No delay meets the target of {name} with an interval of {period}."
    shorter = bisect.bisect(range(1, interval), False, key=lambda k: gain(k) < target)
    allowed = max((k for k in setting.periods.values() or [shorter] if k <= shorter), default=0)
    if allowed:
        remedy = f"an interval of {setting.duration(allowed)} would reach it, with no delay"
    elif shorter:
        remedy = "no allowed period would reach it"
    else:
        remedy = f"even K = 1 gives only {share(gain(1))}, so the pilot SNR is the limit"
        remedy = remedy if setting.link.receiver.noise else "even instant feedback would not"
    return (
        f"No delay meets the target of {target_name(setting, target)}: with an interval of "
        f"{setting.duration(interval)} the best achievable is {share(gain(interval))}; {remedy}."
    )


def speed_figures(model: Model, by_outage: Estimate) -> tuple[dict[str, Any], list[Caution]]:
    """Returns the speeds at which the first target gain and any outage limit fail, and warnings."""
    p = model.setting.parameters
    by_gain = highest_doppler(model, model.ageing.by_doppler(p.k, p.d), p.gain[0])
    lowest = by_outage if by_outage.value <= by_gain.value else by_gain
    to_speed, is_recorded = model.setting.kmh_per_doppler, not model.link.channel.has_speed
    figures = {
        "max_fdt": UNDEFINED if is_recorded else lowest,
        **({"max_playback": lowest} if is_recorded else {}),
        "max_speed_kmh": lowest.scaled(to_speed),
        "max_speed_limit": "gain" if lowest is by_gain else "outage",
        "max_speed_gain_kmh": by_gain.scaled(to_speed),
        "max_speed_outage_kmh": by_outage.scaled(to_speed),
    }
    if by_gain is UNDEFINED:
        target = target_name(model.setting, p.gain[0])
        return figures, [
            Caution("no-speed", f"No speed meets the target of {target}, so none is highest.")
        ]
    if lowest.value == model.setting.highest_doppler:
        anywhere = "This design holds at every speed that the sample rate can follow."
        return figures, [
            Caution("any-speed", about_last_playback(model.setting) if is_recorded else anywhere)
        ]
    return figures, []


def doppler_for_chain_outage(model: Model) -> Estimate:
    """Returns the f_D·T at which the paper's chain reaches the feedback outage limit."""
    limit = model.setting.parameters.outage
    return _doppler_for_chain_outage(model.chain, limit) if model.chain else UNDEFINED


def doppler_for_exact_outage(model: Model) -> Estimate:
    """Returns the f_D·T at which the true channel reaches the feedback outage limit."""
    return _doppler_for_exact_outage(model.whole_chain, model.setting.parameters.outage)


@step(reading("process", "interval"), job=job("Finding the highest speed for", has_large_codebook))
def _doppler_for_chain_outage(chain: ChainModel, limit: float) -> Estimate:
    def outage_at(doppler: float) -> ArrayLike:
        chains = chain.process.transitions(doppler).resampled()
        return [outage_probability(each, chain.link.timing.interval) for each in chains]

    return _doppler_for_outage(chain, limit, outage_at)


@step(reading("process", "paths", "interval"))
def _doppler_for_exact_outage(chain: ChainModel, limit: float) -> Estimate:
    def outage_at(doppler: float) -> ArrayLike:
        return np.nan_to_num(chain.exact_outage(chain.link.timing.interval, doppler), nan=1)

    return _doppler_for_outage(chain, limit, outage_at)


def highest_doppler(model: Model, gain: Curve, target: float) -> Estimate:
    """Returns the lowest f_D·T at which a gain, or any other measure, falls to ``target``."""
    p, fastest = model.setting.parameters, model.setting.highest_doppler

    def margin(doppler: float) -> float:
        return gain.value(doppler) - target

    # The gain rebounds, so climb in small steps to the first failure before solving for it.
    still = 1e-6 / (p.d + p.k)
    if not margin(still) >= 0:
        return UNDEFINED
    slower, faster = still, min(0.02 / (p.d + p.k), fastest)
    while margin(faster) >= 0:
        if faster == fastest:
            return Estimate(fastest, 0.0)
        slower, faster = faster, min(1.1 * faster, fastest)
    doppler = root_between(margin, slower, faster, still)
    error = summarise(gain.resampled(doppler)).error
    return Estimate(doppler, float(ratio(0.01 * doppler * error, -margin(1.01 * doppler))))


def _doppler_for_outage(
    chain: ChainModel, limit: float, outage_at: Callable[[float], ArrayLike]
) -> Estimate:
    """Returns the f_D·T at which the resampled feedback outage ``outage_at`` reaches ``limit``."""
    interval = chain.link.timing.interval
    if limit == NO_LIMIT:
        return UNDEFINED
    near = 0.05 / interval  # A rough channel's changes are not in proportion to its Doppler.
    changes_per_doppler = chain.process.change_probability(np.array([near]))[0] / near
    if interval == 1 or not changes_per_doppler > 0:
        return Estimate(FASTEST, 0.0)

    @cache
    def outages(log_doppler: float) -> Estimate:
        return summarise(outage_at(math.exp(log_doppler)))

    def excess(log_doppler: float) -> float:
        return math.log(max(outages(log_doppler).value, 1e-300) / limit)

    # Changes are nearly a Poisson process, which gives a close first guess.
    ceiling = math.log(FIRST_NULL)
    guess = np.log(special.gammaincinv(2, limit) / (interval * changes_per_doppler))
    low = high = min(float(guess), ceiling)
    while excess(low) > 0:
        if low < _STILL:
            return Estimate(0.0, 0.0)
        low -= 0.5
    while excess(high) <= 0:
        if high == ceiling:
            return Estimate(FASTEST, 0.0)
        high = min(high + 0.5, ceiling)
    root = root_between(excess, low, high, 1e-4)
    slope = (excess(high) - excess(low)) / (high - low)
    return Estimate(math.exp(root), math.exp(root) * outages(root).error / limit / slope)
