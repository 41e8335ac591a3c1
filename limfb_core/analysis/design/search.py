"""The cheapest report, K, ε and W for a target, and the Pareto front against the feedback rate.

It chooses among the candidates of `survey`. Where any K is allowed, it interpolates between those
surveyed, and then finds the last that works. Reports of several families compare by throughput, as
each has its own R(∞).

The search keeps the link's rank and users. `cheapest_at_other_rank` and `cheapest_alone` repeat it
with others.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from limfb_core.analysis import cautions, uplink
from limfb_core.analysis.model import Model
from limfb_core.errors import Caution, ParameterError, listed, share
from limfb_core.numerics.arrays import Floats
from limfb_core.parameters.catalogue import REPORTS
from limfb_core.parameters.resolution import alone, highest_rank, resolve, single_user
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO
from limfb_core.parameters.values import number_text

from .objectives import GAIN, MBPS, THROUGHPUT, Aim, objective_of
from .periods import within_outage
from .recommendation import for_design, recommended_interval
from .survey import (
    Candidate,
    Choice,
    candidates,
    has_cost,
    has_plain_reports,
    refined,
    report_options,
    uncompressed,
)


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
    scale = aim if aim.objective is MBPS else aim._replace(objective=GAIN)
    step = max((each.values(scale).max(initial=0) for each in found), default=0) / 200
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
    if model.link.users == 1 or not has_cost(model.setting):
        return None
    if aim.objective is GAIN:  # One user has another R(∞), so only throughputs compare.
        aim = Aim(aim.value + float(model.ageing.levels.long_stale[0]), THROUGHPUT)
    rivals = alone(model.setting), single_user(model.setting)
    by_rank = {rival.parameters.rank: rival for rival in rivals}
    options = [option for rival in by_rank.values() for option in report_options(rival)]
    return _searched(list(candidates(options)), aim)


def cheapest_at_other_rank(model: Model, aim: Aim, best: Choice | None) -> Choice | None:
    """Returns the cheapest design at another rank, if it needs less than the ``best`` at this one.

    Gains do not compare across ranks, as each has its own R(∞). ``rank=auto`` has the longest
    reports, so it is tried only if no fixed rank reaches the aim.
    """
    if aim.objective is GAIN:
        return None
    found = None
    for other in at_other_ranks(model.setting):
        is_last_resort = other.parameters.rank == AUTO
        is_too_few = aim.objective is MBPS and other.peak_mbps < aim.value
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
    model = for_design(model)
    interval = recommended_interval(model)
    is_buildable = bool(model.setting.periods) or not model.setting.parameters.numerology
    is_within = within_outage(model, interval) and model.setting.keeps_uplink_limit(interval)
    if not (has_cost(model.setting) and is_buildable and is_within):
        return None
    return uncompressed(model, interval)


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
        survey = refined(Model(setting), aim, intervals[row], following, word, block)
        choice = Candidate(setting, survey).choice(0, word, block)
        if choice.achieved(aim).value >= aim.value:
            return choice
        assured[index][row, word, block] = -np.inf  # The precise figure has refuted the survey.


def search_figures(
    model: Model, found: Sequence[Candidate], aim: Aim
) -> tuple[dict[str, Any], list[Caution]]:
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
        text = "Another rank reaches the target with less: see cheapest_other_rank."
        warnings.append(Caution("other-rank", text))
    if model.link.users > 1:
        rival = cheapest_alone(model, aim)
        figures["cheapest_single_user"] = rival and rival.figures() | rival.users_and_rank
        if rival and is_cheaper(rival, best):
            text = "One user alone reaches the target with less: see cheapest_single_user."
            warnings.append(Caution("one-user", text))
    return figures, warnings


def is_cheaper(choice: Choice, other: Choice | None) -> bool:
    """Compares the feedback of all users together. Any design is cheaper than none."""
    return other is None or choice.total_rate_bps < other.total_rate_bps


def remarks(
    model: Model, found: Sequence[Candidate], aim: Aim, best: Choice | None
) -> Iterator[Caution]:
    """Yields why no design reaches the target, or what to bear in mind about the one that does."""
    if not found:
        subject = (
            "An unquantised report" if model.link.report.bits is None else "A link with no PMI"
        )
        text = f"{subject} has no feedback rate, so no design of it is the cheapest."
        yield Caution("unquantised", text)
        return
    setting = found[0].setting
    if best is None:
        yield Caution("unreachable", _why_unreachable(model, found, aim))
    elif setting.periods and best.compresses:
        yield Caution(
            "compressed-off-standard",
            "The cheapest design compresses its reports, which is no part of the standard.",
        )
    if best and best.setting.link.report.rank < model.link.report.rank:
        yield from cautions.about_rank(best.setting)
    if setting.link.has_chain and not (has_plain_reports(setting) or objective_of(setting) is MBPS):
        which = (
            "reports that can be lost" if setting.link.loss.chance else "noisy or predicted reports"
        )
        yield Caution("not-compressed", f"The search does not compress {which}.")
    if uplink.is_coded(setting):
        yield Caution(
            "full-indices", "The search counts every index in full, whatever index_code is."
        )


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
    if aim.objective is not GAIN and any(at_other_ranks(model.setting)):
        rank = model.setting.parameters.rank
        failure += " with the rank on auto" if rank == AUTO else f" at rank {rank}"
    if not any(len(candidate.survey.intervals) for candidate in found):
        limit = (
            "the uplink limit" if model.setting.uplink_limit <= 1 else "the feedback outage limit"
        )
        if found[0].setting.airtime_ms:
            limit += " and outlasts its airtime"
        return f"{failure}: no allowed period is within {limit}."
    if (best := _best_achievable(model, found, aim)) is None:
        target = share(model.link.bler_target)
        return f"No design meets the BLER target of {target}, at any period."
    setting, most = best.setting, best.achieved(aim).value
    written = _beside_target(most, aim)
    return (
        f"{failure}: {_limiting_cause(setting, aim, most)}. The best achievable is {written} "
        f"{aim.unit}, with {setting.report_kind.label} at {setting.bits:g} bits every "
        f"{setting.duration(setting.parameters.k)}."
    )


def _beside_target(value: float, aim: Aim) -> str:
    """Writes a value to three digits, or to as many more as tell it from the target."""
    texts = (number_text(value, digits) for digits in range(3, 12))
    return next((text for text in texts if float(text) != aim.value), number_text(value))


def _best_achievable(model: Model, found: Sequence[Candidate], aim: Aim) -> Choice | None:
    """Returns the better of the survey's best design and the recommended one, both precisely."""
    designs = [_as_recommended(model)]
    best = max(found, key=lambda each: each.values(aim)[:, -1, 0].max(initial=-np.inf))
    values = best.values(aim)[:, -1, 0]
    if np.isfinite(values.max()):
        interval = int(best.survey.intervals[values.argmax()])
        designs.append(uncompressed(Model(best.setting), interval))
    possible = [each for each in designs if each and np.isfinite(each.achieved(aim).value)]
    return max(possible, key=lambda choice: choice.achieved(aim).value, default=None)


def _limiting_cause(setting: Setting, aim: Aim, most: float) -> str:
    """Says what keeps the best design, which achieves the ``most``, from the target."""
    if most >= aim.value:
        return "the nearest clears it by less than its own sampling error"
    if aim.objective is MBPS and setting.peak_mbps < aim.value:
        return f"the peak is {setting.peak_mbps:.4g}, so it needs more layers or more bandwidth"
    ceiling = aim.objective.ceiling(Model(setting))
    limit = "codebook fails" if aim.objective.is_shannons else "SNR and the codebook fail"
    if ceiling < aim.value:
        most_fresh = _beside_target(ceiling, aim)
        return f"the {limit} it, giving only {most_fresh} {aim.unit} even with instant reports"
    causes = [f"the delay of {setting.duration(setting.parameters.d)}"]
    if setting.periods:
        causes.append("the shortest allowed period")
    if setting.airtime_ms and aim.objective is not GAIN:
        causes.append("the airtime")
    if setting.link.receiver.noise:
        causes.append("the pilot SNR")
    return f"{listed(causes)} {'fail' if causes[1:] else 'fails'} it"
