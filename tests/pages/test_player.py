"""The player of one drop, in the browser."""

import re

import pytest

pytestmark = pytest.mark.slow

LINK = "n=16&nr=1&fdt=1e-3"


def test_it_plays_pauses_and_scrubs_without_the_server(visit):
    visitor = visit(f"/simulate?{LINK}", reduced_motion="no-preference")
    page, asked = visitor.page, len(visitor.requests)
    scrubber = page.get_by_label("Time in the drop")
    page.get_by_role("button", name="Pause").click()
    scrubber.fill("10")
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("() => document.querySelector('beam-player input').value > 12")
    scrubber.fill("200")
    assert page.get_by_role("button", name="Play").is_visible()
    assert visitor.text(".story") == scrubber.get_attribute("aria-valuetext")
    assert len(visitor.requests) == asked


def test_with_reduced_motion_it_stands_at_the_stalest_frame_and_follows_the_delay(visit):
    def age_and_share():
        age, share = re.search(r"([\d.]+) ms ago.* (\d+)%", visitor.text(".story")).groups()
        return float(age), int(share)

    visitor = visit(f"/?{LINK}&k=50&d=20").click("Watch a beam go stale")
    assert visitor.page.get_by_role("button", name="Play").is_visible()
    age, share = age_and_share()
    assert 0.02 <= age < 0.07
    rates = re.findall(r"([\d.]+) b/s/Hz", visitor.page.locator(".beams").text_content())
    assert 100 * float(rates[1]) / float(rates[0]) == pytest.approx(share, abs=1)
    visitor.type("d", "200")
    later_age, later_share = age_and_share()
    assert 0.2 <= later_age < 0.25
    assert later_share < share
