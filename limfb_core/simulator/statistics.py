"""What a run of the link counts, batch by batch, and the estimates and intervals that follow."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from limfb_core.numerics.arrays import Flags, Floats, Integers, Table
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, ratio, resample, summarise

OF_ONE_INDEX = (
    "change_probability",
    "outage",
    "gain_compressed",
    "throughput_gain_compressed",
    "truncation_probability",
)
"""The figures that a link has only if its report is one index."""

_TAIL = 0.025  # The probability on each side of a 95% interval.


@dataclass(frozen=True, eq=False)
class Record:
    """What a run counted: ``counts`` has a row for each batch, and ``rates`` resampled columns.

    ``offset_db`` is the mean offset of the outer loop, or NaN if the link has none.
    ``misses_target`` says that it has one, and that no offset reached its BLER target in this run.
    """

    counts: Table
    rates: Table
    offset_db: Floats
    misses_target: Flags
    timeline_samples: Table
    timeline_reports: Table


class Measured(NamedTuple):
    """An estimate with its 95% interval."""

    estimate: Estimate
    low: float = math.nan
    high: float = math.nan

    def scaled(self, factor: float) -> "Measured":
        return Measured(self.estimate.scaled(factor), self.low * factor, self.high * factor)


def is_rare(events: Integers) -> bool:
    """Says whether too few batches saw an event for their spread to be trusted."""
    return bool(np.mean(events == 0) > 0.25)


def mean(resampled: Floats, unseen: float = 0.0, most: float = math.inf) -> Measured:
    """Returns a mean with Student's interval, widened by what ``unseen`` rare events could add."""
    estimate = summarise(resampled)
    reach = _student(len(resampled) - 1) * estimate.error + unseen
    high = float(np.minimum(estimate.value + reach, most))
    return Measured(estimate, estimate.value - reach, high)


def unseen_share(trials: float) -> float:
    """Returns the 95% interval's upper end for an event never seen in independent ``trials``."""
    return -math.expm1(math.log(_TAIL) / trials)


def proportion(events: Integers, chances: Integers, trials: float) -> Measured:
    """Returns the share of each batch's ``chances`` that had an event, with its interval.

    The interval is Clopper and Pearson's, for the number of independent trials that would give the
    standard error seen between batches. Where the event or its absence is rare, that number is at
    most ``trials``, the chances that do not overlap. So the interval keeps a width even if the
    event never happened.
    """
    share, error = summarise(ratio(resample(events / 1), resample(chances / 1)))
    if math.isnan(error):
        return Measured(Estimate(share, error))
    variance = share * (1 - share)
    if error > 0 and variance > 0:
        matching = variance * (special.ndtri(_TAIL) / _student(len(events)) / error) ** 2
        rare = is_rare(events) or is_rare(chances - events)
        trials = min(matching, trials) if rare else matching
    else:
        error = max(math.sqrt(variance / trials), 1 / trials)
    hits, misses = share * trials, (1 - share) * trials
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return Measured(Estimate(share, error), float(low), float(high))


def measurements(record: Record, interval: int, episodes: float) -> dict[str, Measured]:
    """Returns a run's figures by their public names. ``episodes`` is how many were independent."""
    counts, rates = record.counts, record.rates
    short_reports = counts["short_reports"].sum()
    compressed = counts["compressed_bits"].sum() < counts["plain_bits"].sum()
    # An episode with an event too rare to have been seen could lose about all of its gain.
    unseen = unseen_share(episodes) if is_rare(counts["stale"]) else 0.0
    truncates_rarely = compressed and is_rare(counts["truncations"])
    unseen_compressed = unseen_share(episodes) if truncates_rarely else unseen
    scale = rates["no_delay"][0] - rates["no_feedback"][0]
    withheld, looks = (resample(counts[name].astype(float)) for name in ("withheld", "reports"))
    figures = {
        "gain": mean(rates["gain"], unseen, most=1),
        "throughput": mean(rates["plain"], unseen * scale),
        "throughput_gain": mean(rates["plain"] - rates["no_feedback"], unseen * scale),
        "throughput_no_delay": mean(rates["no_delay"]),
        "throughput_no_feedback": mean(rates["no_feedback"]),
        "throughput_random": mean(rates["random"]),
        **{name: mean(rates[name]) for name in ("goodput", "block_error_rate", "sgcs")},
        "lossless_bits": _per_follower(counts, "lossless_bits"),
        "report_change": _per_follower(counts, "differing"),
        "report_share": mean(1 - ratio(withheld, looks)),
    }
    if "steps" not in (counts.dtype.names or ()):
        return figures | dict.fromkeys(OF_ONE_INDEX, Measured(UNDEFINED))
    steps, blocks = counts["steps"].sum(), counts["reports"].sum() - short_reports
    outage = proportion(counts["outages"], counts["windows"], steps / counts["window"][0])
    if counts["window"][0] < interval:  # A longer window can only hold more changes.
        outage = outage._replace(high=1.0)
    of_index = (
        proportion(counts["changes"], counts["steps"], steps),
        outage,
        mean(rates["gain_compressed"], unseen_compressed, most=1),
        mean(rates["compressed"] - rates["no_feedback"], unseen_compressed * scale),
        proportion(counts["truncations"], counts["short_reports"], blocks),
    )
    return figures | dict(zip(OF_ONE_INDEX, of_index, strict=True))


def _per_follower(counts: Table, name: str) -> Measured:
    """Returns a count's mean for each report that followed another, if the run kept it."""
    if name not in (counts.dtype.names or ()):
        return Measured(UNDEFINED)
    return mean(ratio(resample(counts[name] / 1), resample(counts["followers"] / 1)))


def _student(batches: int) -> float:
    return float(special.stdtrit(batches - 1, 1 - _TAIL))
