"""Design: from requirements to a link, and the inverse questions."""

import math
from typing import Any

from dash import html

from limfb_core.studies import search
from limfb_core.studies.design import design
from limfb_core.studies.model import Model
from limfb_core.studies.report import Findings

from .figures import design as figures
from .parts import controls
from .parts.blocks import Block, attributes, card, link, plot_card, region, table, tile
from .parts.controls import field, group
from .parts.design_table import design_table
from .parts.numbers import milliseconds, percent, plain, whole, with_unit
from .parts.page import Page, View
from .parts.presets import presets
from .parts.state import State


def _controls() -> list[Block]:
    return [
        presets("design"),
        group(
            "Requirements",
            *map(field, ("speed_kmh", "carrier_ghz", "rate_hz", "subchannels", "outage", "gain")),
            field("numerology"),
            field("gain_bps_hz", "first target"),
        ),
        group("Design", field("k", "largest allowed"), *map(field, ("d", "n", "eps"))),
        *controls.link_groups(with_units=False),
    ]


def _content(notices: Block) -> list[Block]:
    tools = [
        html.A(
            "CSV",
            download="",
            **attributes(route="design.csv", aria_label="Save the design table as CSV"),
        ),
        html.Button("Print", **attributes(action="print")),
    ]
    return [
        html.P(["Link: ", html.A(**attributes(own_link=""))], className="print-only"),
        region("design-headline", "tiles"),
        region("requirements", "meaning"),
        notices,
        card(
            "periods",
            "Allowed report periods",
            "Each period that the standard allows, as K = period/T, with its exact gain at D.",
            [region("periods")],
        ),
        card(
            "table",
            "Design table",
            "The paper’s Table I for these requirements, with the exact delays added.",
            [region("design-table")],
            tools,
        ),
        plot_card(
            "front",
            "Cheapest design for each gain",
            "The lowest feedback rate over N, K, ε and W for each exact gain, at the delay D and "
            "within the outage limit. Dotted lines are single sizes N without compression.",
            region("cheapest", "verdict"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    if not state.setting.parameters.numerology:
        view.hidden.add("periods")
    findings = design(Model(state.setting))
    view.setting, view.warnings = findings.setting, findings.warnings
    view.parts = {
        "design-headline": _headline(findings),
        "requirements": _requirements(findings, state),
        "design-table": design_table(findings),
        "periods": _periods(findings, state) if "periods" in findings.figures else None,
    }
    first_target = findings.figures["table"][0]["throughput_gain"].value
    rounded_down = math.floor(1e4 * first_target) / 1e4 if first_target > 0 else 0.0
    _draw_search(state, view, findings.setting.parameters.gain_bps_hz or rounded_down)


def _draw_search(state: State, view: View, target: float) -> None:
    """Draws the front of the codebooks surveyed so far, even if the next one must be waited for."""

    def address(choice: search.Choice) -> str:
        changes = {name: getattr(choice, name) for name in ("n", "panel", "k", "eps", "w")}
        return state.query(**changes)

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
                surveyed, choices, best, target, lambda c: f"./?{address(c)}"
            )
    verdict: Block = best and [
        f"Within the outage limit, the cheapest way to gain {plain(target)} b/s/Hz at this "
        "delay is ",
        html.Strong(figures.describe(best)),
        f": {with_unit(best.rate_bps, 'bit/s')} for {plain(best.throughput_gain)} b/s/Hz. ",
        _onward_links(address(best)),
    ]
    remarks = " ".join(search.remarks(surveyed, target, best))
    view.parts["cheapest"] = [html.P(verdict), html.P(remarks)]


def _onward_links(query: str) -> Block:
    links = [link("Explore this design", "", query), " · ", link("Simulate it", "simulate", query)]
    return html.Span(links, className="onward")


def _headline(findings: Findings) -> Block:
    now, p = findings.figures, findings.setting.parameters
    target = percent(p.gain[0])
    fixed = "k" in findings.setting.given
    delay = milliseconds(findings.setting.milliseconds(p.d))
    speed, by_outage, by_gain = (
        plain(now[f"max_speed{limit}_kmh"]) for limit in ("", "_outage", "_gain")
    )
    return [
        tile(
            "Interval K",
            "The largest K whose outage is within the limit, unless you fix it.",
            whole(p.k),
            f"{milliseconds(now['interval_ms'])}, outage {percent(now['outage_markov'], 2)}"
            + (", fixed" if fixed else ""),
        ),
        tile(
            "Feedback rate",
            "B/(K·T) for one subchannel.",
            with_unit(now["feedback_rate_bps"], "bit/s"),
            f"{with_unit(now['compressed_rate_bps'], 'bit/s')} compressed",
        ),
        tile(
            f"Max. delay for {target}",
            "The last D before the exact gain first falls below the first target.",
            milliseconds(now["max_delay_exact_ms"]),
            f"paper’s formula: {milliseconds(now['max_delay_approx_ms'])}",
        ),
        tile(
            "Gain at your delay",
            "(R(K, D) − R(∞))/(R(0) − R(∞)), exactly, at the delay D that you set.",
            percent(now["gain_exact"]),
            f"{plain(now['throughput_gain'])} b/s/Hz at {delay}",
        ),
        tile(
            "Highest speed",
            "The speed at which this K and D first break the outage limit or the first target.",
            speed if math.isnan(now["max_fdt"].value) else f"{speed} km/h",
            f"by outage {by_outage}, by gain {by_gain}",
        ),
    ]


def _requirements(findings: Findings, state: State) -> Block:
    setting, p = findings.setting, findings.setting.parameters
    return [
        f"For {plain(setting.speed_kmh)} km/h on {plain(p.carrier_ghz)} GHz "
        f"({with_unit(setting.doppler_hz, 'Hz')} Doppler), "
        f"sampled at {with_unit(p.rate_hz, 'Hz')}, "
        f"with {p.nt}×{p.nr} antennas at {plain(p.snr_db)} dB, {p.n} codewords ({p.codebook}), "
        f"{p.subchannels} subchannel{'s' * (p.subchannels > 1)} "
        f"and an outage limit of {percent(p.outage)}. ",
        _onward_links(state.query(k=p.k)),
    ]


def _periods(findings: Findings, state: State) -> Block:
    now, p = findings.figures, findings.setting.parameters
    periods, longest = now["periods"], now["longest_period_ms"]

    def verdict(row: dict[str, Any]) -> Block:
        if not row["meets_gain"]:
            return html.Span("✗ too slow", className="bad")
        return html.Span(
            "✓ meets both" if row["meets_outage"] else "✓ gain, but outage too high",
            className="good",
        )

    rows = [
        [
            link(f"{row['period_ms']:g} ms", "design", state.query(k=row["k"])),
            verdict(row),
            percent(row["gain_exact"]),
            plain(row["throughput_gain"]),
            percent(row["outage_markov"]),
            with_unit(row["feedback_rate_bps"], "bit/s"),
            whole(row["k"]),
        ]
        for row in periods
    ]
    question = (
        f"{percent(p.gain[0])} of the gain at {plain(findings.setting.speed_kmh)} km/h with a "
        f"delay of {milliseconds(findings.setting.milliseconds(p.d))}"
    )
    both, limit = now["longest_period_within_outage_ms"], f"the outage limit of {percent(p.outage)}"
    also = f"Within {limit} as well, it is {both:g} ms." if both else f"None also meets {limit}."
    answer: Block = (
        [
            f"The longest period that keeps {question} is ",
            html.Strong(f"{longest:g} ms"),
            f". {also}",
        ]
        if longest
        else [html.Strong("No period"), f" keeps {question}."]
    )
    head = ["Period", "Verdict", "Gain kept", "Gain (b/s/Hz)", "Outage", "Feedback rate", "K"]
    marked = next((i for i, row in enumerate(periods) if row["period_ms"] == longest), None)
    return [html.P(answer, className="verdict"), table("Report periods", head, rows, marked)]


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
