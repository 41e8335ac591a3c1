from xml.etree import ElementTree

import pytest

from limfb_core import evaluate, sweep

SMALL = "codebook=lte&nr=2"
LABEL = "=<b>50%{x}</b> & more"


def legend(visitor):
    return visitor.page.locator("#plot-compare .legendtext").all_text_contents()


@pytest.mark.slow
def test_cases_gather_from_explore_and_design_and_a_point_opens_in_explore(visit):
    visitor = visit(f"/?{SMALL}&k=100").click("Pin to compare").click("Open in Compare")
    page = visitor.page
    visitor.until_designed(page.locator("[data-page-link=design]").click)
    visitor.until_designed(lambda: page.select_option("select[name=nr]", "1"))
    visitor.until_designed(page.get_by_text("Pin to compare").click).click("Open in Compare")
    visitor.type("x_values", "3, 30, 90")
    assert legend(visitor) == ["2 Rx", "1 Rx"]
    assert legend(visitor.type("label_1", LABEL)) == ["2 Rx", LABEL]
    rows = visitor.download_rows("[data-route='sweep.csv']")
    assert [row[0] for row in rows[1:]] == ["2 Rx"] * 3 + [f"'{LABEL}"] * 3
    picture = "".join(ElementTree.fromstring(visitor.download("[data-action=saveSVG]")).itertext())
    assert "Throughput against speed" in picture
    assert "an SNR of 10 dB" in picture
    assert LABEL in picture

    assert len(visitor.click("Remove").traces("compare")) == 2  # One line, and its band.
    assert legend(visitor.after(visitor.page.go_back)) == ["2 Rx", LABEL]

    report = sweep(visitor.page.url)
    assert "must be" in visitor.type("x_values", "fast").problems()[0]
    assert visitor.query()["x"] == "speed_kmh:3, 30, 90"
    point = visitor.page.locator("#plot-compare .point").last
    visitor.after(lambda: point.click(force=True))
    assert visitor.page.title() == "Explore · limfb"
    assert evaluate(visitor.page.url)["throughput"] == pytest.approx(
        report["rows"][-1]["throughput"]
    )


@pytest.mark.slow
def test_a_map_has_its_contour_and_says_which_line_wins(visit):
    visitor = visit(f"/compare?{SMALL}&x=speed_kmh:10,50,90&y=gain_exact").choose(
        "x2_name", "delay_ms"
    )
    assert legend(visitor) == ["Target: 50%"]
    visitor.choose("by_name", "interval_ms").type("x2_values", "0,1,2")
    assert "which line wins" in visitor.text("#region-compare-title")
    assert "every 0.2 ms" in legend(visitor)
    visitor.after(lambda: visitor.page.locator("#plot-compare .nsewdrag").click(force=True))
    assert (visitor.query()["speed_kmh"], visitor.query()["delay_ms"]) == ("50", "1")


@pytest.mark.slow
def test_every_ready_question_fits_its_menu(visit):
    too_wide = (
        visit(f"/compare?{SMALL}&x=k:1,2")
        .page.locator("select[name=preset]")
        .evaluate(
            """(menu) => {
            const pen = document.createElement("canvas").getContext("2d");
            pen.font = getComputedStyle(menu).font;
            const fits = (option) => pen.measureText(option.text).width < menu.clientWidth - 30;
            return [...menu.options].filter((option) => !fits(option)).map((option) => option.text);
        }"""
        )
    )
    assert too_wide == []
