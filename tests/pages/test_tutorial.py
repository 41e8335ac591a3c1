"""The tutorial's steps give its figures. SCREENSHOTS names a folder for its pictures."""

import os
from pathlib import Path

import pytest

from tests.harness import ROOT
from tests.test_project import SAVES_DROPS

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()


@pytest.mark.slow
def test_the_tutorial_from_a_preset_to_a_slide_and_the_users_own_drops(
    visit, tmp_path, monkeypatch
):
    pictures = Path(os.environ.get("SCREENSHOTS", tmp_path)).resolve()
    monkeypatch.chdir(tmp_path)

    def check_design(picture):
        visitor.page.click("[data-page-link=design]")
        visitor.page.wait_for_selector("#region-periods[data-drawn=final] td")
        if "SCREENSHOTS" in os.environ:  # Only a picture needs the remedies and the search.
            visitor.ready().page.screenshot(path=pictures / picture)
        period, mbps, *_ = visitor.headline()
        assert f"**{period}, for {mbps}**" in TUTORIAL

    visitor = visit("/").preset("NR pedestrian")
    visitor.page.set_default_timeout(300_000)
    visitor.page.screenshot(path=pictures / "explore.png")
    check_design("design.png")
    assert "500 bit/s" in visitor.headline()
    assert "agrees" in visitor.click("Simulate it").text("main")
    slide = visitor.click("Explore").download("section:has(#plot-delivered) [data-action=savePNG]")
    (pictures / "slide.png").write_bytes(slide)

    exec(SAVES_DROPS, {})
    visitor.page.set_input_files("#file-trace", "drops.npz")
    visitor.after(visitor.page.locator(".choice", has_text="drop,time,rx,tx").click)
    visitor.expect_refusals()
    check_design("drops.png")
    if "SCREENSHOTS" in os.environ:
        visitor.open("/cell").page.screenshot(path=pictures / "cell.png")
