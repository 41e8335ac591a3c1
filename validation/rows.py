"""A row of the validation table: a figure from outside, beside limfb's."""

from typing import NamedTuple

from limfb_core.numerics.uncertainty import Estimate


class Row(NamedTuple):
    """``outside`` is the other side's figure as text, and ``verdict`` says how the two compare."""

    check: str
    outside: str
    ours: str
    verdict: str


def with_error(estimate: Estimate, decimals: int, scale: float = 1, unit: str = "") -> str:
    value, error = estimate.scaled(scale)
    shown_error = max(error, 10**-decimals)  # An error is never rounded down to nothing.
    return f"{value:.{decimals}f} ± {shown_error:.{decimals}f}{unit}".replace("-", "−")


def against_mark(found: Estimate, mark: float) -> str:
    """Says how a figure stands to a pass mark, which is a floor and no expected value."""
    if abs(found.value - mark) < 2 * found.error:
        return "At the mark, within its error"
    return "Passes" if found.value > mark else f"Short by {1 - found.value / mark:.0%}"


def against_estimate(ours: Estimate, theirs: Estimate) -> str:
    distance = abs(ours.value - theirs.value) / (ours.error**2 + theirs.error**2) ** 0.5
    return f"{'Agrees' if distance < 3 else 'Differs'}: {distance:.1f} standard errors apart"
