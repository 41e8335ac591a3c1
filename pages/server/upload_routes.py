"""The routes under /api/uploads take users' files, and list, rename, download and delete them.

The server has no login. So an id lets anyone use or download an upload, but only the key that its
first uploader was given can change or delete it.
"""

import contextlib
import shutil
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator
from typing import Any, BinaryIO, cast

from flask import Blueprint, Response, abort, request, send_file

from limfb_core.errors import InputError, StorageError, quoted
from limfb_core.io.downloads import download_name, write_download
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.io.readers.limits import MAX_FILE_BYTES
from limfb_core.parameters.library import (
    Library,
    ParsedFile,
    delete_upload,
    read_file,
    upload_store,
    with_antennas_swapped,
)
from limfb_core.parameters.parsing import read_values
from limfb_core.runtime import environment, jobs

from .guards import versioned

upload_routes = Blueprint("uploads", __name__)

_KEY_HEADER = "X-Upload-Key"
_holding_a_file = threading.Lock()  # Files are handled singly, as each can take much memory.


@upload_routes.before_request
def refuse_other_sites() -> None:
    is_foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if is_foreign and request.method != "GET":
        abort(403, "Another site may not change the uploads here.")


@upload_routes.post("/<any(codebook, trace):kind>")
def upload(kind: str) -> dict[str, Any]:
    """Stores the file in the request's body. The ``id`` returned is the value for ``kind``."""
    options = _options("An upload", ("name", "variable", "axes", "nt"))
    name, antennas = options.get("name", "upload"), None
    if "nt" in options:
        antennas = cast(int, read_values([("nt", options["nt"])])["nt"])
    request.max_content_length = MAX_FILE_BYTES + 1  # Werkzeug refuses a body of exactly its limit.

    def read(antennas: int | None) -> ParsedFile:
        file.seek(0)
        return read_file(kind, file, name, options.get("variable"), options.get("axes"), antennas)

    def read_for_any_antennas() -> ParsedFile:
        """The link's antennas settle a doubt, but a codebook for others is welcome too."""
        try:
            return read(antennas)
        except InputError as error:
            if antennas is None or isinstance(error, AmbiguousFile):
                raise
        return read(None)

    with _received() as file:
        return _stored(read_for_any_antennas)


@upload_routes.post("/trace/<id>/swapped")
def swap_antennas(id: str) -> dict[str, Any]:
    """Stores a series again with Tx and Rx swapped, as the page may no longer have the file."""
    return _stored(lambda: with_antennas_swapped(Library().series(id)))


@upload_routes.get("")
def listing() -> dict[str, Any]:
    """Lists those of the ``ids`` that are stored, or every upload if the server is set to."""
    ids = _options("The list", ("ids",)).get("ids", "").split(",")
    is_whole = environment.lists_all_uploads()
    entries = upload_store().entries(None if is_whole else ids)
    return versioned({"uploads": [entry._asdict() for entry in entries], "is_whole": is_whole})


@upload_routes.get("/<id>")
def download(id: str) -> Response:
    with _one_at_a_time():
        stored = upload_store().read(id)
        with _temporary_file("prepared") as file:
            write_download(stored.content, file)
    file.seek(0)
    return send_file(file, as_attachment=True, download_name=download_name(stored))


@upload_routes.patch("/<id>")
def relabel(id: str) -> dict[str, Any]:
    _check_owner(id)
    changes = request.get_json(silent=True)
    if not (
        isinstance(changes, dict)
        and all(name in ("name", "note") and isinstance(it, str) for name, it in changes.items())
    ):
        raise InputError("Send a JSON object with a new name, a new note or both.")
    upload_store().relabel(id, **changes)
    return versioned(upload_store().entry(id)._asdict())


@upload_routes.delete("/<id>")
def delete(id: str) -> dict[str, Any]:
    """Deletes an upload. One that was only ``tried`` leaves no word of that for its links."""
    _check_owner(id)
    delete_upload(id, leaves_word=_options("Deleting", ("tried",)).get("tried") != "yes")
    return versioned({"id": id})


def _check_owner(id: str) -> None:
    if not upload_store().is_key_of(id, request.headers.get(_KEY_HEADER, "")):
        abort(
            403,
            "Only whoever first uploaded this file can change or delete it, or the command "
            "limfb uploads on the server.",
        )


def _options(subject: str, allowed: Collection[str]) -> dict[str, str]:
    for option, values in request.args.lists():
        if option not in allowed or len(values) > 1:
            names = ", ".join(allowed)
            raise InputError(f"{subject} takes each of {names} at most once, not {quoted(option)}.")
    return {option: value for option, value in request.args.items() if value}


@contextlib.contextmanager
def _one_at_a_time() -> Iterator[None]:
    if not _holding_a_file.acquire(timeout=5):
        raise jobs.Busy
    try:
        yield
    finally:
        _holding_a_file.release()


def _stored(read: Callable[[], ParsedFile]) -> dict[str, Any]:
    with _one_at_a_time():
        parsed = read()
        id, key = Library().store(parsed)
    further = {"reading": parsed.reading, "key": key}
    return versioned({"id": id, "notes": parsed.notes}) | {
        name: it for name, it in further.items() if it
    }


def _received() -> BinaryIO:
    """Copies the request's body to a seekable file, and refuses one that has not all arrived."""
    body = request.stream
    with _temporary_file("stored") as file:
        shutil.copyfileobj(body, file)
        if request.content_length is not None and file.tell() < request.content_length:
            raise InputError(
                f"Only {file.tell():,} of the upload’s {request.content_length:,} bytes arrived, "
                "so nothing was stored. Send it again."
            )
    return file


@contextlib.contextmanager
def _temporary_file(done: str) -> Iterator[BinaryIO]:
    """Yields a file that stays open if the block succeeds. A large one lies beside the uploads."""
    folder = environment.uploads_folder()
    with contextlib.ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.SpooledTemporaryFile(2**20, dir=str(folder)))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            yield cast(BinaryIO, file)
        except OSError as error:
            cause = (error.strerror or "the transfer failed").lower()
            raise StorageError(f"The upload could not be {done}: {cause}.") from error
        on_failure.pop_all()
