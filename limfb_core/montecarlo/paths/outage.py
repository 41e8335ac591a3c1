"""Feedback outage on the true channel: the share of runs of K steps with two changes or more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES, resample

from .sampling import Paths

_FINEST = 1e-7  # A Doppler at which sampling hides no change of a smooth channel.
_ENOUGH_GAPS = 1000
_LONGEST_SHORT_WINDOW = 0.05  # In wavelengths.
_CERTAIN = 0.98  # An outage so high that a longer window can only tell the same.


@dataclass(frozen=True, eq=False)
class Changes:
    """The samples at which the state changes, at one Doppler.

    Path p has ``steps[p]`` steps, and the changes from ``firsts[p] + 1`` to ``firsts[p + 1]``,
    which follow a zero.
    """

    samples: Floats
    firsts: Integers
    steps: Floats
    weights: Floats

    @classmethod
    def along(cls, paths: Paths, doppler: float) -> "Changes":
        steps = np.floor(paths.lengths / doppler + 1e-6)
        samples, firsts = _sampled(paths.states, paths.entries, paths.firsts, steps, doppler)
        return cls(samples, firsts, steps, paths.weights)

    def outage(self, intervals: ArrayLike) -> Floats:
        """Returns the outage (resample, interval), or NaN for windows too long for the paths."""
        wanted, longest = np.asarray(intervals, float), self.steps.max() // 2
        arrays = self.samples, self.firsts, self.steps, self.weights
        outages = resample(_count(*arrays, np.minimum(wanted, longest)))
        return np.where((wanted > longest) & (outages[0] < _CERTAIN), np.nan, outages)


class ShortWindow(NamedTuple):
    """The shortest window, in wavelengths, whose outage the paths measure well, and that outage."""

    length: float
    outage: Floats

    @classmethod
    def of(cls, paths: Paths) -> "ShortWindow":
        changes = Changes.along(paths, _FINEST)
        gaps = np.diff(changes.samples)
        gaps = np.r_[gaps[(gaps > 0) & (changes.samples[:-1] > 0)], np.full(_ENOUGH_GAPS, np.inf)]
        enough = float(np.partition(gaps, _ENOUGH_GAPS - 1)[_ENOUGH_GAPS - 1]) * _FINEST
        length = min(enough, _LONGEST_SHORT_WINDOW)
        return cls(length, changes.outage([length / _FINEST]))


def smooth_outage(
    changes: Changes, short: ShortWindow, doppler: float, intervals: Floats
) -> Floats:
    """Returns the outage of a smooth channel: counted, or scaled down from the ``short`` window.

    In a short window two changes need borders that nearly meet, so the outage falls as K(K − 1).
    """
    scaled = short.outage * intervals * (intervals - 1) * (doppler / short.length) ** 2
    return np.where(intervals * doppler < short.length, scaled, changes.outage(intervals))


def rough_outage(
    changes_at: Callable[[float], Changes], sampled: float, doppler: float, intervals: Floats
) -> Floats:
    """Returns the outage of a channel that is not smooth, from paths with the step ``sampled``.

    Near a border such a channel is a random walk, so K steps count as √Doppler × `_reach`. That
    maps a Doppler below the paths' own step onto two coarser ones, with an error in proportion to
    the root of each. So their difference removes it.
    """
    if doppler >= sampled:
        return changes_at(doppler).outage(intervals)
    known = np.r_[2:64, np.geomspace(64, 1e8, 400)]

    def as_sampled_at(step: float) -> Floats:
        reach = _reach(intervals) * (doppler / step) ** 0.5
        outage = changes_at(step).outage(np.interp(reach, _reach(known), known))
        return np.asarray(outage * np.minimum(reach / _reach(known[:1]), 1))

    fine, coarse = as_sampled_at(sampled), as_sampled_at(4 * sampled)
    return np.asarray(np.clip(fine + (fine - coarse) * (1 - (doppler / sampled) ** 0.5), 0, 1))


def _reach(steps: Floats) -> Floats:
    """Returns the measure of the starts from which a unit Gaussian walk crosses 0 twice or more."""
    some = (2 / np.pi) ** 0.5 * (2 * steps**0.5 - 1.46035 + 0.5 / steps**0.5 - steps**-1.5 / 24)
    single = _single_crossings()
    return np.where(steps > 1, some - np.interp(steps, np.arange(len(single)) + 1, single), 0)


@cache
def _single_crossings(most: int = 64, spacing: float = 0.1) -> Floats:
    """Returns `_reach` for exactly one crossing in 1 … ``most`` steps, by when it is level."""
    starts = np.arange(spacing / 2, 5 * most**0.5, spacing)
    within, across = (
        np.exp(-((starts[:, None] + sign * starts) ** 2) / 2) * spacing / (2 * np.pi) ** 0.5
        for sign in (-1, 1)
    )
    stays = [np.ones(len(starts))]
    while len(stays) < most:
        stays.append(within @ stays[-1])
    once = 2 * spacing * np.array(stays) @ across @ np.transpose(stays)
    return np.array([np.trace(once[:steps, :steps][::-1]) for steps in range(1, most + 1)])


@kernel()
def _sampled(
    states: Integers, entries: Floats, firsts: Integers, steps: Floats, step: float
) -> tuple[Floats, Integers]:
    """Returns where each path's sampled state changes. A visit between samples goes unseen."""
    samples, new_firsts, count = np.empty(len(states)), np.empty_like(firsts), 0
    for path in range(len(steps)):
        new_firsts[path], sample, seen = count, 0.0, -1
        for visit in range(firsts[path], firsts[path + 1]):
            is_last = visit + 1 == firsts[path + 1]
            leaves = steps[path] + 1 if is_last else np.ceil(entries[visit + 1] / step)
            if sample < leaves and sample <= steps[path]:
                if states[visit] != seen:
                    samples[count], seen = sample, states[visit]
                    count += 1
                sample = leaves
    new_firsts[-1] = count
    return samples[:count], new_firsts


@kernel(fastmath=True)
def _count(
    samples: Floats, firsts: Integers, steps: Floats, weights: Floats, intervals: Floats
) -> Floats:
    """Returns the outage (batch, K). A run counts at its first change if it holds the next."""
    shares, totals = np.zeros((BATCHES, len(intervals))), np.zeros((BATCHES, len(intervals)))
    for path in range(len(steps)):
        batch, changes = path * BATCHES // len(steps), samples[firsts[path] : firsts[path + 1]]
        for column, interval in enumerate(intervals):
            if 1.25 * interval <= steps[path]:
                starts, runs = steps[path] - interval + 1, 0.0
                for i in range(len(changes) - 2):
                    runs += max(
                        min(changes[i + 1], starts) - max(changes[i], changes[i + 2] - interval),
                        0.0,
                    )
                shares[batch, column] += weights[path] * runs / starts
                totals[batch, column] += weights[path]
    return shares / totals
