"""Every plot is built from these pens, traces and axes, and marks its operating point alike.

The colours suit both themes. The stylesheet recolours text and grids for the dark one, so a saved
or printed plot is always dark on white. A pinned setting's curves are drawn faintly, as ghosts.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.analysis import curves
from limfb_core.analysis.model import Model
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.parameters.setting import Setting, per_doppler
from limfb_core.parameters.table import SYNONYMS

from .wording import worded

Figure = dict[str, Any]
Trace = dict[str, Any]

BLUE, ORANGE, GREEN, PURPLE, GREY = "#2b7de0", "#dd6b20", "#14997d", "#a45fd6", "#858d99"
MARK = " (operating point)"
"""The end of the name of a trace that marks the link on its curve."""
_GRID, _TEXT = "#e6e9ee", "#4a5361"


class Pen(NamedTuple):
    colour: str
    dash: str = "solid"
    symbol: str = "circle"
    width: float = 2


EXACT = Pen(BLUE, "solid", "circle", 3)
MARKOV = Pen(ORANGE, "dash", "square")
APPROXIMATE = Pen(GREEN, "dot", "diamond")
EXTRA = Pen(PURPLE, "dashdot", "triangle-up")
REFERENCE = Pen(GREY, "longdash", "x", 1.2)
SERIES = (Pen(BLUE), MARKOV, APPROXIMATE, EXTRA)
LINES = (
    *SERIES,
    Pen("#d6336c", "longdash", "triangle-down"),
    Pen("#a68a00", "solid", "star"),
    Pen("#0aa5c2", "dash", "hexagon"),
    Pen("#7a6552", "dot", "cross"),
)
"""These pens draw the up to eight lines of a sweep, of which none should stand out."""
GAIN_PENS = {
    "exact": ("Exact", EXACT),
    "markov": ("Markov chain", MARKOV),
    "approx": ("Paper’s formula", APPROXIMATE),
}
DOPPLER_TITLE = "Doppler f<sub>D</sub>T"


def as_text(words: str) -> str:
    """Escapes a user's text, in which Plotly would otherwise read tags, entities and %{…}."""
    return re.sub("[&<>%$]", lambda found: f"&#{ord(found[0])};", words)


def unseen_errors(errors: ArrayLike | None, along: str = "y") -> dict[str, Any]:
    """Attaches standard errors to a trace without drawing them, so that its CSV has them."""
    return {} if errors is None else {f"error_{along}": {"array": errors, "visible": False}}


def line(name: str, x: ArrayLike, y: ArrayLike | list[str | None], pen: Pen, **extra: Any) -> Trace:
    stroke = {"color": pen.colour, "dash": pen.dash, "width": pen.width}
    return _scatter(name, x, y, mode="lines", line=stroke) | extra


def points(name: str, x: ArrayLike, y: ArrayLike, pen: Pen, size: int = 11, **extra: Any) -> Trace:
    marker = {"color": pen.colour, "symbol": pen.symbol, "size": size}
    return _scatter(name, x, y, mode="markers", marker=marker) | extra


def _scatter(name: str, x: object, y: object, **look: Any) -> Trace:
    curve = name.removesuffix(MARK)  # The legend hides an operating point with its curve.
    return {"type": "scatter", "name": name, "legendgroup": curve, "x": x, "y": y, **look}


def colour_bar(title: str, thickness: int) -> dict[str, Any]:
    return {"title": {"text": title, "side": "right"}, "thickness": thickness, "outlinewidth": 0}


def operating_point(name: str, x: float, y: float, pen: Pen) -> Trace:
    return points(name + MARK, [x], [y], pen, showlegend=False, cliponaxis=False)


def rule(axis_name: str, at: float, label: str = "") -> dict[str, Any]:
    """Draws a thin line across the plot, where the axis "x" or "y" has the value ``at``."""
    across = "y" if axis_name == "x" else "x"
    ends = {f"{axis_name}0": at, f"{axis_name}1": at, f"{across}0": 0, f"{across}1": 1}
    anchors = ("left", "top") if axis_name == "x" else ("right", "bottom")
    text = {"text": label, "textposition": "end", "textangle": 0}
    text |= {"xanchor": anchors[0], "yanchor": anchors[1], "font": {"size": 11, "color": _TEXT}}
    stroke = {"color": GREY, "width": 1, "dash": "dot"}
    return {"type": "line", f"{across}ref": "paper", "line": stroke, "label": text, **ends}


def axis(title: str, **extra: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6},
        "gridcolor": _GRID,
        "zeroline": False,
        "exponentformat": "power",
        "minexponent": 5,
        "ticklabelstandoff": 4,
        "hoverformat": ".4~g",
        **extra,
    }


def log_axis(title: str, **extra: Any) -> dict[str, Any]:
    return axis(title, **{"type": "log", "dtick": 1, **extra})


def log_ticks(low: float, high: float, most: int = 12) -> dict[str, Any]:
    """Makes an axis logarithmic, with the finest round ticks that number at most ``most``."""
    decades = 10 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    choices = (range(1, 10), (1, 2, 5), (1, 3))
    fitting = (steps for steps in choices if len(steps) * np.log10(high / low) <= most)
    return {"type": "log", "tickvals": np.outer(decades, next(fitting, [1])).ravel()}


