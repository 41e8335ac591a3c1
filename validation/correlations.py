"""The correlations of limfb's TDL and CDL channels in time and in frequency, beside Sionna's.

Both sides draw channels, and the same statistic is taken of each: the magnitude of the mean
correlation between two places, over all drops and antennas.
"""

from collections.abc import Iterator

import numpy as np

from limfb_core.link.channel.spectra import SPEED_OF_LIGHT
from limfb_core.numerics.arrays import Complexes
from limfb_core.numerics.uncertainty import BATCHES, Estimate, resample, summarise
from limfb_core.parameters.resolution import resolve

from .rows import Row, against_estimate, with_error

_CARRIER_HZ, _WAVELENGTHS, _CDL_SPREAD_NS = 3.5e9, 0.25, 100
_DROPS = 250  # In each batch.
_APART_MHZ = {"tdl-a30": 8, "tdl-b100": 2, "tdl-c300": 1, "cdl-a": 4, "cdl-c": 4, "cdl-d": 10}
"""Each model is compared at frequencies so far apart, where its correlation has begun to fall."""


def rows() -> Iterator[Row]:
    for model, apart_mhz in _APART_MHZ.items():
        of_limfb = _correlations(_ours(model, apart_mhz))
        of_sionna = _correlations(_theirs(model, apart_mhz))
        places = f"{_WAVELENGTHS} wavelengths later", f"{apart_mhz} MHz away"
        for place, ours, theirs in zip(places, of_limfb, of_sionna, strict=True):
            check = f"{model.upper()}, correlation {place}"
            outside = f"Sionna: {with_error(theirs, 3)}"
            yield Row(check, outside, with_error(ours, 3), against_estimate(ours, theirs))


def _correlations(channels: Complexes) -> tuple[Estimate, Estimate]:
    """Returns |ρ| in time and in frequency, from channels (2 times, drop, 2 frequencies, …)."""
    by_batch = channels.reshape(2, BATCHES, _DROPS, 2, -1).astype(complex)
    first, later, aside = by_batch[0, :, :, 0], by_batch[1, :, :, 0], by_batch[0, :, :, 1]

    def mean(one: Complexes, other: Complexes) -> Complexes:
        products = np.mean(one * other.conj(), axis=(1, 2))
        return resample(products.real) + 1j * resample(products.imag)

    def between(one: Complexes, other: Complexes) -> Estimate:
        return summarise(np.abs(mean(one, other) / np.sqrt(mean(one, one) * mean(other, other))))

    return between(first, later), between(first, aside)


def _ours(model: str, apart_mhz: float) -> Complexes:
    link = {
        "channel": model,
        "codebook": "ideal",
        "panel": "2x1",
        "nr": 2,
        "rank": 2,
        "subbands": 2,
    }
    channel = resolve(link | {"bandwidth_mhz": 2 * apart_mhz}).link.channel
    random, positions = np.random.default_rng(0), np.array([0, _WAVELENGTHS])
    return np.hstack([channel.draw(random, _DROPS, positions).channels() for _ in range(BATCHES)])


def _theirs(model: str, apart_mhz: float) -> Complexes:
    import torch
    from sionna.phy import config
    from sionna.phy.channel import cir_to_ofdm_channel
    from sionna.phy.channel.tr38901 import CDL, TDL, AntennaArray

    config.seed, speed = 0, SPEED_OF_LIGHT / _CARRIER_HZ  # One wavelength a second.
    name, random, batches = model[4:].upper(), np.random.default_rng(0), []
    for _ in range(BATCHES):
        if model.startswith("tdl"):
            channel = TDL(
                name, carrier_frequency=_CARRIER_HZ, min_speed=speed, num_rx_ant=2, num_tx_ant=4
            )
        else:  # As in limfb, the terminal moves in the horizontal plane.
            headings = random.uniform(0, 2 * np.pi, _DROPS)
            velocity = speed * np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
            terminal = AntennaArray(1, 1, "dual", "VH", "omni", _CARRIER_HZ)
            panel = AntennaArray(1, 2, "dual", "cross", "38.901", _CARRIER_HZ)
            channel = CDL(
                name,
                _CDL_SPREAD_NS / 1e9,
                _CARRIER_HZ,
                terminal,
                panel,
                ut_velocity=torch.tensor(velocity),
            )
        frequencies = torch.tensor([0, 1e6 * apart_mhz])
        batches.append(cir_to_ofdm_channel(frequencies, *channel(_DROPS, 2, 1 / _WAVELENGTHS)))
    return np.asarray(torch.cat(batches)[:, 0, :, 0].permute(3, 0, 4, 1, 2).numpy())
