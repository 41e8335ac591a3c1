"""Everything about one operating point."""

import math
from typing import Any

import numpy as np

from ..storage.cache import remember
from ..theory.markov_gain import bound_scale, mean_decay
from ..theory.outage import interval_bounds
from ..uncertainty import ratio, summarise
from . import cautions
from .model import Model
from .report import Findings


def evaluate(model: Model) -> Findings:
    setting = model.setting
    figures = {
        "bits": setting.codebook.bits,
        "coherence": setting.codebook.coherence,
        "welch_bound": setting.codebook.welch_bound,
        "doppler_hz": setting.doppler_hz,
        "speed_kmh": setting.speed_kmh,
        **rate_figures(model),
        **_interval_figures(model),
        **throughput_figures(model),
        **gain_figures(model),
        **_bound_figures(model),
        **compression_figures(model),
    }
    warnings = [
        *cautions.about_model(model),
        *cautions.about_markov(figures["gain_markov"].value, figures["gain_exact"].value, model),
        *cautions.about_compression(model),
    ]
    if math.isinf(figures["largest_k_upper"].value):
        warnings.append(
            "largest_k_upper is undefined: the paper's bound is infinite for this chain."
        )
    return Findings(setting, figures, warnings)


def rate_figures(model: Model) -> dict[str, Any]:
    interval = model.setting.parameters.k
    source_rate = model.change_probability * model.feedback_rate(1)
    return {
        "change_probability": summarise(model.change_probability),
        "source_rate_bps": summarise(source_rate),
        "feedback_rate_bps": model.feedback_rate(interval),
        "feedback_to_source_ratio": summarise(ratio(model.feedback_rate(interval), source_rate)),
        "outage_markov": summarise(model.outage(interval)),
        "sqrt_lambda": summarise(1 - model.gap),
    }


def throughput_figures(model: Model) -> dict[str, Any]:
    ideal, stale = model.throughputs.ideal, model.throughputs.stale
    return {
        "throughput_ideal": summarise(ideal),
        "throughput_no_delay": summarise(stale[:, 0]),
        "throughput_no_feedback": summarise(stale[:, -1]),
        "quantisation_loss": summarise(ideal - stale[:, 0]),
        "throughput_gain_ideal": summarise(ideal - stale[:, -1]),
        "throughput_gain_no_delay": summarise(model.gain_scale),
    }


def gain_figures(model: Model) -> dict[str, Any]:
    p, throughputs = model.setting.parameters, model.throughputs
    exact = model.exact_gain.resampled(p.k, p.d)
    markov = model.per_chain(
        ("markov-point", p.snr_db, p.k, p.d),
        lambda: model.markov_gain.resampled(
            p.k, p.d, model.left_out_chains(), throughputs.cell_shifts
        ),
    )
    # Where feedback gains nothing, the normalised gain is undefined but the throughput is not.
    gained = np.nan_to_num(exact) * model.gain_scale
    throughput = throughputs.stale[:, -1] + gained
    return {
        "gain_exact": summarise(exact),
        "gain_markov": summarise(markov),
        "gain_approx": summarise(mean_decay(model.gap, p.k, p.d)),
        "gain_compressed": summarise(model.compressed(exact, p.k)),
        "throughput": summarise(throughput),
        "throughput_gain": summarise(gained),
        "delay_loss": summarise(throughputs.stale[:, 0] - throughput),
        "total_loss": summarise(throughputs.ideal - throughput),
    }


def compression_figures(model: Model) -> dict[str, Any]:
    p = model.setting.parameters
    scheme = model.compression(p.k)
    return {
        "neighbourhood_size": model.successors(p.k).largest_neighbourhood(p.eps),
        "compressed_bits": scheme.short_bits,
        "compression_ratio": scheme.ratio,
        "compressed_rate_bps": model.feedback_rate(p.k) * (1 - scheme.ratio),
        "compression_gain_factor": scheme.gain_factor,
    }


def _interval_figures(model: Model) -> dict[str, Any]:
    limit = model.setting.parameters.outage
    bounds = model.per_chain(
        ("interval-bounds", limit),
        lambda: model.over_chains(lambda chain: interval_bounds(chain, limit)),
    )
    return {
        "largest_k": model.largest_interval(),
        "largest_k_lower": summarise(bounds[:, 0]),
        "largest_k_upper": summarise(bounds[:, 1]),
    }


def _bound_figures(model: Model) -> dict[str, Any]:
    p, throughputs = model.setting.parameters, model.throughputs

    def resampled_scale(_: object) -> Any:
        shifts = (0.0, *throughputs.cell_shifts)
        pairs = zip(model.transitions.resampled(), shifts, strict=True)
        return np.array([bound_scale(c.stationary, throughputs.by_cell + s) for c, s in pairs])

    scale = remember(("alpha", *model.sample_key, p.snr_db), resampled_scale)
    return {
        "alpha": summarise(scale),
        "bound_fixed_delay": summarise(scale * mean_decay(model.gap, 1, p.d)),
        "bound_periodic": summarise(scale * mean_decay(model.gap, p.k, p.d)),
    }
