"""Ranks the possible layouts of a channel array by the evidence in its numbers.

Neighbours are alike along time and along subcarriers, and the phase turns one way along the band.
Taps lose power with their delay. Antennas come in a few usual counts, and their axes lie side by
side. Drops are unrelated, and usually come first. Each clue adds to a layout's score, in units that
are roughly logarithms of odds. Where the numbers say nothing of an axis, a known tool's order is a
clue too.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError

from .layouts import ALL, LAYOUTS, Layout, Shape, stated_layout
from .limits import MAX_RECEIVE_ANTENNAS, MAX_TRANSMIT_ANTENNAS
from .variables import complex_from

_CORNER_ENTRIES, _PREVIEW_LAGS = 2**17, 40
_SEARCHED, _OFFERED = 400, 6
_MANY = 8  # So many unrelated slices are a data set's drops, and fewer are a batch to pick from.
_SPARE = ("batch", "receiver", "transmitter", "user")
_TRANSMIT_ODDS = dict.fromkeys((2, 4, 8, 16, 32), 1.0) | dict.fromkeys((3, 6, 12, 24), 0.0)
_RECEIVE_ODDS = {1: 0.6, 2: 1.0, 3: 0.4, 4: 0.8, 8: -0.5}
_UNUSUAL_COUNT = -2.0

Roles = tuple[str, ...]


class Offer(NamedTuple):
    """A layout, the ``items`` of ``axes`` that state it, and its ``score``."""

    score: float
    items: list[str]
    layout: Layout


class Clues(NamedTuple):
    """What the numbers show along one axis of this ``length``. The others run from 0 to 1.

    ``smooth`` is how alike neighbours are, ``turning`` how steadily their phase turns one way, and
    ``uneven`` how far the power is from level.
    """

    length: int
    smooth: float
    turning: float
    uneven: float

    @property
    def is_silent(self) -> bool:
        return max(self.smooth, self.uneven) < 0.25

    def odds(self, stamps: int | None) -> dict[str, float]:
        """Returns the score of each role that this axis could have."""
        length, smooth, turning, uneven = self
        size = math.log(length)
        ordered = 4 * smooth - 3 * uneven - 2 * (length <= 4)
        odds = {
            "time": ordered + 0.7 * size - 2.5 + 8 * (length == stamps),
            "subcarrier": ordered + 0.35 * size - 2.5 + 2.5 * turning,
            "path": 7 * uneven - 2.2 - 1.5 * (length == 2),
            "other": 0.45 * size * (length >= _MANY) - 1.3 - 2 * smooth - 3 * uneven,
        }
        antenna = -2 * uneven - smooth * (length > 4)
        odds |= {"tx": antenna} if length <= MAX_TRANSMIT_ANTENNAS else {}
        return odds | ({"rx": antenna} if length <= MAX_RECEIVE_ANTENNAS else {})


def corner_of(shape: Shape, entries: int = _CORNER_ENTRIES) -> tuple[slice, ...]:
    """Returns the start of an array along every axis, which is enough to judge it by."""
    lengths = list(shape)
    while math.prod(lengths) > entries and max(lengths) > 2:
        longest = lengths.index(max(lengths))
        lengths[longest] = max(lengths[longest] * 3 // 4, 2)
    return tuple(map(slice, lengths))


def ranked_layouts(
    shape: Shape, corner: NDArray[Any], picks: list[str], stamps: int | None
) -> list[Offer]:
    """Returns the likeliest layouts first. ``stamps`` is the number of time stamps, if any."""
    offers: dict[object, Offer] = {}
    for score, items in sorted(_candidates(shape, corner, stamps), key=lambda pair: -pair[0]):
        with contextlib.suppress(InputError):
            layout = stated_layout(shape, [*items, *picks])
            if all(
                pick.partition("=")[0] in (*LAYOUTS.get(items[0], "").split(","), *items, "nr")
                for pick in picks
            ):
                offers.setdefault(_gist(layout), Offer(score, [*items, *picks], layout))
        if len(offers) == _OFFERED:
            break
    return list(offers.values())


def _gist(layout: Layout) -> object:
    """Returns what sets a layout apart. Which part of a split array is Rx is left to the user."""
    long = [axis for axis in layout.axes if axis.length > 1]
    antennas = [axis.name for axis in long if axis.name in ("rx", "tx")]
    places = [axis for axis in long if axis.name in ("time", "subcarrier", "path", "part", "drop")]
    order = tuple(antennas) if len(antennas) == 2 else ()
    return *places, layout.length("rx"), layout.length("tx"), order


def score_of(layout: Layout, corner: NDArray[Any], stamps: int | None) -> float:
    """Returns the score of a layout that has only time and antennas."""
    named = zip(layout.axes, _clues(layout.shape, corner), strict=True)
    long = [(axis.name, clues) for axis, clues in named if clues]
    own = sum(clues.odds(stamps).get(role, -math.inf) for role, clues in long)
    return own + _joint_odds(tuple(role for role, _ in long), [clues.length for _, clues in long])


def reading(layout: Layout, corner: NDArray[Any]) -> dict[str, Any]:
    """Describes a layout for a page, with a preview of the correlation against time."""
    time = next(axis.source for axis in layout.axes if axis.name == "time")
    rows = _unit_rows(corner, time)
    lags = range(min(len(rows) * 3 // 4 + 1, _PREVIEW_LAGS))
    return {
        "axes": [axis[:2] for axis in layout.axes],
        "is_split": len({axis.source for axis in layout.axes}) < len(layout.axes),
        "picks": {name: "all" if at == ALL else at for name, at in layout.picks.items()},
        "preview": [round(math.sqrt(_alike(rows, lag)), 3) for lag in lags],
    }


def _candidates(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, list[str]]]:
    """Yields scores and items of ``axes``. Real numbers probably have an axis for their parts."""
    is_real = not np.iscomplexobj(corner)
    yield from () if is_real else _as_tools_write_it(shape, corner, stamps)
    for score, roles in _assignments(shape, corner, stamps):
        yield from _with_splits(score - 3 * is_real, roles, shape)
    for axis in (axis for axis, length in enumerate(shape) if is_real and length == 2):
        rest, joined = shape[:axis] + shape[axis + 1 :], complex_from(*np.moveaxis(corner, axis, 0))
        place = 0.5 * (axis == len(shape) - 1) + 0.2 * (axis <= 1)
        for score, roles in _assignments(rest, joined, stamps):
            yield from _with_splits(score + place, (*roles[:axis], "part", *roles[axis:]), shape)
    if is_real and len(shape) == 2 and shape[1] % 2 == 0:  # A table, with the parts in its columns.
        for score, items in _candidates((shape[0], shape[1] // 2), corner[:, ::2] + 0j, stamps):
            if items[0] == "time":
                yield score, [*items[:2], "part", *items[2:]]
                yield score - 0.5, ["time", "part", *items[1:]]


def _as_tools_write_it(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, list[str]]]:
    """Scores the named layouts, which explain an axis that shows nothing, such as sparse tones."""
    clues = _clues(shape, corner)
    for tool, axes in LAYOUTS.items():
        if len(names := axes.split(",")) != len(shape):
            continue
        long = [
            ("other" if n in _SPARE else n, own) for n, own in zip(names, clues, strict=True) if own
        ]
        if not {"time", "tx"} <= {role for role, _ in long}:
            continue
        score = _joint_odds(tuple(role for role, _ in long), [own.length for _, own in long])
        for role, own in long:
            is_explained = (
                role in ("subcarrier", "path", "other") and own.is_silent and own.length > 2
            )
            score += max(own.odds(stamps).get(role, -math.inf), -0.3 if is_explained else -math.inf)
        has_drops = names[0] == "batch" and shape[0] >= _MANY
        yield score + 0.3, ["drop", *names[1:]] if has_drops else [tool]


def _assignments(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, Roles]]:
    """Yields the best ways to give each axis a role, by a beam search. Axes of length 1 get ""."""
    clues = _clues(shape, corner)
    found: list[tuple[float, Roles]] = [(0.0, ())]
    for own in clues:
        odds = own.odds(stamps) if own else {"": 0.0}
        longer = (
            (score + odds[role], (*roles, role))
            for score, roles in found
            for role in odds
            if role not in roles or role not in ("time", "subcarrier", "path")
        )
        found = sorted(longer, key=lambda pair: -pair[0])[:_SEARCHED]
    lengths = [own.length for own in clues if own]
    for score, roles in found:
        if "time" in roles and "tx" in roles:
            yield score + _joint_odds(tuple(filter(None, roles)), lengths), roles


def _joint_odds(roles: Roles, lengths: list[int]) -> float:
    """Scores what concerns several axes at once: the numbers of antennas, and the axes' order."""
    receive, transmit = (
        math.prod(length for role, length in zip(roles, lengths, strict=True) if role == side)
        for side in ("rx", "tx")
    )
    score = _TRANSMIT_ODDS.get(transmit, _UNUSUAL_COUNT) + _RECEIVE_ODDS.get(
        receive, _UNUSUAL_COUNT
    )
    score -= 1.0 * (receive > transmit) + 0.9 * math.sqrt(max(roles.count("tx") - 1, 0))
    score -= 1.5 * max(roles.count("rx") - 1, 0)
    antennas = [at for at, role in enumerate(roles) if role in ("rx", "tx")]
    score -= 1.2 * (bool(antennas) and antennas[-1] - antennas[0] >= len(antennas))
    score -= 0.2 * ("rx" in roles and "tx" in roles[: roles.index("rx")])
    leading = next((at for at, role in enumerate(roles) if role != "other"), 0)
    score -= 0.8 * roles[leading:].count("other")
    many = sum(role == "other" and n >= _MANY for role, n in zip(roles, lengths, strict=True))
    score -= 3.0 * (many > 1) + 0.7 * (many == 1 < roles.count("other"))
    score -= 0.4 * ("time" in roles and "subcarrier" in roles[: roles.index("time")])
    return (
        score
        + 1.0 * leading
        + 0.4 * (roles[leading] == "time")
        - 2 * ({"path", "subcarrier"} <= set(roles))
    )


