"""Both estimators against quantising Sionna's channels, if ``sionna-no-rt`` is installed."""

import importlib.util
import os

import numpy as np

from limfb_core.channel.antennas import Antennas
from limfb_core.channel.base import ALL
from limfb_core.channel.cdl import ClusteredChannel
from limfb_core.channel.spectra import SPEED_OF_LIGHT
from limfb_core.estimator.drops import experiment
from limfb_core.feedback.codebook import gain_table
from limfb_core.feedback.families import built_in
from limfb_core.feedback.indexed import IndexedReport
from limfb_core.link import Link
from limfb_core.runtime.threads import parallel_map
from limfb_core.timing import Timing

from .timing import Trial, great_circles, rates, show

_CARRIER, _RATE = 2.5e9, 1e6
_PANEL, _RANK, _RECEIVE, _SUBBANDS, _SNR = (8, 2), 2, 4, 13, 10.0
_SPREAD, _BAND, _AGES = 300e-9, 20e6, np.arange(48) / 16
_SERIES, _STEPS, _CALLS = 4, 250, 40


def main() -> None:
    if importlib.util.find_spec("sionna") is None:
        print("Sionna is not installed, so that comparison is skipped.")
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


def _their_drops() -> Trial:
    """Sionna's channel, the best codeword over the band, and its rate at every age."""
    import torch
    from sionna.phy import config
    from sionna.phy.channel import cir_to_ofdm_channel
    from sionna.phy.channel.tr38901 import CDL, AntennaArray

    def array(columns: int, rows: int, slants: str, pattern: str) -> object:
        return AntennaArray(rows, columns, "dual", slants, pattern, _CARRIER, device="cpu")

    terminal, panel = array(_RECEIVE // 2, 1, "VH", "omni"), array(*_PANEL, "cross", "38.901")
    speed = SPEED_OF_LIGHT / _CARRIER  # One wavelength a second.
    channel = CDL(
        "C", _SPREAD, _CARRIER, terminal, panel, "downlink", min_speed=speed, device="cpu"
    )
    frequencies = _BAND * ((torch.arange(_SUBBANDS) + 0.5) / _SUBBANDS - 0.5)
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
            paths, delays = channel(drops, len(_AGES), 1 / _AGES[1])
            h = cir_to_ofdm_channel(frequencies, paths, delays)[:, 0, :, 0].permute(0, 3, 4, 1, 2)
            best = rate(*(h[:, 0] @ columns).chunk(2, -1)).argmax(-1)
            rate(*(h @ precoders[best][:, None, None]).chunk(2, -1))
        return calls * drops

    return trial
