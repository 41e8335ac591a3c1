"""These are the side bar's sliders, boxes and menus, labelled from the table of parameters.

The Doppler, the report period and the delay can each be given in several units, and their controls
show the one that the user chose. A slider's own value is an index into its stops, which `SCALES`
lists for each unit. control_state.py says what the controls show for a given link.
"""

from collections.abc import Collection, Sequence
from typing import Any

from dash import dcc, html

from limfb_core.io.readers.limits import MAX_FILE_BYTES
from limfb_core.link.channel.recording import EXAMPLE_DELAY_MS, EXAMPLE_INTERVAL_MS
from limfb_core.link.csi.shapes import RANK_TWO, RESOLUTIONS, SIZES
from limfb_core.parameters.catalogue import NUMEROLOGIES
from limfb_core.parameters.setting import Setting, to_samples
from limfb_core.parameters.spec import Group
from limfb_core.parameters.table import (
    DOPPLER,
    FASTEST,
    LONGEST,
    RECEIVERS,
    SLOWEST,
    SPECS,
    SYNONYMS,
)
from limfb_core.parameters.values import Mix, SpeedsInTime, number_text

from .blocks import Block, attributes, button, element, hint, with_terms

UNITS = {
    "fdt": "fᴅT",
    "speed_kmh": "km/h",
    "doppler_hz": "Hz",
    "k": "samples",
    "interval_ms": "ms",
    "d": "samples",
    "delay_ms": "ms",
}
"""Each name has this unit. All but the first can also be typed after a number."""


def shown_as(setting: Setting, control: str, *, physical: bool = False) -> str:
    """Says in which unit ``fdt``, ``k`` or ``d`` is shown, by a name such as "delay_ms".

    A ``physical`` page prefers km/h and ms wherever the user has not chosen a unit.
    """
    names = SYNONYMS[control]
    if setting.parameters.numerology and names is not DOPPLER:
        return names[1]
    usual = names[1] if physical or setting.in_milliseconds else names[0]
    return next((name for name in names if name in setting.given), usual)


def values_of(setting: Setting) -> dict[str, str]:
    """Writes the Doppler, period and delay in every unit: as the user gave them, or briefly."""
    p = setting.parameters
    values = {
        "fdt": number_text(p.fdt, 4),
        "speed_kmh": number_text(setting.speed_kmh, 4),
        "doppler_hz": number_text(setting.doppler_hz, 4),
        "k": str(p.k),
        "interval_ms": time_text(setting, p.k),
        "d": str(p.d),
        "delay_ms": time_text(setting, p.d),
    }
    given = {name: setting.given.get(name) for name in UNITS}
    return values | {name: number_text(v) for name, v in given.items() if isinstance(v, float)}


def time_text(setting: Setting, samples: int) -> str:
    """Writes a time in ms, with just enough digits to give the same number of samples back."""
    texts = (number_text(setting.milliseconds(samples), digits) for digits in range(3, 16))
    return next(text for text in texts if to_samples(float(text), setting.sample_rate) == samples)


# A slider has twenty round numbers a decade, about 12% apart.
_DECADE = (10, 11, 12, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 70, 80, 90)
_ROUNDER_DECADE = (10, 12, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)


def _logarithmic(least: float, most: float, decade: Sequence[int] = _DECADE) -> list[float]:
    steps = (float(f"{step}e{power}") for power in range(-8, 8) for step in decade)
    return [step for step in steps if least <= step <= most]


def _scale(values: Sequence[float], marked: str = "") -> dict[str, Any]:
    stops = [number_text(value) for value in values]
    marks = {str(values.index(float(text))): text for text in marked.split() or stops}
    return {"stops": stops, "marks": marks}


def period_scale(periods_ms: Sequence[float]) -> dict[str, Any]:
    return _scale(periods_ms)


_SAMPLES = [*range(1, 10), *_logarithmic(10, LONGEST)]
_TIMES = _logarithmic(0.1, 1000, _ROUNDER_DECADE)

