"""The drop estimator, for links that the great circles cannot serve: CDL, several layers, eType II.

One run of the experiment serves every speed, K and D. The exception is a report that looks ahead
and has no closed form, which needs a *trial* of its own for each timing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from scipy.interpolate import CubicSpline

from limfb_core.link import budgets
from limfb_core.link.budgets import Extent
from limfb_core.link.channel.cdl import ClusteredChannel
from limfb_core.link.channel.recording import Recording
from limfb_core.link.channel.spectra import Spectrum
from limfb_core.link.link import Link
from limfb_core.link.receiver.estimation import PLAIN, ChannelEstimator, WienerEstimator
from limfb_core.link.steps import job, reading
from limfb_core.link.timing import ReportLoss, Schedule, Timing
from limfb_core.montecarlo.ageing import (
    AgedCurve,
    Ageing,
    Levels,
    TabulatedAgeing,
    TabulatedMeasures,
)
from limfb_core.montecarlo.trials import AgeingByTrial, Tried, recorded_distances
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import NO_GAIN, Resampled, ratio, resample
from limfb_core.runtime import jobs
from limfb_core.runtime.cache import is_cached, step, supply

from .experiment import Experiment, Scores
from .recorded import RecordedExperiment

_STEPS_AN_AGE = 8  # From one scored age to the next, on the cubic through the table.
_EVEN_STEPS_UP_TO = 0.4

OF_DROPS = "channel", "report", "users", "snr", "rate_model", "seed", "precision"
"""The parts of a link on which its drops depend. The receiver and any timing are arguments."""
_ANY_SCHEDULE = Schedule(Timing(1.0, 1, 0), 1, ReportLoss())
"""A placeholder that keeps the link's timing out of the experiment. Each trial brings its own."""


class Tables(NamedTuple):
    """Resampled tables over a fine grid, as an `AgedCurve` reads them.

    The ``nodes`` are ages, or on a Gaussian channel 1 − ρ². The tallies of an MCS are too large for
    that grid, so they stay at the scored ages, and the matrix ``to_nodes`` interpolates them.
    """

    nodes: Floats
    gains: Floats
    similarities: Floats
    tallies: Floats
    to_nodes: Floats | None


@dataclass(frozen=True, eq=False)
class InstantTallies:
    """The tallies at no delay of an unquantised report and of the link's, on the same few drops."""

    unquantised: Resampled
    reported: Resampled


