"""The Explore page shows one link at one operating point, and follows its sliders live.

This file holds the page's layout, the function that draws a state into it, and its text: the
headline figures, the summary and the table of further figures. Its plots are in figures.py.
"""

import math
from collections.abc import Callable
from typing import Any

from dash import html

from limfb_core.analysis import cautions, curves, directions
from limfb_core.analysis.design.recommendation import best_net_interval
from limfb_core.analysis.evaluation import evaluate, headline_figures
from limfb_core.analysis.model import Model, Stage, why_no_chain
from limfb_core.analysis.result import Result
from limfb_core.errors import counted
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.setting import Setting

from ..shared import blocks, controls, delivery_figures, numbers, phrases, wording
from ..shared.blocks import ANSWER, Block, attributes, button, element, formula, link, region, table
from ..shared.delivery import delivery_tiles, paper_switch, result_tile
from ..shared.keeping import keeping, pin
from ..shared.numbers import UNDEFINED, efficiency, percent, plain
from ..shared.page import Page, View
from ..shared.phrases import COMPRESSION, NOT_EVALUATED, OUTAGE
from ..shared.presets import PRESETS, presets
from ..shared.state import State
from ..shared.wording import duration, in_slots, report_size, worded
from . import figures

_PLOTS = {
    "losses": (
        "Where the Mbit/s go",
        "The losses are taken from the top down, each on what the one above leaves: the SNR, with "
        "an unquantised and instant report; quantisation; the precoder’s age, with the CQI still "
        "fresh; the CQI’s age; and the CSI-RS and airtime. The peak is already net of control "
        "overhead. Another order would share the total out differently.",
    ),
    "delivered": (
        "Mbit/s against [interval]",
        "At your speed and delay. Frequent reports are fresher, but take more CSI-RS or airtime.",
    ),
    "gain": (
        "Throughput gain against delay",
        "What feedback adds to none at all, averaged over a report’s life: on the channel itself, "
        "on the paper’s Markov chain, and by its formula q_D·q_K.",
    ),
    "angles": (
        "Where the power leaves",
        "The channel’s power against direction, and where the reported beams point. A beam into a "
        "strong cluster stays good for long.",
    ),
    "correlation": (
        "How the channel forgets",
        "The correlation of one coefficient with itself a lag later. On a clustered channel it is "
        "that within a drop, as the root mean square over the headings.",
    ),
    "sources": (
        "Throughput, part by part",
        "From a random precoder up to an ideal one. A report of any age gives the part that needs "
        "no tracking; only the rest ages.",
    ),
    "outage": (
        "Feedback outage against rate",
        "The chance that the best beam changes more than once between two reports: on the channel "
        "itself, and on the paper’s chain. The link still works when that happens.",
    ),
    "autocorrelation": (
        "Beam autocorrelation",
        "E|v(n)ᴴ·v(n + τ)|², how alike the best beams are a lag τ apart. Where the two curves "
        "agree, a first-order chain follows the index well.",
    ),
    "source": (
        "Source rate",
        "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ), the rate of reporting every change of beam.",
    ),
    "compression": (
        "Compression trade-off",
        "The feedback rate saved, W(B − B̃)/((W + 1)B), and the gain that truncations cost on the "
        "true channel. A lost report also takes the short ones after it. No lossless code that "
        "remembers one report saves more than the limit.",
    ),
    "matrix": (
        "Transition matrix",
        "P^K, from one report to the next, with similar beams side by side. At most 128 are shown.",
    ),
    "throughput": (
        "Throughput against [interval]",
        "At your delay. Frequent reports are fresher, but take more of any airtime.",
    ),
    "similarity": (
        "SGCS against delay",
        "How well the precoder in use matches the channel’s leading singular vectors, over a "
        "report’s life.",
    ),
}
_CHAIN_PLOTS = ("outage", "autocorrelation", "source", "compression", "matrix")
_MCS_PLOTS, _SHANNON_PLOTS = ("losses", "delivered"), ("gain", "throughput", "sources")
_CHANNEL_PLOTS = ("angles", "correlation", "sources")


def _controls() -> list[Block]:
    return [presets(""), controls.main_sliders(), *controls.link_groups()]


