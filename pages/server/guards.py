"""Every request gets a size limit, security headers, and a plain JSON refusal if it fails."""

import logging
from collections.abc import Sequence
from typing import Any

from dash import Dash
from dash.exceptions import DashException
from flask import Response, abort, jsonify, redirect, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.wrappers import Response as BaseResponse

from limfb_core import InputError, StorageError, __version__
from limfb_core.io.readers.ambiguity import AmbiguousFile
from limfb_core.runtime import deadlines, jobs

NOT_OURS = "This is not a request that the dashboard makes."
_LARGEST_BODY = 2**18  # Uploads raise this for themselves.
_log = logging.getLogger(__name__)


def add_guards(app: Dash, page_paths: Sequence[str]) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = _LARGEST_BODY
    server.register_error_handler(Exception, _refuse)
    pages = {app.get_relative_path(path).rstrip("/") for path in page_paths}
    api = app.get_relative_path("/api/")
    headers = {
        # Plotly and Dash write styles inline, and Plotly draws images through data and blob URLs.
        "Content-Security-Policy": (
            f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
            "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; object-src 'none'; "
            "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
        ),
        "Cross-Origin-Opener-Policy": "same-origin",
        "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
        "X-Frame-Options": "DENY",
    }

    def is_stray() -> bool:
        """Says whether the path is unknown. Dash would answer it with its index page."""
        catch_all = request.url_rule and request.url_rule.rule.endswith("/<path:path>")
        return bool(catch_all) and request.path.rstrip("/") not in pages

    def refuse_unknown_routes() -> None:
        if request.path.startswith(api) and is_stray():
            abort(
                404, "There is no such route; see /api/evaluate, design, simulate, sweep and cell."
            )

    def drop_trailing_slash() -> BaseResponse | None:
        """Redirects /design/ to /design, since a page's links are relative to its path."""
        path = request.path.rstrip("/")
        if path == request.path or path not in pages or request.path == app.get_relative_path("/"):
            return None
        query = request.query_string.decode(errors="replace")
        page = path or "/"
        return redirect(f"{page}?{query}" if query else page)

    def finish(response: Response) -> Response:
        response.headers.update(headers)
        if response.status_code == 200 and is_stray():
            response.status_code = 404
        return response

    server.before_request(refuse_unknown_routes)
    server.before_request(drop_trailing_slash)
    server.after_request(finish)


def versioned(answer: dict[str, Any]) -> dict[str, Any]:
    """Adds the release to a JSON answer that is no `Report`."""
    return answer | {"version": __version__}


def _refuse(error: Exception) -> Response:
    status, body = _explain(error)
    if isinstance(error, HTTPException) and status < 400:
        return Response(status=status, headers=error.get_headers())
    where = request.method, ascii(request.full_path[:300])
    if status == 500:
        _log.error("%s %s failed", *where, exc_info=error)
    else:
        _log.warning("%s %s: %d %s", *where, status, body["error"])
    response = jsonify(versioned(body))
    response.status_code = status
    if status == 503:
        response.headers["Retry-After"] = "2"
    return response


def _explain(error: Exception) -> tuple[int, dict[str, Any]]:
    match error:
        case AmbiguousFile():
            question: dict[str, Any] = {"doubt": error.doubt, "option": error.option}
            question["choices"] = error.choices
            if error.hint:
                question["hint"] = error.hint
            if error.readings:
                question["readings"] = error.readings
            return 400, {"error": str(error), **question}
        case InputError():
            return 400, {"error": str(error)}
        case StorageError():
            return 507, {"error": str(error)}
        case jobs.Pending() | deadlines.Overdue():
            return 503, {"error": "The server is still busy with this answer; ask again shortly."}
        case jobs.Busy():
            return 503, {"error": "The server is busy with other estimates; ask again shortly."}
        case RequestEntityTooLarge():
            limit = (request.max_content_length or 0) / 2**20
            return 413, {"error": f"The request is larger than the limit of {limit:.3g} MiB."}
        case HTTPException():
            return error.code or 400, {"error": error.description}
    # The pages catch their own failures, so what escapes from Dash is a malformed request.
    if isinstance(error, DashException) or "/_dash-" in request.path:
        return 400, {"error": NOT_OURS}
    return 500, {"error": "Something went wrong on the server, and its log has the details."}
