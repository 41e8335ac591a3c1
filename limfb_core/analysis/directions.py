"""Curves of a channel's power and the reported beams by azimuth, and of its coherence in time."""

from typing import cast

import numpy as np

from limfb_core.link import budgets
from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.base import Channel, ChannelModel
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.link import Link
from limfb_core.link.steps import reading
from limfb_core.numerics.arrays import Complexes, Floats
from limfb_core.parameters.resolution import alone
from limfb_core.parameters.setting import Setting
from limfb_core.runtime.cache import step

AZIMUTHS = np.arange(-90.0, 91)
"""The azimuths to plot, in degrees from broadside."""
SECTOR = 5  # The width of a sector, in degrees.
MOVED = np.linspace(0, 2, 101)
"""The distances at which the coherence is plotted, in wavelengths."""
_STREAM = int.from_bytes(b"aim")


def is_featureless(setting: Setting) -> bool:
    """Says whether there is nothing to plot: the channel is the paper's, or has no statistics."""
    channel, p = setting.link.channel, setting.parameters
    return channel == FlatChannel(Antennas(p.nt, p.nr)) or not isinstance(channel, ChannelModel)


@step()
def power_by_azimuth(channel: Channel) -> Floats:
    """Returns the share of a broadside user's power in `SECTOR` degrees around each azimuth."""
    power = cast(ChannelModel, channel).power_by_azimuth(AZIMUTHS)
    return np.asarray(SECTOR * power / power.sum())


@step()
def coherence(channel: Channel) -> Floats:
    """Returns the channel's coherence after each distance in `MOVED`."""
    return cast(ChannelModel, channel).coherence(MOVED)


def beam_shares(setting: Setting) -> tuple[Floats, Floats]:
    """Returns the sectors' middles, and the share of reported layers whose main lobe is in each."""
    middles = AZIMUTHS[::SECTOR]
    sectors = np.rint((_main_lobes(alone(setting).link) - middles[0]) / SECTOR).astype(int)
    return middles, np.bincount(sectors, minlength=len(middles)) / len(sectors)


@step(reading("channel", "report", "users", "snr", "seed"))
def _main_lobes(link: Link) -> Floats:
    random, drops = np.random.default_rng([link.seed, _STREAM]), budgets.direction_drops(link)
    channels = link.channel.draw(random, drops, np.zeros(1)).channels()[0]
    layers = link.report.precoders(channels, link.snr).matrices
    # The middle subband stands for all.
    patterns = radiated(layers[:, layers.shape[1] // 2], link.channel.antennas.steering(AZIMUTHS))
    return np.asarray(AZIMUTHS[patterns.argmax(axis=1)][patterns.max(axis=1) > 0])


def radiated(precoders: Complexes, steering: Complexes) -> Floats:
    """Returns the power (…, direction, layer) of precoders (…, Nt, layer) along each ``steering``.

    The steering vectors are those of one polarisation, and two polarisations add in power.
    """
    halves = precoders.reshape(*precoders.shape[:-2], -1, steering.shape[1], precoders.shape[-1])
    return np.asarray(np.sum(np.abs(steering.astype(np.complex64) @ halves) ** 2, axis=-3))
