"""The Design page's plot shows the Pareto front of feedback rate against the measure aimed at."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from limfb_core.analysis.design.search import Aim, Candidate, Choice, Measure
from limfb_core.analysis.result import Result
from limfb_core.parameters.setting import Setting

from ..shared import style
from ..shared.style import GREY, Figure, Pen, Trace, axis, figure, line, points, rule, unseen_errors

_REPORT_PENS = (*style.LINES[1:], Pen(GREY), Pen(GREY, "dash"), Pen(GREY, "dot"))
_PRECODERS = "feedback_rate_bps", "Feedback rate"
_HOVER = "%{text}<br>%{x:.3s}bit/s, %{y:.3f} UNIT<br>Click to explore<extra></extra>"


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

    own = zip(surveyed, itertools.cycle(_REPORT_PENS))
    traces = [_uncompressed(candidate, aim, pen) for candidate, pen in own if candidate.rates.size]
    traces.append(designs("Pareto front", choices, style.EXACT, 8))
    if cheapest:
        star = Pen(style.ORANGE, symbol="star")
        traces.append(designs("Cheapest for the target", [cheapest], star, 17))
    now = recommended.figures
    net = "Throughput after airtime" if recommended.setting.airtime_ms else "Throughput"
    measured, label, cost, cost_label = {
        Measure.GAIN: ("throughput_gain", "Exact throughput gain", *_PRECODERS),
        Measure.THROUGHPUT: ("throughput_net", net, *_PRECODERS),
        Measure.MBPS: ("goodput_mbps", "Delivered", "report_rate_bps", "Uplink cost"),
    }[aim.measure]
    here, is_whole = ([now[cost]], [now[measured].value]), aim.measure is not Measure.GAIN
    name = "Recommended" if now["meets"] else "The nearest miss"
    traces.append(points(name, *here, Pen(style.GREEN, symbol="diamond-open"), 15))
    always_in_view = [aim.value] if is_whole else [aim.value, 1e-3]
    heights = np.concatenate([always_in_view, *(trace["y"] for trace in traces)])
    low, high = heights.min() if is_whole else 0, heights.max()
    title = f"{label} ({aim.unit})"
    rates = np.concatenate([trace["x"] for trace in traces])
    x = style.rate_axis(cost_label) | style.log_ticks(rates.min(), rates.max(), most=8)
    margin = 0.1 * (high - low)
    y = axis(title, range=[low - margin / 2 * is_whole, high + margin], uirevision=title)
    return figure(traces, x, y, shapes=[rule("y", aim.value, "target")])


def _short_name(setting: Setting) -> str:
    p = setting.parameters
    if "combination" not in setting.unused:
        return f"eType II {p.combination}"
    if "angle_bits" not in setting.unused:
        return f"{p.angle_bits.replace('-', ' and ')} bits"
    if p.codebook == "nr-type1" and setting.link.channel.subbands > 1:
        return f"Type I, {p.pmi} PMI"
    return f"N = {p.n}" if setting.link.codebook else "Auto rank"


def _uncompressed(candidate: Candidate, aim: Aim, pen: Pen) -> Trace:
    """Draws what one report achieves without compression, as its period shortens."""
    name = _short_name(candidate.setting)
    rates, values = candidate.rates[::-1, -1, 0], candidate.values(aim)[::-1, -1, 0]
    # Once the gain has levelled off, a faster link only stretches the axis.
    end = max(int(np.argmax(values >= 0.995 * values.max())) + 1, 6)
    rates, values = rates[:end], values[:end]
    errors = unseen_errors(candidate.survey.errors[aim.measure, ::-1, -1, 0][:end])
    return line(
        name, rates, values, pen._replace(width=1.5), hoverinfo="skip", legendrank=2000, **errors
    )
