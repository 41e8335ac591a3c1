"""The classes of a cell's users: each is one SNR with one speed, or some drops of a recording."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.link.steps import reading
from limfb_core.numerics.arrays import Floats
from limfb_core.parameters.setting import Setting, in_samples
from limfb_core.parameters.table import SNR_MIX, SPEED_MIX
from limfb_core.runtime.cache import step

EDGE = 0.05
"""The share of the users that lie below a cell's edge."""

_FEWEST_DROPS = 8  # Fewer drops support only short ages.
_POWER_QUANTILES = 2 * EDGE, 0.4, 0.7  # The weakest class then lies about the edge.


class UserClass(NamedTuple):
    """A ``share`` of the users. ``level`` is its place among the cell's SNRs or groups of drops.

    ``doppler`` is f_D·T. On a recording it is the playback, and the speed is NaN.
    """

    snr_db: float
    speed_kmh: float
    share: float
    level: int
    doppler: float


class Users(NamedTuple):
    """A cell's ``classes``, with its distinct ``snrs_db`` and, on a recording, their ``groups``."""

    classes: tuple[UserClass, ...]
    snrs_db: tuple[float, ...]
    groups: tuple[tuple[int, ...], ...] = ()

    @classmethod
    def of(cls, setting: Setting) -> "Users":
        return _on_recording(setting) if setting.recording else _on_model(setting)

    @property
    def shares(self) -> Floats:
        return np.array([each.share for each in self.classes])

    def edge_class(self, mbps: Floats) -> int:
        """Returns the class in which lies the rate that `EDGE` of the users stay below."""
        order = np.argsort(mbps)
        return int(order[np.searchsorted(np.cumsum(self.shares[order]), EDGE - 1e-9)])


def _on_model(setting: Setting) -> Users:
    p = setting.parameters
    snrs = SNR_MIX.shares(p.snr_mix) if p.snr_mix else {p.snr_db: 1.0}
    speeds = SPEED_MIX.shares(p.speed_mix) if p.speed_mix else {setting.speed_kmh: 1.0}
    dopplers = {kmh: in_samples(replace(p, speed_kmh=kmh), None)[0].fdt for kmh in speeds}
    classes = (
        UserClass(snr_db, kmh, snrs[snr_db] * speeds[kmh], level, dopplers[kmh])
        for level, snr_db in enumerate(snrs)
        for kmh in speeds
    )
    return Users(tuple(classes), tuple(snrs))


def _on_recording(setting: Setting) -> Users:
    powers = _drop_powers(setting.link)
    order, cuts = np.argsort(powers, kind="stable"), [0]
    for quantile in _POWER_QUANTILES:
        cut = max(round(quantile * len(order)), cuts[-1] + _FEWEST_DROPS)
        if cut <= len(order) - _FEWEST_DROPS:
            cuts.append(cut)
    groups = [np.sort(order[start:end]) for start, end in itertools.pairwise([*cuts, len(order)])]
    p = setting.parameters
    snrs_db = [p.snr_db + 10 * math.log10(powers[group].mean()) for group in groups]
    classes = (
        UserClass(snrs_db[level], math.nan, len(group) / len(order), level, p.playback)
        for level, group in enumerate(groups)
    )
    return Users(tuple(classes), tuple(snrs_db), tuple(tuple(each.tolist()) for each in groups))


@step(reading("channel"), job=lambda _: "Sorting the drops by their power")
def _drop_powers(link: Link) -> Floats:
    return cast(Recording, link.channel).drop_powers()
