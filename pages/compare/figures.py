"""The Compare page's plot shows a sweep as curves, as a map, or as a map of which line wins."""

from typing import Any

import numpy as np

from limfb_core.analysis.sweeps.cases import phrase
from limfb_core.analysis.sweeps.finders import SWEPT
from limfb_core.analysis.sweeps.grid import NO_WINNER, Grid
from limfb_core.analysis.sweeps.request import Axis
from limfb_core.numerics.arrays import Flags, Floats, Integers
from limfb_core.parameters.results import Quantity
from limfb_core.parameters.values import number_text

from ..shared import style
from ..shared.style import Figure, Pen, Trace, as_text, axis, figure, line, log_ticks, points, rule
from ..shared.sweep import parameter_title

_MOST_MARKED = 16
_WIDE = 25  # An axis whose ends differ by this factor is logarithmic.
_MISSES = "Misses a requirement"
_TIE = "#c3c9d2"


def sweep(grid: Grid) -> Figure:
    """Plots a sweep: curves with their standard errors over one parameter, or a map over two.

    A point's ``customdata`` is its link. To keep the figure small, the start that a line's links
    share is stored once in the layout's ``meta``, and each link begins with its line's number
    instead.
    """
    draw = _map if grid.request.axes[1:] else _curves
    drawn = draw(grid)
    drawn["layout"] |= {
        "meta": [f"./?{query}" for query in grid.line_queries()],
        "uirevision": repr((grid.request.names[0], grid.request.axes, grid.request.against)),
    }
    return drawn


def _curves(grid: Grid) -> Figure:
    request, (swept,) = grid.request, grid.request.axes
    result, (order, x) = SWEPT[request.names[0]].quantity, _places(swept)
    y, bands, lines = _result_axis(result, grid), [], []
    across, is_numeric = _axis(swept), swept.is_numeric or bool(request.against)
    if request.against:
        across = _result_axis(SWEPT[request.against].quantity, grid, request.against)
    hover = f"%{{x}}: %{{y:{y['hoverformat']}}}<br>Click to explore"
    for row, (candidate, pen) in enumerate(zip(request.lines, style.LINES, strict=False)):
        values, errors = grid.values[0, row, order], np.nan_to_num(grid.errors[0, row, order])
        if request.against:
            x = grid.values[request.names.index(request.against), row, order].tolist()
        is_marked = len(x) <= _MOST_MARKED or grid.misses.any() or np.isnan(values).any()
        joined = "lines+markers" if is_marked else "lines"
        marks: dict[str, Any] = {"symbol": pen.symbol, "size": 9, "color": pen.colour}
        if (missed := grid.misses[row, order]).any():
            marks["symbol"] = np.where(missed, f"{pen.symbol}-open", pen.symbol).tolist()
        lines.append(
            line(
                as_text(candidate.label), x, values, pen._replace(width=2.5),
                mode=joined if is_numeric else "markers",
                marker=marks,
                legendgroup=str(row),
                error_y={"array": errors, "visible": not is_numeric, "color": pen.colour},
                customdata=[f"{row}|{query}" for query in grid.point_queries()[row, order]],
                hovertemplate=hover,
            )
        )  # fmt: skip
        if is_numeric and errors.any():
            bands.append(_band(np.array(x), values, errors, pen) | {"legendgroup": str(row)})
    target = [] if request.target is None else [rule("y", request.target, "target")]
    if grid.misses.any():
        lines.append(_legend_entry(_MISSES, Pen(style.GREY, symbol="circle-open")))
    return figure([*bands, *lines], across, y, shapes=target, showlegend=bool(lines[1:]))


def _band(x: Floats, values: Floats, errors: Floats, pen: Pen) -> Trace:
    """Shades one standard error to each side of a curve, and leaves its gaps open."""
    known = np.flatnonzero(np.isfinite(values))
    stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    across, up = (
        np.concatenate([np.r_[low[stretch], high[stretch][::-1], np.nan] for stretch in stretches])
        for low, high in ((x, x), (values - errors, values + errors))
    )
    quiet = {"hoverinfo": "skip", "showlegend": False, "opacity": 0.25}
    return line("", across, up, pen._replace(width=0), fill="toself", fillcolor=pen.colour, **quiet)


def _map(grid: Grid) -> Figure:
    request = grid.request
    (across, x), (up, y) = map(_places, request.axes)
    result, winners = SWEPT[request.names[0]].quantity, grid.winners()
    best = grid.best_lines()[None]

    def laid_out(of_lines: Any) -> Any:
        return np.ascontiguousarray(np.take_along_axis(of_lines, best, 0)[0][np.ix_(across, up)].T)

    numbers = np.array([f"{row}|" for row in range(len(request.lines))], object)[:, None, None]
    values, scale = laid_out(grid.values[0]), _result_axis(result, grid)
    place = {"x": x, "y": y, "hoverongaps": False}
    links = laid_out(numbers + grid.point_queries()).tolist()
    cells = {"type": "heatmap", "name": result.title, "customdata": links, **place}
    if request.lines[1:]:
        traces = _winners(grid, cells, winners[np.ix_(across, up)].T)
    else:
        traces = _levels(cells, values, laid_out(grid.misses), scale)
    target, known = request.target, values[np.isfinite(values)]
    if target is not None and known.size and known.min() < target < known.max():
        name = "The best line at " if request.lines[1:] else "Target: "
        name += f"{100 * target:g}%" if result.unit == "%" else f"{target:g} {result.unit}"
        level = {"coloring": "none", "start": target, "end": target, "size": 1}
        contour = {"type": "contour", "name": name, "z": values, **place}
        contour |= {"contours": level, "hoverinfo": "skip"}
        # A dark line on a wider white one shows on any colour.
        traces.append(contour | {"line": {"color": "white", "width": 6}, "showlegend": False})
        traces.append(contour | {"line": {"color": "#5b6472", "width": 2.5}, "showlegend": True})
    x_axis, y_axis = (
        _axis(swept) | {"showgrid": False, "automargin": True} for swept in request.axes
    )
    return figure(traces, x_axis, y_axis)


