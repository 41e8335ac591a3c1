"""What a link delivers: its goodput and Mbit/s at any timing, and where the rest is lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from limfb_core.link.phy.link_adaptation import FRESH_CQI
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.link.timing import Schedule, Timing
from limfb_core.montecarlo.ageing import Curve
from limfb_core.montecarlo.timing_axis import TimingAxis
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, Resampled, summarise
from limfb_core.parameters.table import FASTEST, LONGEST

from .model import Model, best_rank

LEVELS = ("peak", "ideal", "quantised", "stale_precoder", "stale_cqi", "delivered")
"""The steps from the peak to what is delivered, in the order in which `levels` takes the losses."""


def goodput(model: Model, interval: int) -> Goodput:
    """Returns the goodput and the block error rate at this interval and the link's own delay."""
    if model.at_each_rank:
        return _at_best_rank([goodput(each, interval) for each in model.at_each_rank])
    return model.goodput(model.ageing.measures.tally(interval, model.link.timing.delay))


def mbps(model: Model, interval: int) -> Resampled:
    """Returns the Mbit/s that are delivered at this interval, summed over the users."""
    return goodput(model, interval).goodput * model.setting.mbps_per_bit(interval)


def figures(model: Model, interval: int) -> dict[str, Any]:
    """Returns what is delivered at this interval, by the public names."""
    found = {name: summarise(each) for name, each in goodput(model, interval)._asdict().items()}
    return found | {"goodput_mbps": found["goodput"].scaled(model.setting.mbps_per_bit(interval))}


def sketch(model: Model, intervals: Sequence[int]) -> list[Goodput]:
    """Returns `goodput` for each interval. Behind a predictor it uses fewer drops, to rank them."""
    link = model.link
    schedules = [link.schedule(link.timing._replace(interval=k)) for k in intervals]
    return _sketched(model, schedules)


def by_interval(model: Model) -> Curve:
    """Returns the Mbit/s against the interval in samples, at the link's Doppler and delay."""
    link, wavelengths = model.link, model.ageing.measures.wavelengths
    axis = TimingAxis.of_intervals(link, wavelengths, link.timing.delay)
    goodputs = axis.curve(_goodputs(model, axis.timings))
    # What an interval costs is exact, and has a corner that no spline should round.
    scale = model.setting.mbps_per_bit
    return Curve(
        lambda interval: goodputs.value(interval) * scale(interval),
        lambda interval: goodputs.resampled(interval) * scale(interval),
        lambda intervals: goodputs.curve(intervals) * [*map(scale, np.ravel(intervals).tolist())],
    )


def by_delay(model: Model) -> Curve:
    """Returns the Mbit/s against the delay in samples, at the link's Doppler and interval."""
    _, interval, delay = model.link.timing
    axis = TimingAxis.of_delays(model.link, model.ageing.measures.wavelengths, interval)
    return _through_operating_point(model, axis, delay)


def by_doppler(model: Model) -> Curve:
    """Returns the Mbit/s against f_D·T, at the link's interval and delay."""
    doppler, interval, delay = model.link.timing
    axis = TimingAxis.of_dopplers(model.link, model.ageing.measures.wavelengths, interval, delay)
    return _through_operating_point(model, axis, doppler)


def long_stale_mbps(model: Model, interval: int) -> Resampled:
    """Returns the Mbit/s at this interval if every report were long stale."""
    return mbps(model.with_plain_receiver().changed(fdt=FASTEST, d=LONGEST), interval)


def levels(model: Model) -> dict[str, Resampled]:
    """Returns the Mbit/s of a link with an MCS at each of the `LEVELS`. Each adds one loss.

    From the peak they are: the SNR, with an unquantised and instant report; quantisation; the
    precoder's age and its pilots' noise; the CQI's age; and the CSI-RS and airtime. The outer loop
    settles anew at each.
    """
    setting, (_, interval, delay) = model.setting, model.link.timing
    tally, quantised = model.ageing.measures.tally(interval, delay), model.drops.zero_delay_tally
    # Their difference is far more precise than either of these, which come from a few drops.
    few = model.drops.instant_tallies()
    # An averaged CQI is old even without a delay, and that loss belongs to the CQI's age.
    is_averaged = model.link.adaptation and model.link.adaptation.averages_cqi
    instant = FRESH_CQI if is_averaged else slice(None)
    ideal, reported = (model.goodput(each[:, instant]) for each in (few.unquantised, few.reported))
    fresh, stale_precoder, stale = (
        model.goodput(each).goodput for each in (quantised[:, instant], tally[:, FRESH_CQI], tally)
    )
    scale = setting.grid.mbps_per_bit
    found = (
        np.full(BATCHES + 1, setting.peak_mbps),
        np.minimum(scale * (fresh + ideal.goodput - reported.goodput), setting.peak_mbps),
        *(scale * each for each in (fresh, stale_precoder, stale)),
        setting.mbps_per_bit(interval) * stale,
    )
    return dict(zip(LEVELS, found, strict=True))


def _sketched(model: Model, schedules: Sequence[Schedule]) -> list[Goodput]:
    if by_rank := [_sketched(each, schedules) for each in model.at_each_rank]:
        return [_at_best_rank(goodputs) for goodputs in zip(*by_rank, strict=True)]
    return model.goodputs(model.ageing.measures.tallies(schedules)) if schedules else []


def _at_best_rank(goodputs: Sequence[Goodput]) -> Goodput:
    return goodputs[best_rank(goodputs)]


def _goodputs(model: Model, timings: Sequence[Timing]) -> Floats:
    """Returns the goodput with the axes (resample, timing)."""
    return goodputs_on(model, list(map(model.link.schedule, timings)))


def goodputs_on(model: Model, schedules: Sequence[Schedule]) -> Floats:
    """Returns the goodput as (resample, schedule), on the same drops and perhaps less precisely."""
    return np.reshape([each.goodput for each in _sketched(model, schedules)], (-1, BATCHES + 1)).T


def _through_operating_point(model: Model, axis: TimingAxis, point: float) -> Curve:
    """Returns the Mbit/s along the axis, shifted to be precise at the link's own ``point``."""
    interval = model.link.timing.interval
    rough = _goodputs(model, axis.timings) * model.setting.mbps_per_bit(interval)
    shift = mbps(model, interval)[0] - Curve.through(axis.points, rough).value(point)
    return axis.curve(rough + np.nan_to_num(shift))