def _with_splits(score: float, roles: Roles, shape: Shape) -> Iterator[tuple[float, list[str]]]:
    """Yields the roles as items of ``axes``, and again with a lone antenna axis split in two."""
    if (items := _named(roles, shape)) is None:
        return
    yield score, items
    if "rx" not in roles and roles.count("tx") == 1:
        length = shape[at := roles.index("tx")]
        for receive in (count for count in (2, 4, 3) if length % count == 0 and length >= count**2):
            for order, odds in (("rx-tx", -1.5), ("tx-rx", -1.7)):
                split = [*items[:at], order, *items[at + 1 :], f"nr={receive}"]
                yield score + odds - 0.2 * receive - 1.0 * ("batch" in items), split


def _named(roles: Roles, shape: Shape) -> list[str] | None:
    """Names the axes that are neither time, band nor antennas, or gives None if too many are."""
    spare, names = list(_SPARE), list(roles)
    others = [at for at, role in enumerate(roles) if role == "other"]
    for at in others:
        names[at] = "drop" if shape[at] >= _MANY else "user" if at != others[0] else "batch"
        names[at] = names[at] if names[at] in ("drop", *spare) else next(iter(spare), "")
        spare = [name for name in spare if name != names[at]]
    spare += [name for name in ("path", "subcarrier") if name not in names]
    for at in (at for at, role in enumerate(roles) if not role):
        is_receive = "rx" not in names and "tx" in roles[max(at - 1, 0) : at + 2]
        names[at] = "rx" if is_receive or not spare else spare.pop(0)
    return names if all(names) else None


