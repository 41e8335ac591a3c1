"""What every channel answers, so that nothing downstream knows which it has.

Positions are in wavelengths moved, x = f_D·τ. A *drop* is one independent realisation. A *look* is
its channel at one position.
Every channel has unit mean power per entry.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Complexes, Floats, Integers
from .antennas import Antennas
from .spectra import Spectrum

Looks = slice
"""Which of a drop's positions are wanted."""
Planar = Floats
"""Complex numbers laid out for the vector units: (column, Nr, 2, subband, look, drop)."""
Walk = Callable[[np.random.Generator, int], Complexes]
"""Draws so many paths: (step, path, subband, Nr, Nt)."""


class Drops(Protocol):
    """Drops 2i and 2i + 1 are twins: independent, but of the same user."""

    @property
    def headings(self) -> Integers:
        """Each drop's row in `Channel.correlations`."""

    def channels(self, looks: Looks) -> Complexes:
        """Shape (look, drop, subband, Nr, Nt)."""

    def projected(self, looks: Looks, basis: Complexes | None) -> Planar:
        """The same times ``basis`` (drop, Nt, column), for far less work than in that order."""


class Channel(Protocol):
    """A frozen dataclass, whose ``repr`` is part of cache keys."""

    @property
    def antennas(self) -> Antennas: ...

    @property
    def subbands(self) -> int:
        """How many different matrices the band holds."""

    @property
    def entries(self) -> int:
        """Subbands × Nr × Nt."""

    @property
    def gaussian(self) -> Spectrum | None:
        """The spectrum, if the channel is zero-mean Gaussian with that one correlation in time."""

    @property
    def smooth(self) -> bool: ...

    @property
    def memory(self) -> float:
        """The wavelengths over which a report loses most of its worth, as a range for plots."""

    def cost(self, looks: int, columns: int) -> float:
        """About the nanoseconds that one core spends on a drop's `Drops.projected`."""

    def correlations(self, wavelengths: ArrayLike) -> NDArray[Any]:
        """E h(x)·h*(0), as a receiver can learn it: (heading, delay tap, …).

        The taps are the unitary inverse DFT of the subbands.
        """

    def coherence(self, wavelengths: Floats) -> Floats:
        """The root mean square of |ρ| within a drop, which knows its own heading."""

    def power_by_azimuth(self, azimuths: Floats) -> Floats:
        """How the power leaves the array, in any unit, for evenly spaced degrees within ±90."""

    def ages(self, random: np.random.Generator | None = None) -> Floats:
        """Rising positions from 0, between which anything that ages can be interpolated.

        Those too far apart to follow a ripple are moved at ``random``, and so give its mean.
        """

    def draw(
        self, random: np.random.Generator, count: int, positions: Floats, *, pairwise: bool = False
    ) -> Drops:
        """With ``pairwise``, each position need only be right together with the first."""

    def walk(self, step: float, length: int) -> Walk: ...


def as_complex(planar: Planar) -> Complexes:
    """Shape (look, drop, subband, Nr, column)."""
    joined = np.empty(planar[:, :, 0].shape, np.complex64)  # First, which halves what is moved.
    joined.real, joined.imag = planar[:, :, 0], planar[:, :, 1]
    return np.ascontiguousarray(joined.transpose(3, 4, 2, 1, 0))


def as_real(matrix: NDArray[Any]) -> Floats:
    """The matrix that acts in the same way on real parts stacked above imaginary ones."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]).astype(np.float32)


def ages_up_to(resolved: Floats, far: Floats, random: np.random.Generator | None = None) -> Floats:
    """`Channel.ages` from those that follow every ripple, and those that do not."""
    near_zero = resolved[0] / 3 ** np.arange(2, 0, -1)
    moved = far * (random.uniform(0.85, 1.15, len(far)) if random else 1)
    return np.concatenate([[0], near_zero, resolved, moved])
