"""How often the best beam changes on Clarke's channel, and how often twice within an interval.

Neighbouring samples of a slow channel tell nothing new. So the channel is quantised once a stride,
and a stride whose ends differ is halved until each change is placed to the sample.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Integers
from ..channel.antennas import Antennas
from ..channel.tones import Fading
from ..runtime.threads import Progress, no_progress, parallel_map
from .plan import BATCHES, sample_cost
from .quantiser import Quantiser

_STREAM, _PILOT = 0x11AD, 0x11AE
_WORK = 2e9  # In the units of `sample_cost`.
_STRIDE = 0.004  # Wavelengths, over which the channel is straight to 6e-5.
_MIDPOINT_COST = 3  # In samples: midpoints come a few at a time.
_LONGEST_STRIDE = 4000
_FEWEST_STRIDES, _MOST_STRIDES = 512, 2**15
_CHUNK_ENTRIES, _EPISODE_ENTRIES = 2**17, 2**20


class Moves(NamedTuple):
    """``windows`` are the runs of steps, from every start, in which outage is looked for."""

    samples: int
    steps: int
    changes: int
    windows: int
    outages: int


@dataclass(frozen=True, eq=False)
class Motion:
    quantiser: Quantiser
    antennas: Antennas
    doppler: float
    interval: int

    @property
    def stride(self) -> int:
        return max(round(_STRIDE / max(self.doppler, _STRIDE / _LONGEST_STRIDE)), 1)

    def run(self, seed: int, progress: Progress = no_progress) -> tuple[list[Moves], int]:
        """The counts of each batch, and the window: K, unless that is too long for an episode."""
        fading = self._fading(seed)
        budget = _WORK / BATCHES / sample_cost(self.antennas, self.quantiser.size)

        def run_batch(batch: int) -> Moves:
            random, total, spent = (
                np.random.default_rng([seed, _STREAM, batch]),
                np.zeros(5, int),
                0,
            )
            while spent < budget:
                moves, quantised = self.tally(fading.draw(random, self._chunk(fading)))
                total, spent = total + moves, spent + quantised
            return Moves(*total.tolist())

        return parallel_map(run_batch, range(BATCHES), progress), self._window(fading.length)

    def tally(self, channels: Complexes) -> tuple[Moves, int]:
        """For episodes (stride, episode, Nr, Nt), the counts, and their cost in samples."""
        episode, sample, quantised = self._changes(channels)
        episodes, steps = channels.shape[1], (len(channels) - 1) * self.stride
        window = self._window(len(channels))
        # A window in outage is counted at its first change, and must reach the next one too.
        followed = episode[1:] == episode[:-1]
        previous = np.r_[0, np.where(followed, sample[:-1], 0)][:-1]
        earliest = np.maximum(previous, sample[1:] - window)
        latest = np.minimum(sample[:-1] - 1, steps - window)
        outages = int(np.maximum(latest - earliest + 1, 0) @ followed)
        windows = episodes * (steps - window + 1)
        moves = Moves(episodes * (steps + 1), episodes * steps, len(sample), windows, outages)
        return moves, quantised

    def _changes(self, channels: Complexes) -> tuple[Integers, Integers, int]:
        """The episode and the sample of every change, in order."""
        states = self.quantiser.choose(channels)
        place, episode = np.nonzero(states[1:] != states[:-1])
        start = channels[place, episode].astype(complex)
        slope = (channels[place + 1, episode] - start) / self.stride
        # Rows: which stride, the two ends within it, and the states at those ends.
        ends = np.zeros_like(place), np.full_like(place, self.stride)
        spans = np.array([range(len(place)), *ends, *states[[place, place + 1], episode]], int)
        found, quantised = [], states.size
        while spans.size:
            placed = spans[2] - spans[1] == 1
            found.append(spans[:, placed])
            which, low, high, first, last = spans[:, ~placed]
            middle = (low + high) // 2
            between = self.quantiser.choose(start[which] + middle[:, None, None] * slope[which])
            halves = [which, low, middle, first, between], [which, middle, high, between, last]
            spans = np.hstack(halves)
            spans, quantised = (
                spans[:, spans[3] != spans[4]],
                quantised + _MIDPOINT_COST * len(which),
            )
        which, _, high, _, _ = np.hstack([spans, *found])
        sample = place[which] * self.stride + high
        order = np.lexsort((sample, episode[which]))
        return episode[which][order], sample[order], quantised

    def _fading(self, seed: int) -> Fading:
        """Episodes long enough for K, or for a window in which outage is already certain."""
        entries, strides = self.antennas.receive * self.antennas.transmit, _FEWEST_STRIDES
        random = np.random.default_rng([seed, _PILOT])
        while True:
            fading = Fading.of(self.antennas, self.doppler * self.stride, strides + 1)
            longest = 2 * strides > min(_MOST_STRIDES, _EPISODE_ENTRIES / entries)
            if longest or self._window(fading.length) == self.interval:
                return fading
            pilot, _ = self.tally(fading.draw(random, max(self._chunk(fading), 8)))
            if pilot.changes * self._window(fading.length) > 16 * pilot.steps and (
                pilot.outages == pilot.windows
            ):
                return fading
            strides *= 2

    def _chunk(self, fading: Fading) -> int:
        entries = fading.length * self.antennas.receive * self.antennas.transmit
        return int(np.clip(_CHUNK_ENTRIES // entries, 1, 16))

    def _window(self, length: int) -> int:
        return min(self.interval, (length - 1) * self.stride // 2)
