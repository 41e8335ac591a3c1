"""The Design page goes from requirements to a link.

It recommends a report period, says how much delay and speed that period tolerates, and searches the
other reports for the cheapest that meets the target. This file holds its layout, its drawing and
its text. Its tables are in parts/design_tables.py, and the search's answer in parts/search.py.
"""

from dataclasses import replace
from typing import Any

from dash import html

from limfb_core.analysis.delivery import mbps
from limfb_core.analysis.design import goodput_design, search
from limfb_core.analysis.design.answer import period_figures, recommend, shortfall
from limfb_core.analysis.design.limits import target_name
from limfb_core.analysis.design.recommendation import for_design, reaches_bler, within_outage
from limfb_core.analysis.design.remedies import remedies
from limfb_core.analysis.design.search import report_options
from limfb_core.analysis.model import Model, Stage
from limfb_core.analysis.multiuser import sharing_figures
from limfb_core.analysis.result import Result
from limfb_core.numerics.uncertainty import summarise
from limfb_core.parameters.catalogue import NUMEROLOGIES
from limfb_core.parameters.setting import Setting
from limfb_core.parameters.table import AUTO, NO_LIMIT
from limfb_core.runtime import jobs

from ..explore.figures import throughput
from ..shared import blocks, controls, phrases, wording
from ..shared.blocks import Block, attributes, button, plot_card, region, tile, verdict
from ..shared.controls import field, group
from ..shared.delivery import delivery_tiles
from ..shared.delivery_figures import by_period
from ..shared.numbers import (
    UNDEFINED,
    bit_rate,
    megabits,
    milliseconds,
    percent,
    percent_beside,
    plain,
)
from ..shared.page import Page, View
from ..shared.phrases import COMPRESSION, NOT_EVALUATED, OUTAGE
from ..shared.presets import presets
from ..shared.state import State
from ..shared.wording import duration, explained, in_slots, worded
from .remedies import about_fixed_rank, remedy_table
from .search import draw_search, onward_links
from .tables import design_tables, period_table

_USUAL_STEPS = 10  # It scales the progress bar until the reports to survey are known.
_TAKEN_ALONG = "The other pages will use the recommended one. "


