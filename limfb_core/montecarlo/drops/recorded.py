"""The experiment on a recording: report on a sample, and score that precoder on the later ones.

Each age's figure comes from the pairs of samples that are so far apart within one unbroken run. A
small recording gives all its pairs. In a large one the reports are made on evenly spread samples,
the *anchors*. R(∞) is the rate under reports from anywhere else in the recording.

An old report meets only the later samples of a run, which may be stronger or weaker than the rest.
So its gain is taken against R(0) and R(∞) on those same samples. For its goodput, both samples of
every pair get one *boost* in power, which makes the later ones as strong as the whole recording.
That keeps what the power does between a CQI and its use.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.channel.base import ALL, ArrayDrops, Planar, Snapshots, as_planar
from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.link.phy.precoding import Precoders, zero_forcing
from limfb_core.link.phy.rate_models import SHANNON
from limfb_core.link.phy.sinr import quality_on, rates_on, received_by_user, sinrs
from limfb_core.link.timing import Schedule
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers, evenly_spread
from limfb_core.numerics.uncertainty import BATCHES, NO_GAIN, Sums, ratio
from limfb_core.runtime import progress
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

from .experiment import Scores, similarity
from .power_trend import PowerTrend, power_trend

_STREAM = int.from_bytes(b"recorded")
_CHUNK_ENTRIES = 2**20
_POOL, _UNRELATED = 256, 4  # A batch's reports from elsewhere, and how many each anchor meets.
_AGES_A_PART = 8  # The ages at which each part of a report that looks ahead is scored.
_AGES_WITH_LOSS = 64
_ROUGH_EFFORT, _DETAIL_EFFORT = 0.08, 0.1
_BOOST_STEP = 0.25  # A report's quality is nearly linear over this step of a boost, about 1 dB.
_SPARE_ENTRIES = 2**15  # Scoring so many in vain takes about as long as starting another piece.
_MEMORIES_A_BLOCK = 3  # Blocks of one series that are so many memories long are nearly independent.


class Trial(NamedTuple):
    """One report of ``link``. Its ``pilots`` and ``ages`` count recorded samples from the report.

    ``parts`` says which part of the report is in use at each of the ages.
    """

    link: Link
    pilots: Integers
    ages: Integers
    parts: Integers


class AgedSums(NamedTuple):
    """The sums of one trial at each of its ages, over the same later samples.

    They are of the rate above R(∞) that the report has ``kept``, of that ``offered`` by a report
    with no delay, and of `RateModel.tally`.
    """

    kept: Sums
    offered: Sums
    tallies: Sums

    def gained(self, scale: Floats, independent: int) -> Floats:
        """Returns batches of R − R(∞): the share that is kept, of the batches of R(0) − R(∞)."""
        kept, offered = self.kept.as_batches(independent), self.offered.as_batches(independent)
        has_gain = offered.mean(axis=0) > NO_GAIN
        divisor = np.where(has_gain, offered.mean(axis=0), 1)
        gain = kept.mean(axis=0) / divisor
        # Each batch moves the ratio by its first-order share, which gives the standard error.
        deviations = (kept - gain * offered) / divisor
        return np.where(has_gain, gain * scale[:, None] + deviations * scale.mean(), kept)


class SampleLevels(NamedTuple):
    """R(∞) on every sample of the timeline, and what is ``offered`` there, R(0) − R(∞)."""

    unrelated: Floats
    offered: Floats


class Use(NamedTuple):
    """The first user's ``reports`` on a few ``anchors``, what is ``sent``, and ages to score.

    ``ages`` are places in the trial's ages. ``fits`` says whether each pair (age, anchor) lies
    within one run. The anchors are ordered by the room after them, so those that fit come first.
    The quality that is ``promised`` has a first axis for the boosts that were asked for.
    """

    anchors: Integers
    reports: Precoders
    sent: Precoders
    promised: Floats
    ages: Integers
    fits: Flags

    def later_samples(self, trial: Trial) -> Integers:
        """Returns the samples (anchor, age). The anchor stands in where a pair does not fit."""
        return np.ascontiguousarray(self.anchors[:, None] + trial.ages[self.ages] * self.fits.T)


class _AgedBatch(NamedTuple):
    """One batch's sums at each age. An age without ``pairs`` has the tally 0."""

    kept: Floats
    offered: Floats
    tallies: list[Floats | float]
    pairs: Floats


