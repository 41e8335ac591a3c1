"""Scores stale and noisy beams on the true channel, as a function of the angle φ = arccos|ρ|.

The process is reversible, so instead of holding the beam and moving the channel we hold the
channel, H₀ or H₁ (the *anchor*), and take the beam from φ further along the circle, both ways.
Every delay is then scored on the same channel, and the noise in their differences cancels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.phy.rate_models import SHANNON, shannon
from limfb_core.montecarlo.ageing import ANGLES, NOISE_RATIOS
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES, resample
from limfb_core.runtime import progress
from limfb_core.runtime.threads import parallel_map

from .quadratics import pair_features
from .tracing import LANES, Arcs, draw_channels

GOODPUT_ANGLES = np.r_[0, np.geomspace(0.002, np.pi / 2, 80)]

_TALLIED_ANGLES = np.r_[0, np.geomspace(0.002, 0.3, 9), np.linspace(0.45, np.pi / 2, 7)]
_NODES = len(ANGLES)
_BLOCK_ENTRIES = 2**17  # Rates scored at once, few enough to stay in the processor's cache.
_CHUNK, _CHUNKS_A_BATCH = 5 * LANES, 8
_STREAM = int.from_bytes(b"noise")
_SCORED_ANGLES = ANGLES[::8]


@dataclass(frozen=True, eq=False)
class BeamCurves:
    """Resampled curves over `ANGLES` that do not depend on the SNR.

    ``autocorrelation`` is E|v_I(0)ᴴ·v_I(φ)|², and ``change_per_angle`` is Pr(I(φ) ≠ I(0))/φ.
    ``similarity`` is the SGCS of a beam chosen φ away.
    """

    autocorrelation: Floats
    change_per_angle: Floats
    similarity: Floats


class Cells(NamedTuple):
    """The paper's R_ℓm, the mean throughput of codeword m where codeword ℓ is best (cell ℓ).

    Leaving batch b out adds ``shifts[b]`` to the ``means``.
    """

    means: Floats
    shifts: Floats

    @classmethod
    def of(cls, sums: Floats, counts: Floats) -> "Cells":
        """Builds it from each batch's ``sums`` (batch, N, N), overwritten to save memory."""
        total, seen = sums.sum(axis=0, dtype=float), counts.sum(axis=0)[:, None]
        # A cell too rare to hold a scored channel is taken to be an average one.
        means = np.where(seen > 0, total / np.maximum(seen, 1), total.sum(axis=0) / seen.sum())

        def shift(batch: int) -> None:
            count = counts[batch, :, None]
            sums[batch] -= count * means
            sums[batch] /= -np.maximum(seen - count, 1).astype(sums.dtype)

        parallel_map(shift, range(len(sums)))
        return cls(means, sums)


@dataclass(frozen=True, eq=False)
class Throughputs:
    """Throughputs in b/s/Hz at one SNR, resampled.

    ``stale`` is over `ANGLES`, and ``tallies`` over `GOODPUT_ANGLES` along its last axis.
    """

    stale: Floats
    random: Floats
    tallies: Floats
    ideal: Floats


def estimate_beam_curves(arcs: Arcs, codebook: Codebook) -> BeamCurves:
    """Measures on the arcs how alike two beams are, and how often they differ, at each angle."""
    scored = arcs.features.shape[1]

    def curves_of(batch: int) -> Floats:
        states, starts, offsets = arcs.batch(batch)
        return _beam_steps(states, starts, offsets[: scored + 1], codebook.similarity)

    def closeness_of(batch: int) -> Floats:
        overlaps = arcs.ideal_beams[batch] @ codebook.vectors.conj().T.astype(np.complex64)
        return _worth_steps(*arcs.batch(batch), overlaps.real**2 + overlaps.imag**2)

    curves = np.cumsum(parallel_map(curves_of, range(BATCHES)), axis=-1) / (2 * scored)
    arcs_per_circle = (arcs.offsets[:, -1] - arcs.offsets[:, 0]) * BATCHES / arcs.circles
    change = np.column_stack([(arcs_per_circle - 1) / np.pi, (1 - curves[:, 1, 1:]) / ANGLES[1:]])
    steps = parallel_map(closeness_of, range(BATCHES))
    similarity = np.cumsum(steps, axis=1) / arcs.ideal_beams.shape[1]
    return BeamCurves(resample(curves[:, 0]), resample(change), resample(similarity))


