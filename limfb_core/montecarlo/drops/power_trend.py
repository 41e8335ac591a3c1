"""How strong each sample of a recording is, so that a trend in power is not mistaken for ageing.

An old report can be scored only on the later samples of a run, which may be stronger or weaker
than the recording as a whole.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.special import expit

from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.link.steps import reading
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.runtime.cache import step
from limfb_core.runtime.threads import parallel_map

_PIECE_ENTRIES = 2**17
_FAINTEST = 1e-30  # The power that stands in for a missing sample's.
_BIN = 0.02  # The steps in which the logarithms of SNRs are counted, which are 0.09 dB.
_NEWTON_STEPS, _LONGEST_STEP, _SETTLED = 50, 2, 1e-4


@dataclass(frozen=True, eq=False)
class PowerTrend:
    """Each sample's strength, which is log(1 + SNR) with no beamforming, summed over the users.

    The samples that lie at least ``depths`` into their run have the mean strength of all samples
    once their power is multiplied by exp(``boosts``).
    """

    strengths: Floats
    depths: Floats
    boosts: Floats

    def boosts_at(self, depths: Integers) -> Floats:
        return np.asarray(np.interp(depths, self.depths, self.boosts))

    def on_every_sample(self, known: Integers, rates: Floats) -> Floats:
        """Extends the rates on some ``known`` samples, in rising order, to all the samples.

        Each sample gets what its own strength explains, and the rest from the nearest known one.
        """
        if len(known) == len(self.strengths):
            return rates
        strengths = self.strengths[known].astype(float)
        centred = strengths - strengths.mean()
        # A rate in bits rises by about 1/ln 2 with the strength, but by less under interference.
        slope = np.clip(centred @ rates / max(centred @ centred, 1e-12), 0, 2)
        middles = (known[:-1] + known[1:] + 1) // 2
        nearest_to = np.diff(np.r_[0, middles, len(self.strengths)])
        extended = np.repeat((rates - slope * strengths).astype(np.float32), nearest_to)
        extended += np.float32(slope) * self.strengths
        return extended


@step(reading("channel", "snr"))
def power_trend(link: Link) -> PowerTrend:
    recording = cast(Recording, link.channel)
    timeline, depths = recording.timeline, recording.ages()
    log_snrs = _log_powers(link) + np.float32(np.log(link.snr))
    firsts, lengths = timeline.runs
    samples = np.flatnonzero(timeline.present)
    rows = np.searchsorted(depths, np.arange(lengths.max()), "right") - 1
    deepest = rows[samples - np.repeat(firsts, lengths)]

    bins = np.rint(log_snrs[samples] / _BIN).astype(int)
    lowest, width = bins.min(), np.ptp(bins) + 1
    cells = (width * deepest[:, None] + bins - lowest).ravel()
    counts = np.bincount(cells, minlength=len(depths) * width).reshape(len(depths), width)
    from_depth = np.cumsum(counts[::-1], axis=0)[::-1]
    shares = from_depth / from_depth.sum(axis=1, keepdims=True)
    boosts = _boosts_to_first_row(shares, _BIN * (lowest + np.arange(width)))
    return PowerTrend(np.log1p(np.exp(log_snrs)).sum(axis=1), depths, boosts)


@step(reading("channel"))
def _log_powers(link: Link) -> Floats:
    """Returns the logarithm of the power that one transmit antenna delivers, as (sample, user)."""
    recording = cast(Recording, link.channel)
    rows = recording.timeline.rows

    def powers(some: Integers) -> Floats:
        parts = recording.at(some, np.complex64).reshape(*some.shape, -1).view(np.float32)
        return np.asarray(np.einsum("sup,sup->su", parts, parts))

    pieces = np.array_split(
        rows, min(rows.size * recording.entries // _PIECE_ENTRIES + 1, len(rows))
    )
    totals = np.concatenate(parallel_map(powers, pieces))
    per_antenna = totals / (recording.subbands * recording.antennas.transmit)
    return np.asarray(np.log(np.maximum(per_antenna, _FAINTEST)))


def _boosts_to_first_row(shares: Floats, log_snrs: Floats) -> Floats:
    """Returns what to add to ``log_snrs`` to give each row of ``shares`` the first's strength."""
    wanted, boosts = shares[0] @ np.logaddexp(0, log_snrs), np.zeros(len(shares))
    for _ in range(_NEWTON_STEPS):
        boosted = log_snrs + boosts[:, None]
        missing = wanted - np.vecdot(shares, np.logaddexp(0, boosted))
        steps = np.clip(missing / np.vecdot(shares, expit(boosted)), -_LONGEST_STEP, _LONGEST_STEP)
        boosts[1:] += steps[1:]
        if np.abs(steps).max() < _SETTLED:
            break
    return boosts