@dataclass(frozen=True, eq=False)
class DropEstimator:
    """Estimates a link by Monte Carlo drops. The ``extent`` says how many it uses."""

    link: Link
    extent: Extent = Extent.WHOLE

    sampled_parts = OF_DROPS

    def only(self, *parts: str) -> "DropEstimator":
        """Narrows the estimator for a cached step, which is the same at any extent."""
        return DropEstimator(self.link.only(*parts))

    @property
    def serves_any_timing(self) -> bool:
        return self._closed_form is not None or not self.link.looks_ahead

    @property
    def levels(self) -> Levels:
        clean = self.scores(PLAIN)
        zero_delay = resample(clean.zero_delay)
        ideal = zero_delay + resample(clean.quantisation_loss)
        return Levels(zero_delay, clean.long_stale, resample(clean.random), ideal)

    @property
    def ageing(self) -> Ageing:
        if not self.serves_any_timing:
            return AgeingByTrial(self)
        # Pilot noise and prediction are applied to the table if they can be, or else to the drops.
        link, closed_form = self.link, self._closed_form
        tables = self._tables(PLAIN if closed_form else link.receiver, self.extent)
        curve = partial(
            AgedCurve,
            nodes=tables.nodes,
            doppler=link.timing.doppler,
            spectrum=link.channel.gaussian_spectrum,
            receiver=closed_form or PLAIN,
            pilots=link.pilots,
            loss=link.loss,
            longest=link.channel.longest_age,
        )
        measures = TabulatedMeasures(
            curve(tables.similarities), curve(tables.tallies, to_nodes=tables.to_nodes)
        )
        if isinstance(link.channel, Recording):
            measures = measures._replace(wavelengths=recorded_distances(link, 64))
        gains = curve(tables.gains)
        return TabulatedAgeing(self.levels, gains, lambda: measures)

    @property
    def zero_delay_tally(self) -> Resampled:
        """The `RateModel.tally` of a report that is used at once, with perfect estimates."""
        return resample(self.scores(PLAIN).tallies[:, 0, 0])

    @step(reading(*OF_DROPS), on_disk=True, job=job("Tracing the losses of"))
    def instant_tallies(self) -> InstantTallies:
        batches = self.experiment(PLAIN).instant_tallies()
        return InstantTallies(*resample(batches).swapaxes(0, 1))

    def tried(self, schedules: Sequence[Schedule], *, precise: bool) -> Tried:
        effort = budgets.PREDICTED_EFFORT if precise else budgets.SKETCH_EFFORT
        scores = self.scores(self.link.receiver, schedules, effort)
        over_ages = (resample(each.mean(axis=2)) for each in (scores.similarities, scores.tallies))
        return Tried(_gains(scores).mean(axis=2), *over_ages)

    def scores(
        self, receiver: ChannelEstimator, schedules: Sequence[Schedule] = (), effort: float = 1
    ) -> Scores:
        """Runs the `Experiment` with this receiver, within ``effort`` times the usual work."""
        asked = receiver, tuple(schedules)
        if self.extent is Extent.BRIEF:
            return self._brief_sample(*asked, effort)
        if not is_cached(DropEstimator.sample, self, *asked, effort):
            if self.extent is Extent.ROUGH:
                return self._first_round(*asked)
            if not schedules:  # A predictor's many small samples would each take two jobs.
                jobs.start_with(lambda: self._first_round(*asked))
        return self.sample(*asked, effort)

    @step(reading(*OF_DROPS), on_disk=True, job=job("Estimating"))
    def sample(
        self, receiver: ChannelEstimator, schedules: tuple[Schedule, ...], effort: float
    ) -> Scores:
        experiment = self.experiment(receiver, schedules)
        return experiment.complete(self._first_round(receiver, schedules), effort)

    @step(reading(*OF_DROPS), on_disk=True, job=job("Trying"))
    def _brief_sample(
        self, receiver: ChannelEstimator, schedules: tuple[Schedule, ...], effort: float
    ) -> Scores:
        return self.experiment(receiver, schedules).brief(effort)

    def share_draws(self, snrs: Sequence[float]) -> None:
        """Estimates a clustered link at all these SNRs together, as its drops are slow to draw."""
        if isinstance(self.link.channel, ClusteredChannel) and not self.link.looks_ahead:
            for receiver in dict.fromkeys((PLAIN, self.link.receiver)):
                # The link's own SNR is fixed, so that the calls from all SNRs share one cache key.
                replace(self, link=replace(self.link, snr=snrs[0]))._sample_at(
                    receiver, tuple(snrs)
                )

    @step(reading(*OF_DROPS), job=job("Estimating each SNR for"))
    def _sample_at(self, receiver: ChannelEstimator, snrs: tuple[float, ...]) -> None:
        """Leaves the `sample` at each of the SNRs in the cache."""
        calls = {snr: (DropEstimator(replace(self.link, snr=snr)), receiver, (), 1) for snr in snrs}
        if missing := [snr for snr in snrs if not is_cached(DropEstimator.sample, *calls[snr])]:
            found = cast(Experiment, self.experiment(receiver)).at_snrs(missing)
            for snr, scores in zip(missing, found, strict=True):
                supply(scores, DropEstimator.sample, *calls[snr])

    @step(reading(*OF_DROPS), on_disk=True, job=job("Estimating"))
    def _first_round(self, receiver: ChannelEstimator, schedules: tuple[Schedule, ...]) -> Scores:
        return self.experiment(receiver, schedules).first_round()

    def experiment(
        self, receiver: ChannelEstimator, schedules: tuple[Schedule, ...] = ()
    ) -> Experiment | RecordedExperiment:
        kind = RecordedExperiment if isinstance(self.link.channel, Recording) else Experiment
        return kind(replace(self.link.on(_ANY_SCHEDULE), receiver=receiver), schedules)

    @property
    def _closed_form(self) -> WienerEstimator | None:
        """The receiver, if its estimate is distributed as the Gaussian channel itself is.

        Noise and prediction then change only the correlation between the two.
        """
        link, receiver = self.link, self.link.receiver
        if link.report.sounding and not receiver.is_plain:  # It predicts from SRS, not from pilots.
            return None
        is_coloured = receiver.noise and not link.channel.is_white
        is_alike = link.channel.gaussian_spectrum and link.report.parts == 1 and not is_coloured
        return receiver if is_alike and isinstance(receiver, WienerEstimator) else None

    @step(reading(*OF_DROPS))
    def _tables(self, receiver: ChannelEstimator, extent: Extent) -> Tables:
        channel, scores = self.link.channel, replace(self, extent=extent).scores(receiver)
        spectrum, ages = channel.gaussian_spectrum, channel.ages()
        tallies = np.moveaxis(resample(scores.tallies)[:, 0], 1, -1)
        if isinstance(channel, Recording):  # Its ages are all that it has, and need no finer grid.
            # A table needs two nodes, even if the recording supports only the age 0.
            gains, sgcs, tallies = (
                np.concatenate([table, table[..., -1:]], axis=-1)
                for table in (_gains(scores)[:, 0], resample(scores.similarities)[:, 0], tallies)
            )
            return Tables(np.r_[ages, ages[-1] + 1], gains, sgcs, tallies, None)
        grid = _FineAges.of(ages, spectrum)
        # Each row of this matrix is a cubic through one age. It takes even steps near zero, and
        # even ratios far out.
        knots, between = (np.arcsinh(each / _EVEN_STEPS_UP_TO) for each in (grid.ages, grid.fine))
        to_fine = CubicSpline(knots, np.eye(len(ages)))(between).T
        return Tables(
            grid.nodes,
            _gains(scores)[:, 0] @ to_fine,
            resample(scores.similarities)[:, 0] @ to_fine,
            *self.link.rate_model.between_ages(tallies, grid.ages, grid.fine),
        )


