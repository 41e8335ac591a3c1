"""Picks the report interval to build: the longest that meets the requirements, or else the best.

The requirement is a share of the feedback gain, or under ``aim=goodput`` so many Mbit/s.
"""

import bisect
from collections.abc import Callable, Sequence

import numpy as np

from limfb_core.analysis import delivery
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.recording_limits import why_no_design
from limfb_core.errors import InputError
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.parameters.table import NO_LIMIT
from limfb_core.runtime.cache import step

from .pilots import with_chosen_pilots

LONGEST_USEFUL = 30
"""The wavelengths between reports at which about 1% of the gain is left."""
_AS_GOOD = 0.01  # If no interval meets the target, normalised gains this close to the best tie.
_LEAST_GAIN = 0.001


def recommended_interval(model: Model) -> int:
    """Returns the K to build: a standard's period, the user's, the best after airtime, or any."""
    setting = model.setting
    if reason := why_no_design(setting):
        raise InputError(reason)
    if setting.periods:
        return _among_periods(model, list(setting.periods.values()))
    if setting.fixes_interval and not setting.airtime_ms:
        return setting.parameters.k
    if setting.airtime_ms and not setting.aims_at_goodput:
        return best_net_interval(model)
    return _among_all(model)


def for_design(model: Model) -> Model:
    """Returns the model as Design takes it: with its pilots chosen, or its first target gain set.

    That gain is the one that a target throughput needs.
    """
    p = model.setting.parameters
    if p.throughput_bps_hz is None:
        return with_chosen_pilots(model)
    interval = recommended_interval(model) if model.setting.airtime_ms else p.k
    return model.changed(gain=(needed_gain(model, interval), *p.gain[1:]))


def needed_gain(model: Model, interval: int) -> float:
    """Returns the first target gain, or the gain that a target throughput needs after airtime."""
    p, levels = model.setting.parameters, model.ageing.levels
    if p.throughput_bps_hz is None:
        return p.gain[0]
    gross = p.throughput_bps_hz / max(model.setting.net_share(interval), 1e-3)
    return max(float((gross - levels.long_stale[0]) / max(levels.scale[0], 1e-9)), _LEAST_GAIN)


def needed_mbps(model: Model) -> float:
    """Returns the target in Mbit/s: the user's, or the best interval's less the tolerance."""
    p = model.setting.parameters
    if p.target_mbps:
        return p.target_mbps
    return float((1 - p.tolerance) * delivery.mbps(model, best_net_interval(model))[0])


def meets_requirements(model: Model, interval: int) -> bool:
    return meets_target(model, interval) and within_outage(model, interval)


def meets_target(model: Model, interval: int) -> bool:
    has_time = model.setting.net_share(interval) > 0
    return has_time and _surplus(model, interval) >= 0 and reaches_bler(model, interval)


def reaches_bler(model: Model, interval: int) -> bool:
    """Says whether an outer loop that Design relies on can keep the BLER down to its target."""
    is_relied_on = model.setting.aims_at_goodput and model.link.adaptation
    return not is_relied_on or is_within_bler(model, delivery.goodput(model, interval))


def is_within_bler(model: Model, found: Goodput) -> bool:
    """Says whether a goodput was had at the BLER target. Without an MCS there is no such target."""
    return not model.link.adaptation or bool(found.block_error_rate[0] <= model.link.bler_target)


def _surplus(model: Model, interval: int) -> float:
    """Returns how far this interval is above the target, in Mbit/s or in normalised gain."""
    if model.setting.aims_at_goodput:
        return float(delivery.mbps(model, interval)[0] - needed_mbps(model))
    gain = model.ageing.gain(interval, model.setting.parameters.d)[0]
    return float(np.nan_to_num(gain) - needed_gain(model, interval))


def within_outage(model: Model, interval: int) -> bool:
    limit = model.setting.binding_outage
    return limit == NO_LIMIT or bool(model.whole_chain.exact_outage(interval)[0] <= limit)


def longest_within_outage(model: Model) -> int:
    """Returns the paper's K, or a shorter one if the true channel's outage needs that."""
    if model.setting.binding_outage == NO_LIMIT:
        return model.setting.longest_interval
    by_chain = int(model.largest_interval.value)
    if within_outage(model, by_chain):  # It may not be, as the chain understates a large outage.
        return by_chain
    return bisect.bisect(range(1, by_chain), False, key=lambda k: not within_outage(model, k))


