"""Runs a `Simulator` on the stretches of a `Source`, and tallies what it measures.

A gain is scored on the samples that a report serves, against R(0) and R(∞) on those same samples.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.link.link import Link
from limfb_core.link.phy.precoding import over_band
from limfb_core.numerics.arrays import Flags, Floats, Integers, Table, table
from limfb_core.numerics.uncertainty import NO_GAIN, ratio, resample
from limfb_core.runtime import progress
from limfb_core.runtime.threads import parallel_map

from .loop import Simulator, Stretch
from .outer_loop import Blocks, Fates, Loop, failures_that_steer, settle, transmit, worth_of_failure
from .statistics import Record

SHOWN_REPORTS = 24
"""The reports on a timeline."""

_STRETCHES, _TIMELINE, _ACKS = 0x11AB, 0x11AC, 0x11AF  # One seed has these random streams.
_FEWEST_POINTS, _MOST_POINTS, _MOST_ENTRIES = 120, 1200, 2**21
_ROUNDING = 1e-5  # What single precision leaves of an R(0) − R(∞) that is zero, in b/s/Hz.


class Sent(NamedTuple):
    """Counts of what the receivers sent. A trigger has ``withheld`` some reports' precoders."""

    reports: int
    short_reports: int
    truncations: int
    plain_bits: int
    compressed_bits: int
    withheld: int = 0

    @classmethod
    def of(cls, simulator: Simulator, numbers: Integers, streams: int, truncations: int) -> "Sent":
        """Counts the reports with these ``numbers``, in each of so many ``streams``."""
        codec = simulator.codec
        bits = simulator.link.report.bits or 0
        reports = streams * len(numbers)
        short = streams * int(np.count_nonzero(numbers % (codec.block + 1))) if codec else 0
        saved = short * (bits - codec.short_bits) if codec else 0
        return cls(reports, short, truncations, reports * bits, reports * bits - saved)


class Source(Protocol):
    """Where the channels come from. Its batches are independent, and give the standard errors."""

    @property
    def simulator(self) -> Simulator: ...

    @property
    def chunks(self) -> list[range]:
        """The numbers of the stretches in each batch."""

    @property
    def decomposed(self) -> int:
        """How many of a stretch's matrices have their singular vectors found, for the SGCS."""

    def stretch(self, number: int, random: np.random.Generator) -> tuple[Stretch | None, Sent]:
        """Returns a stretch, unless it has no sample to score, and the reports made within it."""

    def shown(self, random: np.random.Generator) -> tuple[Stretch, Flags]:
        """Returns the first reports with samples to plot, and which samples were heard."""

    def moves(self) -> Mapping[str, ArrayLike]:
        """Returns each batch's further counts by name, such as its `Moves` and `Coded`."""


class _Sums(NamedTuple):
    """A stretch's sums, over its users and samples.

    The three rates after ``scored`` are summed over all the scored samples, and the fields after
    ``served`` over those that a report serves. ``offered``, ``plain`` and ``compressed`` are gains
    over R(∞): with no delay, with full reports, and with compressed ones.
    """

    scored: float = 0
    no_delay: float = 0
    no_feedback: float = 0
    random: float = 0
    served: float = 0
    offered: float = 0
    plain: float = 0
    compressed: float = 0
    goodput: float = 0
    block_error_rate: float = 0
    sgcs: float = 0
    stale: float = 0


_DELIVERY = [_Sums._fields.index(name) for name in ("goodput", "block_error_rate")]


def run(source: Source) -> Record:
    """Measures the link on every stretch of the source."""
    simulator, seed = source.simulator, source.simulator.link.seed

    def tally(number: int) -> tuple[tuple[float, ...], Blocks | None]:
        random = np.random.default_rng([seed, _STRETCHES, number])
        stretch, sent = source.stretch(number, random)
        sums, blocks = sums_over(simulator, stretch, source.decomposed, random)
        if blocks is None or simulator.link.adaptation:  # Its loop runs through all the stretches.
            return (*sums, *sent), blocks
        rates, lost = simulator.link.rate_model.transmit(*blocks, simulator.backoff)
        errors = lost.sum() / simulator.link.users
        sums = sums._replace(goodput=float(rates @ ~lost), block_error_rate=errors)
        return (*sums, *sent), None

    numbers = [number for batch in source.chunks for number in batch]
    results = parallel_map(tally, numbers, lambda share: progress.advance(share / 2))
    tallies = np.array([row for row, _ in results])
    blocks, loop = [of_stretch for _, of_stretch in results], None
    if simulator.link.adaptation and any(blocks):
        tallies[:, _DELIVERY], loop = _adapted(simulator.link, blocks)
    batches = np.array([tallies[batch.start : batch.stop].sum(axis=0) for batch in source.chunks])
    sums, sent = np.split(batches, [len(_Sums._fields)], axis=1)
    counts = dict(zip(Sent._fields, sent.T.astype(int), strict=True))
    return Record(
        table(**counts, stale=_Sums(*sums.T).stale, **source.moves()),
        _means(_Sums(*resample(sums).T)),
        np.array(loop.offset_db if loop else math.nan),
        np.array(loop is not None and not loop.reaches_target),
        *_timeline(source, np.random.default_rng([seed, _TIMELINE]), loop),
    )


