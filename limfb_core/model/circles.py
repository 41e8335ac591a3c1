"""The great-circle estimator behind the cache. One sample serves every Doppler and SNR."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..channel import clarke
from ..estimator.arcs import Arcs, sample_arcs
from ..estimator.noise import NoisyBeams, estimate_noise_losses, sample_noisy_beams
from ..estimator.paths import Paths, sample_paths
from ..estimator.staleness import (
    BeamCurves,
    Cells,
    Throughputs,
    estimate_beam_curves,
    estimate_throughputs,
)
from ..estimator.transitions import Transitions, estimate_entropy, estimate_transitions
from ..lazy import cached_property
from ..parameters.setting import Setting
from ..storage.cache import remember
from ..storage.key import Key
from ..theory.exact import ANGLES, AgedCurve, at_correlation, noise_spline, normalised
from ..uncertainty import UNDEFINED, Estimate
from .ageing import Levels, TabulatedAgeing


@dataclass(frozen=True, eq=False)
class Circles:
    setting: Setting

    @cached_property
    def key(self) -> Key:
        setting = self.setting
        return Key.of(
            "arcs",
            codebook=setting.codebook.digest,
            antennas=setting.antennas,
            seed=setting.parameters.seed,
        )

    @cached_property
    def ageing(self) -> TabulatedAgeing:
        setting, stale, losses = self.setting, self._throughputs.stale, None
        levels = Levels(stale[:, 0], stale[:, -1], self._throughputs.ideal)
        if setting.antennas.correlated and setting.receiver.noise:
            losses = remember(
                self.key.then("noise-losses", snr=setting.snr),
                lambda _: noise_spline(
                    estimate_noise_losses(self._noisy_beams(), setting.snr), levels.scale
                ),
            )
        gains = AgedCurve(normalised(stale), setting.parameters.fdt, setting.receiver, losses)
        return TabulatedAgeing(levels, gains)

    @property
    def states(self) -> "Circles":
        return self

    @cached_property
    def paths(self) -> Paths:
        setting = self.setting
        return remember(
            self.key.then("paths"),
            lambda progress: sample_paths(
                setting.codebook, setting.antennas, setting.parameters.seed, progress
            ),
            stored_as=Paths,
            heavy=f"Following {setting.description}",
        )

    @property
    def cells(self) -> Cells:
        return self._throughputs.cells

    def transitions(self, doppler: float) -> Transitions:
        return estimate_transitions(self._arcs, float(clarke.angle(doppler, 1)))

    def change_probability(self, dopplers: Floats) -> Floats:
        angles = clarke.angle(1, dopplers)
        return np.asarray(angles * np.interp(angles, ANGLES, self._beam_curves.change_per_angle[0]))

    def autocorrelation(self, wavelengths: Floats) -> Floats:
        rho = clarke.correlation(1, wavelengths)
        return at_correlation(self._beam_curves.autocorrelation[0], rho)

    def entropy(self, interval: int) -> Estimate:
        """Undefined for noise on correlated antennas, where reports lie on no circle."""
        setting, p = self.setting, self.setting.parameters
        if setting.receiver.ideal:
            angle = float(clarke.angle(p.fdt, interval))
        elif setting.receiver.noise and setting.antennas.correlated:
            return UNDEFINED
        else:
            angle = math.acos(abs(setting.receiver.persistence(p.fdt, interval, p.d)))
        key = self.key.then("entropy", angle=angle)
        return remember(key, lambda _: estimate_entropy(self._arcs, angle))

    @cached_property
    def _arcs(self) -> Arcs:
        setting = self.setting
        return remember(
            self.key,
            lambda progress: sample_arcs(
                setting.codebook, setting.antennas, setting.parameters.seed, progress
            ),
            stored_as=Arcs,
            heavy=f"Estimating {setting.description}",
        )

    @cached_property
    def _beam_curves(self) -> BeamCurves:
        return remember(
            self.key.then("beam-curves"),
            lambda _: estimate_beam_curves(self._arcs, self.setting.codebook),
        )

    @cached_property
    def _throughputs(self) -> Throughputs:
        setting = self.setting
        return remember(
            self.key.then("throughputs", snr=setting.snr),
            lambda _: estimate_throughputs(self._arcs, setting.codebook, setting.snr),
            heavy=setting.if_large("Scoring"),
        )

    def _noisy_beams(self) -> NoisyBeams:
        setting = self.setting
        return remember(
            self.key.then("noisy-beams"),
            lambda progress: sample_noisy_beams(
                setting.codebook, setting.antennas, setting.parameters.seed, progress
            ),
            stored_as=NoisyBeams,
            heavy=f"Adding estimation noise to {setting.description}",
        )