def _clues(shape: Shape, corner: NDArray[Any]) -> list[Clues | None]:
    """Returns each axis's clues. A constant pilot or DC carrier would make all axes look smooth."""
    if corner.ndim and max(corner.shape) > 2:
        along = np.moveaxis(corner, int(np.argmax(corner.shape)), 0)
        is_constant = (along == along[0]).all(axis=0)
        along = along if is_constant.all() else np.where(is_constant, 0, along)
        corner = np.moveaxis(along, 0, int(np.argmax(corner.shape)))
    return [_clues_along(corner, axis, n) if n > 1 else None for axis, n in enumerate(shape)]


def _clues_along(corner: NDArray[Any], axis: int, length: int) -> Clues:
    rows = _unit_rows(corner, axis)
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(np.moveaxis(corner, axis, 0)).astype(float), posinf=0)
        powers = np.mean((sizes / max(sizes.max(), 1e-300)).reshape(len(sizes), -1) ** 2, axis=1)
    powers = powers[powers > 0]  # Padding says nothing of how the power falls.
    if len(powers) < 2 or len(rows) < 2:
        return Clues(length, 0.0, 0.0, 0.0)
    # Fading alone spreads the powers, but without the downward trend that taps have.
    levels, places = np.log(powers), np.linspace(-0.5, 0.5, len(powers))
    fall = max(-float(places @ levels / (places @ places)), 0)
    smooth = _alike(rows, 1)
    uneven = math.tanh(max(fall / 2, levels.std() / 1.5)) * (1 - smooth**2)
    steps = np.sum(rows[1:] * rows[:-1].conj(), axis=1)
    spread = math.sqrt(max(1 - smooth, 1e-9))
    turn = steps.mean()
    turning = min(abs(turn) * abs(float(np.angle(turn))) / spread, 1.0) * smooth**0.5
    return Clues(length, smooth, turning, uneven)


def _unit_rows(array: NDArray[Any], axis: int) -> NDArray[Any]:
    """Returns the slices along an axis as rows of unit length, less those that are not usable."""
    with np.errstate(all="ignore"):
        rows = np.moveaxis(array, axis, 0).astype(complex).reshape(array.shape[axis], -1)
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])


def _alike(rows: NDArray[Any], lag: int) -> float:
    """Measures how alike rows are at this lag, phase aside: 1 if equal, and 0 if unrelated."""
    if len(rows) <= lag or rows.shape[1] < 2:
        return 0.0
    alike = np.mean(np.abs(np.vecdot(rows[lag:], rows[: len(rows) - lag])) ** 2)
    by_chance = 1 / rows.shape[1]
    return float(np.clip((alike - by_chance) / (1 - by_chance), 0, 1))
