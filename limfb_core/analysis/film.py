"""A film of one drop: the beam in use and the best one, frame by frame, with the rate of each.

Beams are drawn over the azimuth if the channel has directions. Otherwise they are drawn over the
link's codebook, or over a DFT codebook if the report is no single index.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from limfb_core.link.channel.cdl import ClusteredChannel
from limfb_core.link.link import Link
from limfb_core.link.steps import job
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.runtime.cache import step
from limfb_core.simulator.loop import Simulator
from limfb_core.simulator.one_drop import OneDrop, one_drop

from .directions import AZIMUTHS, radiated

SHOWN_AZIMUTHS = AZIMUTHS[::2]
_MOST_CODEWORDS, _DFT_BEAMS = 32, 32


class Drawn(Enum):
    """What a film's beams are drawn over."""

    AZIMUTH = auto()
    CODEBOOK = auto()
    DFT = auto()

    @classmethod
    def of(cls, link: Link) -> "Drawn":
        channel = link.channel
        if isinstance(channel, ClusteredChannel) and channel.antennas.columns > 1:
            return cls.AZIMUTH
        return cls.CODEBOOK if link.is_one_index else cls.DFT


@dataclass(frozen=True, eq=False)
class Film:
    """One frame for each of the ``samples``. Its rates are Shannon's, summed over the users.

    ``best`` and ``used`` are the shapes of the first user's two beams, as (frame, place), and
    ``channel`` shows how good each place is for that user. The places are azimuths, or the
    ``codewords`` with these indices. ``sent`` and ``lost`` have an entry for each report.
    ``rate_used`` is NaN in a frame that no report serves.
    """

    samples: Integers
    rate_best: Floats
    rate_used: Floats
    channel: Floats
    best: Floats
    used: Floats
    codewords: Integers
    sent: Flags
    lost: Flags


@step(job=job("Following one drop with"))
def film_of(link: Link, periods: int) -> Film:
    """Films about so many report periods of a link, whose rank and any tracker are settled."""
    drop, simulator = one_drop(link, periods), Simulator(link)
    transmitted = [simulator.transmitted(each) for each in (drop.instant, drop.holds)]
    rate_best, rate_used = simulator.rates(drop.channels, transmitted).sum(axis=(2, 3))
    codewords = np.zeros(0, int)
    if (drawn := Drawn.of(link)) is Drawn.CODEBOOK:
        codewords, channel, best, used = _over_codebook(link, drop)
    else:
        steering = _dft_beams(link.channel.antennas.transmit)
        if drawn is Drawn.AZIMUTH:
            steering = link.channel.antennas.steering(SHOWN_AZIMUTHS)
        if link.users > 1:  # All the users' beams together would point everywhere.
            transmitted = [each[..., :1] for each in transmitted]
        matched = drop.channels[:, :1, 0].conj().swapaxes(-1, -2)
        channel, best, used = (_pattern(each[:, 0], steering) for each in (matched, *transmitted))
        # A beam's size is its rate, so that what the pattern hides, such as a co-phase, shows too.
        best, used = best * rate_best[:, None], used * rate_used[:, None]
        channel = channel * rate_best[:, None]
    return Film(
        drop.samples,
        rate_best,
        np.where(drop.is_served, rate_used, np.nan),
        channel,
        best,
        used * drop.is_served[:, None],
        codewords,
        drop.sent,
        drop.lost,
    )


def _pattern(precoders: Complexes, steering: Complexes) -> Floats:
    """Returns the power of precoders (frame, subband, Nt, layer) by direction, with a peak of 1."""
    power = np.array([radiated(each, steering).sum(axis=(0, -1)) for each in precoders])
    return np.asarray(power / np.maximum(power.max(axis=1, keepdims=True), 1e-30))


def _dft_beams(antennas: int) -> Complexes:
    turns = np.outer(np.arange(_DFT_BEAMS) / _DFT_BEAMS, np.arange(antennas))
    return np.asarray(np.exp(2j * np.pi * turns))


def _over_codebook(link: Link, drop: OneDrop) -> tuple[Integers, Floats, Floats, Floats]:
    """Returns the codewords to show, and the relative SNRs of all, of the best and of that in use.

    They are those that ever win or serve, and a spread of the others. An index means nothing
    by itself, so they stand in the order in which they come closest to winning.
    """
    rates = link.index.band_rates(drop.channels[:, 0, 0], link.snr).T
    entries = link.index.codebook.precoders.reshape(rates.shape[1], -1).conj().T
    best, used = (
        np.abs(each[0, :, 0, 0].reshape(len(rates), -1) @ entries).argmax(axis=1)
        for each in (drop.instant, drop.holds)
    )
    behind = rates.max(axis=1, keepdims=True) - rates
    needed = np.union1d(best, used)
    others = np.setdiff1d(np.arange(rates.shape[1]), needed)
    room = max(_MOST_CODEWORDS - len(needed), 1)
    shown = np.r_[needed, others[:: max(math.ceil(len(others) / room), 1)]]
    shown = shown[np.argsort(behind[:, shown].argmin(axis=0), kind="stable")]
    snrs = 2 ** (rates[:, shown] / link.report.rank) - 1
    heights = snrs / np.maximum(snrs.max(axis=1, keepdims=True), 1e-30)
    return shown, heights, heights * (shown == best[:, None]), heights * (shown == used[:, None])
