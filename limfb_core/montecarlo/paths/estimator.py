"""The reported index along paths of a channel, and the joint law of two of its states.

That law comes from the overlap of the paths with themselves, shifted by a lag.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from limfb_core.link.budgets import has_large_codebook
from limfb_core.link.channel.spectra import Spectrum
from limfb_core.link.link import Link
from limfb_core.link.steps import job, reading
from limfb_core.markov.succession import Succession
from limfb_core.montecarlo.circles.estimator import OF_CIRCLES
from limfb_core.montecarlo.circles.scores import Cells
from limfb_core.montecarlo.circles.transitions import Transitions
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime.cache import step
from limfb_core.runtime.lazy import cached_property

from .sampling import Paths, sample_drop_paths, sample_gaussian_paths
from .truncation import BeamRates

OF_PATHS = "channel", "report", "snr", "seed", "precision"
"""The parts of a link on which the paths of its index depend."""


@dataclass(frozen=True, eq=False)
class GaussianPaths:
    """The long paths that go with the great circles. One sample serves every SNR."""

    link: Link

    sampled_parts = OF_CIRCLES

    def only(self, *parts: str) -> "GaussianPaths":
        return GaussianPaths(self.link.only(*parts))

    @cached_property
    @step(reading(*OF_CIRCLES), on_disk=True, job=job("Following"))
    def sample(self) -> Paths:
        codebook, antennas = self.link.index.codebook, self.link.channel.antennas
        spectrum = cast(Spectrum, self.link.channel.gaussian_spectrum)
        return sample_gaussian_paths(codebook, antennas, spectrum, self.link.seed)

    @cached_property
    @step(reading(*OF_CIRCLES, "snr"), job=job("Scoring", has_large_codebook))
    def anchor_rates(self) -> BeamRates:
        return BeamRates.of_features(self.sample.kept, self.link.index.codebook, self.link.snr)


@dataclass(frozen=True, eq=False)
class IndexProcess:
    """Follows the index of a one-index report along paths of any channel."""

    link: Link

    promised_error = 0.02
    sampled_parts = OF_PATHS

    def only(self, *parts: str) -> "IndexProcess":
        return IndexProcess(self.link.only(*parts))

    @cached_property
    @step(reading(*OF_PATHS), on_disk=True, job=job("Following"))
    def sample(self) -> Paths:
        return sample_drop_paths(self.link)

    @cached_property
    @step(reading(*OF_PATHS))
    def anchor_rates(self) -> BeamRates:
        return BeamRates.of_rates(self.sample.kept)

    @cached_property
    @step(reading(*OF_PATHS))
    def cells(self) -> Cells:
        return estimate_path_cells(self.sample)

    def transitions(self, doppler: float) -> Transitions:
        return estimate_path_transitions(self.sample, doppler, self.link.index.codebook.size)

    def change_probability(self, dopplers: Floats) -> Floats:
        lags, change = self._curves.lags, self._curves.change
        power = 0.5 if self.sample.step else 1
        return np.asarray(dopplers**power * np.interp(dopplers, lags, change / lags**power))

    def autocorrelation(self, wavelengths: Floats) -> Floats:
        lags, similarity = np.r_[0, self._curves.lags], np.r_[1, self._curves.autocorrelation]
        return np.asarray(np.interp(wavelengths, lags, similarity))

    def succession(self) -> Succession | None:
        """Returns what a report says of the next, if reports are states that the paths hold."""
        lag, paths = self.link.timing.doppler * self.link.timing.interval, self.sample
        is_held = lag <= paths.reach and not 0 < lag < paths.step
        return self._succession_at(lag) if is_held and self.link.receiver.is_plain else None

    @step(reading(*OF_PATHS), job=job("Coding", has_large_codebook))
    def _succession_at(self, lag: float) -> Succession:
        paths, similarity = self.sample, self.link.index.codebook.similarity
        per_batch = len(paths.lengths) // BATCHES

        def joint_of(batches: range) -> Floats:
            chosen = slice(per_batch * batches.start, per_batch * batches.stop)
            return _joint(paths, lag, len(similarity), chosen)

        return Succession.of(joint_of, int(np.sum(paths.lengths > lag)), similarity)

    @cached_property
    @step(reading(*OF_PATHS), job=job("Comparing the beams of", has_large_codebook))
    def _curves(self) -> "PathCurves":
        return PathCurves.of(self.sample, self.link.index.codebook.similarity)


@dataclass(frozen=True, eq=False)
class PathCurves:
    """The mean similarity of two states, and the chance that they differ, at each of ``lags``."""

    lags: Floats
    autocorrelation: Floats
    change: Floats

    @classmethod
    def of(cls, paths: Paths, similarity: Floats) -> "PathCurves":
        shortest = float(paths.step) or 1e-4
        lags = np.r_[np.geomspace(shortest, 0.04, 8), np.geomspace(0.05, paths.reach, 40)]
        joints = (_joint(paths, lag, len(similarity), slice(None)) for lag in lags.tolist())
        curves = np.array([(np.vdot(joint, similarity), 1 - joint.trace()) for joint in joints])
        return cls(lags, *curves.T)


def estimate_path_transitions(paths: Paths, doppler: float, size: int) -> Transitions:
    """Estimates the chain of ``size`` states between samples ``doppler`` wavelengths apart."""
    per_batch, lag = len(paths.lengths) // BATCHES, max(doppler, float(paths.step))
    first, second = np.triu_indices(size, 1)
    occupancy, flows = np.empty((BATCHES, size)), np.empty((BATCHES, len(first)), np.float32)
    for batch in range(BATCHES):
        joint = _joint(paths, lag, size, slice(batch * per_batch, (batch + 1) * per_batch))
        occupancy[batch], flows[batch] = joint.sum(axis=1), joint[first, second]
    if lag > doppler:
        flows *= _below_step(paths, doppler, size)
    seen = flows.any(axis=0)
    pairs, flows = np.array([first[seen], second[seen]]), flows[:, seen]
    if seen.any():
        # A rare state that one short path never left would pass for a mode that never dies.
        links = sparse.coo_array((np.ones(seen.sum()), tuple(pairs)), (size, size))
        _, parts = connected_components(links, directed=False)
        main = parts == np.bincount(parts, occupancy.sum(axis=0)).argmax()
        occupancy, kept = occupancy * main, main[pairs[0]]
        occupancy /= occupancy.sum() / BATCHES
        pairs, flows = pairs[:, kept], flows[:, kept]
    return Transitions(occupancy, pairs, flows)


def _below_step(paths: Paths, doppler: float, size: int) -> float:
    """Returns the factor on a rough channel's flows, for a lag below the paths' own step.

    They fall as the root of the lag, less a term that two lags reveal.
    """
    sampled = float(paths.step)
    near, far = (1 - _joint(paths, n * sampled, size, slice(None)).trace() for n in (1, 4))
    root = (doppler / sampled) ** 0.5
    return float(root * (1 + (1 - root) * (1 - far / max(2 * near, 1e-300))))


def estimate_path_cells(paths: Paths) -> Cells:
    """Estimates R_ℓm from the paths' anchors, which must keep every codeword's rate."""
    size = paths.kept.shape[-1]
    sums, counts = np.zeros((BATCHES, size, size), np.float32), np.zeros((BATCHES, size))
    for batch, rates in enumerate(paths.kept):
        states = np.argmax(rates > rates.max(axis=1, keepdims=True) - 1e-5, axis=1)
        np.add.at(sums[batch], states, rates)
        counts[batch] = np.bincount(states, minlength=size)
    return Cells.of(sums, counts)


def _joint(paths: Paths, lag: float, size: int, chosen: slice) -> Floats:
    """Returns the joint law of two states ``lag`` apart, made symmetric as time is reversible."""
    first, end, _ = chosen.indices(len(paths.lengths))
    lengths, firsts = paths.lengths[chosen], paths.firsts[first : end + 1]
    weights = np.where(lengths > 1.25 * lag, paths.weights[chosen], 0)
    joint = np.zeros((size, size))
    _add_overlaps(paths.states, paths.entries, firsts, lengths, weights / weights.sum(), lag, joint)
    return np.asarray((joint + joint.T) / 2)


@kernel()
def _add_overlaps(
    states: Integers,
    entries: Floats,
    firsts: Integers,
    lengths: Floats,
    weights: Floats,
    lag: float,
    joint: Floats,
) -> None:
    for path in range(len(lengths)):
        if not weights[path]:
            continue
        last, span = firsts[path + 1] - 1, lengths[path] - lag
        earlier = later = firsts[path]
        while later < last and entries[later + 1] <= lag:
            later += 1
        position = 0.0
        while position < span:
            leaves_earlier = entries[earlier + 1] if earlier < last else np.inf
            leaves_later = entries[later + 1] - lag if later < last else np.inf
            end = min(leaves_earlier, leaves_later, span)
            joint[states[earlier], states[later]] += (end - position) * weights[path] / span
            earlier, later = earlier + (leaves_earlier <= end), later + (leaves_later <= end)
            position = end
