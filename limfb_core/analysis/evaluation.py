"""Everything about one operating point: what the link achieves, and what the paper's chain says.

Each function returns a group of figures by their public names, so that a sweep or a moving slider
can ask for just the group that it needs. A link without a chain has the chain's figures undefined.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from limfb_core.link.steps import reading
from limfb_core.markov.chain import interval_bounds, outage_probability
from limfb_core.markov.gain import bound_scale, mean_decay
from limfb_core.montecarlo.chain_model import OF_CHAIN, ChainModel
from limfb_core.numerics.arrays import Floats
from limfb_core.numerics.uncertainty import UNDEFINED, Estimate, Resampled, ratio, summarise
from limfb_core.parameters.table import NO_LIMIT
from limfb_core.runtime.cache import step

from . import cautions, delivery, multiuser, uplink
from .model import Model
from .result import Result

_RATES = (
    "change_probability",
    "source_rate_bps",
    "feedback_to_source_ratio",
    "outage_markov",
    "sqrt_lambda",
)
_COMPRESSION = (
    "neighbourhood_size",
    "compressed_bits",
    "compression_ratio",
    "compressed_rate_bps",
    "compression_gain_factor",
)
_INTERVALS = ("largest_k", "largest_k_lower", "largest_k_upper")
_GAINS = ("gain_markov", "gain_approx", "alpha", "bound_fixed_delay", "bound_periodic")


def evaluate(model: Model) -> Result:
    """Returns every figure of the operating point, with its warnings."""
    exact = exact_figures(model) | level_figures(model)  # These go first; the chain can wait.
    shared, chain = _multiuser_figures(model), model.chain
    figures = {
        **link_figures(model),
        **codebook_figures(model),
        **exact,
        **shared,
        **rate_figures(model),
        **outage_figures(model),
        **interval_figures(model),
        **markov_figures(model),
        **compression_figures(model),
        **uplink.lossless_figures(model),
        **uplink.memory_figures(model),
        **as_sent_figures(model),
    }
    result = _with_cautions(model, figures)
    result.asides.update(about_source_rate(model, figures["change_probability"]))
    if math.isinf(figures["largest_k_upper"].value):
        result.asides["largest_k_upper"] = (
            "The paper’s upper bound on K is infinite for this chain."
        )
    if chain and math.isnan(figures["entropy_bits"].value):
        result.asides["entropy_bits"] = (
            "The entropy is not estimated behind this predictor, these pilots or so long a period."
        )
    return result


def headline_figures(model: Model, *, the_papers: bool) -> Result:
    """Returns only the figures that a page shows while a slider moves.

    They include the outage and compression for ``the_papers`` view, and otherwise the SGCS.
    """
    figures = gain_figures(model) | level_figures(model) | link_figures(model)
    figures |= _multiuser_figures(model)
    figures |= goodput_figures(model) | uplink.memory_figures(model)
    if the_papers:
        figures |= outage_figures(model) | compression_figures(model)
    else:
        figures |= similarity_figures(model)
    return _with_cautions(model, figures | bare_figures(model))


def _multiuser_figures(model: Model) -> dict[str, Any]:
    return multiuser.figures(model) if model.setting.parameters.users > 1 else {}


def _with_cautions(model: Model, figures: dict[str, Any]) -> Result:
    warnings = [*cautions.about_link(model), *cautions.about_rebound(model)]
    asides = dict(cautions.small_print(model)) | dict(multiuser.small_print(model, figures))
    gains = figures["gain_markov"].value, figures["gain_exact"].value
    asides.update(cautions.about_markov(*gains, model))
    return Result(model.setting, figures, warnings, asides)


def link_figures(model: Model) -> dict[str, Any]:
    """Returns the figures that follow from the parameters. Only a coded index is estimated."""
    setting, p = model.setting, model.setting.parameters
    airtime = {} if setting.airtime_ms is None else {"airtime_ms": setting.airtime_ms}
    return {
        "bits": setting.link.report.bits,
        "doppler_hz": setting.doppler_hz if model.link.channel.has_speed else math.nan,
        "speed_kmh": p.fdt * setting.kmh_per_doppler,
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        "report_bits": setting.report_bits,
        **uplink.rates(model, p.k),
        "uplink_use": setting.uplink_use(p.k),
        "uplink_channel": setting.uplink_channel,
        "pilot_overhead": setting.pilot_overhead(p.k),
        "peak_mbps": setting.peak_mbps,
        **airtime,
    }


def codebook_figures(model: Model) -> dict[str, Any]:
    codebook = model.link.codebook
    return {
        "coherence": codebook and codebook.coherence,
        "welch_bound": codebook and codebook.welch_bound,
    }


def exact_figures(model: Model) -> dict[str, Any]:
    """Returns the gain, throughputs, SGCS and goodput that the link achieves at its K and D."""
    return gain_figures(model) | similarity_figures(model) | goodput_figures(model)


def gain_figures(model: Model) -> dict[str, Any]:
    p = model.setting.parameters
    model.ageing.levels  # noqa: B018  (found first, as a rough answer needs them too)
    return summaries(throughputs(model, model.ageing.gain(p.k, p.d), model.setting.net_share(p.k)))


def throughputs(model: Model, gain: Floats, net_share: float | Floats) -> dict[str, Floats]:
    """Returns the throughputs for normalised gains that are resampled along their last axis."""
    levels = model.ageing.levels
    throughput = levels.throughput(gain)
    return {
        "gain_exact": gain,
        "throughput": throughput,
        "throughput_bps": throughput * model.setting.bandwidth_hz,
        "throughput_net": throughput * net_share,
        "throughput_gain": levels.gained(gain),
    }


def similarity_figures(model: Model) -> dict[str, Any]:
    p = model.setting.parameters
    return {"sgcs": summarise(model.ageing.measures.similarity(p.k, p.d))}


def goodput_figures(model: Model) -> dict[str, Any]:
    return delivery.figures(model, model.setting.parameters.k)


def level_figures(model: Model) -> dict[str, Any]:
    """Returns the reference throughputs in b/s/Hz, and the losses to quantisation and delay."""
    p, levels = model.setting.parameters, model.ageing.levels
    throughput = levels.throughput(model.ageing.gain(p.k, p.d))
    resampled = {
        "throughput_ideal": levels.ideal,
        "throughput_no_delay": levels.zero_delay,
        "throughput_no_feedback": levels.long_stale,
        "throughput_random": levels.random,
        "throughput_gain_ideal": levels.ideal - levels.long_stale,
        "throughput_gain_no_delay": levels.scale,
        "quantisation_loss": levels.ideal - levels.zero_delay,
        "delay_loss": levels.zero_delay - throughput,
        "total_loss": levels.ideal - throughput,
    }
    is_one_loss = model.link.report.remembers  # Its coarseness and its age cannot be told apart.
    apart = dict.fromkeys(("quantisation_loss", "delay_loss"), UNDEFINED) if is_one_loss else {}
    return summaries(resampled) | apart


def summaries(resampled: dict[str, Floats]) -> dict[str, Any]:
    return {name: summarise(values) for name, values in resampled.items()}


def rate_figures(model: Model) -> dict[str, Any]:
    """Returns the chain's change probability, source rate, feedback outage and memory √λ."""
    if (chain := model.chain) is None:
        return dict.fromkeys(_RATES, UNDEFINED)
    setting, interval = model.setting, model.setting.parameters.k
    source_rate = chain.change_probability * setting.feedback_rate(1)
    resampled = (
        chain.change_probability,
        source_rate,
        ratio(setting.feedback_rate(interval), source_rate),
        chain.outage(interval),
        1 - chain.gap,
    )
    return dict(zip(_RATES, map(summarise, resampled), strict=True))


