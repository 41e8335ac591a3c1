"""The link run on a user's recording, measured beside the Markov chain fitted to that recording.

The warnings here say what a recording is too short, too steady or too uneven to show.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from limfb_core.errors import Caution, InputError, listed
from limfb_core.link.channel.doppler_fit import DopplerFit, Verdict, fit_doppler
from limfb_core.link.channel.recording import Recording
from limfb_core.link.link import Link
from limfb_core.link.steps import job
from limfb_core.link.timing import Timing
from limfb_core.markov.chain import outage_probability
from limfb_core.markov.codec import Codec
from limfb_core.markov.compression import Successors, saved_share
from limfb_core.markov.fit import Forecast, StatePath
from limfb_core.markov.gain import MarkovGain
from limfb_core.numerics.arrays import Floats, Integers, Table, columns, table
from limfb_core.numerics.uncertainty import BATCHES, Estimate
from limfb_core.parameters.setting import Setting
from limfb_core.runtime.cache import step
from limfb_core.simulator.loop import Simulator
from limfb_core.simulator.replay import Replay
from limfb_core.simulator.run import run
from limfb_core.simulator.statistics import Measured, Record, measurements

from . import cautions, journey, recording_limits, runs, speed_changes, uplink
from .model import Model, why_no_chain
from .recording_limits import UNEVEN
from .result import Result
from .simulation import NEVER, UNCOMPRESSED, Simulation, measured_figures, timeline_of

_PIECE = 2**20
_DELAYS = 14  # Points of a gain curve, on a link without a chain.
_FROM_GAINS = {
    "throughput": "gain",
    "throughput_gain": "gain",
    "throughput_gain_compressed": "gain_compressed",
}
_SERVED = ("goodput", "block_error_rate", "sgcs")  # Like the gain, these need reports in use.
_MEMORIES_A_BATCH = 3  # Batches this many channel memories long are nearly independent.
_UNSERVED_SHARE = 0.25  # The most of a series that may precede its first report's arrival.
_SPARSE_NAMES = {
    "outage": "the feedback outage",
    "gain": "the gain",
    "gain_compressed": "the compressed gain",
    "truncation_probability": "the truncations",
}
_NO_DOPPLER = {
    Verdict.TOO_SHORT: "Clarke's model cannot be fitted, as the channel does not fade several "
    "times over within the series",
    Verdict.STEADY: "Clarke's model does not fit, as the channel is mostly steady and fades far "
    "less than a Rayleigh channel",
    Verdict.TOO_FAST: "successive samples are nearly unrelated, so the channel is too fast or too "
    "noisy for Clarke's model to be fitted",
    Verdict.OTHER_SHAPE: "Clarke's model does not fit, as the correlation of HᴴH does not follow "
    "J₀² for any Doppler",
    Verdict.UNCLEAR: "the series is too short to tell whether Clarke's model fits",
    Verdict.MANY_DROPS: "Clarke's model is fitted only to a single drop",
}
_NOTHING: Callable[[], Table] = partial(np.zeros, 0)


@dataclass(frozen=True, eq=False)
class SeriesRecord(Record):
    """A run on a recording, with a row of ``facts`` about it and its ``gain`` against the delay.

    The other fields are the Markov fit's figures and curves, and are empty without a chain.
    """

    facts: Table
    gain: Table
    fitted: Table = field(default_factory=_NOTHING)
    autocorrelation: Table = field(default_factory=_NOTHING)
    outage: Table = field(default_factory=_NOTHING)
    states: Integers = field(default_factory=_NOTHING)
    matrix: Floats = field(default_factory=_NOTHING)


def measure(setting: Setting) -> Simulation:
    """Runs a link whose channel is a recording, which is loaded only if the cache has no answer."""
    assert setting.recording is not None
    is_broken = _is_pooled(setting) or len(setting.recording.pauses)
    if is_broken and (reason := recording_limits.why_no_figure(setting)):
        raise InputError(reason)
    link = replayed_link(setting)
    record, trip = _run_recording(link), journey.trip_on_recording(setting)
    facts = {name: value.item() for name, value in columns(record.facts).items()}
    facts["unevenness"] = setting.recording.unevenness
    figures = _figures(setting, record, facts) | uplink.tracker_figures(link)
    figures["policies"] = trip and trip.figures(setting)
    warnings = [
        *speed_changes.about_speeds(setting),
        *_about_link(setting, figures, facts),
        *_about_gaps(setting, record, facts),
        *cautions.about_grid(setting),
        *cautions.about_period(setting),
        *cautions.about_rank(setting),
        *cautions.about_predictor(setting),
        *cautions.about_users_scheme(setting),
        *_about_doppler(facts),
        *recording_limits.about_recording(setting),
    ]
    if record.misses_target:
        warnings += cautions.about_bler(setting, figures["block_error_rate"].value)
    curves, asides = {"gain": columns(record.gain)}, {"change_probability": why_no_chain(link)}
    if link.has_chain:
        curves |= {name: columns(getattr(record, name)) for name in ("autocorrelation", "outage")}
        curves["chain"] = {"states": record.states, "matrix": record.matrix}
        compresses = figures["compressed_bits"] < setting.bits
        asides = {} if compresses else {"gain_compressed": UNCOMPRESSED}
    if trip:
        asides["policies"] = (
            "Under each policy the back-off or the outer loop follows the speed, so the fixed one "
            "delivers more than the link that keeps one for the whole recording."
        )
    asides |= recording_limits.about_scale(setting)
    asides |= uplink.small_print(setting)
    return Simulation(Result(setting, figures, warnings, asides), timeline_of(record), curves, trip)


def replayed_link(setting: Setting) -> Link:
    """Returns the link as it runs on its recording, with any tracker tuned."""
    return _tuned(Model(setting).running_link) if setting.link.remembers else setting.link


@step(job=job("Tuning"))
def _tuned(link: Link) -> Link:
    return runs.tuned(link)


@step(on_disk=True, job=job("Replaying the recording with"))
def _run_recording(link: Link) -> SeriesRecord:
    playback, interval, delay = link.timing
    recording = cast(Recording, link.channel)
    recording.series  # noqa: B018  (loaded once, before the threads start)
    timeline = recording.timeline.played(playback)
    path = StatePath.of(recording, timeline, link.index, link.snr) if link.has_chain else None
    codec = None
    if path:
        codec = Codec.of(Successors.of(path.chain, interval), link.index.bits, link.coding)
    replay = Replay(Simulator(link, codec), recording, timeline, path)
    replay = replay.at_whole_strength().at_best_backoff()

    spread = np.geomspace(1, max(timeline.drop_length // 2, 1), _DELAYS).round().astype(int)
    delays = np.union1d(path.lags_in_view() if path else spread, [0, delay])
    delays = delays[delays < timeline.drop_length]
    timings = [(k, d) for k in (interval, 1) for d in delays.tolist()]
    # These curves show how the series ages, so a link with memory leaves that out of them.
    ageing = replace(replay, simulator=Simulator(link.without_memory)) if link.remembers else replay
    periodic, every = ageing.gains(timings).reshape(2, -1)
    gains = {"delay": delays, "measured": periodic, "measured_every_sample": every}

    verdict, doppler = _doppler_fit(recording, playback)
    facts = {
        "verdict": int(verdict),
        "doppler": doppler.value,
        "doppler_error": doppler.error,
        "backoff": replay.simulator.backoff,
        "reports_made": link.users * replay.made.sum(),
        "moves": path.running_changes[-1] > 0 if path else every[0] > 0,
        "memory": path.memory if path else min(delays[every < 0.5], default=math.inf),
        "short_bits": codec.short_bits if codec else link.report.bits or math.nan,
        "states_seen": np.count_nonzero(path.shares) if path else 0,
        "tied": path.tied if path else 0.0,
    }
    record = SeriesRecord(**vars(run(replay)), facts=table(**facts), gain=table(**gains))
    return _with_markov_fit(record, link.timing, path, codec) if path and codec else record


def _doppler_fit(recording: Recording, playback: float) -> DopplerFit:
    """Fits Clarke's model to the middle subcarrier of a lone series."""
    timeline = recording.timeline
    if timeline.drops > 1:
        return DopplerFit(Verdict.MANY_DROPS)
    pieces = np.array_split(timeline.rows[:, 0], timeline.length * recording.entries // _PIECE + 1)
    middle = [recording.at(rows)[:, recording.subbands // 2].copy() for rows in pieces]
    verdict, doppler = fit_doppler(np.concatenate(middle), timeline.present)
    return DopplerFit(verdict, doppler.scaled(playback))


def _is_pooled(setting: Setting) -> bool:
    return cast(Recording, setting.link.channel).timeline.drops > 1


def _with_markov_fit(
    record: SeriesRecord, timing: Timing, path: StatePath, codec: Codec
) -> SeriesRecord:
    (_, interval, delay), chain, by_cell = timing, path.chain, path.by_cell
    markov, delays = MarkovGain.of(chain, by_cell), record.gain["delay"]
    forecast = Forecast.of(codec, chain.stationary, chain.transition_matrix(interval), by_cell)
    gain, (states, matrix) = markov(interval, delay), path.transitions()
    fitted = table(
        change_probability=chain.change_probability,
        outage=outage_probability(chain, interval),
        gain=gain,
        gain_compressed=forecast.gain(gain, lambda ages: markov(interval, delay + interval * ages)),
        truncation_probability=forecast.truncation_probability,
        throughput_no_delay=chain.stationary @ np.diag(by_cell),
        throughput_no_feedback=chain.stationary @ by_cell @ chain.stationary,
    )
    curves = {"markov": markov(interval, delays), "markov_every_sample": markov(1, delays)}
    return replace(
        record,
        fitted=fitted,
        autocorrelation=path.autocorrelation(),
        gain=table(**columns(record.gain), **curves),
        outage=path.outage(interval),
        states=states,
        matrix=matrix,
    )


def _measurements(
    setting: Setting, record: SeriesRecord, facts: dict[str, Any]
) -> dict[str, Measured]:
    """Returns the measured figures, less each standard error that this series cannot support."""
    length = int(record.counts["samples"].sum())
    independent = max(length / max(2 * facts["memory"], setting.parameters.k), 1)
    measured = measurements(record, setting.parameters.k, independent)
    sparse = _sparse_figures(setting, length, facts)
    sparse += [name for name, gain in _FROM_GAINS.items() if gain in sparse]
    if "gain" in sparse:
        sparse += _SERVED
    for name in measured if _is_too_slow(setting, length, facts) else sparse:
        measured[name] = Measured(Estimate(measured[name].estimate.value, math.nan))
    if facts["short_bits"] == setting.bits and setting.link.has_chain:
        measured["truncation_probability"] = NEVER
    return measured


def _figures(setting: Setting, record: SeriesRecord, facts: dict[str, Any]) -> dict[str, Any]:
    measured, has_chain = _measurements(setting, record, facts), setting.link.has_chain
    rate = {"feedback_rate_bps": setting.feedback_rate(setting.parameters.k)}
    predicted = _fitted(setting, record, facts) if has_chain else rate
    if setting.link.trigger is not None:
        predicted = {}
    doppler, sample_rate = Estimate(facts["doppler"], facts["doppler_error"]), setting.sample_rate
    return measured_figures(setting, record, measured, predicted) | {
        "compressed_bits": int(facts["short_bits"]) if has_chain else None,
        "states_seen": facts["states_seen"] or None,
        "backoff": facts["backoff"],
        "sample_rate_hz": sample_rate,
        "fdt_estimate": doppler,
        "doppler_hz": doppler.scaled(sample_rate if facts["unevenness"] <= UNEVEN else math.nan),
    }


def _fitted(setting: Setting, record: SeriesRecord, facts: dict[str, Any]) -> dict[str, Any]:
    """Returns the figures that the Markov chain fitted to the recording predicts."""
    p, bits = setting.parameters, setting.link.index.bits
    plain_rate = setting.feedback_rate(p.k)
    predicted = {name: value.item() for name, value in columns(record.fitted).items()} | {
        "feedback_rate_bps": plain_rate,
        "compressed_rate_bps": plain_rate * float(1 - saved_share(bits, facts["short_bits"], p.w)),
    }
    scale = predicted["throughput_no_delay"] - predicted["throughput_no_feedback"]
    predicted |= {name: scale * predicted[gain] for name, gain in _FROM_GAINS.items()}
    predicted["throughput"] += predicted["throughput_no_feedback"]
    return predicted


def _is_too_slow(setting: Setting, length: int, facts: dict[str, Any]) -> bool:
    """Says whether the channel's memory is too long for the batches to be nearly independent."""
    return not _is_pooled(setting) and bool(length / BATCHES < _MEMORIES_A_BATCH * facts["memory"])


def _sparse_figures(setting: Setting, length: int, facts: dict[str, Any]) -> list[str]:
    """Names the figures for which a batch holds too few intervals, or blocks, to give an error."""
    if _is_pooled(setting):  # Its batches are independent drops, however short.
        return []
    p, stretch = setting.parameters, length / BATCHES
    compressed = facts["short_bits"] < setting.bits
    long_block = compressed and p.k * (p.w + 1) > stretch
    late = p.d > _UNSERVED_SHARE * length
    sparse = {
        "outage": p.k > stretch,
        "gain": p.k > stretch or late,
        "gain_compressed": p.k > stretch or late or long_block,
        "truncation_probability": long_block,
    }
    return [name for name in sparse if sparse[name] and (name == "gain" or setting.link.has_chain)]


def _about_link(
    setting: Setting, figures: dict[str, Any], facts: dict[str, Any]
) -> Iterator[Caution]:
    p, length = setting.parameters, figures["samples"]
    moves = facts["moves"]
    if facts["tied"] >= 0.01:
        yield Caution(
            "tied-beams",
            f"Several beams tie for the best in {facts['tied']:.0%} of the samples. The first of "
            "them is taken, so that rounding counts as no change.",
        )
    if length == 1:
        yield Caution(
            "single-sample",
            "The series has a single sample, so only its throughput can be measured.",
        )
    elif not moves:
        yield Caution(
            "one-beam",
            "The best beam never changes in this series, so one report would do: feedback gains "
            "nothing, and the normalised gains and the standard errors are undefined.",
        )
    elif not facts["reports_made"]:
        yield Caution(
            "reports-in-gaps",
            "Every report is due in a gap of the series, so none is made and the measured gains "
            "are undefined; try another interval.",
        )
    elif p.d >= length:
        yield Caution(
            "delay-beyond-series",
            f"With a delay of {setting.duration(p.d)}, no report takes effect within the {length} "
            "samples of the series, so the measured gains are undefined; the curves show shorter "
            "delays.",
        )
    if p.k >= length > 1 and setting.link.has_chain:
        yield Caution(
            "interval-beyond-series",
            f"The {length} samples of the series hold no whole interval of "
            f"{setting.duration(p.k)}, so the feedback outage and the truncation cannot be "
            "measured; the curves show shorter intervals.",
        )
    too_slow, sparse = _is_too_slow(setting, length, facts), _sparse_figures(setting, length, facts)
    if moves and sparse and not too_slow:
        yield Caution(
            "few-reports",
            f"The {length} samples of the series hold too few reports to give a standard error "
            f"for {listed(_SPARSE_NAMES[name] for name in sparse)}; try an interval of up to "
            f"{setting.duration(max(length // (BATCHES * (p.w + 1)), 1))} and a delay of up to "
            f"{setting.duration(int(_UNSERVED_SHARE * length))}.",
        )
    if moves and too_slow:
        yield Caution(
            "series-too-short",
            "The series is too short, for how long it remembers its beam, to give standard "
            "errors: the figures describe this recording alone.",
        )
    elif moves and not sparse and facts["reports_made"] and math.isnan(figures["gain"].error):
        yield Caution(
            "one-stretch",
            "The best beam differs from the usual one in a single stretch of the series, so the "
            "gains have no standard error.",
        )


def _about_gaps(setting: Setting, record: SeriesRecord, facts: dict[str, Any]) -> Iterator[Caution]:
    due, made = int(record.counts["reports"].sum()), facts["reports_made"]
    if 0 < made < 0.99 * due and not setting.link.receiver.predicts:
        yield Caution(
            "reports-in-gaps",
            f"Of the {due} reports, {due - made} are due in a gap and so repeat the last one.",
        )
    possible = record.counts["samples"].sum() - setting.parameters.k
    if setting.link.has_chain and (whole := record.counts["windows"].sum()) < possible / 10:
        yield Caution(
            "few-intervals",
            f"Only {whole} intervals have no gap, which is too few for the feedback outage.",
        )


def _about_doppler(facts: dict[str, Any]) -> Iterator[Caution]:
    if facts["verdict"] != Verdict.FITS:
        yield Caution(
            "no-doppler", f"No Doppler is estimated: {_NO_DOPPLER[Verdict(facts['verdict'])]}."
        )
    elif not facts["unevenness"] <= UNEVEN:
        yield Caution(
            "uneven-stamps",
            "The Doppler in Hz is undefined, as it needs evenly spaced time stamps.",
        )
