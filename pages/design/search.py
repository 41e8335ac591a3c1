"""Design's search for the cheapest design, drawn as it goes: its plot, and its answer in words."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from dash import html

from limfb_core.analysis.design import search
from limfb_core.analysis.design.objectives import GAIN, MBPS, THROUGHPUT, Aim, objective_of
from limfb_core.analysis.design.survey import Candidate, Choice, candidates
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result, plain_values
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.values import number_text

from ..shared import phrases
from ..shared.blocks import ANSWER, Block, assumed, link
from ..shared.numbers import Number, bit_rate, of_result
from ..shared.page import View
from ..shared.recorded import recorded
from ..shared.state import State
from ..shared.wording import report_name
from . import figures
from .verdicts import Answer

_WORTH_A_CHANGE = 0.9  # Another report leads the answer if it costs less than this share.
_HELD_FIXED = ("delay_ms", "nt", "rank", "users", "predictor")


def draw_search(state: State, view: View, answer: Answer, options: Sequence[Setting]) -> None:
    """Draws the Pareto front of the reports surveyed so far, and in the end adds to the answer."""
    recommended = answer.recommended
    model, required = Model(state.setting), Aim.given(state.setting)
    aim = required or _first_target(recommended, options)
    surveyed: list[Candidate] = []
    best = None
    try:
        for candidate in candidates(options, model.link):
            surveyed.append(candidate)
            view.steps_done += 1
        best = search.cheapest(model, surveyed, aim)
        view.unfinished.discard("front")
    finally:
        if surveyed:
            view.parts["front"] = figures.front(
                surveyed,
                search.pareto_front(surveyed, aim),
                best,
                aim,
                recommended,
                partial(_describe, state),
                lambda choice: f"./?{_query_of(choice, state)}",
            )

    cheapest = _answer(best, aim, state) if best else None
    remarks = " ".join(search.remarks(model, surveyed, aim, best))
    held = (
        f"The search holds fixed {phrases.values_named(state.setting, _HELD_FIXED)}. It passes "
        "over another report whose lead on the target could be sampling error."
    )
    rivals = list(_rivals(model, aim, best))
    offers = [_offer(rival, best, aim, state) for rival in rivals]
    view.parts["cheapest"] = [*map(html.P, [cheapest, [remarks, " ", assumed(held)], *offers])]
    # A gain is no measure across numbers of users, as each has its own long-stale rate.
    comparable = [*filter(None, [best]), *(rivals if aim.objective is not GAIN else ())]
    winner = min(comparable, key=lambda choice: choice.total_rate_bps, default=None)
    if winner and _is_better(winner, recommended, aim):
        answer.better = _lead(winner, aim, state)
        found = {"rate_bps": winner.rate_bps, aim.objective.searched: winner.achieved(aim)}
        view.figures[ANSWER] = view.figures[ANSWER] | recorded(found, "cheapest.")
        if not required:
            answer.add(_about_the_most(search.pareto_front(surveyed, aim), recommended, aim, state))
    elif required:  # The user asked for this, so it is answered at the top too.
        for paragraph in (cheapest or remarks, *offers):
            answer.add(paragraph)
    elif best:
        answer.add(assumed("No other report meets this target with much less feedback."))


def _is_better(choice: Choice, recommended: Result, aim: Aim) -> bool:
    """Says whether the search has found another report, rank or number of users worth having."""
    now, own = recommended.figures, recommended.setting
    cost = own.parameters.users * (plain_values(now[aim.objective.cost]) or math.inf)
    is_other = report_name(choice.setting) != report_name(own) or _further_changes(choice, own)
    return bool(is_other) and (choice.total_rate_bps < _WORTH_A_CHANGE * cost or not now["meets"])


def _further_changes(choice: Choice, own: Setting) -> dict[str, Any]:
    """Returns the users and the rank of a design, where they are not the link's ``own``."""
    values = choice.users_and_rank
    return {name: value for name, value in values.items() if getattr(own.parameters, name) != value}


def _lead(choice: Choice, aim: Aim, state: State) -> Block:
    further = _further_changes(choice, state.setting)
    words = f"Use {_describe(state, choice)}"
    if "rank" in further:
        words += f", with {phrases.values_named(choice.setting, ['rank'])}"
    if "users" in further:
        words = f"Serve one user at a time. {words}"
    each = " from each user" if choice.setting.parameters.users > 1 else ""
    # The target goes along, or the tolerance would count from the new report's own best.
    further |= {aim.objective.target: float(number_text(aim.value, 4)), "tolerance": None}
    switch = link("Switch to it", "design", _query_of(choice, state, **further))
    return [
        html.Strong(words),
        f": that is enough to {aim.objective.verb} {_amount(choice.achieved(aim), aim)}, for "
        f"{bit_rate(choice.rate_bps)}{each}. ",
        html.Span(switch, className="onward"),
    ]


