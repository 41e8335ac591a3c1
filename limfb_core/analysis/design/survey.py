"""Surveys the reports that could take a link's place, at every interval that Design could choose.

Those are a standard's periods, or any K, within whatever outage limit binds. On Shannon's rate a
survey also tries the paper's compression. For a short word of B̃ bits it takes only the least ε that
fits, since a larger one loses gain and saves nothing.

A design by the Mbit/s pays for whole reports, and compresses nothing. A period at which its outer
loop misses the BLER target is no design.
"""

import bisect
import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from limfb_core.analysis import delivery
from limfb_core.analysis.model import Model
from limfb_core.errors import ParameterError
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.link.steps import job
from limfb_core.markov.compression import Successors, saved_share
from limfb_core.montecarlo.chain_model import ChainModel
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import BATCHES, Estimate, standard_error
from limfb_core.parameters.catalogue import REPORTS
from limfb_core.parameters.resolution import with_report
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import LARGEST_THRESHOLD, LONGEST_BLOCK, NO_LIMIT
from limfb_core.runtime import jobs, progress
from limfb_core.runtime.cache import step
from limfb_core.runtime.threads import Progress, no_progress, parallel_map

from .objectives import GAIN, MBPS, OBJECTIVES, THROUGHPUT, Aim, is_within_bler, objective_of
from .periods import LONGEST_USEFUL, longest_within_outage, within_outage
from .recommendation import best_net_interval, for_design

_BLOCKS = np.arange(1, LONGEST_BLOCK + 1)
_MARGIN = 2  # Standard errors. The cheapest of many noisy options is likely to be a lucky one.
OF_REPORT = ("codebook", "n", "panel", "pmi", "combination", "angle_bits")

_Compressions = tuple[list[int], list[float], Floats | None]
"""Each B̃ − 1 that an allowed ε gives (longest first), the least such ε, and its loss by W."""


class Choice(NamedTuple):
    """One design that the search offers. It has ε = 0 and W = 1 if it does not compress."""

    setting: Setting
    compressed_bits: int
    rate_bps: float
    throughput_gain: Estimate
    throughput: Estimate
    goodput_mbps: Estimate

    @property
    def compresses(self) -> bool:
        return self.compressed_bits < self.setting.bits

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that turn the user's link into this design. Those it ignores are None."""
        setting, p = self.setting, self.setting.parameters
        report = {name: None if name in setting.unused else getattr(p, name) for name in OF_REPORT}
        return report | {"k": p.k, "eps": p.eps, "w": p.w} | setting.chosen_pilots(p.k)

    @property
    def changes(self) -> dict[str, Any]:
        """Like `parameters`, but also with None for what a link to this design would not read."""
        setting = self.setting
        unread = (
            [] if setting.link.has_chain and objective_of(setting).is_shannons else ["eps", "w"]
        )
        if "n" not in setting.report_kind.reads:
            unread.append("n")
        return self.parameters | dict.fromkeys(unread)

    @property
    def users_and_rank(self) -> dict[str, Any]:
        return {"users": self.setting.parameters.users, "rank": self.setting.parameters.rank}

    @property
    def total_rate_bps(self) -> float:
        return self.rate_bps * self.setting.parameters.users

    def achieved(self, aim: Aim) -> Estimate:
        measures = {
            GAIN: self.throughput_gain,
            THROUGHPUT: self.throughput,
            MBPS: self.goodput_mbps,
        }
        return measures[aim.objective]

    def figures(self) -> dict[str, Any]:
        interval_ms = self.setting.milliseconds(self.setting.parameters.k)
        figures = {name: value for name, value in self._asdict().items() if name != "setting"}
        if objective_of(self.setting) is MBPS:
            figures["report_bits"] = self.setting.report_bits
        else:
            del figures["goodput_mbps"]
        bits = self.setting.link.report.bits
        return self.parameters | {"interval_ms": interval_ms, "bits": bits} | figures


