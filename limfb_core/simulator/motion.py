"""How often the best beam changes along a path, and how often twice within an interval.

Neighbouring samples of a slow channel tell nothing new. So the channel is quantised once a stride,
and a stride whose ends differ is halved until each change is placed to the sample.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.link import Link
from limfb_core.numerics.arrays import Complexes, Integers
from limfb_core.runtime import progress
from limfb_core.runtime.threads import parallel_map

_STREAM, _PILOT = 0x11AD, 0x11AE
_STRIDE = 0.008  # Wavelengths, over which a smooth channel is straight to 3e-4.
_MIDPOINT_COST = 3  # A midpoint costs this many samples, as they are quantised a few at a time.
_LONGEST_STRIDE = 8000
_FEWEST_STRIDES, _MOST_STRIDES = 256, 2**14
_CHUNK_ENTRIES, _EPISODE_ENTRIES = 2**20, 2**21


class Moves(NamedTuple):
    """Counts along paths. Feedback outage is looked for in ``windows``, one from every sample."""

    samples: int
    steps: int
    changes: int
    windows: int
    outages: int


@dataclass(frozen=True, eq=False)
class Motion:
    """Counts the changes of a link's best beam, on long episodes of its own."""

    link: Link

    @property
    def stride(self) -> int:
        if not self.link.channel.is_smooth:  # A rough channel has detail at every scale.
            return 1
        highest_doppler = self.link.timing.doppler * self.link.channel.reach
        return max(round(_STRIDE / max(highest_doppler, _STRIDE / _LONGEST_STRIDE)), 1)

    def run(self) -> tuple[list[Moves], int]:
        """Returns each batch's counts, and the window in samples: K, if an episode can hold it."""
        length, budget = self._length(), budgets.followed_samples(self.link)

        def run_batch(batch: int) -> Moves:
            random = np.random.default_rng([self.link.seed, _STREAM, batch])
            total, spent = np.zeros(len(Moves._fields), int), 0
            while spent < budget:
                moves, quantised = self.tally(self._draw(random, length))
                total, spent = total + moves, spent + quantised
            return Moves(*total.tolist())

        batches = range(budgets.SIMULATED_BATCHES)
        moves = parallel_map(run_batch, batches, lambda share: progress.advance((1 + share) / 2))
        return moves, self._window(length)

    def tally(self, channels: Complexes) -> tuple[Moves, int]:
        """Returns the counts and their cost in samples, for (stride, episode, subband, Nr, Nt)."""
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
        """Returns the episode and the sample of every change, in order, and the cost in samples."""
        states = self._states(channels)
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
            between = self._states(start[which] + middle[:, None, None, None] * slope[which])
            halves = [which, low, middle, first, between], [which, middle, high, between, last]
            spans = np.hstack(halves)
            spans = spans[:, spans[3] != spans[4]]
            quantised += _MIDPOINT_COST * len(which)
        which, _, high, _, _ = np.hstack([spans, *found])
        sample = place[which] * self.stride + high
        order = np.lexsort((sample, episode[which]))
        return episode[which][order], sample[order], quantised

    def _states(self, channels: Complexes) -> Integers:
        """Returns the best beams, in double precision lest a slow channel flicker between two."""
        precise = channels.reshape(-1, *channels.shape[-3:]).astype(complex)
        return self.link.index.choose(precise, self.link.snr).reshape(channels.shape[:-3])

    def _length(self) -> int:
        """Returns an episode length in strides that holds K, or a window of certain outage."""
        strides, random = _FEWEST_STRIDES, np.random.default_rng([self.link.seed, _PILOT])
        while True:
            length = strides + 1
            longest = 2 * strides > min(_MOST_STRIDES, _EPISODE_ENTRIES / self.link.channel.entries)
            if longest or self._window(length) == self.link.timing.interval:
                return length
            pilot, _ = self.tally(self._draw(random, length))
            is_busy = pilot.changes * self._window(length) > 16 * pilot.steps
            if is_busy and pilot.outages == pilot.windows:
                return length
            strides *= 2

    def _draw(self, random: np.random.Generator, length: int) -> Complexes:
        channel, step = self.link.channel, self.link.timing.doppler * self.stride
        samples = min(_CHUNK_ENTRIES / channel.entries, 2 * budgets.followed_samples(self.link))
        episodes = int(np.clip(samples / length, 1, 16))
        return channel.draw(random, episodes, step * np.arange(length)).channels()

    def _window(self, length: int) -> int:
        return min(self.link.timing.interval, (length - 1) * self.stride // 2)
