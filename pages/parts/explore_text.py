"""Explore's headline figures, its summary and its table of further figures."""

import math
from collections.abc import Callable
from typing import Any

from dash import html

from limfb_core.parameters.resolution import single_user
from limfb_core.studies.report import Findings

from .blocks import Block, element, formula, table, tile
from .numbers import UNDEFINED, Number, difference, milliseconds, percent, plain, whole, with_unit
from .state import State
from .wording import assumptions, counted, report_size

_WORTH_NAMING = 0.03  # Of the throughput.


def _rate(number: Number, sign: str = "-") -> str:
    return with_unit(number, "bit/s", sign=sign)


def _throughput(number: Number, sign: str = "-", digits: int = 4) -> str:
    text = plain(number, digits, sign=sign)
    return text if text == UNDEFINED else f"{text} b/s/Hz"


def _gained(number: Number, sign: str = "-") -> str:
    return _throughput(number, sign, 3)


_DETAILS: dict[str, tuple[str, str, Callable[[Number], str]]] = {
    "throughput_ideal": ("Ideal throughput", "Unquantised and instant", _throughput),
    "throughput_no_delay": ("With instant feedback", "R(0)", _throughput),
    "throughput": ("At this K and D", "The mean of R(D) … R(D + K − 1)", _throughput),
    "throughput_no_feedback": ("With no feedback", "R(∞), a long-stale report", _throughput),
    "throughput_random": ("With a random precoder", "3GPP’s baseline", _throughput),
    "throughput_single_user": ("One user alone", "Same report, at its best rank", _throughput),
    "throughput_gain_no_delay": ("Gain with instant feedback", "R(0) − R(∞)", _throughput),
    "quantisation_loss": ("Lost to quantisation", "Ideal − R(0)", _throughput),
    "delay_loss": ("Lost to delay", "R(0) − R(K, D)", _throughput),
    "goodput": ("Goodput", "Delivered when the rate is stale too", _throughput),
    "backoff": ("Its back-off", "Below the reported rate", _gained),
    "block_error_rate": ("Its block error rate", "At that back-off", percent),
    "airtime_ms": ("Airtime", "Of one round of reports", milliseconds),
    "sgcs": ("SGCS", "Against the true singular vectors", plain),
    "source_rate_bps": ("Source rate", "R_s = (B/T)·Σπ_ℓ(1 − P_ℓℓ)", _rate),
    "feedback_to_source_ratio": ("Feedback over source rate", "R_f/R_s", plain),
    "sqrt_lambda": ("Memory √λ", "The second largest eigenvalue of P", lambda x: plain(x, 9)),
    "entropy_bits": ("Entropy of a report, in bits", "Given the last one", plain),
    "outage_exact": ("Feedback outage", "On the true channel", percent),
    "outage_markov": ("Feedback outage, paper", "On the Markov chain", percent),
    "compressed_rate_bps": ("Compressed rate", "With W short reports", _rate),
    "gain_compressed": ("Gain kept, compressed", "After truncations", percent),
    "largest_k": ("Largest K, in samples", "By the chain’s outage", whole),
    "largest_k_lower": ("Its lower bound", "K⁻ = log(1 − δ)/log min P_ℓℓ", plain),
    "largest_k_upper": ("Its upper bound", "K⁺, from log max P_ℓℓ", plain),
    "alpha": ("Scale of the bounds", "α = Σ√π_m·max R_ℓm", _throughput),
    "bound_fixed_delay": ("Bound for fixed delay", "α·(√λ)^D", _throughput),
    "bound_periodic": ("Bound for periodic reports", "α·q_D·q_K", _throughput),
    "coherence": ("Codebook coherence", "max |v_ℓᴴv_m|", lambda x: plain(x, 4)),
    "welch_bound": ("Its Welch bound", "The least that it could be", lambda x: plain(x, 4)),
}


