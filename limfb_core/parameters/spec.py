"""What the declaration of a parameter holds. `table` has the declarations themselves."""

from collections.abc import Callable, Mapping
from dataclasses import field
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

from .values import Kind, OneOf

if TYPE_CHECKING:
    from .setting import Setting

Topics = frozenset[str]
Condition = Callable[["Setting"], object]
"""A question about a resolved link, whose answer is taken as true or false."""


def always(_: "Setting") -> bool:
    return True


class Group(Enum):
    """A group of controls in a page's side bar, with its title."""

    SLIDERS = ""
    REQUIREMENTS = "Requirements"
    CELL = "Users"
    JOURNEY = "A speed that changes"
    COMPRESSION = "Compression"
    LINK = "Link"
    MCS = "MCS and overhead"
    LAYERS = "Layers and users"
    CHANNEL = "Channel details"
    PILOTS = "Pilots and prediction"
    UPLINK = "Uplink"
    BAND = "Band, airtime and sampling"


class Control(NamedTuple):
    """A parameter's slider, box or menu, which stands at this ``place`` in its ``group``.

    A menu has ``choices`` with their labels, or else the rows of the parameter's table. A box that
    may be empty says ``when_empty`` what that means. A control is on show where its parameter
    matters, unless ``shown`` says otherwise. One that is ``of_paper`` is folded away with the
    paper's figures.
    """

    group: Group
    place: int = 99
    choices: Mapping[str, str] = {}
    when_empty: str = ""
    shown: Condition | None = None
    of_paper: bool = False


class Spec(NamedTuple):
    """All that is known of one parameter. Pages, warnings, sweeps, help and docs follow from it.

    Attributes:
        kind: What may be typed: a range with its units, or the names in a table.
        label: Its name on a page.
        meaning: Its explanation, in a page's hint and in the docs.
        topic: The part of an answer that reads it. Every figure depends on the topic "link", and
            `usage.ASKED` lists the topics of each command.
        matters: Whether a link has any use for it. Besides that, a parameter that some rows of
            the catalogue name in their ``reads`` matters only on a link that has such a row.
        is_asked: Whether a question with these topics reads it, if the ``topic`` cannot say.
        control: Its control, if it has one.
        phrase: How a sentence names a value, which {} stands for. It may also use {percent}, {si}
            for the value with an SI prefix, and {s} for a plural's ending.
        particular: The phrases of any values that the ``phrase`` does not suit.
        legend: How a legend names a value. Without it or a phrase, the label is used.
        swept: The values at which Compare starts to sweep it. None leaves it out of the menus, and
            "" leaves them to the page, as they depend on the link.
        usual: For the docs, its default in words, if that depends on the link.
        details: For the docs, more than the ``meaning`` says, in Markdown.
    """

    kind: Kind
    label: str
    meaning: str
    topic: str = "link"
    matters: Condition = always
    is_asked: Callable[["Setting", Topics], object] | None = None
    control: Control | None = None
    phrase: str = ""
    particular: Mapping[object, str] = {}
    legend: str = ""
    swept: str | None = None
    usual: str = ""
    details: str = ""

    def is_for(self, command: str) -> bool:
        """Says whether ``command`` lists this parameter in its help, and echoes it."""
        if self.topic == "choice":
            return command in ("design", "cell")
        return self.topic == command or self.topic not in ("design", "simulate", "cell")

    @property
    def is_percentage(self) -> bool:
        return "{percent}" in self.phrase

    @property
    def choices(self) -> dict[str, str]:
        """The values in its menu with their labels, or none if it has a box."""
        stated = dict(self.control.choices) if self.control else {}
        if not isinstance(self.kind, OneOf):
            return stated
        return stated | {
            name: self.kind.label_of(name) or name for name in self.kind.table if name not in stated
        }


def parameter(default: object, spec: Spec) -> Any:
    """Declares a field of `Parameters`."""
    return field(default=default, metadata={"spec": spec})
