"""The plots of a link with an MCS: where its Mbit/s go, and how the period changes them."""

import numpy as np

from limfb_core.analysis import curves, delivery
from limfb_core.analysis.model import Model
from limfb_core.numerics.uncertainty import summarise

from . import style
from .delivery import loss_names
from .numbers import bare_megabits
from .style import EXACT, MARKOV, Clock, Figure, Trace, axis, figure, over_ghosts, rule

_COLOURS = (
    style.GREY,
    style.GREY,
    style.PURPLE,
    style.ORANGE,
    style.ORANGE,
    style.GREEN,
    style.BLUE,
)


def losses(model: Model) -> Figure:
    """Plots a waterfall from the peak, through each loss in turn, down to what is delivered."""
    levels = np.array(list(delivery.levels(model).values()))
    steps = [summarise(each) for each in (levels[0], *np.diff(levels, axis=0), levels[-1])]
    # The losses are all rounded alike, or they would not add up to what is delivered.
    finest = max(levels[0, 0] / 1000, steps[-1].error)
    shown = [step._replace(error=finest) for step in steps[1:-1]]
    bars = {
        "type": "bar",
        "name": "Mbit/s",
        "orientation": "h",
        "y": ["Peak", *loss_names(model.setting), "Delivered"],
        "x": [step.value for step in steps],
        "base": [0, *levels[:-1, 0].tolist(), 0],
        "marker": {"color": _COLOURS, "opacity": [1, 0.55, 1, 1, 0.65, 1, 1]},
        "hovertemplate": "%{y}<extra></extra>",
        **style.unseen_errors([step.error for step in steps], "x"),
    }
    changes = (bare_megabits(step, sign="+") for step in shown)
    texts = [bare_megabits(steps[0].value), *changes, bare_megabits(steps[-1])]
    ends = np.r_[levels[0, 0], np.maximum(levels[:-1, 0], levels[1:, 0]), levels[-1, 0]].tolist()
    labels = [
        {"x": end, "y": row, "text": text, "xanchor": "left", "xshift": 4, "showarrow": False}
        for row, (end, text) in enumerate(zip(ends, texts, strict=True))
    ]
    x = axis("Mbit/s", range=[0, 1.02 * levels[0, 0]], nticks=5)
    y = axis("", type="category", autorange="reversed", showgrid=False, automargin=True)
    plot = figure([bars], x, y, showlegend=False, annotations=labels)
    plot["layout"]["margin"]["r"] = 48  # The labels need these pixels, however narrow the plot is.
    return plot


def by_period(model: Model, pinned: Model | None, needed_mbps: float | None = None) -> Figure:
    """Plots the Mbit/s delivered against the report period, with a dot on each that is allowed."""
    clock = Clock.of(model.setting)

    def traces(source: Model) -> list[Trace]:
        setting, users = source.setting, source.link.users
        intervals = curves.intervals_in_view(setting)
        if periods := list(setting.periods.values()):
            ends = min(*periods, setting.parameters.k), max(*periods, setting.parameters.k)
            spread = np.geomspace(*ends, 40).round().astype(int)
            intervals = np.union1d(spread, [*periods, setting.parameters.k])
        columns = curves.delivered(source, intervals, "link")
        pens = {"link": (f"{users} users" if users > 1 else "Delivered", EXACT)}
        if users > 1:
            columns |= curves.delivered(source.single_user(), intervals, "alone")
            pens["alone"] = "One user alone", MARKOV
        columns["time"] = clock.place(intervals, setting)
        drawn = style.marked_lines(columns, "time", clock.mark(setting, "k"), pens)
        if periods:
            times, mbps = (columns[name][np.isin(intervals, periods)] for name in ("time", "link"))
            drawn.append(style.points("Allowed periods", times, mbps, EXACT, 6))
        return drawn

    drawn = over_ghosts(traces, model, pinned)
    ticks = style.log_ticks(drawn[0]["x"][0], max(drawn[0]["x"][-1], 2 * drawn[0]["x"][0]), most=8)
    x = clock.axis("[Interval K]", tickformat="~g", **ticks)
    y = axis("Delivered (Mbit/s)", rangemode="tozero")
    shapes = [rule("y", needed_mbps, "needed")] if needed_mbps else []
    plot = figure(drawn, x, y, shapes=shapes, meta=clock.following(model.setting, "k"))
    return style.with_worded_axes(plot, model.setting)
