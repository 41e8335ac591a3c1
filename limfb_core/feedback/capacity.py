"""log₂det(I + P·EᴴE) for many small matrices E at once, side by side in the vector units."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats, Integers
from ..elementary import log2_in_place

_BLOCK = 256  # Matrices whose factors stay in the processor's fastest cache.
_U = np.uint64  # An unsigned index spares numba a check that would stop it from vectorising.


class Strides(NamedTuple):
    """In numbers: to the next column, to the next row, and from a real to its imaginary part."""

    column: int
    row: int
    part: int


def log_determinants(
    entries: Floats, strides: Strides, picks: Integers, rows: int, lanes: int, snr: float
) -> Floats:
    """Shape (pick, lane), where E has the columns ``picks[pick]`` and the first ``rows`` rows.

    The lanes of one entry lie next to each other in ``entries``, whose precision the result has.
    """
    result = np.empty((len(picks), lanes), entries.dtype)
    _determinants(entries.reshape(-1), *strides, picks, rows, snr, result)
    return log2_in_place(result)


def band_rates(channels: Complexes, precoders: Complexes, snr: float) -> Floats:
    """For (drop, subband, Nr, Nt) and (drop, subband or 1, Nt, rank), the mean over the band."""
    effective = np.asarray(channels @ precoders, np.complex64)
    planar = np.ascontiguousarray(effective[..., None].view(np.float32).transpose(3, 2, 4, 0, 1))
    return np.asarray(planar_rates(planar, snr).mean(axis=1))


def planar_rates(planar: Floats, snr: float) -> Floats:
    """For matrices E with the axes (column, row, real or imaginary, …)."""
    (rank, rows, _), lanes = planar.shape[:3], planar[0, 0, 0].size
    strides, picks = Strides(2 * rows * lanes, 2 * lanes, lanes), np.arange(rank)[None]
    return log_determinants(planar, strides, picks, rows, lanes, snr).reshape(planar.shape[3:])


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract", "nsz"})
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
    """By the LDLᴴ factors, in double precision: at high SNR the last pivot is a small rest."""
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
                                x, y = (
                                    np.float64(entries[a + _U(n)]),
                                    np.float64(entries[b + _U(n)]),
                                )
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
                result[pick, _U(first + n)] = min(product[n], 1e38)


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract", "nsz"}, forceinline=True)
def _eliminate(real: Floats, imaginary: Floats, rank: int, pivot: int, width: int) -> None:
    own = real[pivot * (rank + 1)]
    for i in range(pivot + 1, rank):
        for k in range(pivot + 1, i + 1):
            a, b = real[i * rank + pivot], imaginary[i * rank + pivot]
            c, d = real[k * rank + pivot], imaginary[k * rank + pivot]
            x, y = real[i * rank + k], imaginary[i * rank + k]
            for n in range(width):
                inverse = 1 / own[n]
                x[n] -= (a[n] * c[n] + b[n] * d[n]) * inverse
                y[n] -= (b[n] * c[n] - a[n] * d[n]) * inverse
