"""Pages are built from these blocks: cards, tiles, tables, hints, buttons and notices.

Text always goes in as text, so nothing that a user types can become HTML.

Dash asks every component on the page about every change, so a slider's move costs in proportion to
their number. Only the sliders need to be components. `folded` packs the rest as JSON, which we call
markup, and assets/markup.js builds it in the browser.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import orjson
from dash import html
from dash.development.base_component import Component

from limfb_core.errors import counted

from .wording import TERM, worded

Block = Any
"""A block is a Dash component, an `element`, a string, None, or a list of them."""

ANSWER = "answer"
"""Where a card is named, this stands for the regions of a page's answer."""

_MOST_NOTICES = 2
_SCRIPT = re.compile(r"(_[A-Za-zℓ]+|\^\([^()]*\)|\^[A-Za-z]\u0303?)")


def attributes(**values: str) -> dict[str, Any]:
    """Makes HTML attributes: ``aria_label`` becomes aria-label, and any other name data-name."""
    return {
        (name if name.startswith("aria_") else f"data_{name}").replace("_", "-"): value
        for name, value in values.items()
    }


def element(tag: str, children: Block = None, **props: Any) -> Block:
    """Makes the JSON of an HTML element directly, at a fiftieth of a Dash component's cost.

    Only assets/markup.js can build it, so it belongs in a region or in a `folded` layout.
    """
    return {"type": tag, "props": {"children": children, **props}}


def with_terms(text: str) -> list[Block]:
    """Gives each term in square brackets an element, which assets/controls.js words for the link.

    A page's layout is sent once, before its link is known, so `worded` cannot be used on it.
    """
    return [
        element("Span", piece, **attributes(term=piece)) if index % 2 else piece
        for index, piece in enumerate(TERM.split(text))
    ]


def formula(text: str) -> Block:
    """Typesets text of our own, with the D of q_D as a subscript and the K of P^K raised."""
    pieces = _SCRIPT.split(text)
    scripts = {"_": "Sub", "^": "Sup"}
    return [
        element(scripts[piece[0]], piece[1:].strip("()")) if index % 2 else with_terms(piece)
        for index, piece in enumerate(pieces)
        if piece
    ]


def verdict(is_good: bool, text: str) -> Block:
    return element(
        "Span", f"{'✓' if is_good else '✗'} {text}", className="good" if is_good else "bad"
    )


def assumed(text: str) -> Block:
    return element("Span", text, className="assumed")


def hint(subject: str, explanation: str) -> Block:
    """Makes a question mark whose explanation shows on hover, focus or touch."""
    label = worded(f"About {subject}: {explanation}", None).replace("_", " ")
    mark = element("Button", "?", type="button", **attributes(aria_label=label))
    tip = element("Span", formula(explanation), className="tip", **attributes(aria_hidden="true"))
    return element("Span", [mark, tip], className="hint")


def region(name: str, class_name: str = "") -> Block:
    """Makes an empty place in the layout, which the page fills through ``View.parts[name]``."""
    return html.Div(id=f"region-{name}", className=class_name, **attributes(part=name))


def card(
    name: str, title: Block, explanation: str, body: Block, *tools: Block, subject: str = ""
) -> Block:
    """Makes a titled card. If the title is a region, ``subject`` names it for screen readers."""
    heading = html.H2(with_terms(title) if isinstance(title, str) else title)
    keeping = add_to_review(name, subject or f"“{worded(title, None)}”")
    toolbar = html.Span([*tools, keeping], className="tools")
    head = html.Div([heading, hint(subject or title, explanation), toolbar], className="card-head")
    return html.Section([head, *body], className="card", **attributes(section=name))


def plot_card(
    name: str,
    title: Block,
    explanation: str,
    *beside: Block,
    switches: Sequence[Block] = (),
    subject: str = "",
    route: str = "",
) -> Block:
    """Makes a card with a plot and buttons to save it. With a ``route``, /api gives its CSV."""
    in_sentence = subject or f"“{worded(title, None)}”"
    subject = worded(subject or title, None)
    tools = [
        button(kind, f"save{kind}", plot=name, aria_label=f"Save {in_sentence} as {kind}")
        for kind in ("PNG", "SVG", "CSV")
    ]
    tools[-1] = download(route, subject) if route else tools[-1]
    marks = attributes(plot=name, part=name, aria_label=subject)
    plot = html.Div(html.Div(), f"plot-{name}", className="plot", role="figure", **marks)
    unzoom = html.Button("Reset zoom", hidden=True, **attributes(action="resetZoom", plot=name))
    return card(
        name, title, explanation, [plot, *beside], unzoom, *switches, *tools, subject=subject
    )


