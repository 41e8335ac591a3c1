"""A real link's rate model: CQI, MCS, the outer loop and block errors.

1. An MCS of efficiency e has a threshold, I⁻¹(e) + 1.15 dB + the receiver's loss. A block whose
   effective SINR is at that threshold fails one time in ten.
2. The CQI is the highest row whose threshold the channel reaches, as it was reported.
3. The MCS is the highest whose threshold is at most the CQI's, less the outer loop's offset.
4. The outer loop is slow, so it amounts to the one offset at which the mean BLER is the target.
5. Where no offset reaches the target, the loop does not wind up. It leaves 0 dB only as far as
   that helps. If even the lowest MCS fails too often, it rises until the BLER is within
   `SPARE_SHARE` × the target of that MCS's. If even the highest fails too seldom, it falls until
   that MCS is sent.

For each age, a table of CQI against MCS counts the blocks that would fail. Reading it at every
offset leaves a tally in which any target, speed, period and delay is a look-up.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from limfb_core.numerics.arrays import Flags, Floats, Integers
from limfb_core.numerics.fastmath import normal_tail
from limfb_core.numerics.kernels import FUSED, kernel
from limfb_core.numerics.uncertainty import Resampled
from limfb_core.runtime.lazy import cached_property

from .effective_sinr import effective_sinr_db, sinr_db_for
from .mcs_tables import MCS_TABLES, Scheme
from .rate_models import Goodput, RateModel

CODE_GAP_DB, SPREAD_DB = 1.15, 0.17
"""How far 5G's LDPC code is from capacity at 10% BLER, and the deviation of its waterfall."""
TENTH = 1.2816
"""The normal deviate that is exceeded one time in ten."""
LARGEST_OFFSET_DB = 40
"""An outer loop's offset stays within this, either way, which is beyond every MCS's reach."""
SPARE_SHARE = 0.1
"""How far above the lowest MCS's BLER a loop that cannot reach its target stops, over that target.

A base station keeps the NACKs that no MCS would avoid from raising its offset: see srsRAN's
`olla_algorithm`. The last few avoidable ones are let go as well, as they would cost most of the
rate. A larger share would make a link that just misses its target deliver more than a better one.
"""
NEGLIGIBLE_SHARE = 1e-3
"""A loop is at the highest MCS once its lower ones cost less than this share of the goodput."""
STALE_CQI, FRESH_CQI = slice(0, 2), slice(2, 4)
"""The rows of a tally with the CQI as it is used, and with one that is up to date."""

_WIFI_STEP_DB = 0.25  # Wi-Fi has no CQI, and reports an SINR in these steps.
_WIFI_SINRS_DB = np.arange(-10, 43, _WIFI_STEP_DB)
_NEARLY = 1e-4  # A BLER this close to the nearest that can be reached is as good.
_LANES = 32  # At least as many as the longest MCS table has rows.


