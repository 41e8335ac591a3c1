"""The SINR that precoders give on channels, and the rates that a rate model makes of it.

With E = HW, let G(S) = det(I + P·E_SᴴE_S) for a set S of layers. Layers that are decoded together
behind an MMSE filter have the SINR G(all)/G(the other layers) − 1. For one layer that is the usual
linear MMSE SINR, and for all of a lone user's layers it gives Shannon's log-determinant rate.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from limfb_core.link.channel.base import ALL, ArrayDrops, Drops, Planar, Snapshots
from limfb_core.numerics.arrays import Complexes, Floats, Integers
from limfb_core.numerics.kernels import FUSED, kernel

from .precoding import Precoders
from .rate_models import SHANNON, RateModel

_BLOCK = 256  # Matrices whose factors stay in the processor's fastest cache.
_U = np.uint64  # An unsigned index spares numba a check that would stop it from vectorising.


def rates_along(
    users: Sequence[Drops],
    snapshots: Snapshots,
    options: Sequence[Precoders],
    snr: float,
    model: RateModel,
) -> tuple[Floats, Floats]:
    """Returns Shannon's rates (option, user, snapshot, drop) on each user's drops.

    With them comes the rate model's `quality` under the first option: (user, …, snapshot, drop).
    """
    rates, qualities = [], []
    for user, received in received_by_user(users, snapshots, options):
        joint = [sinrs(each, snr, user) for each in received]
        if model != SHANNON:
            is_joint = model.joint_decoding or user is not None or len(received[0]) == 1
            by_layer = joint[0].copy() if is_joint else sinrs(received[0], snr, joint=False)
            qualities.append(model.quality(by_layer))
        rates.append([SHANNON.rate(each) for each in joint])
    by_option = np.swapaxes(rates, 0, 1)
    return by_option, np.array(qualities) if qualities else by_option[0]


def qualities_at_snrs(
    drops: Drops,
    snapshots: Snapshots,
    options: Sequence[Precoders],
    snrs: Sequence[float],
    model: RateModel,
) -> Floats:
    """Returns a lone user's `quality` as (SNR, option, …, snapshot, drop)."""
    is_narrow = all(option.basis is not None for option in options)
    whole = None if is_narrow else drops.projected(snapshots, None)
    by_option = []
    for option in options:
        if whole is None:
            received = _mixed(drops.projected(snapshots, option.basis), option.mix)
        else:
            received = _mixed(whole, option.matrices)
        joint = model.joint_decoding
        by_option.append([model.quality(sinrs(received, snr, joint=joint)) for snr in snrs])
    return np.swapaxes(by_option, 0, 1)


def rates_on(
    channels: Complexes, options: Sequence[Precoders], snr: float, model: RateModel = SHANNON
) -> Floats:
    """Returns the rates (option, user, drop) on given channels (user, drop, subband, Nr, Nt)."""
    rates = [
        [model.rate(sinrs(each, snr, user, joint=model.joint_decoding))[0] for each in received]
        for user, received in _received_on(channels, options)
    ]
    return np.swapaxes(rates, 0, 1)


def quality_on(channels: Complexes, sent: Precoders, snr: float, model: RateModel) -> Floats:
    """Returns the rate model's `quality` (user, …, drop) on given channels, as in `rates_on`."""
    return np.array(
        [
            model.quality(sinrs(received, snr, user, joint=model.joint_decoding))[..., 0, :]
            for user, (received,) in _received_on(channels, [sent])
        ]
    )


def sinrs(received: Planar, snr: float, user: int | None = None, *, joint: bool = True) -> Floats:
    """Returns one user's SINRs (layer, …) from E, with the axes (layer, Nr, real or imaginary, …).

    A ``user`` has the one layer of that number, and None has them all. With ``joint`` decoding all
    of a user's layers count as one.
    """
    (layers, receive, _), lanes = received.shape[:3], received[0, 0, 0].size

    def of_layers(chosen: Planar) -> Floats:
        to_layer, to_antenna = 2 * receive * lanes, 2 * lanes
        if user is None:
            strides, size, rows = Strides(to_layer, to_antenna, lanes), len(chosen), receive
        else:  # EEᴴ gives the same determinant, and is smaller when there are many users.
            strides, size, rows = Strides(to_antenna, to_layer, lanes), receive, len(chosen)
        found = joint_sinrs(chosen, strides, np.arange(size)[None], rows, lanes, snr)
        return found.reshape(1, *received.shape[3:])

    whole = of_layers(received)
    if user is None and (joint or layers == 1):
        return whole
    decoded = range(layers) if user is None else [user]
    others = np.concatenate([of_layers(np.delete(received, layer, axis=0)) for layer in decoded])
    return np.asarray((whole - others) / (1 + others))


class Strides(NamedTuple):
    """The steps in a flat array to the next column, the next row, and the imaginary part."""

    column: int
    row: int
    part: int


def joint_sinrs(
    entries: Floats, strides: Strides, picks: Integers, rows: int, lanes: int, snr: float
) -> Floats:
    """Returns G − 1 as (pick, lane), where E has the columns ``picks[pick]`` and so many ``rows``.

    The lanes of one entry lie next to each other in ``entries``, whose precision the result has.
    """
    result = np.empty((len(picks), lanes), entries.dtype)
    _determinants(entries.reshape(-1), *strides, picks, rows, snr, result)
    return result


