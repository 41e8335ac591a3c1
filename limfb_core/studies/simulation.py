"""A real link on Clarke's channel, measured beside what the model predicts of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..link.codec import Codec
from ..link.episodes import Experiment
from ..link.feedback import Link
from ..link.forecast import Forecast
from ..link.plan import Plan, plan_episodes
from ..link.quantiser import Quantiser
from ..link.readings import Measured, Readings, is_rare, measurements
from ..link.tables import columns
from ..parameters.setting import Setting
from ..storage.cache import remember
from ..theory.compression import Successors
from ..threads import Progress
from ..uncertainty import Estimate, summarise
from . import cautions
from .model import Model
from .report import Findings

Columns = dict[str, NDArray[Any]]

_FEW_EPISODES = 512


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
    """Raises a `ParameterError`, before any work, if K, D, W or L is too long to simulate."""
    setting, p = model.setting, model.setting.parameters
    plan = plan_episodes(setting.antennas, setting.codebook.size, p.k, p.d, p.w, p.taps)
    options = p.k, p.eps, p.w, p.neighbours, p.fallback
    codec = model.per_chain(("codec", *options), lambda: codec_for(setting, model.successors(p.k)))
    predicted = _predictions(model, codec)

    def run(progress: Progress) -> Readings:
        link = Link(Quantiser.of(setting.codebook, setting.snr), codec, p.k, p.d)
        experiment = Experiment(link, setting.receiver, setting.antennas, p.fdt, plan)
        return experiment.run(p.seed, progress)

    readings = remember(
        ("link", *model.chain_key, setting.snr, p.k, p.d, setting.receiver, plan, codec.digest),
        run,
        stored_as=Readings,
        heavy=f"Simulating {model.description}",
    )
    measured = measurements(readings, p.k, plan.episodes)
    if not codec.block:
        measured["truncation_probability"] = NEVER
    figures = link_figures(readings, measured, predicted, p.rate_hz / p.k)
    figures |= {"episodes": plan.episodes, "compressed_bits": codec.short_bits}
    warnings = [*cautions.about_model(model), *_cautions(setting, plan, codec, readings)]
    return Simulation(Findings(setting, figures, warnings), timeline_of(readings), {})


NEVER = Measured(Estimate(0.0, 0.0), 0.0, 0.0)
"""The chance of an event that cannot happen."""

UNCOMPRESSED = (
    "Short reports would need as many bits as full ones at this k and eps, so nothing is "
    "compressed or truncated."
)


def codec_for(setting: Setting, successors: Successors) -> Codec:
    p = setting.parameters
    scheme = successors.scheme(setting.codebook.bits, p.eps, p.w)
    return Codec.of(successors, scheme, filled=p.neighbours == "filled", hold=p.fallback == "hold")


def link_figures(
    readings: Readings, measured: dict[str, Measured], predicted: dict[str, Any], report_hz: float
) -> dict[str, Any]:
    totals = {name: int(column.sum()) for name, column in columns(readings.counts).items()}
    return {
        "samples": totals["samples"],
        "reports": totals["reports"],
        "state_changes": totals["changes"],
        **{name: figure.estimate for name, figure in measured.items()},
        "feedback_rate_bps": totals["plain_bits"] / totals["reports"] * report_hz,
        "compressed_rate_bps": totals["compressed_bits"] / totals["reports"] * report_hz,
        "predicted": predicted,
        "intervals": {name: [figure.low, figure.high] for name, figure in measured.items()},
    }


def timeline_of(readings: Readings) -> Columns:
    return columns(readings.timeline_samples) | columns(readings.timeline_reports)


def _predictions(model: Model, codec: Codec) -> dict[str, Any]:
    p, throughputs = model.setting.parameters, model.throughputs
    successors = model.successors(p.k).matrix
    forecast = Forecast.of(codec, model.chain.stationary, successors, throughputs.by_cell)
    gain = model.exact_gain.resampled(p.k, p.d)
    if codec.hold:
        # The chain would charge a held beam whole cells' losses. It is simply an older report.
        forecast = replace(forecast, worth=np.ones(codec.block))
    compressed = forecast.gain(gain, lambda age: model.exact_gain.curve(p.k, p.d + p.k * (age + 1)))
    return {
        "change_probability": summarise(model.change_probability),
        "outage": summarise(model.outage(p.k)),
        "gain": summarise(gain),
        "gain_compressed": summarise(compressed),
        "truncation_probability": forecast.truncation_probability,
        "throughput_no_delay": summarise(throughputs.stale[:, 0]),
        "throughput_no_feedback": summarise(throughputs.stale[:, -1]),
        "feedback_rate_bps": model.feedback_rate(p.k),
        "compressed_rate_bps": model.feedback_rate(p.k) * (1 - model.compression(p.k).ratio),
    }


def _cautions(setting: Setting, plan: Plan, codec: Codec, readings: Readings) -> Iterator[str]:
    gain = summarise(readings.rates["gain"])
    if math.isnan(gain.error):
        yield (
            "One beam was the best in all or nearly all of the simulation, so the measured gains "
            "or their intervals are undefined."
        )
    elif is_rare(readings.counts["changes"]):
        yield (
            f"The best beam changed only {readings.counts['changes'].sum()} times in the whole "
            "simulation, so the intervals are widened for what it may have missed."
        )
    if plan.episodes < _FEW_EPISODES:
        yield (
            f"Only {plan.episodes} independent episodes of this length fit into a simulation, so "
            "the intervals are wide."
        )
    if not codec.block:
        yield UNCOMPRESSED
    elif not setting.receiver.ideal:
        yield (
            "The compression tables and the predicted truncation assume perfect estimates; noisy "
            "or predicted reports move differently and are usually truncated more often."
        )
