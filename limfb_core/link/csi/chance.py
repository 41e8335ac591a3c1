"""Random numbers for reports that are partly left to chance."""

import zlib

import numpy as np

from limfb_core.numerics.arrays import Complexes

_SAMPLED_ENTRIES = 512


def chance_for(channels: Complexes, seed: int) -> np.random.Generator:
    """Returns a generator that is new for every set of channels, and the same for the same set.

    So a report stays a plain function of its channels, which can be cached and run in any order.
    """
    step = max(channels.size // _SAMPLED_ENTRIES, 1)
    return np.random.default_rng([seed, zlib.crc32(channels.flat[::step].tobytes())])
