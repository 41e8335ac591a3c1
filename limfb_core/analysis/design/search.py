"""The cheapest report, K, ε and W for a target, and the Pareto front against the feedback rate.

Each report that could take the link's place is *surveyed* at the intervals that could be
recommended: a standard's periods, or any K, within whatever outage limit binds. For a short word of
B̃ bits only the least ε that fits is tried, since a larger one loses gain and saves nothing. Where
any K is allowed, the search interpolates among those surveyed, and then finds the last that works.
Reports of several families compare by throughput, as each has its own R(∞).

Under ``aim=goodput`` the measure is the Mbit/s delivered, the cost is that of whole reports, and
nothing is compressed. A period at which the outer loop misses its BLER target is no design.

The search keeps the link's rank and users. `cheapest_at_other_rank` and `cheapest_alone` repeat it
with others.
"""

import bisect
import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from limfb_core.analysis import delivery, uplink
from limfb_core.analysis.model import Model
from limfb_core.errors import ParameterError, listed, share
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import Goodput
from limfb_core.markov.compression import Successors, saved_share
from limfb_core.montecarlo.chain_model import ChainModel
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import BATCHES, Estimate, standard_error
from limfb_core.parameters.catalogue import REPORTS
from limfb_core.parameters.resolution import alone, highest_rank, resolve, single_user, with_report
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, LARGEST_THRESHOLD, LONGEST_BLOCK, NO_LIMIT
from limfb_core.runtime import jobs, progress
from limfb_core.runtime.cache import step
from limfb_core.runtime.threads import Progress, no_progress, parallel_map

from .pilots import with_chosen_pilots
from .recommendation import (
    LONGEST_USEFUL,
    best_net_interval,
    for_design,
    is_within_bler,
    longest_within_outage,
    recommended_interval,
    within_outage,
)

_BLOCKS = np.arange(1, LONGEST_BLOCK + 1)
_MARGIN = 2  # Standard errors. The cheapest of many noisy options is likely to be a lucky one.
OF_REPORT = ("codebook", "n", "panel", "pmi", "combination", "angle_bits")

_Compressions = tuple[list[int], list[float], Floats | None]
"""Each B̃ − 1 that an allowed ε gives (longest first), the least such ε, and its loss by W."""


class Measure(IntEnum):
    """What a design is judged by: its gain over its own R(∞), its net throughput, or its Mbit/s."""

    GAIN, THROUGHPUT, MBPS = range(3)


class Aim(NamedTuple):
    """A target: the ``value`` that a ``measure`` must reach."""

    value: float
    measure: Measure

    @classmethod
    def given(cls, setting: Setting) -> "Aim | None":
        p = setting.parameters
        targets = zip((p.gain_bps_hz, p.throughput_bps_hz, p.target_mbps), Measure, strict=True)
        return next((cls(value, measure) for value, measure in [*targets][::-1] if value), None)

    @property
    def unit(self) -> str:
        return "Mbit/s" if self.measure is Measure.MBPS else "b/s/Hz"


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
        unread = [] if setting.link.has_chain and not setting.aims_at_goodput else ["eps", "w"]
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
        return (self.throughput_gain, self.throughput, self.goodput_mbps)[aim.measure]

    def figures(self) -> dict[str, Any]:
        interval_ms = self.setting.milliseconds(self.setting.parameters.k)
        own = {name: value for name, value in self._asdict().items() if name != "setting"}
        bits = self.setting.link.report.bits
        if self.setting.aims_at_goodput:
            own["report_bits"] = self.setting.report_bits
        else:
            del own["goodput_mbps"]
        return self.parameters | {"interval_ms": interval_ms, "bits": bits} | own


