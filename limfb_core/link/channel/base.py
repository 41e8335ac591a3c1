"""The interface that every channel implements. Other code asks it what a channel can do.

A *drop* is one independent realisation of a channel, and a *snapshot* is its matrix H at one
position. A model's positions are in wavelengths moved, x = f_D·τ, and a recording's are its
samples. Every entry of H has unit mean power.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.numerics.arrays import Complexes, Floats, Integers

from .antennas import Antennas
from .spectra import Spectrum

Snapshots = slice
"""A selection among the snapshots of a drop."""
Planar = Floats
"""Channels laid out for SIMD: (column, Nr, real or imaginary, subband, snapshot, drop)."""

ALL = slice(None)

# The default ages are close enough for a direct ray, whose ripple dies only as 1/√x.
_RESOLVED = np.r_[np.arange(1, 8) / 32, np.arange(4, 48) / 16, np.arange(21, 141) / 7]
_FAR = np.array([24, 34, 60, 300])
_STRAIGHT = 1 / 64  # Wavelengths, over which a smooth channel is straight to 1e-3.


@dataclass(frozen=True)
class Channel(ABC):
    """A fading channel. A subclass needs only `draw`: the rest are hints with safe defaults.

    ``subbands`` is the number of different matrices across the band. A subclass is a frozen
    dataclass, because its fields go into cache keys.
    """

    antennas: Antennas
    subbands: int = field(default=1, kw_only=True)

    @abstractmethod
    def draw(
        self, random: np.random.Generator, count: int, positions: Floats, *, pairwise: bool = False
    ) -> "Drops":
        """Draws ``count`` drops, each with a snapshot at every one of ``positions``.

        With ``pairwise``, each snapshot need only have the right joint law with the first.
        """

    def paths(self, random: np.random.Generator, count: int, span: float) -> "Paths":
        """Draws ``count`` drops that can then be read at any positions from 0 to ``span``.

        This default joins closely spaced snapshots by straight lines.
        """
        steps = math.ceil(span / _STRAIGHT) + 1
        drawn = self.draw(random, count, _STRAIGHT * np.arange(steps + 1)).channels()

        def read(positions: Floats) -> Drops:
            before, onward = np.divmod(positions / _STRAIGHT, 1)
            first, second = drawn[before.astype(int)], drawn[before.astype(int) + 1]
            onward = onward.astype(np.float32).reshape(-1, 1, 1, 1, 1)
            return ArrayDrops(first + onward * (second - first))

        return read

    @property
    def entries(self) -> int:
        """The number of complex entries in one snapshot: subbands × Nr × Nt."""
        return self.subbands * self.antennas.receive * self.antennas.transmit

    @property
    def gaussian_spectrum(self) -> Spectrum | None:
        """The Doppler spectrum, if the channel is zero-mean Gaussian and so has closed forms."""
        return None

    @property
    def longest_age(self) -> float:
        """The longest distance at which two snapshots can be compared. Only data has a limit."""
        return math.inf

    @property
    def has_speed(self) -> bool:
        """Whether its positions are wavelengths, and so follow from a speed."""
        return True

    @property
    def is_endless(self) -> bool:
        """Whether it holds every age, even one at which a report is long stale."""
        return self.longest_age == math.inf

    @property
    def knows_spectra(self) -> bool:
        """Whether it is a `ChannelModel`, whose Doppler spectra a Wiener predictor can be told."""
        return isinstance(self, ChannelModel)

    @property
    def has_chain(self) -> bool:
        """Whether the paper's Markov chain can be found for a codebook on this channel."""
        return True

    @property
    def is_smooth(self) -> bool:
        """Whether the Doppler spectrum is bounded, so that a path can be interpolated."""
        return True

    @property
    def reach(self) -> int:
        """The highest Doppler over f_D. A path needs that many times the steps to be followed."""
        return 1

    @property
    def is_white(self) -> bool:
        """Whether the entries of a snapshot are uncorrelated, as the pilots' noise is."""
        return self.subbands == 1 and not self.antennas.correlated

    def ages(self, random: np.random.Generator | None = None) -> Floats:
        """Returns the ages of a report, in wavelengths rising from 0, at which to score it.

        Other ages are interpolated. Those too far apart to follow the ripple of the correlation are
        jittered with ``random``, and so give its mean.
        """
        return ages_up_to(_RESOLVED, _FAR, random)