@dataclass(frozen=True)
class LinkAdaptation(RateModel):
    """Sends the MCS of ``table``, to a linear MMSE receiver that needs ``receiver_loss_db`` more.

    One block spans all of a user's layers and subbands, and a block that fails is lost. A base
    station that ``averages_cqi`` over many reports sends the one MCS that its outer loop finds.
    """

    table: str
    receiver_loss_db: float = 0.0
    averages_cqi: bool = False

    @property
    def schemes(self) -> tuple[Scheme, ...]:
        return MCS_TABLES[self.table].schemes

    @property
    def has_cqi(self) -> bool:
        return bool(MCS_TABLES[self.table].cqis)

    @cached_property
    def efficiencies(self) -> Floats:
        return np.array([scheme.efficiency for scheme in self.schemes])

    @cached_property
    def thresholds_db(self) -> Floats:
        """The effective SINR at which each MCS has a BLER of 10%."""
        return self._thresholds_of(self.schemes)

    @cached_property
    def modulation_of(self) -> Integers:
        """For each MCS, the row of a `quality` that has the effective SINR of its modulation."""
        return np.searchsorted(self._modulations, [scheme.bits for scheme in self.schemes])

    @cached_property
    def reported_db(self) -> Floats:
        """The SINR that each value of `reported` stands for. CQI 0 means out of range."""
        return np.r_[-np.inf, self._cqi_thresholds_db] if self.has_cqi else _WIFI_SINRS_DB

    @cached_property
    def offsets_db(self) -> Floats:
        """The offsets of a tally, to a tenth of a dB: those above which some CQI gets a lower MCS.

        Wi-Fi has no CQI, and gets every step of its reported SINR.
        """
        if not self.has_cqi:
            return np.arange(-LARGEST_OFFSET_DB, LARGEST_OFFSET_DB, _WIFI_STEP_DB)
        return np.union1d(np.floor(10 * self._margins_db[1:]) / 10, LARGEST_OFFSET_DB)

    def quality(self, sinr: Floats) -> Floats:
        """Returns a block's effective SINR in dB for each modulation, and last its layers."""
        layers = 1 + np.any(sinr[1:] > 0, axis=1).sum(axis=0, dtype=sinr.dtype)
        return np.concatenate([effective_sinr_db(self._modulations, sinr, layers), layers[None]])

    def reported(self, quality: Floats) -> Integers:
        """Returns the CQI of blocks of this `quality`, or for Wi-Fi the step of their SINR."""
        highest = self._highest_supported(quality)
        if self.has_cqi:
            return highest
        modulation = self.modulation_of[np.maximum(highest, 1) - 1]
        sinr_db = np.take_along_axis(quality, modulation[None], 0)[0]
        steps = (sinr_db - _WIFI_SINRS_DB[0]) / _WIFI_STEP_DB
        return np.asarray(np.rint(steps).clip(0, len(_WIFI_SINRS_DB) - 1), np.uint8)

    def acted_on(self, quality: Floats) -> Integers:
        """Returns the `reported` value from which the transmitter chooses each block's MCS.

        An average is the same for all blocks, and the outer loop makes up for whatever it is. So
        the value that just allows the highest MCS stands for it.
        """
        if not self.averages_cqi:
            return self.reported(quality)
        highest = np.searchsorted(self.reported_db, self.thresholds_db[-1])
        return np.full(quality.shape[1:], min(highest, len(self.reported_db) - 1), np.uint8)

    def rate(self, sinr: Floats) -> Floats:
        """Returns the bits of a resource element at the CQI, by which the rank is chosen."""
        return self.promised_rate(self.quality(sinr))

    def promised_rate(self, quality: Floats) -> Floats:
        efficiencies = np.array([0, *(scheme.efficiency for scheme in self._cqis)])
        return np.asarray(quality[-1] * efficiencies[self._highest_supported(quality)])

    @property
    def tally_shape(self) -> tuple[int, int]:
        return 4, len(self.offsets_db)

    def tally(self, promised: Floats, supported: Floats) -> Floats:
        """Returns the means per user, as (age, 4, `offsets_db`).

        The four are the BLER and the goodput, and then those two with a `FRESH_CQI`. The qualities
        are ``promised`` (user, quality, drop) and ``supported`` (user, quality, age, drop).
        """
        sums = np.zeros((supported.shape[2], *self.tally_shape))
        tables = *self._padded, self.efficiencies, self._mcs_at_offsets
        for at_report, in_use in zip(promised, supported, strict=True):
            stale, fresh = self.acted_on(at_report), self.reported(in_use)
            layers, sinr_db = at_report[-1].copy(), np.ascontiguousarray(in_use)
            _tabulate(stale, fresh, layers, sinr_db, *tables, sums)
        return np.asarray(sums / (len(promised) * promised.shape[-1]), np.float32)

    def between_ages(self, tallies: Floats, ages: Floats, wanted: Floats) -> tuple[Floats, Floats]:
        """Returns the tallies, and weights (age, wanted) of a cubic in the logarithm of age."""
        cubic = CubicSpline(np.arcsinh(ages / ages[1]), np.eye(len(ages)))
        return np.ascontiguousarray(tallies, np.float32), cubic(np.arcsinh(wanted / ages[1])).T

    def goodput(self, tallies: Resampled, users: int, bler_target: float) -> Goodput:
        """Settles the outer loop, which shares its time between two neighbouring offsets.

        The ``tallies`` have the axes (resample, row of a `tally`, `offsets_db`).
        """
        return Goodput(*self._settled_alike(tallies[None], users, bler_target)[:, 0])

    def goodputs(self, tallies: Floats, users: int, bler_target: float) -> Floats:
        # Those with one rule are settled together, which a moving slider needs to keep up.
        errors = tallies[:, 0, 0]
        is_too_good, is_too_bad = errors[:, 0] < bler_target, errors[:, -1] > bler_target
        is_in_reach = np.isfinite(errors[:, 0]) & ~(is_too_good | is_too_bad)
        found = np.full((len(Goodput._fields), *tallies.shape[:2]), np.nan)
        for alike in (is_too_good, is_too_bad & ~is_too_good, is_in_reach):
            if alike.any():
                found[:, alike] = self._settled_alike(tallies[alike], users, bler_target)
        return found

    def goodput_of_each(self, tallies: Floats, bler_target: float) -> Floats:
        """Returns one user's goodput for each of many unrelated tallies, along their first axis."""
        return Goodput(*self.goodputs(tallies[:, None], 1, bler_target)[..., 0]).goodput

    def _settled_alike(self, by_timing: Floats, users: int, bler_target: float) -> Floats:
        """Returns `goodputs` by the rule that suits the first of the tallies."""
        tallies, shape = by_timing.reshape(-1, *by_timing.shape[2:]), by_timing.shape[:2]
        place, is_at_target = self._settled(tallies[:, 0], tallies[:, 1], bler_target)
        rows, last = np.arange(len(tallies)), len(self.offsets_db) - 1
        step = np.minimum(place.astype(int), last - 1)
        first, second = tallies[rows, :2, step], tallies[rows, :2, step + 1]
        error_rate, delivered = (first + (place - step)[:, None] * (second - first)).T
        error_rate = np.where(is_at_target, bler_target, error_rate)
        # The loop hovers at the first of the two, and the resamples spread smoothly about that.
        smooth = np.interp(place, np.arange(last + 1), self.offsets_db).reshape(shape)
        offset = (self.offsets_db[step.reshape(shape)[:, :1]] + smooth - smooth[:, :1]).ravel()
        undefined = np.full(len(rows), np.nan)
        if self.averages_cqi:  # There is no report for the offset to be taken from.
            offset = undefined
        found = Goodput(users * np.maximum(delivered, 0), undefined, error_rate.clip(0, 1), offset)
        return np.reshape(found, (len(found), *shape))

    def _settled(self, errors: Floats, delivered: Floats, target: float) -> tuple[Floats, Flags]:
        """Returns each resample's place along `offsets_db`, and whether it meets the target there.

        The whole sample decides whether the target is in reach. Resamples that each chose their
        rule would jump from one to another, and give no true standard error.
        """
        at_highest_mcs, at_lowest_mcs = errors[:, 0], errors[:, -1]
        is_too_good, is_too_bad = at_highest_mcs < target, at_lowest_mcs > target
        zero, never = np.searchsorted(self.offsets_db, 0), np.zeros(len(errors), bool)
        if is_too_good[0]:
            by_errors = _last_place_above(errors, at_highest_mcs - _NEARLY)
            by_goodput = _last_place_above(delivered, (1 - NEGLIGIBLE_SHARE) * delivered[:, 0])
            return np.minimum(np.minimum(by_errors, by_goodput), zero), never
        if is_too_bad[0]:
            aim = at_lowest_mcs + SPARE_SHARE * target
            return np.maximum(_last_place_above(errors, aim), zero), never
        nearest = [at_highest_mcs - _NEARLY, at_lowest_mcs + _NEARLY]
        aim = np.select([is_too_good, is_too_bad], nearest, target)
        return _resting_place(errors, aim, self.offsets_db), ~(is_too_good | is_too_bad)

    @property
    def _margins_db(self) -> Floats:
        """The largest offset at which each value of `reported` allows each MCS."""
        return self.reported_db[:, None] - self.thresholds_db

    @property
    def _cqis(self) -> tuple[Scheme, ...]:
        return MCS_TABLES[self.table].cqis or self.schemes

    @cached_property
    def _modulations(self) -> tuple[int, ...]:
        return tuple(sorted({scheme.bits for scheme in self.schemes}))

    @cached_property
    def _cqi_thresholds_db(self) -> Floats:
        return self._thresholds_of(self._cqis)

    @cached_property
    def _mcs_at_offsets(self) -> Integers:
        """The MCS that is sent, with the axes (`reported`, `offsets_db`)."""
        allowed = self.offsets_db[:, None] <= self._margins_db[:, None]
        return np.asarray(np.max(allowed * np.arange(len(self.schemes)), axis=-1), np.uint8)

    @cached_property
    def _padded(self) -> tuple[Integers, Floats]:
        """`modulation_of` and `thresholds_db`, repeated to fill the kernel's vector lanes."""
        modulations = np.resize(self.modulation_of, _LANES).astype(np.uint8)
        return modulations, np.resize(self.thresholds_db, _LANES).astype(np.float32)

    def _thresholds_of(self, schemes: tuple[Scheme, ...]) -> Floats:
        at_capacity = np.array([sinr_db_for(each.bits, each.efficiency) for each in schemes])
        return at_capacity + CODE_GAP_DB + self.receiver_loss_db

    def _highest_supported(self, quality: Floats) -> Integers:
        """Returns the highest row, counted from 1, whose threshold is reached; or else 0."""
        highest = np.zeros(quality.shape[1:], np.uint8)
        rows = zip(self._cqis, self._cqi_thresholds_db.tolist(), strict=True)
        for number, (scheme, threshold) in enumerate(rows, 1):
            is_reached = quality[self._modulations.index(scheme.bits)] >= threshold
            np.maximum(highest, is_reached * np.uint8(number), out=highest)
        return highest


