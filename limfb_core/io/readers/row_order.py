"""Finds the sample that each row of a long table belongs to, and says if rows were reordered.

Rows that rise in time stay as they are. So do rows whose counter wraps, as a frame number does from
1023 to 0. Any others are sorted.
"""

from typing import NamedTuple

import numpy as np

from limfb_core.numerics.arrays import Floats, Integers


class Samples(NamedTuple):
    """The sample of each row, and whether the time ``wraps`` or the rows ``were_sorted``."""

    of_row: Integers
    wraps: bool = False
    were_sorted: bool = False

    @property
    def length(self) -> int:
        return int(self.of_row.max()) + 1


def ranks(*keys: Floats | Integers) -> Integers:
    """Numbers the distinct combinations of the keys in rising order. The last key runs fastest."""
    joint = np.zeros(len(keys[0]), int)
    for key in keys:
        distinct, places = np.unique(key, return_inverse=True)
        joint = np.unique(joint * len(distinct) + places, return_inverse=True)[1]
    return joint


def are_distinct(*keys: Floats | Integers) -> bool:
    return bool(ranks(*keys).max() + 1 == len(keys[0]))


def samples_of(times: Integers, entries: Integers, order: str | None) -> Samples:
    """Orders the rows, given the rank of each one's time and the entry of H that it holds.

    ``order`` is "file" or "sorted", or None to tell a wrap from rows that are out of order.
    """
    by_entry = np.argsort(entries, kind="stable")
    is_same_entry = np.diff(entries[by_entry]) == 0
    steps = np.diff(times[by_entry])
    falls = is_same_entry & (steps < 0)
    if not falls.any():
        return Samples(times)
    rises = is_same_entry & (steps > 0)
    # A wrap leads from the counter's top to its bottom, and is rarer than a step forward.
    are_wraps = (-steps[falls] > times.max() / 2).all() and rises.sum() > falls.sum()
    if order == "sorted" or not (are_wraps or order == "file"):
        return Samples(times, were_sorted=True)

    falls_so_far = np.r_[0, np.cumsum(falls)]
    at_entry_start = np.maximum.accumulate(np.where(np.r_[False, is_same_entry], 0, falls_so_far))
    laps = np.empty_like(times)
    laps[by_entry] = falls_so_far - at_entry_start
    # Where time runs slowest, all rows share the laps, even an entry that starts after a wrap.
    shared_laps = np.r_[0, np.cumsum(np.diff(times) < 0)]
    if shared_laps.max() == laps.max():
        laps = shared_laps
    return Samples(ranks(laps, times), wraps=True)
