"""What the Markov chain expects of a codec, with its actual tables and options."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..simulator.codec import Codec
from ..uncertainty import ratio


@dataclass(frozen=True, eq=False)
class Forecast:
    """``first_lost[j]`` is the chance that short word j + 1 is the first truncation of its block.

    ``worth[j]`` is the normalised gain of the beam taken instead, on the channel just measured.
    """

    codec: Codec
    first_lost: Floats
    worth: Floats

    @classmethod
    def of(
        cls, codec: Codec, stationary: Floats, successors: Floats, by_cell: Floats
    ) -> "Forecast":
        """From π, P^K and R_ℓm, the mean throughput of codeword m on the channels in cell ℓ."""
        named = successors * (codec.short_words != codec.truncation_word)
        missed = successors - named
        intact = np.empty((codec.block, codec.size))
        for place in range(codec.block):
            intact[place] = intact[place - 1] @ named if place else stationary
        first_lost = intact @ missed.sum(axis=1)
        if codec.hold:
            rate = ratio(intact @ np.sum(missed * by_cell.T, axis=1), first_lost)
        else:
            rate = np.full(codec.block, stationary @ by_cell.mean(axis=1))
        blind = stationary @ by_cell @ stationary
        worth = ratio(rate - blind, stationary @ np.diag(by_cell) - blind)
        return cls(codec, first_lost, np.nan_to_num(worth))

    @property
    def truncation_probability(self) -> float:
        """The share of short words that are the truncation word."""
        return float(np.cumsum(self.first_lost).mean()) if self.codec.block else 0.0

    def gain(self, plain: Floats, aged: Callable[[Integers], Floats]) -> Floats:
        """The gain with compression, given the ``plain`` one.

        A held beam gains its ``worth`` times ``aged`` of the intervals since the truncation.
        """
        block = self.codec.block
        fading = aged(np.arange(block)) if self.codec.hold else np.ones(block)
        salvaged = (self.first_lost * self.worth) @ np.cumsum(fading)[::-1]
        intact = block + 1 - block * self.truncation_probability
        return np.asarray((intact * plain + salvaged) / (block + 1))
