"""Loses reports at random, and finds which earlier one the transmitter then still holds.

Arrays here have the axes (user, report, episode), and reports are in the order of time.
"""

import numpy as np

from limfb_core.numerics.arrays import Flags, Integers


def last_received(lost: Flags) -> Integers:
    """Returns for each report the place of the latest one up to it that is not lost, or −1."""
    return np.maximum.accumulate(np.where(lost, -1, np.arange(lost.shape[1])[:, None]), axis=1)


def with_rest_of_block(lost: Flags, block: int) -> Flags:
    """Also marks the short reports after a lost one in its block, as they cannot be decoded."""
    unusable = lost.copy()
    for place in range(1, block + 1):
        later = unusable[:, place :: block + 1]
        later |= unusable[:, place - 1 :: block + 1][:, : later.shape[1]]
    return unusable


def before_episode(chance: float, block: int, random: np.random.Generator) -> tuple[range, int]:
    """Goes back from report 0, block by block, and returns the numbers of those that still matter.

    They are the last run of compressed reports that could be decoded, and the last report received.
    """
    first, received = 0, list[int]()
    while True:
        first -= block + 1
        lost = random.random(block + 1) < chance
        received += (first + np.flatnonzero(~lost)).tolist()
        if not lost[0]:
            return range(first, first + int(np.argmax(np.r_[lost, True]))), max(received)
