"""The receiver's channel estimator: noisy pilots in, and the channel to report on out.

The receiver measures one pilot every K samples, with noise of variance σ². A predictor turns the
last L of them into the channel that it expects while the report is in use.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from ..arrays import Complexes, Floats, Integers, white_noise
from .base import Channel, ChannelModel

Correlation = Callable[[ArrayLike], NDArray[Any]]
"""A function from the wavelengths moved to a channel's ρ, with any further axes first."""

# With no noise at all, a slow channel makes the Wiener equations singular. This is 100 dB down.
_LEAST_NOISE = 1e-10


class Horizon(NamedTuple):
    """What is to be predicted: the ``channel``, ``lead`` samples after the newest pilot.

    Pilots are ``interval`` samples apart, ``doppler`` is f_D·T, and ``headings`` has one per drop.
    """

    channel: Channel
    headings: Integers
    doppler: float
    interval: int
    lead: float


@dataclass(frozen=True)
class ChannelEstimator(ABC):
    """A way to turn the last ``history`` (L) pilots into the channel that is reported on.

    ``noise`` is σ² = 1/pilot SNR. A subclass is a frozen dataclass, as its fields go in cache keys.
    """

    noise: float = 0.0
    history: int = 1

    @abstractmethod
    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        """Turns pilots (L, …, subband, Nr, Nt), oldest first, into a channel of power near 1."""

    def measure(self, channels: Complexes, random: np.random.Generator) -> Complexes:
        """Returns the pilots that the receiver sees of these channels."""
        if not self.noise:
            return channels
        return channels + np.float32(self.noise**0.5) * white_noise(random, *channels.shape)

    @property
    def is_perfect(self) -> bool:
        """Whether reports are made on the true channel of their own instant."""
        return self == PERFECT


@dataclass(frozen=True)
class WienerEstimator(ChannelEstimator):
    """Predicts with the true Doppler spectra. With a history of 1 it takes the newest pilot.

    It predicts each delay tap of the band by itself, with the spectrum that this tap has on the
    terminal's heading, and keeps the tap's mean power. One filter for all headings and taps would
    mute the clusters that it cannot follow, and so do worse than the newest pilot.

    The methods after `weights` are closed forms for a Gaussian channel, and need a real ρ.
    """

    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        if self.history == 1:
            return np.asarray(pilots[0] * np.float32((1 + self.noise) ** -0.5))
        channel, headings, *timing = horizon
        weights = np.moveaxis(_tap_weights(self, channel, *timing)[headings], -1, 0)[::-1]
        pairs = zip(weights[..., None, None], pilots, strict=True)
        by_delay = sum(weight * fft.ifft(pilot, axis=-3) for weight, pilot in pairs)
        return np.asarray(fft.fft(np.asarray(by_delay), axis=-3), np.complex64)

    def weights(
        self, rho: Correlation, doppler: float, interval: int, leads: ArrayLike
    ) -> NDArray[Any]:
        """Returns the weights (…, L), newest pilot first, for a prediction of power ρ(0)."""
        if self.history == 1:
            return np.full((*np.shape(leads), 1), (1 + self.noise) ** -0.5)
        ages, taps = interval * np.arange(self.history), np.arange(self.history)
        assumed_noise = max(self.noise, _LEAST_NOISE)
        by_lag = rho(doppler * np.r_[ages, -ages[:0:-1]])
        covariance = by_lag[..., taps[:, None] - taps] + assumed_noise * np.eye(self.history)
        target = rho(doppler * (np.asarray(leads)[..., None] + ages))
        # Only their direction matters, and a fully decorrelated channel gives them none.
        largest = np.abs(target).max(axis=-1, keepdims=True)
        target = np.where(largest > 1e-100, target / np.maximum(largest, 1e-100), ages == 0)
        weights = np.linalg.solve(covariance, target[..., None])[..., 0]
        # wᴴ(R + σ²I)w, less the noise that was assumed but is not there.
        absent = (assumed_noise - self.noise) * weights
        power = np.sum(weights.conj() * (target - absent), axis=-1, keepdims=True).real
        return np.asarray(weights * np.sqrt(by_lag[..., :1].real / np.maximum(power, 1e-300)))

    def noise_share(
        self, rho: Correlation, doppler: float, interval: int, delays: ArrayLike
    ) -> Floats:
        """Returns the share of the prediction's power that is noise."""
        weights = self.weights(rho, doppler, interval, np.add(delays, (interval - 1) / 2))
        return np.asarray(self.noise * np.sum(weights**2, axis=-1))

    def persistence(self, rho: Correlation, doppler: float, interval: int, delay: int) -> float:
        """Returns the correlation of one report's prediction with the next report's."""
        weights = self.weights(rho, doppler, interval, delay + (interval - 1) / 2)
        lags = np.arange(self.history)
        apart = lags[:, None] - lags + 1
        covariance = rho(doppler * interval * apart) + self.noise * (apart == 0)
        return float(np.clip(weights @ covariance @ weights, -1, 1))

    def match(
        self, rho: Correlation, doppler: float, interval: int, delays: ArrayLike, offsets: Floats
    ) -> Floats:
        """Returns the prediction's correlation with H at each lag D + offset: (…, offset)."""
        ages = interval * np.arange(self.history)
        lags = np.asarray(delays)[..., None, None] + offsets[:, None] + ages
        weights = self.weights(rho, doppler, interval, np.add(delays, (interval - 1) / 2))
        return np.asarray(np.sum(rho(doppler * lags) * weights[..., None, :], axis=-1))


PERFECT = WienerEstimator()
"""The paper's channel estimator, which knows the channel exactly and does not predict."""


@lru_cache(64)
def _tap_weights(
    estimator: WienerEstimator, channel: ChannelModel, doppler: float, interval: int, lead: float
) -> NDArray[Any]:
    """Returns the Wiener weights, with the shape (heading, delay tap, L)."""
    return estimator.weights(channel.correlations, doppler, interval, lead).astype(np.complex64)
