"""Standard errors by the jackknife over independent batches."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats

BATCHES = 16
NO_GAIN = 1e-6
"""The R(0) − R(∞), in b/s/Hz, that rounding alone can leave when one beam always wins."""

Resampled = Floats
"""An estimate with its jackknife replicates, along a first axis of length batches + 1.

Row 0 is the estimate from all batches, and row b + 1 is the estimate without batch b. Arithmetic on
such arrays carries the errors along, with their correlations, and `summarise` reads them off.
"""


class Estimate(NamedTuple):
    """A value with its standard error. NaN means undefined."""

    value: float
    error: float

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.error * abs(factor))


UNDEFINED = Estimate(math.nan, math.nan)


class Sums(NamedTuple):
    """Each batch's ``totals`` (batch, …) over unequal ``counts``, which may have fewer axes."""

    totals: Floats
    counts: Floats

    def as_batches(self, independent: int) -> Floats:
        """Returns `BATCHES` equal batches with the pooled mean, and with its standard error.

        That error comes from the spread of only so many ``independent`` groups of the batches.
        """
        counts = self.counts.reshape(
            *self.counts.shape, *[1] * (self.totals.ndim - self.counts.ndim)
        )
        overall = np.maximum(counts.sum(axis=0), 1)
        mean = self.totals.sum(axis=0) / overall
        firsts = np.arange(independent) * len(counts) // independent
        excess = np.zeros((BATCHES, *mean.shape))
        excess[:independent] = np.add.reduceat(self.totals - mean * counts, firsts) / overall
        spread = np.sqrt(BATCHES * (BATCHES - 1) * independent / (independent - 1))
        return np.asarray(mean + spread * excess)


def resample(batches: Floats) -> Resampled:
    """Returns the overall mean as `Resampled`, from the means of equal batches (first axis)."""
    total = batches.sum(axis=0, dtype=float, keepdims=True)
    return np.concatenate([total / len(batches), (total - batches) / (len(batches) - 1)])


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Returns the quotient, with NaN where the denominator is not positive."""
    below = np.asarray(denominator, dtype=float)
    return np.asarray(np.divide(numerator, np.where(below > 0, below, np.nan)))


def standard_error(resampled: Resampled) -> Floats:
    return np.asarray(math.sqrt(len(resampled) - 2) * resampled[1:].std(axis=0))


def summarise(resampled: ArrayLike) -> Estimate:
    """Returns the value and the jackknife standard error of one `Resampled` number."""
    values = np.asarray(resampled, dtype=float)
    whole, *others = values.tolist()  # A page takes dozens, and plain floats are quicker.
    count = len(others)
    mean = others[0] + sum(each - others[0] for each in others) / count  # Exact if all are equal.
    variance = sum((each - mean) * (each - mean) for each in others) * (count - 1) / count
    return Estimate(whole, math.sqrt(variance) if math.isfinite(whole + variance) else math.nan)
