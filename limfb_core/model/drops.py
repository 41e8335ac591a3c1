"""The drop estimator behind the cache. One run serves every speed, K and D."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Floats
from ..channel.prediction import Receiver
from ..estimator.delivery import between_ages
from ..estimator.drops import Experiment, Scores
from ..estimator.runs import Schedule
from ..lazy import cached_property
from ..parameters.setting import Setting
from ..runtime.key import Key
from ..storage.cache import remember
from ..theory.exact import AgedCurve
from ..uncertainty import NO_GAIN, ratio, resample
from .ageing import Ageing, Levels, TabulatedAgeing, TabulatedMeasures
from .predicted import Outcomes, PredictedAgeing
from .walks import Walks

_FINER = 8  # Points between two ages, on the cubic through the table.
_SKETCH_EFFORT = 0.12


@dataclass(frozen=True, eq=False)
class DropEstimator:
    """With ``rough``, every answer is that of the pilot sample."""

    setting: Setting
    rough: bool = False
    comes_in_stages = True

    @property
    def run(self) -> Key:
        key = self.setting.key
        return (
            key if self.serves_any_timing else key.then("predicted", receiver=self.setting.receiver)
        )

    @property
    def serves_any_timing(self) -> bool:
        return self._estimates_are_alike or self.setting.receiver.taps == 1

    @property
    def ageing(self) -> Ageing:
        receiver, clean = self.setting.receiver, self._over_ages(0.0)
        fresh = resample(clean.fresh)
        ideal = fresh + resample(clean.quantisation_loss)
        levels = Levels(fresh, clean.blind, resample(clean.random), ideal)
        if self._estimates_are_alike:
            return self._tabulated(levels, 0.0, receiver)
        if receiver.taps == 1:
            return self._tabulated(levels, receiver.noise, Receiver())
        return PredictedAgeing(levels, self.setting.parameters.fdt, self._outcomes)

    @cached_property
    def states(self) -> Walks:
        return Walks(self.setting)

    @property
    def _estimates_are_alike(self) -> bool:
        """A noisy or predicted estimate of a white Gaussian channel is one more such channel."""
        channel, noise = self.setting.channel, self.setting.receiver.noise
        return bool(channel.gaussian) and not (noise and channel.antennas.correlated)

    def _over_ages(self, noise: float) -> Scores:
        setting = self.setting
        experiment = Experiment.over_ages(setting.air, noise, setting.parameters.seed)
        return self._scores(setting.key.then("drops", noise=noise), experiment, "Estimating")

    def _scores(self, key: Key, experiment: Experiment, doing: str, effort: float = 1) -> Scores:
        label = f"{doing} {self.setting.description}"

        def pilot() -> Scores:
            return remember(key.then("pilot"), lambda _: experiment.pilot(), heavy=label)

        if self.rough:
            return pilot()
        return remember(
            key,
            lambda progress: experiment.complete(pilot(), progress, effort),
            stored_as=Scores,
            heavy=label,
        )

    def _tabulated(self, levels: Levels, noise: float, receiver: Receiver) -> TabulatedAgeing:
        spectrum, scores = self.setting.channel.gaussian, self._over_ages(noise)

        def tables(_: object) -> tuple[Floats, ...]:
            ages = self.setting.channel.ages()
            places = spectrum.angle(ages) if spectrum else ages
            fine = np.interp(np.arange(0, len(ages) - 0.99, 1 / _FINER), range(len(ages)), places)

            # Even steps near zero, and even ratios far out.
            cubic = CubicSpline(np.arcsinh(places / 0.4), np.eye(len(ages)))(
                np.arcsinh(fine / 0.4)
            ).T

            deliveries = np.moveaxis(resample(scores.deliveries)[:, 0], 1, -1)
            return (
                np.sin(fine) ** 2 if spectrum else fine,
                _gains(scores)[:, 0] @ cubic,
                resample(scores.similarities)[:, 0] @ cubic,
                between_ages(deliveries, places, fine),
            )

        key = self.setting.key.then("drop-tables", noise=noise, rough=self.rough)
        nodes, *found = remember(key, tables)
        gains, similarities, deliveries = (
            AgedCurve(table, nodes, self.setting.parameters.fdt, spectrum, receiver)
            for table in found
        )
        measures = TabulatedMeasures(similarities, deliveries, self.setting.parameters.users)
        return TabulatedAgeing(levels, gains, lambda: measures)

    def _outcomes(self, schedules: Sequence[Schedule], precise: bool) -> Outcomes:
        setting = self.setting
        key = setting.key.then(
            "predicted", receiver=setting.receiver, schedules=tuple(schedules), precise=precise
        )
        seed = setting.parameters.seed
        experiment = Experiment.over_schedules(setting.air, setting.receiver, schedules, seed)
        scores = self._scores(
            key, experiment, "Predicting with", 0.5 if precise else _SKETCH_EFFORT
        )
        by_age = _gains(scores), resample(scores.similarities), resample(scores.deliveries)
        gains, similarities, deliveries = (each.mean(axis=2) for each in by_age)
        return Outcomes(gains, similarities, deliveries, setting.parameters.users)


def _gains(scores: Scores) -> Floats:
    """Normalised and resampled: (…, trial, age)."""
    scale = resample(scores.fresh) - scores.blind
    return ratio(scores.gained, np.where(scale > NO_GAIN, scale, 0)[:, None, None])
