"""Compiles the kernels in advance, for an image or a test run, by asking a few small questions."""

from ..channel.recording import example_series
from ..serving.cache import memory_only
from .python import evaluate, simulate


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
        simulate(n=2, k=1, d=1, trace=example_series().channels[:500])
