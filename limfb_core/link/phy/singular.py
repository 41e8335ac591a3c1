"""The leading right singular vectors of many small matrices, by one-sided Jacobi rotations.

LAPACK takes microseconds for each matrix, most of it in overhead. Here the matrices lie side by
side in the vector units, and rotating the rows of H until they are orthogonal leaves σ·vᴴ in each.
"""

import numpy as np

from limfb_core.numerics.arrays import Complexes, Floats
from limfb_core.numerics.kernels import kernel

_LANES = 64
_MOST_SWEEPS = 12
_F = np.float32


def leading_vectors(channels: Complexes, rank: int) -> Complexes:
    """Returns the right singular vectors (…, Nt, ``rank``) of (…, Nr, Nt), strongest first."""
    matrices = np.ascontiguousarray(channels, np.complex64).reshape(-1, *channels.shape[-2:])
    vectors = np.empty((len(matrices), matrices.shape[2], rank), np.complex64)
    _leading_vectors(matrices, vectors)
    return vectors.reshape(*channels.shape[:-2], *vectors.shape[1:])


@kernel(error_model="numpy")
def _leading_vectors(matrices: Complexes, vectors: Complexes) -> None:
    count, receive, transmit = matrices.shape
    rows = np.empty((receive, 2, transmit, _LANES), _F)
    powers = np.empty(receive, _F)
    for first in range(0, count, _LANES):
        width = min(_LANES, count - first)
        for n in range(width):
            for row in range(receive):
                for port in range(transmit):
                    entry = matrices[first + n, row, port]
                    rows[row, 0, port, n], rows[row, 1, port, n] = entry.real, entry.imag
        for _ in range(_MOST_SWEEPS if receive > 2 else 1):
            worst = 0.0
            for i in range(receive):
                for k in range(i):
                    worst = max(worst, _rotate(rows[i], rows[k], width))
            if worst < 1e-7:  # Convergence is quadratic, so this sweep has finished the job.
                break
        for n in range(width):
            for row in range(receive):
                powers[row] = 0
                for port in range(transmit):
                    powers[row] += rows[row, 0, port, n] ** 2 + rows[row, 1, port, n] ** 2
            for layer in range(vectors.shape[2]):
                row = 0
                for other in range(receive):  # NumPy's argmax would add a second to compiling.
                    row = other if powers[other] > powers[row] else row
                scale = _F(1) / np.sqrt(max(powers[row], _F(1e-30)))
                powers[row] = -1
                for port in range(transmit):
                    entry = complex(rows[row, 0, port, n], -rows[row, 1, port, n])
                    vectors[first + n, port, layer] = scale * entry


@kernel(error_model="numpy", fastmath=True, forceinline=True)
def _rotate(one: Floats, other: Floats, width: int) -> float:
    """Makes two rows orthogonal in each lane, and returns their largest squared cosine before."""
    work = np.zeros((4, _LANES), _F)
    first, second, real, imaginary = work[0], work[1], work[2], work[3]
    for port in range(one.shape[1]):
        a, b, c, d = one[0, port], one[1, port], other[0, port], other[1, port]
        for n in range(width):
            first[n] += a[n] * a[n] + b[n] * b[n]
            second[n] += c[n] * c[n] + d[n] * d[n]
        for n in range(width):
            real[n] += a[n] * c[n] + b[n] * d[n]
            imaginary[n] += b[n] * c[n] - a[n] * d[n]
    for n in range(width):
        overlap, gap = real[n] ** 2 + imaginary[n] ** 2, (first[n] - second[n]) / _F(2)
        reach = abs(gap) + np.sqrt(gap * gap + overlap) + _F(1e-18)
        cosine = reach / np.sqrt(reach * reach + overlap)
        # A row that rounding alone keeps from being zero needs no further sweep.
        floor = _F(1e-6) * (first[n] + second[n]) ** 2 + _F(1e-30)
        first[n], second[n] = cosine, overlap / (first[n] * second[n] + floor)
        factor = (cosine if gap >= 0 else -cosine) / reach
        real[n], imaginary[n] = real[n] * factor, imaginary[n] * factor
    for port in range(one.shape[1]):
        a, b, c, d = one[0, port], one[1, port], other[0, port], other[1, port]
        for n in range(width):
            p, q, r, s, cosine, x, y = a[n], b[n], c[n], d[n], first[n], real[n], imaginary[n]
            a[n], b[n] = cosine * p + x * r - y * s, cosine * q + x * s + y * r
            c[n], d[n] = cosine * r - x * p - y * q, cosine * s - x * q + y * p
    worst = _F(0)
    for n in range(width):
        worst = max(worst, second[n])
    return float(worst)
