"""These are the Explore page's plots. Most draw a pinned setting faintly behind the link's p.

Those that take a `Model` or a `Setting` suit any channel and report. Those from `autocorrelation`
on need the paper's Markov chain, which a link has only if its report is one index.
"""

import numpy as np

from limfb_core.analysis import curves, directions
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.link.channel.spectra import CLARKE
from limfb_core.markov.chain import outage_probability
from limfb_core.parameters.setting import Setting, per_doppler
from limfb_core.parameters.table import NO_LIMIT

from ..shared import style
from ..shared.controls import shown_as
from ..shared.numbers import plain
from ..shared.style import (
    EXACT,
    MARKOV,
    Clock,
    Figure,
    Trace,
    axis,
    figure,
    line,
    over_ghosts,
    rule,
)

_MOTION_TITLES = {
    "fdt": style.DOPPLER_TITLE,
    "speed_kmh": "Speed (km/h)",
    "doppler_hz": "Doppler (Hz)",
}


def gain(model: Model, pinned: Model | None, absolute: bool) -> Figure:
    """Plots the gain against delay: in b/s/Hz if ``absolute``, else as a share of the most."""
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        p = source.setting.parameters
        pens = dict(style.GAIN_PENS)
        pens["exact_plain"] = "Exact, perfect pilots, no prediction", style.EXTRA
        if not source.link.receiver.is_plain:
            pens["exact"] = "Exact, this receiver", EXACT
        columns = curves.gains(source, p.k, style.lags_for(source, model, pinned, "d"))
        # With a predictor the curve is rougher than the headline's figure, so that one is marked.
        columns["exact"][columns["delay"] == p.d] = source.ageing.gain(p.k, p.d)[0]
        times = clock.place(columns["delay"], source.setting)
        scale = source.ageing.levels.scale[0] if absolute else 1
        columns = {name: scale * column for name, column in columns.items()} | {"time": times}
        return style.marked_lines(columns, "time", clock.mark(source.setting, "d"), pens)

    drawn = over_ghosts(traces, model, pinned)
    full = max(each.ageing.levels.scale[0] for each in (model, pinned or model)) if absolute else 1
    full = full if full > 0 else 1
    # Noise on correlated antennas can make feedback worse than none.
    lowest = min(np.nan_to_num(trace["y"]).min() for trace in drawn) / full
    span = [full * (min(np.floor(4 * lowest + 0.08) / 4, 0) - 0.02), full * 1.03]
    if absolute:
        y = axis("Gain over [no feedback] (b/s/Hz)", range=span, uirevision="absolute")
    else:
        y = style.share_axis("Share of the delay-free gain", range=span)
    x, here = clock.axis("[Delay D]", rangemode="nonnegative"), clock.mark(model.setting, "d")
    plot = figure(drawn, x, y, shapes=[rule("x", here)], meta=clock.following(model.setting, "d"))
    return style.with_worded_axes(plot, model.setting)


def similarity(model: Model, pinned: Model | None) -> Figure:
    """Plots the squared generalised cosine similarity (SGCS) of the precoder against delay."""
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        p, delays = source.setting.parameters, style.lags_for(source, model, pinned, "d")
        curve = source.ageing.measures.similarity_curve(p.k, delays)
        columns = {"time": clock.place(delays, source.setting), **curves.with_errors("sgcs", curve)}
        here = clock.mark(source.setting, "d")
        return style.marked_lines(columns, "time", here, {"sgcs": ("SGCS", EXACT)})

    x, y = clock.axis("[Delay D]", rangemode="nonnegative"), axis("SGCS", range=[0, 1.03])
    meta = clock.following(model.setting, "d")
    plot = figure(over_ghosts(traces, model, pinned), x, y, showlegend=bool(pinned), meta=meta)
    return style.with_worded_axes(plot, model.setting)


def throughput(model: Model, pinned: Model | None) -> Figure:
    """Plots the throughput against the report period, before and after any airtime."""
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        setting, intervals = source.setting, curves.intervals_in_view(source.setting)
        columns = curves.throughput(source, intervals)
        columns["time"] = clock.place(intervals, setting)
        users = setting.parameters.users
        pens = {"net": (f"{users} users" if users > 1 else "Exact", EXACT)}
        if setting.airtime_ms:
            pens["net"] = "After airtime", EXACT
            pens["throughput"] = "Before airtime", style.APPROXIMATE
        if users > 1:
            alone = curves.throughput(source.single_user(), intervals)
            columns |= {"alone": alone["net"], "alone_se": alone["net_se"]}
            pens["alone"] = "One user alone", MARKOV
        return style.marked_lines(columns, "time", clock.mark(setting, "k"), pens)

    x = clock.axis("[Interval K]", type="log", dtick=1, tickformat="~g")
    # The axis includes the zero-delay rate R(0), or it would magnify a level curve's noise.
    y = axis("Throughput (b/s/Hz)", autorangeoptions={"include": model.ageing.levels.zero_delay[0]})
    meta = clock.following(model.setting, "k")
    plot = figure(over_ghosts(traces, model, pinned), x, y, meta=meta)
    return style.with_worded_axes(plot, model.setting)


