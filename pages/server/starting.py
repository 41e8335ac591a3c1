"""A server takes requests at once, and gets the default page's kernels ready behind them.

After an install or an upgrade that means compiling them, and otherwise only loading them. Any other
kernel is compiled when a question first needs it.
"""

import logging
import threading
from collections.abc import Sequence
from functools import cache as once

from flask import Flask

from limfb_core.cli.serve import ON_SERVING
from limfb_core.numerics import kernels
from limfb_core.runtime import environment
from limfb_core.runtime.cache import disk
from limfb_core.runtime.threads import is_process_ending
from limfb_core.warm_up import compile_late_kernels

from ..shared.page import Page, View
from ..shared.state import read_state
from .guards import versioned
from .prepared import prepare_in_background

COMPILING = "Compiling the numerical code, this once…"
_KERNELS_OF_DEFAULT_PAGE = 26  # Roughly. It only scales the progress bar.
_health = {"status": "ok"}
_log = logging.getLogger(__name__)


def start_once_serving(server: Flask, pages: Sequence[Page]) -> None:
    """Starts the work once the server can no longer fork.

    Our own server says when that is. Under any other, the first request starts it.
    """

    @once
    def start() -> None:
        _health["status"] = "starting"
        threading.Thread(target=_get_ready, args=[pages], name="limfb-start", daemon=True).start()

    server.extensions[ON_SERVING] = start
    server.before_request(start)


def health() -> tuple[dict[str, str], int]:
    """Answers the health check, which passes only once this process has drawn the default page."""
    return versioned(_health), 200 if _health["status"] == "ok" else 503


def progress() -> float | None:
    """Returns the finished share of the start, or None if it is over."""
    share = min(kernels.kernels_ready() / _KERNELS_OF_DEFAULT_PAGE, 0.99)
    return share if _health["status"] == "starting" else None


def _get_ready(pages: Sequence[Page]) -> None:
    try:
        with disk().unless_taken("starting") as is_first:
            # A later worker would only wait for the first one's kernels, so it compiles others.
            if not is_first:
                compile_late_kernels()
            pages[0].draw(read_state(pages[0].command, "", {}), View())
    except Exception as error:
        _health["status"] = "failed"
        if not is_process_ending(error):
            _log.exception("the default page could not be drawn")
        return
    _health["status"] = "ok"
    if environment.prepares_views():
        prepare_in_background(pages)
