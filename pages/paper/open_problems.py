"""The paper's five open problems with our answers, and the figure that answers the fourth."""

from typing import NamedTuple

import numpy as np
from dash import html

from limfb_core.analysis import orders, paper
from limfb_core.parameters.table import SPECS

from ..shared import style
from ..shared.blocks import Block, link
from ..shared.numbers import plain
from ..shared.presets import QUESTIONS
from ..shared.style import Figure, Pen, axis, figure, points
from ..simulate.journey import EXAMPLE

ORDERS_PLOT = "paper-orders"
ORDERS_QUERY = "codebook=lte&nr=1&fdt=1e-3&k=50"
_LTE = "carrier_ghz=2&numerology=lte&bandwidth_mhz=10&nr=2&codebook=lte&mcs=lte&pilot_snr_db=20"


class Problem(NamedTuple):
    """An open problem, its ``answer``, and the ``page`` and ``query`` that show it."""

    question: str
    answer: str
    page: str
    query: str


PROBLEMS = (
    Problem(
        "Precoding, several users, and adaptive modulation",
        "All three are modelled, and several users lose their lead over one as the speed rises.",
        "compare",
        QUESTIONS["Type I or II, one user or four?"].query,
    ),
    Problem(
        "Errors in the channel estimate",
        "Noisy pilots lower the correlation just as a further delay would, and from 15 dB up they "
        "cost only a few points of the gain.",
        "compare",
        "x=pilot_snr_db:-5..25:13&y=gain_exact&by=d:0,431,1000",
    ),
    Problem(
        "Predicting the channel",
        "A predictor wins back much of what the delay takes, if its pilots are frequent and clean.",
        "compare",
        QUESTIONS["What beats the ageing?"].query,
    ),
    Problem(
        "The order of the chain",
        "First order is enough for the bit rate, but is wrong about long delays, which a "
        "higher order mends only in part.",
        "paper",
        f"#plot-{ORDERS_PLOT}",
    ),
    Problem(
        "A Doppler that changes",
        "A period that follows the speed inferred from the pilots does nearly as well as one that "
        "is told the true speed.",
        "simulate",
        f"{_LTE}&interval_ms=20&journey={EXAMPLE}",
    ),
)


def answers() -> Block:
    def item(problem: Problem) -> Block:
        shows = html.A("See the figure above", href=problem.query)
        if not problem.query.startswith("#"):
            shows = link(f"See it in {problem.page.capitalize()}", problem.page, problem.query)
        return html.Li([html.Strong(f"{problem.question}. "), f"{problem.answer} ", shows, "."])

    return html.Ol(list(map(item, PROBLEMS)), className="problems")


def chain_orders() -> tuple[Figure, list[tuple[str, str, str]]]:
    """Plots each order's chance of the same beam beside the truth, and returns claims on both."""
    found = paper.orders_by_channel()
    spectra = SPECS["spectrum"].choices
    names = [
        f"{'Rician' if is_rician else 'Rayleigh'}, {spectra[spectrum].split(' (')[0].split(',')[0]}"
        for is_rician, spectrum in found
    ]

    def column(name: str) -> np.ndarray:
        return np.array([columns[name] for columns in found.values()])

    def dots(label: str, name: str, place: int, pen: Pen, size: int) -> style.Trace:
        errors = style.unseen_errors(column(f"{name}_se")[:, place], "x")
        return points(label, column(name)[:, place], names, pen, size, **errors)

    traces = [dots("The channel", "same_beam_true", 0, Pen(style.BLUE, symbol="circle-open"), 16)]
    for place, (order, pen) in enumerate(zip(orders.ORDERS, style.SERIES[1:], strict=True)):
        traces.append(dots(f"Order {order}", "same_beam", place, pen, 9))
    x = style.share_axis("Same beam after 0.3 λ", rangemode="tozero")
    y = axis("", type="category", autorange="reversed", automargin=True)
    bits, excess = column("bits"), np.abs(column("same_beam") - column("same_beam_true"))
    claims = [
        (
            "Bits of a report on Clarke’s channel, at orders 1 to 3",
            "left open",
            ", ".join(plain(each, 3) for each in bits[0]),
        ),
        (
            "Most bits that a higher order saves",
            "left open",
            f"{np.max(1 - bits.min(axis=1) / bits[:, 0]):.0%}",
        ),
        (
            "Largest error in the chance of the same beam, at orders 1 to 3",
            "left open",
            f"{', '.join(plain(100 * each, 2) for each in excess.max(axis=0))} points",
        ),
    ]
    return figure(traces, x, y), claims
