"""From requirements to a feedback link: the design to build, and the paper's own beside it.

With a standard's timing, each period that it allows is listed with what it achieves.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from limfb_core.analysis import cautions, delivery, recording_limits, uplink
from limfb_core.analysis.evaluation import (
    compression_figures,
    exact_figures,
    link_figures,
    outage_figures,
    rate_figures,
    summaries,
    throughputs,
)
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.errors import share
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, UNDEFINED, Estimate, summarise
from limfb_core.parameters.resolution import allows_predictor
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.standards import report_periods_ms
from limfb_core.parameters.table import NO_LIMIT, NO_PREDICTION

from . import goodput_design, limits
from .recommendation import (
    best_net_interval,
    for_design,
    longest_within_outage,
    meets_requirements,
    meets_target,
    needed_gain,
    reaches_bler,
    recommended_interval,
    within_outage,
)

_RECOMMENDED = (
    "k",
    "interval_ms",
    "pilot_interval_ms",
    "meets",
    "gain_exact",
    "gain_compressed",
    "throughput",
    "throughput_bps",
    "throughput_net",
    "throughput_gain",
    "throughput_gain_compressed",
    "goodput",
    "goodput_mbps",
    "peak_mbps",
    "block_error_rate",
    "olla_offset_db",
    "pilot_overhead",
    "report_bits",
    "report_rate_bps",
    "feedback_rate_bps",
    "compressed_rate_bps",
    "outage_exact",
    "max_delay_exact_ms",
    "max_speed_kmh",
)
_TRIED_TAPS = 4  # The predictor length that the table of periods tries, if the link has none.


def design(model: Model) -> Result:
    """Returns the paper's design, at the user's K or the chain's largest, with ``recommended``."""
    best, paper = recommend(model), papers_design(model)
    names = _RECOMMENDED + goodput_design.FIGURES * model.setting.aims_at_goodput
    names += ("max_playback",) * bool(model.setting.recording)
    figures = {"recommended": {name: best.figures[name] for name in names}} | paper.figures
    if model.setting.aims_at_goodput:  # The paper's target is not the one that the user is after.
        paper = replace(paper, warnings=[f"The paper’s design: {text}" for text in paper.warnings])
    if model.setting.parameters.numerology:
        figures |= period_figures(model)
    warnings, asides = best.warnings + paper.warnings, best.asides | paper.asides
    return Result(model.setting.changed(k=paper.setting.parameters.k), figures, warnings, asides)


def papers_design(model: Model) -> Result:
    """Returns the figures at the user's K, else the chain's largest K, else the recommended K."""
    setting, model = model.setting, for_design(model)
    largest = model.largest_interval
    if setting.fixes_interval and setting.link.supports(setting.link.timing):
        interval: Estimate | int = setting.parameters.k
    else:
        interval = recommended_interval(model) if largest is UNDEFINED else largest
    own = model.changed(k=interval if isinstance(interval, int) else int(interval.value))
    # The gain that a target throughput needs depends on this interval's airtime.
    needed = needed_gain(own, own.setting.parameters.k)
    own = own.changed(gain=(needed, *setting.parameters.gain[1:]))
    paper = sheet(own, limits.doppler_for_chain_outage(own))
    return replace(paper, figures=paper.figures | {"k": interval})


def recommended_period(model: Model) -> dict[str, Any]:
    """Returns the interval to build, and whether it ``meets`` the requirements."""
    setting = (model := for_design(model)).setting
    interval = recommended_interval(model)
    buildable = bool(setting.periods) or not setting.parameters.numerology
    return {
        "k": interval,
        "interval_ms": setting.period_ms(interval),
        "pilot_interval_ms": setting.pilot_interval_ms(interval) if setting.reads_pilots else None,
        "meets": buildable and meets_requirements(model, interval),
    }


