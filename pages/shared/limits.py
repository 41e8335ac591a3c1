"""What the model leaves out, as a review says it beside the figures. The docs have the details."""

from collections.abc import Sequence

from limfb_core.analysis.cautions import KNOWN_SINR, SOUNDED_AT_ONCE, STILL_ANGLES
from limfb_core.link.channel.cdl import ClusteredChannel
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Condition, always

_LIMITS: dict[str, Condition] = {
    "There is no scheduler: each user is served on the whole band. Other cells count only as "
    "noise within the SNR.": always,
    "The rates are Shannon’s, which no real MCS reaches.": lambda s: not s.link.adaptation,
    "A failed block is lost, as retransmissions are not combined. There is one codeword and one "
    "wideband CQI.": lambda s: s.link.adaptation,
    STILL_ANGLES: lambda s: isinstance(s.link.channel, ClusteredChannel),
    "A report is taken to be used at every age within its period, whatever the gaps in the TDD "
    "downlink.": lambda s: s.parameters.tdd,
    SOUNDED_AT_ONCE: lambda s: s.link.report.sounding,
    KNOWN_SINR: lambda s: s.link.users > 1,
    "Figures from a recording hold for that recording. Their standard errors do not cover another "
    "place or day.": lambda s: s.recording,
}


def limits_of(settings: Sequence[Setting]) -> list[str]:
    """Returns the limits that apply to any of these links."""
    return [text for text, applies in _LIMITS.items() if any(map(applies, settings))]
