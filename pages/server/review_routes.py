"""The routes with which the browser draws an item of a review, and opens a saved one."""

from dataclasses import asdict
from typing import Any

import flask

from limfb_core.errors import InputError, StorageError
from limfb_core.runtime import jobs

from ..review.check import Check
from ..review.excerpt import excerpt_of
from ..review.file import LARGEST_FILE, Item, read_review
from ..shared.blocks import encoded
from ..shared.wording import in_plain_words
from . import prepared, starting
from .guards import versioned

review_routes = flask.Blueprint("review", __name__)

_PATIENCE = 2  # Seconds that a reply may wait for a job before the browser must ask again.


@review_routes.post("/excerpt")
def draw_excerpt() -> flask.Response:
    """Draws an item, and checks any figures that it was saved with."""
    flask.request.max_content_length = LARGEST_FILE
    fields = flask.request.get_json()
    item, reply = Item.read(fields), dict[str, Any](pause=1)
    try:
        if starting.progress() is None:
            reply = _drawn(item, has_begun=fields.get("has_begun") is True)
    except jobs.Pending as pending:
        reply = {"pause": pending.job.seconds_to_next_ask, "has_begun": True}
    except jobs.Busy:
        pass
    except (InputError, StorageError) as error:
        reply = {"error": in_plain_words(str(error))}
    return flask.Response(encoded(versioned(reply)), mimetype="application/json")


@review_routes.post("/open")
def open_review() -> dict[str, Any]:
    flask.request.max_content_length = LARGEST_FILE
    return versioned({"review": asdict(read_review(flask.request.get_data()))})


def _drawn(item: Item, *, has_begun: bool) -> dict[str, Any]:
    excerpt = jobs.serve(
        lambda: excerpt_of(item.page, item.card, item.query, prepared.draw),
        _PATIENCE,
        has_begun=has_begun,
    )
    check = Check.of(item.figures, excerpt.figures)
    verdict = {"holds": check.holds, "sentences": check.sentences()} if item.figures else None
    return {"excerpt": vars(excerpt), "check": verdict}
