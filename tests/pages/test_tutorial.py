"""The tutorial's steps give its figures. SCREENSHOTS names a folder for its pictures."""

import os
from pathlib import Path

import pytest

from pages.review.file import read_review
from tests.harness import ROOT
from tests.test_project import SAVES_DROPS

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()


@pytest.mark.slow
def test_the_tutorial_from_a_preset_to_a_review(visit, tmp_path, monkeypatch):
    pictures = Path(os.environ.get("SCREENSHOTS", tmp_path)).resolve()
    takes_pictures = "SCREENSHOTS" in os.environ
    monkeypatch.chdir(tmp_path)

    def check_design():
        visitor.until_designed(page.locator("[data-page-link=design]").click)
        if takes_pictures:  # Only they need the remedies and the search, which take a minute.
            visitor.ready()
        period, mbps, *_ = visitor.headline()
        assert f"**{period}, for {mbps}**" in TUTORIAL
        assert visitor.text(".lead").startswith(f"Report every {period}")

    def picture(name):
        page.wait_for_function("() => !document.querySelector('#saving p')")
        page.screenshot(path=pictures / f"{name}.png")

    visitor = visit("/").preset("NR pedestrian")
    page = visitor.page
    page.set_default_timeout(300_000)
    picture("explore")
    visitor.click("Watch a beam go stale")
    picture("simulate")
    check_design()
    picture("design")
    assert "500 bit/s" in visitor.headline()
    visitor.add_to_review("answer").add_to_review("net-delivered")
    assert "agrees" in visitor.click("Simulate it").add_to_review("measured").text("main")

    exec(SAVES_DROPS, {})
    page.set_input_files("#file-trace", "drops.npz")
    visitor.after(page.locator(".choice", has_text="drop,time,rx,tx").click)
    visitor.expect_refusals()
    check_design()
    visitor.add_to_review("answer").click("Review")
    page.fill("#review-title", "The CSI report period for pedestrians")
    page.fill("#review-notes", "20 ms is enough on CDL-C, but our own drops need 5 ms.")
    assert page.locator("#review-items .card").count() == 4
    if takes_pictures:
        assert len(read_review(visitor.download("[data-action=saveReview]")).items) == 4
        picture("review")
        visitor.open("/cell")
        picture("cell")
