"""Takes a link with memory through its reports in the order of time, for any source of channels.

The receiver *looks* at its pilots every K samples. A report with memory is passed between its own
two ends. Any other is chosen as usual, and any trigger then decides whether its precoder is sent.
The CQI goes out at every look, for the precoder that the receiver believes to be in use.

Arrays here have the axes (look, run, part, …), and a *run* is one user in one episode.
"""

from typing import NamedTuple

import numpy as np

from limfb_core.link.csi import lanes
from limfb_core.link.csi.memory import ReportWithMemory
from limfb_core.link.link import Link
from limfb_core.link.phy.rate_models import SHANNON
from limfb_core.numerics.arrays import Complexes, Flags, Integers

from .loop import Reports
from .losses import last_received


class Looks(NamedTuple):
    """The precoders that the transmitter ``holds`` after each look, and whether one was ``sent``.

    Its CQI is that of the precoders ``rated`` on the channel ``estimates``.
    """

    estimates: Complexes
    holds: Complexes
    rated: Complexes
    sent: Flags

    def at(self, looks: Integers | Flags) -> "Looks":
        return Looks._make(each[looks] for each in self)

    def reports(self, users: int) -> Reports:
        """Returns the looks with the axes of the rest of the simulator."""

        def by_part(values: Complexes) -> Complexes:
            in_turn = np.concatenate(np.moveaxis(values, 2, 0))
            return in_turn.reshape(len(in_turn), users, -1, *in_turn.shape[2:])

        holds, rated = (by_part(each).swapaxes(0, 1) for each in (self.holds, self.rated))
        return Reports(by_part(self.estimates), holds, rated, None)


class Memory:
    """Both ends of a link for a set of runs. The first look is always sent, and never lost."""

    def __init__(self, link: Link, random: np.random.Generator) -> None:
        self._link, self._has_begun = link, False
        self._ends = None
        if isinstance(link.report, ReportWithMemory):
            self._ends = link.report.ends(link.snr, link.trigger, random)
        self._believed, self._held, self._rated, self._rated_on = (_Latest() for _ in range(4))

    def follow(self, estimates: Complexes, lost: Flags) -> Looks:
        """Makes the next looks, on ``estimates`` (part, look, user, episode, subband, Nr, Nt)."""
        lost = lost.reshape(len(lost), -1).copy()
        lost[0] &= self._has_begun
        estimates = estimates.astype(np.complex64, copy=False)
        seen = np.moveaxis(estimates.reshape(-1, *lost.shape, *estimates.shape[-3:]), 0, 2)
        if self._ends:
            believes, holds, sent = self._ends.exchange(seen[:, :, 0], lost)
            believes, holds = believes[:, :, None], holds[:, :, None]
        else:
            offered, sent = self._on_trigger(estimates, seen)
            believes = self._believed.after(offered, sent)
            holds = self._held.after(offered, sent & ~lost)
        self._has_begun, cqi_parts = True, list(self._link.report.cqi_parts)
        rated_on = self._rated_on.after(seen[:, :, cqi_parts], ~lost)
        return Looks(rated_on, holds, self._rated.after(believes[:, :, cqi_parts], ~lost), sent)

    def _on_trigger(self, estimates: Complexes, seen: Complexes) -> tuple[Complexes, Flags]:
        """Returns the precoders that each look could send, and whether any trigger lets it."""
        link = self._link
        by_part = np.stack([part.matrices for part in link.choose_reports(estimates)], axis=1)
        seen = seen[:, :, : link.report.parts]  # With SRS, the base station's estimate follows.
        offered = by_part.reshape(*seen.shape[:3], *by_part.shape[2:])
        if link.trigger is None:
            return offered, np.ones(seen.shape[:2], bool)
        # An MCS chooses the rank by its own table, and Shannon's rate must not overrule that.
        rule = lanes.Trigger(link.snr, link.trigger, link.rate_model != SHANNON)
        last = offered[0, :, -1] if self._believed.last is None else self._believed.last
        sent = lanes.triggered(seen, offered, last, rule)
        sent[0] |= not self._has_begun
        return offered, sent


class _Latest:
    """Holds each run's latest value. Of one that has parts, the last part stays in use."""

    last: Complexes | None = None

    def after(self, values: Complexes, is_new: Flags) -> Complexes:
        """Returns what is held after each look, if only some of its ``values`` are new."""
        held = values
        if not is_new.all():
            latest = last_received(~is_new[None])[0]
            older = values[np.maximum(latest, 0), np.arange(values.shape[1]), -1]
            if self.last is not None:
                older = np.where(latest[..., None, None, None] < 0, self.last, older)
            held = np.where(is_new[..., None, None, None, None], values, older[:, :, None])
        self.last = held[-1, :, -1]
        return held