def tile(label: str, explanation: str, value: str, detail: Block, change: str = "") -> Block:
    """Shows one headline figure. ``change`` is its difference from the pinned setting."""
    figures = [element("Strong", value), element("Span", change, className="change")]
    rows = {"label": [label, hint(label, explanation)], "value": figures, "detail": detail}
    lines = [element("Div", content, className=name) for name, content in rows.items()]
    return element("Div", lines, className="tile")


def table(
    title: str, head: Sequence[Block], rows: Iterable[Sequence[Block]], marked: int | None = None
) -> Block:
    """Makes a table whose rows each begin with a heading. A narrow screen scrolls it sideways."""
    body = [
        element(
            "Tr",
            [element("Th", first, scope="row"), *(element("Td", cell) for cell in rest)],
            className="marked" if index == marked else "",
        )
        for index, (first, *rest) in enumerate(rows)
    ]
    headings = element("Thead", element("Tr", [element("Th", cell, scope="col") for cell in head]))
    grid = element("Table", [headings, element("Tbody", body)])
    marks = attributes(aria_label=title)
    return element("Div", grid, className="table", role="group", tabIndex=0, **marks)


def link(text: str, page: str, query: str, class_name: str = "") -> Block:
    """Links to a page of this site. The address is relative, so that it suits any URL prefix."""
    return html.A(text, href=f"./{page}?{query}", className=class_name, **attributes(follow=""))


def button(text: str, action: str, class_name: str = "", **data: str) -> Block:
    """Makes a button for an ``action`` of the scripts in assets, which read its ``data``."""
    return html.Button(text, className=class_name or None, **attributes(action=action, **data))


def add_to_review(card: str = ANSWER, subject: str = "the answer") -> Block:
    """Makes the button that collects a card, or the page's answer, on the Review page."""
    return button("Add to review", "addToReview", card=card, aria_label=f"Add to review: {subject}")


def download(route: str, subject: str) -> Block:
    """Links to the CSV that a route under /api makes for the page's setting."""
    return html.A(
        "CSV", download="", **attributes(route=route, aria_label=f"Save {subject} as CSV")
    )


def notices(
    problems: Sequence[str], notes: Sequence[str], warnings: Sequence[Block], footnote: str
) -> Block:
    """Lists the notices with the most urgent first, and folds away all but the first two."""
    cautions = [html.P(text, className="warning") for text in warnings]
    items = [
        *(html.P(text, className="problem", role="alert") for text in problems),
        *cautions[:1],
        *([html.P(" ".join(notes), className="note")] if notes else []),
        *cautions[1:],
    ]
    shown, rest = items[:_MOST_NOTICES], items[_MOST_NOTICES:]
    title = html.Summary(counted(len(rest), "more notice"))
    more = [html.Details([title, *rest])] if rest else []
    return [*shown, *more, *([html.P(footnote, className="footnote")] if footnote else [])]


def encoded(part: Any) -> bytes:
    """Returns a block or a figure as JSON."""
    return orjson.dumps(part, _as_json, orjson.OPT_SERIALIZE_NUMPY)


def folded(block: Block) -> Block:
    """Moves children that are plain HTML into a data-markup attribute, out of Dash's store."""
    if isinstance(block, list):
        return [folded(child) for child in block]
    if isinstance(block, Component) and (children := getattr(block, "children", None)):
        if _is_markup(children):
            setattr(block, "data-markup", encoded(children).decode())
        block.children = None if _is_markup(children) else folded(children)
    return block


def _is_markup(block: Block) -> bool:
    if isinstance(block, list | tuple):
        return all(map(_is_markup, block))
    if not isinstance(block, Component):
        return True
    is_html = block._namespace == "dash_html_components"
    return is_html and _is_markup(getattr(block, "children", None))


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value.to_plotly_json()
