"""Antenna arrays with the 3GPP form of spatial correlation.

On each side R[i, k] = α^(((i − k)/(n − 1))²), and H = R_rx^½·G·R_tx^½ with G independent CN(0, 1).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class Antennas:
    """Nt and Nr, and the correlation α between the outermost antennas of each array."""

    transmit: int
    receive: int
    transmit_correlation: float = 0.0
    receive_correlation: float = 0.0

    @property
    def label(self) -> str:
        """As every page and message writes it."""
        return f"{self.transmit} Tx × {self.receive} Rx"

    @property
    def correlated(self) -> bool:
        return bool(self.transmit_correlation or self.receive_correlation)

    @property
    def transmit_root(self) -> Floats:
        """R_tx^½, real and symmetric."""
        return _correlation_root(self.transmit, self.transmit_correlation)

    @property
    def receive_root(self) -> Floats:
        """R_rx^½, real and symmetric."""
        return _correlation_root(self.receive, self.receive_correlation)


def _correlation_root(count: int, correlation: float) -> Floats:
    position = np.linspace(0, 1, count)
    matrix = correlation ** np.subtract.outer(position, position) ** 2
    # Not Cholesky: with many antennas the matrix is singular to rounding.
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
