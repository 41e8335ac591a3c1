"""What compression loses on the true channel.

A report j places into its block is intact if each of the j moves before it stayed within its
neighbourhood. Otherwise the transmitter uses another beam. The loss is scored on the very channels
where that happens, which are weaker and faster than most.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Flags, Floats, Integers
from ..uncertainty import ratio, resample
from .runs import BEFORE_PATH, ReportRuns


class Truncations(NamedTuple):
    """Resampled, with the further axes (scheme, W − 1).

    ``loss`` is in b/s/Hz, and ``share`` is that of the short words which say "truncated".
    """

    loss: Floats
    share: Floats


def to_random_beams(runs: ReportRuns, successors: Floats, cutoffs: Floats) -> Truncations:
    """For schemes that name m after ℓ if ``successors[ℓ, m] ≥ cutoffs[ℓ, scheme]``.

    Each scheme names no more than the one before it.
    """
    worth = runs.intact - runs.rates.random
    tallies = [
        resample(each.cumsum(axis=1)[:, :-1])
        for each in _tally(
            runs.states, runs.firsts, runs.offsets, runs.reports, worth, successors, cutoffs
        )
    ]
    # [j, level] is reached by the schemes below that level, and lost by the others.
    lost = ratio(np.cumsum(tallies, axis=-1)[..., :-1], tallies[1].sum(axis=-1, keepdims=True))
    in_block = np.cumsum(lost.swapaxes(-1, -2), axis=-1)
    blocks = np.arange(1, in_block.shape[-1] + 1)
    return Truncations(in_block[0] / (blocks + 1), in_block[1] / blocks)


def to_held_beams(runs: ReportRuns, named: Flags) -> Floats:
    """The resampled loss in b/s/Hz when the last beam is held. ``named[ℓ, m]`` is the scheme."""
    states, reports = runs.every_report(), runs.reports
    intact = runs.intact
    held, losses = intact.copy(), []
    for back in range(1, reports):  # The oldest truncation in a block decides what is held.
        known = states[..., back] != BEFORE_PATH
        failed = known & ~named[states[..., back], states[..., back - 1]]
        held[failed] = runs.rates.of(states[..., back], failed)
        lost = np.sum(known * (intact - held), axis=1, dtype=float)
        losses.append(ratio(resample(lost), resample(known.sum(axis=1) / 1)))
    return np.asarray(np.sum(losses, axis=0) / reports)


@njit(nogil=True, cache=True)
def _tally(
    states: Integers,
    firsts: Integers,
    offsets: Integers,
    reports: int,
    worth: Floats,
    successors: Floats,
    cutoffs: Floats,
) -> tuple[Floats, Floats]:
    """Worth and counts [batch, j − 1, level], where that many schemes name all j moves.

    A level seldom changes, so these are the steps along j.
    """
    batches, runs = worth.shape
    worths = np.zeros((batches, reports, cutoffs.shape[1] + 1))
    counts = np.zeros_like(worths)
    batch = run = 0

    def count(move: int, level: int, sign: int) -> None:
        worths[batch, move, level] += sign * worth[batch, run]
        counts[batch, move, level] += sign

    def fallen(level: int, move: int, earlier: int, later: int) -> int:
        old = level
        while level and successors[earlier, later] < cutoffs[earlier, level - 1]:
            level -= 1
        if level != old:
            count(move, old, -1)
            count(move, level, 1)
        return level

    for batch in range(batches):
        for run in range(runs):
            start, end = offsets[batch * runs + run], offsets[batch * runs + run + 1]
            level = cutoffs.shape[1]
            count(0, level, 1)
            for stretch in range(start, end):
                state, first = states[stretch], firsts[stretch]
                if state == BEFORE_PATH:
                    count(max(first - 1, 0), level, -1)
                    break
                if first:
                    level = fallen(level, first - 1, state, states[stretch - 1])
                if first + 1 < (firsts[stretch + 1] if stretch + 1 < end else reports):
                    level = fallen(level, first, state, state)
    return worths, counts
