"""Runs of successive reports, each with a channel on which its newest report is in use.

For the paper's receiver they are read off the stored paths. Noisy or predicted reports are not the
channel's own states, so those are drawn from their joint Gaussian law.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Floats, Integers
from ..channel.antennas import Antennas
from ..channel.clarke import correlation
from ..channel.gains import gain_table
from ..channel.prediction import Receiver
from ..feedback.codebook import Codebook
from ..runtime.threads import parallel_map
from ..uncertainty import BATCHES
from .circles import LANES, draw_channels, gram_matrices
from .paths import KNOTS, KNOTS_A_WAVELENGTH, WAVELENGTHS, Paths

_STREAM = int.from_bytes(b"runs")
_GOLDEN = (5**0.5 - 1) / 2
_FORGOTTEN = WAVELENGTHS // 4  # Wavelengths at which ρ² is below 0.002.


class Schedule(NamedTuple):
    """f_D·T, K, D, and the W reports before the newest that a run holds."""

    doppler: float
    interval: int
    delay: int
    block: int

    def ages(self, count: int, first: int = 0) -> Floats:
        """Ages in D … D + K − 1, spread evenly over any run of them."""
        return self.delay + np.floor(np.arange(first, first + count) * _GOLDEN % 1 * self.interval)


@dataclass(frozen=True, eq=False)
class ReportRuns:
    """``states`` is (batch, run, W + 1), newest first, and ``grams`` (batch, run, Nt²)."""

    states: Integers
    grams: Floats


def read_runs(paths: Paths, schedule: Schedule) -> ReportRuns:
    count, anchors, features = paths.grams.shape
    lags = _in_knots(schedule.doppler * schedule.ages(count * anchors)).reshape(count, anchors)
    newest = np.arange(0, KNOTS, KNOTS // anchors) - lags
    step = float(_in_knots(np.array(schedule.doppler * schedule.interval)))
    states = np.empty((count, anchors, schedule.block + 1), np.uint16)
    _look_up(paths.states, paths.entries, paths.at_knots, newest, step, states)
    return ReportRuns(
        states.reshape(BATCHES, -1, schedule.block + 1), paths.grams.reshape(BATCHES, -1, features)
    )


def draw_runs(
    codebook: Codebook, antennas: Antennas, receiver: Receiver, schedule: Schedule, seed: int
) -> ReportRuns:
    distinct = np.flatnonzero(~codebook.repeats).astype(np.uint16)
    table = gain_table(codebook.vectors[distinct])
    table = (table - table.mean(axis=1, keepdims=True)).astype(np.float32)
    law = _PredictionLaw.of(receiver, schedule)
    groups = int(np.clip(24 // (schedule.block + 1), 2, 6))
    white = Antennas(antennas.transmit, antennas.receive)

    def draw(group: int) -> tuple[Integers, Floats]:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_STREAM, group)))
        sources = draw_channels(bits, antennas, LANES * (law.signal.shape[1] + 1))
        reported = np.tensordot(law.signal, sources[:-1], 1)
        if receiver.noise:
            noise = draw_channels(bits, white, LANES * len(law.noise))
            reported += np.tensordot(law.noise, noise, 1)
        states = distinct[(_grams(reported) @ table).argmax(axis=1)]
        mixture = law.channel_at(schedule.ages(2 * LANES, 2 * LANES * group))
        used = np.sum(mixture.reshape(-1, 2, 1, 1, 1, LANES) * sources, axis=0, keepdims=True)
        return states.reshape(schedule.block + 1, -1).T, _grams(used)

    states, grams = zip(*parallel_map(draw, range(BATCHES * groups)), strict=True)
    shape = BATCHES, 2 * LANES * groups, -1
    return ReportRuns(np.ascontiguousarray(np.reshape(states, shape)), np.reshape(grams, shape))


class _PredictionLaw(NamedTuple):
    """The W + 1 predictions are ``signal`` times independent channels, plus ``noise`` times noise.

    ``regression`` turns the correlations of a channel with the estimates, which were made ``times``
    before the newest, into its own mixture of those independent channels.
    """

    signal: Floats
    noise: Floats
    regression: Floats
    times: Floats
    doppler: float

    @classmethod
    def of(cls, receiver: Receiver, schedule: Schedule) -> "_PredictionLaw":
        doppler, interval, delay, block = schedule
        times = interval * np.arange(block + receiver.taps, dtype=float)
        weights = receiver.weights(doppler, interval, delay)
        predictor = np.array([np.pad(weights, (lag, block - lag)) for lag in range(block + 1)])
        # The estimates are factored, not the predictions, whose large weights would cancel.
        powers, modes = np.linalg.eigh(correlation(doppler, times[:, None] - times))
        roots, modes = np.sqrt(powers[powers > 1e-13]), modes[:, powers > 1e-13]
        left, sizes, right = np.linalg.svd(predictor @ (modes * roots), full_matrices=False)
        noise = receiver.noise**0.5 * np.linalg.qr(predictor.T).R.T
        signal = (left * sizes).astype(np.float32)
        return cls(signal, noise.astype(np.float32), right @ (modes / roots).T, times, doppler)

    def channel_at(self, ages: Floats) -> Floats:
        """Shape (sources + 1, ages). The last source is what no prediction knows."""
        known = self.regression @ correlation(self.doppler, self.times[:, None] + ages)
        unknown = np.sqrt(np.maximum(1 - np.sum(known**2, axis=0), 0))
        return np.vstack([known, unknown]).astype(np.float32)


def _grams(channels: Floats) -> Floats:
    """Of both channels of every pair, as rows."""
    grams = gram_matrices(np.ascontiguousarray(channels))
    return np.ascontiguousarray(grams[:, ::2]).reshape(-1, grams.shape[-1])


def _in_knots(wavelengths: Floats) -> Floats:
    """A lag too long for a closed path gives way to one after which as little is remembered."""
    shortened = np.where(wavelengths < _FORGOTTEN, wavelengths, _FORGOTTEN + 1 + wavelengths % 1)
    return np.asarray(KNOTS_A_WAVELENGTH * shortened)


@njit(nogil=True, cache=True)
def _look_up(
    states: Integers, entries: Floats, at_knots: Integers, newest: Floats, step: float, to: Integers
) -> None:
    knots = at_knots.shape[1] - 1
    for path in range(len(to)):
        visits, end = at_knots[path], at_knots[path, knots]
        for run in range(to.shape[1]):
            position = newest[path, run]
            for report in range(to.shape[2]):
                if position < 0:
                    position += knots
                visit = visits[min(int(position), knots - 1)]
                while visit + 1 < end and entries[visit + 1] <= position:
                    visit += 1
                to[path, run, report] = states[visit]
                position -= step