@dataclass(frozen=True, eq=False)
class Survey:
    """One report at several K, with the least ε for each of its ``short_bits`` in ``thresholds``.

    ``values`` and ``errors`` have the axes (objective, K, short word, W − 1). The last
    word is the report in full. A value is −∞ where no allowed ε fits, or the BLER is too high.
    ``sent`` is the share of each K's looks that send a precoder, which only a trigger lowers.
    """

    intervals: Integers
    short_bits: Integers
    thresholds: Floats
    values: Floats
    errors: Floats
    sent: Floats


@dataclass(frozen=True, eq=False)
class Candidate:
    """A surveyed report. Its arrays have the axes (K, short word, W − 1)."""

    setting: Setting
    survey: Survey

    def values(self, aim: Aim) -> Floats:
        return np.asarray(self.survey.values[OBJECTIVES.index(aim.objective)])

    def errors(self, aim: Aim) -> Floats:
        return np.asarray(self.survey.errors[OBJECTIVES.index(aim.objective)])

    def assured(self, aim: Aim) -> Floats:
        """Returns the values less a margin for their sampling error."""
        return np.asarray(self.values(aim) - _MARGIN * self.errors(aim))

    @property
    def rates(self) -> Floats:
        return np.asarray(self.report_rates / self.survey.intervals[:, None, None])

    @property
    def report_rates(self) -> Floats:
        """The feedback rate in bit/s, times K."""
        bits, short_bits = int(self.setting.bits), self.survey.short_bits[:, None]
        saved = saved_share(bits, short_bits, _BLOCKS) if bits else np.zeros((1, len(_BLOCKS)))
        whole = (
            self.setting.report_rate
            if objective_of(self.setting) is MBPS
            else self.setting.feedback_rate
        )
        withheld = self.setting.feedback_rate(1) * (1 - self.survey.sent[:, None, None])
        return np.asarray(whole(1) * (1 - saved) - withheld)

    def choice(self, row: int, word: int, block: int) -> Choice:
        survey, interval = self.survey, int(self.survey.intervals[row])
        values, errors = (
            each[:, row, word, block].tolist() for each in (survey.values, survey.errors)
        )
        return Choice(
            self.setting.changed(k=interval, eps=float(survey.thresholds[row, word]), w=block + 1),
            int(survey.short_bits[word]),
            float(self.report_rates[row, word, block]) / interval,
            *map(Estimate, values, errors),
        )


def report_options(setting: Setting) -> list[Setting]:
    """Returns the setting with each report of its family, or on a real panel with each of NR's.

    They all keep the pilots that Design chooses for the link's own report.
    """
    p, setting = setting.parameters, _with_pilots(Model(setting)).setting
    if p.codebook not in REPORTS:
        return [setting]
    # One rule for all: a limit that binds leaves out the reports that have no outage to check.
    limited, options = setting.binding_outage != NO_LIMIT, []
    for changes in REPORTS[p.codebook].rivals(p, setting.channel_kind):
        with contextlib.suppress(ParameterError):  # Such as a rank that this family lacks.
            options.append(with_report(setting, **changes, outage_binds="yes" if limited else "no"))
    return [each for each in options if has_cost(each) and (each.link.has_chain or not limited)]


def has_cost(setting: Setting) -> bool:
    """Says whether the reports have a rate that a search could lower."""
    return bool(setting.report_bits if objective_of(setting) is MBPS else setting.link.report.bits)


def _with_pilots(model: Model) -> Model:
    return for_design(model) if objective_of(model.setting) is MBPS else model


def candidates(options: Sequence[Setting], link: Link | None = None) -> Iterator[Candidate]:
    """Surveys one option after another, so that a caller can show each as it arrives.

    Behind a predictor a survey is rough. The report of the user's ``link`` has precise figures for
    a standard's periods already, and gets those, so that no period is shown with two values.
    """
    for option in options:
        model = Model(option)
        is_users = link is not None and option.link.report == link.report
        with jobs.ranked_as(jobs.BULK):
            if is_users and option.periods and not model.serves_any_timing:
                survey = _precise_survey(model, _usable_intervals(model), None)
            else:
                survey = surveyed(model)
        yield Candidate(option, survey)


