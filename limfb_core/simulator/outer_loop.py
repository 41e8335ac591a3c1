"""Link adaptation block by block: an MCS for each, its ACK or NACK, and an outer loop that steps.

The loop raises its offset by a step after a NACK, and lowers it by step·T/(1 − T) after an ACK, so
its BLER settles at the target T. The estimators take that loop to be one fixed offset instead.

The *floor* is the share of blocks that even the lowest MCS would lose. If it is above T, such a
loop winds up without end, and a finite run can have that by chance on a link that does reach T. So
a run first finds what its lowest and highest MCS would lose, and then follows rule 5 of
link_adaptation.py.
"""

import math
from typing import NamedTuple

import numpy as np

from limfb_core.link.phy.link_adaptation import (
    LARGEST_OFFSET_DB,
    NEGLIGIBLE_SHARE,
    SPARE_SHARE,
    SPREAD_DB,
    TENTH,
    LinkAdaptation,
)
from limfb_core.numerics.arrays import Flags, Floats, Integers
from limfb_core.numerics.kernels import kernel

HELD_BLOCKS = 128
"""The transmitter takes up the loop's offset once in so many blocks.

A loop that hovers between two MCS would otherwise react within a single fade, however small its
step. That is worth up to 5%, but only with ACKs that come back at once.
"""

# The step after a NACK is small, so that the loop follows the mean and not the fading. A long run
# can afford a smaller one, and needs it, or the loop's own jitter would show in its small errors.
_LARGEST_STEP_DB, _SMALLEST_STEP_DB, _DB_A_RUN = 0.004, 0.0002, 100
_NUDGE_DB = 1.0  # About one step of the MCS.
_FIRST_STEP_DB, _SETTLING_NACKS, _SETTLING_STAGES = 0.1, 2000, 4
_AROUND_DB, _APART_DB = np.linspace(-2, 2, 41), 0.3  # Where to look for another resting place.
_DESCENT_STRIDES_DB = (0.25, 0.05, 0.01)


class Blocks(NamedTuple):
    """Each block's `RateModel.quality` as it was reported and as it is, along the last axis."""

    promised: Floats
    supported: Floats


class Aim(NamedTuple):
    """The BLER that a loop steps towards. One that ``ignores_floor`` takes those NACKs for ACKs."""

    bler: float
    ignores_floor: bool = False


_NO_AIM = Aim(0.0)


class Loop(NamedTuple):
    """A settled outer loop. It steps towards its ``aim``, or without one holds its offset."""

    offset_db: float
    aim: Aim | None
    reaches_target: bool


class Transmissions(NamedTuple):
    """For each block: its MCS, the bits in a resource element, its fate, and the loop's offset."""

    mcs: Integers
    sent: Floats
    failed: Flags
    offset_db: Floats


class Fates(NamedTuple):
    """All that decides the MCS of each block and whether it arrives, at any offset.

    ``decodable_db`` (modulation, block) is the effective SINR together with the decoder's luck.
    """

    adaptation: LinkAdaptation
    layers: Floats
    reported_db: Floats
    decodable_db: Floats

    @classmethod
    def draw(
        cls, adaptation: LinkAdaptation, blocks: Blocks, random: np.random.Generator
    ) -> "Fates":
        reported_db = adaptation.reported_db[adaptation.acted_on(blocks.promised)]
        # The decoder's luck, in dB, makes a block at its threshold fail one time in ten.
        luck_db = SPREAD_DB * (TENTH + random.standard_normal(len(reported_db)))
        return cls(adaptation, blocks.promised[-1], reported_db, blocks.supported[:-1] + luck_db)

    @property
    def blocks(self) -> int:
        return len(self.reported_db)

    def send(
        self, offset_db: float, aim: Aim = _NO_AIM, step_db: float = 0.0, rounds: int = 1
    ) -> Transmissions:
        """Sends all blocks in ``rounds``, and returns the last. With no step the offset stays."""
        mcs, failed, offsets_db = _run_loop(
            self.reported_db,
            self.decodable_db,
            self.adaptation.thresholds_db,
            self.adaptation.modulation_of,
            aim.bler,
            aim.ignores_floor,
            step_db,
            float(offset_db),
            rounds * self.blocks,
        )
        sent = self.layers * self.adaptation.efficiencies[mcs]
        return Transmissions(mcs, sent, failed, offsets_db)

    def bler_at(self, offset_db: float, aim: Aim = _NO_AIM) -> float:
        """Returns the BLER at a fixed offset, as a loop with this aim counts it."""
        failed = self.send(offset_db).failed
        return float(np.mean(failed & ~self.in_floor if aim.ignores_floor else failed))

    @property
    def in_floor(self) -> Flags:
        """Whether each block would fail even at the lowest MCS."""
        modulation = self.adaptation.modulation_of[0]
        return np.asarray(self.decodable_db[modulation] < self.adaptation.thresholds_db[0])


def settle(fates: Fates, bler_target: float) -> Loop:
    """Returns the loop as it is after a long time on these same blocks."""
    if fates.bler_at(-LARGEST_OFFSET_DB) < bler_target:
        return Loop(_offset_for_highest_mcs(fates), None, reaches_target=False)
    floor, spare = float(fates.in_floor.mean()), SPARE_SHARE * bler_target
    # A floor that only chance puts below the target would have the loop chase its last few NACKs.
    has_room = floor + min(_by_chance(fates, bler_target), spare) <= bler_target
    aim = Aim(bler_target) if has_room else Aim(spare, ignores_floor=True)
    reaches_target = floor <= bler_target
    if aim.ignores_floor and fates.bler_at(0, aim) <= aim.bler:
        return Loop(0.0, None, reaches_target)
    rounds = math.ceil(_SETTLING_NACKS / bler_target / fates.blocks)
    return Loop(_offset_for(fates, aim, rounds), aim, reaches_target)


