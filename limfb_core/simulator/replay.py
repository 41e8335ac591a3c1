"""Feeds the simulator a recording, whose first sample is where the first report is due.

The batches behind the standard errors are successive parts of the recording. A report that is due
in a gap repeats the last report, and no sample is served until one has really been made. A long
recording is scored on evenly spread samples, within a fixed amount of work.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Flags, Floats, Integers, evenly_spread
from ..channel.recording import Recording
from ..lazy import cached_property
from ..link import Link, Timing
from ..markov.fit import StatePath, changes_within
from ..phy.rate_models import BACKOFFS
from ..runtime.threads import parallel_map
from ..serving import budgets
from ..uncertainty import BATCHES
from .loop import Decoded, Reports, Simulator, Stretch
from .run import SHOWN_REPORTS, Sent, normalised_gain, shown_samples

_CHUNK_ENTRIES = 2**17
_POOL, _UNRELATED = 256, 8  # Reports from all over the recording, and how many each sample meets.
_FEW = 4096  # The most samples behind a plotted curve, or behind the choice of the back-off.


@dataclass(frozen=True, eq=False)
class Replay:
    """The `Source` for a recording. A link with a chain also has the ``path`` of its best beam.

    Reports are made on the middle subcarrier of each of ``subbands`` equal parts of the band, and
    are scored on all the subcarriers.
    """

    simulator: Simulator
    recording: Recording
    subbands: int
    path: StatePath | None

    decomposed = 1024

    @cached_property
    def chunks(self) -> list[range]:
        ends = np.searchsorted(self._edges, self._batch_edges).tolist()
        return [range(*pair) for pair in itertools.pairwise(ends)]

    def stretch(self, number: int, random: np.random.Generator) -> tuple[Stretch | None, Sent]:
        span, interval = self._edges[number : number + 2], self._link.timing.interval
        samples = self._scored[slice(*np.searchsorted(self._scored, span))]
        due, decoded = np.arange(*-(-span // interval)), self._decoded
        truncations = int(decoded.truncated[0, due].sum()) if decoded else 0
        sent = Sent.of(self.simulator, due, 1, truncations)
        return self._at(samples, random) if len(samples) else None, sent

    def shown(self, random: np.random.Generator) -> tuple[Stretch, Flags]:
        (_, interval, delay), length = self._link.timing, self.recording.length
        end = min(delay + SHOWN_REPORTS * interval, length)
        samples = shown_samples(max(end - SHOWN_REPORTS * interval, 0), end, self._link)
        numbers = np.arange(min(SHOWN_REPORTS, -(-length // interval)))
        return self._at(samples, random, numbers), self._present[samples]

    def moves(self) -> Mapping[str, ArrayLike]:
        edges, interval = self._batch_edges, self._link.timing.interval
        if (path := self.path) is None:
            return {"samples": np.diff(edges)}
        windows = path.whole_windows(interval)
        counted = {
            "steps": path.whole_windows(1),
            "changes": changes_within(path.running_changes, 1) > 0,
            "windows": windows,
            "outages": windows & (changes_within(path.running_changes, interval) > 1),
        }
        sums = {
            n: [own.sum() for own in np.split(each, edges[1:-1])] for n, each in counted.items()
        }
        return {"samples": np.diff(edges), "window": interval, **sums}

    def at_best_backoff(self) -> "Replay":
        """Returns the replay at the back-off that delivers most on this recording itself."""
        if self._link.adaptation:  # Its outer loop takes the back-off's place.
            return replace(self, simulator=replace(self.simulator, backoff=np.nan))
        random, model = np.random.default_rng(self._link.seed), self._link.rate_model
        delivered = np.zeros(len(BACKOFFS))
        for samples in self._few(reports=4):
            stretch = self._at(samples, random)
            blocks = self.simulator.blocks(stretch, self.simulator.score(stretch, random).plain)
            outcomes = (model.transmit(*blocks, backoff) for backoff in BACKOFFS.tolist())
            delivered += [np.sum(sent * ~lost) for sent, lost in outcomes]
        best = float(BACKOFFS[delivered.argmax()])
        return replace(self, simulator=replace(self.simulator, backoff=best))

    def gains(self, timings: Sequence[tuple[int, int]]) -> Floats:
        """Returns the gain without compression at each pair of K and D, for plotting."""
        links = (replace(self._link, timing=Timing(1.0, *timing)) for timing in timings)
        others = [replace(self, simulator=Simulator(link)) for link in links]

        def sums(samples: Integers) -> Floats:
            own = self._at(samples, np.random.default_rng([self._link.seed, samples[0]]))
            instant = self.simulator.transmitted(own.instant.precoders)
            best, found = self.simulator.rates(own.channels, [instant])[0], []
            for other in others:
                _, reports, serving = other._serving(samples)
                places = other.simulator.in_use(own._replace(reports=reports, serving=serving))
                in_use = self.simulator.transmitted(reports.precoders)[places]
                rates = self.simulator.rates(own.channels, [in_use])[0]
                gained = (np.sum((each - own.long_stale)[serving >= 0]) for each in (rates, best))
                found.append([*gained, np.sum(serving >= 0)])
            return np.array(found)

        return normalised_gain(*np.sum(parallel_map(sums, self._few(len(timings))), axis=0).T)

    def _at(
        self, samples: Integers, random: np.random.Generator, numbers: Integers | None = None
    ) -> Stretch:
        """Returns the stretch at these samples, with the reports ``numbers`` or those it needs."""
        channels, decoded = self._channels(samples), self._decoded
        numbers, reports, serving = self._serving(samples, numbers)
        decoded = decoded and Decoded(decoded.beams[:, numbers], decoded.truncated[:, numbers])
        if self.path:  # R(∞) is then that of a beam drawn from the recording's own shares of beams.
            rates = self._link.index.band_rates(channels[:, 0, 0], self._link.snr)
            long_stale = (self.path.shares @ rates)[:, None, None]
        else:
            picks = random.integers(len(self._pool), size=(_UNRELATED, len(samples)))
            long_stale = self.simulator.rates(channels, [*self._pool[picks]]).mean(axis=0)
        instant = self._instant(samples)
        return Stretch(samples, channels, instant, reports, decoded, serving, long_stale)

    def _serving(
        self, samples: Integers, numbers: Integers | None = None
    ) -> tuple[Integers, Reports, Integers]:
        """Returns the numbers of the reports that serve, those reports, and `Stretch.serving`."""
        _, interval, delay = self._link.timing
        due = (samples - delay) // interval
        numbers = np.unique(np.maximum(due, 0)) if numbers is None else numbers
        is_served = (due >= 0) & (self._last_made[np.maximum(due, 0)] >= 0)
        serving = np.where(is_served, np.searchsorted(numbers, due), -1)
        return numbers, self._reports(numbers), serving

    def _reports(self, numbers: Integers) -> Reports:
        link = self._link
        measured = link.timing.interval * np.maximum(self._last_made[numbers], 0)
        if not link.looks_ahead:
            return self._instant(measured)
        pilots = np.array([self._seen(measured + age) for age in link.pilot_times()])
        return self.simulator.report(link.predict(pilots, np.zeros((1, 1), int)))

    def _instant(self, samples: Integers) -> Reports:
        """Returns the reports on these very samples. A path has its own, with ties settled."""
        if self.path:
            states = self.path.states[samples][None, :, None]
            return self.simulator.reports_of(states, self._channels(samples))
        return self.simulator.report(self._seen(samples)[None])

    def _channels(self, samples: Integers) -> Complexes:
        return self.recording.at(samples)[:, None, None]

    def _seen(self, samples: Integers) -> Complexes:
        """Returns the channels on the subcarriers where reports are made."""
        middles = (np.arange(self.subbands) + 0.5) * self.recording.subbands / self.subbands
        return self._channels(samples)[:, :, :, middles.astype(int)]

    def _few(self, reports: int) -> list[Integers]:
        """Returns chunks of so few samples that each can have so many reports made for it."""
        samples = _spread(self._present, min(budgets.recorded_samples(self._link, reports), _FEW))
        return np.array_split(samples, min(len(samples), max(len(samples) // self._chunk, 2)))

    @property
    def _link(self) -> Link:
        return self.simulator.link

    @property
    def _present(self) -> Flags:
        return self.recording.usable.present

    @property
    def _chunk(self) -> int:
        """The samples that are scored together."""
        codewords = self._link.index.codebook.size if self.path else 0
        return max(_CHUNK_ENTRIES // (self.recording.entries + codewords // 8), 1)

    @property
    def _batch_edges(self) -> Integers:
        return np.arange(BATCHES + 1) * self.recording.length // BATCHES

    @cached_property
    def _scored(self) -> Integers:
        return _spread(self._present, budgets.recorded_samples(self._link, 2))

    @cached_property
    def _edges(self) -> Integers:
        """The first sample of each stretch, and then the length of the recording."""
        return np.union1d(self._batch_edges, self._scored[:: self._chunk])

    @cached_property
    def _last_made(self) -> Integers:
        """For each report that is due, the latest that was made, or −1 if none has been."""
        made = self._present[:: self._link.timing.interval]
        return np.maximum.accumulate(np.where(made, np.arange(len(made)), -1))

    @cached_property
    def _decoded(self) -> Decoded | None:
        """All the reports as one stream, as a block of them may span several stretches."""
        if self.simulator.codec is None:
            return None
        count = len(self._last_made)
        chunks = np.array_split(np.arange(count), count // self._chunk + 1)
        states = np.concatenate([np.asarray(self._reports(own).states) for own in chunks], axis=1)
        return self.simulator.send(states, np.random.default_rng(self._link.seed))

    @cached_property
    def _pool(self) -> Complexes:
        return self.simulator.transmitted(self._instant(_spread(self._present, _POOL)).precoders)


def _spread(present: Flags, most: int) -> Integers:
    """Returns at most so many of the present samples, in steps that keep no rhythm with K."""
    samples = np.flatnonzero(present)
    if len(samples) <= most:
        return samples
    return np.unique(samples[(evenly_spread(0, most) * len(samples)).astype(int)])
