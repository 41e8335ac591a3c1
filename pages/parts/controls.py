"""The controls, all made from the table of parameters, and what they show for a state."""

from dataclasses import asdict
from typing import Any

from dash import dcc, html

from limfb_core.codebooks.families import FAMILIES
from limfb_core.codebooks.grassmannian import ANTENNAS, SIZES
from limfb_core.codebooks.standards import NR_PANELS, panel_name
from limfb_core.files.limits import MAX_FILE_BYTES
from limfb_core.parameters.kinds import number_text
from limfb_core.parameters.reading import value_text
from limfb_core.parameters.setting import FREE_SIZE_FAMILIES, Setting
from limfb_core.parameters.table import REPORT_PERIODS_MS, SPECS

from . import numbers
from .blocks import Block, attributes, hint
from .page import View
from .sliders import STOPS, marks
from .state import State

_CORRELATIONS = {"Low": (0, 0), "Medium": (0.3, 0.9), "Medium-A": (0.3, 0.3874), "High": (0.9, 0.9)}
_FAMILY_NAMES = ("Grassmannian", "Random", "DFT", "Selection", "LTE", "NR Type I")
_CHOICES: dict[str, dict[str, str]] = {
    "codebook": dict(zip(FAMILIES, _FAMILY_NAMES, strict=True)),
    "panel": {
        panel_name(p): f"{p[0]} × {p[1]} ({nt} ports)" for nt in NR_PANELS for p in NR_PANELS[nt]
    },
    "n": {str(size): str(size) for size in SIZES},
    "nt": {str(count): str(count) for count in ANTENNAS},
    "nr": {str(count): str(count) for count in range(1, 9)},
    "numerology": {
        "": "Any",
        **{name: "LTE" if name == "lte" else f"NR {name[3:]} kHz" for name in REPORT_PERIODS_MS},
    },
    "neighbours": {"epsilon": "ε-neighbours", "filled": "All words filled"},
    "fallback": {"random": "Random beam", "hold": "Hold last beam"},
}


def slider(name: str) -> Block:
    track = dcc.Slider(
        id={"slider": name},
        min=0,
        max=len(STOPS[name]) - 1,
        step=1,
        value=0,
        marks=marks(name),
        updatemode="drag",
        allow_direct_input=False,
        tooltip={"style": {"display": "none"}},  # It would show the index, not the value.
    )
    head = html.Div([_label(name), _reading(name), _box(name)], className="slider-head")
    return _control(name, [head, track], "slider")


def field(name: str, when_empty: str = "") -> Block:
    """A box or a menu. ``when_empty`` says what leaving the box empty means, if that is allowed."""
    if name in _CHOICES:
        options = [html.Option(text, value=value) for value, text in _CHOICES[name].items()]
        # The native menu, unlike dcc.Dropdown, takes a label and suits a phone.
        entry = html.Select(options, id=f"menu-{name}", name=name)
        return _control(name, [_label(name, f"menu-{name}"), entry], "field")
    return _control(name, [_label(name), _box(name, when_empty), _reading(name)], "field")


def group(title: str, *controls: Block, folded: bool = False) -> Block:
    body = html.Div(list(controls), className="fields")
    return html.Details([html.Summary(title), body], open=not folded)


def main_sliders() -> Block:
    return html.Div([slider(name) for name in ("fdt", "n", "k", "d", "eps")], className="sliders")


def link_groups(*, with_units: bool = True) -> list[Block]:
    """The quieter controls that all pages share."""
    basics = ["codebook", "panel", "nt", "nr", "snr_db", "w"]
    units = ["carrier_ghz", "rate_hz", "speed_kmh"] if with_units else []
    correlations = [
        html.Button(
            name, className="chip", **attributes(action="edit", edits=f"corr_tx={tx}&corr_rx={rx}")
        )
        for name, (tx, rx) in _CORRELATIONS.items()
    ]
    download = html.A("Download this codebook", download="", **attributes(route="codebook.csv"))
    return [
        group("Link", *map(field, basics + units)),
        group(
            "Correlation and prediction",
            html.Div(
                [html.Span("3GPP"), *correlations],
                className="presets full",
                **attributes(section="correlation-presets"),
            ),
            *map(field, ("corr_tx", "corr_rx")),
            field("pilot_snr_db", "perfect"),
            *map(field, ("taps", "seed")),
            folded=True,
        ),
        group(
            "Your own codebook",
            upload("codebook", "Codebook file", ".npy, .npz, .mat, CSV or text."),
            html.P(download, className="full"),
            folded=True,
        ),
    ]


