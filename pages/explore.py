"""Explore: one operating point, with live sliders."""

from collections.abc import Callable
from typing import Any

from dash import html

from limfb_core.studies import curves
from limfb_core.studies.evaluation import evaluate
from limfb_core.studies.model import Model
from limfb_core.studies.report import Findings

from .figures import explore as figures
from .parts import controls
from .parts.blocks import Block, attributes, card, hint, plot_card, region, table, tile
from .parts.numbers import Number, difference, milliseconds, percent, plain, whole, with_unit
from .parts.page import Page, View
from .parts.presets import presets
from .parts.state import State, pin_text

_PLOTS = {
    "gain": (
        "Throughput gain against delay",
        "(R − R(∞))/(R(0) − R(∞)), averaged over the ages D … D + K − 1: on Clarke’s channel "
        "itself, on the paper’s chain, and by its formula with √λ.",
    ),
    "outage": (
        "Outage against feedback rate",
        "Pr(the best beam changes more than once in K samples), against B/(K·T).",
    ),
    "autocorrelation": (
        "Beam autocorrelation",
        "E|v(n)ᴴ·v(n + τ)|², how alike the best beams are τ samples apart.",
    ),
    "source": (
        "Source rate against Doppler",
        "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ), the rate of reporting every change of beam.",
    ),
    "compression": (
        "Compression trade-off",
        "Rate saved, W(B − B̃)/((W + 1)B), and gain lost, 1 − (1 − (1 − ε)^(W+1))/((W + 1)ε).",
    ),
    "matrix": (
        "Transition matrix",
        "P^K, from one report to the next, with similar beams side by side. At most 128 are shown.",
    ),
}


def _rate(number: Number, sign: str = "-") -> str:
    return with_unit(number, "bit/s", sign=sign)


def _throughput(number: Number, sign: str = "-") -> str:
    return f"{plain(number, 4, sign=sign)} b/s/Hz"


_DETAILS: dict[str, tuple[str, str, Callable[[Number], str]]] = {
    "source_rate_bps": ("Source rate", "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ)", _rate),
    "sqrt_lambda": ("Memory √λ", "The second largest eigenvalue of P", lambda x: plain(x, 9)),
    "largest_k": ("Largest K", "The last K whose outage is within the limit", whole),
    "largest_k_lower": ("Its lower bound", "K⁻ = log(1 − δ)/log min P_ℓℓ", plain),
    "largest_k_upper": ("Its upper bound", "K⁺, from log max P_ℓℓ", plain),
    "throughput_ideal": ("Ideal throughput", "C_ideal = E log₂(1 + P·λ_max(HᴴH))", _throughput),
    "throughput_no_delay": ("With instant feedback", "R(0) = E log₂(1 + P·max‖Hv‖²)", _throughput),
    "throughput": ("At this K and D", "The mean of R(D) … R(D + K − 1), exact", _throughput),
    "throughput_no_feedback": ("With no feedback", "R(∞), with an unrelated beam", _throughput),
    "quantisation_loss": ("Lost to quantisation", "C_ideal − R(0)", _throughput),
    "delay_loss": ("Lost to delay", "R(0) − R(K, D)", _throughput),
    "alpha": ("Scale of the bounds", "α = Σ√π_m·max R_ℓm", _throughput),
    "bound_fixed_delay": ("Bound for fixed delay", "α·(√λ)^D", _throughput),
    "bound_periodic": ("Bound for periodic reports", "α·q_D·q_K", _throughput),
    "coherence": ("Codebook coherence", "max |v_ℓᴴv_m|", lambda x: plain(x, 4)),
    "welch_bound": ("Its Welch bound", "√((N − Nt)/(Nt(N − 1)))", lambda x: plain(x, 4)),
}


def _controls() -> list[Block]:
    return [presets(""), controls.main_sliders(), *controls.link_groups()]


def _content(notices: Block) -> list[Block]:
    cards = [plot_card(name, *words) for name, words in _PLOTS.items()]
    explanation = "Each figure shows only the digits that its standard error supports."
    return [
        html.Div(
            [
                region("headline", "tiles"),
                html.Div([region("meaning", "meaning"), region("pin", "pin")], className="summary"),
                notices,
                html.Div(cards[:3], className="lead-plots"),
            ],
            className="first-screen",
        ),
        html.Div(cards[3:], className="plots"),
        card("details", "More figures", explanation, [region("details", "columns")]),
    ]


