"""Paths of a channel, measured in wavelengths moved, and split into visits of constant state.

Two changes within an interval, or a block of reports without a truncation, depend on a whole run of
channels. So they are counted along paths, of which one sample serves every Doppler.

Any channel gives short paths from many drops, and a few long ones for long intervals. On a smooth
channel every codeword's rate is found at knots and interpolated between them, and the state is the
highest. A channel that is not smooth is simply sampled.

A single beam on a smooth Gaussian channel gets long sums of tones instead, whose borders the
circles' kernel finds exactly. Such a path is straight between its knots, and so loses 0.2% of the
changes. An *anchor* is a point on a path at which beams can be scored.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import BarycentricInterpolator

from limfb_core.link import budgets
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.spectra import Spectrum
from limfb_core.link.csi.codebook import Codebook, pack
from limfb_core.link.link import Link
from limfb_core.montecarlo.circles.quadratics import Quadratics
from limfb_core.montecarlo.circles.tracing import (
    LANES,
    draw_channels,
    trace_circles,
    trace_segments,
)
from limfb_core.numerics.arrays import Complexes, Floats, Integers
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime import progress
from limfb_core.runtime.threads import parallel_map

_KNOT_STEP = 1 / 16  # The cycles of the highest Doppler between two knots of a sum of tones.
WAVELENGTHS = 250  # The length of such a path, in those cycles.
KNOTS = round(WAVELENGTHS / _KNOT_STEP)
_FULL_WEIGHT = 3  # A path of more wavelengths tells little more, as a drop keeps its heading.
_DROP_STREAM = int.from_bytes(b"walks")
_TONE_STREAM = int.from_bytes(b"paths")
_SMOOTH_STEP, _ROUGH_STEP = 1 / 12, 1e-3
# The steps of each kind of path, and how many of them a batch has when they cost little.
_SMOOTH_PATHS = ((18, 160), (72, 16), (288, 4))
_ROUGH_PATHS = ((64, 160), (1024, 12), (8192, 2))
_CHUNK_ENTRIES = 2**22
_MARGIN = 2  # Knots before a segment that its interpolation reads; it reads one more after.
_BETWEEN = BarycentricInterpolator(np.arange(-2, 4), np.eye(6))(np.arange(1, 5) / 4)


class Path(NamedTuple):
    """One of `Paths`: visit v holds ``states[v]`` from the position ``entries[v]`` on.

    ``kept`` has a row for each of the ``anchors``, which holds what scores a beam there.
    """

    states: Integers
    entries: Floats
    length: float
    anchors: Floats
    kept: Floats


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths in equal, ordered batches. Path p has the visits ``firsts[p]`` to ``firsts[p + 1]``.

    At the anchors, which have the axes (batch, anchor), ``kept`` holds what scores a beam there. A
    ``step`` above zero is the step at which a channel that is not smooth was sampled.
    """

    states: Integers
    entries: Floats
    firsts: Integers
    lengths: Floats
    anchor_paths: Integers
    anchor_positions: Floats
    anchor_visits: Integers
    kept: Floats
    step: Floats

    @classmethod
    def of(cls, paths: Sequence[Path], step: float = 0.0) -> "Paths":
        owners = np.repeat(np.arange(len(paths)), [len(path.anchors) for path in paths])
        firsts = np.cumsum([0, *(len(path.states) for path in paths)])
        visits = np.concatenate([np.searchsorted(p.entries, p.anchors, "right") for p in paths])
        kept = np.concatenate([path.kept for path in paths])
        return cls(
            states=np.concatenate([path.states for path in paths], dtype=np.int16),
            entries=np.concatenate([path.entries for path in paths]),
            firsts=firsts,
            lengths=np.array([path.length for path in paths], float),
            anchor_paths=owners.reshape(BATCHES, -1),
            anchor_positions=np.concatenate([path.anchors for path in paths]).reshape(BATCHES, -1),
            anchor_visits=(firsts[owners] + visits - 1).reshape(BATCHES, -1),
            kept=kept.reshape(BATCHES, len(owners) // BATCHES, -1),
            step=np.array(step),
        )

    @property
    def weights(self) -> Floats:
        return np.minimum(self.lengths, _FULL_WEIGHT)

    @property
    def reach(self) -> float:
        """The longest span, in wavelengths, that enough of the paths hold."""
        return float(self.lengths.max() / 2)


def sample_drop_paths(link: Link) -> Paths:
    """Draws one round, and then as many more short paths as the change probability needs."""
    kinds = _SMOOTH_PATHS if link.channel.is_smooth else _ROUGH_PATHS
    budget = budgets.PathBudget(link, kinds)

    def trace(kind: int, count: int, stream: int) -> list[list[Path]]:
        """Returns ``count`` paths of this kind for each batch."""
        steps, total = kinds[kind][0], BATCHES * count
        entries = (steps + 5) * max(link.channel.entries, link.index.codebook.size)
        at_once = int(np.clip(_CHUNK_ENTRIES / entries, 1, max(count, 16)))
        sampler = PathSampler(link, steps, budget.anchors if stream == 0 else 0)

        def trace_chunk(first: int) -> list[Path]:
            random = np.random.default_rng([link.seed, _DROP_STREAM, stream, kind, first])
            return sampler.trace(random, min(at_once, total - first))

        firsts = range(0, total, at_once)
        chunks = parallel_map(trace_chunk, firsts, lambda at: progress.advance((stream + at) / 2))
        paths = [path for chunk in chunks for path in chunk]
        return [paths[first : first + count] for first in range(0, total, count)]

    traced = [trace(kind, count, 0) for kind, count in enumerate(budget.counts)]
    changes = np.array([len(path.states) - 1 for batch in traced[0] for path in batch])
    more = budget.further_paths(changes)
    if more > 0:
        traced.append(trace(0, more, 1))
    in_batches = [path for batch in range(BATCHES) for kind in traced for path in kind[batch]]
    return Paths.of(in_batches, 0.0 if link.channel.is_smooth else _ROUGH_STEP)


def sample_gaussian_paths(
    codebook: Codebook, antennas: Antennas, spectrum: Spectrum, seed: int
) -> Paths:
    """Draws long sums of tones. Their anchors keep the codebook's features, to score any SNR."""
    quadratics = Quadratics.of(codebook)
    per_batch, anchors = budgets.gaussian_paths(codebook, _changes_a_circle(antennas, quadratics))
    kept = np.arange(KNOTS - 1, 0, -(KNOTS // anchors))[::-1]
    power_below, step = spectrum.power_below, _KNOT_STEP / spectrum.reach
    assert power_below

    def trace(index: int) -> Path:
        bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(_TONE_STREAM, index)))
        knots = _draw_knots(bits, antennas, power_below)
        states, starts, counts = trace_segments(_segments(knots), quadratics)
        entries = step * (np.repeat(np.arange(KNOTS, dtype=float), counts) + starts)
        new = np.r_[True, states[1:] != states[:-1]]
        there = np.moveaxis(knots[..., kept], -1, 0)
        features = codebook.features.of_grams(pack(there.conj().swapaxes(1, 2) @ there))
        return Path(states[new], entries[new], step * KNOTS, step * kept, features)

    return Paths.of(parallel_map(trace, range(BATCHES * per_batch), progress.advance))


class PathSampler:
    """Draws paths of a link's channel, each of ``steps`` steps and with ``anchors`` anchors."""

    def __init__(self, link: Link, steps: int, anchors: int) -> None:
        self.link, self.steps, self.smooth = link, steps, link.channel.is_smooth
        smooth_step = _SMOOTH_STEP / link.channel.reach
        self.step, self.margin = (smooth_step, _MARGIN) if self.smooth else (_ROUGH_STEP, 0)
        self.anchors = np.linspace(steps, steps / 2, anchors).astype(int)

    def trace(self, random: np.random.Generator, count: int) -> list[Path]:
        positions = self.step * np.arange(self.steps + 1 + 2 * self.margin)
        channels = self.link.channel.draw(random, count, positions).channels()
        rates = self.link.index.band_rates(channels.reshape(-1, *channels.shape[2:]), self.link.snr)
        by_path = np.ascontiguousarray(rates.reshape(len(rates), -1, count).T)
        return [self._path(along_path) for along_path in by_path[random.permutation(count)]]

    def _path(self, rates: Floats) -> Path:
        codebook = self.link.index.codebook
        distinct = np.flatnonzero(~codebook.repeats)
        contenders = rates if len(distinct) == codebook.size else rates.take(distinct, axis=1)
        if self.smooth:
            states, knots = _follow(contenders, _BETWEEN.astype(np.float32))
        else:
            sampled = contenders.argmax(axis=1)
            firsts = np.flatnonzero(np.r_[True, sampled[1:] != sampled[:-1]])
            # Half a step early, so that rounding cannot move a change to another sample.
            states, knots = sampled[firsts], np.maximum(firsts - 0.5, 0)
        kept = rates[self.margin + self.anchors]
        length, anchors = self.step * self.steps, self.step * self.anchors
        return Path(distinct[states], self.step * knots, length, anchors, kept)


@kernel(fastmath={"contract"})
def _follow(rates: Floats, between: Floats) -> tuple[Integers, Floats]:
    """Returns the visits along ``rates`` (knot, N), taken as straight between finer points."""
    size, points = rates.shape[1], len(between)
    before, after = rates[_MARGIN].copy(), np.empty(size, np.float32)
    winner = int(before.argmax())
    states, entries = [winner], [0.0]
    for segment in range(len(rates) - 2 * _MARGIN - 1):
        for point in range(points):
            after.fill(0)
            for knot in range(between.shape[1]):
                for codeword in range(size):
                    after[codeword] += between[point, knot] * rates[segment + knot, codeword]
            now, rivals = 0.0, 0
            for codeword in range(size):
                rivals += after[codeword] > after[winner]
            while rivals:
                rival, crossing = winner, 2.0
                for codeword in range(size):
                    lead = after[codeword] - after[winner]
                    lag = max(before[winner] - before[codeword], 0)
                    if lead > 0 and lag / (lag + lead) < crossing:
                        rival, crossing = codeword, lag / (lag + lead)
                if rival == winner:
                    break
                winner, now = rival, max(now, crossing)
                states.append(winner)
                entries.append(segment + (point + now) / points)
            before, after = after, before
    return np.array(states), np.array(entries)


def _changes_a_circle(antennas: Antennas, quadratics: Quadratics) -> float:
    channels = draw_channels(np.random.SFC64(0), antennas, LANES)
    return len(trace_circles(channels, quadratics).states) / LANES


def _draw_knots(
    bits: np.random.BitGenerator, antennas: Antennas, power_below: Callable[[Floats], Floats]
) -> Complexes:
    """Draws one path (Nr, Nt, `KNOTS`), whose tones each have the spectrum's power in their bin."""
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
    """Lays a path out like `draw_channels`: each knot is H₁, and itself less the next is H₀."""
    segments = np.empty((KNOTS // LANES, 2, 2, *knots.shape[:2], LANES), np.float32)
    for side, channels in enumerate((knots - np.roll(knots, -1, axis=-1), knots)):
        grouped = np.moveaxis(channels.reshape(*knots.shape[:2], -1, LANES), 2, 0)
        segments[:, side, 0], segments[:, side, 1] = grouped.real, grouped.imag
    return segments