@dataclass(frozen=True, eq=False)
class Survey:
    """One report at several K, with the least ε for each of its ``short_bits`` in ``thresholds``.

    ``values`` and ``errors`` have the axes (`Measure`, K, short word, W − 1). The last
    word is the report in full. A value is −∞ where no allowed ε fits, or the BLER is too high.
    """

    intervals: Integers
    short_bits: Integers
    thresholds: Floats
    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Candidate:
    """A surveyed report. Its arrays have the axes (K, short word, W − 1)."""

    setting: Setting
    survey: Survey

    def values(self, aim: Aim) -> Floats:
        return np.asarray(self.survey.values[aim.measure])

    def assured(self, aim: Aim) -> Floats:
        """Returns the values less a margin for their sampling error."""
        return np.asarray(self.values(aim) - _MARGIN * self.survey.errors[aim.measure])

    @property
    def rates(self) -> Floats:
        return np.asarray(self.report_rates / self.survey.intervals[:, None, None])

    @property
    def report_rates(self) -> Floats:
        """The feedback rate in bit/s at K = 1, with the axes (short word, W − 1)."""
        saved = saved_share(int(self.setting.bits), self.survey.short_bits[:, None], _BLOCKS)
        whole = (
            self.setting.report_rate if self.setting.aims_at_goodput else self.setting.feedback_rate
        )
        return whole(1) * (1 - saved)

    def choice(self, row: int, word: int, block: int) -> Choice:
        survey, interval = self.survey, int(self.survey.intervals[row])
        values, errors = (
            each[:, row, word, block].tolist() for each in (survey.values, survey.errors)
        )
        return Choice(
            self.setting.changed(k=interval, eps=float(survey.thresholds[row, word]), w=block + 1),
            int(survey.short_bits[word]),
            float(self.report_rates[word, block]) / interval,
            *map(Estimate, values, errors),
        )


def candidates(options: Sequence[Setting], link: Link | None = None) -> Iterator[Candidate]:
    """Surveys one option after another, so that a caller can show each as it arrives.

    Behind a predictor a survey is rough. The report of the user's ``link`` has precise figures for
    a standard's periods already, and gets those, so that no period is shown with two values.
    """
    for option in options:
        model = Model(option)
        is_users = link is not None and option.link.report == link.report
        with jobs.ranked_as(jobs.BULK):
            if is_users and option.periods and not model.drops.serves_any_timing:
                survey = _precise_survey(model, _usable_intervals(model), None)
            else:
                survey = surveyed(model)
        yield Candidate(option, survey)


def pareto_front(found: Sequence[Candidate], aim: Aim) -> list[Choice]:
    """Returns the designs that no cheaper one beats, cheapest first, in steps of 0.5%."""
    points = []
    for candidate in found:
        values, rates = candidate.values(aim), candidate.rates
        order = np.lexsort((-values.ravel(), rates.ravel()))
        ranked = values.ravel()[order]
        improves = ranked > np.maximum.accumulate(np.r_[0, ranked][:-1])
        places = zip(*np.unravel_index(order[improves], values.shape), strict=True)
        points += [(rates[place], -values[place], candidate, place) for place in places]
    front: list[Choice] = []
    scale = Measure.MBPS if aim.measure is Measure.MBPS else Measure.GAIN
    step = max((each.survey.values[scale].max(initial=0) for each in found), default=0) / 200
    for _, negative, candidate, place in sorted(points, key=lambda point: point[:2]):
        if not front or -negative > front[-1].achieved(aim).value + step:
            front.append(candidate.choice(*map(int, place)))
    return front


def cheapest(model: Model, found: Sequence[Candidate], aim: Aim) -> Choice | None:
    """Returns the cheapest design that reaches the aim: the search's, or the one recommended.

    The search asks for a margin and the recommendation does not, so either may be the cheaper.
    """
    offered = _searched(found, aim), _as_recommended(model)
    choices = [each for each in offered if each and each.achieved(aim).value >= aim.value]
    return min(choices, key=lambda choice: choice.rate_bps, default=None)


def cheapest_alone(model: Model, aim: Aim) -> Choice | None:
    """Returns the cheapest design in which one user gets what all of them should.

    It tries one layer as well as ``rank=auto``, whose reports are longer.
    """
    if model.link.users == 1 or not model.link.report.bits:
        return None
    if aim.measure is Measure.GAIN:  # One user has another R(∞), so only throughputs compare.
        aim = Aim(aim.value + float(model.ageing.levels.long_stale[0]), Measure.THROUGHPUT)
    by_rank = {
        own.parameters.rank: own for own in (alone(model.setting), single_user(model.setting))
    }
    options = [option for own in by_rank.values() for option in report_options(own)]
    return _searched(list(candidates(options)), aim)


