"""Settles the order of an array's axes, or asks the user, with `evidence`'s likeliest offers."""

import math
from collections.abc import Sequence

from limfb_core.errors import InputError, listed, quoted

from . import evidence
from .ambiguity import AmbiguousFile, shape_text
from .layouts import Layout, Shape, stated_layout, time_is_clearly_first
from .limits import MAX_TRANSMIT_ANTENNAS
from .plausibility import Doubt, check_fits, mendable
from .reading import correlations, reading_of
from .reduction import Source
from .spelling import DEFAULT_AXES, HOW_TO_SPLIT, Stated, orders_of_time

_DOUBTFUL, _UNLIKELY = 0.5, 3.0  # The lead of another layout that earns a note, and a question.


def confirm_default_axes(
    source: Source, stated: Stated, stamps: int | None, limit: tuple[int, str], hint: str
) -> list[Doubt]:
    """Raises AmbiguousFile unless the array is plainly (time, Nr, Nt), and returns any doubt.

    Each offer repeats the picks and options that are ``stated``. A refusal ends in the ``hint``.
    """
    variable, shape = source.variable, source.variable.shape
    if variable.long_axes == 1:
        raise InputError(
            f"The channel is one vector, of shape {shape_text(shape)}, so it has a single transmit "
            "antenna or a single sample, but at least 2 of each are needed. Save them in one "
            "array, or, if the vector holds them all, split it in axes, as in time-rx:2-tx:4."
        )
    plain, misfit = None, None
    if not stated.items and time_is_clearly_first(shape, stamps):
        plain = stated_layout(shape, [DEFAULT_AXES])
        misfit = plain.misfit
        if not misfit:
            plain.check_size(variable.dtype, *limit)
    offers = (
        evidence.ranked_layouts(shape, source.corner, stated.items, stamps) if all(shape) else []
    )
    if plain and not misfit:
        if not offers or variable.dtype.kind != "c":
            return []
        best = offers[0]
        lead = best.score - evidence.score_of(plain, source.corner, stamps)
        # Python's own arrays are (time, Nr, Nt) by the manual, so only a file is asked about.
        if lead < _UNLIKELY or variable.is_loaded:
            finding = f"The numbers look more like ({best.layout})."
            doubt = mendable(finding, "Read them so", stated.with_items(best.items))
            return [doubt] if lead > _DOUBTFUL and str(best.layout) != str(plain) else []
    limit_note = _limit_note(shape, [offer.layout for offer in offers])
    if offers:
        question = f"The order of the axes in the shape {shape_text(shape)} is not certain"
        choices = [(stated.with_items(offer.items), offer.layout) for offer in offers]
        raise _asked(source, misfit or question + limit_note, choices, hint)
    if plain:
        check_fits(plain, stated)
    picked = f" with {quoted(','.join(stated.items))}" if stated.items else ""
    raise InputError(
        f"No layout{picked} is found for the shape {shape_text(shape)}{limit_note}, so name each "
        f"axis in axes, as in drop,time,subcarrier,rx,tx. {HOW_TO_SPLIT} {hint}".strip()
    )


def check_one_time(source: Source, stated: Stated) -> None:
    """Asks which runs fastest if several axes are named time. The smoothest order comes first."""
    choices = [
        (stated.with_items(items), stated_layout(source.variable.shape, items))
        for items in orders_of_time(stated.items)
    ]
    if not choices:
        return
    check_fits(choices[0][1], choices[0][0])
    choices.sort(key=lambda choice: -math.fsum(correlations(source, choice[1], 2)))
    doubt = "Several axes are named time, but only symbol, slot and frame say which runs fastest"
    raise _asked(source, doubt, choices)


def _limit_note(shape: Shape, layouts: list[Layout]) -> str:
    """Names the limit if it keeps an axis from being offered as antennas."""
    times = [{each.axes[at].source for at in each.places("time")} for each in layouts] or [{0}]
    # An axis is no candidate if every offer has it as time, or if it leads and the best one does.
    surely_time = set.intersection(*times) | (times[0] & {0})
    others = (length for at, length in enumerate(shape) if at not in surely_time)
    too_long = {length for length in others if length > MAX_TRANSMIT_ANTENNAS}
    if not too_long:
        return ""
    return (
        f" (a series has at most {MAX_TRANSMIT_ANTENNAS} transmit antennas, so an axis of "
        f"{listed(sorted(too_long), 'or')} cannot be tx)"
    )


def _asked(
    source: Source, doubt: str, choices: Sequence[tuple[Stated, Layout]], hint: str = ""
) -> AmbiguousFile:
    return AmbiguousFile(
        doubt,
        "axes",
        [(str(stated), str(layout)) for stated, layout in choices],
        [reading_of(source, layout, stated) for stated, layout in choices],
        f"{HOW_TO_SPLIT} {hint}".strip(),
    )
