"""The great-circle estimator behind the cache. One sample serves every Doppler and SNR."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..channel.spectra import Spectrum
from ..estimator.arcs import Arcs, sample_arcs
from ..estimator.gaussian_paths import sample_gaussian_paths
from ..estimator.noise import NoisyBeams, estimate_noise_losses, sample_noisy_beams
from ..estimator.paths import Paths
from ..estimator.runs import BeamRates
from ..estimator.staleness import (
    DELIVERY_ANGLES,
    BeamCurves,
    Cells,
    Throughputs,
    estimate_beam_curves,
    estimate_throughputs,
)
from ..estimator.transitions import Transitions, estimate_entropy, estimate_transitions
from ..feedback.codebook import Codebook
from ..lazy import cached_property
from ..parameters.setting import Setting
from ..runtime.key import Key
from ..storage.cache import remember
from ..theory.exact import ANGLES, FORGOTTEN, AgedCurve, at_correlation, noise_spline, normalised
from ..uncertainty import UNDEFINED, Estimate
from .ageing import Levels, TabulatedAgeing, TabulatedMeasures
from .drops import DropEstimator


@dataclass(frozen=True, eq=False)
class Circles:
    """For one user with one listed beam on a Gaussian channel.

    ``drops`` supplies the little that circles and smooth paths cannot tell.
    """

    setting: Setting
    spectrum: Spectrum
    codebook: Codebook
    drops: DropEstimator
    promised_error = 0.001
    serves_any_timing = True
    comes_in_stages = False

    @cached_property
    def key(self) -> Key:
        return self.run.then("circles", spectrum=self.spectrum.label, **self._rough_paths)

    @property
    def ageing(self) -> TabulatedAgeing:
        setting, found = self.setting, self._throughputs
        levels = Levels(found.stale[:, 0], found.stale[:, -1], found.random, found.ideal)

        def curve(table: Floats, nodes: Floats = FORGOTTEN) -> AgedCurve:
            return AgedCurve(table, nodes, setting.parameters.fdt, self.spectrum, setting.receiver)

        def measures() -> TabulatedMeasures:
            deliveries = curve(found.deliveries, np.sin(DELIVERY_ANGLES) ** 2)
            return TabulatedMeasures(curve(self._beam_curves.similarity), deliveries, 1)

        gains = curve(normalised(found.stale))
        if not (setting.antennas.correlated and setting.receiver.noise):
            return TabulatedAgeing(levels, gains, measures)
        losses = remember(
            self.run.then("noise-losses", snr=setting.snr),
            lambda _: noise_spline(
                estimate_noise_losses(self._noisy_beams(), setting.snr), levels.scale
            ),
        )
        noisy = replace(gains, noise_losses=losses)
        # Behind a predictor the SGCS and the goodput need a run for each K and D, so it is short.
        drops = replace(self.drops, rough=setting.receiver.taps > 1)
        return TabulatedAgeing(levels, noisy, lambda: drops.ageing.measures)

    @property
    def states(self) -> "Circles":
        return self

    @cached_property
    def paths(self) -> Paths:
        setting, power_below = self.setting, self.spectrum.power_below
        if power_below is None:
            return self.drops.states.paths
        return remember(
            self.key.then("paths"),
            lambda progress: sample_gaussian_paths(
                self.codebook, setting.antennas, power_below, setting.parameters.seed, progress
            ),
            stored_as=Paths,
            heavy=f"Following {setting.description}",
        )

    @property
    def anchor_rates(self) -> BeamRates:
        if self._rough_paths:
            return self.drops.states.anchor_rates
        return remember(
            self.key.then("anchor-rates", snr=self.setting.snr),
            lambda _: BeamRates.of_features(self.paths.kept, self.codebook, self.setting.snr),
            heavy=self.setting.if_large("Scoring"),
        )

    @property
    def cells(self) -> Cells:
        return self._scores[1]

    def transitions(self, doppler: float) -> Transitions:
        return estimate_transitions(self._arcs, float(self.spectrum.angle(doppler)))

    def change_probability(self, dopplers: Floats) -> Floats:
        angles = self.spectrum.angle(dopplers)
        return np.asarray(angles * np.interp(angles, ANGLES, self._beam_curves.change_per_angle[0]))

    def autocorrelation(self, wavelengths: Floats) -> Floats:
        rho = self.spectrum.correlation(wavelengths)
        return at_correlation(self._beam_curves.autocorrelation[0], rho)

    def entropy(self, interval: int) -> Estimate:
        """Undefined for noise on correlated antennas, where reports lie on no circle."""
        setting, p = self.setting, self.setting.parameters
        if setting.receiver.ideal:
            angle = float(self.spectrum.angle(p.fdt * interval))
        elif setting.receiver.noise and setting.antennas.correlated:
            return UNDEFINED
        else:
            rho = self.spectrum.correlation
            angle = math.acos(abs(setting.receiver.persistence(rho, p.fdt, interval, p.d)))
        key = self.run.then("entropy", angle=angle)
        return remember(key, lambda _: estimate_entropy(self._arcs, angle))

    @property
    def _rough_paths(self) -> dict[str, float]:
        """What more the paths of a channel that is not smooth depend on."""
        return {} if self.spectrum.power_below else {"snr": self.setting.snr}

    @cached_property
    def run(self) -> Key:
        antennas, seed = self.setting.antennas, self.setting.parameters.seed
        return Key.of("arcs", codebook=self.codebook.digest, antennas=antennas, seed=seed)

    @cached_property
    def _arcs(self) -> Arcs:
        setting = self.setting
        return remember(
            self.run,
            lambda progress: sample_arcs(
                self.codebook, setting.antennas, setting.parameters.seed, progress
            ),
            stored_as=Arcs,
            heavy=f"Estimating {setting.description}",
        )

    @cached_property
    def _beam_curves(self) -> BeamCurves:
        return remember(
            self.run.then("beam-curves"),
            lambda _: estimate_beam_curves(self._arcs, self.codebook),
        )

    @cached_property
    def _throughputs(self) -> Throughputs:
        """Kept apart from the cells, which are far larger and which a search does not need."""
        key = self.run.then("throughputs", snr=self.setting.snr)
        return remember(key, lambda _: self._scores[0], stored_as=Throughputs)

    @cached_property
    def _scores(self) -> tuple[Throughputs, Cells]:
        setting = self.setting
        return remember(
            self.run.then("scores", snr=setting.snr),
            lambda _: estimate_throughputs(self._arcs, self.codebook, setting.snr),
            heavy=setting.if_large("Scoring"),
        )

    def _noisy_beams(self) -> NoisyBeams:
        setting = self.setting
        return remember(
            self.run.then("noisy-beams"),
            lambda progress: sample_noisy_beams(
                self.codebook, setting.antennas, setting.parameters.seed, progress
            ),
            stored_as=NoisyBeams,
            heavy=f"Adding estimation noise to {setting.description}",
        )
