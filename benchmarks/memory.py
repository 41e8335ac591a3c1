"""First answers of links with memory, and the tracker's kernel against NumPy."""

import itertools

import numpy as np

from limfb_core import evaluate
from limfb_core.link.csi.families import built_in
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.csi.tracking import NEVER, TrackingReport
from limfb_core.numerics.arrays import white_noise
from limfb_core.runtime.threads import serial_blas

from .timing import Trial, rates, show

_LINKS = {
    "A trigger": {"trigger_bps_hz": 0.25},
    "Tracking at a given step": {"codebook": "tracking", "step": 0.2},
    "Tracking with step=auto": {"codebook": "tracking"},
}
_LOOKS, _RUNS, _STEP, _CANDIDATES = 100, 512, 0.2, 16
_seeds = itertools.count(7000)


def main() -> None:
    usual, *others = rates(*map(_cold, ({}, *_LINKS.values())), rounds=5)
    for (name, link), rate in zip(_LINKS.items(), others, strict=True):
        error = evaluate(**link).standard_errors["throughput"]
        detail = f"{1 / rate:.2f} s against {1 / usual:.2f} s, ± {error:.4f} b/s/Hz"
        show(f"{name}, over the default's first answer", usual / rate, detail)
    channels = white_noise(np.random.default_rng(0), _LOOKS, _RUNS, 1, 4, 4)
    with serial_blas():
        ours, plain = rates(lambda _: _in_kernel(channels), lambda _: _in_numpy(channels))
    show(
        "The tracker's reports a second, over NumPy",
        ours / plain,
        f"{ours:,.0f} against {plain:,.0f}",
    )


def _cold(link: dict[str, object]) -> Trial:
    return lambda _: bool(evaluate(seed=next(_seeds), **link))


def _in_kernel(channels: np.ndarray) -> float:
    report = TrackingReport(IndexedReport(built_in("grassmannian", 4, _CANDIDATES)), _STEP, NEVER)
    ends = report.ends(10.0, None, np.random.default_rng(0))
    return ends.exchange(channels, np.zeros((_LOOKS, _RUNS), bool)).sent.size


def _in_numpy(channels: np.ndarray) -> float:
    """The receiver's side alone, in single precision, with all the runs in each operation."""
    random, runs = np.random.default_rng(0), np.arange(_RUNS)
    beams = np.full((_RUNS, 4, 1), 0.5, np.complex64)
    for seen in channels[:, :, 0]:
        directions = white_noise(random, 4, _CANDIDATES - 1)
        across = directions - beams * (beams[..., 0].conj() @ directions)[:, None]
        across *= _STEP / np.linalg.norm(across, axis=1, keepdims=True)
        candidates = np.concatenate([beams, (1 - _STEP**2) ** 0.5 * beams + across], axis=2)
        received = seen @ candidates
        best = np.sum(received.real**2 + received.imag**2, axis=1).argmax(axis=1)
        beams = candidates[runs, :, best, None]
    return _LOOKS * _RUNS