def cheapest_at_other_rank(model: Model, aim: Aim, best: Choice | None) -> Choice | None:
    """Returns the cheapest design at another rank, if it needs less than the ``best`` at this one.

    Gains do not compare across ranks, as each has its own R(∞). ``rank=auto`` has the longest
    reports, so it is tried only if no fixed rank reaches the aim.
    """
    if aim.measure is Measure.GAIN:
        return None
    found = None
    for other in at_other_ranks(model.setting):
        is_last_resort = other.parameters.rank == AUTO
        is_too_few = aim.measure is Measure.MBPS and other.peak_mbps < aim.value
        if is_too_few or (is_last_resort and (found or best)):
            continue
        surveys = list(candidates(report_options(other), other.link))
        choice = cheapest(Model(other), surveys, aim)
        if choice and is_cheaper(choice, found or best):
            found = choice
    return found


def at_other_ranks(setting: Setting) -> Iterator[Setting]:
    """Yields the link at each other rank that its report allows, with ``rank=auto`` last."""
    p = setting.parameters
    highest = highest_rank(p, setting.report_kind) if p.codebook in REPORTS else 1
    for rank in [*range(1, highest + 1), AUTO] if highest > 1 else []:
        if rank != p.rank:
            with contextlib.suppress(ParameterError):  # Some sizes exist only at rank 1.
                yield resolve({**setting.given, "rank": rank})


def _as_recommended(model: Model) -> Choice | None:
    """Returns the recommended design, if it is one that the search could offer."""
    model = with_chosen_pilots(model)
    interval = recommended_interval(for_design(model))
    is_buildable = bool(model.setting.periods) or not model.setting.parameters.numerology
    if not (model.link.report.bits and is_buildable and within_outage(model, interval)):
        return None
    return _uncompressed(model, interval)


def _uncompressed(model: Model, interval: int) -> Choice:
    return Candidate(model.setting, _precise_survey(model, [interval], None)).choice(0, -1, 0)


def _searched(found: Sequence[Candidate], aim: Aim) -> Choice | None:
    """Picks the report, B̃ and W by interpolating over surveyed K, then the last K that works."""
    assured = [candidate.assured(aim) for candidate in found]
    while True:
        offers = [
            (offer, index)
            for index, candidate in enumerate(found)
            if (offer := _best_offer(candidate, assured[index], aim.value))
        ]
        if not offers:
            return None
        (_, row, word, block), index = min(offers)
        setting, intervals = found[index].setting, found[index].survey.intervals.tolist()
        following = intervals[row if setting.periods else min(row + 1, len(intervals) - 1)]
        refined = _refined(Model(setting), aim, intervals[row], following, word, block)
        choice = Candidate(setting, refined).choice(0, word, block)
        if choice.achieved(aim).value >= aim.value:
            return choice
        assured[index][row, word, block] = -np.inf  # The precise figure has refuted the survey.


@step
def _refined(model: Model, aim: Aim, first: int, following: int, word: int, block: int) -> Survey:
    """Surveys the last K that reaches the aim, from ``first`` to the ``following`` surveyed K."""
    chain, beyond = _compressible(model), range(first + 1, following)
    if beyond:
        gains = model.ageing.by_interval(model.link.timing.delay)
        mbps = delivery.by_interval(model) if model.setting.aims_at_goodput else None

        def falls_short(interval: int) -> bool:
            measured = gains.resampled(interval)[None], mbps and mbps.resampled(interval)[None]
            there = Candidate(model.setting, _survey(model, [interval], *measured, chain))
            return bool(there.assured(aim)[0, word, block] < aim.value)

        first += bisect.bisect(beyond, False, key=falls_short)
    return _precise_survey(model, [first], chain)


def _precise_survey(model: Model, intervals: list[int], chain: ChainModel | None) -> Survey:
    gains = np.array([model.ageing.gain(k, model.link.timing.delay) for k in intervals])
    mbps = None
    if model.setting.aims_at_goodput:
        mbps = _mbps(model, intervals, [delivery.goodput(model, k) for k in intervals])
    return _survey(model, intervals, gains, mbps, chain)


def _mbps(model: Model, intervals: Sequence[int], goodputs: Sequence[Goodput]) -> Floats:
    """Returns the Mbit/s as (interval, resample), with NaN where the BLER is too high."""
    mbps = np.full((len(intervals), BATCHES + 1), np.nan)
    for row, (interval, found) in enumerate(zip(intervals, goodputs, strict=True)):
        if is_within_bler(model, found):
            mbps[row] = found.goodput * model.setting.mbps_per_bit(interval)
    return mbps


