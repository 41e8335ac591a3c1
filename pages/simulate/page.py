"""The Simulate page runs the link in time, and sets what it measures beside the predictions.

The channel is the model's, or a series that the user uploads. A series gets further plots, which
compare it with a Markov chain fitted to it. The plots are in figures.py.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from dash import html

from limfb_core.analysis import uplink
from limfb_core.analysis.dispatch import simulation_of
from limfb_core.analysis.result import Result
from limfb_core.numerics.uncertainty import Estimate
from limfb_core.parameters.results import RESULTS
from limfb_core.parameters.spec import Group

from ..explore.figures import transition_matrix
from ..shared import blocks, controls, numbers
from ..shared.blocks import ANSWER, Block, button, card, hint, plot_card, region, table, verdict
from ..shared.controls import fields_in, group
from ..shared.delivery import paper_switch
from ..shared.keeping import keeping
from ..shared.numbers import (
    UNDEFINED,
    Number,
    megabits,
    milliseconds,
    percent,
    plain,
)
from ..shared.page import Page, View
from ..shared.phrases import (
    COMPRESSION,
    OUTAGE,
    REQUIREMENTS,
    about_axes,
    assumptions,
    requirement,
)
from ..shared.presets import presets
from ..shared.state import State
from ..shared.wording import about_memory, explained, where
from . import figures, journey
from .player import draw_player

_SERIES_PLOTS = {
    "series-gain": (
        "Gain against delay",
        "The share of instant feedback’s gain that is kept, replayed on the series.",
    ),
    "series-autocorrelation": (
        "Beam autocorrelation",
        "How alike the beams chosen τ apart are: the mean of |v(n)ᴴ·v(n + τ)|².",
    ),
    "series-outage": (
        "Feedback outage against [interval]",
        "The share of [intervals] with two changes or more.",
    ),
    "series-chain": (
        "Measured chain",
        "Pr(next sample’s beam | this beam), for at most 128 beams.",
    ),
}

_OF_THE_RUN = "simulated", "measured", "journey", "blocks", "timeline", *_SERIES_PLOTS
_HOW_FEEDBACK_WORKS = (
    "The receiver measures the channel and reports the best beam. The report takes time to arrive, "
    "and meanwhile the channel moves on."
)
_AGREES = (
    "A prediction agrees if the measurement’s interval holds it. It has a sampling error too, so "
    "just outside that it can still be within 3σ: three combined standard errors."
)
_LOOP_JITTER = 0.03  # A loop that steps can differ by this much from one that stands still.


_OF_DELIVERY = ("goodput_mbps", "goodput", "block_error_rate", "olla_offset_db", "sgcs")
_MEASURED = (
    *("goodput_mbps", "gain", "gain_compressed", "throughput_gain", "throughput_gain_compressed"),
    *("throughput", "goodput", "block_error_rate", "olla_offset_db", "sgcs", "outage"),
    *("truncation_probability", "change_probability", "throughput_no_delay"),
    *("throughput_no_feedback", "throughput_random", "feedback_rate_bps", "compressed_rate_bps"),
    *("lossless_bits", "on_change_rate_bps", "report_share"),
)
_DECLARED_AS = {"gain": "gain_exact", "outage": "outage_exact"}  # A measurement is always exact.


def _controls() -> list[Block]:
    return [
        presets("simulate"),
        controls.main_sliders(),
        _journey_controls(),
        group(Group.COMPRESSION.value, *fields_in(Group.COMPRESSION)),
        *controls.link_groups(),
    ]


def _journey_controls() -> Block:
    edits = f"journey={journey.EXAMPLE}"
    start = button("Make the speed change", "edit", "chip", edits=edits, section="start-journey")
    return html.Div(
        [*fields_in(Group.JOURNEY), html.Div(start, className="presets full")], className="fields"
    )


def _content(notices: Block) -> list[Block]:
    return [
        card(
            "film",
            "Watch a beam go stale",
            "One drop from the simulator, slowed down. The rates are Shannon’s, and every report "
            "is sent in full. Change the speed, the [interval] or the delay to see what they do. "
            "Another seed gives another drop.",
            [html.P(_HOW_FEEDBACK_WORKS, className="assumed"), region("film")],
        ),
        html.Div([keeping(), region("simulated", "meaning")], className="summary"),
        notices,
        plot_card(
            "journey",
            "Speed, period and Mbit/s on the way",
            "The speed and the periods are those of one run, and the Mbit/s are means over all. "
            "The outer loop is taken to settle anew in each step of the lowest plot.",
            region("policies"),
        ),
        card(
            "measured",
            "What the simulator measured",
            "Intervals are 95% confidence intervals, from independent stretches of the simulation.",
            [region("measured")],
        ),
        plot_card(
            "blocks",
            "SINR, MCS and failed blocks",
            "A stretch of the first user’s link. The MCS follows the last report and the outer "
            "loop, and a block fails where the SINR has fallen below what that MCS needs.",
        ),
        plot_card(
            "timeline",
            "Timeline",
            "A stretch of the compressed link: the best beam, the one in use, each report as it "
            "takes effect, and the rates that they give.",
        ),
        html.Div(
            [plot_card(name, *text) for name, text in _SERIES_PLOTS.items()], className="plots"
        ),
        region("simulated-paper-switch"),
    ]


def _draw(state: State, view: View) -> None:
    view.hidden = set() if state.setting.recording else set(_SERIES_PLOTS)
    view.hidden |= set() if state.setting.link.adaptation else {"blocks"}
    view.hidden |= {"timeline", *_SERIES_PLOTS} if state.folds_paper else set()
    setting = state.setting
    if not setting.link.has_chain:
        view.hidden |= _SERIES_PLOTS.keys() - {"series-gain"}
    if setting.link.remembers:
        view.hidden.add("series-gain")
    if setting.journey or setting.recording or setting.link.remembers:
        view.hidden.add("start-journey")
    if setting.journey:
        _draw_journey(state, view)
        return
    view.hidden.add("journey")
    view.describe([setting], *about_axes(setting), without=(*REQUIREMENTS, *OUTAGE))
    view.parts["simulated-paper-switch"] = paper_switch(state)
    if "film" not in view.can_wait:
        draw_player(setting, view)
    if all(name in view.can_wait for name in _OF_THE_RUN):
        return

    simulation = simulation_of(setting)
    result, curves = simulation.result, simulation.curves
    _note(result, view)
    view.parts |= {"simulated": _summary(result, state), "measured": _comparison(result, state)}
    if simulation.trip:  # The recording's speed changes.
        view.hidden.remove("journey")
        view.parts["journey"] = journey.against_time(simulation.trip, setting)
        view.parts["policies"] = [
            html.P([*journey.answer(result), blocks.assumed(result.asides["policies"])]),
            journey.totals(result),
        ]
    if setting.link.adaptation:
        view.parts["blocks"] = figures.blocks(simulation.timeline, setting)
    if state.folds_paper:
        return
    view.parts["timeline"] = figures.timeline(simulation.timeline, setting)
    if not setting.recording:
        return
    view.parts["series-gain"] = figures.gain(curves["gain"], setting)
    if np.isnan(curves["gain"]["measured_every_sample"]).all():
        view.hidden.add("series-gain")
    if setting.link.has_chain:
        view.parts |= {
            "series-autocorrelation": figures.autocorrelation(curves["autocorrelation"], setting),
            "series-outage": figures.outage(curves["outage"], setting),
            "series-chain": transition_matrix(
                curves["chain"]["states"], curves["chain"]["matrix"], "one sample"
            ),
        }


def _draw_journey(state: State, view: View) -> None:
    setting, unread = state.setting, ("speed_kmh", *COMPRESSION, "neighbours", "fallback")
    view.hidden |= {"film", "measured", "blocks", "timeline", *_SERIES_PLOTS}
    view.hidden |= {f"control-{name}" for name in ("fdt", *unread[1:])}
    view.describe([setting], requirement([setting]), without=(*unread, *REQUIREMENTS, *OUTAGE))
    view.parts["simulated-paper-switch"] = None
    simulation = simulation_of(setting)
    assert simulation.trip
    _note(simulation.result, view)
    view.parts |= {
        "simulated": [*journey.answer(simulation.result), blocks.assumed(view.caption)],
        "journey": journey.against_time(simulation.trip, setting),
        "policies": journey.totals(simulation.result),
    }


def _note(result: Result, view: View) -> None:
    """Notes the run's warnings and figures. A plotted stretch is one sample, and no figure."""
    view.warnings = result.warnings
    view.limits += result.small_print
    measured = {name: each for name, each in result.figures.items() if name != "intervals"}
    view.record(measured, ANSWER, "measured", "journey", "blocks", "timeline")


