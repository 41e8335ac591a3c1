"""Gaussian time series of unit power, with a given Doppler spectrum.

M tones at the Gauss–Chebyshev frequencies f_D·cos(π(m + ½)/M), with independent CN(0, 1/M)
amplitudes, are exactly Gaussian. Their correlation differs from J₀(x) by about 2·J_2M(x), which is
nothing until x nears 2M, so the length of the series sets M. Other bounded spectra weight the same
tones.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, sparse, special

from ..arrays import Complexes, Floats
from .spectra import CLARKE, Spectrum

Series = Callable[[np.random.Generator, int], Complexes]
"""Draws so many independent series: (time, column), in single precision."""
Mixer = Callable[[Complexes], Complexes]
"""Turns white amplitudes (tones, columns) into series (time, columns)."""

_TOLERANCE = 1e-7  # On the correlation, at the longest lag.
_FEWEST_WEIGHTED_TONES = 96  # Their error falls only as 1/M².
_MOST_DIRECT_TONES = 512
_LARGEST_BASIS = 2**22
_GRID_ENTRIES = 2**18  # Amplitudes drawn and mixed at once.
_WINDOW, _WINDOW_SHAPE = 6, 13.9  # Kaiser–Bessel, good to 1e-5 on a grid twice as fine as needed.


def mixer(spectrum: Spectrum, step: float, length: int) -> Series:
    """For ``length`` samples that lie ``step`` wavelengths apart."""
    if spectrum.power_below is None:
        return _markov(float(spectrum.correlation(step)), length)
    tones = _tone_count(2 * np.pi * step * (length - 1))
    tones = tones if spectrum is CLARKE else max(tones, _FEWEST_WEIGHTED_TONES)
    frequencies = step * np.cos(np.pi * (np.arange(tones) + 0.5) / tones)
    powers = -np.diff(spectrum.power_below(np.cos(np.pi * np.arange(tones + 1) / tones)))
    direct = tones <= _MOST_DIRECT_TONES and tones * length <= _LARGEST_BASIS
    mix = (_by_product if direct else _by_transform)(frequencies, np.sqrt(powers), length)

    def draw(random: np.random.Generator, columns: int) -> Complexes:
        series, at_once = np.empty((length, columns), np.complex64), max(_GRID_ENTRIES // length, 1)
        for first in range(0, columns, at_once):
            amplitudes = white(random, tones, min(at_once, columns - first))
            series[:, first : first + at_once] = mix(amplitudes)
        return series

    return draw


def white(random: np.random.Generator, *shape: int) -> Complexes:
    """Independent CN(0, 1) numbers: an exponential power and a uniform phase."""
    power, turn = random.random((2, *shape), np.float32)
    radius, phase = np.sqrt(-np.log(1 - power)), turn * np.float32(2 * np.pi)
    numbers = np.empty(shape, np.complex64)
    numbers.real, numbers.imag = radius * np.cos(phase), radius * np.sin(phase)
    return numbers


def _markov(rho: float, length: int) -> Series:
    def draw(random: np.random.Generator, columns: int) -> Complexes:
        series = white(random, length, columns).astype(complex)
        series[1:] *= math.sqrt(1 - rho**2)
        span = 1
        while span < length:  # Each pass doubles how much of its past a sample has summed.
            series[span:] += rho**span * series[:-span]
            span *= 2
        return series.astype(np.complex64)

    return draw


def _tone_count(phase: float) -> int:
    """The least even M that holds up to x = ``phase``. J_n(x) falls steadily once n > x."""
    tones = 2 * math.ceil(phase / 4) + 2
    while 2 * special.jv(2 * tones, phase) > _TOLERANCE:
        tones += 2
    return tones


def _by_product(frequencies: Floats, sizes: Floats, length: int) -> Mixer:
    """The tones ±f span the same series as a cosine and a sine, so one real product sums them."""
    phases = 2 * np.pi * np.outer(np.arange(length), frequencies[: len(frequencies) // 2])
    basis = np.hstack([np.cos(phases), np.sin(phases)], dtype=np.float32)
    basis *= np.tile(math.sqrt(2) * sizes[: len(sizes) // 2], 2).astype(np.float32)
    return lambda amplitudes: (basis @ amplitudes.view(np.float32)).view(np.complex64)


def _by_transform(frequencies: Floats, sizes: Floats, length: int) -> Mixer:
    """A non-uniform FFT: spread each tone over nearby bins, transform, and undo the spreading."""
    size, tones = fft.next_fast_len(2 * length), len(frequencies)
    places = frequencies * size
    nearest = np.ceil(places - _WINDOW / 2).astype(np.int32)
    bins = nearest[:, None] + np.arange(_WINDOW, dtype=np.int32)
    weights = np.empty(bins.shape, np.float32)
    for tap in range(_WINDOW):
        reach = 1 - ((bins[:, tap] - places) * 2 / _WINDOW) ** 2
        weights[:, tap] = sizes * special.i0(_WINDOW_SHAPE * np.sqrt(np.maximum(reach, 0)))
    bins %= size
    starts = np.arange(0, bins.size + 1, _WINDOW, dtype=np.int32)
    spread = sparse.csc_array((weights.ravel(), bins.ravel(), starts), (size, tones))

    times = np.arange(length) - length // 2
    root = np.sqrt(_WINDOW_SHAPE**2 - (np.pi * _WINDOW * times / size) ** 2)
    undo = (root / (_WINDOW * np.sinh(root))).astype(np.float32)

    def mix(amplitudes: Complexes) -> Complexes:
        grid = (spread @ amplitudes.view(np.float32)).view(np.complex64)
        series = fft.ifft(grid, axis=0, norm="forward", overwrite_x=True)
        return np.asarray(series.take(times, axis=0) * undo[:, None])

    return mix
