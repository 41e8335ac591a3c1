"""The receiver's channel estimator: noisy pilots in, and the channel to report on out.

The receiver measures evenly spaced pilots, with noise of variance σ², and the last is at the time
of the report. A predictor turns the last L into the channel expected while the report is in use.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from limfb_core.link.channel.base import Channel, ChannelModel
from limfb_core.numerics.arrays import Complexes, Floats, Integers, white_noise

Correlation = Callable[[ArrayLike], NDArray[Any]]
"""A function from the wavelengths moved to a channel's ρ, with any further axes first."""

# With no noise at all, a slow channel makes the Wiener equations singular. This is 100 dB down.
_LEAST_NOISE = 1e-10


class Horizon(NamedTuple):
    """What is to be predicted: the ``channel``, at each of ``leads`` samples after the report.

    Pilots are ``spacing`` samples apart, ``doppler`` is f_D·T, and ``headings`` has one per drop.
    """

    channel: Channel
    headings: Integers
    doppler: float
    spacing: int
    leads: tuple[float, ...]


@dataclass(frozen=True)
class ChannelEstimator(ABC):
    """A way to turn the last ``history`` (L) pilots into the channel that is reported on.

    ``noise`` is σ² = 1/pilot SNR. A subclass is a frozen dataclass, as its fields go in cache keys.
    """

    noise: float = 0.0
    history: int = 1

    @abstractmethod
    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        """Turns pilots (L, …, subband, Nr, Nt), oldest first, into channels (lead, …)."""

    def pilot_times(self, spacing: int, leads: tuple[float, ...]) -> Floats:
        """Returns when the pilots are measured, in samples after the report."""
        return spacing * np.arange(1.0 - self.history, 1)

    @property
    def predicts(self) -> bool:
        """Whether it aims at the time of use, and does not simply take the newest pilot."""
        return True

    def measure(self, channels: Complexes, random: np.random.Generator) -> Complexes:
        """Returns the pilots that the receiver sees of these channels."""
        if not self.noise:
            return channels
        return channels + np.float32(self.noise**0.5) * white_noise(random, *channels.shape)

    @property
    def is_plain(self) -> bool:
        """Whether reports are made on the true channel of their own instant."""
        return self == PLAIN


@dataclass(frozen=True)
class WienerEstimator(ChannelEstimator):
    """Predicts with the true Doppler spectra. With a history of 1 it takes the newest pilot.

    It predicts each delay tap of the band by itself, with the spectrum that this tap has on the
    terminal's heading, and keeps the tap's mean power. One filter for all headings and taps would
    mute the clusters that it cannot follow, and so do worse than the newest pilot.

    The methods after `weights` are closed forms for a Gaussian channel, and need a real ρ.
    """

    @property
    def predicts(self) -> bool:
        return self.history > 1

    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        channel, headings, doppler, spacing, leads = horizon
        if not self.predicts:
            return np.repeat(pilots * np.float32((1 + self.noise) ** -0.5), len(leads), axis=0)
        by_delay = fft.ifft(pilots[::-1], axis=-3)
        headings = np.broadcast_to(headings, pilots.shape[1:-3])
        by_lead = [_tap_weights(self, channel, doppler, spacing, lead)[headings] for lead in leads]
        weights = np.moveaxis(np.array(by_lead), -1, 0)[..., None, None]
        predicted = sum(weight * pilot for weight, pilot in zip(weights, by_delay, strict=True))
        return np.asarray(fft.fft(np.asarray(predicted), axis=-3), np.complex64)

    def weights(
        self, rho: Correlation, doppler: float, spacing: int, leads: ArrayLike
    ) -> NDArray[Any]:
        """Returns the weights (…, L), newest pilot first, for a prediction of power ρ(0).

        They lie along (R + σ²I)⁻¹·r, with R the pilots' correlations and r theirs to the lead.
        """
        if self.history == 1:
            return np.full((*np.shape(leads), 1), (1 + self.noise) ** -0.5)
        ages, taps = spacing * np.arange(self.history), np.arange(self.history)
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
        self, rho: Correlation, doppler: float, spacing: int, leads: ArrayLike
    ) -> Floats:
        """Returns the share of the prediction's power that is noise."""
        weights = self.weights(rho, doppler, spacing, leads)
        return np.asarray(self.noise * np.sum(weights**2, axis=-1))

    def persistence(
        self, rho: Correlation, doppler: float, spacing: int, lead: float, interval: int
    ) -> float:
        """Returns the correlation of a prediction with the one ``interval`` samples later."""
        weights, ages = self.weights(rho, doppler, spacing, lead), spacing * np.arange(self.history)
        apart = ages[:, None] - ages + interval
        covariance = rho(doppler * apart) + self.noise * (apart == 0)
        return float(np.clip(weights @ covariance @ weights, -1, 1))

    def match(
        self, rho: Correlation, doppler: float, spacing: int, leads: ArrayLike, lags: Floats
    ) -> Floats:
        """Returns the correlation of the prediction for each lead (…) with H at lags (…, lag)."""
        weights = self.weights(rho, doppler, spacing, leads)
        ages = spacing * np.arange(self.history)
        by_pilot = rho(doppler * (lags[..., None] + ages)) * weights[..., None, :]
        return np.asarray(np.sum(by_pilot, axis=-1))


PLAIN = WienerEstimator()
"""The paper's channel estimator, which knows the channel exactly and does not predict."""


@lru_cache(64)
def _tap_weights(
    receiver: WienerEstimator, channel: ChannelModel, doppler: float, spacing: int, lead: float
) -> NDArray[Any]:
    """Returns the Wiener weights, with the shape (heading, delay tap, L)."""
    return receiver.weights(channel.correlations, doppler, spacing, lead).astype(np.complex64)
