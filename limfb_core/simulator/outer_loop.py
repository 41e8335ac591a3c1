"""Link adaptation block by block: an MCS for each, its ACK or NACK, and an outer loop that steps.

The loop raises its offset by a step after a NACK, and lowers it by step·T/(1 − T) after an ACK, so
its BLER settles at the target T. The estimators take that loop to be one fixed offset instead.
"""

import math
from typing import NamedTuple

import numpy as np

from limfb_core.link.phy.link_adaptation import LARGEST_OFFSET_DB, SPREAD_DB, TENTH, LinkAdaptation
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
_FIRST_STEP_DB, _SETTLING_NACKS = 0.1, 2000
# On very unequal layers a lower modulation can fail more often, so two offsets meet the target.
# The loop is lifted once as it settles, and so comes to rest at the safer, as the estimators do.
_SETTLING_LIFTS_DB = (0.0, 0.0, 2.0, 0.0)


class Blocks(NamedTuple):
    """Each block's `RateModel.quality` as it was reported and as it is, along the last axis."""

    promised: Floats
    supported: Floats


class Transmissions(NamedTuple):
    """For each block: its MCS, the bits in a resource element, its fate, and the loop's offset."""

    mcs: Integers
    sent: Floats
    failed: Flags
    offset_db: Floats


def transmit(
    adaptation: LinkAdaptation,
    blocks: Blocks,
    bler_target: float,
    random: np.random.Generator,
    offset_db: float | None = None,
) -> Transmissions:
    """Sends the blocks in turn, with the loop starting at ``offset_db``.

    With no offset given, it first settles on these same blocks, in steps that start large.
    """
    count, link = blocks.promised.shape[-1], (*_fates(adaptation, blocks, random), bler_target)
    own_step_db = float(np.clip(_DB_A_RUN / count, _SMALLEST_STEP_DB, _LARGEST_STEP_DB))
    if offset_db is None:
        offset_db, length = 0.0, count * math.ceil(_SETTLING_NACKS / bler_target / count)
        steps_db = np.geomspace(_FIRST_STEP_DB, own_step_db, len(_SETTLING_LIFTS_DB)).tolist()
        for step_db, lift_db in zip(steps_db, _SETTLING_LIFTS_DB, strict=True):
            offset_db = float(_run_loop(*link, step_db, offset_db + lift_db, length)[2][-1])
    mcs, failed, offsets_db = _run_loop(*link, own_step_db, offset_db, count)
    return Transmissions(
        mcs, blocks.promised[-1] * adaptation.efficiencies[mcs], failed, offsets_db
    )


def worth_of_failure(
    adaptation: LinkAdaptation, blocks: Blocks, offset_db: float, random: np.random.Generator
) -> float:
    """Returns the bits that a lower offset delivers for each further block that it lets fail."""
    count, fates = blocks.promised.shape[-1], _fates(adaptation, blocks, random)
    totals = []
    for own_db in (offset_db - _NUDGE_DB, offset_db + _NUDGE_DB):
        mcs, failed, _ = _run_loop(*fates, 0.0, 0.0, own_db, count)
        totals.append([blocks.promised[-1] * adaptation.efficiencies[mcs] @ ~failed, failed.sum()])
    more_bits, more_failures = np.subtract(totals[0], totals[1])
    return float(more_bits / more_failures) if more_failures > 0 else 0.0


def _fates(
    adaptation: LinkAdaptation, blocks: Blocks, random: np.random.Generator
) -> tuple[Floats, Floats, Floats, Integers]:
    """Returns the first arguments of `_run_loop`, which decide each block's MCS and its fate."""
    reported_db = adaptation.reported_db[adaptation.reported(blocks.promised)]
    # The decoder's luck, in dB, makes a block at its threshold fail one time in ten.
    luck_db = SPREAD_DB * (TENTH + random.standard_normal(len(reported_db)))
    decodable_db = blocks.supported[:-1] + luck_db
    return reported_db, decodable_db, adaptation.thresholds_db, adaptation.modulation_of


@kernel()
def _run_loop(
    reported_db: Floats,
    decodable_db: Floats,
    thresholds_db: Floats,
    modulation_of: Integers,
    bler_target: float,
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
        offset_db += step_db if is_nack else -step_db * bler_target / (1 - bler_target)
        offset_db = min(max(offset_db, -LARGEST_OFFSET_DB), LARGEST_OFFSET_DB)
        sent[block], failed[block], offsets_db[block] = mcs, is_nack, offset_db
    return sent, failed, offsets_db
