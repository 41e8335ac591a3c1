"""A link on a journey, whose report period is fixed, or follows the true or the inferred speed.

The *oracle* takes what Design recommends for the true speed. The *adaptive* policy takes the same
for the speed that the receiver's pilots give, one delay later, and pays for the reports of that. On
a recording there is no true speed, and Design is asked about Clarke's channel on its antennas.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np

from limfb_core.errors import ParameterError
from limfb_core.link import budgets
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.channel.recording import Recording
from limfb_core.link.journey import Journey
from limfb_core.link.link import Link
from limfb_core.link.receiver.speed import Probing, SpeedMeter, steadied
from limfb_core.link.steps import job
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import BATCHES, Estimate, Resampled, resample, summarise
from limfb_core.parameters.catalogue import numerology_of
from limfb_core.parameters.setting import Setting, to_samples
from limfb_core.parameters.table import FASTEST, INTERVAL, NO_PREDICTION
from limfb_core.runtime import progress
from limfb_core.runtime.cache import step
from limfb_core.runtime.threads import parallel_map
from limfb_core.simulator.travel import Passage, Timetable, Totals, Travel
from limfb_core.standards import nr

from .design.recommendation import for_design, recommended_interval
from .model import Model
from .speed_changes import changing_speeds, probing_on_recording

FIXED, ADAPTIVE, ORACLE = POLICIES = "fixed", "adaptive", "oracle"

_CHANNELS, _PILOTS, _SAMPLES = map(int.from_bytes, (b"journey", b"tracking", b"windows"))
_WINDOWS, _RECORDED_WINDOWS = 32, 16
_EPOCH_MS = 160
_LAG_WITHOUT_STANDARD_MS = 80  # It tells apart the slow speeds of a room.
_FINE, _COARSE = 2**0.25, 2.0  # The ratio of two speeds that Design is asked about.


@dataclass(frozen=True, eq=False)
class Trip:
    """What each policy achieves, in the order of `POLICIES`. A recording has no oracle.

    ``throughputs`` and ``mbps`` have the axes (resample, policy, window), and ``edges`` bound the
    windows, in samples. ``reports`` (resample, policy) counts a run's reports, besides which the
    adaptive policy sends ``speed_bits`` a sample. One run's ``inferred`` f_D·T and the policies'
    ``intervals`` (policy, time) hold from each of the ``times`` on.
    """

    edges: Integers
    throughputs: Resampled
    mbps: Resampled
    reports: Resampled
    speed_bits: Floats
    times: Integers
    inferred: Floats
    intervals: Integers

    @property
    def policies(self) -> tuple[str, ...]:
        return POLICIES[: len(self.intervals)]

    def figures(self, setting: Setting) -> dict[str, dict[str, Any]]:
        """Returns each policy's means over the whole journey, by their public names."""
        length, shares = self.edges[-1], np.diff(self.edges) / np.ptp(self.edges)
        found = {}
        for row, policy in enumerate(self.policies):
            reports = self.reports[:, row]
            of_speed = self.speed_bits * setting.sample_rate if policy == ADAPTIVE else 0
            resampled = {
                "throughput": self.throughputs[:, row] @ shares,
                "goodput_mbps": self.mbps[:, row] @ shares,
                "report_rate_bps": setting.report_rate(length) * reports + of_speed,
                "reports": reports,
            }
            found[policy] = {name: summarise(values) for name, values in resampled.items()}
        if setting.recording:  # One series is a single run.
            return {p: {n: Estimate(v.value, math.nan) for n, v in found[p].items()} for p in found}
        return found


def trip_on_model(setting: Setting) -> Trip:
    """Runs the setting's journey. One that is too long is refused before any work is done."""
    assert setting.journey
    epochs = math.ceil(setting.journey.length / _probing_on_model(setting).epoch)
    if (needed := budgets.least_journey_cost(setting.link, epochs)) > budgets.LONGEST_SIMULATION:
        seconds = setting.journey.length / setting.sample_rate
        raise ParameterError(
            f"This journey takes at least {needed / 1e9:.0f} s of one core, and the limit is "
            f"{budgets.LONGEST_SIMULATION / 1e9:.0f}; keep it under "
            f"{math.floor(seconds * budgets.LONGEST_SIMULATION / needed)} s, or lower subbands, nr "
            "or users.",
            "journey",
        )
    return _travel_model(Model(replace(setting, notes=(), unasked=())))


