"""Runs a `Simulator` to estimate a link with memory, for which no other estimator will do.

Unlike `run`, it sends no block through an outer loop. It tallies the blocks as the other estimators
do, so that the goodput follows at any offset, and it draws other episodes than `run` does.
"""

from typing import NamedTuple

import numpy as np

from limfb_core.link.link import Link
from limfb_core.numerics.arrays import Floats
from limfb_core.runtime.threads import parallel_map

from .outer_loop import Blocks
from .run import Source, sums_over

_ESTIMATE, _TUNING = int.from_bytes(b"estimate"), int.from_bytes(b"tuning")


class Tallied(NamedTuple):
    """Each batch's sums over its ``served`` samples, and the precoders ``sent`` at its ``looks``.

    The sums are of the rate above R(∞) that is ``kept``, of that ``offered`` by a report with no
    delay, of the SGCS, and of `RateModel.tally`.
    """

    kept: Floats
    offered: Floats
    sgcs: Floats
    tallies: Floats
    served: Floats
    sent: Floats
    looks: Floats


def tallied(source: Source) -> Tallied:
    simulator, link = source.simulator, source.simulator.link

    def of_stretch(number: int) -> list[float | Floats]:
        random = np.random.default_rng([link.seed, _ESTIMATE, number])
        stretch, sent = source.stretch(number, random)
        looks = [sent.reports - sent.withheld, sent.reports]
        sums, blocks = sums_over(simulator, stretch, source.decomposed, random)
        tallies = (
            sums.served * tally_of(link, blocks)
            if blocks
            else np.zeros(link.rate_model.tally_shape)
        )
        return [sums.plain, sums.offered, sums.sgcs, tallies, sums.served, *looks]

    rows = parallel_map(of_stretch, [number for batch in source.chunks for number in batch])
    columns = (np.array(column, float) for column in zip(*rows, strict=True))
    return Tallied(
        *(np.array([column[batch].sum(axis=0) for batch in source.chunks]) for column in columns)
    )


def total_rate(source: Source) -> float:
    """Returns the sum of the rates under the reports in use, which is all that tuning compares."""
    simulator = source.simulator

    def of_stretch(number: int) -> float:
        random = np.random.default_rng([simulator.link.seed, _TUNING, number])
        stretch, _ = source.stretch(number, random)
        return float(simulator.rates_in_use(stretch)[stretch.serving >= 0].sum()) if stretch else 0

    return sum(parallel_map(of_stretch, [number for batch in source.chunks for number in batch]))


def tally_of(link: Link, blocks: Blocks) -> Floats:
    """Returns the `RateModel.tally` of these blocks, as if they were one user's at one age."""
    promised, supported = (each.astype(np.float32) for each in blocks)
    return np.asarray(link.rate_model.tally(promised[None], supported[None, ..., None, :])[0])
