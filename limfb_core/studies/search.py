"""The cheapest (N, K, ε, W) for a gain in b/s/Hz, and the Pareto front of rate against gain.

Every candidate meets the outage limit, at the setting's Doppler and delay. For a short word of B̃
bits only the least ε that fits is worth trying, since a larger one loses gain and saves nothing.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..codebooks.families import built_in
from ..codebooks.grassmannian import SIZES
from ..codebooks.standards import NR_PANELS, panel_name
from ..lazy import cached_property
from ..parameters.setting import FREE_SIZE_FAMILIES, Setting
from ..parameters.table import LARGEST_THRESHOLD, LONGEST_BLOCK
from ..storage.cache import remember
from ..theory.compression import Successors, compressed_gain, kept_gain, saved_share
from ..threads import Progress, no_progress
from ..uncertainty import Estimate, summarise
from .model import Model

_BLOCKS = np.arange(1, LONGEST_BLOCK + 1)
_TRUSTED_THRESHOLD = 0.1  # The paper's own ε.


class Choice(NamedTuple):
    """One design. ``eps`` = 0 and ``w`` = 1 where it does not compress."""

    n: int
    panel: str | None
    k: int
    eps: float
    w: int
    compressed_bits: int
    rate_bps: float
    throughput_gain: Estimate


@dataclass(frozen=True, eq=False)
class Survey:
    """One codebook on a grid of K that ends at the outage limit.

    ``gains`` is the exact gain in b/s/Hz, and ``thresholds[i, b − 1]`` the least ε for B̃ = b.
    ``chances`` goes with it, and ``random_gain`` is one number: see `compressed_gain`.
    """

    intervals: Integers
    gains: Floats
    gain_errors: Floats
    thresholds: Floats
    chances: Floats
    random_gain: Floats


@dataclass(frozen=True, eq=False)
class Candidate:
    """A surveyed codebook. Its arrays of options have the axes (K, B̃ − 1, W − 1)."""

    setting: Setting
    survey: Survey

    @cached_property
    def gains(self) -> Floats:
        """−∞ where no allowed ε fits."""
        survey = self.survey
        thresholds, chances = survey.thresholds[:, :, None], survey.chances[:, :, None]
        allowed = np.minimum(thresholds, LARGEST_THRESHOLD)
        gains = compressed_gain(
            survey.gains[:, None, None], allowed, _BLOCKS, chances, survey.random_gain
        )
        return np.where(thresholds <= LARGEST_THRESHOLD, gains, -np.inf)

    @property
    def rates(self) -> Floats:
        return np.asarray(self.report_rates / self.survey.intervals[:, None, None])

    @property
    def report_rates(self) -> Floats:
        """The rate in bit/s at K = 1, with the axes (B̃ − 1, W − 1)."""
        bits = self.setting.codebook.bits
        kept = 1 - saved_share(bits, np.arange(1, bits + 1)[:, None], _BLOCKS)
        return bits * kept * self.setting.parameters.rate_hz

    def choice(self, row: int, word: int, block: int) -> Choice:
        p, survey = self.setting.parameters, self.survey
        interval, threshold = int(survey.intervals[row]), float(survey.thresholds[row, word])
        rate = float(self.report_rates[word, block]) / interval
        kept = float(kept_gain(threshold, block + 1))
        gain = Estimate(float(self.gains[row, word, block]), kept * float(survey.gain_errors[row]))
        return Choice(p.n, p.panel, interval, threshold, block + 1, word + 1, rate, gain)


def codebook_options(setting: Setting) -> list[Setting]:
    """The setting with every size that its family offers, smallest first."""
    p = setting.parameters
    shapes: list[tuple[int, tuple[int, int] | None]]
    if p.codebook in FREE_SIZE_FAMILIES:
        shapes = [(size, None) for size in SIZES]
    elif p.codebook == "nr-type1":
        shapes = [(p.n, panel) for panel in NR_PANELS[p.nt]]
    else:
        return [setting]
    options = []
    for size, panel in shapes:
        codebook = built_in(p.codebook, p.nt, size, panel, p.seed)
        sized = setting.changed(n=codebook.size, panel=panel and panel_name(panel))
        options.append(replace(sized, codebook=codebook))
    return options


def candidates(options: Sequence[Setting]) -> Iterator[Candidate]:
    """Surveys one option after another, so that a caller can show each as it arrives."""
    for option in options:
        model = Model(option)

        def survey(progress: Progress, model: Model = model) -> Survey:
            return _survey(model, _interval_grid(int(model.largest_interval().value)), progress)

        key = "survey", *_question(model)
        label = f"Surveying {model.description}"
        yield Candidate(option, remember(key, survey, stored_as=Survey, heavy=label))


def pareto_front(surveyed: Sequence[Candidate]) -> list[Choice]:
    """The designs that no cheaper one beats, cheapest first, thinned to steps of 0.5% in gain."""
    points = []
    for candidate in surveyed:
        gains, rates = candidate.gains, candidate.rates
        order = np.lexsort((-gains.ravel(), rates.ravel()))
        ranked = gains.ravel()[order]
        improves = ranked > np.maximum.accumulate(np.r_[0, ranked[:-1]])
        places = zip(*np.unravel_index(order[improves], gains.shape), strict=True)
        points += [(rates[place], -gains[place], candidate, place) for place in places]
    front: list[Choice] = []
    step = -min((point[1] for point in points), default=0) / 200
    for _, negative_gain, candidate, place in sorted(points, key=lambda point: point[:2]):
        if not front or -negative_gain > front[-1].throughput_gain.value + step:
            front.append(candidate.choice(*map(int, place)))
    return front


def cheapest(surveyed: Sequence[Candidate], target: float) -> Choice | None:
    """Picks N, B̃ and W by interpolating between surveyed K, then finds the last K that works."""
    offers = [(offer, c) for c in surveyed if (offer := _best_offer(c, target))]
    if not offers:
        return None
    (_, row, word, block), candidate = min(offers, key=lambda pair: pair[0])
    model, intervals = Model(candidate.setting), candidate.survey.intervals

    def at(interval: int) -> Candidate:
        return Candidate(candidate.setting, _survey(model, np.array([interval])))

    def refine(_: Progress) -> Choice:
        beyond = range(intervals[row] + 1, intervals[min(row + 1, len(intervals) - 1)])
        extra = bisect.bisect(beyond, False, key=lambda k: at(k).gains[0, word, block] < target)
        return at(int(intervals[row]) + extra).choice(0, word, block)

    p = candidate.setting.parameters
    key = "cheapest", *_question(model), p.rate_hz, p.panel, target
    return remember(key, refine, heavy=model.if_large("Refining the design for"))


def search_figures(
    surveyed: Sequence[Candidate], target: float
) -> tuple[dict[str, Any], list[str]]:
    best = cheapest(surveyed, target)
    figures = {
        "cheapest": best and best._asdict(),
        "front": [choice._asdict() for choice in pareto_front(surveyed)],
    }
    return figures, list(remarks(surveyed, target, best))


def remarks(surveyed: Sequence[Candidate], target: float, best: Choice | None) -> Iterator[str]:
    """Why nothing reaches the target, or what to bear in mind about the design that does."""
    setting = surveyed[0].setting
    if best is None:
        yield _why_unreachable(surveyed, target)
    elif best.eps > _TRUSTED_THRESHOLD:
        yield (
            "The cheapest design leans on the paper's estimate of truncation, which can be "
            "optimistic at so large an ε; simulate it before relying on it."
        )
    if not setting.receiver.ideal:
        yield "The search does not compress noisy or predicted reports."
    if setting.parameters.numerology:
        yield "The search tries every K, not only the allowed report periods."


def _question(model: Model) -> tuple[object, ...]:
    p = model.setting.parameters
    return *model.chain_key, p.snr_db, model.setting.receiver, p.d, p.outage


def _interval_grid(largest: int) -> Integers:
    """Close together near the outage limit, where the cheap designs are, and down to K = 1."""
    near, far = np.geomspace(largest / 16, largest, 13), np.geomspace(1, largest / 16, 6)
    return np.unique(np.maximum(np.round(np.r_[far, near]), 1).astype(int))


def _survey(model: Model, intervals: Integers, progress: Progress = no_progress) -> Survey:
    delay = model.setting.parameters.d
    gains, words = [], []
    for interval in intervals.tolist():
        share = np.nan_to_num(model.exact_gain.resampled(interval, delay))
        gains.append(summarise(share * model.gain_scale))
        words.append(_word_options(model, interval))
        progress(len(gains) / len(intervals))
    values, errors = np.transpose(gains)
    thresholds, chances = np.swapaxes(words, 0, 1)
    return Survey(intervals, values, errors, thresholds, chances, np.array(model.random_gain))


def _word_options(model: Model, interval: int) -> Floats:
    """For B̃ = 1 … B, the least ε and the chance of a truncation: shape (2, B)."""
    options = np.zeros((2, model.setting.codebook.bits))
    if not model.setting.receiver.ideal:  # The chain cannot say how such reports move.
        options[0, :-1] = np.inf
        return options
    successors = Successors.of(model.chain, interval)
    least = [successors.least_threshold(bits) for bits in range(1, options.shape[1])]
    # Rounded up, so that the ε in a link gives the same B̃.
    thresholds = [math.ceil(threshold * 1e4) / 1e4 for threshold in least]
    options[:, :-1] = thresholds, model.truncation_chances(successors, thresholds)
    return options


def _best_offer(candidate: Candidate, target: float) -> tuple[float, int, int, int] | None:
    """The lowest interpolated rate that reaches the target, and the surveyed place below it."""
    gains, intervals = candidate.gains, candidate.survey.intervals
    if not (reached := gains >= target).any():
        return None
    next_gains = np.concatenate([gains[1:], np.full_like(gains[:1], -np.inf)])
    onward = np.zeros_like(gains)
    crossing = reached & (next_gains < target)
    onward[crossing] = (gains[crossing] - target) / (gains[crossing] - next_gains[crossing])
    steps = np.diff(intervals, append=intervals[-1])
    longest = np.floor(intervals[:, None, None] + onward * steps[:, None, None])
    rates = np.where(reached, candidate.report_rates / longest, np.inf)
    row, word, block = np.unravel_index(np.argmin(rates), rates.shape)
    return float(rates.min()), int(row), int(word), int(block)


def _why_unreachable(surveyed: Sequence[Candidate], target: float) -> str:
    best = max(surveyed, key=lambda candidate: candidate.survey.gains.max())
    p, row = best.setting.parameters, int(np.argmax(best.survey.gains))
    ceiling = Model(best.setting).gain_scale[0]
    cause = (
        f"the codebook fails it, giving only {ceiling:.3f} even with fresh, perfect estimates"
        if ceiling < target
        else f"the delay of {p.d} samples"
        + (" and the pilot SNR fail it" if best.setting.receiver.noise else " fails it")
    )
    return (
        f"No design reaches {target:g} b/s/Hz: {cause}. The best achievable is "
        f"{best.survey.gains[row]:.3f} b/s/Hz, with N = {p.n} and K = {best.survey.intervals[row]}."
    )
