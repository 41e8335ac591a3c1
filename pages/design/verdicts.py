"""Design's answer in words: which period to use and why, or which requirement it misses."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from dash import html

from limfb_core.analysis import multiuser
from limfb_core.analysis.design.limits import target_name
from limfb_core.analysis.design.objectives import objective_of, reaches_bler
from limfb_core.analysis.design.periods import within_outage
from limfb_core.analysis.design.recommendation import Rule, over_uplink_limit
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.numerics.uncertainty import summarise
from limfb_core.parameters.catalogue import NUMEROLOGIES
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import NO_LIMIT

from ..shared import phrases
from ..shared.blocks import Block, button, tile, verdict
from ..shared.numbers import megabits, milliseconds, percent, plain, shown
from ..shared.phrases import COMPRESSION, NOT_EVALUATED, OUTAGE
from ..shared.state import State
from ..shared.wording import about_memory, about_mu_mimo, duration, in_slots, report_name, worded

SAID = ("shortfall", "hardly-worth-sending")
"""The codes of the warnings that this answer says itself, and that the notices so leave out."""
_ABOUT_PERIOD = (
    "The longest [interval] that meets your requirements, or else the best one. Under a standard "
    "it is one of its periods; otherwise you can fix it."
)


def query_of(design: Setting, state: State) -> str:
    return state.query_at(design.parameters.k, **design.chosen_pilots(design.parameters.k))


def period_tile(result: Result) -> Block:
    now, setting = result.figures, result.setting
    detail = verdict(now["meets"], _target_met(setting) if now["meets"] else "misses a requirement")
    if now["meets"] and Rule.of(setting) is Rule.BEST_AFTER_AIRTIME:
        detail = "the best after airtime"
    label, meaning = worded("[Report period]", setting), worded(_ABOUT_PERIOD, setting)
    return tile(label, meaning, milliseconds(now["interval_ms"]), detail)


def _target_met(setting: Setting) -> str:
    p = setting.parameters
    if objective_of(setting).is_shannons:
        return f"meets the {target_name(setting, p.gain[0])} target"
    if p.target_mbps:
        return f"reaches {megabits(p.target_mbps)}"
    return f"within {percent(p.tolerance)} of the best"


@dataclass
class Answer:
    """The words at the top of the page, which lead with the best design that is known so far.

    The ``verdict`` and the ``remarks`` are on the user's own report, whose design is the one
    ``recommended``. The search may find a ``better`` one. ``further`` are the other paragraphs.
    """

    recommended: Result
    verdict: list[Block]
    remarks: list[Block]
    better: Block = None
    further: list[Block] = field(default_factory=list)

    @classmethod
    def of(cls, result: Result, periods: dict[str, Any], model: Model) -> "Answer":
        """``model`` is the link as the user gave it. ``result`` is at the recommended period."""
        remarks = [*_remarks(result, model), *_offer_of_prediction(result, periods, model)]
        return cls(result, _verdict(result, model), [*remarks, _about_given_period(result, model)])

    def add(self, paragraph: Block) -> None:
        if paragraph:
            self.further.append(html.P(paragraph))

    def blocks(self, *, is_searching: bool) -> list[Block]:
        setting = self.recommended.setting
        paragraphs = [html.P(self.verdict, className="lead"), html.P(self.remarks), *self.further]
        if self.better:  # The remarks are then on a design that is not the answer.
            yours = f"The tiles and the other pages keep your {report_name(setting)}. "
            own = html.P([yours, *self.verdict], className="second-best")
            paragraphs = [html.P(self.better, className="lead"), *self.further, own]
        if is_searching:
            paragraphs.append(html.P("Looking for a cheaper report…", className="assumed"))
        unsaid = ["interval_ms", "numerology", *OUTAGE, *NOT_EVALUATED]
        if not objective_of(setting).is_shannons:
            unsaid += COMPRESSION
        inputs = phrases.describe_link(setting, without=unsaid)  # On screen the controls say this.
        return [*paragraphs, html.P(inputs, className="print-only")]


def _verdict(result: Result, model: Model) -> list[Block]:
    now, setting, interval = result.figures, result.setting, result.setting.parameters.k
    objective, period, demand = objective_of(setting), _period(result), _demand(result, model)
    missed = f"It misses {objective.target_words(model.changed(k=interval))}. "
    match Rule.of(setting):
        case Rule.BEST_AFTER_AIRTIME:
            net, spent = plain(now["throughput_net"]), percent(1 - setting.net_share(interval), 2)
            return [
                html.Strong(f"Report every {period}: "),
                f"that leaves the most, {net} b/s/Hz, after {spent} of the time goes on reports. ",
                "" if now["meets"] else html.Strong(missed),
            ]
        case Rule.FIXED:
            outcome = f"It {demand}. "
            if objective.surplus(model, interval) < 0:
                outcome = missed
            elif not now["meets"]:
                limit = "BLER target" if within_outage(model, interval) else "feedback outage limit"
                outcome = f"It {objective.achieve} enough, but misses the {limit}. "
            choosing = button("Choose it for me", "edit", edits="k=")
            return [html.Strong(f"You fixed the interval at {period}. "), outcome, choosing, " "]
    if not setting.keeps_uplink_limit(interval):
        return [html.Strong(over_uplink_limit(setting)), " "]
    kind = worded("[interval]", setting)
    if numerology := setting.parameters.numerology:
        kind = f"{NUMEROLOGIES[numerology].label} {kind}"
    if now["meets"]:
        return [html.Strong(f"Report every {period}: "), f"the longest {kind} that {demand}. "]
    if not (objective.is_shannons or reaches_bler(model, interval)):
        demand = "reaches the BLER target"
    return [html.Strong(f"No {kind} {demand}. "), f"The best is {period}. "]


def _period(result: Result) -> str:
    """Writes the recommended period in the user's units."""
    now, setting, p = result.figures, result.setting, result.setting.parameters
    period = milliseconds(now["interval_ms"])
    if not setting.in_milliseconds:
        period += f" (K = {p.k})"
    if p.numerology:
        period += f" ({in_slots(setting, p.k)})"
    if setting.chosen_pilots(p.k):
        period += f", with CSI-RS every {milliseconds(now['pilot_interval_ms'])}"
    return period


