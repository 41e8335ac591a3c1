"""From requirements to a feedback link: the paper's design table, and the standards' periods."""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..parameters.table import LONGEST, REPORT_PERIODS_MS
from ..theory.markov_gain import delay_for_gain, mean_decay
from ..uncertainty import UNDEFINED, Estimate, ratio, summarise
from . import cautions
from .evaluation import compression_figures, gain_figures, rate_figures
from .mobility import speed_figures
from .model import Model
from .report import Findings


def with_designed_interval(model: Model) -> Model:
    """K is the largest that meets the outage limit, unless the user gave it."""
    if "k" in model.setting.given:
        return model
    return Model(model.setting.changed(k=int(model.largest_interval().value)))


def design(model: Model) -> Findings:
    model = with_designed_interval(model)
    p = model.setting.parameters
    rates, compression, gains = rate_figures(model), compression_figures(model), gain_figures(model)
    table = [_target_row(model, target) for target in p.gain]
    figures = {
        "k": p.k if "k" in model.setting.given else model.largest_interval(),
        "interval_ms": model.setting.milliseconds(p.k),
        "largest_k": model.largest_interval(),
        "bits": model.setting.codebook.bits,
        "doppler_hz": model.setting.doppler_hz,
        "speed_kmh": model.setting.speed_kmh,
        **rates,
        **compression,
        "sum_feedback_rate_bps": p.subchannels * rates["feedback_rate_bps"],
        "sum_compressed_rate_bps": p.subchannels * compression["compressed_rate_bps"],
        "throughput_gain_no_delay": summarise(model.gain_scale),
        "gain_exact": gains["gain_exact"],
        "throughput_gain": gains["throughput_gain"],
        **{name: value for name, value in table[0].items() if name.startswith("max_delay")},
        "table": table,
    }
    warnings = [*cautions.about_model(model), *cautions.about_compression(model)]
    if not math.isnan(gains["gain_exact"].value):
        warnings += _shortfalls(model, table)
    speeds, speed_warnings = speed_figures(model)
    figures |= speeds
    warnings += speed_warnings
    if p.numerology:
        periods, period_warnings = _period_figures(model, REPORT_PERIODS_MS[p.numerology])
        figures |= periods
        warnings += period_warnings
    return Findings(model.setting, figures, warnings)


def _target_row(model: Model, target: float) -> dict[str, Any]:
    p = model.setting.parameters
    row: dict[str, Any] = {}
    compressed = model.compressed(target, p.k)
    for suffix, share in (("", np.array([target])), ("_compressed", compressed)):
        gained = summarise(share * model.gain_scale)
        row |= {
            f"gain{suffix}": float(share[0]),
            f"throughput_gain{suffix}": gained,
            f"subchannel_gain{suffix}_bps": gained.scaled(p.rate_hz),
            f"total_gain{suffix}_bps": gained.scaled(p.rate_hz * p.subchannels),
        }
    for name, delay in (("approx", _approximate_delay), ("exact", _exact_delay)):
        samples = row[f"max_delay_{name}"] = delay(model, target)
        row[f"max_delay_{name}_ms"] = samples.scaled(model.setting.milliseconds(1))
    return row


def _approximate_delay(model: Model, target: float) -> Estimate:
    delay = summarise(delay_for_gain(model.gap, model.setting.parameters.k, target))
    # The allowance keeps a target of exactly 1 at K = 1 from rounding to a negative delay.
    return (
        Estimate(math.floor(delay.value + 1e-6), delay.error) if delay.value > -1e-6 else UNDEFINED
    )


def _exact_delay(model: Model, target: float) -> Estimate:
    interval, gain = model.setting.parameters.k, model.exact_gain
    delay = gain.longest_delay(interval, target, LONGEST)
    if delay is None:
        return UNDEFINED
    here = summarise(gain.resampled(interval, delay))
    return Estimate(delay, float(ratio(here.error, here.value - gain(interval, delay + 1))))


def _shortfalls(model: Model, table: list[dict[str, Any]]) -> Iterator[str]:
    p = model.setting.parameters
    largest, outage = model.largest_interval().value, model.outage(p.k)[0]
    if outage > p.outage:
        yield (
            f"The outage limit of {p.outage:g} fails: K = {p.k} gives {outage:.3g}. "
            f"The largest K that meets it is {largest}."
        )
    for row in table:
        target = row["gain"]
        if row["max_delay_exact"] is UNDEFINED:
            yield _why_unreachable(model, target)
        elif row["max_delay_exact"].value == LONGEST:
            yield f"The target gain of {target:g} holds for every delay up to {LONGEST} samples."
        if row["max_delay_approx"] is UNDEFINED:
            best = float(mean_decay(model.gap[0], p.k, 0))
            yield (
                f"By the paper's formula no delay meets the target gain of {target:g}: K = {p.k} "
                f"gives {best:.3f} at best."
            )


def _why_unreachable(model: Model, target: float) -> str:
    interval, gain = model.setting.parameters.k, model.exact_gain
    shorter = bisect.bisect(range(1, interval), False, key=lambda k: gain(k, 0) < target)
    remedy = (
        f"K = {shorter} would reach it"
        if shorter
        else f"even K = 1 gives only {gain(1, 0):.3f}, so the pilot SNR is the limit"
    )
    return (
        f"No delay meets the target gain of {target:g}: with K = {interval} the best achievable "
        f"is {gain(interval, 0):.3f}, at D = 0; {remedy}."
    )


def _period_figures(model: Model, periods: tuple[float, ...]) -> tuple[dict[str, Any], list[str]]:
    p = model.setting.parameters
    intervals = {period: round(period * p.rate_hz / 1e3) for period in periods}
    rows = [_period_row(model, ms, k) for ms, k in intervals.items() if 1 <= k <= LONGEST]
    warnings = []
    if len(rows) < len(periods):
        warnings.append(f"Periods outside 1 to {LONGEST} samples at this sample rate are left out.")
    longest = max((row["period_ms"] for row in rows if row["meets_gain"]), default=None)
    both = [row["period_ms"] for row in rows if row["meets_gain"] and row["meets_outage"]]
    if rows and longest is None:
        best = rows[int(np.argmax([row["gain_exact"].value for row in rows]))]
        warnings.append(
            f"No allowed period meets the target gain of {p.gain[0]:g} at this delay: the best is "
            f"{best['period_ms']:g} ms, with {best['gain_exact'].value:.3f}."
        )
    elif rows and not both:
        warnings.append(
            f"No allowed period meets the outage limit of {p.outage:g} as well as the gain: the "
            f"shortest, {rows[0]['period_ms']:g} ms, has an outage of "
            f"{rows[0]['outage_markov'].value:.3g}."
        )
    figures = {
        "periods": rows,
        "longest_period_ms": longest,
        "longest_period_within_outage_ms": max(both, default=None),
    }
    return figures, warnings


def _period_row(model: Model, period: float, interval: int) -> dict[str, Any]:
    p = model.setting.parameters
    gain, outage = model.exact_gain.resampled(interval, p.d), model.outage(interval)
    return {
        "period_ms": period,
        "k": interval,
        "feedback_rate_bps": model.feedback_rate(interval),
        "outage_markov": summarise(outage),
        "gain_exact": summarise(gain),
        "throughput_gain": summarise(gain * model.gain_scale),
        "meets_gain": bool(gain[0] >= p.gain[0]),
        "meets_outage": bool(outage[0] <= p.outage),
    }
