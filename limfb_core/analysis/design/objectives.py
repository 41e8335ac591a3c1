"""What a design aims at: a share of the feedback gain, a whole throughput, or the Mbit/s delivered.

A link has one `Objective`. All else in Design is written once, and asks the objective how a period
is judged, what is needed, and in which words to say so.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from limfb_core.analysis import delivery, evaluation
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.errors import Caution, share
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, Resampled, ratio, summarise
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import FASTEST, GOODPUT, LONGEST
from limfb_core.runtime.cache import step

from . import limits
from .periods import (
    LONGEST_USEFUL,
    ByInterval,
    best_interval,
    last_above,
    spread_between,
    within_outage,
)

_AS_GOOD = 0.01  # If no interval meets the target, normalised gains this close to the best tie.
_LEAST_GAIN = 0.001  # It stands for a throughput that is reached with no feedback at all.
_HARDLY_WORTH = 0.95  # Long-stale reports that deliver this share of the best leave little to gain.


class Objective(ABC):
    """How Design judges a report period.

    Attributes:
        judged: The result by which a period is judged, which it is said to ``achieve``.
        searched: The result that the search for the cheapest design must reach.
        target: The parameter that sets that search's target.
        cost: The result that the search lowers.
        verb: What a design does to that target.
        is_shannons: Whether it is judged on Shannon's rate, as in the paper, and not in Mbit/s.
            Only then do the paper's chain and compression apply. With an airtime, such a design
            takes the period that leaves the most throughput, and has no target to meet.
    """

    judged: str
    achieve: str
    searched: str
    target: str
    cost: str
    verb: str
    is_shannons: bool

    def __repr__(self) -> str:
        return type(self).__name__

    @abstractmethod
    def achieved(self, model: Model, interval: int) -> Resampled:
        """Returns the `judged` result at this interval and the link's delay."""

    @abstractmethod
    def needed(self, model: Model, interval: int) -> float:
        """Returns the least `judged` result that meets the target at this interval."""

    @abstractmethod
    def best_interval(self, model: Model) -> int:
        """Returns the interval that gives most, after all that its reports cost."""

    @abstractmethod
    def longest_interval(self, model: Model, at_most: int) -> int:
        """Returns the longest K that meets the requirements, or else one that is nearly best."""

    @abstractmethod
    def ceiling(self, model: Model) -> float:
        """Returns the `searched` result with instant reports."""

    @abstractmethod
    def reach(self, model: Model, doppler_for_outage: Estimate) -> Result:
        """Returns the figures that say how far the model's period holds, in delay and in speed."""

    @abstractmethod
    def amount(self, value: float) -> str:
        """Writes a value of the `judged` result."""

    @abstractmethod
    def target_words(self, model: Model) -> str:
        """Names what is needed, as in "… misses {these words}"."""

    @abstractmethod
    def requirement(self, setting: Setting) -> str:
        """Completes "A period must …" without any estimate, or is empty if the best is taken."""

    def allows(self, model: Model, interval: int) -> bool:
        """Says whether the link works at this interval at all, and within the uplink's limit."""
        return model.setting.net_share(interval) > 0 and model.setting.keeps_uplink_limit(interval)

    def margin(self, model: Model, interval: int) -> Estimate:
        """Returns how far this interval is above what is needed."""
        value, error = summarise(self.achieved(model, interval))
        return Estimate(value - self.needed(model, interval), error)

    def surplus(self, model: Model, interval: int) -> float:
        """Returns the `margin` without its error. An undefined result is taken to achieve 0."""
        return float(
            np.nan_to_num(self.achieved(model, interval)[0]) - self.needed(model, interval)
        )

    def meets_target(self, model: Model, interval: int) -> bool:
        return self.allows(model, interval) and self.surplus(model, interval) >= 0

    def meets_requirements(self, model: Model, interval: int) -> bool:
        return self.meets_target(model, interval) and within_outage(model, interval)

    def remarks(self, model: Model) -> Iterator[Caution]:
        """Yields what else to know about choosing the model's period in this way."""
        yield from ()

    def _confirmed(self, model: Model, found: int, otherwise: int) -> int:
        """Shortens an interval that was read from a curve, until the precise figure agrees.

        A curve has fewer drops, and so may be a little hopeful. If no slightly shorter interval
        meets the requirements either, it returns ``otherwise``.
        """
        shorter = (max(round(found * part), 1) for part in (1, 0.99, 0.95, 0.88, 0.75))
        return next((each for each in shorter if self.meets_requirements(model, each)), otherwise)


