"""Builds the Dash app."""

import contextlib
import logging
from pathlib import Path

from dash import Dash

from limfb_core import evaluate, settings, simulate
from limfb_core.link.example import example_series
from limfb_core.storage import cache
from limfb_core.threads import serial_blas

from .. import design, explore, paper
from .. import simulate as simulate_page
from .frame import INDEX, add_frame
from .guards import add_guards
from .routes import routes
from .wiring import wire

PAGES = (explore.PAGE, design.PAGE, simulate_page.PAGE, paper.PAGE)

_for_life = contextlib.ExitStack()


def create_app() -> Dash:
    settings.check()
    _start_logging()
    # threadpoolctl obeys only the first thread that sets a limit, so a request cannot set its own.
    _for_life.enter_context(serial_blas())
    prefix = settings.url_prefix()
    app = Dash(
        __name__,
        url_base_pathname=prefix,
        assets_folder=str(Path(__file__).parents[2] / "assets"),
        index_string=INDEX,
        title="limfb",
        update_title="",
        suppress_callback_exceptions=True,  # A page's components exist only while it is open.
        add_log_handler=False,
        enable_mcp=False,  # Or DASH_MCP_ENABLED would open routes that we do not guard.
    )
    app.server.debug = False  # Whatever FLASK_DEBUG says.
    app.server.register_blueprint(routes, url_prefix=f"{prefix}api")
    # Also at the root, so that a container's health check need not know the prefix.
    for path in {"/healthz", f"{prefix}healthz"}:
        app.server.add_url_rule(path, path, lambda: {"status": "ok"})
    add_frame(app, PAGES)
    wire(app, PAGES)
    add_guards(app, [page.path for page in PAGES])
    _warm_up()
    return app


def _start_logging() -> None:
    logging.basicConfig(format="%(asctime)s [%(process)d] %(levelname)s %(message)s")
    logging.getLogger("limfb_core").setLevel(logging.INFO)
    logging.getLogger("werkzeug").setLevel(logging.WARNING)


def _warm_up() -> None:
    """Compiles the kernels before any request or fork, and has the default view ready."""
    cache.disk().remove_leftovers()
    with cache.memory_only():  # An answer found on disk would run no kernel.
        evaluate(n=2, nt=2, nr=1)
        simulate(n=2, nt=2, nr=1)
        simulate(n=2, k=1, d=1, trace=example_series().channels[:500])
    evaluate()
    simulate()