def estimate_throughputs(arcs: Arcs, codebook: Codebook, snr: float) -> tuple[Throughputs, Cells]:
    """Scores the stored channels at the linear SNR P."""
    size, scored = codebook.size, arcs.features.shape[1]
    table = (snr * codebook.features.table).astype(np.float32)
    block = _BLOCK_ENTRIES // (2 * size)
    steps = np.zeros((BATCHES, _NODES))
    sums = np.zeros((BATCHES, size, size), np.float32)
    counts = np.zeros((BATCHES, size))
    zero_delay = np.empty((BATCHES, scored, 2))

    def score(batch: int) -> Floats:
        states, starts, offsets = arcs.batch(batch)
        for first in range(0, scored, block):
            features = arcs.features[batch, first : first + block]
            rates = shannon(features.reshape(-1, len(table)) @ table)
            totals = steps[batch], sums[batch], counts[batch], zero_delay[batch, first:]
            _score(states, starts, offsets[first:], rates, *totals)
        return _goodput_tally(arcs.reported[batch], snr)

    tallies = resample(np.array(parallel_map(score, range(BATCHES))))
    tallies, _ = SHANNON.between_ages(tallies, _TALLIED_ANGLES, GOODPUT_ANGLES)
    random = resample(sums.sum(axis=(1, 2), dtype=float) / (2 * scored * size))
    stale = resample(np.cumsum(steps, axis=1) / (2 * scored))
    loss = shannon(snr * arcs.ideal_gains) - zero_delay[:, : arcs.ideal_gains.shape[1]]
    ideal = stale[:, 0] + resample(loss.mean(axis=(1, 2)))
    return Throughputs(stale, random, tallies, ideal), Cells.of(sums, counts)


@dataclass(frozen=True, eq=False)
class NoisyBeams:
    """The beams that noisy pilots choose on correlated antennas.

    Without correlation a noisy estimate is just a less correlated channel. With it, the noise is
    white and the channel is not, so noise can pick a beam that the channel itself never would. Here
    the beam is chosen on H₀ + √ν·W, for ν = 0 and each noise-to-signal ratio in `NOISE_RATIOS`.
    ``coefficients`` (batch, channel, 3, ν) is its a, b and c along the circle.
    """

    coefficients: Floats


def sample_noisy_beams(codebook: Codebook, antennas: Antennas, seed: int) -> NoisyBeams:
    """Draws channels, and picks a beam on each at every level of pilot noise."""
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

    chunks = parallel_map(choose, range(BATCHES * _CHUNKS_A_BATCH), progress.advance)
    return NoisyBeams(np.reshape(chunks, (BATCHES, -1, 3, len(mixtures))))


def estimate_noise_losses(beams: NoisyBeams, snr: float) -> Floats:
    """Returns the b/s/Hz lost to pilot noise, as (resample, `NOISE_RATIOS`, `ANGLES`)."""
    cos, sin = np.cos(_SCORED_ANGLES), np.sin(_SCORED_ANGLES)
    terms = (snr * np.column_stack([cos**2, sin * cos, sin**2])).astype(np.float32)

    def losses(coefficients: Floats) -> Floats:
        rates = shannon(terms @ coefficients).mean(axis=0, dtype=float)
        return np.asarray((rates[:, :1] - rates[:, 1:]).T)

    scored = resample(np.array(parallel_map(losses, list(beams.coefficients))))
    return np.asarray(CubicSpline(_SCORED_ANGLES, scored, axis=-1, bc_type="clamped")(ANGLES))


