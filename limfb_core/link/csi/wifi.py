"""The compressed beamforming report of 802.11ac and ax: singular vectors as Givens angles."""

from dataclasses import dataclass

import numpy as np

from limfb_core.link.phy.precoding import Precoders, pooled
from limfb_core.link.phy.singular import leading_vectors
from limfb_core.numerics.arrays import Complexes, Floats, Integers

from .base import CsiReport
from .shapes import RESOLUTIONS


@dataclass(frozen=True)
class GivensReport(CsiReport):
    """Each subband's singular vectors as angles φ and ψ, at one of the `RESOLUTIONS`."""

    resolution: str
    subbands: int

    @property
    def bits(self) -> int:
        """The bits of the angles alone, without the rest of the frame."""
        return self.subbands * sum(self._angle_bits)

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        vectors = leading_vectors(pooled(channels, self.subbands), self.rank)
        rebuilt = self.rebuild(self.choose(vectors)) * np.float32(self.rank**-0.5)
        return Precoders(None, rebuilt).over_band(channels.shape[1])

    def choose(self, vectors: Complexes) -> Integers:
        """Quantises orthonormal columns (…, Nt, rank) to codes (angle, …), in the order sent."""
        rows = np.moveaxis(vectors, (-2, -1), (0, 1))
        rows = rows * np.exp(-1j * np.angle(rows[-1]))
        angles = []
        for column in self._columns:
            for row in rows[column:-1]:
                angles.append(np.angle(row[column]))
                row *= np.exp(-1j * angles[-1])
            for below in range(column + 1, self.antennas):
                angles.append(np.arctan2(rows[below, column].real, rows[column, column].real))
                _rotate(rows, column, below, angles[-1])
        shape = -1, *[1] * (vectors.ndim - 2)
        levels = 2 ** np.reshape(self._angle_bits, shape)
        codes = np.floor(angles / self._steps.reshape(shape)).astype(int)
        is_phase = np.reshape(self.is_phase, shape)
        return np.asarray(np.where(is_phase, codes % levels, codes.clip(0, levels - 1)))

    def rebuild(self, codes: Integers) -> Complexes:
        """Undoes the steps of `choose`, from the last to the first."""
        angles = list(((codes.T + 0.5) * self._steps).T.astype(np.float32))
        rows = np.zeros((self.antennas, self.rank, *codes.shape[1:]), np.complex64)
        rows[range(self.rank), range(self.rank)] = 1
        for column in reversed(self._columns):
            for below in reversed(range(column + 1, self.antennas)):
                _rotate(rows, column, below, -angles.pop())
            for row in rows[column:-1][::-1]:
                row *= np.exp(1j * angles.pop())
        return np.moveaxis(rows, (0, 1), (-2, -1))

    @property
    def _columns(self) -> range:
        return range(min(self.rank, self.antennas - 1))

    @property
    def is_phase(self) -> list[bool]:
        """Whether each angle is a φ, in the order sent: for each column its φ and then its ψ."""
        flags: list[bool] = []
        for column in self._columns:
            count = self.antennas - 1 - column
            flags += [True] * count + [False] * count
        return flags

    @property
    def _angle_bits(self) -> list[int]:
        phi_bits, psi_bits = RESOLUTIONS[self.resolution]
        return [phi_bits if is_phase else psi_bits for is_phase in self.is_phase]

    @property
    def _steps(self) -> Floats:
        ranges = np.where(self.is_phase, 2 * np.pi, np.pi / 2)
        return np.asarray(ranges / 2 ** np.array(self._angle_bits))


def _rotate(rows: Complexes, upper: int, lower: int, angle: Floats) -> None:
    cosine, sine, first, second = np.cos(angle), np.sin(angle), rows[upper], rows[lower]
    rows[upper], rows[lower] = cosine * first + sine * second, cosine * second - sine * first
