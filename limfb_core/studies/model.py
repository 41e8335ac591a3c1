"""The estimator and the theory behind the cache, for one setting.

Each step is keyed by exactly what it depends on. So K, D and ε never reach the estimator, and the
Doppler and the SNR only read the stored arcs again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..channel import clarke
from ..estimator.arcs import Arcs, sample_arcs
from ..estimator.noise import NoisyBeams, estimate_noise_losses, sample_noisy_beams
from ..estimator.outage import Changes, ShortWindow, exact_outage
from ..estimator.paths import Paths, sample_paths
from ..estimator.staleness import (
    BeamCurves,
    Throughputs,
    estimate_beam_curves,
    estimate_throughputs,
)
from ..estimator.transitions import Transitions, estimate_transitions
from ..lazy import cached_property
from ..parameters.setting import Setting
from ..parameters.table import LONGEST, NO_LIMIT
from ..storage.cache import remember
from ..theory.chain import Chain
from ..theory.compression import Compression, Successors
from ..theory.exact import ExactGain, noise_spline, normalised
from ..theory.markov_gain import MarkovGain, slowest_gap
from ..theory.outage import largest_interval, outage_probability
from ..uncertainty import BATCHES, UNDEFINED, Estimate, summarise

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Model:
    setting: Setting

    @property
    def sample_key(self) -> tuple[object, ...]:
        return self.setting.codebook.digest, self.setting.antennas, self.setting.parameters.seed

    @property
    def chain_key(self) -> tuple[object, ...]:
        return *self.sample_key, self.setting.parameters.fdt

    @cached_property
    def arcs(self) -> Arcs:
        codebook, antennas = self.setting.codebook, self.setting.antennas
        seed = self.setting.parameters.seed
        return remember(
            ("arcs", *self.sample_key),
            lambda progress: sample_arcs(codebook, antennas, seed, progress),
            stored_as=Arcs,
            heavy=f"Estimating {self.description}",
        )

    @cached_property
    def paths(self) -> Paths:
        codebook, antennas = self.setting.codebook, self.setting.antennas
        seed = self.setting.parameters.seed
        return remember(
            ("paths", *self.sample_key),
            lambda progress: sample_paths(codebook, antennas, seed, progress),
            stored_as=Paths,
            heavy=f"Following {self.description}",
        )

    @property
    def description(self) -> str:
        p = self.setting.parameters
        return f"the codebook with N = {p.n} on {self.setting.antennas.label}"

    @cached_property
    def beam_curves(self) -> BeamCurves:
        return remember(
            ("beam-curves", *self.sample_key),
            lambda _: estimate_beam_curves(self.arcs, self.setting.codebook),
        )

    @cached_property
    def throughputs(self) -> Throughputs:
        codebook, snr = self.setting.codebook, self.setting.snr
        return remember(
            ("throughputs", *self.sample_key, snr),
            lambda _: estimate_throughputs(self.arcs, codebook, snr),
            heavy=self.if_large("Scoring"),
        )

    @cached_property
    def transitions(self) -> Transitions:
        angle = float(clarke.angle(self.setting.parameters.fdt, 1))
        return remember(
            ("transitions", *self.chain_key),
            lambda _: estimate_transitions(self.arcs, angle),
            stored_as=Transitions,
            heavy=self.if_large("Counting the transitions of"),
        )

    @property
    def chain(self) -> Chain:
        return self._solved[0]

    @property
    def gap(self) -> Floats:
        """1 − √λ, resampled."""
        return self._solved[1]

    def left_out_chains(self) -> Iterator[Chain]:
        return islice(self.transitions.resampled(), 1, None)

    def over_chains(self, measure: Callable[[Chain], object]) -> Floats:
        """A function of the chain, resampled."""
        return np.array([measure(chain) for chain in self.transitions.resampled()])

    @cached_property
    def change_probability(self) -> Floats:
        """Resampled."""
        return self.per_chain(("change",), lambda: self.over_chains(lambda c: c.change_probability))

    @property
    def gain_scale(self) -> Floats:
        """R(0) − R(∞) in b/s/Hz, resampled."""
        return self.throughputs.stale[:, 0] - self.throughputs.stale[:, -1]

    @cached_property
    def exact_gain(self) -> ExactGain:
        setting, losses = self.setting, None
        if setting.antennas.correlated and setting.receiver.noise:
            losses = remember(
                ("noise-losses", *self.sample_key, setting.snr),
                lambda _: noise_spline(
                    estimate_noise_losses(self._noisy_beams(), setting.snr), self.gain_scale
                ),
            )
        table = normalised(self.throughputs.stale)
        return ExactGain(table, setting.parameters.fdt, setting.receiver, losses)

    @cached_property
    def markov_gain(self) -> MarkovGain:
        return self.per_chain(
            ("markov-gain", self.setting.snr),
            lambda: MarkovGain.of(self.chain, self.throughputs.by_cell),
        )

    def outage(self, interval: int) -> Floats:
        """The chain's, resampled."""
        return self.per_chain(
            ("outage", interval),
            lambda: self.over_chains(lambda chain: outage_probability(chain, interval)),
        )

    def exact_outage(self, intervals: ArrayLike) -> Floats:
        """The true channel's, resampled, with any intervals along the second axis."""
        doppler, shape = self.setting.parameters.fdt, (BATCHES + 1, *np.shape(intervals))
        if not doppler:
            return np.zeros(shape)
        changes = self.per_chain(("changes",), lambda: Changes.along(self.paths, doppler))
        return exact_outage(changes, self.short_window, doppler, np.ravel(intervals)).reshape(shape)

    @cached_property
    def short_window(self) -> ShortWindow:
        return remember(("short-window", *self.sample_key), lambda _: ShortWindow.of(self.paths))

    def largest_interval(self) -> Estimate:
        """The largest K at which the chain meets the outage limit, if there is one."""
        limit = self.setting.parameters.outage
        if limit == NO_LIMIT:
            return UNDEFINED

        def search() -> Estimate:
            interval = largest_interval(self.chain, limit, LONGEST)
            outage = summarise(self.outage(interval + 1))
            slope = outage.value - outage_probability(self.chain, interval)
            return Estimate(interval, outage.error / slope if slope > 0 else 0.0)

        return self.per_chain(("largest-interval", limit), search)

    def successors(self, interval: int) -> Successors:
        return self.per_chain(("successors", interval), lambda: Successors.of(self.chain, interval))

    def compression(self, interval: int) -> Compression:
        p, bits = self.setting.parameters, self.setting.codebook.bits
        return self.successors(interval).scheme(bits, p.eps, p.w)

    def feedback_rate(self, interval: float) -> float:
        """R_f = B/(K·T) in bit/s."""
        return self.setting.codebook.bits * self.setting.parameters.rate_hz / interval

    def per_chain(self, key: tuple[object, ...], build: Callable[[], Value]) -> Value:
        """Remembers something quick that depends on the chain and on ``key`` alone."""
        return remember((*key, *self.chain_key), lambda _: build())

    def if_large(self, doing: str) -> str:
        """A description of the work if this codebook makes it heavy, else nothing."""
        codebook = self.setting.codebook
        large = codebook.size > 256 or codebook.size * codebook.antennas**2 > 2**14
        return f"{doing} {self.description}" if large else ""

    def _noisy_beams(self) -> NoisyBeams:
        setting = self.setting
        sample = partial(sample_noisy_beams, setting.codebook, setting.antennas)
        return remember(
            ("noisy-beams", *self.sample_key),
            lambda progress: sample(setting.parameters.seed, progress),
            stored_as=NoisyBeams,
            heavy=f"Adding estimation noise to {self.description}",
        )

    @cached_property
    def _solved(self) -> tuple[Chain, Floats]:
        def solve(_: object) -> tuple[Chain, Floats]:
            chain = next(self.transitions.resampled())
            return chain, slowest_gap(chain, self.left_out_chains())

        return remember(("chain", *self.chain_key), solve, heavy=self.if_large("Solving"))
