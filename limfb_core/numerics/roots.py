"""Finds where a function crosses zero."""

from collections.abc import Callable

from scipy import optimize


def root_between(
    function: Callable[[float], float], low: float, high: float, tolerance: float
) -> float:
    """Returns a root of ``function`` between ``low`` and ``high``.

    It goes in ``args``, as SciPy puts its first argument in a reference cycle, which would keep a
    whole model alive.
    """
    return optimize.brentq(
        lambda at, passed: passed(at), low, high, args=(function,), xtol=tolerance
    )
