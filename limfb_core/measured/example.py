"""A generated series to try the analysis on."""

import numpy as np

from ..channel.antennas import Antennas
from ..channel.flat import FlatChannel
from ..channel.series import ChannelSeries

EXAMPLE_DOPPLER_HZ = 10.0
EXAMPLE_RATE_HZ = 2000.0
EXAMPLE_INTERVAL_MS, EXAMPLE_DELAY_MS = 4, 5
"""Times that suit it."""

_LENGTH = 7000


def example_series() -> ChannelSeries:
    """3.5 s of Clarke's channel on 4 Tx × 4 Rx at walking pace, 4.3 km/h on 2.5 GHz."""
    walk = FlatChannel(Antennas(4, 4)).walk(EXAMPLE_DOPPLER_HZ / EXAMPLE_RATE_HZ, _LENGTH)
    channels = walk(np.random.default_rng(0), 1)[:, 0, 0]
    return ChannelSeries(channels, np.arange(_LENGTH) / EXAMPLE_RATE_HZ)