@step(on_disk=True, job=job("Travelling with"))
def _travel_model(model: Model) -> Trip:
    setting, journey = model.setting, cast(Journey, model.setting.journey)
    # A link that keeps one rank takes the best for the journey's middle speed.
    middle = float(np.median(journey.doppler_at(np.linspace(0, journey.length, 101))))
    link, probing = model.changed(fdt=middle).running_link, _probing_on_model(setting)
    epochs = math.ceil(journey.length / probing.epoch)
    runs, samples = budgets.journey_runs(link, epochs, _WINDOWS)

    def passage(batch: int) -> Passage:
        random = np.random.default_rng([link.seed, _CHANNELS, batch])
        return Passage.on_model(link, journey, runs, random)

    advice = _Advice(setting, journey.dopplers)
    points = np.rint(journey.times).astype(int)
    starts = np.union1d(probing.epoch * np.arange(epochs), points[:-1])
    middles = (starts + np.r_[starts[1:], journey.length]) / 2
    oracle = Timetable(starts, advice.intervals(journey.doppler_at(middles), exact=True)[:, None])
    edges = np.union1d(np.linspace(0, journey.length, _WINDOWS + 1).astype(int), points)
    course = _Course(link, passage, BATCHES, edges, samples)
    return _travel(
        setting, course, SpeedMeter.of(probing, link.channel, link.receiver), advice, oracle
    )


class _Course(NamedTuple):
    """A link, its ``passage`` for each of the ``batches``, and the windows' edges and samples."""

    link: Link
    passage: Callable[[int], Passage]
    batches: int
    edges: Integers
    samples: int


def _travel(
    setting: Setting, course: _Course, meter: SpeedMeter, advice: "_Advice", *others: Timetable
) -> Trip:
    link, length, epoch = course.link, int(course.edges[-1]), meter.probing.epoch
    epochs = math.ceil(length / epoch)

    def infer(batch: int) -> Floats:
        random = np.random.default_rng([link.seed, _PILOTS, batch])
        return steadied(course.passage(batch).inferred_dopplers(link, meter, epochs, random))

    inferred = parallel_map(infer, range(course.batches), lambda done: progress.advance(done / 2))
    # Until its first report of the speed has arrived, the adaptive link has its own period.
    starts = np.r_[0, epoch * np.arange(1, epochs + 1) + link.timing.delay]
    fixed = Timetable(starts[:1], np.array([[link.timing.interval]]))
    timetables = []
    for advised in advice.intervals(np.array(inferred)):
        intervals = np.vstack([np.full_like(advised[0], link.timing.interval), advised])
        timetables.append([fixed, Timetable(starts, intervals), *others])

    def score(batch: int) -> Totals:
        random = np.random.default_rng([link.seed, _SAMPLES, batch])
        travel = Travel(link, course.passage(batch), timetables[batch], cache(setting.mbps_per_bit))
        spans = itertools.pairwise(course.edges.tolist())
        windows = [travel.window(*span, course.samples, random) for span in spans]
        return Totals(*(np.stack(field, axis=1) for field in zip(*windows, strict=True)))

    by_batch = parallel_map(
        score, range(course.batches), lambda done: progress.advance((1 + done) / 2)
    )
    reports = [[each.reports(length).mean() for each in of_batch] for of_batch in timetables]
    times = np.unique(np.concatenate([each.starts for each in timetables[0]]))
    times = times[times < length]
    shown = np.r_[np.nan, inferred[0][:, 0]][np.searchsorted(starts, times, "right") - 1]
    return Trip(
        course.edges,
        *_delivered(link, Totals(*(_resampled(field) for field in zip(*by_batch, strict=True)))),
        _resampled(reports),
        np.array(meter.probing.bits / epoch),
        times,
        shown,
        np.array([each.interval_at(times[:, None])[:, 0] for each in timetables[0]]),
    )


