"""From requirements to a feedback link: the design to build, and the paper's own beside it.

With a standard's timing, each period that it allows is listed with what it achieves.
"""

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
    summaries,
    throughputs,
)
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.errors import Caution, share
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, UNDEFINED, Estimate, summarise
from limfb_core.parameters.defaults import report_periods_ms
from limfb_core.parameters.resolution import allows_predictor
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.table import NO_LIMIT, NO_PREDICTION

from . import limits
from .objectives import GAIN, Objective, objective_of, reaches_bler
from .recommendation import about_outage, about_target, at_target, for_design, recommended_interval

_TRIED_TAPS = 4  # The predictor length that the table of periods tries, if the link has none.


def design(model: Model) -> Result:
    """Returns the paper's design, at the user's K or the chain's largest, with ``recommended``."""
    best, paper = recommend(model), papers_design(model)
    names = [
        name for name, result in RESULTS.items() if result.recommended and name in best.figures
    ]
    names.append("uplink_channel")
    figures = {"recommended": {name: best.figures[name] for name in names}} | paper.figures
    if not objective_of(model.setting).is_shannons:  # The paper's target is then not the user's.
        marked = [Caution(each.code, f"The paper’s design: {each}") for each in paper.warnings]
        paper = replace(paper, warnings=marked)
        if not model.setting.asks_about_paper:
            paper = replace(paper, warnings=[], asides={})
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
    samples = interval if isinstance(interval, int) else int(interval.value)
    chosen = at_target(model.changed(k=samples), samples)
    paper = _figures_at_period(chosen, GAIN, limits.doppler_for_chain_outage(chosen))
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
        "meets": buildable and objective_of(setting).meets_requirements(model, interval),
    }


def recommend(model: Model) -> Result:
    """Returns the figures of the design to build, with warnings on any requirement it fails."""
    period, model = recommended_period(model), for_design(model)
    setting, chosen = model.setting, model.changed(k=period["k"])
    limited = setting.binding_outage != NO_LIMIT
    by_outage = limits.doppler_for_exact_outage(chosen) if limited else UNDEFINED
    objective = objective_of(setting)
    result = _figures_at_period(chosen, objective, by_outage)
    warnings = [
        *recording_limits.about_choice(chosen.setting, meets=period["meets"]),
        *about_periods(model),
        *about_target(chosen),
        *objective.remarks(chosen),
        *about_outage(chosen),
        *cautions.about_link(chosen),
        *cautions.about_rebound(chosen),
        *result.warnings,
    ]
    return replace(result, figures=result.figures | period, warnings=warnings)


def _figures_at_period(model: Model, objective: Objective, doppler_for_outage: Estimate) -> Result:
    """Returns what the model's K achieves, and the longest delay and top speed that it allows."""
    achieved = exact_figures(model)  # These go first, as a page can draw them without the chain.
    reach = objective.reach(model, doppler_for_outage)
    figures = {
        "k": model.link.timing.interval,
        **link_figures(model),
        **achieved,
        **outage_figures(model),
        **compression_figures(model),
        **uplink.memory_figures(model),
        **reach.figures,
    }
    return replace(reach, figures=figures, asides=dict(cautions.small_print(model)) | reach.asides)


def period_figures(model: Model) -> dict[str, Any]:
    """Returns a row for each of the standard's report periods, and the longest that suffice."""
    setting = (model := for_design(model)).setting
    predicts = model.link.receiver.predicts
    taps = setting.parameters.taps if predicts else _TRIED_TAPS
    intervals, delay = list(setting.periods.values()), setting.parameters.d
    # The other model has a predictor if the link has none, and otherwise has none.
    other = model.changed(**NO_PREDICTION) if predicts else model.changed(taps=taps)
    others: Floats = np.full((len(intervals), BATCHES + 1), np.nan)
    if allows_predictor(setting) and objective_of(setting).is_shannons:
        others = other.ageing.sketch(intervals, delay)
    rows = [_row(model, period, gain) for period, gain in zip(setting.periods, others, strict=True)]
    return {"periods": rows, "prediction_taps": taps, **longest_periods(model)}


def longest_periods(model: Model) -> dict[str, Any]:
    """Returns the longest periods that meet the first target, and also the chain's outage limit."""
    objective, periods = objective_of(model.setting), model.setting.periods
    meeting = [period for period, k in periods.items() if objective.meets_target(model, k)]
    within = (period for period in meeting if _meets_outage(model, periods[period]))
    return {
        "longest_period_ms": max(meeting, default=None),
        "longest_period_within_outage_ms": max(within, default=None),
    }


def about_periods(model: Model) -> Iterator[Caution]:
    """Yields warnings on what the table of a standard's report periods leaves out."""
    setting = model.setting
    if len(setting.allowed_periods) < len(report_periods_ms(setting.parameters)):
        which = "Periods that are" if setting.periods else "All of the standard’s periods are"
        ending = " are left out" if setting.periods else ", so none can be recommended"
        yield Caution(
            "periods-left-out",
            f"{which} under one sample or over ten million at this sample rate{ending}.",
        )
    too_costly = [ms for ms in setting.shown_periods if ms not in setting.periods]
    if too_costly and setting.keeps_uplink_limit(min(setting.periods.values())):
        yield Caution(
            "periods-left-out",
            f"Periods of up to {max(too_costly):g} ms are left out, as they would take more than "
            f"{share(setting.uplink_limit)} of the uplink.",
        )
    if setting.periods and objective_of(setting).is_shannons and not allows_predictor(setting):
        why = "This link is too large for a predictor"
        if not model.link.channel.knows_spectra:
            why = "The predictor needs a model’s Doppler spectra"
        yield Caution("no-prediction", f"{why}, so the gain with prediction is not given.")


def _row(model: Model, period: float, other_gain: Floats) -> dict[str, Any]:
    """Returns one period's figures. ``other_gain`` is its gain with prediction toggled."""
    setting, p, chain = model.setting, model.setting.parameters, model.chain
    interval, objective = setting.periods[period], objective_of(setting)
    gain = model.ageing.gain(interval, p.d)
    without, predicted = (other_gain, gain) if model.link.receiver.predicts else (gain, other_gain)
    outage = summarise(chain.outage(interval)) if chain else UNDEFINED
    rates, delivered = uplink.rates(model, interval), {}
    if setting.counts_mbps:
        delivered = delivery.figures(model, interval) | {
            "pilot_overhead": setting.pilot_overhead(interval),
            "report_rate_bps": rates["report_rate_bps"],
            "meets_bler": reaches_bler(model, interval),
        }
    return {
        "period_ms": period,
        "k": interval,
        "meets": objective.meets_requirements(model, interval),
        "feedback_rate_bps": rates["feedback_rate_bps"],
        "uplink_use": setting.uplink_use(interval),
        **setting.chosen_pilots(interval),
        **delivered,
        "outage_markov": outage,
        "outage_exact": summarise(chain.exact_outage(interval)) if chain else UNDEFINED,
        **summaries(throughputs(model, gain, setting.net_share(interval))),
        "gain_without_prediction": summarise(without),
        "gain_with_prediction": summarise(predicted),
        "on_rebound": cautions.wins_on_rebound(model, interval),
        "meets_gain": objective.meets_target(model, interval),
        "meets_outage": _meets_outage(model, interval),
    }


def _meets_outage(model: Model, interval: int) -> bool:
    return not (model.chain and model.chain.outage(interval)[0] > model.setting.parameters.outage)
