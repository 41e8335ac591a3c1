"""The experiments of the paper's Section VII, run on our model: 4×4 antennas at 10 dB."""

import itertools

import numpy as np

from limfb_core.link.channel.spectra import SPECTRA
from limfb_core.markov.chain import outage_probability
from limfb_core.parameters.resolution import resolve

from . import curves, orders
from .curves import Columns
from .model import Model


def paper_model(**values: float | tuple[float, ...]) -> Model:
    """Returns the model at the defaults, which are the paper's, with ``values`` changed."""
    return Model(resolve(values))


def interval_for_ratio(model: Model, ratio: float) -> int:
    """Returns the K at which the feedback rate is ``ratio`` times the source rate."""
    return max(round(1 / (ratio * model.whole_chain.markov.change_probability)), 1)


def outage_at_ratio(model: Model, ratio: float) -> float:
    return outage_probability(model.whole_chain.markov, interval_for_ratio(model, ratio))


def outage_against_ratio(model: Model) -> Columns:
    """Returns the chain's feedback outage against the feedback rate over the source rate."""
    intervals = np.unique([interval_for_ratio(model, ratio) for ratio in np.linspace(1, 10, 37)])
    markov = model.whole_chain.markov
    outage = np.array([outage_probability(markov, k) for k in intervals.tolist()])
    return {"ratio": 1 / (intervals * markov.change_probability), "outage": outage}


def source_rate_slope(model: Model) -> float:
    """Returns the log-log slope of R_s against f_D·T, from 10⁻⁴ to 10⁻²; 1 is linear."""
    curve = curves.source_rate(model.whole_chain, 1e-4, 1e-2)
    return float(np.polyfit(np.log(curve["doppler"]), np.log(curve["bits"]), 1)[0])


def throughput_against_delay(model: Model) -> Columns:
    """Returns R(D) in b/s/Hz with a report at every sample, beside its three reference levels."""
    delays = np.arange(0, round(0.6 / model.setting.parameters.fdt) + 1)
    gains, levels = curves.gains(model, 1, delays), model.ageing.levels
    zero_delay, long_stale, _, ideal = np.array(levels)[:, 0]
    level = np.ones(len(delays))
    return {
        "delay": gains["delay"],
        "ideal": ideal * level,
        "no_delay": zero_delay * level,
        "no_feedback": long_stale * level,
        **{name: long_stale + levels.scale[0] * gains[name] for name in ("markov", "exact")},
    }


def break_even_delay(throughput: Columns, answer: str) -> int:
    """Returns the first delay at which the column ``answer`` loses more than quantisation does."""
    quantisation_loss = throughput["ideal"] - throughput["no_delay"]
    return int(np.argmax(throughput["no_delay"] - throughput[answer] > quantisation_loss))


def largest_gap(families: list[Columns], first: str, second: str) -> float:
    """Returns the largest distance between two columns, over several sets of curves."""
    return max(float(np.abs(columns[first] - columns[second]).max()) for columns in families)


def largest_gap_above(autocorrelation: Columns, level: float) -> float:
    """Returns the chain's largest autocorrelation error where the true value exceeds ``level``."""
    error = np.abs(autocorrelation["chain"] - autocorrelation["true"])
    return float(error[autocorrelation["true"] > level].max())


def compression_at_ratio(model: Model, ratio: float) -> float:
    return model.whole_chain.compression(interval_for_ratio(model, ratio)).ratio


def orders_by_channel() -> dict[tuple[bool, str], Columns]:
    """Returns `orders.by_order` for LTE's codebook, by whether it is Rician and by its spectrum."""
    link = {"codebook": "lte", "nr": 1, "fdt": 1e-3, "k": 50}
    found = {}
    for is_rician, spectrum in itertools.product((False, True), SPECTRA):
        channel = {"spectrum": spectrum, "rician_k_db": 0.0 if is_rician else None}
        found[is_rician, spectrum] = orders.by_order(Model(resolve(link | channel)), effort=0.2)
    return found