def _goodput_tally(reported: Floats, snr: float) -> Floats:
    """Returns `SHANNON.tally` at each angle, with the beam held as the channel moves both ways."""
    cos, sin = np.cos(_TALLIED_ANGLES), np.sin(_TALLIED_ANGLES)
    ways = [np.column_stack([cos**2, way * sin * cos, sin**2]) for way in (1, -1)]
    gains = np.hstack([(snr * way).astype(np.float32) @ reported.T for way in ways])
    rates = SHANNON.rate(np.maximum(gains, 0)[None, None])
    return np.moveaxis(SHANNON.tally(rates[:1], rates[None]), 0, -1)


@kernel(inline="always")
def _state_at(states: Integers, starts: Floats, first: int, end: int, anchor: float) -> int:
    arc = first - 1
    for index in range(first, end):
        arc += starts[index] <= anchor
    return int(states[arc])


@kernel(inline="always")
def _add_steps(
    states: Integers, starts: Floats, first: int, end: int, anchor: float, worth: Floats, to: Floats
) -> None:
    """Adds the jumps in ``worth[state]`` met on leaving ``anchor``, averaged over both ways."""
    for arc in range(first + 1, end):
        ahead = starts[arc] - anchor
        ahead -= np.pi * (ahead > np.pi / 2)
        jump = (worth[states[arc]] - worth[states[arc - 1]]) / 2
        node = min(int(abs(ahead) * ((_NODES - 1) / (np.pi / 2))) + 1, _NODES - 1)
        to[node] += jump if ahead > 0 else -jump


@kernel()
def _beam_steps(states: Integers, starts: Floats, offsets: Integers, similarity: Floats) -> Floats:
    """Sums the jumps by angle in the similarity to the anchor's beam, and in being that beam."""
    steps = np.zeros((2, _NODES))
    same = np.zeros(len(similarity))
    similarity_steps, same_steps = steps[0], steps[1]
    for circle in range(len(offsets) - 1):
        first, end = offsets[circle], offsets[circle + 1]
        for anchor in (0.0, np.pi / 2):
            state = _state_at(states, starts, first, end, anchor)
            _add_steps(states, starts, first, end, anchor, similarity[state], similarity_steps)
            same[state] = 1.0
            _add_steps(states, starts, first, end, anchor, same, same_steps)
            same[state] = 0.0
    steps[:, 0] = 2 * (len(offsets) - 1)
    return steps


@kernel()
def _worth_steps(states: Integers, starts: Floats, offsets: Integers, worth: Floats) -> Floats:
    """Sums the jumps by angle in ``worth`` (channel, N), with rows for each circle's H₀ and H₁."""
    steps = np.zeros(_NODES)
    for channel, by_codeword in enumerate(worth):
        first = offsets[channel // 2]
        end = offsets[channel // 2 + 1]
        anchor = channel % 2 * np.pi / 2
        _add_steps(states, starts, first, end, anchor, by_codeword, steps)
        steps[0] += by_codeword[_state_at(states, starts, first, end, anchor)]
    return steps


@kernel()
def _score(
    states: Integers,
    starts: Floats,
    offsets: Integers,
    rates: Floats,
    steps: Floats,
    sums: Floats,
    counts: Floats,
    zero_delay: Floats,
) -> None:
    """Tallies ``rates`` (channel, N), whose rows are H₀ and H₁ of each circle in turn."""
    for channel in range(len(rates)):
        circle, side = channel // 2, channel % 2
        first, end, anchor = offsets[circle], offsets[circle + 1], side * np.pi / 2
        state = _state_at(states, starts, first, end, anchor)
        by_codeword, cell = rates[channel], sums[state]
        _add_steps(states, starts, first, end, anchor, by_codeword, steps)
        steps[0] += by_codeword[state]
        zero_delay[circle, side] = by_codeword[state]
        counts[state] += 1
        for codeword in range(len(by_codeword)):
            cell[codeword] += by_codeword[codeword]
