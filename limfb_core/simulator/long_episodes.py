"""Feeds the simulator a model's channel for a link with memory, whose episodes must be long.

An episode first *warms up*, until both ends have forgotten how they began. Its channel is drawn at
every look, a piece at a time, and at a few dozen scored samples among the looks that follow.

A trigger may hold one precoder for wavelengths, which on a slow channel is millions of looks. So
its warm-up begins with a *lead-in*, whose looks lie far apart and close up towards the true ones.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.link import budgets
from limfb_core.link.link import Link
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers

from .loop import Simulator, Stretch
from .memory import Looks, Memory
from .run import SHOWN_REPORTS, Sent, shown_samples

_LEAD_IN, _WIDEST_GAP, _TAPER = 3.0, 0.04, 1.15  # Wavelengths, wavelengths, and a ratio of gaps.
_SCORED_WAVELENGTHS, _FEWEST_LOOKS = 4.0, 32
_SCORED = 17, 31, 47  # Primes, so that the samples keep no rhythm with a tracker's restarts.
_PIECE_ENTRIES = 2**20


@dataclass(frozen=True)
class LongPlan:
    """An episode has ``warm_up`` looks, then so many ``looks`` among which samples are ``scored``.

    Each of the ``batches`` is drawn in ``chunks``, each of ``chunk`` episodes.
    """

    warm_up: int
    looks: int
    scored: int
    batches: int
    chunks: int
    chunk: int

    @classmethod
    def of(
        cls, link: Link, effort: float, batches: int, *, warm_up: int = 0, cycle: int = 1
    ) -> "LongPlan":
        """Spends ``effort`` times the usual work, in fewer ``batches`` if the link is too costly.

        A caller may ask for a longer ``warm_up``, and for looks in multiples of ``cycle``.
        """
        warm_up = max(budgets.warm_up_looks(link), warm_up)
        moved = link.timing.doppler * link.timing.interval
        looks = min(max(warm_up, _FEWEST_LOOKS), budgets.MOST_SCORED_LOOKS)
        if link.trigger is not None:  # Its share of the looks is counted on these.
            wanted = _SCORED_WAVELENGTHS / max(moved, 1e-9)
            looks = int(np.clip(wanted, looks, budgets.MOST_SCORED_LOOKS))
        cycle = math.lcm(cycle, budgets.restart_cycle(link))
        looks = cycle * math.ceil(looks / cycle)
        # The samples of a slow channel are alike, so it gets fewer.
        scored = next((each for each in _SCORED if each >= 16 * moved * looks), _SCORED[-1])
        made = len(lead_in(link)) + warm_up + looks
        return cls(
            warm_up, looks, scored, *budgets.long_episodes(link, made, scored, effort, batches)
        )

    @property
    def episodes(self) -> int:
        return self.batches * self.chunks * self.chunk

    def samples(self, interval: int, random: np.random.Generator) -> Integers:
        """Returns the samples to score, counted from when the first scored look takes effect.

        They are spread evenly both over the looks, and over the ages within an interval.
        """
        strata = np.arange(self.scored)
        looks = ((strata + random.random()) * self.looks / self.scored).astype(int)
        ages = (random.permutation(strata) + random.random()) * interval / self.scored
        return np.asarray(looks * interval + ages.astype(int))


def lead_in(link: Link) -> Integers:
    """Returns how many looks before the warm-up each of the lead-in lies, the earliest first."""
    moved = link.timing.doppler * link.timing.interval
    if link.trigger is None or not moved:
        return np.zeros(0, int)
    before, gap = [0], 1.0
    while before[-1] * moved < _LEAD_IN:
        before.append(before[-1] + round(gap))
        gap = min(gap * _TAPER, max(_WIDEST_GAP / moved, 1))
    return np.array(before[:0:-1])


@dataclass(frozen=True, eq=False)
class LongEpisodes:
    """The `Source` for a link with memory, on a channel that can be drawn afresh.

    Tuning compares no rate with R(0), so only other runs need one that ``has_instant`` reports.
    """

    simulator: Simulator
    plan: LongPlan
    has_instant: bool = True

    decomposed = 64

    @property
    def chunks(self) -> list[range]:
        each = self.plan.chunks
        return [range(each * batch, each * (batch + 1)) for batch in range(self.plan.batches)]

    def stretch(self, number: int, random: np.random.Generator) -> tuple[Stretch, Sent]:
        link, plan = self.simulator.link, self.plan
        samples = link.timing.delay + plan.samples(link.timing.interval, random)
        stretch, sent = self.draw(random, plan.looks, samples, plan.chunk)
        counts = Sent.of(self.simulator, np.arange(plan.looks), link.users * plan.chunk, 0)
        return stretch, counts._replace(withheld=int(np.count_nonzero(~sent)))

    def shown(self, random: np.random.Generator) -> tuple[Stretch, Flags]:
        link = self.simulator.link
        _, interval, delay = link.timing
        samples = shown_samples(delay, delay + SHOWN_REPORTS * interval, link)
        return self.followed(random, SHOWN_REPORTS, samples)

    def followed(
        self, random: np.random.Generator, looks: int, samples: Integers
    ) -> tuple[Stretch, Flags]:
        """Returns one episode with all its ``looks``, and that every sample was heard."""
        stretch, sent = self.draw(random, looks, samples, 1)
        return stretch._replace(sent=sent[:, 0]), np.ones(len(samples), bool)

    def moves(self) -> Mapping[str, ArrayLike]:
        return {}

    def draw(
        self, random: np.random.Generator, looks: int, samples: Integers, episodes: int
    ) -> tuple[Stretch, Flags]:
        """Draws episodes that are warm at sample 0, with so many ``looks`` from there on.

        With the stretch comes whether each of those looks sent a precoder, as (look, run).
        """
        link, warm_up = self.simulator.link, self.plan.warm_up
        doppler, interval, delay = link.timing
        numbers = np.r_[-warm_up - lead_in(link), -warm_up:looks]
        first = numbers[0] * interval + min(link.pilot_times.min(), 0)
        span, start = doppler * (looks * interval + delay - first), 0.0
        if episodes == 1:
            # A drop that is plotted should stay the same while its user tries other timings. So it
            # has a round length, and the first report takes effect at its middle.
            half = 4.0 ** math.ceil(math.log(max(span, 4), 4))
            span, start = 2 * half, half - doppler * (delay - first)
        paths = [link.channel.paths(random, episodes, span) for _ in range(link.users)]
        headings = np.array([read(np.zeros(1)).headings for read in paths])

        def channels_at(times: ArrayLike) -> Complexes:
            positions = start + doppler * np.subtract(times, first)
            return np.stack([read(positions).channels() for read in paths], axis=1)

        # The losses and the pilots' noise have streams of their own, so that a change of the report
        # leaves them as they are.
        of_losses, of_pilots, of_ends = random.spawn(3)
        lost = of_losses.random((len(numbers), link.users, episodes)) < link.loss.chance
        serving, memory = (samples - delay) // interval, Memory(link, of_ends)
        pilots, kept, sent = _Pilots(link, channels_at, of_pilots), [], []
        size = link.receiver.history * link.users * episodes * link.channel.entries
        pieces = min(math.ceil(len(numbers) * size / _PIECE_ENTRIES), len(numbers))
        for piece in np.array_split(np.arange(len(numbers)), pieces):
            made = memory.follow(link.predict(pilots.behind(numbers[piece]), headings), lost[piece])
            is_scored = numbers[piece] >= 0
            # A stretch that is plotted keeps all of its few looks, and any other those that serve.
            is_kept = is_scored if episodes == 1 else np.isin(numbers[piece], serving)
            kept.append(made.at(is_kept))
            sent.append(made.sent[is_scored])
        reports = Looks(*map(np.concatenate, zip(*kept, strict=True))).reports(link.users)
        places = serving if episodes == 1 else np.unique(serving, return_inverse=True)[1]
        channels = channels_at(samples)
        instant = self.simulator.report(channels[None]) if self.has_instant else reports
        stretch = Stretch(samples, channels, instant, reports, None, places)
        return stretch._replace(lost=lost[-looks:, 0, 0]), np.concatenate(sent)


class _Pilots:
    """Measures pilots a piece at a time. One that two pieces share has the same noise in both."""

    def __init__(
        self, link: Link, channels_at: Callable[[Floats], Complexes], random: np.random.Generator
    ) -> None:
        self._link, self._channels_at, self._random = link, channels_at, random
        self._last: tuple[Floats, Complexes] | None = None

    def behind(self, numbers: Integers) -> Complexes:
        """Returns the pilots (pilot, look, user, episode, …) behind these looks."""
        times, windows = self._link.pilots_behind(numbers)
        pilots = self._link.receiver.measure(self._channels_at(times), self._random)
        if self._last:
            _, here, there = np.intersect1d(times, self._last[0], return_indices=True)
            pilots[here] = self._last[1][there]
        self._last = times, pilots
        return pilots[windows]
