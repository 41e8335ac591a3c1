"""The estimator of a link with memory. It has the simulator run the link at each timing.

A run measures the share of the gain that is kept, against R(0) and R(∞) on its own samples. Those
two levels come far more precisely from the ordinary estimator, on the link `without_memory`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.channel.doppler_fit import HALF_LAG
from limfb_core.link.channel.recording import Recording
from limfb_core.link.csi.tracking import NEVER, TrackingReport
from limfb_core.link.link import Link
from limfb_core.link.steps import job
from limfb_core.link.timing import Schedule
from limfb_core.montecarlo.ageing import Levels
from limfb_core.montecarlo.circles.estimator import Circles
from limfb_core.montecarlo.drops.estimator import DropEstimator
from limfb_core.montecarlo.trials import AgeingByTrial, Tried
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import BATCHES, Estimate, Resampled, Sums, resample, summarise
from limfb_core.parameters.table import SLOWEST_PLAYBACK
from limfb_core.runtime import jobs, progress
from limfb_core.runtime.cache import is_cached, step
from limfb_core.simulator import tuning
from limfb_core.simulator.long_episodes import LongEpisodes, LongPlan
from limfb_core.simulator.loop import Simulator
from limfb_core.simulator.replay import Replay
from limfb_core.simulator.run import Source, normalised_gain
from limfb_core.simulator.tallying import tallied, total_rate

_PRECISE, _SKETCH, _ROUGH = 1.0, 0.06, 0.02  # Shares of the usual work.
_TUNING = 0.1  # The share of a run's own work for each trial of a step.
_MEMORIES_A_BATCH = 6  # Half-lives, after which the parts of one series are nearly independent.


@dataclass(frozen=True, eq=False)
class Runs:
    """What a link achieves on some schedules, as (resample, schedule, …).

    ``shares`` are those of the looks that send a precoder. A tracker also has the ``steps`` and the
    ``restarts`` that it ran at. All is NaN for a schedule that a recording does not support.
    """

    gains: Resampled
    similarities: Resampled
    tallies: Resampled
    shares: Resampled
    steps: Floats
    restarts: Floats


@dataclass(frozen=True, eq=False)
class RunEstimator:
    """Estimates a link that `remembers`, beside the ``ordinary`` estimator of its levels."""

    link: Link
    ordinary: Circles | DropEstimator

    @property
    def levels(self) -> Levels:
        return self.ordinary.ageing.levels

    @property
    def ageing(self) -> AgeingByTrial:
        return AgeingByTrial(self)

    def tried(self, schedules: Sequence[Schedule], *, precise: bool) -> Tried:
        found = self.runs(schedules, precise=precise)
        return Tried(found.gains, found.similarities, found.tallies)

    def runs(self, schedules: Sequence[Schedule], *, precise: bool) -> Runs:
        # The link's own timing is left out of the key, as each schedule brings its own.
        asked = self.link.on(schedules[0]), tuple(schedules)
        effort = _PRECISE if precise else _SKETCH
        if self.ordinary.extent is budgets.Extent.BRIEF:
            return _runs(*asked, min(effort, budgets.BRIEF_EFFORT))
        if self.ordinary.extent is budgets.Extent.ROUGH and not is_cached(_runs, *asked, effort):
            return _runs(*asked, _ROUGH)
        if precise and jobs.is_serving() and not is_cached(_runs, *asked, effort):
            _runs(*asked, _ROUGH)  # A page shows this while it waits.
        return _runs(*asked, effort)

    def report_share(self, interval: int) -> Estimate:
        return summarise(self._at(interval).shares[:, 0])

    @property
    def tuned_link(self) -> Link:
        """The link with the step and the restart that a tracker runs at."""
        report, found = self.link.report, self._at(self.link.timing.interval)
        if not isinstance(report, TrackingReport) or math.isnan(found.steps[0]):
            return self.link
        tuned = replace(report, step=float(found.steps[0]), restart=int(found.restarts[0]))
        return replace(self.link, report=tuned)

    def _at(self, interval: int) -> Runs:
        timing = self.link.timing._replace(interval=interval)
        return self.runs([self.link.schedule(timing)], precise=True)


@step(on_disk=True, job=job("Running"))
def _runs(link: Link, schedules: tuple[Schedule, ...], effort: float) -> Runs:
    found = []
    for done, schedule in enumerate(schedules, 1):
        found.append(_run(link.on(schedule), effort))
        progress.advance(done / len(schedules))
    by_field = {name: [getattr(each, name) for each in found] for name in vars(found[0])}
    return Runs(**{name: np.stack(rows, min(rows[0].ndim, 1)) for name, rows in by_field.items()})


def _run(link: Link, effort: float) -> Runs:
    """Runs the link at its own timing. The result has no axis for the schedules."""
    if not link.supports(link.timing):
        return _undefined(link)
    link = tuned(link, effort)
    source = source_for(link, effort)
    sums = tallied(source)
    if not sums.served.any():
        return _undefined(link)
    independent = _independent_batches(link, len(sums.served))

    def mean(totals: Floats, counts: Floats) -> Resampled:
        return resample(Sums(totals, counts).as_batches(independent))

    kept, offered = mean(sums.kept, sums.served), mean(sums.offered, sums.served)
    report, tuning_values = link.report, [math.nan, math.nan]
    if isinstance(report, TrackingReport):
        tuning_values = [report.step or math.nan, report.restart or NEVER]
    return Runs(
        normalised_gain(kept, offered, 1),
        mean(sums.sgcs, sums.served),
        mean(sums.tallies, sums.served).astype(np.float32),
        mean(sums.sent, sums.looks),
        *(np.array(value, float) for value in tuning_values),
    )


def tuned(link: Link, effort: float = _PRECISE) -> Link:
    """Returns the link with any tracker's open step and restart at their best."""
    if not tuning.needs_tuning(link):
        return link
    guess = tuning.first_guess(link, moved_between_looks(link))
    trial_effort = _TUNING * effort
    if isinstance(link.channel, Recording):
        return tuning.tuned(link, guess, lambda each: total_rate(source_for(each, trial_effort)))
    plan = tuning.common_plan(link, guess, trial_effort)

    def kept(trial: Link) -> float:
        return total_rate(LongEpisodes(Simulator(trial), plan, has_instant=False))

    return tuning.tuned(link, guess, kept)


