"""The estimators against Sionna, in the environment that `make validate` has installed."""

import importlib.util
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from limfb_core import sweep
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.base import ALL
from limfb_core.link.channel.cdl import ClusteredChannel
from limfb_core.link.channel.spectra import SPEED_OF_LIGHT
from limfb_core.link.csi.codebook import gain_table
from limfb_core.link.csi.families import built_in
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.link import Link
from limfb_core.link.phy.mcs_tables import MCS_TABLES
from limfb_core.link.timing import Timing
from limfb_core.montecarlo.drops import experiment
from limfb_core.runtime.threads import parallel_map
from validation.ldpc import decode

from .delivery import CELL, cold
from .timing import Trial, great_circles, rates, show

_WITH_SIONNA = Path(__file__).parents[1] / ".venv/validation/bin/python"
_CARRIER, _RATE = 2.5e9, 1e6
_PANEL, _RANK, _RECEIVE, _SUBBANDS, _SNR = (8, 2), 2, 4, 13, 10.0
_SPREAD, _BAND, _AGES = 300e-9, 20e6, np.arange(48) / 16
_SERIES, _STEPS, _CALLS, _BLOCKS = 4, 250, 40, 64


def main() -> None:
    if importlib.util.find_spec("sionna") is None:
        if _WITH_SIONNA.exists():
            subprocess.run([_WITH_SIONNA, "-m", "benchmarks", "sionna"], check=True)
        else:
            print(
                "Sionna is not installed, so that comparison is skipped. Run make validate first."
            )
        return
    dopplers = (1e-4, 1e-2)
    ours, *theirs = rates(great_circles(os.cpu_count()), *map(_time_series, dopplers), rounds=3)
    for doppler, rate in zip(dopplers, theirs, strict=True):
        detail = f"{ours:,.0f} against {rate:,.1f} a second"
        show(f"State changes a second, over Sionna at {doppler:g}", ours / rate, detail)
    ours, rate = rates(_our_drops, _their_drops(), rounds=3)
    show(
        "Drops a second, over Sionna's CDL", ours / rate, f"{ours:,.0f} against {rate:.0f} a second"
    )
    _goodput_at_ten_periods()


def _goodput_at_ten_periods() -> None:
    """Times a few of Sionna's coded blocks, and scales that to as many as an error of 1% needs.

    That flatters Sionna: its outer loop takes no time to settle, and it chooses no precoder or MCS.
    """
    periods = {"x": "interval_ms:2,2.5,4,5,8,10,20,40,80,160", "y": "goodput", "precision": 0.02}
    ours, blocks = rates(cold(sweep, **periods), _coded_blocks(), rounds=3)
    found = sweep(CELL, **periods).columns
    worst = max(np.divide(found["goodput_se"], found["goodput"]))
    # Failures alone, one block in ten, give a block's goodput a relative variance of 1/9.
    needed = len(found["goodput"]) * (1 / 9) / 0.01**2
    detail = (
        f"{1 / ours:.2f} s to {worst:.1%}, against {needed:,.0f} blocks at {blocks:.1f} a second"
    )
    show("Goodput at ten periods, over Sionna's coded link", needed / blocks * ours, detail)


def _coded_blocks() -> Trial:
    """Draws a CDL channel at a report and at its use, and sends one block through the real code."""
    channel, scheme = _their_channel((4, 1), 2, 100e-9), MCS_TABLES["nr-256qam"].schemes[16]

    def trial(seed: int) -> float:
        received = channel(_BLOCKS, 2)[:, 1, ..., :1].numpy() * (8 * _SNR) ** 0.5
        decode(received, scheme, np.random.default_rng(seed))
        return _BLOCKS

    return trial


