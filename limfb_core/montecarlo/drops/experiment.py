"""The Monte Carlo experiment: report once on each drop, and score that precoder as it ages.

A change of speed only rescales time. So the rate is tabulated once against the wavelengths moved,
and every speed, K and D is a look-up. Only a report that looks ahead needs a trial for each timing.

The same channels are also scored with the precoder of the neighbouring drop. That is a control
variate: it gives R(∞), and much of the channel's own noise cancels in the difference.
"""

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.channel.base import ALL, Snapshots
from limfb_core.link.channel.rays import Rays
from limfb_core.link.link import Link
from limfb_core.link.phy.precoding import Precoders, zero_forcing
from limfb_core.link.phy.rate_models import SHANNON
from limfb_core.link.phy.singular import leading_vectors
from limfb_core.link.phy.sinr import quality_on, rates_along, rates_on
from limfb_core.link.timing import Schedule
from limfb_core.numerics.arrays import Complexes, Floats, evenly_spread
from limfb_core.numerics.uncertainty import BATCHES, Resampled, Sums, resample
from limfb_core.runtime import progress
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

_RATES, _DETAILS, _INSTANT = map(int.from_bytes, (b"drops", b"sgcs", b"instant"))
_THROUGHPUT_WEIGHT = 4  # R(0) gets half the relative error that a gain does.
_NEARLY_LINEAR = 0.2  # Over an interval of fewer wavelengths, one pair of ages gives the mean.
_AGES_WITH_LOSS = 8
_SHARES = np.linspace(0, 1, 5)


class Trial(NamedTuple):
    """One report of ``link``, made from the snapshots ``pilots``, with ``ages`` for each part."""

    link: Link
    pilots: Snapshots
    ages: list[Snapshots]


class Part(NamedTuple):
    """The ``reports`` in use at some ``ages``. Their CQI is that of ``rated`` on ``estimate``."""

    ages: Snapshots
    reports: Precoders
    estimate: Complexes
    rated: Precoders


class Layout(NamedTuple):
    """The ``positions`` of a drop's snapshots, from 0, and trials that have equally many ages."""

    positions: Floats
    trials: list[Trial]
    pairwise: bool


class Rates(NamedTuple):
    """Shannon's rates, summed over the users, with the drops along the last axis.

    The first three are at position 0: with the drop's own report, with its neighbour's, and with a
    random precoder. The others are over (trial, age): the trial's report, and the neighbour's.
    """

    zero_delay: Floats
    unrelated: Floats
    random: Floats
    reported: Floats
    control: Floats


class Measured(NamedTuple):
    """What one chunk gives: every drop's ``rates``, and each trial's `RateModel.tally`."""

    rates: Rates
    tallies: Floats


class Details(NamedTuple):
    """Each batch's SGCS (batch, trial, age), and the rate that it loses to quantisation."""

    similarities: Floats
    quantisation_loss: Floats


_AVERAGED = (*Rates._fields, "tallies")
"""The fields of `Scores` that are means over the rounds."""


