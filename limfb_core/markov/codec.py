"""The paper's feedback compression (Section VI) as an encoder and a decoder of bits.

A block is one full word of B bits, the state itself, then W short words of B̃ bits. A short word
is the rank of the state among the neighbours of the one before, or all ones: the truncation word,
which then fills the rest of the block. Words are sent most significant bit first.

With B = 3, B̃ = 2, W = 2 and the neighbours ℓ, ℓ + 1, ℓ − 1, the states 6 7 6 1 5 5 are sent as
110 01 10 001 11 11.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limfb_core.link.link import BlockCoding
from limfb_core.numerics.arrays import Flags, Integers
from limfb_core.runtime.lazy import cached_property

from .compression import Successors

Bits = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Codec:
    """The tables of the compression, which the receiver and the transmitter both know.

    ``neighbours[ℓ, word]`` is the state named after ℓ, or −1 if unused. ``block`` is W, and 0 sends
    every report in full. With ``hold``, a truncation keeps the last beam instead of a random one.
    """

    bits: int
    short_bits: int
    block: int
    neighbours: Integers
    hold: bool = False

    @classmethod
    def uncompressed(cls, size: int) -> "Codec":
        bits = (size - 1).bit_length()
        return cls(bits, bits, 0, np.empty((size, 0), np.int16))

    @classmethod
    def of(cls, successors: Successors, bits: int, coding: BlockCoding) -> "Codec":
        """Builds the tables from P^K, or sends full reports if short ones would save nothing."""
        compression = successors.compression(bits, coding.threshold, coding.block)
        if not compression.active:
            return cls.uncompressed(len(successors.matrix))
        neighbours = successors.ranked()[:, : 2**compression.short_bits - 1].astype(np.int16)
        if not coding.filled:
            sizes = successors.neighbourhood_sizes(coding.threshold)
            neighbours[np.arange(neighbours.shape[1]) >= sizes[:, None]] = -1
        return cls(bits, compression.short_bits, coding.block, neighbours, coding.hold)

    @property
    def size(self) -> int:
        return len(self.neighbours)

    @property
    def truncation_word(self) -> int:
        return (1 << self.short_bits) - 1

    @cached_property
    def short_words(self) -> Integers:
        """The table whose entry [ℓ, m] is the short word that reports state m after state ℓ."""
        words = np.full((self.size, self.size), self.truncation_word, np.int16)
        previous, word = np.nonzero(self.neighbours >= 0)
        words[previous, self.neighbours[previous, word]] = word
        return words

    def is_short(self, reports: int) -> Flags:
        """Marks the short words among a stream's first ``reports``."""
        return np.resize(np.arange(self.block + 1) > 0, reports)

    def word_lengths(self, reports: int) -> Integers:
        return np.where(self.is_short(reports), np.int8(self.short_bits), np.int8(self.bits))

    def encode(self, states: Integers) -> Bits:
        """Returns one stream of bits for each row of ``states`` (stream, report)."""
        blocks = _in_blocks(states, self.block + 1)
        words = [_to_bits(blocks[..., 0], self.bits)]
        lost = np.zeros(blocks.shape[:2], bool)
        for place in range(1, self.block + 1):
            word = self.short_words[blocks[..., place - 1], blocks[..., place]]
            lost |= word == self.truncation_word
            words.append(_to_bits(np.where(lost, self.truncation_word, word), self.short_bits))
        streams = np.concatenate(words, axis=-1).reshape(len(states), -1)
        return streams[:, : self.word_lengths(states.shape[1]).sum()]

    def decode(self, streams: Bits, random: np.random.Generator) -> tuple[Integers, Flags]:
        """Returns each report's beam, and whether its word was the truncation word or unused."""
        block_bits = self.bits + self.block * self.short_bits
        blocks = _in_blocks(streams, block_bits)
        beams = np.empty((*blocks.shape[:2], self.block + 1), np.int16)
        truncated = np.zeros(beams.shape, bool)
        beams[..., 0] = _from_bits(blocks[..., : self.bits])
        meanings = np.pad(self.neighbours, ((0, 0), (0, 1)), constant_values=-1)
        for place, start in enumerate(range(self.bits, block_bits, self.short_bits), 1):
            last = beams[..., place - 1]
            named = meanings[last, _from_bits(blocks[..., start : start + self.short_bits])]
            fallback = last if self.hold else random.integers(self.size, size=last.shape)
            beams[..., place] = np.where(named < 0, fallback, named)
            truncated[..., place] = named < 0
        padding_bits = -streams.shape[1] % block_bits
        sent = beams[0].size - padding_bits // self.short_bits
        flat = len(streams), -1
        return beams.reshape(flat)[:, :sent], truncated.reshape(flat)[:, :sent]


def _in_blocks(rows: Integers, length: int) -> Integers:
    """Cuts rows into (row, block, ``length``), and pads an unfinished last block with zeros."""
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % length))).reshape(len(rows), -1, length)


def _to_bits(words: Integers, length: int) -> Bits:
    shifts = reversed(range(length))
    return np.stack([((words >> shift) & 1).astype(np.uint8) for shift in shifts], axis=-1)


def _from_bits(bits: Integers) -> Integers:
    return np.asarray(bits @ (1 << np.arange(bits.shape[-1], dtype=np.int16))[::-1])
