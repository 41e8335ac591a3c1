"""Rank adaptation: the receiver reports at the rank with the best rate, and says which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from limfb_core.link.phy.precoding import Precoders
from limfb_core.link.phy.rate_models import SHANNON, RateModel
from limfb_core.link.phy.sinr import rates_on
from limfb_core.numerics.arrays import Complexes, Integers

from .base import CsiReport, Sounding
from .doppler import DopplerType2
from .etype2 import EnhancedType2


@dataclass(frozen=True)
class BestRank(CsiReport):
    """The one of ``options`` that has the highest rate under the ``rate_model``.

    The options are one kind of report at rising ranks, and the lowest wins a tie. Lower ranks are
    padded with zero columns. A link that does not adapt has ``kept`` the one at that place.
    """

    options: tuple[CsiReport, ...]
    rate_model: RateModel = SHANNON
    kept: int | None = None

    @property
    def bits(self) -> int | None:
        if self.options[0].bits is None:
            return None
        return max(option.bits or 0 for option in self.options) + self.rank_bits

    @property
    def is_wideband(self) -> bool:
        return self.options[0].is_wideband

    @property
    def is_blind(self) -> bool:
        return self.kept is not None and self.options[self.kept].is_blind

    @property
    def remembers(self) -> bool:
        return self.options[0].remembers

    @property
    def rank_bits(self) -> int:
        """A report with memory keeps one rank, and so never names it."""
        return 0 if self.remembers else super().rank_bits

    @property
    def sounding(self) -> Sounding | None:
        return self.options[0].sounding

    @property
    def by_rank(self) -> tuple[CsiReport, ...]:
        return self.options

    @property
    def unquantised(self) -> "BestRank":
        return replace(self, options=tuple(option.unquantised for option in self.options))

    @property
    def parts(self) -> int:
        return self.options[0].parts

    @property
    def cqi_parts(self) -> tuple[int, ...]:
        return self.options[0].cqi_parts

    def precoders_by_part(self, predicted: Complexes, snr: float) -> list[Precoders]:
        if doppler := [option for option in self.offered if isinstance(option, DopplerType2)]:
            vectors = doppler[-1].singular_vectors(predicted)
            by_rank = [option.precoders_by_part(predicted, snr, vectors) for option in doppler]
        else:
            by_rank = [option.precoders_by_part(predicted, snr) for option in self.offered]
        by_part = [[parts[part] for parts in by_rank] for part in range(len(by_rank[0]))]
        return self._at_best_rank(predicted, by_part, snr)

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        return self.precoders_as_sounded(channels, channels, snr)

    def precoders_as_sounded(
        self, sounded: Complexes, channels: Complexes, snr: float
    ) -> Precoders:
        return self._at_best_rank(channels[None], [self.offers(sounded, snr)], snr)[0]

    def offers(self, channels: Complexes, snr: float) -> list[Precoders]:
        """Returns the precoders that would be reported at each rank."""
        if enhanced := [option for option in self.offered if isinstance(option, EnhancedType2)]:
            vectors = enhanced[-1].singular_vectors(channels)  # These serve every rank.
            return [option.precoders(channels, snr, vectors) for option in enhanced]
        return [option.precoders(channels, snr) for option in self.offered]

    def random(self, random: np.random.Generator, count: int) -> Precoders:
        offers = [option.random(random, count) for option in self.offered]
        return self._picked(offers, random.integers(len(offers), size=count))

    @property
    def offered(self) -> Sequence[CsiReport]:
        return self.options if self.kept is None else [self.options[self.kept]]

    def _at_best_rank(
        self, predicted: Complexes, by_part: Sequence[Sequence[Precoders]], snr: float
    ) -> list[Precoders]:
        """Picks for each drop the one rank whose offers have the highest rate over all parts."""
        rates = [
            rates_on(channels[None], offers, snr, self.rate_model)[:, 0]
            for channels, offers in zip(predicted, by_part, strict=True)
        ]
        choices = np.argmax(np.sum(rates, axis=0), axis=0)
        return [self._picked(offers, choices) for offers in by_part]

    def _picked(self, offers: Sequence[Precoders], choices: Integers) -> Precoders:
        matrices = [offer.matrices for offer in offers]
        picked = np.zeros((*matrices[0].shape[:-1], self.rank), np.complex64)
        for choice, offered in enumerate(matrices):
            drops, layers = choices == choice, offered.shape[-1]
            picked[drops, ..., :layers] = offered[drops]
        return Precoders(picked[:, 0], None) if picked.shape[1] == 1 else Precoders(None, picked)
