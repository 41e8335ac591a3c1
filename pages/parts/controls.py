"""The controls. Their labels and hints come from the table of parameters."""

from dash import dcc, html

from limfb_core.channel.spectra import SPECTRA
from limfb_core.feedback.grassmannian import SIZES
from limfb_core.feedback.panels import NR_PANELS, panel_name
from limfb_core.feedback.wifi import RESOLUTIONS
from limfb_core.files.limits import MAX_FILE_BYTES
from limfb_core.parameters.channels import CHANNELS
from limfb_core.parameters.numerologies import NUMEROLOGIES
from limfb_core.parameters.ranges import SYNONYMS
from limfb_core.parameters.reports import REPORTS
from limfb_core.parameters.table import SPECS
from limfb_core.studies.cautions import ONE_LINE

from .blocks import Block, attributes, element, hint
from .quantities import UNITS
from .sliders import SCALES
from .state import State
from .wording import in_plain_words

_CORRELATIONS = {
    "co-polar": {
        name: f"corr_tx={tx}&corr_rx={rx}"
        for name, tx, rx in (
            ("Low", 0, 0),
            ("Medium", 0.3, 0.9),
            ("Medium-A", 0.3, 0.3874),
            ("High", 0.9, 0.9),
        )
    },
    "cross-polar": {
        name: f"channel=cross-polar&corr_tx={tx}&corr_rx={rx}&corr_pol={pol}"
        for name, tx, rx, pol in (
            ("Low", 0, 0, 0),
            ("Medium", 0.3, 0.6, 0.2),
            ("High", 0.9, 0.9, 0.3),
        )
    },
}


def _numbered(*counts: int) -> dict[str, str]:
    return {str(count): str(count) for count in counts}


_CHOICES: dict[str, dict[str, str]] = {
    "channel": {name: kind.label for name, kind in CHANNELS.items()},
    "spectrum": {name: spectrum.label for name, spectrum in SPECTRA.items()},
    "codebook": {name: kind.label for name, kind in REPORTS.items()},
    "panel": {
        panel_name(p): f"{p[0]} × {p[1]} ({nt} ports)" for nt in NR_PANELS for p in NR_PANELS[nt]
    },
    "pmi": {"wideband": "The whole band", "subband": "Each subband"},
    "rank": _numbered(1, 2, 3, 4) | {"auto": "Auto"},
    "users": _numbered(*range(1, 9)),
    "n": _numbered(*SIZES),
    "combination": _numbered(*range(1, 9)),
    "angle_bits": {name: name for name in RESOLUTIONS},
    "nt": _numbered(*range(2, 9), 12, 16, 24, 32),
    "nr": _numbered(*range(1, 9)),
    "numerology": {"": "None", **{name: timing.label for name, timing in NUMEROLOGIES.items()}},
    "neighbours": {"epsilon": "The likeliest only", "filled": "As many as fit"},
    "fallback": {"random": "Random beam", "hold": "Hold last beam"},
}
RESOLUTION = ("n", "combination", "angle_bits")
"""A report has at most one of these, and that one is shown."""


def slider(name: str) -> Block:
    track = dcc.Slider(
        id={"slider": name},
        min=0,
        max=len(SCALES[name]["stops"]) - 1,
        step=1,
        value=0,
        marks=SCALES[name]["marks"],
        updatemode="drag",
        allow_direct_input=False,
    )
    entry = html.Div([_box(name), _unit_menu(name)], className="entry")
    label = _label(SPECS[name].label, SPECS[name].meaning, f"box-{name}")
    head = html.Div([label, caption(name), entry], className="slider-head")
    return _control(name, [head, track], "slider")


def field(name: str, when_empty: str = "") -> Block:
    """A box or a menu. ``when_empty`` says what leaving the box empty means, if that is allowed."""
    spec = SPECS[name]
    if name in _CHOICES:
        options = [html.Option(text, value=value) for value, text in _CHOICES[name].items()]
        # A channel's names are long, and need a word of explanation.
        beside = ("full", caption(name)) if name == "channel" else ()
        return menu_field(name, spec.label, spec.meaning, options, *beside)
    return box_field(name, spec.label, spec.meaning, when_empty)


def menu_field(
    name: str, label: str, meaning: str, options: list[Block], place: str = "", below: Block = None
) -> Block:
    # The native menu, unlike dcc.Dropdown, takes a label and suits a phone.
    menu = html.Select(options, id=f"menu-{name}", name=name)
    return _control(name, [_label(label, meaning, f"menu-{name}"), menu, below], f"field {place}")