@step(Model.at_any_period, on_disk=True, job=job("Surveying"))
def surveyed(model: Model) -> Survey:
    """Surveys the link's report at each candidate interval that is longer than its airtime."""
    setting, intervals = model.setting, _usable_intervals(model)
    gains, mbps = model.ageing.sketch(intervals, setting.parameters.d), None
    if objective_of(setting) is MBPS:
        mbps = _mbps(model, intervals, delivery.sketch(model, intervals))
    survey = _survey(model, intervals, gains, mbps, _compressible(model), progress.advance)
    return _with_trigger(model, survey, precise=False)


def _usable_intervals(model: Model) -> list[int]:
    setting = model.setting
    allowed: list[int] = _intervals(model).tolist()
    longer = (k for k in allowed if setting.milliseconds(1) * k > (setting.airtime_ms or 0))
    return [k for k in longer if setting.keeps_uplink_limit(k)]


@step(Model.at_any_period, job=job("Refining the design for"))
def refined(model: Model, aim: Aim, first: int, following: int, word: int, block: int) -> Survey:
    """Surveys the last K that reaches the aim, from ``first`` to the ``following`` surveyed K."""
    chain, beyond = _compressible(model), range(first + 1, following)
    if beyond:
        gains = model.ageing.by_interval(model.link.timing.delay)
        mbps = delivery.by_interval(model) if objective_of(model.setting) is MBPS else None

        def falls_short(interval: int) -> bool:
            measured = gains.resampled(interval)[None], mbps and mbps.resampled(interval)[None]
            there = Candidate(model.setting, _survey(model, [interval], *measured, chain))
            return bool(there.assured(aim)[0, word, block] < aim.value)

        first += bisect.bisect(beyond, False, key=falls_short)
    return _precise_survey(model, [first], chain)


def _precise_survey(model: Model, intervals: list[int], chain: ChainModel | None) -> Survey:
    gains = np.array([model.ageing.gain(k, model.link.timing.delay) for k in intervals])
    mbps = None
    if objective_of(model.setting) is MBPS:
        mbps = _mbps(model, intervals, [delivery.goodput(model, k) for k in intervals])
    return _with_trigger(model, _survey(model, intervals, gains, mbps, chain), precise=True)


def _with_trigger(model: Model, survey: Survey, *, precise: bool) -> Survey:
    """Adds the shares that a trigger sends, from the same runs as the survey's gains."""
    if model.link.trigger is None or not len(survey.intervals):
        return survey
    link, intervals = model.link, survey.intervals.tolist()
    if precise:
        return replace(survey, sent=np.array([model.runs.report_share(k).value for k in intervals]))
    schedules = [link.schedule(link.timing._replace(interval=k)) for k in intervals]
    return replace(survey, sent=model.runs.runs(schedules, precise=False).shares[0])


def uncompressed(model: Model, interval: int) -> Choice:
    return Candidate(model.setting, _precise_survey(model, [interval], None)).choice(0, -1, 0)


def _mbps(model: Model, intervals: Sequence[int], goodputs: Sequence[Goodput]) -> Floats:
    """Returns the Mbit/s as (interval, resample), with NaN where the BLER is too high."""
    mbps = np.full((len(intervals), BATCHES + 1), np.nan)
    for row, (interval, found) in enumerate(zip(intervals, goodputs, strict=True)):
        if is_within_bler(model, found):
            mbps[row] = found.goodput * model.setting.mbps_per_bit(interval)
    return mbps


def _compressible(model: Model) -> ChainModel | None:
    """Returns the chain, unless the loss to compression would need a run of its own for each K."""
    is_plain = has_plain_reports(model.setting) and model.link.users == 1
    return model.chain if is_plain and objective_of(model.setting).is_shannons else None


def has_plain_reports(setting: Setting) -> bool:
    return setting.link.receiver.is_plain and not setting.link.loss.chance


