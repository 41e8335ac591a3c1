"""A page is a fixed layout, and a function that draws a `State` into a `View` of that layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dash import dcc, html

from limfb_core.analysis.model import Stage

from .blocks import Block, attributes, folded, region
from .controls import SCALES
from .state import State


@dataclass
class View:
    """A view is what a page has drawn so far. It is sent even if the rest must wait for a job.

    ``parts`` holds plots and regions by name. Those named in ``unfinished`` will still grow, and
    ``hidden`` names the sections that do not apply.
    ``onward`` is the query for the other pages, where this one has chosen a value. A ``physical``
    page shows in km/h and ms whatever the user has not given in another unit. The parts in
    ``can_wait`` are out of sight, and will be asked for again. The ``leading`` plots fill the
    first screen. ``caption`` is the setting, for a saved picture. ``values``,
    ``placeholders`` and ``captions`` are for controls of the page's own, and ``offered`` narrows
    the choices of a menu.
    """

    can_wait: Sequence[str] = ()
    stage: Stage = Stage.WHOLE
    parts: dict[str, Any] = field(default_factory=dict)
    unfinished: set[str] = field(default_factory=set)
    warnings: Sequence[str] = ()
    hidden: set[str] = field(default_factory=set)
    onward: str | None = None
    physical: bool = False
    leading: Sequence[str] = ()
    caption: str = ""
    values: dict[str, str] = field(default_factory=dict)
    placeholders: dict[str, str] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    offered: dict[str, list[str]] = field(default_factory=dict)
    steps_done: int = 0
    steps: int = 1

    def progress(self, share_of_step: float) -> float:
        return (self.steps_done + share_of_step) / self.steps


@dataclass(frozen=True)
class Page:
    """A page's ``command`` is the question, such as "design", for which its URL is read.

    The names of its plots and regions must be unique in the site. If it ``draws_in_stages``, it can
    show a rough picture while a slow estimate is still running.

    ``draw`` first does all that needs no estimate: it hides the sections that do not apply, and
    draws the ``instant_parts``. The page then has the link's shape while its figures are pending.
    """

    name: str
    path: str
    command: str
    plots: Sequence[str]
    content: Callable[[Block], list[Block]]
    controls: Callable[[], list[Block]] | None
    draw: Callable[[State, View], None]
    draws_in_stages: bool = False
    instant_parts: Sequence[str] = ()

    @property
    def title(self) -> str:
        return self.name.capitalize()

    def layout(self) -> Block:
        setup = {"page": self.name, "title": self.title, "scales": SCALES}
        notices = region("notices", "notices")
        main = html.Main([html.H1(self.title, className="page-title"), *self.content(notices)])
        side = self.controls and html.Aside(self.controls(), **attributes(aria_label="Controls"))
        shape = "with-controls" if side else "wide"
        # The key makes React build a new page instead of adapting the last one's elements.
        parts = [*folded([side, main]), dcc.Store(f"{self.name}-setup", data=setup)]
        return html.Div(parts, f"{self.name}-page", className=f"{shape} {self.name}", key=self.name)
