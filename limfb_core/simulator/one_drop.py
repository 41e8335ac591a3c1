"""Follows one drop of a link closely enough to be watched, with every report and its fate.

A model's drop is a long episode, whose two ends also serve a link without memory. A recording is
followed from its beginning.
"""

import math
from typing import NamedTuple

import numpy as np

from limfb_core.errors import InputError
from limfb_core.link import budgets
from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.numerics.arrays import Complexes, Flags, Integers

from .long_episodes import LongEpisodes, LongPlan
from .loop import Simulator
from .replay import Replay

_FRAMES = 240
_STREAM = int.from_bytes(b"play")


class OneDrop(NamedTuple):
    """A link at some ``samples``, which are counted from the pilot of report 0.

    ``channels`` has the axes (sample, user, 1, subband, Nr, Nt). The precoders, (user, sample, 1,
    subband or 1, Nt, rank), are those that an ``instant`` report would name and those that the
    transmitter ``holds``. A sample ``is_served`` if it was heard, and a report has arrived.
    Of the first user's reports, a trigger lets those through that are ``sent``, and some are
    ``lost``.
    """

    samples: Integers
    channels: Complexes
    instant: Complexes
    holds: Complexes
    is_served: Flags
    sent: Flags
    lost: Flags


def one_drop(link: Link, periods: int) -> OneDrop:
    """Follows the link for so many periods, or longer if a report takes that long to arrive."""
    simulator, (playback, interval, delay) = Simulator(link), link.timing
    most_looks = budgets.watched_looks(link)
    length = min(max(periods * interval, 3 * (interval + delay)), most_looks * interval)
    first, end = delay, delay + length
    source: LongEpisodes | Replay
    if isinstance(recording := link.channel, Recording):
        timeline = recording.timeline.played(playback)
        # The first reports of a recording lack their pilots' history, or a memory to build on.
        settling = budgets.warm_up_looks(link) if link.remembers else 0
        unserved = settling * interval + int(timeline.present.argmax() - link.pilot_times.min())
        unbroken = int(np.append(timeline.starts, timeline.length)[1])
        end = min(end + interval * math.ceil(max(unserved, 0) / interval), unbroken)
        first = max(end - length, 0)
        if end - first < 2:
            raise InputError("This recording pauses too soon to be played.")
        source = Replay(simulator, recording, timeline.leading(2 * end), None)
    else:
        source = LongEpisodes(simulator, LongPlan(budgets.warm_up_looks(link), 0, 0, 1, 1, 1))
    samples = np.unique(np.linspace(first, end - 1, _FRAMES).round().astype(int))
    # The reports that are still on their way at the end are made too, unless they are very many.
    looks = min(math.ceil(end / interval), math.ceil((end - delay) / interval) + most_looks)
    stretch, heard = source.followed(np.random.default_rng([link.seed, _STREAM]), looks, samples)
    assert stretch.lost is not None
    return OneDrop(
        samples,
        stretch.channels,
        stretch.instant.precoders,
        stretch.reports.precoders[:, simulator.in_use(stretch)],
        heard & (stretch.serving >= 0),
        np.ones_like(stretch.lost) if stretch.sent is None else stretch.sent,
        stretch.lost,
    )
