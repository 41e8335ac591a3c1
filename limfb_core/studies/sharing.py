"""Compares MU-MIMO with a single user: the speed and the delay at which it stops paying."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..estimator.ageing import Cut
from ..model import Model
from ..parameters.setting import kmh_per_doppler
from ..uncertainty import UNDEFINED, Estimate, ratio, summarise
from .limits import root_between

_WAVELENGTHS = np.r_[0, np.geomspace(1e-4, 100, 100)]


def sharing_figures(model: Model) -> dict[str, Any]:
    """Returns one user's throughput, and the break-even points, with each link's own airtime."""
    setting, p, alone = model.setting, model.setting.parameters, model.single_user()
    gain, levels = alone.ageing.gain(p.k, p.d), alone.ageing.levels
    doppler = _break_even(model, alone, lambda m: m.ageing.by_doppler(p.k, p.d), 1 / (p.k + p.d))
    delay = _break_even(model, alone, lambda m: m.ageing.by_delay(p.k), 1 / p.fdt if p.fdt else 0)
    return {
        "throughput_single_user": summarise(levels.throughput(gain)),
        "break_even_speed_kmh": doppler.scaled(kmh_per_doppler(p)),
        "break_even_delay_ms": delay.scaled(setting.milliseconds(1)),
    }


def small_print(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields the name of each undefined break-even figure and the reason, for `Result.asides`."""
    for name, noun in (("break_even_speed_kmh", "speed"), ("break_even_delay_ms", "delay")):
        if name in figures and math.isnan(figures[name].value):
            yield (
                name,
                f"Sharing pays at any {noun}, so there is no {noun} at which it breaks even.",
            )


def _break_even(
    model: Model, alone: Model, along: Callable[[Model], Cut], per_wavelength: float
) -> Estimate:
    """Returns the first Doppler or delay, perhaps 0, at which one user alone gets more."""
    links = [(each, along(each)) for each in (model, alone)]

    def lead(place: float) -> Any:
        shared, single = (
            each.ageing.levels.throughput(cut.resampled(place))
            * each.setting.net_share(each.setting.parameters.k)
            for each, cut in links
        )
        return shared - single

    places = (per_wavelength * _WAVELENGTHS).tolist()
    first = next((index for index, place in enumerate(places) if lead(place)[0] < 0), None)
    if not first:
        return UNDEFINED if first is None else Estimate(0.0, 0.0)
    low, high = places[first - 1 : first + 1]
    root = root_between(lambda place: lead(place)[0], low, high, 1e-4 * high)
    slope = (lead(low)[0] - lead(high)[0]) / (high - low)
    return Estimate(root, float(ratio(summarise(lead(root)).error, slope)))
