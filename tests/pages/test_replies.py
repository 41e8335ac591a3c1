"""What the pages send to the browser, without one."""

import math

import plotly.graph_objects as go
import pytest

from limfb_core.uncertainty import Estimate
from pages.parts import numbers
from pages.parts.presets import PRESETS
from pages.site.application import PAGES
from pages.site.wiring import Request, reply_to

EXPLORE, DESIGN, SIMULATE, PAPER = PAGES


def final_reply(page, query, edits=None, drawn=None):
    while True:
        parts = reply_to(page, Request(1, query, edits or {}, drawn or {}, []))
        if "waiting" not in parts["reply"]:
            return parts


@pytest.mark.parametrize(
    ("page", "query"),
    [
        *((page, query) for query in list(PRESETS.values())[2:] for page in PAGES[:3]),
        (PAPER, ""),
        (EXPLORE, "n=2&nt=2&nr=1&fdt=0.5&k=1&d=0&eps=0&pin=k:1e7,d:1e7,fdt:1e-6"),
        (EXPLORE, "n=2&nt=2&nr=1&fdt=0.5&k=1e7&d=1e7&taps=16&pilot_snr_db=-20&corr_tx=0.5"),
        (EXPLORE, "codebook=dft&n=2&nt=2&nr=8&corr_tx=0.99"),
        (SIMULATE, "codebook=dft&n=2&nt=2&nr=8&corr_tx=0.99"),
        (DESIGN, "codebook=selection&nt=2&nr=1&fdt=0.5&k=9&gain=1&numerology=lte&rate_hz=1"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_plot_is_valid_plotly_and_nothing_fails(page, query):
    parts = final_reply(page, query)
    assert not parts["reply"]["failed"]
    drawn = [go.Figure(parts[name]) for name in page.plots if name in parts]
    assert len(drawn) == (1 if page is SIMULATE else len(page.plots))


def test_a_new_carrier_keeps_the_speed_in_design_and_the_doppler_in_explore():
    edit = {"carrier_ghz": "5"}
    assert final_reply(DESIGN, "codebook=lte", edit)["reply"]["values"]["speed_kmh"] == "43.17"
    assert final_reply(EXPLORE, "codebook=lte", edit)["reply"]["values"]["fdt"] == "1e-4"


def test_only_what_changed_is_sent():
    drawn = final_reply(EXPLORE, "n=16")["reply"]["drawn"]
    changed = final_reply(EXPLORE, "n=16", {"d": "9"}, drawn)
    assert changed.keys() & set(EXPLORE.plots) == {"gain"}


@pytest.mark.parametrize("text", ["", "nan", "-1", "1e999", "0.5.1", "<b>", 7, ["1"], {"a": 1}])
def test_a_bad_edit_is_refused_by_name(text):
    reply = final_reply(EXPLORE, "n=16", {"eps": text, "nonsense": text, "k": "5"})["reply"]
    assert (reply["rejected"], reply["query"]) == (["eps", "nonsense"], "n=16&k=5")


@pytest.mark.parametrize(
    ("show", "number", "text"),
    [
        (numbers.plain, Estimate(6.3906, 0.02), "6.39"),
        (numbers.plain, Estimate(6.3906, 0.2), "6.4"),
        (numbers.plain, Estimate(7535.2, 1016), "8000"),
        (numbers.plain, Estimate(-0.0004, 0.003), "0.000"),
        (numbers.plain, Estimate(1.234e-9, 2e-10), "1.2e−9"),
        (numbers.plain, 2.50, "2.5"),
        (numbers.percent, Estimate(0.9476, 0.0001), "94.8%"),
        (numbers.percent, Estimate(math.nan, math.nan), "–"),
        (numbers.whole, Estimate(180_321, 140), "180300"),
        (lambda rate: numbers.with_unit(rate, "bit/s"), 999.9, "1 kbit/s"),
    ],
)
def test_numbers_show_the_digits_that_their_error_supports(show, number, text):
    assert show(number) == text
