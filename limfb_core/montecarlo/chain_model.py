"""The paper's Markov chain of a link whose report is one index, with the true channel beside it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.link.budgets import has_large_codebook, has_slow_runs
from limfb_core.link.link import Link
from limfb_core.link.steps import job, reading
from limfb_core.markov.chain import Chain, largest_interval, outage_probability
from limfb_core.markov.compression import Compression, Successors
from limfb_core.markov.gain import MarkovGain, slowest_gap
from limfb_core.markov.succession import Succession
from limfb_core.numerics.arrays import Flags, Floats
from limfb_core.numerics.uncertainty import BATCHES, UNDEFINED, Estimate, Resampled, summarise
from limfb_core.runtime.cache import step
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

from .circles.estimator import Circles
from .circles.transitions import Transitions
from .paths.estimator import OF_PATHS, GaussianPaths, IndexProcess
from .paths.outage import Changes, ShortWindow, rough_outage, smooth_outage
from .paths.truncation import (
    ReportRuns,
    Truncations,
    draw_runs,
    longest_stored_block,
    read_runs,
    to_held_beams,
    to_random_beams,
)

OF_CHAIN = "process", "doppler"
"""All that the chain itself depends on, in the words of `ChainModel.only`."""
_OF_DRAWN_RUNS = *OF_PATHS, "receiver", "pilots", "loss"
_SAMPLES = (None, *range(BATCHES))
_MANY_FLOWS = 2**19  # Above this, threads are worth their overhead and chains too large to keep.


@dataclass(frozen=True, eq=False)
class ChainModel:
    """A link's chain and its samples, which serve every K, D and ε, and any Doppler.

    It is ``on_circles`` if the great circles serve the link.
    """

    link: Link
    on_circles: bool
    _last_runs: dict[object, ReportRuns] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, link: Link) -> "ChainModel":
        return cls(link, link.is_one_gaussian_beam)

    def only(self, *parts: str) -> "ChainModel":
        """Like `Link.only`, where "process" and "paths" stand for what those samples read."""
        if "process" in parts:
            parts += self.process.sampled_parts
        if "paths" in parts:
            parts += self.path_source.sampled_parts
        return ChainModel(self.link.only(*parts), self.on_circles)

    @cached_property
    def process(self) -> Circles | IndexProcess:
        """The source of the joint law of two states, for every Doppler."""
        return Circles(self.link) if self.on_circles else IndexProcess(self.link)

    @cached_property
    def path_source(self) -> GaussianPaths | IndexProcess:
        """The source of whole runs of states, in which outages and truncations are counted."""
        if isinstance(self.process, IndexProcess):
            return self.process
        return GaussianPaths(self.link) if self.link.channel.is_smooth else IndexProcess(self.link)

    @cached_property
    @step(
        reading(*OF_CHAIN), job=job("Counting the transitions of", has_large_codebook), on_disk=True
    )
    def transitions(self) -> Transitions:
        return self.process.transitions(self.link.timing.doppler)

    @cached_property
    @step(reading(*OF_CHAIN), job=job("Solving", has_large_codebook))
    def markov(self) -> Chain:
        chain = self.transitions.chain()
        chain.spectrum  # noqa: B018  (found now, so that the cache counts its size)
        return chain

    @cached_property
    @step(reading(*OF_CHAIN), job=job("Solving", has_large_codebook))
    def gap(self) -> Resampled:
        """The spectral gap 1 − √λ."""
        return slowest_gap(self.markov, self.left_out())

    @property
    def bare_gap(self) -> float:
        """The spectral gap without the standard error, which takes most of the time of `gap`."""
        return float(slowest_gap(self.markov)[0])

    def left_out(self) -> Iterator[Chain]:
        """Yields the jackknife's chains, each of which leaves one batch out."""
        return map(self._chain, range(BATCHES))

    def resampled(self, measure: Callable[[Chain], object]) -> Resampled:
        """Takes a ``measure`` of the chain, and of each of the jackknife's chains."""
        spread = map if self._is_small else parallel_map
        return np.array(list(spread(lambda batch: measure(self._chain(batch)), _SAMPLES)))

    @cached_property
    @step(reading(*OF_CHAIN))
    def change_probability(self) -> Resampled:
        return self.resampled(lambda chain: chain.change_probability)

    @cached_property
    @step(reading(*OF_CHAIN, "snr"))
    def markov_gain(self) -> MarkovGain:
        return MarkovGain.of(self.markov, self.process.cells.means)

    @step(reading(*OF_CHAIN))
    def outage(self, interval: int) -> Resampled:
        """Returns the feedback outage on the chain."""
        return self.resampled(lambda chain: outage_probability(chain, interval))

    def exact_outage(self, intervals: ArrayLike, doppler: float | None = None) -> Resampled:
        """Returns the feedback outage on the true channel, with any intervals along axis 1."""
        doppler = self.link.timing.doppler if doppler is None else doppler
        paths, steps = self.path_source.sample, np.ravel(intervals).astype(float)
        if not doppler:
            outage: Floats = np.zeros((BATCHES + 1, len(steps)))
        elif paths.step:
            outage = rough_outage(self._changes, float(paths.step), doppler, steps)
        else:
            outage = smooth_outage(self._changes(doppler), self._short_window(), doppler, steps)
        return outage.reshape(BATCHES + 1, *np.shape(intervals))

    @step(reading(*OF_CHAIN))
    def largest_interval(self, limit: float, longest: int) -> Estimate:
        """Returns the largest K, up to ``longest``, whose Markov outage is within ``limit``."""
        if math.isinf(limit):
            return UNDEFINED
        interval = largest_interval(self.markov, limit, longest)
        outage = summarise(self.outage(interval + 1))
        slope = outage.value - outage_probability(self.markov, interval)
        return Estimate(interval, outage.error / slope if slope > 0 else 0.0)

    @step(reading(*OF_CHAIN))
    def successors(self, interval: int) -> Successors:
        return Successors.of(self.markov, interval)

    @property
    def succession(self) -> Succession:
        """What one report says of the next. Pairs are drawn if no stored sample has them."""
        return self.process.succession() or self._drawn_succession()

    def compression(self, interval: int) -> Compression:
        """Returns what the link's ε and W make of reports that are ``interval`` samples apart."""
        threshold, block, *_ = self.link.coding
        return self.successors(interval).compression(self.link.index.bits, threshold, block)

    @step(reading(*OF_CHAIN, *_OF_DRAWN_RUNS, "delay", "coding", "users"))
    def compression_loss(self, interval: int) -> Resampled:
        """Returns the b/s/Hz that truncations lose at the link's ε and W, or NaN if unknown."""
        if not self.compression(interval).active:
            return np.zeros(BATCHES + 1)
        return self.threshold_losses(interval, [self.link.coding.threshold])[:, 0]

    def threshold_losses(self, interval: int, thresholds: Sequence[float]) -> Resampled:
        """Returns the compression loss for each of the rising ``thresholds``, at the link's W."""
        successors, block = self.successors(interval), self.link.coding.block
        found = self.truncations(interval, block, successors, successors.cutoffs(thresholds))
        return found.loss[..., -1]

    def truncations(
        self, interval: int, block: int, successors: Successors, cutoffs: Floats
    ) -> Truncations:
        """Counts truncations to random beams, for each ε of ``cutoffs`` and W up to ``block``."""
        places = self.link.loss.in_blocks(block).by_place
        found = to_random_beams(self._runs(interval, block), successors.matrix, cutoffs, places)
        return found._replace(loss=self._for_one_user(found.loss))

    def loss_with_held_beams(self, named: Flags) -> Resampled:
        """Returns the b/s/Hz lost if short reports can name m after ℓ where ``named[ℓ, m]``."""
        block = self.link.coding.block
        runs = self._runs(self.link.timing.interval, block)
        places = self.link.loss.in_blocks(block).by_place
        return self._for_one_user(to_held_beams(runs, named, places))

    def longest_stored_block(self, interval: int) -> float:
        """Returns the largest W whose loss can be found without drawing anything."""
        if not self.link.receiver.is_plain:
            return 0
        timing = self.link.timing._replace(interval=interval)
        return longest_stored_block(self.path_source.sample, timing)

    def _for_one_user(self, loss: Resampled) -> Resampled:
        """Gives NaN for MU-MIMO: one user's runs cannot show how a wrong beam hurts the others."""
        return loss if self.link.users == 1 else np.full_like(loss, np.nan)

    def _runs(self, interval: int, block: int) -> ReportRuns:
        timing, source = self.link.timing._replace(interval=interval), self.path_source
        if block > self.longest_stored_block(interval):
            return _drawn_runs(replace(self.link, timing=timing), block)
        # The last runs are kept, since a page asks for them for its figures and again for a curve.
        if (runs := self._last_runs.get((interval, block))) is None:
            loss = self.link.loss.in_blocks(block)
            runs = read_runs(source.sample, source.anchor_rates, timing, loss)
            self._last_runs.clear()
            self._last_runs[interval, block] = runs
        return runs

    @step(reading(*_OF_DRAWN_RUNS, "timing"))
    def _drawn_succession(self) -> Succession:
        similarity = self.link.index.codebook.similarity
        pairs = _drawn_runs(self.link, 1).every_report()

        def joint_of(batches: range) -> Floats:
            (later, earlier), joint = pairs[batches].reshape(-1, 2).T, np.zeros(similarity.shape)
            np.add.at(joint, (earlier, later), 1 / len(later))
            return np.asarray((joint + joint.T) / 2)

        # So few pairs would make the entropy of a large codebook far too low.
        return Succession.of(joint_of, pairs.size // 2, similarity)._replace(entropy=UNDEFINED)

    @step(reading("paths"))
    def _changes(self, doppler: float) -> Changes:
        return Changes.along(self.path_source.sample, doppler)

    @step(reading("paths"))
    def _short_window(self) -> ShortWindow:
        return ShortWindow.of(self.path_source.sample)

    def _chain(self, left_out: int | None) -> Chain:
        return self._chains[left_out] if self._is_small else self.transitions.chain(left_out)

    @property
    def _is_small(self) -> bool:
        return self.transitions.flows.size <= _MANY_FLOWS

    @cached_property
    @step(reading(*OF_CHAIN))
    def _chains(self) -> dict[int | None, Chain]:
        chains = {batch: self.transitions.chain(batch) for batch in _SAMPLES}
        for chain in chains.values():  # These are found now, so that the cache counts their size.
            chain.coupling, chain.staying  # noqa: B018
        return chains


@step(reading(*_OF_DRAWN_RUNS, "timing"), job=job("Compressing", has_slow_runs))
def _drawn_runs(link: Link, block: int) -> ReportRuns:
    return draw_runs(link, block)