def _adapted(link: Link, stretches: Sequence[Blocks | None]) -> tuple[Floats, Loop]:
    """Runs one outer loop through all stretches.

    Returns the `_DELIVERY` of each stretch, and the loop at its mean offset.
    """
    assert link.adaptation
    joined = Blocks(
        np.concatenate([blocks.promised for blocks in stretches if blocks], axis=-1),
        np.concatenate([blocks.supported for blocks in stretches if blocks], axis=-1),
    )
    random = np.random.default_rng([link.seed, _ACKS])
    fates = Fates.draw(link.adaptation, joined, random)
    loop = settle(fates, link.bler_target)
    _, sent, failed, offsets_db = transmit(fates, loop)
    delivered = sent * ~failed
    if loop.aim is not None:
        loop = loop._replace(offset_db=float(offsets_db.mean()))
        # A stretch with many failures raised the offset for all. Charging that to the stretch
        # leaves the total as it is, and puts the offset's uncertainty into the standard error.
        charged = failures_that_steer(fates, failed, link.bler_target)
        worth = worth_of_failure(Fates.draw(link.adaptation, joined, random), loop.offset_db)
        delivered -= worth * (charged - charged.mean())
    lengths = [blocks.promised.shape[-1] if blocks else 0 for blocks in stretches]
    stretch_of_block = np.repeat(np.arange(len(stretches)), lengths)
    goodputs = np.bincount(stretch_of_block, delivered, len(stretches))
    failures = np.bincount(stretch_of_block, failed / link.users, len(stretches))
    return np.column_stack([goodputs, failures]), loop


def sums_over(
    simulator: Simulator, stretch: Stretch | None, decomposed: int, random: np.random.Generator
) -> tuple[_Sums, Blocks | None]:
    """Scores one stretch, with full reports and with compressed ones.

    It leaves the goodput open, and returns the blocks from which that follows.
    """
    if stretch is None:
        return _Sums(), None
    rates, served = simulator.score(stretch, random), stretch.serving >= 0
    episodes = stretch.channels.shape[2]
    levels = (
        len(served) * episodes,
        rates.zero_delay.sum(),
        rates.long_stale.sum(),
        rates.random.sum(),
    )
    if not served.any():
        return _Sums(*levels), None
    count, compared = served.sum() * episodes, (rates.zero_delay, rates.plain, rates.compressed)
    offered, plain, compressed = (np.sum((each - rates.long_stale)[served]) for each in compared)
    sums = _Sums(*levels)._replace(
        served=count,
        offered=offered,
        plain=plain,
        compressed=compressed,
        sgcs=count * _similarity(simulator, stretch, decomposed, random),
        stale=int(np.count_nonzero(np.abs(rates.zero_delay - rates.plain)[served] > NO_GAIN)),
    )
    blocks = simulator.blocks(stretch, rates.plain)
    if simulator.link.adaptation:
        return sums, Blocks(*(each.astype(np.float32) for each in blocks))
    return sums, blocks


def shown_samples(first: int, end: int, link: Link) -> Integers:
    """Returns the samples to plot between two, fewer where a channel has very many entries."""
    entries = link.users * link.channel.entries
    points = int(np.clip(_MOST_ENTRIES / entries, _FEWEST_POINTS, _MOST_POINTS))
    return np.unique(np.linspace(first, end - 1, points).round().astype(int))


def normalised_gain(kept: ArrayLike, offered: ArrayLike, served: ArrayLike) -> Floats:
    """Divides two sums over the ``served`` samples. It is NaN if feedback offers nothing."""
    return ratio(kept, np.where(ratio(offered, served) > _ROUNDING, offered, 0))


