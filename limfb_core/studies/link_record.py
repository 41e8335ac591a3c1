"""What a run of the link gives, on the model's channel or on a series."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ..parameters.setting import Setting
from ..simulator.codec import Codec
from ..simulator.statistics import Measured, Record
from ..simulator.tables import columns
from ..theory.compression import Successors
from ..uncertainty import Estimate
from .report import Findings

Recorded = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Simulation:
    """Besides the measured figures, ``findings`` holds ``predicted`` and 95% ``intervals``.

    ``timeline`` has the columns sample, best, used, rate_best and rate_used, and for each report
    report_sample (where it takes effect), report_state, report_bits and report_truncated.
    ``curves`` is empty unless the link ran on a user's series.
    """

    findings: Findings
    timeline: Recorded
    curves: dict[str, Recorded]


NEVER = Measured(Estimate(0.0, 0.0), 0.0, 0.0)
"""The chance of an event that cannot happen."""

UNCOMPRESSED = (
    "Short reports would need as many bits as full ones at this interval and ε, so nothing is "
    "compressed or truncated."
)


def codec_for(setting: Setting, successors: Successors) -> Codec:
    p = setting.parameters
    scheme = successors.compression(setting.index.bits, p.eps, p.w)
    return Codec.of(successors, scheme, filled=p.neighbours == "filled", hold=p.fallback == "hold")


def measured_figures(
    setting: Setting, record: Record, measured: dict[str, Measured], predicted: dict[str, Any]
) -> dict[str, Any]:
    p = setting.parameters
    report_hz = setting.sample_rate / p.k
    totals = {name: int(column.sum()) for name, column in columns(record.counts).items()}
    return {
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        "samples": totals.get("samples"),
        "reports": totals["reports"],
        "state_changes": totals.get("changes"),
        **{name: figure.estimate for name, figure in measured.items()},
        "feedback_rate_bps": (totals["plain_bits"] or math.nan) / totals["reports"] * report_hz,
        "compressed_rate_bps": math.nan
        if setting.why_no_chain
        else totals["compressed_bits"] / totals["reports"] * report_hz,
        "predicted": predicted,
        "intervals": {name: [figure.low, figure.high] for name, figure in measured.items()},
    }


def timeline_of(record: Record) -> Recorded:
    return columns(record.timeline_samples) | columns(record.timeline_reports)
