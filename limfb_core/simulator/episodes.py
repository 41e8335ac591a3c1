"""Feeds the simulator a model's channel, as many short and independent *episodes*.

An episode is one block of reports. Its channel is drawn only where the receiver measures it and at
a few samples of each interval, so no K or D costs more than another.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.errors import ParameterError
from limfb_core.link import budgets
from limfb_core.link.link import Link
from limfb_core.numerics.arrays import Complexes, Flags, Integers
from limfb_core.runtime.threads import parallel_map

from .loop import Decoded, Reports, Simulator, Stretch
from .losses import before_episode, last_received, with_rest_of_block
from .lossless import Coded, send_losslessly
from .motion import Motion, Moves
from .run import SHOWN_REPORTS, Sent, shown_samples

_MOST_SCORED = 256  # Samples of an episode, whose covariance has to be factored.
_PAIRS_A_WAVELENGTH, _MOST_PAIRS = 10, 16
_CHUNK_ENTRIES = 2**18
_CODED, _CODED_REPORTS = int.from_bytes(b"coded"), 4


@dataclass(frozen=True)
class Plan:
    """An episode has so many ``reports``, and each is scored on ``scored`` of its samples.

    Every batch is drawn in ``chunks``, each of ``chunk`` episodes.
    """

    reports: int
    scored: int
    chunks: int
    chunk: int

    @classmethod
    def of(cls, link: Link, block: int) -> "Plan":
        """Spends the budget on blocks of W = ``block``, or refuses a link that is too large."""
        (doppler, interval, _), reports = link.timing, block + 1
        # The samples of a slow channel are alike, so it gets fewer.
        most_pairs = min(_MOST_SCORED // (2 * reports), _MOST_PAIRS)
        pairs = int(np.clip(math.ceil(_PAIRS_A_WAVELENGTH * doppler * interval), 1, most_pairs))
        scored = min(2 * max(pairs, link.report.parts // 2), interval)
        # An episode that can lose reports also makes about as many before it, to fall back on.
        made = 2 * reports if link.loss.chance else reports
        pilots, _ = link.pilots_behind(range(made))
        samples = reports * scored + len(pilots)
        least = 2 * budgets.SIMULATED_BATCHES * budgets.episode_cost(link, samples)
        if least > budgets.LONGEST_SIMULATION:
            raise ParameterError(
                f"The smallest simulation of this link takes about {least / 1e9:.0f} s of one "
                f"core, and the limit is {budgets.LONGEST_SIMULATION / 1e9:.0f}; lower w, "
                "subbands, nr or users.",
                "w",
            )
        per_batch = budgets.episodes(link, samples) / budgets.SIMULATED_BATCHES
        fitting = _CHUNK_ENTRIES / (samples * link.users * link.channel.entries)
        chunk = 2 * max(int(min(fitting, per_batch) / 2), 1)  # R(∞) needs episodes in pairs.
        chunk = chunk if chunk < 16 else chunk // 16 * 16
        return cls(reports, scored, max(round(per_batch / chunk), 1), chunk)

    @property
    def episodes(self) -> int:
        return budgets.SIMULATED_BATCHES * self.chunks * self.chunk

    def offsets(self, interval: int, random: np.random.Generator) -> Integers:
        """Returns the samples to score within each interval, as (``reports``, ``scored``).

        Each is uniform over the interval. They come in mirrored pairs, one to a stratum, so that
        the gain's slope adds no noise.
        """
        if self.scored == interval:
            return np.tile(np.arange(interval), (self.reports, 1))
        pairs = self.scored // 2
        places = (np.arange(pairs) + random.random((self.reports, pairs))) / pairs
        offsets = (places * interval / 2).astype(int)
        return np.hstack([offsets, interval - 1 - offsets])


@dataclass(frozen=True, eq=False)
class Episodes:
    """The `Source` for a channel that can be drawn afresh."""

    simulator: Simulator
    plan: Plan

    decomposed = 128

    @property
    def chunks(self) -> list[range]:
        each = self.plan.chunks
        return [range(each * b, each * (b + 1)) for b in range(budgets.SIMULATED_BATCHES)]

    def stretch(self, number: int, random: np.random.Generator) -> tuple[Stretch, Sent]:
        link, plan = self.simulator.link, self.plan
        (_, interval, delay), numbers = link.timing, np.arange(plan.reports)
        samples = np.ravel(delay + interval * numbers[:, None] + plan.offsets(interval, random))
        stretch = self.draw(random, plan.reports, samples, plan.chunk)
        truncations = int(stretch.decoded.truncated.sum()) if stretch.decoded else 0
        return stretch, Sent.of(self.simulator, numbers, link.users * plan.chunk, truncations)

    def shown(self, random: np.random.Generator) -> tuple[Stretch, Flags]:
        link = self.simulator.link
        _, interval, delay = link.timing
        samples = shown_samples(delay, delay + SHOWN_REPORTS * interval, link)
        return self.draw(random, SHOWN_REPORTS, samples, 1), np.ones(len(samples), bool)

    def moves(self) -> Mapping[str, ArrayLike]:
        if not self.simulator.link.has_chain:
            return {}
        moves, window = Motion(self.simulator.link).run()
        counts = {"window": window, **dict(zip(Moves._fields, np.transpose(moves), strict=True))}
        if self.simulator.huffman is None:
            return counts
        coded = parallel_map(self._coded, range(budgets.SIMULATED_BATCHES))
        return counts | dict(zip(Coded._fields, np.transpose(coded), strict=True))

    def draw(
        self, random: np.random.Generator, reports: int, samples: Integers, episodes: int
    ) -> Stretch:
        """Draws episodes with so many ``reports`` from sample 0 on, and channels at ``samples``."""
        simulator, (_, interval, delay) = self.simulator, self.simulator.link.timing
        if simulator.link.loss.chance:
            channels, held, decoded = self._with_losses(random, reports, samples, episodes)
        else:
            channels, held = self._reported(random, range(reports), samples, episodes)
            decoded = simulator.send(held.states, random)
        instant = simulator.report(channels[None])
        return Stretch(samples, channels, instant, held, decoded, (samples - delay) // interval)

    def _reported(
        self, random: np.random.Generator, numbers: ArrayLike, samples: Integers, episodes: int
    ) -> tuple[Complexes, Reports]:
        """Draws the channels at ``samples``, and makes the reports with these ``numbers``."""
        link = self.simulator.link
        times, windows = link.pilots_behind(numbers)
        positions = link.timing.doppler * np.r_[times, samples]
        users = [link.channel.draw(random, episodes, positions) for _ in range(link.users)]
        drawn = np.stack([drops.channels() for drops in users], axis=1)
        pilots, channels = link.receiver.measure(drawn[: len(times)], random), drawn[len(times) :]
        estimates = link.predict(pilots[windows], np.array([each.headings for each in users]))
        return channels, self.simulator.report(estimates)

    def _with_losses(
        self, random: np.random.Generator, reports: int, samples: Integers, episodes: int
    ) -> tuple[Complexes, Reports, Decoded | None]:
        """Returns the channels, and what the transmitter holds of full and of compressed reports.

        Each user loses its own reports. The episodes share the fates of those before them.
        """
        simulator, link = self.simulator, self.simulator.link
        block = simulator.codec.block if simulator.codec else 0
        decodable, received = before_episode(link.loss.chance, block, random)
        earlier = np.union1d(decodable, received)
        channels, made = self._reported(random, np.r_[earlier, :reports], samples, episodes)
        lost = random.random((link.users, reports, episodes)) < link.loss.chance
        held = simulator.held(made, len(earlier) + last_received(lost), lost)
        if made.states is None:
            return channels, held, None
        before = simulator.send(made.states[:, : len(decodable)], random)
        during = simulator.send(made.states[:, len(earlier) :], random)
        assert before and during  # noqa: PT018  (a link with states has a codec)
        beams = np.concatenate([before.beams[:, -1:], during.beams], axis=1)
        usable = 1 + last_received(with_rest_of_block(lost, block))
        return channels, held, during._replace(beams=np.take_along_axis(beams, usable, axis=1))

    def _coded(self, batch: int) -> Coded:
        """Sends short runs of one user's successive reports through the Huffman code."""
        link, code = self.simulator.link, self.simulator.huffman
        random, none = np.random.default_rng([link.seed, _CODED, batch]), np.zeros(0, int)
        episodes = budgets.coded_episodes(link, _CODED_REPORTS)
        states = self._reported(random, range(_CODED_REPORTS), none, episodes)[1].states
        assert code and states is not None  # noqa: PT018
        return send_losslessly(code, states[0].T)
