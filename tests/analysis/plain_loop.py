"""The gain and the throughput of a codebook on recorded drops at 10 dB, by a plain loop."""

from typing import NamedTuple

import numpy as np

from limfb_core import Analysis
from limfb_core.montecarlo.drops.power_trend import power_trend
from limfb_core.montecarlo.drops.recorded import RecordedExperiment
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve


def beam_snrs(drops, link):
    """Returns the SNR (drop, time, beam) of each of the link's beams, at unit mean power."""
    unit = drops / np.sqrt(np.mean(np.abs(drops) ** 2))
    codewords = Analysis(link, nr=drops.shape[2]).codewords
    return 10 * np.sum(np.abs(unit @ codewords.T) ** 2, axis=2)


def drawn_unrelated(link, trace):
    """Returns limfb's R(∞) on each sample that is present. It comes from a few random reports."""
    resolved = resolve(read_values(pairs_in(f"{link}&trace={trace}"))).link
    timeline = resolved.channel.timeline
    _, levels = RecordedExperiment(resolved)._levels(timeline.length, power_trend(resolved))
    return levels.unrelated[timeline.present]


class PlainLoop(NamedTuple):
    """The ``rates`` (drop, time, beam), R(∞) as (drop, time), and the weight of each drop."""

    rates: np.ndarray
    unrelated: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, drops, link, trace=None):
        """With a ``trace`` it takes limfb's random R(∞), and so must give limfb's very digits."""
        rates = np.log2(1 + beam_snrs(drops, link))
        best = rates.argmax(axis=-1)
        unrelated = rates @ np.bincount(best.ravel(), minlength=rates.shape[-1]) / best.size
        if trace:
            unrelated = drawn_unrelated(link, trace).reshape(best.shape)
        return cls(rates, unrelated, np.ones(len(drops)))

    def gain(self, ages):
        gains = []
        for age in ages:
            reported = self.rates.argmax(axis=-1)[:, : self.rates.shape[1] - age, None]
            later, unrelated = self.rates[:, age:], self.unrelated[:, age:]
            stale = np.take_along_axis(later, reported, axis=-1)[..., 0]
            gains.append(self.mean(stale - unrelated) / self.mean(later.max(axis=-1) - unrelated))
        return np.mean(gains)

    def throughput(self, ages):
        no_delay, unrelated = self.mean(self.rates.max(axis=-1)), self.mean(self.unrelated)
        return unrelated + self.gain(ages) * (no_delay - unrelated)

    def mean(self, by_sample):
        return np.average(by_sample.mean(axis=1), weights=self.weights)

    def error_of(self, figure, ages, groups=30):
        """Returns a figure's standard error, from how far each group of drops pulls it."""
        count, nudge = min(len(self.weights), groups), 1e-6
        members = np.arange(len(self.weights)) % count
        nudged = (self._replace(weights=1 + nudge * (members == group)) for group in range(count))
        pulls = count * (np.array([figure(each, ages) for each in nudged]) - figure(self, ages))
        return pulls.std(ddof=1) / nudge / np.sqrt(count)
