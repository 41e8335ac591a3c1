"""A stretch of the compressed link, thinned out for plotting.

A report is placed at the sample where it takes effect, D after the one where it was measured.
"""

import numpy as np

from ..arrays import Complexes, Integers
from .loop import Delivery, FeedbackLoop
from .tables import Table, table

REPORTS = 24
_POINTS = 1200


def shown_samples(first: int, end: int) -> Integers:
    return np.unique(np.linspace(first, end - 1, _POINTS).round().astype(int))


def sample_rows(
    link: FeedbackLoop, samples: Integers, channels: Complexes, delivery: Delivery
) -> Table:
    """``channels`` are those at ``samples``. No beam is in use, NaN, before the first report."""
    _, states, pieces = zip(*link.quantiser.score(channels), strict=True)
    best, rates, rows = np.concatenate(states), np.concatenate(pieces), np.arange(len(samples))
    served = samples >= link.delay
    used = delivery.beams[0, (samples - link.delay) // link.interval * served]
    return table(
        sample=samples,
        best=best,
        used=np.where(served, used, np.nan),
        rate_best=rates[rows, best].astype(float),
        rate_used=np.where(served, rates[rows, used].astype(float), np.nan),
    )


def report_rows(link: FeedbackLoop, end: int, states: Integers, delivery: Delivery) -> Table:
    """The reports of the first stream that take effect before the sample ``end``."""
    arrivals = np.arange(link.delay, end, link.interval)
    return table(
        report_sample=arrivals,
        report_state=states[0, : len(arrivals)],
        report_bits=link.codec.word_lengths(len(arrivals)),
        report_truncated=delivery.truncated[0, : len(arrivals)],
    )