def angles(setting: Setting) -> Figure:
    power = directions.power_by_azimuth(setting.link.channel)
    traces = [line("Power", directions.AZIMUTHS, power, EXACT, fill="tozeroy")]
    if setting.link.channel.antennas.columns > 1:  # A single column cannot steer in azimuth.
        middles, shares = directions.beam_shares(setting)
        bars = {"type": "bar", "name": "Reported beams", "x": middles, "y": shares}
        traces.append(bars | {"marker": {"color": style.ORANGE, "opacity": 0.7}})
    x = axis("Azimuth from broadside (°)", range=[-90, 90], dtick=30)
    return figure(traces, x, style.share_axis(f"Share in {directions.SECTOR}°", rangemode="tozero"))


def correlation(setting: Setting) -> Figure:
    clock, doppler = Clock.of(setting), setting.parameters.fdt
    moved = directions.MOVED
    lags = clock.place(moved / doppler, setting) if doppler else moved
    traces = [
        line("This channel", lags, directions.coherence(setting.link.channel), EXACT),
        line("Clarke’s", lags, np.abs(CLARKE.correlation(moved)), style.REFERENCE),
    ]
    x = clock.axis("Lag") if doppler else axis("Distance moved (wavelengths)")
    return figure(traces, x, axis("Correlation |ρ|", range=[0, 1.03]))


def sources(result: Result) -> Figure:
    """Plots a waterfall of throughput, from a random precoder up to an ideal one with no delay."""
    steps = (
        ("Random precoder", "throughput_random", style.GREY),
        ("Needs no tracking", "throughput_no_feedback", style.GREEN),
        ("Kept by tracking", "throughput", style.BLUE),
        ("Lost to delay", "throughput_no_delay", style.ORANGE),
        ("Lost to quantisation", "throughput_ideal", style.PURPLE),
    )
    labels, names, colours = zip(*steps, strict=True)
    levels, errors = np.transpose([(0, 0), *(result.figures[name] for name in names)])
    bars = {
        "type": "bar",
        "name": "Throughput",
        "orientation": "h",
        "y": labels,
        "x": np.diff(levels),
        "base": levels[:-1],
        "marker": {"color": colours},
        "texttemplate": [f"{step:.2f}".replace("-0.00", "0.00") for step in np.diff(levels)],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        # The levels are taken as independent, which overstates the error of a step.
        **style.unseen_errors(np.hypot(errors[1:], errors[:-1]), "x"),
    }
    x = axis("Throughput (b/s/Hz)", range=[0, 1.2 * levels.max()])
    y = axis("", type="category", autorange="reversed", showgrid=False, automargin=True)
    return figure([bars], x, y, showlegend=False)


def autocorrelation(model: Model, pinned: Model | None) -> Figure:
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        curve = curves.autocorrelation(
            source.whole_chain, style.lags_for(source, model, pinned, "k", with_own=False)
        )
        lags, interval = clock.place(curve["lag"], source.setting), clock.mark(source.setting, "k")
        here = curves.autocorrelation(source.whole_chain, source.setting.parameters.k)
        pens = {"true": ("Exact", EXACT), "chain": ("Markov chain", MARKOV)}.items()
        return [line(name, lags, curve[key], pen) for key, (name, pen) in pens] + [
            style.operating_point(name, interval, float(here[key]), pen)
            for key, (name, pen) in pens
        ]

    x = clock.axis("Lag", rangemode="nonnegative")
    y = axis("Beam autocorrelation", range=[0, 1.03])
    here, meta = rule("x", clock.mark(model.setting, "k"), "K"), clock.following(model.setting, "k")
    return figure(over_ghosts(traces, model, pinned), x, y, shapes=[here], meta=meta)


