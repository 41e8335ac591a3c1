"""Compare: one result against one or two parameters, with a line for each candidate."""

from dash import html

from limfb_core.parameters.parsing import query_string
from limfb_core.parameters.reports import has_free_size
from limfb_core.sweeps.adapting import adapting
from limfb_core.sweeps.axes import Axis
from limfb_core.sweeps.grid import Grid
from limfb_core.sweeps.report import notices
from limfb_core.sweeps.results import RESULTS

from .figures.compare import sweep
from .parts import controls, sweep_controls, sweep_text
from .parts.blocks import Block, card, download, plot_card, region
from .parts.controls import field, group
from .parts.page import Page, View
from .parts.presets import presets
from .parts.questions import QUESTIONS, question_of
from .parts.state import State

_REQUIREMENTS = ("gain", "outage", "throughput_bps_hz")


def _controls() -> list[Block]:
    return [
        presets("compare", QUESTIONS, "Start from a question…"),
        *sweep_controls.sweep_groups(),
        group(
            "Requirements", field("gain"), field("outage", "6%"), field("throughput_bps_hz", "any")
        ),
        controls.main_sliders(),
        *controls.link_groups(),
    ]


def _content(notices: Block) -> list[Block]:
    return [
        region("compared", "meaning"),
        notices,
        plot_card(
            "compare",
            region("compare-title"),
            "A band is one standard error to each side, and a line wins where it leads by two. "
            "Click a point to open it in Explore. Explore and Design can add cases.",
            subject="the sweep",
            route="sweep.csv",
        ),
        card(
            "points",
            "Points",
            "Each opens in Explore. The CSV has all digits, the standard errors and the links.",
            [region("points")],
            download("sweep.csv", "the points"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    request = state.sweep
    assert request is not None
    view.physical, view.onward = True, query_string(state.setting.given)
    view.values["preset"] = question_of(request)
    sweep_controls.show(request, view)
    swept = [*request.axes, *(Axis(name, ()) for name in request.lines[0].columns)]
    view.hidden |= {f"control-{axis.quantity[0]}" for axis in swept}
    first = request.names[0]
    if not RESULTS[first].finder.designs:
        view.hidden |= {f"control-{name}" for name in _REQUIREMENTS}
    if not ("compress" in first or first == "neighbourhood_size"):
        view.hidden.add("control-eps")
    if not has_free_size(state.setting.parameters.codebook):
        view.hidden.add("control-n")
    grid = Grid(request, state.resolver.find_report)
    setting = state.setting
    if grid.chosen_period and (setting.periods or setting.airtime_ms or not setting.fixes_interval):
        view.hidden.add("control-k")
    if request.axes[1:] or request.shape[1] > sweep_text.MOST_ROWS:
        view.hidden.add("points")
    view.steps, answer = len(grid.plan.pieces), []
    try:
        grid.fill()
        answer = [sweep_text.leaders(grid), sweep_text.frontier(grid)]
        answer += sweep_text.about_adapting(request, adapting(grid))
    finally:  # What has arrived is drawn, even if the next point must be waited for.
        view.steps_done = grid.pieces_done
        view.caption = sweep_text.setting_words(request, state.resolver)
        view.warnings = list(notices(grid))
        view.parts |= {
            "compare-title": sweep_text.title(request),
            "compared": [*answer, html.Span(view.caption, className="assumed")],
            "compare": sweep(grid),
        }
        if "points" not in view.hidden and "points" not in view.can_wait:
            view.parts["points"] = sweep_text.points_table(grid)


PAGE = Page(
    name="compare",
    path="/compare",
    command="sweep",
    plots=("compare",),
    content=_content,
    controls=_controls,
    draw=_draw,
)
