"""The experiments of the paper's Section VII, run on our model: 4×4 antennas at 10 dB."""

import numpy as np

from ..markov.chain import outage_probability
from ..model import Model
from ..parameters.resolution import resolve
from . import curves
from .curves import Columns


def paper_model(**values: float | tuple[float, ...]) -> Model:
    """The defaults are the paper's, so ``values`` names only what an experiment changes."""
    return Model(resolve(values))


def interval_for_ratio(model: Model, ratio: float) -> int:
    """The K at which the feedback rate is ``ratio`` times the source rate."""
    return max(round(1 / (ratio * model.whole_chain.markov.change_probability)), 1)


def outage_at_ratio(model: Model, ratio: float) -> float:
    return outage_probability(model.whole_chain.markov, interval_for_ratio(model, ratio))


def outage_against_ratio(model: Model) -> Columns:
    intervals = np.unique([interval_for_ratio(model, ratio) for ratio in np.linspace(1, 10, 37)])
    outage = np.array([outage_probability(model.whole_chain.markov, k) for k in intervals.tolist()])
    return {
        "ratio": 1 / (intervals * model.whole_chain.markov.change_probability),
        "outage": outage,
    }


def source_rate_slope(model: Model) -> float:
    """The slope of R_s against f_D·T on logarithmic axes, from 10⁻⁴ to 10⁻²; 1 is linear."""
    curve = curves.source_rate(model.whole_chain, 1e-4, 1e-2)
    return float(np.polyfit(np.log(curve["doppler"]), np.log(curve["bits"]), 1)[0])


def throughput_against_delay(model: Model) -> Columns:
    """R(D) in b/s/Hz with a report at every sample, beside its three reference levels."""
    delays = np.arange(0, round(0.6 / model.setting.parameters.fdt) + 1)
    gains, (zero_delay, long_stale, _, ideal) = (
        curves.gains(model, 1, delays),
        np.array(model.ageing.levels)[:, 0],
    )
    level = np.ones(len(delays))
    return {
        "delay": gains["delay"],
        "ideal": ideal * level,
        "no_delay": zero_delay * level,
        "no_feedback": long_stale * level,
        **{
            name: long_stale + model.ageing.levels.scale[0] * gains[name]
            for name in ("markov", "exact")
        },
    }


def break_even_delay(throughput: Columns, answer: str) -> int:
    """The first delay that loses more than quantisation does."""
    quantisation_loss = throughput["ideal"] - throughput["no_delay"]
    return int(np.argmax(throughput["no_delay"] - throughput[answer] > quantisation_loss))


def largest_gap(families: list[Columns], first: str, second: str) -> float:
    """The largest distance between two columns, over several sets of curves."""
    return max(float(np.abs(columns[first] - columns[second]).max()) for columns in families)


def largest_gap_above(autocorrelation: Columns, level: float) -> float:
    """The largest error of the chain's autocorrelation where the true one exceeds ``level``."""
    error = np.abs(autocorrelation["chain"] - autocorrelation["true"])
    return float(error[autocorrelation["true"] > level].max())


def compression_at_ratio(model: Model, ratio: float) -> float:
    return model.whole_chain.compression(interval_for_ratio(model, ratio)).ratio
