"""Computes a sweep: cuts it into pieces that each lie on one link, and fills a grid with them.

A piece can be pickled, so an executor can compute it on another machine.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.analysis import cautions, recording_limits
from limfb_core.analysis.evaluation import throughputs
from limfb_core.analysis.model import Model, estimator_for
from limfb_core.errors import InputError, ParameterError
from limfb_core.numerics.arrays import Flags, Floats, Integers
from limfb_core.numerics.uncertainty import Estimate, standard_error
from limfb_core.parameters.catalogue import PREDICTORS, REPORTS
from limfb_core.parameters.defaults import with_defaults
from limfb_core.parameters.library import UPLOADED, Library
from limfb_core.parameters.parsing import query_string
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting, in_samples, per_doppler
from limfb_core.parameters.table import DELAY, DOPPLER, FASTEST, INTERVAL, SYNONYMS
from limfb_core.parameters.usage import about_unasked
from limfb_core.parameters.values import number_text
from limfb_core.runtime import jobs, progress
from limfb_core.runtime.cache import key_of, remember
from limfb_core.runtime.threads import serial_blas

from .finders import BEST_INTERVAL, GAIN, MEETS, PERIOD, PILOTS, SWEPT, topics_of
from .request import TARGETS, Axis, Request

_TIMING = ("fdt", "k", "d")
_QUICK_POINTS, _SLOW_POINTS = 64, 4  # The points in a piece, which other users must wait for.
TOO_CLOSE, NO_WINNER = -1, -2
_CLEAR_LEAD = 2  # A winning line leads the next by this many combined standard errors.
_LABEL = "Sweeping"


class Piece(NamedTuple):
    """The points of a sweep that lie on one link, ``given``, and the results to find, ``names``.

    ``points`` are flat indices into the sweep, each with its f_D·T, K and D in ``timings``. Pieces
    with the same ``run`` read the same Monte Carlo sample. The sweep has this link at the ``snrs``.
    """

    given: dict[str, Any]
    names: tuple[str, ...]
    points: Integers
    timings: Floats
    run: str
    snrs: tuple[float, ...] = ()

    @property
    def is_slow(self) -> bool:
        return any(SWEPT[name].finder.slow for name in self.names)


class SweepPlan(NamedTuple):
    """A sweep's ``pieces``, its impossible points by reason (``refused``), and notes by line."""

    pieces: list[Piece]
    refused: list[tuple[str, Integers]]
    notes: list[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A piece's values and errors, (result, point). ``gaps`` says why a point lacks a result."""

    values: Floats
    errors: Floats
    gaps: NDArray[np.str_]


@dataclass(eq=False)
class Grid:
    """A sweep's ``values`` and ``errors``: (result, line, x, perhaps x2), and NaN in the gaps."""

    request: Request
    library: Library
    pieces_done: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        request = self.request
        key = key_of("sweep plan", request, self._upload_names())
        self.plan = remember(key, lambda: plan(request, self.library))
        self.values, self.errors = np.full((2, len(request.names), *request.shape), np.nan)
        self.gaps = np.full(request.shape, "", object)
        for reason, points in self.plan.refused:
            self.gaps.flat[points] = reason

    def fill(self, executor: Executor | None = None) -> "Grid":
        """Computes every piece. If a server interrupts this, it later goes on from the cache."""
        with progress.task(_LABEL) as report:
            for piece, outcome in self._handed_out(executor) if executor else self._in_turn():
                by_point = len(outcome.values), -1
                self.values.reshape(by_point)[:, piece.points] = outcome.values
                self.errors.reshape(by_point)[:, piece.points] = outcome.errors
                self.gaps.flat[piece.points] = outcome.gaps.tolist()
                self.pieces_done += 1
                report(self.pieces_done / len(self.plan.pieces))
        return self

    def best_lines(self) -> Integers:
        """Returns the index of the line whose first result is best, at each point."""
        return np.asarray(self._merits.argmax(axis=0))

    def leading_lines(self) -> Integers:
        """Returns the indices of the lines at each point, along the first axis, the best first."""
        return np.argsort(-self._merits, axis=0, kind="stable")

    def winners(self) -> Integers:
        """Returns the best line where it clearly leads, and else `TOO_CLOSE` or `NO_WINNER`."""
        order = self.leading_lines()[:2]
        best, *second = np.take_along_axis(self._merits, order, axis=0)
        errors = np.take_along_axis(np.nan_to_num(self.errors[0]), order, axis=0)
        is_clear = best > second[0] + _CLEAR_LEAD * np.hypot(*errors) if second else True
        return np.where(np.isfinite(best), np.where(is_clear, order[0], TOO_CLOSE), NO_WINNER)

    def line_queries(self) -> list[str]:
        """Returns for each line the start of the URL query that opens one of its points."""
        chosen = {name for each in self._chosen for name in SYNONYMS.get(each, (each,))}
        links = (
            {n: v for n, v in line.given.items() if n not in chosen} for line in self.request.lines
        )
        return [f"{query}&" if query else "" for query in map(query_string, links)]

    def point_queries(self) -> Any:
        """Returns the end of each point's URL query. A design opens at the interval it chose."""
        axes, parts = self.request.axes, np.full(self.request.shape, "", object)
        for dimension, axis in enumerate(axes):
            if not self._chosen.keys() & axis.quantity:
                ends = np.array([f"&{query_string({axis.name: v})}" for v in axis.shown], object)
                parts += ends.reshape(-1, *[1] * (len(axes) - dimension - 1))
        for name, result in self._chosen.items():
            periods = self.values[self.request.names.index(result)].ravel().tolist()
            texts = ["" if math.isnan(ms) else f"&{name}={number_text(ms, 9)}" for ms in periods]
            parts += np.array(texts, object).reshape(parts.shape)
        return np.frompyfunc(lambda text: text[1:], 1, 1)(parts)

    @property
    def chosen_period(self) -> str | None:
        """The name of the result that holds the interval, if the first result is a design's."""
        first = self.request.names[0]
        if first.startswith("recommended."):
            return PERIOD
        return first if first == BEST_INTERVAL else None

    @property
    def _chosen(self) -> dict[str, str]:
        """The parameters that Design chooses at each point, with the results that hold them."""
        results = {"interval_ms": self.chosen_period or "", "pilot_interval_ms": PILOTS}
        return {n: r for n, r in results.items() if self.chosen_period and r in self.request.names}

    @property
    def misses(self) -> Flags:
        """The points whose first result belongs to a recommendation that fails the requirements."""
        if self.chosen_period != PERIOD:
            return np.zeros(self.request.shape, bool)
        return np.asarray(self.values[self.request.names.index(MEETS)] == 0)

    @property
    def _merits(self) -> Floats:
        merits = self.values[0] * (SWEPT[self.request.names[0]].quantity.better or 1)
        return np.where(np.isnan(merits) | self.misses, -np.inf, merits)

    def _in_turn(self) -> Iterator[tuple[Piece, Outcome]]:
        for piece in self.plan.pieces:
            if not jobs.is_serving():
                yield piece, compute(piece, self.library)
                continue
            with jobs.ranked_as(jobs.BULK):
                outcome, is_new = self._kept(piece)
            yield piece, outcome
            if is_new:
                jobs.give_way(_LABEL)

    def _kept(self, piece: Piece) -> tuple[Outcome, bool]:
        """Returns a piece's cached outcome, and whether this request's thread has just found it.

        Only the next piece is ever queued, so other users' work comes between.
        """
        built = []

        def build() -> Outcome:
            built.append(piece)
            return compute(piece, self.library)

        parts = piece.given, piece.names, piece.timings.tobytes()
        if piece.is_slow:
            return remember(key_of("slow piece", *parts), build, Outcome, _LABEL), False
        return remember(key_of("quick piece", *parts), build), bool(built)

    def _handed_out(self, executor: Executor) -> Iterator[tuple[Piece, Outcome]]:
        if not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor, such as a pool.")
        runs: dict[str, list[Piece]] = {}
        for piece in self.plan.pieces:
            runs.setdefault(piece.run, []).append(piece._replace(snrs=()))
        tasks = {
            executor.submit(compute_all, pieces, self._uploads(pieces)): pieces
            for pieces in runs.values()
        }
        try:
            for task in as_completed(tasks):
                yield from zip(tasks[task], task.result(), strict=True)
        finally:
            for task in tasks:
                task.cancel()

    def _upload_names(self) -> dict[str, str]:
        """Returns the name of each upload by its id. A plan changes if one is renamed or gone."""
        request = self.request
        ids: set[object] = set()
        for name in UPLOADED:
            ids.update(line.given.get(name) for line in request.lines)
            ids.update(v for axis in request.axes if axis.name == name for v in axis.values)
        return {id: self.library.name_of(id) for id in sorted(map(str, ids - {None, *REPORTS}))}

    def _uploads(self, pieces: list[Piece]) -> Library:
        reports, series, predictors = (
            {piece.given[name] for piece in pieces if name in piece.given}
            for name in ("codebook", "trace", "predictor")
        )
        return self.library.carrying(
            reports - REPORTS.keys(), series, predictors - PREDICTORS.keys()
        )


def plan(request: Request, library: Library) -> SweepPlan:
    """Resolves each link of a sweep, and cuts its points into pieces. It estimates nothing."""
    found, snrs = SweepPlan([], [], []), dict[str, dict[float, None]]()
    topics = topics_of(request.names, [axis.name for axis in request.axes if axis.is_timing])
    drawn_as_target = None if "target" in dict(request.options) else TARGETS.get(request.names[0])
    for row, given, timed, points in _links(request):
        try:
            setting = resolve(given, library, topics)
        except ParameterError as error:
            found.refused.append((str(error), points))
            continue
        timings, reasons, roundings = _schedules(setting, timed)
        if setting.recording:
            _fit_to_recording(setting, timings, reasons, is_designed="design" in topics)
            roundings[:0] = (
                f"On a recording {axis.name} is unused; sweep playback instead."
                for axis in timed
                if axis.name in DOPPLER
            )
        found.refused.extend((why, points[reasons == why]) for why in dict.fromkeys(reasons) if why)
        unasked = about_unasked([name for name in setting.unasked if name != drawn_as_target])
        remarks = [*setting.notes, *cautions.about_setting(setting), *roundings[:1], *unasked]
        if "design" not in topics and not any(axis.name in INTERVAL + DELAY for axis in timed):
            remarks += cautions.about_period(setting)
        found.notes.extend((row, text) for text in remarks)
        possible = reasons == ""
        if possible.any():
            # Design asks which of the times were given, and in what unit.
            first = np.unravel_index(possible.argmax(), [len(axis.values) for axis in timed])
            given |= {axis.name: axis.values[i] for axis, i in zip(timed, first, strict=True)}
            snrs.setdefault(_but_for_snr(given), {})[setting.link.snr] = None
            whole = Piece(given, request.names, points[possible], timings[possible], "")
            found.pieces.extend(_cut(whole, Model(setting), request.only_looks_up))
    if not found.pieces:
        raise InputError(found.refused[0][0])
    request.check_runs(len({piece.run for piece in found.pieces}))
    pieces = [piece._replace(snrs=(*snrs[_but_for_snr(piece.given)],)) for piece in found.pieces]
    return found._replace(pieces=pieces)


def _but_for_snr(given: dict[str, Any]) -> str:
    return repr({name: value for name, value in given.items() if name != "snr_db"})


def _links(request: Request) -> Iterator[tuple[int, dict[str, Any], list[Axis], Integers]]:
    """Yields each link's line and parameters, with the timing axes that it serves and its points.

    All the values of a timing axis read one link, but for a speed that raises the sample rate.
    """
    places = np.arange(math.prod(request.shape)).reshape(request.shape)
    choices: list[Sequence[Any]] = [
        [slice(None)] if axis.is_timing else range(len(axis.values)) for axis in request.axes
    ]
    for (row, line), *at in itertools.product(enumerate(request.lines), *choices):
        picks = zip(request.axes, at, strict=True)
        given = line.given | {axis.name: axis.values[i] for axis, i in picks if not axis.is_timing}
        timed, points = [axis for axis in request.axes if axis.is_timing], places[row][tuple(at)]
        for dimension, axis in enumerate(timed):
            if axis.name not in DOPPLER or given.keys() & {"rate_hz", "trace"}:
                continue
            is_fast = np.divide(axis.values, per_doppler(with_defaults(given))[axis.name]) > FASTEST
            others = [other for other in timed if other is not axis]
            for index in np.flatnonzero(is_fast):
                fast = given | {axis.name: axis.values[index]}
                yield row, fast, others, np.ravel(points.take(index, dimension))
            timed[dimension] = axis._replace(
                values=tuple(itertools.compress(axis.values, ~is_fast))
            )
            points = points.compress(~is_fast, dimension)
        if points.size:
            yield row, given, timed, np.ravel(points)


def _schedules(setting: Setting, timed: list[Axis]) -> tuple[Floats, NDArray[Any], list[str]]:
    """Returns each point's (f_D·T, K, D), any reason that it cannot exist, and rounding notes."""
    p, shape, notes = setting.parameters, [len(axis.values) for axis in timed], []
    timings = np.tile([getattr(p, name) for name in _TIMING], (*shape, 1)).astype(float)
    reasons = np.full(shape, "", object)
    for dimension, axis in enumerate(timed):
        in_model_units = axis.quantity[0]
        if axis.name in DOPPLER and not setting.link.channel.has_speed:
            continue
        for index, value in enumerate(axis.values):
            place: tuple[Any, ...] = (*[slice(None)] * dimension, index)
            try:
                converted, roundings = in_samples(
                    replace(p, **{axis.name: value}), setting.series_rate
                )
            except ParameterError as error:
                reasons[place] = str(error)
                continue
            timings[(*place, ..., _TIMING.index(in_model_units))] = getattr(
                converted, in_model_units
            )
            notes += roundings
    return timings.reshape(-1, 3), reasons.ravel(), notes


def _fit_to_recording(
    setting: Setting, timings: Floats, reasons: NDArray[Any], *, is_designed: bool
) -> None:
    """Puts the playback in the Doppler's place, and gives a reason to each point out of reach."""
    timings[:, 0] = setting.parameters.playback
    why_not = recording_limits.why_no_design if is_designed else recording_limits.why_no_figure
    for point, (_, interval, delay) in enumerate(timings.astype(int).tolist()):
        if not reasons[point] and why_not(setting.changed(k=interval, d=delay)):
            # One reason stands for the whole line, or each point would bring its own notice.
            reasons[point] = recording_limits.beyond_recording(setting)


def _cut(whole: Piece, model: Model, only_looks_up: bool) -> Iterator[Piece]:
    run = model.sample_name
    alone = model.link.remembers or not estimator_for(model.link, model.stage).serves_any_timing
    size = len(whole.points) if only_looks_up else _SLOW_POINTS if whole.is_slow else _QUICK_POINTS
    for first in range(0, len(whole.points), step := 1 if alone else size):
        points, timings = whole.points[first : first + step], whole.timings[first : first + step]
        run_of_piece = f"{run}{timings.tolist()}" if alone else run
        yield whole._replace(points=points, timings=timings, run=run_of_piece)


def compute(piece: Piece, library: Library) -> Outcome:
    """Finds a piece's results at each of its points, and estimates only what they need."""
    with serial_blas():
        model = Model(resolve(piece.given, library))
        if piece.snrs[1:] and any(SWEPT[name].finder.reads_drops for name in piece.names):
            for each in model.at_each_rank or [model]:
                each.drops.share_draws(piece.snrs)
        values, errors = np.full((2, len(piece.names), len(piece.points)), np.nan)
        gaps = np.full(len(piece.points), "", object)
        for finder in dict.fromkeys(SWEPT[name].finder for name in piece.names):
            rows = {n: row for row, n in enumerate(piece.names) if SWEPT[n].finder is finder}
            if reason := finder.lacks(model.setting):
                gaps[gaps == ""] = reason
            elif finder is GAIN and not model.at_each_rank:  # The best rank depends on the timing.
                found = _gains(model, piece.timings)
                for name, row in rows.items():
                    values[row], errors[row] = found[name][0], standard_error(found[name])
            else:
                for point, (doppler, interval, delay) in enumerate(piece.timings.tolist()):
                    figures = finder.find(model.changed(fdt=doppler, k=int(interval), d=int(delay)))
                    for name, row in rows.items():
                        values[row, point], errors[row, point] = _estimate(figures.get(name))
    values[~np.isfinite(values)] = np.nan
    for name, by_point in zip(piece.names, values, strict=True):
        gaps[np.isnan(by_point) & (gaps == "")] = f"{SWEPT[name].quantity.label} is undefined here."
    return Outcome(values, errors, gaps.astype(str))


def compute_all(pieces: Sequence[Piece], library: Library) -> list[Outcome]:
    """Computes an executor's task. ``library`` holds the uploads, which another machine lacks."""
    return [compute(piece, library) for piece in pieces]


def _gains(model: Model, timings: Floats) -> dict[str, Floats]:
    """Returns the gain and the throughputs at these timings, with the axes (resample, point)."""
    intervals, places = np.unique(timings[:, 1], return_inverse=True)
    shares = np.array([model.setting.net_share(interval) for interval in intervals.tolist()])
    found = throughputs(model, model.ageing.gain_at(timings), shares[places, None])
    return {name: resampled.T for name, resampled in found.items()}


def _estimate(figure: Estimate | float | None) -> Estimate:
    if isinstance(figure, Estimate):
        return figure
    return Estimate(math.nan if figure is None else figure, math.nan)
