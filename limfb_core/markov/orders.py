"""Markov chains of order m, which remember the last m reports, fitted to paths of the index.

The paper's chain has order 1. A *context* is the last m indices. Most long contexts are seen only a
few times, so each order falls back on the one below it, as far as its counts are few beside the
variety of what followed (Witten and Bell's rule). A fit is scored only on other paths.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limfb_core.numerics.arrays import Floats, Integers


class _Counts(NamedTuple):
    """Every (context, next index) of one order, as ``events`` = context·N + index, in rising order.

    The distinct ``contexts`` each have so many ``counts`` of them from their ``firsts`` on, and a
    weight, ``trust``, against the order below.
    """

    events: Integers
    contexts: Integers
    firsts: Integers
    counts: Integers
    trust: Floats

    def find(self, contexts: Integers) -> tuple[Integers, Floats]:
        """Returns the place of each context, and its trust, which is 0 if it was never seen."""
        places = np.searchsorted(self.contexts, contexts).clip(max=len(self.contexts) - 1)
        return places, np.where(self.contexts[places] == contexts, self.trust[places], 0)


@dataclass(frozen=True, eq=False)
class HigherOrderChain:
    """A chain over ``size`` indices, with the counts of each order from 0 up to its own."""

    size: int
    by_order: tuple[_Counts, ...]

    @classmethod
    def fitted(cls, paths: Integers, size: int, order: int) -> "HigherOrderChain":
        """Fits the chain to ``paths`` (path, report)."""
        by_order = []
        for length in range(order + 1):
            events = np.sort(_words(paths, size, length + 1), axis=None)
            contexts, firsts, counts = np.unique(
                events // size, return_index=True, return_counts=True
            )
            variety = np.add.reduceat(np.r_[True, events[1:] != events[:-1]], firsts, dtype=int)
            by_order.append(_Counts(events, contexts, firsts, counts, counts / (counts + variety)))
        return cls(size, tuple(by_order))

    def up_to(self, order: int) -> "HigherOrderChain":
        return HigherOrderChain(self.size, self.by_order[: order + 1])

    def bits(self, words: Integers) -> Floats:
        """Returns −log₂ of the chance of each word's last index, given those before it."""
        distinct, back = np.unique(words, return_inverse=True)
        chances = np.full(distinct.shape, 1 / self.size)
        for length, counted in enumerate(self.by_order):
            events = distinct % self.size ** (length + 1)
            places, trust = counted.find(events // self.size)
            first, end = (
                np.searchsorted(counted.events, events, side) for side in ("left", "right")
            )
            chances += trust * ((end - first) / counted.counts[places] - chances)
        return np.asarray(-np.log2(chances)[back].reshape(words.shape))

    def walk(self, words: Integers, steps: int, random: np.random.Generator) -> Integers:
        """Returns the index that the chain reaches in so many steps after each of these words."""
        for _ in range(steps):
            following = random.integers(self.size, size=words.shape)
            for length, counted in enumerate(self.by_order):
                places, trust = counted.find(words % self.size**length)
                drawn = counted.firsts[places] + random.integers(counted.counts[places])
                is_taken = random.random(words.shape) < trust
                following = np.where(is_taken, counted.events[drawn] % self.size, following)
            words = words % self.size ** (len(self.by_order) - 1) * self.size + following
        return np.asarray(words % self.size)


def _words(paths: Integers, size: int, length: int) -> Integers:
    """Returns each run of so many successive indices as one number, with the newest last."""
    count = paths.shape[1] - length + 1
    words = np.zeros((len(paths), count), np.int64)
    for first in range(length):
        words = words * size + paths[:, first : first + count]
    return words


class Scored(NamedTuple):
    """For each order from 1 on, each path's mean ``bits`` of a report, as (order, path).

    ``same`` (order, path) is the chance of the same index after the lag, and ``truly_same`` (path)
    is that on the paths themselves.
    """

    bits: Floats
    same: Floats
    truly_same: Floats


def scored(
    chain: HigherOrderChain, paths: Integers, lag: int, walkers: int, random: np.random.Generator
) -> Scored:
    """Scores each order of a chain on ``paths`` that it was not fitted to.

    Each path starts so many ``walkers``, which the chain takes ``lag`` reports onwards.
    """
    highest = len(chain.by_order) - 1
    words = _words(paths, chain.size, highest + 1)
    starts = words[:, np.linspace(0, words.shape[1] - 1, walkers).astype(int)]
    chains = [chain.up_to(order) for order in range(1, highest + 1)]
    return Scored(
        np.array([each.bits(words).mean(axis=1) for each in chains]),
        np.array(
            [np.mean(each.walk(starts, lag, random) == starts % chain.size, 1) for each in chains]
        ),
        np.mean(paths[:, lag:] == paths[:, :-lag], axis=1),
    )
