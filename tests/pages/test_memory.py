"""Feedback with memory on the pages: its controls, its picture, a journey and the Paper's end."""

import pytest

from limfb_core import evaluate, simulate

pytestmark = pytest.mark.slow


def test_the_controls_appear_only_once_they_are_chosen(visit):
    visitor = visit("/?n=16&nr=1&precision=0.03")
    visitor.unfold("Uplink")
    assert not any(visitor.box(name).is_visible() for name in ("step", "restart", "trigger_bps_hz"))

    visitor.click("Report only on a trigger")
    share = evaluate(visitor.page.url)["report_share"]
    assert visitor.box("trigger_bps_hz").input_value() == "0.25"
    assert f"The trigger lets {100 * share:.0f}"[:-1] in visitor.text("#region-meaning")

    visitor.type("trigger_bps_hz", "").choose("codebook", "tracking")
    step = evaluate(visitor.page.url)["tracking_step"]
    assert f"The tracker takes steps of {step:g}, and never restarts" in visitor.text(
        "#region-meaning"
    )
    assert "from 0.01 to 0.9" in visitor.type("step", "2").problems()[0]


def test_a_slider_shows_a_rough_answer_first(visit):
    visitor = visit("/?n=4&nr=1&codebook=tracking&step=0.3&precision=0.004")
    visitor.page.evaluate(
        """() => {
            window.seen = [];
            const headline = document.querySelector("#region-headline");
            new MutationObserver(() => seen.push(headline.dataset.drawn))
                .observe(headline, { attributeFilter: ["data-drawn"] });
        }"""
    )
    visitor.after(lambda: visitor.thumb("d").press("ArrowRight"))
    seen = visitor.page.evaluate("seen")
    assert "rough" in seen
    assert seen[-1] == "final"


def test_design_offers_both_as_in_no_standard_and_explore_confirms_them(visit):
    visitor = visit("/design?codebook=lte&nr=1&numerology=lte&mcs=lte&speed_kmh=3&precision=0.04")
    for title in ("Report only on a trigger", "Track the beam"):
        row = visitor.page.locator("#region-remedies tr", has_text=title)
        assert "in no standard" in row.inner_text()
        opened = evaluate(row.locator("a").evaluate("(link) => link.href"))
        shown = float(row.locator("td").first.inner_text())
        assert shown == pytest.approx(opened["goodput_mbps"], abs=0.5)
        assert not [text for text in opened.warnings if "unused" in text]
    assert "delivers more" in row.inner_text()


def test_the_papers_question_has_a_line_for_each_way_of_saving_bits(visit):
    visitor = visit("/compare?n=4&nr=1").preset("How much for how many bits?")
    lines = visitor.traces("compare")
    periodic, compressed, huffman, trigger, tracking = (
        lines[name]
        for name in (
            "Periodic reports",
            "The paper’s compression",
            "Huffman code",
            "Trigger (its request not counted)",
            "Tracking",
        )
    )
    assert huffman["y"] == periodic["y"]
    assert trigger["x"][0] < huffman["x"][0] < compressed["x"][0] < periodic["x"][0]
    assert compressed["y"][0] <= periodic["y"][0] < tracking["y"][0] - 0.4
    assert "Feedback rate as sent" in visitor.page.text_content("#plot-compare .xtitle")
    assert "with “Tracking”" in visitor.text("#region-compared")


def test_a_journey_shows_its_policies_against_time_with_their_totals(visit):
    visitor = visit("/simulate?codebook=lte&nr=1&numerology=lte&mcs=lte&precision=0.03")
    assert not visitor.box("journey").is_visible()
    visitor.click("Make the speed change")
    assert visitor.plots() == ["journey"]
    assert not visitor.thumb("fdt").is_visible()
    assert {"True speed", "Inferred speed", "Fixed", "Adaptive", "Oracle"} == set(
        visitor.traces("journey")
    )
    for policy, totals in simulate(visitor.page.url)["policies"].items():
        assert float(visitor.row(policy.capitalize())[0]) == pytest.approx(
            totals["goodput_mbps"], abs=0.5
        )
    assert "must not go back" in visitor.type("journey", "0:3,5:3,2:9").problems()[0]
    assert "measured" in visitor.type("journey", "").text("main").lower()


def test_the_paper_page_ends_with_its_open_problems(visit):
    visitor = visit("/paper")
    traces = visitor.traces("paper-orders")
    assert list(traces) == ["The channel", "Order 1", "Order 2", "Order 3"]
    assert len(set(traces["The channel"]["y"])) == 8
    last = visitor.page.locator("main section").last
    assert last.locator("li").count() == last.locator("li a").count() == 5
