"""Builds the Dash app."""

import logging
from pathlib import Path

from dash import Dash

from limfb_core import evaluate, settings, simulate
from limfb_core.storage.cache import disk

from .. import design, explore, paper
from .. import simulate as simulate_page
from .frame import INDEX, add_frame
from .guards import add_guards
from .routes import routes
from .wiring import wire

PAGES = (explore.PAGE, design.PAGE, simulate_page.PAGE, paper.PAGE)


def create_app() -> Dash:
    _start_logging()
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
    )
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
    disk().remove_leftovers()
    evaluate()
    simulate()
    disk().disconnect()
