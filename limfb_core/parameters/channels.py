"""The channels by name. A new one is a class in `channel`, a row here, and a name in `names`."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..channel.antennas import Antennas
from ..channel.cdl import ClusteredChannel
from ..channel.flat import FlatChannel
from ..channel.protocol import Channel
from ..feedback.etype2 import NR_SUBBANDS
from .names import MOST_SUBBANDS, USUAL_SUBBANDS

if TYPE_CHECKING:
    from .table import Parameters

_FLAT = ("corr_tx", "corr_rx", "spectrum", "rician_k_db")


class ChannelKind(NamedTuple):
    """``reads`` names the parameters that only some channels have.

    ``subbands`` is the default and the most. Without a ``bandwidth_mhz`` the default is that of the
    subchannels.
    """

    label: str
    words: str
    reads: tuple[str, ...]
    build: Callable[["Parameters", Antennas], Channel]
    subbands: tuple[int, int] = (1, MOST_SUBBANDS)
    bandwidth_mhz: float | None = None

    @property
    def has_panel(self) -> bool:
        return "panel" in self.reads

    @property
    def is_flat(self) -> bool:
        return self.subbands[0] == 1


def _flat(p: "Parameters", antennas: Antennas) -> Channel:
    antennas = replace(
        antennas,
        transmit_correlation=p.corr_tx,
        receive_correlation=p.corr_rx,
        polarisation=p.corr_pol if antennas.panel else 0.0,
    )
    rician = 0.0 if p.rician_k_db is None else 10 ** (p.rician_k_db / 10)
    return FlatChannel(antennas, p.spectrum, rician)


def _clustered(p: "Parameters", antennas: Antennas) -> Channel:
    spread_by_band = p.delay_spread_ns * (p.bandwidth_mhz or 0) / 1e3
    shared, one_beam = p.users > 1, p.users == 1 and p.rank == 1
    return ClusteredChannel(p.channel, antennas, spread_by_band, p.subbands or 1, shared, one_beam)


def _cdl(letter: str, kind: str, words: str) -> ChannelKind:
    reads = ("panel", "delay_spread_ns")
    return ChannelKind(
        f"CDL-{letter} ({kind})", words, reads, _clustered, (USUAL_SUBBANDS, NR_SUBBANDS), 10.0
    )


CHANNELS = {
    "rayleigh": ChannelKind(
        "Rayleigh", "Flat fading on antennas of one polarisation.", _FLAT, _flat
    ),
    "cross-polar": ChannelKind(
        "Cross-polar Rayleigh",
        "Flat fading on cross-polarised antennas.",
        (*_FLAT, "corr_pol", "panel"),
        _flat,
    ),
    "cdl-a": _cdl("A", "clustered", "No line of sight, and one strong cluster."),
    "cdl-b": _cdl("B", "clustered", "No line of sight, and widely spread clusters."),
    "cdl-c": _cdl("C", "clustered", "No line of sight, and a few main clusters."),
    "cdl-d": _cdl("D", "line of sight", "A direct ray with most of the power."),
    "cdl-e": _cdl("E", "line of sight", "A direct ray with most of the power, and late echoes."),
}
