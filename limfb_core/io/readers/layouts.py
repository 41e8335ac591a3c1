"""Applies named axes to an array's shape: splits, joins and picks them, and checks the limits.

spelling.py parses the user's text, and evidence.py proposes layouts where there is none.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from limfb_core.errors import InputError, quoted
from limfb_core.link.channel.series import precision_of

from . import spelling
from .ambiguity import shape_text
from .limits import MAX_RECEIVE_ANTENNAS, MAX_TRANSMIT_ANTENNAS, MIB
from .spelling import ALL, PAIRS, TIMES, Factor

KEPT = ("drop", "user", "time", "subcarrier", "rx", "tx")
"""The roles that a series can keep, in the order of its rows."""
_ROLES = dict.fromkeys(TIMES, "time") | {"angle": "tx"}

Shape = tuple[int, ...]


class Axis(NamedTuple):
    """One named axis, which is all or part of the array's axis ``source``."""

    name: str
    length: int
    source: int

    @property
    def role(self) -> str:
        """The axis of the series that this one joins: slots are time, and angles are tx."""
        return _ROLES.get(self.name, self.name)


@dataclass(frozen=True)
class Layout:
    """The ``axes`` of an array of this ``shape``, in its order, and the indices that are picked."""

    shape: Shape
    axes: tuple[Axis, ...]
    picks: dict[str, int]

    def places(self, role: str) -> list[int]:
        """Returns where the axes that join into this role lie, from the slowest to the fastest."""
        places = [at for at, axis in enumerate(self.axes) if axis.role == role]
        if role == "time":
            places.sort(key=lambda at: TIMES.index(self.axes[at].name))
        return places

    def length(self, role: str) -> int:
        """Returns the joint length of the axes with this role, which is 1 if there are none."""
        return math.prod(axis.length for axis in self.axes if axis.role == role)

    def has(self, name: str) -> bool:
        return any(axis.name == name for axis in self.axes)

    def is_kept(self, role: str) -> bool:
        return role in ("time", "rx", "tx") or self.picks.get(role) == ALL

    def kept_length(self, role: str) -> int:
        return self.length(role) if self.is_kept(role) else 1

    @property
    def has_pairs(self) -> bool:
        return any(map(self.has, PAIRS))

    @property
    def items(self) -> list[str]:
        """The items of ``axes`` that state this layout."""
        items = []
        for _, group in itertools.groupby(self.axes, lambda axis: axis.source):
            factors = list(group)
            sized = "-".join(f"{axis.name}:{axis.length}" for axis in factors)
            items.append(sized if len(factors) > 1 else factors[0].name)
        picks = (f"{name}={'all' if at == ALL else at}" for name, at in self.picks.items())
        return [*items, *picks]

    def renamed(self, **names: str) -> "Layout":
        axes = (axis._replace(name=names.get(axis.name, axis.name)) for axis in self.axes)
        return replace(self, axes=tuple(axes))

    def precision(self, source: np.dtype[Any]) -> type[np.complexfloating]:
        tracks = self.kept_length("drop") * self.kept_length("user")
        return precision_of(source, tracks, math.prod(map(self.kept_length, KEPT)))

    def check_size(self, source: np.dtype[Any], most_bytes: int, advice: str) -> None:
        entries = math.prod(map(self.kept_length, KEPT))
        most = most_bytes // np.dtype(self.precision(source)).itemsize
        if entries > most:
            raise InputError(
                f"The array reads as ({self}), but a series needs at most {most} entries, which "
                f"take {most_bytes // MIB} MiB. {advice}".strip()
            )

    @property
    def misfit(self) -> str | None:
        """Says which of its needs a series in this layout does not meet, if any."""
        needs = {
            "at least 2 samples": self.length("time") >= 2,
            **_antenna_needs(self.length("rx"), self.length("tx")),
            "exactly 2 parts, real and imaginary": self._is_pair("part"),
            "exactly 2 polar parts, magnitude and phase": self._is_pair("polar"),
            "no empty axis": all(self.shape),
        }
        for name, index in self.picks.items():
            last = self.length(name) - 1
            needs[f"a {name} from 0 to {last}, not {index}"] = index <= last
        unmet = next((need for need, met in needs.items() if not met), None)
        return unmet and f"The array reads as ({self}), but a series needs {unmet}"

    def _is_pair(self, name: str) -> bool:
        return not self.has(name) or self.length(name) == 2

    def __str__(self) -> str:
        shown = list(self.axes) if self.has("rx") else [*self.axes, Axis("rx", 1, 0)]
        return ", ".join(f"{name} {length}" for name, length, _ in shown)


