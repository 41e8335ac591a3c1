"""What a link delivers: its goodput and Mbit/s at any timing, and where the rest is lost."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from limfb_core.link.phy.link_adaptation import FRESH_CQI
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.link.timing import Schedule, Timing
from limfb_core.montecarlo.ageing import Curve, as_dopplers, in_whole_samples
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, Resampled, summarise
from limfb_core.parameters.table import FASTEST, LONGEST

from .model import Model

LEVELS = ("peak", "ideal", "quantised", "stale_precoder", "stale_cqi", "delivered")
"""The steps from the peak to what is delivered, in the order in which `levels` takes the losses."""


def goodput(model: Model, interval: int) -> Goodput:
    """Returns the goodput and the block error rate at this interval and the link's own delay."""
    return _from_tally(model, model.ageing.measures.tally(interval, model.link.timing.delay))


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
    tallies = model.ageing.measures.tallies(schedules) if schedules else []
    return [_from_tally(model, tally) for tally in tallies]


def by_interval(model: Model) -> Curve:
    """Returns the Mbit/s against the interval in samples, at the link's Doppler and delay."""
    doppler, _, delay = model.link.timing
    last = model.link.longest_interval(delay)
    intervals = in_whole_samples(model.ageing.measures.wavelengths, doppler, 1, last)
    timings = [Timing(doppler, interval, delay) for interval in intervals]
    cut = Curve.through(intervals, _goodputs(model, timings), last)
    # What an interval costs is exact, and has a corner that no spline should round.
    scale = model.setting.mbps_per_bit
    return Curve(
        lambda interval: cut.value(interval) * scale(interval),
        lambda interval: cut.resampled(interval) * scale(interval),
        lambda intervals: cut.curve(intervals) * list(map(scale, np.ravel(intervals).tolist())),
    )


def by_delay(model: Model) -> Curve:
    """Returns the Mbit/s against the delay in samples, at the link's Doppler and interval."""
    doppler, interval, own = model.link.timing
    last = model.link.longest_delay(interval)
    delays = in_whole_samples(model.ageing.measures.wavelengths, doppler, 0, last)
    return _cut(model, delays, own, [Timing(doppler, interval, delay) for delay in delays], last)


def by_doppler(model: Model) -> Curve:
    """Returns the Mbit/s against f_D·T, at the link's interval and delay."""
    own, interval, delay = model.link.timing
    last = model.link.highest_doppler(interval, delay)
    dopplers = as_dopplers(model.ageing.measures.wavelengths, interval + delay, last)
    return _cut(model, dopplers, own, [Timing(each, interval, delay) for each in dopplers], last)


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
    ideal, reported = _from_tally(model, few.unquantised), _from_tally(model, few.reported)
    fresh, stale_precoder, stale = (
        _from_tally(model, each).goodput for each in (quantised, tally[:, FRESH_CQI], tally)
    )
    scale = setting.grid.mbps_per_bit
    found = (
        np.full(BATCHES + 1, setting.peak_mbps),
        np.minimum(scale * (fresh + ideal.goodput - reported.goodput), setting.peak_mbps),
        *(scale * each for each in (fresh, stale_precoder, stale)),
        setting.mbps_per_bit(interval) * stale,
    )
    return dict(zip(LEVELS, found, strict=True))


def _from_tally(model: Model, tally: Resampled) -> Goodput:
    link = model.link
    if np.isnan(tally.flat[0]):  # The timing lies beyond a recording.
        return Goodput(*np.full((len(Goodput._fields), len(tally)), np.nan))
    return link.rate_model.goodput(tally, link.users, link.bler_target)


def _goodputs(model: Model, timings: Sequence[Timing]) -> Floats:
    """Returns the goodput with the axes (resample, timing)."""
    return goodputs_on(model, list(map(model.link.schedule, timings)))


def goodputs_on(model: Model, schedules: Sequence[Schedule]) -> Floats:
    """Returns the goodput as (resample, schedule), on the same drops and perhaps less precisely."""
    tallies = model.ageing.measures.tallies(schedules) if schedules else []
    return np.reshape([_from_tally(model, each).goodput for each in tallies], (-1, BATCHES + 1)).T


def _cut(
    model: Model, places: Sequence[float], own: float, timings: Sequence[Timing], last: float
) -> Curve:
    """Returns the Mbit/s through these timings, and exactly through the link's ``own`` place."""
    interval = model.link.timing.interval
    rough = _goodputs(model, timings) * model.setting.mbps_per_bit(interval)
    shift = mbps(model, interval)[0] - Curve.through(places, rough).value(own)
    return Curve.through(places, rough + np.nan_to_num(shift), last)