adaptation_with = lru_cache(64)(LinkAdaptation)
"""Returns a shared `LinkAdaptation`, whose thresholds are then found only once."""


def _last_place_above(curves: Floats, levels: Floats) -> Floats:
    """Returns the fractional index at which each curve last falls to its level, or else 0."""
    is_above = curves > levels[:, None]
    steps = curves.shape[1] - 1 - np.argmax(is_above[:, ::-1], axis=1)
    return np.where(is_above.any(axis=1), _crossing(curves, levels, steps), 0)


def _resting_place(errors: Floats, aims: Floats, offsets_db: Floats) -> Floats:
    """Returns the fractional index at which a slow loop rests, for each curve of the BLER.

    On very unequal layers a lower modulation can fail more often, so several offsets may meet the
    aim. The loop drifts by the BLER less its aim, and so in the long run stays where the integral
    of that is greatest.
    """
    widths_db = np.diff(offsets_db, prepend=offsets_db[0] - 1)
    steps = np.argmax(np.cumsum((errors - aims[:, None]) * widths_db, axis=1), axis=1)
    return _crossing(errors, aims, steps)


def _crossing(curves: Floats, levels: Floats, steps: Integers) -> Floats:
    """Returns the fractional index at which each curve falls to its level, just after its step."""
    rows, steps = np.arange(len(curves)), np.minimum(steps, curves.shape[1] - 2)
    before, after = curves[rows, steps], curves[rows, steps + 1]
    return np.asarray(steps + np.clip((before - levels) / np.maximum(before - after, 1e-12), 0, 1))


