"""Rate models, which turn SINR into a rate, and the goodput when that rate is stale too.

A link's *throughput* is always Shannon's, as in the paper. Its *goodput* comes from its rate model.
The transmitter sends at C₀ − Δ, where C₀ is the model's rate on the channel as reported and Δ is a
back-off, and a block is lost if the rate at the time of use is lower. The standards' MCS tables
adapt in their own way, which is in link_adaptation.py.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from limfb_core.numerics.arrays import Flags, Floats, Integers
from limfb_core.numerics.fastmath import log2_in_place
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import Resampled

_LEAST, _GROWTH, _STEPS = 0.002, 1.2, 56
BACKOFFS = np.r_[0, _LEAST * _GROWTH ** np.arange(_STEPS)]
"""The values of Δ, in b/s/Hz, at which the goodput is tabulated."""
_ROUNDING = 1e-4  # A rate this far below the one sent is the same rate.


def shannon(sinr: Floats) -> Floats:
    """Overwrites linear SINRs with Shannon's rate log₂(1 + SINR), in b/s/Hz."""
    return log2_in_place(sinr, plus=1)


class Goodput(NamedTuple):
    """The goodput in bits a resource element, and the block error rate.

    They hold at the best ``backoff`` Δ or at an outer loop's offset, and the other one is NaN.
    """

    goodput: Resampled
    backoff: Resampled
    block_error_rate: Resampled
    olla_offset_db: Resampled


@dataclass(frozen=True)
class RateModel(ABC):
    """A map from SINR to rate. A subclass needs only `rate`, but may also adapt in its own way.

    A user's layers are separated by a linear MMSE filter, unless the model has ``joint_decoding``.
    A subclass is a frozen dataclass, because its fields go into cache keys.
    """

    joint_decoding: ClassVar[bool] = False

    @abstractmethod
    def rate(self, sinr: Floats) -> Floats:
        """Turns linear SINRs (layer, subband, …) into the rate (…) of one block, in b/s/Hz.

        It may overwrite ``sinr``. A layer that rank adaptation leaves unused has an SINR of zero.
        """

    def quality(self, sinr: Floats) -> Floats:
        """Returns all that decides a block's fate. Here that is its `rate`.

        A subclass may return several figures, along a new first axis.
        """
        return self.rate(sinr)

    def transmit(self, promised: Floats, rates: Floats, backoff: float) -> tuple[Floats, Flags]:
        """Returns, block by block, the rate that is sent and whether the block is lost."""
        return np.maximum(promised - backoff, 0), rates <= promised - backoff - _ROUNDING

    @property
    def tally_shape(self) -> tuple[int, int]:
        """The shape of a `tally` at one age."""
        return 3, len(BACKOFFS)

    def tally(self, promised: Floats, supported: Floats) -> Floats:
        """Returns the means per user from which the goodput follows: (age, 3, `BACKOFFS`).

        The three are C₀ counted in lost blocks only, the share of lost blocks, and the rate sent.
        ``promised`` (user, drop) is C₀, and ``supported`` (user, age, drop) is the later rate.
        """
        shortfalls = np.maximum(promised[:, None] - supported, np.float32(_ROUNDING / 2))
        steps = np.ceil(np.log(shortfalls / np.float32(_LEAST)) / np.float32(np.log(_GROWTH)))
        enough = np.where(shortfalls < _ROUNDING, 0, 1 + steps.clip(0, _STEPS)).astype(np.uint8)
        lost = np.cumsum(_histograms(promised, enough)[..., :0:-1], axis=-1)[..., ::-1]
        ordered = np.sort(promised, axis=None)[::-1]  # A back-off beyond C₀ sends nothing.
        above = np.searchsorted(-ordered, -BACKOFFS)
        sent = np.r_[0, np.cumsum(ordered, dtype=float)][above] - BACKOFFS * above
        sums: Floats = np.stack([*lost, np.broadcast_to(sent, lost[0].shape)], axis=1)
        return sums / promised.size

    def between_ages(
        self, tallies: Floats, ages: Floats, wanted: Floats
    ) -> tuple[Floats, Floats | None]:
        """Interpolates resampled tallies (…, 3, `BACKOFFS`, age) to the ``wanted`` ages.

        A subclass may instead return the tallies with a matrix (age, wanted) that does so.

        Shortfalls grow with the age while their law keeps its shape. So each neighbour's tally is
        moved along the back-offs, to the size that they have in between, before the two are mixed.
        """
        shortfalls = np.diff(BACKOFFS, prepend=0) @ tallies[0, 1]
        sizes = np.log(np.maximum(shortfalls, 1e-9)) / np.log(_GROWTH)
        log_wanted = np.log(np.maximum(wanted, ages[1]))
        places = np.interp(log_wanted, np.log(ages[1:]), range(1, len(ages)))
        below = np.minimum(places.astype(int), len(ages) - 2)
        size = CubicSpline(np.log(ages[1:]), sizes[1:])(np.log(np.clip(wanted, ages[1], ages[-1])))
        # Before the first age the shortfalls go on shrinking as they do just after it.
        power = (sizes[2] - sizes[1]) / np.log(ages[2] / ages[1])
        size += power * np.log(np.clip(wanted / ages[1], 1e-9, 1))
        logarithms = np.log(tallies[:, :2].astype(np.float32) + np.float32(1e-7))
        result = tallies[..., below].astype(np.float32)
        result[:, :2] = 0
        for node, weight in ((below, 1 - places + below), (below + 1, places - below)):
            steps = np.clip(np.arange(_STEPS + 1)[:, None] - (size - sizes[node]), 0, _STEPS - 1e-6)
            near = (np.clip(steps.astype(int) + up, 0, _STEPS) for up in (-1, 0, 1, 2))
            moved = _on_cubic([logarithms[:, :, at, node] for at in near], (steps % 1).astype("f"))
            result[:, :2] += (np.exp(moved) - 1e-7) * weight
        result[..., wanted == 0] = tallies[..., :1]
        return result, None

    def goodput(self, tallies: Resampled, users: int, bler_target: float) -> Goodput:
        """Finds the best back-off and its goodput, from one timing's `tally` (…, 3, `BACKOFFS`)."""
        (lost_rate, lost, sent), no_loop = tallies.swapaxes(0, 1), np.full(len(tallies), np.nan)
        tables = np.stack([users * (sent - lost_rate + BACKOFFS * lost), lost], axis=1)
        if tables[0, 0].argmax() == 0:
            return Goodput(tables[:, 0, 0], np.zeros(len(tables)), tables[:, 1, 0], no_loop)
        # Every resample looks near the peak of the whole, or it could land on another ripple.
        near, cubic = _around(int(tables[0, 0].argmax()))
        fine = tables[..., 1:] @ cubic
        rows, best = np.arange(len(fine)), fine[:, 0].argmax(axis=-1).clip(1, len(near) - 2)
        # A parabola refines the peak: a Δ that moved in steps would get no true standard error.
        before, top, after = (fine[rows, :, best + side] for side in (-1, 0, 1))
        slope, bend = (after - before) / 2, before - 2 * top + after
        shift = np.clip(slope[:, 0] / np.maximum(-bend[:, 0], 1e-12), -1, 1)[:, None]
        goodput, errors = (top + shift * slope + shift**2 * bend / 2).T
        place = near[best] + shift[:, 0] * (near[1] - near[0])
        return Goodput(goodput, _LEAST * _GROWTH ** (place - 1), errors.clip(0, 1), no_loop)

    def goodputs(self, tallies: Floats, users: int, bler_target: float) -> Floats:
        """Returns `goodput` for the tallies of many timings, as (field, timing, resample).

        It is NaN for a timing that lies beyond a recording.
        """
        found = np.full((len(Goodput._fields), *tallies.shape[:2]), np.nan)
        for timing, tally in enumerate(tallies):
            if not np.isnan(tally.flat[0]):
                found[:, timing] = self.goodput(tally, users, bler_target)
        return found


