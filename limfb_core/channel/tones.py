"""Clarke's channel as a time series: Gaussian, of unit power, with correlation J₀(2π·f_D·T·τ).

M tones at the Gauss–Chebyshev frequencies f_D·cos(π(m + ½)/M), with independent CN(0, 1/M)
amplitudes, are exactly Gaussian. Their correlation differs from J₀(x) by about 2·J_2M(x), which is
nothing until x nears 2M, so the length of the series sets M.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse, special
from scipy.linalg import lapack

from ..arrays import Complexes, Floats, Integers
from .antennas import Antennas
from .clarke import correlation

Mixer = Callable[[Complexes], Complexes]
"""Turns white amplitudes (tones, columns) into series (time, columns)."""

_TOLERANCE = 1e-7  # On the correlation, at the longest lag.
_MOST_DIRECT_TONES = 512
_LARGEST_BASIS = 2**22
_GRID_ENTRIES = 2**18  # Amplitudes drawn and mixed at once.
_WINDOW, _WINDOW_SHAPE = 6, 13.9  # Kaiser–Bessel, good to 1e-5 on a grid twice as fine as needed.


@dataclass(frozen=True, eq=False)
class Fading:
    """Draws independent episodes of ``length`` successive samples."""

    antennas: Antennas
    length: int
    tones: int
    mix: Mixer

    @classmethod
    def of(cls, antennas: Antennas, doppler: float, length: int) -> "Fading":
        tones = _tone_count(2 * np.pi * doppler * (length - 1))
        frequencies = doppler * np.cos(np.pi * (np.arange(tones) + 0.5) / tones)
        direct = tones <= _MOST_DIRECT_TONES and tones * length <= _LARGEST_BASIS
        mixer = _by_product if direct else _by_transform
        return cls(antennas, length, tones, mixer(frequencies, length))

    def draw(self, random: np.random.Generator, episodes: int) -> Complexes:
        """Shape (time, episode, Nr, Nt), in single precision."""
        shape = episodes, self.antennas.receive, self.antennas.transmit
        columns, step = math.prod(shape), max(_GRID_ENTRIES // self.length, 1)
        series = np.empty((self.length, columns), np.complex64)
        for first in range(0, columns, step):
            amplitudes = white(random, self.tones, min(step, columns - first))
            series[:, first : first + step] = self.mix(amplitudes)
        return _colour(series.reshape(-1, *shape), self.antennas)


def draw_at(
    random: np.random.Generator,
    antennas: Antennas,
    doppler: float,
    samples: Integers,
    episodes: int = 1,
) -> Complexes:
    """Episodes (samples, episode, Nr, Nt) at a few samples, however far apart they lie."""
    distinct, places = np.unique(samples, return_inverse=True)
    # Pivoted, because the covariance of a slow channel is singular to rounding.
    factor, order, rank, _ = lapack.dpstrf(correlation(doppler, distinct[:, None] - distinct))
    root = np.triu(factor[:rank]).T[np.argsort(order)][places]
    sources = _colour(white(random, rank, episodes, antennas.receive, antennas.transmit), antennas)
    series = root @ sources.reshape(rank, -1).view(np.float32)
    return np.asarray(series.view(complex).reshape(-1, *sources.shape[1:]))


def white(random: np.random.Generator, *shape: int) -> Complexes:
    """Independent CN(0, 1) numbers: an exponential power and a uniform phase."""
    power, turn = random.random((2, *shape), np.float32)
    radius, phase = np.sqrt(-np.log(1 - power)), turn * np.float32(2 * np.pi)
    numbers = np.empty(shape, np.complex64)
    numbers.real, numbers.imag = radius * np.cos(phase), radius * np.sin(phase)
    return numbers


def _tone_count(phase: float) -> int:
    """The least even M that holds up to x = ``phase``. J_n(x) falls steadily once n > x."""
    tones = 2 * math.ceil(phase / 4) + 2
    while 2 * special.jv(2 * tones, phase) > _TOLERANCE:
        tones += 2
    return tones


def _by_product(frequencies: Floats, length: int) -> Mixer:
    """The tones ±f span the same series as a cosine and a sine, so one real product sums them."""
    phases = 2 * np.pi * np.outer(np.arange(length), frequencies[: len(frequencies) // 2])
    basis = np.hstack([np.cos(phases), np.sin(phases)], dtype=np.float32)
    basis *= np.float32(math.sqrt(2 / len(frequencies)))
    return lambda amplitudes: (basis @ amplitudes.view(np.float32)).view(np.complex64)


def _by_transform(frequencies: Floats, length: int) -> Mixer:
    """A non-uniform FFT: spread each tone over nearby bins, transform, and undo the spreading."""
    size, tones = fft.next_fast_len(2 * length), len(frequencies)
    places = frequencies * size
    nearest = np.ceil(places - _WINDOW / 2).astype(np.int32)
    bins = nearest[:, None] + np.arange(_WINDOW, dtype=np.int32)
    weights = np.empty(bins.shape, np.float32)
    for tap in range(_WINDOW):
        reach = 1 - ((bins[:, tap] - places) * 2 / _WINDOW) ** 2
        weights[:, tap] = special.i0(_WINDOW_SHAPE * np.sqrt(np.maximum(reach, 0)))
    bins %= size
    starts = np.arange(0, bins.size + 1, _WINDOW, dtype=np.int32)
    spread = sparse.csc_array((weights.ravel(), bins.ravel(), starts), (size, tones))

    times = np.arange(length) - length // 2
    root = np.sqrt(_WINDOW_SHAPE**2 - (np.pi * _WINDOW * times / size) ** 2)
    undo = (root / (_WINDOW * np.sinh(root) * math.sqrt(tones))).astype(np.float32)

    def mix(amplitudes: Complexes) -> Complexes:
        grid = (spread @ amplitudes.view(np.float32)).view(np.complex64)
        series = fft.ifft(grid, axis=0, norm="forward", overwrite_x=True)
        return np.asarray(series.take(times, axis=0) * undo[:, None])

    return mix


def _colour(channels: Complexes, antennas: Antennas) -> Complexes:
    """R_rx^½·G·R_tx^½, in place."""
    if antennas.correlated:
        root = np.kron(antennas.receive_root, antennas.transmit_root)
        on_parts = np.kron(root, np.eye(2)).astype(channels.real.dtype)
        rows = channels.reshape(-1, len(root)).view(on_parts.dtype)
        step = _GRID_ENTRIES // len(root)
        for first in range(0, len(rows), step):
            rows[first : first + step] = rows[first : first + step] @ on_parts
    return channels
