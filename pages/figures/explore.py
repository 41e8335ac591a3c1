"""The plots of one operating point, over the ghosts of a pinned one."""

from collections.abc import Callable

import numpy as np

from limfb_core.studies import curves
from limfb_core.studies.model import Model

from .style import (
    APPROXIMATE,
    EXACT,
    EXTRA,
    MARKOV,
    Figure,
    Pen,
    Trace,
    axis,
    figure,
    ghosts,
    line,
    log_axis,
    operating_point,
    rate_axis,
    rule,
    share_axis,
)


def gain(model: Model, pinned: Model | None) -> Figure:
    p = model.setting.parameters
    delays = curves.lags_in_view(p.fdt, max(p.d, pinned.setting.parameters.d if pinned else 0))

    def traces(source: Model) -> list[Trace]:
        own = source.setting.parameters
        exact = "Exact" if source.setting.receiver.ideal else "Exact, this receiver"
        pens = {
            "exact": (exact, EXACT),
            "exact_plain": ("Exact, perfect pilots, no prediction", EXTRA),
            "markov": ("Markov chain", MARKOV),
            "approx": ("Approximation q<sub>D</sub>·q<sub>K</sub>", APPROXIMATE),
        }
        columns = curves.gains(source, own.k, np.union1d(delays, [own.d]))
        return _marked_lines(columns, "delay", own.d, pens)

    drawn = _both(traces, model, pinned)
    # Noise on correlated antennas can make feedback worse than none.
    lowest = min(np.nan_to_num(trace["y"]).min() for trace in drawn)
    y = share_axis(
        "Share of the delay-free gain", range=[min(np.floor(4 * lowest + 0.08) / 4, 0) - 0.02, 1.03]
    )
    x = axis("Delay D (samples)", rangemode="nonnegative")
    return figure(drawn, x, y, shapes=[rule("x", p.d)])


def autocorrelation(model: Model, pinned: Model | None) -> Figure:
    p = model.setting.parameters
    lags = curves.lags_in_view(p.fdt, max(p.k, pinned.setting.parameters.k if pinned else 0))

    def traces(source: Model) -> list[Trace]:
        interval = source.setting.parameters.k
        columns = curves.autocorrelation(source, np.union1d(lags, [interval]))
        pens = {"true": ("True", EXACT), "chain": ("Markov chain", MARKOV)}
        return _marked_lines(columns, "lag", interval, pens)

    x = axis("Lag (samples)", rangemode="nonnegative")
    y = axis("Beam autocorrelation", range=[0, 1.03])
    return figure(_both(traces, model, pinned), x, y, shapes=[rule("x", p.k, "K")])


def outage(model: Model, pinned: Model | None) -> Figure:
    def traces(source: Model) -> list[Trace]:
        interval = source.setting.parameters.k
        curve = curves.outage_in_view(source, interval)
        here = source.feedback_rate(interval), source.outage(interval)[0]
        name = "Markov chain"
        hover = "K = %{customdata}<br>%{x:.3s}bit/s<br>outage %{y:.2%}<extra></extra>"
        return [
            line(
                name,
                curve["rate"],
                curve["outage"],
                MARKOV,
                customdata=curve["interval"],
                hovertemplate=hover,
            ),
            operating_point(name, *here, MARKOV),
        ]

    limit = model.setting.parameters.outage
    x = rate_axis("Feedback rate")
    drawn = _both(traces, model, pinned)
    is_tiny = any(0 < value < 1e-5 for trace in drawn for value in trace["y"])
    y = log_axis("Outage", dtick=None) if is_tiny else log_axis("Outage", tickformat="~p")
    # The upright line still marks K = 1, whose outage of zero has no place on this axis.
    rate = model.feedback_rate(model.setting.parameters.k)
    rules = [rule("y", limit, f"limit {100 * limit:g}%"), rule("x", rate)]
    return figure(drawn, x, y, shapes=rules)


def source_rate(model: Model, pinned: Model | None) -> Figure:
    def traces(source: Model) -> list[Trace]:
        p, curve = source.setting.parameters, curves.source_rate(source)
        here = source.change_probability[0] * source.feedback_rate(1)
        return [
            line("Source rate", curve["doppler"], curve["bits"] * p.rate_hz, EXACT),
            operating_point("Source rate", p.fdt, here, EXACT),
        ]

    y = rate_axis("Source rate")
    feedback = rule("y", model.feedback_rate(model.setting.parameters.k), "feedback rate")
    return figure(
        _both(traces, model, pinned), log_axis("Doppler f<sub>D</sub>T"), y, shapes=[feedback]
    )


def compression(model: Model, pinned: Model | None) -> Figure:
    def traces(source: Model) -> list[Trace]:
        pens = {"saved": ("Rate saved", EXACT), "lost": ("Gain lost", MARKOV)}
        return _marked_lines(
            curves.compression(source), "threshold", source.setting.parameters.eps, pens
        )

    x = axis("Truncation threshold ε", range=[0, 0.5])
    return figure(_both(traces, model, pinned), x, share_axis("Share", rangemode="tozero"))


def transition_matrix(states: object, matrix: np.ndarray, steps: str) -> Figure:
    labels = [str(state) for state in np.asarray(states).tolist()]
    heatmap = {
        "type": "heatmap",
        "name": "log10 probability",
        "x": labels,
        "y": labels,
        "z": np.round(np.log10(np.maximum(matrix, 1e-12)), 3),
        "zmin": -4,
        "zmax": 0,
        "colorscale": "Viridis",
        "colorbar": {
            "title": {"text": "log₁₀ P", "side": "right"},
            "thickness": 10,
            "outlinewidth": 0,
        },
        "hovertemplate": "%{y} → %{x}: 10<sup>%{z}</sup><extra></extra>",
    }
    states_axis = {"type": "category", "nticks": 8, "showgrid": False, "tickangle": 0}
    x = axis(f"Beam {steps} later", **states_axis)
    y = axis("Beam now", autorange="reversed", **states_axis)
    return figure([heatmap], x, y, showlegend=False)


def _marked_lines(
    columns: curves.Columns, along: str, at: float, pens: dict[str, tuple[str, Pen]]
) -> list[Trace]:
    x = columns[along]
    shown = [(name, columns[key], pen) for key, (name, pen) in pens.items() if key in columns]
    here = int(np.searchsorted(x, at))
    lines = [line(name, x, y, pen) for name, y, pen in shown]
    return lines + [operating_point(name, at, y[here], pen) for name, y, pen in shown]


def _both(
    traces: Callable[[Model], list[Trace]], model: Model, pinned: Model | None
) -> list[Trace]:
    return traces(model) + (ghosts(traces(pinned)) if pinned else [])
