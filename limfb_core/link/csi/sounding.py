"""SRS: in TDD the base station measures the channel itself, on the terminal's sounding signal.

It sees each subband's H in white noise, removes what noise it can, and sends along the leading
singular vectors. The terminal reports only the rank and the CQI, on the precoder as it arrives.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from limfb_core.link.phy.precoding import Precoders
from limfb_core.numerics.arrays import Complexes, Floats, white_noise

from .base import CsiReport, IdealReport, Sounding
from .chance import chance_for
from .shapes import Panel

_CLEARLY_UNEVEN = 4.0  # Standard errors by which the bins' powers must differ from an even spread.


@dataclass(frozen=True)
class Srs(Sounding):
    """An SRS whose SNR is the link's over ``weakness``, at a ``panel`` or else a line of antennas.

    The channel's power lies in a few beams and delays, and the noise in all of them. So each such
    *bin* is weighted as a Wiener filter would, with a power that is learnt from the SRS alone.
    """

    weakness: float
    panel: Panel | None
    seed: int

    def noise(self, snr: float) -> float:
        return self.weakness / snr

    def estimate(self, channels: Complexes, snr: float) -> Complexes:
        random = chance_for(channels, self.seed)
        noise = np.float32(self.noise(snr) ** 0.5) * white_noise(random, *channels.shape)
        return self.denoised(np.asarray(channels + noise, np.complex64), self.noise(snr))

    def denoised(self, received: Complexes, noise: float) -> Complexes:
        """Filters soundings (time, drop, subband, Nr, Nt). All times of a drop share one filter."""
        array = (2, *self.panel) if self.panel else (1, received.shape[-1], 1)
        # The axes are now time, drop, subband, Nr, polarisation, column and row.
        bins = fft.fftn(
            received.reshape(*received.shape[:-1], *array), axes=(2, 5, 6), norm="ortho"
        )
        powers = np.mean(bins.real**2 + bins.imag**2, axis=(0, 3, 4))
        # Soundings of a slow channel are alike, so only the antennas count as independent looks.
        weights = _wiener_weights(powers.reshape(len(powers), -1), bins.shape[3] * array[0], noise)
        bins *= weights.reshape(powers.shape)[:, :, None, None]
        filtered = fft.ifftn(bins, axes=(2, 5, 6), norm="ortho", overwrite_x=True)
        return np.asarray(filtered).reshape(received.shape)


def _wiener_weights(powers: Floats, looks: int, noise: float) -> Floats:
    """Returns a weight for each (drop, bin), from its mean power over so many independent looks.

    A few looks scatter even equal powers. So each is pulled towards the drop's mean as far as that
    scatter explains their spread, and a drop that shows no structure is left as it is.
    """
    mean = powers.mean(axis=1, keepdims=True)
    spread = np.mean((powers / mean) ** 2, axis=1, keepdims=True)
    by_chance = 1 + 1 / looks
    error = np.sqrt(2 * by_chance / powers.shape[1]) / looks
    trust = (spread / by_chance - 1) / np.maximum(spread - 1, 1e-9)
    expected = mean + np.clip(trust, 0, 1) * (powers - mean)
    # The floor keeps a precoder defined where the noise hides every bin.
    weights = np.maximum(1 - noise / expected, 1e-3 * powers / powers.max(axis=1, keepdims=True))
    return np.where(spread > by_chance + _CLEARLY_UNEVEN * error, weights, 1).astype(np.float32)


@dataclass(frozen=True)
class SoundedReport(CsiReport):
    """The precoder that the base station finds from its ``srs``. No bit of it is sent."""

    srs: Srs

    @property
    def bits(self) -> int:
        return 0

    @property
    def is_wideband(self) -> bool:
        return True

    @property
    def sounding(self) -> Srs:
        return self.srs

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        return IdealReport(self.antennas, self.rank).precoders(channels, snr)