SCALES = {
    "fdt": _scale(_logarithmic(SLOWEST, FASTEST), "1e-6 1e-5 1e-4 1e-3 0.01 0.1"),
    "speed_kmh": _scale([0, *_logarithmic(1, 500, _ROUNDER_DECADE)], "0 3 10 30 120 500"),
    "doppler_hz": _scale([0, *_logarithmic(1, 5000, _ROUNDER_DECADE)], "0 10 100 1000"),
    "playback": _scale(_logarithmic(0.1, 10, _ROUNDER_DECADE), "0.1 0.25 0.5 1 2 4 10"),
    "n": _scale(SIZES),
    "n-planes": _scale(RANK_TWO[1]),
    "combination": _scale(range(1, 9)),
    **{f"combination-{last}": _scale(range(1, last + 1)) for last in (2, 3, 6, 7, 9)},
    "angle_bits": {"stops": list(RESOLUTIONS), "marks": dict(enumerate(RESOLUTIONS))},
    "k": _scale(_SAMPLES, "1 10 100 1e3 1e4 1e5 1e6 1e7"),
    "interval_ms": _scale(_TIMES, "0.1 1 10 100 1000"),
    "d": _scale([0, *_SAMPLES], "0 10 100 1e3 1e4 1e5 1e6 1e7"),
    "delay_ms": _scale([0, *_TIMES], "0 1 10 100 1000"),
    "eps": _scale([step / 200 for step in range(101)], "0 0.1 0.2 0.3 0.4 0.5"),
    **{name: period_scale(standard.periods_ms) for name, standard in NUMEROLOGIES.items()},
}
"""A slider's stops are under its parameter's name, or that of a special case such as a standard."""


_CORRELATIONS = {
    "co-polar": {
        "Low": "corr_tx=0&corr_rx=0",
        "Medium": "corr_tx=0.3&corr_rx=0.9",
        "Medium-A": "corr_tx=0.3&corr_rx=0.3874",
        "High": "corr_tx=0.9&corr_rx=0.9",
    },
    "cross-polar": {
        "Low": "channel=cross-polar&corr_tx=0&corr_rx=0&corr_pol=0",
        "Medium": "channel=cross-polar&corr_tx=0.3&corr_rx=0.6&corr_pol=0.2",
        "High": "channel=cross-polar&corr_tx=0.9&corr_rx=0.9&corr_pol=0.3",
    },
}


RESOLUTION = ("n", "combination", "angle_bits")
"""These set how finely a report is quantised. A report uses at most one, and that one is shown."""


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
    heading = label(SPECS[name].label, SPECS[name].meaning, f"box-{name}")
    head = html.Div([heading, caption(name), entry], className="slider-head")
    return _control(name, [head, track], "slider")


def field(name: str) -> Block:
    """Makes a parameter's menu or box, as its declaration says."""
    spec = SPECS[name]
    if not spec.choices:
        when_empty = spec.control.when_empty if spec.control else ""
        width = "full" if isinstance(spec.kind, Mix | SpeedsInTime) else ""
        return box_field(name, spec.label, spec.meaning, when_empty, width)
    options = [html.Option(text, value=value) for value, text in spec.choices.items()]
    if name == "channel":  # Its names are long, and need a word of explanation.
        return menu_field(name, spec.label, spec.meaning, options, "full", caption(name))
    return menu_field(name, spec.label, spec.meaning, options)


def names_in(group: Group) -> list[str]:
    """Names the parameters whose controls are in this group, in their order."""
    controls = {name: spec.control for name, spec in SPECS.items() if spec.control}
    members = (name for name, control in controls.items() if control.group is group)
    return sorted(members, key=lambda name: controls[name].place)


def fields_in(group: Group) -> list[Block]:
    return [field(name) for name in names_in(group)]


def menu_field(
    name: str, title: str, meaning: str, options: list[Block], place: str = "", below: Block = None
) -> Block:
    # The native menu, unlike dcc.Dropdown, takes a label and suits a phone.
    menu = html.Select(options, id=f"menu-{name}", name=name)
    return _control(name, [label(title, meaning, f"menu-{name}"), menu, below], f"field {place}")


def option_groups(options: dict[str, list[Block]]) -> list[Block]:
    return [html.Optgroup(members, label=title) for title, members in options.items()]


def box_field(name: str, title: str, meaning: str, when_empty: str = "", place: str = "") -> Block:
    unit = html.Span(className="unit", **attributes(unit=name)) if name in ("k", "d") else None
    entry = html.Div([_box(name, when_empty), unit], className="entry")
    return _control(name, [label(title, meaning, f"box-{name}"), entry], f"field {place}")


def group(title: str, *controls: Block, folded: bool = False) -> Block:
    body = html.Div(list(controls), className="fields")
    return html.Details([html.Summary(title), body], open=not folded)


def main_sliders() -> Block:
    return html.Div([slider(name) for name in names_in(Group.SLIDERS)], className="sliders")


