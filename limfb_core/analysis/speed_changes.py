"""Finds whether the speed changes within a recording, by inferring it in each of a few parts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from limfb_core.errors import Caution
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.link.receiver.estimation import PLAIN
from limfb_core.link.receiver.speed import Probing, SpeedMeter
from limfb_core.link.steps import reading
from limfb_core.numerics.arrays import Floats
from limfb_core.parameters.setting import Setting
from limfb_core.runtime.cache import step
from limfb_core.simulator.travel import Passage

_PARTS, _EPOCHS_A_PART, _MOST_EPOCHS = 8, 4, 1024
_CHANGED, _CLEARLY = 2.0, 5  # A change counts from this factor, and from so many standard errors.


@dataclass(frozen=True, eq=False)
class Speeds:
    """The f_D·T of each of a few equal ``parts`` of a recording, or none if it does not change."""

    parts: Floats


def changing_speeds(setting: Setting) -> Floats:
    """Returns the Dopplers along a single series in Hz, if they clearly differ, and else none."""
    if probing_on_recording(setting.link) is None:
        return np.zeros(0)
    return _speeds(replace(setting.link, receiver=PLAIN)).parts * setting.sample_rate


@step(
    reading("channel", "doppler", "users", "receiver"),
    on_disk=True,
    job=lambda _: "Looking for a change of speed",
)
def _speeds(link: Link) -> Speeds:
    recording, probing = cast(Recording, link.channel), cast(Probing, probing_on_recording(link))
    timeline = recording.timeline.played(link.timing.doppler)
    meter = SpeedMeter.of(probing, FlatChannel(recording.antennas), PLAIN)
    passage, random = Passage.on_recording(link, recording, timeline), np.random.default_rng(0)
    dopplers = passage.inferred_dopplers(link, meter, timeline.length // probing.epoch, random)
    parts = np.array_split(np.log(dopplers[:, 0]), _PARTS)
    middles = np.array([np.median(part) for part in parts])
    error = np.median([part.std(ddof=1) / math.sqrt(len(part)) for part in parts])
    has_changed = np.ptp(middles) > max(math.log(_CHANGED), _CLEARLY * math.sqrt(2) * error)
    return Speeds(np.exp(middles) if has_changed else np.zeros(0))


def probing_on_recording(link: Link) -> Probing | None:
    """Suits the lags to how fast a single series fades. One that fades too seldom gets none."""
    recording = cast(Recording, link.channel)
    half_life, length = (
        each / link.timing.doppler
        for each in (recording.facts.half_life, recording.timeline.length)
    )
    fewest = _PARTS * _EPOCHS_A_PART
    if recording.timeline.drops > 1 or length < fewest * max(2 * half_life, 4):
        return None
    lags = (max(round(half_life * share), 1) for share in (1 / 16, 1 / 4, 1))
    epoch = np.clip(max(4 * half_life, 4), length / _MOST_EPOCHS, length / fewest)
    return Probing(tuple(dict.fromkeys(lags)), int(epoch))


def about_speeds(setting: Setting) -> Iterator[Caution]:
    """Yields a warning if a recording's speed changes, so that no one period suits all of it."""
    if len(dopplers := changing_speeds(setting)):
        yield Caution(
            "speed-changes",
            f"The speed changes within this recording: its Doppler goes from about "
            f"{dopplers.min():.2g} Hz in the slowest part to {dopplers.max():.2g} Hz in the "
            "fastest. Its figures are means over the whole of it.",
        )
