"""Antenna arrays with 3GPP's spatial correlation, for one polarisation or for two.

Along a line R[i, k] = α^(((i − k)/(n − 1))²). With two polarisations, all antennas of the first
come first, and within a panel the vertical position runs fastest. Each receive polarisation then
sees the transmit correlation [1, ∓γ; ∓γ, 1] ⊗ R(N₁) ⊗ R(N₂).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from limfb_core.numerics.arrays import Complexes, Floats


@dataclass(frozen=True)
class Antennas:
    """The transmit and receive arrays, of Nt and Nr antennas.

    The correlations α and β are those between the outermost antennas of each array. With a
    ``panel`` of N₁ × N₂ pairs both ends are cross-polarised, and ``polarisation`` is 3GPP's γ.
    """

    transmit: int
    receive: int
    transmit_correlation: float = 0.0
    receive_correlation: float = 0.0
    panel: tuple[int, int] | None = None
    polarisation: float = 0.0

    @property
    def label(self) -> str:
        """The array sizes as every page and message writes them, such as "4 Tx × 2 Rx"."""
        return f"{self.transmit} Tx × {self.receive} Rx"

    @property
    def correlated(self) -> bool:
        return bool(self.transmit_correlation or self.receive_correlation or self.polarisation)

    @property
    def columns(self) -> int:
        """The number of columns in the transmit array, which is Nt for a plain line."""
        return self.panel[0] if self.panel else self.transmit

    @property
    def transmit_roots(self) -> Floats:
        """R_tx^½ for each receive antenna, real and symmetric: shape (Nr, Nt, Nt)."""
        if self.panel is None:
            root = _root(_along_line(self.transmit, self.transmit_correlation))
            return np.broadcast_to(root, (self.receive, *root.shape))
        spatial = np.kron(*(_along_line(side, self.transmit_correlation) for side in self.panel))
        leaks = (sign * self.polarisation for sign in (-1, 1))
        roots = [_root(np.kron([[1, leak], [leak, 1]], spatial)) for leak in leaks]
        return np.repeat(roots, self._receive_groups, axis=0)

    @property
    def receive_root(self) -> Floats:
        """R_rx^½, real and symmetric. It mixes only antennas that share a transmit root."""
        first = self._receive_groups[0]
        line = _along_line(first, self.receive_correlation)
        return np.asarray(block_diag(*(_root(line[:n, :n]) for n in self._receive_groups if n)))

    def steering(self, azimuths: Floats) -> Complexes:
        """Returns one polarisation's response (azimuth, element) to azimuths in degrees."""
        rows = self.panel[1] if self.panel else 1
        turns = np.outer(np.sin(np.radians(azimuths)), np.repeat(np.arange(self.columns), rows)) / 2
        return np.asarray(np.exp(2j * np.pi * turns))

    @property
    def _receive_groups(self) -> tuple[int, int]:
        first = (self.receive + 1) // 2 if self.panel else self.receive
        return first, self.receive - first


def _along_line(count: int, correlation: float) -> Floats:
    position = np.linspace(0, 1, count)
    return np.asarray(correlation ** np.subtract.outer(position, position) ** 2)


def _root(matrix: Floats) -> Floats:
    # Not Cholesky: with many antennas the matrix is singular to rounding.
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
