"""Design: from requirements to a link, and the inverse questions."""

import math
from typing import Any

from dash import html

from limfb_core.model.link import Model
from limfb_core.parameters.numerologies import NUMEROLOGIES
from limfb_core.parameters.table import NO_LIMIT
from limfb_core.studies import search
from limfb_core.studies.design import recommend, shortfall
from limfb_core.studies.periods import period_figures
from limfb_core.studies.report import Findings

from .figures import design as figures
from .parts import controls
from .parts.blocks import Block, attributes, card, download, link, plot_card, region, tile, verdict
from .parts.controls import field, group
from .parts.design_table import design_tables
from .parts.numbers import UNDEFINED, milliseconds, percent, plain, with_unit
from .parts.page import Page, View
from .parts.period_table import period_table
from .parts.presets import presets
from .parts.state import State
from .parts.wording import everything


def _controls() -> list[Block]:
    link_group, *quieter = controls.link_groups(requirements_above=True)
    return [
        presets("design"),
        group(
            "Requirements",
            *map(field, ("numerology", "carrier_ghz", "speed_kmh", "d", "gain")),
            field("outage", "6%"),
        ),
        link_group,
        group(
            "Design",
            field("k", "automatic"),
            *map(field, ("n", "eps", "w")),
            field("gain_bps_hz", "first target"),
        ),
        group(
            "Band and sampling",
            field("bandwidth_mhz", "8"),
            *map(field, ("subchannels", "rate_hz")),
            folded=True,
        ),
        *quieter,
    ]


