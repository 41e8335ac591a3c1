"""Ranks the possible layouts of a channel array by the evidence in its numbers.

Neighbours are alike along time and along subcarriers, and the phase turns one way along the band.
Taps lose power with their delay. Antennas come in a few usual counts, and their axes lie side by
side. Drops are unrelated, and usually come first. Each clue adds to a layout's score, in units that
are roughly logarithms of odds. Where the numbers say nothing of an axis, a known tool's order is a
clue too.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError

from .layouts import Layout, Shape, stated_layout
from .likeness import alike, seam_of, unit_rows
from .limits import MAX_RECEIVE_ANTENNAS, MAX_TRANSMIT_ANTENNAS
from .polar import PolarUnits, looks_polar
from .spelling import LAYOUTS
from .variables import complex_from

_SEARCHED, _OFFERED = 400, 6
_MANY = 8  # So many unrelated slices are a data set's drops, and fewer are a batch to pick from.
_SPARE = ("batch", "receiver", "transmitter", "user")
_TRANSMIT_ODDS = dict.fromkeys((2, 4, 8, 16, 32), 1.0) | dict.fromkeys((3, 6, 12, 24), 0.0)
_RECEIVE_ODDS = {1: 0.6, 2: 1.0, 3: 0.4, 4: 0.8, 8: -0.5}
_UNUSUAL_COUNT = -2.0
_FOR_SEAM, _FOR_POLAR = 3.0, 3.0  # Chance hardly ever gives either.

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
        # Time and the band are both long, smooth and level in power.
        ordered = 4 * smooth - 3 * uneven
        if length <= 4:
            ordered -= 2
        for_many_drops = 0.45 * size if length >= _MANY else 0.0
        odds = {
            "time": ordered + 0.7 * size - 2.5,
            "subcarrier": ordered + 0.35 * size - 2.5 + 2.5 * turning,
            "path": 7 * uneven - 2.2,
            "other": for_many_drops - 1.3 - 2 * smooth - 3 * uneven,
        }
        if length == stamps:
            odds["time"] += 8
        if length == 2:
            odds["path"] -= 1.5
        antenna = -2 * uneven
        if length > 4:
            antenna -= smooth
        if length <= MAX_TRANSMIT_ANTENNAS:
            odds["tx"] = antenna
        if length <= MAX_RECEIVE_ANTENNAS:
            odds["rx"] = antenna
        return odds


def ranked_layouts(
    shape: Shape, corner: NDArray[Any], picks: Sequence[str], stamps: int | None
) -> list[Offer]:
    """Returns the likeliest layouts first. ``stamps`` is the number of time stamps, if any."""
    offers: dict[object, Offer] = {}
    for score, items in sorted(_candidates(shape, corner, stamps), key=lambda pair: -pair[0]):
        with contextlib.suppress(InputError):
            layout = stated_layout(shape, [*items, *picks])
            pickable = (*LAYOUTS.get(items[0], "").split(","), *items, "nr")
            if not layout.misfit and all(pick.partition("=")[0] in pickable for pick in picks):
                offers.setdefault(_gist(layout), Offer(score, [*items, *picks], layout))
        if len(offers) == _OFFERED:
            break
    return list(offers.values())


def _gist(layout: Layout) -> object:
    """Returns what sets a layout apart. Which part of a split array is Rx is left to the user."""
    long = [axis for axis in layout.axes if axis.length > 1]
    antennas = [axis.name for axis in long if axis.name in ("rx", "tx")]
    places = [axis for axis in long if axis.name not in ("rx", "tx", *_SPARE)]
    order = tuple(antennas) if len(antennas) == 2 else ()
    return *places, layout.length("rx"), layout.length("tx"), order


def score_of(layout: Layout, corner: NDArray[Any], stamps: int | None) -> float:
    """Returns the score of a layout that has only time and antennas."""
    named = zip(layout.axes, _clues(layout.shape, corner), strict=True)
    long = [(axis.name, clues) for axis, clues in named if clues]
    axis_by_axis = sum(clues.odds(stamps).get(role, -math.inf) for role, clues in long)
    roles = tuple(role for role, _ in long)
    return axis_by_axis + _joint_odds(roles, [clues.length for _, clues in long])


def _candidates(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, list[str]]]:
    """Yields scores and items of ``axes``. Real numbers probably have an axis for their parts."""
    is_real = not np.iscomplexobj(corner)
    if not is_real:
        yield from _as_tools_write_it(shape, corner, stamps)
    for score, roles in _with_joined_time(shape, corner, stamps):
        yield from _with_splits(score - 3 if is_real else score, roles, shape)
    if is_real:
        yield from _with_part_axis(shape, corner, stamps)


def _with_part_axis(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, list[str]]]:
    """Yields the readings of a real array in which one axis holds the two parts of a number."""
    for axis, length in enumerate(shape):
        if length != 2:
            continue
        other_lengths = shape[:axis] + shape[axis + 1 :]
        name, joined = _pairs_joined(*np.moveaxis(corner, axis, 0))
        # The parts usually come last, or else near the front.
        for_place = 0.5 if axis == len(shape) - 1 else 0.0
        if axis <= 1:
            for_place += 0.2
        if name == "polar":
            for_place += _FOR_POLAR
        for score, roles in _with_joined_time(other_lengths, joined, stamps):
            with_part = (*roles[:axis], name, *roles[axis:])
            yield from _with_splits(score + for_place, with_part, shape)
    if len(shape) == 2 and shape[1] % 2 == 0:  # A table, with the parts in its columns.
        half = shape[1] // 2
        in_pairs = _pairs_joined(corner[:, ::2], corner[:, 1::2])[0]
        in_blocks = _pairs_joined(corner[:, :half], corner[:, half:])[0]
        is_polar = "polar" in (in_pairs, in_blocks)
        for score, items in _candidates((shape[0], half), corner[:, ::2] + 0j, stamps):
            if items[0] != "time":
                continue
            score += _FOR_POLAR if is_polar else 0.0
            if in_pairs == "polar" or not is_polar:
                yield score, [*items[:2], in_pairs, *items[2:]]
            if in_blocks == "polar" or not is_polar:
                yield score - 0.5, ["time", in_blocks, *items[1:]]


def _pairs_joined(first: NDArray[Any], second: NDArray[Any]) -> tuple[str, NDArray[Any]]:
    """Returns the name of the axis that would hold these two, and the complex numbers."""
    if first.shape != second.shape:  # The corner cut the table's columns.
        return "part", first
    if not looks_polar(first, second):
        return "part", complex_from(first, second)
    unit = "deg" if np.abs(second).max() > 10 else "rad"
    return "polar", PolarUnits(unit).joined(first, second)


def _with_joined_time(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, Roles]]:
    """Yields the `_assignments`, and those in which two axes that run on are slot and symbol."""
    yield from _assignments(shape, corner, stamps)
    if len(shape) < 3 or not (seam := seam_of(shape, corner)):
        return
    slow, fast = seam
    others = [at for at in range(len(shape)) if at not in seam]
    joined = np.concatenate(corner.transpose(slow, fast, *others))
    lengths = (shape[slow] * shape[fast], *(shape[at] for at in others))
    for score, (first, *rest) in _assignments(lengths, joined, stamps):
        if first == "time":
            roles = dict(zip(others, rest, strict=True)) | {slow: "slot", fast: "symbol"}
            yield score + _FOR_SEAM, tuple(roles[at] for at in range(len(shape)))


def _as_tools_write_it(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, list[str]]]:
    """Scores the named layouts, which explain an axis that shows nothing, such as sparse tones."""
    by_axis = _clues(shape, corner)
    for tool, axes in LAYOUTS.items():
        names = axes.split(",")
        if len(names) != len(shape):
            continue
        long = [
            ("other" if name in _SPARE else name, clues)
            for name, clues in zip(names, by_axis, strict=True)
            if clues
        ]
        roles = tuple(role for role, _ in long)
        if "time" not in roles or "tx" not in roles:
            continue
        score = _joint_odds(roles, [clues.length for _, clues in long])
        for role, clues in long:
            odds = clues.odds(stamps).get(role, -math.inf)
            if role in ("subcarrier", "path", "other") and clues.is_silent and clues.length > 2:
                odds = max(odds, -0.3)
            score += odds
        has_drops = names[0] == "batch" and shape[0] >= _MANY
        yield score + 0.3, ["drop", *names[1:]] if has_drops else [tool]


def _assignments(
    shape: Shape, corner: NDArray[Any], stamps: int | None
) -> Iterator[tuple[float, Roles]]:
    """Yields the best ways to give each axis a role, by a beam search. Axes of length 1 get ""."""
    by_axis = _clues(shape, corner)
    found: list[tuple[float, Roles]] = [(0.0, ())]
    for clues in by_axis:
        odds = clues.odds(stamps) if clues else {"": 0.0}
        longer = (
            (score + odds[role], (*roles, role))
            for score, roles in found
            for role in odds
            if role not in roles or role not in ("time", "subcarrier", "path")
        )
        found = sorted(longer, key=lambda pair: -pair[0])[:_SEARCHED]
    lengths = [clues.length for clues in by_axis if clues]
    for score, roles in found:
        if "time" in roles and "tx" in roles:
            yield score + _joint_odds(tuple(filter(None, roles)), lengths), roles


def _joint_odds(roles: Roles, lengths: list[int]) -> float:
    """Scores what concerns several axes at once: the numbers of antennas, and the axes' order."""
    receive, transmit = (
        math.prod(length for role, length in zip(roles, lengths, strict=True) if role == side)
        for side in ("rx", "tx")
    )
    score = _TRANSMIT_ODDS.get(transmit, _UNUSUAL_COUNT)
    score += _RECEIVE_ODDS.get(receive, _UNUSUAL_COUNT)

    # The transmit array is the larger one, and an array is seldom spread over several axes.
    for_more_receivers = 1.0 if receive > transmit else 0.0
    score -= for_more_receivers + 0.9 * math.sqrt(max(roles.count("tx") - 1, 0))
    score -= 1.5 * max(roles.count("rx") - 1, 0)

    # The antennas' axes lie side by side, with Rx first.
    antennas = [at for at, role in enumerate(roles) if role in ("rx", "tx")]
    if antennas and antennas[-1] - antennas[0] >= len(antennas):
        score -= 1.2
    if "rx" in roles and "tx" in roles[: roles.index("rx")]:
        score -= 0.2

    # Drops and batches lead, and a data set has one axis of drops and nothing else to pick.
    leading = next((at for at, role in enumerate(roles) if role != "other"), 0)
    score -= 0.8 * roles[leading:].count("other")
    drop_axes = sum(role == "other" and n >= _MANY for role, n in zip(roles, lengths, strict=True))
    if drop_axes > 1:
        score -= 3.0
    elif drop_axes == 1 and roles.count("other") > 1:
        score -= 0.7

    # Time comes next, before the band. That has subcarriers or paths, but not both.
    if "time" in roles and "subcarrier" in roles[: roles.index("time")]:
        score -= 0.4
    score += leading
    if roles[leading] == "time":
        score += 0.4
    if "path" in roles and "subcarrier" in roles:
        score -= 2
    return score


