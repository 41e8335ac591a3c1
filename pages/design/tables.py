"""These are the Design page's tables, each for the page and as CSV.

The design table says what a design achieves and what each target allows, and the Paper page reuses
its rows. The period table has a row for each CSI report period that the standard allows.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from dash import html

from limfb_core.analysis.design.limits import target_name
from limfb_core.analysis.design.objectives import objective_of
from limfb_core.analysis.result import Result
from limfb_core.numerics.uncertainty import Estimate
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting

from ..shared.blocks import Block, hint, link, table, verdict
from ..shared.csv_text import csv_text
from ..shared.delivery import cost_of
from ..shared.numbers import (
    UNDEFINED,
    Number,
    bare_megabits,
    bit_rate,
    decibels,
    heading,
    megabits_beside,
    percent,
    percent_beside,
    plain,
    shown,
    whole,
)
from ..shared.state import State
from ..shared.wording import duration, in_slots, pilots, worded

_TENTH_POINT = 0.001  # As an error, this makes every share of a column end in the same place.
_OF_DELIVERY = (
    *("interval_ms", "goodput_mbps", "needed_mbps", "best_goodput_mbps", "best_interval_ms"),
    *("given_up", "peak_mbps", "block_error_rate", "olla_offset_db", "pilot_interval_ms"),
    *("pilot_overhead", "report_bits", "report_rate_bps", "max_delay_exact_ms", "max_speed_kmh"),
    *("max_playback", "uplink_use"),
)
_KINDS = ("plain", "compressed")
Columns = tuple[list[str], list[list[str]]]
"""The titles of some columns, and their cells row by row."""


class Row(NamedTuple):
    """A row's ``values`` are first those without compression, and then as many with it.

    A row whose first value is undefined is left off the page, unless it ``stays``.
    """

    label: str
    formula: str
    values: list[Number]
    show: Callable[[Number], str] = plain
    stays: bool = False


def achieved_rows(result: Result) -> list[Row]:
    now, bandwidth = result.figures, result.setting.bandwidth_hz
    gained = [now["throughput_gain"], now["throughput_gain_compressed"]]
    floor = now["throughput"].value - gained[0].value
    errors = now["throughput"].error, max(now["throughput"].error, gained[1].error)
    whole_link = [Estimate(floor + gain.value, e) for gain, e in zip(gained, errors, strict=True)]
    over_band = f"over {plain(bandwidth / 1e6)} MHz"
    net = _scaled([now["throughput_net"], None], bandwidth / 1e6)
    after_airtime = Row(
        "Net throughput (Mbit/s)", "The throughput, less the reports’ airtime.", net
    )
    return [
        Row("Gain kept", "The share of what instant feedback would add.",
            [now["gain_exact"], now["gain_compressed"]], percent),
        Row("Gain (b/s/Hz)", "What this feedback adds to none at all.", gained),
        Row("Total gain (Mbit/s)", f"The same {over_band}.", _scaled(gained, bandwidth / 1e6)),
        Row("Throughput (Mbit/s)", f"The link’s whole mean capacity {over_band}.",
            _scaled(whole_link, bandwidth / 1e6)),
        Row("Goodput (Mbit/s)", RESULTS["goodput_mbps"].meaning, [now["goodput_mbps"], None]),
        *([after_airtime] if result.setting.airtime_ms else []),
    ]  # fmt: skip


def rate_rows(result: Result) -> list[Row]:
    now = result.figures
    ratio = now["feedback_to_source_ratio"]
    return [
        Row("Feedback per subchannel (kbit/s)", "A report’s mean bits over the period.",
            _scaled([now["feedback_rate_bps"], now["compressed_rate_bps"]], 1e-3)),
        Row("Sum feedback rate (kbit/s)", "Summed over the subchannels and the users.",
            _scaled([now["sum_feedback_rate_bps"], now["sum_compressed_rate_bps"]], 1e-3)),
        Row("Feedback over source rate", "Against reporting every change of beam as it happens.",
            [ratio, ratio.scaled(1 - (now["compression_ratio"] or 0))]),
    ]  # fmt: skip


def target_rows(result: Result) -> tuple[list[Row], list[Row]]:
    """Returns two lists of rows: what each target is worth, and the delays that it allows."""

    def per_target(plain_name: str, compressed_name: str = "", scale: float = 1) -> list[Number]:
        names, targets = (plain_name, compressed_name or plain_name), result.figures["table"]
        return _scaled([target[name] for name in names for target in targets], scale)

    by_formula = "The last delay at which the paper’s formula meets the target."
    exactly = "The last delay before the exact gain first falls short."
    worth = [
        Row("Feedback throughput gain (b/s/Hz)", "That share of what instant feedback adds.",
            per_target("throughput_gain", "throughput_gain_compressed")),
        Row("Normalised gain", "The target, and what compression leaves of it at its delay.",
            per_target("gain", "gain_compressed"), percent),
        Row("Gain per subchannel (Mbit/s)", "The gain in b/s/Hz over a subchannel’s bandwidth.",
            per_target("subchannel_gain_bps", "subchannel_gain_compressed_bps", 1e-6)),
        Row("Total gain (Mbit/s)", "Summed over the subchannels.",
            per_target("total_gain_bps", "total_gain_compressed_bps", 1e-6)),
    ]  # fmt: skip
    delays = [
        Row("Max. delay, paper’s formula (samples)", by_formula,
            per_target("max_delay_approx"), whole),
        Row("Max. delay, paper’s formula (ms)", by_formula, per_target("max_delay_approx_ms")),
        Row("Max. delay, exact (samples)", exactly, per_target("max_delay_exact"), whole, True),
        Row("Max. delay, exact (ms)", exactly, per_target("max_delay_exact_ms"), stays=True),
    ]  # fmt: skip
    return worth, delays


def paper_rows(result: Result) -> list[Row]:
    """Returns the rows in the order of the paper's Table I, with a column for each target."""
    worth, delays = target_rows(result)
    return [*worth, *_for_each_target(rate_rows(result), result), *delays]


