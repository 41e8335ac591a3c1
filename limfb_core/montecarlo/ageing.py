"""The gain of a report as it ages, in one form for both the great circles and the drops.

Without prediction, the gain depends only on the wavelengths moved, so one table serves every
Doppler, interval and delay. On a Gaussian channel it depends only on ρ², in which it is nearly
linear, and that table serves the Wiener predictor too. Lost reports only reweight its ages.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, make_interp_spline

from limfb_core.link.channel.spectra import Spectrum
from limfb_core.link.receiver.estimation import WienerEstimator
from limfb_core.link.timing import Pilots, ReportLoss, Schedule
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import NO_GAIN, Resampled, ratio
from limfb_core.runtime.threads import parallel_map

ANGLES = np.linspace(0, np.pi / 2, 65)
"""The angles φ = arccos|ρ| at which true curves are tabulated."""
FORGOTTEN = np.sin(ANGLES) ** 2
"""The values of 1 − ρ² at `ANGLES`: the share of the channel's power that has decorrelated."""
NOISE_RATIOS = np.logspace(-5, 8 / 3, 24)
"""The noise-to-signal ratios ν at which the loss to estimation noise is tabulated."""
_FINE, _COARSE = 2048, 96  # The strata of a long interval. The fine ones are good to 5e-5.
_LAGS_AT_ONCE = 2**15  # Few enough to stay in the processor's cache.


class Levels(NamedTuple):
    """Throughputs in b/s/Hz: zero-delay R(0), long-stale R(∞), random and ideal precoding."""

    zero_delay: Resampled
    long_stale: Resampled
    random: Resampled
    ideal: Resampled

    @property
    def scale(self) -> Resampled:
        """The gain at zero delay, R(0) − R(∞), by which other gains are normalised."""
        return self.zero_delay - self.long_stale

    def gained(self, gain: Floats) -> Resampled:
        """Turns a normalised gain into b/s/Hz. Where feedback gains nothing, NaN becomes 0."""
        return np.where(np.isnan(gain) & (self.scale <= NO_GAIN), 0, gain * self.scale)

    def throughput(self, gain: Floats) -> Resampled:
        return np.asarray(self.long_stale + self.gained(gain))


