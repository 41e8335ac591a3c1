"""The look that all plots share.

These colours suit both themes. The stylesheet recolours text and grids for the dark one, so a
saved or printed plot is always dark on white.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Figure = dict[str, Any]
Trace = dict[str, Any]

BLUE, ORANGE, GREEN, PURPLE, GREY = "#2b7de0", "#dd6b20", "#14997d", "#a45fd6", "#858d99"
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
"""For up to eight lines that are equals."""
GAIN_PENS = {
    "exact": ("Exact", EXACT),
    "markov": ("Markov chain", MARKOV),
    "approx": ("Paper’s formula", APPROXIMATE),
}
DOPPLER_TITLE = "Doppler f<sub>D</sub>T"


def as_text(words: str) -> str:
    """A user's words. Plotly would read tags, entities and %{…} in them."""
    return re.sub("[&<>%$]", lambda found: f"&#{ord(found[0])};", words)


def unseen_errors(errors: ArrayLike | None, along: str = "y") -> dict[str, Any]:
    """Standard errors that a trace carries for its CSV."""
    return {} if errors is None else {f"error_{along}": {"array": errors, "visible": False}}


def line(name: str, x: ArrayLike, y: ArrayLike | list[str | None], pen: Pen, **extra: Any) -> Trace:
    stroke = {"color": pen.colour, "dash": pen.dash, "width": pen.width}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "line": stroke,
        **extra,
    }


def points(name: str, x: ArrayLike, y: ArrayLike, pen: Pen, size: int = 11, **extra: Any) -> Trace:
    marker = {"color": pen.colour, "symbol": pen.symbol, "size": size}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "marker": marker,
        **extra,
    }


def operating_point(name: str, x: float, y: float, pen: Pen) -> Trace:
    return points(f"{name} (operating point)", [x], [y], pen, showlegend=False, cliponaxis=False)


def ghosts(traces: Sequence[Trace]) -> list[Trace]:
    """The same traces for the pinned setting: faint, with one entry in the legend."""
    faded = [
        trace | {"name": f"Pinned: {trace['name']}", "opacity": 0.35, "legendgroup": "pinned"}
        for trace in traces
    ]
    return [
        trace | {"showlegend": index == 0, "legendrank": 2000} for index, trace in enumerate(faded)
    ]


def rule(axis_name: str, at: float, label: str = "") -> dict[str, Any]:
    """A thin line across the plot, where the axis "x" or "y" has a value."""
    across = "y" if axis_name == "x" else "x"
    ends = {f"{axis_name}0": at, f"{axis_name}1": at, f"{across}0": 0, f"{across}1": 1}
    corner = {"x": ("left", "top"), "y": ("right", "bottom")}[axis_name]
    text = {
        "text": label,
        "textposition": "end",
        "textangle": 0,
        "xanchor": corner[0],
        "yanchor": corner[1],
        "font": {"size": 11, "color": _TEXT},
    }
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
    """A logarithmic axis with the finest round ticks of which there are at ``most`` so many."""
    decades = 10 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    choices = (range(1, 10), (1, 2, 5), (1, 3))
    fitting = (steps for steps in choices if len(steps) * np.log10(high / low) <= most)
    return {"type": "log", "tickvals": np.outer(decades, next(fitting, [1])).ravel()}


def rate_axis(title: str) -> dict[str, Any]:
    return log_axis(f"{title} (bit/s)", dtick=None, nticks=7, tickformat="~s", hoverformat=".3s")


def share_axis(title: str, **extra: Any) -> dict[str, Any]:
    return axis(title, tickformat=".0%", hoverformat=".1%", **extra)


def figure(traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], **extra: Any) -> Figure:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 58, "r": 14, "t": 28, "b": 44},
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": _TEXT},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "showlegend": True,
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hoverlabel": {"namelength": -1},
        "uirevision": "kept",  # The user's zoom outlives a redraw.
        **extra,
    }
    return {"data": list(traces), "layout": layout}
