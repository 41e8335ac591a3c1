"""Periodic feedback: the receiver measures every K samples, and its report acts D samples later."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Integers
from ..channel.prediction import Receiver
from ..channel.tones import white
from .codec import Codec
from .quantiser import Quantiser


class Delivery(NamedTuple):
    """What the transmitter made of reports (streams, reports), and how many bits that took."""

    beams: Integers
    truncated: Flags
    bits: int


def deliver(codec: Codec, states: Integers, random: np.random.Generator) -> Delivery:
    streams = codec.encode(states)
    return Delivery(*codec.decode(streams, random), streams.size)


@dataclass(frozen=True, eq=False)
class FeedbackLoop:
    """``interval`` is K and ``delay`` is D."""

    quantiser: Quantiser
    codec: Codec
    interval: int
    delay: int

    def report(
        self, measured: Complexes, receiver: Receiver, doppler: float, random: np.random.Generator
    ) -> Integers:
        """The states (episode, report) to send, from channels (time, episode, Nr, Nt) K apart.

        The first L − 1 channels only fill the predictor.
        """
        if receiver.ideal:
            return self.quantiser.choose(measured).T
        estimates = measured + receiver.noise**0.5 * white(random, *measured.shape)
        reports = len(measured) - receiver.taps + 1
        predictions = np.zeros((reports, *measured.shape[1:]), complex)
        oldest_first = receiver.weights(doppler, self.interval, self.delay)[::-1]
        for start, weight in enumerate(oldest_first):
            predictions += weight * estimates[start : start + reports]
        return self.quantiser.choose(predictions).T
