"""A user's recorded series as a channel: its drops, their users, and the ages that it supports.

The drops lie end to end on one `Timeline`. Samples are never paired across the end of a drop, a
pause in the time stamps or a missing sample.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from limfb_core.errors import InputError
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime.lazy import cached_property

from .antennas import Antennas
from .base import Channel, Drops
from .fading import half_life
from .flat import FlatChannel
from .padding import Padding, runs_of
from .series import ChannelSeries

EXAMPLE_DOPPLER_HZ = 10.0
EXAMPLE_RATE_HZ = 2000.0
EXAMPLE_INTERVAL_MS, EXAMPLE_DELAY_MS = 4, 5
"""A report period and a delay that suit the example series."""
_EXAMPLE_LENGTH = 7000
_LONGEST_REPLAY, _MANY_RUNS = 2**25, 8


@dataclass(frozen=True, eq=False)
class Timeline:
    """The samples of so many ``drops``, end to end, with each one's ``rows`` (sample, user).

    A sample is ``present`` if it is for every user. ``starts`` has the first sample of each drop,
    and the first after each pause.
    """

    rows: Integers
    present: Flags
    starts: Integers
    drops: int

    @classmethod
    def of(cls, facts: "SeriesFacts", users: int) -> "Timeline":
        """Takes a link's users from the series' own, or else from successive drops."""
        tracks = np.arange(facts.drops * facts.users).reshape(facts.drops, facts.users)
        tracks = tracks if facts.users >= users else tracks.T
        # A last group that would be short is filled up from the first.
        members = np.arange(-(-tracks.shape[1] // users) * users) % tracks.shape[1]
        groups, samples = tracks[:, members].reshape(-1, 1, users), np.arange(facts.length)
        rows = (groups * facts.length + samples[:, None]).reshape(-1, users)
        starts = np.add.outer(facts.length * np.arange(len(groups)), np.r_[0, facts.pauses])
        return cls(rows, facts.padding.present[rows].all(axis=1), starts.ravel(), len(groups))

    def played(self, playback: float) -> "Timeline":
        """Returns the timeline of a link that passes ``playback`` samples in each of its own."""
        if playback == 1:
            return self
        count = int((self.drop_length - 1) / playback) + 1
        if count * self.drops > _LONGEST_REPLAY:
            raise InputError(
                f"At a playback of {playback:g} the series has over {_LONGEST_REPLAY:,} samples, "
                "which is too many to simulate."
            )
        nearest = (playback * np.arange(count) + 0.5).astype(int)
        taken = np.add.outer(self.drop_length * np.arange(self.drops), nearest).ravel()
        starts = np.flatnonzero(np.diff(np.searchsorted(self.starts, taken, "right"), prepend=0))
        return Timeline(self.rows[taken], self.present[taken], starts, self.drops)

    def leading(self, samples: int) -> "Timeline":
        """Returns about so many samples: the first drops, or the beginning of the only one."""
        drops = int(np.clip(samples // self.drop_length, min(self.drops, 2), self.drops))
        end = drops * self.drop_length if self.drops > 1 else samples + int(self.present.argmax())
        return Timeline(self.rows[:end], self.present[:end], self.starts[self.starts < end], drops)

    @property
    def length(self) -> int:
        return len(self.rows)

    @property
    def drop_length(self) -> int:
        return self.length // self.drops

    @cached_property
    def runs(self) -> tuple[Integers, Integers]:
        """The first sample and the length of each unbroken run."""
        return runs_of(self.present, self.starts)

    @property
    def longest_age(self) -> int:
        """The longest age that many runs hold, or one run twice. A few pairs would only mislead."""
        lengths = np.sort(np.r_[np.zeros(_MANY_RUNS, int), self.runs[1]])
        return int(max(lengths[-_MANY_RUNS] - 1, lengths[-1] // 2))

    @cached_property
    def batch_edges(self) -> Integers:
        """The edges of the batches behind the standard errors: whole drops, or blocks of one."""
        if self.drops == 1:
            return np.arange(BATCHES + 1) * self.length // BATCHES
        batches = min(self.drops, BATCHES)
        return np.arange(batches + 1) * self.drops // batches * self.drop_length

    @cached_property
    def last_present(self) -> Integers:
        """For each sample the latest present one up to it, or else the first present one."""
        present = np.where(self.present, np.arange(self.length), self.present.argmax())
        return np.maximum.accumulate(present)


class SeriesFacts(NamedTuple):
    """All that is known of a series without its numbers. ``length`` is that of one drop.

    Its beams become half unrelated in ``half_life`` samples.
    """

    name: str
    notes: tuple[str, ...]
    length: int
    drops: int
    users: int
    padding: Padding
    pauses: Integers
    stamped_rate: float | None
    unevenness: float
    half_life: float

    @classmethod
    def of(cls, series: ChannelSeries, name: str, notes: tuple[str, ...]) -> "SeriesFacts":
        padding, found = Padding.of(series), []
        if series.tracks > 1:
            found.append(
                "The whole file is scaled to unit mean power, so snr_db is the mean over it, and a "
                "weak drop or user stays weak."
            )
        if pauses := len(series.pauses):
            often = f"{pauses} times, first" if pauses > 1 else "once,"
            found.append(
                f"The time stamps pause {often} after sample {series.pauses[0]}. "
                "The sample rate is that between the pauses."
            )
        sizes = series.length, series.drops, series.users
        clock = series.pauses, series.sample_rate, series.unevenness
        all_notes = *padding.notes, *found, *notes
        return cls(name, all_notes, *sizes, padding, *clock, half_life(series, padding))

    @property
    def tracks(self) -> int:
        """The number of separate series, one for each user in each drop."""
        return self.drops * self.users

    @property
    def subcarriers(self) -> int:
        return int(self.padding.carriers.sum())

    @property
    def antennas(self) -> Antennas:
        return Antennas(int(self.padding.transmit.sum()), int(self.padding.receive.sum()))


@dataclass(frozen=True)
class Recording(Channel):
    """A series as a channel of unit mean power. Positions count samples, and subbands carriers.

    ``id`` stands for the contents, which ``load`` reads only once an answer is not in the cache.
    The ``timeline`` is that for so many ``users``.
    Reports are made on the middle subcarrier of each of ``reported`` equal parts of the band. Only
    a simulation of one user ``fits_chain``.
    """

    id: str
    facts: SeriesFacts = field(repr=False, compare=False)
    load: Callable[[], ChannelSeries] = field(repr=False, compare=False)
    timeline: Timeline = field(repr=False, compare=False)
    users: int = 1
    reported: int = 1
    fits_chain: bool = False

    @property
    def has_speed(self) -> bool:
        return False

    @property
    def has_chain(self) -> bool:
        return self.fits_chain

    @cached_property
    def longest_age(self) -> float:
        return self.timeline.longest_age

    def ages(self, random: np.random.Generator | None = None) -> Floats:
        """Returns every age up to 64 samples, and then steps of 5% up to the longest."""
        longest = self.longest_age
        later = 64 * 1.05 ** np.arange(np.log(max(longest / 64, 1)) / np.log(1.05))
        return np.unique(np.minimum(np.r_[np.arange(65.0), later.round(), longest], longest))

    def draw(
        self, random: np.random.Generator, count: int, positions: Floats, *, pairwise: bool = False
    ) -> Drops:
        raise TypeError("A recording is read with `at`, and has no fresh drops to draw.")

    def at(self, rows: Integers, precision: type[np.complexfloating] = np.complex128) -> Complexes:
        """Returns H at these rows of the series, with the further axes (subcarrier, Nr, Nt)."""
        padding = self.facts.padding
        found = padding.live(self.series.channels.take(rows.ravel(), axis=0))
        found = found.astype(np.result_type(found, precision), copy=False)
        parts = found.reshape(-1).view(found.real.dtype)
        parts *= padding.scale
        return (
            parts.view(found.dtype)
            .astype(precision, copy=False)
            .reshape(*rows.shape, *found.shape[1:])
        )

    def drop_powers(self) -> Floats:
        """Returns the mean power of an entry in each drop, from a few samples of each."""
        rows = self.timeline.rows[:, 0].reshape(self.timeline.drops, -1)
        present = self.timeline.present.reshape(rows.shape)
        powers = np.zeros(len(rows))
        for drop, (of_drop, is_there) in enumerate(zip(rows, present, strict=True)):
            if (heard := of_drop[is_there]).size:
                powers[drop] = np.mean(np.abs(self.at(heard[:: len(heard) // 64 + 1])) ** 2)
        return powers

    def of_drops(self, drops: Sequence[int]) -> "Recording":
        """Returns the recording with only these of its drops, which keep their powers."""
        timeline, length = self.timeline, self.timeline.drop_length
        taken = np.add.outer(length * np.array(drops), np.arange(length)).ravel()
        within = timeline.starts[timeline.starts < length]
        starts = np.add.outer(length * np.arange(len(drops)), within).ravel()
        part = Timeline(timeline.rows[taken], timeline.present[taken], starts, len(drops))
        return replace(self, id=f"{self.id} {list(drops)}", timeline=part)

    def seen(self, channels: Complexes) -> Complexes:
        """Returns channels (…, subcarrier, Nr, Nt) on the subcarriers where reports are made."""
        if self.reported == self.subbands:
            return channels
        middles = (np.arange(self.reported) + 0.5) * self.subbands / self.reported
        return channels.take(middles.astype(int), axis=-3)

    @cached_property
    def series(self) -> ChannelSeries:
        return self.load()


def example_series() -> ChannelSeries:
    """Draws 3.5 s of Clarke's channel on 4 Tx × 4 Rx at walking pace, 4.3 km/h on 2.5 GHz."""
    positions = EXAMPLE_DOPPLER_HZ / EXAMPLE_RATE_HZ * np.arange(_EXAMPLE_LENGTH)
    drop = FlatChannel(Antennas(4, 4)).draw(np.random.default_rng(0), 1, positions)
    return ChannelSeries(drop.channels()[:, 0, 0], np.arange(_EXAMPLE_LENGTH) / EXAMPLE_RATE_HZ)
