"""The Design page goes from requirements to a link.

It recommends a report period, says how much delay and speed that period tolerates, and searches the
other reports for the cheapest that meets the target. This file holds its layout, and the order in
which it is drawn. Its answer in words is in verdicts.py.
"""

from dash import html

from limfb_core.analysis.design.answer import period_figures, recommend
from limfb_core.analysis.design.objectives import Aim, objective_of
from limfb_core.analysis.design.recommendation import for_design
from limfb_core.analysis.design.remedies import remedies
from limfb_core.analysis.design.survey import report_options
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.result import Result
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Group
from limfb_core.parameters.table import AUTO
from limfb_core.runtime import jobs

from ..shared import blocks, controls, phrases
from ..shared.blocks import Block, attributes, button, plot_card, region
from ..shared.controls import field, group
from ..shared.page import Page, View
from ..shared.phrases import NOT_EVALUATED, OUTAGE
from ..shared.presets import presets
from ..shared.state import State
from . import verdicts
from .presentation import PLOTS, presentation_of
from .remedies import about_fixed_rank, remedy_table
from .search import draw_search
from .tables import period_table

_USUAL_STEPS = 10  # It scales the progress bar until the reports to survey are known.
_AS_REQUIREMENTS = ("numerology", "carrier_ghz", "speed_kmh", "playback", "d")


def _controls() -> list[Block]:
    link_group, *quieter = controls.link_groups(placed_elsewhere=_AS_REQUIREMENTS)
    requirements = [*map(field, _AS_REQUIREMENTS), *controls.fields_in(Group.REQUIREMENTS)]
    return [
        presets("design"),
        group(Group.REQUIREMENTS.value, *requirements),
        link_group,
        group("Design", *map(field, ("k", *controls.RESOLUTION, "eps"))),
        *quieter,
    ]


def _content(notices: Block) -> list[Block]:
    printing = button("Print", "print")
    return [
        html.P(["Link: ", html.A(**attributes(own_link=""))], className="print-only"),
        region("design-headline", "tiles"),
        region("requirements", "meaning"),
        notices,
        blocks.card(
            "periods",
            "Allowed CSI report periods",
            "Each period that the standard allows, with what it achieves at your delay. The "
            "recommended one is marked, and a click opens any of them in Explore.",
            [region("periods")],
            blocks.download("periods.csv", "the report periods"),
        ),
        blocks.card(
            "remedies",
            "What would help?",
            "Each remedy that applies, against the design above, with the most Mbit/s first. It "
            "keeps that [interval] unless another suits it clearly better. The uplink cost is one "
            "user’s. A click opens the changed link in Explore.",
            [region("remedies")],
            blocks.download("remedies.csv", "the remedies"),
        ),
        plot_card(
            "net",
            "Net throughput against [interval]",
            "Frequent reports are fresher, but take more airtime. The peak is the best [interval].",
        ),
        plot_card(
            "net-delivered",
            "Mbit/s against [interval]",
            "At your speed and delay. The marker is the longest [interval] that delivers enough.",
        ),
        blocks.card(
            "table",
            "Design table",
            "What the recommended [interval] achieves at your delay, and the longest delay at "
            "which it would meet each target.",
            [region("design-table", "columns")],
            [blocks.download("design.csv", "the design table"), printing],
        ),
        plot_card(
            "front",
            "Cheapest design for each target",
            "The lowest feedback rate over the reports, K and any ε and W at your delay, among "
            "the [intervals] that could be recommended. Thin lines are single reports without "
            "compression, drawn through the [intervals] tried, of which only the dots are designs. "
            "The star clears the target by twice its sampling error, or is the recommended one.",
            region("cheapest", "verdict"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    setting, presentation = state.setting, presentation_of(state.setting)
    view.physical, view.steps = True, _USUAL_STEPS
    plot = presentation.plot_for(setting)
    view.hidden |= PLOTS.keys() - {plot}
    if not setting.periods:
        view.hidden.add("periods")
    stage = view.stage
    if stage is Stage.WHOLE and not objective_of(setting).is_shannons:
        stage = Stage.WITHOUT_CHAIN  # Its paths would take as long again, and change no Mbit/s.

    model = for_design(Model(setting, stage))
    result = recommend(model)
    chosen = Model(result.setting, stage)
    view.warnings = [each for each in result.warnings if each.code not in verdicts.SAID]
    view.onward = verdicts.query_of(result.setting, state)
    view.caption = _caption(result.setting)
    # The headline does not wait for the periods, whose prediction column can take long.
    view.parts["design-headline"] = [verdicts.period_tile(result), *presentation.tiles(result)]
    view.parts["design-table"] = presentation.tables(result)
    periods = period_figures(model)
    view.parts["requirements"] = verdicts.answer(result, periods, model, state)
    columns = presentation.period_columns(periods, result)
    view.parts["periods"] = period_table(periods, result, state, columns)
    if plot:
        view.parts[plot] = PLOTS[plot](chosen, result)
    if view.stage is Stage.WHOLE:
        _draw_alternatives(state, view, result, chosen)


def _draw_alternatives(state: State, view: View, recommended: Result, design: Model) -> None:
    """Draws the remedies and the search, whose answers may be added to the one at the top."""
    has_target = Aim.given(state.setting) is not None
    view.unfinished = {"front", "cheapest"}
    if has_target or state.setting.parameters.rank == AUTO:
        view.unfinished.add("requirements")
    if not (options := report_options(state.setting)):
        view.hidden.add("front")
    # The other steps are the answer, the remedies, and refining the cheapest design.
    view.steps, view.steps_done = len(options) + 3, 1
    with jobs.ranked_as(jobs.BULK):
        found = remedies(design)
    view.parts["remedies"] = remedy_table(found, design.setting, state)
    if offer := about_fixed_rank(found, state):
        view.parts["requirements"].append(html.P(offer))
    view.steps_done += 1
    draw_search(state, view, recommended, options)
    view.unfinished.clear()


def _caption(design: Setting) -> str:
    described = phrases.describe_link(design, without=(*NOT_EVALUATED, *OUTAGE))
    if gain := design.parameters.gain_bps_hz:
        described += f" The search aims at a gain of {gain:g} b/s/Hz."
    return f"{described} {phrases.requirement([design])}".strip()


PAGE = Page(
    name="design",
    path="/design",
    command="design",
    plots=("front", "net", "net-delivered"),
    content=_content,
    controls=_controls,
    draw=_draw,
    draws_in_stages=True,
)