def _survey(
    model: Model,
    intervals: list[int],
    gains: Floats,
    mbps: Floats | None,
    chain: ChainModel | None,
    reporter: Progress = no_progress,
) -> Survey:
    """Returns the survey for uncompressed ``gains`` and any ``mbps``, which are (K, resample).

    With a ``chain`` it tries compression too.
    """
    setting, levels, bits = model.setting, model.ageing.levels, int(model.setting.bits)
    short_bits = np.arange(1, bits + 1) if chain else np.array([bits])
    thresholds = np.zeros((len(intervals), len(short_bits)))
    values = np.full((len(OBJECTIVES), *thresholds.shape, LONGEST_BLOCK), -np.inf)
    errors = np.zeros_like(values)
    if mbps is not None:
        rows = np.flatnonzero(~np.isnan(mbps[:, 0]))
        values[OBJECTIVES.index(MBPS), rows, -1, 0] = mbps[rows, 0]
        errors[OBJECTIVES.index(MBPS), rows, -1, 0] = standard_error(mbps[rows].T)
    compressions = zip(intervals, _all_compressions(chain, intervals, reporter), strict=True)
    for row, (interval, (words, least, lost)) in enumerate(compressions):
        thresholds[row, words] = least
        measures = (0 * levels.long_stale, 1.0), (levels.long_stale, setting.net_share(interval))
        for measure, (floor, net_share) in enumerate(measures):
            plain = net_share * (floor + levels.gained(gains[row]))
            values[measure, row, -1, 0] = plain[0]
            errors[measure, row, -1, 0] = standard_error(plain)
            if lost is not None:
                kept = plain[:, None, None] - net_share * lost
                cells = row, words, slice(lost.shape[-1])
                values[measure][cells], errors[measure][cells] = kept[0], standard_error(kept)
    return Survey(
        np.array(intervals, int), short_bits, thresholds, values, errors, np.ones(len(intervals))
    )


def _all_compressions(
    chain: ChainModel | None, intervals: list[int], reporter: Progress
) -> list[_Compressions]:
    if chain is None:
        return [([], [], None)] * len(intervals)
    chain.markov, chain.path_source.anchor_rates  # noqa: B018  (found before the threads start)
    return parallel_map(lambda interval: _compressions(chain, interval), intervals, reporter)


def _compressions(chain: ChainModel, interval: int) -> _Compressions:
    block = int(min(chain.longest_stored_block(interval), LONGEST_BLOCK))
    if block < 1:
        return [], [], None
    successors, bits = Successors.of(chain.markov, interval), chain.link.index.bits
    reachable = (short for short in range(bits - 1, 0, -1) if 2**short <= chain.markov.size)
    # Rounded up, so that the ε in a link gives the same B̃ or a shorter one.
    least = (math.ceil(successors.least_threshold(short) * 1e4) / 1e4 for short in reachable)
    fitting = {
        successors.compression(bits, threshold, 1).short_bits - 1: threshold
        for threshold in least
        if threshold <= LARGEST_THRESHOLD
    }
    if not fitting:
        return [], [], None
    cutoffs = successors.cutoffs(list(fitting.values()))
    lost = chain.truncations(interval, block, successors, cutoffs).loss
    return list(fitting), list(fitting.values()), lost


def _intervals(model: Model) -> Integers:
    """Returns the K to survey: a standard's, or a grid that is densest where designs are cheap."""
    if periods := model.setting.periods:
        return np.unique([k for k in periods.values() if within_outage(model, k)]).astype(int)
    longest, doppler = longest_within_outage(model), model.setting.parameters.fdt
    if not model.link.channel.has_speed:
        return np.unique(np.geomspace(1, longest, 32).round().astype(int))
    if not doppler:
        return np.array([longest])
    # Past a wavelength the gain only falls as 1/K.
    knee, last = (longest / max(doppler * longest / reach, 1) for reach in (1, LONGEST_USEFUL))
    spans = (1, knee / 16, 6), (knee / 16, knee, 13), (knee, last, 7)
    grid = np.concatenate([np.geomspace(*span) for span in spans])
    if model.setting.airtime_ms:  # The net throughput has a peak, which the grid could straddle.
        grid = np.r_[grid, np.minimum(best_net_interval(model) * np.array([0.5, 1, 2]), longest)]
    return np.unique(np.maximum(np.round(grid), 1).astype(int))
