"""Periodic feedback: the receiver reports every K samples, and each report acts D samples later.

Channels here have the axes (time, user, episode, subband, Nr, Nt). SINRs are found by plain NumPy
in double precision, so that the simulator shares no kernel with the estimators that it checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from limfb_core.link.link import Link
from limfb_core.link.phy.precoding import Precoders, over_band, zero_forcing
from limfb_core.link.phy.rate_models import SHANNON
from limfb_core.markov.codec import Codec
from limfb_core.markov.huffman import HuffmanCode
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers

from .outer_loop import Blocks


class Reports(NamedTuple):
    """What the users report at some times, with the parts of each report along the first axis.

    ``precoders`` has the axes (user, part × time, episode, subband or 1, Nt, rank). Their CQI is
    that of the precoders ``rated`` on the channel ``estimates``. A link with a chain also has the
    ``states`` (user, time, episode) that are sent.
    """

    estimates: Complexes
    precoders: Complexes
    rated: Complexes
    states: Integers | None


class Decoded(NamedTuple):
    """The transmitter's reading of compressed reports. Both have the axes (user, time, episode)."""

    beams: Integers
    truncated: Flags


class Stretch(NamedTuple):
    """The ``channels`` at some ``samples``, counted from the first report, and their reports.

    ``serving`` is each sample's place among the ``reports``, or −1 if none has arrived. ``instant``
    has a report on each sample itself. ``long_stale`` is the rate on each under an unrelated
    report, or None where the next episode's reports will do for that. A stretch that is plotted
    may say which of the first user's reports a trigger has ``sent``, and which were ``lost``.
    """

    samples: Integers
    channels: Complexes
    instant: Reports
    reports: Reports
    decoded: Decoded | None
    serving: Integers
    long_stale: Floats | None = None
    sent: Flags | None = None
    lost: Flags | None = None


class Rates(NamedTuple):
    """Shannon's rate (time, user, episode) under each choice of precoder."""

    zero_delay: Floats
    long_stale: Floats
    random: Floats
    plain: Floats
    compressed: Floats