class ChannelModel(Channel):
    """A channel that also knows its own statistics, which the Wiener predictor and plots use."""

    @abstractmethod
    def correlations(self, wavelengths: ArrayLike) -> NDArray[Any]:
        """Returns E h(x)·h*(0) by (heading, delay tap, …), as a receiver could learn it.

        The taps are the unitary inverse DFT of the subbands.
        """

    @abstractmethod
    def coherence(self, wavelengths: Floats) -> Floats:
        """Returns the root mean square over drops of |ρ|, taken at each drop's own heading."""

    @abstractmethod
    def power_by_azimuth(self, azimuths: Floats) -> Floats:
        """Returns the departing power, in any unit, at evenly spaced azimuths within ±90°."""


class Drops(Protocol):
    """A set of drawn channels. Drops 2i and 2i + 1 are independent, but belong to one user."""

    @property
    def headings(self) -> Integers:
        """Each drop's direction of travel, as a row of `ChannelModel.correlations`."""

    def channels(self, snapshots: Snapshots = ALL) -> Complexes:
        """Returns H, with the shape (snapshot, drop, subband, Nr, Nt)."""

    def projected(self, snapshots: Snapshots, basis: Complexes | None) -> Planar:
        """Returns H times ``basis`` (drop, Nt, column), which a channel may find without H."""


Paths = Callable[[Floats], Drops]
"""A function that reads one set of drops at whichever positions it is given."""


@dataclass(frozen=True, eq=False)
class ArrayDrops:
    """`Drops` whose ``matrices`` (snapshot, drop, subband, Nr, Nt) are simply held in an array."""

    matrices: Complexes

    @property
    def headings(self) -> Integers:
        return np.zeros(self.matrices.shape[1], int)

    def channels(self, snapshots: Snapshots = ALL) -> Complexes:
        return self.matrices[snapshots]

    def projected(self, snapshots: Snapshots, basis: Complexes | None) -> Planar:
        channels = self.matrices[snapshots]
        return as_planar(channels if basis is None else channels @ basis[:, None])


def as_planar(channels: Complexes) -> Planar:
    """Lays channels (snapshot, drop, subband, Nr, column) out for the vector units."""
    turned = np.ascontiguousarray(channels.transpose(4, 3, 2, 0, 1), np.complex64)
    return np.stack([turned.real, turned.imag], axis=2)


def as_complex(planar: Planar) -> Complexes:
    """Undoes `as_planar`, and returns channels (snapshot, drop, subband, Nr, column)."""
    # The drops move in a second step, within each snapshot, which then fits the processor's cache.
    real, imaginary = planar.transpose(2, 4, 3, 1, 0, 5)
    joined = np.empty(real.shape, np.complex64)
    joined.real, joined.imag = real, imaginary
    return np.ascontiguousarray(np.moveaxis(joined, -1, 1))


def as_real(matrix: NDArray[Any]) -> Floats:
    """Returns the real form of a complex matrix, for real parts stacked on imaginary ones."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]).astype(np.float32)


def ages_up_to(resolved: Floats, far: Floats, random: np.random.Generator | None = None) -> Floats:
    """Builds `Channel.ages` from ``resolved`` ages that follow each ripple, and ``far`` ones."""
    near_zero = resolved[0] / 3 ** np.arange(2, 0, -1)
    moved = far * (random.uniform(0.85, 1.15, len(far)) if random else 1)
    return np.concatenate([[0], near_zero, resolved, moved])
