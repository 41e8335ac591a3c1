"""The Simulate page's plots show a link's timeline, and the curves measured on a user's series."""

import math

import numpy as np

from limfb_core.analysis.simulation import Recorded
from limfb_core.parameters.setting import Setting

from ..shared import style
from ..shared.style import EXACT, GREEN, Clock, Figure, Pen, Trace, axis, figure, line, points, rule

_BEST, _IN_USE = Pen(style.GREY, width=5), Pen(EXACT.colour, "solid", width=2)
_FAILED = Pen(style.ORANGE, symbol="x")


def timeline(columns: Recorded, setting: Setting) -> Figure:
    """Plots the beams above and the rates below. Beams get rows in the order they first appear."""
    clock = Clock.of(setting)
    samples, arrivals = (clock.place(columns[key], setting) for key in ("sample", "report_sample"))
    seen = _beam_names(np.column_stack([columns["best"], columns["used"]]).ravel())
    beams = list(filter(None, dict.fromkeys(seen + _beam_names(columns["report_state"]))))
    reported = columns["report_state"].astype(str)
    truncated = columns["report_truncated"].astype(bool)

    def steps(name: str, key: str, pen: Pen) -> Trace:
        trace = line(name, samples, _beam_names(columns[key]), pen, legendgroup=key)
        trace["line"]["shape"] = "hv"
        return trace

    def reports(name: str, chosen: np.ndarray, pen: Pen) -> Trace:
        bits = columns["report_bits"][chosen]
        hover = "beam %{y} in %{customdata} bits, due at %{x}<extra></extra>"
        return points(
            name, arrivals[chosen], reported[chosen], pen, 9, customdata=bits, hovertemplate=hover
        )

    def rates(name: str, key: str, pen: Pen) -> Trace:
        rate = columns[f"rate_{key}"]
        return line(name, samples, rate, pen, yaxis="y2", legendgroup=key, showlegend=False)

    if not beams:  # The report is not one index.
        drawn = [
            line("With instant feedback", samples, columns["rate_best"], _BEST, opacity=0.55),
            line("With the report in use", samples, columns["rate_used"], _IN_USE),
        ]
        marks = [rule("x", arrival) for arrival in arrivals.tolist()]
        return figure(drawn, clock.axis("Time"), axis("Rate (b/s/Hz)"), shapes=marks)
    traces = [
        steps("Best beam", "best", _BEST) | {"opacity": 0.55},
        steps("Beam in use", "used", _IN_USE),
        reports("Report", ~truncated, Pen(GREEN, symbol="diamond")),
        reports("Truncated report", truncated, Pen(style.ORANGE, symbol="x")),
        rates("Rate of the best beam", "best", _BEST) | {"opacity": 0.55},
        rates("Rate of the beam in use", "used", _IN_USE),
    ]
    beam_axis = axis("Beam", domain=[0.44, 1], type="category", categoryarray=beams, nticks=12)
    lower_axis = axis("Rate (b/s/Hz)", domain=[0, 0.38])
    return figure(traces, clock.axis("Time", anchor="y2"), beam_axis, yaxis2=lower_axis)


def blocks(columns: Recorded, setting: Setting) -> Figure:
    """Plots the first user's SINR against what its MCS needs, and the MCS below."""
    clock = Clock.of(setting)
    times, failed = clock.place(columns["sample"], setting), columns["failed"] == 1
    needed = line("Needed by the MCS", times, columns["threshold_db"], Pen(GREEN, width=1.5))
    sent = line("MCS", times, columns["mcs"], Pen(GREEN), yaxis="y2", showlegend=False)
    needed["line"]["shape"] = sent["line"]["shape"] = "hv"
    traces = [
        line("Effective SINR", times, columns["sinr_db"], _IN_USE),
        needed,
        points("Failed block", times[failed], columns["sinr_db"][failed], _FAILED, 6),
        sent,
    ]
    upper = axis("SINR (dB)", domain=[0.36, 1])
    used = columns["mcs"][np.isfinite(columns["mcs"])]
    lower = axis("MCS", domain=[0, 0.3], dtick=1 + int(np.ptp(used) if used.size else 0) // 4)
    return figure(traces, clock.axis("Time", anchor="y2"), upper, yaxis2=lower)


def autocorrelation(curve: Recorded, setting: Setting) -> Figure:
    clock = Clock.of(setting)
    traces = _beside_fit(clock.place(curve["lag"], setting), curve["measured"], curve["chain"])
    return figure(traces, clock.axis("Lag"), axis("Beam autocorrelation", range=[0, 1.03]))


def gain(curve: Recorded, setting: Setting) -> Figure:
    clock = Clock.of(setting)
    delays, link_delay = clock.place(curve["delay"], setting), clock.mark(setting, "d")
    traces = _beside_fit(delays, curve["measured"], curve.get("markov"))
    dotted = Pen(GREEN, "dot")
    traces.append(line("Measured, K = 1", delays, curve["measured_every_sample"], dotted))
    if "markov" in curve and np.isnan(curve["measured"]).all():  # K is too long for the series.
        traces.append(line("Markov fit, K = 1", delays, curve["markov_every_sample"], style.EXTRA))
    marks = [rule("x", link_delay, "D")] if link_delay <= delays.max(initial=0) else []
    y = style.share_axis("Share of the delay-free gain")
    return style.with_worded_axes(figure(traces, clock.axis("[Delay D]"), y, shapes=marks), setting)


def outage(curve: Recorded, setting: Setting) -> Figure:
    clock = Clock.of(setting)
    intervals = clock.place(curve["interval"], setting)
    traces = _beside_fit(intervals, curve["measured"], curve["markov"])
    y = style.share_axis("Feedback outage", range=[-0.02, 1.03])
    x = clock.axis("[Interval K]", type="log", dtick=1)
    return style.with_worded_axes(figure(traces, x, y), setting)


def _beam_names(states: np.ndarray) -> list[str | None]:
    """Names each beam. Until the first report arrives none is in use, which gives None."""
    return [None if math.isnan(state) else str(int(state)) for state in states.tolist()]


def _beside_fit(x: np.ndarray, measured: np.ndarray, fitted: np.ndarray | None) -> list[Trace]:
    fit = [] if fitted is None else [line("Markov fit", x, fitted, style.MARKOV)]
    return [line("Measured", x, measured, EXACT), *fit]
