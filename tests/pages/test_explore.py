import itertools
import re
from xml.etree import ElementTree

import pytest

from limfb_core import __version__, evaluate

SMALL = "/?n=16&nr=2"
PLOTS = ("gain", "outage", "autocorrelation", "source", "compression", "matrix")


def marked_gain(visitor):
    return visitor.traces("gain")["Exact (operating point)"]["y"][0]


def assert_shows_its_link(visitor):
    assert marked_gain(visitor) == pytest.approx(evaluate(visitor.page.url)["gain_exact"], abs=1e-3)


def test_the_first_screen_holds_the_sliders_the_headline_and_three_plots(visit):
    visitor = visit("/")
    report = evaluate()
    assert visitor.headline() == [
        "21 kbit/s",
        "18 kbit/s",
        f"{report['outage_exact']:.2%}",
        f"{report['throughput_gain']:.2f} b/s/Hz",
        f"{report['gain_exact']:.1%}",
    ]
    assert "43.2 km/h" in visitor.text("#region-meaning")
    assert visitor.text(".notices") == ""
    assert "pessimistic" in visitor.page.locator(".tile .tip").last.text_content()
    introduction = visitor.page.locator(".introduction")
    assert introduction.bounding_box()["height"] < 30
    offered = introduction.locator("a, button").all_inner_texts()
    assert offered == ["a 5G cell", "Wi-Fi", "your own channel"]
    with visitor.page.expect_file_chooser():
        introduction.locator("button").click()
    visitor.page.evaluate("scrollTo(0, 0)")
    parts = visitor.page.locator(".slider:visible, .tile").all()
    parts += [visitor.page.locator(f"#plot-{plot} .main-svg").first for plot in PLOTS[:3]]
    assert len(parts) == 5 + 5 + 3
    for box in (part.bounding_box() for part in parts):
        assert box["height"] > 50
        assert box["y"] + box["height"] <= 900


def test_every_slider_moves_and_the_copied_link_reopens_the_same_page(visit):
    visitor = visit(SMALL)
    for name in ("fdt", "n", "k", "d", "eps"):
        before = visitor.box(name).input_value(), [visitor.traces(plot) for plot in PLOTS[:5]]
        visitor.after(lambda name=name: visitor.thumb(name).press("ArrowRight"))
        assert visitor.query()[name] == visitor.box(name).input_value() != before[0]
        assert [visitor.traces(plot) for plot in PLOTS[:5]] != before[1]
        assert visitor.thumb(name).get_attribute("aria-valuetext") == visitor.query()[name]
    assert_shows_its_link(visitor)

    visitor.box("snr_db").fill("3")  # Not confirmed: leaving the box must be enough.
    visitor.click("Copy link")
    visitor.page.get_by_text("Copied").wait_for()
    colleague = visit(visitor.page.evaluate("navigator.clipboard.readText()"))
    assert colleague.query() == visitor.query()
    assert colleague.box("snr_db").input_value() == "3"
    assert colleague.headline() == visitor.headline()


@pytest.mark.slow
def test_plots_follow_a_drag_one_request_at_a_time_and_the_last_value_wins(visit):
    visitor = visit(SMALL)
    page = visitor.page
    page.evaluate("performance.clearResourceTimings()")
    thumb = visitor.thumb("d").bounding_box()
    x, y, seen = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2, set()
    page.mouse.move(x, y)
    page.mouse.down()
    for stretch in (1, 2, 3):
        visitor.after(lambda stretch=stretch: page.mouse.move(x + 14 * stretch, y, steps=14))
        seen.add(marked_gain(visitor))
        page.wait_for_timeout(750)  # So long a pause would end a run of key presses.
    assert not page.locator(".dash-slider-tooltip:visible").count()
    page.mouse.up()
    assert len(seen) == 3
    requests = page.evaluate(
        "performance.getEntriesByType('resource').map((entry) => entry.toJSON())"
    )
    assert len(requests) >= 3
    for earlier, later in itertools.pairwise(requests):
        assert earlier["responseStart"] <= later["startTime"]
    assert visitor.query()["d"] == visitor.box("d").input_value()
    assert_shows_its_link(visitor)
    assert "d" not in visitor.after(page.go_back).query()


