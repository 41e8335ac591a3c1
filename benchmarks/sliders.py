"""From input to repainted plots in Chromium, against the same page answering from a store.

Two tabs make the same moves in turn on one server. The first tab's answers are computed, and the
second gets those very answers back from a dict. The page shows its first screen, or for ε is
scrolled until the compression plot is in view.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from tests.harness import chromium, running_server
from tests.pages.visitor import Visitor

from .timing import show

_MOVES = 20
_TARGETS = {"k": 1.5, "d": 1.5, "eps": 1.5, "fdt": 2, "snr_db": 2}
_STOPWATCH = """(scroll) => {
    scrollTo(0, scroll);
    addEventListener("keydown", () => (window.pressed = performance.now()), true);
    const stop = () => (window.elapsed = performance.now() - window.pressed);
    for (const plot of document.querySelectorAll(".js-plotly-plot")) {
        if (plot.getBoundingClientRect().top > innerHeight) continue;
        plot.on("plotly_react", () => requestAnimationFrame(() => setTimeout(stop)));
    }
}"""


def main() -> None:
    command = [sys.executable, "-m", "benchmarks.storing_server"]
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder, "log"), command, LIMFB_WORKERS="1") as server,
        chromium() as browser,
    ):
        for name, target in _TARGETS.items():
            tabs = [Visitor(browser, server.url).open("/") for _ in range(2)]
            for tab in tabs:
                tab.page.evaluate(_STOPWATCH, 350 if name == "eps" else 0)
            times = [[_move(tab, name, step) for tab in tabs] for step in range(_MOVES)]
            live, stored = map(statistics.median, zip(*times, strict=True))
            detail = f"{live:.0f} ms against {stored:.0f} ms"
            show(
                f"A move of {name}, over a stored answer",
                live / stored,
                f"at most {target}",
                detail,
            )
            for tab in tabs:
                tab.page.context.close()


def _move(tab: Visitor, name: str, step: int) -> float:
    if name == "snr_db":
        tab.type(name, f"{10.5 + step / 2}")
    else:
        tab.after(lambda: tab.thumb(name).press("ArrowRight"))
    tab.page.wait_for_timeout(300)
    return float(tab.page.evaluate("elapsed"))