def rate_axis(title: str) -> dict[str, Any]:
    return log_axis(f"{title} (bit/s)", dtick=None, nticks=7, tickformat="~s", hoverformat=".3~s")


def share_axis(title: str, **extra: Any) -> dict[str, Any]:
    return axis(title, tickformat=".0%", hoverformat=".1%", **extra)


def figure(traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], **extra: Any) -> Figure:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 58, "r": 14, "t": 28, "b": 44},
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": _TEXT},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": True,
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hoverlabel": {"namelength": -1},
        "uirevision": "kept",  # The user's zoom outlives a redraw.
        **extra,
    }
    return {"data": list(traces), "layout": layout}


def with_worded_axes(drawn: Figure, setting: Setting) -> Figure:
    """Words the terms in the axes' titles. The plot's CSV keeps one set of names for all links."""
    layout = drawn["layout"]
    columns = layout.setdefault("meta", {})["columns"] = {}
    for name in ("xaxis", "yaxis"):
        title = layout[name]["title"]
        columns[name], title["text"] = worded(title["text"], None), worded(title["text"], setting)
    return drawn


class Clock(NamedTuple):
    """A clock is a time axis that settings with different sample rates can share.

    Its ``unit`` is ms or samples, and one second holds ``rate`` of them.
    """

    unit: str
    rate: float

    @classmethod
    def of(cls, setting: Setting) -> "Clock":
        return cls("ms", 1e3) if setting.in_milliseconds else cls("samples", setting.sample_rate)

    def place(self, samples: ArrayLike, of: Setting) -> Floats:
        """Converts times from the samples of the setting ``of`` to this axis's unit."""
        return np.asarray(np.multiply(samples, self.rate) / of.sample_rate)

    def mark(self, setting: Setting, control: str) -> float:
        """Returns where the setting's own period ``k`` or delay ``d`` lies on this axis."""
        return float(self.place(getattr(setting.parameters, control), setting))

    def following(self, setting: Setting, control: str) -> dict[str, Any]:
        return following(setting, control, float(self.place(1, setting)))

    def axis(self, title: str, **extra: Any) -> dict[str, Any]:
        # The user's zoom is reset when the unit changes.
        return axis(f"{title} ({self.unit})", uirevision=self.unit, **extra)


def lags_for(
    source: Model, model: Model, pinned: Model | None, marked: str, *, with_own: bool = True
) -> Integers:
    """Chooses the lags, in its own samples, at which to draw the curve of ``source``.

    They span the time that suits ``model`` and reach the operating point of ``pinned`` too. With
    ``with_own`` they include the source's own value of ``marked``, which is "k" or "d".
    """

    def marked_in(each: Model) -> int:
        return int(getattr(each.setting.parameters, marked))

    rate = model.setting.sample_rate
    latest = max(
        marked_in(each) * rate / each.setting.sample_rate for each in (model, pinned or model)
    )
    p = model.setting.parameters
    if not model.link.channel.has_speed:
        lags = curves.recorded_lags(model, latest)
    else:
        lags = curves.lags_in_view(p.fdt, latest, model.setting.channel_kind.memory)
    samples = np.round(lags * (source.setting.sample_rate / rate)).astype(int)
    return np.union1d(samples, marked_in(source) if with_own else 0)


def marked_lines(
    columns: curves.Columns, along: str, at: float, pens: dict[str, tuple[str, Pen]]
) -> list[Trace]:
    """Draws each column in ``pens`` against the column ``along``, with a marker at x = ``at``."""
    x = columns[along]
    here, lines, marks = int(np.searchsorted(x, at)), [], []
    for key, (name, pen) in pens.items():
        if (y := columns.get(key)) is not None:
            errors = columns.get(f"{key}_se")
            lines.append(line(name, x, y, pen, **unseen_errors(errors)))
            error_here = unseen_errors(None if errors is None else [errors[here]])
            marks.append(operating_point(name, at, y[here], pen) | error_here)
    return lines + marks[::-1]  # The first curve is the main one, so its marker goes on top.


def over_ghosts(
    traces: Callable[[Model], list[Trace]], model: Model, pinned: Model | None
) -> list[Trace]:
    """Returns the model's traces, and the pinned setting's faintly under one legend entry."""
    drawn = traces(model)
    ghost = {"opacity": 0.35, "legendgroup": "pinned", "legendrank": 2000}
    for index, trace in enumerate(traces(pinned) if pinned else ()):
        drawn.append(trace | ghost | {"name": f"Pinned: {trace['name']}", "showlegend": index == 0})
    return drawn


def following(setting: Setting, control: str, per_unit: float, power: int = 1) -> dict[str, Any]:
    """Makes the layout's ``meta`` that says how a plot's operating point follows a slider.

    The point's x is ``per_unit`` × the value of ``control`` to the ``power``. With this,
    assets/sliding.js moves the point before the server answers, whichever unit the slider is in.
    """
    p, in_ms = setting.parameters, 1 / setting.milliseconds(1)
    in_model_units = {"interval_ms": in_ms, "delay_ms": in_ms}
    in_model_units |= {name: 1 / scale for name, scale in per_doppler(p).items()}
    names = SYNONYMS.get(control, (control,))
    factors = {name: per_unit * in_model_units.get(name, 1) ** power for name in names}
    return {"follows": {"factors": factors, "power": power}}