def _controls() -> list[Block]:
    link_group, *quieter = controls.link_groups(requirements_above=True)
    return [
        presets("design"),
        group(
            "Requirements",
            *map(
                field,
                ("numerology", "carrier_ghz", "speed_kmh", "playback", "d", "aim", "tolerance"),
            ),
            field("target_mbps", "any"),
            field("gain"),
            field("outage", "6%"),
            field("throughput_bps_hz", "any"),
            field("gain_bps_hz", "any"),
        ),
        link_group,
        group("Design", field("k", "automatic"), *map(field, (*controls.RESOLUTION, "eps"))),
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
    view.physical, view.steps = True, _USUAL_STEPS
    if not state.setting.periods:
        view.hidden.add("periods")
    by_mbps = state.setting.aims_at_goodput
    view.hidden |= {"net"} if by_mbps or not state.setting.airtime_ms else set()
    view.hidden |= {"net-delivered"} if state.setting.periods or not by_mbps else set()
    # The Mbit/s need no chain, whose paths would take as long again.
    stage = Stage.WITHOUT_CHAIN if by_mbps and view.stage is Stage.WHOLE else view.stage
    model = for_design(Model(state.setting, stage))
    result = recommend(model)
    chosen = Model(result.setting, stage)
    # The answer in words already says these things, so their warnings are dropped.
    said = [shortfall(result.setting, result.figures["gain_exact"].value)]
    if by_mbps:
        said = [goodput_design.shortfall(chosen), goodput_design.about_worth(chosen)]
    view.warnings = [text for text in result.warnings if text not in said]
    view.onward = _query_of(result.setting, state)
    view.caption = _caption(result.setting)
    # The headline does not wait for the periods, whose prediction column can take long.
    view.parts |= {
        "design-headline": _delivery_headline(result) if by_mbps else _headline(result),
        "design-table": design_tables(result),
    }
    periods = period_figures(model)
    verdicts = _delivery_verdicts(result, model) if by_mbps else _verdicts(result, periods, model)
    view.parts |= {
        "requirements": _answer(verdicts, result, model, state),
        "periods": period_table(periods, result, state),
    }
    if "net" not in view.hidden:
        view.parts["net"] = throughput(chosen, None)
    if "net-delivered" not in view.hidden:
        view.parts["net-delivered"] = by_period(chosen, None, result.figures["needed_mbps"])
    if view.stage is Stage.WHOLE:
        _draw_alternatives(state, view, result, chosen)


def _draw_alternatives(state: State, view: View, recommended: Result, design: Model) -> None:
    """Draws the remedies and the search, whose answers may be added to the one at the top."""
    has_target = search.Aim.given(state.setting) is not None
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


def _query_of(design: Setting, state: State) -> str:
    return state.query_at(design.parameters.k, **design.chosen_pilots(design.parameters.k))


def _delivery_headline(result: Result) -> Block:
    now, setting, p = result.figures, result.setting, result.setting.parameters
    met = f"within {percent(p.tolerance)} of the best"
    if p.target_mbps:
        met = f"reaches {megabits(p.target_mbps)}"
    period = tile(
        worded("[Report period]", setting),
        worded("The longest [interval] that delivers enough, or else the best one.", setting),
        milliseconds(now["interval_ms"]),
        verdict(now["meets"], met if now["meets"] else "misses a requirement"),
    )
    return [period, *delivery_tiles(result)]


def _headline(result: Result) -> Block:
    now, setting, p = result.figures, result.setting, result.setting.parameters
    target, meets = target_name(setting, p.gain[0]), now["meets"]
    speed = plain(now["max_speed_kmh"])
    speed = speed if speed == UNDEFINED else f"{speed} km/h"
    if setting.recording and (playback := plain(now["max_playback"])) != UNDEFINED:
        speed = f"{playback}×"
    limit = "feedback outage" if now["max_speed_limit"] == "outage" else f"{target} target"
    if setting.recording and now["max_playback"].value == setting.highest_doppler:
        limit = "recording’s length"

    longest_period = (
        "The longest [interval] that meets your requirements, or else the best one. Under a "
        "standard it is one of its periods; otherwise you can fix it."
    )
    kept = "The share of what instant feedback would add, at this period and your delay."
    rate = "A report’s bits over the period, for one user and subchannel."
    longest = "At this period, the last delay before the gain first falls below the target."
    compressed = (
        f"compressed {bit_rate(now['compressed_rate_bps'])}, "
        f"keeps {percent(now['gain_compressed'], 2)}"
    )
    return [
        tile(
            worded("[Report period]", setting),
            worded(longest_period, setting),
            milliseconds(now["interval_ms"]),
            "the best after airtime"
            if setting.airtime_ms and meets and not setting.periods
            else verdict(meets, f"meets the {target} target" if meets else "misses a requirement"),
        ),
        tile(
            "Gain kept",
            explained(result, kept, "gain_exact"),
            percent_beside(now["gain_exact"], p.gain[0]),
            ("net" if setting.airtime_ms else "throughput")
            + f" {plain(now['throughput_net'])} b/s/Hz",
        ),
        tile(
            "Feedback rate",
            explained(result, rate, "compressed_rate_bps"),
            bit_rate(now["feedback_rate_bps"]),
            compressed
            if now["compression_ratio"] and not p.numerology and p.users == 1
            else wording.report_size(setting),
        ),
        tile(
            f"Longest delay for {target}",
            explained(result, longest, "max_delay_exact", "max_delay_approx"),
            milliseconds(now["max_delay_exact_ms"])
            if setting.link.timing.doppler or not meets
            else "any",
            f"yours is {milliseconds(now['delay_ms'])}",
        ),
        tile(
            "Highest playback" if setting.recording else "Highest speed",
            "The speed at which this period and your delay first miss a requirement.",
            speed,
            "" if speed == UNDEFINED else f"set by the {limit}",
        ),
    ]


def _period_with_prediction(periods: dict[str, Any], model: Model) -> float | None:
    """Finds the longest period, in ms, at which a predictor would meet the gain target.

    The period must already be within the feedback outage limit, which a predictor does not change.
    """
    target = model.setting.parameters.gain[0]
    rows = (row for row in periods["periods"] if row["gain_with_prediction"].value >= target)
    return max((row["period_ms"] for row in rows if within_outage(model, row["k"])), default=None)


def _period_and_kind(result: Result) -> tuple[str, str]:
    """Writes the recommended period in the user's units, and names what kind of period it is."""
    now, setting, p = result.figures, result.setting, result.setting.parameters
    period = milliseconds(now["interval_ms"])
    if not setting.in_milliseconds:
        period += f" (K = {p.k})"
    kind = worded("[interval]", setting)
    if p.numerology:
        period += f" ({in_slots(setting, p.k)})"
        kind = f"{NUMEROLOGIES[p.numerology].label} {kind}"
    return period, kind


def _delivery_verdicts(result: Result, model: Model) -> list[Block]:
    """Says which period to use, what it gives up, and up to which speed and delay it suffices."""
    now, setting, p = result.figures, result.setting, result.setting.parameters
    (period, kind), needed = _period_and_kind(result), megabits(now["needed_mbps"])
    best = f"{megabits(now['best_goodput_mbps'])} at {milliseconds(now['best_interval_ms'])}"
    cost = f"It gives up {percent(now['given_up'], 2)} of the best, {best}. "
    if now["best_interval_ms"] == now["interval_ms"]:
        cost = "No other period delivers more. "
    if setting.fixes_interval and not (setting.periods or setting.airtime_ms):
        choosing = button("Choose it for me", "edit", edits="k=")
        return [html.Strong(f"You fixed the interval at {period}. "), cost, choosing, " "]
    if not now["meets"]:
        aim = f"delivers {needed}" if reaches_bler(model, p.k) else "reaches the BLER target"
        return [html.Strong(f"No {kind} {aim}. "), f"The best is {period}. "]
    if setting.chosen_pilots(p.k):
        period += f", with CSI-RS every {milliseconds(now['pilot_interval_ms'])}"
    verdicts = [html.Strong(f"Report every {period}. "), cost]
    if worthless := goodput_design.about_worth(model.changed(k=p.k)):
        verdicts.append(f"{worthless} ")
    elif setting.periods and p.fdt and now["max_speed_kmh"].value > 0:
        verdicts.append(f"It delivers {needed} or more up to {plain(now['max_speed_kmh'])} km/h. ")
    if setting.fixes_interval and (own := model.setting.parameters.k) != p.k:
        verdicts.append(
            f"The link came with a period of {duration(setting, own)}, which delivers "
            f"{megabits(summarise(mbps(model, own)))}. {_TAKEN_ALONG}"
        )
    return verdicts


def _verdicts(result: Result, periods: dict[str, Any], model: Model) -> list[Block]:
    """Says which period to use and why, or which requirement it misses and what might help."""
    now, setting, p = result.figures, result.setting, result.setting.parameters
    period, kind = _period_and_kind(result)
    target = target_name(setting, p.gain[0])
    keeps_too_little = not now["gain_exact"].value >= p.gain[0]
    least = "at least " * (setting.fixes_interval and not setting.periods)
    aim = f"keeps {least}{percent(p.gain[0])} of the gain"
    if p.throughput_bps_hz:
        aim = f"reaches {target}"
    if setting.binding_outage != NO_LIMIT:
        aim += f" within a feedback outage of {percent(p.outage)}"
        if not (setting.periods or setting.fixes_interval):
            aim += ", both on the true channel and on the paper’s chain"
    if setting.airtime_ms and not setting.periods:
        net, spent = plain(now["throughput_net"]), percent(1 - setting.net_share(p.k), 2)
        verdicts = [
            html.Strong(f"Report every {period}: "),
            f"that leaves the most, {net} b/s/Hz, after {spent} of the time goes on reports. ",
            "" if now["meets"] else html.Strong(f"It misses the target of {target}. "),
        ]
    elif setting.fixes_interval and not setting.periods:
        outcome = f"It {aim}"
        if keeps_too_little:
            outcome = f"It misses the target of {target}"
        elif not now["meets"]:
            outcome = f"It meets the target of {target}, but not the feedback outage limit"
        verdicts = [html.Strong(f"You fixed the interval at {period}. "), f"{outcome}. "]
        verdicts += [button("Choose it for me", "edit", edits="k="), " "]
    elif now["meets"]:
        verdicts = [html.Strong(f"Report every {period}: "), f"the longest {kind} that {aim}. "]
    else:
        verdicts = [html.Strong(f"No {kind} {aim}. "), f"The best is {period}. "]
    own = model.setting.parameters.k
    if setting.fixes_interval and own != p.k:
        kept = percent(model.ageing.gain(own, p.d)[0])
        verdicts.append(
            f"The link came with a period of {duration(setting, own)}, which keeps {kept}. "
            f"{_TAKEN_ALONG}"
        )
    could_predict = keeps_too_little and not setting.link.receiver.predicts
    if could_predict and (rescue := _period_with_prediction(periods, model)):
        edits = f"taps={periods['prediction_taps']}"
        trial = button("Try prediction", "edit", edits=edits)
        verdicts += [f"A predictor would keep that much at {rescue:g} ms. ", trial, " "]
    if setting.airtime_ms and setting.periods:
        verdicts.append(f"After airtime, {milliseconds(now['best_interval_ms'])} leaves the most. ")
    return verdicts


def _answer(verdicts: list[Block], result: Result, model: Model, state: State) -> Block:
    """Adds to the verdicts how one user would do alone, the links onward, and what is assumed."""
    setting, p = result.setting, result.setting.parameters
    if p.users > 1:
        shared = result.figures | sharing_figures(model.changed(k=p.k))
        verdicts.append(wording.about_mu_mimo(replace(result, figures=shared)))
    unused = ["interval_ms", "numerology", *OUTAGE, *NOT_EVALUATED]
    if setting.aims_at_goodput:
        unused += COMPRESSION
    assumed = blocks.assumed(phrases.describe_link(setting, without=unused))
    onward = [onward_links(_query_of(setting, state)), " ", blocks.add_to_comparison()]
    return [*verdicts, *onward, html.Br(), assumed]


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
