"""Each report period that a standard allows, with what it achieves at the user's delay."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats
from ..model.link import Model
from ..parameters.numerologies import NUMEROLOGIES
from ..parameters.resolution import allows_predictor
from ..uncertainty import BATCHES, UNDEFINED, summarise
from . import cautions
from .evaluation import summaries, throughputs
from .recommendation import meets_gain, meets_requirements

_TRIED_TAPS = 4  # Stands for prediction on a link that has none.


def period_figures(model: Model) -> dict[str, Any]:
    setting = model.setting
    taps = setting.parameters.taps if setting.parameters.taps > 1 else _TRIED_TAPS
    intervals, delay = list(setting.periods.values()), setting.parameters.d
    # With a predictor if the link has none, and otherwise without it.
    other = model.changed(taps=1 if setting.parameters.taps > 1 else taps)
    others: Floats = np.full((len(intervals), BATCHES + 1), np.nan)
    if allows_predictor(setting):
        others = other.ageing.sketch(intervals, delay)
    rows = [_row(model, period, gain) for period, gain in zip(setting.periods, others, strict=True)]
    return {"periods": rows, "prediction_taps": taps, **longest_periods(model)}


def longest_periods(model: Model) -> dict[str, Any]:
    """That which meets the first target, and that at which the chain meets the outage limit too."""
    meeting = [period for period, k in model.setting.periods.items() if meets_gain(model, k)]
    within = (period for period in meeting if _meets_outage(model, model.setting.periods[period]))
    return {
        "longest_period_ms": max(meeting, default=None),
        "longest_period_within_outage_ms": max(within, default=None),
    }


def about_periods(model: Model) -> Iterator[str]:
    setting, standard = model.setting, model.setting.parameters.numerology
    if standard and len(setting.periods) < len(NUMEROLOGIES[standard].periods_ms):
        which = "Periods that are" if setting.periods else "All of the standard’s periods are"
        ending = " are left out" if setting.periods else ", so none can be recommended"
        yield f"{which} under one sample or over ten million at this sample rate{ending}."
    if setting.periods and not allows_predictor(setting):
        yield "This link is too large for a predictor, so the gain with prediction is not given."


def _row(model: Model, period: float, other_gain: Floats) -> dict[str, Any]:
    setting, p, chain = model.setting, model.setting.parameters, model.chain
    interval = setting.periods[period]
    gain = model.ageing.gain(interval, p.d)
    without, predicted = (other_gain, gain) if p.taps > 1 else (gain, other_gain)
    outage = summarise(chain.outage(interval)) if chain else UNDEFINED
    return {
        "period_ms": period,
        "k": interval,
        "meets": meets_requirements(model, interval),
        "feedback_rate_bps": setting.feedback_rate(interval),
        "outage_markov": outage,
        "outage_exact": summarise(chain.exact_outage(interval)) if chain else UNDEFINED,
        **summaries(throughputs(model, gain, setting.net_share(interval))),
        "gain_without_prediction": summarise(without),
        "gain_with_prediction": summarise(predicted),
        "on_rebound": cautions.wins_on_rebound(model, interval),
        "meets_gain": meets_gain(model, interval),
        "meets_outage": _meets_outage(model, interval),
    }


def _meets_outage(model: Model, interval: int) -> bool:
    return not (model.chain and model.chain.outage(interval)[0] > model.setting.parameters.outage)
