"""A link with an MCS leads with the Mbit/s delivered, the BLER and the uplink's cost.

Explore and Design share their tiles, and the words for what is lost on the way from the peak.
"""

import math

from limfb_core.analysis.result import Result
from limfb_core.errors import counted, listed
from limfb_core.parameters.results import RESULTS, Quantity
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO
from limfb_core.standards import lte, wifi
from limfb_core.standards.cellular import UNPROTECTED

from . import numbers
from .blocks import Block, button, tile
from .numbers import UNDEFINED, decibels, megabits, plain
from .state import State
from .wording import before_coding, explained

_ABOUT_MBPS = (
    "The ± is one standard error, which a finer Precision lowers. The peak is the highest MCS on "
    "every layer."
)
_ABOUT_BLER = (
    "An outer loop lowers the MCS by an offset until that share is at its target, so a staler "
    "report costs rate and not errors."
)


def result_tile(
    name: str, result: Result, detail: Block, pinned: Result | None = None, more: str = ""
) -> Block:
    """Makes the tile of one result, with how far it has moved from any ``pinned`` one.

    Its hint has the result's meaning, and then any ``more``.
    """
    declared = _on_tile(name)
    meaning = explained(result, f"{declared.meaning} {more}".strip(), name)
    value = numbers.of_result(declared, result.figures[name])
    return tile(declared.label, meaning, value, detail, change_from(pinned, result, name))


def change_from(pinned: Result | None, result: Result, name: str) -> str:
    """Says how far a figure has moved from the pinned link's, or is empty if there is none."""
    moved = numbers.difference(result.figures[name], pinned.figures[name]) if pinned else None
    change = numbers.of_result(_on_tile(name), moved, sign="+").replace("%", " points")
    return "" if change == UNDEFINED else change


def _on_tile(name: str) -> Quantity:
    return RESULTS[name]._replace(digits=min(RESULTS[name].digits, 3))


def delivery_tiles(result: Result, pinned: Result | None = None) -> list[Block]:
    now, setting = result.figures, result.setting
    about_mbps, about_bler = f"in {plain(setting.bandwidth_hz / 1e6)} MHz", ""
    if setting.link.adaptation:
        about_mbps = f"peak {megabits(now['peak_mbps'])} {about_mbps}"
        about_bler = f"outer loop’s offset {decibels(now['olla_offset_db'])}"
    if (error := now["goodput_mbps"].error) > 0:
        about_mbps = f"± {plain(error, 1)}, {about_mbps}"
    return [
        result_tile("goodput_mbps", result, about_mbps, pinned, _ABOUT_MBPS),
        result_tile("block_error_rate", result, about_bler, pinned, _ABOUT_BLER),
        result_tile(cost_of(setting), result, _about_report(setting), pinned),
    ]


def cost_of(setting: Setting) -> str:
    """Names the result that tells the uplink's cost. Bit/s would hide SRS, and a cell's load."""
    p, is_known = setting.parameters, not math.isnan(setting.uplink_use(1))
    is_shared = setting.link.report.sounding or p.terminals > 1 or p.uplink_limit
    return "uplink_use" if is_known and is_shared else "report_rate_bps"


def _about_report(setting: Setting) -> str:
    if not setting.report_bits:
        return "not quantised"
    each = " from each user" if setting.parameters.users > 1 else ""
    bits = counted(setting.report_bits, "bit")
    if cost_of(setting) == "uplink_use":
        sounding = "SRS and " if setting.link.report.sounding else ""
        senders = counted(setting.parameters.terminals, "terminal")
        return f"{sounding}{bits} on {setting.uplink_channel}, from {senders}"
    return f"{bits}{each}: {_fields(setting)}{before_coding(setting)}"


def loss_names(setting: Setting) -> list[str]:
    """Names the five losses between `delivery.LEVELS`, in the words of the link's standard."""
    has_cqi = setting.link.adaptation and setting.link.adaptation.has_cqi
    precoder, quality = ("PMI", "CQI") if has_cqi else ("precoder", "SINR")
    coarseness = "Quantisation"
    if setting.link.report.sounding:
        precoder, coarseness = "precoder", "Noise on the SRS"
    if setting.link.report.remembers:  # It has no instant form, to show its quantisation alone.
        precoder, coarseness = "or coarse precoder", "One precoder for the band"
    stale = "Stale, noisy" if setting.link.receiver.noise else "Stale"
    has_cost = {"CSI-RS": setting.grid.blocks, "airtime": setting.airtime_ms}
    costs = [name for name in has_cost if has_cost[name]]
    overhead = f"Overhead: {listed(costs)}" if costs else "Overhead"
    return ["SNR", coarseness, f"{stale} {precoder}", f"Stale {quality}", overhead]


def paper_switch(state: State) -> Block:
    """Makes the button that unfolds the paper's figures on a link with an MCS, or folds them."""
    if not state.setting.link.adaptation:
        return None
    figures = "gain, chain, outage and compression" if state.setting.link.has_chain else "gain"
    if state.chain_shown:
        return button(f"Hide the paper’s {figures}", "edit", edits="chain=")
    return button(f"Show the paper’s {figures}", "edit", edits="chain=shown")


def _fields(setting: Setting) -> str:
    """Lists the main fields of a report."""
    p = setting.parameters
    if setting.report_bits == setting.bits:
        return "the precoder"
    if setting.report_standard == wifi.NAME:
        return "precoder and SNR"
    fields = ["RI", "CQI"] if p.rank == AUTO else ["CQI"]
    if setting.link.report.by_rank[0].bits:
        fields.insert(0, "PMI")
    checked = (setting.report_bits or 0) - setting.link.report.rank_bits
    if setting.report_standard != lte.NAME:  # Only LTE sends the rank apart.
        checked = setting.report_bits or 0
    return listed([*fields, "CRC"] if checked > UNPROTECTED else fields)
