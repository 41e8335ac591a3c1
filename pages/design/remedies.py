"""Design's table "What would help?" has a row for each remedy, on the page and as CSV."""

from collections.abc import Sequence

from limfb_core.analysis.design.remedies import Remedy, each_remedy, ranked
from limfb_core.analysis.model import Model
from limfb_core.errors import counted
from limfb_core.link import budgets
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO
from limfb_core.runtime import jobs

from ..shared.blocks import Block, button, element, link, table, verdict
from ..shared.csv_text import csv_text
from ..shared.numbers import bare_megabits, bit_rate, megabits, milliseconds, percent, plain
from ..shared.page import View
from ..shared.state import State
from ..shared.wording import duration, pilots, report_name

_TITLES = {
    "report more often": "Report more often",
    "predict": "Predict",
    "predict from more pilots": "Predict from extra pilots",
    "measure more often": "Measure more often",
    "longer history": "Learn from more pilots",
    "rank": "Send {layers}",
    "doppler codebook": "Use the Rel-18 Doppler codebook",
    "averaged cqi": "Average the CQI",
    "latest cqi": "Follow the latest CQI",
    "huffman": "Huffman-code the index",
    "on-change": "Send the index only when it changes",
    "coarser": "Send a coarser report",
    "trigger": "Report only on a trigger",
    "tracking": "Track the beam",
    "bound": "Predict perfectly",
}


def draw_remedies(state: State, view: View, design: Model) -> list[Remedy]:
    """Draws the rows that are ready, even while others are pending, and in the end returns all."""
    found: list[Remedy] = []
    try:
        with jobs.ranked_as(jobs.BULK):
            for remedy in each_remedy(design):
                found = ranked([*found, remedy])
        view.unfinished.discard("remedies")
    finally:
        if found or "remedies" not in view.unfinished:
            view.parts["remedies"] = remedy_table(found, design.setting, state)
    view.record({_title(remedy): remedy.mbps for remedy in found}, "remedies")
    return found


def remedy_table(remedies: Sequence[Remedy], design: Setting, state: State) -> Block:
    if not remedies:
        return "No remedy applies to this link."
    rows = [
        [
            [
                link(_title(remedy), "", query_of(remedy, state)),
                element("Span", _details(remedy, design), className="formula"),
            ],
            _mbps(remedy, design),
            _change_in_mbps(remedy),
            bit_rate(remedy.more_uplink_bps, sign="+") if remedy.more_uplink_bps else "none",
            _verdict(remedy),
        ]
        for remedy in remedies
    ]
    head = ["Remedy", "Mbit/s", "Change", "More uplink", "Verdict"]
    return table("What would help?", head, rows)


def remedy_csv(remedies: Sequence[Remedy], design: Setting, state: State, site: str) -> str:
    """Writes the table as CSV. Its links open Explore at the address ``site``."""
    head = ["Remedy", "With", "Delivered (Mbit/s)", "Change (Mbit/s)", "Its standard error"]
    rows = (
        [
            *(_title(remedy), _details(remedy, design), remedy.mbps, *remedy.more_mbps),
            *(remedy.more_uplink_bps, f"{site}?{query_of(remedy, state)}"),
        ]
        for remedy in remedies
    )
    return csv_text([*head, "Change in uplink cost (bit/s)", "Link"], rows, design, site)


def query_of(remedy: Remedy, state: State) -> str:
    changes = dict(remedy.changes)
    return state.query_at(changes.pop("k"), **changes)


def about_fixed_rank(remedies: Sequence[Remedy], state: State) -> Block:
    """Offers the fixed rank that delivers most, if it beats the link's ``rank=auto``."""
    better = (remedy for remedy in remedies if remedy.kind == "rank" and remedy.clear_change > 0)
    if state.setting.parameters.rank != AUTO or not (best := next(better, None)):
        return None
    rank = best.changes["rank"]
    return [
        element("Strong", f"A fixed rank of {rank} would deliver {megabits(best.mbps)}"),
        ", as Auto chooses the rank on a channel that has moved by the time it is used. ",
        button(f"Use {counted(rank, 'layer')}", "edit", edits=f"rank={rank}"),
    ]


def _title(remedy: Remedy) -> str:
    if remedy.changes.get("rank") == AUTO:
        return "Choose the rank at each report"
    return _TITLES[remedy.kind].format(layers=counted(remedy.setting.link.report.rank, "layer"))


def _details(remedy: Remedy, design: Setting) -> str:
    """Says how the remedy's link differs from the design."""
    setting, (_, interval, _) = remedy.setting, remedy.setting.link.timing
    spacing = setting.link.pilot_spacing
    left, usually_left = setting.mbps_per_bit(interval), design.mbps_per_bit(interval)
    cost = ""
    if left < usually_left:
        cost = f", which takes {percent(1 - left / usually_left, 2)} more of the downlink"
    is_new = {
        report_name(setting): report_name(setting) != report_name(design) and remedy.kind != "rank",
        "part of its gain comes from finer quantisation": remedy.kind == "doppler codebook"
        and bool(design.link.codebook),
        f"a report every {duration(setting, interval)}": interval != design.parameters.k,
        pilots(setting): remedy.changes.get("predictor") == "fitted",
        f"a pilot every {milliseconds(setting.milliseconds(spacing))}{cost}": spacing < interval,
        f"learning from {setting.parameters.history} pilots": bool(remedy.changes.get("history")),
        counted(setting.link.report.rank, "layer"): remedy.kind == "tracking"
        and design.parameters.rank == AUTO,
        f"when a precoder adds {setting.link.trigger} b/s/Hz": remedy.kind == "trigger",
        "in no standard": remedy.kind in ("trigger", "tracking")
        or (remedy.kind in ("huffman", "on-change") and bool(setting.report_standard)),
    }
    return "; ".join(phrase for phrase in is_new if is_new[phrase])


def _mbps(remedy: Remedy, design: Setting) -> str:
    """A brief sample's figure has its error, as Explore will show a slightly different one."""
    is_brief = budgets.has_slow_remedies(design.link) and remedy.mbps.error > 0
    return bare_megabits(remedy.mbps) + (f" ± {plain(remedy.mbps.error, 1)}" if is_brief else "")


def _change_in_mbps(remedy: Remedy) -> str:
    more, before = remedy.more_mbps, remedy.mbps.value - remedy.more_mbps.value
    if not more.value:
        return "none"
    text = plain(more, 2 if abs(more.value) < 10 else 3, sign="+")
    if remedy.is_undecided:
        text += f" ± {plain(more.error, 1)}"
    elif before > 0 and remedy.clear_change:
        text += f" ({more.value / before:+.0%})".replace("-", "−")
    return text


def _verdict(remedy: Remedy) -> Block:
    if remedy.kind == "bound":
        return "bounds any predictor"
    if not remedy.reaches_bler:
        return verdict(False, "BLER too high")
    if not remedy.setting.keeps_uplink_limit(remedy.setting.parameters.k):
        return verdict(False, "over the uplink limit")
    if remedy.clear_change > 0:
        return verdict(True, "delivers more")
    if remedy.more_uplink_bps < 0:
        return "trades Mbit/s for uplink" if remedy.clear_change else verdict(True, "saves uplink")
    return "too close to call" if remedy.is_undecided else verdict(False, "does not help")