def _time_series(doppler: float) -> Trial:
    import torch
    from sionna.phy import config
    from sionna.phy.channel.tr38901 import TDL

    speed = doppler * _RATE * SPEED_OF_LIGHT / _CARRIER
    channel = TDL("A", 1e-7, _CARRIER, min_speed=speed, num_rx_ant=4, num_tx_ant=4, device="cpu")
    table = torch.tensor(gain_table(built_in("grassmannian", 4, 128).vectors), dtype=torch.float32)
    below = torch.ones(4, 4, dtype=torch.bool).tril(-1)

    def trial(seed: int) -> float:
        config.seed, changes = seed, 0
        for _ in range(_CALLS):
            paths, _delays = channel(_SERIES, _STEPS, _RATE)
            # Each Rayleigh path is a flat channel of its own, so none of Sionna's work is wasted.
            h = paths[:, 0, :, 0].permute(0, 3, 4, 1, 2)
            gram = h.mH @ h
            states = (torch.where(below, gram.imag, gram.real).flatten(-2) @ table).argmax(-1)
            changes += int(states.diff().count_nonzero())
        return changes

    return trial


def _our_drops(seed: int) -> float:
    """Each drop's rate at every age, with all else that the estimator takes from it."""
    antennas = Antennas(32, _RECEIVE, panel=_PANEL)
    channel = ClusteredChannel(antennas, "cdl-c", _SPREAD * _BAND, subbands=_SUBBANDS)
    report = IndexedReport(built_in("nr-type1", 32, 0, _PANEL, rank=_RANK))
    link = Link(channel, report, Timing(_AGES[1], 1, 0), _SNR)
    layout = experiment.Layout(_AGES, [experiment.Trial(link, slice(1), [ALL])], True)
    chunks, drops = 128, 32
    parallel_map(
        lambda n: experiment.Chunk(link, layout, np.random.default_rng([seed, n]), drops).rates(),
        range(chunks),
    )
    return chunks * drops


def _their_channel(
    panel: tuple[int, int], receive: int, spread: float
) -> Callable[[int, int], Any]:
    """Returns a function that draws Sionna's CDL-C, as (drop, age, subband, Nr, Nt)."""
    import torch
    from sionna.phy.channel import cir_to_ofdm_channel
    from sionna.phy.channel.tr38901 import CDL, AntennaArray

    def array(columns: int, rows: int, slants: str, pattern: str) -> object:
        return AntennaArray(rows, columns, "dual", slants, pattern, _CARRIER, device="cpu")

    arrays = array(receive // 2, 1, "VH", "omni"), array(*panel, "cross", "38.901")
    speed = SPEED_OF_LIGHT / _CARRIER  # One wavelength a second.
    channel = CDL("C", spread, _CARRIER, *arrays, "downlink", min_speed=speed, device="cpu")
    frequencies = _BAND * ((torch.arange(_SUBBANDS) + 0.5) / _SUBBANDS - 0.5)

    def draw(drops: int, ages: int) -> Any:
        paths, delays = channel(drops, ages, 1 / _AGES[1])
        return cir_to_ofdm_channel(frequencies, paths, delays)[:, 0, :, 0].permute(0, 3, 4, 1, 2)

    return draw


def _their_drops() -> Trial:
    """Sionna's channel, the best codeword over the band, and its rate at every age."""
    import torch
    from sionna.phy import config

    channel = _their_channel(_PANEL, _RECEIVE, _SPREAD)
    codebook = built_in("nr-type1", 32, 0, _PANEL, rank=_RANK).precoders * _SNR**0.5
    precoders = torch.tensor(codebook, dtype=torch.complex64)
    columns, calls, drops = precoders.permute(1, 2, 0).reshape(32, -1), 8, 8

    def rate(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
        """Over (…, subband, Nr, any), from the two layers as they are received."""
        one, other = (1 + (each.real**2 + each.imag**2).sum(-2) for each in (first, second))
        overlap = (first.conj() * second).sum(-2)
        return torch.log2(one * other - overlap.real**2 - overlap.imag**2).mean(-2)

    def trial(seed: int) -> float:
        config.seed = seed
        for _ in range(calls):
            h = channel(drops, len(_AGES))
            best = rate(*(h[:, 0] @ columns).chunk(2, -1)).argmax(-1)
            rate(*(h @ precoders[best][:, None, None]).chunk(2, -1))
        return calls * drops

    return trial
