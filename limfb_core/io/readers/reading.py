"""Describes a layout for a page: its axes, the text that states it, and a preview in time."""

import math
from collections.abc import Sequence
from typing import Any

from .layouts import Layout
from .likeness import alike, unit_rows
from .plausibility import Doubt
from .reduction import Source, in_front
from .spelling import ALL, PICKABLE, Stated

_PREVIEW_LAGS = 40
_IN_MENUS = ("time", "rx", "tx", "part", *PICKABLE)


def reading_of(
    source: Source, layout: Layout, stated: Stated, doubts: Sequence[Doubt] = ()
) -> dict[str, Any]:
    """``is_split`` says that the page's menu for each axis cannot state this reading."""
    return {
        "axes": [(axis.name, axis.length) for axis in layout.axes],
        "axes_text": str(stated),
        "is_split": not _fits_menus(layout, stated),
        "picks": {name: "all" if at == ALL else at for name, at in layout.picks.items()},
        "preview": [round(each, 3) for each in correlations(source, layout, _PREVIEW_LAGS)],
        "doubts": [doubt._asdict() for doubt in doubts],
    }


def correlations(source: Source, layout: Layout, lags: int) -> list[float]:
    """Returns the size of the correlation in time at up to so many lags, from 0."""
    rows = unit_rows(in_front(source.start(layout), layout.places("time")), 0)
    return [math.sqrt(alike(rows, lag)) for lag in range(min(len(rows) * 3 // 4 + 1, lags))]


def _fits_menus(layout: Layout, stated: Stated) -> bool:
    return (
        len({axis.source for axis in layout.axes}) == len(layout.axes)
        and all(axis.name in _IN_MENUS for axis in layout.axes)
        and all(len(layout.places(name)) <= 1 for name in PICKABLE)
        and stated.options.keys() <= {"clock"}
    )
