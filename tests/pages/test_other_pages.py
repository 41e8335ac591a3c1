import re

import pytest

from limfb_core import design, evaluate

NR = "codebook=nr-type1&nt=8&nr=2&carrier_ghz=3.5&rate_hz=28000&d=14&precision=0.1"


@pytest.mark.slow
def test_design_from_requirements_to_a_point_in_explore(visit):
    visitor = visit(f"/design?{NR}&speed_kmh=10").type("speed_kmh", "3").type("gain", "0.5, 0.7")
    report = design(visitor.page.url)
    assert visitor.headline()[0] == f"{report['interval_ms']:.3g} ms"
    assert visitor.box("k").input_value() == ""
    delays = [str(row["max_delay_exact"]) for row in report["table"]]
    assert visitor.row("Max. delay, exact (samples)") == delays
    assert ["Max. delay, exact (samples)", *2 * delays] in visitor.download_rows(
        "[data-route='design.csv']"
    )

    assert "No design reaches 5 b/s/Hz" in visitor.type("gain_bps_hz", "5").text(".meaning")
    visitor.unfold("About this search")
    cheapest = design(NR, speed_kmh=3, gain_bps_hz=1.2)["cheapest"]
    assert f"every {cheapest['k']} samples," in visitor.type("gain_bps_hz", "1.2").text(
        "#region-cheapest"
    )

    front = visitor.traces("front")["Pareto front"]
    point = visitor.page.locator("#plot-front .trace:has(.point)").first.locator(".point").last
    point.evaluate("(point) => point.scrollIntoView({ block: 'center' })")  # Clear of the header.
    visitor.after(lambda: point.click(force=True))
    assert visitor.page.title() == "Explore · limfb"
    assert evaluate(visitor.page.url)["compressed_rate_bps"] == pytest.approx(front["x"][-1])


@pytest.mark.slow
def test_design_says_whether_20_ms_is_too_slow_and_prints_with_its_remedies_on_two_pages(visit):
    visitor = visit(f"/design?{NR}&speed_kmh=30&gain=0.4,0.5,0.6").choose("numerology", "nr-30")
    assert visitor.row("20 ms")[0] == "✗ keeps too little"

    report = visitor.page.pdf(format="Letter")
    assert len(re.findall(rb"/Type\s*/Page\b", report)) == 2
    assert b"numerology=nr-30" in report
    assert visitor.click("20 ms").box("k").input_value() == "20"
    assert visitor.page.title() == "Explore · limfb"


@pytest.mark.slow
def test_an_engineers_question_gets_one_answer_on_every_page(visit):
    visitor = visit("/design?codebook=lte&nr=2&precision=0.1").choose("numerology", "nr-30")
    visitor.type("carrier_ghz", "3500 MHz").type("speed_kmh", "30")
    visitor.type("d", "5").type("d", "4")  # The numerology has already made it 4 ms.
    visitor.choose("codebook", "nr-type1").choose("nt", "8")
    assert visitor.text("#region-requirements").startswith(
        "No NR 30 kHz CSI report period keeps at least 50%"
    )
    assert visitor.page.locator(".tiles .good, #region-periods .good").count() == 0
    assert "rebound" in visitor.text(".notices")

    assert visitor.click("Try prediction").headline()[:3] == ["2 ms", "62.5%", "3 kbit/s"]
    in_print = visitor.page.locator("#region-requirements .print-only").text_content()
    assert "4-tap prediction from perfect pilots" in in_print
    assert visitor.row("2 ms")[:2] == ["✓ meets the target", "62.5%"]
    periods = visitor.download_rows("[data-route='periods.csv']")
    assert periods[1][:3] == ["2", "2000", "yes"]
    table = {name: row for name, *row in visitor.download_rows("[data-route='design.csv']")}
    assert table["Achieved: Gain kept"][0] == periods[1][3]

    assert visitor.click("Explore").headline()[-1] == "62.5%"
    assert visitor.box("k").input_value() == "2"
    assert visitor.click("Simulate").row("Gain kept")[1:3] == ["62.5%", "✓ agrees"]


@pytest.mark.slow
def test_the_front_fills_in_as_codebooks_finish(visit):
    visitor = visit("/design?codebook=selection&nt=8&nr=1&seed=256&precision=0.1")
    visitor.page.select_option("select[name=codebook]", "nr-type1")
    visitor.page.wait_for_function(
        """() => !document.getElementById("status").hidden
            && /N = 64/.test(document.querySelector("#plot-front .js-plotly-plot").data[0].name)
            && document.querySelector("#status progress").value > 0"""
    )
    assert "N = 256" not in visitor.traces("front")
    assert "N = 256" in visitor.ready().traces("front")


@pytest.mark.slow
def test_simulate_measures_beside_the_prediction(visit):
    visitor = visit("/simulate?n=64&fdt=1e-3&k=40&d=20")
    assert {"Best beam", "Beam in use", "Report", "Truncated report"} <= set(
        visitor.traces("timeline")
    )
    measured, predicted, *_ = visitor.row("Gain kept")
    assert float(measured[:-1]) == pytest.approx(float(predicted[:-1]), abs=0.5)
    truncation = "cannot name the beam"  # Its label is also a word in other rows' hints.
    truncated = float(visitor.row(truncation)[0][:-1])
    assert float(visitor.choose("neighbours", "filled").row(truncation)[0][:-1]) < truncated
    assert visitor.type("k", "1e7").row("Feedback outage")[:3] == ["100%", "100%", "✓ agrees"]


@pytest.mark.slow
def test_after_a_refusal_the_last_results_are_marked_as_old(visit):
    visitor = visit("/simulate?codebook=lte&nr=2")
    table = visitor.page.locator("#region-measured")
    large = "channel=cdl-c&codebook=nr-type1&panel=4x2&nr=4&users=8&subbands=26&w=64"
    visitor.after(lambda: visitor.page.evaluate(f"limfb.state.visit('simulate?{large}')"))
    assert "smallest simulation" in visitor.problems()[0]
    assert table.get_attribute("data-drawn") == "old"
    assert not visitor.after(visitor.page.go_back).problems()
    assert table.get_attribute("data-drawn") == "final"


def test_the_paper_page_computes_every_figure_and_links_to_it(visit):
    visitor = visit("/paper?k=7")
    assert visitor.page.locator(".js-plotly-plot").count() == 9
    numbers = [title.split(". ")[0] for title in visitor.page.locator("h2").all_inner_texts()]
    assert numbers[::4] == ["Figure 2", "Figure 6(a)", "Table I"]
    stated, ours = visitor.row("Delay that loses more")
    assert stated == "about 30 samples"
    assert re.fullmatch(r"Markov (29|30|31), exact 10\d", ours)
    assert visitor.row("Sum feedback rate")[::3] == ["168 (168)", "144 (143.2)"]
    assert "k=7" in visitor.page.get_by_text("Design", exact=True).get_attribute("href")
    visitor.click("Open this setting in Explore")
    assert visitor.box("fdt").input_value() == "0.01"


@pytest.mark.slow
def test_an_unknown_page_says_so(browser, site):
    page = browser.new_page()
    assert page.goto(f"{site}/nowhere").status == 404
    page.get_by_text("No such page").wait_for()
    page.get_by_text("Explore").click()
    page.wait_for_selector("body[data-state=ready]")
    page.close()
