"""The Compare page plots one result against one or two parameters, a line for each candidate.

This file holds its layout, its drawing, the sweep in words and the table of points. The sweep's
controls are in shared/sweep.py, and its plot is in figures.py.
"""

import contextlib
import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from dash import html

from limfb_core.analysis.sweeps.cases import Case, labels_of, phrase
from limfb_core.analysis.sweeps.finders import BEST_INTERVAL, DESIGN, PERIOD, SWEPT
from limfb_core.analysis.sweeps.grid import Grid
from limfb_core.analysis.sweeps.report import adapting, notices
from limfb_core.analysis.sweeps.request import Axis, Line, Request, without_chosen_period
from limfb_core.errors import ParameterError, listed
from limfb_core.numerics.uncertainty import Estimate
from limfb_core.parameters.catalogue import has_free_size
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import query_string
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.results import MORE
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Group
from limfb_core.parameters.table import INTERVAL, SPECS, SYNONYMS
from limfb_core.parameters.values import number_text

from ..shared import controls, phrases
from ..shared.blocks import ANSWER, Block, assumed, card, download, link, plot_card, region, table
from ..shared.controls import group
from ..shared.keeping import keeping
from ..shared.numbers import bit_rate, milliseconds, of_result, percent
from ..shared.page import Page, View
from ..shared.presets import QUESTIONS, presets, question_of
from ..shared.state import State
from ..shared.sweep import AXES, LABELS, is_built, parameter_title, sweep_groups
from .figures import sweep
from .suggestions import suggestions


def _controls() -> list[Block]:
    return [
        presets("compare", QUESTIONS, "Start from a question…"),
        *sweep_groups(),
        group(Group.REQUIREMENTS.value, *controls.fields_in(Group.REQUIREMENTS)),
        controls.main_sliders(),
        *controls.link_groups(),
    ]