@pytest.mark.slow
def test_a_click_on_a_sliders_track_is_an_edit_and_a_thumb_that_the_page_moves_is_none(visit):
    visitor = visit(SMALL)
    before, track = visitor.query(), visitor.page.locator("[data-control=d] .dash-slider-track")
    visitor.after(lambda: track.click(position={"x": 20, "y": 1}))
    assert int(visitor.query()["d"]) < 100
    assert visitor.query()["d"] == visitor.box("d").input_value()
    assert visitor.after(visitor.page.go_back).query() == before  # The thumb still has the focus.
    assert visitor.type("d", "1234").query()["d"] == "1234"  # It lies between two stops.


@pytest.mark.slow
def test_the_markers_move_before_the_server_answers_and_land_where_it_puts_them(visit):
    visitor = visit(f"{SMALL}&interval_ms=1&d=1000")
    held = []
    for name, plot in (("d", "gain"), ("k", "outage"), ("k", "autocorrelation")):
        marker = visitor.page.locator(f"#plot-{plot} .point").first
        before = marker.bounding_box()
        visitor.page.route(re.compile("_draw"), lambda route: held.append(route))
        for _ in range(3):
            visitor.thumb(name).press("ArrowRight")
        visitor.page.wait_for_timeout(200)
        early = marker.bounding_box()
        visitor.after(lambda: visitor.page.unroute_all())
        assert abs(early["x"] - before["x"]) > 3
        assert marker.bounding_box() == pytest.approx(early, abs=2)
    assert held


@pytest.mark.slow
@pytest.mark.parametrize(("name", "value"), [("k", "500"), ("fdt", "1.1e-4")])
def test_a_move_is_traced_within_the_drawn_axes_just_where_plotly_then_draws_it(visit, name, value):
    visitor = visit(SMALL, alone=True)  # The clock is that of the whole profile.
    page = visitor.page

    def on_screen():
        """The markers, and eleven points along each curve, in pixels."""
        parts = page.locator(":is(#plot-gain, #plot-autocorrelation) .scatterlayer path")
        return parts.evaluate_all(
            """(parts) => parts.flatMap((part) => {
                const { x, y } = part.getBoundingClientRect();
                if (part.matches(".point")) return [x, y];
                const at = (step) => part.getPointAtLength((step / 10) * part.getTotalLength());
                return [...Array(11).keys()].map(at).flatMap(({ x, y }) => [x, y]);
            })"""
        )

    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1e3 + 1)
    before, drawn = on_screen(), visitor.traces("gain")
    visitor.box(name).fill(value)
    visitor.box(name).press("Enter")
    while page.get_attribute("body", "data-state") != "resting":
        page.clock.run_for(20)
    traced = on_screen()
    assert visitor.traces("gain") == drawn
    assert traced != pytest.approx(before, abs=2)
    page.clock.resume()
    assert visitor.ready().traces("gain") != drawn
    assert on_screen() == pytest.approx(traced, abs=1)


@pytest.mark.slow
def test_reload_back_presets_and_page_links_keep_the_state(visit):
    visitor = visit(SMALL).type("k", "40")
    mine, headline = visitor.query(), visitor.headline()
    assert mine == {"n": "16", "nr": "2", "k": "40"}
    visitor.page.reload()
    assert visitor.ready().headline() == headline

    assert visitor.preset("LTE").query()["codebook"] == "lte"
    assert visitor.box("n").is_disabled()
    assert visitor.after(visitor.page.go_back).headline() == headline
    assert visitor.click("Simulate").query() == mine
    assert visitor.box("k").input_value() == "40"
    assert visitor.type("d", "7").click("Explore").query() == mine | {"d": "7"}
    assert visitor.after(visitor.page.go_back).after(visitor.page.go_back).query() == mine
    assert visitor.after(visitor.page.go_back).headline() == headline


@pytest.mark.slow
def test_back_undoes_an_edit_and_what_it_reset(visit):
    visitor = visit("/?codebook=lte&nr=2&rank=2&precision=0.1").type("k", "40")
    assert "rank" not in visitor.choose("users", "2").query()
    assert "1 layer, in place of 2 layers" in visitor.text(".notices")
    assert visitor.after(visitor.page.go_back).query()["rank"] == "2"
    assert "in place of" not in visitor.text(".notices")
    assert visitor.after(visitor.page.go_back).box("k").input_value() == "333"
    assert visitor.after(visitor.page.go_forward).box("k").input_value() == "40"


