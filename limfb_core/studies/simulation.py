"""A real link on Clarke's channel, measured beside what the model predicts of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..model import pricing
from ..model.link import Model
from ..parameters.setting import Setting
from ..runtime.threads import Progress
from ..simulator.codec import Codec
from ..simulator.episodes import Experiment
from ..simulator.loop import FeedbackLoop
from ..simulator.plan import plan_episodes
from ..simulator.quantiser import Quantiser
from ..simulator.statistics import Measured, Record, is_rare, measurements
from ..simulator.tables import columns
from ..storage.cache import remember
from ..theory.compression import Successors
from ..uncertainty import Estimate, ratio, summarise
from . import cautions
from .report import Findings

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Simulation:
    """Besides the measured figures, ``findings`` holds ``predicted`` and 95% ``intervals``.

    ``timeline`` has the columns sample, best, used, rate_best and rate_used, and for each report
    report_sample (where it takes effect), report_state, report_bits and report_truncated.
    ``curves`` is empty unless the link ran on a user's series.
    """

    findings: Findings
    timeline: Columns
    curves: dict[str, Columns]


def simulate(model: Model) -> Simulation:
    setting, p = model.setting, model.setting.parameters
    plan = plan_episodes(setting.antennas, setting.codebook.size, p.fdt, p.k, p.w, p.taps)
    options = p.k, p.eps, p.w, p.neighbours, p.fallback
    codec = model.chain.kept(
        "codec", lambda: codec_for(setting, model.chain.successors(p.k)), options=options
    )
    predicted = _predictions(model, codec)

    def run(progress: Progress) -> Record:
        link = FeedbackLoop(Quantiser.of(setting.codebook, setting.snr), codec, p.k, p.d)
        experiment = Experiment(link, setting.receiver, setting.antennas, p.fdt, plan)
        return experiment.run(p.seed, progress)

    record = remember(
        model.chain.key.then(
            "link",
            snr=setting.snr,
            times=(p.k, p.d),
            receiver=setting.receiver,
            plan=plan,
            codec=codec.digest,
        ),
        run,
        stored_as=Record,
        heavy=f"Simulating {model.setting.description}",
    )
    measured = measurements(record, p.k, plan.episodes)
    if not codec.block:
        measured["truncation_probability"] = NEVER
    figures = link_figures(setting, record, measured, predicted)
    figures |= {"episodes": plan.episodes, "compressed_bits": codec.short_bits}
    warnings = [*cautions.about_link(model), *_cautions(setting, record)]
    findings = Findings(setting, figures, warnings, dict(_asides(codec, record)))
    return Simulation(findings, timeline_of(record), {})


NEVER = Measured(Estimate(0.0, 0.0), 0.0, 0.0)
"""The chance of an event that cannot happen."""

UNCOMPRESSED = (
    "Short reports would need as many bits as full ones at this interval and ε, so nothing is "
    "compressed or truncated."
)


def codec_for(setting: Setting, successors: Successors) -> Codec:
    p = setting.parameters
    scheme = successors.scheme(setting.codebook.bits, p.eps, p.w)
    return Codec.of(successors, scheme, filled=p.neighbours == "filled", hold=p.fallback == "hold")


def link_figures(
    setting: Setting, record: Record, measured: dict[str, Measured], predicted: dict[str, Any]
) -> dict[str, Any]:
    p = setting.parameters
    report_hz = setting.sample_rate / p.k
    totals = {name: int(column.sum()) for name, column in columns(record.counts).items()}
    return {
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        "samples": totals["samples"],
        "reports": totals["reports"],
        "state_changes": totals["changes"],
        **{name: figure.estimate for name, figure in measured.items()},
        "feedback_rate_bps": totals["plain_bits"] / totals["reports"] * report_hz,
        "compressed_rate_bps": totals["compressed_bits"] / totals["reports"] * report_hz,
        "predicted": predicted,
        "intervals": {name: [figure.low, figure.high] for name, figure in measured.items()},
    }


def timeline_of(record: Record) -> Columns:
    return columns(record.timeline_samples) | columns(record.timeline_reports)


def _predictions(model: Model, codec: Codec) -> dict[str, Any]:
    p, levels = model.setting.parameters, model.ageing.levels
    gain = model.ageing.gain(p.k, p.d)
    gained, (loss, truncated) = model.ageing.levels.gained(gain), _truncations(model, codec)
    return {
        "change_probability": summarise(model.chain.change_probability),
        "outage": summarise(model.chain.outage(p.k)),
        "outage_exact": summarise(model.chain.exact_outage(p.k)),
        "gain": summarise(gain),
        "gain_compressed": summarise(gain - ratio(loss, model.ageing.levels.scale)),
        "truncation_probability": summarise(truncated),
        "throughput": summarise(levels.blind + gained),
        "throughput_gain": summarise(gained),
        "throughput_gain_compressed": summarise(gained - loss),
        "throughput_no_delay": summarise(levels.fresh),
        "throughput_no_feedback": summarise(levels.blind),
        "feedback_rate_bps": model.feedback_rate(p.k),
        "compressed_rate_bps": model.feedback_rate(p.k) * (1 - model.chain.compression(p.k).ratio),
    }


def _truncations(model: Model, codec: Codec) -> tuple[Floats, Floats]:
    """The loss in b/s/Hz and the share of truncation words, resampled, with this codec's tables."""
    if not codec.block:
        return np.zeros_like(model.ageing.levels.scale), np.zeros_like(model.ageing.levels.scale)
    interval = model.setting.parameters.k
    successors, named = model.chain.successors(interval), codec.short_words != codec.truncation_word
    cutoffs = np.where(named, successors.matrix, np.inf).min(axis=1, keepdims=True)
    loss, share = pricing.truncations(model, interval, codec.block, successors, cutoffs)
    held = pricing.loss_with_held_beams(model, named) if codec.hold else None
    return loss[:, 0, -1] if held is None else held, share[:, 0, -1]


def _cautions(setting: Setting, record: Record) -> Iterator[str]:
    counts = record.counts
    if math.isnan(summarise(record.rates["gain"]).error):
        yield (
            "One beam was the best in all or nearly all of the simulation, so the measured gains "
            "or their intervals are undefined."
        )
    window = int(counts["window"][0])
    if window < setting.parameters.k and counts["outages"].sum() < 0.999 * counts["windows"].sum():
        yield (
            f"The measured feedback outage is that of {setting.duration(window)}, the longest "
            "interval that can be followed, so the true one is higher."
        )


def _asides(codec: Codec, record: Record) -> Iterator[tuple[str, str]]:
    if not codec.block:
        yield "gain_compressed", UNCOMPRESSED
    if is_rare(stale := record.counts["stale"]):
        yield (
            "gain",
            f"The beam in use was stale on only {stale.sum()} of the scored samples, so the "
            "intervals are widened for what the simulation may have missed.",
        )