def box_field(name: str, label: str, meaning: str, when_empty: str = "", place: str = "") -> Block:
    unit = html.Span(className="unit", **attributes(unit=name)) if name in ("k", "d") else None
    entry = html.Div([_box(name, when_empty), unit], className="entry")
    return _control(name, [_label(label, meaning, f"box-{name}"), entry], f"field {place}")


def group(title: str, *controls: Block, folded: bool = False) -> Block:
    body = html.Div(list(controls), className="fields")
    return html.Details([html.Summary(title), body], open=not folded)


def main_sliders() -> Block:
    return html.Div(list(map(slider, ("fdt", *RESOLUTION, "k", "d", "eps"))), className="sliders")


def link_groups(*, requirements_above: bool = False) -> list[Block]:
    """The quieter controls that all pages share, less those that Design has as requirements."""
    basics = ["channel", "codebook", "panel", "nt", "nr", "snr_db"]
    basics += [] if requirements_above else ["carrier_ghz", "numerology"]
    download = html.A("Download this codebook", download="", **attributes(route="codebook.csv"))
    return [
        group("Link", *map(field, basics)),
        group(
            "Layers and users",
            *map(field, ("rank", "users")),
            caption("users", "full"),
            *map(field, ("pmi", "subbands")),
            folded=True,
        ),
        group(
            "Channel details",
            *map(_correlation_chips, _CORRELATIONS),
            *map(field, ("corr_tx", "corr_rx", "corr_pol", "spectrum", "delay_spread_ns")),
            field("rician_k_db", "none"),
            field("seed"),
            folded=True,
        ),
        group(
            "Pilots and prediction", field("pilot_snr_db", "perfect"), field("taps"), folded=True
        ),
        group(
            "Band, airtime and sampling",
            field("bandwidth_mhz", "8"),
            field("subchannels"),
            field("sounding_us", "none"),
            field("uplink_mbps", "free"),
            *map(field, ("rate_hz", "w")),
            folded=True,
        ),
        group(
            "Your own codebook",
            upload("codebook", "Codebook file", ".npy, .npz, .mat, CSV or text."),
            html.P(download, className="full", **attributes(section="codebook-download")),
            folded=True,
        ),
    ]


def _correlation_chips(kind: str) -> Block:
    chips = [
        html.Button(name, className="chip", **attributes(action="edit", edits=edits))
        for name, edits in _CORRELATIONS[kind].items()
    ]
    title = html.Span("3GPP" if kind == "co-polar" else "3GPP cross-polar")
    return html.Div([title, *chips], className="presets full", **attributes(section=kind))


def with_remedy(warning: str, state: State | None) -> Block:
    """A warning, with a button if one click can mend its cause."""
    if warning != ONE_LINE or state is None:
        return in_plain_words(warning)
    edits = f"channel=cross-polar&corr_pol={0.3 if state.setting.parameters.corr_tx > 0.6 else 0.2}"
    return [warning, " ", html.Button("Use it", **attributes(action="edit", edits=edits))]


def upload(kind: str, label: str, formats: str) -> Block:
    """assets/uploads.js adds the file input: dcc.Upload would carry the file as base64 text."""
    explanation = f"{formats} Up to {MAX_FILE_BYTES // 2**20} MiB; it stays on this server."
    return html.Div(
        [
            _label(label, explanation, f"file-{kind}"),
            html.Div(**attributes(upload=kind, limit=str(MAX_FILE_BYTES))),
            caption(kind),
        ],
        className="field full",
    )


def _unit_menu(name: str) -> Block:
    if name not in SYNONYMS:
        return None
    options = [html.Option(UNITS[other], value=other) for other in SYNONYMS[name]]
    marks = attributes(unit=name, aria_label=f"Unit of {SPECS[name].label}")
    return html.Select(options, name=f"{name}-unit", className="unit", **marks)


def _control(name: str, children: list[Block], class_name: str) -> Block:
    marks = attributes(control=name, section=f"control-{name}")
    return html.Div(children, className=class_name, **marks)


def _label(text: str, meaning: str, target: str) -> Block:
    return html.Div([html.Label(text, htmlFor=target), hint(text, meaning)], className="label")


def _box(name: str, when_empty: str = "") -> Block:
    marks = {"id": f"box-{name}", "name": name, "placeholder": when_empty or None}
    return element("Input", **marks, autocomplete="off", spellcheck="false")


def caption(name: str, width: str = "") -> Block:
    return html.Span(className=f"caption {width}".strip(), **attributes(caption=name))
