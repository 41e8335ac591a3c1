"""Measures how alike the slices of an array are, which shows along which axes time runs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SMOOTH = 0.6
_ROUNDING = 1e-4


def unit_rows(array: NDArray[Any], axis: int) -> NDArray[Any]:
    """Returns the slices along an axis as rows of unit length, less those that are not usable."""
    with np.errstate(all="ignore"):
        rows = np.moveaxis(array, axis, 0).astype(complex).reshape(array.shape[axis], -1)
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])


def alike(rows: NDArray[Any], lag: int) -> float:
    """Measures how alike rows are at this lag, phase aside: 1 if equal, and 0 if unrelated."""
    if len(rows) <= lag or rows.shape[1] < 2:
        return 0.0
    overlap = np.mean(np.abs(np.vecdot(rows[lag:], rows[: len(rows) - lag])) ** 2)
    by_chance = 1 / rows.shape[1]
    return float(np.clip((overlap - by_chance) / (1 - by_chance), 0, 1))


def seam_of(shape: tuple[int, ...], corner: NDArray[Any]) -> tuple[int, int] | None:
    """Finds axes (slow, fast) where one's end runs on into its next start, as slots' symbols do."""
    for fast in range(len(shape)):
        is_whole = corner.shape[fast] == shape[fast] > 2
        if not is_whole or alike(unit_rows(corner, fast), 1) < _SMOOTH:
            continue
        for slow in (axis for axis in range(len(shape)) if axis != fast and shape[axis] > 1):
            slots = np.moveaxis(corner, (slow, fast), (0, 1))
            within = _change(slots[:-1, -2], slots[:-1, -1])
            across = _change(slots[:-1, -1], slots[1:, 0])
            slot_to_slot = _change(slots[:-1, 0], slots[1:, 0])
            if across < 3 * within + _ROUNDING and across < slot_to_slot / 2 - _ROUNDING:
                return slow, fast
    return None


def _change(before: NDArray[Any], after: NDArray[Any]) -> float:
    return 1 - alike(unit_rows(np.stack([before, after]), 0), 1)