def received_by_user(
    users: Sequence[Drops], snapshots: Snapshots, options: Sequence[Precoders]
) -> Iterator[tuple[int | None, list[Planar]]]:
    """Yields each user's number, or None for a lone user, and E under each of the options."""
    bases = [option.basis for option in options if option.basis is not None]
    joined = np.concatenate(bases, axis=2) if len(bases) == len(options) else None
    if joined is None or joined.shape[2] > joined.shape[1]:  # The ports themselves are fewer.
        joined, options = None, [Precoders(None, option.matrices) for option in options]
    for user, drops in enumerate(users):
        projected = drops.projected(snapshots, joined)
        parts = [projected] * len(options) if joined is None else np.split(projected, len(options))
        received = [_mixed(part, option.mix) for part, option in zip(parts, options, strict=True)]
        yield user if len(users) > 1 else None, received


def _received_on(
    channels: Complexes, options: Sequence[Precoders]
) -> Iterator[tuple[int | None, list[Planar]]]:
    users = [ArrayDrops(of_user[None]) for of_user in channels]
    return received_by_user(users, ALL, [Precoders(None, each.matrices) for each in options])


def _mixed(planar: Planar, mix: Complexes | None) -> Planar:
    """Multiplies channels that are projected on a precoder's basis by its second factor."""
    if mix is None:
        return planar
    parts = np.ascontiguousarray(mix, np.complex64)[..., None].view(np.float32)
    return _multiply(planar, np.ascontiguousarray(parts.transpose(3, 2, 4, 1, 0)))


@kernel(error_model="numpy", fastmath=FUSED)
def _determinants(
    entries: Floats,
    to_column: int,
    to_row: int,
    to_part: int,
    picks: Integers,
    rows: int,
    snr: float,
    result: Floats,
) -> None:
    """Writes G − 1 by LDLᴴ, in double precision: at high SNR the last pivot nearly cancels."""
    rank, lanes = picks.shape[1], result.shape[1]
    real, imaginary = np.empty((rank * rank, _BLOCK)), np.empty((rank * rank, _BLOCK))
    product = np.empty(_BLOCK)
    for first in range(0, lanes, _BLOCK):
        width = min(_BLOCK, lanes - first)
        for pick in range(len(picks)):
            for i in range(rank):
                for k in range(i + 1):
                    at = i * rank + k
                    for n in range(width):
                        real[at, n], imaginary[at, n] = i == k, 0.0
                    for row in range(rows):
                        a = _U(picks[pick, i] * to_column + row * to_row + first)
                        c = _U(picks[pick, k] * to_column + row * to_row + first)
                        b, d = a + _U(to_part), c + _U(to_part)
                        if i == k:
                            for n in range(width):
                                x = np.float64(entries[a + _U(n)])
                                y = np.float64(entries[b + _U(n)])
                                real[at, n] += snr * (x * x + y * y)
                            continue
                        for n in range(width):
                            x, y = snr * entries[a + _U(n)], snr * entries[b + _U(n)]
                            u, v = entries[c + _U(n)], entries[d + _U(n)]
                            real[at, n] += x * u + y * v
                            imaginary[at, n] += x * v - y * u
            for n in range(width):
                product[n] = real[0, n]
            for pivot in range(rank - 1):
                _eliminate(real, imaginary, rank, pivot, width)
                for n in range(width):
                    product[n] *= real[(pivot + 1) * (rank + 1), n]
            for n in range(width):
                result[pick, _U(first + n)] = min(product[n] - 1, 1e38)


@kernel(error_model="numpy", fastmath=FUSED, forceinline=True)
def _eliminate(real: Floats, imaginary: Floats, rank: int, pivot: int, width: int) -> None:
    diagonal = real[pivot * (rank + 1)]
    for i in range(pivot + 1, rank):
        for k in range(pivot + 1, i + 1):
            a, b = real[i * rank + pivot], imaginary[i * rank + pivot]
            c, d = real[k * rank + pivot], imaginary[k * rank + pivot]
            x, y = real[i * rank + k], imaginary[i * rank + k]
            for n in range(width):
                inverse = 1 / diagonal[n]
                x[n] -= (a[n] * c[n] + b[n] * d[n]) * inverse
                y[n] -= (b[n] * c[n] - a[n] * d[n]) * inverse


@kernel(fastmath=FUSED)
def _multiply(planar: Planar, mix: Floats) -> Planar:
    """Multiplies `Planar` channels by ``mix`` (layer, column, 2, subband or 1, drop)."""
    columns, receive, _, subbands, snapshots, count = planar.shape
    mixed = np.zeros((len(mix), receive, 2, subbands, snapshots, count), np.float32)
    for row in range(receive):
        for subband in range(subbands):
            band = min(subband, mix.shape[3] - 1)
            for layer in range(len(mix)):
                for column in range(columns):
                    for snapshot in range(snapshots):
                        for n in range(count):
                            a, b = mix[layer, column, 0, band, n], mix[layer, column, 1, band, n]
                            c = planar[column, row, 0, subband, snapshot, n]
                            d = planar[column, row, 1, subband, snapshot, n]
                            mixed[layer, row, 0, subband, snapshot, n] += a * c - b * d
                            mixed[layer, row, 1, subband, snapshot, n] += a * d + b * c
    return mixed
