"""The menu at the top of a page offers ready-made links, cells or sweeps.

They are the `PRESETS`, the `CELLS` and the `QUESTIONS`, and leave to the standard what it implies.
"""

from collections.abc import Mapping
from typing import NamedTuple

from dash import html

from limfb_core.analysis.sweeps.request import Request
from limfb_core.parameters.parsing import pairs_in, read_values, tidy_name
from limfb_core.parameters.setting import Setting
from limfb_core.standards.nr import NUMEROLOGIES as NR_NUMEROLOGIES

from .blocks import Block, attributes, link
from .controls import caption, option_groups


class Preset(NamedTuple):
    """A preset's ``origin`` says which of its values are a standard's and which only typical."""

    group: str
    query: str
    origin: str = ""


_BAND, _RECEIVER = "bandwidth_mhz=20", "receiver_loss_db=3"
_N78 = "carrier_ghz=3.5&numerology=nr-30&tdd=DDDSU"
NR_CELL = f"{_N78}&{_BAND}&channel=cdl-c&mcs=nr-256qam&{_RECEIVER}"
MACRO_CELL = (
    f"{_N78}&bandwidth_mhz=100&panel=8x2&nr=4&channel=cdl-c&mcs=nr-256qam&{_RECEIVER}&terminals=200"
)
WIFI_ROOM = (
    "delay_ms=1&carrier_ghz=5.25&bandwidth_mhz=80&codebook=wifi&"
    "nt=8&nr=2&users=4&snr_db=25&spectrum=tgn&sounding_us=300&uplink_mbps=200&"
    f"mcs=wifi&{_RECEIVER}"
)
_NR_ORIGIN = (
    "The codebook, panel, periods, MCS and CDL-C are the standard’s, and the delay of 5 ms follows "
    "from the frame. The rest is typical."
)
_WIFI_ORIGIN = "The MCS, angles, reported subcarriers, Doppler spectrum and speed are IEEE’s."

PRESETS = {
    "Paper’s design point": Preset(
        "The paper", "fdt=1e-4&n=128&k=333&d=431&eps=0.1&gain=0.5,0.6,0.7"
    ),
    "Stale beam": Preset("The paper", "fdt=1e-3&k=34&d=365"),
    "NR pedestrian": Preset(
        "Cellular", f"speed_kmh=3&interval_ms=20&nt=8&nr=2&codebook=nr-type1&{NR_CELL}", _NR_ORIGIN
    ),
    "NR vehicular": Preset(
        "Cellular", f"speed_kmh=30&interval_ms=5&nt=8&nr=2&codebook=nr-type1&{NR_CELL}", _NR_ORIGIN
    ),
    "NR 32 ports, rank 2": Preset(
        "Cellular",
        f"speed_kmh=10&interval_ms=20&panel=8x2&nr=4&rank=2&codebook=nr-type1&pmi=subband&{NR_CELL}",
        _NR_ORIGIN,
    ),
    "NR multiuser eType II": Preset(
        "Cellular",
        f"speed_kmh=3&interval_ms=20&panel=4x2&nr=2&users=4&codebook=nr-etype2&snr_db=15&{NR_CELL}",
        _NR_ORIGIN,
    ),
    "NR macro cell, SRS": Preset(
        "Cellular",
        f"speed_kmh=3&interval_ms=40&rank=auto&codebook=srs&snr_db=15&{MACRO_CELL}",
        "One user of the n78 cell that the Cell page starts with: 100 MHz, 32 ports and 200 "
        "terminals. The SRS’s SNR and its delay of 2 ms are only typical.",
    ),
    "NR conformance test": Preset(
        "Cellular",
        "doppler_hz=5&interval_ms=5&delay_ms=9&numerology=nr-15&bandwidth_mhz=10&channel=tdl-a30&"
        f"correlation=high&panel=4x1&nr=2&rank=2&codebook=nr-type1&mcs=nr-64qam&{_RECEIVER}",
        "The channel, report and timing of TS 38.101-4’s 8-port PMI test. It has link adaptation "
        "in place of HARQ, and no steered beam, so its PMI hardly ages.",
    ),
    "LTE": Preset(
        "Cellular",
        "speed_kmh=10&interval_ms=10&delay_ms=4&carrier_ghz=2&numerology=lte&"
        f"{_BAND}&nr=2&codebook=lte&mcs=lte&{_RECEIVER}",
        "The codebook, periods and CQI are the standard’s. The rest is typical.",
    ),
    "Wi-Fi 6 multiuser": Preset(
        "Wi-Fi",
        f"speed_kmh=1.2&interval_ms=4&{WIFI_ROOM}",
        f"A busy room, in which people walk about. {_WIFI_ORIGIN} The rest is typical.",
    ),
    "Wi-Fi 6, still room": Preset(
        "Wi-Fi",
        f"speed_kmh=0.089&interval_ms=40&{WIFI_ROOM}",
        f"A still room, in which the devices lie at rest. {_WIFI_ORIGIN} The rest is typical.",
    ),
}
_GIVEN = {name: read_values(pairs_in(preset.query)) for name, preset in PRESETS.items()}


