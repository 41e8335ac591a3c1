"""Plain sentences for where a figure should not be taken at face value."""

import math
from collections.abc import Iterator

from ..uncertainty import summarise
from .model import Model

_FAR_APART = 0.1  # In normalised gain.
_TOO_FAST = 0.02  # f_D·T at which the source rate of N = 128 has visibly left its straight line.
_EDGE = 0.03  # Sampling error in the tail of the worst row, as a share of that tail.


def about_model(model: Model) -> Iterator[str]:
    setting = model.setting
    change = summarise(model.change_probability)
    if change.value == 0 or not model.gain_scale[0] > 0:
        yield (
            "One beam is practically always the best, so feedback gains nothing that can be "
            "measured, and the normalised gains and whatever divides by the source rate are "
            "undefined."
        )
    elif change.error > 1e-3 * change.value:
        yield (
            "The best beam changes so rarely that the largest sample leaves a standard error of "
            f"{change.error / change.value:.2%} on the change probability."
        )
    if setting.parameters.fdt > _TOO_FAST or change.value > 0.25:
        yield (
            "The channel moves too fast for this sample rate: the best beam differs in "
            f"{change.value:.0%} of successive samples and more changes go unseen between them, "
            "so the source rate and the outage understate its motion."
        )


def about_markov(markov: float, exact: float, model: Model) -> Iterator[str]:
    if not abs(markov - exact) > _FAR_APART:
        return
    if not model.setting.receiver.ideal:
        reason = "besides its own error, it leaves out estimation noise and prediction"
    elif markov < exact:
        reason = "it charges a full loss as soon as the best beam changes"
    else:
        reason = "the real channel forgets its past sooner than the chain does"
    mood = "pessimistic" if markov < exact else "optimistic"
    yield (
        f"The paper's Markov model is {mood} here, {markov:.0%} against the exact {exact:.0%}: "
        f"{reason}."
    )


def about_compression(model: Model) -> Iterator[str]:
    p, bits = model.setting.parameters, model.setting.codebook.bits
    successors = model.successors(p.k)
    if model.compression(p.k).active and not model.setting.receiver.ideal:
        yield (
            "The compressed figures assume perfect estimates. Noisy or predicted reports are "
            "truncated more often, which only a simulation shows."
        )
    fewest, most = (
        successors.scheme(bits, p.eps * (1 + side * _EDGE), p.w).short_bits for side in (1, -1)
    )
    if fewest != most and not math.isnan(model.gap[0]):
        yield (
            f"ε is on the edge between short reports of {fewest} and {most} bits, so sampling "
            "error may decide which."
        )
