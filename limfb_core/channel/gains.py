"""Beam gains as real dot products.

‖Hv‖² = vᴴ(HᴴH)v is linear in the Gram matrix HᴴH. A Hermitian matrix is Nt² real numbers, so the
gains of a whole codebook on many channels are one real matrix product: ``grams @ gain_table``.
A Gram matrix G is packed as the flattened real matrix with Re G on and above the diagonal and
Im G below it.
"""

import math

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats


def pack(hermitian: Complexes) -> Floats:
    """Hermitian matrices (…, Nt, Nt) as real rows (…, Nt²)."""
    below = np.tri(hermitian.shape[-1], k=-1, dtype=bool)
    return np.where(below, hermitian.imag, hermitian.real).reshape(*hermitian.shape[:-2], -1)


def unpack(grams: Floats) -> Complexes:
    """The inverse of `pack`."""
    side = math.isqrt(grams.shape[-1])
    square = grams.reshape(*grams.shape[:-1], side, side)
    half = np.triu(square, 1) + 1j * np.tril(square, -1)
    return np.asarray(half + half.conj().swapaxes(-1, -2) + square * np.eye(side))


def gain_table(codewords: Complexes) -> Floats:
    """For (N, Nt) or (N, Nt, rank), the table (Nt², N) from packed Gram matrices to gains."""
    layers = codewords.reshape(*codewords.shape[:2], 1, -1)
    projectors = np.sum(layers * layers.conj().swapaxes(1, 2), axis=-1)
    twice_off_diagonal = 2 - np.eye(codewords.shape[1])
    return np.ascontiguousarray(pack(projectors * twice_off_diagonal).T)


def packed_grams(channels: Complexes) -> Floats:
    """HᴴH for channels (samples, Nr, Nt), packed: (samples, Nt²)."""
    # With samples along the last axis, the kernel's inner loops are long enough to vectorise.
    parts = np.empty((2, *channels.shape[1:], len(channels)))
    parts[0], parts[1] = channels.real.transpose(1, 2, 0), channels.imag.transpose(1, 2, 0)
    return _grams(parts[0], parts[1]).reshape(-1, len(channels)).T


@njit(nogil=True, cache=True)
def _grams(real: Floats, imaginary: Floats) -> Floats:
    receive, transmit, samples = real.shape
    grams = np.zeros((transmit, transmit, samples))
    for row in range(transmit):
        for column in range(transmit):
            entry = grams[row, column]
            for antenna in range(receive):
                a, b = real[antenna, row], imaginary[antenna, row]
                c, d = real[antenna, column], imaginary[antenna, column]
                if row <= column:
                    for sample in range(samples):
                        entry[sample] += a[sample] * c[sample] + b[sample] * d[sample]
                else:
                    for sample in range(samples):
                        entry[sample] += a[sample] * d[sample] - b[sample] * c[sample]
    return grams