def _levels(cells: Trace, values: Floats, misses: Flags, scale: dict[str, Any]) -> list[Trace]:
    """Colours the map of a single line by its values. ``scale`` is the axis they would have."""
    bar = style.colour_bar(cells["name"], 14) | {"tickformat": scale["tickformat"]}
    heights = np.where(misses, np.nan, values)
    if scale["type"] == "log":
        ticks = scale["tickvals"]
        bar |= {"tickvals": np.log10(ticks), "ticktext": [number_text(tick, 3) for tick in ticks]}
        heights = np.log10(heights)
    template = f"%{{x}}, %{{y}}: %{{text:{scale['hoverformat']}}}<extra></extra>"
    hover = {"text": values, "hovertemplate": template}
    traces = [cells | hover | {"z": heights, "colorscale": "Viridis", "colorbar": bar}]
    if misses.any():
        grey = {"colorscale": [[0, _TIE], [1, _TIE]], "showscale": False}
        traces.append(cells | hover | grey | {"z": np.where(misses, 1, np.nan)})
        traces.append(_legend_entry(_MISSES, Pen(_TIE, symbol="square")))
    return traces


def _legend_entry(name: str, pen: Pen) -> Trace:
    """Makes a trace that appears in the legend and draws nothing."""
    return points(name, [np.nan], [np.nan], pen, 13)


def _winners(grid: Grid, cells: Trace, winners: Integers) -> list[Trace]:
    """Colours each cell of a map by the line that wins there, and adds the legend's entries."""
    names = ["Too close to call", *(as_text(line.label) for line in grid.request.lines)]
    colours = [_TIE, *(pen.colour for pen in style.LINES)][: len(names)]
    steps = [
        [(i + side) / len(names), colour] for i, colour in enumerate(colours) for side in (0, 1)
    ]
    painted = cells | {
        "z": np.ascontiguousarray(np.where(winners == NO_WINNER, np.nan, winners)),
        "zmin": -1.5,
        "zmax": len(names) - 1.5,
        "colorscale": steps,
        "showscale": False,
        "text": np.take(names, np.maximum(winners + 1, 0)).tolist(),
        "hovertemplate": "%{x}, %{y}: %{text}<extra></extra>",
    }
    entries = [
        _legend_entry(
            name if index in winners else f"{name} (never wins)", Pen(colour, symbol="square")
        )
        for index, (name, colour) in enumerate(zip(names, colours, strict=True), -1)
        if index >= 0 or index in winners
    ]
    return [painted, *entries]


def _places(swept: Axis) -> tuple[Integers, list[Any]]:
    """Returns the order in which to draw an axis's values, and their positions on it."""
    if not swept.is_numeric:
        title = f"{parameter_title(swept.name)} "
        phrases = (phrase(swept.name, value, swept.values) for value in swept.values)
        names = [text.removeprefix(title) for text in phrases]
        return np.arange(len(names)), names
    return np.argsort(swept.shown), sorted(swept.shown)


def _axis(swept: Axis) -> dict[str, Any]:
    title = parameter_title(swept.name)
    if not swept.is_numeric:
        return axis(title, type="category")
    values = np.sort(swept.shown)
    is_even = np.ptp(np.diff(values)) < 0.02 * np.ptp(values) if len(values) > 1 else True
    is_wide = values[0] > 0 and values[-1] >= _WIDE * values[0] and not is_even
    ticks: dict[str, Any] = (
        log_ticks(values[0], values[-1]) if swept.logarithmic or is_wide else {"type": "linear"}
    )
    if len(values) <= _MOST_MARKED * 0.75:
        ticks["tickvals"] = values.astype(float)
    return axis(title, tickformat="~g", **ticks)


def _result_axis(result: Quantity, grid: Grid, name: str = "") -> dict[str, Any]:
    """Makes the axis of the sweep's first result, or of the one with this name."""
    values = grid.values[grid.request.names.index(name) if name else 0]
    known = values[np.isfinite(values)]
    is_wide = known.size and known.min() > 0 and known.max() >= _WIDE * known.min()
    is_ratio = result.unit in ("ms", "samples", "bit/s", "km/h") or "outage" in result.label
    extra = log_ticks(known.min(), known.max()) if is_wide and is_ratio else {"type": "linear"}
    tick, hover = {"%": ("~p", ".3~p"), "bit/s": ("~s", ".3~s")}.get(result.unit, ("~g", ".4~g"))
    return axis(result.title, tickformat=tick, hoverformat=hover, automargin=True, **extra)
