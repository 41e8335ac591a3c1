"""The tapped delay lines of 3GPP's conformance tests (TS 38.101-4, Annex B.2).

Each tap is an independent flat channel, with the same antenna correlation and Doppler spectrum. So
the whole is Gaussian, and its correlation is a product of one in time and one over the band.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from limfb_core.numerics.arrays import Complexes, Floats
from limfb_core.runtime.lazy import cached_property

from .flat import FlatChannel
from .spectra import SPECTRA

TAPS = {
    "tdl-a30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2),
    ),
    "tdl-b100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "tdl-c300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0),
    ),
}
"""Each model's delays in ns, and their powers in dB."""
_FAINT = 1e-6  # A mode with less than this share of the power is not drawn.


@dataclass(frozen=True)
class TappedChannel(FlatChannel):
    """A TDL channel of the named ``model``, at the centres of ``subbands`` parts of the band."""

    model: str = "tdl-a30"
    bandwidth_mhz: float = 10.0

    def correlations(self, wavelengths: ArrayLike) -> NDArray[Any]:
        rho = SPECTRA[self.spectrum].correlation(wavelengths)
        by_delay = np.sum(np.abs(np.fft.ifft(self._modes, axis=0, norm="ortho")) ** 2, axis=1)
        return np.asarray(np.multiply.outer(by_delay, rho)[None])

    def coherence(self, wavelengths: Floats) -> Floats:
        return np.abs(SPECTRA[self.spectrum].correlation(wavelengths))

    @cached_property
    def _modes(self) -> Complexes:
        """A root (subband, mode) of the correlation over the band. It has 12 modes or fewer."""
        delays_ns, decibels = np.array(TAPS[self.model])
        powers = 10 ** (decibels / 10)
        centres = (np.arange(self.subbands) + 0.5) / self.subbands - 0.5
        centres_ghz = centres * self.bandwidth_mhz / 1e3
        phasors = np.exp(-2j * np.pi * np.outer(centres_ghz, delays_ns))
        taps = phasors * np.sqrt(powers / powers.sum())
        vectors, sizes, _ = np.linalg.svd(taps, full_matrices=False)
        return np.asarray((vectors * sizes)[:, sizes**2 > _FAINT * self.subbands], np.complex64)

    @property
    def _white_shape(self) -> tuple[int, int, int]:
        return self._modes.shape[1], self.antennas.receive, self.antennas.transmit

    def _coloured(self, channels: Complexes) -> Complexes:
        """Also turns the modes into subbands."""
        spread = np.tensordot(self._modes, super()._coloured(channels), (1, -3))
        return np.ascontiguousarray(np.moveaxis(spread, 0, -3))