def best_net_interval(model: Model) -> int:
    """Returns the K or period with the most throughput after airtime, or with the most Mbit/s."""
    setting, levels = model.setting, model.ageing.levels
    if setting.aims_at_goodput:
        return _most_delivering(model, model.stage)
    gain = model.ageing.by_interval(setting.parameters.d).resampled
    return _best(model, lambda k: levels.throughput(gain(k))[0] * setting.net_share(k))


@step
def _most_delivering(model: Model, _: Stage) -> int:
    return _best(model, _mbps_by_interval(model))


def _mbps_by_interval(model: Model) -> Callable[[int], float]:
    """Returns the precise Mbit/s, or a cut where a predictor would need a run for every K."""
    if model.setting.periods or model.drops.serves_any_timing:
        return lambda interval: float(delivery.mbps(model, interval)[0])
    return delivery.by_interval(model).value


def _best(model: Model, net: Callable[[int], float]) -> int:
    """Returns the interval at which ``net`` is highest, among those that may be recommended."""
    if periods := model.setting.periods.values():
        allowed = [k for k in periods if within_outage(model, k)]
        return max(allowed or periods, key=lambda interval: (net(interval), interval))
    low, high = 1, longest_within_outage(model)
    for points in (80, 16, 16):  # Each scan closes in on the best point of the one before.
        scan = np.unique(np.geomspace(low, high, points).round().astype(int)).tolist()
        best = max(range(len(scan)), key=lambda index: (net(scan[index]), index))
        low, high = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    return int(scan[best])


def _among_periods(model: Model, intervals: Sequence[int]) -> int:
    def merit(interval: int) -> tuple[float, int]:
        return round(_surplus(model, interval), 9), interval

    allowed = [interval for interval in intervals if within_outage(model, interval)]
    meeting = [interval for interval in allowed if meets_requirements(model, interval)]
    return max(meeting) if meeting else max(allowed, key=merit, default=min(intervals))


def _among_all(model: Model) -> int:
    """Returns the longest K that meets the requirements, or else that is nearly the best."""
    p, longest = model.setting.parameters, longest_within_outage(model)
    if model.setting.aims_at_goodput and p.fdt and not model.setting.recording:
        longest = max(min(longest, round(LONGEST_USEFUL / p.fdt)), best_net_interval(model))
    if meets_requirements(model, longest):
        return longest
    if model.setting.aims_at_goodput:
        return _longest_delivering(model, longest)
    cut = model.ageing.by_interval(p.d)

    def gain(interval: int) -> float:
        return float(np.nan_to_num(cut.value(interval)))

    scan = np.unique(np.geomspace(1, longest, 80).round().astype(int)).tolist()
    best = max(map(gain, scan))
    if best < p.gain[0]:
        return _last_above(gain, best - _AS_GOOD, scan)
    found = _last_above(gain, p.gain[0], scan)
    return _confirmed(model, found, found)


def _longest_delivering(model: Model, longest: int) -> int:
    best, mbps = best_net_interval(model), _mbps_by_interval(model)
    if not meets_requirements(model, best):
        return best
    # The target is moved by any cut's error at the best interval, so that this one meets it.
    wanted = mbps(best) - _surplus(model, best)
    scan = np.unique(np.geomspace(best, longest, 80).round().astype(int)).tolist()
    return _confirmed(model, _last_above(mbps, wanted, scan), best)


def _last_above(measure: Callable[[int], float], wanted: float, scan: list[int]) -> int:
    """Returns the last K that reaches ``wanted``. A measure may rebound, so a scan comes first."""
    last = max(index for index, interval in enumerate(scan) if measure(interval) >= wanted)
    beyond = range(scan[last] + 1, scan[min(last + 1, len(scan) - 1)])
    return scan[last] + bisect.bisect(beyond, False, key=lambda k: measure(k) < wanted)


def _confirmed(model: Model, found: int, otherwise: int) -> int:
    """Shortens an interval that was read from a cut, until the precise figure there agrees."""
    shorter = (max(round(found * share), 1) for share in (1, 0.99, 0.95, 0.88, 0.75))
    return next((each for each in shorter if meets_requirements(model, each)), otherwise)