@dataclass(frozen=True, eq=False)
class Simulator:
    """A link in time. Without an MCS it has a ``backoff``.

    With a chain it has the paper's ``codec``, and a ``huffman`` code unless reports can be lost.
    Its `blocks` are rated and sent at ``boost`` times the link's power.
    """

    link: Link
    codec: Codec | None = None
    backoff: float = 0.0
    huffman: HuffmanCode | None = None
    boost: float = 1.0

    def report(self, estimates: Complexes) -> Reports:
        """Chooses reports on channel estimates that have a first axis for the parts of a report."""
        link, by_user = self.link, estimates.swapaxes(1, 2)
        if link.has_chain:
            states = link.index.choose(by_user.reshape(-1, *by_user.shape[-3:]), link.snr)
            return self.reports_of(states.reshape(by_user.shape[1:4]), estimates[0])
        parts = link.choose_reports(by_user.astype(np.complex64, copy=False))
        matrices = [part.matrices for part in parts]
        precoders = [each.reshape(*by_user.shape[1:4], *each.shape[1:]) for each in matrices]
        cqi_parts = list(link.report.cqi_parts[: len(parts)])  # An instant report has one part.
        sent = np.concatenate(precoders, axis=1)
        rated = np.concatenate([precoders[part] for part in cqi_parts], axis=1)
        return Reports(np.concatenate(estimates[cqi_parts]), sent, rated, None)

    def reports_of(self, states: Integers, estimates: Complexes) -> Reports:
        """Returns the reports that name these codewords."""
        codewords = self.link.index.codebook.precoders.astype(estimates.dtype)
        precoders = codewords[states][:, :, :, None]
        return Reports(estimates, precoders, precoders, states)

    def held(self, reports: Reports, places: Integers, is_overdue: Flags) -> Reports:
        """Returns what the transmitter holds: the reports at ``places`` (user, time, episode).

        Of a report that ``is_overdue``, the last part stays in use.
        """
        parts = self.link.report.parts
        times = len(reports.estimates) // parts
        users, _, episodes = np.indices(places.shape)[:, :, :1]
        in_use = [np.where(is_overdue, parts - 1, part) * times + places for part in range(parts)]
        picked = users, np.concatenate(in_use, axis=1), episodes
        return Reports(
            reports.estimates.swapaxes(0, 1)[picked].swapaxes(0, 1),
            reports.precoders[picked],
            reports.rated[picked],
            None if reports.states is None else reports.states[picked],
        )

    def send(self, states: Integers | None, random: np.random.Generator) -> Decoded | None:
        """Passes each user's successive reports through the encoder and the decoder."""
        if self.codec is None or states is None:
            return None
        streams = states.swapaxes(1, 2)
        bits = self.codec.encode(streams.reshape(-1, streams.shape[-1]))
        beams, truncated = self.codec.decode(bits, random)
        return Decoded(
            beams.reshape(streams.shape).swapaxes(1, 2),
            truncated.reshape(streams.shape).swapaxes(1, 2),
        )

    def in_use(self, stretch: Stretch) -> Integers:
        """Returns, for each sample, the place in `Reports.precoders` of the one that serves it."""
        (_, interval, delay), reports = self.link.timing, stretch.reports
        times = len(reports.estimates) // self.link.report.parts
        parts = self.link.part_at((stretch.samples - delay) % interval)
        return np.asarray(parts * times + np.maximum(stretch.serving, 0))

    def score(self, stretch: Stretch, random: np.random.Generator) -> Rates:
        """Returns the rates on a stretch, with and without each of the link's losses."""
        link, channels = self.link, stretch.channels
        times, users, episodes = channels.shape[:3]
        instant, places = self.transmitted(stretch.instant.precoders), self.in_use(stretch)
        drawn = link.report.random(random, users * times * episodes).matrices
        options = {
            "zero_delay": instant,
            "random": self.transmitted(drawn.reshape(users, times, episodes, *drawn.shape[1:])),
            "plain": self.transmitted(stretch.reports.precoders)[places],
        }
        if stretch.decoded and np.any(stretch.decoded.beams != stretch.reports.states):
            decoded = self.reports_of(stretch.decoded.beams, stretch.reports.estimates)
            options["compressed"] = self.transmitted(decoded.precoders)[places]
        if link.report.is_blind:  # Any report is then as good as any other.
            options["long_stale"] = instant
        elif stretch.long_stale is None:
            options["long_stale"] = instant[:, np.arange(episodes) ^ 1]
        found = dict(zip(options, self.rates(channels, list(options.values())), strict=True))
        return Rates(**{"compressed": found["plain"], "long_stale": stretch.long_stale} | found)

    def rates_in_use(self, stretch: Stretch) -> Floats:
        """Returns Shannon's rates (time, user, episode) under the reports that serve a stretch."""
        in_use = self.transmitted(stretch.reports.precoders)[self.in_use(stretch)]
        return np.asarray(self.rates(stretch.channels, [in_use])[0])

    def blocks(self, stretch: Stretch, shannon: Floats | None = None) -> Blocks:
        """Returns the blocks of one episode after another, with each user's in the order of time.

        ``shannon`` is Shannon's rate on each sample. A link without an MCS uses it as it is, if
        it is given and there is no boost.
        """
        if self.boost != 1:
            boosted = replace(self.link, snr=self.link.snr * self.boost)
            return Simulator(boosted).blocks(stretch)
        model, reports, places = self.link.rate_model, stretch.reports, self.in_use(stretch)
        sent, served = self.transmitted(reports.precoders), stretch.serving >= 0
        rated = sent if reports.rated is reports.precoders else self.transmitted(reports.rated)
        promised = self._quality(reports.estimates, rated)[..., places, :, :]
        supported = shannon if model == SHANNON else None
        if supported is None:
            supported = self._quality(stretch.channels, sent[places])
        in_turn = (each[..., served, :, :].swapaxes(-1, -3) for each in (promised, supported))
        return Blocks(*(each.reshape(*each.shape[:-3], -1) for each in in_turn))

    def transmitted(self, reported: Complexes) -> Complexes:
        """Turns the users' precoders (user, time, episode, …) into the transmitter's."""
        each = Precoders(None, reported.reshape(-1, *reported.shape[3:]))
        matrices = zero_forcing(each, self.link.users).matrices
        return matrices.reshape(*reported.shape[1:3], *matrices.shape[1:])

    def rates(self, channels: Complexes, options: Sequence[Complexes]) -> Floats:
        """Returns Shannon's rates (option, time, user, episode) under `transmitted` precoders."""
        sinrs = self._sinrs(self._received(channels, options), joint=True)
        return SHANNON.rate(np.moveaxis(sinrs, -1, 1))

    def _quality(self, channels: Complexes, sent: Complexes) -> Floats:
        """Returns the rate model's `quality` (…, time, user, episode) under these precoders."""
        model = self.link.rate_model
        sinrs = self._sinrs(self._received(channels, [sent]), model.joint_decoding)[:, 0]
        if len(sinrs) > 1:  # Rounding must neither add a layer that is not sent nor hide one.
            is_sent = np.any(over_band(sent, channels.shape[3]) != 0, axis=-2)
            sinrs = np.maximum(sinrs, 1e-30) * np.moveaxis(is_sent, -1, 0)[:, :, None]
        return model.quality(np.moveaxis(sinrs, -1, 1))

    def _received(self, channels: Complexes, options: Sequence[Complexes]) -> Complexes:
        """Returns HW for each of the options, along a new first axis."""
        spread = np.broadcast_arrays(*(over_band(each, channels.shape[3]) for each in options))
        joined = channels @ np.concatenate(spread, axis=-1)[:, None]
        return np.array(np.split(joined, len(options), axis=-1))

    def _sinrs(self, received: Complexes, joint: bool) -> Floats:
        """Returns an MMSE receiver's SINRs from HW, with a new first axis for the layers."""
        users, layers = self.link.users, received.shape[-1]
        whole = self._determinants(received)
        if users > 1:  # Each user has one layer, and the others' layers interfere.
            others = (np.delete(received[:, :, user], user, axis=-1) for user in range(users))
            return (whole / np.stack([*map(self._determinants, others)], axis=2) - 1)[None]
        if joint or layers == 1:
            return (whole - 1)[None]
        others = (np.delete(received, layer, axis=-1) for layer in range(layers))
        return np.asarray(whole / np.array([*map(self._determinants, others)]) - 1)

    def _determinants(self, received: Complexes) -> Floats:
        """Returns det(I + P·EᴴE) for each matrix E."""
        if 1 in received.shape[-2:]:
            parts = received.reshape(*received.shape[:-2], -1).view(received.real.dtype)
            return np.asarray(
                1 + self.link.snr * np.einsum("...i,...i", parts, parts).astype(float)
            )
        tall = received if received.shape[-2] >= received.shape[-1] else received.swapaxes(-1, -2)
        gram = tall.conj().swapaxes(-1, -2).astype(complex) @ tall
        return np.asarray(np.linalg.det(np.eye(gram.shape[-1]) + self.link.snr * gram).real)
