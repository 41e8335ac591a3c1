"""How well the channel behind a report matches the channel on which the beam is used.

The receiver holds L estimates, K samples apart, each with noise of variance σ². It quantises
their Wiener prediction for the middle of the interval, D + (K − 1)/2 samples after the newest.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .clarke import correlation

# With no noise at all, a slow channel makes the Wiener equations singular. This is 100 dB down.
_LEAST_NOISE = 1e-10


@dataclass(frozen=True)
class Receiver:
    """``noise`` is σ² = 1/pilot SNR and ``taps`` is L. The default is the paper's receiver."""

    noise: float = 0.0
    taps: int = 1

    @property
    def ideal(self) -> bool:
        return self == Receiver()

    def weights(self, doppler: float, interval: int, delays: ArrayLike) -> Floats:
        """The weights (…, L), newest estimate first, scaled to a prediction of unit power."""
        if self.taps == 1:  # Scaling a channel does not change its beam.
            return np.full((*np.shape(delays), 1), (1 + self.noise) ** -0.5)
        ages = interval * np.arange(self.taps)
        covariance = correlation(doppler, ages[:, None] - ages)
        assumed_noise = max(self.noise, _LEAST_NOISE)
        covariance += assumed_noise * np.eye(self.taps)
        target = correlation(doppler, np.asarray(delays)[..., None] + (interval - 1) / 2 + ages)
        weights = np.linalg.solve(covariance, target.T).T
        # wᵀ(R + σ²I)w, less the noise that was assumed but is not there.
        absent = (assumed_noise - self.noise) * weights
        power = np.sum(weights * (target - absent), axis=-1, keepdims=True)
        return np.asarray(weights / np.sqrt(np.maximum(power, 1e-300)))

    def noise_share(self, doppler: float, interval: int, delays: ArrayLike) -> Floats:
        """The part of the prediction's power that is noise."""
        return np.asarray(
            self.noise * np.sum(self.weights(doppler, interval, delays) ** 2, axis=-1)
        )

    def persistence(self, doppler: float, interval: int, delay: int) -> float:
        """The correlation of one prediction with the next."""
        weights, lags = self.weights(doppler, interval, delay), np.arange(self.taps)
        apart = lags[:, None] - lags + 1
        covariance = correlation(doppler, interval * apart) + self.noise * (apart == 0)
        return float(np.clip(weights @ covariance @ weights, -1, 1))

    def match(self, doppler: float, interval: int, delays: ArrayLike, offsets: Floats) -> Floats:
        """The correlation of the prediction with the channel at lag D + offset: (…, offsets)."""
        ages = interval * np.arange(self.taps)
        lags = np.asarray(delays)[..., None, None] + offsets[:, None] + ages
        weights = self.weights(doppler, interval, delays)[..., None, :]
        return np.asarray(np.sum(correlation(doppler, lags) * weights, axis=-1))
