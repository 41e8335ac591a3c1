"""What a page shows and saves while the answer for its link is still being computed."""

import contextlib
import csv
import io
import sys
from urllib.parse import parse_qsl, urlsplit
from xml.etree import ElementTree

import pytest

from limfb_core import evaluate
from pages.review.file import read_review
from pages.shared.presets import PRESETS
from tests.harness import running_server
from tests.pages.visitor import new_profile

pytestmark = pytest.mark.slow

CELL = "nt=4&nr=1&codebook=nr-type1&numerology=nr-30&mcs=nr-64qam&speed_kmh=10&interval_ms=10"
INSTANT = {"notices", "pin", "watch", "paper-switch", "simulated-paper-switch", "compare-title"}
INSTANT |= {"design-pin", "design-links"}  # These have no figures either.
SAVERS = "main :is([data-action=saveCSV], [data-action=saveSVG], [data-route]):visible"


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    return tmp_path_factory.mktemp("holding") / "gate"


@pytest.fixture(scope="module")
def site(gate):
    command = sys.executable, "-m", "tests.pages.holding", gate
    own_cache = {"LIMFB_CACHE_DIR": str(gate.parent / "cache"), "LIMFB_WORKERS": "1"}
    with running_server(gate.parent / "log", command, **own_cache) as server:
        yield server.url
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def lasting_tab(browser, site):
    tab = new_profile(browser).new_page()
    tab.goto(f"{site}/healthz")
    yield tab
    tab.context.close()


@pytest.fixture
def holding(gate):
    @contextlib.contextmanager
    def hold(steps=""):
        gate.write_text(steps)
        try:
            yield
        finally:
            gate.unlink()

    return hold


def drawn(visitor):
    """How each part with figures that is on show says that it was drawn."""
    parts = visitor.page.locator("[data-part]:visible").evaluate_all(
        "(parts) => parts.map(({ dataset }) => [dataset.part, dataset.drawn])"
    )
    return {name: how for name, how in parts if name not in INSTANT}


def wait_for(visitor, part, how):
    visitor.page.wait_for_selector(f"[data-part={part}][data-drawn={how}]", state="attached")


def badge(visitor, part):
    script = "(part) => getComputedStyle(part, '::after').content"
    return visitor.page.locator(f"[data-part={part}]").evaluate(script)


def enter(visitor, name, text):
    visitor.box(name).fill(text)
    visitor.box(name).press("Enter")


def start_saving(visitor, selector=SAVERS):
    """Clicks each of these buttons, and returns the list in which their files will arrive."""
    files = []
    visitor.page.on("download", lambda file: files.append(file))
    buttons = visitor.page.locator(selector).all()
    for button in buttons:
        button.click()
    return files, len(buttons)


def arrived(visitor, files, count):
    while len(files) < count:
        visitor.page.wait_for_event("download")
    return sorted((file.suggested_filename, file.path().read_text()) for file in files[:count])


def words_of(text):
    """A table as it is, or the words and numbers in a picture."""
    return " ".join(ElementTree.fromstring(text).itertext()) if text.startswith("<svg") else text


@pytest.mark.parametrize(
    ("address", "part", "snr"),  # Each page has its own SNR, and so a job that is still to do.
    [
        (f"/?{CELL}", "headline", "1.5"),
        (f"/design?{CELL}", "design-headline", "2.5"),
        (f"/simulate?{CELL}", "measured", "3.5"),
        (f"/compare?{CELL}&x=speed_kmh:3,30", "points", "4.5"),
        ("/cell?numerology=nr-30&nt=2&nr=1&speed_mix=3:0.5,30:0.5", "for-all", "5.5"),
    ],
    ids=["explore", "design", "simulate", "compare", "cell"],
)
def test_no_figure_of_another_link_is_shown_as_current_or_saved(visit, holding, address, part, snr):
    visitor = visit(address)
    page = visitor.page
    assert set(drawn(visitor).values()) == {"final"}
    with holding():
        enter(visitor, "snr_db", snr)
        wait_for(visitor, part, "partial" if "compare" in address else "old")
        assert set(drawn(visitor).values()) <= {"old", "partial"}
        for name, how in drawn(visitor).items():
            assert ("Old" if how == "old" else "filling in") in badge(visitor, name)
        for link in page.locator("[data-drawn=old] a:visible").all()[:3]:
            link.press("Enter")
        files, count = start_saving(visitor)
        page.get_by_text("Waiting for the final figures").first.wait_for()
        assert (files, visitor.query()["snr_db"]) == ([], snr)
        assert page.url.startswith(visitor.site + address.partition("?")[0] + "?")

    early = arrived(visitor, files, count)
    assert set(drawn(visitor.ready()).values()) == {"final"}
    assert not page.locator("#saving p").count()
    late = arrived(visitor, *start_saving(visitor))
    for (name, text), (_, expected) in zip(early, late, strict=True):
        assert words_of(text) == words_of(expected), name
        assert f"snr_db={snr}" in text or f"an SNR of {snr} dB" in words_of(text), name


def test_a_file_is_of_the_link_that_was_asked_for_though_the_user_moves_on(
    visit, holding, tiny_samples
):
    visitor = visit("/?n=4&nr=1")
    with holding():
        visitor.page.select_option("select[name=preset]", "LTE")
        files, count = start_saving(visitor, "[data-action=saveCSV][data-plot=losses]")
        visitor.page.get_by_text("Waiting for the final figures").wait_for()
        visitor.page.go_back()
    ((_, text),) = arrived(visitor, files, count)
    *_, (part, mbps, _, link, _) = csv.reader(io.StringIO(text))
    assert dict(parse_qsl(urlsplit(link).query)) == dict(parse_qsl(PRESETS["LTE"].query))
    assert (part, float(mbps)) == ("Delivered", pytest.approx(evaluate(link)["goodput_mbps"]))
    assert visitor.ready().query() == {"n": "4", "nr": "1"}


