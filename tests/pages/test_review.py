"""A review in the browser: collected, ordered, saved, opened without a server, and opened again."""

import pytest

from limfb_core import __version__
from pages.review.file import read_review
from tests.pages.visitor import PHONE

pytestmark = pytest.mark.slow

NOTES = "One\n</script><img src=x onerror=alert(1)>"


def titles(visitor):
    visitor.page.wait_for_selector("#review-items[aria-busy=false]", state="attached")
    return visitor.page.locator("#review-items h2").all_inner_texts()


def test_a_review_is_collected_saved_read_offline_and_opened_again(visit, tmp_path):
    visitor = visit("/?n=4&nr=1").add_to_review("answer")
    page = visitor.page
    visitor.box("snr_db").fill("3")  # It is typed, and not yet accepted.
    visitor.add_to_review("gain").click("Watch a beam go stale").add_to_review("film")
    page.click("[data-card=film]")
    page.get_by_text("The review has that already.").wait_for()
    visitor.click("Review")
    assert titles(visitor) == [
        "1. Explore: The answer",
        "2. Explore: Throughput gain against delay",
        "3. Simulate: Watch a beam go stale",
    ]
    page.fill("#review-title", "Four beams <b>")
    page.fill("#review-notes", NOTES)
    page.get_by_label("Note on item 2").fill("<i>Why</i>")
    page.get_by_label("Move up: item 2").click()
    page.get_by_label("Remove: item 3").click()
    page.get_by_text("Undo").click()
    page.reload()
    assert titles(visitor.ready())[0] == "1. Explore: Throughput gain against delay"
    assert visitor.serious_violations() == []

    path = tmp_path / "review.html"
    path.write_bytes(visitor.download("[data-action=saveReview]"))
    saved = read_review(path.read_bytes())
    assert (saved.version, saved.title, saved.notes) == (__version__, "Four beams <b>", NOTES)
    assert [(item.card, item.query) for item in saved.items] == [
        ("gain", "n=4&nr=1&snr_db=3"),
        ("answer", "n=4&nr=1"),
        ("film", "n=4&nr=1&snr_db=3"),
    ]

    offline = visit("/review", alone=True)
    offline.page.set_viewport_size(PHONE)
    offline.page.goto(path.as_uri())
    assert offline.requests.pop(offline.requests.index(path.as_uri()))
    text = offline.text("main")
    for words in (NOTES, "<i>Why</i>", __version__, f"{visitor.site}/?n=4&nr=1&snr_db=3"):
        assert words in text
    shared, differing = text.partition("What all the items share")[2].split("Where they differ")
    assert "perfect pilots" in shared
    assert "Items 1 and 3\tAn SNR of 3 dB." in differing
    assert "The rates are Shannon’s" in differing.partition("Limits")[2]
    assert (
        offline.page.evaluate("[...document.images].map((each) => each.naturalWidth > 0)")
        == [True] * 2
    )
    assert offline.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert offline.page.pdf().startswith(b"%PDF")

    colleague = offline.open("/review")
    assert "This review is empty" in colleague.text("main")
    path.write_text(path.read_text("utf-8").replace('"bits":[2,', '"bits":[3,'), "utf-8")
    colleague.page.set_input_files("#review-file", path)
    colleague.page.get_by_text("was saved with limfb").wait_for()
    assert titles(colleague) == titles(visitor)
    assert colleague.page.input_value("#review-notes") == NOTES
    assert colleague.page.locator(".content .note").count() == 2
    assert "'bits' was 3, and is now 2." in colleague.text(".content .warning")

    (tmp_path / "other.html").write_text("<p>Hello")
    colleague.page.set_input_files("#review-file", tmp_path / "other.html")
    colleague.page.get_by_text("This file is not a review").wait_for()
    colleague.expect_refusals()
    assert len(titles(colleague)) == 3
    colleague.page.click("text=Theme")
    assert colleague.serious_violations() == []
    assert colleague.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_an_item_that_cannot_be_drawn_stays_and_keeps_the_review_from_being_saved(visit):
    visitor = visit("/review")
    item = {"id": "1", "page": "explore", "card": "gain", "title": "It", "note": "Mine"}
    item["query"] = "trace=0123456789abcdef"
    visitor.page.evaluate("(item) => limfb.review.change(({ items }) => items.push(item))", item)
    visitor.open("/review").page.get_by_text("This item cannot be drawn").wait_for()
    visitor.page.click("text=Save as HTML")
    visitor.page.get_by_text("Could not save the review. Item 1").wait_for()
    assert visitor.page.get_by_label("Note on item 1").input_value() == "Mine"
