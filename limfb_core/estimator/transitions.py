"""The joint law of two states, from the overlap of the arcs with themselves shifted by φ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..arrays import Floats, Integers
from ..theory.chain import Chain
from ..threads import parallel_map
from ..uncertainty import BATCHES
from .arcs import Arcs


@dataclass(frozen=True, eq=False)
class Transitions:
    """A `Chain` for each batch: ``occupancy`` is (batch, N) and ``flows`` (batch, pair)."""

    occupancy: Floats
    pairs: Integers
    flows: Floats

    def resampled(self) -> Iterator[Chain]:
        """The chain from all batches, then with each one left out."""
        occupancy, flows = self.occupancy.sum(axis=0), self.flows.sum(axis=0, dtype=float)
        yield Chain(occupancy / BATCHES, self.pairs, flows / BATCHES)
        for own_occupancy, own_flows in zip(self.occupancy, self.flows, strict=True):
            others = BATCHES - 1
            yield Chain(
                (occupancy - own_occupancy) / others, self.pairs, (flows - own_flows) / others
            )


def estimate_transitions(arcs: Arcs, angle: float) -> Transitions:
    """The chain between channels whose correlation is cos(``angle``)."""
    size = arcs.occupancy.shape[1]
    first, second = np.triu_indices(size, 1)
    scale = BATCHES / (2 * np.pi * arcs.circles)

    def flows_of(batch: int) -> Floats:
        overlap = _overlap(*arcs.batch(batch), angle, size)
        # The process is reversible, so both directions estimate the same number.
        return np.asarray((overlap[first, second] + overlap[second, first]) * scale, np.float32)

    flows = np.array(parallel_map(flows_of, range(BATCHES)))
    seen = flows.any(axis=0)
    return Transitions(arcs.occupancy, np.array([first[seen], second[seen]]), flows[:, seen])


@njit(nogil=True, cache=True)
def _overlap(
    states: Integers, starts: Floats, offsets: Integers, angle: float, size: int
) -> Floats:
    """The length over which the state is ℓ at θ and m at θ + angle. The diagonal is not filled.

    Only changes are summed, so that a tiny angle is never the difference of two large numbers.
    """
    overlap = np.zeros((size, size))
    # One circle laid out twice, so that the shift needs no wrapping.
    edges = np.empty(4 * size + 1)
    owners = np.empty(4 * size, states.dtype)
    for circle in range(len(offsets) - 1):
        first, count = offsets[circle], offsets[circle + 1] - offsets[circle]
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
    return overlap
