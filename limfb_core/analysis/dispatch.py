"""Sends each question to its study, in the same way for commands, routes and the Python API."""

from concurrent.futures import Executor
from dataclasses import replace

from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import Pairs, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.usage import ASKED
from limfb_core.runtime.threads import serial_blas

from .cell.answer import Cell
from .design.answer import design
from .design.objectives import Aim
from .design.search import search_figures
from .design.survey import candidates, report_options
from .evaluation import evaluate
from .film import Film, film_of
from .model import Model
from .replay import measure, replayed_link
from .result import Report, Result
from .simulation import Simulation, simulate, simulated_link
from .sweeps.grid import Grid
from .sweeps.report import SweepReport, report_of
from .sweeps.request import Request, sweep_options


def answer(command: str, pairs: Pairs, library: Library) -> Report:
    """Answers "evaluate", "design", "simulate" or "cell" for the names and values of a link."""
    if command == "cell":
        return answer_cell(pairs, library)
    with serial_blas():
        setting = resolve(read_values(pairs), library, ASKED[command])
        swept = dict.fromkeys(name for name, _ in sweep_options(pairs))
        setting = replace(setting, unasked=(*setting.unasked, *swept))
        if command == "evaluate":
            result = evaluate(Model(setting))
        elif command == "design":
            result = _design_and_search(setting)
        else:
            result = simulation_of(setting).result
        return result.report(command)


def answer_sweep(
    request: Request, library: Library, executor: Executor | None = None
) -> SweepReport:
    return report_of(Grid(request, library).fill(executor), executor)


def answer_cell(pairs: Pairs, library: Library, executor: Executor | None = None) -> Report:
    with serial_blas():
        cell = Cell(read_values(pairs), library)
        if executor:
            cell.hand_out(executor)
        result = cell.answer()
        swept = dict.fromkeys(name for name, _ in sweep_options(pairs))
        setting = replace(result.setting, unasked=(*result.setting.unasked, *swept))
        return replace(result, setting=setting).report("cell")


def simulation_of(setting: Setting) -> Simulation:
    return measure(setting) if setting.recording else simulate(Model(setting))


def film_for(setting: Setting, periods: int) -> Film:
    link = replayed_link(setting) if setting.recording else simulated_link(Model(setting))
    return film_of(link, periods)


def _design_and_search(setting: Setting) -> Result:
    result = design(model := Model(setting))
    if (aim := Aim.given(setting)) is None:
        return result
    surveyed = list(candidates(report_options(setting), setting.link))
    figures, warnings = search_figures(model, surveyed, aim)
    return replace(result, figures=result.figures | figures, warnings=result.warnings + warnings)
