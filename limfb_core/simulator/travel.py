"""Runs the `Simulator` along a channel whose speed changes, under several timetables of reports.

Only the reports that serve a scored sample are made, so no period costs more than another. All the
timetables meet the same channels at the same samples. The journey is cut into *windows*, and each
gets its own tally, as an outer loop settles far sooner than a speed changes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from limfb_core.link.channel.recording import Recording, Timeline
from limfb_core.link.journey import Journey
from limfb_core.link.link import Link
from limfb_core.link.receiver.speed import SpeedMeter
from limfb_core.link.timing import Timing
from limfb_core.numerics.arrays import Complexes, Floats, Integers, evenly_spread

from .loop import Simulator, Stretch
from .outer_loop import Blocks
from .tallying import tally_of

_PIECE_ENTRIES = 2**20
_LONGEST_PAST = 100.0  # Wavelengths before a journey, from where old reports may still serve it.


class Timetable(NamedTuple):
    """From each of the ``starts`` on, a run reports at the multiples of one of the ``intervals``.

    Those have the axes (start, run or 1). The first of them also holds before its start.
    """

    starts: Integers
    intervals: Integers

    def interval_at(self, samples: Integers) -> Integers:
        """Returns the interval in force at samples (sample, run)."""
        return np.take_along_axis(self.intervals, self._leg(samples), axis=0)

    def latest(self, samples: Integers) -> Integers:
        """Returns the time of the last report up to each of the samples (sample, run)."""
        while True:
            leg = self._leg(samples)
            times = samples - samples % self.interval_at(samples)
            is_earlier = (times < self.starts[leg]) & (leg > 0)  # Its leg has had no report yet.
            if not is_earlier.any():
                return np.asarray(times)
            samples = np.where(is_earlier, self.starts[leg] - 1, samples)

    def reports(self, end: int) -> Floats:
        """Returns how many reports each run makes from sample 0 up to the ``end``."""
        edges = np.clip(np.r_[self.starts, end], 0, end)[:, None]
        return np.asarray(np.sum(-edges[:-1] // self.intervals - -edges[1:] // self.intervals, 0))

    def _leg(self, samples: Integers) -> Integers:
        return np.maximum(np.searchsorted(self.starts, samples, "right") - 1, 0)


class Passage(NamedTuple):
    """A set of ``runs`` along a channel. ``channels`` gives H as (time, user, run, …) at samples.

    ``seen`` picks the subbands on which reports are made, and ``doppler`` gives the true f_D·T,
    which only a predictor that is told the spectra may read.
    """

    runs: int
    channels: Callable[[Integers], Complexes]
    seen: Callable[[Complexes], Complexes]
    headings: Integers
    doppler: Callable[[float], float]

    @classmethod
    def on_model(
        cls, link: Link, journey: Journey, runs: int, random: np.random.Generator
    ) -> "Passage":
        span = float(journey.moved_by(journey.length)) + 2 * _LONGEST_PAST
        paths = [link.channel.paths(random, runs, span) for _ in range(link.users)]

        def channels(samples: Integers) -> Complexes:
            positions = np.clip(journey.moved_by(samples) + _LONGEST_PAST, 0, span)
            return np.stack([read(positions).channels() for read in paths], axis=1)

        headings = np.array([read(np.zeros(1)).headings for read in paths])
        return cls(runs, channels, np.asarray, headings, lambda at: float(journey.doppler_at(at)))

    @classmethod
    def on_recording(cls, link: Link, recording: Recording, timeline: Timeline) -> "Passage":
        """In a gap, and beyond either end, the nearest sample that was heard stands in."""

        def channels(samples: Integers) -> Complexes:
            heard = timeline.last_present[np.clip(samples, 0, timeline.length - 1)]
            return recording.at(timeline.rows[heard], np.complex64)[:, :, None]

        headings = np.zeros((link.users, 1), int)
        return cls(1, channels, recording.seen, headings, lambda _: link.timing.doppler)

    def inferred_dopplers(
        self, link: Link, meter: SpeedMeter, epochs: int, random: np.random.Generator
    ) -> Floats:
        """Returns the f_D·T (epoch, run) that the first user's pilots give in each epoch."""
        size = (
            meter.probing.times(np.arange(1)).size * link.users * self.runs * link.channel.entries
        )
        found = []
        for piece in np.array_split(
            np.arange(epochs), min(epochs * size // _PIECE_ENTRIES + 1, epochs)
        ):
            times = meter.probing.times(piece)
            pilots = link.receiver.measure(self.channels(times.ravel())[:, 0], random)
            found.append(
                meter.dopplers(meter.reports(pilots.reshape(*times.shape, *pilots.shape[1:])))
            )
        return np.concatenate(found)


class Totals(NamedTuple):
    """Sums over one window's ``samples`` in all runs, with a first axis for the timetables.

    They are of Shannon's rate, of `RateModel.tally`, and of each sample's `Travel.worth`.
    """

    samples: Floats
    rates: Floats
    tallies: Floats
    worth: Floats


@dataclass(frozen=True, eq=False)
class Travel:
    """Scores a link on a ``passage``, under each of the ``timetables``.

    ``worth`` gives the Mbit/s of a goodput of 1 at an interval, after what its pilots take.
    """

    link: Link
    passage: Passage
    timetables: Sequence[Timetable]
    worth: Callable[[int], float]

    def window(self, first: int, end: int, count: int, random: np.random.Generator) -> Totals:
        """Scores so many samples from ``first`` up to the ``end``."""
        link = self.link
        shares = (evenly_spread(0, count) + random.random()) % 1
        samples = first + np.sort(shares * (end - first)).astype(int)
        lost_in_a_row = random.geometric(1 - link.loss.chance, count) - 1
        made, intervals = np.swapaxes(
            [self._serving(each, samples, lost_in_a_row) for each in self.timetables], 0, 1
        )
        places = np.broadcast_to(np.arange(count)[:, None], made.shape)
        channels, doppler = self.passage.channels(samples), self.passage.doppler((first + end) / 2)
        totals = Totals(*np.zeros((4, len(made))))
        totals = totals._replace(tallies=np.zeros((len(made), *link.rate_model.tally_shape)))
        for interval in np.unique(intervals).tolist():
            has_it = intervals == interval
            # Each distinct pair of a sample and its report is scored once, on all the runs.
            pairs, which = np.unique([places[has_it], made[has_it]], axis=1, return_inverse=True)
            timed = replace(link, timing=Timing(doppler, interval, link.timing.delay))
            rates, blocks = self._scored(
                timed, samples[pairs[0]], channels[pairs[0]], pairs[1], random
            )
            timetable, _, run = np.nonzero(has_it)
            for row in np.unique(timetable).tolist():
                picked = which.ravel()[timetable == row], run[timetable == row]
                size = len(picked[0])
                totals.samples[row] += size
                totals.rates[row] += rates.sum(axis=1)[picked].sum()
                totals.tallies[row] += size * tally_of(link, _picked(blocks, rates.shape, *picked))
                totals.worth[row] += size * self.worth(interval)
        return totals

    def _serving(
        self, timetable: Timetable, samples: Integers, lost_in_a_row: Integers
    ) -> tuple[Integers, Integers]:
        """Returns when the report in use at each (sample, run) was made, and its interval."""
        arrived = np.repeat(samples[:, None] - self.link.timing.delay, self.passage.runs, axis=1)
        made = timetable.latest(arrived)
        for lost in range(lost_in_a_row.max()):
            made = np.where(lost_in_a_row[:, None] > lost, timetable.latest(made - 1), made)
        return made, timetable.interval_at(made)

    def _scored(
        self,
        link: Link,
        samples: Integers,
        channels: Complexes,
        made: Integers,
        random: np.random.Generator,
    ) -> tuple[Floats, Blocks]:
        """Returns the rates and the blocks at some samples, under the reports ``made`` for them."""
        simulator, (_, interval, delay) = Simulator(link), link.timing
        distinct, serving = np.unique(made, return_inverse=True)
        wanted = np.add.outer(np.rint(link.pilot_times).astype(int), distinct)
        times, windows = np.unique(wanted, return_inverse=True)
        pilots = link.receiver.measure(self.passage.seen(self.passage.channels(times)), random)
        estimates = link.predict(pilots[windows.reshape(wanted.shape)], self.passage.headings)
        reports = simulator.report(estimates)
        # The last part of an overdue report stays in use.
        ages = np.minimum(samples - made, delay + interval - 1)
        stretch = Stretch(ages, channels, reports, reports, None, serving)
        rates = simulator.rates_in_use(stretch)
        return rates, simulator.blocks(stretch, rates)


def _picked(blocks: Blocks, shape: tuple[int, ...], times: Integers, runs: Integers) -> Blocks:
    """Picks all users' blocks at some ``times`` and ``runs``, of a stretch (time, user, run)."""

    def picked(values: Floats) -> Floats:
        by_run = values.reshape(*values.shape[:-1], *shape[::-1])
        return by_run.swapaxes(-3, -2)[..., runs, times].reshape(*values.shape[:-1], -1)

    return Blocks(*map(picked, blocks))
