"""The numbers that a plot shows: all of them as tidy rows, and a few as a table for a review."""

import html
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from limfb_core.numerics.uncertainty import Estimate

from ..shared.blocks import Block, assumed, table
from ..shared.numbers import UNDEFINED, percent, plain
from ..shared.recorded import Recorded, recorded
from ..shared.style import MARK, Figure, Trace

Entry = TypeVar("Entry")

_MOST_ROWS, _MOST_COLUMNS, _MOST_LISTED = 11, 8, 32


class Point(NamedTuple):
    """A ``value`` of a ``series`` at ``x``. On a map the series is the row, and a bar has no x."""

    series: Any
    x: Any
    value: Any
    error: float | None
    design: str | None = None


class PlotData(NamedTuple):
    """The ``points`` of a plot, and the ``titles`` of their series, x and value."""

    titles: tuple[str, str | None, str]
    points: list[Point]
    is_share: bool

    @classmethod
    def of(cls, figure: Figure, *, for_csv: bool = False) -> "PlotData":
        """Reads a figure that has been through JSON, and so has lists with None for NaN.

        The titles ``for_csv`` are the same on every link, whatever its standard calls the axes.
        """
        layout, traces = figure["layout"], figure["data"]
        meta = layout.get("meta")
        renamed = meta.get("columns", {}) if for_csv and isinstance(meta, dict) else {}

        def title(axis: str) -> str:
            return _as_text(renamed.get(axis) or layout[axis].get("title", {}).get("text", axis))

        if (first := traces[0])["type"] == "heatmap":
            titles = title("yaxis"), title("xaxis"), _as_text(first["name"])
            is_share = first.get("colorbar", {}).get("tickformat", "").endswith("p")
            return cls(titles, list(_cells(first)), is_share)
        if first.get("orientation") == "h":
            bars = zip(first["y"], first["x"], first["error_x"]["array"], strict=True)
            points = [Point(label, None, value, error) for label, value, error in bars]
            return cls(("Part", None, title("xaxis")), points, is_share=False)
        axes = [name for name in layout if name.startswith("yaxis")]
        measures = ", or ".join(map(title, ["yaxis"] if "grid" in layout else axes))
        points = [point for trace in traces if trace["name"] for point in _points(trace)]
        is_share = layout["yaxis"].get("tickformat", "").endswith(("%", "p"))
        return cls(("Series", title("xaxis").partition(", K = ")[0], measures), points, is_share)

    def rows(self) -> list[list[Any]]:
        """Returns a heading and a row for each point. A standard error is None if none is known."""
        head = [*self.titles, "Standard error", "Design"]
        is_used = [True, self.titles[1], True, True, any(point.design for point in self.points)]
        return [
            [cell for cell, used in zip(row, is_used, strict=True) if used]
            for row in (head, *self.points)
        ]

    def figures(self) -> Recorded:
        return recorded(
            {
                _name_of(point): Estimate(point.value, point.error or 0.0)
                for point in self.points
                if isinstance(point.value, int | float)
            }
        )

    def table(self) -> Block:
        """Tabulates a few evenly spread points of each series, and every operating point."""
        series_title, x_title, measure = self.titles
        known = [point for point in self.points if point.value is not None]
        if x_title is None:
            bars = ([point.series, self._shown(point)] for point in known)
            return table(measure, [series_title, measure], bars)
        by_series: dict[Any, dict[Any, Point]] = {}
        marked = [point for point in known if str(point.series).endswith(MARK)]
        for point in self.points:
            if point.x is not None and not str(point.series).endswith(MARK):
                by_series.setdefault(point.series, {})[point.x] = point
        for point in marked:
            by_series.setdefault(point.series.removesuffix(MARK), {})[point.x] = point
        here = {point.x for point in marked}
        if len({frozenset(points.keys() - here) for points in by_series.values()}) == 1:
            shown, count = self._side_by_side(by_series, here)
        else:
            shown, count = self._listed(by_series, here)
        has_all = count >= sum(map(len, by_series.values()))
        return [
            shown,
            None if has_all else assumed("The table has only some of the plot’s points."),
        ]

    def _side_by_side(
        self, by_series: dict[Any, dict[Any, Point]], here: set[Any]
    ) -> tuple[Block, int]:
        series_title, x_title, measure = self.titles
        names = _thinned(list(by_series), _MOST_COLUMNS)
        places = _places(by_series[names[0]], here, _MOST_ROWS)
        rows = (
            [_label(x), *(self._shown(by_series[name].get(x)) for name in names)] for x in places
        )
        of_map = "" if series_title == "Series" else f"{series_title}: "
        head = [x_title, *(f"{of_map}{_label(name)}" for name in names)]
        marked = next((row for row, x in enumerate(places) if x in here), None)
        return [assumed(measure), table(measure, head, rows, marked)], len(names) * len(places)

    def _listed(self, by_series: dict[Any, dict[Any, Point]], here: set[Any]) -> tuple[Block, int]:
        if any(point.design for point in self.points):  # The lines between them are no designs.
            by_series = {
                name: points
                for name, points in by_series.items()
                if len(points) == 1 or any(point.design for point in points.values())
            }
        each = int(np.clip(_MOST_LISTED // max(len(by_series), 1), 3, _MOST_ROWS))
        rows = [
            [points[x].design or _label(name), _label(x), self._shown(points[x])]
            for name, points in by_series.items()
            for x in _places(points, here, each)
        ]
        return table(self.titles[2], self.titles, rows), len(rows)

    def _shown(self, point: Point | None) -> str:
        if point is None or not isinstance(point.value, int | float):
            return point.value if point and point.value else UNDEFINED
        number = Estimate(point.value, point.error or 0.0)
        return percent(number) if self.is_share else plain(number, 4 if point.error else 3)


def _cells(trace: Trace) -> Iterator[Point]:
    """A map's colours may be logarithms or lines' numbers. Its text then says what they mean."""
    for y, row in zip(trace["y"], trace.get("text") or trace["z"], strict=True):
        for x, value in zip(trace["x"], row, strict=True):
            yield Point(y, x, _as_text(value) if isinstance(value, str) else value, None)


def _points(trace: Trace) -> Iterator[Point]:
    name = _as_text(", ".join(filter(None, (trace["name"], trace.get("meta")))))
    nothing = [None] * len(trace["x"])
    errors = trace.get("error_y", {}).get("array", nothing)
    designs = trace.get("text", nothing) if "hovertemplate" in trace else nothing
    for point in zip(trace["x"], trace["y"], errors, designs, strict=True):
        yield Point(name, *point)


def _places(points: dict[Any, Point], here: set[Any], most: int) -> list[Any]:
    """Returns a few of a series' values of x, with those that are ``here``, in their order."""
    kept = {*_thinned(list(points), most), *here}
    places = [x for x in points if x in kept]
    return places if any(isinstance(x, str) for x in places) else sorted(places)


def _thinned(entries: Sequence[Entry], most: int) -> list[Entry]:
    if len(entries) <= most + 2:
        return list(entries)
    return [entries[place] for place in np.linspace(0, len(entries) - 1, most).round().astype(int)]


def _name_of(point: Point) -> str:
    if point.x is None:
        return str(point.series)
    return " at ".join(
        f"{part:.6g}" if isinstance(part, float) else str(part) for part in point[:2]
    )


def _label(value: object) -> str:
    return plain(value, 4) if isinstance(value, int | float) else str(value)


def _as_text(text: str) -> str:
    """Undoes Plotly's markup, in which a user's own text is escaped."""
    return html.unescape(re.sub("<[^>]*>", "", text.replace("<sub>", "_")))