def source_for(link: Link, effort: float) -> Source:
    if not isinstance(recording := link.channel, Recording):
        return LongEpisodes(Simulator(link), LongPlan.of(link, effort, BATCHES))
    recording.series  # noqa: B018  (loaded once, before the threads start)
    (playback, interval, _), timeline = link.timing, recording.timeline
    # A curve against the playback begins at 0, where a recording would never end.
    playback = max(playback, SLOWEST_PLAYBACK)
    if effort < _PRECISE:  # Every look must be made, so only a shorter stretch is less work.
        timeline = timeline.leading(
            math.ceil(budgets.recorded_looks(link, effort) * interval * playback)
        )
    timeline = timeline.played(playback)
    return Replay(Simulator(link), recording, timeline, None, effort).at_whole_strength()


def moved_between_looks(link: Link) -> float:
    """Returns the wavelengths in one interval. A recording is taken to fade as Clarke's model."""
    doppler, interval, _ = link.timing
    if isinstance(link.channel, Recording):
        doppler *= HALF_LAG / link.channel.facts.half_life
    return doppler * interval


def _independent_batches(link: Link, batches: int) -> int:
    """Returns how many groups of the batches are independent. Parts of one series may not be."""
    if not isinstance(link.channel, Recording) or link.channel.timeline.drops > 1:
        return batches
    memories = link.channel.timeline.length / (_MEMORIES_A_BATCH * link.channel.facts.half_life)
    return int(np.clip(memories, 2, batches))


def _undefined(link: Link) -> Runs:
    unknown = np.full(BATCHES + 1, np.nan)
    tallies = np.multiply.outer(unknown, np.ones(link.rate_model.tally_shape))
    return Runs(unknown, unknown, tallies, unknown, np.array(math.nan), np.array(math.nan))