def outage(model: Model, pinned: Model | None) -> Figure:
    clock = Clock.of(model.setting)
    hover = f"every %{{customdata:.4~g}} {clock.unit}<br>%{{x:.3s}}bit/s, %{{y:.2%}}<extra></extra>"

    def traces(source: Model) -> list[Trace]:
        interval = source.setting.parameters.k
        curve = curves.outage_in_view(source, interval)
        rate = source.setting.feedback_rate(interval)
        periods = clock.place(curve["interval"], source.setting)
        kinds = (
            ("Exact", "exact", source.whole_chain.exact_outage(interval)[0], EXACT),
            (
                "Markov chain",
                "outage",
                outage_probability(source.whole_chain.markov, interval),
                MARKOV,
            ),
        )
        lines = [
            line(name, curve["rate"], curve[key], pen, customdata=periods, hovertemplate=hover)
            | style.unseen_errors(curve.get(f"{key}_se"))
            for name, key, _, pen in kinds
        ]
        return lines + [
            style.operating_point(name, rate, here, pen) for name, _, here, pen in kinds
        ]

    drawn, limit = over_ghosts(traces, model, pinned), model.setting.binding_outage
    values = np.concatenate([trace["y"] for trace in drawn])
    if not (values > 0).any():  # The channel stands still.
        y = style.share_axis("Feedback outage", range=[-0.02, 1.03])
    elif values[values > 0].min() < 1e-5:
        y = style.log_axis("Feedback outage", dtick=None)
    else:
        y = style.log_axis("Feedback outage", tickformat="~p")
    # The upright line still marks K = 1, whose outage of zero has no place on this axis.
    rules = [rule("x", model.setting.feedback_rate(model.setting.parameters.k))]
    if limit != NO_LIMIT:
        rules.append(rule("y", limit, f"limit {100 * limit:g}%"))
    meta = style.following(model.setting, "k", model.setting.feedback_rate(1), power=-1)
    rates = np.concatenate([trace["x"] for trace in drawn])
    x = style.rate_axis("Feedback rate") | style.log_ticks(rates.min(), rates.max(), most=5)
    return figure(drawn, x, y, shapes=rules, meta=meta)


def source_rate(model: Model, pinned: Model | None) -> Figure:
    unit = shown_as(model.setting, "fdt")

    def scale(source: Model) -> float:
        p = source.setting.parameters
        in_own_samples = p.rate_hz / model.setting.parameters.rate_hz
        return in_own_samples if unit == "fdt" else per_doppler(p)[unit]

    def traces(source: Model) -> list[Trace]:
        p, curve = source.setting.parameters, curves.source_rate(source.whole_chain)
        here = source.whole_chain.change_probability[0] * source.setting.feedback_rate(1)
        return [
            line("Source rate", curve["doppler"] * scale(source), curve["bits"] * p.rate_hz, EXACT),
            style.operating_point("Source rate", p.fdt * scale(source), here, EXACT),
        ]

    x = style.log_axis(_MOTION_TITLES[unit], uirevision=unit, dtick=None, nticks=6, tickangle=0)
    feedback = rule("y", model.setting.feedback_rate(model.setting.parameters.k), "feedback rate")
    y, meta = style.rate_axis("Source rate"), style.following(model.setting, "fdt", scale(model))
    return figure(over_ghosts(traces, model, pinned), x, y, shapes=[feedback], meta=meta)


def compression(model: Model, pinned: Model | None) -> Figure:
    def traces(source: Model) -> list[Trace]:
        p, bits = source.setting.parameters, source.link.index.bits
        pens = {"saved": ("Rate saved", EXACT), "lost": ("Gain lost", MARKOV)}
        pens["blocks"] = "Of that, to the blocks of lost reports", style.EXTRA
        columns = curves.compression(source)
        drawn = style.marked_lines(columns, "threshold", p.eps, pens)
        entropy = source.whole_chain.succession.entropy
        if np.isnan(entropy.value):
            return drawn
        name = f"Lossless limit: entropy {plain(entropy, 2)} of {bits} bits"
        return [*drawn, line(name, [0, 0.5], [1 - entropy.value / bits] * 2, style.REFERENCE)]

    x = axis("Truncation threshold ε", range=[0, 0.5])
    y = style.share_axis("Share", rangemode="tozero")
    meta = style.following(model.setting, "eps", 1)
    return figure(over_ghosts(traces, model, pinned), x, y, meta=meta)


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
        "colorbar": style.colour_bar("log₁₀ P", 10),
        "hovertemplate": "%{y} → %{x}: 10<sup>%{z}</sup><extra></extra>",
    }
    states_axis = {"type": "category", "nticks": 8, "showgrid": False, "tickangle": 0}
    x = axis(f"Beam {steps} later", **states_axis)
    y = axis("Beam now", autorange="reversed", **states_axis)
    return figure([heatmap], x, y, showlegend=False)
