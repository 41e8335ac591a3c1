"""The estimator against quantising a time series from Sionna, if ``sionna-no-rt`` is installed."""

import importlib.util
import os

from limfb_core.channel.gains import gain_table
from limfb_core.channel.spectra import SPEED_OF_LIGHT
from limfb_core.feedback.families import built_in

from .timing import Trial, great_circles, rates, show

_CARRIER, _RATE = 2.5e9, 1e6
_SERIES, _STEPS, _CALLS = 4, 250, 40


def main() -> None:
    if importlib.util.find_spec("sionna") is None:
        print("Sionna is not installed, so that comparison is skipped.")
        return
    dopplers = (1e-4, 1e-2)
    ours, *theirs = rates(great_circles(os.cpu_count()), *map(_time_series, dopplers), rounds=3)
    for doppler, rate in zip(dopplers, theirs, strict=True):
        detail = f"{ours:,.0f} against {rate:,.1f} a second"
        show(f"State changes a second, over Sionna at {doppler:g}", ours / rate, "", detail)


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