@dataclass(frozen=True)
class Shannon(RateModel):
    """A perfect code, with all of a user's layers decoded together."""

    joint_decoding = True

    def rate(self, sinr: Floats) -> Floats:
        # Jointly decoded layers have one SINR between them, det(I + P·EᴴE) − 1.
        return np.asarray(shannon(sinr)[0].mean(axis=0))


SHANNON = Shannon()


@cache
def _around(step: int) -> tuple[Floats, Floats]:
    """Returns a fine grid near one back-off, and the spline weights on it of all Δ but 0."""
    near = np.linspace(max(step - 2, 1), min(step + 2, _STEPS), 161)
    return near, CubicSpline(np.arange(1, _STEPS + 1), np.eye(_STEPS))(near).T


def _on_cubic(four: list[Floats], share: Floats) -> Floats:
    """Interpolates a falling curve between its middle two values. A line would thin its tail."""
    before, first, second, after = four
    bend = (2 - share) * (before - 2 * first + second) + (1 + share) * (first - 2 * second + after)
    cubic = first + (second - first) * share - bend * share * (1 - share) / 6
    return np.asarray(np.clip(cubic, second, first))


@kernel()
def _histograms(promised: Floats, enough: Integers) -> Floats:
    """Returns the sum of C₀ and the count of blocks, by age and least sufficient back-off."""
    totals = np.zeros((2, enough.shape[1], _STEPS + 2))
    for user in range(len(enough)):
        for age in range(enough.shape[1]):
            for drop in range(enough.shape[2]):
                totals[0, age, enough[user, age, drop]] += promised[user, drop]
                totals[1, age, enough[user, age, drop]] += 1
    return totals
