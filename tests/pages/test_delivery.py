"""A standard's pages lead with the Mbit/s, and tell one story of them."""

import pytest

from limfb_core import evaluate
from pages.shared.presets import PRESETS

CELL = PRESETS["NR pedestrian"].query
ON_FIRST_SCREEN = """(parts) => parts.filter(
    (part) => part.checkVisibility() && part.getBoundingClientRect().top < innerHeight).length"""


def test_every_standards_preset_has_its_mcs_and_the_papers_have_none():
    for preset in PRESETS.values():
        has_mcs = "&mcs=" in preset.query and "receiver_loss_db=3" in preset.query
        assert has_mcs == (preset.group != "The paper")


@pytest.mark.slow
def test_explore_leads_with_three_figures_and_folds_the_paper_away(visit):
    visitor = visit(f"/?{CELL}")
    delivered = evaluate(CELL)["goodput_mbps"]
    assert visitor.headline() == [f"{delivered:.1f} Mbit/s", "10%", "500 bit/s"]
    counts = [
        visitor.page.locator(parts).evaluate_all(ON_FIRST_SCREEN)
        for parts in ("[data-control]", ".tile", ".plot")
    ]
    assert counts == [11, 3, 2]
    for word in ("PMI", "CQI", "MCS", "BLER", "CSI-RS", "CSI report period"):
        assert word in visitor.text("main")

    (bars,) = visitor.traces("losses").values()
    assert bars["y"][1:-1] == ["SNR", "Quantisation", "Stale PMI", "Stale CQI", "Overhead: CSI-RS"]
    assert sum(bars["x"][:-1]) == pytest.approx(bars["x"][-1]) == pytest.approx(delivered)

    assert not {"gain", "outage", "compression"} & set(visitor.plots())
    visitor.click("Show the paper’s gain, chain, outage and compression")
    assert {"gain", "outage", "compression"} <= set(visitor.plots())
    assert visitor.query()["chain"] == "shown"


@pytest.mark.slow
def test_design_and_simulate_agree_with_explore(visit):
    link = PRESETS["LTE"].query
    visitor = visit(f"/design?{link}")
    period, *figures = visitor.headline()
    rows = {name: row for name, *row in visitor.download_rows("[data-route='design.csv']")}
    assert "gives up" in visitor.text("#region-requirements") or rows["Given up"][0] == "0"
    assert float(rows["Delivered (Mbit/s)"][1]) > 0
    assert (
        "Delivered (Mbit/s), standard error"
        in visitor.download_rows("[data-route='periods.csv']")[0]
    )

    assert visitor.row("Huffman-code the index")[-1].endswith("saves uplink")
    remedies = visitor.download_rows("[data-route='remedies.csv']")
    assert "Predict perfectly" in [row[0] for row in remedies if row]

    visitor.click("Explore this design")
    assert visitor.headline() == figures
    assert f"{visitor.query()['interval_ms']} ms" == period

    visitor.open(f"/simulate?{link}")
    assert visitor.row("Delivered (Mbit/s)")[2].startswith("✓")
    assert {"Effective SINR", "MCS", "Failed block"} <= visitor.traces("blocks").keys()
