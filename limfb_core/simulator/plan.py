"""How a budget of samples is spent on episodes of the link. No K or D costs more than another."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Integers
from ..channel.antennas import Antennas

BATCHES = 32
"""Groups of episodes, from whose spread the standard errors come."""

_WORK = 0.8e9  # In the units of `sample_cost`.
_LEAST_EPISODES = 1024
_MOST_SCORED = 256  # Samples of an episode, whose covariance has to be factored.
_PAIRS_A_WAVELENGTH, _MOST_PAIRS = 10, 16
_CHUNK_ENTRIES = 2**18


@dataclass(frozen=True)
class Plan:
    """An episode is one block of ``reports``, and each is scored on ``scored`` of its samples.

    Every batch is drawn in ``chunks`` of so many episodes.
    """

    reports: int
    scored: int
    chunks: tuple[int, ...]

    @property
    def episodes(self) -> int:
        return BATCHES * sum(self.chunks)

    def offsets(self, interval: int, random: np.random.Generator) -> Integers:
        """The samples to score within each interval: shape (``reports``, ``scored``).

        Each is uniform over the interval. They come in mirrored pairs, one to a stratum, so that
        the gain's slope adds no noise.
        """
        if self.scored == interval:
            return np.tile(np.arange(interval), (self.reports, 1))
        pairs = self.scored // 2
        places = (np.arange(pairs) + random.random((self.reports, pairs))) / pairs
        offsets = (places * interval / 2).astype(int)
        return np.hstack([offsets, interval - 1 - offsets])


def plan_episodes(
    antennas: Antennas, size: int, doppler: float, interval: int, block: int, taps: int
) -> Plan:
    """For N = ``size``, K, W and L. Samples of a slow channel are alike, so it gets fewer."""
    reports = block + 1
    most_pairs = min(_MOST_SCORED // (2 * reports), _MOST_PAIRS)
    pairs = int(np.clip(math.ceil(_PAIRS_A_WAVELENGTH * doppler * interval), 1, most_pairs))
    scored = min(2 * pairs, interval)
    samples, entries = reports * (scored + 1) + taps - 1, antennas.receive * antennas.transmit
    episodes = max(_WORK / (samples * sample_cost(antennas, size)), _LEAST_EPISODES)
    per_batch, per_chunk = int(episodes / BATCHES), max(_CHUNK_ENTRIES // (entries * samples), 1)
    chunks = tuple(min(per_chunk, per_batch - done) for done in range(0, per_batch, per_chunk))
    return Plan(reports, scored, chunks)


def sample_cost(antennas: Antennas, size: int) -> float:
    """About the nanoseconds that one core spends on a sample, at the costliest Doppler."""
    entries, gram = antennas.receive * antennas.transmit, antennas.transmit**2
    return 100 + 60 * entries + 0.3 * gram * antennas.receive + size * (1 + gram / 25)
