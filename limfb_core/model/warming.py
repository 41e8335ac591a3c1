"""Runs each of the drop estimator's kernels once, on next to nothing."""

import numpy as np

from ..channel.antennas import Antennas
from ..channel.cdl import ClusteredChannel
from ..estimator.drop_paths import Tracer
from ..estimator.drops import Experiment
from ..estimator.path_pairs import PathCurves
from ..estimator.paths import Paths
from ..estimator.trials import Chunk
from ..feedback.air import Air
from ..feedback.listed import Listed
from ..feedback.type1 import nr_type1
from ..uncertainty import BATCHES


def compile_drop_kernels() -> None:
    """So that a server has compiled them before it forks, and no user waits for that."""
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