class Chunk:
    """A set of ``count`` drops for every user, drawn together, and what is measured on them."""

    def __init__(self, link: Link, layout: Layout, random: np.random.Generator, count: int) -> None:
        self._link, self._trials, self._random, self._count = link, layout.trials, random, count
        self._users = [
            link.channel.draw(random, count, layout.positions, pairwise=layout.pairwise)
            for _ in range(link.users)
        ]
        self._start = self._channels(slice(1))[0]

    def at_snrs(self, snrs: Sequence[float]) -> Iterator["Chunk"]:
        """Yields the chunk as it would have been drawn for each of these SNRs."""
        if list(snrs) == [self._link.snr]:
            yield self
            return
        # Rays remember their projections, as the next SNR mostly chooses the same beams.
        users = [
            replace(drops, last={}) if isinstance(drops, Rays) else drops for drops in self._users
        ]
        for snr in snrs:
            other = copy.copy(self)
            other._link, other._users = replace(self._link, snr=snr), users
            other._trials = [
                trial._replace(link=replace(trial.link, snr=snr)) for trial in self._trials
            ]
            other._random = copy.deepcopy(self._random)
            yield other

    def rates(self) -> Measured:
        """Scores every trial's report, and the neighbouring drop's, at each of the trial's ages."""
        link, count, model = self._link, self._count, self._link.rate_model
        # Drops 2i and 2i + 1 swap reports. A blind one is as good as any, and so gains exactly 0.
        control = self._instant.take(slice(None) if link.report.is_blind else np.arange(count) ^ 1)
        at_random = zero_forcing(link.report.random(self._random, link.users * count), link.users)
        at_start = rates_on(self._start, [self._instant, control, at_random], link.snr)

        def transmitted(reports: Precoders) -> Precoders:
            is_instant = reports is self._instant_reports
            return self._instant if is_instant else zero_forcing(reports, link.users)

        def score(part: Part) -> tuple[Floats, Floats]:
            sent = transmitted(part.reports)
            rates, supported = rates_along(self._users, part.ages, [sent, control], link.snr, model)
            if part.reports is self._instant_reports and model == SHANNON:
                promised = at_start[0]
            else:
                rated = sent if part.rated is part.reports else transmitted(part.rated)
                promised = quality_on(part.estimate, rated, link.snr, model)
            return rates.sum(axis=1), model.tally(promised, supported)

        along, tallies = [], []
        for trial in self._trials:
            scored = [score(part) for part in self._parts(trial)]
            along.append(np.concatenate([rates for rates, _ in scored], axis=1))
            tallies.append(np.concatenate([tally for _, tally in scored]))
        zero_delay, unrelated, random = at_start.sum(axis=1)
        reported, of_neighbour = np.swapaxes(along, 0, 1)
        rates = Rates(zero_delay, unrelated, random, reported, of_neighbour)
        return Measured(rates, np.array(tallies))

    def quantisation_loss(self) -> float:
        """Returns the mean rate that an unquantised report would add."""
        ideal, reported = rates_on(self._start, [self._unquantised, self._instant], self._link.snr)
        return float(np.sum(ideal - reported) / self._count)

    def instant_tallies(self) -> Floats:
        """Returns the `RateModel.tally` at no delay of an unquantised report, and of the link's."""
        model, options = self._link.rate_model, (self._unquantised, self._instant)
        qualities = (quality_on(self._start, sent, self._link.snr, model) for sent in options)
        return np.concatenate([model.tally(each, each[..., None, :]) for each in qualities])

    def similarities(self) -> Floats:
        """Returns the first user's mean SGCS (trial, age), which needs all of H at every age."""
        first_user, by_part = self._users[0], []
        for trial in self._trials:
            for part in self._parts(trial):
                reports = part.reports.take(slice(self._count))
                by_part.append(similarity(first_user.channels(part.ages), reports).mean(axis=1))
        return np.concatenate(by_part).reshape(len(self._trials), -1)

    @cached_property
    def _instant_reports(self) -> Precoders:
        return self._link.choose_reports(self._start[None])[0]

    @cached_property
    def _instant(self) -> Precoders:
        return zero_forcing(self._instant_reports, self._link.users)

    @property
    def _unquantised(self) -> Precoders:
        link = self._link
        reports = link.report.unquantised.precoders(np.concatenate(self._start), link.snr)
        return zero_forcing(reports, link.users)

    def _parts(self, trial: Trial) -> list[Part]:
        """Makes the trial's report, and returns those of its parts that have ages to score."""
        link = trial.link
        if link.receiver.is_plain and len(trial.ages) == 1:
            return [Part(trial.ages[0], self._instant_reports, self._start, self._instant_reports)]
        pilots = link.receiver.measure(self._channels(trial.pilots), self._random)
        estimates = link.predict(pilots, np.array([drops.headings for drops in self._users]))
        reports = link.choose_reports(estimates)
        return [
            Part(ages, in_use, estimates[cqi], reports[cqi])
            for ages, in_use, cqi in zip(trial.ages, reports, link.report.cqi_parts, strict=True)
            if ages == ALL or ages.start < ages.stop
        ]

    def _channels(self, snapshots: Snapshots) -> Complexes:
        """Returns H, with the shape (snapshot, user, drop, subband, Nr, Nt)."""
        return np.stack([drops.channels(snapshots) for drops in self._users], axis=1)


