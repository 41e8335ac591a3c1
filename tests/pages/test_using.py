"""Fingers, keyboards and quick hands."""

from xml.etree import ElementTree

import numpy as np
import pytest

from pages.shared.presets import PRESETS
from tests.pages.visitor import PHONE

SMALL = "n=16&nr=2"
RANGE = "(plot) => plot._fullLayout.xaxis.range"


@pytest.fixture
def on_phone(visit):
    return lambda address: visit(address, viewport=PHONE, has_touch=True, is_mobile=True)


def top_of(locator):
    return locator.bounding_box()["y"]


def swipe(page, start, end):
    touch = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(np.linspace(start, end, 16).tolist()):
        event = {"type": "touchMove" if step else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        touch.send("Input.dispatchTouchEvent", event)
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.mark.slow
def test_a_swipe_over_a_sliders_track_scrolls_and_only_its_thumb_slides(on_phone):
    visitor = on_phone(f"/?{SMALL}&d=100")
    page, thumb = visitor.page, visitor.thumb("d")

    def middle():
        box = thumb.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    thumb.evaluate("(thumb) => thumb.scrollIntoView({ block: 'center' })")
    scrolled, (x, y) = page.evaluate("scrollY"), middle()
    swipe(page, (x + 120, y), (x + 120, y - 150))
    page.wait_for_function(f"() => scrollY > {scrolled + 100}")
    assert visitor.box("d").input_value() == "100"

    page.reload()
    visitor.ready().thumb("d").evaluate("(thumb) => thumb.scrollIntoView({ block: 'center' })")
    x, y = middle()
    visitor.after(lambda: swipe(page, (x, y), (x + 80, y)))
    assert float(visitor.box("d").input_value()) > 100


@pytest.mark.slow
def test_a_swipe_on_a_plot_scrolls_and_a_reason_stands_beside_its_box(on_phone):
    visitor = on_phone(f"/?{SMALL}")
    page, plot = visitor.page, visitor.page.locator("#plot-gain .js-plotly-plot")
    plot.evaluate("(plot) => plot.scrollIntoView({ block: 'center' })")
    scrolled, whole = page.evaluate("scrollY"), plot.evaluate(RANGE)
    swipe(page, (150, 490), (200, 340))
    page.wait_for_function(f"() => scrollY > {scrolled + 100}")
    assert plot.evaluate(RANGE) == whole

    reason = visitor.type("snr_db", "99").page.locator(".reason")
    assert reason.inner_text().startswith("SNR (dB) must be a number from -20 to 40")
    assert 0 < top_of(reason) - top_of(visitor.box("snr_db")) < 50
    assert not visitor.type("snr_db", "9").page.locator(".reason").count()


@pytest.mark.slow
@pytest.mark.parametrize(
    "address", [f"/?{SMALL}&pin=n:4", f"/compare?{SMALL}&numerology=lte&x=nr:1,2&by=w:1,2"]
)
def test_a_slider_stays_under_the_finger_while_the_answers_change(on_phone, address):
    visitor = on_phone(address)
    visitor.page.add_style_tag(content="* { overflow-anchor: none }")  # As in Safari.
    thumb = visitor.thumb("d")
    thumb.evaluate("(thumb) => thumb.scrollIntoView({ block: 'center' })")
    place, heights = top_of(thumb), set()
    for key in ("End", "Home", "ArrowRight"):
        visitor.after(lambda key=key: thumb.press(key))
        heights.add(visitor.page.evaluate("document.documentElement.scrollHeight"))
        assert top_of(thumb) == pytest.approx(place, abs=1)
    assert len(heights) > 1


@pytest.mark.slow
def test_the_panels_of_the_papers_figure_6_each_get_a_phones_width(on_phone):
    areas = on_phone("/paper").page.locator("#plot-paper-gain-slow .nsewdrag").all()
    boxes = [area.bounding_box() for area in areas]
    assert [box["width"] > 240 and box["height"] > 130 for box in boxes] == [True] * 3


@pytest.mark.slow
def test_a_zoom_outlives_an_edit_and_has_a_way_back(visit):
    visitor = visit(f"/?{SMALL}")
    page, plot = visitor.page, visitor.page.locator("#plot-gain .js-plotly-plot")
    way_back = page.locator("[data-action=resetZoom]:visible")
    area = plot.locator(".nsewdrag").bounding_box()
    assert not way_back.count()
    page.mouse.move(area["x"] + 30, area["y"] + 30)
    page.mouse.down()
    page.mouse.move(area["x"] + 200, area["y"] + 200, steps=4)
    page.mouse.up()
    way_back.wait_for()
    zoomed = plot.evaluate(RANGE)
    assert visitor.type("fdt", "300").page.evaluate(RANGE, plot.element_handle()) == zoomed
    way_back.click()
    way_back.wait_for(state="hidden")
    assert plot.evaluate(RANGE)[1] == pytest.approx(visitor.traces("gain")["Exact"]["x"][-1], 0.1)


@pytest.mark.slow
def test_a_typed_value_takes_the_unit_chosen_next_and_pin_keeps_the_focus(visit):
    visitor = visit(f"/?{SMALL}")
    units = visitor.page.locator("select[name=d-unit]")
    visitor.box("d").fill("2")
    units.focus()
    assert visitor.choose("d-unit", "delay_ms").query()["delay_ms"] == "2"
    assert visitor.choose("d-unit", "d").box("d").input_value() == "2000"
    assert visitor.type("d", "0.5").problems()  # There is no half sample.
    assert visitor.choose("d-unit", "delay_ms").query()["delay_ms"] == "0.5"
    visitor.box("d").fill("3")
    units.focus()
    assert visitor.after(visitor.box("snr_db").focus).query()["delay_ms"] == "3"

    visitor.page.get_by_text("Pin to compare").focus()
    for label in ("Unpin", "Pin to compare"):
        visitor.after(lambda: visitor.page.keyboard.press("Enter"))
        assert visitor.page.evaluate("document.activeElement.textContent") == label


@pytest.mark.slow
def test_compare_adds_and_removes_one_case_at_a_time_and_keeps_the_users_axes(visit):
    visitor = visit("/compare?codebook=lte&nr=2").choose("x_name", "delay_ms")
    visitor.type("x_values", "0,1,2").choose("y", "gain_exact")
    visitor.click("Explore").click("Pin to compare").click("Open in Compare")
    assert (visitor.query()["x"], visitor.query()["y"]) == ("delay_ms:0,1,2", "gain_exact")

    page = visitor.page
    page.select_option("#new-case-name", "snr_db")
    visitor.click("Add a case").click("Add a case")
    page.fill("#new-case-value", "99")
    assert "must be a number from -20 to 40" in visitor.click("Add a case").text(".reason")
    labels = page.locator("#plot-compare .legendtext")
    assert labels.all_text_contents() == ["The link as it is", "SNR 0 dB", "SNR 20 dB"]
    visitor.after(lambda: page.get_by_label("Remove Case 1").dblclick(delay=120))
    assert labels.all_text_contents() == ["SNR 0 dB", "SNR 20 dB"]


@pytest.mark.slow
def test_the_predictor_that_the_doppler_report_brought_goes_with_it(visit):
    visitor = visit("/?codebook=nr-type1&nr=1&precision=0.1").choose("codebook", "nr-doppler")
    assert visitor.query()["predictor"] == "fitted"
    assert "fitted to the last 8" in visitor.text(".notices")
    assert "predictor" not in visitor.choose("codebook", "nr-type1").query()
    assert visitor.after(visitor.page.go_back).query()["predictor"] == "fitted"
    assert "predictor" not in visitor.choose("codebook", "nr-type1").query()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "plot"), [(SMALL, "gain"), (PRESETS["Wi-Fi 6 multiuser"].query, "delivered")]
)
def test_on_a_slide_the_setting_has_the_marker_of_the_main_curve(visit, query, plot):
    visitor = visit(f"/?{query}")
    slide = ElementTree.fromstring(visitor.download(f"[data-action=saveSVG][data-plot={plot}]"))
    entries = {"".join(entry.itertext()): entry for entry in slide.findall(".//*[@class='traces']")}
    main_curve = next(iter(entries.values())).find(".//*[@class='js-line']").get("style")
    marker = entries["The setting above"].find(".//*[@class='scatterpts']").get("style")
    assert "stroke: rgb(43, 125, 224)" in main_curve
    assert "fill: rgb(43, 125, 224)" in marker
