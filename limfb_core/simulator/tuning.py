"""Finds the step and the restart at which a tracker keeps the most throughput.

It climbs a ladder of each in turn, from a first guess. Every trial meets the same channels, pilots
and losses, so a small sample tells two rungs apart. The figures come from another sample.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

from limfb_core.link import budgets
from limfb_core.link.csi.tracking import NEVER, TrackingReport
from limfb_core.link.link import Link

from .long_episodes import LongPlan

Rung = TypeVar("Rung", int, float)

STEPS = (0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9)
RESTARTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48)
LONG_TERM_STEP = 0.1
"""Where the fading is too fast to follow, a step like this may still find the lasting beams."""
_CYCLE = math.lcm(*RESTARTS)  # A trial of so many looks holds whole cycles of every restart.


def needs_tuning(link: Link) -> bool:
    report = link.report
    return isinstance(report, TrackingReport) and None in (report.step, report.restart)


def first_guess(link: Link, moved: float) -> Link:
    """Returns the link at a likely step and restart, for the wavelengths ``moved`` in a period.

    The step's law is fitted to the best steps of 16 candidates on four antennas.
    """
    report = link.report
    assert isinstance(report, TrackingReport)
    step = report.step or _nearest(_steps_for(link), 4.7 * moved**0.75)
    restart = report.restart
    if restart is None:
        restart = _nearest(RESTARTS, link.loss.chance**-0.5)
    return _with(link, step, restart)


def common_plan(link: Link, guess: Link, effort: float) -> LongPlan:
    """Returns episodes that suit all the trials. Steps far below the guess do not quite settle."""
    wanted, begun = link.report, guess.report
    assert isinstance(wanted, TrackingReport) and isinstance(begun, TrackingReport)  # noqa: PT018
    smaller = replace(begun, step=wanted.step or min(begun.step or 1, LONG_TERM_STEP))
    warm_up = smaller.settling(loses_reports=False)
    if wanted.restart is None:
        return LongPlan.of(
            guess,
            effort,
            budgets.TUNING_BATCHES,
            warm_up=max(warm_up, budgets.LONGEST_REJOINING // 2),
            cycle=_CYCLE,
        )
    return LongPlan.of(guess, effort, budgets.TUNING_BATCHES, warm_up=warm_up)


def tuned(link: Link, guess: Link, kept: Callable[[Link], float]) -> Link:
    """Returns the link at the open values for which ``kept``, its throughput gain, is highest."""
    wanted, begun = link.report, guess.report
    assert isinstance(wanted, TrackingReport) and isinstance(begun, TrackingReport)  # noqa: PT018
    assert begun.step and begun.restart is not None  # noqa: PT018
    step, restart = begun.step, begun.restart

    @cache
    def merit(step: float, restart: int) -> float:
        return kept(_with(link, step, restart))

    steps = _steps_for(link) if wanted.step is None else [step]
    restarts = RESTARTS if wanted.restart is None else [restart]
    if LONG_TERM_STEP in steps and step > 4 * LONG_TERM_STEP:
        step = max(step, LONG_TERM_STEP, key=lambda each: merit(each, restart))
    before = None
    while (step, restart) != before:
        before = step, restart
        step = _climb(steps, step, partial(merit, restart=restart))
        restart = _climb(restarts, restart, partial(merit, step))
    # The two ends also draw together by themselves, so under few losses no restart may be best.
    rejoining = [each for each in steps if _rejoins_soon(_with(link, each, NEVER))]
    if wanted.restart is None and rejoining:
        alone = _climb(rejoining, _nearest(rejoining, step), partial(merit, restart=NEVER))
        if merit(alone, NEVER) > merit(step, restart):
            step, restart = alone, NEVER
    return _with(link, step, restart)


def _rejoins_soon(link: Link) -> bool:
    """Says whether a trial is long enough to show what lost reports do without a restart."""
    return budgets.warm_up_looks(link) <= budgets.LONGEST_REJOINING and budgets.settles_quickly(
        link
    )


def _steps_for(link: Link) -> list[float]:
    """Returns the steps to try. A large link leaves out the smallest, which are slow to settle."""
    plain = replace(link, loss=link.loss._replace(chance=0.0))
    return [
        step
        for step in STEPS
        if step >= LONG_TERM_STEP or budgets.settles_quickly(_with(plain, step, NEVER))
    ]


def _climb(ladder: Sequence[Rung], start: Rung, merit: Callable[[Rung], float]) -> Rung:
    place = ladder.index(start)
    for way in (1, -1):
        while 0 <= place + way < len(ladder) and merit(ladder[place + way]) > merit(ladder[place]):
            place += way
    return ladder[place]


def _nearest(ladder: Sequence[Rung], value: float) -> Rung:
    return min(ladder, key=lambda rung: abs(math.log(rung / max(value, 1e-9))))


def _with(link: Link, step: float, restart: int) -> Link:
    assert isinstance(link.report, TrackingReport)
    return replace(link, report=replace(link.report, step=step, restart=restart))
