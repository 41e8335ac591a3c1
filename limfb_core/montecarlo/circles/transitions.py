"""The joint law of two states, from the overlap of the arcs with themselves shifted by φ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from limfb_core.markov.chain import Chain
from limfb_core.markov.succession import Succession
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime.lazy import cached_property
from limfb_core.runtime.threads import parallel_map

from .tracing import Arcs


@dataclass(frozen=True, eq=False)
class Transitions:
    """A `Chain` for each batch: ``occupancy`` is (batch, N) and ``flows`` (batch, pair)."""

    occupancy: Floats
    pairs: Integers
    flows: Floats

    def resampled(self) -> Iterator[Chain]:
        """Yields the chain from all batches, and then the chain without each batch in turn."""
        return map(self.chain, (None, *range(BATCHES)))

    def chain(self, left_out: int | None = None) -> Chain:
        occupancy, flows = self._totals
        if left_out is None:
            return Chain(occupancy / BATCHES, self.pairs, flows / BATCHES)
        occupancy, flows = occupancy - self.occupancy[left_out], flows - self.flows[left_out]
        return Chain(occupancy / (BATCHES - 1), self.pairs, flows / (BATCHES - 1))

    @cached_property
    def _totals(self) -> tuple[Floats, Floats]:
        return self.occupancy.sum(axis=0), self.flows.sum(axis=0, dtype=float)


def estimate_transitions(arcs: Arcs, angle: float) -> Transitions:
    """Estimates the chain of states between channels whose correlation is cos(``angle``)."""
    size = arcs.occupancy.shape[1]
    upper = ~np.tri(size, dtype=bool)
    scale = BATCHES / (2 * np.pi * arcs.circles)

    def flows_of(batch: int) -> Floats:
        overlap = np.zeros((size, size))
        _add_overlap(*arcs.batch(batch), angle, overlap)
        # The process is reversible, so both directions estimate the same number.
        return np.asarray((overlap + overlap.T)[upper] * scale, np.float32)

    flows = np.array(parallel_map(flows_of, range(BATCHES)))
    seen = flows.any(axis=0)
    pairs = np.array(np.nonzero(upper))[:, seen]
    return Transitions(arcs.occupancy, pairs, flows.compress(seen, axis=1))


def estimate_succession(arcs: Arcs, angle: float, similarity: Floats) -> Succession:
    """Estimates what a state says of that of a channel ``angle`` away."""
    size = arcs.occupancy.shape[1]
    circles = min(int(np.clip(size**2 // 16, 1000, 6000)), arcs.circles // BATCHES)

    def joint_of(batches: range) -> Floats:
        joint, held = np.zeros((size, size)), np.zeros(size)
        for batch in batches:
            states, starts, offsets = arcs.batch(batch)
            _add_overlap(states, starts, offsets[: circles + 1], angle, joint)
            used = slice(offsets[0], offsets[circles])
            ends = np.roll(starts[used], -1).astype(float)
            ends[offsets[1 : circles + 1] - used.start - 1] = np.pi
            held += np.bincount(states[used], ends - starts[used], size)
        joint = (joint + joint.T) / 2
        np.fill_diagonal(joint, 0)
        np.fill_diagonal(joint, np.maximum(held - joint.sum(axis=1), 0))
        return np.asarray(joint / joint.sum())

    # A circle is worth more than two independent pairs, so the error is on the safe side.
    return Succession.of(joint_of, 2 * circles * BATCHES, similarity)


@kernel()
def _add_overlap(
    states: Integers, starts: Floats, offsets: Integers, angle: float, overlap: Floats
) -> None:
    """Adds the length over which the state is ℓ at θ and m at θ + angle. The diagonal is not valid.

    Only changes are summed, so that a tiny angle is never the difference of two large numbers.
    """
    size = len(overlap)
    # One circle laid out twice, so that the shift needs no wrapping.
    edges = np.empty(4 * size + 1)
    owners = np.empty(4 * size, states.dtype)
    for circle in range(len(offsets) - 1):
        first, count = offsets[circle], offsets[circle + 1] - offsets[circle]
        shortest = np.pi - starts[first + count - 1]
        for arc in range(first + 1, first + count):
            shortest = min(shortest, starts[arc] - starts[arc - 1])
        if angle < shortest:  # As usual on a slow channel, the shift skips no arc.
            for arc in range(first + 1, first + count):
                overlap[states[arc - 1], states[arc]] += angle
            overlap[states[first + count - 1], states[first]] += angle
            continue
        for arc in range(count):
            edges[arc], edges[count + arc] = starts[first + arc], starts[first + arc] + np.pi
            owners[arc] = owners[count + arc] = states[first + arc]
        edges[2 * count] = 2 * np.pi
        later = 1
        for arc in range(count):
            low, high = edges[arc] + angle, edges[arc + 1] + angle
            later = max(later, arc + 1)
            while True:
                shared = min(high, edges[later + 1]) - max(low, edges[later])
                overlap[owners[arc], owners[later]] += max(shared, 0.0)
                if edges[later + 1] >= high:
                    break
                later += 1