def link_groups(*, placed_elsewhere: Collection[str] = ()) -> list[Block]:
    """Makes the groups of controls that all pages share below their main ones."""
    channel, *basics = (field(n) for n in names_in(Group.LINK) if n not in placed_elsewhere)
    download = html.A("Download this codebook", download="", **attributes(route="codebook.csv"))

    def folded(members: Group, first: Sequence[Block] = (), last: Block = None) -> Block:
        return group(members.value, *first, *fields_in(members), last, folded=True)

    return [
        group(Group.LINK.value, channel, *recording(), *basics),
        folded(Group.MCS, last=_receiver_chips()),
        folded(Group.LAYERS, last=caption("users", "full")),
        folded(Group.CHANNEL, first=[_correlation_chips(kind) for kind in _CORRELATIONS]),
        folded(Group.PILOTS),
        folded(Group.UPLINK, last=_trigger_chip()),
        folded(Group.BAND),
        group(
            "Your own codebook",
            upload("codebook", "Codebook file", ".npy, .npz, .mat, CSV or text."),
            html.Div(button("Your uploads", "listUploads", "chip"), className="presets full"),
            html.P(download, className="full", **attributes(section="codebook-download")),
            folded=True,
        ),
    ]


def recording() -> list[Block]:
    """Makes the box that takes the user's own channel, and the buttons that go with it."""
    example_edits = f"interval_ms={EXAMPLE_INTERVAL_MS}&delay_ms={EXAMPLE_DELAY_MS}"
    download = attributes(route="example-series.npz", section="example-download")
    buttons = [
        button("Try an example", "tryExample", "chip", edits=example_edits, section="example"),
        html.A("Download it", download="", className="chip", **download),
        button("Your uploads", "listUploads", "chip"),
        button("Swap Tx and Rx", "swapAntennas", "chip", section="swap-antennas"),
        button(
            "Back to the model’s channel", "edit", "chip", edits="trace=", section="leave-series"
        ),
    ]
    formats = (
        "One series or many drops, as .npy, .npz, .mat, HDF5 or CSV. It asks about any axes but "
        "(time, Nr, Nt)."
    )
    return [
        upload("trace", "Your own channel", formats),
        html.Div(id="beside-recording"),  # assets/uploads.js moves the sample rate's box here.
        html.Div(buttons, className="presets full"),
    ]


def _receiver_chips() -> Block:
    chips = [
        button(name.capitalize(), "edit", "chip", edits=f"receiver_loss_db={name}")
        for name in RECEIVERS
    ]
    title = html.Span("Receiver")
    return html.Div([title, *chips], className="presets full", **attributes(section="receivers"))


def _trigger_chip() -> Block:
    chip = button("Report only on a trigger", "edit", "chip", edits="trigger_bps_hz=0.25")
    return html.Div(chip, className="presets full", **attributes(section="start-trigger"))


def _correlation_chips(kind: str) -> Block:
    chips = [
        button(name, "edit", "chip", edits=edits) for name, edits in _CORRELATIONS[kind].items()
    ]
    title = html.Span("3GPP" if kind == "co-polar" else "3GPP cross-polar")
    return html.Div([title, *chips], className="presets full", **attributes(section=kind))


def upload(kind: str, title: str, formats: str) -> Block:
    """Makes a place for assets/uploads.js to add a file input. dcc.Upload would send base64."""
    explanation = f"{formats} Up to {MAX_FILE_BYTES // 2**20} MiB; it stays on this server."
    place = html.Div(**attributes(upload=kind, limit=str(MAX_FILE_BYTES)))
    parts = [label(title, explanation, f"file-{kind}"), place, caption(kind)]
    return html.Div(parts, className="field full")


def _unit_menu(name: str) -> Block:
    if name not in SYNONYMS:
        return None
    options = [html.Option(UNITS[other], value=other) for other in SYNONYMS[name]]
    marks = attributes(unit=name, aria_label=f"Unit of {SPECS[name].label}")
    return html.Select(options, name=f"{name}-unit", className="unit", **marks)


def _control(name: str, children: list[Block], class_name: str) -> Block:
    marks = attributes(control=name, reason=name, section=f"control-{name}")
    return html.Div(children, className=class_name, **marks)


def label(text: str, meaning: str, target: str) -> Block:
    words = with_terms(f"[{text}]") if text in ("Interval K", "Delay D", "Layers") else text
    return html.Div([html.Label(words, htmlFor=target), hint(text, meaning)], className="label")


def _box(name: str, when_empty: str = "") -> Block:
    marks = {"id": f"box-{name}", "name": name, "placeholder": when_empty or None}
    return element("Input", **marks, autocomplete="off", spellcheck="false")


def caption(name: str, width: str = "") -> Block:
    """Makes a place beside a control for a remark, which each reply from the server fills."""
    return html.Span(className=f"caption {width}".strip(), **attributes(caption=name))
