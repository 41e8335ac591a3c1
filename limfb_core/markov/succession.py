"""What one report says of the next: its entropy, a lossless code, and its chance to differ."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, Estimate, resample, summarise

from .huffman import HuffmanCode


class Succession(NamedTuple):
    """What it costs to send an index when the one before is known.

    ``entropy`` is the least possible mean length in bits, and ``lossless_bits`` the mean length
    under the Huffman ``code``. ``change`` is the chance that the index differs from the one before.
    """

    entropy: Estimate
    lossless_bits: Estimate
    change: Estimate
    code: HuffmanCode

    @classmethod
    def of(
        cls, joint_of: Callable[[range], Floats], pairs: int, similarity: Floats
    ) -> "Succession":
        """Estimates it from so many ``pairs`` of successive indices, in `BATCHES` batches.

        ``joint_of`` gives the joint law of the two in some batches. The code is built on half of
        the batches and measured on the others, so that its length holds for new reports too.
        """
        half = BATCHES // 2
        # A large codebook's laws are large, so only their occupied cells are kept.
        first, second = joint_of(range(half)), np.zeros_like(similarity, float)
        held_out = []
        for batch in range(half, BATCHES):
            joint = joint_of(range(batch, batch + 1))
            second += joint / half
            cells = np.flatnonzero(joint)
            held_out.append((cells, joint.flat[cells] / joint.sum()))
        code = HuffmanCode.fitted(first, second, similarity)
        is_change = ~np.eye(len(first), dtype=bool)
        means = [
            [chances @ code.lengths.flat[cells], chances @ is_change.flat[cells]]
            for cells, chances in held_out
        ]
        lossless_bits, change = map(summarise, resample(np.array(means)).T)
        return cls(_conditional_entropy(first, second, pairs), lossless_bits, change, code)


def _conditional_entropy(first: Floats, second: Floats, pairs: int) -> Estimate:
    """Estimates a state's entropy given the last, from the joint laws of a sample's two halves.

    A sample makes any law look more certain than it is, by an amount that halving doubles.
    """
    whole, spread = _surprise((first + second) / 2)
    of_first, _ = _surprise(first)
    of_second, _ = _surprise(second)
    entropy = 2 * whole - (of_first + of_second) / 2
    return Estimate(max(entropy, 0.0), spread / pairs**0.5)


def _surprise(joint: Floats) -> tuple[float, float]:
    """Returns the mean and the standard deviation of −log₂ Pr(m | ℓ)."""
    seen = joint > 0
    chances = joint[seen] / joint.sum()
    bits = -np.log2((joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300))[seen])
    mean = float(chances @ bits)
    return mean, float(chances @ (bits - mean) ** 2) ** 0.5
