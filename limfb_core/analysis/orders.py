"""How well chains of order 1 to 3 describe a link's reports: the paper's fourth open problem."""

from dataclasses import dataclass

import numpy as np

from limfb_core.errors import InputError
from limfb_core.link import budgets
from limfb_core.link.link import Link
from limfb_core.link.steps import job, reading
from limfb_core.markov.orders import HigherOrderChain, scored
from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.uncertainty import BATCHES, resample
from limfb_core.runtime.cache import step
from limfb_core.runtime.threads import parallel_map

from .curves import Columns, with_errors
from .model import Model, why_no_chain

ORDERS = (1, 2, 3)
USUAL_WAVELENGTHS = 0.3
"""The distance after which the chance of the same beam is compared, unless a lag is given."""

_STREAM = int.from_bytes(b"orders")
_LENGTH, _LONGEST_LAG = 512, 128  # In reports.
_STEPS_WALKED = 2**19
_CHUNK_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class _Batches:
    """Each batch's `Scored` means, with the batches along the first axis."""

    bits: Floats
    same: Floats
    truly_same: Floats


def by_order(model: Model, lag: int | None = None, effort: float = 1) -> Columns:
    """Returns each order's bits of a report, and its chance of the same beam ``lag`` reports on."""
    link = model.link
    if not link.has_chain:
        raise InputError(why_no_chain(link))
    if lag is None:
        moved = link.timing.doppler * link.timing.interval
        lag = int(np.clip(round(USUAL_WAVELENGTHS / max(moved, 1e-9)), 1, _LONGEST_LAG))
    if not 1 <= lag <= _LONGEST_LAG:
        raise InputError(f"lag must be from 1 to {_LONGEST_LAG} reports, not {lag}.")
    found = _scored(link, lag, effort)
    truth = np.repeat(found.truly_same[:, None], len(ORDERS), axis=1)
    return {
        "order": np.array(ORDERS),
        "lag": np.full(len(ORDERS), lag),
        **with_errors("bits", resample(found.bits)),
        **with_errors("same_beam", resample(found.same)),
        **with_errors("same_beam_true", resample(truth)),
    }


@step(
    reading("channel", "report", "snr", "seed", "doppler", "interval"),
    on_disk=True,
    job=job("Fitting chains of higher order to"),
)
def _scored(link: Link, lag: int, effort: float) -> _Batches:
    channel, size = link.channel, link.index.codebook.size
    positions = link.timing.doppler * link.timing.interval * np.arange(_LENGTH)
    wanted = max(effort * budgets.ordered_reports(link) / (2 * BATCHES * _LENGTH), 1)
    chunks = int(np.ceil(wanted * _LENGTH * channel.entries / _CHUNK_ENTRIES))
    count = max(round(wanted / chunks), 1)

    def draw(number: int) -> Integers:
        random = np.random.default_rng([link.seed, _STREAM, number])
        channels = channel.paths(random, count, float(positions[-1]))(positions).channels()
        return link.index.choose(np.concatenate(channels), link.snr).reshape(_LENGTH, count).T

    fitted_on, tried_on = np.split(
        np.concatenate(parallel_map(draw, range(2 * BATCHES * chunks))), 2
    )
    chain = HigherOrderChain.fitted(fitted_on, size, ORDERS[-1])
    walkers = int(np.clip(effort * _STEPS_WALKED / lag / len(tried_on), 1, _LENGTH))
    random = np.random.default_rng([link.seed, _STREAM])
    by_path = scored(chain, tried_on, lag, walkers, random)
    by_batch = (each.reshape(*each.shape[:-1], BATCHES, -1).mean(axis=-1).T for each in by_path)
    return _Batches(*by_batch)
