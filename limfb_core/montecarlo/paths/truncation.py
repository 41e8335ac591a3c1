"""What compression loses on the true channel, from runs of successive reports.

A report j places into its block is intact if each of the j moves before it stayed within its
neighbourhood. Otherwise the transmitter uses another beam. The loss is scored on the very channels
where that happens, which are weaker and faster than most.

Runs are read off the stored paths where those can serve. Noisy or predicted reports are not the
channel's own states, and very long runs outlast a path, so those are drawn.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import shannon
from limfb_core.link.timing import ReportLoss, Timing
from limfb_core.numerics.arrays import Flags, Floats, Integers, evenly_spread
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES, ratio, resample
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

from .sampling import Paths

BEFORE_PATH = -1
"""The state of a report that would lie before the start of its path."""

_STREAM = int.from_bytes(b"runs")
_BLOCK_ENTRIES = 2**17
_CHUNKS_A_BATCH = 4


@dataclass(frozen=True, eq=False)
class BeamRates:
    """Every beam's rate on channels (batch, run), and ``random``, its mean over the codebook.

    ``kept`` holds those rates, or else the codebook's features, which ``table`` turns into P·‖Hv‖².
    """

    kept: Floats
    random: Floats
    table: Floats | None = None

    @classmethod
    def of_rates(cls, rates: Floats) -> "BeamRates":
        return cls(rates, rates.mean(axis=-1))

    @classmethod
    def of_features(cls, features: Floats, codebook: Codebook, snr: float) -> "BeamRates":
        table = np.ascontiguousarray(snr * codebook.features.table.T, np.float32)
        step = _BLOCK_ENTRIES // len(table)

        def means(batch: Floats) -> Floats:
            blocks = np.split(batch, range(step, len(batch), step))
            return np.concatenate([shannon(block @ table.T).mean(axis=1) for block in blocks])

        return cls(features, np.array(parallel_map(means, list(features))), table)

    def of(self, beams: Integers, where: Flags | slice = slice(None)) -> Floats:
        """Returns the rate of each of ``beams`` (batch, run) on its channel, only ``where`` set."""
        if self.table is None:
            return np.take_along_axis(self.kept, beams[..., None], axis=-1)[..., 0][where]
        return shannon(_row_products(self.table, beams, self.kept)[where])


@dataclass(frozen=True, eq=False)
class ReportRuns:
    """Runs of ``reports`` successive reports, newest first, stored as stretches of equal ones.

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
        """Builds the runs from the state of every report: (batch, run, W + 1)."""
        is_first = np.diff(states, axis=-1, prepend=BEFORE_PATH - 1) != 0
        offsets = np.r_[0, np.cumsum(is_first.sum(axis=-1))]
        firsts = np.nonzero(is_first)[-1].astype(np.int16)
        return cls(states[is_first].astype(np.int16), firsts, offsets, states.shape[-1], rates)

    def every_report(self) -> Integers:
        """Returns the state of every report, as (batch, run, W + 1)."""
        lengths = (np.diff(self.firsts, append=0) - 1) % self.reports + 1
        return np.repeat(self.states, lengths).reshape(BATCHES, -1, self.reports)

    @cached_property
    def intact(self) -> Floats:
        """The rate of the newest report's own beam."""
        return self.rates.of(self.states[self.offsets[:-1]].reshape(BATCHES, -1))


def longest_stored_block(paths: Paths, timing: Timing) -> float:
    """Returns the largest W for which runs of reports can be read off these paths."""
    step = timing.doppler * timing.interval
    if not step:
        return np.inf
    spare = (paths.reach - timing.doppler * timing.delay) // step - 1
    return spare if step >= 10 * paths.step else 0


def read_runs(paths: Paths, rates: BeamRates, timing: Timing, loss: ReportLoss) -> ReportRuns:
    """Reads off the paths a run of ``loss.block`` + 1 reports, the newest in use at each anchor."""
    newest = paths.anchor_positions.ravel() - _ages(timing, loss, paths.anchor_positions.size)
    step, owners = timing.doppler * timing.interval, paths.anchor_paths.ravel()
    visits = paths.firsts[owners], paths.anchor_visits.ravel()
    stretches = _look_up(paths.states, paths.entries, *visits, newest, step, loss.block + 1)
    return ReportRuns(*stretches, loss.block + 1, rates)


def draw_runs(link: Link, block: int) -> ReportRuns:
    """Draws runs of ``block`` + 1 reports, each with a channel on which the newest is in use."""
    times, windows = link.pilots_behind(range(-block, 1))
    loss = link.loss.in_blocks(block)
    count = 16 * max(int(budgets.drawn_runs(link, block) / (16 * BATCHES * _CHUNKS_A_BATCH)), 1)

    def draw(chunk: int) -> tuple[Integers, Floats]:
        random = np.random.default_rng([link.seed, _STREAM, chunk])
        positions = np.r_[link.timing.doppler * times, _ages(link.timing, loss, 1, chunk)]
        drops = link.channel.draw(random, count, positions)
        channels = drops.channels()
        measured = link.receiver.measure(channels[:-1], random)
        reported = link.predict(measured[windows], drops.headings)[0, ::-1]
        states = link.index.choose(reported.reshape(-1, *channels.shape[2:]), link.snr)
        return states.reshape(block + 1, count).T, link.index.band_rates(channels[-1], link.snr).T

    chunks = parallel_map(draw, range(BATCHES * _CHUNKS_A_BATCH))
    shape = BATCHES, count * _CHUNKS_A_BATCH, -1
    states = np.reshape([states for states, _ in chunks], shape)
    rates = np.reshape([rates for _, rates in chunks], shape)
    return ReportRuns.of(states, BeamRates.of_rates(rates))


