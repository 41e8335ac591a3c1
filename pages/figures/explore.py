"""The plots of one operating point, over the ghosts of a pinned one."""

from collections.abc import Callable

import numpy as np

from limfb_core.arrays import Integers
from limfb_core.model.link import Model
from limfb_core.parameters.table import NO_LIMIT
from limfb_core.parameters.timing import kmh_per_doppler
from limfb_core.studies import curves

from ..parts.numbers import plain
from ..parts.quantities import shown_as
from .clock import Clock
from .style import (
    APPROXIMATE,
    EXACT,
    EXTRA,
    MARKOV,
    REFERENCE,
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

_MOTION_TITLES = {
    "fdt": "Doppler f<sub>D</sub>T",
    "speed_kmh": "Speed (km/h)",
    "doppler_hz": "Doppler (Hz)",
}


def gain(model: Model, pinned: Model | None, absolute: bool) -> Figure:
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        own = source.setting.parameters
        exact = "Exact" if source.setting.receiver.ideal else "Exact, this receiver"
        pens = {
            "exact": (exact, EXACT),
            "exact_plain": ("Exact, perfect pilots, no prediction", EXTRA),
            "markov": ("Markov chain", MARKOV),
            "approx": ("Paper’s formula", APPROXIMATE),
        }
        columns = curves.gains(source, own.k, _lags(source, model, pinned, "d"))
        scale = source.ageing.levels.scale[0] if absolute else 1
        columns = {name: scale * columns[name] for name in pens if name in columns} | {
            "time": clock.place(columns["delay"], source.setting)
        }
        return _marked_lines(columns, "time", float(clock.place(own.d, source.setting)), pens)

    drawn = _both(traces, model, pinned)
    full = (
        max(source.ageing.levels.scale[0] for source in (model, pinned or model)) if absolute else 1
    )
    full = full if full > 0 else 1
    # Noise on correlated antennas can make feedback worse than none.
    lowest = min(np.nan_to_num(trace["y"]).min() for trace in drawn) / full
    span = [full * (min(np.floor(4 * lowest + 0.08) / 4, 0) - 0.02), full * 1.03]
    if absolute:
        y = axis("Gain over no feedback (b/s/Hz)", range=span, uirevision="absolute")
    else:
        y = share_axis("Share of the delay-free gain", range=span)
    here = float(clock.place(model.setting.parameters.d, model.setting))
    return figure(
        drawn, clock.axis("Delay D", rangemode="nonnegative"), y, shapes=[rule("x", here)]
    )


def autocorrelation(model: Model, pinned: Model | None) -> Figure:
    clock = Clock.of(model.setting)

    def interval(source: Model) -> float:
        return float(clock.place(source.setting.parameters.k, source.setting))

    def traces(source: Model) -> list[Trace]:
        columns = curves.autocorrelation(source, _lags(source, model, pinned, "k"))
        columns["lag"] = clock.place(columns["lag"], source.setting)
        pens = {"true": ("Exact", EXACT), "chain": ("Markov chain", MARKOV)}
        return _marked_lines(columns, "lag", interval(source), pens)

    x = clock.axis("Lag", rangemode="nonnegative")
    y = axis("Beam autocorrelation", range=[0, 1.03])
    return figure(_both(traces, model, pinned), x, y, shapes=[rule("x", interval(model), "K")])


def outage(model: Model, pinned: Model | None) -> Figure:
    clock = Clock.of(model.setting)
    hover = f"every %{{customdata:.4~g}} {clock.unit}<br>%{{x:.3s}}bit/s, %{{y:.2%}}<extra></extra>"

    def traces(source: Model) -> list[Trace]:
        interval = source.setting.parameters.k
        curve, rate = curves.outage_in_view(source, interval), source.feedback_rate(interval)
        periods = clock.place(curve["interval"], source.setting)
        kinds = (
            ("Exact", "exact", source.chain.exact_outage(interval)[0], EXACT),
            ("Markov chain", "outage", source.chain.outage(interval)[0], MARKOV),
        )
        lines = [
            line(name, curve["rate"], curve[key], pen, customdata=periods, hovertemplate=hover)
            for name, key, _, pen in kinds
        ]
        return lines + [operating_point(name, rate, here, pen) for name, _, here, pen in kinds]

    drawn, limit = _both(traces, model, pinned), model.setting.binding_outage
    values = np.concatenate([trace["y"] for trace in drawn])
    if not values.any():  # The channel stands still.
        y = share_axis("Feedback outage", range=[-0.02, 1.03])
    elif values[values > 0].min() < 1e-5:
        y = log_axis("Feedback outage", dtick=None)
    else:
        y = log_axis("Feedback outage", tickformat="~p")
    # The upright line still marks K = 1, whose outage of zero has no place on this axis.
    rules = [rule("x", model.feedback_rate(model.setting.parameters.k))]
    if limit != NO_LIMIT:
        rules.append(rule("y", limit, f"limit {100 * limit:g}%"))
    return figure(drawn, rate_axis("Feedback rate"), y, shapes=rules)


def source_rate(model: Model, pinned: Model | None) -> Figure:
    unit = shown_as(model.setting, "fdt")

    def traces(source: Model) -> list[Trace]:
        p, curve = source.setting.parameters, curves.source_rate(source)
        in_own_samples = p.rate_hz / model.setting.parameters.rate_hz
        scale = {"fdt": in_own_samples, "speed_kmh": kmh_per_doppler(p), "doppler_hz": p.rate_hz}
        here = source.chain.change_probability[0] * source.feedback_rate(1)
        return [
            line("Source rate", curve["doppler"] * scale[unit], curve["bits"] * p.rate_hz, EXACT),
            operating_point("Source rate", p.fdt * scale[unit], here, EXACT),
        ]

    x = log_axis(_MOTION_TITLES[unit], uirevision=unit, dtick=None, nticks=6, tickangle=0)
    feedback = rule("y", model.feedback_rate(model.setting.parameters.k), "feedback rate")
    return figure(_both(traces, model, pinned), x, rate_axis("Source rate"), shapes=[feedback])


def compression(model: Model, pinned: Model | None) -> Figure:
    def traces(source: Model) -> list[Trace]:
        p, bits = source.setting.parameters, source.setting.codebook.bits
        pens = {"saved": ("Rate saved", EXACT), "lost": ("Gain lost", MARKOV)}
        drawn = _marked_lines(curves.compression(source), "threshold", p.eps, pens)
        entropy = source.chain.sample.entropy(p.k)
        if np.isnan(entropy.value):
            return drawn
        name = f"Lossless limit: entropy {plain(entropy, 2)} of {bits} bits"
        return [*drawn, line(name, [0, 0.5], [1 - entropy.value / bits] * 2, REFERENCE)]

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


def _lags(source: Model, model: Model, pinned: Model | None, marked: str) -> Integers:
    """Samples of ``source`` over the time that ``model`` sets, and its own ``k`` or ``d``."""

    def own(each: Model) -> int:
        return int(getattr(each.setting.parameters, marked))

    rate = model.setting.sample_rate
    latest = max(own(each) * rate / each.setting.sample_rate for each in (model, pinned or model))
    lags = curves.lags_in_view(model.setting.parameters.fdt, latest)
    return np.union1d(np.round(lags * (source.setting.sample_rate / rate)).astype(int), own(source))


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
