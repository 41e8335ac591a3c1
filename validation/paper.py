"""The paper's Table I in one row. The Paper page has all of its figures and numbers."""

from collections.abc import Iterator

from limfb_core import design
from limfb_core.numerics.uncertainty import Estimate

from .rows import Row, with_error

_PRINTED_DELAY = 992


def rows() -> Iterator[Row]:
    found = design(k=333, gain=0.5)
    ours = Estimate(found["max_delay_approx"], found.standard_errors["max_delay_approx"])
    apart = abs(ours.value / _PRINTED_DELAY - 1)
    verdict = f"{apart:.0%} apart, as the paper rounds √λ. The page `/paper` has the rest"
    check = "The paper’s longest delay for half the gain, in samples"
    yield Row(check, str(_PRINTED_DELAY), with_error(ours, 0), verdict)
