"""Beam gains as real dot products.

‖Hv‖² = vᴴ(HᴴH)v is linear in the Gram matrix HᴴH. A Hermitian matrix is Nt² real numbers, so the
gains of a whole codebook on many channels are one real matrix product: ``grams @ gain_table``.
A Gram matrix G is packed as the flattened real matrix with Re G on and above the diagonal and
Im G below it.
"""

import math

import numpy as np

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
