"""Every page in both themes and on a phone."""

import pytest

from tests.pages.visitor import PHONE

pytestmark = pytest.mark.slow

PAGES = (
    "/?n=16&pin=k:9&eps=9",
    "/design?codebook=lte&numerology=lte",
    "/cell?numerology=nr-30&nt=2&nr=1&speed_mix=3:0.5,30:0.5",
    "/compare?n=16&x=k:9,99&case=base&case=nr:2",
    "/simulate?n=16",
    "/paper",
)


@pytest.mark.parametrize("path", PAGES)
def test_axe_finds_nothing_serious_and_a_phone_needs_no_sideways_scrolling(visit, path):
    visitor = visit(path)
    page = visitor.page
    page.evaluate("document.querySelectorAll('details').forEach((group) => (group.open = true))")
    assert visitor.serious_violations() == []
    page.click("text=Theme")
    assert page.get_attribute("html", "data-theme") == "dark"
    page.set_viewport_size(PHONE)
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    assert visitor.serious_violations() == []


def test_the_keyboard_reaches_an_explanation_for_every_control_and_figure(visit):
    page = visit("/?n=16", color_scheme="dark").page
    assert page.get_attribute("html", "data-theme") == "dark"
    for part in page.locator("[data-control], .tile, .card-head").all():
        assert part.locator(".hint button").count() == 1
    page.locator("[data-control=k] .hint button").focus()
    assert "B/(K·T)" in page.locator(".tip:visible").inner_text()
    for expected in ("input[name=k]", "select[name=k-unit]", "[data-control=k] [role=slider]"):
        page.keyboard.press("Tab")
        assert page.locator(f"{expected}:focus").count() == 1