class Gain(Objective):
    """The paper's objective: a share of what instant feedback would add."""

    judged, achieve = "gain_exact", "keeps"
    searched, target, cost, verb = "throughput_gain", "gain_bps_hz", "feedback_rate_bps", "gain"
    is_shannons = True

    def achieved(self, model: Model, interval: int) -> Resampled:
        return model.ageing.gain(interval, model.setting.parameters.d)

    def needed(self, model: Model, interval: int) -> float:
        return model.setting.parameters.gain[0]

    def best_interval(self, model: Model) -> int:
        setting, levels = model.setting, model.ageing.levels
        gain = model.ageing.by_interval(setting.parameters.d).resampled
        return best_interval(model, lambda k: levels.throughput(gain(k))[0] * setting.net_share(k))

    def longest_interval(self, model: Model, at_most: int) -> int:
        if self.meets_requirements(model, at_most):
            return at_most
        p = model.setting.parameters
        curve, scan = model.ageing.by_interval(p.d), spread_between(1, at_most)

        def gain(interval: int) -> float:
            return float(np.nan_to_num(curve.value(interval)))

        if (best := max(map(gain, scan))) < p.gain[0]:
            return last_above(gain, best - _AS_GOOD, scan)
        found = last_above(gain, p.gain[0], scan)
        return self._confirmed(model, found, found)

    def ceiling(self, model: Model) -> float:
        return float(model.ageing.levels.scale[0])

    def reach(self, model: Model, doppler_for_outage: Estimate) -> Result:
        """Returns the paper's Table I: the source rate, and the longest delay for each target."""
        setting, p = model.setting, model.setting.parameters
        table = [limits.target_row(model, target) for target in p.gain]
        speeds, warnings = limits.speed_figures(model, doppler_for_outage)
        figures: dict[str, Any] = {
            "largest_k": model.largest_interval,
            **evaluation.rate_figures(model),
            **evaluation.sum_rate_figures(model),
            "throughput_gain_no_delay": summarise(model.ageing.levels.scale),
            **{name: value for name, value in table[0].items() if name.startswith("max_delay")},
            "table": table,
            **speeds,
        }
        if setting.airtime_ms:
            best = objective_of(setting).best_interval(model)  # By the user's aim, not the paper's.
            figures["best_interval_ms"] = setting.milliseconds(best)
        asides = dict(evaluation.about_source_rate(model, figures["change_probability"]))
        if not math.isnan(self.achieved(model, p.k)[0]):
            warnings = [*limits.about_targets(model, table), *warnings]
            asides |= limits.small_print(model, table)
        return Result(setting, figures, warnings, asides)

    def amount(self, value: float) -> str:
        return share(value)

    def target_words(self, model: Model) -> str:
        setting = model.setting
        return f"the target of {limits.target_name(setting, setting.parameters.gain[0])}"

    def requirement(self, setting: Setting) -> str:
        return "" if setting.airtime_ms else f"keep {share(setting.parameters.gain[0])} of the gain"

    def remarks(self, model: Model) -> Iterator[Caution]:
        if model.link.adaptation:
            by_mbps = model.changed(aim=GOODPUT)
            here = delivery.mbps(by_mbps, model.setting.parameters.k)[0]
            most = delivery.mbps(by_mbps, MBPS.best_interval(by_mbps))[0]
            yield Caution(
                "chosen-by-gain",
                "This period is chosen by the gain, and its throughputs are Shannon’s. With the "
                f"MCS it delivers {here:.3g} Mbit/s, where the best period delivers {most:.3g}.",
            )


class Throughput(Gain):
    """A whole throughput after airtime, which at each period comes to some share of the gain."""

    searched, target, verb = "throughput_net", "throughput_bps_hz", "reach"

    def needed(self, model: Model, interval: int) -> float:
        wanted, levels = model.setting.parameters.throughput_bps_hz or 0, model.ageing.levels
        gross = wanted / max(model.setting.net_share(interval), 1e-3)
        return max(float((gross - levels.long_stale[0]) / max(levels.scale[0], 1e-9)), _LEAST_GAIN)

    def ceiling(self, model: Model) -> float:
        return float(model.ageing.levels.zero_delay[0])

    def requirement(self, setting: Setting) -> str:
        return (
            "" if setting.airtime_ms else f"reach {setting.parameters.throughput_bps_hz:g} b/s/Hz"
        )


