"""A link with an MCS leads with the Mbit/s delivered, the BLER and the uplink's cost.

Explore and Design share their tiles, and the words for what is lost on the way from the peak.
"""

from collections.abc import Callable

from limfb_core.analysis.result import Result
from limfb_core.errors import listed
from limfb_core.link.csi.payload import UNPROTECTED
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO

from . import numbers
from .blocks import Block, button, tile
from .numbers import UNDEFINED, bit_rate, decibels, megabits, percent, plain
from .state import State
from .wording import before_coding, counted, explained


def figure_tile(
    result: Result,
    pinned: Result | None,
    name: str,
    show: Callable[..., str],
    label: str,
    meaning: str,
    detail: str,
) -> Block:
    """Makes the tile of one figure, with how far it has moved from any ``pinned`` result."""
    now = result.figures[name]
    change = show(numbers.difference(now, pinned.figures[name]) if pinned else None, sign="+")
    change = "" if change == UNDEFINED else change.replace("%", " points")
    return tile(label, explained(result, meaning, name), show(now), detail, change)


def delivery_tiles(result: Result, pinned: Result | None = None) -> list[Block]:
    now, setting = result.figures, result.setting
    band = f"in {plain(setting.bandwidth_hz / 1e6)} MHz"
    has_mcs = bool(setting.link.adaptation)
    each = " from each user" * (setting.parameters.users > 1)
    error = now["goodput_mbps"].error
    spread = f"± {plain(error, 1)}, " if error > 0 else ""
    return [
        figure_tile(
            result, pinned, "goodput_mbps", megabits, "Delivered",
            "The data that arrives, summed over the users, after failed blocks and all overhead. "
            "The ± is one standard error, which a finer Precision lowers. The peak is the highest "
            "MCS on every layer.",
            spread + f"peak {megabits(now['peak_mbps'])} " * has_mcs + band,
        ),
        figure_tile(
            result, pinned, "block_error_rate", percent, "BLER",
            "The share of the blocks that fail. An outer loop lowers the MCS by an offset until "
            "that share is at its target, so a staler report costs rate and not errors.",
            f"outer loop’s offset {decibels(now['olla_offset_db'])}" if has_mcs else "",
        ),
        figure_tile(
            result, pinned, "report_rate_bps", bit_rate, "Uplink cost",
            "Every field of one user’s report, over the [interval]. It leaves out the uplink’s "
            "own channel code.",
            f"{counted(now['report_bits'], 'bit')}{each}: {_fields(setting)}"
            + before_coding(setting)
            if now["report_bits"] else "not quantised",
        ),
    ]  # fmt: skip


def loss_names(setting: Setting) -> list[str]:
    """Names the five losses between `delivery.LEVELS`, in the words of the link's standard."""
    has_cqi = setting.link.adaptation and setting.link.adaptation.has_cqi
    precoder, quality = ("PMI", "CQI") if has_cqi else ("precoder", "SINR")
    stale = "Stale, noisy" if setting.link.receiver.noise else "Stale"
    costs = ["CSI-RS"] * bool(setting.grid.blocks) + ["airtime"] * bool(setting.airtime_ms)
    overhead = f"Overhead: {listed(costs)}" if costs else "Overhead"
    return ["SNR", "Quantisation", f"{stale} {precoder}", f"Stale {quality}", overhead]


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
    if setting.report_standard == "Wi-Fi":
        return "precoder and SNR"
    fields = ["PMI", *["RI"] * (p.rank == AUTO), "CQI"]
    return listed(fields + ["CRC"] * ((setting.report_bits or 0) > UNPROTECTED))
