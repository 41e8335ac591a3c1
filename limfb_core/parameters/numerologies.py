"""The standards' timing: their slots, and the periods at which reports may be sent."""

from typing import NamedTuple

from .units import Units, frame_units

_NR_SLOTS = (4, 5, 8, 10, 16, 20, 40, 80, 160, 320)
_LTE_UNITS = frame_units(slot_ms=0.5, symbols=7)


class Numerology(NamedTuple):
    label: str
    periods_ms: tuple[float, ...]
    units: Units


def _nr(mu: int) -> Numerology:
    periods = tuple(slots / 2**mu for slots in _NR_SLOTS)
    return Numerology(f"NR {15 * 2**mu} kHz", periods, frame_units(slot_ms=2**-mu, symbols=14))


NUMEROLOGIES = {
    "lte": Numerology("LTE FDD", (2, 5, 10, 20, 32, 40, 64, 80, 128, 160), _LTE_UNITS),
    "lte-tdd": Numerology("LTE TDD", (1, 5, 10, 20, 40, 80, 160), _LTE_UNITS),
    **{f"nr-{15 * 2**mu}": _nr(mu) for mu in range(4)},
}