@dataclass(frozen=True, eq=False)
class Scores:
    """Each batch's means of `Rates`, with the axes (batch, trial, age).

    ``share`` is the control's weight s: R − R(∞) is reported − s·control − (1 − s)·mean(control).
    It is chosen to leave the least ``variance`` of a normalised gain from one *round*, which is a
    chunk of drops for each batch.
    """

    zero_delay: Floats
    unrelated: Floats
    random: Floats
    reported: Floats
    control: Floats
    tallies: Floats
    similarities: Floats
    quantisation_loss: Floats
    share: Floats
    variance: Floats

    @property
    def long_stale(self) -> Resampled:
        """R(∞), the throughput of a long-stale report."""
        mean = self.control.mean(axis=(1, 2))
        return resample(self.share * self.unrelated + (1 - self.share) * mean)

    @property
    def gained(self) -> Resampled:
        """R − R(∞) in b/s/Hz, with the axes (resample, trial, age)."""
        mean = self.control.mean(axis=(1, 2), keepdims=True)
        return resample(self.reported - self.share * self.control - (1 - self.share) * mean)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Scores a link's report at all the channel's ages, or at a few for each of ``schedules``."""

    link: Link
    schedules: tuple[Schedule, ...] = ()

    def first_round(self) -> Scores:
        """Runs one round for a rough answer, which also says how large the sample must be."""
        return self._first_rounds([self.link.snr])[0]

    def complete(self, begun: Scores, effort: float = 1) -> Scores:
        """Adds rounds to those ``begun`` until they are precise, within ``effort`` budgets."""
        return self._completed({self.link.snr: begun}, effort)[0]

    def brief(self, effort: float) -> Scores:
        """Scores the first drops of the complete sample. Its `Details` are left undefined."""
        snr, chunks = self.link.snr, self._budget.brief_chunks()
        [measured] = self._score(0, [snr], min(chunks, BATCHES))
        trials_and_ages = measured[0].rates.reported.shape[:2]
        unknown = Details(np.full((BATCHES, *trials_and_ages), np.nan), np.full(BATCHES, np.nan))
        first = self._first_scores(measured, unknown)
        rounds = min(self._budget.rounds(float(first.variance), effort), chunks // BATCHES)
        return self._with_rounds({snr: first}, {snr: max(rounds, 1)})[0]

    def at_snrs(self, snrs: Sequence[float]) -> list[Scores]:
        """Returns the complete scores at each of these SNRs, for which every drop is drawn once."""
        return self._completed(dict(zip(snrs, self._first_rounds(snrs), strict=True)), 1)

    def instant_tallies(self) -> Floats:
        """Returns each batch's `Chunk.instant_tallies`, from drops of their own that do not age."""
        link, layout = self.link, Layout(np.zeros(1), [], True)

        def tally(batch: int) -> Floats:
            random = np.random.default_rng([link.seed, _INSTANT, batch])
            return Chunk(link, layout, random, budgets.instant_drops(link)).instant_tallies()

        return np.array(parallel_map(tally, range(BATCHES)))

    def layout(self, random: np.random.Generator, chunk: int) -> Layout:
        """Returns where the drops of one chunk are drawn, and which trials are made there.

        With ``schedules`` the positions are 0, and then for each one its pilots and its ages.
        """
        if not self.schedules:
            return Layout(self.link.channel.ages(random), [Trial(self.link, slice(1), [ALL])], True)
        longest = max(each.timing.doppler * each.timing.interval for each in self.schedules)
        ages = (2 if longest < _NEARLY_LINEAR else 4) * self.link.report.parts
        ages = max(ages, _AGES_WITH_LOSS) if self.schedules[0].loss.chance else ages
        # Ages spread evenly over a report's use, in mirrored pairs that cancel the gain's slope.
        early = (np.arange(ages // 2) + evenly_spread(chunk, 1)) / ages
        positions, trials = [0.0], []
        for link in map(self.link.on, self.schedules):
            doppler, interval, delay = link.timing
            times = link.pilot_times
            offsets = link.loss.offsets(np.r_[early, 1 - early[::-1] - 1e-12], interval)
            pilots = slice(len(positions), len(positions) + len(times))
            parts = np.searchsorted(link.part_at(offsets), range(link.report.parts + 1))
            edges = itertools.pairwise(pilots.stop + parts)
            trials.append(Trial(link, pilots, [slice(*ends) for ends in edges]))
            positions += list(doppler * np.r_[times, delay + offsets])
        return Layout(np.array(positions), trials, False)

    @cached_property
    def _budget(self) -> budgets.DropBudget:
        positions, trials, pairwise = self.layout(np.random.default_rng(0), 0)
        ages = sum(len(positions[part]) for part in trials[0].ages)
        return budgets.DropBudget(self.link, len(trials), ages, 0 if pairwise else len(positions))

    def _chunk(self, stream: int, number: int, count: int) -> Chunk:
        random = np.random.default_rng([self.link.seed, stream, number])
        return Chunk(self.link, self.layout(random, number), random, count)

    def _first_rounds(self, snrs: Sequence[float]) -> list[Scores]:
        by_snr = zip(self._score(0, snrs), self._details(1 / 8, snrs), strict=True)
        return [self._first_scores(chunks, details) for chunks, details in by_snr]

    def _first_scores(self, chunks: Sequence[Measured], details: Details) -> Scores:
        """Averages the first round, and chooses on it the control's weight."""
        pairs = _in_pairs(chunks)
        # Where all reports are worth the same, only the drops' own channels show exactly that.
        shares = _SHARES[-1:] if np.allclose(pairs.zero_delay, pairs.unrelated) else _SHARES
        variances = [self._variance(pairs, share) for share in shares.tolist()]
        return Scores(
            **_means(chunks),
            **details._asdict(),
            share=np.array(shares[np.argmin(variances)]),
            variance=np.array(min(variances) / BATCHES / self._budget.chunk),
        )

    def _completed(self, begun: dict[float, Scores], effort: float) -> list[Scores]:
        """Adds to each SNR's first round as many more as that SNR needs."""
        rounds = {
            snr: self._budget.rounds(float(first.variance), effort) for snr, first in begun.items()
        }
        by_snr = zip(
            self._with_rounds(begun, rounds), self._details(effort, list(begun)), strict=True
        )
        return [replace(scores, **details._asdict()) for scores, details in by_snr]

    def _with_rounds(self, begun: dict[float, Scores], rounds: dict[float, int]) -> list[Scores]:
        """Averages each SNR's first round with further ones, up to its number of ``rounds``."""
        totals = {snr: {name: getattr(begun[snr], name) for name in _AVERAGED} for snr in begun}
        most = max(rounds.values())
        for number in range(1, most):
            unfinished = [snr for snr in begun if number < rounds[snr]]
            for snr, chunks in zip(unfinished, self._score(number, unfinished), strict=True):
                for name, mean in _means(chunks).items():
                    totals[snr][name] = totals[snr][name] + mean  # Not +=, as ``begun`` is cached.
            progress.advance((number + 1) / most)
        return [
            replace(first, **{name: total / rounds[snr] for name, total in totals[snr].items()})
            for snr, first in begun.items()
        ]

    def _score(
        self, round: int, snrs: Sequence[float], batches: int = BATCHES
    ) -> list[list[Measured]]:
        """Runs the first ``batches`` of a round, and returns what they measure as [SNR][batch]."""

        def score(batch: int) -> list[Measured]:
            chunk = self._chunk(_RATES, BATCHES * round + batch, self._budget.chunk)
            return [each.rates() for each in chunk.at_snrs(snrs)]

        scored = parallel_map(score, range(batches))
        return [[by_snr[place] for by_snr in scored] for place in range(len(snrs))]

    def _variance(self, rates: Rates, share: float) -> float:
        """Returns one drop's variance of the gain, or of R(0) if that is more.

        It takes the 80th percentile over the ages, and doubles it, as ``rates`` are means of pairs.
        """
        mean = (1 - share) * rates.control.mean(axis=(0, 1))
        scale = rates.zero_delay - share * rates.unrelated - mean
        gained = rates.reported - share * rates.control - mean
        gained = gained.mean(axis=1) if self.schedules else gained
        if not scale.mean() > 0:
            return 0.0
        expected = gained.mean(axis=-1, keepdims=True) / scale.mean() * scale
        residuals = (gained - expected) / scale.mean()
        of_throughput = rates.zero_delay.var() / rates.zero_delay.mean() ** 2 * _THROUGHPUT_WEIGHT
        return 2 * float(max(np.quantile(residuals.var(axis=-1), 0.8), of_throughput))

    def _details(self, effort: float, snrs: Sequence[float]) -> list[Details]:
        """Measures the SGCS and quantisation loss on few drops: they vary little and cost much."""
        count = self._budget.detail_drops(effort)

        def score(batch: int) -> list[tuple[Floats, float]]:
            chunks = self._chunk(_DETAILS, batch, count).at_snrs(snrs)
            return [(chunk.similarities(), chunk.quantisation_loss()) for chunk in chunks]

        batches = parallel_map(score, range(BATCHES))
        details = []
        for place in range(len(snrs)):
            at_snr = [by_snr[place] for by_snr in batches]
            similarities = np.array([sgcs for sgcs, _ in at_snr], float)
            details.append(Details(similarities, np.array([loss for _, loss in at_snr])))
        return details


def _in_pairs(chunks: Sequence[Measured]) -> Rates:
    """Joins the chunks' rates, and averages each two drops that swapped their reports."""
    fields = []
    for name in Rates._fields:
        joined = np.concatenate([getattr(chunk.rates, name) for chunk in chunks], axis=-1)
        fields.append((joined[..., ::2] + joined[..., 1::2]) / 2)
    return Rates(*fields)


def _means(chunks: Sequence[Measured]) -> dict[str, Any]:
    """Returns the means over the drops of each batch's chunk, by their names in `Scores`."""
    means = {"tallies": np.array([chunk.tallies for chunk in chunks])}
    for name in Rates._fields:
        by_batch = (getattr(chunk.rates, name) for chunk in chunks)
        means[name] = np.array([rates.mean(axis=-1, dtype=float) for rates in by_batch])
    if (count := len(chunks)) == BATCHES:
        return means
    return {name: Sums(few, np.ones(count)).as_batches(count) for name, few in means.items()}


def similarity(channels: Complexes, reports: Precoders) -> Floats:
    """Returns the SGCS ‖VᴴQ‖²/rank as (age, drop), for channels (age, drop, subband, Nr, Nt)."""
    matrices = reports.matrices
    in_use = np.any(matrices != 0, axis=-2, keepdims=True)
    bases = np.linalg.qr(matrices).Q * in_use if matrices.shape[-1] > 1 else matrices
    leading = leading_vectors(channels, matrices.shape[-1]) * in_use
    conjugates = np.broadcast_to(bases, leading.shape[1:]).conj()
    overlaps = np.einsum("adstv,dstq->adsvq", leading, conjugates)
    powers = np.sum(overlaps.real**2 + overlaps.imag**2, axis=(-2, -1))
    return np.asarray(np.mean(powers / in_use.sum(axis=(-2, -1)), axis=2))
