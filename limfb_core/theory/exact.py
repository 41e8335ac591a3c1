"""What a stale report is worth on the true channel, with no Markov assumption.

It depends only on the wavelengths moved, so one table serves every Doppler, interval and delay. On
a Gaussian channel it depends only on ρ², in which it is nearly linear, and that serves a predictor
too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..arrays import Floats
from ..channel.prediction import Receiver
from ..channel.spectra import Spectrum
from ..uncertainty import ratio

ANGLES = np.linspace(0, np.pi / 2, 65)
"""The angles φ = arccos|ρ| at which true curves are tabulated."""
NOISE_RATIOS = np.logspace(-5, 8 / 3, 24)
"""The noise-to-signal ratios ν at which the loss to estimation noise is tabulated."""

FORGOTTEN = np.sin(ANGLES) ** 2
"""1 − ρ² at those angles."""
_FINE, _COARSE = 2048, 96


def at_correlation(table: Floats, correlation: ArrayLike) -> Floats:
    """A curve tabulated over `ANGLES`, at the given values of ρ."""
    return np.asarray(np.interp(1 - np.square(correlation), FORGOTTEN, table))


def normalised(stale: Floats) -> Floats:
    """(R − R(∞))/(R(0) − R(∞)) along the last axis; NaN if feedback gains nothing."""
    return ratio(stale - stale[..., -1:], stale[..., :1] - stale[..., -1:])


def noise_spline(losses: Floats, gain_scale: Floats) -> CubicSpline:
    """From resampled losses in b/s/Hz (…, `NOISE_RATIOS`, `ANGLES`), the normalised ones."""
    shares = np.nan_to_num(ratio(losses, gain_scale[:, None, None]))
    return CubicSpline(np.log(NOISE_RATIOS), shares, axis=1)


@dataclass(frozen=True, eq=False)
class AgedCurve:
    """A resampled ``table``, averaged over the lags D … D + K − 1.

    Its last axis is over ``nodes``: values of 1 − ρ² if there is a ``spectrum``, and otherwise
    wavelengths. Noise on correlated antennas needs ``noise_losses`` as well: what it takes from the
    table, as a spline in log ν.
    """

    table: Floats
    nodes: Floats
    doppler: float
    spectrum: Spectrum | None
    receiver: Receiver
    noise_losses: CubicSpline | None = None

    def __call__(self, interval: int, delay: int) -> float:
        return float(self._first(interval, delay, _FINE))

    def resampled(self, interval: int, delay: int) -> Floats:
        offsets, shares = _strata(interval, _FINE)
        table, places = self._lookup(interval, delay, offsets)
        between = np.interp(places, self.nodes, np.arange(len(self.nodes)))
        below = np.minimum(between.astype(int), len(self.nodes) - 2)
        onward = (between - below) * shares
        weights = np.bincount(
            np.r_[below, below + 1], np.r_[shares - onward, onward], len(self.nodes)
        )
        return np.asarray(table @ weights)

    def curve(self, interval: int, delays: ArrayLike) -> Floats:
        """The mean at many delays, with fewer strata: exact to the width of a plotted line."""
        return self._first(interval, delays, _COARSE)

    def _first(self, interval: int, delays: ArrayLike, strata: int) -> Floats:
        if self.noise_losses and np.ndim(delays):  # Each delay then has a table of its own.
            return np.array([self._first(interval, delay, strata) for delay in np.asarray(delays)])
        offsets, shares = _strata(interval, strata)
        table, places = self._lookup(interval, delays, offsets)
        return np.asarray(np.interp(places, self.nodes, table[0]) @ shares)

    def _lookup(self, interval: int, delays: ArrayLike, offsets: Floats) -> tuple[Floats, Floats]:
        """The table to read, and where among the nodes each lag falls."""
        if self.spectrum is None:
            return self.table, self.doppler * (np.asarray(delays)[..., None] + offsets)
        timing = self.spectrum.correlation, self.doppler, interval, delays
        remembered = self.receiver.match(*timing, offsets) ** 2
        if self.noise_losses is None:
            return self.table, 1 - remembered
        noise = float(self.receiver.noise_share(*timing))
        signal = max(1 - noise, 1e-12)
        nearest = float(np.clip(noise / signal, NOISE_RATIOS[0], NOISE_RATIOS[-1]))
        # Below the table, the loss is proportional to the noise.
        lost = self.noise_losses(np.log(nearest)) * min(noise / signal / nearest, 1.0)
        return self.table - lost, 1 - remembered / signal


def _strata(interval: int, count: int) -> tuple[Floats, Floats]:
    """The middles and shares of at most ``count`` runs of lags that cover 0 … K − 1.

    Short intervals get every lag. In long ones the runs widen with age, where the gain has
    faded, so the cost does not grow with K.
    """
    if interval <= count:
        return np.arange(interval, dtype=float), np.full(interval, 1 / interval)
    by_age = np.geomspace(1, interval + 1, count // 2) - 1
    edges = np.unique(np.round(np.r_[by_age, np.linspace(0, interval, count // 2)]))
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges) / interval
