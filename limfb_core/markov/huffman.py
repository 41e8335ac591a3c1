"""Huffman codes for a report's index, with one table for each value of the index before it."""

from dataclasses import dataclass

import numpy as np

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.runtime.lazy import cached_property

from .codec import Bits

_BINS = 32
_TRUSTS = 1 - np.geomspace(1e-3, 1, 10)  # The weights that are tried for the pairs that were seen.
_LEAST = 1e-9  # Every index gets a word, and none is longer than an integer.


@dataclass(frozen=True, eq=False)
class HuffmanCode:
    """``lengths[ℓ, m]`` is the length of the word for the index m after ℓ.

    The words are canonical: in order of length and then of index, each is the next binary number.
    """

    lengths: Integers

    @classmethod
    def fitted(cls, seen: Floats, held_out: Floats, similarity: Floats) -> "HuffmanCode":
        """Builds the code for a joint law of two successive indices that was ``seen`` in a sample.

        A sample misses rare pairs. So it is mixed with the law in which a move's chance depends on
        the two codewords' ``similarity`` alone, in the shares that suit the ``held_out`` law best.
        """
        size = len(seen)
        shares = seen.sum(axis=0) + seen.sum() / size / 100 + _LEAST
        bins = np.minimum(similarity * _BINS, _BINS - 1).astype(int)
        np.fill_diagonal(bins, _BINS)
        expected = np.bincount(bins.ravel(), np.outer(shares, shares).ravel())
        affinity = np.bincount(bins.ravel(), seen.ravel()) / np.maximum(expected, 1e-300)
        smooth = _by_row(shares * (affinity[bins] + _LEAST))
        counted = np.where(seen.any(axis=1, keepdims=True), _by_row(seen), smooth)
        tested = held_out > 0
        chances, counted_there, smooth_there = held_out[tested], counted[tested], smooth[tested]

        def likelihood(trust: float) -> float:
            mixed = trust * counted_there + (1 - trust) * smooth_there + _LEAST
            return float(np.log(mixed) @ chances)

        trust = max(_TRUSTS, key=likelihood)
        return cls(huffman_lengths(trust * counted + (1 - trust) * smooth + _LEAST))

    def encode(self, states: Integers) -> list[Bits]:
        """Returns the bits for each row of ``states`` (stream, report), after its first report."""
        pairs = states[:, :-1], states[:, 1:]
        words, lengths = self._words[pairs], self.lengths[pairs].astype(int)
        shifts = lengths[..., None] - 1 - np.arange(lengths.max(initial=0))
        digits = (words[..., None] >> np.maximum(shifts, 0) & 1).astype(np.uint8)
        return np.split(digits[shifts >= 0], np.cumsum(lengths.sum(axis=1))[:-1])

    def decode(self, firsts: Integers, streams: list[Bits], reports: int) -> Integers:
        """Returns each stream's ``reports`` states, from its first state and its bits alone."""
        bits, rows = np.concatenate(streams), np.arange(len(streams))
        place, states = np.cumsum([0, *map(len, streams[:-1])]), [firsts]
        for _ in range(reports - 1):
            # Each stream reads a bit at a time, until its bits are a word of the last state's code.
            found = np.full(len(rows), -1)
            word, length = np.zeros(len(rows), np.int64), 0
            while len(reading := rows[found < 0]):
                word[reading] = 2 * word[reading] + bits[place[reading]]
                length += 1
                place[reading] += 1
                last = states[-1][reading]
                hits = (self._words[last] == word[reading, None]) & (self.lengths[last] == length)
                found[reading] = np.where(hits.any(axis=1), hits.argmax(axis=1), -1)
            states.append(found)
        return np.transpose(states)

    @cached_property
    def _words(self) -> Integers:
        longest, order = int(self.lengths.max()), np.argsort(self.lengths, axis=1, kind="stable")
        rising = np.take_along_axis(self.lengths, order, axis=1).astype(np.int64)
        spans = 1 << (longest - rising)  # How many of the longest words begin with each word.
        words = np.empty_like(spans)
        np.put_along_axis(words, order, (np.cumsum(spans, axis=1) - spans) // spans, axis=1)
        return words


def huffman_lengths(weights: Floats) -> Integers:
    """Returns the word lengths of a Huffman code for each row of ``weights``, all rows at once.

    The leaves are sorted, and the merged nodes come out sorted too. So the lightest node that is
    left is always at the head of one of those two queues.
    """
    count, size = weights.shape
    order = np.argsort(weights, axis=1)
    rows, nodes = np.arange(count), np.full((2 * size, count), np.inf)
    nodes[:size] = np.take_along_axis(weights, order, axis=1).T
    leaf = np.zeros(count, int)
    merged = np.full(count, size + 1)
    parents = np.zeros(nodes.shape, np.int16)
    for node in range(size + 1, 2 * size):  # The node at ``size`` is infinite, and ends the leaves.
        total = np.zeros(count)
        for _ in range(2):
            is_leaf = nodes[leaf, rows] <= nodes[merged, rows]
            lightest = np.where(is_leaf, leaf, merged)
            total += nodes[lightest, rows]
            parents[lightest, rows] = node
            leaf, merged = leaf + is_leaf, merged + ~is_leaf
        nodes[node] = total
    depths = np.zeros(nodes.shape, np.uint8)
    for node in range(2 * size - 2, size, -1):
        depths[node] = depths[parents[node], rows] + 1
    lengths = np.empty(weights.shape, np.uint8)
    np.put_along_axis(lengths, order, depths[parents[:size], rows].T + 1, axis=1)
    return lengths


def _by_row(weights: Floats) -> Floats:
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))