def _summary(result: Result, state: State) -> Block:
    now, setting = result.figures, result.setting
    kept = percent(now["gain"])
    outcome = (
        "gains nothing that can be measured" if kept == UNDEFINED else f"keeps {kept} of the gain"
    )
    if kept != UNDEFINED and (now["compressed_bits"] or math.inf) < setting.bits:
        outcome += f" ({percent(now['gain_compressed'])} compressed)"
    if setting.link.adaptation:
        peak, bler = megabits(now["peak_mbps"]), percent(now["block_error_rate"], 2)
        outcome = f"delivers {megabits(now['goodput_mbps'])} of a peak of {peak} at {bler} BLER"
    text = (
        f"{where(setting)}, a report every {milliseconds(now['interval_ms'])}, "
        f"{milliseconds(now['delay_ms'])} late, {outcome}, over {now['reports']:,} simulated "
        f"reports. {about_memory(result)}"
    )
    unused = [*REQUIREMENTS, *OUTAGE, "subchannels"]
    if state.folds_paper:
        unused += COMPRESSION
    elif setting.recording:
        text += _about_series(now, setting.parameters.n)
    if not setting.link.adaptation and (setting.recording or setting.link.channel.subbands == 1):
        unused.append("bandwidth_mhz")  # Every figure is then for one hertz.
    return [text, blocks.assumed(assumptions(setting, without=unused))]


