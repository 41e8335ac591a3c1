"""The routes under /api answer questions as JSON or CSV, and take uploads."""

import io
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO, TypeVar, cast
from urllib.parse import urljoin

from flask import Blueprint, Response, abort, g, request, send_file

from limfb_core import InputError, StorageError
from limfb_core.analysis.design.answer import period_figures, recommend
from limfb_core.analysis.design.recommendation import for_design, recommended_interval
from limfb_core.analysis.design.remedies import remedies
from limfb_core.analysis.dispatch import answer, answer_sweep
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.sweeps.report import SweepReport
from limfb_core.analysis.sweeps.request import Request
from limfb_core.errors import quoted
from limfb_core.io.readers.codebooks import codebook_csv
from limfb_core.io.readers.limits import MAX_FILE_BYTES
from limfb_core.io.readers.series import series_npz
from limfb_core.link.channel.recording import example_series
from limfb_core.parameters.library import Library, ParsedFile, read_file, with_antennas_swapped
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime import deadlines, environment, jobs

from ..design.presentation import presentation_of
from ..design.remedies import remedy_csv
from ..design.tables import period_csv
from ..shared.state import State

Outcome = TypeVar("Outcome")

routes = Blueprint("api", __name__)

_PATIENCE = 49  # Seconds, so that a route answers within 50. A proxy's usual limit is 60.
_UPLOAD_OPTIONS = ("name", "variable", "axes")
_reading_upload = threading.Lock()  # Uploads are read singly, as each can take much memory.


@routes.get("/<any(evaluate, design, simulate):command>")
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
    return _download_table(presentation_of(result.setting).csv(result), "limfb-design.csv")


@routes.get("/periods.csv")
def download_periods() -> Response:
    setting = _served(resolve)
    if not setting.parameters.numerology:
        raise InputError("There are no report periods to list until numerology is set.")
    periods = _patiently(lambda: period_figures(Model(setting)))
    return _download_table(period_csv(periods, setting), "limfb-periods.csv")


@routes.get("/remedies.csv")
def download_remedies() -> Response:
    site = _site_address()

    def table(given: dict[str, object]) -> str:
        model = for_design(Model(resolve(given), Stage.WITHOUT_CHAIN))
        design = model.changed(k=recommended_interval(model))
        return remedy_csv(remedies(design), design.setting, State(model.setting), site)

    return _download_table(_served(table), "limfb-remedies.csv")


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


@routes.post("/uploads/<any(codebook, trace):kind>")
def upload(kind: str) -> dict[str, Any]:
    """Stores the file in the request's body. The ``id`` returned is the value for ``kind``."""
    _refuse_other_sites()
    for option, values in request.args.lists():
        if option not in _UPLOAD_OPTIONS or len(values) > 1:
            raise InputError(
                f"An upload takes name, variable and axes once each, not {quoted(option)}."
            )
    name, variable, axes = (request.args.get(option) or None for option in _UPLOAD_OPTIONS)
    request.max_content_length = MAX_FILE_BYTES + 1  # Werkzeug refuses a body of exactly its limit.
    with _received() as file:
        return _stored(lambda: read_file(kind, file, name or "upload", variable, axes))


@routes.post("/uploads/trace/<id>/swapped")
def swap_antennas(id: str) -> dict[str, Any]:
    """Stores a series again with Tx and Rx swapped, as the page may no longer have the file."""
    _refuse_other_sites()
    return _stored(lambda: with_antennas_swapped(Library().series(id)))


def _refuse_other_sites() -> None:
    if request.headers.get("Sec-Fetch-Site") == "cross-site":
        abort(403, "Another site may not upload files here.")


def _stored(read: Callable[[], ParsedFile]) -> dict[str, Any]:
    if not _reading_upload.acquire(timeout=5):
        raise jobs.Busy
    try:
        parsed = read()
        reading = {"reading": parsed.reading} if parsed.reading else {}
        return {"id": Library().store(parsed), "notes": parsed.notes, **reading}
    finally:
        _reading_upload.release()


def _received() -> BinaryIO:
    """Copies the request's body to a seekable file, kept beside the uploads if it is large."""
    body = request.stream
    folder = environment.uploads_folder()
    file = tempfile.SpooledTemporaryFile(2**20, dir=str(folder))  # noqa: SIM115
    try:
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfileobj(body, file)
    except OSError as error:
        cause = (error.strerror or "the transfer failed").lower()
        raise StorageError(f"The upload could not be stored: {cause}.") from error
    file.seek(0)
    return cast(BinaryIO, file)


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