@kernel(error_model="numpy", fastmath=FUSED)
def _tabulate(
    stale_cqis: Integers,
    fresh_cqis: Integers,
    layers: Floats,
    sinr_db: Floats,
    modulation_of: Integers,
    thresholds_db: Floats,
    efficiencies: Floats,
    mcs_at_offsets: Integers,
    sums: Floats,
) -> None:
    """Fills each age's table of CQI against MCS, and adds it to ``sums`` at every offset."""
    cqis, offsets = mcs_at_offsets.shape
    failures = np.empty(_LANES, np.float32)
    for age in range(len(sums)):
        # For a stale CQI and a fresh one: the blocks that fail, and the layers that arrive.
        failed = np.zeros((2, cqis, _LANES), np.float32)
        arrived = np.zeros_like(failed)
        is_seen = np.zeros((2, cqis), np.bool_)
        for drop in range(len(layers)):
            for mcs in range(_LANES):
                failures[mcs] = sinr_db[modulation_of[mcs], age, drop]
            for mcs in range(_LANES):
                margin = (failures[mcs] - thresholds_db[mcs]) * np.float32(1 / SPREAD_DB)
                failures[mcs] = normal_tail(np.float32(TENTH) + margin)
            sent = layers[drop]
            for kind in range(2):
                cqi = fresh_cqis[age, drop] if kind else stale_cqis[drop]
                is_seen[kind, cqi] = True
                for mcs in range(_LANES):
                    failed[kind, cqi, mcs] += failures[mcs]
                for mcs in range(_LANES):
                    arrived[kind, cqi, mcs] += sent - sent * failures[mcs]
        for kind in range(2):
            for cqi in range(cqis):
                if not is_seen[kind, cqi]:
                    continue
                for offset in range(offsets):
                    mcs = mcs_at_offsets[cqi, offset]
                    sums[age, 2 * kind, offset] += failed[kind, cqi, mcs]
                    sums[age, 2 * kind + 1, offset] += arrived[kind, cqi, mcs] * efficiencies[mcs]
