"""The cheapest (N, K, ε, W) for a gain in b/s/Hz, and the Pareto front of rate against gain.

The intervals are those that could be recommended: a standard's periods, or any K, within whatever
outage limit binds. For a short word of B̃ bits only the least ε that fits is worth trying, since a
larger one loses gain and saves nothing.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..errors import listed
from ..feedback.families import built_in
from ..feedback.grassmannian import SIZES
from ..feedback.standards import NR_PANELS, panel_name
from ..model import pricing
from ..model.link import Model
from ..parameters.setting import FREE_SIZE_FAMILIES, Setting
from ..parameters.table import LARGEST_THRESHOLD, LONGEST_BLOCK
from ..runtime.threads import Progress, no_progress
from ..storage.cache import remember
from ..storage.key import Key
from ..theory.compression import Successors, saved_share
from ..uncertainty import Estimate, standard_error
from .recommendation import longest_within_outage, within_outage

_BLOCKS = np.arange(1, LONGEST_BLOCK + 1)
_MARGIN = 2  # Standard errors. The cheapest of many noisy options is likely to be a lucky one.
_LONGEST_USEFUL = 30  # Wavelengths between reports, at which about 1% of the gain is left.


class Choice(NamedTuple):
    """One design. ``eps`` = 0 and ``w`` = 1 where it does not compress."""

    n: int
    panel: str | None
    k: int
    interval_ms: float
    eps: float
    w: int
    compressed_bits: int
    rate_bps: float
    throughput_gain: Estimate


@dataclass(frozen=True, eq=False)
class Survey:
    """One codebook at several K, with the least ε for each B̃ in ``thresholds``.

    ``gains`` in b/s/Hz and ``errors`` have the axes (K, B̃ − 1, W − 1). A gain is −∞ where no
    allowed ε fits.
    """

    intervals: Integers
    thresholds: Floats
    gains: Floats
    errors: Floats

    @property
    def assured(self) -> Floats:
        return np.asarray(self.gains - _MARGIN * self.errors)

    @property
    def uncompressed(self) -> Floats:
        return self.gains[:, -1, 0]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A surveyed codebook."""

    setting: Setting
    survey: Survey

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
        setting, survey, place = self.setting, self.survey, (row, word, block)
        interval = int(survey.intervals[row])
        return Choice(
            setting.parameters.n,
            setting.parameters.panel,
            interval,
            setting.milliseconds(interval),
            float(survey.thresholds[row, word]),
            block + 1,
            word + 1,
            float(self.report_rates[word, block]) / interval,
            Estimate(float(survey.gains[place]), float(survey.errors[place])),
        )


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
            return _survey(model, _intervals(model), progress)

        key = _question(model)
        label = f"Surveying {model.setting.description}"
        yield Candidate(option, remember(key, survey, stored_as=Survey, heavy=label))


def pareto_front(surveyed: Sequence[Candidate]) -> list[Choice]:
    """The designs that no cheaper one beats, cheapest first, thinned to steps of 0.5% in gain."""
    points = []
    for candidate in surveyed:
        gains, rates = candidate.survey.gains, candidate.rates
        order = np.lexsort((-gains.ravel(), rates.ravel()))
        ranked = gains.ravel()[order]
        improves = ranked > np.maximum.accumulate(np.r_[0, ranked][:-1])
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
    if candidate.setting.periods:
        return candidate.choice(row, word, block)
    model, intervals = Model(candidate.setting), candidate.survey.intervals

    def at(interval: int) -> Survey:
        return _survey(model, np.array([interval]))

    def refine(_: Progress) -> Choice:
        beyond = range(intervals[row] + 1, intervals[min(row + 1, len(intervals) - 1)])
        extra = bisect.bisect(beyond, False, key=lambda k: at(k).assured[0, word, block] < target)
        return Candidate(candidate.setting, at(int(intervals[row]) + extra)).choice(0, word, block)

    p = candidate.setting.parameters
    key = _question(model).then("cheapest", rate=p.rate_hz, panel=p.panel, target=target)
    return remember(key, refine, heavy=f"Refining the design for {model.setting.description}")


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
    elif setting.periods and best.compressed_bits < (best.n - 1).bit_length():
        yield "The cheapest design compresses its reports, which is no part of the standard."
    if not setting.receiver.ideal:
        yield "The search does not compress noisy or predicted reports."


def _question(model: Model) -> Key:
    setting, p = model.setting, model.setting.parameters
    allowed = setting.binding_outage, tuple(setting.periods.values())
    return model.chain.key.then(
        "survey", snr=p.snr_db, receiver=setting.receiver, delay=p.d, allowed=allowed
    )


