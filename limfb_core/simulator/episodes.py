"""The link over many independent episodes.

The channel is drawn only where the receiver measures it and where a precoder is scored.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..feedback.listed import Listed
from ..runtime.threads import Progress, no_progress, parallel_map
from ..uncertainty import NO_GAIN, ratio, resample
from . import timeline
from .loop import Decoded, FeedbackLoop, Reported, send
from .motion import Motion, Moves
from .plan import SIMULATED_BATCHES, Plan
from .statistics import Record
from .tables import Table, table

_EPISODES, _TIMELINE = 0x11AB, 0x11AC  # Keep these random streams apart from any others of a seed.
_ROUNDING = 1e-4  # A rate this far below the one sent is the same rate.
_DECOMPOSED = 128  # Matrices of a chunk whose singular vectors are found.


class Counts(NamedTuple):
    """``stale`` counts the scored samples on which the precoder in use is not the best."""

    stale: int
    reports: int
    short_reports: int
    truncations: int
    plain_bits: int
    compressed_bits: int


class Means(NamedTuple):
    """Over the scored samples. Rates are summed over the users."""

    no_delay: float
    no_feedback: float
    random: float
    plain: float
    compressed: float
    goodput: float
    block_error_rate: float
    sgcs: float


@dataclass(frozen=True, eq=False)
class Episodes:
    """The transmitter sends ``backoff`` below the rate on the channel as reported."""

    link: FeedbackLoop
    backoff: float
    plan: Plan

    def run(self, seed: int, progress: Progress = no_progress) -> Record:
        plan, link = self.plan, self.link

        def run_chunk(index: int) -> tuple[Counts, Means]:
            random = np.random.default_rng([seed, _EPISODES, index])
            starts = link.delay + link.interval * np.arange(plan.reports)[:, None]
            samples = (starts + plan.offsets(link.interval, random)).ravel()
            return self.tally(*link.draw(random, plan.reports, samples, plan.chunk), random)

        tallies = parallel_map(
            run_chunk, range(SIMULATED_BATCHES * plan.chunks), lambda s: progress(s / 2)
        )
        counts, means = (
            np.reshape(each, (SIMULATED_BATCHES, plan.chunks, -1))
            for each in zip(*tallies, strict=True)
        )
        rates = dict(zip(Means._fields, resample(means.mean(axis=1)).T, strict=True))
        scale = rates["no_delay"] - rates["no_feedback"]
        gains = {
            name: ratio(rates[own] - rates["no_feedback"], np.where(scale > NO_GAIN, scale, 0))
            for name, own in (("gain", "plain"), ("gain_compressed", "compressed"))
        }
        return Record(
            table(
                **dict(zip(Counts._fields, counts.sum(axis=1).T, strict=True)),
                **self._moves(seed, lambda share: progress((1 + share) / 2)),
            ),
            table(**rates, **gains),
            *self._timeline(np.random.default_rng([seed, _TIMELINE])),
        )

    def tally(
        self, estimates: Complexes, scored: Complexes, random: np.random.Generator
    ) -> tuple[Counts, Means]:
        """Runs the link, plain and compressed. ``scored`` samples each interval alike."""
        link, episodes = self.link, estimates.shape[2]
        plain, fresh = link.report(estimates), link.report(scored).precoders
        compressed, decoded = self._compressed(plain, random)
        each = len(scored) // len(estimates)
        in_use = [np.repeat(own.precoders, each, axis=0) for own in (plain, compressed)]
        twins, blind = (
            fresh[:, np.arange(episodes) ^ 1],
            link.random_precoders(random, len(scored), episodes),
        )
        rates = link.rates(scored, fresh, twins, blind, *in_use)

        sent = np.repeat(link.rates(estimates, plain.precoders)[0] - self.backoff, each, axis=0)
        arrives = rates[3] > sent - _ROUNDING
        no_delay, no_feedback, at_random, in_full, shortened = rates.sum(axis=2).mean(axis=(1, 2))
        means = Means(
            no_delay,
            no_feedback,
            at_random,
            in_full,
            shortened,
            np.sum(arrives * np.maximum(sent, 0), axis=1).mean(),
            1 - arrives.mean(),
            _similarity(scored[:, 0], plain, each, random),
        )
        reports, bits = link.air.users * len(estimates) * episodes, link.air.scheme.bits or 0
        short = link.codec.is_short(len(estimates)).mean() if link.codec else 0
        counts = Counts(
            stale=int(np.count_nonzero(np.abs(rates[0] - rates[3]) > NO_GAIN)),
            reports=reports,
            short_reports=round(reports * short),
            truncations=int(decoded.truncated.sum()) if decoded else 0,
            plain_bits=reports * bits,
            compressed_bits=decoded.bits if decoded else reports * bits,
        )
        return counts, means

    def _compressed(
        self, plain: Reported, random: np.random.Generator
    ) -> tuple[Reported, Decoded | None]:
        """Each user's reports, through the encoder and the decoder."""
        if self.link.codec is None or plain.states is None:
            return plain, None
        streams = plain.states.swapaxes(1, 2)
        decoded = send(self.link.codec, streams.reshape(-1, streams.shape[-1]), random)
        return self.link.with_states(decoded.beams.reshape(streams.shape).swapaxes(1, 2)), decoded

    def _moves(self, seed: int, progress: Progress) -> dict[str, Floats | int]:
        link, codebook = self.link, self.link.air.scheme.one_index
        if link.codec is None or codebook is None:
            return {}
        motion = Motion(
            link.air.channel, Listed(codebook), link.air.snr, link.doppler, link.interval
        )
        moves, window = motion.run(seed, progress)
        return {"window": window, **dict(zip(Moves._fields, np.transpose(moves), strict=True))}

    def _timeline(self, random: np.random.Generator) -> tuple[Table, Table]:
        """One more episode, longer than the rest, drawn only where it is measured or shown."""
        link = self.link
        end = link.delay + timeline.SHOWN_REPORTS * link.interval
        shown = timeline.shown_samples(link.delay, end, link.air.users * link.air.channel.entries)
        estimates, channels = link.draw(random, timeline.SHOWN_REPORTS, shown, 1)
        plain = link.report(estimates)
        used, decoded = self._compressed(plain, random)
        best, serving = (link.report(channels), (shown - link.delay) // link.interval)
        rates = link.rates(channels, best.precoders, used.precoders[serving])
        best_states, reported, in_use = (
            np.full(len(own.precoders), np.nan)
            if own.states is None or not decoded
            else own.states[0, :, 0]
            for own in (best, plain, used)
        )
        whole = np.full(timeline.SHOWN_REPORTS, link.air.scheme.bits or 0)
        return (
            timeline.sample_rows(shown, best_states, in_use[serving], *rates.sum(axis=2)[..., 0]),
            timeline.report_rows(
                np.arange(link.delay, end, link.interval),
                reported,
                link.codec.word_lengths(timeline.SHOWN_REPORTS) if link.codec else whole,
                decoded.truncated[0] if decoded else np.zeros(timeline.SHOWN_REPORTS, bool),
            ),
        )


def _similarity(
    channels: Complexes, reported: Reported, each: int, random: np.random.Generator
) -> float:
    """The first user's SGCS on a few episodes, by LAPACK's singular vectors."""
    times, episodes, subbands = channels.shape[:3]
    # Not the first few, as episodes come in the order of their headings.
    few = random.permutation(episodes)[: max(_DECOMPOSED // (times * subbands), 1)]
    matrices = reported.reports.matrices
    own = matrices.reshape(-1, times // each, episodes, *matrices.shape[1:])[0][:, few]
    own = np.repeat(own, each, axis=0)
    layers = np.any(own != 0, axis=-2, keepdims=True)
    leading = np.linalg.svd(channels[:, few], full_matrices=False).Vh[..., : own.shape[-1], :]
    overlaps = layers.swapaxes(-1, -2) * (leading @ (np.linalg.qr(own).Q * layers))
    return float(np.mean(np.sum(np.abs(overlaps) ** 2, axis=(-2, -1)) / layers.sum(axis=(-2, -1))))
