"""Draws a link's channels as one array, on which a user can train a codebook or a network."""

from collections.abc import Sequence

import numpy as np

from limfb_core.errors import InputError, ParameterError
from limfb_core.numerics.arrays import Complexes
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import Parameters
from limfb_core.runtime.threads import parallel_map

_STREAM = int.from_bytes(b"training")  # No estimator draws these drops, so none is scored on them.
_MOST_BYTES, _CHUNK_ENTRIES, _LANES = 2**30, 2**20, 16


def drawn_channels(setting: Setting, drops: int, samples: int) -> Complexes:
    """Returns (drop, time, subband, Nr, Nt), at one time for each of the link's samples."""
    link, channel, journey = setting.link, setting.link.channel, setting.journey
    if not channel.is_endless:
        raise InputError("A recording has no channels to draw but its own, so leave out trace.")
    if (size := 8 * drops * samples * channel.entries) > _MOST_BYTES:
        raise InputError(
            f"These channels would take {size / 2**30:.3g} GiB, and the limit is 1. Lower drops or "
            "samples, and draw again with another seed for more."
        )
    shape = channel.subbands, channel.antennas.receive, channel.antennas.transmit
    found = np.empty((drops, samples, *shape), np.complex64)
    positions = (
        journey.moved_by(range(samples)) if journey else link.timing.doppler * np.arange(samples)
    )
    chunk = _LANES * int(np.clip(_CHUNK_ENTRIES // (_LANES * samples * channel.entries), 1, 16))

    def draw(first: int) -> None:
        random = np.random.default_rng([link.seed, _STREAM, first])
        part = found[first : first + chunk]
        read = channel.paths(random, len(part), float(positions[-1]))
        step = max(_CHUNK_ENTRIES // (chunk * channel.entries), 1)
        for start in range(0, samples, step):
            times = slice(start, start + step)
            part[:, times] = read(positions[times]).channels().swapaxes(0, 1)

    parallel_map(draw, range(0, drops, chunk))
    return found


def unread(setting: Setting, names: Sequence[str]) -> list[str]:
    """Returns those of the given ``names`` without which the same channels would be drawn."""

    def drawn_from(each: Setting) -> object:
        return each.link.channel, each.journey or each.link.timing.doppler, each.link.seed

    def is_unread(name: str) -> bool:
        others = {other: value for other, value in setting.given.items() if other != name}
        try:
            without = resolve(others)
        except ParameterError:
            return False
        is_usual = setting.given[name] in (
            getattr(each, name) for each in (Parameters, without.parameters)
        )
        return not is_usual and drawn_from(without) == drawn_from(setting)

    return [name for name in names if name in setting.given and is_unread(name)]