def preset_of(setting: Setting) -> str:
    """Names the preset that equals this setting, or returns "" if there is none."""
    return next((name for name, given in _GIVEN.items() if given == setting.given), "")


def presets(
    page: str, offered: Mapping[str, Preset] = PRESETS, prompt: str = "Start from a preset…"
) -> Block:
    """Makes the menu of presets for a page, and the link that resets it."""
    groups: dict[str, list[Block]] = {}
    for name, preset in offered.items():
        option = html.Option(name, value=name, **attributes(address=f"./{page}?{preset.query}"))
        groups.setdefault(preset.group, []).append(option)
    options = [html.Option(prompt, value=""), *option_groups(groups)]
    menu = html.Select(options, name="preset", **attributes(aria_label="Preset"))
    parts = [menu, link("Reset", page, "", "chip"), caption("preset")]
    return html.Div(parts, className="presets start")


_MIX = "snr_mix=-5:0.1,5:0.3,15:0.4,25:0.2&uplink_limit=0.1"
CELLS = {
    name: Preset("Cells", query)
    for name, query in {
        "n78 macro cell": f"{MACRO_CELL}&{_MIX}&speed_mix=3:0.8,30:0.2",
        "n78 cell by a motorway": f"{MACRO_CELL}&{_MIX}&speed_mix=3:0.3,30:0.2,120:0.5",
        "n1 cell, FDD": "carrier_ghz=2.1&numerology=nr-15&bandwidth_mhz=20&panel=2x1&nr=2&"
        f"channel=cdl-c&mcs=nr-256qam&{_RECEIVER}&terminals=100&{_MIX}&speed_mix=3:0.8,30:0.2",
    }.items()
}
"""The Cell page offers these, and starts from the first."""
_CELLS_GIVEN = {name: read_values(pairs_in(preset.query)) for name, preset in CELLS.items()}


def cell_of(setting: Setting) -> str:
    """Names the ready cell that equals this setting, or returns "" if there is none."""
    return next((name for name, given in _CELLS_GIVEN.items() if given == setting.given), "")


def cell_to_start_from(pairs: list[tuple[str, str]]) -> tuple[list[tuple[str, str]], str]:
    """Returns the Cell page's link for one that may come from another page, with any note on it.

    A link that says nothing of a cell, such as the paper's, gives way to the first of the `CELLS`.
    """
    named = {tidy_name(name): text for name, text in pairs}
    numerology = named.get("numerology")
    is_cell = not named.keys().isdisjoint(("tdd", "snr_mix", "speed_mix", "trace"))
    if numerology in NR_NUMEROLOGIES or (is_cell and not numerology):
        return pairs, ""
    name, first = next(iter(CELLS.items()))
    note = f"A cell needs an NR link, so this page starts from the {name} instead."
    return pairs_in(first.query), note if pairs else ""


