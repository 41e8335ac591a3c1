"""Infers a terminal's speed from its pilots alone, after the TDCP report of NR's Release 18.

The receiver compares pairs of tracking pilots at several lags, as a short lag cannot tell walking
speeds apart and a long one cannot tell driving speeds apart. Once in each *epoch* it reports how
much correlation each lag has lost, in four bits, at levels √2 apart. The base station finds the
speed at which its model of the channel would lose as much.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limfb_core.link.channel.base import Channel
from limfb_core.numerics.arrays import Complexes, Floats, Integers

from .estimation import ChannelEstimator

_BITS_A_LAG = 4
_LEVELS = 2 ** (-np.arange(2**_BITS_A_LAG) / 2)  # The values of 1 − |ρ| that can be reported.
_PROBES = 8  # The pairs of pilots in an epoch, at each lag.
_WAVELENGTHS = np.r_[0, np.geomspace(0.003, 3, 61)]  # Where the model's correlation is tabulated.
_MODEL_ENTRIES, _STREAM = 2**12, int.from_bytes(b"speed")
_RUNGS_AN_OCTAVE = 8
_AVERAGED, _JUMP = 4, 2.0  # The reports in a mean, which begins anew at a change by this factor.


class Probing(NamedTuple):
    """The ``lags`` between two tracking pilots, and the length of an ``epoch``, all in samples."""

    lags: tuple[int, ...]
    epoch: int

    @property
    def bits(self) -> int:
        return _BITS_A_LAG * len(self.lags)

    def times(self, epochs: Integers) -> Integers:
        """Returns the samples of the pilots in these epochs, as (epoch, probe, 1 + lag)."""
        room = max(self.epoch - self.lags[-1], 0)
        probes = np.add.outer(epochs * self.epoch, np.arange(_PROBES) * room // _PROBES)
        return np.add.outer(probes, (0, *self.lags))


@dataclass(frozen=True, eq=False)
class SpeedMeter:
    """A receiver that probes its channel, and a base station that knows a model of that channel.

    ``correlations`` are those that the receiver would measure on the model at `_WAVELENGTHS`. The
    first of them shows what its ``noise`` alone takes.
    """

    probing: Probing
    correlations: Floats
    noise: float

    @classmethod
    def of(cls, probing: Probing, model: Channel, receiver: ChannelEstimator) -> "SpeedMeter":
        random, drops = np.random.default_rng(_STREAM), 16 * -(-_MODEL_ENTRIES // model.entries)
        channels = model.draw(random, drops, np.r_[0, _WAVELENGTHS], pairwise=True).channels()
        pilots = receiver.measure(channels, random).reshape(len(channels), drops, 1, -1)
        return cls(probing, _correlations(pilots.swapaxes(0, 1)[None])[0, :, 0], receiver.noise)

    def reports(self, pilots: Complexes) -> Floats:
        """Returns 1 − |ρ| as it is reported (epoch, lag, run), for pilots at `Probing.times`.

        The pilots have the further axes (run, subband, Nr, Nt).
        """
        lost = self._lost(_correlations(pilots.reshape(*pilots.shape[:4], -1)))
        return np.asarray(_LEVELS[np.abs(np.log(lost[..., None] / _LEVELS)).argmin(axis=-1)])

    def dopplers(self, reports: Floats) -> Floats:
        """Returns the f_D·T (epoch, run) that fits each of the `reports` best.

        The quantiser hides every speed below some lowest one, and that one is taken for them all.
        """
        lags, on_model = np.array(self.probing.lags), self._lost(self.correlations)
        slowest = _WAVELENGTHS[np.argmax(np.r_[on_model[:-1], 1] > _LEVELS[-1])] / lags[-1]
        octaves = np.log2(_WAVELENGTHS[-1] / 8 / lags[0] / slowest)
        ladder = slowest * 2 ** np.arange(0, max(octaves, 1), 1 / _RUNGS_AN_OCTAVE)
        expected = np.interp(np.outer(ladder, lags), _WAVELENGTHS, on_model)
        # Ratios are compared, but not of values that the pilots' noise could make by itself.
        seen, expected = (np.log(each + self.noise / 2) for each in (reports, expected))
        misfits = np.sum(expected**2, axis=1)[:, None] - 2 * expected @ seen
        return np.asarray(ladder[misfits.argmin(axis=1)])

    def _lost(self, correlations: Floats) -> Floats:
        return np.asarray(np.clip(1 - correlations / self.correlations[0], _LEVELS[-1], 1))


def steadied(dopplers: Floats) -> Floats:
    """Averages each of the ``dopplers`` (epoch, run) with those before it, since the last jump."""
    logs, mean, count = np.log(dopplers), np.log(dopplers[0]), np.zeros(dopplers.shape[1:])
    for epoch, newest in enumerate(logs):
        count = np.where(np.abs(newest - mean) > np.log(_JUMP), 1, np.minimum(count + 1, _AVERAGED))
        mean = mean + (newest - mean) / count
        logs[epoch] = mean
    return np.asarray(np.exp(logs))


def _correlations(pilots: Complexes) -> Floats:
    """Returns |ρ| (epoch, lag, run) from pilots (epoch, probe, 1 + lag, run, entry).

    Each pair's common phase is left out, as a real receiver's oscillator moves it at will.
    """
    first, later = pilots[:, :, :1], pilots[:, :, 1:]
    overlaps = np.abs(np.vecdot(first, later)).astype(float) ** 2
    powers = np.vecdot(first, first).real.astype(float) * np.vecdot(later, later).real
    return np.asarray(np.sqrt(overlaps.sum(axis=1) / np.maximum(powers.sum(axis=1), 1e-300)))
