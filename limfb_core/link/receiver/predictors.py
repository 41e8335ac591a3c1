"""The predictors that need no Doppler spectrum, and so work on any channel or recording."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from limfb_core.errors import InputError
from limfb_core.link.users_code import UsersCode
from limfb_core.numerics.arrays import Complexes, Floats

from .estimation import ChannelEstimator, Horizon

_POOLED = 0.05  # The weight of the whole band's statistics, which steady a tap with few antennas.
_LOADING = 1e-6  # Without it, clean pilots of a slow channel would make the equations singular.
_FARTHEST = 4  # In lengths of the history. A fit says nothing of what lies beyond.
_TINY = 1e-30


@dataclass(frozen=True)
class FittedPredictor(ChannelEstimator):
    """Fits a linear predictor of this ``order`` to the pilots alone, and applies it repeatedly.

    Each delay tap of the band gets its own, as it holds few clusters and so a narrow Doppler
    spectrum. The fit is by least squares over all antennas, forwards and backwards in time.
    """

    order: int = 1

    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        by_delay = np.moveaxis(fft.ifft(pilots, axis=-3), 0, -3)
        series = by_delay.reshape(*by_delay.shape[:-2], -1)  # (…, tap, pilot, antenna pair)
        products = (series @ series.conj().swapaxes(-1, -2)).astype(complex)
        steps = np.minimum(np.divide(horizon.leads, horizon.spacing), _FARTHEST * self.history)
        weights = self._weights(self._coefficients(products), steps)
        # An unstable fit grows without bound, so a tap gets at most twice its pilots' peak power.
        powers = np.sum((weights @ products) * weights.conj(), axis=-1, keepdims=True).real
        most = 2 * products.diagonal(0, -1, -2).real.max(axis=-1)[..., None, None]
        weights *= np.sqrt(np.minimum(most / np.maximum(powers, _TINY), 1))
        predicted = weights.astype(np.complex64) @ series
        by_lead = np.moveaxis(predicted, -2, 0).reshape(len(steps), *pilots.shape[1:])
        return np.asarray(fft.fft(by_lead, axis=-3), np.complex64)

    def _coefficients(self, products: Complexes) -> Complexes:
        """Returns each tap's a, oldest first, from the pilots' products (…, tap, L, L)."""
        order = self.order
        windows = (slice(first, first + order + 1) for first in range(self.history - order))
        forwards = np.sum([products[..., window, window] for window in windows], axis=0)
        both = forwards.conj() + forwards[..., ::-1, ::-1]
        moments = _unit_trace(both) + _POOLED * _unit_trace(both.sum(axis=-3, keepdims=True))
        past = moments[..., :order, :order] + _LOADING * np.eye(order)
        return np.asarray(np.linalg.solve(past, moments[..., :order, order:])[..., 0])

    def _weights(self, coefficients: Complexes, steps: Floats) -> Complexes:
        """Returns the pilots' weights (…, tap, lead, pilot), for leads of so many pilot spacings.

        The recursion gives whole steps, and a cubic through the nearest four gives the rest.
        """
        history, count = self.history, self.history + math.floor(steps.max()) + 2
        weights = np.zeros((*coefficients.shape[:-1], count, history), complex)
        weights[..., :history, :] = np.eye(history)
        for step in range(history, count):
            recent = weights[..., step - self.order : step, :]
            weights[..., step, :] = np.einsum("...i,...ij->...j", coefficients, recent)
        whole, share = np.divmod(steps, 1)
        nearest = history - 1 + whole.astype(int)[:, None] + np.arange(-1, 3)
        cubic = np.vander(share, 4) @ np.linalg.inv(np.vander(np.arange(-1, 3)))
        return np.asarray(np.einsum("ln,...lnj->...lj", cubic, weights[..., nearest, :]))


@dataclass(frozen=True)
class PerfectPredictor(ChannelEstimator):
    """The bound on any predictor: its pilots are the true channel at the times that it aims at."""

    def pilot_times(self, spacing: int, leads: tuple[float, ...]) -> Floats:
        return np.array(leads)

    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        return pilots


@dataclass(frozen=True)
class OwnPredictor(ChannelEstimator):
    """Runs the user's ``code`` on copies of the pilots, and checks the channels that it gives."""

    code: UsersCode = field(kw_only=True)

    def predict(self, pilots: Complexes, horizon: Horizon) -> Complexes:
        by_drop = pilots.reshape(len(pilots), -1, *pilots.shape[-3:]).swapaxes(0, 1)
        times = np.divide(horizon.leads, horizon.spacing)
        given = self.code(np.array(by_drop, np.complex64, order="C"), times)
        wanted = len(by_drop), len(horizon.leads), *pilots.shape[-3:]
        if given.shape != wanted or given.dtype.kind not in "iufc":
            raise InputError(
                f"For pilots {by_drop.shape} the predictor must give numbers of shape {wanted}, "
                f"(drop, time, subband, nr, nt), not {given.dtype} of shape {given.shape}."
            )
        if not np.all(np.abs(given) < 1e6):
            raise InputError("The predictor gave a channel that holds NaN, or a value above 1e6.")
        if not given.any(axis=(-2, -1)).all():
            raise InputError("The predictor gave a channel that is zero, so no beam is the best.")
        return given.swapaxes(0, 1).astype(np.complex64).reshape(-1, *pilots.shape[1:])


def _unit_trace(matrices: Complexes) -> Complexes:
    traces = np.trace(matrices, axis1=-2, axis2=-1).real
    return np.asarray(matrices / np.maximum(traces, _TINY)[..., None, None])
