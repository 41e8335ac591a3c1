"""Each reply tells the browser what its URL and its controls should now show.

That is every control's value, unit, choices and caption, and whether it is hidden or disabled.
assets/controls.js applies it.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from limfb_core.errors import ParameterError, counted
from limfb_core.link.csi.shapes import NR_PANELS, panel_name
from limfb_core.parameters.catalogue import CHANNELS, REPORTS, combinations_of, sizes_of
from limfb_core.parameters.library import UPLOADED, upload_name
from limfb_core.parameters.parsing import as_given, value_text
from limfb_core.parameters.resolution import antenna_counts, highest_rank, resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Spec
from limfb_core.parameters.table import AUTO, NO_LIMIT, SPECS, SYNONYMS, Parameters
from limfb_core.parameters.values import Mix, number_text
from limfb_core.standards.nr import BEAM, TYPE_ONE, combinations_for

from . import numbers
from .controls import RESOLUTION, UNITS, period_scale, shown_as, values_of
from .page import View
from .presets import PRESETS, preset_of
from .state import State
from .wording import duration, in_plain_words, in_slots, terms_for


def control_state(state: State, view: View) -> dict[str, Any]:
    """Returns the controls' part of a reply.

    ``shown`` names the units of ``fdt``, ``k`` and ``d``, ``scales`` names their sliders' stops,
    and ``terms`` has this link's words for the terms in the page's fixed text.
    """
    setting = state.setting
    shown = {name: shown_as(setting, name, physical=view.physical) for name in ("fdt", "k", "d")}
    given = {*setting.given, *(SYNONYMS[name][0] for name in setting.given if name in SYNONYMS)}
    return {
        "query": state.query(),
        "onward": view.onward,
        "set_by_page": state.set_by_page,
        "given": sorted(given | {name for name, text in view.values.items() if text}),
        # A box keeps refused text for correction. A sweep's menus and buttons have none to keep.
        "rejected": [name for name in state.refusals if not name.endswith(("_case", "_name"))],
        "reasons": {name: in_plain_words(cause) for name, cause in state.refusals.items()},
        "values": _values(state) | view.values,
        "caption": view.caption,
        "terms": terms_for(setting),
        "shown": shown,
        "units": UNITS,
        "scales": shown | _other_scales(setting),
        "offered": _offered(setting) | view.offered,
        "suggested": view.suggested,
        "leading": view.leading,
        "placeholders": _placeholders(setting) | view.placeholders,
        "captions": _captions(setting, shown) | view.captions,
        "fixed": _fixed(setting),
        "uploads": _uploads_in_use(setting),
        "hidden": sorted(view.hidden | _hidden(state)),
    }


def _values(state: State) -> dict[str, str]:
    setting, p = state.setting, state.setting.parameters
    values = {name: as_given(name, value) for name, value in asdict(p).items()} | state.options
    values |= {"preset": preset_of(setting), "correlation": setting.given.get("correlation")}
    values["tdd"] = p.tdd
    values |= {"panel": p.panel or f"{p.nt // 2}x1", "gain": ", ".join(map(_per_cent, p.gain))}
    for name, spec in SPECS.items():
        if spec.is_percentage and isinstance(values[name], float):
            share = getattr(p, name)  # One that a frame implies is no round number.
            values[name] = _per_cent(share if name in setting.given else float(f"{share:.4g}"))
        if isinstance(spec.kind, Mix) and values[name]:
            parts = spec.kind.shares(getattr(p, name)).items()
            values[name] = ", ".join(f"{number_text(at)}:{_per_cent(share)}" for at, share in parts)
    texts = {name: "" if value is None else value_text(value) for name, value in values.items()}
    return texts | values_of(setting)


def _uploads_in_use(setting: Setting) -> dict[str, dict[str, str]]:
    """Gives the id and the name of the link's recording and of its codebook, if it has those."""
    ids = {kind: getattr(setting.parameters, kind) for kind in UPLOADED}
    return {
        kind: {"id": id, "name": upload_name(id)}
        for kind, id in ids.items()
        if id and id not in REPORTS
    }


def _per_cent(share: float) -> str:
    return f"{number_text(100 * share, 12)}%"


def _placeholders(setting: Setting) -> dict[str, str]:
    """Says what an empty box stands for, where that depends on the link."""
    limit = setting.binding_outage
    return {
        "outage": "none" if limit == NO_LIMIT else _per_cent(limit),
        "restart": "auto" if setting.link.loss.chance else "never",
        "overhead": _per_cent(setting.grid.overhead),
        "pilot_interval_ms": "each report" if setting.link.report.parts == 1 else "each part",
        "bandwidth_mhz": number_text(setting.bandwidth_hz / 1e6, 4),
    }


def _offered(setting: Setting) -> dict[str, list[str]]:
    """Lists the choices that suit this link. A menu that is not named here offers them all."""
    p, report = setting.parameters, REPORTS.get(setting.parameters.codebook)
    counts = [p.nt]  # An uploaded codebook or a recording allows no other.
    if report and not setting.recording:
        counts = antenna_counts(setting.channel_kind, report)
    highest = highest_rank(p, report) if report else 1
    offered: dict[str, Iterable[object]] = {
        "nt": counts,
        "panel": [panel_name(panel) for count in counts for panel in NR_PANELS.get(count, ())],
        "rank": [*range(1, highest + 1), *([AUTO] if highest > 1 else [])] if report else [p.rank],
        "users": range(1, p.nt + 1),
        "n": sizes_of(p.codebook, setting.link.report.rank),
        "combination": combinations_of(p),
    }
    if p.codebook != TYPE_ONE:
        offered["pmi"] = [form for form in SPECS["pmi"].choices if form != BEAM]
    if p.numerology:
        offered |= {"k-unit": ["interval_ms"], "d-unit": ["delay_ms"]}
    return {name: list(map(str, values)) for name, values in offered.items()}


