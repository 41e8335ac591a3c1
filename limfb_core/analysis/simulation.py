"""The link run in time on a model's channel, measured beside what the estimators predict of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import Caution
from limfb_core.link import budgets
from limfb_core.link.link import Link
from limfb_core.link.steps import job, reading
from limfb_core.markov.codec import Codec
from limfb_core.montecarlo.chain_model import OF_CHAIN, ChainModel
from limfb_core.numerics.arrays import Floats, columns
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, summarise
from limfb_core.parameters.setting import Setting
from limfb_core.runtime.cache import step
from limfb_core.simulator.episodes import Episodes, Plan
from limfb_core.simulator.long_episodes import LongEpisodes, LongPlan
from limfb_core.simulator.loop import Simulator
from limfb_core.simulator.run import run
from limfb_core.simulator.statistics import OF_ONE_INDEX, Measured, Record, is_rare, measurements

from . import cautions, uplink
from .evaluation import compressed_gains, exact_figures
from .journey import FIXED, Trip, trip_on_model
from .model import Model
from .result import Result

_OF_ADAPTATION = ("backoff", "block_error_rate", "olla_offset_db", "goodput_mbps")
Recorded = dict[str, NDArray[Any]]
NEVER = Measured(Estimate(0.0, 0.0), 0.0, 0.0)
"""The chance of an event that cannot happen."""
UNCOMPRESSED = (
    "Short reports would need as many bits as full ones at this interval and ε, so nothing is "
    "compressed or truncated."
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated run, whose ``result`` has measured figures, ``predicted`` and 95% ``intervals``.

    ``timeline`` has the columns sample, best, used, rate_best and rate_used, and for each report
    report_sample (where it takes effect), report_state, report_bits and report_truncated.
    With an MCS each sample also has a block's sinr_db, threshold_db, mcs and failed.
    ``curves`` is empty unless the link ran on a user's series. A journey has only its ``trip``,
    which a series whose speed changes has too.
    """

    result: Result
    timeline: Recorded
    curves: dict[str, Recorded]
    trip: Trip | None = None


def simulate(model: Model) -> Simulation:
    """Runs the link. Only the back-off and the compression tables come from the estimators."""
    setting, link = model.setting, model.link
    if setting.journey:
        return _on_journey(setting)
    if not link.remembers:  # A costly link is refused before any work is done.
        Plan.of(link, link.coding.block if link.has_chain else 0)
    exact, chain = exact_figures(model), model.chain
    codec = _codec(chain) if chain else None
    predicted = _predictions(model, exact) | _chain_predictions(model, chain, codec)
    plan: Plan | LongPlan
    if link.remembers:
        link = simulated_link(model)
        plan = LongPlan.of(link, 1, budgets.SIMULATED_BATCHES)
    else:
        link, plan = simulated_link(model), Plan.of(link, codec.block if codec else 0)
    backoff = 0.0 if link.adaptation else exact["backoff"].value
    record = _run_episodes(link, plan, backoff)
    measured = measurements(record, link.timing.interval, plan.episodes)
    if codec and not codec.block:
        measured["truncation_probability"] = NEVER
    figures = measured_figures(setting, record, measured, predicted)
    figures |= {"episodes": plan.episodes, "compressed_bits": codec and codec.short_bits}
    figures |= uplink.tracker_figures(link) | {"policies": None}
    warnings = [*cautions.about_link(model), *_cautions(setting, record)]
    asides = dict(cautions.about_missing_figures(model)) | dict(_asides(codec, record))
    return Simulation(Result(setting, figures, warnings, asides), timeline_of(record), {})


def simulated_link(model: Model) -> Link:
    """Returns the link as it runs: at the rank that it keeps, and with any tracker tuned."""
    return model.runs.tuned_link if model.link.remembers else model.running_link


def _on_journey(setting: Setting) -> Simulation:
    """Runs each policy. The figures that stand alone are those of the link's own period."""
    trip, p = trip_on_model(setting), setting.parameters
    policies = trip.figures(setting)
    figures = {
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        **policies[FIXED],
        "policies": policies,
    }
    warnings = [*cautions.about_setting(setting), *cautions.about_period(setting)]
    return Simulation(Result(setting, figures, warnings), {}, {}, trip)


@step(on_disk=True, job=job("Simulating"))
def _run_episodes(link: Link, plan: Plan | LongPlan, backoff: float) -> Record:
    if isinstance(plan, LongPlan):
        return run(LongEpisodes(Simulator(link, backoff=backoff), plan))
    chain = ChainModel.of(link) if link.has_chain else None
    codec = _codec(chain) if chain else None
    huffman = chain.succession.code if chain and link.can_code_index else None
    return run(Episodes(Simulator(link, codec, backoff, huffman), plan))


@step(reading(*OF_CHAIN, "interval", "coding"))
def _codec(chain: ChainModel) -> Codec:
    link = chain.link
    return Codec.of(chain.successors(link.timing.interval), link.index.bits, link.coding)