@pytest.mark.parametrize("snr", ["6", "7"], ids=["typed", "accepted"])
def test_a_file_arrives_though_the_user_leaves_the_page_at_once(visit, snr):
    visitor = visit("/?n=4&nr=1")
    visitor.box("snr_db").fill(snr)
    if snr == "7":
        visitor.box("snr_db").press("Enter")
        visitor.ready()
    with visitor.page.expect_download() as started:
        visitor.page.evaluate("""() => {
            document.activeElement.blur();
            document.querySelector("[data-action=saveCSV][data-plot=gain]").click();
            limfb.state.visit("/simulate?n=4&nr=2");
        }""")
    assert f"/?n=4&nr=1&snr_db={snr}" in started.value.path().read_text()


def test_a_rough_part_says_so_beside_an_old_one_and_is_not_saved(visit, holding):
    visitor = visit(f"/?{CELL}")
    with holding(r"DropEstimator\.sample"):
        enter(visitor, "snr_db", "17")
        wait_for(visitor, "headline", "rough")
        wait_for(visitor, "losses", "old")
        assert drawn(visitor)["delivered"] == "rough"
        assert "Rough" in badge(visitor, "headline")
        files, count = start_saving(visitor, "[data-action=saveCSV][data-plot=delivered]")
        visitor.page.get_by_text("Waiting for the final figures").wait_for()
        assert files == []
    assert "snr_db=17" in arrived(visitor, files, count)[0][1]


@pytest.mark.parametrize(
    ("address", "route"),
    [(f"/design?{CELL}", "periods.csv"), (f"/compare?{CELL}&x=speed_kmh:3,30", "sweep.csv")],
)
def test_a_tables_file_has_a_value_that_was_typed_without_enter(visit, address, route):
    visitor = visit(address)
    visitor.box("snr_db").fill("-3")
    assert b"snr_db=-3" in visitor.download(f"[data-route='{route}']")


def test_a_link_clicked_straight_after_typing_does_not_drop_the_edit(visit, holding):
    visitor = visit(f"/design?{CELL}")
    with holding():
        visitor.box("snr_db").fill("-5")
        visitor.page.get_by_text("Explore this design").first.click()
        wait_for(visitor, "requirements", "old")
        assert (visitor.page.title(), visitor.query()["snr_db"]) == ("Design · limfb", "-5")
        visitor.page.evaluate("window.print = () => (window.printed = document.body.dataset.state)")
        visitor.page.evaluate("window.printed = null")
        visitor.page.get_by_text("Print", exact=True).click()
        visitor.page.get_by_text("Waiting for the final figures, to print").wait_for()
    assert visitor.page.wait_for_function("() => window.printed").json_value() == "ready"


def test_designs_remedies_show_one_by_one_and_a_review_waits_for_them_all(visit, holding):
    visitor = visit(f"/?{CELL.replace('speed_kmh=10', 'speed_kmh=1')}&snr_db=12.5")
    rows = visitor.page.locator("#region-remedies tbody tr")
    with holding("_runs"):  # The remedies with memory come last.
        visitor.page.click("[data-page-link=design]")
        wait_for(visitor, "remedies", "partial")
        early = rows.count()
        assert "Looking for a cheaper report" in visitor.text("#region-requirements")
        visitor.page.click("[data-card=remedies]")
        visitor.page.click("[data-page-link=review]")
        visitor.page.get_by_text("Computing…").wait_for()
        files, count = start_saving(visitor, "[data-action=saveReview]")
        visitor.page.get_by_text("Waiting for the final figures").wait_for()
    (item,) = read_review(arrived(visitor, files, count)[0][1].encode()).items
    assert "snr_db=12.5" in item.query
    assert 0 < early < len(item.figures)


def test_the_papers_figures_say_that_they_are_computing_and_are_saved_when_they_come(
    visit, holding
):
    visitor = visit("/?n=4&nr=1")
    with holding():
        visitor.page.click("[data-page-link=paper]")
        wait_for(visitor, "paper-source", "missing")
        files, count = start_saving(visitor, "[data-action=saveCSV][data-plot=paper-source]")
        visitor.page.get_by_text("Waiting for the final figures").wait_for()
    assert "N = 256" in arrived(visitor, files, count)[0][1]


def test_a_moving_slider_marks_nothing_that_is_in_sight(visit):
    visitor = visit("/?n=4&nr=1", alone=True)  # The clock is that of the whole profile.
    page = visitor.page
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1e3 + 1)
    page.evaluate(
        """() => {
            window.marked = [];
            const note = ({ target }) => limfb.isOutOfSight(target) || !target.checkVisibility()
                || marked.push(target.id);
            new MutationObserver((changes) => changes.forEach(note))
                .observe(document.body, { subtree: true, attributeFilter: ["data-drawn"] });
        }"""
    )
    for _ in range(8):  # Each answer takes 100 ms of the page's time, whatever the machine's is.
        with page.expect_response("**/_draw/*") as answer:
            visitor.thumb("d").press("ArrowRight")
            page.clock.run_for(100)
        answer.value.finished()
        while page.get_attribute("body", "data-state") != "resting":
            page.clock.run_for(1)
    assert page.evaluate("marked") == []
    assert drawn(visitor)["details"] == "old"
