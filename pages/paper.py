"""Paper: every numerical figure of Huang, Heath and Andrews, computed here."""

from dash import html

from limfb_core.studies.design import design
from limfb_core.studies.paper import paper_model

from .figures.paper import EXHIBITS, Claim, Exhibit
from .parts.blocks import Block, card, formula, link, plot_card, region, table
from .parts.design_table import column_titles, paper_rows
from .parts.numbers import plain, with_unit
from .parts.page import Page, View
from .parts.state import State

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
    remarks = _remarks(
        _TABLE_MISPRINTS,
        link("Open it in Design", "design", _TABLE_QUERY),
        " · ",
        link("Open it in Explore", "", _TABLE_QUERY),
    )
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
            "Misprints that touch no figure",
            "The manual’s page on the model lists every misprint.",
            [_note(text, place) for place, text in _THEORY_MISPRINTS.items()],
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
    view.steps = len(EXHIBITS)
    view.caption = (
        "After Huang, Heath and Andrews: 4 Tx × 4 Rx, Clarke fading, an SNR of 10 dB and, unless "
        "stated, 128 Grassmannian beams."
    )
    for done, exhibit in enumerate(EXHIBITS, 1):
        figure, claims = exhibit.compute()
        view.parts |= {exhibit.name: figure, f"{exhibit.name}-claims": _claims(claims)}
        view.steps_done = done
    view.parts["paper-table"], view.parts["paper-example"] = _design_example()


def _claims(claims: list[Claim]) -> Block:
    return table("The paper against our results", ["Quantity", "The paper", "We get"], claims)


def _design_example() -> tuple[Block, Block]:
    findings = design(paper_model(k=333, gain=(0.5, 0.6, 0.7)))
    rows = []
    for row in paper_rows(findings):
        printed = _PRINTED_TABLE.get(row.label, "").split() or [""] * len(row.values)
        cells = [
            [row.show(value), quote and html.Span(f" ({quote})", className="quoted")]
            for value, quote in zip(row.values, printed, strict=True)
        ]
        rows.append([row.label, *cells])
    now = findings.figures
    claims = [
        Claim("Source rate", "3 kbit/s", with_unit(now["source_rate_bps"], "bit/s")),
        Claim("K for a feedback outage of 6%", "333, rounded down", plain(now["largest_k"].value)),
        Claim("√λ", "0.9994", plain(now["sqrt_lambda"], 6)),
    ]
    head = ["Ours (the paper’s)", *column_titles(findings)]
    return table("The design example", head, rows), _claims(claims)


PAGE = Page(
    name="paper",
    path="/paper",
    command="evaluate",
    plots=tuple(exhibit.name for exhibit in EXHIBITS),
    content=_content,
    controls=None,
    draw=_draw,
)
