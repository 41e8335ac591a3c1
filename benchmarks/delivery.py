"""What an MCS, a design and a curve of SNRs cost on 8 × 2 CDL-C, each from a cold cache."""

import itertools
from collections.abc import Callable

from limfb_core import design, evaluate, sweep

from .timing import Trial, rates, show

CELL = (
    "codebook=nr-type1&nt=8&nr=2&channel=cdl-c&bandwidth_mhz=20&numerology=nr-30&carrier_ghz=3.5&"
    "speed_kmh=3&delay_ms=4&mcs=nr-256qam"
)
_seeds = itertools.count(3000)


def main() -> None:
    shannon, first, designed, curve = rates(
        cold(evaluate, mcs="shannon"),
        cold(evaluate),
        cold(design),
        cold(sweep, x="snr_db:-5..25:20", y="goodput_mbps"),
        rounds=3,
    )
    for what, rate, baseline in (
        ("A first answer with an MCS, over Shannon's", first, shannon),
        ("All of design, over that first answer", designed, first),
        ("A curve of 20 SNRs, over that first answer", curve, first),
    ):
        show(what, baseline / rate, f"{1 / rate:.2f} s against {1 / baseline:.2f} s")


def cold(ask: Callable[..., object], **values: object) -> Trial:
    return lambda _: bool(ask(CELL, seed=next(_seeds), **values))
