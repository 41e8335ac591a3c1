"""Flat fading: Gaussian scatter with one Doppler spectrum, and perhaps a direct ray.

H = (√K·e^(j2π·0.7x)·1 + scattered)/√(K + 1), where 1 is all ones: a ray at broadside, with 0.7 of
the greatest Doppler.

A few snapshots are drawn from their exact joint law, and a long, even path as a sum of tones. M
tones at the Gauss–Chebyshev frequencies f_D·cos(π(m + ½)/M), with independent CN(0, 1/M)
amplitudes, are exactly Gaussian. Their correlation differs from J₀(x) by about 2·J_2M(x), which is
negligible until x nears 2M, so the path's length sets M. Other bounded spectra reweight the tones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, sparse, special
from scipy.linalg import lapack

from limfb_core.numerics.arrays import Complexes, Floats, Integers, white_noise

from .base import ALL, ArrayDrops, ChannelModel, Drops, Paths, Planar, Snapshots, as_real
from .spectra import CLARKE, SPECTRA, Spectrum

_DIRECT_DOPPLER = 0.7
_LONG_PATH = 16  # More evenly spaced snapshots than this are drawn as a sum of tones.
_ANGLES = np.pi / 2 * np.r_[0, 2.0 ** np.arange(-9, -4), np.r_[1, 1.5, 2, 2.5:21] / 20.5]
_TOLERANCE = 1e-7  # The error allowed in the correlation, at the longest lag.
_FEWEST_WEIGHTED_TONES = 96  # Their error falls only as 1/M².
_MOST_DIRECT_TONES = 512
_READ_WAVELENGTHS, _BELL_PAIRS, _GOLDEN_RATIO = 50, 256, (1 + 5**0.5) / 2
_LARGEST_BASIS = 2**22
_GRID_ENTRIES = 2**18  # Amplitudes drawn and mixed at once.
_WINDOW, _WINDOW_SHAPE = 6, 13.9  # Kaiser–Bessel, good to 1e-5 on a grid twice as fine as needed.

Series = Callable[[np.random.Generator, int], Complexes]
"""A function that draws a given number of independent series (time, column), as complex64."""
Mixer = Callable[[Complexes], Complexes]
"""A function that turns white amplitudes (tone, column) into series (time, column)."""


@dataclass(frozen=True)
class FlatChannel(ChannelModel):
    """Rayleigh or Rician flat fading. ``rician`` is K, the direct power over the scattered."""

    spectrum: str = "clarke"
    rician: float = 0.0

    @property
    def gaussian_spectrum(self) -> Spectrum | None:
        return None if self.rician else SPECTRA[self.spectrum]

    @property
    def is_smooth(self) -> bool:
        return SPECTRA[self.spectrum].power_below is not None

    @property
    def reach(self) -> int:
        return SPECTRA[self.spectrum].reach

    def correlations(self, wavelengths: ArrayLike) -> NDArray[Any]:
        rho = SPECTRA[self.spectrum].correlation(wavelengths)
        if self.rician:
            rho = (rho + np.sqrt(self.rician) * self._direct(wavelengths)) / (1 + self.rician)
        return rho[None, None]

    def coherence(self, wavelengths: Floats) -> Floats:
        return np.asarray(np.abs(self.correlations(wavelengths)[0, 0]))

    def power_by_azimuth(self, azimuths: Floats) -> Floats:
        """Returns the power that each beam collects, over its width, which grows as 1/cos."""
        steering = self.antennas.steering(azimuths)
        roots = self.antennas.transmit_roots[..., : steering.shape[1]]
        scattered = np.mean(np.sum(np.abs(roots @ steering.T) ** 2, axis=1), axis=0)
        direct = self.rician * np.abs(steering.sum(axis=1)) ** 2
        return np.asarray((scattered + direct) * np.cos(np.radians(azimuths)))

    def ages(self, random: np.random.Generator | None = None) -> Floats:
        spectrum = self.gaussian_spectrum
        if not spectrum:
            return super().ages(random)
        # Only ρ matters, so its first fall to zero holds every age.
        positions = np.r_[0, np.geomspace(1e-8, 8, 4000)]
        falling = np.cumprod(spectrum.correlation(positions) > 0).sum()
        angles = spectrum.angle(positions[:falling])
        return np.asarray(np.interp(_ANGLES, angles, positions[:falling]))

    def draw(
        self, random: np.random.Generator, count: int, positions: Floats, *, pairwise: bool = False
    ) -> Drops:
        spectrum, steps = SPECTRA[self.spectrum], np.arange(len(positions))
        if len(steps) > _LONG_PATH and np.array_equal(positions, positions[1] * steps):
            return self._draw_paths(random, count, positions)
        if pairwise:
            rho = spectrum.correlation(positions - positions[0])
            mixtures = np.column_stack([rho, np.sqrt(1 - rho**2)])
        else:
            distinct, places = np.unique(positions, return_inverse=True)
            # Cholesky needs pivots, as the covariance of a slow channel is singular to rounding.
            covariance = spectrum.correlation(distinct[:, None] - distinct)
            factor, order, rank, _ = lapack.dpstrf(covariance)
            mixtures = np.triu(factor[:rank]).T[np.argsort(order)][places]
        sources = self._coloured(white_noise(random, mixtures.shape[1], count, *self._white_shape))
        if not self.rician:
            return FlatDrops(sources, mixtures)
        mixtures = np.column_stack([mixtures, self._direct(positions)]) / np.sqrt(1 + self.rician)
        return FlatDrops(np.concatenate([sources, np.ones_like(sources[:1])]), mixtures)

    def _draw_paths(self, random: np.random.Generator, count: int, positions: Floats) -> Drops:
        shape = count, *self._white_shape
        series = mixer(SPECTRA[self.spectrum], float(positions[1]), len(positions))
        return self._finished(series(random, math.prod(shape)).reshape(-1, *shape), positions)

    def paths(self, random: np.random.Generator, count: int, span: float) -> Paths:
        shape = count, *self._white_shape
        scatter = _readable(SPECTRA[self.spectrum], span, math.prod(shape), random)
        return lambda positions: self._finished(scatter(positions).reshape(-1, *shape), positions)

    def _finished(self, scatter: Complexes, positions: Floats) -> Drops:
        """Turns white series (position, drop, mode, Nr, Nt) into drops, with any direct ray."""
        paths = self._coloured(scatter)
        if self.rician:
            paths += self._direct(positions).astype(np.complex64).reshape(-1, 1, 1, 1, 1)
            paths /= np.float32(np.sqrt(1 + self.rician))
        return ArrayDrops(paths)

    def _direct(self, wavelengths: ArrayLike) -> Complexes:
        phases = 2 * np.pi * _DIRECT_DOPPLER * np.asarray(wavelengths)
        return np.asarray(np.sqrt(self.rician) * np.exp(1j * phases))

    @property
    def _white_shape(self) -> tuple[int, int, int]:
        """The independent numbers behind one snapshot: (mode over the band, Nr, Nt)."""
        return 1, self.antennas.receive, self.antennas.transmit

    def _coloured(self, channels: Complexes) -> Complexes:
        """Gives white channels (…, mode, Nr, Nt) the antennas' spatial correlation."""
        if not self.antennas.correlated:
            return channels
        rows = np.moveaxis(channels.reshape(-1, *channels.shape[-2:]), 1, 0)
        rows = rows @ self.antennas.transmit_roots.astype(np.complex64)
        rows = np.tensordot(self.antennas.receive_root.astype(np.complex64), rows, 1)
        return np.moveaxis(rows, 0, 1).reshape(channels.shape)