def _demand(result: Result, model: Model) -> str:
    """Says what a period must do, as in "the longest that {demand}"."""
    setting, p = result.setting, result.setting.parameters
    objective = objective_of(setting)
    needed = shown(objective.judged, objective.needed(model, p.k))
    demand = f"{objective.achieve} at least {needed}"
    if p.throughput_bps_hz:
        demand = f"reaches {p.throughput_bps_hz:g} b/s/Hz"
    elif objective.is_shannons:
        demand += " of the gain"
    if setting.binding_outage != NO_LIMIT:
        demand += f" within a feedback outage of {percent(p.outage)}"
        if Rule.of(setting) is Rule.AMONG_ALL:
            demand += ", both on the true channel and on the paper’s chain"
    return demand


def _remarks(result: Result, model: Model) -> Iterator[str]:
    """Yields what the tiles and the tables do not say, such as whether MU-MIMO pays."""
    now, setting, p = result.figures, result.setting, result.setting.parameters
    objective, rule = objective_of(setting), Rule.of(setting)
    yield from (f"{each} " for each in result.warnings if each.code == "hardly-worth-sending")
    if setting.airtime_ms and rule is Rule.AMONG_PERIODS and objective.is_shannons:
        yield f"After airtime, {milliseconds(now['best_interval_ms'])} leaves the most. "
    yield about_memory(result)
    if p.users > 1:
        yield about_mu_mimo(replace(result, figures=now | multiuser.figures(model.changed(k=p.k))))


def _about_given_period(result: Result, model: Model) -> Block:
    """Says how the period that the link came with fares, if the recommended one replaces it."""
    setting, given = result.setting, model.link.timing.interval
    if not setting.fixes_interval or given == setting.parameters.k:
        return None
    objective = objective_of(setting)
    achieved = shown(objective.judged, summarise(objective.achieved(model, given)))
    return [
        f"The link came with a period of {duration(setting, given)}, which {objective.achieve} "
        f"{achieved}. ",
        html.Span("The other pages will use the recommended one. ", className="onward"),
    ]


def _offer_of_prediction(result: Result, periods: dict[str, Any], model: Model) -> list[Block]:
    """Offers the longest period at which a predictor would keep the gain that the link misses.

    The period must already be within the feedback outage limit, which a predictor does not change.
    """
    target = result.setting.parameters.gain[0]
    if result.figures["gain_exact"].value >= target or model.link.receiver.predicts:
        return []
    rescued = [
        row["period_ms"]
        for row in periods["periods"]
        if row["gain_with_prediction"].value >= target and within_outage(model, row["k"])
    ]
    if not rescued:
        return []
    trial = button("Try prediction", "edit", edits=f"taps={periods['prediction_taps']}")
    return [f"A predictor would keep that much at {max(rescued):g} ms. ", trial, " "]
