"""Design's own plots: the Mbit/s at a standard's periods, and the Pareto front of the search."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from limfb_core.analysis.design.objectives import GAIN, Aim
from limfb_core.analysis.design.survey import Candidate, Choice
from limfb_core.analysis.result import Result, plain_values
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO

from ..shared import style
from ..shared.style import GREY, Figure, Pen, Trace, axis, figure, line, points, rule, unseen_errors

_REPORT_PENS = (*style.LINES[1:], Pen(GREY), Pen(GREY, "dash"), Pen(GREY, "dot"))
_CHOSEN = Pen(style.GREEN, symbol="diamond")
_HOVER = "%{text}<br>%{x:.3s}bit/s, %{y:.3f} UNIT<br>Click to explore<extra></extra>"


def by_allowed_period(rows: Sequence[dict[str, Any]], recommended: Result) -> Figure:
    """Plots the rows of the period table. A curve between them would need estimates of its own."""
    periods, now = [row["period_ms"] for row in rows], recommended.figures
    mbps, errors = np.transpose([row["goodput_mbps"] for row in rows]).tolist()
    marks = {"mode": "lines+markers", "marker": {"size": 7}}
    traces = [
        line("Delivered", periods, mbps, style.EXACT, **marks, **unseen_errors(errors)),
        style.operating_point("Delivered", now["interval_ms"], now["goodput_mbps"].value, _CHOSEN),
    ]
    x = axis("[Interval K] (ms)", type="log", tickvals=_spaced(periods), tickformat="~g")
    y = axis("Delivered (Mbit/s)", rangemode="tozero")
    plot = figure(traces, x, y, shapes=[rule("y", now["needed_mbps"], "needed")], showlegend=False)
    return style.with_worded_axes(plot, recommended.setting)


def _spaced(periods: Sequence[float]) -> list[float]:
    """Leaves out the periods whose labels would overlap the last one's, as LTE's 32 and 40 do."""
    kept = list(periods[:1])
    for period in periods[1:]:
        if period >= 1.5 * kept[-1]:
            kept.append(period)
    return kept


def front(
    surveyed: Sequence[Candidate],
    choices: Sequence[Choice],
    cheapest: Choice | None,
    aim: Aim,
    recommended: Result,
    describe: Callable[[Choice], str],
    address: Callable[[Choice], str],
) -> Figure:
    """Plots the front. ``describe`` gives a design's hover text, and ``address`` its link."""

    def designs(name: str, chosen: Sequence[Choice], pen: Pen, size: int) -> Trace:
        return points(
            name,
            [choice.rate_bps for choice in chosen],
            [choice.achieved(aim).value for choice in chosen],
            pen,
            size,
            text=list(map(describe, chosen)),
            customdata=list(map(address, chosen)),
            hovertemplate=_HOVER.replace("UNIT", aim.unit),
            **unseen_errors([choice.achieved(aim).error for choice in chosen]),
        )

    traces = [
        _uncompressed(candidate, aim, pen)
        for candidate, pen in zip(surveyed, itertools.cycle(_REPORT_PENS))
        if np.isfinite(candidate.values(aim)).any()
    ]
    if choices:
        traces.append(designs("Pareto front", choices, style.EXACT, 8))
    if cheapest:
        star = Pen(style.ORANGE, symbol="star")
        traces.append(designs("Cheapest for the target", [cheapest], star, 17))
    now = recommended.figures
    measured, cost = aim.objective.searched, aim.objective.cost
    if measured == "throughput_net" and not recommended.setting.airtime_ms:
        measured = "throughput"
    here, is_whole = ([plain_values(now[cost])], [now[measured].value]), aim.objective is not GAIN
    name = "With your report" if now["meets"] else "The nearest miss"
    traces.append(points(name, *here, Pen(style.GREEN, symbol="diamond-open"), 15))
    always_in_view = [aim.value] if is_whole else [aim.value, 1e-3]
    heights = np.concatenate([always_in_view, *(trace["y"] for trace in traces)])
    low, high = heights.min() if is_whole else 0, heights.max()
    title = RESULTS[measured].title
    rates = np.concatenate([trace["x"] for trace in traces])
    x = style.rate_axis(RESULTS[cost].label) | style.log_ticks(rates.min(), rates.max(), most=8)
    margin = 0.1 * (high - low)
    y = axis(title, range=[low - margin / 2 if is_whole else low, high + margin], uirevision=title)
    return figure(traces, x, y, shapes=[rule("y", aim.value, "target")])


def _short_name(setting: Setting) -> str:
    p = setting.parameters
    if p.rank == AUTO and "pmi" not in setting.unused and setting.channel_kind.is_flat:
        return "Auto rank"  # Its size is that of no one codebook.
    return setting.report_kind.short_name(p, setting.channel_kind)


def _uncompressed(candidate: Candidate, aim: Aim, pen: Pen) -> Trace:
    """Draws what one report achieves without compression, as its period shortens."""
    name = _short_name(candidate.setting)
    rates, values = candidate.rates[::-1, -1, 0], candidate.values(aim)[::-1, -1, 0]
    is_design = np.isfinite(values)
    rates, values = rates[is_design], values[is_design]
    # Once the gain has levelled off, a faster link only stretches the axis.
    end = max(int(np.argmax(values >= 0.995 * values.max())) + 1, 6)
    rates, values = rates[:end], values[:end]
    errors = unseen_errors(candidate.errors(aim)[::-1, -1, 0][is_design][:end])
    return line(
        name, rates, values, pen._replace(width=1.5), hoverinfo="skip", legendrank=2000, **errors
    )