def _content(notices: Block) -> list[Block]:
    units = [
        button(label, "edit", edits=f"gain_axis={value}", switch="")
        for label, value in (("%", ""), ("b/s/Hz", "bps_hz"))
    ]
    cards = [
        blocks.plot_card(name, *words, switches=units if name == "gain" else ())
        for name, words in _PLOTS.items()
    ]
    explanation = "Each figure shows only the digits that its standard error supports."
    return [
        html.P(
            _introduction(), className="introduction", hidden=True, **attributes(section="intro")
        ),
        region("headline", "tiles"),
        region("meaning", "meaning"),
        keeping("pin", region("watch")),
        notices,
        html.Div(cards, className="board"),
        blocks.card("details", "More figures", explanation, [region("details", "columns")]),
        region("paper-switch"),
    ]


def _draw(state: State, view: View) -> None:
    setting, has_mcs = state.setting, bool(state.setting.link.adaptation)
    _lay_out(state, view)
    stage = Stage.WITHOUT_CHAIN if state.folds_paper and view.stage is Stage.WHOLE else view.stage
    model, pinned = Model(setting, stage), Model(state.pinned, stage) if state.pinned else None
    has_papers_figures = stage is Stage.WHOLE and _is_papers_link(setting)
    headline = headline_figures(model, the_papers=has_papers_figures)
    result = headline if "details" in view.can_wait else evaluate(model)
    before = headline_figures(pinned, the_papers=has_papers_figures) if pinned else None
    chain, pinned_chain = model.chain, pinned if pinned and pinned.chain else None

    view.warnings = result.warnings
    if state.chain_shown and not setting.asks_about_paper:  # Unfolding its figures is asking.
        view.warnings = [*result.warnings, *cautions.about_chain(model)]
    view.limits += result.small_print
    view.record(headline.figures, ANSWER)
    view.record(result.figures, "details")
    missing = (
        "" if chain else why_no_chain(setting.link) or "The Markov chain is still being estimated."
    )
    parts: dict[str, Callable[[], Block]] = {
        "headline": lambda: (
            delivery_tiles(result, before)
            if has_mcs
            else _headline(result, before, is_papers_link=has_papers_figures)
        ),
        "meaning": lambda: _delivery_summary(result) if has_mcs else _summary(result, model),
        "details": lambda: _details(result, missing, folds_paper=state.folds_paper),
        "delivered": lambda: delivery_figures.by_period(model, pinned),
        "gain": lambda: figures.gain(model, pinned, state.absolute_gain),
        "similarity": lambda: figures.similarity(model, pinned),
        "throughput": lambda: figures.throughput(model, pinned),
        "angles": lambda: figures.angles(setting),
        "correlation": lambda: figures.correlation(setting),
        "sources": lambda: figures.sources(result),
        "losses": lambda: delivery_figures.losses(model),  # It needs a run of its own.
    }
    if chain:
        parts |= {
            "outage": lambda: figures.outage(model, pinned_chain),
            "autocorrelation": lambda: figures.autocorrelation(model, pinned_chain),
            "source": lambda: figures.source_rate(model, pinned_chain),
            "compression": lambda: figures.compression(model, pinned_chain),
            "matrix": lambda: figures.transition_matrix(
                *curves.transition_view(chain), "one report"
            ),
        }
    for name, build in parts.items():  # One by one, so that a slow part holds up no earlier one.
        if name not in view.hidden and name not in view.can_wait:
            view.parts[name] = build()


def _is_papers_link(setting: Setting) -> bool:
    p = setting.parameters
    is_real = p.numerology or setting.airtime_ms or p.users > 1 or setting.link.adaptation
    return setting.link.has_chain and not is_real


