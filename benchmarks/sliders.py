"""From a key press to repainted plots in Chromium, against a bare redraw of the same plots.

The bare redraw hands the three plots of the first screen their new figures with `Plotly.react`,
with no server and no Dash. A move is over once the server's figures for them are painted: traced
within the old axes, or drawn by Plotly where the axes change. Every move goes to a value that the
server has not seen.
"""

import statistics
import tempfile
from pathlib import Path

from pages.shared.presets import PRESETS
from tests.harness import chromium, running_server
from tests.pages.visitor import Visitor, new_profile

from .timing import show

_CELL = PRESETS["NR pedestrian"].query.replace("&numerology=nr-30", "")
_LINKS = {"the default link": "", "CDL-C": _CELL.partition("&mcs=")[0], "CDL-C with an MCS": _CELL}
_SLIDERS = {"K": "k", "D": "d", "the Doppler": "fdt"}
_MOVES = 15
_STOPWATCH = """() => {
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const plots = [...document.querySelectorAll("section:not([hidden]) .js-plotly-plot")]
        .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top).slice(0, 3);
    const figures = () => plots.map(({ data, layout }) => structuredClone({ data, layout }));
    const redraw = async (all) => {
        const started = performance.now();
        await Promise.all(all.map(({ data, layout }, i) => Plotly.react(plots[i], data, layout)));
        await painted();
        return performance.now() - started;
    };
    let pressed, before = figures();
    addEventListener("keydown", () => ([pressed, window.elapsed] = [performance.now()]), true);
    const { show } = limfb.plots;
    limfb.plots.show = (sent, ...options) => {
        const shown = show(sent, ...options);
        const stop = () => (window.elapsed ??= performance.now() - pressed);
        if (sent.length) shown.then(painted).then(stop);
        return shown;
    };
    window.bareRedraw = async () => {
        const [after, again] = [figures(), figures()];
        await redraw(before);
        before = again;
        return redraw(after);
    };
}"""


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder, "log"), LIMFB_WORKERS="1", LIMFB_PREPARE="no") as server,
        chromium() as browser,
    ):
        for link, query in _LINKS.items():
            for label, name in _SLIDERS.items():
                tab = Visitor(new_profile(browser), server.url).open(f"/?{query}")
                tab.page.evaluate(_STOPWATCH)
                times = [_move(tab, name) for _ in range(_MOVES)]
                moves = [move for move, _ in times]
                moved, mean = statistics.median(moves), statistics.mean(moves)
                bare = statistics.median(redraw for _, redraw in times)
                detail = f"{moved:.0f} ms against {bare:.0f} ms; the mean is {mean:.0f} ms"
                show(f"A move of {label} on {link}, over a bare redraw", moved / bare, detail)
                tab.page.context.close()


def _move(tab: Visitor, name: str) -> list[float]:
    """Returns the milliseconds that one move takes, and those of a bare redraw."""
    tab.thumb(name).press("ArrowRight")
    tab.page.wait_for_timeout(800)  # Watching the page would slow it.
    moved = tab.page.wait_for_function("() => window.elapsed").json_value()
    tab.ready()
    return [moved, tab.page.evaluate("bareRedraw()")]