class Mbps(Objective):
    """The Mbit/s that are delivered: a target, or nearly those of the best period."""

    judged, achieve = "goodput_mbps", "delivers"
    searched, target, cost, verb = "goodput_mbps", "target_mbps", "report_rate_bps", "deliver"
    is_shannons = False

    def achieved(self, model: Model, interval: int) -> Resampled:
        return delivery.mbps(model, interval)

    def needed(self, model: Model, interval: int) -> float:
        return float(self._needed(model)[0])

    def margin(self, model: Model, interval: int) -> Estimate:
        return summarise(self.achieved(model, interval) - self._needed(model))

    def _needed(self, model: Model) -> Resampled:
        p = model.setting.parameters
        if p.target_mbps:
            return np.array([p.target_mbps])
        return (1 - p.tolerance) * delivery.mbps(model, self.best_interval(model))

    def allows(self, model: Model, interval: int) -> bool:
        return super().allows(model, interval) and reaches_bler(model, interval)

    def best_interval(self, model: Model) -> int:
        return _most_delivering(model)

    def longest_interval(self, model: Model, at_most: int) -> int:
        best, mbps = self.best_interval(model), _mbps_by_interval(model)
        if model.link.channel.has_speed and (doppler := model.link.timing.doppler):
            at_most = max(min(at_most, round(LONGEST_USEFUL / doppler)), best)
        if self.meets_requirements(model, at_most):
            return at_most
        if not self.meets_requirements(model, best):
            return best
        # The target is moved by any curve's error at the best interval, so that this one meets it.
        wanted = mbps(best) - self.surplus(model, best)
        return self._confirmed(model, last_above(mbps, wanted, spread_between(best, at_most)), best)

    def ceiling(self, model: Model) -> float:
        instant = delivery.goodput(model.changed(d=0), 1).goodput[0]
        return float(instant * model.setting.grid.mbps_per_bit)

    def reach(self, model: Model, doppler_for_outage: Estimate) -> Result:
        """Returns what the period gives up, and the delay and the speed up to which it suffices."""
        setting, interval = model.setting, model.link.timing.interval
        best = self.best_interval(model)
        most, needed = delivery.mbps(model, best), self.needed(model, interval)
        delay = limits.longest_delay(model, delivery.by_delay(model), needed)
        doppler = limits.highest_doppler(model, delivery.by_doppler(model), needed)
        doppler = doppler_for_outage if doppler_for_outage.value <= doppler.value else doppler
        has_speed, asides = model.link.channel.has_speed, {}
        # A search that never misses the target ends at the limit of its parameter's range.
        if delay.value == LONGEST:
            delay, asides["max_delay_exact_ms"] = UNDEFINED, "This period suffices at any delay."
        elif delay.value == setting.longest_delay:
            asides["max_delay_exact_ms"] = limits.about_last_delay(setting)
        if not has_speed and doppler.value == setting.highest_doppler:
            asides["max_playback"] = limits.about_last_playback(setting)
        elif doppler.value == FASTEST:
            doppler, asides["max_speed_kmh"] = UNDEFINED, "This period suffices at any speed."
        figures: dict[str, Any] = {
            "needed_mbps": needed,
            "best_interval_ms": setting.period_ms(best),
            "best_goodput_mbps": summarise(most),
            "given_up": summarise(1 - ratio(delivery.mbps(model, interval), most)),
            "max_delay_exact_ms": delay.scaled(setting.milliseconds(1)),
            "max_speed_kmh": doppler.scaled(setting.kmh_per_doppler),
            **({} if has_speed else {"max_playback": doppler}),
        }
        return Result(setting, figures, [], asides)

    def amount(self, value: float) -> str:
        return f"{value:.3g} Mbit/s"

    def target_words(self, model: Model) -> str:
        return f"{self.needed(model, model.link.timing.interval):.4g} Mbit/s"

    def requirement(self, setting: Setting) -> str:
        p = setting.parameters
        if p.target_mbps:
            return f"deliver {p.target_mbps:g} Mbit/s"
        return f"deliver within {share(p.tolerance)} of the best period’s Mbit/s"

    def remarks(self, model: Model) -> Iterator[Caution]:
        if not model.link.channel.is_endless:  # It has no age at which a report is long stale.
            return
        setting, most = model.setting, delivery.mbps(model, self.best_interval(model))[0]
        longest = max(setting.periods.values(), default=setting.parameters.k)
        kept = float(ratio(delivery.long_stale_mbps(model, longest)[0], most))
        if kept >= _HARDLY_WORTH:
            yield Caution(
                "hardly-worth-sending",
                "Feedback is hardly worth sending here: long-stale reports deliver "
                f"{min(kept, 1):.0%} of what the best period does. Rare ones are enough to follow "
                "the channel’s long-term shape.",
            )


GAIN, THROUGHPUT, MBPS = OBJECTIVES = Gain(), Throughput(), Mbps()


def objective_of(setting: Setting) -> Objective:
    if setting.parameters.aim == GOODPUT:
        return MBPS
    return THROUGHPUT if setting.parameters.throughput_bps_hz else GAIN


class Aim(NamedTuple):
    """A target for the search: the ``value`` that an objective's `searched` result must reach.

    The parameter ``aim`` only picks the objective. A link has an `Aim` once it has a target too.
    """

    value: float
    objective: Objective

    @classmethod
    def given(cls, setting: Setting) -> "Aim | None":
        objective = objective_of(setting)
        value = getattr(setting.parameters, objective.target)
        return cls(value, objective) if value else None

    @property
    def unit(self) -> str:
        return RESULTS[self.objective.searched].unit


def reaches_bler(model: Model, interval: int) -> bool:
    """Says whether any outer loop can keep the BLER down to its target at this interval."""
    return not model.link.adaptation or is_within_bler(model, delivery.goodput(model, interval))


def is_within_bler(model: Model, found: Goodput) -> bool:
    """Says whether a goodput was had at the BLER target. Without an MCS there is no such target."""
    return not model.link.adaptation or bool(found.block_error_rate[0] <= model.link.bler_target)


@step(Model.at_any_period)
def _most_delivering(model: Model) -> int:
    return best_interval(model, _mbps_by_interval(model))


def _mbps_by_interval(model: Model) -> ByInterval:
    """Returns the precise Mbit/s, or a curve where a predictor would need a run for every K."""
    if model.setting.periods or model.serves_any_timing:
        return lambda interval: float(delivery.mbps(model, interval)[0])
    return delivery.by_interval(model).value
