"""The Cell page, in Chromium."""

import pytest

from limfb_core import cell
from pages.shared.numbers import percent

pytestmark = pytest.mark.slow

CELL = (
    "carrier_ghz=3.5&numerology=nr-30&tdd=DDDSU&nt=4&nr=1&mcs=nr-64qam&terminals=100&"
    "snr_mix=0:0.3,15:0.7&speed_mix=3:0.6,40:0.4&uplink_limit=0.2"
)


def test_the_page_tells_the_functions_story_and_each_row_opens_in_explore(visit):
    visitor, report = visit(f"/cell?{CELL}"), cell(CELL)
    single = report["single"]
    said = visitor.text("#region-for-all")
    assert f"{single['name']} every {single['interval_ms']:g} ms" in said
    assert f"{percent(single['uplink_use'], 2)} of the uplink" in said
    assert visitor.text("#region-rule").startswith(report["adapted"]["rule"])
    assert visitor.traces("winners").keys() == {row["name"] for row in report["by_class"]}

    head, first, *_ = visitor.download_rows("[data-section=schemes] [data-route]")
    saved = dict(zip(head, first, strict=True))
    assert float(saved["Delivered (Mbit/s)"]) == pytest.approx(single["goodput_mbps"])

    visitor.after(visitor.page.locator("#region-schemes a", has_text="SRS").last.click)
    assert visitor.query().items() >= {"codebook": "srs", "snr_db": "15", "speed_kmh": "3"}.items()
    assert not visitor.problems()
    assert "SRS and 4 bits on PUCCH, from 100 terminals" in visitor.text(".tiles")
    visitor.click("Cell")
    assert visitor.text("#region-for-all .lead") in said


def test_edits_change_the_answer_and_a_bad_one_is_refused(visit):
    visitor = visit(f"/cell?{CELL}").type("uplink_limit", "0.01%")
    assert "Nothing keeps to 0.01% of the uplink" in visitor.text("#region-for-all")
    visitor.type("speed_mix", "3:80%, 30:20%")
    assert visitor.query()["speed_mix"] == "3:0.8,30:0.2"
    visitor.choose("tdd", "")
    assert "SRS" not in visitor.text("#region-schemes")
    visitor.type("snr_mix", "loud")
    assert "keeps its last valid value" in visitor.problems()[0]


def test_a_frame_gives_the_period_slider_its_own_stops(visit):
    visitor = visit("/?codebook=nr-type1&nr=1&numerology=nr-30&carrier_ghz=3.5&interval_ms=5")
    visitor.click("Use DDDSU")
    visitor.after(lambda: visitor.thumb("k").press("ArrowRight"))
    assert visitor.query().items() >= {"tdd": "DDDSU", "interval_ms": "10"}.items()
