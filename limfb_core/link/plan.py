"""How a budget of samples is spent on independent episodes. The Doppler plays no part in it."""

import math
from dataclasses import dataclass

from ..channel.antennas import Antennas
from ..errors import ParameterError

BATCHES = 32
"""Groups of episodes, from whose spread the standard errors come."""

_USUAL_WORK, _MOST_WORK = 6e9, 16e9  # In the units of `_sample_cost`.
_WANTED_EPISODES = 1024
_LEAST_SCORED = 256  # Samples of an episode, so that drawing its tones is not most of the work.
_LONGEST_EPISODE = 300_000
_EPISODE_ENTRIES = 6_000_000  # Samples × Nr × Nt that one thread holds.
_CHUNK_ENTRIES, _CHUNK_SAMPLES = 2**20, 2**17


@dataclass(frozen=True)
class Plan:
    """Each episode has ``lead`` samples of predictor history and delay, then ``scored`` samples.

    Those span ``reports`` intervals. Every batch is drawn in ``chunks`` of so many episodes.
    """

    lead: int
    scored: int
    reports: int
    chunks: tuple[int, ...]

    @property
    def episodes(self) -> int:
        return BATCHES * sum(self.chunks)


def plan_episodes(
    antennas: Antennas, size: int, interval: int, delay: int, block: int, taps: int
) -> Plan:
    """The plan for N = ``size``, K, D, W and L, or a `ParameterError` if they are too long."""
    longest = longest_episode(antennas, size)
    lead, block_samples = (taps - 1) * interval + delay, (block + 1) * interval
    if lead + block_samples > longest:
        raise _too_long(longest, interval, delay, block, taps)
    # After a long lead, one short block would waste nearly all that was drawn.
    wanted_blocks = math.ceil(max(_LEAST_SCORED, lead / 2) / block_samples)
    reports = (block + 1) * min(wanted_blocks, (longest - lead) // block_samples)
    length = lead + reports * interval

    cost = length * _sample_cost(antennas, size)
    episodes = min(max(_USUAL_WORK / cost, _WANTED_EPISODES), _MOST_WORK / cost)
    per_batch = max(int(episodes / BATCHES), 1)
    chunk_samples = min(_CHUNK_ENTRIES // (antennas.receive * antennas.transmit), _CHUNK_SAMPLES)
    per_chunk = max(chunk_samples // length, 1)
    chunks = tuple(min(per_chunk, per_batch - done) for done in range(0, per_batch, per_chunk))
    return Plan(lead, reports * interval, reports, chunks)


def longest_episode(antennas: Antennas, size: int) -> int:
    """The limit on (W + L)·K + D, in whole thousands of samples."""
    by_time = _MOST_WORK / BATCHES / _sample_cost(antennas, size)
    by_memory = _EPISODE_ENTRIES / (antennas.receive * antennas.transmit)
    return 1000 * int(min(by_time, by_memory, _LONGEST_EPISODE) / 1000)


def _sample_cost(antennas: Antennas, size: int) -> float:
    """About the nanoseconds that one core spends on a sample, at the costliest Doppler."""
    entries, gram = antennas.receive * antennas.transmit, antennas.transmit**2
    return 100 + 60 * entries + 0.3 * gram * antennas.receive + size * (1 + gram / 25)


def _too_long(longest: int, interval: int, delay: int, block: int, taps: int) -> ParameterError:
    spare_intervals = (longest - delay) // interval
    most = {
        "k": (longest - delay) // (block + taps),
        "d": longest - (block + taps) * interval,
        "w": spare_intervals - taps,
        "taps": spare_intervals - block,
    }
    order = ("d", "k", "w", "taps") if delay > (block + taps) * interval else tuple(most)
    names = [name for name in order if most[name] >= (0 if name == "d" else 1)]
    rule = (
        f"(w + taps)·k + d can be at most {longest} samples with this codebook and these antennas"
    )
    if not names:
        return ParameterError(f"k and d are too long to simulate: {rule}.", *order[:2])
    others = "".join(f", or {name} at most {most[name]}" for name in names[1:])
    return ParameterError(
        f"{names[0]} must be at most {most[names[0]]} to simulate{others}: {rule}.", *names
    )