class Curve(NamedTuple):
    """A gain or a goodput as a function of one variable: the delay, the interval or the Doppler.

    ``value`` gives the estimate at one point, and ``resampled`` adds its replicates. ``curve`` is
    resampled too, with many points along its second axis, and is exact to a plotted line's width.
    """

    value: Callable[[float], float]
    resampled: Callable[[float], Floats]
    curve: Callable[[ArrayLike], Floats]

    @classmethod
    def through(cls, points: Sequence[float], resampled: Floats, last: float = math.inf) -> "Curve":
        """Returns the curve through the points: cubic in the logarithm far out, and level beyond.

        It is undefined past the ``last`` place that a recording supports.
        """
        unit = points[len(points) // 2] or 1
        knots = np.arcsinh(np.divide(points, unit))
        basis = make_interp_spline(knots, np.eye(len(points)), min(len(points) - 1, 3))

        def at(places: ArrayLike) -> Floats:
            weights = basis(np.arcsinh(np.minimum(places, points[-1]) / unit))
            return np.where(np.greater(places, last)[..., None], np.nan, weights @ resampled.T)

        return cls(lambda place: float(at(place)[0]), at, lambda places: at(places).T)


class Measures(Protocol):
    """A report's SGCS, and its *tally*: the counts of successes from which the goodput follows.

    Each is a mean over the ages D … D + K − 1 at which the report is used.
    """

    @property
    def wavelengths(self) -> Floats:
        """The delays or intervals, in wavelengths, that are worth a point on a curve of tallies."""

    def similarity(self, interval: int, delay: int) -> Resampled:
        """Returns the SGCS, the squared cosine between the reported and the ideal precoder."""

    def similarity_curve(self, interval: int, delays: ArrayLike) -> Floats:
        """Returns the SGCS at each of the delays, along the last axis, exact enough to plot."""

    def tally(self, interval: int, delay: int) -> Resampled:
        """Counts how often each rate that could be sent succeeds, as `RateModel.tally` does."""

    def tallies(self, schedules: Sequence[Schedule]) -> Sequence[Resampled]:
        """Counts how often each rate succeeds, for each of the schedules.

        Where every schedule needs drops of its own it uses fewer, as it only ranks or plots them.
        """


class Ageing(Protocol):
    """A link's normalised gain, as a mean over the ages D … D + K − 1 at which a report is used."""

    @property
    def levels(self) -> Levels: ...

    @property
    def measures(self) -> Measures: ...

    def gain(self, interval: int, delay: int) -> Resampled:
        """Returns (R − R(∞))/(R(0) − R(∞)) at the link's own Doppler and receiver."""

    def gain_at(self, timings: Floats) -> Floats:
        """Returns `gain` for each row (f_D·T, K, D) of ``timings``, along the first axis."""

    def sketch(self, intervals: Sequence[int], delay: int) -> Floats:
        """Returns the normalised gain for each of the intervals, along the first axis.

        Where every interval needs drops of its own it uses fewer, as it only ranks or plots them.
        """

    def by_delay(self, interval: int) -> Curve: ...

    def by_interval(self, delay: int) -> Curve: ...

    def by_doppler(self, interval: int, delay: int) -> Curve: ...


@dataclass(frozen=True, eq=False)
class AgedCurve:
    """A resampled ``table`` against age, which is read as means over the lags D … D + K − 1.

    Its last axis is over ``nodes``: values of 1 − ρ² if there is a ``spectrum``, and otherwise
    wavelengths. Noise on correlated antennas needs ``noise_losses`` as well: what it takes from the
    table, as a spline in log ν. A large table is over fewer ages, and ``to_nodes`` interpolates it.
    The ``loss`` of reports adds later lags. A mean that would need an age beyond a recording's
    ``longest`` is NaN.
    """

    table: Floats
    nodes: Floats
    doppler: float | Floats
    spectrum: Spectrum | None
    receiver: WienerEstimator
    pilots: Pilots = Pilots()  # noqa: RUF009  (a named tuple cannot be changed)
    loss: ReportLoss = ReportLoss()  # noqa: RUF009
    noise_losses: CubicSpline | None = None
    to_nodes: Floats | None = None
    longest: float = math.inf

    def resampled(self, interval: int, delays: ArrayLike, strata: int = _FINE) -> Resampled:
        """Returns the mean over a report's time of use, with any delays along the last axis."""
        if self.noise_losses and np.ndim(delays):  # Each delay then has a table of its own.
            return np.stack([self.resampled(interval, d, strata) for d in np.asarray(delays)], -1)
        offsets, shares = _strata(interval, strata, self.loss)
        table, places = self._lookup(interval, delays, offsets)
        weights = _node_weights(np.atleast_2d(places), shares[None], self.nodes)
        if self.to_nodes is not None:
            weights = (weights @ self.to_nodes.T).astype(table.dtype)
        means = table @ (weights.T if np.ndim(delays) else weights[0])
        return self._within_reach(means, interval, delays)

    def curve(self, interval: int, delays: ArrayLike) -> Resampled:
        """Returns `resampled` from fewer lags, which is exact to the width of a plotted line."""
        return self.resampled(interval, delays, _COARSE)

    def curve_over(self, intervals: ArrayLike, delay: int) -> Floats:
        """Returns `curve` for one delay, with the intervals along the last axis."""
        wanted = np.ravel(intervals).astype(int).tolist()
        if self.receiver.predicts or self.noise_losses:  # Each interval has its own predictor.
            return np.transpose([self.curve(interval, delay) for interval in wanted])
        strata = [_strata(interval, _COARSE, self.loss) for interval in wanted]
        widest = max((len(middles) for middles, _ in strata), default=1)
        offsets, shares = np.zeros((2, len(wanted), widest))
        for row, (middles, time_shares) in enumerate(strata):
            offsets[row, : len(middles)] = middles
            shares[row, : len(middles)] = time_shares
        table, places = self._lookup(1, delay, offsets)
        means = table @ _node_weights(places, shares, self.nodes).T
        return self._within_reach(means, wanted, delay)

    def _within_reach(self, means: Floats, intervals: ArrayLike, delays: ArrayLike) -> Floats:
        if self.longest == math.inf:
            return means
        last_lags = np.add(delays, np.multiply(intervals, 1 + self.loss.usual_run) - 1)
        return np.where(np.ravel(self.doppler) * last_lags > self.longest + 1e-6, np.nan, means)

    def at(self, timings: Floats) -> Floats:
        """Returns `resampled` for each row (f_D·T, K, D) of ``timings``: (row, resample)."""
        # A predictor is solved for one Doppler at a time, and any other receiver takes many.
        together = not (self.receiver.predicts or self.noise_losses)
        must_match = timings[:, 1:2] if together else timings[:, :2]  # K, or the Doppler and K.
        _, kinds = np.unique(must_match, axis=0, return_inverse=True)
        order = np.argsort(kinds.ravel(), kind="stable")
        blocks = []
        for rows in np.split(order, np.cumsum(np.bincount(kinds.ravel()))[:-1]):
            offsets, _ = _strata(int(timings[rows[0], 1]), _FINE, self.loss)
            step = max(_LAGS_AT_ONCE // len(offsets), 1)
            blocks += np.split(rows, range(step, len(rows), step))

        def read(rows: Integers) -> Floats:
            dopplers, intervals, delays = timings[rows].T
            moving = replace(self, doppler=dopplers[:, None] if together else dopplers[0])
            return moving.resampled(int(intervals[0]), delays).T

        return np.concatenate(parallel_map(read, blocks))[np.argsort(order)]

    def _lookup(self, interval: int, delays: ArrayLike, offsets: Floats) -> tuple[Floats, Floats]:
        """Returns the table to read, and where among the nodes each lag falls."""
        lags = np.asarray(delays)[..., None] + offsets
        if self.spectrum is None or not (self.receiver.predicts or self.noise_losses):
            moved = self.doppler * lags
            if self.spectrum is None:
                return self.table, moved
            rho = self.spectrum.correlation(moved)
            return self.table, 1 - rho**2 / (1 + self.receiver.noise)
        spacing, leads = self.pilots.spacing_at(interval), np.add(delays, (interval - 1) / 2)
        timing = self.spectrum.correlation, float(self.doppler), spacing, leads
        remembered = self.receiver.match(*timing, lags) ** 2
        if self.noise_losses is None:
            return self.table, 1 - remembered
        noise = float(self.receiver.noise_share(*timing))
        signal = max(1 - noise, 1e-12)
        nearest = float(np.clip(noise / signal, NOISE_RATIOS[0], NOISE_RATIOS[-1]))
        # Below the table, the loss is proportional to the noise.
        lost = self.noise_losses(np.log(nearest)) * min(noise / signal / nearest, 1.0)
        return self.table - lost, 1 - remembered / signal


class TabulatedMeasures(NamedTuple):
    """`Measures` that are read from tables against age."""

    similarities: AgedCurve
    tallied: AgedCurve
    wavelengths: Floats = np.geomspace(1e-3, 100, 45)

    def similarity(self, interval: int, delay: int) -> Resampled:
        return self.similarities.resampled(interval, delay)

    def similarity_curve(self, interval: int, delays: ArrayLike) -> Floats:
        return self.similarities.curve(interval, delays)

    def tally(self, interval: int, delay: int) -> Resampled:
        return self.tallied.resampled(interval, delay)

    def tallies(self, schedules: Sequence[Schedule]) -> list[Resampled]:
        return [
            replace(self.tallied, doppler=fdt, pilots=Pilots(spacing), loss=loss).resampled(k, d)
            for (fdt, k, d), spacing, loss in schedules
        ]


@dataclass(frozen=True, eq=False)
class TabulatedAgeing:
    """`Ageing` in which one table serves every Doppler, interval and delay."""

    levels: Levels
    gains: AgedCurve
    find_measures: Callable[[], Measures]

    @property
    def measures(self) -> Measures:
        return self.find_measures()

    def gain(self, interval: int, delay: int) -> Resampled:
        return self.gains.resampled(interval, delay)

    def gain_at(self, timings: Floats) -> Floats:
        return self.gains.at(timings)

    def sketch(self, intervals: Sequence[int], delay: int) -> Floats:
        return np.array([self.gain(interval, delay) for interval in intervals])

    def by_delay(self, interval: int) -> Curve:
        curve = _curve_along(lambda delay: _Reading(self.gains, interval, int(delay)))
        return curve._replace(curve=lambda delays: self.gains.curve(interval, delays))

    def by_interval(self, delay: int) -> Curve:
        curve = _curve_along(lambda interval: _Reading(self.gains, int(interval), delay))
        return curve._replace(curve=lambda intervals: self.gains.curve_over(intervals, delay))

    def by_doppler(self, interval: int, delay: int) -> Curve:
        return _curve_along(
            lambda doppler: _Reading(replace(self.gains, doppler=doppler), interval, delay)
        )


class _Reading(NamedTuple):
    """A table of gains, and the interval and the delay at which to read it."""

    gains: AgedCurve
    interval: int
    delay: int


def _curve_along(reading_at: Callable[[float], _Reading]) -> Curve:
    """Makes a `Curve` from what is to be read at each value of its variable."""

    def resampled(point: float) -> Floats:
        gains, interval, delay = reading_at(point)
        return gains.resampled(interval, delay)

    def plotted(points: ArrayLike) -> Floats:
        readings = map(reading_at, np.ravel(points).tolist())
        return np.array([gains.curve(interval, delay) for gains, interval, delay in readings]).T

    return Curve(lambda point: float(resampled(point)[0]), resampled, plotted)


def at_correlation(table: Floats, correlation: ArrayLike) -> Floats:
    """Reads a curve that is tabulated over `ANGLES` at the given values of ρ."""
    return np.asarray(np.interp(1 - np.square(correlation), FORGOTTEN, table))


def normalised(stale: Floats) -> Floats:
    """Returns (R − R(∞))/(R(0) − R(∞)) along the last axis, or NaN if feedback gains nothing."""
    return ratio(stale - stale[..., -1:], stale[..., :1] - stale[..., -1:])


def noise_spline(losses: Floats, gain_scale: Floats) -> CubicSpline:
    """Normalises losses in b/s/Hz (resample, `NOISE_RATIOS`, `ANGLES`), as a spline in log ν."""
    shares = np.nan_to_num(ratio(losses, gain_scale[:, None, None]))
    return CubicSpline(np.log(NOISE_RATIOS), shares, axis=1)


@lru_cache(128)
def _strata(interval: int, count: int, loss: ReportLoss) -> tuple[Floats, Floats]:
    """Returns the middles and shares of runs of lags, of which at most ``count`` cover 0 … K − 1.

    Short intervals get every lag. In long ones the runs widen with age, where the gain has faded,
    so the cost does not grow with K. Further runs cover the periods in which a report is overdue.
    """
    edges = np.arange(min(interval, count) + 1.0)
    if interval > count:
        steps = np.arange(count // 2) / (count // 2 - 1)
        by_age = np.expm1(steps * math.log1p(interval))
        edges = np.unique(np.concatenate([by_age, steps * interval]).round())
    if not loss.chance:
        return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges) / interval
    passed = np.cumsum(np.r_[0, loss.by_lateness])
    periods = interval * np.arange(len(passed))
    later = loss.offsets(np.linspace(passed[1], 1, count), interval)
    edges = np.union1d(edges, np.r_[periods, later])
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(np.interp(edges, periods, passed))


@kernel()
def _node_weights(places: Floats, shares: Floats, nodes: Floats) -> Floats:
    """Returns each node's weight in the linearly interpolated mean over each row of ``places``."""
    weights, node = np.zeros((len(places), len(nodes))), 0
    for row in range(len(places)):
        row_shares = shares[min(row, len(shares) - 1)]
        for lag in range(len(row_shares)):
            place = min(max(places[row, lag], nodes[0]), nodes[-1])
            while nodes[node] > place:  # Each lag lies near the one before.
                node -= 1
            while node < len(nodes) - 2 and nodes[node + 1] <= place:
                node += 1
            gap = max(nodes[node + 1] - nodes[node], 1e-300)
            onward = row_shares[lag] * (place - nodes[node]) / gap
            weights[row, node] += row_shares[lag] - onward
            weights[row, node + 1] += onward
    return weights
