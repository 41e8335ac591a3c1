"""Which tiles, tables and plot present a design, for each kind of objective."""

from collections.abc import Callable
from typing import Any, NamedTuple

from limfb_core.analysis.design.limits import target_name
from limfb_core.analysis.design.objectives import objective_of
from limfb_core.analysis.model import Model
from limfb_core.analysis.result import Result
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.spec import Condition, always

from ..explore.figures import throughput
from ..shared.blocks import Block, tile
from ..shared.delivery import change_from, delivery_tiles, result_tile
from ..shared.delivery_figures import by_period
from ..shared.numbers import (
    UNDEFINED,
    bit_rate,
    milliseconds,
    percent,
    percent_beside,
    plain,
    shown,
)
from ..shared.style import Figure
from ..shared.wording import explained, report_size
from . import tables
from .figures import by_allowed_period


class Presentation(NamedTuple):
    """The ``tiles`` also get any pinned link's figures.

    Its ``plot`` against the period is left to the tables, unless it ``always_plots`` the link or
    there is no search to plot.
    """

    tiles: Callable[[Result, Result | None], list[Block]]
    tables: Callable[[Result], Block]
    csv: Callable[[Result, str], str]
    period_columns: Callable[[dict[str, Any], Result], tables.Columns]
    plot: str
    figure: Callable[[Model, Result, dict[str, Any]], Figure]
    always_plots: Condition


def presentation_of(setting: Setting) -> Presentation:
    return _BY_GAIN if objective_of(setting).is_shannons else _BY_MBPS


def _gain_tiles(result: Result, pinned: Result | None) -> list[Block]:
    now, setting, p = result.figures, result.setting, result.setting.parameters
    target = target_name(setting, p.gain[0])
    kept, delay = RESULTS["gain_exact"], RESULTS["max_delay_exact_ms"]
    about_rate = report_size(setting)
    if now["compression_ratio"] and not p.numerology and p.users == 1:
        compressed = bit_rate(now["compressed_rate_bps"])
        about_rate = f"compressed {compressed}, keeps {percent(now['gain_compressed'], 2)}"
    never_ages = now["meets"] and not setting.link.timing.doppler
    throughput = "net" if setting.airtime_ms else "throughput"
    return [
        tile(
            kept.label,
            explained(result, kept.meaning, "gain_exact"),
            percent_beside(now["gain_exact"], p.gain[0]),
            f"{throughput} {plain(now['throughput_net'])} b/s/Hz",
            change_from(pinned, result, "gain_exact"),
        ),
        result_tile(
            "feedback_rate_bps",
            result,
            about_rate,
            pinned,
            more=result.asides.get("compressed_rate_bps", ""),
        ),
        tile(
            f"{delay.label} for {target}",
            explained(result, delay.meaning, "max_delay_exact", "max_delay_approx"),
            "any" if never_ages else milliseconds(now["max_delay_exact_ms"]),
            f"yours is {milliseconds(now['delay_ms'])}",
        ),
        _speed_tile(result, target),
    ]


def _speed_tile(result: Result, target: str) -> Block:
    now, setting = result.figures, result.setting
    name = "max_speed_kmh" if setting.link.channel.has_speed else "max_playback"
    limit = "feedback outage" if now["max_speed_limit"] == "outage" else f"{target} target"
    if name == "max_playback" and now[name].value == setting.highest_doppler:
        limit = "recording’s length"
    highest, declared = shown(name, now[name]), RESULTS[name]
    if highest == UNDEFINED:
        return tile(declared.label, declared.meaning, highest, "")
    value = f"{highest}×" if name == "max_playback" else highest
    return tile(declared.label, declared.meaning, value, f"set by the {limit}")


def _delivered(design: Model, result: Result, periods: dict[str, Any]) -> Figure:
    if rows := periods["periods"]:
        return by_allowed_period(rows, result)
    return by_period(design, None, result.figures["needed_mbps"])


_BY_GAIN = Presentation(
    _gain_tiles,
    tables.gain_tables,
    tables.gain_csv,
    tables.gain_columns,
    "net",
    lambda design, *_: throughput(design, None),
    lambda setting: setting.airtime_ms,
)
_BY_MBPS = Presentation(
    delivery_tiles,
    tables.delivery_tables,
    tables.delivery_csv,
    tables.delivery_columns,
    "net-delivered",
    _delivered,
    always,
)
