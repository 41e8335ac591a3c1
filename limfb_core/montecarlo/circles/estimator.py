"""The great-circle estimator. One sample serves every Doppler, timing and SNR."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.interpolate import CubicSpline

from limfb_core.link.budgets import Extent, has_large_codebook
from limfb_core.link.channel.spectra import Spectrum
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import SHANNON
from limfb_core.link.receiver.estimation import WienerEstimator
from limfb_core.link.steps import job, reading
from limfb_core.markov.succession import Succession
from limfb_core.montecarlo.ageing import (
    ANGLES,
    FORGOTTEN,
    AgedCurve,
    Levels,
    Measures,
    TabulatedAgeing,
    TabulatedMeasures,
    at_correlation,
    noise_spline,
    normalised,
)
from limfb_core.montecarlo.drops.estimator import DropEstimator
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import Resampled
from limfb_core.runtime.cache import step
from limfb_core.runtime.lazy import cached_property

from .scores import (
    GOODPUT_ANGLES,
    BeamCurves,
    Cells,
    NoisyBeams,
    Throughputs,
    estimate_beam_curves,
    estimate_noise_losses,
    estimate_throughputs,
    sample_noisy_beams,
)
from .tracing import Arcs, sample_arcs
from .transitions import Transitions, estimate_succession, estimate_transitions

OF_CIRCLES = "channel", "report", "seed"
"""The parts of a link on which its great circles depend."""


@dataclass(frozen=True, eq=False)
class Circles:
    """Estimates a link with one user and one beam from a codebook, on a Gaussian channel.

    ``drops`` supplies the SGCS and the goodput where the rate model is not Shannon's, or where
    pilots are noisy and antennas correlated. The ``extent`` is that of those drops.
    """

    link: Link
    extent: Extent = Extent.WHOLE

    promised_error = 0.001
    serves_any_timing = True
    sampled_parts = OF_CIRCLES

    def only(self, *parts: str) -> "Circles":
        return Circles(self.link.only(*parts))

    @property
    def spectrum(self) -> Spectrum:
        return cast(Spectrum, self.link.channel.gaussian_spectrum)

    @property
    def receiver(self) -> WienerEstimator:
        return cast(WienerEstimator, self.link.receiver)

    @property
    def drops(self) -> DropEstimator:
        return DropEstimator(self.link, self.extent)

    @property
    def ageing(self) -> TabulatedAgeing:
        link, found = self.link, self._throughputs
        levels = Levels(found.stale[:, 0], found.stale[:, -1], found.random, found.ideal)

        def curve(table: Resampled, nodes: Floats = FORGOTTEN) -> AgedCurve:
            timing = link.timing.doppler, self.spectrum, self.receiver, link.pilots, link.loss
            return AgedCurve(table, nodes, *timing)

        def measures() -> Measures:
            if link.rate_model != SHANNON:
                return self.drops.ageing.measures
            if self._has_coloured_noise:  # A predictor then needs a short run for each K and D.
                extent = Extent.ROUGH if link.looks_ahead else Extent.WHOLE
                return DropEstimator(link, extent).ageing.measures
            tallies = curve(found.tallies, np.sin(GOODPUT_ANGLES) ** 2)
            return TabulatedMeasures(curve(self._beam_curves.similarity), tallies)

        gains = curve(normalised(found.stale))
        if self._has_coloured_noise:
            gains = replace(gains, noise_losses=self._noise_losses())
        return TabulatedAgeing(levels, gains, measures)

    @property
    def cells(self) -> Cells:
        return self._scores[1]

    def transitions(self, doppler: float) -> Transitions:
        return estimate_transitions(self.sample, float(self.spectrum.angle(doppler)))

    def change_probability(self, dopplers: Floats) -> Floats:
        """Returns the chance that the index changes in one sample, at each f_D·T."""
        angles = self.spectrum.angle(dopplers)
        return np.asarray(angles * np.interp(angles, ANGLES, self._beam_curves.change_per_angle[0]))

    def autocorrelation(self, wavelengths: Floats) -> Floats:
        rho = self.spectrum.correlation(wavelengths)
        return at_correlation(self._beam_curves.autocorrelation[0], rho)

    def succession(self) -> Succession | None:
        """Returns what a report says of the next, unless noise takes reports off the circles."""
        link, (doppler, interval, _) = self.link, self.link.timing
        if self._has_coloured_noise:
            return None
        if self.receiver.is_plain:
            return self._succession_at(float(self.spectrum.angle(doppler * interval)))
        timing = doppler, link.pilot_spacing, link.leads[0], interval
        persistence = self.receiver.persistence(self.spectrum.correlation, *timing)
        return self._succession_at(math.acos(abs(persistence)))

    @cached_property
    @step(reading(*OF_CIRCLES), on_disk=True, job=job("Estimating"))
    def sample(self) -> Arcs:
        return sample_arcs(self._codebook, self.link.channel.antennas, self.link.seed)

    @property
    def _codebook(self) -> Codebook:
        return self.link.index.codebook

    @property
    def _has_coloured_noise(self) -> bool:
        return bool(self.receiver.noise) and self.link.channel.antennas.correlated

    @step(reading(*OF_CIRCLES), job=job("Coding", has_large_codebook))
    def _succession_at(self, angle: float) -> Succession:
        return estimate_succession(self.sample, angle, self._codebook.similarity)

    @cached_property
    @step(reading(*OF_CIRCLES))
    def _beam_curves(self) -> BeamCurves:
        return estimate_beam_curves(self.sample, self._codebook)

    @cached_property
    @step(reading(*OF_CIRCLES, "snr"), job=job("Scoring", has_large_codebook))
    def _scores(self) -> tuple[Throughputs, Cells]:
        return estimate_throughputs(self.sample, self._codebook, self.link.snr)

    @cached_property
    @step(reading(*OF_CIRCLES, "snr"), on_disk=True)
    def _throughputs(self) -> Throughputs:
        """The throughputs, cached apart from the far larger cells that a search does not need."""
        return self._scores[0]

    @step(reading(*OF_CIRCLES), on_disk=True, job=job("Adding estimation noise to"))
    def _noisy_beams(self) -> NoisyBeams:
        return sample_noisy_beams(self._codebook, self.link.channel.antennas, self.link.seed)

    @step(reading(*OF_CIRCLES, "snr"))
    def _noise_losses(self) -> CubicSpline:
        stale = self._throughputs.stale
        losses = estimate_noise_losses(self._noisy_beams(), self.link.snr)
        return noise_spline(losses, stale[:, 0] - stale[:, -1])
