"""Long paths of a smooth Gaussian channel, whose borders the circles' kernel finds exactly.

A path is a sum of tones. Between its knots it is taken as straight, which loses 0.2% of the
changes.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats
from ..channel.antennas import Antennas
from ..channel.gains import pack
from ..feedback.codebook import Codebook
from ..runtime.threads import Progress, no_progress, parallel_map
from ..uncertainty import BATCHES
from .circles import LANES, draw_channels, trace_circles, trace_segments
from .paths import Path, Paths
from .quadratics import Quadratics

_STEP = 1 / 16
WAVELENGTHS = 250
KNOTS = round(WAVELENGTHS / _STEP)
_STREAM = int.from_bytes(b"paths")


def sample_gaussian_paths(
    codebook: Codebook,
    antennas: Antennas,
    power_below: Callable[[Floats], Floats],
    seed: int,
    progress: Progress = no_progress,
) -> Paths:
    """The anchors keep the codebook's features, so that any SNR can be scored."""
    quadratics = Quadratics.of(codebook)
    per_batch, anchors = _extent(codebook, _changes_a_circle(antennas, quadratics))
    kept = np.arange(KNOTS - 1, 0, -(KNOTS // anchors))[::-1]

    def trace(index: int) -> Path:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_STREAM, index)))
        knots = _draw_knots(bits, antennas, power_below)
        states, starts, counts = trace_segments(_segments(knots), quadratics)
        entries = _STEP * (np.repeat(np.arange(KNOTS, dtype=float), counts) + starts)
        new = np.r_[True, states[1:] != states[:-1]]
        there = np.moveaxis(knots[..., kept], -1, 0)
        features = codebook.features.of_grams(pack(there.conj().swapaxes(1, 2) @ there))
        return Path(states[new], entries[new], WAVELENGTHS, _STEP * kept, features)

    return Paths.of(parallel_map(trace, range(BATCHES * per_batch), progress))


def _changes_a_circle(antennas: Antennas, quadratics: Quadratics) -> float:
    return (
        len(trace_circles(draw_channels(np.random.SFC64(0), antennas, LANES), quadratics).states)
        / LANES
    )


def _extent(codebook: Codebook, changes: float) -> tuple[int, int]:
    """Paths in a batch and anchors on a path: fewer where they are costly to trace or to keep."""
    features = codebook.antennas**2
    multiplications = features * (3 * codebook.size + 512) + 2000 * max(changes - 20, 0)
    per_batch = 4 if multiplications <= 50_000 else 2 if multiplications <= 200_000 else 1
    anchors = 2000 if features <= 144 else 1000 if features <= 256 else 500
    return per_batch, anchors // per_batch


def _draw_knots(
    bits: np.random.BitGenerator, antennas: Antennas, power_below: Callable[[Floats], Floats]
) -> Complexes:
    """Shape (Nr, Nt, `KNOTS`). Each tone has the spectrum's power within its bin."""
    tones = np.arange(-WAVELENGTHS, WAVELENGTHS + 1)
    edges = np.clip(np.r_[tones - 0.5, WAVELENGTHS] / WAVELENGTHS, -1, 1)
    amplitudes = np.sqrt(np.diff(power_below(edges))).astype(np.float32)
    groups = -(-len(tones) // (2 * LANES))
    parts = draw_channels(bits, antennas, groups * LANES).transpose(2, 3, 4, 0, 1, 5)
    real, imaginary = parts.reshape(*parts.shape[:3], -1)[..., : len(tones)]
    spectrum = np.zeros((antennas.receive, antennas.transmit, KNOTS), np.complex64)
    spectrum[..., tones] = (real + 1j * imaginary) * amplitudes
    return np.asarray(fft.ifft(spectrum, norm="forward", overwrite_x=True))


def _segments(knots: Complexes) -> Floats:
    """Each knot as H₁ and the step back from the next as H₀, laid out as `draw_channels` does."""
    segments = np.empty((KNOTS // LANES, 2, 2, *knots.shape[:2], LANES), np.float32)
    for side, channels in enumerate((knots - np.roll(knots, -1, axis=-1), knots)):
        grouped = np.moveaxis(channels.reshape(*knots.shape[:2], -1, LANES), 2, 0)
        segments[:, side, 0], segments[:, side, 1] = grouped.real, grouped.imag
    return segments
