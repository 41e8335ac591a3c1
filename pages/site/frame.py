"""What surrounds every page, and the choice of page from the address."""

from collections.abc import Sequence

from dash import Dash, Input, Output, dcc, html

from ..parts.blocks import Block, attributes
from ..parts.page import Page

# The icon is inline, or the browser would fetch it again at every change of the address.
INDEX = """<!DOCTYPE html>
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