@dataclass(frozen=True, eq=False)
class FlatDrops:
    """`Drops` whose H at a snapshot is its row of ``mixtures`` times the ``sources``.

    Those have the axes (source, drop, subband, Nr, Nt).
    """

    sources: Complexes
    mixtures: NDArray[Any]

    @property
    def headings(self) -> Integers:
        return np.zeros(self.sources.shape[1], int)

    def channels(self, snapshots: Snapshots = ALL) -> Complexes:
        mixtures = self.mixtures[snapshots].astype(np.complex64)
        return np.tensordot(mixtures, self.sources, 1)

    def projected(self, snapshots: Snapshots, basis: Complexes | None) -> Planar:
        sources = self.sources
        *outer, _, receive, transmit = sources.shape
        if basis is not None:
            rows = sources.reshape(*outer, -1, transmit) @ basis
            sources = rows.reshape(*outer, -1, receive, basis.shape[-1])
        parts = np.concatenate([sources.real, sources.imag]).transpose(4, 3, 2, 0, 1)
        mixed = as_real(self.mixtures[snapshots]) @ np.ascontiguousarray(parts)
        return np.ascontiguousarray(mixed.reshape(*mixed.shape[:3], 2, -1, outer[1]).swapaxes(2, 3))


@lru_cache(4)
def mixer(spectrum: Spectrum, step: float, length: int) -> Series:
    """Returns what draws fading series of ``length`` samples, ``step`` wavelengths apart."""
    if spectrum.power_below is None:
        return _markov(float(spectrum.correlation(step)), length)
    tones = _tone_count(spectrum, abs(step) * (length - 1))
    frequencies, powers = _bounded_tones(spectrum, tones)
    frequencies = step * frequencies
    if tones <= _MOST_DIRECT_TONES and tones * length <= _LARGEST_BASIS:
        mix = _by_product(frequencies, np.sqrt(powers), length)
    else:
        mix = _by_transform(frequencies, np.sqrt(powers), length)

    def draw(random: np.random.Generator, columns: int) -> Complexes:
        series, at_once = np.empty((length, columns), np.complex64), max(_GRID_ENTRIES // length, 1)
        for first in range(0, columns, at_once):
            amplitudes = white_noise(random, tones, min(at_once, columns - first))
            series[:, first : first + at_once] = mix(amplitudes)
        return series

    return draw


def _markov(rho: float, length: int) -> Series:
    """Returns what draws Gauss–Markov series whose successive samples have correlation ρ."""

    def draw(random: np.random.Generator, columns: int) -> Complexes:
        series = white_noise(random, length, columns).astype(complex)
        series[1:] *= math.sqrt(1 - rho**2)
        span = 1
        while span < length:  # Each pass doubles how much of its past a sample has summed.
            series[span:] += rho**span * series[:-span]
            span *= 2
        return series.astype(np.complex64)

    return draw


def _tone_count(spectrum: Spectrum, span: float) -> int:
    """Returns the least even M that is good over so many wavelengths. J_n(x) falls once n > x."""
    phase = 2 * np.pi * spectrum.reach * span
    tones = 2 * math.ceil(phase / 4) + 2
    while 2 * special.jv(2 * tones, phase) > _TOLERANCE:
        tones += 2
    return tones if spectrum is CLARKE else max(tones, _FEWEST_WEIGHTED_TONES)


def _bounded_tones(spectrum: Spectrum, tones: int) -> tuple[Floats, Floats]:
    """Returns the tones' frequencies over f_D, falling, and their powers."""
    assert spectrum.power_below
    frequencies = spectrum.reach * np.cos(np.pi * (np.arange(tones) + 0.5) / tones)
    return frequencies, -np.diff(spectrum.power_below(np.cos(np.pi * np.arange(tones + 1) / tones)))


def _readable(
    spectrum: Spectrum, span: float, columns: int, random: np.random.Generator
) -> Callable[[Floats], Complexes]:
    """Draws white series that can be read, as (position, column), anywhere within the ``span``.

    A sum of tones holds only so far. So a longer series fades to and fro between two sums, whose
    columns change places while they are silent. That only tapers ρ where it is already small.
    """
    reach = _READ_WAVELENGTHS / spectrum.reach
    frequencies, sizes = _tones_over(spectrum, min(span, reach), random)
    sums = white_noise(random, 1 if span <= reach else 2, 2 * len(frequencies), columns)

    def read(positions: Floats) -> Complexes:
        basis = _real_basis(frequencies, sizes, positions)
        series = (basis @ sums.view(np.float32)).view(np.complex64)
        if len(sums) == 1:
            return np.asarray(series[0])
        turns, within = np.divmod(np.add.outer([0, 0.5], positions / reach), 1)
        shifts = (turns * _GOLDEN_RATIO % 1 * columns).astype(int)
        moved = np.take_along_axis(
            series, (np.arange(columns) + shifts[..., None]) % columns, axis=2
        )
        return np.asarray(
            np.sum(moved * np.sin(np.pi * within, dtype=np.float32)[..., None], axis=0)
        )

    return read


def _tones_over(
    spectrum: Spectrum, span: float, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Returns the positive frequencies of a series that is so long, and their sizes.

    The bell has no highest frequency. Its tones lie at random quantiles, and are right on average.
    """
    if spectrum.power_below is None:
        knee = -np.log(spectrum.correlation(1)) / (2 * np.pi)
        quantiles = (np.arange(_BELL_PAIRS) + random.random(_BELL_PAIRS)) / _BELL_PAIRS
        return knee * np.tan(np.pi / 2 * quantiles), np.full(_BELL_PAIRS, (2 * _BELL_PAIRS) ** -0.5)
    tones = _tone_count(spectrum, span)
    frequencies, powers = _bounded_tones(spectrum, tones)
    return frequencies[: tones // 2], np.sqrt(powers[: tones // 2])


def _real_basis(frequencies: Floats, sizes: Floats, positions: Floats) -> Floats:
    """Returns (position, tone) for pairs of tones at ±f, which span a cosine and a sine."""
    turns = np.outer(positions, frequencies)
    phases = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    basis = np.hstack([np.cos(phases), np.sin(phases)])
    return np.asarray(basis * np.tile(math.sqrt(2) * sizes, 2).astype(np.float32))


def _by_product(frequencies: Floats, sizes: Floats, length: int) -> Mixer:
    """Sums the tones by one real product."""
    half = len(frequencies) // 2
    basis = _real_basis(frequencies[:half], sizes[:half], np.arange(length, dtype=float))
    return lambda amplitudes: (basis @ amplitudes.view(np.float32)).view(np.complex64)


def _by_transform(frequencies: Floats, sizes: Floats, length: int) -> Mixer:
    """Sums the tones by a non-uniform FFT: spreads each over bins, transforms, and unspreads."""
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
