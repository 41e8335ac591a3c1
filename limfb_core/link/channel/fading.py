"""How fast a recorded series fades, found from its numbers alone."""

import math

import numpy as np

from limfb_core.numerics.arrays import Floats, Integers

from .padding import Padding
from .series import ChannelSeries

_COMPARED_ENTRIES = 2**16  # At each lag. A rough figure is enough to choose defaults by.
_FEWEST_PAIRS, _MOST_PAIRS = 64, 1024


def half_life(series: ChannelSeries, padding: Padding) -> float:
    """Returns the lag, in samples, at which the best beams have become half unrelated.

    It compares HᴴH at unit norm, which neither the power nor a receive chain's phase can move. It
    is infinite if that lag is beyond the series.
    """
    present = np.flatnonzero(padding.present)
    pairs = np.clip(_COMPARED_ENTRIES // series.channels[0].size, _FEWEST_PAIRS, _MOST_PAIRS)
    rows = present[np.linspace(0, len(present) - 1, min(pairs, len(present))).astype(int)]
    first = _directions(series, padding, rows)
    spread = np.sum(first.var(axis=0))
    if spread < 1e-12:  # The beams never change.
        return math.inf
    lags = np.unique(np.geomspace(1, max(series.length - 1, 1), 60).round().astype(int))
    for lag in lags.tolist():
        fits = rows % series.length + lag < series.length
        fits[fits] = padding.present[rows[fits] + lag]
        if not fits.any():
            break
        later = _directions(series, padding, rows[fits] + lag)
        # Two unrelated samples lie apart by twice the spread.
        if np.mean(np.sum((later - first[fits]) ** 2, axis=1)) > spread:
            return float(lag)
    return math.inf


def _directions(series: ChannelSeries, padding: Padding, rows: Integers) -> Floats:
    """Returns HᴴH of the middle subcarrier at unit norm, as rows of real numbers."""
    channels = padding.live(series.channels[rows])
    middle = padding.scale * channels[:, channels.shape[1] // 2].astype(complex)
    grams = np.ascontiguousarray(middle.conj().swapaxes(1, 2) @ middle)
    flat = grams.reshape(len(rows), -1).view(float)
    return np.asarray(flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300))
