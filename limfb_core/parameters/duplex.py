"""What a link's TDD frame implies, and which links cannot exist with it or without one."""

from limfb_core.errors import ParameterError
from limfb_core.standards import nr
from limfb_core.standards.frames import REPEATS_WITHIN_MS, USUAL_PATTERN, Frame

from .catalogue import REPORTS, numerology_of
from .table import Parameters


def frame_of(p: Parameters) -> Frame | None:
    return Frame.read(p.tdd) if p.tdd else None


def is_sounded(p: Parameters) -> bool:
    """Says whether the base station finds the precoder itself, from SRS."""
    return p.codebook in REPORTS and REPORTS[p.codebook].is_sounded


def is_nr(p: Parameters) -> bool:
    numerology = numerology_of(p)
    return bool(numerology and numerology.standard == nr.NAME)


def is_tdd(p: Parameters) -> bool:
    numerology = numerology_of(p)
    return bool(p.tdd or (numerology and numerology.is_tdd))


def check_duplex(p: Parameters) -> None:
    frame, numerology = frame_of(p), numerology_of(p)
    if frame and not (numerology and is_nr(p)):
        message = "tdd is a pattern of NR’s slots, so it needs an NR numerology, such as nr-30."
        raise ParameterError(message, "tdd", "numerology")
    if frame and numerology and not frame.repeats_in_time(numerology.slot_ms):
        length_ms = len(frame.slots) * numerology.slot_ms
        raise ParameterError(
            f"The tdd pattern {frame} lasts {length_ms:g} ms in {numerology.label}, but a "
            f"pattern’s length must divide {REPEATS_WITHIN_MS} ms.",
            "tdd",
        )
    if is_sounded(p) and not is_tdd(p):
        raise ParameterError(
            "SRS shows the downlink’s channel only in TDD, so it needs tdd, such as "
            f"{USUAL_PATTERN} with an NR numerology.",
            "codebook",
            "tdd",
        )
