"""Finds the padding in a recorded series, and the unbroken runs of samples that remain.

Tools pad with zeros: antennas that a card lacks, packets that were lost, carriers that are unused.
"""

from typing import NamedTuple

import numpy as np

from limfb_core.errors import InputError, listed
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers

from .series import ChannelSeries, in_pieces, live_subcarriers


class Padding(NamedTuple):
    """Which subcarriers and antennas of a series are live, and which of its rows are ``present``.

    ``scale`` brings what is live to unit mean power. The ``notes`` are for the user.
    """

    carriers: Flags
    receive: Flags
    transmit: Flags
    present: Flags
    scale: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, series: ChannelSeries) -> "Padding":
        channels = _with_band(series.channels)
        carriers, notes = live_subcarriers(channels), []
        if not carriers.all():
            notes.append(f"{_named('subcarrier', ~carriers)} null or constant, and left out.")
        filled = np.concatenate([(p != 0)[:, carriers].any(axis=1) for p in in_pieces(channels)])
        heard = filled.any(axis=(1, 2))
        # An antenna that is missing from most samples would turn them all into gaps.
        receive = filled[heard].any(axis=2).mean(axis=0) >= 0.5
        transmit = filled[heard].any(axis=1).mean(axis=0) >= 0.5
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
        present = np.all(kept.any(axis=2), axis=1) & np.all(kept.any(axis=1), axis=1)
        if not present.any():
            raise InputError("Every sample of the series lacks one of its antennas.")
        if not present.all():
            causes = {"all zero": ~heard, "missing an antenna": heard & ~present}
            counted = (f"those {why} ({hit.sum()})" for why, hit in causes.items() if hit.any())
            notes.append(
                f"Among the samples, {listed(counted)} keep their place in time, but are not "
                "scored and send no new report. No change of beam is counted across them."
            )
        unscaled = cls(carriers, receive, transmit, present, 1.0, tuple(notes))
        powers = np.concatenate([_powers(unscaled.live(piece)) for piece in in_pieces(channels)])
        return unscaled._replace(scale=float(powers[present].mean() ** -0.5))

    def live(self, rows: Complexes) -> Complexes:
        """Returns rows of the series without their padding, as (row, subcarrier, Nr, Nt)."""
        rows = _with_band(rows)
        for axis, live in enumerate((self.carriers, self.receive, self.transmit), 1):
            rows = rows if live.all() else rows.compress(live, axis)
        return rows


def continues_run(present: Flags, starts: Integers) -> Flags:
    """Flags the samples that follow the one before with no gap, pause or new drop between."""
    is_joined: Flags = np.r_[False, present[1:] & present[:-1]]
    is_joined[starts] = False
    return is_joined


def runs_of(present: Flags, starts: Integers) -> tuple[Integers, Integers]:
    """Returns the first sample and the length of each run, which ends at a gap or a start."""
    is_joined = np.append(continues_run(present, starts), False)
    first = np.flatnonzero(present & ~is_joined[:-1])
    last = np.flatnonzero(present & ~is_joined[1:])
    return first, last - first + 1


def _with_band(channels: Complexes) -> Complexes:
    return channels if channels.ndim == 4 else channels[:, None]


def _powers(rows: Complexes) -> Floats:
    parts = rows.astype(complex, order="C").reshape(len(rows), -1).view(float)
    return np.asarray(np.einsum("ij,ij->i", parts, parts) / rows[0].size)


def _named(noun: str, which: Flags) -> str:
    """Starts a sentence about the flagged items, counted from 0 as in the ``axes`` option."""
    places = np.flatnonzero(which).tolist()
    plural, verb = ("s", "are") if len(places) > 1 else ("", "is")
    return f"{noun.capitalize()}{plural} {listed(places)} (counting from 0) {verb}"
