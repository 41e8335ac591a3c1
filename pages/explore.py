"""Explore: one operating point, with live sliders."""

from collections.abc import Callable
from typing import Any

from dash import html

from limfb_core.errors import listed
from limfb_core.model.link import Model
from limfb_core.studies import curves
from limfb_core.studies.evaluation import evaluate
from limfb_core.studies.report import Findings

from .figures import explore as figures
from .parts import controls
from .parts.blocks import Block, attributes, card, formula, hint, plot_card, region, table, tile
from .parts.numbers import Number, difference, milliseconds, percent, plain, whole, with_unit
from .parts.page import Page, View
from .parts.presets import presets
from .parts.state import State
from .parts.wording import assumptions, differences

_PLOTS = {
    "gain": (
        "Throughput gain against delay",
        "What feedback adds to none at all, averaged over a report’s life: on Clarke’s channel "
        "itself, on the paper’s Markov chain, and by its formula q_D·q_K.",
    ),
    "outage": (
        "Feedback outage against rate",
        "The chance that the best beam changes more than once between two reports: on Clarke’s "
        "channel itself, and on the paper’s chain. The link still works when that happens.",
    ),
    "autocorrelation": (
        "Beam autocorrelation",
        "E|v(n)ᴴ·v(n + τ)|², how alike the best beams are a lag τ apart.",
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
}


def _rate(number: Number, sign: str = "-") -> str:
    return with_unit(number, "bit/s", sign=sign)


def _throughput(number: Number, sign: str = "-") -> str:
    return f"{plain(number, 4, sign=sign)} b/s/Hz"


_DETAILS: dict[str, tuple[str, str, Callable[[Number], str]]] = {
    "source_rate_bps": ("Source rate", "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ)", _rate),
    "feedback_to_source_ratio": ("Feedback over source rate", "R_f/R_s", plain),
    "sqrt_lambda": ("Memory √λ", "The second largest eigenvalue of P", lambda x: plain(x, 9)),
    "entropy_bits": ("Entropy of a report", "Given the last one", lambda x: f"{plain(x)} bits"),
    "outage_markov": ("Feedback outage, paper", "On the Markov chain", percent),
    "largest_k": ("Largest K, in samples", "By the chain’s outage", whole),
    "largest_k_lower": ("Its lower bound", "K⁻ = log(1 − δ)/log min P_ℓℓ", plain),
    "largest_k_upper": ("Its upper bound", "K⁺, from log max P_ℓℓ", plain),
    "throughput_ideal": ("Ideal throughput", "C_ideal = E log₂(1 + P·λ_max(HᴴH))", _throughput),
    "throughput_no_delay": ("With instant feedback", "R(0) = E log₂(1 + P·max‖Hv‖²)", _throughput),
    "throughput": ("At this K and D", "The mean of R(D) … R(D + K − 1), exact", _throughput),
    "throughput_no_feedback": ("With no feedback", "R(∞), with an unrelated beam", _throughput),
    "quantisation_loss": ("Lost to quantisation", "C_ideal − R(0)", _throughput),
    "throughput_gain_no_delay": ("Gain with instant feedback", "R(0) − R(∞)", _throughput),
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
        "meaning": lambda: _meaning(findings, state),
        "pin": lambda: _pin(state),
        "details": lambda: _details(findings),
        "gain": lambda: figures.gain(model, pinned, state.absolute_gain),
        "outage": lambda: figures.outage(model, pinned),
        "autocorrelation": lambda: figures.autocorrelation(model, pinned),
        "source": lambda: figures.source_rate(model, pinned),
        "compression": lambda: figures.compression(model, pinned),
        "matrix": lambda: figures.transition_matrix(*curves.transition_view(model), "one report"),
    }
    view.parts = {name: build() for name, build in parts.items() if name not in view.can_wait}


def _headline(findings: Findings, pinned: Findings | None) -> Block:
    now, p = findings.figures, findings.setting.parameters

    def headline(
        name: str, show: Callable[..., str], label: str, meaning: str, detail: str
    ) -> Block:
        change = show(difference(now[name], pinned.figures[name]), sign="+") if pinned else ""
        explanation = f"{meaning} {findings.asides.get(name, '')}".strip()
        return tile(label, explanation, show(now[name]), detail, change.replace("%", " points"))

    def gained(number: Number, sign: str = "-") -> str:
        return f"{plain(number, sign=sign)} b/s/Hz"

    def keeping(suffix: str = "") -> str:
        share = now["gain_compressed" if suffix else "gain_exact"]
        return f"keeps {percent(share)}, {gained(now[f'throughput_gain{suffix}'])}"

    in_all = f"{plain(now['throughput'])} b/s/Hz"
    if p.bandwidth_mhz:
        in_all = with_unit(now["throughput_bps"], "bit/s")
    return [
        headline(
            "feedback_rate_bps",
            _rate,
            "Feedback rate",
            "B/(K·T), with every report in full.",
            keeping(),
        ),
        headline(
            "compressed_rate_bps",
            _rate,
            "Compressed",
            f"With W short reports, here of {now['compressed_bits']} bits, after each full one. A "
            "beam that they cannot name is truncated, which costs gain.",
            keeping("_compressed") if now["compression_ratio"] else "nothing to save at this ε",
        ),
        headline(
            "outage_exact",
            percent,
            "Feedback outage",
            "The chance that the best beam changes more than once between two reports. It is no "
            "link outage: the stale beam still carries data.",
            f"Markov {percent(now['outage_markov'], 2)}",
        ),
        headline(
            "throughput_gain",
            gained,
            "Throughput gain",
            "What this feedback adds to none at all, with every report in full. Instant feedback "
            f"would add {gained(now['throughput_gain_no_delay'])}.",
            f"throughput {in_all}",
        ),
        headline(
            "gain_exact",
            percent,
            "Gain kept",
            "The share of what instant feedback would add, with every report in full.",
            f"Markov {percent(now['gain_markov'], 2)}, formula {percent(now['gain_approx'], 2)}",
        ),
    ]


def _meaning(findings: Findings, state: State) -> Block:
    setting, now = findings.setting, findings.figures
    p, change = setting.parameters, now["change_probability"].value
    # An unset limit that does not bind is no assumption, as nothing here depends on it.
    unused = ("neighbours", "fallback") + ("outage",) * ("outage" not in setting.given)
    assumed = html.Span(assumptions(setting, state.resolver, without=unused), className="assumed")
    if (p.fdt and not change) or plain(now["gain_exact"]) == plain(None):
        return [
            "One beam is practically always the best, so feedback has nothing to add. ",
            assumed,
        ]
    every, late = (milliseconds(setting.milliseconds(samples)) for samples in (p.k, p.d))
    motion = (
        f"changes every {milliseconds(setting.milliseconds(1 / change))}" if change else "stays"
    )
    return [
        f"At {plain(setting.speed_kmh)} km/h the best beam {motion}; "
        f"reporting {now['bits']} bit{'s' * (now['bits'] > 1)} every {every}, {late} late, costs "
        f"{_rate(now['feedback_rate_bps'])} and keeps {percent(now['gain_exact'])} of what "
        "instant feedback would add. ",
        assumed,
    ]


def _pin(state: State) -> Block:
    if not state.pinned:
        explanation = "Keeps these curves as ghosts, and shows how far the headline figures move."
        button = html.Button("Pin to compare", **attributes(action="edit", edits="pin=this"))
        return [button, hint("pinning", explanation)]
    named = listed(differences(state.pinned, state.setting, state.resolver), most=20)
    label = html.Span([html.Strong("Pinned: "), named or "this setting"], className="pinned")
    return [label, html.Button("Unpin", **attributes(action="edit", edits="pin="))]


def _details(findings: Findings) -> Block:
    rows: list[Any] = [
        (
            [label, html.Span(formula(findings.asides.get(name, meaning)), className="formula")],
            show(findings.figures[name]),
        )
        for name, (label, meaning, show) in _DETAILS.items()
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