class LaterDrops(ArrayDrops):
    """Drops whose snapshots lie together in memory, so that one product projects them all."""

    def projected(self, snapshots: Snapshots, basis: Complexes | None) -> Planar:
        by_drop = self.matrices[snapshots].swapaxes(0, 1)
        if basis is not None:
            rows = by_drop.reshape(len(by_drop), -1, by_drop.shape[-1])
            by_drop = (rows @ basis).reshape(*by_drop.shape[:-1], -1)
        return as_planar(by_drop.swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class RecordedExperiment:
    """Gives the `Scores` of a link on a recording, as `Experiment` does on a model."""

    link: Link
    schedules: tuple[Schedule, ...] = ()

    def first_round(self) -> Scores:
        return self._scores(_ROUGH_EFFORT)

    def complete(self, begun: Scores, effort: float = 1) -> Scores:
        fewest_anchors = self._affordable(_ROUGH_EFFORT * _DETAIL_EFFORT)
        is_whole = fewest_anchors >= self._recording.timeline.length
        return begun if is_whole else self._scores(effort)

    def brief(self, effort: float) -> Scores:
        return self._scores(min(effort, budgets.BRIEF_EFFORT))

    def instant_tallies(self) -> Floats:
        """Returns each batch's tally at no delay of an unquantised report, and of the link's."""
        model, snr = self.link.rate_model, self.link.snr

        def tallies(anchors: Integers) -> Floats:
            channels, total = self._at(anchors), []
            for sent in (self._unquantised(channels), self._instant(channels)):
                promised = quality_on(self._recording.seen(channels), sent, snr, model)
                supported = quality_on(channels, self._over_band(sent), snr, model)
                total.append(model.tally(promised, supported[..., None, :]))
            return np.concatenate(total) * len(anchors)

        batches = self._anchors(self._affordable(_DETAIL_EFFORT), self._at_once)
        totals = parallel_map(lambda batch: sum(map(tallies, self._chunks(batch, 1))), batches)
        pairs = np.repeat([[len(batch)] for batch in batches], 2, axis=1)
        return Sums(np.array(np.broadcast_arrays(*totals)), pairs).as_batches(len(batches))

    def _scores(self, effort: float) -> Scores:
        count, few = self._affordable(effort), self._affordable(effort * _DETAIL_EFFORT)
        self._recording.series  # noqa: B018  (loaded once, before the threads start)
        trend = power_trend(self.link)
        levels, by_sample = self._levels(count, trend)
        aged = [self._aged(trial, count, by_sample, trend) for trial in self._trials]
        alike = [self._similarities(trial, few) for trial in self._trials]
        independent = self._independent(aged[0])
        zero_delay, unrelated, random, lost = levels.as_batches(independent).T

        def by_trial(tables: list[Floats]) -> Floats:
            if not self.schedules:
                return np.stack(tables, axis=1)
            means = np.stack([each.mean(axis=1, keepdims=True) for each in tables], axis=1)
            is_beyond = [not self.link.on(each).supports(each.timing) for each in self.schedules]
            means[:, is_beyond] = np.nan
            return means

        gained = by_trial([sums.gained(zero_delay - unrelated, independent) for sums in aged])
        reported = unrelated[:, None, None] + gained
        return Scores(
            zero_delay=zero_delay,
            unrelated=unrelated,
            random=random,
            reported=reported,
            control=np.broadcast_to(unrelated[:, None, None], reported.shape).copy(),
            tallies=by_trial([sums.tallies.as_batches(independent) for sums in aged]),
            similarities=by_trial([sums.as_batches(independent) for sums in alike]),
            quantisation_loss=lost,
            share=np.array(0.0),
            variance=np.array(np.nan),
        )

    def _levels(self, count: int, trend: PowerTrend) -> tuple[Sums, SampleLevels]:
        """Sums R(0), R(∞), a random precoder's rate and the loss to quantisation.

        The first two are also returned sample by sample.
        """
        link, batches = self.link, self._anchors(count, self._at_once)
        everywhere = np.flatnonzero(self._recording.timeline.present)

        def by_anchor(number: int) -> Floats:
            anchors, random = batches[number], np.random.default_rng([link.seed, _STREAM, number])
            elsewhere = random.choice(everywhere, np.clip(len(anchors), 1, _POOL))
            pool = [self._instant(self._at(each)).matrices for each in self._chunks(elsewhere, 1)]
            others, rates = np.concatenate(pool), [np.zeros((4, 0))]
            for chunk in self._chunks(anchors, 1):
                channels, picks = self._at(chunk), (_UNRELATED, len(chunk))
                drawn = link.report.random(random, link.users * len(chunk))
                options = [self._instant(channels), zero_forcing(drawn, link.users)]
                options += [
                    Precoders(None, others[n]) for n in random.integers(len(others), size=picks)
                ]
                options += [self._unquantised(channels)]
                found = rates_on(channels, [*map(self._over_band, options)], link.snr)
                instant, at_random, *unrelated, ideal = found.sum(axis=1, dtype=float)
                # A blind report is as good as any other, and so gains exactly 0.
                long_stale = instant if link.report.is_blind else np.mean(unrelated, 0)
                rates.append(np.array([instant, long_stale, at_random, ideal - instant]))
            return np.concatenate(rates, axis=1)

        by_batch = parallel_map(by_anchor, range(len(batches)))
        totals = np.array([rates.sum(axis=1) for rates in by_batch])
        anchors = np.concatenate(batches)
        order = np.argsort(anchors, kind="stable")
        instant, unrelated = (
            trend.on_every_sample(anchors[order], rates[order])
            for rates in np.concatenate(by_batch, axis=1)[:2]
        )
        sums = Sums(totals, np.array([[len(batch)] * 4 for batch in batches]))
        return sums, SampleLevels(unrelated, instant - unrelated)

    def _aged(self, trial: Trial, count: int, levels: SampleLevels, trend: PowerTrend) -> AgedSums:
        """Sums the rates above R(∞) and the `RateModel.tally` at each of the trial's ages."""
        link, model, batches = trial.link, trial.link.rate_model, self._anchors(count, trial)
        boosts = trend.boosts_at(trial.ages - min(trial.pilots[0], 0))
        nodes, weights = _linear_weights(boosts)

        def tally_of(blocks: list[tuple[Floats, Floats]]) -> Floats:
            """Tallies one age, from blocks of the qualities that were promised and supported."""
            promised = np.concatenate([promised for promised, _ in blocks], axis=-1)
            supported = np.concatenate([supported for _, supported in blocks], axis=-1)
            return np.asarray(model.tally(promised, supported)[0])

        def sums(number: int) -> _AgedBatch:
            random = np.random.default_rng([link.seed, _STREAM, number, 1])
            kept, offered, pairs = np.zeros((3, len(trial.ages)))
            blocks: list[list[tuple[Floats, Floats]]] = [[] for _ in trial.ages]
            for use in self._uses(trial, batches[number], random, nodes):
                samples = use.later_samples(trial)
                rates, supported = self._score(link, use, samples, boosts[use.ages])
                above_unrelated = rates - levels.unrelated.take(samples).T
                kept[use.ages] += np.vecdot(above_unrelated, use.fits)
                offered[use.ages] += np.vecdot(levels.offered.take(samples).T, use.fits)
                fitting = use.fits.sum(axis=1)
                pairs[use.ages] += fitting
                first = use.promised[0]  # Steps from it leave the count of layers exact.
                promised = first + np.tensordot(weights[use.ages], use.promised - first, 1)
                for row, age in enumerate(use.ages):
                    paired = slice(fitting[row])
                    blocks[age].append(
                        (promised[row, ..., paired], supported[..., row : row + 1, paired])
                    )
            tallies = [
                size * tally_of(at_age) if size else 0.0
                for at_age, size in zip(blocks, pairs, strict=True)
            ]
            return _AgedBatch(kept, offered, tallies, pairs)

        found = parallel_map(sums, range(len(batches)), progress.advance)
        pairs = np.array([batch.pairs for batch in found])
        tallies = [tally for batch in found for tally in batch.tallies]
        flat = np.array(np.broadcast_arrays(*tallies))  # Gives the zeros the shape of a tally.
        return AgedSums(
            kept=Sums(np.array([batch.kept for batch in found]), pairs),
            offered=Sums(np.array([batch.offered for batch in found]), pairs),
            tallies=Sums(flat.reshape(len(batches), len(trial.ages), *flat.shape[1:]), pairs),
        )

    def _score(
        self, link: Link, use: Use, samples: Integers, boosts: Floats
    ) -> tuple[Floats, Floats]:
        """Returns Shannon's rates (age, anchor) as recorded, and the boosted blocks' qualities."""
        snr, model, rates, supported = link.snr, link.rate_model, [], []
        later = [LaterDrops(of_user) for of_user in self._later(samples)]
        for user, (received,) in received_by_user(later, ALL, [self._over_band(use.sent)]):
            rates.append(SHANNON.rate(sinrs(received, snr, user)))
            received *= np.exp(boosts / 2).astype(np.float32)[:, None]
            supported.append(model.quality(sinrs(received, snr, user, joint=model.joint_decoding)))
        return np.sum(rates, axis=0), np.array(supported)

    def _similarities(self, trial: Trial, count: int) -> Sums:
        """Sums the first user's SGCS at each of the trial's ages."""
        batches = self._anchors(count, trial)

        def sums(number: int) -> Floats:
            random = np.random.default_rng([trial.link.seed, _STREAM, number, 2])
            found = np.zeros((2, len(trial.ages)))
            for use in self._uses(trial, batches[number], random):
                reports = self._over_band(use.reports)
                channels = self._later(use.later_samples(trial))[0]
                alike = similarity(channels, reports)
                found[:, use.ages] += np.sum(alike * use.fits, axis=1), use.fits.sum(axis=1)
            return found

        totals, pairs = np.swapaxes(parallel_map(sums, range(len(batches))), 0, 1)
        return Sums(totals, pairs)

    def _uses(
        self,
        trial: Trial,
        anchors: Integers,
        random: np.random.Generator,
        boosts: Sequence[float] = (),
    ) -> Iterator[Use]:
        """Reports on the anchors, and yields them in pieces that stay in the processor's cache."""
        link, recording = trial.link, self._recording
        snrs = [link.snr * math.exp(boost) for boost in boosts]
        for chunk in self._chunks(anchors, len(trial.ages)):
            seen = np.array([recording.seen(self._at(chunk + lag)) for lag in trial.pilots])
            pilots = link.receiver.measure(seen, random)
            estimates = link.predict(pilots, np.zeros(pilots.shape[1:3], int))
            _, room_after = self._room(chunk)
            fits = trial.ages[:, None] <= room_after
            reports = link.choose_reports(estimates)
            sent = [zero_forcing(of_part, link.users) for of_part in reports]
            for part, cqi in enumerate(link.report.cqi_parts):
                promised = np.array(
                    [quality_on(estimates[cqi], sent[cqi], snr, link.rate_model) for snr in snrs]
                )
                ages_of_part = np.flatnonzero((trial.parts == part) & fits[:, 0])
                for ages in self._with_like_room(ages_of_part, fits.sum(axis=1)):
                    paired = slice(fits[ages[0]].sum())
                    yield Use(
                        anchors=chunk[paired],
                        reports=reports[part].take(paired),
                        sent=sent[part].take(paired),
                        promised=promised[..., paired],
                        ages=ages,
                        fits=fits[ages, paired],
                    )

    def _with_like_room(self, ages: Integers, pairs: Integers) -> Iterator[Integers]:
        """Groups rising ages that have about as many ``pairs``, to score few that do not fit."""
        while len(ages):
            unpaired = np.cumsum(pairs[ages[0]] - pairs[ages]) * self._recording.entries
            alike = ages[unpaired <= _SPARE_ENTRIES]
            group = self._chunks(alike, pairs[ages[0]])[0]
            yield group
            ages = ages[len(group) :]

    def _independent(self, aged: AgedSums) -> int:
        """Returns the independent groups: drops, or blocks that outlast the channel's memory."""
        timeline = self._recording.timeline
        if timeline.drops > 1 or self.schedules:
            return len(aged.kept.totals)
        kept, offered = aged.kept.totals.sum(axis=0), aged.offered.totals.sum(axis=0)
        gains = ratio(kept, offered)
        memory = min(self._trials[0].ages[gains < gains[0] / 2], default=timeline.length)
        return int(np.clip(timeline.length // (_MEMORIES_A_BLOCK * max(memory, 1)), 2, BATCHES))

    def _anchors(self, count: int, trial: Trial) -> list[Integers]:
        """Returns each batch's anchors, of about ``count`` in all, with the roomiest first."""
        timeline = self._recording.timeline
        firsts, lengths = timeline.runs
        samples = np.flatnonzero(timeline.present)
        if len(samples) > count:  # The start of the longest run has a pair for every age.
            picked = samples[(evenly_spread(0, count) * len(samples)).astype(int)]
            samples = np.union1d(picked, firsts[lengths.argmax()] - min(trial.pilots[0], 0))
        before, after = self._room(samples)
        is_usable = (before >= -trial.pilots[0]) & (after >= max(trial.ages[0], trial.pilots[-1]))
        samples, after = samples[is_usable], after[is_usable]
        edges = np.searchsorted(samples, timeline.batch_edges[1:-1])
        batches = zip(np.split(samples, edges), np.split(after, edges), strict=True)
        return [batch[np.argsort(-room, kind="stable")] for batch, room in batches]

    def _room(self, samples: Integers) -> tuple[Integers, Integers]:
        """Returns how many samples of the same run lie before each of these, and after it."""
        firsts, lengths = self._recording.timeline.runs
        run = np.searchsorted(firsts, samples, "right") - 1
        return samples - firsts[run], firsts[run] + lengths[run] - 1 - samples

    @cached_property
    def _trials(self) -> list[Trial]:
        if self.schedules:
            return [self._trial_for(self.link.on(schedule)) for schedule in self.schedules]
        ages = self._recording.ages().astype(int)
        return [Trial(self.link, np.zeros(1, int), ages, np.zeros_like(ages))]

    def _trial_for(self, link: Link) -> Trial:
        """Places a report that looks ahead on the nearest recorded samples."""
        if not link.supports(link.timing):  # Its scores are left undefined.
            return self._at_once
        playback, interval, delay = link.timing
        periods = 1 + link.loss.usual_run
        count = _AGES_WITH_LOSS if periods > 1 else min(_AGES_A_PART * link.report.parts, interval)
        offsets = link.loss.offsets((np.arange(count) + 0.5) / count, interval)
        offsets = np.minimum(offsets, periods * interval - 1)
        pilots = np.rint(playback * link.pilot_times).astype(int)
        ages = np.rint(playback * (delay + offsets)).astype(int)
        # If both ends were rounded outwards, no pair of samples might be so far apart.
        oldest = self._recording.longest_age + min(pilots[0], 0)
        return Trial(link, pilots, np.minimum(ages, int(oldest)), link.part_at(offsets))

    @property
    def _at_once(self) -> Trial:
        now = np.zeros(1, int)
        return Trial(self.link, now.repeat(len(self.link.pilot_times)), now, now)

    @property
    def _recording(self) -> Recording:
        return cast(Recording, self.link.channel)

    def _affordable(self, effort: float) -> int:
        """Returns how many samples can be reported on, with this share of the usual work."""
        ages = sum(len(trial.ages) for trial in self._trials)
        return budgets.recorded_anchors(self.link, len(self._trials), ages, effort)

    def _chunks(self, items: Integers, snapshots: int) -> list[Integers]:
        """Cuts items that each take so many snapshots into pieces that stay in the cache."""
        step = max(_CHUNK_ENTRIES // (snapshots * self.link.users * self._recording.entries), 1)
        return [items[first : first + step] for first in range(0, len(items), step)]

    def _at(self, samples: Integers) -> Complexes:
        """Returns H with the axes (user, …, subcarrier, Nr, Nt)."""
        rows = self._recording.timeline.rows[samples]
        return self._recording.at(np.moveaxis(rows, -1, 0), np.complex64)

    def _later(self, samples: Integers) -> Complexes:
        """Returns H as (user, age, anchor, …), at `Use.later_samples`."""
        return self._at(samples).swapaxes(1, 2)

    def _instant(self, channels: Complexes) -> Precoders:
        (reports,) = self.link.choose_reports(self._recording.seen(channels)[None])
        return zero_forcing(reports, self.link.users)

    def _unquantised(self, channels: Complexes) -> Precoders:
        seen = np.concatenate(self._recording.seen(channels))
        reports = self.link.report.unquantised.precoders(seen, self.link.snr)
        return zero_forcing(reports, self.link.users)

    def _over_band(self, precoders: Precoders) -> Precoders:
        return precoders.over_band(self._recording.subbands)


def _linear_weights(boosts: Floats) -> tuple[list[float], Floats]:
    """Returns a few boosts, among them the first, and weights (boost, few) to interpolate all."""
    count = 1 + math.ceil(np.ptp(boosts) / _BOOST_STEP)
    nodes = np.union1d(np.linspace(boosts.min(), boosts.max(), count), boosts[0])
    weights = [np.interp(boosts, nodes, of_node) for of_node in np.eye(len(nodes))]
    return nodes.tolist(), np.transpose(weights).astype(np.float32)