def about_source_rate(model: Model, change: Estimate) -> Iterator[tuple[str, str]]:
    """Yields the small print on the probability of a ``change`` of beam, if that is noisy."""
    if model.chain and change.error > model.chain.process.promised_error * change.value:
        yield (
            "source_rate_bps",
            "The best beam changes so rarely or so unevenly that the largest sample leaves "
            f"a standard error of {change.error / change.value:.2%} on the change probability.",
        )


def sum_rate_figures(model: Model) -> dict[str, Any]:
    """Returns the feedback rates of all subchannels and users together."""
    p = model.setting.parameters
    links, each = p.subchannels * p.users, uplink.rates(model, p.k)["feedback_rate_bps"]
    compressed = compression_figures(model)["compressed_rate_bps"]
    return {
        "sum_feedback_rate_bps": each.scaled(links) if isinstance(each, Estimate) else links * each,
        "sum_compressed_rate_bps": links * (compressed or math.nan),
    }


def bare_figures(model: Model) -> dict[str, Any]:
    """Returns the chain's main figures without standard errors, which are most of their cost."""
    names = "change_probability", "outage_markov", "gain_markov", "gain_approx"
    if (chain := model.chain) is None:
        return dict.fromkeys(names, UNDEFINED)
    p = model.setting.parameters
    values = (
        chain.markov.change_probability,
        outage_probability(chain.markov, p.k),
        float(chain.markov_gain(p.k, p.d)),
        float(mean_decay(chain.bare_gap, p.k, p.d)),
    )
    return {name: Estimate(value, math.nan) for name, value in zip(names, values, strict=True)}