def headline(findings: Findings, pinned: Findings | None, *, the_papers: bool) -> Block:
    """Either the paper's figures, or those that engineers report."""
    now, setting = findings.figures, findings.setting

    def figure(name: str, show: Callable[..., str], label: str, meaning: str, detail: str) -> Block:
        change = show(difference(now[name], pinned.figures[name]), sign="+") if pinned else ""
        explanation = f"{meaning} {findings.asides.get(name, '')}".strip()
        change = "" if change == UNDEFINED else change.replace("%", " points")
        return tile(label, explanation, show(now[name]), detail, change)

    def keeping(share: str, gained: str) -> str:
        return f"keeps {percent(now[share])}, {_gained(now[gained])}"

    def roughly(name: str) -> str:
        return percent(now[name].value, 2)

    net = now["throughput_net"]
    in_band = with_unit(net.scaled(setting.bandwidth_hz), "bit/s")
    by_chain = f"Markov {roughly('gain_markov')}, formula {roughly('gain_approx')}"
    rate = figure(
        "feedback_rate_bps", _rate, "Feedback rate",
        "A full report’s bits over the interval, B/(K·T), for one user.",
        keeping("gain_exact", "throughput_gain") if the_papers else report_size(setting),
    )  # fmt: skip
    kept = figure(
        "gain_exact", percent, "Gain kept",
        "The share of what instant feedback would add, with every report in full.",
        f"{_gained(now['throughput_gain'])} of {plain(now['throughput_gain_no_delay'])}"
        if math.isnan(now["gain_markov"].value) else by_chain,
    )  # fmt: skip
    if not the_papers:
        return [
            rate,
            figure("sgcs", plain, "SGCS",
                   "3GPP’s squared generalised cosine similarity: how well the precoder in use "
                   "matches the channel’s leading singular vectors.", "1 is a perfect match"),
            figure("throughput_net", _gained,
                   "Net throughput" if setting.airtime_ms else "Throughput",
                   "The mean capacity, summed over the users, less any airtime of the reports.",
                   f"{in_band} in {plain(setting.bandwidth_hz / 1e6)} MHz"),
            figure("goodput", _gained, "Gross goodput" if setting.airtime_ms else "Goodput",
                   "What is delivered, before any airtime, when the rate is chosen from the stale "
                   "report too. A block is lost if the channel has fallen below it.",
                   f"{percent(now['block_error_rate'], 2)} of blocks lost"),
            kept,
        ]  # fmt: skip
    saves = now["compression_ratio"]
    return [
        rate,
        figure("compressed_rate_bps", _rate, "Compressed",
               f"With W short reports, here of {now['compressed_bits']} bits, after each full one. "
               "A beam that they cannot name is truncated, which costs gain.",
               keeping("gain_compressed", "throughput_gain_compressed") if saves
               else "nothing to save at this ε"),
        figure("outage_exact", percent, "Feedback outage",
               "The chance that the best beam changes more than once between two reports. It is no "
               "link outage: the stale beam still carries data.",
               f"Markov {roughly('outage_markov')}"),
        figure("throughput_gain", _gained, "Throughput gain",
               "What this feedback adds to none at all, with every report in full. Instant "
               f"feedback would add {_gained(now['throughput_gain_no_delay'])}.",
               f"throughput {_gained(net)}"),
        kept,
    ]  # fmt: skip


def summary(findings: Findings, state: State, best_interval: int | None) -> Block:
    setting, now = findings.setting, findings.figures
    p, change = setting.parameters, now["change_probability"].value
    # An unset limit that does not bind is no assumption, as nothing here depends on it.
    unused = ("neighbours", "fallback") + ("outage",) * ("outage" not in setting.given)
    assumed = html.Span(assumptions(setting, state.resolver, without=unused), className="assumed")
    if (p.fdt and not change) or plain(now["gain_exact"]) == UNDEFINED:
        return [
            "One beam is practically always the best, so feedback has nothing to add. ",
            assumed,
        ]
    every, late = (milliseconds(setting.milliseconds(samples)) for samples in (p.k, p.d))
    motion = ","
    if change >= 0:
        dwell = (
            f"changes every {milliseconds(setting.milliseconds(1 / change))}" if change else "stays"
        )
        motion = f" the best beam {dwell};"
    bits, cost = "without quantising", ""
    if now["bits"]:
        bits = counted(now["bits"], "bit")
        cost = f"costs {_rate(now['feedback_rate_bps'])} and "
    sentence = (
        f"At {plain(setting.speed_kmh)} km/h{motion} reporting {bits} every {every}, {late} late, "
        f"{cost}keeps {percent(now['gain_exact'])} of what instant feedback would add. "
    )
    if best_interval:
        best = milliseconds(setting.milliseconds(best_interval))
        sentence += f"After airtime, an interval of {best} leaves the most. "
    return [sentence + _about_lasting_gain(now) + about_sharing(findings), assumed]


def about_sharing(findings: Findings) -> str:
    now, users = findings.figures, findings.setting.parameters.users
    if users == 1:
        return ""
    speed, delay = now["break_even_speed_kmh"], now["break_even_delay_ms"]
    setting, rival = findings.setting, single_user(findings.setting)
    alone = now["throughput_single_user"].scaled(rival.net_share(setting.parameters.k))
    layers = (
        "with one layer" if rival.scheme.rank == 1 else f"with up to {rival.scheme.rank} layers"
    )
    together = _gained(now["throughput_net"])
    against = f"{users} users get {together}, one alone {layers} {plain(alone)}"
    against += ", both net" * bool(setting.airtime_ms)
    if speed.value == 0:
        return f"{against}: sharing does not pay at any speed. "
    if math.isnan(speed.value):
        return f"{against}: sharing pays at any speed. "
    or_delay = (
        f", or at this speed from a delay of {milliseconds(delay)}" if delay.value > 0 else ""
    )
    return f"{against}: sharing stops paying at {plain(speed, 2)} km/h{or_delay}. "


def _about_lasting_gain(now: dict[str, Any]) -> str:
    lasting = difference(now["throughput_no_feedback"], now["throughput_random"])
    if not lasting.value > _WORTH_NAMING * now["throughput"].value:
        return ""
    return f"Even a long-stale report beats a random precoder by {_gained(lasting)}. "


def details(findings: Findings, missing: str) -> Block:
    """``missing`` says why the chain's figures are left out, if they are."""
    now = findings.figures
    rows: list[Any] = [
        (
            [
                label,
                element("Span", formula(findings.asides.get(name, meaning)), className="formula"),
            ],
            text,
        )
        for name, (label, meaning, show) in _DETAILS.items()
        if name in now and ((text := show(now[name])) != UNDEFINED or not missing)
    ]
    half = (len(rows) + 1) // 2
    tables = [
        table("More figures", ["Figure", "Value"], part) for part in (rows[:half], rows[half:])
    ]
    return [*tables, html.P(missing, className="assumed full") if missing else None]
