"""What surrounds every page, and the choice of page from the address."""

from collections.abc import Sequence

from dash import Dash, Input, Output, dcc, html

from ..parts.blocks import Block, attributes
from ..parts.page import Page

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<meta name="description" content="A design instrument for limited-feedback beamforming">
<title>{%title%}</title>
<link rel="icon" href="assets/favicon.svg">
{%css%}
</head>
<body>
{%app_entry%}
{%config%}
{%scripts%}
{%renderer%}
</body>
</html>"""


def add_frame(app: Dash, pages: Sequence[Page]) -> None:
    by_path = {app.get_relative_path(page.path).rstrip("/"): page for page in pages}
    links = [
        html.A(page.title, href=app.get_relative_path(page.path), **attributes(page_link=page.name))
        for page in pages
    ]
    header = html.Header(
        [
            html.Span(
                [html.Strong("limfb"), html.Span("limited-feedback beamforming")], className="brand"
            ),
            html.Nav(links, **attributes(aria_label="Pages")),
            html.Div(
                [html.Span(), html.Progress(**attributes(aria_label="Progress"))],
                id="status",
                role="status",
                hidden=True,
            ),
            html.Button("Copy link", className="primary", **attributes(action="copyLink")),
            html.Button("Theme", **attributes(action="switchTheme")),
        ]
    )
    app.layout = html.Div([dcc.Location(id="address", refresh=False), header, html.Div(id="page")])

    # Not Dash's own pages, which rebuild a page when the query changes and drop empty values.
    @app.callback(Output("page", "children"), Input("address", "pathname"))
    def open_page(path: object) -> Block:
        page = by_path.get(str(path).rstrip("/"))
        return page.layout() if page else _not_found()


def _not_found() -> Block:
    words = [html.H1("No such page"), html.P("Choose one of the pages above.")]
    return html.Main(words, className="wide")
