"""The Cell page's answer in words: the configuration for all, and what adapting to each gains."""

from collections.abc import Mapping
from typing import Any

from dash import html

from limfb_core.analysis.cautions import SOUNDED_AT_ONCE
from limfb_core.analysis.cell.answer import NOT_READ
from limfb_core.analysis.result import Result
from limfb_core.errors import counted, listed
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, AVERAGED, DELAY, SNR_MIX, SPEED_MIX

from ..shared import blocks, phrases
from ..shared.blocks import Block
from ..shared.numbers import megabits, milliseconds, percent, plain
from ..shared.page import View

Row = Mapping[str, Any]
"""One configuration in the cell's figures, such as ``single``."""

SAID = ("shortfall",)
"""The codes of the warnings that the answer says itself, and that the notices so leave out."""
BAND_AND_ANTENNAS = "carrier_ghz", "bandwidth_mhz", "numerology", "tdd", "panel", "nr"
_RECEIVER = "perfect pilots without prediction"
_ON_SHOW = {*BAND_AND_ANTENNAS, "nt", "terminals", "uplink_limit", "tolerance"}


def for_all(result: Result) -> list[Block]:
    single, p = result.figures["single"], result.setting.parameters
    chosen = html.Strong(f"{single['name']} {details(single)}")
    delivers = (
        f"{megabits(single['goodput_mbps'])} on average and {megabits(single['edge_mbps'])} at "
        f"the edge, for {percent(single['uplink_use'], 2)} of the uplink."
    )
    sentence: list[Block] = ["Configure ", chosen, f": it delivers {delivers}"]
    if not single["meets"]:
        limit = f"Nothing keeps to {percent(p.uplink_limit or 1)} of the uplink. "
        sentence = [blocks.verdict(False, limit), "The nearest is ", chosen, f", with {delivers}"]
    why = f"Of all within {percent(p.tolerance)} of the highest mean, it takes the least uplink. "
    unsaid = _unsaid(result.setting) | _ON_SHOW
    assumed = phrases.as_sentence([*phrases.in_common([result.setting], without=unsaid), _RECEIVER])
    small_print = blocks.assumed(why + assumed if single["meets"] else assumed)
    return [html.P(sentence, className="lead"), html.P(small_print)]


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
    layers = "rank adaptation" if row["rank"] == AUTO else counted(row["rank"], "layer")
    cqi = "an averaged CQI" if row["cqi"] == AVERAGED else "the latest CQI"
    combination = f"combination {row['combination']}, " if row["combination"] else ""
    return f"every {milliseconds(row['interval_ms'])}, with {combination}{layers} and {cqi}"


def describe(setting: Setting, result: Result, view: View) -> None:
    """Describes the whole cell, for a saved picture or a review."""
    p, mixes = setting.parameters, []
    for mix, text, unit in ((SNR_MIX, p.snr_mix, "dB"), (SPEED_MIX, p.speed_mix, "km/h")):
        if text and not setting.recording:
            parts = (
                f"{percent(share)} at {plain(at, 4)}" for at, share in mix.shares(text).items()
            )
            mixes.append(f"The users are {listed(parts, most=mix.most)} {unit}.")
    view.describe([setting], *mixes, without=_unsaid(setting))
    view.assumed = [*view.assumed, _RECEIVER]
    view.limits += [*result.warnings, *([SOUNDED_AT_ONCE] if p.tdd else [])]


def _unsaid(setting: Setting) -> set[str]:
    """Names what differs among the schemes or the classes, and so describes no cell."""
    unsaid = {*NOT_READ, "snr_mix", "speed_mix"}
    if setting.given.keys().isdisjoint(DELAY):
        unsaid.update(DELAY)
    if setting.parameters.speed_mix:
        unsaid.add("speed_kmh")
    return unsaid
