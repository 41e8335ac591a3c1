"""Long paths of Clarke's channel, split into visits of constant state.

A great circle is exact for any two channels on it, but not for three. Two changes within an
interval, or a block of reports without a truncation, depend on the whole path. So these are counted
along paths, measured in wavelengths moved, which again serve every Doppler.

A path is a closed loop of Gaussian tones. Between its knots it is taken as straight, which loses
0.2% of the changes and lets the circles' kernel find every border.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Integers
from ..channel.antennas import Antennas
from ..channel.gains import gain_table
from ..feedback.codebook import Codebook
from ..runtime.threads import Progress, no_progress, parallel_map
from ..uncertainty import BATCHES
from .circles import LANES, draw_channels, gram_matrices, trace_segments

KNOTS_A_WAVELENGTH = 16
WAVELENGTHS = 250
KNOTS = WAVELENGTHS * KNOTS_A_WAVELENGTH

_STREAM = int.from_bytes(b"paths")


@dataclass(frozen=True, eq=False)
class Paths:
    """Visit v holds ``states[v]`` from the position ``entries[v]``, in knots along its path.

    ``at_knots`` (path, `KNOTS` + 1) is the visit under way at each knot, and last the next path's
    first. ``grams`` (path, anchor, Nt²) keeps the channel at evenly spaced knots. A batch is a run
    of successive paths.
    """

    states: Integers
    entries: Floats
    at_knots: Integers
    grams: Floats


def sample_paths(
    codebook: Codebook, antennas: Antennas, seed: int, progress: Progress = no_progress
) -> Paths:
    distinct = np.flatnonzero(~codebook.repeats).astype(np.uint16)
    table = gain_table(codebook.vectors[distinct])
    per_batch, anchors = _extent(codebook)

    def trace(index: int) -> tuple[Integers, Floats, Floats]:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_STREAM, index)))
        grams = gram_matrices(_segments(_draw_knots(bits, antennas)))
        winners, starts, counts = trace_segments(grams, table)
        entries = np.repeat(np.arange(KNOTS, dtype=float), counts) + starts
        entered = np.r_[True, winners[1:] != winners[:-1]]
        return distinct[winners[entered]], entries[entered], grams[:: KNOTS // anchors, 2].copy()

    states, entries, grams = zip(
        *parallel_map(trace, range(BATCHES * per_batch), progress), strict=True
    )
    firsts = np.cumsum([0, *map(len, states)])
    at_knots = [
        first + np.r_[np.searchsorted(own, np.arange(KNOTS), "right") - 1, len(own)]
        for first, own in zip(firsts, entries, strict=False)
    ]
    return Paths(
        np.concatenate(states),
        np.concatenate(entries),
        np.array(at_knots, np.int32),
        np.array(grams),
    )


def _extent(codebook: Codebook) -> tuple[int, int]:
    """Paths in a batch and anchors on a path: fewer where they are costly to trace or to keep."""
    features = codebook.antennas**2
    multiplications = features * (3 * codebook.size + 512)
    per_batch = 4 if multiplications <= 50_000 else 2 if multiplications <= 200_000 else 1
    anchors = 2000 if features <= 144 else 1000 if features <= 256 else 500
    return per_batch, anchors // per_batch


def _draw_knots(bits: np.random.BitGenerator, antennas: Antennas) -> Complexes:
    """Shape (Nr, Nt, `KNOTS`). Each tone has the power of Clarke's spectrum within its bin."""
    tones = np.arange(-WAVELENGTHS, WAVELENGTHS + 1)
    edges = np.clip(np.r_[tones - 0.5, WAVELENGTHS] / WAVELENGTHS, -1, 1)
    amplitudes = np.sqrt(np.diff(np.arcsin(edges)) / np.pi).astype(np.float32)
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
