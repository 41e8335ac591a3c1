"""The plots that every link has, whatever its channel and its report."""

import numpy as np

from limfb_core.channel.spectra import CLARKE
from limfb_core.model.link import Model
from limfb_core.parameters.setting import Setting
from limfb_core.studies import curves, directions
from limfb_core.studies.report import Findings

from .clock import Clock
from .marking import lags_for, marked_lines, over_ghosts
from .style import (
    APPROXIMATE,
    BLUE,
    EXACT,
    EXTRA,
    GAIN_PENS,
    GREEN,
    GREY,
    MARKOV,
    ORANGE,
    PURPLE,
    REFERENCE,
    Figure,
    Trace,
    axis,
    figure,
    line,
    rule,
    share_axis,
    unseen_errors,
)


def gain(model: Model, pinned: Model | None, absolute: bool) -> Figure:
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        own = source.setting.parameters
        pens = GAIN_PENS | {"exact_plain": ("Exact, perfect pilots, no prediction", EXTRA)}
        if not source.setting.receiver.ideal:
            pens["exact"] = "Exact, this receiver", EXACT
        columns = curves.gains(source, own.k, lags_for(source, model, pinned, "d"))
        # A predictor's curve is less precise than its one point, which the headline shows.
        columns["exact"][columns["delay"] == own.d] = source.ageing.gain(own.k, own.d)[0]
        scale = source.ageing.levels.scale[0] if absolute else 1
        columns = {name: scale * column for name, column in columns.items()} | {
            "time": clock.place(columns["delay"], source.setting)
        }
        return marked_lines(columns, "time", float(clock.place(own.d, source.setting)), pens)

    drawn = over_ghosts(traces, model, pinned)
    full = max(each.ageing.levels.scale[0] for each in (model, pinned or model)) if absolute else 1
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
        drawn,
        clock.axis("Delay D", rangemode="nonnegative"),
        y,
        shapes=[rule("x", here)],
        meta=clock.following(model.setting, "d"),
    )


def similarity(model: Model, pinned: Model | None) -> Figure:
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        p, delays = source.setting.parameters, lags_for(source, model, pinned, "d")
        columns = {
            "time": clock.place(delays, source.setting),
            **curves.with_errors("sgcs", source.ageing.measures.similarity_curve(p.k, delays)),
        }
        here = float(clock.place(p.d, source.setting))
        return marked_lines(columns, "time", here, {"sgcs": ("SGCS", EXACT)})

    x, y = clock.axis("Delay D", rangemode="nonnegative"), axis("SGCS", range=[0, 1.03])
    return figure(
        over_ghosts(traces, model, pinned),
        x,
        y,
        showlegend=bool(pinned),
        meta=clock.following(model.setting, "d"),
    )


def throughput(model: Model, pinned: Model | None) -> Figure:
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        setting, intervals = source.setting, curves.intervals_in_view(source.setting)
        columns = curves.throughput(source, intervals)
        columns["time"] = clock.place(intervals, setting)
        pens = {
            "net": (
                f"{setting.parameters.users} users" if setting.parameters.users > 1 else "Exact",
                EXACT,
            )
        }
        if setting.airtime_ms:
            pens = {"net": ("After airtime", EXACT), "throughput": ("Before airtime", APPROXIMATE)}
        if setting.parameters.users > 1:
            alone = curves.throughput(source.single_user(), intervals)
            columns |= {"alone": alone["net"], "alone_se": alone["net_se"]}
            pens["alone"] = "One user alone", MARKOV
        return marked_lines(
            columns, "time", float(clock.place(setting.parameters.k, setting)), pens
        )

    x = clock.axis("Interval K", type="log", dtick=1, tickformat="~g")
    # With R(0) in view, a curve that is level but for its noise looks level.
    y = axis("Throughput (b/s/Hz)", autorangeoptions={"include": model.ageing.levels.fresh[0]})
    return figure(
        over_ghosts(traces, model, pinned), x, y, meta=clock.following(model.setting, "k")
    )


def angles(setting: Setting) -> Figure:
    power = directions.power_by_azimuth(setting)
    traces = [line("Power", directions.AZIMUTHS, power, EXACT, fill="tozeroy")]
    if setting.antennas.columns > 1:  # One column cannot steer.
        middles, shares = directions.beam_shares(setting)
        marker = {"color": ORANGE, "opacity": 0.7}
        traces.append(
            {"type": "bar", "name": "Reported beams", "x": middles, "y": shares, "marker": marker}
        )
    x = axis("Azimuth from broadside (°)", range=[-90, 90], dtick=30)
    return figure(traces, x, share_axis(f"Share in {directions.SECTOR}°", rangemode="tozero"))


def correlation(setting: Setting) -> Figure:
    clock, doppler = Clock.of(setting), setting.parameters.fdt
    moved = directions.MOVED
    lags = clock.place(moved / doppler, setting) if doppler else moved
    traces = [
        line("This channel", lags, directions.coherence(setting), EXACT),
        line("Clarke’s", lags, np.abs(CLARKE.correlation(moved)), REFERENCE),
    ]
    x = clock.axis("Lag") if doppler else axis("Distance moved (wavelengths)")
    return figure(traces, x, axis("Correlation |ρ|", range=[0, 1.03]))


def sources(findings: Findings) -> Figure:
    """A waterfall from a random precoder up to an unquantised, fresh one."""
    steps = (
        ("Random precoder", "throughput_random", GREY),
        ("Needs no tracking", "throughput_no_feedback", GREEN),
        ("Kept by tracking", "throughput", BLUE),
        ("Lost to delay", "throughput_no_delay", ORANGE),
        ("Lost to quantisation", "throughput_ideal", PURPLE),
    )
    labels, names, colours = zip(*steps, strict=True)
    levels, errors = np.transpose([(0, 0), *(findings.figures[name] for name in names)])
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
        # As if the levels were independent, which overstates the error of a step.
        **unseen_errors(np.hypot(errors[1:], errors[:-1]), "x"),
    }
    x = axis("Throughput (b/s/Hz)", range=[0, 1.2 * levels.max()])
    y = axis("", type="category", autorange="reversed", showgrid=False, automargin=True)
    return figure([bars], x, y, showlegend=False)
