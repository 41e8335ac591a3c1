"""Picks the report interval to build: the longest that meets the requirements, or else the best."""

from collections.abc import Iterator
from enum import Enum, auto

from limfb_core.analysis.model import Model
from limfb_core.analysis.recording_limits import why_no_design
from limfb_core.errors import Caution, InputError, share
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import NO_LIMIT

from .objectives import THROUGHPUT, objective_of, reaches_bler
from .periods import longest_within_outage, within_outage
from .pilots import with_chosen_pilots


class Rule(Enum):
    """How a link's period comes to be chosen."""

    AMONG_PERIODS = auto()
    """It is the longest of the standard's periods that meets the requirements."""
    FIXED = auto()
    """It is the user's own."""
    BEST_AFTER_AIRTIME = auto()
    """It is the one that leaves the most throughput."""
    AMONG_ALL = auto()
    """It is the longest of all that meets the requirements."""

    @classmethod
    def of(cls, setting: Setting) -> "Rule":
        if setting.periods:
            return cls.AMONG_PERIODS
        if not setting.airtime_ms:
            return cls.FIXED if setting.fixes_interval else cls.AMONG_ALL
        return cls.BEST_AFTER_AIRTIME if objective_of(setting).is_shannons else cls.AMONG_ALL


def for_design(model: Model) -> Model:
    """Returns the model as Design takes it, with what its objective settles beforehand."""
    objective = objective_of(model.setting)
    if objective is THROUGHPUT:  # The gain that it needs depends on the period's airtime.
        has_airtime = model.setting.airtime_ms
        return at_target(
            model, recommended_interval(model) if has_airtime else model.link.timing.interval
        )
    return model if objective.is_shannons else with_chosen_pilots(model)


def at_target(model: Model, interval: int) -> Model:
    """Returns the model with the gain that is needed at this interval as its first target."""
    objective, gains = objective_of(model.setting), model.setting.parameters.gain
    if not objective.is_shannons:
        return model
    return model.changed(gain=(objective.needed(model, interval), *gains[1:]))


def recommended_interval(model: Model) -> int:
    setting, objective = model.setting, objective_of(model.setting)
    if reason := why_no_design(setting):
        raise InputError(reason)
    match Rule.of(setting):
        case Rule.AMONG_PERIODS:
            return _among_periods(model)
        case Rule.FIXED:
            return setting.parameters.k
        case Rule.BEST_AFTER_AIRTIME:
            return objective.best_interval(model)
    return objective.longest_interval(model, at_most=longest_within_outage(model))


def best_net_interval(model: Model) -> int:
    """Returns the K or period with the most throughput after airtime, or with the most Mbit/s."""
    return objective_of(model.setting).best_interval(model)


def _among_periods(model: Model) -> int:
    objective, intervals = objective_of(model.setting), model.setting.periods.values()

    def merit(interval: int) -> tuple[float, int]:
        return round(objective.surplus(model, interval), 9), interval

    allowed = [interval for interval in intervals if within_outage(model, interval)]
    meeting = [interval for interval in allowed if objective.meets_target(model, interval)]
    return max(meeting) if meeting else max(allowed, key=merit, default=min(intervals))


def about_target(model: Model) -> Iterator[Caution]:
    """Yields a warning if the model's interval misses its target, or only just meets it."""
    setting, interval = model.setting, model.link.timing.interval
    objective, period = objective_of(setting), setting.duration(interval)
    if setting.periods and not within_outage(model, interval):
        return  # No period is allowed at all, which `about_outage` says.
    if not setting.keeps_uplink_limit(interval):
        yield Caution("shortfall", over_uplink_limit(setting))
        return
    margin = objective.margin(model, interval)
    if not (objective.is_shannons or reaches_bler(model, interval)):
        delivered = objective.amount(objective.achieved(model, interval)[0])
        text = f"The BLER target is missed at {period}, where {delivered} are delivered."
        yield Caution("shortfall", text)
    elif margin.value < 0:
        yield Caution("shortfall", _shortfall(model))
    elif setting.periods and margin.value < 2 * margin.error:
        yield Caution(
            "close-call",
            f"A period of {period} meets the target by less than twice its sampling error, so a "
            "simulation may fall on either side. A shorter period is the safe choice.",
        )


def over_uplink_limit(setting: Setting) -> str:
    """Says that even the setting's interval, which is the longest, takes too much uplink."""
    p = setting.parameters
    return (
        f"No period keeps to the uplink limit of {share(setting.uplink_limit)}. The nearest is "
        f"{setting.duration(p.k)}, which takes {share(setting.uplink_use(p.k))}."
    )


def _shortfall(model: Model) -> str:
    setting, p, objective = model.setting, model.setting.parameters, objective_of(model.setting)
    period, amount = setting.duration(p.k), objective.amount(objective.achieved(model, p.k)[0])
    aim = f"{objective.target_words(model)} at a delay of {setting.duration(p.d)}"
    match Rule.of(setting):
        case Rule.BEST_AFTER_AIRTIME:
            return f"The best interval, {period}, misses {aim}: it {objective.achieve} {amount}."
        case Rule.FIXED:
            return f"Your interval of {period} misses {aim}: it {objective.achieve} {amount}."
    kind = "allowed period" if setting.periods else "interval"
    if setting.binding_outage != NO_LIMIT:
        kind += " within the feedback outage limit"
    verb = "meets" if objective.is_shannons else objective.achieve
    return f"No {kind} {verb} {aim}: the best is {period}, with {amount}."


def about_outage(model: Model) -> Iterator[Caution]:
    """Yields a warning if the model's interval is beyond a feedback outage limit that binds."""
    setting, p = model.setting, model.setting.parameters
    if within_outage(model, p.k):
        return
    remedy = "No allowed period meets it."
    if not setting.periods:
        remedy = f"An interval of {setting.duration(longest_within_outage(model))} meets it."
    yield Caution(
        "outage-limit",
        f"The feedback outage limit of {share(p.outage)} fails: an interval of "
        f"{setting.duration(p.k)} gives {share(model.whole_chain.exact_outage(p.k)[0])}. {remedy}",
    )
