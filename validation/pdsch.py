"""Ten PDSCH tests of TS 38.101-4 §5.2.1.1.1 and §5.2.2.1.1–2, on limfb's law of decoding.

Each finds the SNR at which a fixed MCS delivers a share of its peak, with the HARQ of `pmi`. Two
uncorrelated ports send on 52 resource blocks at 15 kHz, with a random Type I precoder in each slot
and pair of blocks. There is no feedback, so these test the receiver alone.

A mark is the most SNR that a real terminal may need, with its channel estimation and a margin for
impairments. limfb's receiver has neither, so the gap is what `receiver_loss_db` stands for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.base import as_planar
from limfb_core.link.channel.tdl import TappedChannel
from limfb_core.link.csi.families import built_in
from limfb_core.link.phy.effective_sinr import capacity
from limfb_core.link.phy.mcs_tables import MCS_TABLES
from limfb_core.link.phy.sinr import sinrs
from limfb_core.numerics.arrays import Complexes, Floats
from limfb_core.numerics.uncertainty import BATCHES, Estimate, resample, summarise
from limfb_core.runtime.threads import parallel_map, serial_blas

from .pmi import ROUND_TRIP_MS, WARM_UP, harq_throughput
from .rows import Row, with_error

_PORTS, _PAIRS_OF_BLOCKS, _OCCUPIED_MHZ = 2, 26, 9.36
_SLOTS = WARM_UP + 48  # Blocks that take one to four transmissions all fit evenly into 48.
_DROPS = 64  # In each batch.
STEP_DB = 0.25  # Between the SNRs that are tried.
_TABLES = {1: "nr-64qam", 2: "nr-256qam"}


class PdschTest(NamedTuple):
    """A test's link, and the SNR at which a terminal must reach its ``share`` of the peak."""

    antennas: int
    rank: int
    mcs: int
    channel: str
    doppler_hz: float
    mark_db: float
    table: int = 1
    share: float = 0.7

    @property
    def title(self) -> str:
        sent = f"{self.antennas} Rx, rank {self.rank}, MCS {self.mcs} of table {self.table}"
        return f"{sent}, {self.channel.upper()} at {self.doppler_hz:g} Hz, {self.share:.0%}"


TESTS = (
    PdschTest(1, 1, 4, "tdl-b100", 400, 3.7),
    PdschTest(1, 1, 13, "tdl-c300", 100, 12.2),
    PdschTest(1, 1, 19, "tdl-a30", 10, 16.5),
    PdschTest(1, 1, 20, "tdl-a30", 10, 25.3, table=2),
    PdschTest(2, 1, 4, "tdl-b100", 400, -0.8),
    PdschTest(2, 1, 24, "tdl-a30", 10, 24.6, table=2),
    PdschTest(2, 1, 13, "tdl-c300", 100, 1.1, share=0.3),
    PdschTest(2, 1, 13, "tdl-c300", 600, 8.6),
    PdschTest(2, 2, 19, "tdl-a30", 10, 19.4),
    PdschTest(2, 2, 13, "tdl-c300", 100, 14.8),
)


def rows() -> Iterator[Row]:
    for test in TESTS:
        needed = run(test)
        gap_db = test.mark_db - needed.value
        yield Row(
            f"PDSCH test: {test.title}",
            f"≤ {test.mark_db} dB".replace("-", "−"),
            with_error(needed, 2, unit=" dB"),
            f"Passes by {gap_db:.1f} dB" if gap_db >= 0 else f"Short by {-gap_db:.1f} dB",
        )


def run(test: PdschTest, drops: int = _DROPS) -> Estimate:
    """Returns the SNR in dB at which the test's MCS delivers its share of the peak."""
    with serial_blas():
        coarse_db = np.arange(-12.0, 35)
        rough = throughputs(test, coarse_db, drops, BATCHES)
        grid_db = coarse_db[np.argmax(rough >= test.share)] + np.arange(-2, 1.1, STEP_DB)
        batches = parallel_map(lambda seed: throughputs(test, grid_db, drops, seed), range(BATCHES))
    curves = resample(np.array(batches))
    # An SNR off the grid is undefined, and must not pass for the grid's end.
    snrs_db = [np.interp(test.share, curve, grid_db, np.nan, np.nan) for curve in curves]
    return summarise(np.array(snrs_db))


def throughputs(test: PdschTest, snrs_db: Floats, drops: int, seed: int) -> Floats:
    """Returns the share of the peak at each SNR, on the same channels and with the same luck."""
    random = np.random.default_rng(seed)
    received = as_planar(precoded_channels(test, drops, random))
    luck = random.standard_normal((_SLOTS, drops))
    scheme, found = MCS_TABLES[_TABLES[test.table]].schemes[test.mcs], []
    for snr_db in snrs_db.tolist():
        layers = sinrs(received, 10 ** (snr_db / 10), joint=False)
        information = capacity(scheme.bits, 10 * np.log10(np.maximum(layers, 1e-9)))
        found.append(harq_throughput(information.mean(axis=(0, 1)), scheme, luck))
    return np.array(found)


def precoded_channels(test: PdschTest, drops: int, random: np.random.Generator) -> Complexes:
    """Draws HW in the slots of one HARQ process, as (slot, drop, pair of blocks, Nr, layer)."""
    channel = TappedChannel(
        Antennas(_PORTS, test.antennas),
        model=test.channel,
        bandwidth_mhz=_OCCUPIED_MHZ,
        subbands=_PAIRS_OF_BLOCKS,
    )
    wavelengths = test.doppler_hz * ROUND_TRIP_MS / 1e3 * np.arange(_SLOTS)
    channels = channel.draw(random, drops, wavelengths).channels()
    codebook = built_in("nr-type1", _PORTS, 0, (1, 1), 0, test.rank)
    chosen = random.integers(codebook.size, size=channels.shape[:3])
    return np.asarray(channels @ codebook.precoders[chosen], np.complex64)