def test_bad_values_get_a_notice_and_the_rest_still_works(visit):
    visitor = visit(f"{SMALL}&k=-5&%3Cb%3Ex%3C/b%3E=1&d=&utm_source=mail")
    assert [text[:22] for text in visitor.problems()] == [
        "'<b>x</b>' is not a pa",
        "Interval K must be a w",
        "Delay D must be a whol",
    ]
    assert visitor.page.locator(".notices p:visible").count() == 2
    assert marked_gain(visitor) == pytest.approx(evaluate(SMALL)["gain_exact"], abs=1e-3)

    visitor.type("eps", "0.2").type("eps", "7").type("k", " 1E2 ")
    assert visitor.query() == {"n": "16", "nr": "2", "k": "100", "eps": "0.2"}
    assert visitor.box("eps").input_value() == "7"
    assert visitor.box("eps").get_attribute("aria-invalid") == "true"
    assert visitor.problems()[0].startswith("Truncation ε must be a number from 0 to 0.5")
    assert not visitor.type("eps", "0.3").problems()


@pytest.mark.slow
def test_a_menu_offers_only_what_its_codebook_has(visit):
    visitor = visit("/?n=8&nt=3&nr=1").choose("codebook", "lte")
    assert visitor.query() == {"nt": "4", "nr": "1", "codebook": "lte"}
    offered = visitor.page.locator("select[name=nt] option:enabled")
    assert offered.all_text_contents() == ["2", "4"]
    assert not visitor.choose("nt", "2").problems()


@pytest.mark.slow
def test_boxes_sliders_and_axes_follow_the_users_units(visit):
    visitor = visit("/?n=16&nr=2").type("d", "0,5 ms")
    assert visitor.query()["delay_ms"] == "0.5"
    assert visitor.type("k", "2").query()["interval_ms"] == "2"
    assert (
        visitor.after(lambda: visitor.thumb("d").press("ArrowRight")).query()["delay_ms"] == "0.6"
    )
    assert visitor.traces("gain")["Exact (operating point)"]["x"] == [0.6]
    assert "Delay D (ms)" in visitor.page.locator("#plot-gain").text_content()
    assert visitor.choose("d-unit", "d").box("d").input_value() == "600"
    assert visitor.type("fdt", "3").query()["speed_kmh"] == "3"
    assert "that is a speed" in visitor.type("k", "30 km/h").problems()[0]
    assert visitor.type("k", "2").type("fdt", "0").headline()[-1] == "100%"

    visitor.preset("LTE")
    assert [visitor.box(name).input_value() for name in ("fdt", "k", "d")] == ["10", "10", "4"]
    visitor.after(lambda: visitor.thumb("k").press("ArrowRight"))
    assert visitor.query()["interval_ms"] == "20"
    visitor.unfold("MCS and overhead")
    report = evaluate(visitor.choose("mcs", "shannon").click("b/s/Hz").page.url)
    assert marked_gain(visitor) == pytest.approx(report["throughput_gain"], abs=2e-3)
    assert_shows_its_link(visitor.click("%"))


@pytest.mark.slow
def test_a_new_codebook_shows_progress_over_the_old_plots(visit):
    visitor = visit(SMALL)
    before = visitor.traces("gain")
    visitor.box("n").fill("512")
    visitor.box("n").press("Enter")
    visitor.page.locator("#status", has_text="N = 512").wait_for()
    assert visitor.traces("gain") == before
    assert visitor.ready().traces("gain") != before
    assert visitor.page.locator("#status").is_hidden()


