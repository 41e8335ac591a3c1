"""Compiles the kernels in advance, for an image or a test run, by asking a few small questions."""

import numpy as np

from limfb_core.api import evaluate, simulate
from limfb_core.link.channel.recording import example_series
from limfb_core.link.phy.singular import leading_vectors
from limfb_core.link.timing import ReportLoss, Timing
from limfb_core.markov.chain import Chain
from limfb_core.markov.compression import Successors
from limfb_core.montecarlo.paths.outage import Changes
from limfb_core.montecarlo.paths.sampling import Path, Paths
from limfb_core.montecarlo.paths.truncation import BeamRates, read_runs, to_random_beams
from limfb_core.numerics.uncertainty import BATCHES
from limfb_core.runtime.cache import memory_only


def compile_kernels() -> None:
    compile_circle_kernels()
    compile_drop_kernels()


def compile_circle_kernels() -> None:
    """Runs the kernels of the paper's link, and those for large arrays."""
    with memory_only():  # An answer found on disk would run no kernel.
        evaluate(n=32, nt=2, nr=1)
        evaluate(codebook="nr-type1", nt=16, nr=1)
        evaluate(codebook="random", n=2, nt=16, nr=1)


def compile_drop_kernels() -> None:
    """Runs the kernels of the drops, the paths and the simulator."""
    cell = "channel=cdl-d&codebook=nr-type1&nt=8&nr=2&subbands=2&mcs=lte&precision=0.1"
    with memory_only():
        simulate(cell)
        evaluate(cell, rank=2, pmi="subband")
        evaluate(cell, codebook="tracking", n=4, step=0.5)
        evaluate(cell, trigger_bps_hz=0.5)
        simulate(n=2, k=1, d=1, trace=example_series().channels[:500])


def compile_late_kernels() -> None:
    """Runs, on toy numbers, the kernels that the paper's link needs after its great circles.

    One process can do this while another compiles the kernels of the circles.
    """
    leading_vectors(np.ones((1, 1, 2), np.complex64), 1)
    rates = np.ones((1, 2), np.float32)
    paths = Paths.of([Path(np.arange(2), np.arange(2.0), 4.0, np.ones(1), rates)] * BATCHES)
    Changes.along(paths, 1.0).outage([1])
    beams = BeamRates(paths.kept, paths.kept[..., 0], np.ones((2, 2), np.float32))
    runs = read_runs(paths, beams, Timing(0.1, 1, 0), ReportLoss(block=1))
    successors = Successors.of(Chain.from_joint(np.ones((2, 2))), 1)
    to_random_beams(runs, successors.matrix, successors.cutoffs([0.1]), np.ones(2))
