"""Runs the kernels that a small link does not, once and on next to nothing.

A server has then compiled them before it forks, and no user waits for that.
"""

import numpy as np

from ..channel.antennas import Antennas
from ..channel.cdl import ClusteredChannel
from ..estimator.circles import LANES, draw_channels, trace_circles
from ..estimator.drop_paths import Tracer
from ..estimator.drops import Experiment
from ..estimator.path_pairs import PathCurves
from ..estimator.paths import Paths
from ..estimator.quadratics import Quadratics
from ..estimator.trials import Chunk
from ..feedback.air import Air
from ..feedback.families import built_in
from ..feedback.listed import Listed
from ..feedback.type1 import nr_type1
from ..uncertainty import BATCHES


def compile_panel_kernels() -> None:
    """The circles' products for large arrays, regular or not."""
    channels = draw_channels(np.random.SFC64(0), Antennas(16, 1), LANES)
    for family in ("nr-type1", "random"):
        trace_circles(channels, Quadratics.of(built_in(family, 16, 2)))


def compile_drop_kernels() -> None:
    channel, codebook = (
        ClusteredChannel("cdl-d", Antennas(8, 2, panel=(4, 1)), 1, 2),
        nr_type1((4, 1)),
    )
    air, random = Air(channel, Listed(codebook, 2), 1, 1.0), np.random.default_rng(0)
    chunk = Chunk(air, Experiment.over_ages(air, 0, 0).layouts(random, 0), random, 2)
    chunk.rates()
    chunk.similarities()
    paths = Paths.of(Tracer(channel, Listed(codebook), 1.0, 18, 1).trace(random, BATCHES))
    PathCurves.of(paths, codebook.similarity)
    Listed(codebook).choose(channel.walk(0.1, 2)(random, 1)[0].astype(complex), 1.0)
