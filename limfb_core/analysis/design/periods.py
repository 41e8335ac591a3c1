"""The report periods that a design may have, and the search for the best among them."""

import bisect
from collections.abc import Callable

import numpy as np

from limfb_core.analysis.model import Model
from limfb_core.parameters.table import NO_LIMIT

LONGEST_USEFUL = 30
"""The wavelengths between reports at which about 1% of the gain is left."""

ByInterval = Callable[[int], float]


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


def spread_between(shortest: int, longest: int, count: int = 80) -> list[int]:
    """Returns up to ``count`` intervals in even ratios."""
    intervals: list[int] = np.geomspace(shortest, longest, count).round().astype(int).tolist()
    return sorted(set(intervals))


def best_interval(model: Model, worth: ByInterval) -> int:
    """Returns the interval at which ``worth`` is highest, among those that may be recommended."""
    if periods := model.setting.periods.values():
        allowed = [k for k in periods if within_outage(model, k)]
        return max(allowed or periods, key=lambda interval: (worth(interval), interval))
    low, high = 1, longest_within_outage(model)
    for count in (80, 16, 16):  # Each scan closes in on the best point of the one before.
        scan = spread_between(low, high, count)
        best = max(range(len(scan)), key=lambda index: (worth(scan[index]), index))
        low, high = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    return scan[best]


def last_above(measure: ByInterval, wanted: float, scan: list[int]) -> int:
    """Returns the last K that reaches ``wanted``. A measure may rebound, so a scan comes first."""
    last = max(index for index, interval in enumerate(scan) if measure(interval) >= wanted)
    beyond = range(scan[last] + 1, scan[min(last + 1, len(scan) - 1)])
    return scan[last] + bisect.bisect(beyond, False, key=lambda k: measure(k) < wanted)
