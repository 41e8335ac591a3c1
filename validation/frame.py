"""The peak rate of a TDD frame, against the UDP rates that OpenAirInterface measures over the air.

Those are from its doc/kpi.md, on DDDSU at 30 kHz with 256QAM. They check the accounting of the
frame and the overhead, and say nothing of feedback. A real link can only fall short of the peak.
"""

from collections.abc import Iterator

from limfb_core.parameters.resolution import resolve

from .rows import Row

_LINK = {"numerology": "nr-30", "tdd": "DDDSU", "mcs": "nr-256qam", "codebook": "nr-type1"}
_MEASURED_MBPS = {20.0: (72, 143), 40.0: (152, 304), 100.0: (400, 800)}


def rows() -> Iterator[Row]:
    for mhz, by_rank in _MEASURED_MBPS.items():
        for rank, measured in enumerate(by_rank, 1):
            peak = resolve(_LINK | {"bandwidth_mhz": mhz, "rank": rank}).peak_mbps
            yield Row(
                f"DDDSU in {mhz:g} MHz, rank {rank}",
                f"{measured} Mbit/s",
                f"{peak:.0f} Mbit/s",
                f"The measured rate is {measured / peak:.0%} of the peak",
            )
