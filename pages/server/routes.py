"""The routes under /api answer questions as JSON or CSV."""

import io
import time
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import urljoin

from flask import Blueprint, Response, g, request, send_file

from limfb_core import InputError
from limfb_core.analysis.cell.answer import Cell
from limfb_core.analysis.design.answer import period_figures, recommend
from limfb_core.analysis.design.recommendation import for_design, recommended_interval
from limfb_core.analysis.design.remedies import remedies
from limfb_core.analysis.dispatch import answer, answer_sweep
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.sweeps.report import SweepReport
from limfb_core.analysis.sweeps.request import Request
from limfb_core.io.readers.codebooks import codebook_csv
from limfb_core.io.readers.series import series_npz
from limfb_core.link.channel.recording import example_series
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime import deadlines

from ..cell.tables import cell_csv
from ..design.presentation import presentation_of
from ..design.remedies import remedy_csv
from ..design.tables import period_csv
from ..shared.state import State

Outcome = TypeVar("Outcome")

routes = Blueprint("api", __name__)

_PATIENCE = 49  # Seconds, so that a route answers within 50. A proxy's usual limit is 60.


@routes.get("/<any(evaluate, design, simulate, cell):command>")
def ask(command: str) -> Response:
    pairs = _pairs()
    report = _patiently(lambda: answer(command, pairs, Library()))
    return Response(report.to_json() + "\n", mimetype="application/json")


@routes.get("/sweep")
def sweep() -> Response:
    return Response(_swept().to_json() + "\n", mimetype="application/json")


@routes.get("/sweep.csv")
def download_sweep() -> Response:
    return _download_table(_swept().to_csv(_site_address()), "limfb-sweep.csv")


@routes.get("/design.csv")
def download_design() -> Response:
    result = _served(lambda given: recommend(Model(resolve(given))))
    table = presentation_of(result.setting).csv(result, _site_address())
    return _download_table(table, "limfb-design.csv")


@routes.get("/periods.csv")
def download_periods() -> Response:
    setting = _served(resolve)
    if not setting.parameters.numerology:
        raise InputError("There are no report periods to list until numerology is set.")
    periods = _patiently(lambda: period_figures(Model(setting)))
    return _download_table(period_csv(periods, setting, _site_address()), "limfb-periods.csv")


@routes.get("/remedies.csv")
def download_remedies() -> Response:
    site = _site_address()

    def table(given: dict[str, object]) -> str:
        model = for_design(Model(resolve(given), Stage.WITHOUT_CHAIN))
        design = model.changed(k=recommended_interval(model))
        return remedy_csv(remedies(design), design.setting, State(model.setting), site)

    return _download_table(_served(table), "limfb-remedies.csv")


@routes.get("/cell.csv")
def download_cell() -> Response:
    result = _served(lambda given: Cell(given, Library()).answer())
    return _download_table(cell_csv(result, _site_address()), "limfb-cell.csv")


@routes.get("/codebook.csv")
def download_codebook() -> Response:
    setting = _served(resolve)
    p = setting.parameters
    if setting.link.codebook is None:
        raise InputError(
            "This report is no single list of codewords, so there is none to download."
        )
    return _download(codebook_csv(setting.link.codebook).encode(), f"{p.codebook}-{p.nt}x{p.n}.csv")


@routes.get("/example-series.npz")
def download_example() -> Response:
    return _download(series_npz(example_series()), "example-series.npz")


def _patiently(answer: Callable[[], Outcome]) -> Outcome:
    """Waits for an answer. A route that asks several questions has one deadline for them all."""
    deadline = g.setdefault("deadline", time.monotonic() + _PATIENCE)
    g.questions_asked = g.get("questions_asked", 0) + 1
    return deadlines.answer_by(deadline, (request.url, g.questions_asked), answer)


def _served(question: Callable[[dict[str, object]], Outcome]) -> Outcome:
    given = read_values(_pairs())
    return _patiently(lambda: question(given))


def _swept() -> SweepReport:
    asked = Request.read(_pairs())
    return _patiently(lambda: answer_sweep(asked, Library()))


def _site_address() -> str:
    return urljoin(request.base_url, "..")


def _pairs() -> list[tuple[str, str]]:
    return pairs_in(f"?{request.query_string.decode(errors='replace')}")


def _download_table(text: str, name: str) -> Response:
    # The byte-order mark tells a spreadsheet that the symbols are UTF-8.
    return _download(text.encode("utf-8-sig"), name)


def _download(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)
