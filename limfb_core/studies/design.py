"""From requirements to a feedback link: the design to build, and the paper's own."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..errors import share
from ..model.link import Model
from ..parameters.ranges import NO_LIMIT
from ..parameters.setting import Setting
from ..uncertainty import UNDEFINED, Estimate, summarise
from . import cautions, mobility, periods, targets
from .chain_figures import compression_figures, outage_figures, rate_figures
from .evaluation import exact_figures, link_figures
from .recommendation import (
    best_net_interval,
    longest_within_outage,
    meets_requirements,
    needed_gain,
    recommended_interval,
    with_aim,
    within_outage,
)
from .report import Findings

_RECOMMENDED = (
    "k",
    "interval_ms",
    "meets",
    "gain_exact",
    "gain_compressed",
    "throughput",
    "throughput_bps",
    "throughput_net",
    "throughput_gain",
    "throughput_gain_compressed",
    "goodput",
    "feedback_rate_bps",
    "compressed_rate_bps",
    "outage_exact",
    "max_delay_exact_ms",
    "max_speed_kmh",
)


def design(model: Model) -> Findings:
    """The paper's design, at the user's K or the chain's largest, with ``recommended`` beside."""
    best, paper = recommend(model), papers_design(model)
    figures = paper.figures | {"recommended": {name: best.figures[name] for name in _RECOMMENDED}}
    if model.setting.parameters.numerology:
        figures |= periods.period_figures(with_aim(model))
    warnings, asides = best.warnings + paper.warnings, best.asides | paper.asides
    return Findings(model.setting.changed(k=paper.setting.parameters.k), figures, warnings, asides)


def papers_design(model: Model) -> Findings:
    setting, model = model.setting, with_aim(model)
    largest = model.chain.largest_interval() if model.chain else UNDEFINED
    if setting.fixes_interval:
        interval: Estimate | int = setting.parameters.k
    else:
        interval = recommended_interval(model) if largest is UNDEFINED else largest
    own = model.changed(k=interval if isinstance(interval, int) else int(interval.value))
    # A target throughput takes another gain after this interval's airtime.
    own = own.changed(
        gain=(needed_gain(own, own.setting.parameters.k), *setting.parameters.gain[1:])
    )
    paper = sheet(own, mobility.doppler_for_chain_outage(own))
    return replace(paper, figures=paper.figures | {"k": interval})


def recommended_period(model: Model) -> dict[str, Any]:
    """The interval to build, and whether it ``meets`` the requirements."""
    setting, model = model.setting, with_aim(model)
    interval = recommended_interval(model)
    buildable = bool(setting.periods) or not setting.parameters.numerology
    # A period that is no whole number of samples keeps the standard's name for it.
    named = {k: period for period, k in setting.periods.items()}
    return {
        "k": interval,
        "interval_ms": named.get(interval, setting.milliseconds(interval)),
        "meets": buildable and meets_requirements(model, interval),
    }


def recommend(model: Model) -> Findings:
    """The `sheet` of the `recommended_period`."""
    period, model = recommended_period(model), with_aim(model)
    setting, chosen = model.setting, model.changed(k=period["k"])
    limited = setting.binding_outage != NO_LIMIT
    findings = sheet(chosen, mobility.doppler_for_exact_outage(chosen) if limited else UNDEFINED)
    warnings = [
        *periods.about_periods(model),
        *_shortfalls(chosen),
        *cautions.about_link(chosen),
        *cautions.about_rebound(chosen),
        *findings.warnings,
    ]
    return replace(findings, figures=findings.figures | period, warnings=warnings)


def sheet(model: Model, doppler_for_outage: Estimate) -> Findings:
    """What the model's K achieves, and what it allows."""
    setting, p, exact = model.setting, model.setting.parameters, exact_figures(model)
    table = [targets.target_row(model, target) for target in p.gain]
    speeds, warnings = mobility.speed_figures(model, doppler_for_outage)
    compression, links = compression_figures(model), p.subchannels * p.users
    figures = {
        "k": p.k,
        **link_figures(model),
        "largest_k": model.chain.largest_interval() if model.chain else UNDEFINED,
        **rate_figures(model.chain),
        **outage_figures(model.chain),
        **compression,
        "sum_feedback_rate_bps": links * setting.feedback_rate(p.k),
        "sum_compressed_rate_bps": links * (compression["compressed_rate_bps"] or math.nan),
        "throughput_gain_no_delay": summarise(model.ageing.levels.scale),
        **exact,
        **{name: value for name, value in table[0].items() if name.startswith("max_delay")},
        "table": table,
        **speeds,
    }
    if setting.airtime_ms:
        figures["best_interval_ms"] = setting.milliseconds(best_net_interval(model))
    asides = dict(cautions.small_print(model))
    if not math.isnan(exact["gain_exact"].value):
        warnings = [*targets.about_targets(model, table), *warnings]
        asides |= targets.small_print(model, table)
    return Findings(setting, figures, warnings, asides)


def shortfall(setting: Setting, gain: float) -> str:
    """For a recommended interval that keeps only ``gain``."""
    p, interval = setting.parameters, setting.duration(setting.parameters.k)
    target = targets.target_name(setting, p.gain[0])
    aim = f"the target of {target} at a delay of {setting.duration(p.d)}"
    if setting.airtime_ms and not setting.periods:
        return f"The best interval, {interval}, misses {aim}: it keeps {share(gain)}."
    if setting.fixes_interval and not setting.periods:
        return f"Your interval of {interval} misses {aim}: it keeps {share(gain)}."
    kind = "allowed period" if setting.periods else "interval"
    bound = " within the feedback outage limit" * (setting.binding_outage != NO_LIMIT)
    return f"No {kind}{bound} meets {aim}: the best is {interval}, with {share(gain)}."


def _shortfalls(model: Model) -> Iterator[str]:
    setting, p = model.setting, model.setting.parameters
    (gain, error), interval = summarise(model.ageing.gain(p.k, p.d)), setting.duration(p.k)
    if setting.periods and 0 <= gain - p.gain[0] < 2 * error and within_outage(model, p.k):
        yield (
            f"A period of {interval} meets the target by less than twice its sampling error, so a "
            "simulation may fall on either side. A shorter period is the safe choice."
        )
    if gain < p.gain[0] and (within_outage(model, p.k) or not setting.periods):
        yield shortfall(setting, gain)
    if not within_outage(model, p.k):
        outage = share(model.whole_chain.exact_outage(p.k)[0])
        remedy = (
            "No allowed period meets it."
            if setting.periods
            else f"An interval of {setting.duration(longest_within_outage(model))} meets it."
        )
        yield (
            f"The feedback outage limit of {share(p.outage)} fails: an interval of {interval} "
            f"gives {outage}. {remedy}"
        )