def _content(notices: Block) -> list[Block]:
    return [
        html.Div([keeping(), region("compared", "meaning")], className="summary"),
        notices,
        plot_card(
            "compare",
            region("compare-title"),
            "A band is one standard error to each side, and a line wins where it leads by two. "
            "Click a point to open it in Explore. To add a link as a case, pin it in "
            "Explore or Design.",
            subject="the sweep",
            route="sweep.csv",
        ),
        card(
            "points",
            "Points",
            "Each opens in Explore. The CSV has all digits, the standard errors and the links.",
            [region("points")],
            download("sweep.csv", "the points"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    request = state.sweep
    assert request is not None
    view.physical, view.onward = True, query_string(state.setting.given)
    view.values["preset"] = question_of(request)
    view.values["is_built"] = "yes" if is_built(request, state.setting) else ""
    _show_controls(request, view)
    view.suggested = suggestions(state.setting, view.values)
    swept = [*request.axes, *(Axis(name, ()) for name in request.lines[0].columns)]
    view.hidden |= {f"control-{axis.quantity[0]}" for axis in swept}
    if not all("trace" in line.given for line in request.lines):
        view.hidden.add("beside-model")
    first = request.names[0]
    if not SWEPT[first].finder.designs:
        view.hidden |= {f"control-{name}" for name in controls.names_in(Group.REQUIREMENTS)}
    if "compression" not in SWEPT[first].quantity.topics:
        view.hidden.add("control-eps")
    if not has_free_size(state.setting.parameters.codebook):
        view.hidden.add("control-n")
    if request.axes[1:] or request.shape[1] > _MOST_ROWS:
        view.hidden.add("points")
    view.parts["compare-title"] = _title(request)
    grid = Grid(request, Library())
    setting = state.setting
    if grid.chosen_period and (setting.periods or setting.airtime_ms or not setting.fixes_interval):
        view.hidden.add("control-k")
    view.steps, answer = len(grid.plan.pieces), []
    view.unfinished = {"compare", "points", "compared"}
    try:
        grid.fill()
        view.unfinished = {"compared"}
        answer = [_costs(grid)] if request.against else [_leaders(grid), _frontier(grid)]
        answer += _about_adapting(request, adapting(grid))
        view.unfinished.clear()
        view.record(_points(grid), ANSWER, "compare", "points")
    finally:  # What has arrived is drawn, even if the next point must be waited for.
        view.steps_done = grid.pieces_done
        _describe(request, view)
        view.warnings = list(notices(grid))
        view.parts |= {"compared": [*answer, assumed(view.caption)], "compare": sweep(grid)}
        if "points" not in view.hidden and "points" not in view.can_wait:
            view.parts["points"] = _points_table(grid)


def _show_controls(request: Request, view: View) -> None:
    """Puts the sweep into the page's controls, and hides those that do not apply to it."""
    named, first = dict(request.options), request.names[0]
    view.values |= {"y": first, "target": named.get("target", ""), "mix": named.get("mix", "")}
    view.values["against"] = request.against or ""
    if not request.against:
        view.hidden.add("control-against")
    for axis in AXES:
        name, _, values = named.get(axis, "").lower().partition(":")
        view.values |= {f"{axis}_name": name.strip(), f"{axis}_values": values}
        view.hidden |= set() if name else {f"control-{axis}_values"}
    shown = (
        f"{request.target:.0%}" if SWEPT[first].quantity.unit == "%" and request.target else None
    )
    view.placeholders["target"] = shown or f"{request.target or 'none'}"
    if request.axes[1:] or not {PERIOD, BEST_INTERVAL} & set(request.names):
        view.hidden.add("control-mix")
    _show_cases(request, view)


def _show_cases(request: Request, view: View) -> None:
    cases = [Case.read(text) for option, text in request.options if option == "case"]
    swept = {name for axis in request.axes for name in axis.quantity}
    swept.update(*(SYNONYMS.get(name, (name,)) for name in request.lines[0].columns))
    whole = [case.applied_to(request.link) for case in cases]
    links = [
        without_chosen_period({n: v for n, v in link.items() if n not in swept}, request.names)
        for link in whole
    ]
    labels = labels_of([case._replace(label="") for case in cases], links)
    for index, case in enumerate(cases):
        box, link = LABELS[index], links[index]
        unread = swept | (whole[index].keys() - link.keys())
        changes = [_change_words(name, link) for name, _ in case.changes if name not in unread]
        view.values |= {box: case.label, f"case_{index}": case.text}
        view.placeholders[box] = labels[index]
        view.captions[box] = f"The link below, with {', '.join(changes) or 'no change'}."
        if overruled := [name for name, _ in case.changes if name in unread and name in SPECS]:
            titles = listed(parameter_title(name) for name in overruled)
            view.captions[box] += f" The sweep replaces its {titles}."
    view.values |= dict.fromkeys(LABELS[len(cases) :], "")
    view.hidden |= {f"case-{index}" for index in range(len(cases), len(LABELS))}


def _change_words(name: str, link: dict[str, object]) -> str:
    # A value is held under the name that has its unit, which may not be the one that was written.
    if held := next((other for other in SYNONYMS.get(name, (name,)) if other in link), None):
        return SPECS[held].particular.get(link[held]) or phrase(held, link[held])
    if name == "trace":
        return "the model’s channel"
    return f"the usual {parameter_title(name).partition(' (')[0].lower()}" if name in SPECS else ""


_MOST_ROWS = 100
_MOST_LEADERS = 4


def _title(request: Request) -> str:
    result = SWEPT[request.names[0]].quantity
    names = (parameter_title(axis.name).partition(" (")[0] for axis in request.axes)
    over = listed(
        name if name[1].isupper() or "Doppler" in name else name[0].lower() + name[1:]
        for name in names
    )
    if request.against:
        return f"{result.label} against {SWEPT[request.against].quantity.label.lower()}"
    if request.axes[1:] and request.lines[1:]:
        return f"{result.label}: which line wins, by {over}"
    return f"{result.label} against {over}"


def _describe(request: Request, view: View) -> None:
    """Describes what all of the sweep's points have in common, and what sets each line apart."""
    lines = {line.label: _corners(line, request.axes) for line in request.lines}
    settings = [setting for corners in lines.values() for setting in corners]
    finder = SWEPT[request.names[0]].finder
    unsaid = {*phrases.OF_SIMULATOR, *(phrases.spoken_name(axis.name) for axis in request.axes)}
    demand = phrases.requirement(settings) if finder.topic == DESIGN else ""
    if demand or not finder.designs:
        unsaid.update(phrases.REQUIREMENTS)
    if demand:
        unsaid.update(phrases.OUTAGE)
    if finder.designs and all(_has_period_chosen(line, request) for line in request.lines):
        unsaid.add("interval_ms")
    in_labels = {phrases.spoken_name(name) for name in request.lines[0].columns}
    apart = phrases.describe_lines(lines, without=unsaid, in_labels=in_labels)
    view.describe(settings, demand, *apart, without=unsaid)


def _points(grid: Grid) -> dict[str, Estimate]:
    """Returns the plotted result at every point, named by its line and the axes' values."""
    request = grid.request
    places = ([f"{axis.name}={text}" for text in axis.texts] for axis in request.axes)
    names = itertools.product((line.label for line in request.lines), *places)
    found = map(Estimate, grid.values[0].ravel().tolist(), grid.errors[0].ravel().tolist())
    return dict(zip(map(", ".join, names), found, strict=True))


def _has_period_chosen(line: Line, request: Request) -> bool:
    return without_chosen_period(line.given, request.names).keys().isdisjoint(INTERVAL)


def _corners(line: Line, axes: Sequence[Axis]) -> list[Setting]:
    """Returns the line's settings at the ends of the axes, less any that cannot exist."""
    ends = [[(axis.name, axis.values[0]), (axis.name, axis.values[-1])] for axis in axes]
    settings = []
    for corner in itertools.product(*ends):
        with contextlib.suppress(ParameterError):
            settings.append(resolve(line.given | dict(corner)))
    return settings


def _leaders(grid: Grid) -> str:
    """Says which line is the best over which stretch of the x axis."""
    request, axis = grid.request, grid.request.axes[0]
    result = SWEPT[request.names[0]].quantity
    if request.axes[1:] or not (request.lines[1:] and result.better) or grid.chosen_period:
        return ""
    order = np.argsort(axis.shown) if axis.is_numeric else np.arange(len(axis.values))
    winners = grid.winners()
    clear = [index for index in order.tolist() if winners[index] >= 0]
    runs = [(line, list(places)) for line, places in itertools.groupby(clear, winners.__getitem__)]
    best = "highest" if result.better > 0 else "lowest"
    if not runs:
        leading = dict.fromkeys(grid.leading_lines()[:2].ravel().tolist())
        named = listed(f"“{request.lines[line].label}”" for line in leading)
        return f"No line is clearly the {best}: {named} lead, within their standard errors. "
    if len(runs) == 1:
        where = (
            "everywhere"
            if len(clear) == len(order)
            else "wherever the lines differ by more than their errors"
        )
        return f"“{request.lines[runs[0][0]].label}” is the {best} {where}. "
    if len(runs) > _MOST_LEADERS:
        return ""

    at = partial(_value_words, axis)

    def where_is(places: list[int]) -> str:
        if axis.is_numeric and places[1:]:
            return f"from {at(places[0])} to {at(places[-1])}"
        return f"at {listed(map(at, places))}"

    stretches = (f"“{request.lines[line].label}” {where_is(places)}" for line, places in runs)
    ties = "Elsewhere no line leads by more than its error. " if len(clear) < len(order) else ""
    return f"The {best} is {listed(stretches)}. {ties}"


def _costs(grid: Grid) -> str:
    """Says what each line must spend to reach the target, or nearly the weakest line's best."""
    request, result = grid.request, SWEPT[grid.request.names[0]].quantity
    assert request.against
    values, costs = grid.values[0], grid.values[request.names.index(request.against)]
    known = np.isfinite(values) & (costs > 0)
    if result.better != MORE or not known.any(axis=1).all():
        return ""
    best = np.where(known, values, -np.inf).max(axis=1).min()
    level = request.target or float(number_text(best - 0.1 * (best - values[known].min()), 3))

    def least_cost(row: int) -> str:
        order = np.flatnonzero(known[row])[np.argsort(costs[row, known[row]])]
        if not (reached := values[row, order] >= level).any():
            return "more than any point shown"
        pair = order[max(reached.argmax() - 1, 0) : reached.argmax() + 1]
        cost = np.exp(np.interp(level, values[row, pair], np.log(costs[row, pair])))
        text = of_result(SWEPT[str(request.against)].quantity._replace(digits=2), float(cost))
        return text if len(pair) == 2 else f"at most {text}"

    parts = (f"{least_cost(row)} with “{line.label}”" for row, line in enumerate(request.lines))
    return f"Read off the lines, reaching {of_result(result, level)} takes {listed(parts)}. "


def _frontier(grid: Grid) -> str:
    """Says where a map of one line meets its target, along its bottom, middle and top rows."""
    request, result = grid.request, SWEPT[grid.request.names[0]].quantity
    is_map = len(request.axes) == 2 and all(axis.is_numeric for axis in request.axes)
    target = request.target
    if target is None or not (is_map and len(request.lines) == 1 and result.better):
        return ""
    (across, up), values = request.axes, grid.values[0, 0]
    order, heights = np.argsort(across.shown), np.argsort(up.shown)

    def where(row: int) -> str:
        met = result.better * (values[order, row] - target) >= 0
        if met.all() or not met.any():
            return "throughout" if met.all() else "nowhere"
        first = int(met.argmax())
        last = first + int(np.r_[met[first:], False].argmin()) - 1
        start, end = (_value_words(across, order[index]) for index in (first, last))
        bounds = {f"from {start}": first > 0, f"up to {end}": last < len(met) - 1}
        return " ".join(bound for bound in bounds if bounds[bound])

    rows = dict.fromkeys(heights[[0, len(heights) // 2, -1]].tolist())
    if not (result.better * (values - target) >= 0).any():
        return f"The target of {of_result(result, target)} is met nowhere on this map. "
    parts = (f"{where(row)} ({_value_words(up, row)})" for row in rows)
    return f"The target of {of_result(result, target)} is met {listed(parts)}. "


def _value_words(axis: Axis, index: int) -> str:
    value = axis.shown[index]
    return phrase(axis.name, number_text(value, 3) if isinstance(value, float) else value)


def _about_adapting(request: Request, rows: list[dict[str, Any]]) -> list[Block]:
    """Says how much feedback is saved if the period adapts to a mix of users, such as speeds."""
    if request.mix is None:
        return []
    axis, shares = request.mix
    parts = zip(shares, axis.values, strict=True)
    mix = listed(f"{percent(share)} at {phrase(axis.name, value)}" for share, value in parts)
    sentences: list[Block] = [f"With {mix}, against the one period that is short enough for all: "]
    for row in (row for row in rows if np.isfinite(row["saved_share"])):
        named = f" for “{row['line']}”" if rows[1:] else ""
        missed = ""
        if row["missed_share"]:
            missed = f", leaving out the {percent(row['missed_share'])} whom no period serves"
        sentences += [
            html.Strong(f"adapting saves {percent(row['saved_share'], 2)} of the feedback{named}"),
            f" ({bit_rate(row['adaptive_rate_bps'])} against "
            f"{bit_rate(row['fixed_rate_bps'])} every "
            f"{milliseconds(row['fixed_interval_ms'])}){missed}",
            "; ",
        ]
    unknown = "What adapting saves is unknown, as the mix has a gap or no period serves it. "
    return [*sentences[:-1], ". "] if sentences[1:] else [unknown]


def _points_table(grid: Grid) -> Block:
    """Tabulates the sweep with a row for each x. Its links let a keyboard open a point too."""
    request, axis = grid.request, grid.request.axes[0]
    result, starts, ends = (
        SWEPT[request.names[0]].quantity,
        grid.line_queries(),
        grid.point_queries(),
    )
    misses = grid.misses

    def cell(line: int, index: int) -> Block:
        found = Estimate(grid.values[0, line, index], grid.errors[0, line, index])
        if np.isnan(found.value):
            return html.Span("–", title=grid.gaps[line, index])
        text = of_result(result, found, bare=True) + (" ✗" if misses[line, index] else "")
        return link(text, "", starts[line] + ends[line, index])

    rows = (
        [text, *(cell(line, index) for line in range(len(request.lines)))]
        for index, text in enumerate(axis.texts)
    )
    head = [parameter_title(axis.name), *(line.label for line in request.lines)]
    cross = ". ✗ marks the best of periods that all miss a requirement"
    legend = result.title + (cross if misses.any() else "")
    return [html.P(f"{legend}.", className="assumed"), table(result.title, head, rows)]


PAGE = Page(
    name="compare",
    path="/compare",
    command="sweep",
    plots=("compare",),
    content=_content,
    controls=_controls,
    draw=_draw,
    instant_parts=("compare-title",),
    answer=("compared",),
)
