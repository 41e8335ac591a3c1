"""Compares MU-MIMO with a single user: the speed and the delay at which it stops paying."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from limfb_core.montecarlo.ageing import Curve
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.roots import root_between
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, Resampled, ratio, summarise

from . import delivery
from .model import Model

_WAVELENGTHS = np.r_[0, np.geomspace(1e-4, 100, 100)]
_Rate = Callable[[float], Resampled]


def figures(model: Model) -> dict[str, Any]:
    """Returns what one user gets alone, and the break-even points, with each link's own airtime.

    With an MCS they compare the Mbit/s delivered, and otherwise the throughput.
    """
    setting, p, alone = model.setting, model.setting.parameters, model.single_user()
    gain, levels = alone.ageing.gain(p.k, p.d), alone.ageing.levels
    found = {"throughput_single_user": summarise(levels.throughput(gain))}
    if model.link.adaptation:
        found["goodput_single_user_mbps"] = summarise(delivery.mbps(alone, p.k))
    doppler, delay = (UNDEFINED,) * 2 if model.link.remembers else _break_evens(model, alone)
    return found | {
        "break_even_speed_kmh": doppler.scaled(setting.kmh_per_doppler),
        "break_even_delay_ms": delay.scaled(setting.milliseconds(1)),
    }


def _break_evens(model: Model, alone: Model) -> tuple[Estimate, Estimate]:
    """Returns the f_D·T, and the delay in samples, from which one user ``alone`` gets more."""
    setting, p, both = model.setting, model.setting.parameters, (model, alone)
    if model.link.adaptation:
        by_doppler = [delivery.by_doppler(each).resampled for each in both]
        by_delay = [delivery.by_delay(each).resampled for each in both]
    else:
        by_doppler = [_net_throughput(each, each.ageing.by_doppler(p.k, p.d)) for each in both]
        by_delay = [_net_throughput(each, each.ageing.by_delay(p.k)) for each in both]
    if not model.link.channel.has_speed:
        last = max(setting.longest_delay, 0)
        delays = np.unique(np.geomspace(1, last + 1, 100).round()) - 1
        doppler, delay = UNDEFINED, _break_even(by_delay, delays)
    else:
        doppler = _break_even(by_doppler, _WAVELENGTHS * (1 / (p.k + p.d)))
        delay = _break_even(by_delay, _WAVELENGTHS * (1 / p.fdt if p.fdt else 0))
    return doppler, delay


def small_print(model: Model, figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields the name of each undefined break-even figure and the reason, for `Result.asides`."""
    if model.link.remembers and model.link.users > 1:
        yield (
            "break_even_speed_kmh",
            "A link with memory needs runs of its own at every speed and delay, so none are "
            "searched for the point at which sharing breaks even. A sweep with a line for each "
            "number of users shows it.",
        )
        return
    if math.isnan(figures["speed_kmh"]):  # On a recording, sharing may stop paying beyond its end.
        return
    for name, noun in (("break_even_speed_kmh", "speed"), ("break_even_delay_ms", "delay")):
        if name in figures and math.isnan(figures[name].value):
            yield (
                name,
                f"Sharing pays at any {noun}, so there is no {noun} at which it breaks even.",
            )


def _net_throughput(model: Model, gain: Curve) -> _Rate:
    share = model.setting.net_share(model.link.timing.interval)
    return lambda place: model.ageing.levels.throughput(gain.resampled(place)) * share


def _break_even(rates: Sequence[_Rate], scan: Floats) -> Estimate:
    """Returns the first Doppler or delay, perhaps 0, at which one user alone gets more."""
    shared, alone = rates

    def lead(place: float) -> Resampled:
        return shared(place) - alone(place)

    places = scan.tolist()
    first = next((index for index, place in enumerate(places) if lead(place)[0] < 0), None)
    if not first:
        return UNDEFINED if first is None else Estimate(0.0, 0.0)
    low, high = places[first - 1 : first + 1]
    root = root_between(lambda place: lead(place)[0], low, high, 1e-4 * high)
    slope = (lead(low)[0] - lead(high)[0]) / (high - low)
    return Estimate(root, float(ratio(summarise(lead(root)).error, slope)))
