"""Feeds the simulator a recording. A first report is due where a drop begins or a pause ends.

The batches behind the standard errors are whole drops, or successive parts of one long series. A
report that is due in a gap repeats the last report, and no sample is served until one has really
arrived in its own drop. Several users lose the same reports. A long recording is scored on evenly
spread samples, within a fixed amount of work.

The samples that are served may be stronger or weaker than the rest, and which they are depends on K
and D. So blocks are sent with a boost that makes them as strong as the whole recording.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import optimize

from limfb_core.link import budgets
from limfb_core.link.channel.recording import Recording, Timeline
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import BACKOFFS
from limfb_core.link.timing import Timing
from limfb_core.markov.fit import StatePath, changes_within
from limfb_core.markov.huffman import HuffmanCode
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers, evenly_spread
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

from .loop import Decoded, Reports, Simulator, Stretch
from .losses import last_received, with_rest_of_block
from .lossless import Coded, send_losslessly
from .memory import Looks, Memory
from .run import SHOWN_REPORTS, Sent, normalised_gain, shown_samples

_CHUNK_ENTRIES, _MEMORY_ENTRIES, _FEWEST_LOOKS = 2**17, 2**19, 8
_ENDS = int.from_bytes(b"ends")
_PILOTS, _LOSSES = int.from_bytes(b"pilots"), int.from_bytes(b"losses")
_NOISE_LENGTH, _NOISE_STEP = 2**19, 324_029  # An odd step, at the golden ratio of the length.
_POOL, _UNRELATED = 256, 8  # Reports from all over the recording, and how many each sample meets.
_FAINTEST = 1e-30  # A power that has not underflowed.
_FEW = 4096  # The most samples behind a plotted curve, or behind the choice of the back-off.


@dataclass(frozen=True, eq=False)
class Replay:
    """The `Source` for a recording. A link with a chain also has the ``path`` of its best beam.

    Its samples are scored within ``effort`` times the usual work.
    """

    simulator: Simulator
    recording: Recording
    timeline: Timeline
    path: StatePath | None
    effort: float = 1.0

    decomposed = 1024

    @cached_property
    def chunks(self) -> list[range]:
        ends = np.searchsorted(self._edges, self.timeline.batch_edges).tolist()
        return [range(*pair) for pair in itertools.pairwise(ends)]

    def stretch(self, number: int, random: np.random.Generator) -> tuple[Stretch | None, Sent]:
        span = self._edges[number : number + 2]
        samples = self._scored[slice(*np.searchsorted(self._scored, span))]
        due, decoded = np.arange(*np.searchsorted(self._due, span)), self._decoded
        truncations = int(decoded.truncated[0, due].sum()) if decoded else 0
        sent = Sent.of(
            self.simulator,
            due % self._due_in_drop,
            self._link.users,
            truncations,
        )
        if self._link.remembers:
            sent = sent._replace(withheld=int(np.count_nonzero(~self._remembered.sent[due])))
        return self._at(samples, random) if len(samples) else None, sent

    def shown(self, random: np.random.Generator) -> tuple[Stretch, Flags]:
        (_, interval, delay), length = self._link.timing, int(self._ends[0])
        end = min(delay + SHOWN_REPORTS * interval, length)
        samples = shown_samples(max(end - SHOWN_REPORTS * interval, 0), end, self._link)
        return self.followed(random, SHOWN_REPORTS, samples)

    def followed(
        self, random: np.random.Generator, looks: int, samples: Integers
    ) -> tuple[Stretch, Flags]:
        """Returns the first ``looks`` with these samples before any pause, and which were heard."""
        numbers = np.arange(min(looks, -(-int(self._ends[0]) // self._link.timing.interval)))
        stretch = self._at(samples, random, numbers)._replace(lost=self._lost[numbers])
        if self._link.remembers:
            stretch = stretch._replace(sent=self._remembered.sent[numbers, 0])
        return stretch, self.timeline.present[samples]

    def moves(self) -> Mapping[str, ArrayLike]:
        edges, interval = self.timeline.batch_edges, self._link.timing.interval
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
            name: [batch.sum() for batch in np.split(flags, edges[1:-1])]
            for name, flags in counted.items()
        }
        coded = {} if self._link.loss.chance else self._coded()
        return {"samples": np.diff(edges), "window": interval, **sums, **coded}

    def at_whole_strength(self) -> "Replay":
        """Returns the replay whose blocks have the mean log(1 + SNR) of all the scored samples."""
        is_served = self._latest_due(self._scored)[1]
        if is_served.all() or not is_served.any():
            return self
        chunks = np.array_split(self._scored, -(-len(self._scored) // self._chunk))
        snrs = np.concatenate(parallel_map(self._unsteered_snrs, chunks))
        served, wanted = snrs[is_served], np.log1p(snrs).mean()

        def excess(boost_db: float) -> float:
            return float(np.log1p(served * 10 ** (boost_db / 10)).mean() - wanted)

        # The boost lies between those that would match the extremes of the two sets of samples.
        reach_db = 1 + 10 * np.log10(snrs.max() / snrs.min())
        boost = 10 ** (optimize.brentq(excess, -reach_db, reach_db, xtol=1e-4) / 10)
        return replace(self, simulator=replace(self.simulator, boost=boost))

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
        links = (
            replace(self._link, timing=Timing(self._link.timing.doppler, *timing))
            for timing in timings
        )
        others = [replace(self, simulator=Simulator(link)) for link in links]

        def sums(samples: Integers) -> Floats:
            stretch = self._at(samples, np.random.default_rng([self._link.seed, samples[0]]))
            instant = self.simulator.transmitted(stretch.instant.precoders)
            long_stale = np.asarray(stretch.long_stale)
            best, found = self.simulator.rates(stretch.channels, [instant])[0], []
            for other in others:
                _, reports, serving = other._serving(samples)
                rates = other.simulator.rates_in_use(
                    stretch._replace(reports=reports, serving=serving)
                )
                is_served = serving >= 0
                kept, offered = (np.sum((each - long_stale)[is_served]) for each in (rates, best))
                found.append([kept, offered, is_served.sum()])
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
        since_start = samples - self.timeline.starts[self._segment(samples)]
        return Stretch(since_start, channels, instant, reports, decoded, serving, long_stale)

    def _serving(
        self, samples: Integers, numbers: Integers | None = None
    ) -> tuple[Integers, Reports, Integers]:
        """Returns the numbers of the reports that serve, those reports, and `Stretch.serving`."""
        due, is_served = self._latest_due(samples)
        numbers = np.unique(np.maximum(due, 0)) if numbers is None else numbers
        serving = np.where(is_served, np.searchsorted(numbers, due), -1)
        return numbers, self._held(numbers), serving

    def _latest_due(self, samples: Integers) -> tuple[Integers, Flags]:
        """Returns the number of the last report due at each sample, and whether it is served."""
        due = np.searchsorted(self._arrivals, samples, "right") - 1
        latest, drop_length = np.maximum(due, 0), self.timeline.drop_length
        is_same_drop = self._due[latest] // drop_length == samples // drop_length
        is_served = (due >= 0) & is_same_drop & (self._last_received[latest] >= 0)
        if self.timeline.drops > 1:  # A period that a drop cuts short would favour young reports.
            _, interval, delay = self._link.timing
            since_start = self._due[latest] % drop_length
            is_served &= since_start + delay + interval <= drop_length
            # So would its first reports, which have no earlier ones to fall back on.
            warm_up = self._link.loss.usual_run * interval - min(self._pilot_lags[0], 0)
            is_served &= since_start >= warm_up
        if self._link.remembers:
            is_served &= latest % self._due_in_drop >= self.warm_up
        return due, is_served

    def _held(self, numbers: Integers) -> Reports:
        """Returns what the transmitter holds when the reports with these numbers are due."""
        received = self._last_received[numbers]
        if self._link.remembers:
            return self._from_memory(numbers, received)
        reports = self._reports(received)
        if self._link.report.parts == 1:
            return reports
        places = np.broadcast_to(
            np.arange(len(numbers))[:, None], (self._link.users, len(numbers), 1)
        )
        return self.simulator.held(reports, places, (received < numbers)[:, None])

    def _from_memory(self, numbers: Integers, received: Integers) -> Reports:
        """Returns `_held` for a link with memory. The channel behind each CQI is read anew."""
        link, remembered = self._link, self._remembered
        seen = np.moveaxis(self._estimates(received)[list(link.report.cqi_parts), :, :, 0], 0, 2)
        is_overdue = (received < numbers).reshape(-1, *[1] * (seen.ndim - 1))
        rated_on = np.where(is_overdue, seen[:, :, -1:], seen)
        looks = remembered.at(numbers)._replace(estimates=rated_on)
        return looks.reports(link.users)

    def _reports(self, numbers: Integers) -> Reports:
        if self._link.receiver.is_plain and not self._link.looks_ahead:
            return self._instant(self._due[np.maximum(numbers, 0)])
        return self.simulator.report(self._estimates(numbers))

    def _estimates(self, numbers: Integers) -> Complexes:
        """Returns the channels (part, report, user, 1, …) on which these reports are made."""
        link, measured = self._link, self._due[np.maximum(numbers, 0)]
        pilots = np.array([self._pilots(measured + age) for age in self._pilot_lags])
        return link.predict(pilots, np.zeros((link.users, 1), int))

    def _pilots(self, samples: Integers) -> Complexes:
        """Returns noisy pilots. A sample's noise is the same in every stretch that meets it."""
        link, samples = self._link, np.clip(samples, 0, self.timeline.length - 1)
        seen = self._seen(samples)
        if not link.receiver.noise:
            return seen
        windows = sliding_window_view(self._noise, seen[0].size)
        return seen + windows[samples * _NOISE_STEP % _NOISE_LENGTH].reshape(seen.shape)

    def _instant(self, samples: Integers) -> Reports:
        """Returns reports made on these samples, with no delay. A path already has the states."""
        if self.path:
            states = self.path.states[samples][None, :, None]
            return self.simulator.reports_of(states, self._channels(samples))
        return self.simulator.report(self._seen(samples)[None])

    def _channels(self, samples: Integers) -> Complexes:
        """Returns H as the simulator takes it. In a gap, the last sample heard stands in."""
        rows = self.timeline.rows[self.timeline.last_present[samples]]
        return self.recording.at(rows)[:, :, None]

    def _unsteered_snrs(self, samples: Integers) -> Floats:
        """Returns the SNR (sample, user) of a transmitter that does not steer its beam."""
        channels = self._channels(samples)
        parts = channels.reshape(*channels.shape[:2], -1).view(float)
        powers = np.vecdot(parts, parts) / (self.recording.subbands * channels.shape[-1])
        return np.asarray(self._link.snr * np.maximum(powers, _FAINTEST))

    def _seen(self, samples: Integers) -> Complexes:
        return self.recording.seen(self._channels(samples))

    def _segment(self, samples: Integers) -> Integers:
        """Returns the number of the latest of the timeline's starts, for each sample."""
        return np.searchsorted(self.timeline.starts, samples, "right") - 1

    def _few(self, reports: int) -> list[Integers]:
        """Returns a spread of samples in chunks, few enough to make ``reports`` for each."""
        samples = _spread(
            self.timeline.present, min(budgets.recorded_samples(self._link, reports), _FEW)
        )
        return np.array_split(samples, min(len(samples), max(len(samples) // self._chunk, 2)))

    @property
    def _link(self) -> Link:
        return self.simulator.link

    @property
    def _due_in_drop(self) -> int:
        return len(self._due) // self.timeline.drops

    @property
    def warm_up(self) -> int:
        """The looks of each drop that a link with memory makes before it is scored."""
        _, interval, delay = self._link.timing
        whole_periods = max(self.timeline.drop_length - delay, 0) // interval
        return min(budgets.warm_up_looks(self._link), whole_periods // 2)

    @cached_property
    def _remembered(self) -> Looks:
        """Every look of a link with memory, as (look, user, part, …), but without its estimates.

        The drops are followed side by side. In a gap the receiver goes on with its last pilots.
        """
        link, looks = self._link, self._due_in_drop
        budgets.check_recorded_looks(link, len(self._due))
        by_drop = np.arange(len(self._due)).reshape(-1, looks)
        firsts = by_drop[:, :1] + self.made[by_drop].argmax(axis=1, keepdims=True)
        seen = np.maximum(self._latest(self.made)[by_drop], firsts)
        size = link.receiver.history * link.users * self.recording.entries
        width = int(np.clip(_MEMORY_ENTRIES // size // _FEWEST_LOOKS, 1, len(by_drop)))
        length, found = max(_MEMORY_ENTRIES // (size * width), 1), []
        for first in range(0, len(by_drop), width):
            drops = slice(first, first + width)
            memory, pieces = Memory(link, np.random.default_rng([link.seed, _ENDS, first])), []
            for start in range(0, looks, length):
                piece = drops, slice(start, start + length)
                pieces.append(self._followed(memory, seen[piece].T, self._lost[by_drop[piece]].T))
            found.append([np.concatenate(each, axis=1) for each in zip(*pieces, strict=True)])
        fields = (np.concatenate(each) for each in zip(*found, strict=True))
        return Looks(np.zeros((len(self._due), 0), complex), *map(np.concatenate, fields))

    def _followed(self, memory: Memory, numbers: Integers, lost: Flags) -> list[NDArray[Any]]:
        """Makes the looks ``numbers`` (look, drop), and returns (drop, look, user, …)."""
        (looks, drops), users = numbers.shape, self._link.users
        estimates = self._estimates(numbers.ravel())[:, :, :, 0]
        by_drop = estimates.reshape(-1, looks, drops, *estimates.shape[2:]).swapaxes(2, 3)
        made = memory.follow(by_drop, np.broadcast_to(lost[:, None], (looks, users, drops)))
        return [
            np.moveaxis(each.reshape(looks, users, drops, *each.shape[2:]), 2, 0)
            for each in made[1:]
        ]

    @property
    def _pilot_lags(self) -> Integers:
        return np.rint(self._link.pilot_times).astype(int)

    @property
    def _chunk(self) -> int:
        """The samples that are scored together."""
        codewords = self._link.index.codebook.size if self.path else 0
        return max(
            _CHUNK_ENTRIES // (self._link.users * self.recording.entries + codewords // 8), 1
        )

    @cached_property
    def _scored(self) -> Integers:
        return _spread(self.timeline.present, budgets.recorded_samples(self._link, 2, self.effort))

    @cached_property
    def _edges(self) -> Integers:
        """The first sample of each stretch, and then the length of the recording."""
        return np.union1d(self.timeline.batch_edges, self._scored[:: self._chunk])

    @cached_property
    def _ends(self) -> Integers:
        return np.append(self.timeline.starts[1:], self.timeline.length)

    @cached_property
    def _due(self) -> Integers:
        """The samples at which a report is due."""
        spans = zip(self.timeline.starts.tolist(), self._ends.tolist(), strict=True)
        return np.concatenate([np.arange(*span, self._link.timing.interval) for span in spans])

    @cached_property
    def _arrivals(self) -> Integers:
        """The first sample that each report serves. A pause lets one that is under way arrive."""
        return np.minimum(self._due + self._link.timing.delay, self._ends[self._segment(self._due)])

    @cached_property
    def made(self) -> Flags:
        """Whether each report that is due is made: its sample is heard, and its pilots exist."""
        oldest, newest = self._pilot_lags[[0, -1], None] + self._due
        segment = self._segment(self._due)
        has_pilots = (oldest >= self.timeline.starts[segment]) & (newest < self._ends[segment])
        return np.asarray(self.timeline.present[self._due] & has_pilots)

    @cached_property
    def _noise(self) -> Complexes:
        """One run of the pilots' noise, in which each sample has a window of its own."""
        link = self._link
        silence = np.zeros(_NOISE_LENGTH + link.users * self.recording.entries, np.complex64)
        return link.receiver.measure(silence, np.random.default_rng([link.seed, _PILOTS]))

    @cached_property
    def _lost(self) -> Flags:
        random = np.random.default_rng([self._link.seed, _LOSSES])
        return random.random(len(self._due)) < self._link.loss.chance

    @cached_property
    def _last_received(self) -> Integers:
        return self._latest(self.made & ~self._lost)

    def _latest(self, counts: Flags) -> Integers:
        """Returns for each report that is due the latest in its drop that ``counts``, or −1."""
        last = last_received(~counts[None, :, None]).ravel()
        drops = self._due // self.timeline.drop_length
        return np.where(drops[last] == drops, last, -1)

    @cached_property
    def _states(self) -> Integers:
        """The index that is sent whenever a report is due, with the axes (1, report, drop)."""
        chunks = np.array_split(self._latest(self.made), len(self._due) // self._chunk + 1)
        by_chunk = [np.asarray(self._reports(numbers).states) for numbers in chunks]
        states = np.concatenate(by_chunk, axis=1)
        return states.reshape(1, self.timeline.drops, -1).swapaxes(1, 2)

    @cached_property
    def _decoded(self) -> Decoded | None:
        """Each drop's reports as one stream, as a block of them may span several stretches."""
        if (codec := self.simulator.codec) is None:
            return None
        decoded = self.simulator.send(self._states, np.random.default_rng(self._link.seed))
        assert decoded is not None
        lost = self._lost.reshape(1, self.timeline.drops, -1).swapaxes(1, 2)
        usable = np.maximum(last_received(with_rest_of_block(lost, codec.block)), 0)
        held = np.take_along_axis(decoded.beams, usable, axis=1), decoded.truncated
        beams, truncated = (np.swapaxes(each, 1, 2).reshape(1, -1, 1) for each in held)
        return Decoded(beams.astype(int), truncated.astype(bool))

    def _coded(self) -> dict[str, Integers]:
        """Sends pairs of successive reports. Even and odd batches build each other's code."""
        states, similarity = self._states[0].T.ravel(), self._link.index.codebook.similarity
        follows = self.made[1:] & self.made[:-1] & (np.diff(self._segment(self._due)) == 0)
        pairs = np.column_stack([states[:-1], states[1:]])[follows]
        batches = np.searchsorted(self.timeline.batch_edges, self._due[1:][follows], "right") - 1
        laws = np.zeros((2, *similarity.shape))
        np.add.at(laws, (batches % 2, *pairs.T), 1)
        codes = [HuffmanCode.fitted(laws[1 - half], laws[half], similarity) for half in (0, 1)]
        coded = [
            send_losslessly(codes[b % 2], pairs[batches == b]) for b in range(len(self.chunks))
        ]
        return dict(zip(Coded._fields, np.transpose(coded), strict=True))

    @cached_property
    def _pool(self) -> Complexes:
        return self.simulator.transmitted(
            self._instant(_spread(self.timeline.present, _POOL)).precoders
        )


def _spread(present: Flags, most: int) -> Integers:
    """Returns at most so many of the present samples, in steps that keep no rhythm with K."""
    samples = np.flatnonzero(present)
    if len(samples) <= most:
        return samples
    return np.unique(samples[(evenly_spread(0, most) * len(samples)).astype(int)])
