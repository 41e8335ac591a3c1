"""Enhanced Type II's parameter combinations (TS 38.214 Tables 5.2.2.2.5-1 and 5.2.2.2.10-1)."""

from typing import NamedTuple


class Combination(NamedTuple):
    """The standard's L, its p at ranks 1 and 2, its p at ranks 3 and 4 if it has those, and β."""

    beams: int
    tap_share: float
    tap_share_above_two: float | None
    sent_share: float


RELEASE_16 = {
    1: Combination(2, 1 / 4, 1 / 8, 1 / 4),
    2: Combination(2, 1 / 4, 1 / 8, 1 / 2),
    3: Combination(4, 1 / 4, 1 / 8, 1 / 4),
    4: Combination(4, 1 / 4, 1 / 8, 1 / 2),
    5: Combination(4, 1 / 4, 1 / 4, 3 / 4),
    6: Combination(4, 1 / 2, 1 / 4, 1 / 2),
    7: Combination(6, 1 / 4, None, 1 / 2),
    8: Combination(6, 1 / 4, None, 3 / 4),
}
RELEASE_18 = {
    1: Combination(2, 1 / 8, 1 / 16, 1 / 4),
    2: Combination(2, 1 / 4, 1 / 8, 1 / 2),
    3: Combination(4, 1 / 4, 1 / 8, 1 / 4),
    4: Combination(4, 1 / 4, 1 / 4, 1 / 4),
    5: Combination(4, 1 / 4, 1 / 4, 1 / 2),
    6: Combination(4, 1 / 4, 1 / 4, 3 / 4),
    7: Combination(4, 1 / 2, 1 / 4, 1 / 2),
    8: Combination(6, 1 / 4, None, 1 / 2),
    9: Combination(6, 1 / 4, None, 3 / 4),
}