def _draw(state: State, view: View) -> None:
    model, pinned = Model(state.setting), Model(state.pinned) if state.pinned else None
    findings, before = evaluate(model), evaluate(pinned) if pinned else None
    view.warnings = findings.warnings
    parts: dict[str, Callable[[], Block]] = {
        "headline": lambda: _headline(findings, before),
        "meaning": lambda: _meaning(findings),
        "pin": lambda: _pin(state),
        "details": lambda: _details(findings),
        "gain": lambda: figures.gain(model, pinned),
        "outage": lambda: figures.outage(model, pinned),
        "autocorrelation": lambda: figures.autocorrelation(model, pinned),
        "source": lambda: figures.source_rate(model, pinned),
        "compression": lambda: figures.compression(model, pinned),
        "matrix": lambda: figures.transition_matrix(*curves.transition_view(model), "one report"),
    }
    view.parts = {name: build() for name, build in parts.items() if name not in view.can_wait}


def _headline(findings: Findings, pinned: Findings | None) -> Block:
    now = findings.figures

    def headline(
        name: str, show: Callable[..., str], label: str, formula: str, detail: str
    ) -> Block:
        change = show(difference(now[name], pinned.figures[name]), sign="+") if pinned else ""
        change = change.replace("%", " points")
        return tile(label, formula, show(now[name]), detail, change)

    def gained(number: Number, sign: str = "-") -> str:
        return f"{plain(number, sign=sign)} b/s/Hz"

    saving = f"{percent(now['compression_ratio'], 2)} less, in {now['compressed_bits']}-bit words"
    return [
        headline(
            "feedback_rate_bps",
            _rate,
            "Feedback rate",
            "R_f = B/(K·T), with every report in full.",
            f"{plain(now['feedback_to_source_ratio'], 2)} × the source rate",
        ),
        headline(
            "compressed_rate_bps",
            _rate,
            "Compressed",
            "(B + W·B̃)/((W + 1)·K·T), with W short reports of B̃ bits after each full one.",
            saving if now["compression_ratio"] else "nothing to save at this ε",
        ),
        headline(
            "outage_markov",
            percent,
            "Outage",
            "Pr(the best beam changes more than once between two reports), from the chain.",
            f"{percent(findings.setting.parameters.outage)} allows K ≤ {whole(now['largest_k'])}",
        ),
        headline(
            "throughput_gain",
            gained,
            "Throughput gain",
            "R(K, D) − R(∞): what this feedback adds to none at all, exactly, before compression.",
            f"of {gained(now['throughput_gain_no_delay'])} with no delay",
        ),
        headline(
            "gain_exact",
            percent,
            "Gain kept",
            "(R(K, D) − R(∞))/(R(0) − R(∞)), exactly, before compression.",
            f"Markov {percent(now['gain_markov'], 2)}, formula {percent(now['gain_approx'], 2)}",
        ),
    ]


def _meaning(findings: Findings) -> str:
    setting, now = findings.setting, findings.figures
    p, change = setting.parameters, now["change_probability"].value
    if not change or plain(now["gain_exact"]) == plain(None):
        return "One beam is practically always the best, so feedback has nothing to add."
    every, late, dwell = (milliseconds(setting.milliseconds(n)) for n in (p.k, p.d, 1 / change))
    return (
        f"At {plain(setting.speed_kmh)} km/h the best beam changes every {dwell}; "
        f"reporting {now['bits']} bit{'s' * (now['bits'] > 1)} every {every}, {late} late, costs "
        f"{_rate(now['feedback_rate_bps'])} and keeps {percent(now['gain_exact'], 2)} of what "
        "instant feedback would add."
    )


def _pin(state: State) -> Block:
    if not state.pinned:
        explanation = "Keeps these curves as ghosts, and shows how far the headline figures move."
        button = html.Button("Pin to compare", **attributes(action="edit", edits="pin=this"))
        return [button, hint("pinning", explanation)]
    described = pin_text(state.pinned).replace(":", " = ").replace(",", ", ")
    button = html.Button("Unpin", **attributes(action="edit", edits="pin="))
    return [button, hint("the pinned setting", f"Pinned at {described}; the rest are defaults.")]


def _details(findings: Findings) -> Block:
    rows: list[Any] = [
        ([label, html.Span(formula, className="formula")], show(findings.figures[name]))
        for name, (label, formula, show) in _DETAILS.items()
    ]
    half = len(rows) // 2
    return [table("More figures", ["Figure", "Value"], part) for part in (rows[:half], rows[half:])]


PAGE = Page(
    name="explore",
    path="/",
    command="evaluate",
    regions=("headline", "meaning", "pin", "details"),
    plots=tuple(_PLOTS),
    content=_content,
    controls=_controls,
    draw=_draw,
)
