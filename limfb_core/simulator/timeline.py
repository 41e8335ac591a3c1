"""A stretch of the compressed link, thinned out for plotting.

A report is placed at the sample where it takes effect, D after the one where it was measured. A
beam is NaN before the first report, and where a report is not one index.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Flags, Floats, Integers
from .tables import Table, table

SHOWN_REPORTS = 24
_FEWEST_POINTS, _MOST_POINTS, _MOST_ENTRIES = 120, 1200, 2**21


def shown_samples(first: int, end: int, entries: int) -> Integers:
    """Fewer where each has very many channel ``entries``."""
    points = int(np.clip(_MOST_ENTRIES / entries, _FEWEST_POINTS, _MOST_POINTS))
    return np.unique(np.linspace(first, end - 1, points).round().astype(int))


def on_series(interval: int, delay: int, channels: Complexes) -> tuple[Integers, Integers]:
    """The samples to show of a series, and those at which its reports up to then take effect."""
    span = SHOWN_REPORTS * interval
    end = min(delay + span, len(channels))
    return shown_samples(max(end - span, 0), end, channels[0].size), np.arange(delay, end, interval)


def sample_rows(
    samples: Integers, best: ArrayLike, used: ArrayLike, rate_best: Floats, rate_used: Floats
) -> Table:
    rates = {"rate_best": rate_best.astype(float), "rate_used": rate_used.astype(float)}
    return table(sample=samples, best=best, used=used, **rates)


def report_rows(arrivals: Integers, states: ArrayLike, bits: Integers, truncated: Flags) -> Table:
    return table(
        report_sample=arrivals, report_state=states, report_bits=bits, report_truncated=truncated
    )
