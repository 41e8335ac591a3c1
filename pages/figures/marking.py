"""Curves through an operating point, over the ghosts of a pinned one."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from limfb_core.arrays import Integers
from limfb_core.model.chain import ChainModel
from limfb_core.model.link import Model
from limfb_core.parameters.ranges import SYNONYMS
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.timing import per_doppler
from limfb_core.studies import curves

from .style import Pen, Trace, ghosts, line, operating_point, unseen_errors

Source = TypeVar("Source", Model, ChainModel)


def lags_for(
    source: Source, model: Source, pinned: Source | None, marked: str, *, with_own: bool = True
) -> Integers:
    """Samples of ``source`` over the time that ``model`` sets, and its own ``k`` or ``d``."""

    def own(each: Source) -> int:
        return int(getattr(each.setting.parameters, marked))

    rate = model.setting.sample_rate
    latest = max(own(each) * rate / each.setting.sample_rate for each in (model, pinned or model))
    lags = curves.lags_in_view(model.setting.parameters.fdt, latest, model.setting.channel.memory)
    samples = np.round(lags * (source.setting.sample_rate / rate)).astype(int)
    return np.union1d(samples, own(source) * with_own)


def marked_lines(
    columns: curves.Columns, along: str, at: float, pens: dict[str, tuple[str, Pen]]
) -> list[Trace]:
    x = columns[along]
    here, lines, marks = int(np.searchsorted(x, at)), [], []
    for key, (name, pen) in pens.items():
        if (y := columns.get(key)) is not None:
            errors = columns.get(f"{key}_se")
            lines.append(line(name, x, y, pen, **unseen_errors(errors)))
            own_error = unseen_errors(None if errors is None else [errors[here]])
            marks.append(operating_point(name, at, y[here], pen) | own_error)
    return lines + marks


def over_ghosts(
    traces: Callable[[Source], list[Trace]], model: Source, pinned: Source | None
) -> list[Trace]:
    return traces(model) + (ghosts(traces(pinned)) if pinned else [])


def following(setting: Setting, control: str, per_unit: float, power: int = 1) -> dict[str, Any]:
    """A layout's ``meta``, if the operating point's x is ``per_unit`` × the control to a ``power``.

    With it assets/markers.js moves the point before the server answers, in any of the units.
    """
    p, in_ms = setting.parameters, 1 / setting.milliseconds(1)
    own_units = {"interval_ms": in_ms, "delay_ms": in_ms}
    own_units |= {name: 1 / scale for name, scale in per_doppler(p).items()}
    names = SYNONYMS.get(control, (control,))
    factors = {name: per_unit * own_units.get(name, 1) ** power for name in names}
    return {"follows": {"factors": factors, "power": power}}
