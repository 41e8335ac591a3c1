"""The PMI tests of TS 38.101-4 §6.3, on limfb's own channels, reports and law of decoding.

Each finds the SNR at which following the PMI delivers 90% of a fixed MCS's peak. γ is that
throughput over the one with random precoders at the same SNR.

Three things that these tests need are here and not in the product: a fixed MCS, HARQ with up to
four transmissions, and a beam that is steered in a random direction. After n transmissions a block
is decoded as one of a code with 1/n of the rate, on all the SINRs that it has met. One HARQ
process is followed for 80 ms, so the throughput is a mean over time.

The beam's phase ramp starts at random on each side of the panel, and drifts. That follows a
description of the test, not the specification's formula. Test 8 leaves its predictor open.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limfb_core.link.channel.base import as_planar
from limfb_core.link.link import Link
from limfb_core.link.phy.effective_sinr import capacity, sinr_db_for
from limfb_core.link.phy.link_adaptation import CODE_GAP_DB, SPREAD_DB, TENTH
from limfb_core.link.phy.mcs_tables import MCS_TABLES, Scheme
from limfb_core.link.phy.precoding import over_band
from limfb_core.link.phy.sinr import sinrs
from limfb_core.numerics.arrays import Complexes, Floats
from limfb_core.numerics.uncertainty import BATCHES, Estimate, resample, summarise
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime.threads import parallel_map, serial_blas

from .rows import Row, against_mark, with_error

_CELL = "numerology=nr-15&bandwidth_mhz=10&rate_hz=1000"
_SLOW = "doppler_hz=5&interval_ms=5"
_TYPE_ONE = f"{_SLOW}&codebook=nr-type1&correlation=high"
_TYPE_TWO = "correlation=medium&channel=tdl-a30&panel=4x2&rank=2"
ROUND_TRIP_MS = 4  # One of the four HARQ processes is followed, so it sends every fourth slot.
WARM_UP = 4  # Transmissions of that process which are not counted.
_MOST_TRANSMISSIONS, _SLOTS = 4, 20
_DRIFT = 1.2566e-3  # Of the steering phase, in radians a millisecond.
_POOLED_DB = 6  # A subband has four resource blocks, each with a CSI-RS at the SNR of the data.
_SHARE_OF_PEAK = 0.9
_DROPS = 96  # In each batch.


class PmiTest(NamedTuple):
    """A test's link, its MCS of table 1, and its pass marks for two and four receive antennas.

    The channel is the sum of so many steered ``clusters``, and the PMI has ``subbands``.
    """

    title: str
    link: str
    mcs: int
    marks: tuple[float, float]
    clusters: int = 1
    subbands: int = 1


_PREDICTED = PmiTest(
    "8, Doppler report",
    # Its delay of 15 ms runs from the first of four CSI-RS, which are 2 ms apart.
    f"doppler_hz=20&interval_ms=10&delay_ms=9&pilot_interval_ms=2&{_TYPE_TWO}&"
    "codebook=nr-doppler&n4=1&combination=7",
    13,
    (1.8, 1.8),
    clusters=2,
    subbands=13,
)
TESTS = (
    PmiTest("1, 4 ports", f"{_TYPE_ONE}&channel=tdl-a30&panel=2x1&delay_ms=7", 13, (1.3, 1.3)),
    PmiTest(
        "2, 8 ports", f"{_TYPE_ONE}&channel=tdl-a30&panel=4x1&rank=2&delay_ms=9", 13, (1.5, 1.5)
    ),
    PmiTest(
        "3, 16 ports, subband",
        f"{_TYPE_ONE}&channel=tdl-c300&panel=4x2&rank=2&pmi=subband&delay_ms=9",
        20,
        (2.5, 3.0),
        subbands=7,
    ),
    PmiTest(
        "4, 32 ports", f"{_TYPE_ONE}&channel=tdl-a30&panel=4x4&rank=2&delay_ms=9", 20, (5.0, 7.0)
    ),
    PmiTest(
        "6, eType II",
        f"{_SLOW}&codebook=nr-etype2&combination=6&{_TYPE_TWO}&delay_ms=9",
        20,
        (2.2, 2.2),
        clusters=2,
        subbands=13,
    ),
    *(
        _PREDICTED._replace(
            title=f"{_PREDICTED.title}, `{name}`",
            link=f"{_PREDICTED.link}&predictor={name}&{length}=4",
        )
        for name, length in (("fitted", "history"), ("known", "taps"))
    ),
)


def rows() -> Iterator[Row]:
    for test in TESTS:
        for antennas, mark in zip((2, 4), test.marks, strict=True):
            snr_db, gamma = run(test, antennas)
            check = f"PMI test {test.title}, {antennas} Rx"
            ours = f"{with_error(gamma, 2)} at {snr_db:.1f} dB".replace("-", "−")
            yield Row(check, f"γ ≥ {mark}", ours, against_mark(gamma, mark))


def run(test: PmiTest, antennas: int, drops: int = _DROPS) -> tuple[float, Estimate]:
    """Returns the SNR in dB at which following the PMI reaches its share of the peak, and γ."""
    with serial_blas():
        # A few drops find the SNR roughly. The PMIs of all the others are then chosen at it.
        coarse_db = np.arange(-10.0, 25)
        rough = _throughputs(test, antennas, 8.0, coarse_db, drops, BATCHES)
        about_db = float(coarse_db[np.argmax(rough[0] >= _SHARE_OF_PEAK)])
        grid_db = about_db + np.arange(-3, 2.1, 0.5)
        batches = parallel_map(
            lambda batch: _throughputs(test, antennas, about_db, grid_db, drops, batch),
            range(BATCHES),
        )
    curves = resample(np.array(batches))
    snrs_db = [np.interp(_SHARE_OF_PEAK, following, grid_db) for following, _ in curves]
    at_random = [
        np.interp(snr_db, grid_db, with_random)
        for snr_db, (_, with_random) in zip(snrs_db, curves, strict=True)
    ]
    return float(snrs_db[0]), summarise(_SHARE_OF_PEAK / np.array(at_random))


def harq_throughput(information: Floats, scheme: Scheme, luck: Floats) -> float:
    """Returns the share of slots that end a block well, from the mean BICM capacity (slot, drop).

    ``luck`` is a standard normal number for each attempt at decoding.
    """
    rates = scheme.efficiency / np.arange(1, _MOST_TRANSMISSIONS + 1)
    thresholds_db = sinr_db_for(scheme.bits, rates) + CODE_GAP_DB
    gathered = np.zeros(information.shape[1])
    sent = np.zeros(information.shape[1], int)
    decoded = []
    for in_slot, deviate in zip(information, luck, strict=True):
        gathered, sent = gathered + in_slot, sent + 1
        margin_db = sinr_db_for(scheme.bits, gathered / sent) - thresholds_db[sent - 1]
        decoded.append(deviate > -TENTH - margin_db / SPREAD_DB)
        goes_on = ~decoded[-1] & (sent < _MOST_TRANSMISSIONS)
        gathered, sent = gathered * goes_on, sent * goes_on
    return float(np.mean(decoded[WARM_UP:]))


def _throughputs(
    test: PmiTest, antennas: int, chosen_at_db: float, snrs_db: Floats, drops: int, seed: int
) -> Floats:
    """Returns the share of the peak by SNR, when the PMI is followed and with random precoders."""
    query = f"{_CELL}&{test.link}&nr={antennas}&snr_db={chosen_at_db}"
    if test.subbands > 1:
        query += f"&subbands={test.subbands}"
    if "predictor" in query:
        query += f"&pilot_snr_db={chosen_at_db + _POOLED_DB}"
    link, random = _link(query), np.random.default_rng(seed)
    _, interval, delay = link.timing
    slots = delay + seed % interval + ROUND_TRIP_MS * np.arange(_SLOTS)
    reports = range((slots[-1] - delay) // interval + 1)
    times, windows = link.pilots_behind(reports)
    measured, channels = np.split(
        _steered(link, test, np.r_[times, slots], drops, random), [len(times)]
    )

    pilots = link.receiver.measure(measured, random)[windows]
    chosen = link.choose_reports(link.predict(pilots, np.zeros(drops, int)))[0].matrices
    followed = chosen.reshape(len(reports), drops, *chosen.shape[1:])[(slots - delay) // interval]
    drawn = _random_precoders(query, (*followed.shape[:2], test.subbands), random)

    scheme, found = MCS_TABLES["nr-64qam"].schemes[test.mcs], []
    for precoders in (followed, drawn):
        received = as_planar(channels @ over_band(precoders, channels.shape[2]))
        luck = random.standard_normal((_SLOTS, drops))
        for snr_db in snrs_db.tolist():
            layers = sinrs(received, 10 ** (snr_db / 10), joint=False)
            information = capacity(scheme.bits, 10 * np.log10(np.maximum(layers, 1e-9)))
            found.append(harq_throughput(information.mean(axis=(0, 1)), scheme, luck))
    return np.reshape(found, (2, -1))


def _link(query: str, **changes: object) -> Link:
    return resolve(read_values(pairs_in(query)) | changes).link


def _steered(
    link: Link, test: PmiTest, times_ms: Floats, drops: int, random: np.random.Generator
) -> Complexes:
    """Draws channels (time, drop, subband, Nr, Nt) with a phase ramp along the panel's sides."""
    panel = link.channel.antennas.panel
    assert panel
    columns, rows = (np.tile(each.ravel(), 2) for each in np.indices(panel))
    clusters = []
    for _ in range(test.clusters):
        channels = link.channel.draw(random, drops, link.timing.doppler * times_ms).channels()
        across, up = (
            random.uniform(0, 2 * np.pi, (2, 1, drops, 1)) + _DRIFT * times_ms[:, None, None]
        )
        ramp = np.exp(1j * (across * columns + up * rows)).astype(np.complex64)
        clusters.append(channels * ramp[:, :, None, None])
    return np.asarray(sum(clusters) / np.float32(test.clusters**0.5))


def _random_precoders(query: str, shape: tuple[int, ...], random: np.random.Generator) -> Complexes:
    """Draws Type I precoders (slot, drop, subband): one beam for the band, and i2 for each part."""
    codebook = _link(query, codebook="nr-type1").index.codebook
    phases = codebook.fields[-1][1]
    beams = random.integers(codebook.size // phases, size=(*shape[:2], 1))
    chosen = phases * beams + random.integers(phases, size=shape)
    return np.asarray(codebook.precoders[chosen], np.complex64)
