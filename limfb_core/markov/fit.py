"""The paper's Markov chain, fitted to a recording, and what that chain expects of a codec."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from limfb_core.link.channel.padding import continues_run
from limfb_core.link.channel.recording import Recording, Timeline
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.csi.indexed import TIE, IndexedReport
from limfb_core.numerics.arrays import Flags, Floats, Integers, Table, table
from limfb_core.numerics.uncertainty import ratio
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

from .chain import Chain, outage_probability
from .codec import Codec

_POINTS = 41
_MOST_PAIRS = 2**18  # The most pairs of samples behind a point of the autocorrelation.
_PIECE, _PARTS = 2**20, 4  # Each part of a recording that is scanned holds an N × N table.
_LARGEST_SHOWN = 128


class _Scan(NamedTuple):
    """One part of a recording: its states, its sums of rates [state, codeword], and its ties."""

    states: Integers
    rate_sums: Floats
    ties: int


@dataclass(frozen=True, eq=False)
class StatePath:
    """The best codeword, or state, at every sample. A sample not ``present`` holds the last.

    No move is counted into one of the ``starts``, where a drop begins or a pause ends.
    ``by_cell`` is R_ℓm, the mean rate of codeword m on the samples whose state is ℓ, and ``tied``
    is the share of the samples in which several distinct codewords are the best.
    """

    codebook: Codebook
    states: Integers
    present: Flags
    starts: Integers
    by_cell: Floats
    tied: float

    @classmethod
    def of(
        cls, recording: Recording, timeline: Timeline, report: IndexedReport, snr: float
    ) -> "StatePath":
        """Finds the states in double precision, or a slow channel would flicker at a border."""
        codebook, present = report.codebook, timeline.present
        size, distinct = codebook.size, ~codebook.repeats
        step = max(_PIECE // (size + 8 * recording.entries), 1)

        def scan(samples: Integers) -> _Scan:
            states: list[Integers] = [np.zeros(0, np.int16)]
            sums, ties = np.zeros((size, size)), 0
            for first in range(0, len(samples), step):
                piece = samples[first : first + step]
                rows = timeline.rows[timeline.last_present[piece], 0]
                rates = report.band_rates(recording.at(rows), snr)
                states.append(report.first_best(rates))
                places = states[-1], range(len(piece))
                cells = sparse.csr_array((present[piece], places), (size, len(piece)))
                sums += np.asarray(cells @ rates.T)
                leading = rates[distinct] >= rates.max(axis=0) * (1 - TIE)
                ties += int(np.sum(present[piece] & (leading.sum(axis=0) > 1)))
            return _Scan(np.concatenate(states), sums, ties)

        parts = np.array_split(np.arange(timeline.length), _PARTS)
        scans = parallel_map(scan, parts)
        path = np.concatenate([each.states for each in scans])
        visits = np.maximum(np.bincount(path[present], minlength=size), 1)
        by_cell = sum(each.rate_sums for each in scans) / visits[:, None]
        tied = sum(each.ties for each in scans) / present.sum()
        return cls(codebook, path, present, timeline.starts, by_cell, tied)

    def whole_windows(self, steps: int) -> Flags:
        """Returns for each window of ``steps`` steps whether it lies within one unbroken run."""
        return np.asarray(changes_within(self._running_breaks, steps) == 0)

    @cached_property
    def _running_breaks(self) -> Integers:
        return np.cumsum(~continues_run(self.present, self.starts), dtype=np.int32)

    @cached_property
    def _span(self) -> int:
        """The most samples between two of the ``starts``."""
        return int(np.diff(self.starts, append=len(self.states)).max())

    @cached_property
    def moves(self) -> Integers:
        """The counts [ℓ, m] of how often state m follows state ℓ."""
        size = self.codebook.size
        counts, seen = np.zeros(size**2, int), self.whole_windows(1)
        for first in range(0, len(self.states), _PIECE):
            piece = self.states[first : first + _PIECE + 1].astype(int)
            pairs = piece[:-1] * size + piece[1:]
            counts += np.bincount(pairs[seen[first : first + _PIECE]], minlength=size**2)
        return counts.reshape(size, size)

    @cached_property
    def shares(self) -> Floats:
        """The share of the samples spent in each state."""
        visits = np.bincount(self.states[self.present], minlength=self.codebook.size)
        return np.asarray(visits / visits.sum())

    @cached_property
    def chain(self) -> Chain:
        """The Markov chain fitted to the moves. A single sample fits one that never moves."""
        joint = self.moves.astype(float) if self.moves.any() else np.diag(self.shares)
        return Chain.from_joint(joint)

    @cached_property
    def running_changes(self) -> Integers:
        """The number of changes of state up to each sample. None is counted across a gap."""
        changes = (self.states[1:] != self.states[:-1]) & self.whole_windows(1)
        return np.cumsum(np.r_[False, changes], dtype=np.int32)

    @cached_property
    def memory(self) -> float:
        """The lag by which the beam autocorrelation is half way to its floor; infinite if never."""
        floor = self.shares @ self.codebook.similarity @ self.shares
        if self.running_changes[-1]:
            for lag in np.unique(np.geomspace(1, max(self._span // 2, 1), 60).astype(int)).tolist():
                if self._similarity(lag) < (1 + floor) / 2:
                    return float(lag)
        return math.inf

    def lags_in_view(self) -> Integers:
        """Returns lags over the autocorrelation's fall and rebound, within half the series."""
        last = min(max(6 * self.memory, _POINTS - 1), self._span // 2)
        return np.unique(np.linspace(0, last, _POINTS).round().astype(int))

    def autocorrelation(self) -> Table:
        """Tabulates E|v_I(n)ᴴ·v_I(n+τ)|² against τ, as measured and on the fitted chain."""
        lags = self.lags_in_view()
        floor, weights = self.chain.decompose(self.codebook.similarity)
        measured = [self._similarity(lag) for lag in lags.tolist()]
        return table(lag=lags, measured=measured, chain=self.chain.at_lags(floor, weights, lags))

    def outage(self, marked: int) -> Table:
        """Tabulates the outage for K up to ten mean stays in a state, and ``marked`` if it fits."""
        length = len(self.states)
        last = min(10 * length / max(self.running_changes[-1], 1), max(self._span // 2, 1))
        intervals = np.union1d(np.geomspace(1, last, _POINTS).round().astype(int), [marked])
        intervals = intervals[intervals < self._span]
        windows = (
            (changes_within(self.running_changes, k), self.whole_windows(k)) for k in intervals
        )
        measured = [ratio(np.sum(whole & (changes > 1)), whole.sum()) for changes, whole in windows]
        markov = [outage_probability(self.chain, k) for k in intervals.tolist()]
        return table(interval=intervals, measured=measured, markov=markov)

    def transitions(self) -> tuple[Integers, Floats]:
        """Returns the most visited states, and the measured one-step probabilities among them."""
        shown = min(np.count_nonzero(self.shares), _LARGEST_SHOWN)
        states = np.sort(np.argsort(-self.shares, kind="stable")[:shown])
        rows = self.moves[states]
        return states, np.nan_to_num(ratio(rows[:, states], rows.sum(axis=1, keepdims=True)))

    def _similarity(self, lag: int) -> float:
        stride = len(self.states) // _MOST_PAIRS + 1
        later = self.states[lag::stride]
        both = self.present[::stride][: len(later)] & self.present[lag::stride]
        firsts = stride * np.arange(len(later))
        first_run, later_run = np.searchsorted(self.starts, [firsts, firsts + lag], "right")
        both &= first_run == later_run
        alike = self.codebook.similarity[self.states[::stride][: len(later)], later]
        return float(ratio(alike @ both, both.sum()))


def changes_within(running: Integers, steps: int) -> Integers:
    """Returns the changes in every window of ``steps`` steps, from their running count."""
    return running[steps:] - running[:-steps]


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a Markov chain predicts for a ``codec``: its truncations, and the gain that is left.

    ``first_lost[j]`` is the chance that short word j + 1 is the first truncation of its block.
    ``worth[j]`` is the normalised gain of the beam taken instead, on the channel just measured.
    """

    codec: Codec
    first_lost: Floats
    worth: Floats

    @classmethod
    def of(
        cls, codec: Codec, stationary: Floats, successors: Floats, by_cell: Floats
    ) -> "Forecast":
        """Forecasts from π, P^K and R_ℓm, the mean throughput of codeword m in state ℓ."""
        named = successors * (codec.short_words != codec.truncation_word)
        missed = successors - named
        intact = np.empty((codec.block, codec.size))
        for place in range(codec.block):
            intact[place] = intact[place - 1] @ named if place else stationary
        first_lost = intact @ missed.sum(axis=1)
        if codec.hold:
            rate = ratio(intact @ np.sum(missed * by_cell.T, axis=1), first_lost)
        else:
            rate = np.full(codec.block, stationary @ by_cell.mean(axis=1))
        long_stale = stationary @ by_cell @ stationary
        worth = ratio(rate - long_stale, stationary @ np.diag(by_cell) - long_stale)
        return cls(codec, first_lost, np.nan_to_num(worth))

    @property
    def truncation_probability(self) -> float:
        """The share of short words that are the truncation word."""
        return float(np.cumsum(self.first_lost).mean()) if self.codec.block else 0.0

    def gain(self, plain: Floats, aged: Callable[[Integers], Floats]) -> Floats:
        """Returns the normalised gain with compression, given the ``plain`` one without it.

        A held beam gains its ``worth`` times ``aged`` of the intervals since the truncation.
        """
        block = self.codec.block
        fading = aged(np.arange(block)) if self.codec.hold else np.ones(block)
        salvaged = (self.first_lost * self.worth) @ np.cumsum(fading)[::-1]
        intact = block + 1 - block * self.truncation_probability
        return np.asarray((intact * plain + salvaged) / (block + 1))
