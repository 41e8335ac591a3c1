"""From speeds and times to the model's units: Doppler a sample, and whole samples."""

from dataclasses import replace
from typing import Any

from ..channel.spectra import SPEED_OF_LIGHT
from ..errors import ParameterError
from .kinds import number_text
from .ranges import DELAY, FASTEST, INTERVAL, LONGEST, SLOWEST
from .table import Parameters

_NOTICEABLE = 0.01


def kmh_per_doppler(parameters: Parameters) -> float:
    return 3.6 * SPEED_OF_LIGHT * parameters.rate_hz / (parameters.carrier_ghz * 1e9)


def per_doppler(parameters: Parameters) -> dict[str, float]:
    """What a Doppler of one cycle a sample is, under each name that can give it."""
    return {"fdt": 1, "speed_kmh": kmh_per_doppler(parameters), "doppler_hz": parameters.rate_hz}


def to_samples(milliseconds: float, sample_rate: float) -> int:
    return round(milliseconds * sample_rate / 1e3)


def in_samples(parameters: Parameters, series_rate: float | None) -> tuple[Parameters, list[str]]:
    """The same with only ``fdt``, ``k`` and ``d``, and a note for each time that rounding moves."""
    values: dict[str, Any] = {}
    for name, scale in per_doppler(parameters).items():
        if name != "fdt" and (value := getattr(parameters, name)) is not None:
            values |= {"fdt": _doppler(name, value, scale, parameters), name: None}

    notes, rate = [], series_rate or parameters.rate_hz
    for (own, name), noun, least in ((INTERVAL, "interval", 1), (DELAY, "delay", 0)):
        if (wanted := getattr(parameters, name)) is None:
            continue
        if wanted * rate / 1e3 > LONGEST + 0.5:
            raise ParameterError(
                f"{name} must be at most {number_text(1e3 * LONGEST / rate, 4)} at this sample "
                f"rate, which is {number_text(LONGEST)} samples, not {number_text(wanted)}.",
                name,
            )
        samples = max(to_samples(wanted, rate), least)
        values |= {own: samples, name: None}
        if abs((rounded := 1e3 * samples / rate) - wanted) > _NOTICEABLE * wanted:
            notes.append(
                f"The {noun} of {number_text(wanted, 4)} ms is rounded to {samples} "
                f"sample{'s' * (samples != 1)}, which is {number_text(rounded, 4)} ms."
            )
    return replace(parameters, **values), notes


def _doppler(name: str, value: float, scale: float, parameters: Parameters) -> float:
    if value and not SLOWEST <= value / scale <= FASTEST:
        least, most = SLOWEST * scale * 1.005, FASTEST * scale / 1.005
        carrier = f"on {number_text(parameters.carrier_ghz)} GHz " * (name == "speed_kmh")
        raise ParameterError(
            f"{name} must be from {number_text(least, 3)} to {number_text(most, 3)}, or 0, "
            f"{carrier}at {number_text(parameters.rate_hz)} samples a second, not "
            f"{number_text(value)}.",
            name,
        )
    return value / scale