def _about_series(now: dict[str, Any], beams: int) -> str:
    text = ""
    if now["state_changes"] is not None:
        text = (
            f"In its {now['samples']:,} samples the best beam changed {now['state_changes']:,} "
            f"times, among {now['states_seen']} of the {beams} beams. "
        )
    if math.isnan(now["fdt_estimate"].value):
        return text
    doppler = numbers.with_unit(now["doppler_hz"], "Hz")
    if doppler == UNDEFINED:
        doppler = f"{plain(now['fdt_estimate'])} cycles a sample"
    return f"{text}Clarke’s model fits, with a Doppler of {doppler}. "


def _rows_for(state: State) -> list[str]:
    link = state.setting.link
    if state.folds_paper:
        saves_bits = uplink.sends_fewer_bits(state.setting)
        share = [] if link.trigger is None else ["report_share"]
        return [*_OF_DELIVERY, *share, *(["feedback_rate_bps"] if saves_bits else [])]
    left_out = set() if link.adaptation else {"goodput_mbps", "olla_offset_db"}
    if link.trigger is None:
        left_out.add("report_share")
    if not link.can_code_index:
        left_out.update(uplink.LOSSLESS)
    return [name for name in _MEASURED if name not in left_out]


def _comparison(result: Result, state: State) -> Block:
    """Tabulates each measured figure beside its prediction, and judges whether they agree."""
    now, model_name = result.figures, "Markov fit" if state.setting.recording else "Predicted"
    rows = []
    for name in _rows_for(state):
        declared = RESULTS[_DECLARED_AS.get(name, name)]
        show: Callable[[Number], str] = partial(numbers.of_result, declared, bare=True)
        if name == "olla_offset_db":
            show = numbers.decibels
        if name not in now or (not result.setting.link.has_chain and show(now[name]) == UNDEFINED):
            continue
        measured = now[name]
        predicted = now["predicted"].get(f"{name}_exact", now["predicted"].get(name))
        low, high = now["intervals"].get(name, (math.nan, math.nan))
        interval: Block = UNDEFINED
        agreement: Block = UNDEFINED
        if low < high:
            interval = " to ".join(show(Estimate(end, measured.error)) for end in (low, high))
            gap = numbers.difference(predicted, measured)
            agrees = abs(gap.value) <= max(3 * gap.error, (high - low) / 2)
            side = "is higher" if gap.value > 0 else "is lower"
            words = "agrees" if low <= measured.value + gap.value <= high else "within 3σ"
            is_delivered = result.setting.link.adaptation and name.startswith("goodput")
            if is_delivered and not agrees and abs(gap.value) < _LOOP_JITTER * measured.value:
                agrees, words = True, f"within {_LOOP_JITTER:.0%}"
            agreement = verdict(True, words) if agrees else side
            agreement = UNDEFINED if math.isnan(gap.value) else agreement
        label = numbers.heading(declared)
        heading = [label, hint(label, explained(result, declared.meaning, name))]
        rows.append([heading, show(measured), show(predicted), agreement, interval])
    judged = ["The fit" if model_name != "Predicted" else "The model", hint("agreement", _AGREES)]
    head = ["Figure", "Measured", model_name, judged, "Measured, 95% interval"]
    # A chain is fitted only if the report is one index, and it knows nothing of an MCS.
    if "gain" not in now["predicted"] or (state.setting.recording and state.folds_paper):
        for cells in (head, *rows):
            del cells[2:4]
    return table("What the simulator measured", head, rows)


PAGE = Page(
    name="simulate",
    path="/simulate",
    command="simulate",
    plots=("journey", "blocks", "timeline", *_SERIES_PLOTS),
    content=_content,
    controls=_controls,
    draw=_draw,
    instant_parts=("simulated-paper-switch",),
    answer=("simulated",),
)
