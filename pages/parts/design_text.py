"""Design's headline figures, and its answer in words."""

from dataclasses import replace
from typing import Any

from dash import html

from limfb_core.model.link import Model
from limfb_core.parameters.numerologies import NUMEROLOGIES
from limfb_core.parameters.ranges import NO_LIMIT
from limfb_core.studies.recommendation import within_outage
from limfb_core.studies.report import Findings
from limfb_core.studies.sharing import sharing_figures
from limfb_core.studies.targets import target_name

from .blocks import Block, add_to_comparison, attributes, link, tile, verdict
from .explore_text import about_sharing
from .numbers import UNDEFINED, milliseconds, percent, plain, with_unit
from .state import State
from .wording import everything, report_size


def onward_links(query: str) -> Block:
    links = [link("Explore this design", "", query), " · ", link("Simulate it", "simulate", query)]
    return html.Span(links, className="onward")


def headline(findings: Findings) -> Block:
    now, setting, p = findings.figures, findings.setting, findings.setting.parameters
    target, meets = target_name(setting, p.gain[0]), now["meets"]
    speed = plain(now["max_speed_kmh"])
    limit = "feedback outage" if now["max_speed_limit"] == "outage" else f"{target} target"

    def explained(meaning: str, *names: str) -> str:
        return " ".join([meaning, *(findings.asides[n] for n in names if n in findings.asides)])

    compressed = (
        f"compressed {with_unit(now['compressed_rate_bps'], 'bit/s')}, "
        f"keeps {percent(now['gain_compressed'], 2)}"
    )
    return [
        tile(
            "Report period",
            "The longest interval that meets your requirements, or else the best one. Under a "
            "standard it is one of its periods; otherwise you can fix it.",
            milliseconds(now["interval_ms"]),
            "the best after airtime"
            if setting.airtime_ms and meets and not setting.periods
            else verdict(meets, f"meets the {target} target" if meets else "misses a requirement"),
        ),
        tile(
            "Gain kept",
            explained(
                "The share of what instant feedback would add, at this period and your delay.",
                "gain_exact",
            ),
            percent(now["gain_exact"]),
            ("net" if setting.airtime_ms else "throughput")
            + f" {plain(now['throughput_net'])} b/s/Hz",
        ),
        tile(
            "Feedback rate",
            explained(
                "A report’s bits over the period, for one user and subchannel.",
                "compressed_rate_bps",
            ),
            with_unit(now["feedback_rate_bps"], "bit/s"),
            compressed
            if now["compression_ratio"] and not p.numerology and p.users == 1
            else report_size(setting),
        ),
        tile(
            f"Longest delay for {target}",
            explained(
                "At this period, the last delay before the gain first falls below the target.",
                "max_delay_exact",
                "max_delay_approx",
            ),
            milliseconds(now["max_delay_exact_ms"]) if p.fdt or not meets else "any",
            f"yours is {milliseconds(now['delay_ms'])}",
        ),
        tile(
            "Highest speed",
            "The speed at which this period and your delay first miss a requirement.",
            speed if speed == UNDEFINED else f"{speed} km/h",
            "" if speed == UNDEFINED else f"set by the {limit}",
        ),
    ]


def _period_with_prediction(periods: dict[str, Any], model: Model) -> float | None:
    """A predictor changes no outage."""
    target = model.setting.parameters.gain[0]
    rows = (row for row in periods["periods"] if row["gain_with_prediction"].value >= target)
    return max((row["period_ms"] for row in rows if within_outage(model, row["k"])), default=None)


def answer(findings: Findings, periods: dict[str, Any], model: Model, state: State) -> Block:
    now, setting, p = findings.figures, findings.setting, findings.setting.parameters
    period = milliseconds(now["interval_ms"])
    if not setting.in_milliseconds:
        period += f" (K = {p.k})"
    kind = f"{NUMEROLOGIES[p.numerology].label} period" if p.numerology else "interval"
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
        release = html.Button("Choose it for me", **attributes(action="edit", edits="k="))
        verdicts = [
            html.Strong(f"You fixed the interval at {period}. "),
            f"{outcome}. ",
            release,
            " ",
        ]
    elif now["meets"]:
        verdicts = [html.Strong(f"Report every {period}: "), f"the longest {kind} that {aim}. "]
    else:
        verdicts = [html.Strong(f"No {kind} {aim}. "), f"The best is {period}. "]
    own = model.setting.parameters.k
    if setting.fixes_interval and own != p.k:
        kept = percent(model.ageing.gain(own, p.d)[0])
        verdicts.append(
            f"Your own {milliseconds(setting.milliseconds(own))} keeps {kept}; "
            f"the other pages open at {period}. "
        )
    if keeps_too_little and p.taps == 1 and (rescue := _period_with_prediction(periods, model)):
        edits = f"taps={periods['prediction_taps']}"
        trial = html.Button("Try prediction", **attributes(action="edit", edits=edits))
        verdicts += [f"A predictor would keep that much at {rescue:g} ms. ", trial, " "]
    if setting.airtime_ms and setting.periods:
        verdicts.append(f"After airtime, {milliseconds(now['best_interval_ms'])} leaves the most. ")
    if p.users > 1:
        shared = now | sharing_figures(model.changed(k=p.k))
        verdicts.append(about_sharing(replace(findings, figures=shared)))
    unused = ("interval", "outage", "standard", "neighbours", "fallback")
    assumed = html.Span(everything(setting, state.resolver, without=unused), className="assumed")
    return [
        *verdicts,
        onward_links(state.query_at(p.k)),
        " ",
        add_to_comparison(),
        html.Br(),
        assumed,
    ]
