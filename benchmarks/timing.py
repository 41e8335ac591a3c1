"""Times rivals side by side."""

import os
import statistics
import time
from collections.abc import Callable
from unittest import mock

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.csi.families import built_in
from limfb_core.montecarlo.circles.tracing import sample_arcs

Trial = Callable[[int], float]
"""Does some work from a seed, and says how much it did."""


def rates(*trials: Trial, rounds: int = 7) -> list[float]:
    """Each trial's median work a second. They take turns, so that drift affects all alike."""

    def rate(trial: Trial, seed: int) -> float:
        started = time.perf_counter()
        return trial(seed) / (time.perf_counter() - started)

    measured: list[list[float]] = [[] for _ in trials]
    for seed in range(rounds + 1):
        for trial, of_trial in zip(trials, measured, strict=True):
            of_trial.append(rate(trial, seed))
    return [statistics.median(of_trial[1:]) for of_trial in measured]  # The first only warms up.


def great_circles(threads: int, size: int = 128) -> Trial:
    """The state changes in a whole 4×4 sample, from the random draws to the finished arcs."""
    codebook = built_in("grassmannian", 4, size)

    def trial(seed: int) -> float:
        with mock.patch.dict(os.environ, LIMFB_THREADS=str(threads)):
            return sample_arcs(codebook, Antennas(4, 4), seed).changes

    return trial


def show(what: str, ratio: float, detail: str) -> None:
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}"
    print(f"{what:<62}{shown:>7}×   {detail}", flush=True)