_CASES = (
    "case=rank:2|Type I, one user, rank 2",
    "case=codebook:nr-etype2,rank:2|eType II, one user, rank 2",
    "case=users:4|Type I, four users",
    "case=codebook:nr-etype2,users:4|eType II, four users",
)
_REPORTS = (
    "case=base|Type I",
    "case=codebook:nr-etype2,combination:1|eType II, combination 1",
    "case=codebook:nr-etype2|eType II, combination 4",
    "case=codebook:ideal|Unquantised",
)
_FITTED = "predictor:fitted,pilot_interval_ms:2.5"
_REMEDIES = (
    "case=base",  # These two are labelled by their periods, unless Design chooses those.
    "case=interval_ms:2.5",
    "case=predictor:fitted|Predict",
    f"case={_FITTED}|Predict, CSI-RS every 2.5 ms",
    f"case={_FITTED},codebook:nr-doppler|Doppler report",
)
_SAVINGS = (
    "case=base|Periodic reports",
    "case=eps:0.1|The paper’s compression",
    "case=index_code:huffman|Huffman code",
    "case=trigger_bps_hz:0.1,precision:0.01|Trigger (its request not counted)",
    "case=codebook:tracking,precision:0.01|Tracking",
)
_TYPE_ONE = f"codebook=nr-type1&nt=8&nr=2&{NR_CELL}"
QUESTIONS = {
    name: Preset("Ready questions", query)
    for name, query in {
        "Which report at which SNR?": f"{_TYPE_ONE}&rank=auto&speed_kmh=3&interval_ms=10&"
        f"x=snr_db:-5..25:7&y=goodput_mbps&{'&'.join(_REPORTS)}",
        "Type I or II, one user or four?": "codebook=nr-type1&panel=4x2&nr=2&snr_db=15&"
        f"interval_ms=10&{NR_CELL}&x=speed_kmh:0.375..96:41:log&y=goodput_mbps&{'&'.join(_CASES)}",
        "How fast, and how late?": f"{_TYPE_ONE}&interval_ms=5&x=speed_kmh:3..120:40:log&"
        "x2=delay_ms:0..20:21&y=goodput_mbps&target=30",
        "Which period at which speed?": f"{_TYPE_ONE}&x=speed_kmh:1,2,3,5,10,15,20,30,40&"
        "y=recommended.interval_ms&by=channel:cdl-c,cdl-d&mix=3:80%25,30:20%25",
        "What beats the ageing?": f"codebook=nr-etype2&nt=8&nr=2&{NR_CELL}&interval_ms=10&"
        f"pilot_snr_db=20&x=speed_kmh:3,6,10,15,30,60&y=goodput_mbps&{'&'.join(_REMEDIES)}",
        "How much for how many bits?": "n=16&nr=1&d=100&"
        f"x=k:30..3000:9:log&y=throughput_as_sent&against=rate_as_sent_bps&{'&'.join(_SAVINGS)}",
        "Can a tracker bear lost reports?": "codebook=tracking&n=16&nr=1&fdt=5e-3&k=4&d=2&"
        "x=report_loss:0,0.01,0.03,0.1,0.2,0.3&y=throughput&case=step:0.2,restart:never|No restart&"
        "case=base|The best step and restart&case=codebook:grassmannian|An ordinary codebook",
        "How often should Wi-Fi sound?": f"{WIFI_ROOM}&x=speed_kmh:0.089,0.25,0.5,1.2,2,5&"
        "y=recommended.interval_ms&by=users:2,4&mix=0.089:60%25,1.2:30%25,5:10%25",
    }.items()
}
_REQUESTS = {name: Request.read(pairs_in(preset.query)) for name, preset in QUESTIONS.items()}


def question_of(request: Request) -> str:
    """Names the ready question that equals this sweep, or returns "" if there is none."""
    return next((name for name, ready in _REQUESTS.items() if ready == request), "")