def _predictions(model: Model, exact: dict[str, Any]) -> dict[str, Any]:
    levels, alike = model.ageing.levels, ("throughput", "throughput_gain", "sgcs", "goodput")
    lossless = uplink.lossless_figures(model)
    share = uplink.memory_figures(model)["report_share"]
    return {
        "gain": exact["gain_exact"],
        **{name: exact[name] for name in (*alike, *_OF_ADAPTATION)},
        "throughput_no_delay": summarise(levels.zero_delay),
        "throughput_no_feedback": summarise(levels.long_stale),
        "throughput_random": summarise(levels.random),
        "feedback_rate_bps": uplink.rates(model, model.setting.parameters.k)["feedback_rate_bps"],
        **({} if model.link.trigger is None else {"report_share": share}),
        **{name: lossless[name] for name in uplink.LOSSLESS},
    }


def _chain_predictions(
    model: Model, chain: ChainModel | None, codec: Codec | None
) -> dict[str, Any]:
    if chain is None or codec is None:
        return dict.fromkeys((*OF_ONE_INDEX, "outage_exact", "compressed_rate_bps"), UNDEFINED)
    p, (loss, truncated) = model.setting.parameters, _truncations(chain, codec)
    loss = loss + model.lost_blocks() if codec.block else loss
    return {
        "change_probability": summarise(chain.change_probability),
        "outage": summarise(chain.outage(p.k)),
        "outage_exact": summarise(chain.exact_outage(p.k)),
        **compressed_gains(model, loss),
        "truncation_probability": summarise(truncated),
        "compressed_rate_bps": model.setting.feedback_rate(p.k)
        * (1 - chain.compression(p.k).ratio),
    }


def _truncations(chain: ChainModel, codec: Codec) -> tuple[Floats, Floats]:
    """Returns this codec's compression loss in b/s/Hz and its share of truncations, resampled."""
    if not codec.block:
        return np.zeros_like(chain.change_probability), np.zeros_like(chain.change_probability)
    interval = chain.link.timing.interval
    successors, named = chain.successors(interval), codec.short_words != codec.truncation_word
    cutoffs = np.where(named, successors.matrix, np.inf).min(axis=1, keepdims=True)
    loss, share = chain.truncations(interval, codec.block, successors, cutoffs)
    held = chain.loss_with_held_beams(named) if codec.hold else None
    return loss[:, 0, -1] if held is None else held, share[:, 0, -1]


def _cautions(setting: Setting, record: Record) -> Iterator[Caution]:
    counts = record.counts
    if math.isnan(summarise(record.rates["gain"]).error) and not setting.link.report.is_blind:
        yield Caution(
            "one-beam",
            "One beam was the best in all or nearly all of the simulation, so the measured gains "
            "or their intervals are undefined.",
        )
    window = int(counts["window"][0]) if setting.link.has_chain else setting.parameters.k
    if window < setting.parameters.k and counts["outages"].sum() < 0.999 * counts["windows"].sum():
        yield Caution(
            "outage-understated",
            f"The measured feedback outage is that of {setting.duration(window)}, the longest "
            "interval that can be followed, so the true one is higher.",
        )


def _asides(codec: Codec | None, record: Record) -> Iterator[tuple[str, str]]:
    if codec and not codec.block:
        yield "gain_compressed", UNCOMPRESSED
    if is_rare(stale := record.counts["stale"].astype(int)):
        yield (
            "gain",
            f"The beam in use was stale on only {stale.sum()} of the scored samples, so the "
            "intervals are widened for what the simulation may have missed.",
        )


def measured_figures(
    setting: Setting, record: Record, measured: dict[str, Measured], predicted: dict[str, Any]
) -> dict[str, Any]:
    """Returns a run's figures by their public names, with their predictions and 95% intervals."""
    p = setting.parameters
    report_hz = setting.sample_rate / p.k
    is_averaged = setting.link.adaptation and setting.link.adaptation.averages_cqi
    sent_bits = math.nan if setting.link.report.bits is None else record.counts["plain_bits"].sum()
    measured = measured | {
        "goodput_mbps": measured["goodput"].scaled(setting.mbps_per_bit(p.k)),
        "lossless_rate_bps": measured["lossless_bits"].scaled(report_hz),
        "on_change_rate_bps": measured["report_change"].scaled(setting.feedback_rate(p.k)),
    }
    del measured["report_change"]
    if setting.link.trigger is None:
        del measured["report_share"]
    estimates = {name: figure.estimate for name, figure in measured.items()}
    estimates.setdefault("report_share", UNDEFINED)
    totals = {name: int(column.sum()) for name, column in columns(record.counts).items()}
    return {
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        "samples": totals.get("samples"),
        "reports": totals["reports"],
        "state_changes": totals.get("changes"),
        **estimates,
        "olla_offset_db": math.nan if is_averaged else float(record.offset_db),
        "peak_mbps": setting.peak_mbps,
        "report_rate_bps": setting.report_rate(p.k),
        "feedback_rate_bps": float(sent_bits) / totals["reports"] * report_hz,
        **(uplink.coded_rates(setting, estimates) if uplink.sends_fewer_bits(setting) else {}),
        "compressed_rate_bps": math.nan
        if not setting.link.has_chain
        else totals["compressed_bits"] / totals["reports"] * report_hz,
        "predicted": predicted,
        "intervals": {name: [figure.low, figure.high] for name, figure in measured.items()},
    }


def timeline_of(record: Record) -> Recorded:
    return columns(record.timeline_samples) | columns(record.timeline_reports)
