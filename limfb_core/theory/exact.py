"""The throughput gain on Clarke's channel itself, with no Markov assumption.

A stale beam's throughput depends on the lag only through ρ², so one table over `ANGLES` serves
every Doppler, interval and delay. It is nearly linear in ρ², which is how it is interpolated.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..arrays import Floats
from ..channel.prediction import Receiver
from ..uncertainty import ratio

ANGLES = np.linspace(0, np.pi / 2, 65)
"""The angles φ = arccos|ρ| at which true curves are tabulated."""
NOISE_RATIOS = np.logspace(-5, 8 / 3, 24)
"""The noise-to-signal ratios ν at which the loss to estimation noise is tabulated."""

_FORGOTTEN = np.sin(ANGLES) ** 2
_FINE, _COARSE = 2048, 96


def at_correlation(table: Floats, correlation: ArrayLike) -> Floats:
    """A curve tabulated over `ANGLES`, at the given values of ρ."""
    return np.asarray(np.interp(1 - np.square(correlation), _FORGOTTEN, table))


def normalised(stale: Floats) -> Floats:
    """(R − R(∞))/(R(0) − R(∞)) along the last axis; NaN if feedback gains nothing."""
    return ratio(stale - stale[..., -1:], stale[..., :1] - stale[..., -1:])


def noise_spline(losses: Floats, gain_scale: Floats) -> CubicSpline:
    """From resampled losses in b/s/Hz (…, `NOISE_RATIOS`, `ANGLES`), the normalised ones."""
    shares = np.nan_to_num(ratio(losses, gain_scale[:, None, None]))
    return CubicSpline(np.log(NOISE_RATIOS), shares, axis=1)


@dataclass(frozen=True, eq=False)
class AgedCurve:
    """The normalised gain, averaged over the lags D … D + K − 1.

    ``table`` is the resampled normalised gain over `ANGLES`. Noise on correlated antennas needs
    ``noise_losses`` as well: what it takes from that table, as a spline in log ν.
    """

    table: Floats
    doppler: float
    receiver: Receiver
    noise_losses: CubicSpline | None = None

    def __call__(self, interval: int, delay: int) -> float:
        return float(self._mean(self.table[:1], interval, delay, _FINE)[0])

    def resampled(self, interval: int, delay: int) -> Floats:
        return self._mean(self.table, interval, delay, _FINE)

    def curve(self, interval: int, delays: ArrayLike) -> Floats:
        """The gain at many delays, with fewer strata: exact to the width of a plotted line."""
        return np.asarray(self._mean(self.table[:1], interval, delays, _COARSE)[0])

    def _mean(self, tables: Floats, interval: int, delays: ArrayLike, strata: int) -> Floats:
        offsets, shares = _strata(interval, strata)
        match = self.receiver.match(self.doppler, interval, delays, offsets)
        if self.noise_losses is None or not self.receiver.noise:
            return np.array([at_correlation(table, match) @ shares for table in tables])
        noise = self.receiver.noise_share(self.doppler, interval, delays)
        gains = np.empty((len(tables), *noise.shape))
        for delay in np.ndindex(noise.shape):
            signal = 1 - noise[delay]
            noise_ratio = float(noise[delay] / signal)
            nearest = float(np.clip(noise_ratio, NOISE_RATIOS[0], NOISE_RATIOS[-1]))
            # Below the table, the loss is proportional to the noise.
            lost = self.noise_losses(np.log(nearest)) * min(noise_ratio / nearest, 1.0)
            clean_match = match[delay] / np.sqrt(signal)
            for row, table in enumerate(tables):
                gains[row, *delay] = at_correlation(table - lost[row], clean_match) @ shares
        return gains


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