def _other_scales(setting: Setting) -> dict[str, Any]:
    """Names or lists the stops of the sliders that cannot use their usual ones on this link."""
    p = setting.parameters
    scales: dict[str, Any] = {"k": p.numerology} if p.numerology else {}
    if p.tdd and setting.allowed_periods:  # Too many frames exist for the page to know them all.
        scales["k"] = period_scale(list(setting.allowed_periods))
    if (allowed := combinations_of(p)) != combinations_for(32):
        scales["combination"] = f"combination-{allowed[-1]}"
    if sizes_of(p.codebook, setting.link.report.rank) != sizes_of(p.codebook, 1):
        scales["n"] = "n-planes"
    return scales


def _hidden(state: State) -> set[str]:
    setting, names = state.setting, _idle_controls(state.setting, state.folds_paper)
    if setting.recording and state.sweep:  # A line on the model's channel may stand beside it.
        for line in state.sweep.lines:
            with contextlib.suppress(ParameterError):
                names &= _idle_controls(resolve(line.given), state.folds_paper)
    hidden = {f"control-{name}" for name in names}
    # NR's ports are cross-polarised, so a panel gets the cross-polar correlation buttons.
    hidden.add("co-polar" if "panel" not in setting.unused else "cross-polar")
    # Those buttons choose a flat channel too, so a TDL has a menu in their place.
    if not setting.channel_kind.is_flat:
        hidden.add("cross-polar")
    if "receiver_loss_db" in names:
        hidden.add("receivers")
    if setting.link.trigger is not None or setting.link.report.bits == 0:
        hidden.add("start-trigger")
    if "corr_tx" in names:
        hidden |= {"co-polar", "cross-polar"}
    if not setting.link.codebook:
        hidden.add("codebook-download")
    if setting.recording:
        return hidden | {"example", "example-download"}
    return hidden | {"swap-antennas", "leave-series"}


def _idle_controls(setting: Setting, folds_paper: bool) -> set[str]:
    """Names the parameters whose controls this link does not show, as their declarations say."""

    def is_shown(spec: Spec) -> object:
        if spec.control is None:
            return spec.matters(setting)
        is_folded = folds_paper and spec.control.of_paper
        return not is_folded and (spec.control.shown or spec.matters)(setting)

    return {name for name, spec in SPECS.items() if name in setting.unused or not is_shown(spec)}


def _fixed(setting: Setting) -> list[str]:
    """Names the controls that are disabled, as the report or the series decides their values."""
    report = REPORTS.get(setting.parameters.codebook)
    fixed = {"n", "nt", "rank"} if report is None else {"n"} - set(report.reads)
    return sorted(fixed | ({"nt", "nr"} if setting.recording else set()))


def _captions(setting: Setting, shown: dict[str, str]) -> dict[str, str]:
    p, codebook, bits = setting.parameters, setting.link.codebook, setting.link.report.bits
    series = setting.recording
    doppler, speed = numbers.with_unit(setting.doppler_hz, "Hz"), numbers.plain(setting.speed_kmh)

    def in_other_unit(control: str, samples: int) -> str:
        if shown[control] == control:
            return duration(setting, samples)
        return counted(samples, "sample") if series else ""

    # A subband report has more than log₂ N bits, which beside N would look like a mistake.
    shows_bits = not codebook or bits == codebook.bits
    captions = {
        "fdt": doppler if shown["fdt"] == "speed_kmh" else f"{speed} km/h",
        **dict.fromkeys(RESOLUTION, counted(bits or 0, "bit") if shows_bits else ""),
        "k": in_other_unit("k", p.k) or in_slots(setting, p.k),
        "d": in_other_unit("d", p.d),
        "users": "Users who share the channel get one layer each." if p.users > 1 else "",
        "eps": f"covers {numbers.percent(1 - p.eps)}",
        "preset": PRESETS[preset].origin if (preset := preset_of(setting)) else "",
        "channel": "" if p.channel == Parameters.channel else CHANNELS[p.channel].words,
    }
    if codebook:
        name = setting.report_kind.label.strip("“”")
        captions["codebook"] = (
            f"In use: {name}, {p.n} "
            f"codewords for {p.nt} antennas, with coherence {codebook.coherence:.4f} against the "
            f"Welch bound of {codebook.welch_bound:.4f}."
        )
    if setting.allowed_periods and p.k not in setting.allowed_periods.values():
        captions["k"] = "not allowed"
    if series:
        antennas = setting.link.channel.antennas.label
        band = f" on {series.subcarriers} subcarriers" if series.subcarriers > 1 else ""
        tracks = ((series.drops, "drops"), (series.users, "users"))
        pooled = "".join(f"{count} {noun} of " for count, noun in tracks if count > 1)
        captions["trace"] = (
            f"In use: {series.name}, {pooled}{series.length} samples of {antennas}{band}."
        )
        if not (series.stamped_rate or "rate_hz" in setting.given):
            captions["trace"] += " It has no time stamps, so type its sample rate below."
    return captions
