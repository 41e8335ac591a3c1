"""The kernels of a tracker and of a trigger. Each report must wait for the one before it.

So it is the runs that lie side by side, eight at a time, in the lanes of SIMD packs. A complex
number here is a pair of packs, and a *matrix* is a flat array of such pairs, column after column.

A rate is log₂ det(I + P·EᴴE), where E = HW. A tracker's candidate C = a·W + φ·δ·U is rated without
being made orthonormal, as log₂ det(r·CᴴC + P·CᴴHᴴHC) − log₂ det(r·CᴴC) at rank r. Both are linear
in the quarter turn φ, so the four candidates of one direction share nearly all of their work.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.numerics.fastmath import log2
from limfb_core.numerics.kernels import FUSED, kernel
from limfb_core.numerics.simd import (
    PACK,
    Pack,
    aligned,
    filled,
    if_above,
    larger,
    load,
    square_root,
    store,
)

TURNS = 4
"""The candidates of one direction U, which are U, −U, jU and −jU."""

_F = np.float32
_PAIR = 2 * PACK
_IMAGINARY = np.uint64(PACK)  # An unsigned index spares numba its test for negative ones.
_QUARTER_TURNS = np.array([1, -1, 1j, -1j], np.complex64)
_TINY = 1e-20  # It keeps a column of zeros finite.
_ROUNDING = 1e-5  # A rate must be higher by this many b/s/Hz to be higher at all.
# Nothing here allocates, and counting references to the arrays would take most of the time.
_OPTIONS = {"fastmath": FUSED, "error_model": "numpy", "_nrt": False}
_inlined = register_jitable(forceinline=True, **_OPTIONS)

Pair = tuple[Pack, Pack]


class Rule(NamedTuple):
    """A tracker tries so many ``moves`` of one ``step``. One must add more than ``trigger``."""

    snr: float
    moves: int
    step: float
    trigger: float


class Trigger(NamedTuple):
    """A precoder is sent if it adds over ``threshold`` b/s/Hz, or perhaps if its rank is new."""

    snr: float
    threshold: float
    sends_new_ranks: bool


class Sizes(NamedTuple):
    """The channels' subbands, Nr and Nt, and the precoders' rank."""

    subbands: int
    receive: int
    transmit: int
    rank: int


def track(
    channels: Complexes,
    directions: Complexes,
    starts: Complexes,
    restarts: Integers,
    fresh: Complexes,
    lost: Flags,
    rule: Rule,
) -> tuple[Complexes, Complexes, Flags]:
    """Returns both ends' precoders (time, run, 1, Nt, rank), and whether the receiver's has moved.

    The receiver and the transmitter begin with the precoders ``starts`` (end, run, 1, Nt, rank).
    Where ``restarts`` is not −1, it names the row of ``fresh`` to report. The ``directions`` have
    the axes (time, direction, Nt, rank), and the other arrays (time, run, …).
    """
    (times, runs), (transmit, rank) = lost.shape, directions.shape[-2:]
    sizes = Sizes._make((*channels.shape[2:], rank))
    if not lost.any() and np.array_equal(*starts):
        starts = starts[:1]  # The transmitter then has the receiver's precoders throughout.
    ends = np.empty((len(starts), times, runs, transmit * rank), np.complex64)
    moved = np.empty_like(lost)
    largest = max(sizes.subbands * sizes.receive * transmit, transmit * rank)
    logarithms = sizes.subbands + directions.shape[1] * (1 + TURNS * sizes.subbands)
    _track(
        _flat(channels),
        _by_columns(directions),
        _by_columns(starts),
        _by_columns(fresh),
        restarts,
        np.ascontiguousarray(lost),
        sizes,
        Rule(float(rule.snr), rule.moves, float(rule.step), float(rule.trigger)),
        aligned(12, largest * _PAIR),
        aligned(1, logarithms * PACK)[0],
        ends,
        moved,
    )
    precoders = ends.reshape(len(ends), times, runs, 1, rank, transmit).swapaxes(-1, -2)
    return precoders[0], precoders[-1], moved


def triggered(channels: Complexes, precoders: Complexes, last: Complexes, rule: Trigger) -> Flags:
    """Says which of the ``precoders`` pass the trigger, each against the last one that did.

    Both they and the ``channels`` have the axes (time, run, part, subband, …), and a report's rate
    is the mean over its parts. Before the first, ``last`` (run, subband, Nt, rank) is in use.
    """
    sizes = Sizes._make((*channels.shape[3:], last.shape[-1]))
    seen, offered, held = _flat(channels), _by_columns(precoders), _by_columns(last[None])
    sent = np.empty(channels.shape[:2], bool)
    room = aligned(6, max(seen.shape[2], offered.shape[2]) * _PAIR)
    exact = Trigger(float(rule.snr), float(rule.threshold), rule.sends_new_ranks)
    _trigger(seen, offered, held, sizes, exact, room, sent)
    return sent


def _by_columns(matrices: Complexes) -> Complexes:
    return _flat(matrices.swapaxes(-1, -2))


def _flat(values: Complexes) -> Complexes:
    """Joins all axes but the first two."""
    entries = int(np.prod(values.shape[2:]))
    return np.ascontiguousarray(values, np.complex64).reshape(*values.shape[:2], entries)


@kernel(**_OPTIONS)
def _track(
    channels: Complexes,
    directions: Complexes,
    starts: Complexes,
    fresh: Complexes,
    restarts: Integers,
    lost: Flags,
    sizes: Sizes,
    rule: Rule,
    room: Floats,
    rates: Floats,
    ends: Complexes,
    has_moved: Flags,
) -> None:
    (times, runs), entries = lost.shape, sizes.transmit * sizes.rank
    channel, believed, held, lanes = room[0], room[1], room[2], room[3]
    ends_differ = len(ends) > 1
    for time in range(times):
        for first in range(0, runs, PACK):
            _gather(ends[0, time - 1] if time else starts[0], first, believed)
            if ends_differ:
                _gather(ends[1, time - 1] if time else starts[1], first, held)
            for lane in range(PACK):
                lanes[lane] = not lost[time, min(first + lane, runs - 1)]
            arrives, moves = load(lanes, 0), filled(1)
            if restarts[time] >= 0:
                _gather(fresh[restarts[time]], first, believed)
                _copy(believed, held, entries, arrives)
            else:
                _gather(channels[time], first, channel)
                drawn = directions[time]
                if sizes.transmit == 4 and sizes.rank == 1:
                    # Such short loops cost more than their arithmetic, unless their lengths are
                    # known when compiling. So the usual link has a copy of its own.
                    usual = Sizes(sizes.subbands, sizes.receive, 4, 1)
                    moves = _report(drawn, arrives, ends_differ, usual, rule, room, rates)
                else:
                    moves = _report(drawn, arrives, ends_differ, sizes, rule, room, rates)
            _scatter(believed, ends[0, time], first)
            if ends_differ:
                _scatter(held, ends[1, time], first)
            store(lanes, 0, moves)
            for lane in range(min(PACK, runs - first)):
                has_moved[time, first + lane] = lanes[lane] > 0


@_inlined
def _report(
    directions: Complexes,
    arrives: Pack,
    ends_differ: bool,
    sizes: Sizes,
    rule: Rule,
    room: Floats,
    rates: Floats,
) -> Pack:
    """Chooses a move, makes it at the ends that learn of it, and says which lanes have one."""
    channel, believed, held, lanes, direction = room[0], room[1], room[2], room[3], room[4]
    _rate_moves(channel, believed, directions, sizes, rule, room[5:], rates)
    moves = _choose(rates, directions, sizes, rule, lanes, direction)
    _move(believed, direction, moves * rule.step, sizes, room[5])
    if ends_differ:
        _move(held, direction, moves * arrives * rule.step, sizes, room[5])
    return moves


@_inlined
def _rate_moves(
    channel: Floats,
    precoder: Floats,
    directions: Complexes,
    sizes: Sizes,
    rule: Rule,
    room: Floats,
    rates: Floats,
) -> None:
    """Writes the logarithms that `_choose` adds up.

    They are the precoder's own on each subband. Then for each direction come det(r·CᴴC), and the
    other determinant for each subband and turn.
    """
    subbands, receive, transmit, rank = sizes
    across, along_rx, across_rx, shape = room[0], room[1], room[2], room[3]
    steady, turning, work = room[4], room[5], room[6]
    kept, size = 1 - rule.step**2, receive * rank
    for subband in range(subbands):
        _received(channel, subband, precoder, 0, sizes, along_rx, subband * size)
        store(
            rates,
            subband * PACK,
            _determinant_with(along_rx, subband * size, sizes, rule.snr, work),
        )
    place = subbands
    for number in range(len(directions)):
        for entry in range(transmit * rank):
            value = directions[number, entry]
            _put(across, entry, (filled(value.real), filled(value.imag)))
        _make_across(precoder, across, filled(rule.step), sizes)
        for row in range(rank):
            for column in range(row + 1):
                overlap = _scaled(
                    _overlap(across, row * transmit, across, column * transmit, transmit), rank
                )
                overlap = overlap[0] + kept * (row == column), overlap[1]
                _put(shape, row * rank + column, overlap)
                _put(work, row * rank + column, overlap)
        store(rates, place * PACK, _determinant(work, rank))
        place += 1
        for subband in range(subbands):
            _received(channel, subband, across, 0, sizes, across_rx, 0)
            for row in range(rank):
                left = subband * size + row * receive
                for column in range(rank):
                    cross = _overlap(along_rx, left, across_rx, column * receive, receive)
                    _put(turning, row * rank + column, _scaled(cross, rule.snr * np.sqrt(kept)))
                for column in range(row + 1):
                    right = subband * size + column * receive
                    steered = _scaled(_overlap(along_rx, left, along_rx, right, receive), kept)
                    added = _overlap(across_rx, row * receive, across_rx, column * receive, receive)
                    total = _scaled(_sum(steered, added), rule.snr)
                    _put(steady, row * rank + column, _sum(total, _get(shape, row * rank + column)))
            for turn in range(TURNS):
                store(rates, place * PACK, _turned_determinant(steady, turning, turn, rank, work))
                place += 1
    for index in range(place * PACK):
        rates[index] = log2(rates[index])


@_inlined
def _turned_determinant(
    steady: Floats, turning: Floats, turn: int, rank: int, work: Floats
) -> Pack:
    """Returns det(S + φX + (φX)ᴴ) for the ``steady`` S, the ``turning`` X and the turn φ."""
    sign = _F(1 - 2 * (turn % 2))
    if rank == 1:
        real, imaginary = _get(turning, 0)
        return load(steady, 0) + 2 * sign * (real if turn < 2 else 0 - imaginary)
    phase = (filled(sign), filled(0)) if turn < 2 else (filled(0), filled(sign))
    for row in range(rank):
        for column in range(row + 1):
            forth = _product(phase, _get(turning, row * rank + column))
            back = _conjugate(_product(phase, _get(turning, column * rank + row)))
            _put(
                work,
                row * rank + column,
                _sum(_get(steady, row * rank + column), _sum(forth, back)),
            )
    return _determinant(work, rank)


@_inlined
def _choose(
    rates: Floats, directions: Complexes, sizes: Sizes, rule: Rule, lanes: Floats, chosen: Floats
) -> Pack:
    """Writes each lane's best turned direction into ``chosen``, and says if it beats staying."""
    subbands, best, winner = sizes.subbands, filled(0), filled(-1)
    for subband in range(subbands):
        best += load(rates, subband * PACK)
    best += subbands * (rule.trigger + _ROUNDING)
    for move in range(rule.moves):
        place = subbands + move // TURNS * (1 + TURNS * subbands)
        rate = load(rates, place * PACK) * -subbands
        for subband in range(subbands):
            rate += load(rates, (place + 1 + subband * TURNS + move % TURNS) * PACK)
        winner, best = if_above(rate, best, move, winner), larger(rate, best)
    store(lanes, 0, winner)
    for lane in range(PACK):
        move = max(int(lanes[lane]), 0)
        phase = _QUARTER_TURNS[move % TURNS]
        for entry in range(sizes.transmit * sizes.rank):
            value = directions[move // TURNS, entry] * phase
            at = np.uint64(entry * _PAIR + lane)
            chosen[at], chosen[at + _IMAGINARY] = value.real, value.imag
    return if_above(winner, -1, 1, 0)


@_inlined
def _move(precoder: Floats, direction: Floats, step: Pack, sizes: Sizes, across: Floats) -> None:
    """Replaces W by √(1 − δ²)·W + δ·U, with orthogonal columns of equal power."""
    transmit, rank, along = sizes.transmit, sizes.rank, square_root(1 - step * step)
    _copy(direction, across, transmit * rank, filled(1))
    _make_across(precoder, across, step, sizes)
    for layer in range(rank):
        column = layer * transmit
        for entry in range(column, column + transmit):
            _put(precoder, entry, _sum(_scaled(_get(precoder, entry), along), _get(across, entry)))
        for earlier in range(layer):
            _take_out(precoder, earlier * transmit, precoder, column, sizes)
        scale = 1 / square_root(
            rank * _overlap(precoder, column, precoder, column, transmit)[0] + _TINY
        )
        for entry in range(column, column + transmit):
            _put(precoder, entry, _scaled(_get(precoder, entry), scale))


@_inlined
def _make_across(precoder: Floats, direction: Floats, step: Pack, sizes: Sizes) -> None:
    """Replaces a direction by δ·U: its part that is orthogonal to W, at the length of the step."""
    transmit, rank = sizes.transmit, sizes.rank
    for layer in range(rank):
        for other in range(rank):
            _take_out(precoder, other * transmit, direction, layer * transmit, sizes)
    power = _overlap(direction, 0, direction, 0, transmit * rank)[0] + _TINY
    # A precoder of full rank has no direction to move in, and rounding is all that is left.
    scale = step / square_root(power) if rank < transmit else filled(0)
    for entry in range(transmit * rank):
        _put(direction, entry, _scaled(_get(direction, entry), scale))


@_inlined
def _take_out(precoder: Floats, along: int, matrix: Floats, column: int, sizes: Sizes) -> None:
    """Makes the matrix's column orthogonal to one of a precoder, each given by its first entry."""
    share = _scaled(_overlap(precoder, along, matrix, column, sizes.transmit), -sizes.rank)
    for row in range(sizes.transmit):
        rest = _plus_product(_get(matrix, column + row), share, _get(precoder, along + row))
        _put(matrix, column + row, rest)


@kernel(**_OPTIONS)
def _trigger(
    channels: Complexes,
    precoders: Complexes,
    last: Complexes,
    sizes: Sizes,
    rule: Trigger,
    room: Floats,
    sent: Flags,
) -> None:
    (times, runs), size = sent.shape, last.shape[2]
    channel, offered, held, lanes = room[0], room[1], room[2], room[3]
    parts = precoders.shape[2] // size
    for first in range(0, runs, PACK):
        _gather(last[0], first, held)
        for time in range(times):
            _gather(channels[time], first, channel)
            _gather(precoders[time], first, offered)
            excess = filled(-parts * (rule.threshold + _ROUNDING))
            for part in range(parts):
                new = offered[part * size * _PAIR :]
                excess += _rate(channel, part, new, size, sizes, rule.snr, room[4:])
                excess -= _rate(channel, part, held, size, sizes, rule.snr, room[4:])
            if rule.sends_new_ranks:
                change = _layers(offered, sizes) - _layers(held, sizes)
                excess = if_above(change * change, 0, 1, excess)
            _copy(offered[(parts - 1) * size * _PAIR :], held, size, excess)
            store(lanes, 0, excess)
            for lane in range(min(PACK, runs - first)):
                sent[time, first + lane] = lanes[lane] > 0


@_inlined
def _rate(
    channel: Floats, part: int, precoder: Floats, size: int, sizes: Sizes, snr: float, room: Floats
) -> Pack:
    """Returns the mean rate over one part's subbands, under a precoder of so many entries."""
    subbands, each = sizes.subbands, sizes.transmit * sizes.rank
    received, work, total = room[0], room[1], filled(0)
    for subband in range(subbands):
        serving = (2 * subband + 1) * (size // each) // (2 * subbands)
        _received(channel, part * subbands + subband, precoder, serving * each, sizes, received, 0)
        store(work, 0, _determinant_with(received, 0, sizes, snr, work))
        for lane in range(PACK):
            work[lane] = log2(work[lane])
        total += load(work, 0)
    return total / subbands


@_inlined
def _layers(precoder: Floats, sizes: Sizes) -> Pack:
    """Counts the columns that are not zero."""
    layers = filled(0)
    for column in range(0, sizes.rank * sizes.transmit, sizes.transmit):
        power = _overlap(precoder, column, precoder, column, sizes.transmit)[0]
        layers += if_above(power, _TINY, 1, 0)
    return layers


@_inlined
def _received(
    channel: Floats, subband: int, precoder: Floats, start: int, sizes: Sizes, out: Floats, at: int
) -> None:
    """Writes E = HW from entry ``at`` on. The channel alone is stored row after row."""
    _, receive, transmit, rank = sizes
    for layer in range(rank):
        for row in range(receive):
            gains, weights = (subband * receive + row) * transmit, start + layer * transmit
            total = filled(0), filled(0)
            for antenna in range(transmit):
                gain, weight = _get(channel, gains + antenna), _get(precoder, weights + antenna)
                total = _plus_product(total, gain, weight)
            _put(out, at + layer * receive + row, total)


@_inlined
def _determinant_with(received: Floats, at: int, sizes: Sizes, snr: float, work: Floats) -> Pack:
    """Returns det(I + P·EᴴE), for the E that begins at entry ``at``."""
    receive, rank = sizes.receive, sizes.rank
    for row in range(rank):
        for column in range(row + 1):
            overlap = _overlap(
                received, at + row * receive, received, at + column * receive, receive
            )
            real, imaginary = _scaled(overlap, snr)
            _put(work, row * rank + column, (real + int(row == column), imaginary))
    return _determinant(work, rank)


@_inlined
def _determinant(matrix: Floats, size: int) -> Pack:
    """Returns the determinant of a Hermitian matrix, whose lower triangle it uses up."""
    product = load(matrix, 0)
    for pivot in range(size - 1):
        inverse = -1 / _get(matrix, pivot * size + pivot)[0]
        for row in range(pivot + 1, size):
            factor = _scaled(_get(matrix, row * size + pivot), inverse)
            for column in range(pivot + 1, row + 1):
                removed = _product(factor, _conjugate(_get(matrix, column * size + pivot)))
                _put(matrix, row * size + column, _sum(_get(matrix, row * size + column), removed))
        product = product * _get(matrix, (pivot + 1) * (size + 1))[0]
    return larger(product, _TINY)


@_inlined
def _overlap(left: Floats, left_at: int, right: Floats, right_at: int, length: int) -> Pair:
    """Returns aᴴb for two vectors, each given by its first entry."""
    total = filled(0), filled(0)
    for step in range(length):
        conjugate = _conjugate(_get(left, left_at + step))
        total = _plus_product(total, conjugate, _get(right, right_at + step))
    return total


@_inlined
def _gather(values: Complexes, first: int, matrix: Floats) -> None:
    """Puts the runs from ``first`` on into the lanes. The last run fills any that are left."""
    for entry in range(values.shape[1]):
        for lane in range(PACK):
            value = values[_run_in(lane, first, values), entry]
            place = np.uint64(entry * _PAIR + lane)
            matrix[place], matrix[place + _IMAGINARY] = value.real, value.imag


@_inlined
def _scatter(matrix: Floats, values: Complexes, first: int) -> None:
    for entry in range(values.shape[1]):
        for lane in range(PACK):
            place = np.uint64(entry * _PAIR + lane)
            value = complex(matrix[place], matrix[place + _IMAGINARY])
            values[_run_in(lane, first, values), entry] = value


@_inlined
def _run_in(lane: int, first: int, values: Complexes) -> np.uint64:
    return np.uint64(min(first + lane, len(values) - 1))


@_inlined
def _copy(source: Floats, target: Floats, entries: int, where: Pack) -> None:
    """Copies the lanes in which ``where`` is above zero."""
    for index in range(0, entries * _PAIR, PACK):
        store(target, index, if_above(where, 0, load(source, index), load(target, index)))


@_inlined
def _get(matrix: Floats, entry: int) -> Pair:
    return load(matrix, entry * _PAIR), load(matrix, entry * _PAIR + PACK)


@_inlined
def _put(matrix: Floats, entry: int, value: Pair) -> None:
    store(matrix, entry * _PAIR, value[0])
    store(matrix, entry * _PAIR + PACK, value[1])


@_inlined
def _scaled(value: Pair, factor: Pack) -> Pair:
    return value[0] * factor, value[1] * factor


@_inlined
def _sum(left: Pair, right: Pair) -> Pair:
    return left[0] + right[0], left[1] + right[1]


@_inlined
def _product(left: Pair, right: Pair) -> Pair:
    return left[0] * right[0] - left[1] * right[1], left[0] * right[1] + left[1] * right[0]


@_inlined
def _plus_product(total: Pair, left: Pair, right: Pair) -> Pair:
    """Adds a product in four fused multiply-adds."""
    real = total[0] + left[0] * right[0] - left[1] * right[1]
    return real, total[1] + left[0] * right[1] + left[1] * right[0]


@_inlined
def _conjugate(value: Pair) -> Pair:
    return value[0], 0 - value[1]
