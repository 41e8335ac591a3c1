"""Runs of successive reports, each with a channel on which its newest report is in use.

They are read off the stored paths where those can serve. Noisy or predicted reports are not the
channel's own states, and very long runs outlast a path, so those are drawn.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Flags, Floats, Integers, evenly_spread
from ..channel.prediction import Receiver
from ..channel.predictor import Predictor
from ..channel.protocol import Channel
from ..elementary import log2_in_place
from ..feedback.codebook import Codebook
from ..feedback.listed import Listed
from ..lazy import cached_property
from ..runtime.threads import parallel_map
from ..uncertainty import BATCHES
from .paths import Paths

BEFORE_PATH = -1
"""The state of a report that would lie before the start of its path."""

_STREAM = int.from_bytes(b"runs")
_BLOCK_ENTRIES, _KEPT_ENTRIES = 2**17, 2**22
_WORK = 0.4e9  # In nanoseconds of one core.
_CHUNKS_A_BATCH = 4


class Schedule(NamedTuple):
    """f_D·T, K and D."""

    doppler: float
    interval: int
    delay: int

    def ages(self, count: int, first: int = 0) -> Floats:
        """In wavelengths, from D … D + K − 1, spread evenly over any run of them."""
        offsets = np.floor(evenly_spread(first, count) * self.interval)
        return np.asarray(self.doppler * (self.delay + offsets))

    def longest_block(self, paths: Paths) -> float:
        """The most reports before the newest that these paths can tell."""
        step = self.doppler * self.interval
        if not step:
            return np.inf
        spare = (paths.reach - self.doppler * self.delay) // step - 1
        return spare if step >= 10 * paths.grain else 0


@dataclass(frozen=True, eq=False)
class BeamRates:
    """Every beam's rate on channels (batch, run), and ``random``, its mean over the codebook.

    ``kept`` holds those rates, or else the codebook's features, which ``table`` turns into P·‖Hv‖².
    """

    kept: Floats
    random: Floats
    table: Floats | None = None

    @classmethod
    def listed(cls, rates: Floats) -> "BeamRates":
        return cls(rates, rates.mean(axis=-1))

    @classmethod
    def of_features(cls, features: Floats, codebook: Codebook, snr: float) -> "BeamRates":
        table = np.ascontiguousarray(snr * codebook.features.table.T, np.float32)
        step = _BLOCK_ENTRIES // len(table)

        def means(batch: Floats) -> Floats:
            blocks = np.split(batch, range(step, len(batch), step))
            return np.concatenate([_rates(block @ table.T).mean(axis=1) for block in blocks])

        return cls(features, np.array(parallel_map(means, list(features))), table)

    def of(self, beams: Integers, where: Flags | slice = slice(None)) -> Floats:
        if self.table is None:
            return np.take_along_axis(self.kept, beams[..., None], axis=-1)[..., 0][where]
        return _rates(_row_products(self.table, beams, self.kept)[where])


@dataclass(frozen=True, eq=False)
class ReportRuns:
    """Runs of so many ``reports``, newest first, as stretches of equal ones.

    Run r has the stretches ``offsets[r]`` to ``offsets[r + 1] − 1``. Each holds ``states`` from the
    report ``firsts`` on.
    """

    states: Integers
    firsts: Integers
    offsets: Integers
    reports: int
    rates: BeamRates

    @classmethod
    def of(cls, states: Integers, rates: BeamRates) -> "ReportRuns":
        """From every report: (batch, run, W + 1)."""
        is_first = np.diff(states, axis=-1, prepend=BEFORE_PATH - 1) != 0
        offsets = np.r_[0, np.cumsum(is_first.sum(axis=-1))]
        firsts = np.nonzero(is_first)[-1].astype(np.int16)
        return cls(states[is_first].astype(np.int16), firsts, offsets, states.shape[-1], rates)

    def every_report(self) -> Integers:
        """The inverse of `of`."""
        lengths = (np.diff(self.firsts, append=0) - 1) % self.reports + 1
        return np.repeat(self.states, lengths).reshape(BATCHES, -1, self.reports)

    @cached_property
    def intact(self) -> Floats:
        """The rate of the newest report's own beam."""
        return self.rates.of(self.states[self.offsets[:-1]].reshape(BATCHES, -1))


