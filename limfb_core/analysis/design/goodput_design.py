"""The design for ``aim=goodput``: what its period delivers and gives up, and how far it holds."""

from collections.abc import Iterator
from typing import Any

from limfb_core.analysis import cautions, delivery
from limfb_core.analysis.evaluation import (
    compression_figures,
    exact_figures,
    link_figures,
    outage_figures,
)
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.errors import share
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, ratio, summarise
from limfb_core.parameters.table import FASTEST, GOODPUT, LONGEST

from . import limits
from .recommendation import best_net_interval, meets_target, needed_mbps, reaches_bler

FIGURES = ("needed_mbps", "best_interval_ms", "best_goodput_mbps", "given_up")
"""The figures of a recommendation that only this aim has."""
_HARDLY_WORTH = 0.95  # Long-stale reports that deliver this share of the best leave little to gain.


def sheet(model: Model, doppler_for_outage: Estimate) -> Result:
    """Returns what the model's K delivers, and the delay and the speed up to which it suffices."""
    setting, interval, best = model.setting, model.setting.parameters.k, best_net_interval(model)
    most, needed = delivery.mbps(model, best), needed_mbps(model)
    delay = limits.longest_delay(model, delivery.by_delay(model), needed)
    doppler = limits.highest_doppler(model, delivery.by_doppler(model), needed)
    doppler = doppler_for_outage if doppler_for_outage.value <= doppler.value else doppler
    asides = dict(cautions.small_print(model))
    if delay.value == LONGEST:
        delay, asides["max_delay_exact_ms"] = UNDEFINED, "This period suffices at any delay."
    elif delay.value == setting.longest_delay:
        asides["max_delay_exact_ms"] = limits.about_last_delay(setting)
    if setting.recording and doppler.value == setting.highest_doppler:
        asides["max_playback"] = limits.about_last_playback(setting)
    elif doppler.value == FASTEST:
        doppler, asides["max_speed_kmh"] = UNDEFINED, "This period suffices at any speed."
    figures: dict[str, Any] = {
        **link_figures(model),
        **exact_figures(model),
        **outage_figures(model),
        **compression_figures(model),
        "needed_mbps": needed,
        "best_interval_ms": setting.period_ms(best),
        "best_goodput_mbps": summarise(most),
        "given_up": summarise(1 - ratio(delivery.mbps(model, interval), most)),
        "max_delay_exact_ms": delay.scaled(setting.milliseconds(1)),
        "max_speed_kmh": doppler.scaled(setting.kmh_per_doppler),
        **({"max_playback": doppler} if setting.recording else {}),
    }
    warnings = [*_about_target(model), *filter(None, [about_worth(model)])]
    return Result(setting, figures, warnings, asides)


def about_worth(model: Model) -> str:
    """Returns the sentence that feedback is hardly worth sending, or "" if it is worth it."""
    setting, best = model.setting, best_net_interval(model)
    if setting.recording:  # It has no age at which a report is sure to be long stale.
        return ""
    longest = max(setting.periods.values(), default=setting.parameters.k)
    kept = float(ratio(delivery.long_stale_mbps(model, longest)[0], delivery.mbps(model, best)[0]))
    if not kept >= _HARDLY_WORTH:
        return ""
    return (
        f"Feedback is hardly worth sending here: long-stale reports deliver {min(kept, 1):.0%} of "
        "what the best period does. Rare ones are enough to follow the channel’s long-term shape."
    )


def about_other_aim(model: Model) -> Iterator[str]:
    """Yields what a period delivers that was chosen by the gain, though the link has an MCS."""
    if model.link.adaptation and not model.setting.aims_at_goodput:
        by_mbps, interval = model.changed(aim=GOODPUT), model.setting.parameters.k
        own, most = (delivery.mbps(by_mbps, k)[0] for k in (interval, best_net_interval(by_mbps)))
        yield (
            "This period is chosen by the gain, and its throughputs are Shannon’s. With the MCS it "
            f"delivers {own:.3g} Mbit/s, where the best period delivers {most:.3g}."
        )


def shortfall(model: Model) -> str:
    """Returns the warning that the model's interval delivers less than is needed."""
    setting, interval = model.setting, model.setting.parameters.k
    own, delivered = setting.duration(interval), delivery.mbps(model, interval)[0]
    if not reaches_bler(model, interval):
        return f"The BLER target is missed at {own}, where {delivered:.3g} Mbit/s are delivered."
    aim = f"{needed_mbps(model):.4g} Mbit/s at a delay of {setting.duration(setting.parameters.d)}"
    if setting.fixes_interval and not (setting.periods or setting.airtime_ms):
        return f"Your interval of {own} misses {aim}: it delivers {delivered:.3g}."
    kind = "allowed period" if setting.periods else "interval"
    return f"No {kind} delivers {aim}: the best is {own}, with {delivered:.3g}."


def _about_target(model: Model) -> Iterator[str]:
    setting, p = model.setting, model.setting.parameters
    if not meets_target(model, p.k):
        yield shortfall(model)
        return
    most = delivery.mbps(model, best_net_interval(model))
    margin = summarise(delivery.mbps(model, p.k) - (p.target_mbps or (1 - p.tolerance) * most))
    if setting.periods and margin.value < 2 * margin.error:
        aim = f"{p.target_mbps:g} Mbit/s" if p.target_mbps else f"the {share(p.tolerance)} allowed"
        yield (
            f"A period of {setting.duration(p.k)} is within twice its sampling error of {aim}, so "
            "a simulation may fall on either side. A shorter period is the safe choice."
        )