def transmit(fates: Fates, loop: Loop) -> Transmissions:
    """Sends the blocks in turn, as a settled loop goes on."""
    if loop.aim is None:
        return fates.send(loop.offset_db)
    return fates.send(loop.offset_db, loop.aim, _step_db(fates))


def failures_that_steer(fates: Fates, failed: Flags, bler_target: float) -> Flags:
    """Returns the failures whose number decides where the loop settles.

    Those of the floor do so too, unless it is so high that the target is surely out of reach.
    """
    is_out_of_reach = fates.in_floor.mean() > bler_target + _by_chance(fates, bler_target)
    return failed & ~fates.in_floor if is_out_of_reach else failed


def worth_of_failure(fates: Fates, offset_db: float) -> float:
    """Returns the bits that a lower offset delivers for each further block that it lets fail."""
    lower, higher = fates.send(offset_db - _NUDGE_DB), fates.send(offset_db + _NUDGE_DB)
    more_bits = lower.sent @ ~lower.failed - higher.sent @ ~higher.failed
    more_failures = lower.failed.sum() - higher.failed.sum()
    return float(more_bits / more_failures) if more_failures > 0 else 0.0


def _step_db(fates: Fates) -> float:
    return float(np.clip(_DB_A_RUN / fates.blocks, _SMALLEST_STEP_DB, _LARGEST_STEP_DB))


def _by_chance(fates: Fates, bler: float) -> float:
    """Returns two standard errors of a BLER that is counted on so many independent blocks."""
    return 2 * math.sqrt(bler * (1 - bler) / fates.blocks)


def _offset_for(fates: Fates, aim: Aim, rounds: int) -> float:
    """Runs the loop round the blocks, in steps that start large, and returns where it ends."""
    offset_db = 0.0
    for step_db in np.geomspace(_FIRST_STEP_DB, _step_db(fates), _SETTLING_STAGES).tolist():
        offset_db = float(fates.send(offset_db, aim, step_db, rounds).offset_db[-1])
    moved_db = _lasting_offset(fates, aim, _sunk_offset(fates, aim, offset_db))
    if moved_db == offset_db:
        return offset_db
    return float(fates.send(moved_db, aim, _step_db(fates), rounds).offset_db[-1])


def _sunk_offset(fates: Fates, aim: Aim, offset_db: float) -> float:
    """Brings down a loop that is still too high.

    A loop sinks only as fast as its BLER is below the aim, which is very slowly where the floor
    leaves it little room.
    """

    def is_below_aim(lower_db: float) -> bool:
        return lower_db > -LARGEST_OFFSET_DB and fates.bler_at(lower_db, aim) < aim.bler

    if is_below_aim(offset_db - _DESCENT_STRIDES_DB[0]):
        for stride_db in _DESCENT_STRIDES_DB:
            while is_below_aim(offset_db - stride_db):
                offset_db -= stride_db
    return offset_db


def _lasting_offset(fates: Fates, aim: Aim, offset_db: float) -> float:
    """Moves the loop to where it would stay in the long run, if several offsets meet the aim.

    That is where its drift, summed from below, is greatest. A run is too short to get there.
    """
    around_db = (offset_db + _AROUND_DB).tolist()
    drifts = [fates.bler_at(each, aim) - aim.bler for each in around_db]
    lasting_db = float(around_db[np.argmax(np.cumsum(drifts))])
    is_inside = around_db[0] < lasting_db < around_db[-1]
    return lasting_db if is_inside and abs(lasting_db - offset_db) > _APART_DB else offset_db


def _offset_for_highest_mcs(fates: Fates) -> float:
    """Returns the offset nearest to 0 at which all but a few blocks get the highest MCS."""
    margins_db = fates.reported_db - fates.adaptation.thresholds_db[-1]
    in_range = margins_db[margins_db > -LARGEST_OFFSET_DB]  # No offset lifts a CQI of 0.
    if not len(in_range):
        return 0.0
    least_db = float(np.quantile(in_range, NEGLIGIBLE_SHARE, method="lower"))
    # The offset is rounded down, so that rounding cannot cost those very blocks the highest MCS.
    return min(math.floor(10 * least_db) / 10, 0.0)


@kernel()
def _run_loop(
    reported_db: Floats,
    decodable_db: Floats,
    thresholds_db: Floats,
    modulation_of: Integers,
    aim: float,
    ignores_floor: bool,
    step_db: float,
    offset_db: float,
    length: int,
) -> tuple[Integers, Flags, Floats]:
    """Sends so many blocks, going round them again if need be, and returns the last round."""
    count, in_use_db = len(reported_db), offset_db
    sent, failed, offsets_db = np.zeros(count, np.int64), np.zeros(count, np.bool_), np.zeros(count)
    for number in range(length):
        block, mcs = number % count, len(thresholds_db) - 1
        if number % HELD_BLOCKS == 0:
            in_use_db = offset_db
        while mcs and thresholds_db[mcs] > reported_db[block] - in_use_db:
            mcs -= 1
        is_nack = decodable_db[modulation_of[mcs], block] < thresholds_db[mcs]
        is_ignored = ignores_floor and decodable_db[modulation_of[0], block] < thresholds_db[0]
        offset_db += step_db if is_nack and not is_ignored else -step_db * aim / (1 - aim)
        offset_db = min(max(offset_db, -LARGEST_OFFSET_DB), LARGEST_OFFSET_DB)
        sent[block], failed[block], offsets_db[block] = mcs, is_nack, offset_db
    return sent, failed, offsets_db
