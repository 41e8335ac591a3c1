"""Compiles the kernels that a small link does not use, by running each once on a tiny input.

A server has then compiled them before it forks, and no user waits for that.
"""

from dataclasses import replace

import numpy as np

from ..channel.antennas import Antennas
from ..channel.cdl import ClusteredChannel
from ..feedback.families import built_in
from ..feedback.indexed import IndexedReport
from ..feedback.type1 import nr_type1
from ..link import Link
from ..phy.link_adaptation import LinkAdaptation
from ..timing import Timing
from ..uncertainty import BATCHES
from .circles.quadratics import Quadratics
from .circles.tracing import LANES, draw_channels, trace_circles
from .drops.experiment import Chunk, Experiment
from .paths.estimator import PathCurves
from .paths.sampling import Paths, PathSampler


def compile_panel_kernels() -> None:
    """Runs the great circles' kernels for large arrays, on a regular and a random codebook."""
    channels = draw_channels(np.random.SFC64(0), Antennas(16, 1), LANES)
    for family in ("nr-type1", "random"):
        trace_circles(channels, Quadratics.of(built_in(family, 16, 2)))


def compile_drop_kernels() -> None:
    """Runs the kernels of the drops and of the paths, on a clustered channel."""
    channel = ClusteredChannel(Antennas(8, 2, panel=(4, 1)), "cdl-d", 1, subbands=2)
    codebook, random = nr_type1((4, 1)), np.random.default_rng(0)
    link = Link(channel, IndexedReport(codebook, 2), Timing(0.1, 1, 0), 1.0)
    chunk = Chunk(link, Experiment(link).layout(random, 0), random, 2)
    chunk.rates()
    chunk.similarities()
    adapted = replace(link, rate_model=LinkAdaptation("lte"))
    Chunk(adapted, Experiment(adapted).layout(random, 0), random, 2).rates()
    PathCurves.of(Paths.of(PathSampler(link, 18, 1).trace(random, BATCHES)), codebook.similarity)
    link.index.choose(channel.draw(random, 1, np.zeros(1)).channels()[0].astype(complex), 1.0)
