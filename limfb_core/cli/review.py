"""The review command computes a saved review's figures anew, and says which have moved."""

import importlib
import json
import logging
from argparse import Namespace

from limfb_core.errors import InputError, quoted
from limfb_core.runtime import environment
from limfb_core.runtime.threads import serial_blas

from .ask import progress_bar

HAS_MOVED = 3
"""The exit status if a figure has moved, or an item can no longer be computed."""


def check_review(options: Namespace) -> tuple[str, int]:
    """Returns the command's output and its exit status."""
    # The pages draw a review's items. A wheel holds them in limfb_app, which logs as a server does.
    package = "pages" if environment.is_checkout() else "limfb_app.pages"
    logging.disable(logging.INFO)
    try:
        file, check = (importlib.import_module(f"{package}.review.{n}") for n in ("file", "check"))
        review = file.read_review(_content(options, file.LARGEST_FILE))
        with progress_bar(), serial_blas():
            checks = [check.checked(item) for item in review.items]
    finally:
        logging.disable(logging.NOTSET)
    status = 0 if all(each.holds for each in checks) else HAS_MOVED
    if options.json:
        return json.dumps(check.as_fields(review, checks), indent=2), status
    return check.as_text(review, checks), status


def _content(options: Namespace, most_bytes: int) -> bytes:
    try:
        with options.file.open("rb") as opened:
            return bytes(opened.read(most_bytes + 1))
    except OSError as error:
        raise InputError(f"{quoted(options.file, 200)} cannot be read: {error.strerror}.") from None
