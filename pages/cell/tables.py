"""The Cell page's tables of schemes and of classes, and the CSV that holds them both."""

from dash import html

from limfb_core.analysis.cell.configurations import BEAM_ONLY
from limfb_core.analysis.result import Result
from limfb_core.parameters.parsing import pairs_in, query_string, read_values

from ..shared.blocks import Block, assumed, element, link, table, verdict
from ..shared.csv_text import csv_text
from ..shared.numbers import bare_megabits, percent
from .map import place_of
from .words import Row, details

_OF_THE_CELL = "snr_mix", "speed_mix", "uplink_limit"
_GLOSSES = {BEAM_ONLY: "It reports the beam, but no co-phasing."}
_COLUMNS = {
    "snr_db": "SNR (dB)",
    "speed_kmh": "Speed (km/h)",
    "share": "Share of the users",
    "name": "Scheme",
    "combination": "Combination",
    "rank": "Rank",
    "cqi": "CQI",
    "interval_ms": "Period (ms)",
    "uplink_use": "Share of the uplink",
    "edge_mbps": "Edge (Mbit/s)",
    "goodput_mbps": "Delivered (Mbit/s)",
}


def scheme_table(result: Result) -> Block:
    """Lists the schemes with the most Mbit/s first. The one for all stands for its own scheme."""
    single = result.figures["single"]
    others = [row for row in result.figures["schemes"] if row["name"] != single["name"]]
    schemes = sorted([single, *others], key=lambda row: -row["goodput_mbps"].value)
    rows = [
        [
            _configuration(row, result),
            bare_megabits(row["goodput_mbps"]),
            bare_megabits(row["edge_mbps"]),
            _uplink(row) if row["meets"] else verdict(False, _uplink(row)),
        ]
        for row in schemes
    ]
    head = ["Scheme", "Mean Mbit/s", "Edge Mbit/s", "Uplink"]
    snr, speed = place_of(_commonest(result))
    onward = f"A row opens in Explore for the commonest class alone: {snr} dB at {speed} km/h."
    is_mixed = result.figures["by_class"][1:] and not result.setting.recording
    listed = table("Each scheme alone", head, rows, schemes.index(single))
    return [listed, html.P(assumed(onward), className="onward") if is_mixed else None]


def class_table(result: Result) -> Block:
    rows = [
        [
            _configuration(row, result),
            *place_of(row),
            percent(row["share"]),
            bare_megabits(row["goodput_mbps"]),
            percent(row["share"] * row["uplink_use"], 2),
        ]
        for row in result.figures["by_class"]
    ]
    head = ["Scheme", "SNR (dB)", "km/h", "Users", "Mbit/s", "Their uplink"]
    return table("Each class’s configuration", head, rows)


def cell_csv(result: Result, site: str) -> str:
    """Writes every row of the answer. Its links open Explore at the address ``site``."""
    figures = result.figures
    kinds = {
        "One for all": [figures["single"]],
        "Scheme": figures["schemes"],
        "Class": figures["by_class"],
        "All classes": [figures["adapted"]],
    }
    rows = (
        [
            *(kind, *map(row.get, _COLUMNS), row["goodput_mbps"].error),
            f"{site}?{query_of(row, result)}" if "link" in row else "",
        ]
        for kind, of_kind in kinds.items()
        for row in of_kind
    )
    head = ["Row", *_COLUMNS.values(), "Its standard error", "Link for one class"]
    warnings = [*result.warnings, *result.asides.values()]
    return csv_text(head, rows, result.setting, site, "cell", warnings)


def query_of(row: Row, result: Result) -> str:
    """Returns a configuration's link for Explore, at its own class or else at the commonest.

    It keeps the cell's mixes and limit, so that the way back leads to the same cell.
    """
    setting, values = result.setting, read_values(pairs_in(row["link"]))
    if "share" not in row and not setting.recording:
        commonest = _commonest(result)
        mixed = {"snr_db": setting.parameters.snr_mix, "speed_kmh": setting.parameters.speed_mix}
        values |= {name: commonest[name] for name, mix in mixed.items() if mix}
    return query_string(values | {name: setting.given.get(name) for name in _OF_THE_CELL})


def _commonest(result: Result) -> Row:
    by_class: list[Row] = result.figures["by_class"]
    return max(by_class, key=lambda row: row["share"])


def _configuration(row: Row, result: Result) -> Block:
    said = details(row)
    if "share" not in row and (aside := result.asides.get(row["name"], _GLOSSES.get(row["name"]))):
        said += f". {aside}"
    return [
        link(row["name"], "", query_of(row, result)),
        element("Span", said, className="formula"),
    ]


def _uplink(row: Row) -> str:
    return percent(row["uplink_use"], 2)
