"""What estimation noise costs when the antennas are correlated.

Without correlation a noisy estimate is just a less correlated channel. With it, the noise is white
and the channel is not, so noise can pick a beam that the channel itself would never choose. Here
the beam is chosen on H₀ + √ν·W for each noise-to-signal ratio ν in `NOISE_RATIOS`, and scored on
H(φ) against the beam chosen on H₀ alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..arrays import Floats
from ..channel.antennas import Antennas
from ..elementary import log2_in_place
from ..feedback.codebook import Codebook
from ..runtime.threads import Progress, no_progress, parallel_map
from ..theory.exact import ANGLES, NOISE_RATIOS
from ..uncertainty import BATCHES, resample
from .circles import LANES, draw_channels
from .quadratics import pair_features

_CHUNK, _CHUNKS_A_BATCH = 5 * LANES, 8
_STREAM = int.from_bytes(b"noise")
_SCORED_ANGLES = ANGLES[::8]


@dataclass(frozen=True, eq=False)
class NoisyBeams:
    """The a, b and c of each chosen beam: (batch, channel, 3, ν), with ν = 0 put first."""

    coefficients: Floats


def sample_noisy_beams(
    codebook: Codebook, antennas: Antennas, seed: int, progress: Progress = no_progress
) -> NoisyBeams:
    table = codebook.features.table.astype(np.float32)
    mixtures = np.vander(np.sqrt(np.r_[0, NOISE_RATIOS]), 3, increasing=True).astype(np.float32)
    white = Antennas(antennas.transmit, antennas.receive)

    def gains(channels: Floats) -> Floats:
        features = pair_features(channels, codebook.features)
        return (features.reshape(-1, len(table)) @ table).reshape(_CHUNK, 3, -1)

    def choose(chunk: int) -> Floats:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_STREAM, chunk)))
        channels, estimates = (draw_channels(bits, each, _CHUNK) for each in (antennas, white))
        estimates[:, 0] = channels[:, 0]
        beams = np.argmax(mixtures @ gains(estimates), axis=-1)
        return np.take_along_axis(gains(channels), beams[:, None, :], axis=-1)

    chunks = parallel_map(choose, range(BATCHES * _CHUNKS_A_BATCH), progress)
    return NoisyBeams(np.reshape(chunks, (BATCHES, -1, 3, len(mixtures))))


def estimate_noise_losses(beams: NoisyBeams, snr: float) -> Floats:
    """The throughput lost in b/s/Hz, resampled: shape (…, `NOISE_RATIOS`, `ANGLES`)."""
    cos, sin = np.cos(_SCORED_ANGLES), np.sin(_SCORED_ANGLES)
    terms = (snr * np.column_stack([cos**2, sin * cos, sin**2])).astype(np.float32)

    def losses(coefficients: Floats) -> Floats:
        rates = log2_in_place(1 + np.maximum(terms @ coefficients, 0)).mean(axis=0, dtype=float)
        return np.asarray((rates[:, :1] - rates[:, 1:]).T)

    scored = resample(np.array(parallel_map(losses, list(beams.coefficients))))
    return np.asarray(CubicSpline(_SCORED_ANGLES, scored, axis=-1, bc_type="clamped")(ANGLES))
