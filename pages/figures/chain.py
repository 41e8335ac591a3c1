"""The plots of a link whose report is one index, and so has the paper's chain."""

import numpy as np

from limfb_core.model.chain import ChainModel
from limfb_core.model.link import Model
from limfb_core.parameters.ranges import NO_LIMIT
from limfb_core.parameters.timing import per_doppler
from limfb_core.studies import curves
from limfb_core.theory.outage import outage_probability

from ..parts.numbers import plain
from ..parts.quantities import shown_as
from .clock import Clock
from .marking import following, lags_for, marked_lines, over_ghosts
from .style import (
    DOPPLER_TITLE,
    EXACT,
    MARKOV,
    REFERENCE,
    Figure,
    Trace,
    axis,
    figure,
    line,
    log_axis,
    operating_point,
    rate_axis,
    rule,
    share_axis,
    unseen_errors,
)

_MOTION_TITLES = {
    "fdt": DOPPLER_TITLE,
    "speed_kmh": "Speed (km/h)",
    "doppler_hz": "Doppler (Hz)",
}


def autocorrelation(model: ChainModel, pinned: ChainModel | None) -> Figure:
    clock = Clock.of(model.setting)

    def interval(source: ChainModel) -> float:
        return float(clock.place(source.setting.parameters.k, source.setting))

    def traces(source: ChainModel) -> list[Trace]:
        curve = curves.autocorrelation(source, lags_for(source, model, pinned, "k", with_own=False))
        lags, here = (
            clock.place(curve["lag"], source.setting),
            curves.autocorrelation(source, source.setting.parameters.k),
        )
        pens = {"true": ("Exact", EXACT), "chain": ("Markov chain", MARKOV)}.items()
        return [line(name, lags, curve[key], pen) for key, (name, pen) in pens] + [
            operating_point(name, interval(source), float(here[key]), pen)
            for key, (name, pen) in pens
        ]

    x = clock.axis("Lag", rangemode="nonnegative")
    y = axis("Beam autocorrelation", range=[0, 1.03])
    return figure(
        over_ghosts(traces, model, pinned),
        x,
        y,
        shapes=[rule("x", interval(model), "K")],
        meta=clock.following(model.setting, "k"),
    )


def outage(model: ChainModel, pinned: ChainModel | None) -> Figure:
    clock = Clock.of(model.setting)
    hover = f"every %{{customdata:.4~g}} {clock.unit}<br>%{{x:.3s}}bit/s, %{{y:.2%}}<extra></extra>"

    def traces(source: ChainModel) -> list[Trace]:
        interval = source.setting.parameters.k
        curve, rate = (
            curves.outage_in_view(source, interval),
            source.setting.feedback_rate(interval),
        )
        periods = clock.place(curve["interval"], source.setting)
        kinds = (
            ("Exact", "exact", source.exact_outage(interval)[0], EXACT),
            ("Markov chain", "outage", outage_probability(source.markov, interval), MARKOV),
        )
        lines = [
            line(name, curve["rate"], curve[key], pen, customdata=periods, hovertemplate=hover)
            | unseen_errors(curve.get(f"{key}_se"))
            for name, key, _, pen in kinds
        ]
        return lines + [operating_point(name, rate, here, pen) for name, _, here, pen in kinds]

    drawn, limit = over_ghosts(traces, model, pinned), model.setting.binding_outage
    values = np.concatenate([trace["y"] for trace in drawn])
    if not (values > 0).any():  # The channel stands still.
        y = share_axis("Feedback outage", range=[-0.02, 1.03])
    elif values[values > 0].min() < 1e-5:
        y = log_axis("Feedback outage", dtick=None)
    else:
        y = log_axis("Feedback outage", tickformat="~p")
    # The upright line still marks K = 1, whose outage of zero has no place on this axis.
    rules = [rule("x", model.setting.feedback_rate(model.setting.parameters.k))]
    if limit != NO_LIMIT:
        rules.append(rule("y", limit, f"limit {100 * limit:g}%"))
    meta = following(model.setting, "k", model.setting.feedback_rate(1), power=-1)
    return figure(drawn, rate_axis("Feedback rate"), y, shapes=rules, meta=meta)


def source_rate(model: ChainModel, pinned: ChainModel | None) -> Figure:
    unit = shown_as(model.setting, "fdt")

    def scale(source: ChainModel) -> float:
        p = source.setting.parameters
        in_own_samples = p.rate_hz / model.setting.parameters.rate_hz
        return in_own_samples if unit == "fdt" else per_doppler(p)[unit]

    def traces(source: ChainModel) -> list[Trace]:
        p, curve = source.setting.parameters, curves.source_rate(source)
        here = source.change_probability[0] * source.setting.feedback_rate(1)
        return [
            line("Source rate", curve["doppler"] * scale(source), curve["bits"] * p.rate_hz, EXACT),
            operating_point("Source rate", p.fdt * scale(source), here, EXACT),
        ]

    x = log_axis(_MOTION_TITLES[unit], uirevision=unit, dtick=None, nticks=6, tickangle=0)
    feedback = rule("y", model.setting.feedback_rate(model.setting.parameters.k), "feedback rate")
    return figure(
        over_ghosts(traces, model, pinned),
        x,
        rate_axis("Source rate"),
        shapes=[feedback],
        meta=following(model.setting, "fdt", scale(model)),
    )


def compression(model: Model, pinned: Model | None) -> Figure:
    def traces(source: Model) -> list[Trace]:
        p, bits = source.setting.parameters, source.setting.index.bits
        pens = {"saved": ("Rate saved", EXACT), "lost": ("Gain lost", MARKOV)}
        drawn = marked_lines(
            curves.compression(source.whole_chain, source.ageing.levels.scale),
            "threshold",
            p.eps,
            pens,
        )
        entropy = source.whole_chain.sample.entropy(p.k)
        if np.isnan(entropy.value):
            return drawn
        name = f"Lossless limit: entropy {plain(entropy, 2)} of {bits} bits"
        return [*drawn, line(name, [0, 0.5], [1 - entropy.value / bits] * 2, REFERENCE)]

    x = axis("Truncation threshold ε", range=[0, 0.5])
    return figure(
        over_ghosts(traces, model, pinned),
        x,
        share_axis("Share", rangemode="tozero"),
        meta=following(model.setting, "eps", 1),
    )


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
