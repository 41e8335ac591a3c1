"""Picks the report interval to build: the longest that meets the requirements, or else the best."""

import bisect
from collections.abc import Sequence

import numpy as np

from ..model import Model
from ..parameters.table import LONGEST, NO_LIMIT

_AS_GOOD = 0.01  # If no interval meets the target, normalised gains this close to the best tie.
_LEAST_GAIN = 0.001


def recommended_interval(model: Model) -> int:
    """Returns the K to build: a standard's period, the best after airtime, the user's, or any."""
    setting = model.setting
    if setting.periods:
        return _among_periods(model, list(setting.periods.values()))
    if setting.airtime_ms:
        return best_net_interval(model)
    return setting.parameters.k if setting.fixes_interval else _among_all(model)


def with_aim(model: Model) -> Model:
    """Returns the model with any target throughput turned into the equivalent first target gain."""
    p = model.setting.parameters
    if p.throughput_bps_hz is None:
        return model
    interval = recommended_interval(model) if model.setting.airtime_ms else p.k
    return model.changed(gain=(needed_gain(model, interval), *p.gain[1:]))


def needed_gain(model: Model, interval: int) -> float:
    """Returns the first target gain, or the gain that a target throughput needs after airtime."""
    p, levels = model.setting.parameters, model.ageing.levels
    if p.throughput_bps_hz is None:
        return p.gain[0]
    gross = p.throughput_bps_hz / max(model.setting.net_share(interval), 1e-3)
    return max(float((gross - levels.long_stale[0]) / max(levels.scale[0], 1e-9)), _LEAST_GAIN)


def meets_requirements(model: Model, interval: int) -> bool:
    return meets_gain(model, interval) and within_outage(model, interval)


def meets_gain(model: Model, interval: int) -> bool:
    gain = model.ageing.gain(interval, model.setting.parameters.d)[0]
    return bool(gain >= needed_gain(model, interval) and model.setting.net_share(interval) > 0)


def within_outage(model: Model, interval: int) -> bool:
    limit = model.setting.binding_outage
    return limit == NO_LIMIT or bool(model.whole_chain.exact_outage(interval)[0] <= limit)


def longest_within_outage(model: Model) -> int:
    """Returns the paper's K, or a shorter one if the true channel's outage needs that."""
    if model.setting.binding_outage == NO_LIMIT:
        return LONGEST
    by_chain = int(model.largest_interval.value)
    if within_outage(model, by_chain):  # It may not be, as the chain understates a large outage.
        return by_chain
    return bisect.bisect(range(1, by_chain), False, key=lambda k: not within_outage(model, k))


def best_net_interval(model: Model) -> int:
    """Returns the K, or the standard's period, that leaves the most throughput after airtime."""
    setting, levels = model.setting, model.ageing.levels
    gain = model.ageing.by_interval(setting.parameters.d).resampled

    def net(interval: int) -> float:
        throughput = levels.throughput(gain(interval))[0]
        return float(throughput * setting.net_share(interval))

    if setting.periods:
        allowed = [k for k in setting.periods.values() if within_outage(model, k)]
        return max(allowed or setting.periods.values(), key=net)
    low, high = 1, longest_within_outage(model)
    for points in (80, 16, 16):  # Each scan closes in on the best point of the one before.
        scan = np.unique(np.geomspace(low, high, points).round().astype(int)).tolist()
        best = max(range(len(scan)), key=lambda index: (net(scan[index]), index))
        low, high = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    return int(scan[best])


def _among_periods(model: Model, intervals: Sequence[int]) -> int:
    delay = model.setting.parameters.d

    def merit(interval: int) -> tuple[float, int]:
        gain = float(np.nan_to_num(model.ageing.gain(interval, delay)[0]))
        return round(gain - needed_gain(model, interval), 9), interval

    allowed = [interval for interval in intervals if within_outage(model, interval)]
    meeting = [interval for interval in allowed if meets_requirements(model, interval)]
    return max(meeting) if meeting else max(allowed, key=merit, default=min(intervals))


def _among_all(model: Model) -> int:
    """Returns the longest K that meets the requirements, or else that is nearly the best."""
    p, longest = model.setting.parameters, longest_within_outage(model)
    if meets_requirements(model, longest):
        return longest
    cut = model.ageing.by_interval(p.d)

    def gain(interval: int) -> float:
        return float(np.nan_to_num(cut.value(interval)))

    # The gain need not fall steadily with K, so a scan comes before the bisection.
    scan = np.unique(np.geomspace(1, longest, 80).round().astype(int))
    gains = np.array([gain(interval) for interval in scan.tolist()])
    reachable = gains.max() >= p.gain[0]
    wanted = p.gain[0] if reachable else gains.max() - _AS_GOOD
    last = int(np.flatnonzero(gains >= wanted)[-1])
    beyond = range(scan[last] + 1, scan[min(last + 1, len(scan) - 1)])
    found = int(scan[last]) + bisect.bisect(beyond, False, key=lambda k: gain(k) < wanted)
    # A cut may be less precise than the gain at one point, which has the last word.
    shorter = (max(round(found * share), 1) for share in (1, 0.95, 0.88, 0.75) if reachable)
    return next((interval for interval in shorter if meets_requirements(model, interval)), found)