def _about_the_most(front: Sequence[Choice], recommended: Result, aim: Aim, state: State) -> Block:
    """Names the design that achieves most, if that is clearly more than the recommended one."""
    own = plain_values(recommended.figures[aim.objective.searched])
    if not (front and own and _WORTH_A_CHANGE * front[-1].achieved(aim).value > own):
        return None
    most, query = front[-1], _query_of(front[-1], state)
    amount = link(_amount(most.achieved(aim), aim), "", query)
    return ["The most that any design achieves is ", amount, f", for {bit_rate(most.rate_bps)}."]


def onward_links(query: str) -> Block:
    links = [link("Explore this design", "", query), " · ", link("Simulate it", "simulate", query)]
    return html.Span(links, className="onward")


def _answer(best: Choice, aim: Aim, state: State) -> Block:
    is_other = report_name(best.setting) != report_name(state.setting)
    opening = (
        "If the report may change too,"
        if is_other
        else "No other report in this search does better:"
    )
    each = " from each user" if state.setting.parameters.users > 1 else ""
    return [
        f"{opening} the cheapest way to {aim.objective.verb} "
        f"{_amount(aim.value, aim)} at this delay is ",
        html.Strong(_describe(state, best)),
        f": {bit_rate(best.rate_bps)}{each} for {_amount(best.achieved(aim), aim)}. ",
        onward_links(_query_of(best, state)),
    ]


def _rivals(model: Model, aim: Aim, best: Choice | None) -> Iterator[Choice]:
    """Yields the designs that need less than ``best``, by changing the rank or the users."""
    if Aim.given(model.setting) and (other := search.cheapest_at_other_rank(model, aim, best)):
        yield other
    if (alone := search.cheapest_alone(model, aim)) and search.is_cheaper(alone, best):
        yield alone


def _offer(rival: Choice, best: Choice | None, aim: Aim, state: State) -> Block:
    outcome, users = "needs less" if best else "reaches it", state.setting.parameters.users
    onward = onward_links(_query_of(rival, state, **_further_changes(rival, state.setting)))
    if rival.setting.parameters.users < users:
        against = f", against {bit_rate(best.total_rate_bps)} from all {users}" if best else ""
        details = f", with {_describe(state, rival)}: {bit_rate(rival.rate_bps)}{against}. "
        return [html.Strong(f"One user alone {outcome}"), details, onward]
    layers = phrases.values_named(rival.setting, ["rank"])
    return [
        html.Strong(f"A design with {layers} {outcome}"),
        f": {_describe(state, rival)}, at {bit_rate(rival.rate_bps)} for "
        f"{_amount(rival.achieved(aim), aim)}. ",
        onward,
    ]


def _amount(number: Number, aim: Aim) -> str:
    return of_result(RESULTS[aim.objective.searched]._replace(digits=4), number)


def _describe(state: State, choice: Choice) -> str:
    setting, p = choice.setting, choice.setting.parameters
    name = report_name(setting)
    if p.panel and p.panel != state.setting.parameters.panel:
        name += f" ({p.panel.replace('x', ' × ')} panel)"
    scheme = f", ε = {p.eps:g}, W = {p.w}" if choice.compresses else ""
    return f"{name}, every {setting.duration(p.k)}{scheme}"


def _query_of(choice: Choice, state: State, **further: object) -> str:
    changes: dict[str, Any] = choice.changes | further
    return state.query_at(changes.pop("k"), **changes)


def _first_target(recommended: Result, options: Sequence[Setting]) -> Aim:
    """Turns the recommendation's requirement into an aim, for a search that was given none.

    The aim is a whole throughput, not a gain, if reports take airtime or if codebook families are
    compared: only a throughput counts airtime, and each family has its own long-stale rate R(∞).
    """
    setting, levels = recommended.setting, Model(recommended.setting).ageing.levels
    if objective_of(setting) is MBPS:
        return Aim(recommended.figures["needed_mbps"], MBPS)
    value, objective = setting.parameters.gain[0] * levels.scale[0], GAIN
    if setting.airtime_ms or len({option.parameters.codebook for option in options}) > 1:
        value, objective = value + levels.long_stale[0], THROUGHPUT
    value *= setting.net_share(setting.parameters.k)
    return Aim(max(math.floor(1e3 * value) / 1e3, 0.0), objective)
