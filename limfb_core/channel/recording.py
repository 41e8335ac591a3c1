"""A user's recorded series as a channel, without the padding that tools put into it.

Tools pad with zeros: antennas that a card lacks, packets that were lost, carriers that are unused.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Integers
from ..errors import InputError, listed
from ..lazy import cached_property
from .antennas import Antennas
from .base import ArrayDrops, Channel, Drops
from .flat import FlatChannel
from .series import ChannelSeries, live_subcarriers

EXAMPLE_DOPPLER_HZ = 10.0
EXAMPLE_RATE_HZ = 2000.0
EXAMPLE_INTERVAL_MS, EXAMPLE_DELAY_MS = 4, 5
"""A report period and a delay that suit the example series."""
_EXAMPLE_LENGTH = 7000


class Usable(NamedTuple):
    """A series without its padding: ``channels`` (time, subcarrier, Nr, Nt), and what was cut.

    A sample that is not ``present`` keeps its place in time. The ``notes`` are for the user.
    """

    channels: Complexes
    present: Flags
    notes: tuple[str, ...]

    @classmethod
    def of(cls, series: ChannelSeries) -> "Usable":
        channels = series.channels if series.is_wideband else series.channels[:, None]
        carriers, notes = live_subcarriers(channels), []
        if not carriers.all():
            notes.append(f"{_named('subcarrier', ~carriers)} null or constant, and left out.")
        filled = (channels != 0)[:, carriers].any(axis=1)
        heard = filled.any(axis=(1, 2))
        # An antenna that is missing from most samples would turn them all into gaps.
        receive, transmit = (2 * filled[heard].any(axis=a).mean(axis=0) >= 1 for a in (2, 1))
        for side, live in (("receive", receive), ("transmit", transmit)):
            if not live.all():
                subject = _named(f"{side} antenna", ~live)
                notes.append(f"{subject} zero in most samples or all, and left out.")
        if transmit.sum() < 2 or not receive.any():
            raise InputError(
                "Without its zero padding the series has fewer than 2 transmit antennas, or no "
                "receive antenna, so there is no beam to choose; check the order of its axes."
            )
        kept = filled[:, receive][:, :, transmit]
        present = kept.any(axis=2).all(axis=1) & kept.any(axis=1).all(axis=1)
        if not present.any():
            raise InputError("Every sample of the series lacks one of its antennas.")
        if not present.all():
            causes = {"all zero": ~heard, "missing an antenna": heard & ~present}
            counted = (f"those {why} ({hit.sum()})" for why, hit in causes.items() if hit.any())
            notes.append(
                f"Among the samples, {listed(counted)} keep their place in time, but are not "
                "scored and send no new report. No change of beam is counted across them."
            )
        if not (carriers.all() and receive.all() and transmit.all()):
            channels = channels[np.ix_(np.ones(len(channels), bool), carriers, receive, transmit)]
        return cls(channels, present, tuple(notes))

    @property
    def mean_power(self) -> float:
        """The mean power of one entry of H, over the samples that are present."""
        parts = self.channels.reshape(len(self.channels), -1).view(float)
        energies = np.einsum("ij,ij->i", parts, parts)
        return float(energies[self.present].mean() / self.channels[0].size)


@dataclass(frozen=True)
class Recording(Channel):
    """A series as a channel of unit mean power. Positions count samples, and subbands carriers.

    ``id`` stands for the contents, which ``load`` reads only once an answer is not in the cache.
    """

    id: str
    length: int
    load: Callable[[], ChannelSeries] = field(repr=False, compare=False)

    def draw(
        self, random: np.random.Generator, count: int, positions: Floats, *, pairwise: bool = False
    ) -> Drops:
        """Cuts drops from the series: the first at its start, and any others at even steps."""
        starts = np.arange(count) * self.length // count
        return ArrayDrops(self.at(np.add.outer(np.rint(positions).astype(int), starts)))

    def at(self, samples: Integers) -> Complexes:
        """Returns H at ``samples``. In a gap or past either end, the last one heard stands in."""
        heard = self._last_present[samples.clip(0, self.length - 1)]
        return np.asarray(self.usable.channels[heard] * self._scale)

    @cached_property
    def usable(self) -> Usable:
        return Usable.of(self.load())

    @cached_property
    def _last_present(self) -> Integers:
        return last_present(self.usable.present)

    @cached_property
    def _scale(self) -> float:
        return float(self.usable.mean_power**-0.5)


def last_present(present: Flags) -> Integers:
    """Returns for each sample the latest present one up to it, or else the first present one."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), present.argmax()))


def _named(noun: str, which: Flags) -> str:
    """Starts a sentence about the flagged items, counted from 0 as in the ``axes`` option."""
    places = np.flatnonzero(which).tolist()
    plural, verb = ("s", "are") if places[1:] else ("", "is")
    return f"{noun.capitalize()}{plural} {listed(places)} (counting from 0) {verb}"


def example_series() -> ChannelSeries:
    """Draws 3.5 s of Clarke's channel on 4 Tx × 4 Rx at walking pace, 4.3 km/h on 2.5 GHz."""
    positions = EXAMPLE_DOPPLER_HZ / EXAMPLE_RATE_HZ * np.arange(_EXAMPLE_LENGTH)
    drop = FlatChannel(Antennas(4, 4)).draw(np.random.default_rng(0), 1, positions)
    return ChannelSeries(drop.channels()[:, 0, 0], np.arange(_EXAMPLE_LENGTH) / EXAMPLE_RATE_HZ)
