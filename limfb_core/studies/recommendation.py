"""The one interval to build: the longest that meets the requirements, or else the best."""

import bisect
from collections.abc import Sequence

import numpy as np

from ..model.link import Model
from ..parameters.table import LONGEST, NO_LIMIT

_AS_GOOD = 0.01  # In normalised gain, when no interval meets the target.


def recommended_interval(model: Model) -> int:
    """One of the standard's periods if there is a standard; otherwise any K, or the user's own."""
    setting = model.setting
    if setting.periods:
        return _among_periods(model, list(setting.periods.values()))
    return setting.parameters.k if setting.fixes_interval else _among_all(model)


def meets_requirements(model: Model, interval: int) -> bool:
    p = model.setting.parameters
    return bool(model.ageing.gain(interval, p.d)[0] >= p.gain[0]) and within_outage(model, interval)


def within_outage(model: Model, interval: int) -> bool:
    limit = model.setting.binding_outage
    return limit == NO_LIMIT or bool(model.chain.exact_outage(interval)[0] <= limit)


def longest_within_outage(model: Model) -> int:
    """The paper's K, unless the true channel allows less: the chain understates a large outage."""
    if model.setting.binding_outage == NO_LIMIT:
        return LONGEST
    by_chain = int(model.chain.largest_interval().value)
    if within_outage(model, by_chain):
        return by_chain
    return bisect.bisect(range(1, by_chain), False, key=lambda k: not within_outage(model, k))


def _among_periods(model: Model, intervals: Sequence[int]) -> int:
    delay = model.setting.parameters.d

    def merit(interval: int) -> tuple[float, int]:
        return round(float(np.nan_to_num(model.ageing.gain(interval, delay)[0])), 9), interval

    allowed = [interval for interval in intervals if within_outage(model, interval)]
    meeting = [interval for interval in allowed if meets_requirements(model, interval)]
    return max(meeting) if meeting else max(allowed, key=merit, default=min(intervals))


def _among_all(model: Model) -> int:
    p, longest = model.setting.parameters, longest_within_outage(model)

    def gain(interval: int) -> float:
        return float(np.nan_to_num(model.ageing.gain(interval, p.d)[0]))

    if gain(longest) >= p.gain[0]:
        return longest
    # The gain need not fall steadily with K, so a scan comes before the bisection.
    scan = np.unique(np.geomspace(1, longest, 80).round().astype(int))
    gains = np.array([gain(interval) for interval in scan.tolist()])
    wanted = p.gain[0] if gains.max() >= p.gain[0] else gains.max() - _AS_GOOD
    last = int(np.flatnonzero(gains >= wanted)[-1])
    beyond = range(scan[last] + 1, scan[min(last + 1, len(scan) - 1)])
    return int(scan[last]) + bisect.bisect(beyond, False, key=lambda k: gain(k) < wanted)
