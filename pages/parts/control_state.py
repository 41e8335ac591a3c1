"""What the browser needs to bring the link and the controls up to date."""

from dataclasses import asdict
from typing import Any

from limfb_core.feedback.families import ANTENNA_COUNTS, FAMILIES
from limfb_core.parameters.kinds import number_text
from limfb_core.parameters.parsing import as_given, value_text
from limfb_core.parameters.setting import FREE_SIZE_FAMILIES, Setting
from limfb_core.parameters.table import NO_LIMIT, SYNONYMS

from . import numbers
from .page import View
from .quantities import UNITS, shown_as, values_of
from .state import State
from .wording import FAMILY_NAMES


def control_state(state: State, view: View) -> dict[str, Any]:
    """``shown`` names the unit of ``fdt``, ``k`` and ``d``, and ``scales`` their sliders' stops."""
    setting = state.setting
    p = setting.parameters
    shown = {name: shown_as(setting, name, physical=view.physical) for name in ("fdt", "k", "d")}
    given = {*setting.given, *(SYNONYMS[name][0] for name in setting.given if name in SYNONYMS)}
    offered = {"nt": [str(count) for count in ANTENNA_COUNTS.get(p.codebook, [p.nt])]}
    if p.numerology:
        offered |= {"k-unit": ["interval_ms"], "d-unit": ["delay_ms"]}
    return {
        "query": state.query(),
        "onward": view.onward,
        "given": sorted(given),
        "rejected": state.rejected,
        "values": _values(state, setting),
        "shown": shown,
        "units": UNITS,
        "scales": shown | ({"k": p.numerology} if p.numerology else {}),
        "offered": offered,
        "placeholders": _placeholders(setting),
        "captions": _captions(state, setting, shown),
        "fixed": _fixed(state, setting),
        "hidden": sorted(view.hidden | (set() if p.codebook == "nr-type1" else {"control-panel"})),
    }


def _values(state: State, setting: Setting) -> dict[str, str]:
    p = setting.parameters
    values = {name: as_given(name, value) for name, value in asdict(p).items()} | state.options
    values |= {"panel": p.panel or f"{p.nt // 2}x1", "gain": ", ".join(map(_per_cent, p.gain))}
    if p.outage != NO_LIMIT:
        values["outage"] = _per_cent(p.outage)
    texts = {name: "" if value is None else value_text(value) for name, value in values.items()}
    return texts | values_of(setting)


def _per_cent(share: float) -> str:
    return f"{number_text(100 * share, 12)}%"


def _placeholders(setting: Setting) -> dict[str, str]:
    """What an empty box stands for, where that depends on the link."""
    limit = setting.binding_outage
    return {
        "outage": "none" if limit == NO_LIMIT else _per_cent(limit),
        "bandwidth_mhz": number_text(setting.bandwidth_hz / 1e6, 4),
    }


def _fixed(state: State, setting: Setting) -> list[str]:
    family = setting.parameters.codebook
    fixed = {"n"} if family not in FREE_SIZE_FAMILIES else set()
    if family not in FAMILIES:
        fixed.add("nt")
    return sorted(fixed | ({"nt", "nr", "panel"} if state.series else set()))


def _captions(state: State, setting: Setting, shown: dict[str, str]) -> dict[str, str]:
    p, codebook, series = setting.parameters, setting.codebook, state.series
    doppler = numbers.with_unit(setting.doppler_hz, "Hz")
    name = FAMILY_NAMES.get(p.codebook) or state.resolver.codebook(p.codebook).name

    def in_other_unit(control: str, samples: int) -> str:
        if shown[control] == control:
            return numbers.milliseconds(setting.milliseconds(samples))
        return f"{samples} sample{'s' * (samples != 1)}" if series else ""

    captions = {
        "fdt": doppler
        if shown["fdt"] == "speed_kmh"
        else f"{numbers.plain(setting.speed_kmh)} km/h",
        "n": f"{codebook.bits} bit{'s' * (codebook.bits > 1)}",
        "k": in_other_unit("k", p.k),
        "d": in_other_unit("d", p.d),
        "eps": f"covers {numbers.percent(1 - p.eps)}",
        "codebook": (
            f"In use: {name}, {p.n} codewords for {p.nt} antennas, with coherence "
            f"{codebook.coherence:.4f} against the Welch bound of {codebook.welch_bound:.4f}."
        ),
    }
    if setting.periods and p.k not in setting.periods.values():
        captions["k"] = "not allowed"
    if series:
        antennas = setting.antennas.label
        captions["trace"] = f"In use: {series.name}, {series.length} samples of {antennas}."
    return captions
