"""Design's remedies on a new 32 × 4 link, against `design` on such a link, from a cold cache."""

import itertools
import statistics
import time

from limfb_core import design
from limfb_core.analysis.design.recommendation import for_design, recommended_interval
from limfb_core.analysis.design.remedies import each_remedy
from limfb_core.analysis.model import Model, Stage
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime.threads import serial_blas

from .timing import show

_LINK = (
    "codebook=nr-type1&channel=cdl-c&panel=8x2&nr=4&rank=auto&bandwidth_mhz=100&numerology=nr-30&"
    "carrier_ghz=3.5&speed_kmh=3&delay_ms=4&mcs=nr-256qam"
)
_ROUNDS = 3
_seeds = itertools.count(7000)


def main() -> None:
    _, *rounds = (_one_link() for _ in range(_ROUNDS + 1))  # The first only warms up.
    designing, first, last = map(statistics.median, zip(*rounds, strict=True))
    detail = f"{last:.1f} s against {designing:.1f} s; the first row in {first:.2f} s"
    show("Design's remedies, over `design`", last / designing, detail)


def _one_link() -> tuple[float, float, float]:
    """Returns the seconds of `design`, and then those to the first and to the last remedy."""
    link, started = f"{_LINK}&seed={next(_seeds)}", time.perf_counter()
    design(link)
    designed = time.perf_counter()
    with serial_blas():
        model = for_design(Model(resolve(read_values(pairs_in(link))), Stage.WITHOUT_CHAIN))
        chosen = model.changed(k=recommended_interval(model))
        ready = [time.perf_counter() - designed for _ in each_remedy(chosen)]
    return designed - started, ready[0], time.perf_counter() - designed