def search_figures(
    model: Model, found: Sequence[Candidate], aim: Aim
) -> tuple[dict[str, Any], list[str]]:
    """Returns the ``cheapest`` design and the Pareto ``front`` as figures, with their warnings."""
    best = cheapest(model, found, aim)
    figures = {
        "cheapest": best and best.figures(),
        "front": [choice.figures() for choice in pareto_front(found, aim)],
    }
    warnings = list(remarks(model, found, aim, best))
    other = cheapest_at_other_rank(model, aim, best)
    figures["cheapest_other_rank"] = other and other.figures() | other.users_and_rank
    if other:
        warnings.append("Another rank reaches the target with less: see cheapest_other_rank.")
    if model.link.users > 1:
        rival = cheapest_alone(model, aim)
        figures["cheapest_single_user"] = rival and rival.figures() | rival.users_and_rank
        if rival and is_cheaper(rival, best):
            warnings.append(
                "One user alone reaches the target with less: see cheapest_single_user."
            )
    return figures, warnings


def is_cheaper(choice: Choice, other: Choice | None) -> bool:
    """Compares the feedback of all users together. Any design is cheaper than none."""
    return other is None or choice.total_rate_bps < other.total_rate_bps


def remarks(
    model: Model, found: Sequence[Candidate], aim: Aim, best: Choice | None
) -> Iterator[str]:
    """Yields why no design reaches the target, or what to bear in mind about the one that does."""
    if not found:
        yield "An unquantised report has no feedback rate, so no design of it is the cheapest."
        return
    setting = found[0].setting
    if best is None:
        yield _why_unreachable(model, found, aim)
    elif setting.periods and best.compresses:
        yield "The cheapest design compresses its reports, which is no part of the standard."
    if setting.link.has_chain and not (_is_plain(setting) or setting.aims_at_goodput):
        which = (
            "reports that can be lost" if setting.link.loss.chance else "noisy or predicted reports"
        )
        yield f"The search does not compress {which}."
    if uplink.is_coded(setting):
        yield "The search counts every index in full, whatever index_code is."


def _best_offer(
    candidate: Candidate, values: Floats, target: float
) -> tuple[float, int, int, int] | None:
    """Returns the lowest interpolated rate that reaches the target, and the index below it."""
    intervals = candidate.survey.intervals
    if not (reached := values >= target).any():
        return None
    onward = np.zeros_like(values)
    if not candidate.setting.periods:
        following = np.concatenate([values[1:], np.full_like(values[:1], -np.inf)])
        crossing = reached & (following < target)
        onward[crossing] = (values[crossing] - target) / (values[crossing] - following[crossing])
    steps = np.diff(intervals, append=intervals[-1])
    longest = np.floor(intervals[:, None, None] + onward * steps[:, None, None])
    rates = np.where(reached, candidate.report_rates / longest, np.inf)
    row, word, block = np.unravel_index(np.argmin(rates), rates.shape)
    return float(rates.min()), int(row), int(word), int(block)


def _why_unreachable(model: Model, found: Sequence[Candidate], aim: Aim) -> str:
    failure = f"No design reaches {aim.value:g} {aim.unit}"
    if aim.measure is not Measure.GAIN and any(at_other_ranks(model.setting)):
        rank = model.setting.parameters.rank
        failure += " with the rank on auto" if rank == AUTO else f" at rank {rank}"
    if not any(len(candidate.survey.intervals) for candidate in found):
        limit = "the feedback outage limit"
        if found[0].setting.airtime_ms:
            limit += " and outlasts its airtime"
        return f"{failure}: no allowed period is within {limit}."
    if (best := _best_achievable(model, found, aim)) is None:
        target = share(model.link.bler_target)
        return f"{failure}: at every period the BLER stays above its target of {target}."
    setting, most = best.setting, best.achieved(aim).value
    return (
        f"{failure}: {_limiting_cause(setting, aim, most)}. The best achievable is {most:.3f} "
        f"{aim.unit}, with {setting.report_kind.label} at {setting.bits:g} bits every "
        f"{setting.duration(setting.parameters.k)}."
    )


