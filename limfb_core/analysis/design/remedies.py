"""What would help a link: each remedy for ageing that applies, beside the recommended design.

A remedy is a change to the link's parameters. It keeps the recommended period, unless another suits
it clearly better. There are a dozen or so, and each is another link to estimate. On a small link
their figures are those of `evaluate`. On a large one they come from the beginning of its sample,
and so have larger standard errors.

The remedies that predict are rivals, so all of them learn from the same number of pilots: as many
as the user gave, or else the most that a predictor may have.
"""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from limfb_core.analysis import delivery, uplink
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.runs import moved_between_looks
from limfb_core.errors import ParameterError
from limfb_core.link import budgets
from limfb_core.numerics.uncertainty import Estimate, summarise
from limfb_core.parameters.catalogue import REPORTS, TRACKING
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import (
    AUTO,
    AVERAGED,
    HUFFMAN,
    INTERVAL,
    LONGEST_HISTORY,
    ON_CHANGE,
)
from limfb_core.parameters.values import number_text

from . import pilots
from .objectives import objective_of, reaches_bler
from .recommendation import best_net_interval
from .search import at_other_ranks
from .survey import OF_REPORT, report_options

Changes = dict[str, Any]
"""New values of parameters, where None restores the default."""

_PILOT_GAIN_DB = 10  # A pilot's SNR over the data's, for a link that has named none.
# A change counts from so many standard errors, and from this share. With two standard errors, one
# table in a few would recommend a remedy that does nothing.
_CLEAR, _NOTABLE = 3, 0.005
_MUCH_ALIKE = 0.25  # The most wavelengths between two reports at which memory is worth trying.
_TRIGGER_SHARE = 0.2  # Of the gain with instant feedback.
_MOST_TRACKING_BITS = 6
_SHORTER = (4, 16, 64, 256)  # Where no standard lists periods, the interval is divided by these.


class Remedy(NamedTuple):
    """A ``kind`` of remedy, as the ``changes`` that give its ``setting``, and what those do.

    It delivers ``more_mbps`` than the recommended design, for ``more_uplink_bps`` from each user.
    It ``reaches_bler`` if its outer loop can hold the BLER target.
    """

    kind: str
    changes: Changes
    setting: Setting
    mbps: Estimate
    more_mbps: Estimate
    more_uplink_bps: float
    reaches_bler: bool

    @property
    def clear_change(self) -> float:
        """The change in Mbit/s, or 0 if it is within its error or too small to matter."""
        value, error = self.more_mbps
        return value if abs(value) > max(_CLEAR * error, _NOTABLE * self.mbps.value) else 0.0

    @property
    def is_undecided(self) -> bool:
        """Whether its sampling error could hide a change that matters."""
        return not self.clear_change and self.more_mbps.error > _NOTABLE * self.mbps.value


def remedies(design: Model) -> list[Remedy]:
    """Returns the remedies for a model at its recommended interval, as they are `ranked`."""
    return ranked(each_remedy(design))


def ranked(found: Iterable[Remedy]) -> list[Remedy]:
    """Puts the most Mbit/s first. A perfect predictor is no remedy but a bound, and comes last."""
    return sorted(found, key=lambda r: (r.kind == "bound", -r.clear_change, r.more_uplink_bps))


def each_remedy(design: Model) -> Iterator[Remedy]:
    """Yields the remedies, the quickest first, so that a page can show each when it is ready."""
    interval = design.link.timing.interval
    kept: Changes = {"k": interval} | design.setting.chosen_pilots(interval)
    for offers in _OFFERS:
        with contextlib.suppress(ParameterError):  # Such as a link too large for a predictor.
            for kind, changes in offers(design):
                remedy = _tried(kind, kept | changes, design)
                if not math.isnan(remedy.more_mbps.value):
                    yield remedy


def _tried(kind: str, changes: Changes, design: Model) -> Remedy:
    other = _changed(design, changes)
    remedied = delivery.mbps(other, changes["k"])
    return Remedy(
        kind,
        changes,
        other.setting,
        mbps=summarise(remedied),
        more_mbps=summarise(remedied - delivery.mbps(design, design.link.timing.interval)),
        more_uplink_bps=_more_uplink_bps(other, design),
        reaches_bler=reaches_bler(other, changes["k"]),
    )


