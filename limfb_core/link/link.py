"""One link, as one frozen value. Every estimator and the simulator take this and nothing else.

A link is in the model's own units: samples, wavelengths and linear powers. The user's names and
units are in `parameters`, and what is affordable is in `budgets`.
"""

import bisect
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.numerics.arrays import Complexes, Floats, Integers

from .channel.base import Channel
from .csi.base import CsiReport
from .csi.codebook import Codebook
from .csi.indexed import IndexedReport
from .phy.link_adaptation import LinkAdaptation
from .phy.precoding import Precoders
from .phy.rate_models import SHANNON, RateModel
from .receiver.estimation import PLAIN, ChannelEstimator, Horizon, WienerEstimator
from .timing import Pilots, ReportLoss, Schedule, Timing

MOST_STATES = 1024
"""The largest codebook for which the paper's Markov chain is estimated."""
_ROUNDING = 1e-6


class BlockCoding(NamedTuple):
    """The paper's compression: after each full report come ``block`` (W) short ones.

    A short report names the likeliest next beams, which cover all but ``threshold`` (ε) of the
    moves, or with ``filled`` as many as its bits allow. Where it cannot, the transmitter takes a
    random beam, or with ``hold`` keeps the last.
    """

    threshold: float = 0.1
    block: int = 1
    filled: bool = False
    hold: bool = False


class _Unread:
    """Stands in for a part of a link that a cached step has not declared. Any use of it fails."""

    def _fail(self, *_: object) -> NoReturn:
        raise TypeError("A cached step has read a part of its link that is not in its key.")

    __bool__ = __eq__ = __float__ = __getattr__ = __index__ = __iter__ = _fail

    def __repr__(self) -> str:
        return "…"


_UNREAD: Any = _Unread()