def with_all_users(axes: str | None) -> str | None:
    """Adds to ``axes`` that any axis of users is kept whole, unless one user is picked."""
    stated = spelling.Stated.of(axes)
    factors, picks = spelling.factors_and_picks(stated.items)
    has_users = any(factor.name == "user" for axis in factors for factor in axis)
    if has_users and "user" not in picks:
        return str(stated.with_items([*stated.items, "user=all"]))
    return axes


def time_is_clearly_first(shape: Shape, stamps: int | None) -> bool:
    """Tells whether the shape alone suggests that an array with three axes has time first."""
    if len(shape) != 3:
        return False
    first, *others = shape
    if stamps in shape and shape.count(stamps) == 1:
        return first == stamps
    return first >= 4 * max(others) or first > MAX_TRANSMIT_ANTENNAS >= max(others)


def stated_layout(shape: Shape, items: Sequence[str]) -> Layout:
    """Applies the items of ``axes`` to a shape. The layout may still have a `Layout.misfit`."""
    factors, picks = spelling.factors_and_picks(items)
    receive = picks.pop("nr", None)
    names = [factor.name for axis in factors for factor in axis]
    spelling.check_names(names)
    if "drop" in names:  # A data set is kept whole.
        picks = {name: ALL for name in ("drop", "user", "subcarrier") if name in names} | picks
    return Layout(shape, tuple(_axes_of(shape, factors, receive)), picks)


def check_antennas(receive: int, transmit: int) -> None:
    for need, met in _antenna_needs(receive, transmit).items():
        if not met:
            raise InputError(f"That gives {transmit} Tx × {receive} Rx, but a series needs {need}.")


def _antenna_needs(receive: int, transmit: int) -> dict[str, bool]:
    transmit_need = f"2 to {MAX_TRANSMIT_ANTENNAS} transmit antennas"
    if transmit == 1:
        transmit_need += ", as a single transmit antenna has no beam to choose"
    return {
        f"1 to {MAX_RECEIVE_ANTENNAS} receive antennas": 1 <= receive <= MAX_RECEIVE_ANTENNAS,
        transmit_need: 2 <= transmit <= MAX_TRANSMIT_ANTENNAS,
    }


def _axes_of(shape: Shape, factors: list[list[Factor]], receive: int | None) -> Iterator[Axis]:
    """Gives each name its length. ``receive`` is the Nr of an axis that holds all Nr·Nt entries."""
    has_pair_axis = any(len(axis) == 1 and axis[0].name in PAIRS for axis in factors[1:])
    if len(shape) == 2 and len(factors) == 3 and has_pair_axis:
        # time,tx,part is short for time,tx-part: a table's columns hold both.
        factors = [factors[0], factors[1] + factors[2]]
    if any(length != 1 for length in shape[len(factors) :]):
        raise InputError(
            f"The shape {shape_text(shape)} has {len(shape)} axes, but axes names {len(factors)}."
        )
    lengths = [*shape, *[1] * len(factors)]  # MATLAB drops trailing axes of length 1.
    for source, axis in enumerate(factors):
        for factor, size in zip(axis, _sizes(axis, lengths[source], receive), strict=True):
            yield Axis(factor.name, size, source)


def _sizes(axis: list[Factor], length: int, receive: int | None) -> list[int]:
    """Returns the sizes into which an axis of this length splits."""
    implied = dict.fromkeys(PAIRS, 2) | {"rx": receive} if len(axis) > 1 else {}
    sizes = [factor.size or implied.get(factor.name) for factor in axis]
    text = quoted("-".join(factor.name for factor in axis), 80)
    if sum(not size for size in sizes) > 1:
        raise InputError(
            f"In axes, {text} splits {length} entries, and needs every size but one, as in rx:2-tx."
        )
    known = math.prod(size for size in sizes if size)
    filled = [size or length // known for size in sizes]
    if math.prod(filled) != length:
        need = "equal" if all(sizes) else "divide"
        raise InputError(
            f"In axes, the sizes of {text} multiply to {known}, which does not {need} the "
            f"{length} entries of that axis."
        )
    return filled
