"""Everything about one operating point."""

import math
from typing import Any

import numpy as np

from ..model import pricing
from ..model.link import Model
from ..parameters.table import NO_LIMIT
from ..storage.cache import remember
from ..theory.markov_gain import bound_scale, mean_decay
from ..theory.outage import interval_bounds
from ..uncertainty import UNDEFINED, ratio, summarise
from . import cautions
from .report import Findings


def evaluate(model: Model) -> Findings:
    setting, p = model.setting, model.setting.parameters
    figures = {
        "bits": setting.codebook.bits,
        "coherence": setting.codebook.coherence,
        "welch_bound": setting.codebook.welch_bound,
        "doppler_hz": setting.doppler_hz,
        "speed_kmh": setting.speed_kmh,
        "interval_ms": setting.milliseconds(p.k),
        "delay_ms": setting.milliseconds(p.d),
        **rate_figures(model),
        **_interval_figures(model),
        **throughput_figures(model),
        **gain_figures(model),
        **_bound_figures(model),
        **compression_figures(model),
        "entropy_bits": model.chain.sample.entropy(p.k),
    }
    warnings = [
        *cautions.about_link(model),
        *cautions.about_rebound(model),
        *cautions.about_markov(figures["gain_markov"].value, figures["gain_exact"].value, model),
    ]
    asides = dict(cautions.small_print(model))
    if math.isinf(figures["largest_k_upper"].value):
        asides["largest_k_upper"] = "The paper’s upper bound on K is infinite for this chain."
    if figures["entropy_bits"] is UNDEFINED:
        asides["entropy_bits"] = "The entropy is not known for noisy pilots on correlated antennas."
    return Findings(setting, figures, warnings, asides)


def rate_figures(model: Model) -> dict[str, Any]:
    interval = model.setting.parameters.k
    source_rate = model.chain.change_probability * model.feedback_rate(1)
    return {
        "change_probability": summarise(model.chain.change_probability),
        "source_rate_bps": summarise(source_rate),
        "feedback_rate_bps": model.feedback_rate(interval),
        "feedback_to_source_ratio": summarise(ratio(model.feedback_rate(interval), source_rate)),
        "outage_markov": summarise(model.chain.outage(interval)),
        "outage_exact": summarise(model.chain.exact_outage(interval)),
        "sqrt_lambda": summarise(1 - model.chain.gap),
    }


def throughput_figures(model: Model) -> dict[str, Any]:
    fresh, blind, ideal = model.ageing.levels
    return {
        "throughput_ideal": summarise(ideal),
        "throughput_no_delay": summarise(fresh),
        "throughput_no_feedback": summarise(blind),
        "quantisation_loss": summarise(ideal - fresh),
        "throughput_gain_ideal": summarise(ideal - blind),
        "throughput_gain_no_delay": summarise(model.ageing.levels.scale),
    }


def gain_figures(model: Model) -> dict[str, Any]:
    p, cells = model.setting.parameters, model.chain.sample.cells
    fresh, blind, ideal = model.ageing.levels
    exact = model.ageing.gain(p.k, p.d)
    markov = model.chain.kept(
        "markov-point",
        lambda: model.chain.markov_gain.resampled(p.k, p.d, model.chain.left_out(), cells.shifts),
        snr=p.snr_db,
        interval=p.k,
        delay=p.d,
    )
    gained = model.ageing.levels.gained(exact)
    throughput = blind + gained
    loss = pricing.compression_loss(model, p.k)
    return {
        "gain_exact": summarise(exact),
        "gain_markov": summarise(markov),
        "gain_approx": summarise(mean_decay(model.chain.gap, p.k, p.d)),
        "gain_compressed": summarise(exact - ratio(loss, model.ageing.levels.scale)),
        "throughput": summarise(throughput),
        "throughput_bps": summarise(throughput * model.setting.bandwidth_hz),
        "throughput_gain": summarise(gained),
        "throughput_gain_compressed": summarise(gained - loss),
        "delay_loss": summarise(fresh - throughput),
        "total_loss": summarise(ideal - throughput),
    }


def compression_figures(model: Model) -> dict[str, Any]:
    p = model.setting.parameters
    scheme = model.chain.compression(p.k)
    return {
        "neighbourhood_size": model.chain.successors(p.k).largest_neighbourhood(p.eps),
        "compressed_bits": scheme.short_bits,
        "compression_ratio": scheme.ratio,
        "compressed_rate_bps": model.feedback_rate(p.k) * (1 - scheme.ratio),
        "compression_gain_factor": scheme.gain_factor,
    }


def _interval_figures(model: Model) -> dict[str, Any]:
    limit = model.setting.parameters.outage
    if limit == NO_LIMIT:
        return dict.fromkeys(("largest_k", "largest_k_lower", "largest_k_upper"), UNDEFINED)
    bounds = model.chain.kept(
        "interval-bounds",
        lambda: model.chain.resampled(lambda chain: interval_bounds(chain, limit)),
        limit=limit,
    )
    return {
        "largest_k": model.chain.largest_interval(),
        "largest_k_lower": summarise(bounds[:, 0]),
        "largest_k_upper": summarise(bounds[:, 1]),
    }


def _bound_figures(model: Model) -> dict[str, Any]:
    p, cells = model.setting.parameters, model.chain.sample.cells

    def resampled_scale(_: object) -> Any:
        shifts = (0.0, *cells.shifts)
        pairs = zip(model.chain.transitions.resampled(), shifts, strict=True)
        return np.array([bound_scale(c.stationary, cells.means + s) for c, s in pairs])

    scale = remember(model.chain.sample.key.then("alpha", snr=p.snr_db), resampled_scale)
    return {
        "alpha": summarise(scale),
        "bound_fixed_delay": summarise(scale * mean_decay(model.chain.gap, 1, p.d)),
        "bound_periodic": summarise(scale * mean_decay(model.chain.gap, p.k, p.d)),
    }
