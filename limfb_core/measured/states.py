"""What a series shows whatever the link: its states, their chain, its power and its timing."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..channel.series import ChannelSeries
from ..feedback.codebook import Codebook
from ..lazy import cached_property
from ..runtime.threads import parallel_map
from ..simulator.statistics import changes_within, running_changes
from ..simulator.tables import Table, table
from ..theory.chain import Chain
from ..theory.outage import outage_probability
from ..uncertainty import BATCHES, ratio
from .quantiser import Quantiser

_POINTS = 41
_MOST_PAIRS = 2**18  # Behind each point of the autocorrelation.
_PIECE = 2**20
_LARGEST_SHOWN = 128


@dataclass(frozen=True, eq=False)
class StatePath:
    """The state at every sample of a series."""

    codebook: Codebook
    states: Integers

    @classmethod
    def of(cls, series: ChannelSeries, codebook: Codebook, quantiser: Quantiser) -> "StatePath":
        parts = np.array_split(series.channels, min(BATCHES, series.length))
        return cls(codebook, np.concatenate(parallel_map(quantiser.choose, parts)))

    @cached_property
    def moves(self) -> Integers:
        """[ℓ, m]: how often state m follows state ℓ."""
        size = self.codebook.size
        counts = np.zeros(size**2, int)
        for first in range(0, len(self.states), _PIECE):
            piece = self.states[first : first + _PIECE + 1].astype(int)
            counts += np.bincount(piece[:-1] * size + piece[1:], minlength=size**2)
        return counts.reshape(size, size)

    @cached_property
    def shares(self) -> Floats:
        """The share of the samples spent in each state."""
        visits = self.moves.sum(axis=1)
        visits[self.states[-1]] += 1
        return np.asarray(visits / len(self.states))

    @cached_property
    def chain(self) -> Chain:
        """The Markov fit. A single sample fits the chain that never moves."""
        return Chain.from_joint(self.moves / 1 if self.moves.any() else np.diag(self.shares))

    @cached_property
    def running_changes(self) -> Integers:
        return running_changes(self.states)

    @cached_property
    def memory(self) -> float:
        """The lag by which the beam autocorrelation is half way to its floor; infinite if never."""
        floor = self.shares @ self.codebook.similarity @ self.shares
        if self.running_changes[-1]:
            for lag in np.unique(np.geomspace(1, len(self.states) // 2, 60).astype(int)).tolist():
                if self._similarity(lag) < (1 + floor) / 2:
                    return float(lag)
        return math.inf

    def lags_in_view(self) -> Integers:
        """Lags through the fall of the autocorrelation and any rebound, within half the series."""
        last = min(max(6 * self.memory, _POINTS - 1), len(self.states) // 2)
        return np.unique(np.linspace(0, last, _POINTS).round().astype(int))

    def autocorrelation(self) -> Table:
        """E|v_I(n)ᴴ·v_I(n+τ)|², measured and as the fitted chain has it."""
        lags = self.lags_in_view()
        floor, weights = self.chain.decompose(self.codebook.similarity)
        return table(
            lag=lags,
            measured=[self._similarity(lag) for lag in lags.tolist()],
            chain=floor + (1 - self.chain.spectrum.gaps) ** lags[:, None] @ weights,
        )

    def outage(self, marked: int) -> Table:
        """Up to ten times the mean stay in a state, and at K = ``marked`` if that fits."""
        length = len(self.states)
        last = min(10 * length / max(self.running_changes[-1], 1), max(length // 2, 1))
        intervals = np.union1d(np.geomspace(1, last, _POINTS).round().astype(int), [marked])
        intervals = intervals[intervals < length]
        measured = [np.mean(changes_within(self.running_changes, k) > 1) for k in intervals]
        markov = [outage_probability(self.chain, k) for k in intervals.tolist()]
        return table(interval=intervals, measured=measured, markov=markov)

    def transitions(self) -> tuple[Integers, Floats]:
        """The most visited states, and the measured one-step probabilities among them."""
        shown = min(np.count_nonzero(self.shares), _LARGEST_SHOWN)
        states = np.sort(np.argsort(-self.shares, kind="stable")[:shown])
        rows = self.moves[states]
        return states, np.nan_to_num(ratio(rows[:, states], rows.sum(axis=1, keepdims=True)))

    def _similarity(self, lag: int) -> float:
        stride = len(self.states) // _MOST_PAIRS + 1
        later = self.states[lag::stride]
        return float(self.codebook.similarity[self.states[::stride][: len(later)], later].mean())


def mean_power(series: ChannelSeries) -> float:
    """Of one entry of H."""
    parts = series.channels.reshape(-1).view(float)
    return float(parts @ parts / series.channels.size)


def timing(series: ChannelSeries) -> tuple[float, float]:
    """The mean sample rate in Hz, and the standard deviation of the spacing over its mean."""
    if series.times is None or not (rate := series.sample_rate):
        return math.nan, math.nan
    return rate, float(np.std(np.diff(series.times) * rate))
