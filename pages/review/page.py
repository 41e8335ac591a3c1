"""The Review page collects answers, plots and tables from the other pages, and saves them.

The review itself is kept in the browser, so this is only its frame. assets/review-page.js fills it
with the excerpts that the server draws; see excerpt.py.
"""

from dash import html

from ..shared.blocks import Block, button, element
from ..shared.page import Page
from .file import LONGEST_NOTE, LONGEST_TITLE


def _content(notices: Block) -> list[Block]:
    tools = [
        button("Save as HTML", "saveReview", "primary"),
        button("Print", "printReview"),
        button("Open a saved review", "openReview"),
        button("Start a new one", "clearReview"),
        element("Input", type="file", id="review-file", accept=".html,.htm", hidden=True),
    ]
    title = element("Input", id="review-title", maxlength=LONGEST_TITLE, autocomplete="off")
    notes = element("Textarea", id="review-notes", maxlength=LONGEST_NOTE, rows=3)
    editor = [
        html.Div(tools, className="keeping"),
        html.Div(id="review-message", role="status"),
        html.Label(["Title", title]),
        html.Label(["Notes", notes]),
        html.P(_HOW_TO_BEGIN, id="review-empty", className="meaning", hidden=True),
        html.Div(id="review-items"),
        html.Div(id="review-summary"),
    ]
    return [notices, html.Div(editor, className="editor"), html.Div(id="review-printed")]


_HOW_TO_BEGIN = (
    "This review is empty. Choose “Add to review” beside an answer, a plot or a table on any other "
    "page. It is kept in this browser until you save it as a file."
)

PAGE = Page(
    name="review",
    path="/review",
    command="evaluate",
    plots=(),
    content=_content,
    controls=None,
    draw=lambda *_: None,
)
