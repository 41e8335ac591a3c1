"""A sweep in words and as a table."""

import contextlib
import itertools
from functools import partial
from typing import Any

import numpy as np
from dash import html

from limfb_core.errors import ParameterError, listed
from limfb_core.interface.resolver import Resolver
from limfb_core.parameters.kinds import number_text
from limfb_core.parameters.ranges import NO_LIMIT
from limfb_core.sweeps.axes import Axis
from limfb_core.sweeps.cases import phrase
from limfb_core.sweeps.grid import Grid
from limfb_core.sweeps.request import Request
from limfb_core.sweeps.results import RESULTS, Result
from limfb_core.uncertainty import Estimate

from .blocks import Block, link, table
from .numbers import Number, milliseconds, percent, plain, with_unit
from .sweep_controls import parameter_title
from .wording import TOPICS, common_ground

MOST_ROWS = 100
_MOST_LEADERS = 4


def shown(result: Result, number: Number) -> str:
    if result.unit == "bit/s":
        return with_unit(number, "bit/s")
    return percent(number) if result.unit == "%" else plain(number, 3 + (result.unit != "b/s/Hz"))


def title(request: Request) -> str:
    result = RESULTS[request.names[0]]
    names = (parameter_title(axis.name).partition(" (")[0] for axis in request.axes)
    over = listed(
        name if name[1].isupper() or "Doppler" in name else name[0].lower() + name[1:]
        for name in names
    )
    if request.axes[1:] and request.lines[1:]:
        return f"{result.label}: which line wins, by {over}"
    return f"{result.label} against {over}"


def setting_words(request: Request, resolver: Resolver) -> str:
    """What all the points have in common."""
    ends = [[(axis.name, axis.values[end]) for end in (0, -1)] for axis in request.axes]
    settings = []
    for line, *corner in itertools.product(request.lines, *ends):
        with contextlib.suppress(ParameterError):
            settings.append(resolver.setting(line.given | dict(corner)))
    without = [TOPICS.get(axis.quantity[0], "") for axis in request.axes]
    finder = RESULTS[request.names[0]].finder
    if finder.topic != "Design":
        if finder.designs and not all(each.fixes_interval for each in settings):
            without.append("interval")  # The paper's design then chooses its own.
        return common_ground(settings, resolver, tuple(without))
    words = common_ground(settings, resolver, (*without, "interval", "outage"))
    targets = {(s.parameters.throughput_bps_hz, s.parameters.gain[0]) for s in settings}
    if len(targets) != 1 or settings[0].airtime_ms:
        return words
    throughput, gain = targets.pop()
    aim = f"reach {throughput:g} b/s/Hz" if throughput else f"keep {percent(gain)} of the gain"
    if len(limits := {s.binding_outage for s in settings}) == 1 and NO_LIMIT not in limits:
        aim += f", within a feedback outage of {percent(limits.pop())}"
    return f"{words} A period must {aim}."


def leaders(grid: Grid) -> str:
    """Which line is best where, along a curve."""
    request, axis = grid.request, grid.request.axes[0]
    result = RESULTS[request.names[0]]
    if request.axes[1:] or not (request.lines[1:] and result.better) or grid.chosen_period:
        return ""
    order = np.argsort(axis.shown) if axis.is_numeric else np.arange(len(axis.values))
    winners = grid.winners()
    clear = [index for index in order.tolist() if winners[index] >= 0]
    runs = [(line, list(own)) for line, own in itertools.groupby(clear, winners.__getitem__)]
    best = "highest" if result.better > 0 else "lowest"
    if not runs:
        return f"No line is clearly the {best}: they are within their standard errors. "
    if len(runs) == 1:
        where = (
            "everywhere"
            if len(clear) == len(order)
            else "wherever the lines differ by more than their errors"
        )
        return f"“{request.lines[runs[0][0]].label}” is the {best} {where}. "
    if len(runs) > _MOST_LEADERS:
        return ""

    at = partial(_place, axis)

    def where_is(own: list[int]) -> str:
        if axis.is_numeric and own[1:]:
            return f"from {at(own[0])} to {at(own[-1])}"
        return f"at {listed(map(at, own))}"

    stretches = (f"“{request.lines[line].label}” {where_is(own)}" for line, own in runs)
    return f"The {best} is {listed(stretches)}. "


