"""Lets tests with smaller Monte Carlo samples share one cache with those that have the usual ones.

The product's keys leave the budgets out, as only a test can change them. Here a key also holds the
changed budgets that its step may read. So a sample is drawn once for all tests that would get the
same one, and a small sample never stands in for a full one.
"""

from limfb_core.link import budgets
from limfb_core.montecarlo.circles.tracing import CHUNK

_WORKS = "CHUNK MOST_DROP DETAIL CHEAP_PATH MOST_PATH MOST_EPISODES MOTION RUNS CELL"
_WORKS += " LONG_EPISODES JOURNEY"
TINY = {f"_{name}_WORK": 1e5 for name in _WORKS.split()} | {
    "_MOST_CIRCLES": 1,
    "MOST_SCORED_LOOKS": 32,
    "scored_circles": lambda _: CHUNK,
    "gaussian_paths": lambda *_: (1, 500),
}

_USUAL = dict(vars(budgets))
_DROPS = {"_CHUNK_WORK", "_MOST_DROP_WORK", "_DETAIL_WORK"}
_PATHS = {"_CHEAP_PATH_WORK", "_MOST_PATH_WORK"}
_EPISODES = {"_EPISODES_WORK", "_MOST_EPISODES_WORK", "_MOTION_WORK", "_JOURNEY_WORK"}
_LONG_EPISODES = {"_LONG_EPISODES_WORK", "MOST_SCORED_LOOKS"}
_EPISODES |= _LONG_EPISODES
_UNREAD = {
    "SchemeEstimator": _PATHS | _EPISODES,
    "Circles": _DROPS | _PATHS | _EPISODES,
    "GaussianPaths": _DROPS | _PATHS | _EPISODES,
    "DropEstimator": _PATHS | _EPISODES,
    "IndexProcess": _DROPS | _EPISODES,
    "ChainModel": _EPISODES,
    "surveyed": _EPISODES - _LONG_EPISODES,
}
"""The budgets that cannot change a step, or the steps of a class. Any other is taken to."""


def with_changed_budgets(key):
    unread = _UNREAD.get(key.step.partition(".")[0], ())
    changed = {
        name: value
        for name, value in vars(budgets).items()
        if value is not _USUAL.get(name) and name not in unread
    }
    return key._replace(parts=f"{key.parts} {changed}") if changed else key
