"""A sweep as it leaves the package: rows, tidy columns, CSV, and what an adaptive period saves."""

import csv
import html
import io
import itertools
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from limfb_core.analysis.result import Report, plain_values
from limfb_core.errors import listed
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import ratio
from limfb_core.parameters.catalogue import RATE_MODELS
from limfb_core.parameters.parsing import as_given
from limfb_core.parameters.table import INTERVAL, Parameters

from .finders import BEST_INTERVAL, MEETS, PERIOD, SWEPT
from .grid import Grid
from .request import Request, without_chosen_period

_MOST_NOTICES, _ROWS_SHOWN = 12, 20


@dataclass(frozen=True)
class SweepReport(Report):
    """The `Report` of a sweep, in which ``report["rows"]`` has a dict for each point.

    ``standard_errors["rows"]`` has the same points in the same order.

    >>> from limfb_core import sweep
    >>> list(sweep(x="speed_kmh:3,30", y="throughput").columns)
    ['line', 'speed_kmh', 'throughput', 'throughput_se', 'gap', 'link']
    """

    _links: list[str] = field(repr=False, compare=False)
    _link_notes: list[str] = field(repr=False, compare=False)

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The columns for ``pandas.DataFrame``: each result, then its ``_se``, then ``link``."""
        rows, errors = self["rows"], self.standard_errors["rows"]
        columns = {}
        for name in rows[0]:
            columns[name] = [row[name] for row in rows]
            if name in errors[0]:
                columns[f"{name}_se"] = [row[name] for row in errors]
        return columns | {"link": [f"/?{query}" for query in self._links]}

    def to_csv(self, site: str = "") -> str:
        """Returns the `columns` as CSV. ``site`` is a dashboard's address, to start each link.

        The ``version`` follows the links. Any warnings about those, such as an unused parameter,
        are in a last column.
        """
        columns, text = self.columns, io.StringIO()
        columns["link"] = [site.rstrip("/") + link for link in columns["link"]]
        columns["version"] = [self.version] * len(self._links)
        if self._link_notes:
            columns["warnings"] = [" ".join(self._link_notes), *[None] * len(self._links[1:])]
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(_inert, row) for row in zip(*columns.values(), strict=True))
        return text.getvalue()

    def _repr_html_(self) -> str:
        def cells(tag: str, values: Any) -> str:
            texts = (f"{v:.5g}" if isinstance(v, float) else "" if v is None else v for v in values)
            return "".join(f"<{tag}>{html.escape(str(text))}</{tag}>" for text in texts)

        rows = self["rows"]
        lines = [cells("th", rows[0]), *(cells("td", row.values()) for row in rows[:_ROWS_SHOWN])]
        notes = cells("p", [f"{len(rows):,} rows.", *self.warnings])
        return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>{notes}"


def report_of(grid: Grid, executor: Executor | None = None) -> SweepReport:
    request, names = grid.request, grid.request.names
    rows, errors = [], []
    values = {name: _listed(grid.values[row], name) for row, name in enumerate(names)}
    spreads = {name: _listed(grid.errors[row]) for row, name in enumerate(names) if name != MEETS}
    gaps, winners = grid.gaps.ravel().tolist(), _winning_labels(grid)
    swept = [[(axis.name, value) for value in axis.shown] for axis in request.axes]
    for point, (line, *place) in enumerate(itertools.product(request.lines, *swept)):
        row = {"line": line.label, **line.columns, **dict(place)}
        row |= {name: column[point] for name, column in values.items()}
        row["gap"] = gaps[point] or None
        if winners:
            row["winner"] = winners[point % len(winners)]
        rows.append(row)
        errors.append({name: column[point] for name, column in spreads.items()})
    results = {"rows": rows, "target": request.target}
    if request.mix:
        results["adapting"] = plain_values(adapting(grid, executor))

    queries = zip(grid.line_queries(), grid.point_queries(), strict=True)
    links = [start + end for start, ends in queries for end in ends.ravel().tolist()]
    warnings = [str(text) for text in notices(grid)]
    if replaced := listed(request.overridden):
        warnings.append(f"The sweep sets {replaced} itself, so the link’s own is unused.")
    notes = list(dict.fromkeys(str(text) for _, text in grid.plan.notes))
    return SweepReport(_echo(grid), results, {"rows": errors}, warnings, links, notes)


def _winning_labels(grid: Grid) -> list[str | None]:
    """Returns the winner at each place of a map of several lines. Any other sweep has none."""
    lines = grid.request.lines
    if not (grid.request.axes[1:] and lines[1:]):
        return []
    return [lines[index].label if index >= 0 else None for index in grid.winners().ravel()]


def notices(grid: Grid) -> Iterator[str]:
    """Yields warnings on gaps and on the links. Each names its lines, unless all lines have it."""
    lines = grid.request.lines
    gaps = [
        (row, gap)
        for row, of_line in enumerate(grid.gaps)
        for gap in dict.fromkeys(of_line.flat)
        if gap
    ]
    # One value stands for all that are refused in the same words.
    alike = {gap.rpartition(", not ")[0] or gap: gap for _, gap in reversed(gaps)}
    gaps = [(row, alike[gap.rpartition(", not ")[0] or gap]) for row, gap in gaps]
    owners: dict[str, dict[str, None]] = {}
    left_out = [(row, f"Some points are left out: {gap}") for row, gap in gaps]
    for row, text in [*left_out, *grid.plan.notes]:
        owners.setdefault(text, {})[lines[row].label] = None
    for text, labels in list(owners.items())[:_MOST_NOTICES]:
        named = listed(f"“{label}”" for label in labels)
        yield text if len(labels) == len(lines) else f"{text} ({named})"
    yield from _about_differences(grid.request)
    if len(owners) > _MOST_NOTICES:
        yield f"There are {len(owners) - _MOST_NOTICES} more notices; each gap has its reason."


def _about_differences(request: Request) -> Iterator[str]:
    """Yields a warning for each difference between lines that the results do not show."""
    links = {line.label: without_chosen_period(line.given, request.names) for line in request.lines}
    periods = {tuple(line.given.get(name) for name in INTERVAL) for line in request.lines}
    if len(periods) > 1 and any(line.given != links[line.label] for line in request.lines):
        yield "Design chooses each line’s period, so the periods that the lines give are unused."
    for first, second in itertools.combinations(request.lines, 2):
        if links[first.label] == links[second.label]:
            what = "what is swept" if first.given == second.given else "those periods"
            yield f"“{first.label}” and “{second.label}” differ in nothing but {what}."


def adapting(swept: Grid, executor: Executor | None = None) -> list[dict[str, Any]]:
    """Returns for each line what a period that adapts to the request's mix saves on a fixed one.

    The fixed period is the shortest that any part of the mix needs. Rates are one user's, and
    with an MCS those of whole reports. ``missed_share`` is the part of the mix that no period
    serves, which other figures leave out.
    """
    request = swept.request
    if request.mix is None:
        return []
    period = next(name for name in request.names if name in (PERIOD, BEST_INTERVAL))
    names = (period, "bits", "report_bits", *([MEETS] if period == PERIOD else []))
    mixed = replace(request, axes=(request.mix.axis,), names=names, mix=None)
    values, shares = Grid(mixed, swept.library).fill(executor).values, request.mix.shares
    rows = []
    for line, (periods, bits, whole, *meets) in zip(
        request.lines, values.swapaxes(0, 1), strict=True
    ):
        bits = whole if RATE_MODELS[line.given.get("mcs", Parameters.mcs)].standard else bits
        served = np.array(shares) * (meets[0] != 0 if meets else 1) * np.isfinite(periods)
        periods, bits = np.where(served > 0, [periods, bits], 1)  # Or a gap would spoil the sums.
        shortest = periods[served > 0].min(initial=np.inf)
        adaptive, fixed = (
            ratio(1e3 * (bits / ms) @ served, served.sum()) for ms in (periods, shortest)
        )
        rows.append(
            {
                "line": line.label,
                "fixed_interval_ms": float(shortest),
                "fixed_rate_bps": float(fixed),
                "adaptive_rate_bps": float(adaptive),
                "saved_share": float(1 - ratio(adaptive, fixed)),
                "missed_share": float(np.dot(shares, served == 0)),
            }
        )
    return rows


def _echo(grid: Grid) -> dict[str, Any]:
    """Returns the sweep's parameters and options, in a form that can be given to it again."""
    request = grid.request
    link = {name: as_given(name, value) for name, value in request.link.items()}
    link |= {name: list(value) for name, value in link.items() if isinstance(value, tuple)}
    cases = [text for option, text in request.options if option == "case"]
    return link | dict(request.options) | ({"case": cases} if cases else {})


def _listed(values: Floats, name: str = "") -> list[Any]:
    kind: type = float
    if name == MEETS:
        kind = bool
    elif name and SWEPT[name].quantity.digits == 0:
        kind = int
    known = np.nan_to_num(values).astype(kind).astype(object)
    return list(np.where(np.isfinite(values), known, None).ravel())  # type: ignore[call-overload]


def _inert(cell: object) -> object:
    """Escapes text that starts like a formula, which a spreadsheet would otherwise run."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell
