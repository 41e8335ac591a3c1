"""Where a channel's power leaves the array, where the reports point, and how it forgets."""

import numpy as np

from ..arrays import Floats
from ..channel.antennas import Antennas
from ..channel.flat import FlatChannel
from ..parameters.setting import Setting
from ..runtime.key import Key
from ..storage.cache import remember

AZIMUTHS = np.arange(-90.0, 91)
"""Degrees from broadside."""
SECTOR = 5
MOVED = np.linspace(0, 2, 101)
"""Wavelengths."""
_STREAM = int.from_bytes(b"aim")
_WORK = 3e7  # In nanoseconds of one core.


def is_featureless(setting: Setting) -> bool:
    """Whether the channel is Clarke's, and alike in every direction."""
    return setting.channel == FlatChannel(Antennas(setting.parameters.nt, setting.parameters.nr))


def power_by_azimuth(setting: Setting) -> Floats:
    """The share of a broadside user's power in `SECTOR` degrees around each of `AZIMUTHS`."""
    channel = setting.channel
    power = remember(Key.of("power", channel=channel), lambda _: channel.power_by_azimuth(AZIMUTHS))
    return np.asarray(SECTOR * power / power.sum())


def coherence(setting: Setting) -> Floats:
    """At each of `MOVED`."""
    channel = setting.channel
    return remember(Key.of("coherence", channel=channel), lambda _: channel.coherence(MOVED))


def beam_shares(setting: Setting) -> tuple[Floats, Floats]:
    """The sectors' middles, and the share of the reported layers whose main lobe is in each."""
    alone = setting.alone()

    def count(_: object) -> Floats:
        random = np.random.default_rng([setting.parameters.seed, _STREAM])
        drops = int(np.clip(_WORK / alone.air.report_cost, 128, 2048))
        channels = alone.channel.draw(random, drops, np.zeros(1)).channels(slice(1))
        layers = alone.air.reports(channels).matrices
        steering = setting.antennas.steering(AZIMUTHS).astype(np.complex64)
        # The middle subband stands for all, and the two polarisations add in power.
        halves = layers[:, layers.shape[1] // 2].reshape(
            drops, -1, steering.shape[1], layers.shape[-1]
        )
        patterns = np.sum(np.abs(steering @ halves) ** 2, axis=1)
        return np.asarray(AZIMUTHS[patterns.argmax(axis=1)][patterns.max(axis=1) > 0])

    middles, pointing = AZIMUTHS[::SECTOR], remember(alone.key.then("pointing"), count)
    sectors = np.rint((pointing - middles[0]) / SECTOR).astype(int)
    return middles, np.bincount(sectors, minlength=len(middles)) / len(sectors)
