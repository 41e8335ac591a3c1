"""Chooses the CSI-RS period together with the report period, for a link with a predictor.

Denser pilots help a predictor follow the channel, but take more of the downlink. So each report
period gets the CSI-RS period at which it delivers most, after what those pilots cost.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from limfb_core.analysis import delivery
from limfb_core.analysis.model import Model
from limfb_core.link.timing import Pilots, Schedule
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import summarise
from limfb_core.parameters.catalogue import numerology_of
from limfb_core.parameters.setting import Setting, to_samples
from limfb_core.runtime.cache import step

_MOST_A_REPORT = 8
_WITHOUT_STANDARD = (2, 4)  # The pilots a report that are tried, where no standard lists periods.


def with_chosen_pilots(model: Model) -> Model:
    """Returns the model with the best CSI-RS period for each of the standard's report periods.

    That is left to the user who gave one, and to the Doppler report, whose parts fix it. It is
    for a design by the Mbit/s, as only those count what pilots cost.
    """
    setting, link = model.setting, model.link
    is_free = link.receiver.history > 1 and link.pilots == Pilots() and setting.reads_pilots
    if not (is_free and setting.allowed_periods):
        return model
    return _with_pilots(model, Pilots(chosen=_best_spacings(model)))


def spacings_for(setting: Setting, interval: int) -> list[int]:
    """Returns the pilot spacings that divide this interval, rarest first: any standard's own."""
    timing, spacings = numerology_of(setting.parameters), [interval]
    if setting.link.report.sounding:  # Each SRS is a pilot, and there are no others.
        return spacings
    if timing is None:
        return sorted({interval, *(max(interval // n, 1) for n in _WITHOUT_STANDARD)})[::-1]
    for ms in timing.pilot_periods_ms[::-1]:
        spacing = to_samples(ms, setting.sample_rate)
        if interval / _MOST_A_REPORT <= spacing < min(spacings) and interval % spacing == 0:
            spacings.append(spacing)
    return spacings


def an_octave_apart(pairs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Thins out pairs of an interval and a pilot spacing, for a link on which each costs much.

    From the longest period down, it keeps those that are at most half the last one kept. It also
    keeps the shortest, which a fast channel needs.
    """
    periods = sorted({period for pair in pairs for period in pair}, reverse=True)
    kept: list[int] = []
    for period in periods:
        if not kept or 2 * period <= kept[-1] or period == periods[-1]:
            kept.append(period)
    return [pair for pair in pairs if set(pair) <= set(kept)]


def sketch(model: Model, pairs: Sequence[tuple[int, int]]) -> Floats:
    """Returns rough Mbit/s (pair, resample) for pairs of an interval and a pilot spacing.

    They come from the same drops, so their differences are far more precise. A pair that a
    recording is too short for has NaN.
    """
    link = model.link
    schedules = [
        Schedule(link.timing._replace(interval=k), spacing, link.loss) for k, spacing in pairs
    ]
    scales = [_with_pilots(model, Pilots(spacing)).setting.mbps_per_bit(k) for k, spacing in pairs]
    return np.asarray((delivery.goodputs_on(model, schedules) * scales).T)


def best_rows(pairs: Sequence[tuple[int, int]], mbps: Floats) -> dict[int, int]:
    """Returns for each interval the first of its pairs that none beats by a standard error."""
    known, best = np.nan_to_num(mbps, nan=-1), {}
    for interval in dict.fromkeys(k for k, _ in pairs):
        rows = [row for row, (k, _) in enumerate(pairs) if k == interval]
        leads = map(summarise, known[rows[known[rows, 0].argmax()]] - known[rows])
        best[interval] = next(
            row for row, lead in zip(rows, leads, strict=True) if lead.value <= lead.error
        )
    return best


@step(Model.at_any_period)
def _best_spacings(model: Model) -> tuple[tuple[int, int], ...]:
    intervals = dict.fromkeys(model.setting.allowed_periods.values())
    pairs = [(k, spacing) for k in intervals for spacing in spacings_for(model.setting, k)]
    return tuple(pairs[row] for row in best_rows(pairs, sketch(model, pairs)).values())


def _with_pilots(model: Model, pilots: Pilots) -> Model:
    link = replace(model.link, pilots=pilots)
    return replace(model, setting=replace(model.setting, link=link))
