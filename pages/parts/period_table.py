"""The standard's report periods, for the page and as CSV."""

from typing import Any

from limfb_core.parameters.setting import Setting
from limfb_core.studies.report import Findings

from .blocks import Block, link, table, verdict
from .csv_text import csv_text
from .numbers import percent, plain, with_unit
from .state import State
from .wording import pilots

_CSV_COLUMNS = {
    "period_ms": "Period (ms)",
    "k": "Interval (samples)",
    "meets": "Meets the requirements",
    "gain_exact": "Gain kept",
    "gain_without_prediction": "Gain kept without prediction",
    "gain_with_prediction": "Gain kept with prediction",
    "throughput_gain": "Gain (b/s/Hz)",
    "throughput": "Throughput (b/s/Hz)",
    "throughput_bps": "Throughput (bit/s)",
    "outage_exact": "Feedback outage",
    "feedback_rate_bps": "Feedback rate (bit/s)",
    "throughput_net": "Throughput after airtime (b/s/Hz)",
}


def period_table(periods: dict[str, Any], recommended: Findings, state: State) -> Block:
    setting, p = recommended.setting, recommended.setting.parameters
    if p.taps > 1:
        other, titles = "gain_without_prediction", ["Gain kept, predicted", "Without prediction"]
    else:
        how = f"{periods['prediction_taps']} taps, {pilots(setting)}"
        other, titles = "gain_with_prediction", ["Gain kept", f"With prediction ({how})"]
    rows = [
        [
            link(f"{row['period_ms']:g} ms", "", state.query_at(row["k"])),
            _verdict(row),
            percent(row["gain_exact"]),
            percent(row[other]),
            plain(row["throughput"]),
            plain(row["throughput_bps"], scale=1e-6),
            plain(row["throughput_net"]) if setting.airtime_ms else percent(row["outage_exact"]),
            with_unit(row["feedback_rate_bps"], "bit/s"),
        ]
        for row in periods["periods"]
    ]
    head = [
        "Period",
        "Verdict",
        *titles,
        "Throughput (b/s/Hz)",
        f"Mbit/s in {plain(setting.bandwidth_hz / 1e6)} MHz",
        "After airtime (b/s/Hz)" if setting.airtime_ms else "Feedback outage",
        "Feedback rate",
    ]
    if setting.why_no_chain and not setting.airtime_ms:
        for cells in (head, *rows):
            del cells[-2]
    marked = max((i for i, row in enumerate(periods["periods"]) if row["k"] == p.k), default=None)
    return table("Report periods", head, rows, marked)


def period_csv(periods: dict[str, Any], setting: Setting) -> str:
    rows = ([row[name] for name in _CSV_COLUMNS] for row in periods["periods"])
    return csv_text(list(_CSV_COLUMNS.values()), rows, setting)


def _verdict(row: dict[str, Any]) -> Block:
    rebound = ", on a rebound" * row["on_rebound"]
    if row["meets"]:
        return verdict(True, f"meets the target{rebound}")
    return verdict(False, "feedback outage too high" if row["meets_gain"] else "keeps too little")
