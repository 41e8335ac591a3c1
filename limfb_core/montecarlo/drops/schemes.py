"""Scores one CSI scheme for a whole cell: at every rank, every SNR and with either CQI, in one run.

A *variant* is a rank with a way of using the CQI. All variants are read from the same SINRs, and
``rank=auto`` only picks among those of the fixed ranks. Every scheme of a cell also meets the same
drops, so that the differences between them are far more precise than the figures themselves.

On a recording the SNRs give way to groups of its drops, from the weakest to the strongest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from limfb_core.link.channel.base import ALL, Drops
from limfb_core.link.channel.recording import Recording
from limfb_core.link.csi.adaptive import BestRank
from limfb_core.link.csi.base import CsiReport
from limfb_core.link.link import Link
from limfb_core.link.phy.link_adaptation import STALE_CQI, LinkAdaptation, adaptation_with
from limfb_core.link.phy.precoding import Precoders
from limfb_core.link.phy.sinr import qualities_at_snrs
from limfb_core.link.receiver.estimation import PLAIN
from limfb_core.link.steps import job
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime import progress
from limfb_core.runtime.cache import is_cached, step
from limfb_core.runtime.threads import parallel_map

from .estimator import OF_DROPS, DropEstimator

ROUGH_BATCHES = 2
"""The batches behind a rough answer, which the whole answer takes over."""

_STREAM = int.from_bytes(b"cell")
_LANES = 16  # Drops are drawn in multiples of this.
_MOST_RECORDED_AGES = 24


class Variant(NamedTuple):
    """The place of a rank among a scheme's reports, or None for ``rank=auto``, and its CQI."""

    rank: int | None
    averages_cqi: bool


def variants_of(ranks: int) -> list[Variant]:
    """An averaged CQI keeps one rank, and so has no variant with ``rank=auto``."""
    fixed = [Variant(rank, averages) for rank in range(ranks) for averages in (False, True)]
    return [*fixed, Variant(None, False)] if ranks > 1 else fixed


@dataclass(frozen=True, eq=False)
class DrawnScores:
    """A scheme's mean ``tallies`` (SNR, variant, age, 2, offset) on a model, at these ``ages``.

    They are counted from the ``qualities`` (SNR, rank, quality, age, drop), which are kept because
    they are far smaller than every batch's tallies would be.
    """

    ages: Floats
    tallies: Floats
    qualities: Floats


@dataclass(frozen=True, eq=False)
class RecordedScores:
    """The same on a recording, with the tallies of all ``batches`` along a new first axis."""

    ages: Floats
    tallies: Floats
    batches: Floats


