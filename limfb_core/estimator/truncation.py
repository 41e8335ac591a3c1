"""What compression loses on the true channel.

A report j places into its block is intact if each of the j moves before it stayed within its
neighbourhood. Otherwise the transmitter uses another beam. The loss is scored on the very channels
where that happens, which are weaker and faster than most.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Flags, Floats, Integers
from ..channel.gains import gain_table
from ..feedback.codebook import Codebook
from ..runtime.threads import parallel_map
from ..uncertainty import resample
from .runs import ReportRuns

_BLOCK_ENTRIES = 2**17


class Truncations(NamedTuple):
    """Resampled, with the further axes (scheme, W − 1).

    ``loss`` is in b/s/Hz, and ``share`` is that of the short words which say "truncated".
    """

    loss: Floats
    share: Floats


class Rates(NamedTuple):
    """``table`` (N, Nt²) turns a Gram matrix into each beam's P·‖Hv‖²."""

    table: Floats

    @classmethod
    def of(cls, codebook: Codebook, snr: float) -> "Rates":
        return cls(np.ascontiguousarray(snr * gain_table(codebook.vectors).T, np.float32))

    def of_beams(self, beams: Integers, grams: Floats) -> Floats:
        return _rates(np.einsum("...f,...f->...", self.table[beams], grams))

    def of_random_beam(self, grams: Floats) -> Floats:
        """The mean over the codebook, for ``grams`` (batch, run, Nt²)."""
        step = _BLOCK_ENTRIES // len(self.table)

        def means(batch: Floats) -> Floats:
            blocks = np.split(batch, range(step, len(batch), step))
            return np.concatenate([_rates(block @ self.table.T).mean(axis=1) for block in blocks])

        return np.array(parallel_map(means, list(grams)))


def to_random_beams(
    runs: ReportRuns, worth: Floats, successors: Floats, cutoffs: Floats
) -> Truncations:
    """For schemes that name m after ℓ if ``successors[ℓ, m] ≥ cutoffs[ℓ, scheme]``.

    Each scheme names no more than the one before it. ``worth`` (batch, run) is the rate of the
    newest report's beam less that of a random one.
    """
    tallies = np.array(_tally(runs.states, worth, successors, cutoffs)) / worth.shape[1]
    # [j, level] is reached by the schemes below that level, and lost by the others.
    lost = np.cumsum(tallies, axis=-1)[..., :-1].swapaxes(-1, -2)
    in_block, blocks = np.cumsum(lost, axis=-1), np.arange(1, lost.shape[-1] + 1)
    return Truncations(resample(in_block[0] / (blocks + 1)), resample(in_block[1] / blocks))


def to_held_beams(runs: ReportRuns, rates: Rates, named: Flags) -> Floats:
    """The resampled loss in b/s/Hz when the last beam is held. ``named[ℓ, m]`` is the scheme."""
    states, reports = runs.states, runs.states.shape[-1]
    intact = rates.of_beams(states[..., 0], runs.grams)
    held, lost = intact.copy(), np.zeros(len(states))
    for back in range(1, reports):  # The oldest truncation in a block decides what is held.
        failed = ~named[states[..., back], states[..., back - 1]]
        held[failed] = rates.of_beams(states[..., back][failed], runs.grams[failed])
        lost += np.mean(intact - held, axis=1, dtype=float)
    return resample(lost / reports)


def _rates(gains: Floats) -> Floats:
    # At a high SNR, rounding in the null of a strong channel must not reach zero.
    return np.asarray(np.log2(np.maximum(gains + np.float32(1), np.float32(0.5))))


@njit(nogil=True, cache=True)
def _tally(
    states: Integers, worth: Floats, successors: Floats, cutoffs: Floats
) -> tuple[Floats, Floats]:
    """Worth and counts [batch, j − 1, level], where that many schemes name all j moves."""
    batches, runs, reports = states.shape
    worths = np.zeros((batches, reports - 1, cutoffs.shape[1] + 1))
    counts = np.zeros_like(worths)
    for batch in range(batches):
        for run in range(runs):
            level = cutoffs.shape[1]
            for back in range(1, reports):
                if level:
                    earlier = states[batch, run, back]
                    chance = successors[earlier, states[batch, run, back - 1]]
                    while level and chance < cutoffs[earlier, level - 1]:
                        level -= 1
                worths[batch, back - 1, level] += worth[batch, run]
                counts[batch, back - 1, level] += 1
    return worths, counts
