"""The part of a stored series that is channel, and not padding.

Tools pad with zeros: antennas that a card lacks, packets that were lost, carriers that are unused.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Integers
from ..channel.series import ChannelSeries, live_subcarriers
from ..errors import InputError, listed


class Usable(NamedTuple):
    """``channels`` is (time, subcarrier, Nr, Nt). Samples not ``present`` keep their place."""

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
                notes.append(
                    f"{_named(f'{side} antenna', ~live)} zero in most samples or all, and left out."
                )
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
            counted = (
                f"those {why} ({which.sum()})" for why, which in causes.items() if which.any()
            )
            notes.append(
                f"Among the samples, {listed(counted)} keep their place in time, but are not "
                "scored and send no new report. No change of beam is counted across them."
            )
        if not (carriers.all() and receive.all() and transmit.all()):
            channels = channels[np.ix_(np.ones(len(channels), bool), carriers, receive, transmit)]
        return cls(channels, present, tuple(notes))

    @property
    def mean_power(self) -> float:
        """Of one entry of H, in the samples that are present."""
        parts = self.channels.reshape(len(self.channels), -1).view(float)
        return float(
            np.einsum("ij,ij->i", parts, parts)[self.present].mean() / self.channels[0].size
        )


def last_present(present: Flags) -> Integers:
    """For each sample, the latest that is present, or else the first."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), present.argmax()))


def _named(noun: str, which: Flags) -> str:
    """Counting from 0, as ``axes`` does."""
    places = np.flatnonzero(which).tolist()
    plural, verb = ("s", "are") if places[1:] else ("", "is")
    return f"{noun.capitalize()}{plural} {listed(places)} (counting from 0) {verb}"