def _means(sums: _Sums) -> Table:
    """Turns resampled sums into the columns of `Record.rates`."""
    columns = {
        n: ratio(getattr(sums, n), sums.scored) for n in ("no_delay", "no_feedback", "random")
    }
    columns |= {
        n: ratio(getattr(sums, n), sums.served) for n in ("goodput", "block_error_rate", "sgcs")
    }
    scale = columns["no_delay"] - columns["no_feedback"]
    for gain, name in (("gain", "plain"), ("gain_compressed", "compressed")):
        kept = getattr(sums, name)
        columns[gain] = normalised_gain(kept, sums.offered, sums.served)
        gained = np.where(np.isnan(columns[gain]), ratio(kept, sums.served), columns[gain] * scale)
        columns[name] = columns["no_feedback"] + gained
    return table(**columns)


def _similarity(
    simulator: Simulator, stretch: Stretch, decomposed: int, random: np.random.Generator
) -> float:
    """Returns the first user's mean SGCS on a few served samples, by LAPACK's singular vectors."""
    served, (episodes, subbands) = np.flatnonzero(stretch.serving >= 0), stretch.channels.shape[2:4]
    few = random.permutation(len(served) * episodes)[: max(decomposed // subbands, 1)]
    times, episode = served[few // episodes], few % episodes
    reported = stretch.reports.precoders[0, simulator.in_use(stretch)[times], episode]
    precoders = over_band(reported, subbands)
    layers = np.any(precoders != 0, axis=-2, keepdims=True)
    vectors = np.linalg.svd(stretch.channels[times, 0, episode], full_matrices=False).Vh
    overlaps = layers.swapaxes(-1, -2) * (
        vectors[..., : precoders.shape[-1], :] @ (np.linalg.qr(precoders).Q * layers)
    )
    return float(np.mean(np.sum(np.abs(overlaps) ** 2, axis=(-2, -1)) / layers.sum(axis=(-2, -1))))


def _timeline(
    source: Source, random: np.random.Generator, loop: Loop | None
) -> tuple[Table, Table]:
    """Returns the samples and the reports of the compressed link, for plotting.

    A report is placed at the sample where it takes effect. A beam is NaN before the first report,
    and on a link without a chain.
    """
    simulator, (stretch, heard) = source.simulator, source.shown(random)
    (_, interval, delay), codec = simulator.link.timing, simulator.codec
    # The timeline needs no R(∞), and has no second episode to take it from.
    rates = simulator.score(stretch._replace(long_stale=np.zeros(0)), random)
    count = len(stretch.reports.estimates) // simulator.link.report.parts
    served = stretch.serving >= 0
    best, states, used = np.full(len(heard), np.nan), np.full(count, np.nan), np.full(count, np.nan)
    truncated, bits = np.zeros(count, bool), np.full(count, simulator.link.report.bits or 0)
    if codec and stretch.decoded:
        of_users = stretch.instant.states, stretch.reports.states, *stretch.decoded
        best, states, used, truncated = (np.ravel(np.asarray(each)[0]) for each in of_users)
        bits = codec.word_lengths(count)
    samples = table(
        sample=stretch.samples,
        best=np.where(heard, best, np.nan),
        used=np.where(served, used[stretch.serving], np.nan),
        rate_best=np.where(heard, rates.zero_delay.sum(axis=(1, 2)), np.nan),
        rate_used=np.where(heard & served, rates.compressed.sum(axis=(1, 2)), np.nan),
        **_shown_blocks(simulator, stretch, heard, random, loop),
    )
    arrivals = delay + interval * np.arange(count)
    reports = table(
        report_sample=arrivals, report_state=states, report_bits=bits, report_truncated=truncated
    )
    is_sent = True if stretch.sent is None else stretch.sent
    return samples, reports[is_sent & (arrivals <= stretch.samples[-1])]


def _shown_blocks(
    simulator: Simulator,
    stretch: Stretch,
    heard: Flags,
    random: np.random.Generator,
    loop: Loop | None,
) -> dict[str, Floats]:
    """Returns the first user's block at each sample, as the settled outer loop goes on."""
    link, is_sent = simulator.link, heard & (stretch.serving >= 0)
    if (adaptation := link.adaptation) is None:
        return {}
    columns = np.full((4, len(heard)), np.nan)
    if loop and (count := int(is_sent.sum())):
        sending = stretch._replace(serving=np.where(is_sent, stretch.serving, -1))
        as_recorded = Simulator(link).blocks(sending)
        blocks = Blocks(*(each[:, :count] for each in as_recorded))
        mcs, _, failed, _ = transmit(Fates.draw(adaptation, blocks, random), loop)
        sinr_db = blocks.supported[adaptation.modulation_of[mcs], range(count)]
        columns[:, is_sent] = sinr_db, adaptation.thresholds_db[mcs], mcs, failed
    return dict(zip(("sinr_db", "threshold_db", "mcs", "failed"), columns, strict=True))
