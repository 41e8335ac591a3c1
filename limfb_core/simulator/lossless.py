"""Sends successive indices through a Huffman encoder and decoder, and counts what that takes."""

from typing import NamedTuple

import numpy as np

from limfb_core.markov.huffman import HuffmanCode
from limfb_core.numerics.arrays import Integers


class Coded(NamedTuple):
    """Counts of the indices that followed another, those that differed from it, and their bits."""

    followers: int = 0
    differing: int = 0
    lossless_bits: int = 0


def send_losslessly(code: HuffmanCode, states: Integers) -> Coded:
    """Codes each row of ``states`` (stream, report), of which the first is known to both ends."""
    if not len(states):
        return Coded()
    streams = code.encode(states)
    if not np.array_equal(code.decode(states[:, 0], streams, states.shape[1]), states):
        raise RuntimeError("The Huffman decoder did not give back the indices that were sent.")
    changes = np.diff(states) != 0
    return Coded(changes.size, int(changes.sum()), sum(map(len, streams)))