def _content(notices: Block) -> list[Block]:
    printing = html.Button("Print", **attributes(action="print"))
    return [
        html.P(["Link: ", html.A(**attributes(own_link=""))], className="print-only"),
        region("design-headline", "tiles"),
        region("requirements", "meaning"),
        notices,
        card(
            "periods",
            "Allowed report periods",
            "Each period that the standard allows, with what it achieves at your delay. The "
            "recommended one is marked, and a click opens any of them in Explore.",
            [region("periods")],
            download("periods.csv", "the report periods"),
        ),
        card(
            "table",
            "Design table",
            "What the recommended interval achieves at your delay, and the longest delay at which "
            "it would meet each target.",
            [region("design-table", "columns")],
            [download("design.csv", "the design table"), printing],
        ),
        plot_card(
            "front",
            "Cheapest design for each gain",
            "The lowest feedback rate over N, K, ε and W for each true gain at your delay, among "
            "the intervals that could be recommended. Dotted lines are single sizes N without "
            "compression.",
            region("cheapest", "verdict"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    view.physical = True
    if not state.setting.periods:
        view.hidden.add("periods")
    model = Model(state.setting)
    findings, periods = recommend(model), period_figures(model)
    # The answer's own sentence says what the shortfall in gain is.
    view.warnings = [
        text
        for text in findings.warnings
        if text != shortfall(findings.setting, findings.figures["gain_exact"].value)
    ]
    view.onward = state.query_at(findings.setting.parameters.k)
    view.parts = {
        "design-headline": _headline(findings),
        "requirements": _answer(findings, periods, model, state),
        "design-table": design_tables(findings),
        "periods": period_table(periods, findings, state),
    }
    first_target = findings.figures["table"][0]["throughput_gain"].value
    rounded_down = math.floor(1e4 * first_target) / 1e4 if first_target > 0 else 0.0
    _draw_search(state, view, findings, state.setting.parameters.gain_bps_hz or rounded_down)


def _draw_search(state: State, view: View, recommended: Findings, target: float) -> None:
    """Draws the front of the codebooks surveyed so far, even if the next one must be waited for."""

    def address(choice: search.Choice) -> str:
        changes = {name: getattr(choice, name) for name in ("n", "panel", "eps", "w")}
        return state.query_at(choice.k, **changes)

    options = search.codebook_options(state.setting)
    view.steps = len(options)
    view.parts["cheapest"] = "Surveying the codebook sizes…"
    surveyed: list[search.Candidate] = []
    best = None
    try:
        for candidate in search.candidates(options):
            surveyed.append(candidate)
            view.steps_done = len(surveyed)
        best = search.cheapest(surveyed, target)
    finally:
        if surveyed:
            choices = search.pareto_front(surveyed)
            view.parts["front"] = figures.front(
                surveyed, choices, best, target, recommended, lambda c: f"./?{address(c)}"
            )
    answer: Block = best and [
        "With the codebook size and the compression free too, the cheapest way to gain "
        f"{plain(target)} b/s/Hz at this delay is ",
        html.Strong(figures.describe(best, state.setting)),
        f": {with_unit(best.rate_bps, 'bit/s')} for {plain(best.throughput_gain)} b/s/Hz. ",
        _onward_links(address(best)),
    ]
    remarks = " ".join(search.remarks(surveyed, target, best))
    view.parts["cheapest"] = [html.P(answer), html.P(remarks)]
    if state.setting.parameters.gain_bps_hz:  # A second requirement, so it is answered on top too.
        view.parts["requirements"] = [*view.parts["requirements"], html.P(answer or remarks)]


def _onward_links(query: str) -> Block:
    links = [link("Explore this design", "", query), " · ", link("Simulate it", "simulate", query)]
    return html.Span(links, className="onward")


def _headline(findings: Findings) -> Block:
    now, setting, p = findings.figures, findings.setting, findings.setting.parameters
    target, meets = percent(p.gain[0]), now["meets"]
    speed = plain(now["max_speed_kmh"])
    limit = "feedback outage" if now["max_speed_limit"] == "outage" else f"{target} target"

    def explained(meaning: str, *names: str) -> str:
        return " ".join([meaning, *(findings.asides[n] for n in names if n in findings.asides)])

    compressed = (
        f"compressed {with_unit(now['compressed_rate_bps'], 'bit/s')}, "
        f"keeps {percent(now['gain_compressed'], 2)}"
    )
    return [
        tile(
            "Report period",
            "The longest interval that meets your requirements, or else the best one. Under a "
            "standard it is one of its periods; otherwise you can fix it.",
            milliseconds(now["interval_ms"]),
            verdict(meets, f"meets the {target} target" if meets else "misses a requirement"),
        ),
        tile(
            "Gain kept",
            "The share of what instant feedback would add, at this period and your delay.",
            percent(now["gain_exact"]),
            f"throughput {plain(now['throughput'])} b/s/Hz",
        ),
        tile(
            "Feedback rate",
            explained("B/(K·T), for one subchannel.", "compressed_rate_bps"),
            with_unit(now["feedback_rate_bps"], "bit/s"),
            compressed if now["compression_ratio"] else f"{setting.codebook.bits} bits a report",
        ),
        tile(
            f"Longest delay for {target}",
            explained(
                "At this period, the last delay before the gain first falls below the target.",
                "max_delay_exact",
                "max_delay_approx",
            ),
            milliseconds(now["max_delay_exact_ms"]) if p.fdt or not meets else "any",
            f"yours is {milliseconds(now['delay_ms'])}",
        ),
        tile(
            "Highest speed",
            "The speed at which this period and your delay first miss a requirement.",
            speed if speed == UNDEFINED else f"{speed} km/h",
            "" if speed == UNDEFINED else f"set by the {limit}",
        ),
    ]


def _period_with_prediction(periods: dict[str, Any], target: float) -> float | None:
    rows = periods["periods"]
    return max(
        (r["period_ms"] for r in rows if r["gain_with_prediction"].value >= target), default=None
    )


def _answer(findings: Findings, periods: dict[str, Any], model: Model, state: State) -> Block:
    now, setting, p = findings.figures, findings.setting, findings.setting.parameters
    period = milliseconds(now["interval_ms"])
    if not setting.in_milliseconds:
        period += f" (K = {p.k})"
    kind = f"{NUMEROLOGIES[p.numerology].label} period" if p.numerology else "interval"
    aim = f"keeps {percent(p.gain[0])} of the gain"
    if setting.binding_outage != NO_LIMIT:
        aim += f" within a feedback outage of {percent(p.outage)}"
        if not (setting.periods or setting.fixes_interval):
            aim += ", by the paper’s chain too"
    if setting.fixes_interval and not setting.periods:
        outcome = f"{'That' if now['meets'] else 'That is not one that'} {aim}"
        release = html.Button("Choose it for me", **attributes(action="edit", edits="k="))
        verdicts = [
            html.Strong(f"You fixed the interval at {period}. "),
            f"{outcome}. ",
            release,
            " ",
        ]
    elif now["meets"]:
        verdicts = [html.Strong(f"Report every {period}: "), f"the longest {kind} that {aim}. "]
    else:
        verdicts = [html.Strong(f"No {kind} {aim}. "), f"The best is {period}. "]
    own = model.setting.parameters.k
    if setting.fixes_interval and own != p.k:
        kept = percent(model.ageing.gain(own, p.d)[0])
        verdicts.append(
            f"Your own {milliseconds(setting.milliseconds(own))} keeps {kept}; "
            f"the other pages open at {period}. "
        )
    if not now["meets"] and (rescue := _period_with_prediction(periods, p.gain[0])) and p.taps == 1:
        edits = f"taps={periods['prediction_taps']}"
        trial = html.Button("Try prediction", **attributes(action="edit", edits=edits))
        verdicts += [f"A predictor would keep that much at {rescue:g} ms. ", trial, " "]
    unused = ("interval", "outage", "standard", "neighbours", "fallback")
    assumed = html.Span(everything(setting, state.resolver, without=unused), className="assumed")
    return [*verdicts, _onward_links(state.query_at(p.k)), html.Br(), assumed]


PAGE = Page(
    name="design",
    path="/design",
    command="design",
    regions=("design-headline", "requirements", "periods", "design-table", "cheapest"),
    plots=("front",),
    content=_content,
    controls=_controls,
    draw=_draw,
)
