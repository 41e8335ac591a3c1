"""Short names for the array types that the package passes around, and helpers that all share."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

Table = NDArray[Any]
"""Named columns of equal length in one structured array, which the cache can store."""


@lru_cache(8)
def evenly_spread(first: int, count: int) -> Floats:
    """Returns ``count`` golden-ratio steps in [0, 1), of which any run covers it evenly."""
    steps = np.arange(first, first + count) * ((5**0.5 - 1) / 2) % 1
    steps.flags.writeable = False
    return steps


def table(**named: ArrayLike) -> Table:
    """Builds a `Table` from named columns, which are broadcast to one length."""
    arrays = {name: np.asarray(column) for name, column in named.items()}
    layout = [(name, column.dtype) for name, column in arrays.items()]
    rows = np.empty(np.broadcast_shapes(*(column.shape for column in arrays.values())), layout)
    for name, column in arrays.items():
        rows[name] = column
    return rows


def columns(rows: Table) -> dict[str, NDArray[Any]]:
    return {name: rows[name].copy() for name in rows.dtype.names or ()}


def white_noise(random: np.random.Generator, *shape: int) -> Complexes:
    """Draws independent CN(0, 1) numbers, each from an exponential power and a uniform phase."""
    power, turn = random.random((2, *shape), np.float32)
    radius, phase = np.sqrt(-np.log(1 - power)), turn * np.float32(2 * np.pi)
    numbers = np.empty(shape, np.complex64)
    numbers.real, numbers.imag = radius * np.cos(phase), radius * np.sin(phase)
    return numbers