class Truncations(NamedTuple):
    """What truncation costs, with the axes (resample, threshold ε, W − 1).

    ``loss`` is in b/s/Hz, and ``share`` is the share of short words that are the truncation word.
    """

    loss: Floats
    share: Floats


def to_random_beams(
    runs: ReportRuns, successors: Floats, cutoffs: Floats, places: Floats
) -> Truncations:
    """Returns the compression loss when a truncation makes the transmitter take a random beam.

    Under threshold i, a short word can name m after ℓ if ``successors[ℓ, m] ≥ cutoffs[ℓ, i]``. The
    thresholds rise, so each names only states that the one before it does. ``places`` has the share
    of the time for which each report of a block is in use.
    """
    worth = runs.intact - runs.rates.random
    stretches = runs.states, runs.firsts, runs.offsets, runs.reports
    steps = _tally(*stretches, worth, successors, cutoffs)
    worths, counts = (resample(each.cumsum(axis=1)[:, :-1]) for each in steps)
    # [j, level] is reached by the thresholds below that level, and lost by the others.
    lost = ratio(np.cumsum([worths, counts], axis=-1)[..., :-1], counts.sum(axis=-1, keepdims=True))
    worth, share = lost.swapaxes(-1, -2)
    loss = np.cumsum(worth * places[1:], axis=-1) / np.cumsum(places)[1:]
    return Truncations(loss, np.cumsum(share, axis=-1) / np.arange(1, len(places)))


def to_held_beams(runs: ReportRuns, named: Flags, places: Floats) -> Floats:
    """Returns the resampled b/s/Hz lost with held beams, if ``named[ℓ, m]`` can be reported."""
    states, reports = runs.every_report(), runs.reports
    intact = runs.intact
    held, losses = intact.copy(), []
    for back in range(1, reports):  # The oldest truncation in a block decides what is held.
        known = states[..., back] != BEFORE_PATH
        failed = known & ~named[states[..., back], states[..., back - 1]]
        held[failed] = runs.rates.of(states[..., back], failed)
        lost = np.sum(known * (intact - held), axis=1, dtype=float)
        losses.append(ratio(resample(lost), resample(known.sum(axis=1, dtype=float))))
    return np.asarray(places[1:] @ losses)


def _ages(timing: Timing, loss: ReportLoss, count: int, first: int = 0) -> Floats:
    """Returns the ages of a report in use, in wavelengths, of which any run is spread evenly."""
    offsets = loss.offsets(evenly_spread(first, count), timing.interval)
    return np.asarray(timing.doppler * (timing.delay + offsets))


@kernel(fastmath=True)
def _row_products(table: Floats, rows: Integers, kept: Floats) -> Floats:
    products = np.empty(rows.shape, np.float32)
    for batch in range(len(rows)):
        for run in range(rows.shape[1]):
            row, product = rows[batch, run], np.float32(0)
            for feature in range(table.shape[1]):
                product += table[row, feature] * kept[batch, run, feature]
            products[batch, run] = product
    return products


@kernel(error_model="numpy")
def _look_up(
    states: Integers,
    entries: Floats,
    origins: Integers,
    anchors: Integers,
    newest: Floats,
    step: float,
    reports: int,
) -> tuple[Integers, Integers, Integers]:
    """Returns the stretches of each run, going back from its anchor to its path's origin."""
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
            # This many further reports fall in the same visit, or NaN if the channel is at rest.
            within = (position - entries[visit]) * per_wavelength
            report += 1 + (int(within) if within < reports else reports)
        offsets[run + 1] = count
    return found[:count].copy(), firsts[:count].copy(), offsets


@kernel()
def _tally(
    states: Integers,
    firsts: Integers,
    offsets: Integers,
    reports: int,
    worth: Floats,
    successors: Floats,
    cutoffs: Floats,
) -> tuple[Floats, Floats]:
    """Returns the runs' summed ``worth`` and their number, both as [batch, j − 1, level].

    A run's level after j moves is the number of thresholds ε under which short words can name all
    of those moves. A level seldom changes, so both arrays hold only their steps along j.
    """
    batches, runs = worth.shape
    worths = np.zeros((batches, reports, cutoffs.shape[1] + 1))
    counts = np.zeros_like(worths)
    batch = run = 0

    def count(move: int, level: int, sign: int) -> None:
        worths[batch, move, level] += sign * worth[batch, run]
        counts[batch, move, level] += sign

    def fallen(level: int, move: int, earlier: int, later: int) -> int:
        old = level
        while level and successors[earlier, later] < cutoffs[earlier, level - 1]:
            level -= 1
        if level != old:
            count(move, old, -1)
            count(move, level, 1)
        return level

    for batch in range(batches):
        for run in range(runs):
            start, end = offsets[batch * runs + run], offsets[batch * runs + run + 1]
            level = cutoffs.shape[1]
            count(0, level, 1)
            for stretch in range(start, end):
                state, first = states[stretch], firsts[stretch]
                if state == BEFORE_PATH:
                    count(max(first - 1, 0), level, -1)
                    break
                if first:
                    level = fallen(level, first - 1, state, states[stretch - 1])
                if first + 1 < (firsts[stretch + 1] if stretch + 1 < end else reports):
                    level = fallen(level, first, state, state)
    return worths, counts
