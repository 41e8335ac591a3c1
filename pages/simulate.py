"""Simulate: a real link on a time series, measured beside the model's predictions."""

import math
from collections.abc import Callable

from dash import html

from limfb_core.answers import simulation_of
from limfb_core.errors import ParameterError
from limfb_core.link.example import EXAMPLE_DELAY, EXAMPLE_INTERVAL
from limfb_core.studies.report import Findings
from limfb_core.uncertainty import Estimate

from .figures import simulate as figures
from .figures.explore import transition_matrix
from .parts import controls
from .parts.blocks import Block, attributes, card, hint, plot_card, region, table
from .parts.controls import field, group
from .parts.numbers import UNDEFINED, Number, percent, plain, with_unit
from .parts.page import Page, View
from .parts.presets import presets
from .parts.state import State

_SERIES_PLOTS = {
    "series-gain": ("Gain against delay", "(R − R(∞))/(R(0) − R(∞)), replayed on the series."),
    "series-autocorrelation": ("Beam autocorrelation", "The mean of |v(n)ᴴ·v(n + τ)|²."),
    "series-outage": (
        "Outage against interval",
        "The share of intervals with two changes or more.",
    ),
    "series-chain": (
        "Measured chain",
        "Pr(next sample’s beam | this beam), for at most 128 beams.",
    ),
}
_UNUSED_BY_SERIES = (
    "correlation-presets",
    *(
        f"control-{name}"
        for name in (
            "fdt",
            "speed_kmh",
            "carrier_ghz",
            "corr_tx",
            "corr_rx",
            "pilot_snr_db",
            "taps",
        )
    ),
)

_ROWS: dict[str, tuple[str, str, Callable[[Number], str]]] = {
    "gain": ("Gain kept", "(R − R(∞))/(R(0) − R(∞)), with every report in full.", percent),
    "gain_compressed": (
        "Gain kept, compressed",
        "The same, through the encoder and decoder.",
        percent,
    ),
    "outage": (
        "Outage",
        "Pr(two changes or more in an interval). Changes come more regularly on Clarke’s channel "
        "than in the chain, which overstates a small outage and understates a large one.",
        percent,
    ),
    "truncation_probability": (
        "Truncation",
        "The share of short reports that cannot name the beam.",
        percent,
    ),
    "change_probability": ("Change probability", "Pr(I(n) ≠ I(n − 1)).", plain),
    "throughput_no_delay": (
        "R(0) (b/s/Hz)",
        "The mean of log₂(1 + P·max‖Hv‖²).",
        lambda x: plain(x, 4),
    ),
    "throughput_no_feedback": (
        "R(∞) (b/s/Hz)",
        "The same with an unrelated beam.",
        lambda x: plain(x, 4),
    ),
    "feedback_rate_bps": (
        "Feedback rate",
        "The bits sent, over the time.",
        lambda x: with_unit(x, "bit/s"),
    ),
    "compressed_rate_bps": (
        "Compressed rate",
        "The same with short reports.",
        lambda x: with_unit(x, "bit/s"),
    ),
}


def _controls() -> list[Block]:
    example_edits = f"k={EXAMPLE_INTERVAL}&d={EXAMPLE_DELAY}"
    example = [
        html.Button(
            "Try an example",
            className="chip",
            **attributes(action="tryExample", edits=example_edits),
        ),
        html.A(
            "Download it", download="", className="chip", **attributes(route="example-series.npz")
        ),
        html.Button(
            "Back to Clarke’s channel",
            className="chip",
            **attributes(action="edit", edits="trace=", section="leave-series"),
        ),
    ]
    return [
        presets("simulate"),
        controls.main_sliders(),
        group("Compression", field("neighbours"), field("fallback")),
        group(
            "Your own channel series",
            controls.upload(
                "trace",
                "Series file",
                ".npy, .npz or .mat, shaped (time, Nr, Nt), with optional times t.",
            ),
            html.Div(example, className="presets full"),
        ),
        *controls.link_groups(),
    ]


def _content(notices: Block) -> list[Block]:
    return [
        region("simulated", "meaning"),
        notices,
        card(
            "measured",
            "Measured against predicted",
            "Intervals are 95% confidence intervals, from independent stretches of the simulation.",
            [region("measured")],
        ),
        plot_card(
            "timeline",
            "Timeline",
            "A stretch of the compressed link: the best beam, the one in use, each report as it "
            "takes effect, and the rates log₂(1 + P·‖Hv‖²).",
        ),
        html.Div(
            [plot_card(name, *words) for name, words in _SERIES_PLOTS.items()],
            className="plots pairs",
        ),
    ]


def _draw(state: State, view: View) -> None:
    view.hidden = set(_UNUSED_BY_SERIES) if state.series else {*_SERIES_PLOTS, "leave-series"}
    try:
        simulation = simulation_of(state.setting, state.library)
    except ParameterError:
        view.hidden |= {"measured", "timeline"}  # They would show some earlier setting.
        view.parts["simulated"] = None
        raise
    findings, curves = simulation.findings, simulation.curves
    view.warnings = findings.warnings
    view.parts = {
        "simulated": _summary(findings, state),
        "measured": _comparison(findings, "Markov fit" if state.series else "Predicted"),
        "timeline": figures.timeline(simulation.timeline),
    }
    if state.series:
        if not findings.figures["state_changes"]:  # It has no gain to plot.
            view.hidden.add("series-gain")
        view.parts |= {
            "series-gain": figures.gain(curves["gain"], state.setting.parameters.d),
            "series-autocorrelation": figures.autocorrelation(curves["autocorrelation"]),
            "series-outage": figures.outage(curves["outage"]),
            "series-chain": transition_matrix(
                curves["chain"]["states"], curves["chain"]["matrix"], "one sample"
            ),
        }


def _summary(findings: Findings, state: State) -> str:
    now = findings.figures
    changes, reports = now["state_changes"], now["reports"]
    activity = f"the best beam changed {changes:,} times and {reports:,} reports were sent"
    if not state.series:
        return f"In {now['samples']:,} samples of Clarke’s channel, {activity}."
    text = (
        f"In the {now['samples']:,} samples of {state.series.name}, {activity}; "
        f"the series uses {now['states_seen']} of the {findings.setting.parameters.n} beams."
    )
    if math.isnan(now["fdt_estimate"].value):
        return text
    hertz = (
        "" if math.isnan(now["doppler_hz"].value) else f", or {with_unit(now['doppler_hz'], 'Hz')}"
    )
    return (
        f"{text} Clarke’s model fits, with a Doppler f_D·T of {plain(now['fdt_estimate'])}{hertz}."
    )


def _comparison(findings: Findings, model_name: str) -> Block:
    now = findings.figures
    rows = []
    for name, (label, formula, show) in _ROWS.items():
        measured, predicted = now[name], now["predicted"][name]
        low, high = now["intervals"].get(name, (math.nan, math.nan))
        interval = agreement = UNDEFINED
        if low < high:
            interval = " to ".join(show(Estimate(end, measured.error)) for end in (low, high))
            value = predicted.value if isinstance(predicted, Estimate) else predicted
            agreement = "above" if value > high else "below" if value < low else "inside"
        rows.append(
            [[label, hint(label, formula)], show(measured), show(predicted), interval, agreement]
        )
    head = ["Figure", "Measured", model_name, "95% interval", f"{model_name} is"]
    return table("Measured against predicted", head, rows)


PAGE = Page(
    name="simulate",
    path="/simulate",
    command="simulate",
    regions=("simulated", "measured"),
    plots=("timeline", *_SERIES_PLOTS),
    content=_content,
    controls=_controls,
    draw=_draw,
)
