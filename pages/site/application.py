"""Builds the Dash app."""

import gc
from functools import cache as once
from pathlib import Path

from dash import Dash

from limfb_core import evaluate, simulate
from limfb_core.commands.serve import ON_SERVING
from limfb_core.measured.example import example_series
from limfb_core.model.warming import compile_drop_kernels, compile_panel_kernels
from limfb_core.runtime import environment
from limfb_core.storage import cache

from .. import compare, design, explore, paper
from .. import simulate as simulate_page
from ..parts.page import View
from ..parts.state import read_state
from .frame import INDEX, add_frame
from .guards import add_guards
from .prepared import prepare_in_background
from .process import prepare_process
from .routes import routes
from .wiring import wire

PAGES = (explore.PAGE, design.PAGE, compare.PAGE, simulate_page.PAGE, paper.PAGE)


def create_app() -> Dash:
    environment.check()
    prepare_process()
    prefix = environment.url_prefix()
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
    _switch_off_debugging(app)
    app.server.register_blueprint(routes, url_prefix=f"{prefix}api")
    # Also at the root, so that a container's health check need not know the prefix.
    for path in {"/healthz", f"{prefix}healthz"}:
        app.server.add_url_rule(path, path, lambda: {"status": "ok"})
    add_frame(app, PAGES)
    wire(app, PAGES)
    add_guards(app, [page.path for page in PAGES])
    _warm_up()
    _prepare_once_serving(app)
    return app


def _switch_off_debugging(app: Dash) -> None:
    """Flask reads FLASK_DEBUG, and Dash a variable for each tool, such as DASH_UI."""
    app.server.debug = False
    app.enable_dev_tools(
        debug=False,
        dev_tools_ui=False,
        dev_tools_props_check=False,
        dev_tools_serve_dev_bundles=False,
        dev_tools_hot_reload=False,
        dev_tools_prune_errors=False,
        dev_tools_disable_version_check=True,
    )


def _warm_up() -> None:
    """Compiles the kernels before any request or fork, and has the default view ready."""
    cache.disk().remove_leftovers()
    with cache.memory_only():  # An answer found on disk would run no kernel.
        evaluate(n=32, nt=2, nr=1)
        compile_panel_kernels()
        compile_drop_kernels()
        simulate(n=2, k=1, d=1, trace=example_series().channels[:500])
    explore.PAGE.draw(read_state("evaluate", "", {}), View())
    gc.freeze()  # Or every full collection would go through all that the imports made.


def _prepare_once_serving(app: Dash) -> None:
    """Not before, since a server may still fork. Ours says when; any other's first request does."""

    @once
    def start() -> None:
        if environment.prepares_views():
            prepare_in_background(PAGES)

    app.server.extensions[ON_SERVING] = start
    app.server.before_request(start)