def _more_often(design: Model) -> Iterator[tuple[str, Changes]]:
    setting, interval = design.setting, design.link.timing.interval
    shorter = [k for k in setting.periods.values() or [interval // 2] if 0 < k < interval]
    if shorter:
        best = 0 if objective_of(setting).is_shannons else best_net_interval(design)
        is_allowed = best in shorter if setting.periods else 0 < best < interval
        other = best if is_allowed else max(shorter)
        yield "report more often", {"k": other} | setting.chosen_pilots(other)


def _predictions(design: Model) -> Iterator[tuple[str, Changes]]:
    """Offers a predictor to a link that has none, and denser pilots for either predictor."""
    link, interval = design.link, design.link.timing.interval
    if link.report.parts > 1 and link.receiver.predicts:  # Its parts fix its pilots.
        return
    predictor = _predictor(design)
    predicting = _changed(design, predictor | {"k": interval})
    if predicting.link.receiver.history == 1:  # It is perfect already.
        return
    intervals = [interval] if link.receiver.predicts else _intervals(design, predicting)
    pairs = [(k, spacing) for k in intervals for spacing in pilots.spacings_for(design.setting, k)]
    if budgets.has_slow_remedies(link):
        pairs = pilots.an_octave_apart(pairs)
    mbps = dict(zip(pairs, pilots.sketch(predicting, pairs), strict=True))
    groups = {"measure more often": [pair for pair in pairs if pair[1] < link.pilot_spacing]}
    if not link.receiver.predicts:
        groups = {
            "predict": [(k, spacing) for k, spacing in pairs if spacing == k],
            "predict from more pilots": [(k, spacing) for k, spacing in pairs if spacing < k],
        }
    aimed_at = interval
    for kind, group in groups.items():
        if group:
            aimed_at, spacing = _best_pair(design, group, [mbps[pair] for pair in group])
            spacing_ms = design.setting.milliseconds(spacing) if spacing < aimed_at else None
            yield kind, predictor | {"k": aimed_at, "pilot_interval_ms": spacing_ms}
    unread = dict.fromkeys(("taps", "history", "pilot_snr_db", "pilot_interval_ms"))
    yield "bound", unread | {"predictor": "perfect", "k": aimed_at}


def _longer_history(design: Model) -> Iterator[tuple[str, Changes]]:
    p = design.setting.parameters
    if p.predictor == "fitted" and (history := _longest_history(design)) > p.history:
        yield "longer history", {"history": history, "taps": None}


def _other_ranks(design: Model) -> Iterator[tuple[str, Changes]]:
    for other in at_other_ranks(design.setting):
        yield "rank", {"rank": other.parameters.rank}


def _doppler_report(design: Model) -> Iterator[tuple[str, Changes]]:
    setting, interval = design.setting, design.link.timing.interval
    if setting.report_kind.with_parts is None:
        return
    changes = _predictor(design) | dict.fromkeys(("pmi", "n", "pilot_interval_ms", "index_code"))
    changes |= setting.report_kind.with_parts(setting.parameters)
    other = _changed(design, changes | {"k": interval})
    if pairs := [(k, other.link.pilots.spacing_at(k)) for k in _intervals(design, other)]:
        best, _ = _best_pair(design, pairs, [*pilots.sketch(other, pairs)])
        yield "doppler codebook", changes | {"k": best}


def _fewer_bits(design: Model) -> Iterator[tuple[str, Changes]]:
    setting = design.setting
    if setting.link.can_code_index:
        codes = [code for code in (HUFFMAN, ON_CHANGE) if code != setting.parameters.index_code]
        yield from ((code, {"index_code": code}) for code in codes)
    if setting.parameters.codebook not in REPORTS:
        return
    smaller = (option for option in report_options(setting) if option.bits < setting.bits)
    if coarser := max(smaller, key=lambda option: option.bits, default=None):
        new, old = vars(coarser.parameters), vars(setting.parameters)
        changes = {name: new[name] for name in OF_REPORT if new[name] != old[name]}
        unread = [name for name in OF_REPORT if name in coarser.unused]
        if "n" not in coarser.report_kind.reads:
            unread.append("n")
        yield "coarser", changes | dict.fromkeys(unread)


def _could_remember(design: Model) -> bool:
    """Says whether the link has no memory, though one of its reports is much like the last."""
    link = design.link
    has_precoder = design.setting.parameters.codebook in REPORTS and link.report.bits
    if link.remembers or not has_precoder or link.report.parts > 1:
        return False
    return moved_between_looks(link) <= _MUCH_ALIKE


def _trigger(design: Model) -> Iterator[tuple[str, Changes]]:
    if _could_remember(design):
        trigger = float(number_text(_TRIGGER_SHARE * design.ageing.levels.scale[0], 1))
        yield "trigger", {"trigger_bps_hz": max(trigger, 0.0), "index_code": None}


def _tracking(design: Model) -> Iterator[tuple[str, Changes]]:
    if not _could_remember(design):
        return
    setting, link = design.setting, design.link
    unread = dict.fromkeys((*OF_REPORT, "index_code", "eps", "w"))
    if setting.channel_kind.has_panel:
        del unread["panel"]
    candidates = 2 ** min(link.report.bits or 0, _MOST_TRACKING_BITS)
    changes = {"codebook": TRACKING, "n": candidates, "nt": setting.parameters.nt}
    yield "tracking", unread | changes | {"rank": _best_fixed_rank(design)}


def _best_fixed_rank(design: Model) -> int:
    if design.setting.parameters.rank != AUTO:
        return design.link.report.rank
    interval, ranks = design.link.timing.interval, range(1, design.link.report.rank + 1)
    models = {rank: _changed(design, {"rank": rank, "k": interval}) for rank in ranks}
    return max(ranks, key=lambda rank: np.nan_to_num(delivery.mbps(models[rank], interval)[0]))


def _other_cqi(design: Model) -> Iterator[tuple[str, Changes]]:
    if adaptation := design.link.adaptation:
        yield (
            ("latest cqi", {"cqi": None})
            if adaptation.averages_cqi
            else ("averaged cqi", {"cqi": AVERAGED})
        )


_OFFERS = (
    *(_more_often, _other_ranks, _other_cqi, _predictions),
    *(_longer_history, _doppler_report, _fewer_bits, _trigger, _tracking),
)


def _predictor(design: Model) -> Changes:
    """Returns the changes that give a remedy its predictor: the link's, or one that could be built.

    One with perfect pilots would promise too much, so a new one gets noisy ones.
    """
    p, longest = design.setting.parameters, _longest_history(design)
    if design.link.receiver.predicts:
        is_free = p.predictor == "fitted" and {"history", "taps"}.isdisjoint(design.setting.given)
        return {"history": longest} if is_free and longest > p.history else {}
    snr_db = p.snr_db + _PILOT_GAIN_DB if p.pilot_snr_db is None else p.pilot_snr_db
    noise = {} if design.link.report.sounding else {"pilot_snr_db": snr_db}  # SRS has its own.
    return {"predictor": "fitted", "taps": None, **noise, "history": longest}


def _longest_history(design: Model) -> int:
    """Returns the most pilots to learn from. A short recording has room for only a few."""
    link, (_, interval, delay) = design.link, design.link.timing
    pilots_held = 1 + (link.longest_lag - link.lag(interval, delay)) / interval
    return max(int(min(pilots_held, LONGEST_HISTORY)), 2)


def _intervals(design: Model, remedied: Model) -> list[int]:
    """Returns the intervals to try. A report in parts may have a longer one than the design."""
    recommended, reach = design.link.timing.interval, remedied.link.report.parts
    if periods := remedied.setting.allowed_periods.values():
        return [k for k in dict.fromkeys(periods) if k <= reach * recommended]
    shorter = () if design.setting.fixes_interval else (recommended // n for n in _SHORTER)
    return sorted({recommended, *filter(None, shorter)})


def _best_pair(
    design: Model, pairs: Sequence[tuple[int, int]], mbps: Sequence[Any]
) -> tuple[int, int]:
    """Picks an interval and a pilot spacing: the design's interval if that is nearly the best."""
    by_interval = pilots.best_rows(pairs, np.array(mbps))
    values = {k: np.nan_to_num(mbps[row][0]) for k, row in by_interval.items()}
    needed = (1 - design.setting.parameters.tolerance) * max(values.values())
    enough = [interval for interval, value in values.items() if value >= needed]
    recommended = design.link.timing.interval
    return pairs[by_interval[recommended if recommended in enough else max(enough)]]


def _changed(design: Model, changes: Changes) -> Model:
    given = {name: value for name, value in design.setting.given.items() if name not in INTERVAL}
    given = {name: value for name, value in (given | changes).items() if value is not None}
    brief = Model(resolve(given), Stage.BRIEF)
    # The design's own sample costs nothing more, and its noise cancels in the difference.
    is_drawn = brief.sample_name == design.sample_name
    is_whole = is_drawn or not budgets.has_slow_remedies(design.link)
    return Model(brief.setting, Stage.WITHOUT_CHAIN) if is_whole else brief


def _more_uplink_bps(remedied: Model, design: Model) -> float:
    """Returns what a remedy adds to one user's uplink, or 0 if that is within its error."""
    rates = (uplink.rates(each, each.link.timing.interval) for each in (remedied, design))
    # A report under no standard lists no CQI, though it needs one as much as any other.
    is_alike = remedied.setting.report_standard == design.setting.report_standard
    costs = (each["report_rate_bps" if is_alike else "feedback_rate_bps"] for each in rates)
    new, old = (each if isinstance(each, Estimate) else Estimate(each, 0.0) for each in costs)
    more = new.value - old.value
    return 0.0 if abs(more) <= _CLEAR * math.hypot(new.error, old.error) else float(more)
