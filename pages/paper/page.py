"""The Paper page recomputes every numerical figure of Huang, Heath and Andrews.

Each figure is an `Exhibit`, whose function returns the plot and sets the paper's claims beside our
results. The page also has the paper's design table, notes on its misprints, and its open problems.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from dash import html

from limfb_core.analysis import curves, paper
from limfb_core.analysis.design.answer import design
from limfb_core.analysis.evaluation import evaluate
from limfb_core.analysis.paper import paper_model
from limfb_core.analysis.result import Result
from limfb_core.parameters.values import number_text

from ..design.tables import column_titles, paper_rows
from ..shared import style
from ..shared.blocks import Block, card, formula, link, plot_card, region, table
from ..shared.numbers import percent, plain, with_unit
from ..shared.page import Page, View
from ..shared.state import State
from ..shared.style import EXACT, MARKOV, SERIES, Figure, axis, figure, line, log_axis
from . import open_problems


class Claim(NamedTuple):
    """A claim sets what the paper states about a quantity beside what we compute."""

    quantity: str
    stated: str
    ours: str


Computed = tuple[Figure, list[Claim]]


class Exhibit(NamedTuple):
    """An exhibit is one figure of the paper. Its ``query`` opens the same setting in Explore."""

    name: str
    title: str
    formula: str
    query: str
    compute: Callable[[], Computed]
    misprint: str = ""


def _autocorrelation() -> Computed:
    curve = curves.autocorrelation(paper_model(fdt=1e-2).whole_chain, np.arange(101))
    traces = [
        line("Clarke’s model", curve["lag"], curve["true"], EXACT),
        line("Markov chain", curve["lag"], curve["chain"], MARKOV),
    ]

    def at(lag: int) -> str:
        return f"true {plain(curve['true'][lag])}, chain {plain(curve['chain'][lag])}"

    error = plain(paper.largest_gap_above(curve, 0.5), 2)
    return figure(traces, axis("Lag (samples)"), axis("Autocorrelation", range=[0, 1.03])), [
        Claim("Error where the correlation exceeds 0.5", "very accurate", f"at most {error}"),
        Claim("At a lag of 10", "still close", at(10)),
        Claim("At a lag of 38", "apart", at(38)),
        Claim("At a lag of 100", "converging", at(100)),
    ]


def _source_rate() -> Computed:
    traces, claims = [], []
    for size, pen in zip((64, 128, 256), SERIES, strict=False):
        model = paper_model(n=size)
        curve = curves.source_rate(model.whole_chain, 1e-4, 1e-2)
        traces.append(line(f"N = {size}", curve["doppler"], curve["bits"], pen))
        per_doppler = plain(curve["bits"][0] / curve["doppler"][0])
        ours = f"{per_doppler} × Doppler, log slope {paper.source_rate_slope(model):.2f}"
        claims.append(Claim(f"Bits a sample, N = {size}", "linear, higher for larger N", ours))
    y = log_axis("Source rate R<sub>s</sub>T (bits a sample)")
    return figure(traces, log_axis(style.DOPPLER_TITLE), y), claims


def _outage() -> Computed:
    models = [paper_model(fdt=doppler) for doppler in (1e-4, 2e-4, 3e-4, 1e-3)]
    traces = []
    for model, pen in zip(models, SERIES, strict=False):
        curve = paper.outage_against_ratio(model)
        name = f"f<sub>D</sub>T = {number_text(model.setting.parameters.fdt)}"
        traces.append(line(name, curve["ratio"], curve["outage"], pen))

    def across_dopplers(ratio: float) -> str:
        outages = [paper.outage_at_ratio(model, ratio) for model in models]
        return f"{min(outages):.4f} to {max(outages):.4f}"

    x = axis("Feedback rate over source rate, R<sub>f</sub>/R<sub>s</sub>")
    return figure(traces, x, log_axis("Feedback outage", dtick="D2", tickformat="~g")), [
        Claim("Feedback outage at twice the source rate", "under 0.1", across_dopplers(2)),
        Claim("At three times", "within 0.06", across_dopplers(3)),
        Claim("At five times", "insensitive to Doppler", across_dopplers(5)),
    ]


def _throughput() -> Computed:
    model = paper_model(fdt=1e-3, k=1, d=0)
    curve, now = paper.throughput_against_delay(model), evaluate(model).figures
    pens = {
        "ideal": ("Perfect feedback", style.EXTRA),
        "no_delay": ("Quantised", style.APPROXIMATE),
        "markov": ("Delayed, Markov", MARKOV),
        "exact": ("Delayed, exact", EXACT),
        "no_feedback": ("No feedback", style.REFERENCE),
    }
    traces = [line(name, curve["delay"], curve[key], pen) for key, (name, pen) in pens.items()]
    markov, exact = (paper.break_even_delay(curve, answer) for answer in ("markov", "exact"))
    ours = f"Markov {markov}, exact {exact}"
    return figure(traces, axis("Delay D (samples)"), axis("Throughput (b/s/Hz)")), [
        Claim("Quantisation loss (b/s/Hz)", "0.2", plain(now["quantisation_loss"])),
        Claim("Gain with no delay (b/s/Hz)", "1.2", plain(now["throughput_gain_no_delay"])),
        Claim("Delay that loses more than quantisation", "about 30 samples", ours),
        Claim("Scale α of the upper bound (b/s/Hz)", "the bound is tight", plain(now["alpha"])),
    ]


def _gain(doppler: float) -> Computed:
    model = paper_model(fdt=doppler)
    delays = curves.whole_steps(0.5 / doppler)
    intervals = [1, round(0.1 / doppler), round(0.3 / doppler)]
    families = [curves.gains(model, interval, delays) for interval in intervals]
    traces, axes = [], {}
    for panel, (interval, columns) in enumerate(zip(intervals, families, strict=True)):
        suffix = str(panel + 1) if panel else ""
        for key, (method, pen) in style.GAIN_PENS.items():
            place = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "legendgroup": key}
            trace = line(method, delays, columns[key], pen, meta=f"K = {interval}", **place)
            errors = style.unseen_errors(columns.get(f"{key}_se"))
            traces.append(trace | errors | {"showlegend": not panel})
        title = "" if panel else "Share of the delay-free gain"
        axes[f"xaxis{suffix}"] = axis(f"D (samples), K = {interval}", nticks=4)
        axes[f"yaxis{suffix}"] = style.share_axis(title, range=[-0.02, 1.03])

    def distance(answer: str) -> str:
        return f"up to {plain(100 * paper.largest_gap(families, 'approx', answer), 2)} points off"

    # assets/plots.js stacks a row of panels where the screen is narrow.
    row = {"rows": 1, "columns": len(intervals), "pattern": "independent", "xgap": 0.28}
    return figure(traces, {}, {}, grid=row, **axes), [
        Claim("The formula against the Markov gain", "accurate", distance("markov")),
        Claim("The formula against the true channel", "not compared", distance("exact")),
    ]


def _compression(ratio: int, stated: str) -> Computed:
    dopplers = (1e-4, 2e-4, 5e-4, 1e-3)
    savings, traces = {}, []
    for size, pen in zip((64, 128, 256), SERIES, strict=False):
        models = (paper_model(n=size, fdt=doppler) for doppler in dopplers)
        savings[size] = [paper.compression_at_ratio(model, ratio) for model in models]
        marks = {"mode": "lines+markers", "marker": {"symbol": pen.symbol, "size": 8}}
        traces.append(line(f"N = {size}", dopplers, savings[size], pen, **marks))
    varying = [str(size) for size, saved in savings.items() if min(saved) < max(saved)]
    dependence = f"varies for N = {', '.join(varying)}" if varying else "none"
    x = log_axis(style.DOPPLER_TITLE, dtick="D2", tickformat="~g")
    return figure(traces, x, style.share_axis("Compression ratio", range=[0, 0.3])), [
        Claim("Ratio for N = 128", stated, percent(savings[128][0])),
        Claim("Dependence on Doppler", "none", dependence),
    ]


_GAIN = "(R(K, D) − R(∞))/(R(0) − R(∞)). The paper’s text gives no values of K, so these are ours."
_SAVING = "(B − B̃)/2B at ε = 0.1, with K set by R_f/R_s."
_NEIGHBOURHOOD = "The ε-neighbourhood is printed as the tail of a descending list; it is the head."

EXHIBITS = (
    Exhibit("paper-autocorrelation", "Figure 2. Autocorrelation of the quantised channel",
            "E|v(n)ᴴ·v(n + τ)|² at a Doppler of 0.01.", "fdt=0.01&k=3&d=4", _autocorrelation),
    Exhibit("paper-source", "Figure 3. Source rate against Doppler",
            "R_s·T = B·Σπ_ℓ(1 − P_ℓℓ).", "fdt=1e-4&n=128", _source_rate),
    Exhibit("paper-outage", "Figure 4. Feedback outage against feedback rate",
            "The chain’s chance of more than one change of beam in K samples.",
            "fdt=1e-3&k=34&d=43", _outage,
            "Proposition 2, which gives these curves, writes the matrix power [P^K]_ℓℓ where the "
            "scalar power (P_ℓℓ)^K is meant."),
    Exhibit("paper-throughput", "Figure 5. Throughput against delay",
            "E log₂(1 + P·‖Hv‖²) at a Doppler of 0.001, with a report at every sample.",
            "fdt=1e-3&k=1&d=30", _throughput,
            "Only the slope of the bound α·(√λ)^D is tight: α is many times the whole gain."),
    Exhibit("paper-gain-slow", "Figure 6(a). Gain against D and K, at a Doppler of 0.0001", _GAIN,
            "fdt=1e-4&k=1000&d=1000", partial(_gain, 1e-4),
            "The formula q_D·q_K equals 1 at K = 1 and D = 0, not at K = D = 0 as printed."),
    Exhibit("paper-gain-fast", "Figure 6(b). Gain against D and K, at a Doppler of 0.001", _GAIN,
            "fdt=1e-3&k=100&d=100", partial(_gain, 1e-3)),
    Exhibit("paper-compression-3", "Figure 7(a). Compression at three times the source rate",
            _SAVING, "fdt=1e-4&k=337&eps=0.1", partial(_compression, 3, "about 15%"),
            _NEIGHBOURHOOD),
    Exhibit("paper-compression-5", "Figure 7(b). Compression at five times the source rate",
            _SAVING, "fdt=1e-4&k=202&eps=0.1", partial(_compression, 5, "about 22%")),
)  # fmt: skip


def _orders() -> Computed:
    drawn, claims = open_problems.chain_orders()
    return drawn, [Claim(*claim) for claim in claims]


_ORDERS = Exhibit(
    open_problems.ORDERS_PLOT,
    "The order of the chain, for LTE’s 16 beams on 4 Tx × 1 Rx",
    "Chains that remember one, two and three reports, scored on paths that they were not fitted "
    "to.",
    open_problems.ORDERS_QUERY,
    _orders,
    "A report is made every 0.05 wavelengths, and the Rician factor is 0 dB.",
)
_VARIED = "speed_kmh", "carrier_ghz", "interval_ms", "delay_ms", "bandwidth_mhz", "subchannels"
_ABOUT_SETTING = "That is the setting of Huang, Heath and Andrews, unless a title states another."
_TABLE_QUERY = "fdt=1e-4&k=333&gain=0.5,0.6,0.7"
_PRINTED_TABLE = {
    "Feedback throughput gain (b/s/Hz)": "0.60 0.72 0.84 0.54 0.65 0.76",
    "Normalised gain": "50% 60% 70% 45% 54% 63%",
    "Gain per subchannel (Mbit/s)": "0.6 0.72 0.84 0.54 0.65 0.76",
    "Total gain (Mbit/s)": "4.8 5.76 6.72 4.32 5.20 6.08",
    "Feedback per subchannel (kbit/s)": "21 21 21 17.9 17.9 17.9",
    "Sum feedback rate (kbit/s)": "168 168 168 143.2 143.2 143.2",
    "Feedback over source rate": "3 3 3 2.6 2.6 2.6",
    "Max. delay, paper’s formula (samples)": "992 688 431 992 688 431",
    "Max. delay, paper’s formula (ms)": "0.99 0.69 0.43 0.99 0.69 0.43",
}
_TABLE_MISPRINTS = (
    "The table’s compressed gains are scaled by 1 − ε, where Proposition 5 gives 1 − ε/2. Ours "
    "count the truncations on the true channel. The printed delays come from √λ rounded to 0.9994."
)
_EXAMPLE_MISPRINT = "The text gives R_s as 3 kbit/s, but its own R_f = 3·R_s = 21 kbit/s needs 7."
_THEORY_MISPRINTS = {
    "Lemma 1": "The time reversal behind √λ mixes its indices. The paper’s P is column-stochastic.",
    "Lemma 2": "R_ℓm is conditioned on the old cell too. Corollary 2 and the figures need the "
    "present cell alone.",
    "Proposition 2": "The bounds on R_f lack the factor B/T.",
    "Section VI": "The rate of block compression has E where the block length W is meant.",
}


def _content(notices: Block) -> list[Block]:
    introduction = html.P(
        [
            "K. Huang, R. W. Heath, Jr. and J. G. Andrews, ",
            html.Cite("Limited Feedback Beamforming Over Temporally-Correlated Channels"),
            ". Its experiments use 4 Tx × 4 Rx, Clarke fading, 10 dB and, unless stated, a "
            "Grassmannian codebook of 128 beams. All but the quoted numbers are computed here. "
            "Figures 1 and 8 are diagrams.",
        ],
        className="meaning",
    )
    in_design = link("Open it in Design", "design", _TABLE_QUERY)
    in_explore = link("Open it in Explore", "", _TABLE_QUERY)
    remarks = _remarks(_TABLE_MISPRINTS, in_design, " · ", in_explore)
    return [
        introduction,
        notices,
        *map(_exhibit_card, EXHIBITS),
        card(
            "paper-table",
            "Table I. The design example",
            "At K = 333. Each cell has our value, and the printed one in brackets.",
            [region("paper-table"), *remarks, region("paper-example"), _note(_EXAMPLE_MISPRINT)],
        ),
        card(
            "paper-theory",
            "Further misprints",
            "The others are noted beside the figures that they touch.",
            [_note(text, place) for place, text in _THEORY_MISPRINTS.items()],
        ),
        _exhibit_card(_ORDERS),
        card(
            "paper-problems",
            "The paper’s five open problems",
            "Its conclusion leaves these for later work. Each link shows our answer.",
            [open_problems.answers()],
        ),
    ]


def _exhibit_card(exhibit: Exhibit) -> Block:
    remarks = _remarks(exhibit.misprint, link("Open this setting in Explore", "", exhibit.query))
    beside = html.Div([region(f"{exhibit.name}-claims"), *remarks], className="beside")
    return plot_card(exhibit.name, exhibit.title, exhibit.formula, beside)


def _remarks(misprint: str, *links: Block) -> list[Block]:
    return [misprint and _note(misprint), html.P(list(links))]


def _note(text: str, title: str = "Note") -> Block:
    return html.P([html.Strong(f"{title}. "), *formula(text)], className="misprint")


def _draw(_: State, view: View) -> None:
    view.steps = len(EXHIBITS) + 1
    view.describe([paper_model().setting], _ABOUT_SETTING, without=_VARIED)
    for done, exhibit in enumerate(EXHIBITS, 1):
        _draw_exhibit(exhibit, view)
        view.steps_done = done
    if "paper-table" not in view.can_wait:
        result = design(paper_model(k=333, gain=(0.5, 0.6, 0.7)))
        view.parts["paper-table"], view.parts["paper-example"] = _design_example(result)
        view.record(result.figures, "paper-table")
    _draw_exhibit(_ORDERS, view)


def _draw_exhibit(exhibit: Exhibit, view: View) -> None:
    if exhibit.name not in view.can_wait:
        figure, claims = exhibit.compute()
        view.parts |= {exhibit.name: figure, f"{exhibit.name}-claims": _claims(claims)}


def _claims(claims: list[Claim]) -> Block:
    return table("The paper against our results", ["Quantity", "The paper", "We get"], claims)


def _design_example(result: Result) -> tuple[Block, Block]:
    rows = []
    for row in paper_rows(result):
        printed = _PRINTED_TABLE.get(row.label, "").split() or [""] * len(row.values)
        cells = [
            [row.show(value), quote and html.Span(f" ({quote})", className="quoted")]
            for value, quote in zip(row.values, printed, strict=True)
        ]
        rows.append([row.label, *cells])
    now = result.figures
    claims = [
        Claim("Source rate", "3 kbit/s", with_unit(now["source_rate_bps"], "bit/s")),
        Claim("K for a feedback outage of 6%", "333, rounded down", plain(now["largest_k"].value)),
        Claim("√λ", "0.9994", plain(now["sqrt_lambda"], 6)),
    ]
    head = ["Ours (the paper’s)", *column_titles(result)]
    return table("The design example", head, rows), _claims(claims)


PAGE = Page(
    name="paper",
    path="/paper",
    command="evaluate",
    plots=tuple(exhibit.name for exhibit in (*EXHIBITS, _ORDERS)),
    content=_content,
    controls=None,
    draw=_draw,
)
