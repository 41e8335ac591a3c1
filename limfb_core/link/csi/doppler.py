"""NR's enhanced Type II report for predicted PMI, of Release 18 (TS 38.214 §5.2.2.2.10).

One report has precoders for N₄ successive parts of its time of use. A layer's weights vary over the
subbands as in Release 16, and over the parts as a sum of Q = 2 Doppler bins. With N₄ = 1 it is the
report of Release 16, with another table of combinations.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from limfb_core.link.phy.precoding import Precoders, pooled
from limfb_core.numerics.arrays import Complexes, Integers
from limfb_core.runtime.lazy import cached_property

from .combinations import RELEASE_18, Combination
from .etype2 import EnhancedType2, Indices

_ROUNDS = 4  # Of choosing the coefficients, and then aligning the weights with them.


@dataclass(frozen=True)
class DopplerType2(EnhancedType2):
    """The report for ``n4`` parts. In its `Indices` each beam has a weight for either bin."""

    n4: int

    combinations: ClassVar[dict[int, Combination]] = RELEASE_18

    @property
    def parts(self) -> int:
        return self.n4

    @property
    def cqi_parts(self) -> tuple[int, ...]:
        """The standard allows two CQIs at most: for the first part, and for the middle one."""
        half = max(self.n4 // 2, 1)
        return tuple(part // half * half for part in range(self.n4))

    @property
    def bins(self) -> int:
        return min(self.n4, 2)

    @property
    def bits(self) -> int:
        """The bits of Release 16's fields, and those that name each layer's second bin."""
        return super().bits + self.rank * max(self.n4 - 2, 0).bit_length()

    def precoders_by_part(
        self, predicted: Complexes, snr: float, vectors: Complexes | None = None
    ) -> list[Precoders]:
        report, shifts = self.choose_in_time(pooled(predicted, self.subbands), vectors)
        basis, mixes = self.rebuild_in_time(report, shifts)
        return [self._on_points(Precoders(basis, mix), predicted.shape[2]) for mix in mixes]

    def rebuild_in_time(self, report: Indices, shifts: Integers) -> tuple[Complexes, Complexes]:
        """Returns the basis and each part's mix. A layer's second bin is at its ``shifts``."""
        weights = self._weights(report)
        first, second = weights[:, :, ::2], weights[:, :, 1::2]
        turns = np.moveaxis(self._dopplers[shifts], -1, 0)[..., None, None]
        return self._basis(report), np.array([self._mix(first + turn * second) for turn in turns])

    def choose_in_time(
        self, predicted: Complexes, vectors: Complexes | None = None
    ) -> tuple[Indices, Integers]:
        """Fits one report to channels (part, drop, subband, Nr, Nt), as `choose` does to one."""
        side_by_side = np.concatenate(predicted, axis=1)
        if vectors is not None:
            vectors = np.concatenate(vectors, axis=1)
        rotation, positions, weights = self._on_beams(side_by_side, vectors)
        lead = weights.shape[:3]
        weights = np.broadcast_to(
            weights.reshape(*lead, self.n4, -1), (*lead, self.n4, self.subbands)
        )
        weights = self._aligned(weights.reshape(*lead, -1))
        for _ in range(_ROUNDS):
            spectrum, bins = self._in_two_bins(weights)
            by_bin = (self._largest(spectrum) @ self._delays).reshape(*lead, 2, -1)
            said = self._dopplers[bins].swapaxes(-1, -2)[:, :, None] @ by_bin
            weights = self._aligned_with(said.reshape(weights.shape), weights)
        spectrum, bins = self._in_two_bins(weights)
        # A Doppler shift that all weights share changes no precoder, so the first bin becomes 0.
        shifts = (bins[..., 1] - bins[..., 0]) % self.n4
        return Indices(rotation, positions, *self._quantised(spectrum, self.bins)), shifts

    def _in_two_bins(self, weights: Complexes) -> tuple[Complexes, Integers]:
        """Returns the spectrum (drop, layer, weight and bin, tap) in each layer's best two bins."""
        by_tap = weights.reshape(-1, self.subbands) @ self._delays.conj().T
        spectrum = self._dopplers.conj() @ by_tap.reshape(*weights.shape[:3], self.n4, -1)
        powers = np.sum(spectrum.real**2 + spectrum.imag**2, axis=2)
        held = np.sort(powers, axis=-1)[..., -self.sizes.taps :].sum(axis=-1)
        bins = np.argsort(-held, axis=-1)[..., :2]
        kept = np.take_along_axis(spectrum, bins[:, :, None, :, None], axis=3)
        return kept.reshape(*weights.shape[:2], -1, self.subbands), bins

    @cached_property
    def _dopplers(self) -> Complexes:
        """The DFT basis over time, with the axes (bin, part)."""
        steps = np.arange(self.n4)
        return np.asarray(np.exp(2j * np.pi * np.outer(steps, steps) / self.n4), np.complex64)