def _with_splits(score: float, roles: Roles, shape: Shape) -> Iterator[tuple[float, list[str]]]:
    """Yields the roles as items of ``axes``, and again with a lone antenna axis split in two."""
    if (items := _named(roles, shape)) is None:
        return
    yield score, items
    if "rx" not in roles and roles.count("tx") == 1:
        at = roles.index("tx")
        for_batch = 1.0 if "batch" in items else 0.0
        for receive in (2, 4, 3):
            if shape[at] % receive or shape[at] < receive**2:
                continue
            for order, odds in (("rx-tx", -1.5), ("tx-rx", -1.7)):
                split = [*items[:at], order, *items[at + 1 :], f"nr={receive}"]
                yield score + odds - 0.2 * receive - for_batch, split


def _named(roles: Roles, shape: Shape) -> list[str] | None:
    """Names the axes that are neither time, band nor antennas, or gives None if too many are."""
    spare, names = list(_SPARE), list(roles)
    others = [at for at, role in enumerate(roles) if role == "other"]
    for at in others:
        usual = "batch" if at == others[0] else "user"
        if shape[at] >= _MANY:
            names[at] = "drop"
        elif usual in spare:
            names[at] = usual
        else:
            names[at] = spare[0] if spare else ""
        spare = [name for name in spare if name != names[at]]
    spare += [name for name in ("path", "subcarrier") if name not in names]
    single = [at for at, role in enumerate(roles) if not role]  # These axes have the length 1.
    for at in single:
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
    rows = unit_rows(corner, axis)
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(np.moveaxis(corner, axis, 0)).astype(float), posinf=0)
        powers = np.mean((sizes / max(sizes.max(), 1e-300)).reshape(len(sizes), -1) ** 2, axis=1)
    powers = powers[powers > 0]  # Padding says nothing of how the power falls.
    if len(powers) < 2 or len(rows) < 2:
        return Clues(length, 0.0, 0.0, 0.0)
    # Fading alone spreads the powers, but without the downward trend that taps have.
    levels, places = np.log(powers), np.linspace(-0.5, 0.5, len(powers))
    fall = max(-float(places @ levels / (places @ places)), 0)
    smooth = alike(rows, 1)
    uneven = math.tanh(max(fall / 2, levels.std() / 1.5)) * (1 - smooth**2)
    steps = np.sum(rows[1:] * rows[:-1].conj(), axis=1)
    spread = math.sqrt(max(1 - smooth, 1e-9))
    turn = steps.mean()
    turning = min(abs(turn) * abs(float(np.angle(turn))) / spread, 1.0) * smooth**0.5
    return Clues(length, smooth, turning, uneven)
