"""Short names for the array types that the package passes around, and one shared array."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


@lru_cache(8)
def evenly_spread(first: int, count: int) -> Floats:
    """Steps of the golden ratio in [0, 1), of which any run covers it evenly."""
    steps = np.arange(first, first + count) * ((5**0.5 - 1) / 2) % 1
    steps.flags.writeable = False
    return steps