@dataclass(frozen=True, eq=False)
class SchemeEstimator:
    """Estimates a scheme's ``reports``, one for each rank, on the channel of ``link``.

    On a model it draws so many ``drops`` for each batch, and scores them at each of the ``snrs``.
    On a recording it scores each of the ``groups`` of drops at the link's own SNR.
    """

    link: Link
    reports: tuple[CsiReport, ...]
    snrs: tuple[float, ...]
    drops: int
    groups: tuple[tuple[int, ...], ...] = ()

    @property
    def variants(self) -> list[Variant]:
        return variants_of(len(self.reports))

    def narrowed(self) -> "SchemeEstimator":
        return replace(self, link=self.link.only(*OF_DROPS))

    def scores(self, *, rough: bool) -> DrawnScores | RecordedScores:
        return self._rough() if rough and not self.groups else self.whole_step(self)

    @property
    def is_scored(self) -> bool:
        """Whether the whole scores are in the cache, so that rough ones would be a waste."""
        return is_cached(self.whole_step, self)

    @property
    def whole_step(self) -> Callable[["SchemeEstimator"], DrawnScores | RecordedScores]:
        return SchemeEstimator.recorded if self.groups else SchemeEstimator.drawn

    @step(narrowed)
    def by_batch(self, rough: bool, snr: int, variant: int) -> Floats:
        """Returns each batch's tallies (batch, age, 2, offset), for the standard errors."""
        scores = self.scores(rough=rough)
        if isinstance(scores, RecordedScores):
            return scores.batches[:, snr, variant].astype(np.float32)
        qualities = self._of_variant(scores.qualities[snr], self.variants[variant])
        batches = np.split(qualities, BATCHES, axis=-1)
        return np.array([self._tally(each, self.variants[variant]) for each in batches])

    @step(narrowed, on_disk=True, job=job("Scoring the cell with"))
    def drawn(self) -> DrawnScores:
        later = parallel_map(self._qualities, range(ROUGH_BATCHES, BATCHES), progress.advance)
        return self._tallied([self._rough().qualities, *later])

    @step(narrowed, job=job("Trying the cell with"))
    def _rough(self) -> DrawnScores:
        return self._tallied(parallel_map(self._qualities, range(ROUGH_BATCHES)))

    @step(narrowed, on_disk=True, job=job("Scoring the recording with"))
    def recorded(self) -> RecordedScores:
        recording = cast(Recording, self.link.channel)
        parts = [recording.of_drops(group) for group in self.groups]
        held = min((part.ages() for part in parts), key=max)
        places = np.unique(np.geomspace(1, len(held), _MOST_RECORDED_AGES).round().astype(int)) - 1
        by_group = []
        for number, part in enumerate(parts):
            by_variant = [self._on_recording(part, variant) for variant in self.variants]
            among = np.searchsorted(part.ages(), held[places])
            by_group.append(np.array(by_variant)[:, :, among])
            progress.advance((number + 1) / len(parts))
        batches = np.moveaxis(np.array(by_group), 2, 0)
        return RecordedScores(held[places], batches.mean(axis=0), batches.astype(np.float16))

    def _on_recording(self, recording: Recording, variant: Variant) -> Floats:
        """Returns the tallies (batch, age, 2, offset), as `evaluate` counts them on fewer pairs."""
        model, highest = self._model_of(variant), self.reports[-1]
        report: CsiReport = BestRank(highest.antennas, highest.rank, self.reports, model)
        if variant.rank is not None:
            report = self.reports[variant.rank]
        link = replace(self.link, channel=recording, report=report, rate_model=model)
        scores = DropEstimator(link).experiment(PLAIN).first_round()
        return np.asarray(scores.tallies[:, 0, :, STALE_CQI], np.float32)

    def _qualities(self, batch: int) -> Floats:
        """Draws one batch, and returns its qualities as (SNR, rank, quality, age, drop)."""
        channel, pieces = self.link.channel, []
        # A large array is drawn a few drops at a time, so that they stay in the processor's cache.
        count = _LANES if channel.entries > 1024 else self.drops
        for piece in range(self.drops // count):
            random = np.random.default_rng([self.link.seed, _STREAM, batch, piece])
            drops = channel.draw(random, count, channel.ages(random), pairwise=True)
            pieces.append(self._on_drops(drops))
        return np.concatenate(pieces, axis=-1).astype(np.float16)

    def _on_drops(self, drops: Drops) -> Floats:
        start, model = drops.channels(slice(1)), self._model_of(Variant(0, False))
        highest = self.reports[-1]
        every_rank = BestRank(highest.antennas, highest.rank, self.reports)

        def precoders(snr: float) -> Sequence[Precoders]:
            seen = highest.sounding.estimate(start, snr) if highest.sounding else start
            return every_rank.offers(seen[0], snr)

        # SNRs that get the same precoders share their projections too.
        alike = [self.snrs] if highest.ignores_snr else [(snr,) for snr in self.snrs]
        by_snr = [qualities_at_snrs(drops, ALL, precoders(snrs[0]), snrs, model) for snrs in alike]
        return np.concatenate(by_snr)

    def _tallied(self, batches: Sequence[Floats]) -> DrawnScores:
        qualities = np.concatenate(batches, axis=-1)

        def tallies(at_snr: Floats) -> list[Floats]:
            return [self._tally(self._of_variant(at_snr, each), each) for each in self.variants]

        by_snr = np.array(parallel_map(tallies, list(qualities)))
        return DrawnScores(self.link.channel.ages(), by_snr, qualities)

    def _of_variant(self, by_rank: Floats, variant: Variant) -> Floats:
        """Picks from (rank, quality, age, drop) the variant's qualities (quality, age, drop)."""
        if variant.rank is not None:
            return np.asarray(by_rank[variant.rank], np.float32)
        model, qualities = self._model_of(variant), by_rank.astype(np.float32)
        chosen: Integers = np.argmax(
            [model.promised_rate(each[:, 0]) for each in qualities], axis=0
        )
        return np.asarray(np.take_along_axis(qualities, chosen[None, None, None], axis=0)[0])

    def _tally(self, qualities: Floats, variant: Variant) -> Floats:
        """The first age is 0, and so has the quality that is reported."""
        return self._model_of(variant).tally(qualities[None, :, 0], qualities[None])[:, STALE_CQI]

    def _model_of(self, variant: Variant) -> LinkAdaptation:
        model = cast(LinkAdaptation, self.link.rate_model)
        return adaptation_with(model.table, model.receiver_loss_db, variant.averages_cqi)
