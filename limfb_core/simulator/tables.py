"""Named columns of equal length held as one structured array, which a cache can store."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = NDArray[Any]


def table(**named: ArrayLike) -> Table:
    arrays = {name: np.asarray(column) for name, column in named.items()}
    layout = [(name, column.dtype) for name, column in arrays.items()]
    rows = np.empty(np.broadcast_shapes(*(column.shape for column in arrays.values())), layout)
    for name, column in arrays.items():
        rows[name] = column
    return rows


def columns(rows: Table) -> dict[str, NDArray[Any]]:
    return {name: rows[name].copy() for name in rows.dtype.names or ()}