def upload(kind: str, label: str, formats: str) -> Block:
    """assets/uploads.js adds the file input: dcc.Upload would carry the file as base64 text."""
    explanation = f"{formats} Up to {MAX_FILE_BYTES // 2**20} MiB; it stays on this server."
    return html.Div(
        [
            html.Div(
                [html.Label(label, htmlFor=f"file-{kind}"), hint(label, explanation)],
                className="label",
            ),
            html.Div(**attributes(upload=kind, limit=str(MAX_FILE_BYTES))),
            _reading(kind),
        ],
        className="field full",
    )


def control_state(state: State, view: View) -> dict[str, Any]:
    """What the browser needs to bring the link and the controls up to date."""
    setting = view.setting or state.setting
    p = setting.parameters
    values = asdict(p) | {"panel": p.panel or f"{p.nt // 2}x1"}
    derived = {"speed_kmh": setting.speed_kmh} if p.speed_kmh is None else {"fdt": p.fdt}
    values |= {name: number_text(value, 4) for name, value in derived.items()}
    fixed = {"n"} if p.codebook not in FREE_SIZE_FAMILIES else set()
    if p.codebook not in FAMILIES:
        fixed.add("nt")
    if state.series:
        fixed |= {"nt", "nr"}
    return {
        "query": state.query(),
        "given": list(state.setting.given),
        "rejected": state.rejected,
        "values": {
            name: "" if value is None else value_text(value) for name, value in values.items()
        },
        "readings": _readings(state, setting),
        "fixed": sorted(fixed),
        "hidden": sorted(view.hidden | (set() if p.codebook == "nr-type1" else {"control-panel"})),
    }


def _readings(state: State, setting: Setting) -> dict[str, str]:
    p, codebook, series = setting.parameters, setting.codebook, state.series
    doppler = numbers.with_unit(setting.doppler_hz, "Hz")
    name = p.codebook if p.codebook in FAMILIES else state.library.codebook(p.codebook).name
    readings = {
        "fdt": f"{numbers.plain(setting.speed_kmh)} km/h · {doppler}",
        "speed_kmh": doppler,
        "n": f"{codebook.bits} bit{'s' * (codebook.bits > 1)}",
        "k": numbers.milliseconds(setting.milliseconds(p.k)),
        "d": numbers.milliseconds(setting.milliseconds(p.d)),
        "eps": f"covers {numbers.percent(1 - p.eps)}",
        "codebook": (
            f"In use: {name}, {p.n} codewords for {p.nt} antennas, with coherence "
            f"{codebook.coherence:.4f} against the Welch bound of {codebook.welch_bound:.4f}."
        ),
    }
    if series:  # Its samples are not those of the sample rate.
        shape = f"{series.receive_antennas}×{series.transmit_antennas}"
        readings |= {"k": "samples", "d": "samples"}
        readings["trace"] = f"In use: {series.name}, {series.length} samples of {shape}."
    return readings


def _control(name: str, children: list[Block], class_name: str) -> Block:
    marks = attributes(control=name, section=f"control-{name}")
    return html.Div(children, className=class_name, **marks)


def _label(name: str, target: str = "") -> Block:
    spec = SPECS[name]
    # A component with a dict id has that dict, as compact JSON, for its id in the document.
    label = html.Label(spec.label, htmlFor=target or f'{{"box":"{name}"}}')
    return html.Div([label, hint(spec.label, spec.meaning)], className="label")


def _box(name: str, when_empty: str = "") -> Block:
    return dcc.Input(
        id={"box": name},
        type="text",
        name=name,
        value="",
        debounce=True,
        placeholder=when_empty,
        autoComplete="off",
        spellCheck=False,
    )


def _reading(name: str) -> Block:
    return html.Span(className="reading", **attributes(reading=name))
