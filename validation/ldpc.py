"""Sends stale CDL blocks through Sionna's 5G LDPC code, to check limfb's law of decoding.

limfb supplies each block's channel, precoder and MCS. The rest is real: the bits are encoded,
modulated and sent over the layers and subbands with noise, then equalised, demapped and decoded.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limfb_core import evaluate
from limfb_core.link.phy.mcs_tables import Scheme
from limfb_core.numerics.arrays import Complexes, Flags, white_noise
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.simulator.episodes import Episodes, Plan
from limfb_core.simulator.loop import Simulator

from .decoding import chance_of_failure, mcs_for
from .rows import Row

_CELL = (
    "codebook=nr-type1&panel=4x1&nr=2&channel=cdl-c&bandwidth_mhz=20&numerology=nr-30&"
    "carrier_ghz=3.5&delay_ms=4&mcs=nr-256qam"
)
LINKS = {
    "rank 1, 10 dB, 30 km/h, every 8 ms": f"{_CELL}&speed_kmh=30&interval_ms=8",
    "rank 2, 20 dB, 10 km/h, every 20 ms": f"{_CELL}&speed_kmh=10&interval_ms=20&rank=2&snr_db=20&"
    "delay_spread_ns=300",
}
_BLOCKS, _AGES = 704, 16
_INFORMATION_BITS, _ITERATIONS = 3824, 20
_LOWEST_RATE = 0.2  # Sionna does not repeat bits, so a lower code rate is sent at this one.


class Comparison(NamedTuple):
    """The goodput and BLER on the same blocks, by limfb's law and as decoded.

    ``error`` is the standard error of the difference in goodput, and ``same_fate`` the share of
    the blocks whose likelier fate under the law was also the real one.
    """

    modelled: float
    decoded: float
    error: float
    modelled_bler: float
    decoded_bler: float
    same_fate: float


def rows() -> Iterator[Row]:
    for name, query in LINKS.items():
        found = compare(query)
        yield Row(
            f"Goodput with LDPC, {name}",
            f"Sionna: {found.decoded:.3f}, BLER {found.decoded_bler:.1%}",
            f"{found.modelled:.3f} ± {found.error:.3f}, BLER {found.modelled_bler:.1%}",
            f"{abs(found.modelled / found.decoded - 1):.1%} apart; {found.same_fate:.1%} of the "
            "blocks share their fate",
        )


def compare(query: str) -> Comparison:
    """Sends one stale block on each of many drops, at the offset that `evaluate` finds."""
    link, random = resolve(read_values(pairs_in(query))).link, np.random.default_rng(0)
    adaptation, simulator = link.adaptation, Simulator(link)
    _, interval, delay = link.timing
    assert adaptation
    episodes = Episodes(simulator, Plan(1, 1, 1, 1))
    received, promised, supported = [], [], []
    for age in delay + ((np.arange(_AGES) + 0.5) * interval / _AGES).astype(int):
        stretch = episodes.draw(random, 1, np.array([age]), _BLOCKS // _AGES)
        received.append(stretch.channels[0, 0] @ stretch.reports.precoders[0, 0] * link.snr**0.5)
        blocks = simulator.blocks(stretch, np.zeros(0))
        promised.append(blocks.promised)
        supported.append(blocks.supported)

    reported_db = adaptation.reported_db[adaptation.reported(np.hstack(promised))]
    mcs = mcs_for(adaptation, reported_db - evaluate(query)["olla_offset_db"])
    sinr_db = np.hstack(supported)[adaptation.modulation_of[mcs], range(_BLOCKS)]
    failure = chance_of_failure(sinr_db - adaptation.thresholds_db[mcs])

    failed, channels = np.zeros(_BLOCKS, bool), np.concatenate(received)
    for each in np.unique(mcs):
        failed[mcs == each] = decode(channels[mcs == each], adaptation.schemes[each], random)
    sent = link.report.rank * adaptation.efficiencies[mcs]
    return Comparison(
        float(np.mean(sent * (1 - failure))),
        float(np.mean(sent * ~failed)),
        float(np.std(sent * (failure - failed)) / _BLOCKS**0.5),
        float(failure.mean()),
        float(failed.mean()),
        float(np.mean((failure > 0.5) == failed)),
    )


def decode(channels: Complexes, scheme: Scheme, random: np.random.Generator) -> Flags:
    """Says which blocks fail on the channels HW (block, subband, Nr, layer), with unit noise."""
    import torch
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
    from sionna.phy.mapping import Demapper, Mapper

    blocks, subbands, receive, layers = channels.shape
    coded_bits = _INFORMATION_BITS / max(scheme.code_rate, _LOWEST_RATE)
    elements = int(coded_bits / (scheme.bits * layers))
    length = elements * layers * scheme.bits
    encoder = LDPC5GEncoder(_INFORMATION_BITS, length, num_bits_per_symbol=scheme.bits)
    bits = torch.tensor(random.integers(2, size=(blocks, _INFORMATION_BITS)), dtype=torch.float32)
    symbols = Mapper("qam", scheme.bits)(encoder(bits)).numpy().reshape(blocks, -1, layers, 1)

    by_element = channels[:, np.arange(elements) % subbands]
    heard = by_element @ symbols + white_noise(random, blocks, elements, receive, 1)
    adjoint = by_element.conj().swapaxes(-1, -2)
    errors = np.linalg.inv(np.eye(layers) + adjoint @ by_element)
    gains = 1 - np.diagonal(errors, axis1=-2, axis2=-1).real
    unbiased = (errors @ adjoint @ heard)[..., 0] / gains

    ratios = Demapper("app", "qam", scheme.bits)(
        torch.tensor(unbiased.reshape(blocks, -1), dtype=torch.complex64),
        torch.tensor((1 / gains - 1).reshape(blocks, -1), dtype=torch.float32),
    )
    decoded = LDPC5GDecoder(encoder, num_iter=_ITERATIONS)(ratios)
    return np.asarray((decoded != bits).any(dim=1).numpy())
