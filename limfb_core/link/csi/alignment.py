"""Uses the freedom in each subband's best precoder to make it vary little, and so need few taps.

A singular vector's phase is free. So is the basis of several layers' subspace, as mixing them
changes no Shannon rate. All weights here have the axes (drop, layer, weight, place), where a place
is a subband, or a subband in one part of the period.
"""

import numpy as np

from limfb_core.numerics.arrays import Complexes, Floats

_LEAK = np.float32(1e-3)  # Keeps the layers apart on a channel that has fewer paths than layers.


def tied_to_strongest(weights: Complexes) -> Complexes:
    """Turns each layer's phase so that its strongest weight is real everywhere."""
    strongest = power(weights).sum(axis=-1).argmax(axis=-1)[..., None, None]
    return weights * _turn_back(np.take_along_axis(weights, strongest, axis=2))


def tied_to(said: Complexes, weights: Complexes) -> Complexes:
    """Turns each layer's phase at each place to be nearest to what is ``said``."""
    return weights * _turn_back(np.sum(said.conj() * weights, axis=2, keepdims=True))


def mixed_towards_strongest(weights: Complexes) -> Complexes:
    """Mixes orthonormal layers so that each lies near another of the strongest weights."""
    layers, count = weights.shape[1:3]
    strongest = np.argsort(-power(weights).sum(axis=(1, 3)), axis=-1)[:, :layers]
    return mixed_towards(np.eye(count, dtype=np.complex64)[strongest, :, None], weights)


def mixed_towards(said: Complexes, weights: Complexes) -> Complexes:
    """Mixes orthonormal layers at each place to be near what is ``said``, and still orthonormal.

    What is said is projected on their subspace, and then orthogonalised by Gram and Schmidt.
    """
    mixed = np.empty(weights.shape, np.complex64)
    conjugates = weights.conj()
    for layer in range(weights.shape[1]):
        aim = said[:, layer]
        overlaps = np.sum(conjugates * aim[:, None], axis=2, keepdims=True)
        column = np.sum(weights * overlaps, axis=1) + _LEAK * aim
        for earlier in mixed.swapaxes(0, 1)[:layer]:
            column -= earlier * np.sum(earlier.conj() * column, axis=1, keepdims=True)
        squared_length = power(column).sum(axis=1, keepdims=True)
        mixed[:, layer] = column * (squared_length + np.float32(1e-20)) ** np.float32(-0.5)
    return mixed


def power(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)


def _turn_back(values: Complexes) -> Complexes:
    """Returns the phasors that make the values real and positive, and 1 for a zero."""
    return np.asarray((values.conj() + np.float32(1e-15)) / np.abs(values + np.float32(1e-15)))
