"""The Pareto front of feedback rate against exact gain."""

from collections.abc import Callable, Sequence

import numpy as np

from limfb_core.parameters.setting import Setting
from limfb_core.studies.report import Findings
from limfb_core.studies.search import Candidate, Choice

from .style import (
    EXACT,
    GREEN,
    GREY,
    ORANGE,
    Figure,
    Pen,
    Trace,
    axis,
    figure,
    line,
    points,
    rate_axis,
    rule,
)

_HOVER = "%{text}<br>%{x:.3s}bit/s, %{y:.3f} b/s/Hz<br>Click to explore<extra></extra>"


def front(
    surveyed: Sequence[Candidate],
    choices: Sequence[Choice],
    cheapest: Choice | None,
    target: float,
    recommended: Findings,
    address: Callable[[Choice], str],
) -> Figure:
    def designs(name: str, chosen: Sequence[Choice], pen: Pen, size: int) -> Trace:
        return points(
            name,
            [choice.rate_bps for choice in chosen],
            [choice.throughput_gain.value for choice in chosen],
            pen,
            size,
            text=[describe(choice, recommended.setting) for choice in chosen],
            customdata=[address(choice) for choice in chosen],
            hovertemplate=_HOVER,
        )

    traces = [_uncompressed(candidate) for candidate in surveyed if candidate.rates.size]
    traces.append(designs("Pareto front", choices, EXACT, 8))
    if cheapest:
        traces.append(
            designs("Cheapest for the target", [cheapest], Pen(ORANGE, symbol="star"), 17)
        )
    now = recommended.figures
    here = [now["feedback_rate_bps"]], [now["throughput_gain"].value]
    traces.append(
        points(
            "Recommended" if now["meets"] else "The nearest miss",
            *here,
            Pen(GREEN, symbol="diamond-open"),
            15,
        )
    )
    highest = max(target, here[1][0], *(choice.throughput_gain.value for choice in choices), 1e-3)
    x = rate_axis("Feedback rate")
    y = axis("Exact throughput gain (b/s/Hz)", range=[0, 1.1 * highest])
    return figure(traces, x, y, shapes=[rule("y", target, "target")])


def describe(choice: Choice, setting: Setting) -> str:
    size = f"N = {choice.n}" + (
        f" (panel {choice.panel.replace('x', ' × ')})" if choice.panel else ""
    )
    compressed = choice.compressed_bits < (choice.n - 1).bit_length()
    scheme = f"ε = {choice.eps:g}, W = {choice.w}" if compressed else "uncompressed"
    return f"{size}, every {setting.duration(choice.k)}, {scheme}"


def _uncompressed(candidate: Candidate) -> Trace:
    """One codebook as its interval shortens, labelled at its right-hand end."""
    size = candidate.setting.parameters.n
    rates, gains = candidate.rates[::-1, -1, 0], candidate.survey.uncompressed[::-1]
    # Once the gain has levelled off, a faster link only stretches the axis.
    end = max(int(np.argmax(gains >= 0.995 * gains.max())) + 1, 6)
    rates, gains = rates[:end], gains[:end]
    return line(
        f"N = {size}, uncompressed",
        rates,
        gains,
        Pen(GREY, "dot", width=1),
        mode="lines+text",
        text=[""] * (len(rates) - 1) + [f"   {size}"],
        textposition="middle right",
        textfont={"size": 10},
        cliponaxis=False,
        hoverinfo="skip",
        showlegend=False,
    )