def _intervals(model: Model) -> Integers:
    """Unless a standard lists them: close together at the long end, where the cheap designs are."""
    if periods := model.setting.periods:
        return np.unique([k for k in periods.values() if within_outage(model, k)]).astype(int)
    longest, doppler = longest_within_outage(model), model.setting.parameters.fdt
    # Past a wavelength the gain only falls as 1/K.
    knee, last = (longest / max(doppler * longest / reach, 1) for reach in (1, _LONGEST_USEFUL))
    spans = (1, knee / 16, 6), (knee / 16, knee, 13), (knee, last, 7)
    grid = np.concatenate([np.geomspace(*span) for span in spans])
    return np.unique(np.maximum(np.round(grid), 1).astype(int))


def _survey(model: Model, intervals: Integers, progress: Progress = no_progress) -> Survey:
    bits, delay = model.setting.codebook.bits, model.setting.parameters.d
    thresholds = np.zeros((len(intervals), bits))
    gains = np.full((len(intervals), bits, LONGEST_BLOCK), -np.inf)
    errors = np.zeros_like(gains)
    for row, interval in enumerate(intervals.tolist()):
        plain = model.ageing.levels.gained(model.ageing.gain(interval, delay))
        gains[row, -1], errors[row, -1] = plain[0], standard_error(plain)
        if model.setting.receiver.ideal:  # Other reports would need a run of their own for each K.
            successors = Successors.of(model.chain.markov, interval)
            words, least = _short_words(successors, bits)
            if words:
                cutoffs = successors.cutoffs(least)
                lost = pricing.truncations(model, interval, LONGEST_BLOCK, successors, cutoffs).loss
                kept = plain[:, None, None] - lost
                thresholds[row, words] = least
                gains[row, words], errors[row, words] = kept[0], standard_error(kept)
        progress((row + 1) / len(intervals))
    return Survey(intervals, thresholds, gains, errors)


def _short_words(successors: Successors, bits: int) -> tuple[list[int], list[float]]:
    """Each B̃ − 1 that an allowed ε gives, longest first, and the least such ε."""
    # Rounded up, so that the ε in a link gives the same B̃ or a shorter one.
    least = (math.ceil(successors.least_threshold(b) * 1e4) / 1e4 for b in range(bits - 1, 0, -1))
    fitting = {
        successors.scheme(bits, threshold, 1).short_bits - 1: threshold
        for threshold in least
        if threshold <= LARGEST_THRESHOLD
    }
    return list(fitting), list(fitting.values())


def _best_offer(candidate: Candidate, target: float) -> tuple[float, int, int, int] | None:
    """The lowest interpolated rate that reaches the target, and the surveyed place below it."""
    gains, intervals = candidate.survey.assured, candidate.survey.intervals
    if not (reached := gains >= target).any():
        return None
    onward = np.zeros_like(gains)
    if not candidate.setting.periods:
        next_gains = np.concatenate([gains[1:], np.full_like(gains[:1], -np.inf)])
        crossing = reached & (next_gains < target)
        onward[crossing] = (gains[crossing] - target) / (gains[crossing] - next_gains[crossing])
    steps = np.diff(intervals, append=intervals[-1])
    longest = np.floor(intervals[:, None, None] + onward * steps[:, None, None])
    rates = np.where(reached, candidate.report_rates / longest, np.inf)
    row, word, block = np.unravel_index(np.argmin(rates), rates.shape)
    return float(rates.min()), int(row), int(word), int(block)


def _why_unreachable(surveyed: Sequence[Candidate], target: float) -> str:
    failure = f"No design reaches {target:g} b/s/Hz"
    usable = [candidate for candidate in surveyed if len(candidate.survey.intervals)]
    if not usable:
        return f"{failure}: no allowed period is within the feedback outage limit."
    best = max(usable, key=lambda candidate: candidate.survey.uncompressed.max())
    setting, gains = best.setting, best.survey.uncompressed
    row, ceiling = int(np.argmax(gains)), Model(setting).ageing.levels.scale[0]
    causes = [f"the delay of {setting.duration(setting.parameters.d)}"]
    causes += ["the shortest allowed period"] * bool(setting.periods)
    causes += ["the pilot SNR"] * bool(setting.receiver.noise)
    if ceiling < target:
        cause = (
            f"the codebook fails it, giving only {ceiling:.3f} even with fresh, perfect estimates"
        )
    elif gains[row] >= target:
        cause = "the nearest clears it by less than its own sampling error"
    else:
        cause = f"{listed(causes)} {'fail' if causes[1:] else 'fails'} it"
    return (
        f"{failure}: {cause}. The best achievable is {gains[row]:.3f} b/s/Hz, with "
        f"N = {setting.parameters.n} and an interval of "
        f"{setting.duration(int(best.survey.intervals[row]))}."
    )