class _FineAges(NamedTuple):
    """A model's scored ``ages``, a ``fine`` grid between them, and that grid as `Tables.nodes`.

    On a Gaussian channel the first two are angles on the great circle, and otherwise wavelengths.
    """

    ages: Floats
    fine: Floats
    nodes: Floats

    @classmethod
    def of(cls, ages: Floats, spectrum: Spectrum | None) -> "_FineAges":
        places = spectrum.angle(ages) if spectrum else ages
        steps = np.arange(_STEPS_AN_AGE * (len(ages) - 1) + 1) / _STEPS_AN_AGE
        fine = np.interp(steps, range(len(ages)), places)
        return cls(places, fine, np.sin(fine) ** 2 if spectrum else fine)


def age_weights(link: Link, ages: Floats, timings: Sequence[Timing]) -> Floats:
    """Returns the weights (timing, age) that turn tallies with an MCS into a mean over their use.

    They are NaN where a recording is too short for the timing.
    """
    spectrum, identity = link.channel.gaussian_spectrum, np.eye(len(ages), dtype=np.float32)
    if link.channel.is_endless:
        grid = _FineAges.of(ages, spectrum)
        nodes, (table, to_nodes) = grid.nodes, link.rate_model.between_ages(identity, *grid[:2])
        longest = math.inf
    else:
        nodes, table, to_nodes, longest = ages, identity, None, float(ages[-1])
    curve = AgedCurve(
        table, nodes, 0.0, spectrum, PLAIN, loss=link.loss, to_nodes=to_nodes, longest=longest
    )
    return np.array([replace(curve, doppler=fdt).resampled(k, d) for fdt, k, d in timings])


def _gains(scores: Scores) -> Floats:
    """Returns the normalised gains, with the axes (resample, trial, age)."""
    scale = resample(scores.zero_delay) - scores.long_stale
    return ratio(scores.gained, np.where(scale > NO_GAIN, scale, 0)[:, None, None])
