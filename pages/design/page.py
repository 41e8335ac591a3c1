"""The Design page goes from requirements to a link.

It recommends a report period, says how much delay and speed that period tolerates, and searches the
other reports for the cheapest that meets the target. This file holds its layout, and the order in
which it is drawn. Its answer in words is in verdicts.py.
"""

from collections.abc import Sequence

from dash import html

from limfb_core.analysis.design.answer import period_figures, recommend
from limfb_core.analysis.design.objectives import objective_of
from limfb_core.analysis.design.recommendation import for_design
from limfb_core.analysis.design.survey import has_cost, report_options
from limfb_core.analysis.evaluation import headline_figures
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.result import Result
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Group

from ..shared import blocks, controls, phrases
from ..shared.blocks import ANSWER, Block, button, plot_card, region
from ..shared.controls import field, group
from ..shared.keeping import keeping, pin
from ..shared.page import Page, View
from ..shared.phrases import NOT_EVALUATED, OUTAGE
from ..shared.presets import presets
from ..shared.state import State, read_state
from . import verdicts
from .presentation import presentation_of
from .remedies import about_fixed_rank, draw_remedies
from .search import draw_search, onward_links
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
    plots = [
        plot_card(
            "net",
            "Net throughput against [interval]",
            "Frequent reports are fresher, but take more of any airtime.",
        ),
        plot_card(
            "net-delivered",
            "Mbit/s against [interval]",
            "With your report, speed and delay. The large marker is the recommended [interval].",
        ),
        plot_card(
            "front",
            "Cheapest design for each target",
            "The lowest feedback rate over the reports, K and any ε and W at your delay, among "
            "the [intervals] that could be recommended. Thin lines are single reports without "
            "compression, drawn through the [intervals] tried, of which only the dots are designs. "
            "The star clears the target by twice its sampling error, or is the recommended one.",
            html.Details([html.Summary("About this search"), region("cheapest", "verdict")]),
        ),
    ]
    return [
        region("requirements", "meaning"),
        region("design-headline", "tiles"),
        keeping("design-pin", button("Print", "print"), region("design-links")),
        notices,
        html.Div(plots, className="board"),
        blocks.card(
            "remedies",
            "What would help?",
            "Each remedy that applies, against the design in the tiles, with the most Mbit/s "
            "first. It keeps that [interval] unless another suits it clearly better. The uplink "
            "cost is one user’s. A click opens the changed link in Explore.",
            [region("remedies")],
            blocks.download("remedies.csv", "the remedies"),
        ),
        blocks.card(
            "periods",
            "Allowed CSI report periods",
            "Each period that the standard allows, with what it achieves at your delay. The "
            "recommended one is marked, and a click opens any of them in Explore.",
            [region("periods")],
            blocks.download("periods.csv", "the report periods"),
        ),
        blocks.card(
            "table",
            "Design table",
            "What the recommended [interval] achieves at your delay, and the longest delay at "
            "which it would meet each target.",
            [region("design-table", "columns")],
            blocks.download("design.csv", "the design table"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    setting, presentation = state.setting, presentation_of(state.setting)
    view.physical, view.steps = True, _USUAL_STEPS
    _lay_out(setting, view, has_search=has_cost(setting))
    stage = view.stage
    if stage is Stage.WHOLE and not objective_of(setting).is_shannons:
        stage = Stage.WITHOUT_CHAIN  # Its paths would take as long again, and change no Mbit/s.

    model = for_design(Model(setting, stage))
    result = recommend(model)
    chosen = Model(result.setting, stage)
    _draw_headline(state, view, result, stage)
    # The headline does not wait for the periods, whose prediction column can take long.
    periods = period_figures(model)
    options = report_options(setting)
    _lay_out(setting, view, has_search=bool(options))  # Only now is that certain.
    answer = verdicts.Answer.of(result, periods, model)
    view.parts["requirements"] = answer.blocks(is_searching=bool(options))
    columns = presentation.period_columns(periods, result)
    view.parts["periods"] = period_table(periods, result, state, columns)
    view.record({f"{row['period_ms']:g} ms": row for row in periods["periods"]}, "periods")
    if presentation.plot in view.leading:
        view.parts[presentation.plot] = presentation.figure(chosen, result, periods)
    if view.stage is Stage.WHOLE:
        _draw_alternatives(state, view, answer, chosen, options)


def _lay_out(setting: Setting, view: View, *, has_search: bool) -> None:
    presentation = presentation_of(setting)
    is_shown = {presentation.plot: presentation.always_plots(setting) or not has_search}
    view.leading = [name for name, shown in (is_shown | {"front": has_search}).items() if shown]
    view.hidden = set(PAGE.plots) - set(view.leading) | (set() if setting.periods else {"periods"})


def _draw_headline(state: State, view: View, result: Result, stage: Stage) -> None:
    design, presentation = result.setting, presentation_of(result.setting)
    view.warnings = [each for each in result.warnings if each.code not in verdicts.SAID]
    view.onward = verdicts.query_of(design, state)
    gain = design.parameters.gain_bps_hz
    aim = f"The search aims at a gain of {gain:g} b/s/Hz." if gain else ""
    view.describe([design], aim, phrases.requirement([design]), without=(*NOT_EVALUATED, *OUTAGE))
    view.limits += [*result.warnings, *result.small_print]
    view.record(result.figures, ANSWER, "table")
    pinned = None
    if state.pinned:
        pinned = headline_figures(Model(state.pinned, stage), the_papers=False)
    view.parts |= {
        "design-headline": [verdicts.period_tile(result), *presentation.tiles(result, pinned)],
        "design-pin": pin(state, read_state("evaluate", view.onward, {}).setting),
        "design-links": onward_links(view.onward),
        "design-table": presentation.tables(result),
    }


def _draw_alternatives(
    state: State, view: View, answer: verdicts.Answer, design: Model, options: Sequence[Setting]
) -> None:
    """Draws the remedies and then the search. Either may add to the answer at the top."""
    view.unfinished = {"requirements", "remedies", "front", "cheapest"}
    # The other steps are the answer, the remedies, and refining the cheapest design.
    view.steps, view.steps_done = len(options) + 3, 1
    needs_answer = "requirements" not in view.can_wait
    if needs_answer or "remedies" not in view.can_wait:
        answer.add(about_fixed_rank(draw_remedies(state, view, design), state))
        view.parts["requirements"] = answer.blocks(is_searching=bool(options))
    view.steps_done += 1
    if needs_answer or "front" not in view.can_wait:
        draw_search(state, view, answer, options)
        view.parts["requirements"] = answer.blocks(is_searching=False)
    view.unfinished.clear()


PAGE = Page(
    name="design",
    path="/design",
    command="design",
    plots=("front", "net", "net-delivered"),
    content=_content,
    controls=_controls,
    draw=_draw,
    draws_in_stages=True,
    answer=("requirements", "design-headline"),
)
