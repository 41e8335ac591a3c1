import pytest

from limfb_core import evaluate

pytestmark = pytest.mark.slow

NR = "/?codebook=nr-type1&panel=4x1&nr=2"


def test_a_clustered_channel_comes_in_stages_and_then_moves_like_any_other(visit):
    visitor = visit(f"{NR}&seed=38901&fdt=1e-3&k=100&d=100")
    page = visitor.page
    page.evaluate(
        """() => {
            window.seen = new Set();
            const headline = document.querySelector("#region-headline");
            new MutationObserver(() => seen.add(headline.dataset.drawn))
                .observe(document.body, { subtree: true, attributeFilter: ["data-drawn"] });
        }"""
    )
    visitor.choose("channel", "cdl-c")
    assert {"rough", "partial"} & set(page.evaluate("[...seen]"))
    assert page.get_attribute("#region-headline", "data-drawn") == "final"
    assert {"angles", "correlation", "sources", "matrix"} <= set(visitor.plots())
    assert sum(visitor.traces("angles")["Reported beams"]["y"]) == pytest.approx(1, abs=1e-3)

    visitor.after(lambda: visitor.thumb("d").press("ArrowRight"))
    report, traces = evaluate(page.url), visitor.traces("gain")
    assert traces["Exact (operating point)"]["y"][0] == pytest.approx(
        report["gain_exact"], abs=2e-3
    )
    assert "Markov chain" in traces
    assert "long-stale report beats a random precoder" in visitor.text("#region-meaning")
    assert visitor.serious_violations() == []


def test_nr_ports_correlated_as_one_line_get_a_remedy_and_the_chips_avoid_it(visit):
    visitor = visit("/?codebook=nr-type1&nt=2&nr=2&corr_tx=0.9&corr_rx=0.9").click("Use it")
    assert (visitor.query()["channel"], visitor.query()["corr_pol"]) == ("cross-polar", "0.3")
    assert "one line" not in visitor.text(".notices")
    visitor.choose("channel", "rayleigh")
    visitor.after(visitor.page.locator("button:visible", has_text="Medium").click)
    assert (visitor.query()["channel"], visitor.query()["corr_rx"]) == ("cross-polar", "0.6")


def test_a_report_that_is_no_list_has_its_own_slider_and_no_empty_card(visit):
    visitor = visit("/?n=16&nr=1&snr_db=20&sounding_us=20").choose("codebook", "wifi")
    assert visitor.plots() == ["gain", "throughput", "similarity"]
    assert not visitor.thumb("n").is_visible()
    assert "no Markov chain" in visitor.text("#region-details")
    visitor.after(lambda: visitor.thumb("angle_bits").press("ArrowLeft"))
    assert visitor.query()["angle_bits"] == "4-2"

    visitor.unfold("Layers and users")
    traces = visitor.choose("users", "3").traces("throughput")
    report = evaluate(visitor.page.url)
    net = traces["After airtime (operating point)"]["y"][0]
    assert net == pytest.approx(report["throughput_net"], rel=2e-3)
    assert "One user alone" in traces
    assert "MU-MIMO stops paying" in visitor.text("#region-meaning")
    assert visitor.click("Simulate").row("Goodput")[2] == "✓ agrees"


def test_a_standards_link_has_the_standards_words_but_the_same_csv_columns(visit):
    visitor = visit("/?codebook=lte&nr=2&speed_kmh=3&interval_ms=10&sounding_us=20")

    def words():
        card = "[data-section=throughput]"
        columns = visitor.download_rows(f"{card} [data-action=saveCSV]")[0]
        return visitor.text(f"{card} h2"), visitor.page.text_content(f"{card} .xtitle"), columns[1]

    assert words() == ("Throughput against interval", "Interval K (ms)", "Interval K (ms)")
    visitor.choose("numerology", "nr-30")
    standard = "Throughput against CSI report period", "CSI report period (ms)", "Interval K (ms)"
    assert words() == standard
    assert visitor.text("[data-caption=k]") == "20 slots"
    assert "BLER" in visitor.text("#region-headline")
    assert "with a long-stale report" in visitor.text("#region-details")