def _lay_out(state: State, view: View) -> None:
    """Chooses the link's plots, and draws what needs no estimate."""
    setting = state.setting
    if setting.link.adaptation:
        view.leading = _MCS_PLOTS
    elif _is_papers_link(setting):
        view.leading = "gain", "outage", "autocorrelation"
    else:
        view.leading = "gain", "throughput", "similarity"
    if not setting.link.adaptation:
        view.hidden.update(_MCS_PLOTS)
    if state.folds_paper:
        view.hidden.update(_SHANNON_PLOTS)
    if state.folds_paper or not setting.link.has_chain:
        view.hidden.update(_CHAIN_PLOTS)
    if directions.is_featureless(setting):
        view.hidden.update(_CHANNEL_PLOTS)
    if not _is_papers_link(setting) or not setting.channel_kind.is_flat:
        view.hidden.add("intro")
    remarks = phrases.about_axes(setting, state.pinned, without=NOT_EVALUATED)
    view.describe([setting], *remarks, without=NOT_EVALUATED)
    view.parts |= {
        "pin": pin(state),
        "watch": link("Watch a beam go stale", "simulate", state.query()),
        "paper-switch": paper_switch(state),
    }


def _introduction() -> Block:
    wifi = link("Wi-Fi", "design", PRESETS["Wi-Fi 6 multiuser"].query)
    return [
        html.Strong("limfb finds how much beam feedback a MIMO link needs."),
        " This is the paper’s link; or start from ",
        *(link("a 5G cell", "cell", ""), ", ", wifi, " or "),
        button("your own channel", "chooseRecording", "as-link"),
        ".",
    ]


_NOTABLE_GAIN = 0.03  # A gain under this share of the throughput is not mentioned.


def _headline(result: Result, pinned: Result | None, *, is_papers_link: bool) -> Block:
    """Makes five tiles: the paper's figures, or else those that a standard's engineers report."""
    now, setting = result.figures, result.setting

    def tile(name: str, detail: str, more: str = "") -> Block:
        return result_tile(name, result, detail, pinned, more)

    def keeps(share: str, gained: str) -> str:
        return f"keeps {percent(now[share])}, {efficiency(now[gained])}"

    def roughly(name: str) -> str:
        return percent(now[name].value, 2)

    net, most = now["throughput_net"], now["throughput_gain_no_delay"]
    about_gain = f"Markov {roughly('gain_markov')}, formula {roughly('gain_approx')}"
    if math.isnan(now["gain_markov"].value):
        about_gain = f"{efficiency(now['throughput_gain'])} of {plain(most)}"
    if not is_papers_link:
        in_band = numbers.with_unit(net.scaled(setting.bandwidth_hz), "bit/s")
        return [
            tile("feedback_rate_bps", report_size(setting)),
            tile("sgcs", "1 is a perfect match"),
            tile(
                "throughput_net" if setting.airtime_ms else "throughput",
                f"{in_band} in {plain(setting.bandwidth_hz / 1e6)} MHz",
            ),
            tile(
                "goodput",
                worded(f"{percent(now['block_error_rate'], 2)} [of blocks lost]", setting),
                "A block is lost if the channel has fallen below its rate. "
                "No airtime is taken off.",
            ),
            tile("gain_exact", about_gain),
        ]
    about_compression = "nothing to save at this ε"
    if now["compression_ratio"]:
        about_compression = keeps("gain_compressed", "throughput_gain_compressed")
    return [
        tile("feedback_rate_bps", keeps("gain_exact", "throughput_gain")),
        tile(
            "compressed_rate_bps",
            about_compression,
            f"Here those have {now['compressed_bits']} bits. A beam that they cannot name is "
            "truncated, which costs gain.",
        ),
        tile(
            "outage_exact",
            f"Markov {roughly('outage_markov')}",
            "It is no link outage: the stale beam still carries data.",
        ),
        tile(
            "throughput_gain",
            f"throughput {efficiency(net)}",
            f"Instant feedback would add {efficiency(most)}.",
        ),
        tile("gain_exact", about_gain, result.asides.get("gain_markov", "")),
    ]


def _delivery_summary(result: Result) -> Block:
    """Describes a link with an MCS. The tiles above it already have its figures."""
    setting, p = result.setting, result.setting.parameters
    slots = f" ({in_slots(setting, p.k)})" if p.numerology else ""
    text = (
        f"{wording.where(setting)}, with {worded('[an interval]', setting)} of "
        f"{duration(setting, p.k)}{slots} and a delay of {duration(setting, p.d)}. "
        f"{wording.about_memory(result)}{wording.about_mu_mimo(result)}"
    )
    assumed = phrases.assumptions(setting, without=(*NOT_EVALUATED, *OUTAGE, *COMPRESSION))
    return [text, blocks.assumed(f"{assumed} {result.asides.get('goodput_mbps', '')}")]


