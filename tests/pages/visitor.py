"""A person at the dashboard."""

import csv
import io
from urllib.parse import parse_qsl, urlsplit

from axe_playwright_python.sync_playwright import Axe

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}


def new_profile(browser, **options):
    """A browser context, whose tabs share their storage."""
    usual = {"viewport": DESKTOP, "permissions": ["clipboard-read", "clipboard-write"]}
    usual["reduced_motion"] = "reduce"  # Or every Simulate page would play its film.
    context = browser.new_context(**usual | options)
    context.set_default_timeout(60_000)
    return context


class Visitor:
    def __init__(self, context, site):
        self.site, self.page = site, context.new_page()
        self.console, self.requests = [], []
        self.page.on("console", lambda message: self.console.append(message.text))
        self.page.on("pageerror", lambda error: self.console.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, address):
        self.page.goto(address if "://" in address else self.site + address)
        return self.ready()

    def ready(self):
        """Waits until the page has had every answer, and has drawn it."""
        # Checked at every frame: waiting for a selector would poll only twice a second.
        # A scroll spares the page its pause before it draws what is out of sight.
        self.page.wait_for_function(
            """() => dispatchEvent(new Event("scroll"))
                && document.body.dataset.state === "ready"
                && [...document.querySelectorAll("section:not([hidden]) .plot")]
                    .every((plot) => plot.querySelector(".js-plotly-plot")?._fullData?.length)"""
        )
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return self

    def after(self, action):
        """Does something that makes the page ask the server, and waits for the outcome."""
        self.page.evaluate("document.body.dataset.state = 'touched'")
        action()
        return self.ready()

    def until_designed(self, action):
        """Like `after`, but it does not wait for Design's remedies and its search."""
        self.page.evaluate("document.body.dataset.state = 'touched'")
        action()
        self.page.wait_for_function(
            """() => document.body.dataset.state !== "touched"
                && document.querySelector("#region-periods[data-drawn=final]")
                && !limfb.parts.isOutOfDate(document.querySelector("#region-periods"))"""
        )
        return self

    def box(self, name):
        return self.page.locator(f"input[name={name}]")

    def thumb(self, name):
        return self.page.locator(f"[data-control={name}] [role=slider]")

    def type(self, name, text):
        self.box(name).fill(text)
        return self.after(lambda: self.box(name).press("Enter"))

    def choose(self, name, value):
        menu = self.page.locator(f"select[name={name}]")
        if not menu.locator(f'option[value="{value}"]').count() and "Show all" in menu.inner_text():
            menu.select_option("…")
        return self.after(lambda: self.page.select_option(f"select[name={name}]", value))

    def preset(self, name):
        return self.choose("preset", name)

    def plots(self):
        return self.page.locator("[id^=plot-]:visible").evaluate_all(
            "(plots) => plots.map((plot) => plot.id.replace('plot-', ''))"
        )

    def click(self, text):
        return self.after(self.page.get_by_text(text, exact=True).filter(visible=True).first.click)

    def add_to_review(self, card):
        count = self.page.get_attribute("[data-page-link=review]", "data-count") or 0
        self.page.click(f"[data-action=addToReview][data-card={card}]")
        self.page.wait_for_selector(f'[data-page-link=review][data-count="{int(count) + 1}"]')
        return self

    def unfold(self, title):
        self.page.locator("summary", has_text=title).click()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def problems(self):
        return self.page.locator(".notices .problem").all_text_contents()

    def headline(self):
        return self.page.locator(".tile strong").all_inner_texts()

    def row(self, label):
        return self.page.locator("tr", has_text=label).first.locator("td").all_inner_texts()

    def query(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    def traces(self, plot):
        script = "(plot) => Object.fromEntries(plot.data.map((trace) => [trace.name, trace]))"
        return self.page.locator(f"#plot-{plot} .js-plotly-plot").evaluate(script)

    def download(self, selector):
        with self.page.expect_download() as started:
            self.page.click(selector)
        return started.value.path().read_bytes()

    def download_rows(self, selector):
        return list(csv.reader(io.StringIO(self.download(selector).decode("utf-8-sig"))))

    def serious_violations(self):
        """What axe finds wrong with the page's accessibility: each rule, and its first element."""
        violations = Axe().run(self.page).response["violations"]
        serious = (found for found in violations if found["impact"] in ("serious", "critical"))
        return [(found["id"], found["nodes"][0]["html"]) for found in serious]

    def expect_refusals(self):
        """Chromium itself logs each 400 that a bad upload earns."""
        self.console[:] = [line for line in self.console if "status of 400" not in line]
