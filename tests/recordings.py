"""Channel recordings from plain NumPy, so that they stay the same whatever limfb becomes."""

import numpy as np


def clarke(length, *shape, doppler=0.01, seed=0):
    """Returns a sum of 40 rays for every entry, with the shape (length, *shape)."""
    random = np.random.RandomState(seed)
    headings, phases = random.uniform(0, 2 * np.pi, (2, *shape, 40))
    angles = np.multiply.outer(2 * np.pi * doppler * np.arange(length), np.cos(headings)) + phases
    return np.exp(1j * angles).sum(axis=-1) / np.sqrt(40)


def wideband(length, subcarriers, receive, transmit):
    """Returns three delay taps on so many subcarriers: (length, subcarrier, Nr, Nt)."""
    delays = np.exp(-2j * np.pi * np.outer(np.linspace(0, 1, subcarriers), [0, 0.4, 1.1]))
    taps = clarke(length, 3, receive, transmit, doppler=0.02)
    return np.einsum("st,ntri->nsri", delays * [1, 0.7, 0.4], taps)
