"""The link on Clarke's channel, over many independent episodes.

The channel is drawn only where the receiver measures it and where a beam is scored.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats, Integers
from ..channel.antennas import Antennas
from ..channel.prediction import Receiver
from ..channel.tones import draw_at
from ..runtime.threads import Progress, no_progress, parallel_map
from ..uncertainty import ratio, resample
from . import timeline
from .codec import Codec
from .loop import FeedbackLoop, deliver
from .motion import Motion, Moves
from .plan import BATCHES, Plan
from .statistics import Record
from .tables import Table, table

_EPISODES, _TIMELINE = 0x11AB, 0x11AC  # Keep these random streams apart from any others of a seed.
_NO_GAIN = 1e-9  # In b/s/Hz: what rounding leaves of R(0) − R(∞) when one beam always wins.


class Counts(NamedTuple):
    """``stale`` counts the scored samples on which the beam in use is not the best."""

    stale: int
    reports: int
    short_reports: int
    truncations: int
    plain_bits: int
    compressed_bits: int


class Tally(NamedTuple):
    """Sums over episodes. ``rates`` is for the best, the plain and the compressed link's beams."""

    counts: Counts
    rates: Floats
    visits: Integers
    beam_rates: Floats


@dataclass(frozen=True, eq=False)
class Experiment:
    link: FeedbackLoop
    receiver: Receiver
    antennas: Antennas
    doppler: float
    plan: Plan

    def run(self, seed: int, progress: Progress = no_progress) -> Record:
        plan, link = self.plan, self.link

        def run_chunk(index: int) -> Tally:
            random = np.random.default_rng([seed, _EPISODES, index])
            measured = self._measured_samples(plan.reports)
            starts = link.delay + measured[-plan.reports :, None]
            samples = np.r_[measured, (starts + plan.offsets(link.interval, random)).ravel()]
            episodes = plan.chunks[index % len(plan.chunks)]
            channels = draw_at(random, self.antennas, self.doppler, samples, episodes)
            return self.tally(channels[: len(measured)], channels[len(measured) :], random)

        chunks = range(BATCHES * len(plan.chunks))
        tallies = parallel_map(run_chunk, chunks, lambda share: progress(share / 2))
        motion = Motion(link.quantiser, self.antennas, self.doppler, link.interval)
        moves, window = motion.run(seed, lambda share: progress((1 + share) / 2))
        counts, rates, visits, beam_rates = (
            np.reshape(sums, (BATCHES, len(plan.chunks), -1)).sum(axis=1)
            for sums in zip(*tallies, strict=True)
        )
        samples = plan.reports * plan.scored * sum(plan.chunks)
        best, plain, compressed = resample(rates / samples).T
        blind = _rate_without_feedback(visits / samples, beam_rates / samples)
        scale = np.where(best - blind > _NO_GAIN, best - blind, 0)
        return Record(
            table(
                window=window,
                **dict(zip(Counts._fields, counts.T, strict=True)),
                **dict(zip(Moves._fields, np.transpose(moves), strict=True)),
            ),
            table(
                no_delay=best,
                no_feedback=blind,
                plain=plain,
                compressed=compressed,
                gain=ratio(plain - blind, scale),
                gain_compressed=ratio(compressed - blind, scale),
            ),
            *self._timeline(np.random.default_rng([seed, _TIMELINE])),
        )

    def tally(self, measured: Complexes, scored: Complexes, random: np.random.Generator) -> Tally:
        """Runs the link, plain and compressed, on channels (time, episode, Nr, Nt)."""
        link, plan, episodes = self.link, self.plan, measured.shape[1]
        states = link.report(measured, self.receiver, self.doppler, random)
        plain = deliver(Codec.uncompressed(link.codec.size), states, random)
        compressed = deliver(link.codec, states, random)

        scored = scored.reshape(-1, *scored.shape[2:])
        beams = np.empty((len(scored), 3), np.int16)
        beams[:, 1] = np.repeat(plain.beams.T, plan.scored, axis=0).ravel()
        beams[:, 2] = np.repeat(compressed.beams.T, plan.scored, axis=0).ravel()
        rates, beam_rates = np.zeros(3), np.zeros(link.codec.size)
        for piece, best, piece_rates in link.quantiser.score(scored):
            beams[piece, 0] = best
            _add_rates(piece_rates, beams[piece], rates, beam_rates)

        counts = Counts(
            stale=int(np.count_nonzero(beams[:, 0] != beams[:, 1])),
            reports=states.size,
            short_reports=episodes * int(link.codec.is_short(plan.reports).sum()),
            truncations=int(compressed.truncated.sum()),
            plain_bits=plain.bits,
            compressed_bits=compressed.bits,
        )
        return Tally(counts, rates, np.bincount(beams[:, 0], minlength=link.codec.size), beam_rates)

    def _measured_samples(self, reports: int) -> Integers:
        """The predictor's history, then one for each report."""
        return self.link.interval * np.arange(1 - self.receiver.taps, reports)

    def _timeline(self, random: np.random.Generator) -> tuple[Table, Table]:
        """One more episode, longer than the rest, drawn only where it is measured or shown."""
        link = self.link
        end = link.delay + timeline.REPORTS * link.interval
        shown = timeline.shown_samples(link.delay, end)
        measured = self._measured_samples(timeline.REPORTS)
        channels = draw_at(random, self.antennas, self.doppler, np.r_[measured, shown])
        states = link.report(channels[: len(measured)], self.receiver, self.doppler, random)
        delivery = deliver(link.codec, states, random)
        return (
            timeline.sample_rows(link, shown, channels[len(measured) :, 0], delivery),
            timeline.report_rows(link, end, states, delivery),
        )


def _rate_without_feedback(shares: Floats, beam_rates: Floats) -> Floats:
    """R(∞), resampled: each batch's channels with the beams that the other batches chose."""
    crossed = shares @ beam_rates.T
    np.fill_diagonal(crossed, 0)
    total, batches = crossed.sum(), len(crossed)
    left_out = total - crossed.sum(axis=0) - crossed.sum(axis=1)
    return np.asarray(np.r_[total / batches, left_out / (batches - 2)] / (batches - 1))


@njit(nogil=True, cache=True)
def _add_rates(rates: Floats, beams: Integers, of_beams: Floats, of_codebook: Floats) -> None:
    for sample in range(len(rates)):
        own = rates[sample]
        for column in range(len(of_beams)):
            of_beams[column] += own[beams[sample, column]]
        for codeword in range(len(own)):
            of_codebook[codeword] += own[codeword]