def frontier(grid: Grid) -> str:
    """How far along a map of one line its target is met, at the bottom, middle and top."""
    request, result = grid.request, RESULTS[grid.request.names[0]]
    is_map = len(request.axes) == 2 and all(axis.is_numeric for axis in request.axes)
    if (
        not (is_map and len(request.lines) == 1 and result.better)
        or (target := request.target) is None
    ):
        return ""
    (across, up), values = request.axes, grid.values[0, 0]
    order, heights = np.argsort(across.shown), np.argsort(up.shown)

    def where(row: int) -> str:
        met = result.better * (values[order, row] - target) >= 0
        if met.all() or not met.any():
            return "throughout" if met.all() else "nowhere"
        first = int(met.argmax())
        last = first + int(np.r_[met[first:], False].argmin()) - 1
        start, end = (_place(across, order[index]) for index in (first, last))
        return (f"from {start} " * bool(first) + f"up to {end}" * (last < len(met) - 1)).strip()

    rows = dict.fromkeys(heights[[0, len(heights) // 2, -1]].tolist())
    parts = (f"{where(row)} ({_place(up, row)})" for row in rows)
    aim = f"{shown(result, target)} {result.unit * (result.unit not in ('%', 'bit/s'))}"
    return f"The target of {aim.strip()} is met {listed(parts)}. "


def _place(axis: Axis, index: int) -> str:
    value = axis.shown[index]
    return phrase(axis.name, number_text(value, 3) if isinstance(value, float) else value)


def about_adapting(request: Request, rows: list[dict[str, Any]]) -> list[Block]:
    if request.mix is None:
        return []
    axis, shares = request.mix
    parts = zip(shares, axis.values, strict=True)
    mix = listed(f"{percent(share)} at {phrase(axis.name, value)}" for share, value in parts)
    sentences: list[Block] = [f"With {mix}, against the one period that is short enough for all: "]
    for row in (row for row in rows if np.isfinite(row["saved_share"])):
        named = f" for “{row['line']}”" * bool(rows[1:])
        missed = f", leaving out the {percent(row['missed_share'])} whom no period serves"
        sentences += [
            html.Strong(f"adapting saves {percent(row['saved_share'], 2)} of the feedback{named}"),
            f" ({with_unit(row['adaptive_rate_bps'], 'bit/s')} against "
            f"{with_unit(row['fixed_rate_bps'], 'bit/s')} every "
            f"{milliseconds(row['fixed_interval_ms'])}){missed * bool(row['missed_share'])}",
            "; ",
        ]
    unknown = "What adapting saves is unknown, as the mix has a gap or no period serves it. "
    return [*sentences[:-1], ". "] if sentences[1:] else [unknown]


def points_table(grid: Grid) -> Block:
    """A row for each x. Its links are also how a keyboard opens a point."""
    request, axis = grid.request, grid.request.axes[0]
    result, starts, ends = RESULTS[request.names[0]], grid.line_queries(), grid.point_queries()
    misses = grid.misses

    def cell(line: int, index: int) -> Block:
        found = Estimate(grid.values[0, line, index], grid.errors[0, line, index])
        if np.isnan(found.value):
            return html.Span("–", title=grid.gaps[line, index])
        text = shown(result, found) + " ✗" * bool(misses[line, index])
        return link(text, "", starts[line] + ends[line, index])

    rows = (
        [text, *(cell(line, index) for line in range(len(request.lines)))]
        for index, text in enumerate(axis.texts)
    )
    head = [parameter_title(axis.name), *(line.label for line in request.lines)]
    legend = result.title + ". ✗ marks the best of periods that all miss a requirement" * bool(
        misses.any()
    )
    return [html.P(f"{legend}.", className="assumed"), table(result.title, head, rows)]