@pytest.mark.slow
def test_plots_download_as_images_and_numbers(visit):
    visitor = visit(SMALL)
    for plot in PLOTS:
        assert visitor.download(f"[data-action=savePNG][data-plot={plot}]").startswith(b"\x89PNG")
        assert len(visitor.download_rows(f"[data-action=saveCSV][data-plot={plot}]")) > 16
    rows = visitor.download_rows("[data-action=saveCSV][data-plot=gain]")
    head = ["Series", "Delay D (samples)", "Share of the delay-free gain", "Standard error", "Link"]
    assert rows[0] == [*head, "Release"]
    assert rows[1][-1] == __version__
    here = {name: rest for name, delay, *rest in rows if delay == "431"}
    report = evaluate(here["Exact"][-2])
    assert float(here["Markov chain"][0]) == pytest.approx(report["gain_markov"])
    assert float(here["Exact"][1]) == pytest.approx(report.standard_errors["gain_exact"], rel=0.01)
    picture = visitor.download("[data-action=saveSVG][data-plot=gain]").decode()
    assert "Throughput gain against delay" in picture
    words = "".join(ElementTree.fromstring(picture).itertext())
    for said in ("16 Grassmannian beams", "perfect pilots", f"{__version__} · {visitor.page.url}"):
        assert said in words


@pytest.mark.slow
def test_a_pinned_setting_stays_as_ghosts_and_travels_in_the_link(visit):
    visitor = visit(f"{SMALL}&k=400")
    before = visitor.traces("gain")["Exact"]["y"]
    visitor.click("Pin to compare").type("k", "200")
    colleague = visit(visitor.page.url)
    assert colleague.query()["pin"] == "n:16,k:400,nr:2"
    assert colleague.traces("gain")["Pinned: Exact"]["y"] == before
    assert colleague.text(".pinned") == "Pinned: a report every 0.4 ms"
    assert colleague.page.locator(".tile .change").first.inner_text() == "+10 kbit/s"
    assert colleague.preset("LTE").query()["pin"] == "n:16,k:400,nr:2"
    assert "Pinned: Delivered" in colleague.traces("delivered")
    assert "pin" not in colleague.click("Unpin").query()
    assert "Pinned: Delivered" not in colleague.traces("delivered")


@pytest.mark.slow
def test_prediction_and_correlation(visit):
    visitor = visit("/?codebook=lte&nr=2&fdt=0.01&k=20&d=15")
    visitor.unfold("Pilots and prediction")
    visitor.type("pilot_snr_db", "20").type("taps", "4")
    plain = visitor.traces("gain")["Exact, perfect pilots, no prediction (operating point)"]
    assert plain["y"][0] == pytest.approx(
        evaluate("codebook=lte&nr=2&fdt=0.01&k=20&d=15")["gain_exact"]
    )
    assert visitor.headline()[-1].startswith("78")
    visitor.unfold("Channel details")
    assert visitor.click("Medium").box("corr_rx").input_value() == "0.9"
    assert "pilot_snr_db" not in visitor.type("pilot_snr_db", "").query()


@pytest.mark.slow
def test_a_preset_forgets_the_zoom_and_its_sliders_stay_put_when_it_is_edited(visit):
    visitor = visit("/").preset("LTE")
    page, plot = visitor.page, visitor.page.locator("#plot-delivered .js-plotly-plot")
    place = visitor.thumb("d").bounding_box()
    visitor.after(lambda: visitor.thumb("k").press("ArrowRight"))
    assert visitor.thumb("d").bounding_box() == place
    assert visitor.text("[data-caption=preset]") == "Changed from the preset “LTE”."

    area = plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(area["x"] + 30, area["y"] + 30)
    page.mouse.down()
    page.mouse.move(area["x"] + 120, area["y"] + 120, steps=4)
    page.mouse.up()
    is_whole = "(plot) => plot._fullLayout.xaxis.autorange && plot._fullLayout.yaxis.autorange"
    assert not visitor.type("fdt", "20").page.evaluate(is_whole, plot.element_handle())
    assert visitor.preset("NR pedestrian").page.evaluate(is_whole, plot.element_handle())


@pytest.mark.slow
def test_a_page_whose_server_is_gone_says_so_at_once_and_recovers(visit):
    visitor = visit(f"{SMALL}&speed_kmh=30")
    page, before = visitor.page, visitor.headline()
    page.route(re.compile("_draw"), lambda route: route.fulfill(body="not a reply"))
    visitor.thumb("d").press("ArrowRight")
    page.wait_for_selector("#status:has-text('does not answer')", timeout=4000)
    page.wait_for_selector(".tiles[data-drawn=old]", timeout=4000)
    assert visitor.after(page.unroute_all).headline() != before
    assert not page.locator("[data-drawn=old]:visible").count()
    assert visitor.type("fdt", "fast").problems()[0].startswith("Speed (km/h) must be")
