"""Turns magnitudes and phases into complex numbers, and finds their units."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError, quoted
from limfb_core.numerics.arrays import Complexes

from . import names
from .ambiguity import AmbiguousFile
from .spelling import Stated
from .variables import Contents, Variable

_TURNS = {"rad": 2 * math.pi, "deg": 360.0}
_UNIT_NAMES = {"rad": "radians", "deg": "degrees"}
_ROUNDING = 1.01
_LEAST_SPREAD = 0.15  # Phases that cover the circle have a deviation of 0.29 turns.


class PolarUnits(NamedTuple):
    """The unit of the ``phase`` (rad or deg) and of the ``magnitude`` (linear or db)."""

    phase: str = "rad"
    magnitude: str = "linear"

    def joined(self, magnitudes: NDArray[Any], phases: NDArray[Any]) -> Complexes:
        sizes, angles = magnitudes.astype(float), phases.astype(float)
        with np.errstate(over="ignore", invalid="ignore"):  # What is not finite is refused later.
            sizes = 10 ** (sizes / 20) if self.magnitude == "db" else sizes
            angles = np.deg2rad(angles) if self.phase == "deg" else angles
            return np.asarray(sizes * np.exp(1j * angles))

    @property
    def note(self) -> str:
        scale = " in dB" if self.magnitude == "db" else ""
        other = "rad" if self.phase == "deg" else "deg"
        return (
            f"The numbers were read as magnitudes{scale} and phases in {_UNIT_NAMES[self.phase]}; "
            f"add phase={other} to axes for {_UNIT_NAMES[other]}."
        )


def polar_units(
    magnitudes: NDArray[Any], phases: NDArray[Any], stated: Stated, named: str = ""
) -> PolarUnits:
    """Takes the units from ``axes``, else from what the numbers are ``named``, else from them."""
    words = set(names.words(named).split("_"))
    by_name = next((unit for unit, name in _UNIT_NAMES.items() if words & {unit, name}), None)
    magnitude = stated.options.get("magnitude", "db" if words & {"db", "dbm"} else "linear")
    if magnitude == "linear" and (magnitudes < 0).any():
        offer = str(stated.with_options(magnitude="db"))
        raise AmbiguousFile("Some magnitudes are negative", "axes", [(offer, "they are in dB")])
    phase = stated.options.get("phase") or by_name or _phase_unit(phases)
    if phase is None:
        doubt = f"The phases reach {np.nanmax(np.abs(phases)):.4g}, which does not show their unit"
        offers = [(str(stated.with_options(phase=u)), name) for u, name in _UNIT_NAMES.items()]
        raise AmbiguousFile(doubt, "axes", offers)
    return PolarUnits(phase, magnitude)


def _phase_unit(phases: NDArray[Any]) -> str | None:
    phases = np.nan_to_num(phases.astype(float), posinf=0, neginf=0)
    largest = np.abs(phases).max(initial=0)
    if largest <= _ROUNDING * _TURNS["rad"]:
        return "rad"
    if largest > _ROUNDING * _TURNS["deg"]:
        return None
    steps = np.abs(np.diff(phases, axis=int(np.argmax(phases.shape))))
    # Unwrapped radians may grow as large as degrees, but never by a whole turn at once.
    are_degrees = largest > _TURNS["deg"] / 4 and steps.max(initial=0) > _TURNS["rad"]
    return "deg" if are_degrees else None


def looks_polar(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Tells whether the first numbers are never negative, and the second spread over one turn."""
    if not first.size or not (first >= 0).all() or not np.isfinite(second).all():
        return False
    phases = second.astype(float)
    largest = np.abs(phases).max()
    fitting = [turn for turn in _TURNS.values() if largest <= _ROUNDING * turn]
    return bool(fitting and phases.std() > _LEAST_SPREAD * fitting[0])


def with_polar_joined(contents: Contents, wanted: str | None, stated: Stated) -> Contents:
    """Replaces a pair such as H_mag and H_phase with the complex H, unless one is ``wanted``."""
    by_name = {each.name: each for each in contents}
    real = [
        each
        for each in contents
        if isinstance(each, Variable) and each.long_axes > 1 and each.dtype.kind != "c"
    ]
    phases = {_stem(each.name, names.PHASE): each for each in real}
    for magnitudes in real:
        stem = _stem(magnitudes.name, names.MAGNITUDE)
        if not stem or stem in by_name or not (partner := phases.get(stem)):
            continue
        is_pair = partner is not magnitudes and partner.shape == magnitudes.shape
        if is_pair and wanted in (None, "", stem):
            by_name.pop(magnitudes.name, None)
            by_name.pop(partner.name, None)
            by_name[stem] = _complex_variable(stem, magnitudes, partner, stated)
    return list(by_name.values())


def _stem(name: str, part: re.Pattern[str]) -> str | None:
    """Gives H for H_phase_deg or phaseH, and None if the name is not one of this part."""
    if not part.search(name):
        return None
    return names.POLAR_UNIT.sub("", part.sub("", name)).strip("_./") or "array"


def _complex_variable(
    name: str, magnitudes: Variable, phases: Variable, stated: Stated
) -> Variable:
    def units() -> PolarUnits:
        named = f"{magnitudes.name} {phases.name}"
        return polar_units(magnitudes.read(), phases.read(), stated, named)

    def notes() -> list[str]:
        both = f"{quoted(magnitudes.name)} and {quoted(phases.name)}"
        return [f"The variables {both} were joined. {units().note}"]

    def read() -> Complexes:
        return units().joined(magnitudes.read(), phases.read())

    whole = Variable(name, phases.shape, np.dtype(np.complex128), read, phases.stacked)
    return replace(whole, notes=notes)


def check_no_polar_options(stated: Stated) -> None:
    if stated.options.keys() & {"phase", "magnitude"}:
        raise InputError(
            "In axes, phase and magnitude describe an axis named polar, but part holds real and "
            "imaginary parts."
        )