def recommend(model: Model) -> Result:
    """Returns the figures of the design to build, with warnings on any requirement it fails."""
    period, model = recommended_period(model), for_design(model)
    setting, chosen = model.setting, model.changed(k=period["k"])
    limited = setting.binding_outage != NO_LIMIT
    by_outage = limits.doppler_for_exact_outage(chosen) if limited else UNDEFINED
    result = (goodput_design.sheet if setting.aims_at_goodput else sheet)(chosen, by_outage)
    warnings = [
        *goodput_design.about_other_aim(chosen),
        *recording_limits.about_choice(chosen.setting, meets=period["meets"]),
        *about_periods(model),
        *(result.warnings if setting.aims_at_goodput else _about_gain(chosen)),
        *_about_outage(chosen),
        *cautions.about_link(chosen),
        *cautions.about_rebound(chosen),
        *(() if setting.aims_at_goodput else result.warnings),
    ]
    return replace(result, figures=result.figures | period, warnings=warnings)


def sheet(model: Model, doppler_for_outage: Estimate) -> Result:
    """Returns what the model's K achieves, and the longest delays and top speed that it allows."""
    setting, p, exact = model.setting, model.setting.parameters, exact_figures(model)
    table = [limits.target_row(model, target) for target in p.gain]
    speeds, warnings = limits.speed_figures(model, doppler_for_outage)
    compression, links = compression_figures(model), p.subchannels * p.users
    each_link = link_figures(model)["feedback_rate_bps"]
    figures = {
        "k": p.k,
        **link_figures(model),
        "largest_k": model.largest_interval,
        **rate_figures(model),
        **outage_figures(model),
        **compression,
        "sum_feedback_rate_bps": each_link.scaled(links)
        if isinstance(each_link, Estimate)
        else links * each_link,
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
    asides.update(cautions.about_source_rate(model, figures["change_probability"]))
    if not math.isnan(exact["gain_exact"].value):
        warnings = [*limits.about_targets(model, table), *warnings]
        asides |= limits.small_print(model, table)
    return Result(setting, figures, warnings, asides)


def shortfall(setting: Setting, gain: float) -> str:
    """Returns the warning that a recommended interval keeps only ``gain``, less than the target."""
    p, interval = setting.parameters, setting.duration(setting.parameters.k)
    target = limits.target_name(setting, p.gain[0])
    aim = f"the target of {target} at a delay of {setting.duration(p.d)}"
    if setting.airtime_ms and not setting.periods:
        return f"The best interval, {interval}, misses {aim}: it keeps {share(gain)}."
    if setting.fixes_interval and not setting.periods:
        return f"Your interval of {interval} misses {aim}: it keeps {share(gain)}."
    kind = "allowed period" if setting.periods else "interval"
    bound = " within the feedback outage limit" * (setting.binding_outage != NO_LIMIT)
    return f"No {kind}{bound} meets {aim}: the best is {interval}, with {share(gain)}."


def _about_gain(model: Model) -> Iterator[str]:
    setting, p = model.setting, model.setting.parameters
    (gain, error), interval = summarise(model.ageing.gain(p.k, p.d)), setting.duration(p.k)
    if setting.periods and 0 <= gain - p.gain[0] < 2 * error and within_outage(model, p.k):
        yield (
            f"A period of {interval} meets the target by less than twice its sampling error, so a "
            "simulation may fall on either side. A shorter period is the safe choice."
        )
    if gain < p.gain[0] and (within_outage(model, p.k) or not setting.periods):
        yield shortfall(setting, gain)


def _about_outage(model: Model) -> Iterator[str]:
    setting, p = model.setting, model.setting.parameters
    if not within_outage(model, p.k):
        outage = share(model.whole_chain.exact_outage(p.k)[0])
        remedy = (
            "No allowed period meets it."
            if setting.periods
            else f"An interval of {setting.duration(longest_within_outage(model))} meets it."
        )
        yield (
            f"The feedback outage limit of {share(p.outage)} fails: an interval of "
            f"{setting.duration(p.k)} gives {outage}. {remedy}"
        )


def period_figures(model: Model) -> dict[str, Any]:
    """Returns a row for each of the standard's report periods, and the longest that suffice."""
    setting = (model := for_design(model)).setting
    predicts = model.link.receiver.predicts
    taps = setting.parameters.taps if predicts else _TRIED_TAPS
    intervals, delay = list(setting.periods.values()), setting.parameters.d
    # The other model has a predictor if the link has none, and otherwise has none.
    other = model.changed(**NO_PREDICTION) if predicts else model.changed(taps=taps)
    others: Floats = np.full((len(intervals), BATCHES + 1), np.nan)
    if allows_predictor(setting) and not setting.aims_at_goodput:
        others = other.ageing.sketch(intervals, delay)
    rows = [_row(model, period, gain) for period, gain in zip(setting.periods, others, strict=True)]
    return {"periods": rows, "prediction_taps": taps, **longest_periods(model)}


def longest_periods(model: Model) -> dict[str, Any]:
    """Returns the longest periods that meet the first target, and also the chain's outage limit."""
    meeting = [period for period, k in model.setting.periods.items() if meets_target(model, k)]
    within = (period for period in meeting if _meets_outage(model, model.setting.periods[period]))
    return {
        "longest_period_ms": max(meeting, default=None),
        "longest_period_within_outage_ms": max(within, default=None),
    }


def about_periods(model: Model) -> Iterator[str]:
    """Yields warnings on what the table of a standard's report periods leaves out."""
    setting = model.setting
    if len(setting.allowed_periods) < len(report_periods_ms(setting.parameters)):
        which = "Periods that are" if setting.periods else "All of the standard’s periods are"
        ending = " are left out" if setting.periods else ", so none can be recommended"
        yield f"{which} under one sample or over ten million at this sample rate{ending}."
    if setting.periods and not (allows_predictor(setting) or setting.aims_at_goodput):
        why = "This link is too large for a predictor"
        why = "The predictor needs a model’s Doppler spectra" if setting.recording else why
        yield f"{why}, so the gain with prediction is not given."


def _row(model: Model, period: float, other_gain: Floats) -> dict[str, Any]:
    """Returns one period's figures. ``other_gain`` is its gain with prediction toggled."""
    setting, p, chain = model.setting, model.setting.parameters, model.chain
    interval = setting.periods[period]
    gain = model.ageing.gain(interval, p.d)
    without, predicted = (other_gain, gain) if model.link.receiver.predicts else (gain, other_gain)
    outage = summarise(chain.outage(interval)) if chain else UNDEFINED
    rates, delivered = uplink.rates(model, interval), {}
    if setting.link.adaptation or setting.aims_at_goodput:
        delivered = delivery.figures(model, interval) | {
            "pilot_overhead": setting.pilot_overhead(interval),
            "report_rate_bps": rates["report_rate_bps"],
            "meets_bler": reaches_bler(model, interval),
        }
    return {
        "period_ms": period,
        "k": interval,
        "meets": meets_requirements(model, interval),
        "feedback_rate_bps": rates["feedback_rate_bps"],
        **setting.chosen_pilots(interval),
        **delivered,
        "outage_markov": outage,
        "outage_exact": summarise(chain.exact_outage(interval)) if chain else UNDEFINED,
        **summaries(throughputs(model, gain, setting.net_share(interval))),
        "gain_without_prediction": summarise(without),
        "gain_with_prediction": summarise(predicted),
        "on_rebound": not setting.aims_at_goodput and cautions.wins_on_rebound(model, interval),
        "meets_gain": meets_target(model, interval),
        "meets_outage": _meets_outage(model, interval),
    }


def _meets_outage(model: Model, interval: int) -> bool:
    return not (model.chain and model.chain.outage(interval)[0] > model.setting.parameters.outage)
