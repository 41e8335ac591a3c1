"""A short visit in Firefox and in WebKit. Each is skipped where it or its driver is missing."""

import contextlib
import os
import shutil
import subprocess
from urllib.parse import parse_qsl, urlsplit

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from limfb_core import evaluate
from tests.harness import ROOT

pytestmark = pytest.mark.slow

IS_READY = """dispatchEvent(new Event("scroll"));
    return document.body.dataset.state === "ready" && document.title.startsWith(arguments[0])"""
# A driver cannot reach a browser's downloads, so the files are caught as they are handed over.
WATCH = """window.faults = [], window.files = [];
    addEventListener("error", ({ message }) => faults.push(message));
    addEventListener("unhandledrejection", ({ reason }) => faults.push(`${reason}`));
    HTMLAnchorElement.prototype.click = () => {};
    URL.createObjectURL = ((create) => (blob) => {
        blob.text().then((text) => files.push([blob.type, text]));
        return create(blob);
    })(URL.createObjectURL);"""


def program(*names):
    places = os.pathsep.join([os.environ["PATH"], str(ROOT / ".venv/geckodriver/bin")])
    found = (shutil.which(name, path=places) for name in names)
    return next(filter(None, found), None) or pytest.skip(f"{names[0]} is not installed")


@contextlib.contextmanager
def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr", "firefox")
    options.add_argument("-headless")
    with webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver"))) as driver:
        yield driver


@contextlib.contextmanager
def webkit():
    driver_path = program("WebKitWebDriver")
    command = program("Xvfb"), "-displayfd", "1", "-screen", "0", "1440x1000x24"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:  # WebKitGTK cannot run without a screen.
            environment = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
            service = webdriver.WebKitGTKService(driver_path, env=environment)
            with webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service) as driver:
                yield driver
        finally:
            screen.terminate()


@pytest.mark.parametrize("launch", [firefox, webkit])
def test_a_link_is_edited_saved_and_taken_to_the_other_pages(launch, site):
    with launch() as driver:

        def find(selector):
            # Dash loads its sliders after the page is drawn.
            waiting = WebDriverWait(driver, 60, poll_frequency=0.05)
            return waiting.until(lambda _: driver.find_element("css selector", selector))

        def wait_for(script, *arguments):
            waiting = WebDriverWait(driver, 120, poll_frequency=0.05)
            return waiting.until(lambda _: driver.execute_script(script, *arguments))

        def after(action, page="Explore"):
            driver.execute_script("document.body.dataset.state = 'touched'")
            action()
            wait_for(IS_READY, page)
            return dict(parse_qsl(urlsplit(driver.current_url).query))

        def save(selector, kind):
            find(selector).click()
            return wait_for("return files.find(([type]) => type.startsWith(arguments[0]))", kind)[1]

        driver.set_window_size(1440, 1000)
        driver.get(f"{site}/?n=4&nr=1&precision=0.1")
        wait_for(IS_READY, "Explore")
        driver.execute_script(WATCH)

        drag = ActionChains(driver).drag_and_drop_by_offset
        assert int(after(drag(find("[data-control=d] [role=slider]"), 30, 0).perform)["d"]) > 431
        assert after(lambda: find("#box-snr_db").send_keys(Keys.BACKSPACE, Keys.ENTER))["snr_db"]
        assert after(lambda: Select(find("#menu-nr")).select_by_value("2"))["nr"] == "2"
        kept = evaluate(driver.current_url)["gain_exact"]
        assert find(".tile:last-child strong").text == f"{kept:.1%}"
        assert driver.current_url in save("[data-action=saveCSV][data-plot=gain]", "text/csv")
        assert save("[data-action=savePNG][data-plot=gain]", "image/png")[1:4] == "PNG"

        for page in ("Simulate", "Compare"):
            link = find(f"[data-page-link={page.lower()}]")
            assert after(link.click, page)["nr"] == "2"
            assert find("main .card:not([hidden]) .plot .trace")
        assert driver.execute_script("return faults") == []