def _best_achievable(model: Model, found: Sequence[Candidate], aim: Aim) -> Choice | None:
    """Returns the better of the survey's best design and the recommended one, both precisely."""
    designs = [_as_recommended(model)]
    best = max(found, key=lambda each: each.values(aim)[:, -1, 0].max(initial=-np.inf))
    values = best.values(aim)[:, -1, 0]
    if np.isfinite(values.max()):
        interval = int(best.survey.intervals[values.argmax()])
        designs.append(_uncompressed(Model(best.setting), interval))
    possible = [each for each in designs if each and np.isfinite(each.achieved(aim).value)]
    return max(possible, key=lambda choice: choice.achieved(aim).value, default=None)


def _limiting_cause(setting: Setting, aim: Aim, most: float) -> str:
    """Says what keeps the best design, which achieves the ``most``, from the target."""
    if most >= aim.value:
        return "the nearest clears it by less than its own sampling error"
    if aim.measure is Measure.MBPS and setting.peak_mbps < aim.value:
        return f"the peak is {setting.peak_mbps:.4g}, so it needs more layers or more bandwidth"
    if aim.measure is Measure.MBPS:
        instant = delivery.goodput(Model(setting.changed(d=0)), 1).goodput[0]
        ceiling, limit = instant * setting.grid.mbps_per_bit, "SNR and the codebook fail"
    else:
        levels = Model(setting).ageing.levels
        ceiling = levels.scale[0] if aim.measure is Measure.GAIN else levels.zero_delay[0]
        limit = "codebook fails"
    if ceiling < aim.value:
        return f"the {limit} it, giving only {ceiling:.3f} {aim.unit} even with instant reports"
    causes = [f"the delay of {setting.duration(setting.parameters.d)}"]
    if setting.periods:
        causes.append("the shortest allowed period")
    if setting.airtime_ms and aim.measure is not Measure.GAIN:
        causes.append("the airtime")
    if setting.link.receiver.noise:
        causes.append("the pilot SNR")
    return f"{listed(causes)} {'fail' if causes[1:] else 'fails'} it"


def report_options(setting: Setting) -> list[Setting]:
    """Returns the setting with each report of its family, or on a real panel with each of NR's.

    They all keep the pilots that Design chooses for the link's own report.
    """
    p, setting = setting.parameters, with_chosen_pilots(Model(setting)).setting
    if p.codebook not in REPORTS:
        return [setting]
    # One rule for all: a limit that binds leaves out the reports that have no outage to check.
    limited, options = setting.binding_outage != NO_LIMIT, []
    for changes in REPORTS[p.codebook].rivals(p):
        with contextlib.suppress(ParameterError):  # Such as a rank that this family lacks.
            options.append(with_report(setting, **changes, outage_binds="yes" if limited else "no"))
    quantised = (option for option in options if option.link.report.bits)
    return [option for option in quantised if option.link.has_chain or not limited]


@step
def surveyed(model: Model) -> Survey:
    """Surveys the link's report at each candidate interval that is longer than its airtime."""
    setting, intervals = model.setting, _usable_intervals(model)
    gains, mbps = model.ageing.sketch(intervals, setting.parameters.d), None
    if setting.aims_at_goodput:
        mbps = _mbps(model, intervals, delivery.sketch(model, intervals))
    return _survey(model, intervals, gains, mbps, _compressible(model), progress.advance)


def _usable_intervals(model: Model) -> list[int]:
    setting = model.setting
    allowed: list[int] = _intervals(model).tolist()
    return [k for k in allowed if setting.milliseconds(1) * k > (setting.airtime_ms or 0)]


def _compressible(model: Model) -> ChainModel | None:
    """Returns the chain, unless the loss to compression would need a run of its own for each K."""
    is_plain = _is_plain(model.setting) and model.link.users == 1
    return model.chain if is_plain and not model.setting.aims_at_goodput else None


def _is_plain(setting: Setting) -> bool:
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
    values = np.full((len(Measure), *thresholds.shape, LONGEST_BLOCK), -np.inf)
    errors = np.zeros_like(values)
    if mbps is not None:
        rows = np.flatnonzero(~np.isnan(mbps[:, 0]))
        values[Measure.MBPS, rows, -1, 0] = mbps[rows, 0]
        errors[Measure.MBPS, rows, -1, 0] = standard_error(mbps[rows].T)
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
    return Survey(np.array(intervals, int), short_bits, thresholds, values, errors)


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
    if model.setting.recording:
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
