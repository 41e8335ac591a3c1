"""What compression really costs a link."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..estimator.runs import ReportRuns, Schedule, draw_runs, read_runs
from ..estimator.truncation import Rates, Truncations, to_held_beams, to_random_beams
from ..storage.cache import remember
from ..storage.key import Key
from ..theory.compression import Successors
from .link import Model

_QUICK_MULTIPLICATIONS = 2**15  # For one run of noisy reports, beyond which they are a heavy job.


def compression_loss(model: Model, interval: int) -> Floats:
    """In b/s/Hz, resampled, with the setting's ε and W."""
    if not model.chain.compression(interval).active:
        return np.zeros_like(model.ageing.levels.scale)
    return threshold_losses(model, interval, [model.setting.parameters.eps])[:, 0]


def threshold_losses(model: Model, interval: int, thresholds: Sequence[float]) -> Floats:
    """The loss in b/s/Hz for each of the rising ``thresholds``, resampled, with the setting's W."""
    successors, block = model.chain.successors(interval), model.setting.parameters.w
    found = truncations(model, interval, block, successors, successors.cutoffs(thresholds))
    return found.loss[..., -1]


def truncations(
    model: Model, interval: int, block: int, successors: Successors, cutoffs: Floats
) -> Truncations:
    """For each scheme in ``cutoffs`` and each W up to ``block``, when a random beam steps in."""
    runs, random_rates = _runs(model, interval, block)
    worth = _rates(model).of_beams(runs.states[..., 0], runs.grams) - random_rates
    return to_random_beams(runs, worth, successors.matrix, cutoffs)


def loss_with_held_beams(model: Model, named: Flags) -> Floats:
    """In b/s/Hz, resampled, if short reports can name m after ℓ where ``named[ℓ, m]``."""
    p = model.setting.parameters
    return to_held_beams(_runs(model, p.k, p.w)[0], _rates(model), named)


def _rates(model: Model) -> Rates:
    setting = model.setting
    key = Key.of("rates", codebook=setting.codebook.digest, snr=setting.snr)
    return remember(key, lambda _: Rates.of(setting.codebook, setting.snr))


def _runs(model: Model, interval: int, block: int) -> tuple[ReportRuns, Floats]:
    """The runs, and the rate of a random beam on each one's channel."""
    setting, p = model.setting, model.setting.parameters
    schedule = Schedule(p.fdt, interval, p.d, block)
    if setting.receiver.ideal:
        runs = read_runs(model.chain.sample.paths, schedule)
        return runs, remember(
            model.chain.sample.key.then("random-rates", snr=setting.snr),
            lambda _: _rates(model).of_random_beam(runs.grams),
            heavy=model.setting.if_large("Scoring"),
        )

    def draw(_: object) -> tuple[ReportRuns, Floats]:
        runs = draw_runs(setting.codebook, setting.antennas, setting.receiver, schedule, p.seed)
        return runs, _rates(model).of_random_beam(runs.grams)

    work = (block + 2) * p.nt * (p.nt * p.n + 256 * p.nr)
    return remember(
        model.chain.key.then("runs", snr=setting.snr, receiver=setting.receiver, schedule=schedule),
        draw,
        heavy=f"Compressing {model.setting.description}" if work > _QUICK_MULTIPLICATIONS else "",
    )
