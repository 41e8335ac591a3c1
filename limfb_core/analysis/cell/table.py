"""What every configuration delivers to every class of a cell, read from each scheme's tallies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from limfb_core.link.phy.link_adaptation import LinkAdaptation
from limfb_core.link.timing import Timing
from limfb_core.montecarlo.drops.estimator import age_weights
from limfb_core.montecarlo.drops.schemes import DrawnScores, RecordedScores, SchemeEstimator
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import Resampled, resample
from limfb_core.runtime.lazy import cached_property

from .configurations import Configuration, Menu
from .users import Users

_BLER = 0  # Its row in a tally.


@dataclass(frozen=True, eq=False)
class Table:
    """A cell's ``menu`` and ``users``, with each form's estimator and scores."""

    menu: Menu
    users: Users
    estimators: Sequence[SchemeEstimator]
    scores: Sequence[DrawnScores | RecordedScores]
    rough: bool
    _weights: dict[tuple[int, int], Floats] = field(default_factory=dict)
    _batches: dict[tuple[int, int, int], Floats] = field(default_factory=dict)

    @property
    def configurations(self) -> Sequence[Configuration]:
        return self.menu.configurations

    @cached_property
    def mbps(self) -> Floats:
        """The Mbit/s as (configuration, class), or NaN where a recording is too short."""
        goodputs = np.empty((len(self.configurations), len(self.users.classes)))
        forms = np.array([each.form for each in self.configurations])
        for form in np.unique(forms).tolist():
            rows = np.flatnonzero(forms == form).tolist()
            tallies = self._mean_tallies(form, [self.configurations[row] for row in rows])
            settled = self._adaptation.goodput_of_each(
                tallies.reshape(-1, *tallies.shape[2:]), self._bler_target
            )
            goodputs[rows] = settled.reshape(len(rows), -1)
        return np.asarray(goodputs * [[each.mbps_per_bit] for each in self.configurations])

    def resampled(self, row: int, user_class: int) -> Resampled:
        """Returns one entry of `mbps`, with the replicates that give its standard error."""
        configuration = self.configurations[row]
        places = range(len(self.users.classes)) if self.users.groups else [user_class]
        tallies = np.stack([self._batch_tallies(configuration, each) for each in places], axis=1)
        wanted = self._under_one_loop(resample(tallies))[:, places.index(user_class)]
        goodput = self._adaptation.goodput(wanted, 1, self._bler_target).goodput
        mbps = goodput * configuration.mbps_per_bit
        return np.asarray(mbps - mbps[0] + self.mbps[row, user_class])  # Less their rounding.

    def bler(self, row: int, user_class: int) -> float:
        configuration = self.configurations[row]
        tallies = self._mean_tallies(configuration.form, [configuration])[:, user_class]
        return float(self._adaptation.goodput(tallies, 1, self._bler_target).block_error_rate[0])

    def _mean_tallies(self, form: int, configurations: Sequence[Configuration]) -> Floats:
        """Returns (configuration, class, 2, offset), over the ages at which a report is in use."""
        tallies, classes = self.scores[form].tallies, self.users.classes
        intervals, places = np.unique(
            [each.interval for each in configurations], return_inverse=True
        )
        variants = [each.variant for each in configurations]
        by_age = tallies.reshape(*tallies.shape[:3], -1)
        found = []
        for number, user_class in enumerate(classes):
            weights = np.array([self._age_weights(form, k)[number] for k in intervals.tolist()])
            found.append((weights @ by_age[user_class.level])[variants, places])
        means = np.stack(found, axis=1).reshape(len(variants), len(classes), *tallies.shape[3:])
        return self._under_one_loop(means)

    def _batch_tallies(self, configuration: Configuration, user_class: int) -> Floats:
        form, level = configuration.form, self.users.classes[user_class].level
        if (key := (form, level, configuration.variant)) not in self._batches:
            self._batches[key] = self.estimators[form].by_batch(self.rough, *key[1:])
        weights = self._age_weights(form, configuration.interval)[user_class]
        return np.asarray(np.tensordot(weights, self._batches[key], (0, 1)))

    def _under_one_loop(self, tallies: Floats) -> Floats:
        """Gives the classes (axis 1) of a recording one outer loop, as `evaluate` does."""
        if self.users.groups:
            pooled = np.tensordot(self.users.shares, tallies[:, :, _BLER], (0, 1))
            tallies[:, :, _BLER] = pooled[:, None]
        return tallies

    def _age_weights(self, form: int, interval: int) -> Floats:
        """Returns each class's weights on the scored ages, at this interval."""
        link = self.estimators[form].link
        if (key := (link.timing.delay, interval)) not in self._weights:
            dopplers = {each.doppler for each in self.users.classes}
            timings = [Timing(doppler, interval, link.timing.delay) for doppler in dopplers]
            weights = dict(
                zip(dopplers, age_weights(link, self.scores[form].ages, timings), strict=True)
            )
            self._weights[key] = np.array([weights[each.doppler] for each in self.users.classes])
        return self._weights[key]

    @property
    def _adaptation(self) -> LinkAdaptation:
        return cast(LinkAdaptation, self.estimators[0].link.rate_model)

    @property
    def _bler_target(self) -> float:
        return self.estimators[0].link.bler_target
