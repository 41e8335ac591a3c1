"""`create_app` builds the Dash app and makes its process ready to serve.

It sets up logging and memory, adds the header that surrounds every page, and registers the routes,
callbacks and guards.
"""

import contextlib
import gc
import logging
import mimetypes
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from dash import Dash, Input, Output, dcc, html

from limfb_core.parameters.library import forget_deleted_uploads
from limfb_core.runtime import cache, environment, heap
from limfb_core.runtime.threads import serial_blas

from ..shared.blocks import Block, attributes, button
from ..shared.page import Page
from ..site import PAGES
from . import starting
from .guards import add_guards
from .review_routes import review_routes
from .routes import routes
from .upload_routes import upload_routes
from .wiring import wire


def create_app() -> Dash:
    environment.check()
    _prepare_process()
    prefix = environment.url_prefix()
    app = Dash(
        __name__,
        url_base_pathname=prefix,
        assets_folder=str(Path(__file__).parents[2] / "assets"),
        index_string=_INDEX,
        title="limfb",
        update_title="",
        suppress_callback_exceptions=True,  # A page's components exist only while it is open.
        add_log_handler=False,
        enable_mcp=False,  # Or DASH_MCP_ENABLED would open routes that we do not guard.
    )
    _switch_off_debugging(app)
    app.server.register_blueprint(routes, url_prefix=f"{prefix}api")
    app.server.register_blueprint(upload_routes, url_prefix=f"{prefix}api/uploads")
    app.server.register_blueprint(review_routes, url_prefix=f"{prefix}_review")
    # The health check is at the root too, so that a container need not know the prefix.
    for path in {"/healthz", f"{prefix}healthz"}:
        app.server.add_url_rule(path, path, starting.health)
    _add_frame(app, PAGES)
    wire(app, PAGES)
    add_guards(app, [page.path for page in PAGES])
    starting.start_once_serving(app.server, PAGES)
    cache.disk().remove_leftovers()
    forget_deleted_uploads()
    gc.freeze()  # Or every full collection would go through all that the imports made.
    return app


def _switch_off_debugging(app: Dash) -> None:
    """Turns off the debugging tools, which FLASK_DEBUG or variables like DASH_UI could turn on."""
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


# The icon is inline, or the browser would fetch it again at every change of the address.
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<meta name="description" content="A design instrument for limited-feedback beamforming">
<title>{%title%}</title>
<link rel="icon" href="data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'
 viewBox='0 0 32 32'%3E%3Crect width='32' height='32' rx='7' fill='%231a62c0'/%3E%3Cpath
 d='M6 26C7 14 19 4 25 7S18 25 6 26Z' fill='white'/%3E%3C/svg%3E">
{%css%}
</head>
<body>
{%app_entry%}
{%config%}
{%scripts%}
{%renderer%}
</body>
</html>"""


def _add_frame(app: Dash, pages: Sequence[Page]) -> None:
    """Adds the header that all pages share, and the callback that picks a page from the path."""
    by_path = {app.get_relative_path(page.path).rstrip("/"): page for page in pages}
    links = [
        html.A(page.title, href=app.get_relative_path(page.path), **attributes(page_link=page.name))
        for page in pages
    ]
    brand = [html.Strong("limfb"), html.Span("limited-feedback beamforming")]
    progress = [html.Span(), html.Progress(**attributes(aria_label="Progress"))]
    status = html.Div(progress, id="status", role="status", hidden=True)
    saving = html.Div(id="saving", role="status")
    header = html.Header(
        [
            html.Span(brand, className="brand"),
            html.Nav(links, **attributes(aria_label="Pages")),
            html.Div([saving, status], className="messages"),
            button("Copy link", "copyLink", "primary"),
            button("Theme", "switchTheme"),
        ]
    )
    app.layout = html.Div([dcc.Location(id="address", refresh=False), header, html.Div(id="page")])

    # Dash's own router would rebuild a page when the query changes, and drop empty values.
    @app.callback(Output("page", "children"), Input("address", "pathname"))
    def open_page(path: object) -> Block:
        page = by_path.get(str(path).rstrip("/"))
        words = [html.H1("No such page"), html.P("Choose one of the pages above.")]
        return page.layout() if page else html.Main(words, className="wide")


_for_life = contextlib.ExitStack()


def _prepare_process() -> None:
    """Changes process-wide settings, as only a server may. Call it before any thread starts."""
    _start_logging()
    heap.share_one_heap()
    # Most NumPy calls release the GIL, and by default a request waits 5 ms to get it back.
    sys.setswitchinterval(0.0005)
    _drop_dash_settings()
    cache.fix_settings()
    # Some Windows machines call these plain text, which a browser then refuses to run.
    for suffix, kind in ((".js", "text/javascript"), (".css", "text/css")):
        mimetypes.add_type(kind, suffix)
    # BLAS is held to one thread for the life of the process, not anew at every request.
    _for_life.enter_context(serial_blas())


def _start_logging() -> None:
    logging.basicConfig(format="%(asctime)s [%(process)d] %(levelname)s %(message)s")
    for name in ("limfb_core", __package__):
        logging.getLogger(name).setLevel(logging.INFO)
    logging.getLogger("werkzeug").setLevel(logging.WARNING)


def _drop_dash_settings() -> None:
    """Unsets DASH_* variables, meant for other apps: they could break the prefix or open tools."""
    if names := sorted(name for name in os.environ if name.startswith("DASH_")):
        hint = "LIMFB_URL_PREFIX sets the site's path, and a proxy can compress"
        logging.getLogger(__name__).warning("limfb ignores %s: %s", ", ".join(names), hint)
    for name in names:
        del os.environ[name]
