"""An excerpt is one card of a page, or its answer, drawn for one link and fit to stand alone.

It is cut from the page's own layout and drawn by the page's own code. So a review says what the
page said, and a new card needs no code here.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import orjson

from limfb_core.errors import InputError, quoted
from limfb_core.parameters.setting import Setting

from ..shared.blocks import ANSWER, Block, element, encoded
from ..shared.page import Page, View
from ..shared.recorded import Recorded
from ..shared.state import State, read_state
from ..shared.style import Figure
from ..shared.wording import in_plain_words, terms_for
from ..site import PAGES
from .plot_data import PlotData

Markup = dict[str, Any]
"""An element of a layout, as JSON."""

_ONLY_FOR_THE_PAGE = {"card-head", "plot", "hint", "onward", "print-only"}


@dataclass(frozen=True)
class Excerpt:
    """A card's ``title``, its ``plot`` if it has one, and the rest of it as its ``body``.

    ``address`` is its link within the site. ``rows`` are all of the plot's points. The other fields
    are the `View`'s, and ``limits`` begin with the link's warnings.
    """

    page: str
    title: str
    address: str
    plot: Figure | None
    body: Block
    rows: list[list[Any]]
    caption: str
    assumed: list[str]
    limits: list[str]
    figures: Recorded


def excerpt_of(
    page_name: str, card: str, query: str, draw: Callable[[Page, State, View], None] | None = None
) -> Excerpt:
    """Draws a card in full. A server has a way to ``draw`` that may find a prepared view."""
    page, layout = _card_of(page_name, card)
    query = query if page.controls else ""
    state = read_state(page.command, query, {})
    if state.problems:
        raise InputError(in_plain_words(state.problems[0].partition(" So the page ")[0]))
    needed = set(_parts_in(layout))
    view = View(can_wait=[name for name in _parts_in(_layout_of(page.name)) if name not in needed])
    draw(page, state, view) if draw else page.draw(state, view)
    if card in view.hidden or (needed and needed.isdisjoint(view.parts)):
        raise InputError(f"{page.title} has no {quoted(card)} for this link.")

    parts = orjson.loads(encoded({name: view.parts.get(name) for name in needed}))
    setting, plot = state.setting, parts.get(card) if card in page.plots else None
    body, data = _filled(layout, parts, setting), plot and PlotData.of(plot)
    # A card that records its own figures may also tabulate them better than the plot's points do.
    has_own_table = card in view.figures and _find(body, "Table")
    if data and not has_own_table:
        body = [body, data.table()]
    # The cells of such a card's map are labels, and no numbers.
    has_points = plot and not (has_own_table and plot["data"][0]["type"] == "heatmap")
    heading = _find(layout, "H2")
    warnings = [*setting.notes, *view.warnings, *view.limits] if page.controls else view.limits
    return Excerpt(
        page.title,
        "".join(_words_in(_filled(heading, parts, setting))) if heading else "The answer",
        f".{page.path}?{query}".removesuffix("?"),
        plot,
        body,
        PlotData.of(plot, for_csv=True).rows() if plot and has_points else [],
        view.caption,
        [*view.assumed, *view.remarks],
        list(dict.fromkeys(map(in_plain_words, warnings))),
        view.figures.get(card) or (data.figures() if data else {}),
    )


def _card_of(page_name: str, card: str) -> tuple[Page, Block]:
    """Returns a page, and the markup within one of its cards or that of its answer."""
    if not (page := next((each for each in PAGES if each.name == page_name), None)):
        raise InputError(f"There is no page {quoted(page_name)}.")
    if card == ANSWER and page.answer:
        return page, _regions_in(_layout_of(page_name), page.answer)
    for each in _elements_in(_layout_of(page_name)):
        if each["type"] == "Section" and each["props"].get("data-section") == card:
            return page, each["props"]["children"]
    raise InputError(f"{page.title} has no card {quoted(card)}.")


@cache
def _layout_of(page_name: str) -> Block:
    page = next(each for each in PAGES if each.name == page_name)
    return orjson.loads(encoded(page.content(None)))


def _regions_in(layout: Block, names: Sequence[str]) -> list[Markup]:
    return [each for each in _elements_in(layout) if each["props"].get("data-part") in names]


def _elements_in(block: Block) -> Iterator[Markup]:
    if isinstance(block, list):
        for each in block:
            yield from _elements_in(each)
    elif isinstance(block, dict):
        yield block
        yield from _elements_in(block["props"].get("children"))


def _parts_in(block: Block) -> Iterator[str]:
    return filter(None, (each["props"].get("data-part") for each in _elements_in(block)))


def _find(block: Block, tag: str) -> Markup | None:
    return next((each for each in _elements_in(block) if each["type"] == tag), None)


def _words_in(block: Block) -> Iterator[str]:
    if isinstance(block, list):
        for each in block:
            yield from _words_in(each)
    elif isinstance(block, dict):
        yield from _words_in(block["props"].get("children"))
    elif block:
        yield str(block)


def _filled(block: Block, parts: dict[str, Block], setting: Setting) -> Block:
    """Fills a layout's regions and words its terms, and leaves out all that needs the live page."""
    if isinstance(block, list):
        return [_filled(each, parts, setting) for each in block]
    if not isinstance(block, dict):
        return block
    props = dict(block["props"])
    if block["type"] == "Button" or props.get("className") in _ONLY_FOR_THE_PAGE:
        return None
    if term := props.get("data-term"):
        return terms_for(setting)[term]
    children = props.pop("children", None)
    children = _filled(parts.get(props.get("data-part", ""), children), parts, setting)
    if block["type"] == "Details":  # Paper has nothing to unfold, so only what is inside stays.
        return children[1:]
    kept = {name: value for name, value in props.items() if not name.startswith(("data-", "id"))}
    return element(block["type"], children, **kept)
