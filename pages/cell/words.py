"""The Cell page's answer in words: the configuration for all, and what adapting to each gains."""

from collections.abc import Mapping
from typing import Any

from dash import html

from limfb_core.analysis.cell.answer import NOT_READ
from limfb_core.analysis.result import Result
from limfb_core.errors import counted
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, AVERAGED, DELAY

from ..shared import blocks, phrases
from ..shared.blocks import Block
from ..shared.numbers import megabits, milliseconds, percent

Row = Mapping[str, Any]
"""One configuration in the cell's figures, such as ``single``."""

SAID = ("shortfall",)
"""The codes of the warnings that the answer says itself, and that the notices so leave out."""


def for_all(result: Result) -> list[Block]:
    single, p = result.figures["single"], result.setting.parameters
    chosen = html.Strong(f"{single['name']} {details(single)}")
    delivers = (
        f"{megabits(single['goodput_mbps'])} on average and {megabits(single['edge_mbps'])} at "
        f"the edge, for {percent(single['uplink_use'], 2)} of the uplink."
    )
    sentence: list[Block] = ["Configure ", chosen, f": it delivers {delivers}"]
    if not single["meets"]:
        limit = f"Nothing keeps to {percent(p.uplink_limit)} of the uplink. "
        sentence = [blocks.verdict(False, limit), "The nearest is ", chosen, f", with {delivers}"]
    return [html.P(sentence, className="lead"), html.P(blocks.assumed(caption(result.setting)))]


def adapting(result: Result) -> list[Block]:
    adapted, single = result.figures["adapted"], result.figures["single"]
    rule = html.Strong(f"{adapted['rule']}.")
    if adapted["goodput_mbps"].value <= single["goodput_mbps"].value:
        return [rule, " A configuration for each class would gain nothing."]
    return [
        rule,
        f" A configuration for each class delivers {megabits(adapted['goodput_mbps'])}, which is "
        f"{percent(adapted['gain'], 2)} more than one for all, and "
        f"{megabits(adapted['edge_mbps'])} "
        f"at the edge. It takes {percent(adapted['uplink_use'], 2)} of the uplink.",
    ]


def details(row: Row) -> str:
    """Says all of a configuration but its scheme, as in "every 20 ms, with 2 layers and …"."""
    layers = "the best rank" if row["rank"] == AUTO else counted(row["rank"], "layer")
    cqi = "an averaged CQI" if row["cqi"] == AVERAGED else "the latest CQI"
    combination = f"combination {row['combination']}, " if row["combination"] else ""
    return f"every {milliseconds(row['interval_ms'])}, with {combination}{layers} and {cqi}"


def caption(setting: Setting) -> str:
    unsaid = set(NOT_READ) | (set() if setting.given.keys() & DELAY else set(DELAY))
    if setting.parameters.speed_mix:
        unsaid.add("speed_kmh")
    return phrases.describe_link(setting, without=unsaid)