@dataclass(frozen=True, eq=False)
class Link:
    """A channel, a CSI report and its timing, with all else that decides what they achieve.

    ``snr`` is the total transmit power over the noise, and ``seed`` picks the random channels.
    Several ``users`` have one layer each, and are separated by zero forcing. The outer loop
    of a rate model that has one aims at the ``bler_target``, and a sample at any ``precision``.
    With a ``trigger``, a new precoder is sent only if it adds more than so many b/s/Hz.
    """

    channel: Channel
    report: CsiReport
    timing: Timing
    snr: float
    receiver: ChannelEstimator = PLAIN
    users: int = 1
    rate_model: RateModel = SHANNON
    coding: BlockCoding = BlockCoding()  # noqa: RUF009  (a named tuple cannot be changed)
    seed: int = 0
    bler_target: float = 0.1
    pilots: Pilots = Pilots()  # noqa: RUF009
    loss: ReportLoss = ReportLoss()  # noqa: RUF009
    precision: float | None = None
    trigger: float | None = None

    def only(self, *parts: str) -> "Link":
        """Returns the link with only these of its fields, or of its timing's, for a cached step."""
        kept = {name: part if name in parts else _UNREAD for name, part in vars(self).items()}
        if "timing" not in parts:
            times = zip(Timing._fields, self.timing, strict=True)
            kept["timing"] = Timing._make(
                time if name in parts else _UNREAD for name, time in times
            )
        return Link(**kept)

    @property
    def adaptation(self) -> LinkAdaptation | None:
        """The rate model if it is a standard's, with CQI, MCS and an outer loop."""
        return self.rate_model if isinstance(self.rate_model, LinkAdaptation) else None

    @property
    def keeps_one_rank(self) -> bool:
        """Whether it could choose among ranks, but its averaged CQI or tracker suits only one."""
        is_averaged = self.adaptation and self.adaptation.averages_cqi
        return bool(is_averaged or self.report.remembers) and len(self.report.by_rank) > 1

    @property
    def remembers(self) -> bool:
        """Whether a report depends on those before it, so that only the simulator can score it."""
        return self.report.remembers or self.trigger is not None

    @property
    def without_memory(self) -> "Link":
        """The link that gives this one its R(0) and R(∞), which is itself unless it `remembers`."""
        if not self.remembers:
            return self
        return replace(self, report=self.report.yardstick, receiver=PLAIN, trigger=None)

    @property
    def codebook(self) -> Codebook | None:
        """The codebook that the report picks its precoder from, or None if it has none."""
        return self.report.codebook if isinstance(self.report, IndexedReport) else None

    @property
    def is_one_index(self) -> bool:
        """Whether a whole report is a single index into the `codebook`."""
        return self.report.is_one_index

    @property
    def has_chain(self) -> bool:
        """Whether the paper's Markov chain, its feedback outage and its compression apply."""
        return self.has_few_states and self.channel.has_chain and not self.remembers

    @property
    def can_code_index(self) -> bool:
        """Whether an index can be sent given the last one, which must then have arrived."""
        return self.has_chain and not self.loss.chance

    @property
    def has_few_states(self) -> bool:
        return self.is_one_index and self.index.codebook.size <= MOST_STATES

    @property
    def index(self) -> IndexedReport:
        """The report as an `IndexedReport`, for a link that is known to have a codebook."""
        assert isinstance(self.report, IndexedReport)
        return self.report

    @property
    def is_one_gaussian_beam(self) -> bool:
        """Whether it is one beam from a codebook on flat Gaussian fading, and Wiener's filter."""
        is_one_beam = self.codebook and self.report.rank == self.users == self.channel.subbands == 1
        is_wiener = isinstance(self.receiver, WienerEstimator)
        return bool(self.channel.gaussian_spectrum and is_one_beam and is_wiener)

    @property
    def looks_ahead(self) -> bool:
        """Whether a report is made for its time of use, and so depends on the timing."""
        return self.report.parts > 1 or self.receiver.predicts

    @property
    def pilot_spacing(self) -> int:
        return self.pilots.spacing_at(self.timing.interval)

    @property
    def leads(self) -> tuple[float, ...]:
        """The samples from a report to the middle of each part of its time of use."""
        (_, interval, delay), parts = self.timing, self.report.parts
        return tuple(max(delay + (part + 0.5) * interval / parts - 0.5, 0) for part in range(parts))

    def schedule(self, timing: Timing) -> Schedule:
        """Returns the link's pilots and losses as they would be at this timing."""
        return Schedule(timing, self.pilots.spacing_at(timing.interval), self.loss)

    def on(self, schedule: Schedule) -> "Link":
        timing, spacing, loss = schedule
        return replace(self, timing=timing, pilots=Pilots(spacing), loss=loss)

    @property
    def longest_lag(self) -> float:
        """The most samples from a report's oldest pilot to its last use that the channel allows."""
        if (age := self.channel.longest_age) == math.inf:
            return age
        return math.floor(age / self.timing.doppler + _ROUNDING)

    def lag(self, interval: int, delay: int) -> int:
        """Returns the samples from a report's oldest pilot to its last use."""
        history = (self.receiver.history - 1) * self.pilots.spacing_at(interval)
        return history + (1 + self.loss.usual_run) * interval + delay - 1

    def longest_interval(self, delay: int) -> float:
        """Returns the longest K that the channel supports at this delay, which may be below 1."""
        if (longest := self.longest_lag) == math.inf:
            return longest
        return bisect.bisect(range(1, int(longest) + 2), longest, key=lambda k: self.lag(k, delay))

    def longest_delay(self, interval: int) -> float:
        return self.longest_lag - self.lag(interval, 0)

    def highest_doppler(self, interval: int, delay: int) -> float:
        return self.channel.longest_age / max(self.lag(interval, delay), 1)

    def supports(self, timing: Timing) -> bool:
        """Says whether the channel reaches every age at which a report is used."""
        oldest = timing.doppler * self.lag(timing.interval, timing.delay)
        return oldest <= self.channel.longest_age + _ROUNDING

    @property
    def pilot_times(self) -> Floats:
        """When the pilots behind a report are measured, in samples after that report."""
        return self.receiver.pilot_times(self.pilot_spacing, self.leads)

    def pilots_behind(self, reports: ArrayLike) -> tuple[Floats, Integers]:
        """Returns the distinct times of the pilots behind the reports with these numbers.

        With them comes each report's choice among those times, as (pilot, report).
        """
        wanted = np.add.outer(self.pilot_times, np.multiply(reports, self.timing.interval))
        times, places = np.unique(wanted, return_inverse=True)
        return times, places.reshape(wanted.shape)

    def part_at(self, offsets: Integers) -> Integers:
        """Returns which of a report's precoders is in use ``offsets`` samples into its use."""
        parts = self.report.parts
        return np.asarray(np.minimum(offsets * parts // self.timing.interval, parts - 1))

    def predict(self, pilots: Complexes, headings: Integers) -> Complexes:
        """Turns pilots (L, …) into the channel expected in the middle of each part: (part, …).

        With SRS it is the base station that predicts. Its estimate then follows the one part, which
        is the newest pilot, as the terminal sees it.
        """
        doppler, spacing = self.timing.doppler, self.pilot_spacing
        horizon = Horizon(self.channel, headings, doppler, spacing, self.leads)
        if (sounding := self.report.sounding) is None:
            return self.receiver.predict(pilots, horizon)
        by_drop = pilots.reshape(len(pilots), -1, *pilots.shape[-3:])
        sounded = sounding.estimate(by_drop, self.snr).reshape(pilots.shape)
        predictor = replace(self.receiver, noise=sounding.noise(self.snr))
        return np.concatenate([pilots[-1:], predictor.predict(sounded, horizon)])

    def choose_reports(self, estimates: Complexes) -> list[Precoders]:
        """Returns each part's precoders, for channel estimates (part, …, subband, Nr, Nt).

        Each user reports as if alone. Estimates of a single part get an ordinary report.
        """
        by_drop = estimates.reshape(len(estimates), -1, *estimates.shape[-3:])
        if sounding := self.report.sounding:
            sounded = by_drop[1:] if len(by_drop) > 1 else sounding.estimate(by_drop, self.snr)
            return [self.report.precoders_as_sounded(sounded[0], by_drop[0], self.snr)]
        if len(by_drop) == 1:
            return [self.report.precoders(by_drop[0], self.snr)]
        return self.report.precoders_by_part(by_drop, self.snr)