def read_runs(paths: Paths, rates: BeamRates, schedule: Schedule, block: int) -> ReportRuns:
    newest = paths.anchor_positions.ravel() - schedule.ages(paths.anchor_positions.size)
    step, owners = schedule.doppler * schedule.interval, paths.anchor_paths.ravel()
    visits = paths.firsts[owners], paths.anchor_visits.ravel()
    stretches = _look_up(paths.states, paths.entries, *visits, newest, step, block + 1)
    return ReportRuns(*stretches, block + 1, rates)


def run_cost(channel: Channel, scheme: Listed, receiver: Receiver, block: int) -> float:
    """Of `draw_runs`, in nanoseconds of one core for each run."""
    antennas = channel.antennas
    looks = channel.cost(block + 1 + receiver.taps, antennas.transmit)
    estimating = (block + receiver.taps) * Predictor(channel, receiver).cost
    return looks + estimating + (block + 2) * scheme.cost(channel.subbands, antennas.receive)


def draw_runs(
    channel: Channel,
    scheme: Listed,
    receiver: Receiver,
    snr: float,
    schedule: Schedule,
    block: int,
    seed: int,
) -> ReportRuns:
    predictor = Predictor(channel, receiver, *schedule)
    measured = schedule.doppler * schedule.interval * np.arange(1 - block - receiver.taps, 1)
    affordable = _WORK / run_cost(channel, scheme, receiver, block)
    runs = min(np.clip(affordable, 2048, 16384), _KEPT_ENTRIES / scheme.codebook.size)
    count = 16 * max(int(runs / (16 * BATCHES * _CHUNKS_A_BATCH)), 1)

    def draw(chunk: int) -> tuple[Integers, Floats]:
        random = np.random.default_rng([seed, _STREAM, chunk])
        drops = channel.draw(random, count, np.r_[measured, schedule.ages(1, chunk)])
        seen = drops.channels(slice(None))
        reported = predictor(seen[:-1], drops.headings, random)[::-1]
        states = scheme.choose(reported.reshape(-1, *seen.shape[2:]), snr)
        return states.reshape(block + 1, count).T, scheme.band_rates(seen[-1], snr).T

    states, rates = zip(*parallel_map(draw, range(BATCHES * _CHUNKS_A_BATCH)), strict=True)
    shape = BATCHES, count * _CHUNKS_A_BATCH, -1
    return ReportRuns.of(np.reshape(states, shape), BeamRates.listed(np.reshape(rates, shape)))


def _rates(gains: Floats) -> Floats:
    # At a high SNR, rounding in the null of a strong channel must not reach zero.
    return log2_in_place(np.maximum(gains + np.float32(1), np.float32(0.5)))


@njit(nogil=True, cache=True, fastmath=True)
def _row_products(table: Floats, rows: Integers, kept: Floats) -> Floats:
    products = np.empty(rows.shape, np.float32)
    for batch in range(len(rows)):
        for run in range(rows.shape[1]):
            row, product = rows[batch, run], np.float32(0)
            for feature in range(table.shape[1]):
                product += table[row, feature] * kept[batch, run, feature]
            products[batch, run] = product
    return products


@njit(nogil=True, cache=True, error_model="numpy")
def _look_up(
    states: Integers,
    entries: Floats,
    origins: Integers,
    anchors: Integers,
    newest: Floats,
    step: float,
    reports: int,
) -> tuple[Integers, Integers, Integers]:
    """Each run goes back from the visit of its anchor, towards the origin of its path."""
    found = np.empty(len(newest) * reports, np.int16)
    firsts = np.empty_like(found)
    offsets, count, per_wavelength = np.zeros(len(newest) + 1, np.int64), 0, 1 / step
    for run in range(len(newest)):
        visit, report, last = anchors[run], 0, BEFORE_PATH - 1
        while report < reports:
            position = newest[run] - report * step
            found[count], firsts[count] = BEFORE_PATH, report
            if position < 0:
                count += 1
                break
            # Each position lies near the one before, so gallop: in steps that double, then halve.
            beyond, jump = visit + 1, 1
            while entries[visit] > position:
                visit, beyond, jump = max(visit - jump, origins[run]), visit, 2 * jump
            while beyond - visit > 1:
                middle = (visit + beyond) // 2
                visit, beyond = (middle, beyond) if entries[middle] <= position else (visit, middle)
            found[count] = states[visit]
            count, last = count + (states[visit] != last), states[visit]
            within = (
                position - entries[visit]
            ) * per_wavelength  # Further reports, or NaN at rest.
            report += 1 + (int(within) if within < reports else reports)
        offsets[run + 1] = count
    return found[:count].copy(), firsts[:count].copy(), offsets