def outage_figures(model: Model) -> dict[str, Any]:
    """Returns the feedback outage on the true channel, as opposed to that of the chain."""
    outage = model.chain and summarise(model.chain.exact_outage(model.setting.parameters.k))
    return {"outage_exact": outage or UNDEFINED}


def compression_figures(model: Model) -> dict[str, Any]:
    """Returns the size of the short reports, the rate that they save and the gain that is left."""
    chain, p = model.chain, model.setting.parameters
    gains = compressed_gains(model, model.compression_loss)
    if chain is None:
        return dict.fromkeys(_COMPRESSION) | gains
    coding = chain.compression(p.k)
    values = (
        chain.successors(p.k).largest_neighbourhood(p.eps),
        coding.short_bits,
        coding.ratio,
        model.setting.feedback_rate(p.k) * (1 - coding.ratio),
        coding.gain_factor,
    )
    return dict(zip(_COMPRESSION, values, strict=True)) | gains


def compressed_gains(model: Model, loss: Floats) -> dict[str, Any]:
    """Returns the gains that are left after a resampled compression ``loss`` in b/s/Hz."""
    p, levels = model.setting.parameters, model.ageing.levels
    gain = model.ageing.gain(p.k, p.d)
    return {
        "gain_compressed": summarise(gain - ratio(loss, levels.scale)),
        "throughput_gain_compressed": summarise(levels.gained(gain) - loss),
    }


def as_sent_figures(model: Model) -> dict[str, Any]:
    """Returns the throughput and its cost, by which every way of saving bits can be compared."""
    p = model.setting.parameters
    throughput = model.ageing.levels.throughput(model.ageing.gain(p.k, p.d))
    rate = uplink.rates(model, p.k)["feedback_rate_bps"]
    if "eps" in model.setting.given and model.chain:
        throughput = throughput - model.compression_loss
        rate = compression_figures(model)["compressed_rate_bps"]
    return {"throughput_as_sent": summarise(throughput), "rate_as_sent_bps": rate}


def interval_figures(model: Model) -> dict[str, Any]:
    """Returns the largest K within the feedback outage limit, and the paper's bounds on it."""
    if model.chain is None or (limit := model.setting.parameters.outage) == NO_LIMIT:
        return dict.fromkeys(_INTERVALS, UNDEFINED)
    lower, upper = map(summarise, _interval_bounds(model.chain, limit).T)
    return dict(zip(_INTERVALS, (model.largest_interval, lower, upper), strict=True))


def markov_figures(model: Model) -> dict[str, Any]:
    """Returns the chain's two gains, and the paper's upper bounds."""
    if (chain := model.chain) is None:
        return dict.fromkeys(_GAINS, UNDEFINED)
    (_, interval, delay), scale = model.link.timing, _bound_scale(chain)
    periodic, fixed = mean_decay(chain.gap, interval, delay), mean_decay(chain.gap, 1, delay)
    resampled = _markov_gain_here(chain), periodic, scale, scale * fixed, scale * periodic
    return dict(zip(_GAINS, map(summarise, resampled), strict=True))


@step(reading(*OF_CHAIN))
def _interval_bounds(chain: ChainModel, limit: float) -> Resampled:
    return chain.resampled(lambda markov: interval_bounds(markov, limit))


@step(reading(*OF_CHAIN, "snr", "interval", "delay"))
def _markov_gain_here(chain: ChainModel) -> Resampled:
    _, interval, delay = chain.link.timing
    gain = chain.markov_gain
    return gain.resampled(interval, delay, chain.left_out(), chain.process.cells.shifts)


@step(reading(*OF_CHAIN, "snr"))
def _bound_scale(chain: ChainModel) -> Resampled:
    cells = chain.process.cells
    pairs = zip((chain.markov, *chain.left_out()), (0.0, *cells.shifts), strict=True)
    return np.array([bound_scale(each.stationary, cells.means + shift) for each, shift in pairs])
