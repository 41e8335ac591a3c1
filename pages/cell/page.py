"""The Cell page says which CSI scheme to configure for a cell's mix of users.

It answers in three steps: one configuration for all, the scheme that wins in each class, and the
best of each scheme. The first is in words.py, the second in map.py and the third in tables.py.
"""

from dash import html

from limfb_core.analysis.cell.answer import Cell
from limfb_core.analysis.model import Stage
from limfb_core.parameters.catalogue import RATE_MODELS
from limfb_core.parameters.library import Library
from limfb_core.parameters.spec import Group
from limfb_core.standards import nr

from ..shared import blocks, controls
from ..shared.blocks import ANSWER, Block, plot_card, region
from ..shared.controls import field, group
from ..shared.keeping import keeping
from ..shared.page import Page, View
from ..shared.presets import CELLS, cell_of, presets
from ..shared.state import State
from . import words
from .map import winners_map
from .tables import class_table, query_of, scheme_table

_WITHOUT_A_MIX = "snr_db", "speed_kmh", "playback"
_DETAILS = "delay_spread_ns", "mcs", "bler_target", "receiver_loss_db", "srs_offset_db", "tolerance"


def _controls() -> list[Block]:
    users = *controls.names_in(Group.CELL), *_WITHOUT_A_MIX, "terminals", "uplink_limit"
    channel = field("channel"), *controls.recording(), field("rate_hz")
    return [
        presets("cell", CELLS, "Start from a cell…"),
        group("Band and antennas", *map(field, words.BAND_AND_ANTENNAS)),
        group(Group.CELL.value, *map(field, users)),
        group("Channel and receiver", *channel, *map(field, _DETAILS), folded=True),
    ]


def _content(notices: Block) -> list[Block]:
    return [
        html.Div([keeping(), region("for-all", "meaning")], className="summary"),
        notices,
        plot_card(
            "winners",
            "Which scheme wins where",
            "Each class of users gets its own configuration, and all together keep to the one "
            "uplink limit. So a class may go without a scheme that is worth more to another.",
            region("rule", "verdict"),
            html.Details([html.Summary("Each class’s configuration"), region("classes")]),
            route="cell.csv",
        ),
        blocks.card(
            "schemes",
            "Each scheme alone",
            "The answer above is marked. Each other row is the cheapest configuration that comes "
            "within the tolerance of its own scheme’s best, if all users have it. The edge is the "
            "rate below which lie 5% of the "
            "users.",
            [region("schemes")],
            blocks.download("cell.csv", "the cell’s configurations"),
        ),
    ]


def _draw(state: State, view: View) -> None:
    cell = Cell(state.setting.given, Library())
    view.physical = True
    view.values["preset"] = cell_of(state.setting)
    view.hidden |= {f"control-{name}" for name in _without_use(cell)}
    view.hidden |= {"example", "example-download"}  # One series has no mix of users.
    view.offered = {
        "numerology": list(nr.NUMEROLOGIES),
        "mcs": [name for name, kind in RATE_MODELS.items() if kind.standard],
    }
    is_rough = view.stage is Stage.ROUGH
    if not is_rough:
        _score(cell, view)
    result = cell.answer(rough=is_rough)
    view.warnings = [each for each in result.warnings if each.code not in words.SAID]
    words.describe(state.setting, result, view)
    view.record(result.figures["single"], ANSWER)
    view.record({name: result.figures[name] for name in ("by_class", "adapted")}, "winners")
    view.record({row["name"]: row for row in result.figures["schemes"]}, "schemes")
    view.onward = query_of(result.figures["single"], result)
    view.parts["for-all"] = words.for_all(result)
    view.parts["winners"] = winners_map(result)
    view.parts["rule"] = words.adapting(result)
    view.parts["classes"] = class_table(result)
    view.parts["schemes"] = scheme_table(result)


def _score(cell: Cell, view: View) -> None:
    """Scores every form roughly before any of them fully, so that an early answer is complete."""
    view.steps = len(cell.estimators)
    if not all(estimator.is_scored for estimator in cell.estimators):
        for estimator in cell.estimators:
            estimator.scores(rough=True)
    for estimator in cell.estimators:
        estimator.scores(rough=False)
        view.steps_done += 1


def _without_use(cell: Cell) -> list[str]:
    """Names the controls that other pages show on this link, but that would do nothing here."""
    if cell.setting.recording:
        return []
    return ["rate_hz", *(["speed_kmh"] if cell.setting.parameters.speed_mix else [])]


PAGE = Page(
    name="cell",
    path="/cell",
    command="cell",
    plots=("winners",),
    content=_content,
    controls=_controls,
    draw=_draw,
    draws_in_stages=True,
    answer=("for-all",),
)
