"""The paper's design table, for the page and as CSV."""

import csv
import io
import math
from collections.abc import Callable
from typing import NamedTuple

from limfb_core.parameters.reading import query_string
from limfb_core.studies.report import Findings
from limfb_core.uncertainty import Estimate

from .blocks import Block, hint, table
from .numbers import Number, percent, plain, whole


class Row(NamedTuple):
    """``values`` has a column for each target, first without compression and then with it."""

    label: str
    formula: str
    values: list[Number]
    show: Callable[[Number], str] = plain


def design_rows(findings: Findings) -> list[Row]:
    figures, targets = findings.figures, findings.figures["table"]

    def per_target(plain_name: str, compressed_name: str = "", scale: float = 1) -> list[Number]:
        names = plain_name, compressed_name or plain_name
        return [_scaled(target[name], scale) for name in names for target in targets]

    def shared(without: Number, compressed: Number, scale: float = 1) -> list[Number]:
        return [_scaled(value, scale) for value in (without, compressed) for _ in targets]

    ratio = figures["feedback_to_source_ratio"]
    return [
        Row("Feedback throughput gain (b/s/Hz)", "The share below, times R(0) − R(∞).",
            per_target("throughput_gain", "throughput_gain_compressed")),
        Row("Normalised gain", "Compression keeps (1 − (1 − ε)^(W+1))/((W + 1)ε) of the target.",
            per_target("gain", "gain_compressed"), percent),
        Row("Gain per subchannel (Mbit/s)", "The gain in b/s/Hz times the sample rate.",
            per_target("subchannel_gain_bps", "subchannel_gain_compressed_bps", 1e-6)),
        Row("Total gain (Mbit/s)", "Summed over the subchannels.",
            per_target("total_gain_bps", "total_gain_compressed_bps", 1e-6)),
        Row("Feedback per subchannel (kbit/s)", "B/(K·T), or (B + W·B̃)/((W + 1)·K·T).",
            shared(figures["feedback_rate_bps"], figures["compressed_rate_bps"], 1e-3)),
        Row("Sum feedback rate (kbit/s)", "Summed over the subchannels.",
            shared(figures["sum_feedback_rate_bps"], figures["sum_compressed_rate_bps"], 1e-3)),
        Row("Feedback over source rate", "R_f/R_s.",
            shared(ratio, ratio.scaled(1 - figures["compression_ratio"]))),
        Row("Max. delay, paper’s formula (samples)", "The last D with q_D·q_K at the target.",
            per_target("max_delay_approx"), whole),
        Row("Max. delay, paper’s formula (ms)", "D·T.", per_target("max_delay_approx_ms")),
        Row("Max. delay, exact (samples)", "The last D before the exact gain first falls short.",
            per_target("max_delay_exact"), whole),
        Row("Max. delay, exact (ms)", "D·T.", per_target("max_delay_exact_ms")),
    ]  # fmt: skip


def column_titles(findings: Findings) -> list[str]:
    targets = findings.setting.parameters.gain
    return [f"{percent(gain)} {kind}" for kind in ("plain", "compressed") for gain in targets]


def design_table(findings: Findings) -> Block:
    rows = [
        [[row.label, hint(row.label, row.formula)], *map(row.show, row.values)]
        for row in design_rows(findings)
    ]
    return table("Design table", ["Target", *column_titles(findings)], rows)


def design_csv(findings: Findings) -> str:
    """Full precision, and a last row with the link's query. An undefined value is empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["Target", *column_titles(findings)])
    for row in design_rows(findings):
        values = (value.value if isinstance(value, Estimate) else value for value in row.values)
        writer.writerow(
            [row.label, *("" if v is None or math.isnan(v) else f"{v:.8g}" for v in values)]
        )
    writer.writerow(["Parameters", query_string(findings.setting.echo("design"))])
    return text.getvalue()


def _scaled(number: Number, scale: float) -> Number:
    return number.scaled(scale) if isinstance(number, Estimate) else number and number * scale
