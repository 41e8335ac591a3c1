"""The buttons that keep an answer: a pin to compare with, and the review beside it."""

from urllib.parse import urlencode

from dash import html

from limfb_core.parameters.parsing import PIN
from limfb_core.parameters.setting import Setting

from . import phrases
from .blocks import Block, add_to_review, button, hint, region
from .phrases import NOT_EVALUATED
from .state import THIS_LINK, State, pin_text

_ABOUT_PINNING = (
    "Keeps this link beside the next one that you try. The tiles then say how far they have moved, "
    "Explore draws its curves faintly, and Compare can sweep both."
)


def keeping(pin_region: str = "", *further: Block) -> Block:
    """Makes the row of buttons. A page that can pin fills the ``pin_region`` with `pin`."""
    pinning = region(pin_region, "pin") if pin_region else None
    return html.Div([pinning, add_to_review(), *further], className="keeping")


def pin(state: State, design: Setting | None = None) -> Block:
    """Makes the pin's buttons, for the page's link or for the ``design`` that it recommends.

    A button comes first whether or not a link is pinned, and so keeps the focus.
    """
    if not state.pinned:
        edits = urlencode({PIN: pin_text(design) if design else THIS_LINK})
        return [button("Pin to compare", "edit", edits=edits), hint("pinning", _ABOUT_PINNING)]
    named = phrases.differences(state.pinned, design or state.setting, without=NOT_EVALUATED)
    return [
        button("Unpin", "edit", edits=f"{PIN}="),
        button("Open in Compare", "addCases"),
        html.Span([html.Strong("Pinned: "), named or "this setting"], className="pinned"),
    ]
