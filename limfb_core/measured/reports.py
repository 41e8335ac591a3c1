"""A report that is not one index, replayed on a series.

The subcarriers are cut into equal subbands. A report is made on the middle one of each, and scored
on all of them. A long series is scored on evenly spread samples, within a fixed amount of work.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Integers, evenly_spread
from ..estimator.rates import rates_on
from ..estimator.trials import similarity
from ..feedback.scheme import Precoders, Scheme
from ..lazy import cached_property
from ..runtime.threads import Progress, parallel_map
from ..simulator import timeline
from ..simulator.statistics import Record
from ..simulator.tables import Table, table
from ..uncertainty import BATCHES, ratio, resample
from .replay import schedules_for
from .usable import Usable, last_present

_WORK = 4e9  # In nanoseconds of one core.
_CHUNK_ENTRIES = 2**18
_POOL, _UNRELATED = 256, 8  # Reports from all over the series, and how many each sample meets.
_NO_GAIN = 1e-5  # In b/s/Hz: the rounding of a file in single precision.


@dataclass(frozen=True, eq=False)
class ReportReplay:
    series: Usable
    scheme: Scheme
    snr: float
    subbands: int
    interval: int
    delay: int

    def run(self, delays: Integers, seed: int, progress: Progress) -> tuple[Record, Floats]:
        """Also the gains (2, ``delays``): for the link's K, then for K = 1."""
        schedules = schedules_for(self.interval, self.delay, delays)
        present, length = np.flatnonzero(self.series.present), len(self.series.present)
        _, carriers, receive, transmit = self.series.channels.shape
        each = self.scheme.cost(self.subbands, receive) + 15 * carriers * receive * transmit
        scored = _spread(
            present, max(int(_WORK / each / (len(schedules) + _UNRELATED)), 4 * BATCHES)
        )
        pool = self._reports(_spread(present, _POOL))
        edges = np.arange(BATCHES + 1) * length // BATCHES

        def score(batch: int) -> Floats:
            random = np.random.default_rng([seed, batch])
            own = scored[(edges[batch] <= scored) & (scored < edges[batch + 1])]
            step = max(_CHUNK_ENTRIES // self.series.channels[0].size, 1)
            chunks = (own[first : first + step] for first in range(0, len(own), step))
            sums = (self._sums(chunk, schedules, pool, random) for chunk in chunks)
            return np.asarray(sum(sums, np.zeros((2, 3 + len(schedules)))))

        above, below = resample(np.array(parallel_map(score, range(BATCHES), progress))).swapaxes(
            0, 1
        )
        no_delay, no_feedback, sgcs = ratio(above[:, :3], below[:, :3]).T
        gains = ratio(above[:, 3:], below[:, 3:] * (no_delay - no_feedback > _NO_GAIN)[:, None])
        plain = no_feedback + np.where(
            np.isnan(gains[:, 0]) & (self.delay < length), 0, gains[:, 0]
        ) * (no_delay - no_feedback)
        rates = table(
            no_delay=no_delay, no_feedback=no_feedback, plain=plain, gain=gains[:, 0], sgcs=sgcs
        )
        reports = np.diff(-(-edges // self.interval))
        bits = reports * (self.scheme.bits or 0)
        counts = table(
            samples=np.diff(edges), stale=1, reports=reports, short_reports=0, truncations=0,
            plain_bits=bits, compressed_bits=bits,
        )  # fmt: skip
        return Record(counts, rates, *self._timeline()), gains[0, 1:].reshape(2, -1)

    def _sums(
        self,
        samples: Integers,
        schedules: list[tuple[int, int]],
        pool: Complexes,
        random: np.random.Generator,
    ) -> Floats:
        """Numerators above denominators: of R(0), R(∞), the SGCS, and each schedule's gain."""
        channels = self._scaled(self.series.channels[samples])
        fresh = self._rates(channels, self._reports(samples))
        others = random.integers(len(pool), size=(_UNRELATED, len(samples)))
        blind = np.mean([self._rates(channels, pool[picked]) for picked in others], axis=0)
        sums = np.zeros((2, 3 + len(schedules)))
        sums[:, 0], sums[:, 1] = (fresh.sum(), len(samples)), (blind.sum(), len(samples))
        for place, (interval, delay) in enumerate(schedules):
            if (served := samples >= delay).any():
                in_use = self._in_use(samples[served], interval, delay)
                rates = self._rates(channels[served], in_use)
                sums[:, 3 + place] = np.sum([rates, fresh[served]] - blind[served], axis=1)
                if place == 0:
                    alike = similarity(
                        channels[None, served], Precoders(None, self._over_band(in_use))
                    )
                    sums[:, 2] = served.sum() * alike[0], served.sum()
        return sums

    def _in_use(self, samples: Integers, interval: int, delay: int) -> Complexes:
        measured = self._last_present[(samples - delay) // interval * interval]
        distinct, places = np.unique(measured, return_inverse=True)
        return self._reports(distinct)[places]

    def _reports(self, samples: Integers) -> Complexes:
        """Shape (sample, subband or 1, Nt, rank)."""
        carriers = self.series.channels.shape[1]
        middles = ((np.arange(self.subbands) + 0.5) * carriers / self.subbands).astype(int)
        seen = self._scaled(self.series.channels[np.ix_(samples, middles)])
        return self.scheme.report(seen, self.snr).matrices

    def _rates(self, channels: Complexes, reports: Complexes) -> Floats:
        sent = Precoders(None, self._over_band(reports))
        return np.asarray(rates_on(channels[None], [sent], self.snr)[0, 0], float)

    def _over_band(self, reports: Complexes) -> Complexes:
        carriers, subbands = self.series.channels.shape[1], reports.shape[1]
        return (
            reports
            if subbands == 1
            else reports[:, (2 * np.arange(carriers) + 1) * subbands // (2 * carriers)]
        )

    def _scaled(self, channels: Complexes) -> Complexes:
        return (channels * self._scale).astype(np.complex64)

    def _timeline(self) -> tuple[Table, Table]:
        shown, arrivals = timeline.on_series(self.interval, self.delay, self.series.channels)
        channels = self._scaled(self.series.channels[self._last_present[shown]])
        best = self._rates(channels, self._reports(self._last_present[shown]))
        used = self._rates(
            channels, self._in_use(np.maximum(shown, self.delay), self.interval, self.delay)
        )
        best[~self.series.present[shown]] = used[
            ~self.series.present[shown] | (shown < self.delay)
        ] = np.nan
        bits = np.full(len(arrivals), self.scheme.bits or 0)
        return (
            timeline.sample_rows(shown, np.nan, np.nan, best, used),
            timeline.report_rows(arrivals, np.nan, bits, np.zeros(len(arrivals), bool)),
        )

    @cached_property
    def _scale(self) -> float:
        return float(self.series.mean_power**-0.5)

    @cached_property
    def _last_present(self) -> Integers:
        return last_present(self.series.present)


def _spread(samples: Integers, most: int) -> Integers:
    """In steps that keep no rhythm with the reports."""
    if len(samples) <= most:
        return samples
    return np.unique(samples[(evenly_spread(0, most) * len(samples)).astype(int)])