def _summary(result: Result, model: Model) -> Block:
    setting, now = result.setting, result.figures
    p, change = setting.parameters, now["change_probability"].value
    # Nothing on this page depends on the outage limit, so it is named only if the user set it.
    unused = NOT_EVALUATED if "outage" in setting.given else (*NOT_EVALUATED, *OUTAGE)
    assumed = blocks.assumed(phrases.assumptions(setting, without=unused))
    if not setting.link.supports(setting.link.timing):
        return [f"{wording.where(setting)}, no sample is as old as these reports get. ", assumed]
    if (p.fdt and not change) or plain(now["gain_exact"]) == UNDEFINED:
        return [
            "One beam is practically always the best, so feedback has nothing to add. ",
            _about_delivery(result),
            assumed,
        ]
    every, late = (duration(setting, samples) for samples in (p.k, p.d))
    motion = ","
    if change >= 0:
        dwell = f"changes every {duration(setting, 1 / change)}" if change else "stays"
        motion = f" the best beam {dwell};"
    bits, cost = "without quantising", ""
    yardstick = "instant, unquantised" if setting.link.report.remembers else "instant"
    at_most = "" if setting.link.trigger is None else "at most "
    if now["bits"]:
        bits = counted(now["bits"], "bit")
        cost = f"costs {numbers.bit_rate(now['feedback_rate_bps'])} and "
    sentence = (
        f"{wording.where(setting)}{motion} reporting {bits} {at_most}every {every}, {late} late, "
        f"{cost}keeps {percent(now['gain_exact'])} of what {yardstick} feedback would add. "
        f"{wording.about_memory(result)}{_about_delivery(result)}"
    )
    if setting.airtime_ms:
        best = duration(setting, best_net_interval(model))
        sentence += worded(f"After airtime, [an interval] of {best} leaves the most. ", setting)
    return [sentence + _about_lasting_gain(now) + wording.about_mu_mimo(result), assumed]


def _about_delivery(result: Result) -> str:
    """Gives the Mbit/s by which Design ranks its remedies, on a link whose tiles have none."""
    return f"It delivers {numbers.megabits(result.figures['goodput_mbps'])}. "


def _about_lasting_gain(now: dict[str, Any]) -> str:
    """Says what a long-stale report still gains over a random precoder, if that is much."""
    lasting = numbers.difference(now["throughput_no_feedback"], now["throughput_random"])
    if not lasting.value > _NOTABLE_GAIN * now["throughput"].value:
        return ""
    return f"Even a long-stale report beats a random precoder by {efficiency(lasting)}. "


def _details(result: Result, missing: str, *, folds_paper: bool) -> Block:
    """Tabulates the results that are declared as details. ``missing`` says why a chain has none."""
    now, setting, rows = result.figures, result.setting, []
    wanted = ("any",) if folds_paper else ("any", "paper")
    for name, declared in RESULTS.items():
        if declared.detail not in wanted or name not in now:
            continue
        text, aside = numbers.shown(name, now[name]), result.asides.get(name)
        has_no_pilots = name == "pilot_overhead" and not setting.grid.blocks
        if (text != UNDEFINED or (aside and not missing)) and not has_no_pilots:
            note = formula(aside or worded(declared.meaning, setting))
            rows.append(([declared.label, element("Span", note, className="formula")], text))
    half = (len(rows) + 1) // 2
    tables = [
        table("More figures", ["Figure", "Value"], part) for part in (rows[:half], rows[half:])
    ]
    return [
        *tables,
        html.P(missing, className="assumed full") if missing and not folds_paper else None,
    ]


PAGE = Page(
    name="explore",
    path="/",
    command="evaluate",
    plots=tuple(_PLOTS),
    content=_content,
    controls=_controls,
    draw=_draw,
    draws_in_stages=True,
    instant_parts=("pin", "watch", "paper-switch"),
    answer=("headline", "meaning"),
)
