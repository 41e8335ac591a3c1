"""A page is a fixed layout, and a function that draws a `State` into a `View` of that layout."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dash import dcc, html

from limfb_core import __version__
from limfb_core.analysis.model import Stage
from limfb_core.parameters.setting import Setting

from . import phrases
from .blocks import Block, attributes, folded, region
from .controls import SCALES
from .limits import limits_of
from .recorded import Recorded, recorded
from .state import State


@dataclass
class View:
    """A view is what a page has drawn so far. It is sent even if the rest must wait for a job.

    ``parts`` holds plots and regions by name. Those named in ``unfinished`` will still grow, and
    ``hidden`` names the sections that do not apply.
    ``onward`` is the query for the other pages, where this one has chosen a value. A ``physical``
    page shows in km/h and ms whatever the user has not given in another unit. The parts in
    ``can_wait`` are out of sight, and will be asked for again. The ``leading`` plots fill the
    first screen. ``values``, ``placeholders`` and ``captions`` are for controls of the page's own.
    ``offered`` narrows the choices of a menu, and a long one leads with those ``suggested``.

    A picture or a review needs more than the page shows. Its caption has a phrase for each value
    that is ``assumed``, and then any ``remarks``. A review also has the ``limits`` that apply
    besides the warnings, and the ``figures`` behind each card or the answer.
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
    assumed: Sequence[str] = ()
    remarks: Sequence[str] = ()
    limits: list[str] = field(default_factory=list)
    figures: dict[str, Recorded] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    placeholders: dict[str, str] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    offered: dict[str, list[str]] = field(default_factory=dict)
    suggested: dict[str, list[str]] = field(default_factory=dict)
    steps_done: int = 0
    steps: int = 1

    @property
    def caption(self) -> str:
        return " ".join(filter(None, [phrases.as_sentence(self.assumed), *self.remarks]))

    def describe(
        self, settings: Sequence[Setting], *remarks: str, without: Collection[str] = ()
    ) -> None:
        """Notes what the figures of these links assume, and the model's limits that apply."""
        self.assumed = phrases.in_common(settings, without=without)
        self.remarks = list(filter(None, remarks))
        self.limits = limits_of(settings)

    def record(self, figures: Mapping[str, Any], *cards: str) -> None:
        """Notes the figures that these cards show. A plot's own points need no such note."""
        self.figures |= dict.fromkeys(cards, recorded(figures))

    def progress(self, share_of_step: float) -> float:
        return (self.steps_done + share_of_step) / self.steps


@dataclass(frozen=True)
class Page:
    """A page's ``command`` is the question, such as "design", for which its URL is read.

    The names of its plots and regions must be unique in the site. If it ``draws_in_stages``, it can
    show a rough picture while a slow estimate is still running.

    ``draw`` first does all that needs no estimate: it hides the sections that do not apply, and
    draws the ``instant_parts``. The page then has the link's shape while its figures are pending.
    The regions of its ``answer`` stand in no card, and go into a review together.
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
    answer: Sequence[str] = ()

    @property
    def title(self) -> str:
        return self.name.capitalize()

    def layout(self) -> Block:
        setup = {"page": self.name, "title": self.title, "scales": SCALES}
        notices = region("notices", "notices")
        origin: Block = [f"limfb {__version__} · ", html.A(**attributes(own_link=""))]
        head = html.H1(self.title, className="page-title"), html.P(origin, className="print-only")
        main = html.Main([*head, *self.content(notices)])
        side = self.controls and html.Aside(self.controls(), **attributes(aria_label="Controls"))
        shape = "with-controls" if side else "wide"
        # The key makes React build a new page instead of adapting the last one's elements.
        parts = [*folded([side, main]), dcc.Store(f"{self.name}-setup", data=setup)]
        return html.Div(parts, f"{self.name}-page", className=f"{shape} {self.name}", key=self.name)