def column_titles(result: Result) -> list[str]:
    targets = result.setting.parameters.gain
    return [f"{percent(gain)} {kind}" for kind in _KINDS for gain in targets]


def delivery_figures(result: Result) -> list[str]:
    """Names the results that describe a design by the Mbit/s."""
    link, names = result.setting.link, list(_OF_DELIVERY)
    names.remove("max_playback" if link.channel.has_speed else "max_speed_kmh")
    if link.receiver.history == 1 or link.report.sounding:
        names.remove("pilot_interval_ms")
    if not result.setting.grid.blocks:  # Only 3GPP's grids have CSI-RS.
        names.remove("pilot_overhead")
    if not result.setting.is_nr:
        names.remove("uplink_use")
    return names


def delivery_tables(result: Result) -> Block:
    rows = [
        Row(
            heading(RESULTS[name]),
            RESULTS[name].meaning,
            [result.figures[name]],
            partial(shown, name, bare=True),
        )
        for name in delivery_figures(result)
    ]
    cells = _cells(rows, 1)
    halves = cells[: (len(cells) + 1) // 2], cells[(len(cells) + 1) // 2 :]
    return [table("The design", ["Figure", "Value"], half) for half in halves]


def gain_tables(result: Result) -> Block:
    setting, p = result.setting, result.setting.parameters
    delay, count = duration(setting, p.d), len(p.gain)
    achieved = [*achieved_rows(result), *rate_rows(result)]
    (gained, _, _, total), delays = target_rows(result)
    aimed = [
        *(row for row in delays if not (setting.in_milliseconds and row.show is whole)),
        gained._replace(label="Gain at the target (b/s/Hz)"),
        total._replace(label="Gain at the target (Mbit/s)"),
    ]
    compresses = not math.isnan(result.figures["gain_compressed"].value)
    kinds = ["Plain", "Compressed"] if compresses else ["Plain"]
    kept = result.figures["gain_exact"].value
    met = [verdict(kept >= target, "yes" if kept >= target else "no") for target in p.gain]
    return [
        table("Achieved", [f"Achieved, {delay} late", *kinds], _cells(achieved, len(kinds))),
        table(
            "Aimed at",
            ["Aimed at", *(target_name(result.setting, target) for target in p.gain)],
            [[html.Span(f"Met at your delay of {delay}"), *met], *_cells(aimed, count)],
        ),
    ]


def delivery_csv(result: Result, site: str) -> str:
    rows = ([RESULTS[n].title, *_with_error(result.figures[n])] for n in delivery_figures(result))
    return csv_text(["Figure", "Value", "Standard error"], rows, result.setting, site)


def gain_csv(result: Result, site: str) -> str:
    achieved = _for_each_target(achieved_rows(result), result)
    rows = [
        *([row.label, *row.values] for row in paper_rows(result)),
        *([f"Achieved: {row.label}", *row.values] for row in achieved),
        ["Interval (ms)", *[result.figures["interval_ms"]] * len(column_titles(result))],
    ]
    return csv_text(["Target", *column_titles(result)], rows, result.setting, site)


def _cells(rows: list[Row], columns: int) -> list[list[Block]]:
    return [
        [
            [row.label, hint(row.label, worded(row.formula, None))],
            *map(row.show, row.values[:columns]),
        ]
        for row in rows
        if row.stays or row.show(row.values[0]) != UNDEFINED
    ]


def _for_each_target(rows: list[Row], result: Result) -> list[Row]:
    targets = result.setting.parameters.gain
    return [row._replace(values=[value for value in row.values for _ in targets]) for row in rows]


def _with_error(number: Number) -> tuple[Number, Number]:
    return number, number.error if isinstance(number, Estimate) else None


def _scaled(numbers: Sequence[Number], scale: float) -> list[Number]:
    return [n.scaled(scale) if isinstance(n, Estimate) else n and n * scale for n in numbers]


_CSV_COLUMNS = (
    *("period_ms", "k", "meets", "gain_exact", "gain_without_prediction", "gain_with_prediction"),
    *("throughput_gain", "throughput", "throughput_bps", "outage_exact", "feedback_rate_bps"),
    "throughput_net",
)
_ESTIMATED_DELIVERY = ("goodput_mbps", "goodput", "block_error_rate", "olla_offset_db")
_COSTS = ("pilot_overhead", "report_rate_bps")
_CSV_TITLES = {name: result.title for name, result in RESULTS.items()} | {
    "period_ms": RESULTS["interval_ms"].title,
    "gain_without_prediction": "Gain kept without prediction",
    "gain_with_prediction": "Gain kept with prediction",
    # Users' programs read these columns by these titles.
    "throughput_gain": "Gain (b/s/Hz)",
    "throughput_bps": "Throughput (bit/s)",
    "goodput": "Goodput (bits an element)",
}


def period_table(
    periods: dict[str, Any], recommended: Result, state: State, columns: Columns
) -> Block:
    """Makes a row for each period, with its verdict and then these ``columns``."""
    setting, rows = recommended.setting, periods["periods"]
    titles, cells = columns
    lines, marked = [], None
    for index, row in enumerate(rows):
        query = state.query_at(row["k"], **setting.chosen_pilots(row["k"]))
        period = [link(f"{row['period_ms']:g} ms", "", query), f", {in_slots(setting, row['k'])}"]
        lines.append([period, _verdict(row, setting), *cells[index]])
        if row["k"] == setting.parameters.k:
            marked = index
    return table("Report periods", ["Period", "Verdict", *titles], lines, marked)


def delivery_columns(periods: dict[str, Any], recommended: Result) -> Columns:
    now = recommended.figures
    best, needed = now["best_goodput_mbps"].value or math.nan, now["needed_mbps"]
    has_target = bool(recommended.setting.parameters.target_mbps)
    cost = cost_of(recommended.setting)
    rows = [
        [
            megabits_beside(row["goodput_mbps"], needed)
            if has_target
            else bare_megabits(row["goodput_mbps"]),
            percent_beside(Estimate(row["goodput_mbps"].value / best, _TENTH_POINT), needed / best),
            percent(row["block_error_rate"]),
            decibels(row["olla_offset_db"]),
            percent(row["pilot_overhead"], 2)
            + (f", every {row['pilot_interval_ms']:g} ms" if "pilot_interval_ms" in row else ""),
            shown(cost, row[cost]),
        ]
        for row in periods["periods"]
    ]
    names = "block_error_rate", "olla_offset_db", "pilot_overhead", cost
    return ["Mbit/s", "Of the best", *(heading(RESULTS[name]) for name in names)], rows


def gain_columns(periods: dict[str, Any], recommended: Result) -> Columns:
    setting = recommended.setting
    has_mcs = bool(setting.link.adaptation)
    if setting.link.receiver.predicts:
        other, titles = "gain_without_prediction", ["Gain kept, predicted", "Without prediction"]
    else:
        how = f"{periods['prediction_taps']} taps, {pilots(setting)}"
        other, titles = "gain_with_prediction", ["Gain kept", f"With prediction ({how})"]
    rows = [
        [
            percent_beside(row["gain_exact"], setting.parameters.gain[0]),
            percent(row[other]),
            plain(row["throughput"]),
            bare_megabits(row["goodput_mbps"])
            if has_mcs
            else plain(row["throughput_bps"], scale=1e-6),
            plain(row["throughput_net"]) if setting.airtime_ms else percent(row["outage_exact"]),
            bit_rate(row["feedback_rate_bps"]),
        ]
        for row in periods["periods"]
    ]
    head = [
        *titles,
        "Throughput (b/s/Hz)",
        "Mbit/s delivered" if has_mcs else f"Mbit/s in {plain(setting.bandwidth_hz / 1e6)} MHz",
        "After airtime (b/s/Hz)" if setting.airtime_ms else "Feedback outage",
        "Feedback rate",
    ]
    if not (setting.link.has_chain or setting.airtime_ms):
        for cells in (head, *rows):
            del cells[-2]
    return head, rows


def period_csv(periods: dict[str, Any], setting: Setting, site: str) -> str:
    rows = [[row[name] for name in _CSV_COLUMNS] for row in periods["periods"]]
    head = [_CSV_TITLES[name] for name in _CSV_COLUMNS]
    if setting.counts_mbps:
        for name in _ESTIMATED_DELIVERY:
            head += [_CSV_TITLES[name], f"{_CSV_TITLES[name]}, standard error"]
        head += [_CSV_TITLES[name] for name in _COSTS]
        for cells, row in zip(rows, periods["periods"], strict=True):
            cells.extend(cell for name in _ESTIMATED_DELIVERY for cell in _with_error(row[name]))
            cells.extend(row[name] for name in _COSTS)
    if any("pilot_interval_ms" in row for row in periods["periods"]):
        head.append(_CSV_TITLES["pilot_interval_ms"])
        for cells, row in zip(rows, periods["periods"], strict=True):
            cells.append(row["pilot_interval_ms"])
    return csv_text(head, rows, setting, site)


def _verdict(row: dict[str, Any], setting: Setting) -> Block:
    objective, p = objective_of(setting), setting.parameters
    if row["meets"] and not (objective.is_shannons or p.target_mbps):
        return verdict(True, f"within {percent(p.tolerance)}")
    if row["meets"]:
        return verdict(
            True, "meets the target, on a rebound" if row["on_rebound"] else "meets the target"
        )
    if not setting.keeps_uplink_limit(row["k"]):
        return verdict(False, "over the uplink limit")
    if row["meets_gain"]:
        return verdict(False, "feedback outage too high")
    if not (objective.is_shannons or row["meets_bler"]):
        return verdict(False, "BLER too high")
    return verdict(False, f"{objective.achieve} too little")