def _resampled(batches: Sequence[Any]) -> Resampled:
    """Returns the mean of the batches. A recording has only one, and so no spread."""
    return resample(np.array(batches if batches[1:] else [*batches] * 2, float))


def _delivered(link: Link, totals: Totals) -> tuple[Resampled, Resampled]:
    """Returns the throughputs and the Mbit/s, with an outer loop that settles in each window."""
    tallies = totals.tallies / totals.samples[..., None, None]
    goodputs = np.zeros_like(totals.rates)
    for policy, window in np.ndindex(goodputs.shape[1:]):
        settled = link.rate_model.goodput(tallies[:, policy, window], link.users, link.bler_target)
        goodputs[:, policy, window] = settled.goodput
    return totals.rates / totals.samples, goodputs * totals.worth / totals.samples


class _Advice:
    """Asks Design for its interval at the rungs of a ladder of speeds, once for each.

    The ladder is the same for every journey, so that it tells the adaptive policy nothing. It is
    coarse for a link on which each speed needs a Monte Carlo sample of its own.
    """

    def __init__(self, setting: Setting, steady_dopplers: Sequence[float] = ()) -> None:
        given = {name: value for name, value in setting.given.items() if name not in INTERVAL}
        self._model, self._steady = Model(replace(setting, given=given)), steady_dopplers
        self._ratio = _FINE if self._model.serves_any_timing else _COARSE

    def intervals(self, dopplers: Floats, *, exact: bool = False) -> Integers:
        """Returns the interval for each f_D·T. With ``exact``, a steady speed is not rounded."""
        steps = np.rint(np.log(np.maximum(dopplers, 1e-12)) / np.log(self._ratio))
        asked = np.minimum(self._ratio**steps, FASTEST)
        if exact:
            asked = np.where(np.isin(dopplers, self._steady), dopplers, asked)
        distinct, places = np.unique(asked, return_inverse=True)
        models = (self._model.changed(fdt=doppler) for doppler in distinct.tolist())
        found = np.array([recommended_interval(for_design(model)) for model in models])
        return np.asarray(found[places].reshape(dopplers.shape))


def _probing_on_model(setting: Setting) -> Probing:
    numerology = numerology_of(setting.parameters)
    slot_ms = numerology.slot_ms if numerology and setting.is_nr else 1.0
    lags_ms = [slots * slot_ms for slots in nr.TRACKING_LAGS]
    if numerology is None:
        lags_ms.append(_LAG_WITHOUT_STANDARD_MS)
    *lags, epoch = (max(to_samples(ms, setting.sample_rate), 1) for ms in (*lags_ms, _EPOCH_MS))
    return Probing(tuple(dict.fromkeys(lags)), max(epoch, lags[-1] + 1))


def trip_on_recording(setting: Setting) -> Trip | None:
    """Runs the fixed and the adaptive policy on a series whose speed changes, if the link can."""
    link = setting.link
    can_adapt = not (link.remembers or link.report.is_users_code or link.keeps_one_rank)
    if not (can_adapt and len(changing_speeds(setting))):
        return None
    return _travel_recording(Model(replace(setting, notes=(), unasked=())))


@step(on_disk=True, job=job("Adapting the period of"))
def _travel_recording(model: Model) -> Trip:
    setting, link = model.setting, model.link
    recording, probing = cast(Recording, link.channel), cast(Probing, probing_on_recording(link))
    timeline = recording.timeline.played(link.timing.doppler)
    clarke, p = FlatChannel(recording.antennas), setting.parameters
    if not link.receiver.predicts:
        p = replace(p, **NO_PREDICTION)
    advice = _Advice(setting.rebuilt(p, clarke, link.report))
    first = min(link.timing.delay, timeline.length // 2)  # No report has arrived before that.
    edges = np.linspace(first, timeline.length, _RECORDED_WINDOWS + 1).astype(int)
    samples = min(
        budgets.recorded_samples(link, 2) // (2 * _RECORDED_WINDOWS), 4096, edges[1] - first
    )
    passage = Passage.on_recording(link, recording, timeline)
    course = _Course(link, lambda _: passage, 1, edges, max(samples, 1))
    return _travel(setting, course, SpeedMeter.of(probing, clarke, link.receiver), advice)
