"""A journey on the Simulate page: its answer in words, the policies' totals, and its plot."""

from typing import Any

import numpy as np
from dash import html

from limfb_core.analysis.journey import ADAPTIVE, FIXED, ORACLE, Trip
from limfb_core.analysis.result import Result
from limfb_core.numerics.uncertainty import standard_error
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting

from ..shared import style
from ..shared.blocks import Block, element, table
from ..shared.numbers import bit_rate, heading, megabits, milliseconds, percent, plain, shown
from ..shared.style import Figure, Pen, Trace, axis, figure, line

EXAMPLE = "0:2,12:2,12:20,16:20"
"""A walk, and then a drive."""

_PENS = {
    FIXED: Pen(style.ORANGE, "dash"),
    ADAPTIVE: Pen(style.BLUE),
    ORACLE: Pen(style.GREEN, "dot", width=3),
}
_MEANINGS = {
    FIXED: "The link’s own period throughout.",
    ADAPTIVE: "Design’s period for the speed that the pilots give. It pays for reporting that.",
    ORACLE: "Design’s period for the true speed, which no receiver knows.",
}
_TOTALS = ("goodput_mbps", "throughput", "report_rate_bps")


def answer(result: Result) -> list[Block]:
    """Sets the adaptive policy against the fixed one, and against any oracle."""
    policies, period = result.figures["policies"], milliseconds(result.figures["interval_ms"])

    def outcome(policy: str) -> str:
        totals, cost = policies[policy], bit_rate(policies[policy]["report_rate_bps"])
        has_cost = result.setting.report_bits
        return megabits(totals["goodput_mbps"]) + (f" for {cost} of uplink" if has_cost else "")

    def of_oracle(name: str) -> float:
        return float(policies[ADAPTIVE][name].value / max(policies[ORACLE][name].value, 1e-300))

    sentences: list[Block] = [
        html.Strong(f"A period that follows the inferred speed delivers {outcome(ADAPTIVE)}"),
        f", and a fixed one of {period} delivers {outcome(FIXED)}. ",
    ]
    if ORACLE in policies:
        sentences.append(
            f"Adapting reaches {percent(of_oracle('goodput_mbps'))} of what the true speed would "
            f"give, with {plain(of_oracle('reports'), 3)} times its reports. "
        )
    return sentences


def totals(result: Result) -> Block:
    rows = [
        [
            [policy.capitalize(), element("Span", _MEANINGS[policy], className="formula")],
            *(shown(name, figures[name], bare=True) for name in _TOTALS),
            f"{figures['reports'].value:,.0f}",
        ]
        for policy, figures in result.figures["policies"].items()
    ]
    head = ["Policy", *(heading(RESULTS[name]) for name in _TOTALS), "Reports"]
    return table("The policies’ totals", head, rows)


def against_time(trip: Trip, setting: Setting) -> Figure:
    """Plots the speed and each policy's period in one run, and the Mbit/s over all the runs."""
    times = np.r_[trip.times, trip.edges[-1]] / setting.sample_rate

    def steps(name: str, x: Any, values: Any, pen: Pen, **extra: Any) -> Trace:
        trace = line(name, x, np.r_[values, values[-1]], pen, **extra)
        trace["line"]["shape"] = "hv"
        return trace

    scale, title = setting.kmh_per_doppler, "Speed (km/h)"
    if setting.recording:
        scale, title = setting.sample_rate, "Doppler (Hz)"
    traces = [steps("Inferred speed", times, trip.inferred * scale, Pen(style.PURPLE))]
    if journey := setting.journey:
        seconds, speeds = (
            np.divide(journey.times, setting.sample_rate),
            np.multiply(journey.dopplers, scale),
        )
        traces.insert(
            0, line("True speed", seconds, speeds, Pen(style.GREY, width=5), opacity=0.55)
        )
    for row, policy in enumerate(trip.policies):
        name, pen, mbps = policy.capitalize(), _PENS[policy], trip.mbps[:, row]
        periods = 1e3 * trip.intervals[row] / setting.sample_rate
        errors = None if setting.recording else np.r_[standard_error(mbps), np.nan]
        delivered = steps(name, trip.edges / setting.sample_rate, mbps[0], pen, yaxis="y3")
        traces.append(steps(name, times, periods, pen, yaxis="y2"))
        traces.append(delivered | {"showlegend": False} | style.unseen_errors(errors))
    shortest, longest = (
        setting.milliseconds(each) for each in (trip.intervals.min(), trip.intervals.max())
    )
    return figure(
        traces,
        axis("Time (s)", anchor="y3"),
        axis(title, domain=[0.71, 1], rangemode="tozero"),
        yaxis2=axis(
            "Period (ms)", domain=[0.36, 0.65], **style.log_ticks(shortest / 2, 2 * longest, 5)
        ),
        yaxis3=axis("Mbit/s", domain=[0, 0.3]),
    )
