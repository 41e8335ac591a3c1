"""Explore: one operating point, with live sliders."""

from collections.abc import Callable

from dash import html

from limfb_core.errors import listed
from limfb_core.model.link import Model, Stage
from limfb_core.studies import curves, directions
from limfb_core.studies.evaluation import evaluate, glance
from limfb_core.studies.recommendation import best_net_interval

from .figures import chain as chain_figures
from .figures import link as figures
from .parts import controls, explore_text
from .parts.blocks import Block, add_to_comparison, attributes, card, hint, plot_card, region
from .parts.page import Page, View
from .parts.presets import presets
from .parts.state import State
from .parts.wording import differences, pictured

_PLOTS = {
    "gain": (
        "Throughput gain against delay",
        "What feedback adds to none at all, averaged over a report’s life: on the channel itself, "
        "on the paper’s Markov chain, and by its formula q_D·q_K.",
    ),
    "angles": (
        "Where the power leaves",
        "The channel’s power against direction, and where the reported beams point. A beam into a "
        "strong cluster stays good for long.",
    ),
    "correlation": (
        "How the channel forgets",
        "The correlation of one coefficient with itself a lag later. On a clustered channel it is "
        "that within a drop, as the root mean square over the headings.",
    ),
    "sources": (
        "Throughput, part by part",
        "From a random precoder up to an ideal one. A report of any age gives the part that needs "
        "no tracking; only the rest ages.",
    ),
    "outage": (
        "Feedback outage against rate",
        "The chance that the best beam changes more than once between two reports: on the channel "
        "itself, and on the paper’s chain. The link still works when that happens.",
    ),
    "autocorrelation": (
        "Beam autocorrelation",
        "E|v(n)ᴴ·v(n + τ)|², how alike the best beams are a lag τ apart. Where the two curves "
        "agree, a first-order chain follows the index well.",
    ),
    "source": (
        "Source rate",
        "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ), the rate of reporting every change of beam.",
    ),
    "compression": (
        "Compression trade-off",
        "The feedback rate saved, W(B − B̃)/((W + 1)B), and the gain that truncations cost on the "
        "true channel. Without loss, no code that remembers one report saves more than the limit.",
    ),
    "matrix": (
        "Transition matrix",
        "P^K, from one report to the next, with similar beams side by side. At most 128 are shown.",
    ),
    "throughput": (
        "Throughput against interval",
        "At your delay. Frequent reports are fresher, but take more of any airtime.",
    ),
    "similarity": (
        "SGCS against delay",
        "How well the precoder in use matches the channel’s leading singular vectors, over a "
        "report’s life.",
    ),
}
_OF_CHAIN = ("outage", "autocorrelation", "source", "compression", "matrix")
_OF_CHANNEL = ("angles", "correlation", "sources")


def _controls() -> list[Block]:
    return [presets(""), controls.main_sliders(), *controls.link_groups()]


def _content(notices: Block) -> list[Block]:
    units = [
        html.Button(label, **attributes(action="edit", edits=f"gain_axis={value}", switch=""))
        for label, value in (("%", ""), ("b/s/Hz", "bps_hz"))
    ]
    cards = [
        plot_card(name, *words, switches=units if name == "gain" else ())
        for name, words in _PLOTS.items()
    ]
    explanation = "Each figure shows only the digits that its standard error supports."
    return [
        region("headline", "tiles"),
        html.Div(
            [
                html.Div([region("pin", "pin"), add_to_comparison()], className="keeping"),
                region("meaning", "meaning"),
            ],
            className="summary",
        ),
        notices,
        html.Div(cards, className="board"),
        card("details", "More figures", explanation, [region("details", "columns")]),
    ]


def _draw(state: State, view: View) -> None:
    setting, p = state.setting, state.setting.parameters
    model = Model(setting, view.stage)
    pinned = Model(state.pinned, view.stage) if state.pinned else None
    the_papers = model.stage is Stage.WHOLE and not (
        setting.why_no_chain or p.numerology or setting.airtime_ms or p.users > 1
    )
    is_moving = "details" in view.can_wait
    findings = glance(model, the_papers=the_papers) if is_moving else evaluate(model)
    before = glance(pinned, the_papers=the_papers) if pinned else None
    chain, pinned_chain = model.chain, pinned.chain if pinned else None

    view.leading = ("outage", "autocorrelation") if the_papers else ("throughput", "similarity")
    view.hidden |= set() if chain else set(_OF_CHAIN)
    if directions.is_featureless(setting):
        view.hidden |= set(_OF_CHANNEL)
    view.warnings, view.caption = findings.warnings, pictured(setting, state.resolver)
    missing = "" if chain else setting.why_no_chain or "The Markov chain is still being estimated."
    parts: dict[str, Callable[[], Block]] = {
        "headline": lambda: explore_text.headline(findings, before, the_papers=the_papers),
        "meaning": lambda: explore_text.summary(
            findings, state, best_net_interval(model) if setting.airtime_ms else None
        ),
        "pin": lambda: _pin(state),
        "details": lambda: explore_text.details(findings, missing),
        "gain": lambda: figures.gain(model, pinned, state.absolute_gain),
        "similarity": lambda: figures.similarity(model, pinned),
        "throughput": lambda: figures.throughput(model, pinned),
        "angles": lambda: figures.angles(setting),
        "correlation": lambda: figures.correlation(setting),
        "sources": lambda: figures.sources(findings),
    }
    if chain:
        parts |= {
            "outage": lambda: chain_figures.outage(chain, pinned_chain),
            "autocorrelation": lambda: chain_figures.autocorrelation(chain, pinned_chain),
            "source": lambda: chain_figures.source_rate(chain, pinned_chain),
            "compression": lambda: chain_figures.compression(
                model, pinned if pinned_chain else None
            ),
            "matrix": lambda: chain_figures.transition_matrix(
                *curves.transition_view(chain), "one report"
            ),
        }
    for name, build in parts.items():  # One by one, as a later part may have to be waited for.
        if name not in view.hidden and name not in view.can_wait:
            view.parts[name] = build()


def _pin(state: State) -> Block:
    if not state.pinned:
        explanation = "Keeps these curves as ghosts, and shows how far the headline figures move."
        button = html.Button("Pin to compare", **attributes(action="edit", edits="pin=this"))
        return [button, hint("pinning", explanation)]
    named = listed(differences(state.pinned, state.setting, state.resolver), most=20)
    label = html.Span([html.Strong("Pinned: "), named or "this setting"], className="pinned")
    return [label, html.Button("Unpin", **attributes(action="edit", edits="pin="))]


PAGE = Page(
    name="explore",
    path="/",
    command="evaluate",
    plots=tuple(_PLOTS),
    content=_content,
    controls=_controls,
    draw=_draw,
    draws_in_stages=True,
)
