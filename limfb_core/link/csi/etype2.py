"""NR's enhanced Type II report of Release 16, at ranks 1 to 4 (TS 38.214 §5.2.2.2.5).

All layers share L orthogonal beams. A layer's 2L weights, one for each beam and polarisation, vary
over the subbands as a sum of M delay taps. Of those 2L·M coefficients it sends at most K₀, and all
layers together at most 2K₀. Here M = ⌈p·subbands/R⌉, where R is 2 above 19 subbands and p depends
on the rank, and K₀ = ⌈2LMβ⌉ with the M of rank 1.

The receiver's search is not standardised. Ours takes the beams that hold most of the singular
vectors' power, and among equal sets the one where it is least spread. It turns each subband's phase
to suit few taps, and keeps the largest coefficients. Above rank 2 single vectors change too fast
for so few coefficients, so it fits the layers' subspace among those beams instead.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from limfb_core.link.phy.precoding import Precoders, pooled
from limfb_core.link.phy.singular import leading_vectors
from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.runtime.lazy import cached_property

from . import alignment
from .alignment import power
from .base import CsiReport
from .combinations import RELEASE_16, Combination
from .shapes import WHOLE_SUBBANDS, Panel, oversampling, ports_of
from .type1 import beam_grid

_REFERENCE_BITS = 4  # The amplitude of the weaker polarisation.
_COEFFICIENT_BITS = 3 + 4  # An amplitude and a phase.
_AMPLITUDES = (2 ** ((np.arange(8) - 7) / 2)).astype(np.float32)
_PHASES = np.exp(2j * np.pi * np.arange(16) / 16).astype(np.complex64)


class Sizes(NamedTuple):
    """The numbers of beams L, of delay taps M, and of coefficients K₀ that a layer may send."""

    beams: int
    taps: int
    coefficients: int


class Indices(NamedTuple):
    """All that a report says, with the drops along the first axis.

    ``rotation`` is (q1, q2), and ``positions`` are the beams' rising n = N₁·y + x. The others have
    a layer axis next: the ``taps``, from 0; each polarisation's ``references`` k, which is 15 for
    the stronger; and over (weight, tap) which coefficients are ``sent``, with their k and c.
    """

    rotation: Integers
    positions: Integers
    taps: Integers
    references: Integers
    sent: Flags
    amplitudes: Integers
    phases: Integers


@dataclass(frozen=True)
class EnhancedType2(CsiReport):
    """The report on a ``panel``, for one of the `combinations` and ``subbands`` PMI subbands."""

    panel: Panel
    combination: int
    subbands: int
    # R = 2. It goes without saying above `WHOLE_SUBBANDS`, and halves the delay taps.
    two_to_a_subband: bool = field(default=False, kw_only=True)

    combinations: ClassVar[dict[int, Combination]] = RELEASE_16

    @property
    def bins(self) -> int:
        """The Doppler bins Q, in each of which a beam has weights of its own."""
        return 1

    @property
    def sizes(self) -> Sizes:
        beams, tap_share, tap_share_above_two, sent_share = self.combinations[self.combination]
        per_subband = 2 if self.two_to_a_subband or self.subbands > WHOLE_SUBBANDS else 1
        taps = math.ceil(tap_share * self.subbands / per_subband)
        coefficients = math.ceil(2 * beams * taps * self.bins * sent_share)
        if self.rank > 2:
            assert tap_share_above_two, "This combination stops at rank 2."
            taps = math.ceil(tap_share_above_two * self.subbands / per_subband)
        return Sizes(beams, taps, coefficients)

    @property
    def all_coefficients(self) -> int:
        """The most coefficients that all layers together may send."""
        return min(self.rank, 2) * self.sizes.coefficients

    @property
    def highest_rank(self) -> int:
        """Six beams stop at rank 2. So does K₀ = 1, as each layer needs one of 2K₀ coefficients."""
        has_taps = self.combinations[self.combination].tap_share_above_two is not None
        return 4 if has_taps and self.sizes.coefficients > 1 else 2

    @property
    def bits(self) -> int:
        """The bits of a PMI with all the coefficients allowed (TS 38.212 Table 6.3.2.1.2-1A)."""
        beams, taps, _ = self.sizes
        coefficients = self.all_coefficients
        weights = 2 * beams * self.bins

        rotations = math.prod(map(oversampling, self.panel))
        beam_sets = math.comb(self.antennas // 2, beams)
        shared = _bits_for(rotations) + _bits_for(beam_sets)
        candidate_taps = self.subbands
        if self.subbands > WHOLE_SUBBANDS:  # The taps then lie in a window, whose start is sent.
            candidate_taps = 2 * taps
            shared += _bits_for(candidate_taps)

        tap_sets = math.comb(candidate_taps - 1, taps - 1)
        strongest = _bits_for(coefficients if self.rank == 1 else weights)
        bitmap = weights * taps
        per_layer = _bits_for(tap_sets) + strongest + _REFERENCE_BITS + bitmap
        # Each layer's strongest coefficient is 1, and is not sent.
        return shared + self.rank * per_layer + _COEFFICIENT_BITS * (coefficients - self.rank)

    @property
    def ignores_snr(self) -> bool:
        return True

    @property
    def length_bits(self) -> int:
        """The bits that say how many coefficients follow."""
        return _bits_for(self.all_coefficients)

    def precoders(
        self, channels: Complexes, snr: float, vectors: Complexes | None = None
    ) -> Precoders:
        """Returns the precoders. ``vectors`` may be the `singular_vectors` of a higher rank."""
        rebuilt = Precoders(*self.rebuild(self.choose(pooled(channels, self.subbands), vectors)))
        return self._on_points(rebuilt, channels.shape[1])

    def singular_vectors(self, channels: Complexes) -> Complexes:
        """Returns each subband's leading singular vectors, which are most of a report's work."""
        return leading_vectors(pooled(channels, self.subbands), self.rank)

    def rebuild(self, report: Indices) -> tuple[Complexes, Complexes]:
        """Returns the two factors of `Precoders`, from the reported indices alone."""
        return self._basis(report), self._mix(self._weights(report))

    def choose(self, channels: Complexes, vectors: Complexes | None = None) -> Indices:
        """Fits the indices to each subband's singular vectors. The standard leaves this open."""
        rotation, positions, weights = self._on_beams(channels, vectors)
        weights = np.broadcast_to(weights, (*weights.shape[:-1], self.subbands))
        weights = self._aligned(weights)
        for _ in range(2):  # Better still, align them with what the report can say.
            said = self._largest(weights @ self._delays.conj().T) @ self._delays
            weights = self._aligned_with(said, weights)
        return Indices(rotation, positions, *self._quantised(weights @ self._delays.conj().T))

    def _aligned(self, weights: Complexes) -> Complexes:
        """Returns equally good weights (drop, layer, weight, place) that need few taps."""
        if self.rank > 2:
            return alignment.mixed_towards_strongest(weights)
        return alignment.tied_to_strongest(weights)

    def _aligned_with(self, said: Complexes, weights: Complexes) -> Complexes:
        if self.rank > 2:
            return alignment.mixed_towards(said, weights)
        return alignment.tied_to(said, weights)

    def _on_points(self, precoders: Precoders, points: int) -> Precoders:
        """Spreads the subbands over a channel's points. A flat one needs only the first."""
        assert precoders.mix is not None
        return precoders._replace(mix=precoders.mix[:, :points]).over_band(points)

    def _weights(self, report: Indices) -> Complexes:
        """Returns the reported weights, with the axes (drop, layer, weight, subband)."""
        per_polarisation = report.sent.shape[2] // 2
        references = np.repeat(2 ** ((report.references - 15) / 4), per_polarisation, axis=-1)
        scales = references[..., None].astype(np.float32)
        sizes = report.sent * _AMPLITUDES[report.amplitudes] * scales
        return np.asarray((sizes * _PHASES[report.phases]) @ self._delays[report.taps])

    def _mix(self, weights: Complexes) -> Complexes:
        """Scales weights to the layers' power, and returns them as (drop, subband, beam, layer)."""
        lengths = np.linalg.norm(weights, axis=2, keepdims=True) * np.float32(self.rank**0.5)
        # A layer whose taps cancel on a subband has no direction there, so it takes the first beam.
        weights[:, :, :1] += lengths < 1e-6
        weights /= np.where(lengths < 1e-6, np.float32(self.rank**0.5), lengths)
        return weights.transpose(0, 3, 2, 1)

    def _basis(self, report: Indices) -> Complexes:
        beams = self._beams_at(report.rotation, report.positions).swapaxes(1, 2)
        empty = np.zeros_like(beams)
        return np.block([[beams, empty], [empty, beams]])

    def _beams_at(self, rotation: Integers, positions: Integers) -> Complexes:
        """Returns each drop's L beams, with the axes (drop, beam, element)."""
        q1, q2 = rotation[:, :1], rotation[:, 1:]
        return np.asarray(self._beams[q1, q2, positions])

    def _on_beams(
        self, channels: Complexes, vectors: Complexes | None
    ) -> tuple[Integers, Integers, Complexes]:
        """Returns the beams, and the singular vectors' weights (drop, layer, weight, subband)."""
        if vectors is None:
            vectors = leading_vectors(channels, self.rank)
        vectors = vectors[..., : self.rank].transpose(0, 3, 1, 2)
        halves = vectors.reshape(len(channels), -1, self.antennas // 2)
        rotation, positions = self._strongest_beams(halves)
        chosen = self._beams_at(rotation, positions)
        if self.rank > 2:
            return rotation, positions, self._among_beams(channels, chosen)
        weights = (halves @ chosen.conj().swapaxes(1, 2)).reshape(*vectors.shape[:3], -1)
        return rotation, positions, weights.swapaxes(2, 3)

    def _among_beams(self, channels: Complexes, beams: Complexes) -> Complexes:
        """Returns the singular vectors of what the beams reach, which stay orthonormal."""
        halves = channels.reshape(len(channels), -1, self.antennas // 2)
        reached = (halves @ beams.swapaxes(1, 2)).reshape(*channels.shape[:3], -1)
        return np.ascontiguousarray(leading_vectors(reached, self.rank).transpose(0, 3, 2, 1))

    def _strongest_beams(self, halves: Complexes) -> tuple[Integers, Integers]:
        """Returns the rotation and the L orthogonal beams that hold the most power."""
        spread = (halves.swapaxes(1, 2) @ halves.conj()).reshape(len(halves), -1)
        powers = spread.view(np.float32) @ self._beam_powers
        powers = powers.reshape(len(halves), -1, halves.shape[2])
        held = np.sort(powers, axis=-1)[..., -self.sizes.beams :]
        # Rotations tie if the beams fill a side of the panel. The square favours concentration.
        best = np.sum(held + held**2 / (50 * halves.shape[1]), axis=-1).argmax(axis=1)
        positions = np.argsort(powers[np.arange(len(best)), best], axis=1)[:, -self.sizes.beams :]
        return np.column_stack(np.divmod(best, self._beams.shape[1])), np.sort(positions, axis=1)

    def _largest(self, spectrum: Complexes) -> Complexes:
        """Sets all but the largest coefficients of each layer's M strongest taps to zero."""
        _, taps, most = self.sizes
        powers = power(spectrum)
        by_tap = powers.sum(axis=2, keepdims=True)
        powers *= by_tap >= np.sort(by_tap, axis=-1)[..., -taps, None]
        ranked = np.sort(powers.reshape(*powers.shape[:2], -1), axis=-1)
        least = ranked[..., -min(most, ranked.shape[-1]), None, None]
        if self.rank > 2:
            allowed = (powers * (powers >= least)).reshape(len(powers), -1)
            shared = np.sort(allowed, axis=-1)[:, -self.all_coefficients, None, None, None]
            least = np.minimum(np.maximum(least, shared), ranked[..., -1, None, None])
        # The weight that is made real has pairs of equal taps, which rounding must not part.
        return np.asarray(spectrum * (powers >= np.float32(0.999) * least))

    def _quantised(
        self, spectrum: Complexes, bins: int = 1
    ) -> tuple[Integers, Integers, Flags, Integers, Integers]:
        """Quantises a spectrum (drop, layer, weight, tap) into the last five of the `Indices`."""
        lead, per_polarisation = spectrum.shape[:2], spectrum.shape[2] // 2
        if self.all_coefficients < 2 * self.rank:
            self._keep_apart(spectrum, bins)
        flat = spectrum.reshape(*lead, -1)
        peak = power(flat).argmax(axis=-1)[..., None]
        # Shifting a layer's taps only turns each subband's phase.
        order = (peak + np.arange(self.subbands)) % self.subbands
        strongest = np.take_along_axis(flat, peak, axis=-1)[..., None]
        scaled = spectrum / np.where(strongest == 0, 1, strongest)
        shifted = np.take_along_axis(scaled, order[:, :, None], axis=-1)
        taps = self._strongest_taps(power(shifted).sum(axis=2))
        kept = np.take_along_axis(shifted, taps[:, :, None], axis=-1)
        sizes = np.abs(kept)
        sent = self._sent(sizes, np.abs(strongest))
        peaks = (sizes * sent).reshape(*lead, 2, -1).max(axis=-1)
        references = np.rint(15 + 4 * np.log2(np.maximum(peaks, 2**-3.5))).astype(int).clip(1, 15)
        scales = np.repeat(2 ** ((references - 15) / 4), per_polarisation, axis=-1)
        relative = sizes / scales[..., None]
        amplitudes = np.searchsorted((_AMPLITUDES[1:] + _AMPLITUDES[:-1]) / 2, relative)
        phases = np.rint(np.angle(kept) * (8 / np.pi)).astype(int) % 16
        return taps, references, sent & (relative > _AMPLITUDES[0] / 2), amplitudes, phases

    def _keep_apart(self, spectrum: Complexes, bins: int) -> None:
        """Clears each layer's strongest beam in the later ones, which may send only one."""
        drops = np.arange(len(spectrum))[:, None]
        for layer in range(self.rank - 1):
            beam = power(spectrum[:, layer]).max(axis=-1).argmax(axis=-1) // bins
            in_each_bin = bins * beam[:, None] + np.arange(bins)
            spectrum[drops, layer + 1 :, in_each_bin] = 0

    def _sent(self, sizes: Floats, strongest: Floats) -> Flags:
        """Picks the coefficients to send, from their ``sizes`` over each layer's ``strongest``."""
        places = _places(sizes.reshape(*sizes.shape[:2], -1)).reshape(sizes.shape)
        sent = places < self.sizes.coefficients
        if self.rank > 2:  # The layers compete for 2K₀, but each must send its strongest.
            claims = np.where(places == 0, np.inf, np.where(sent, sizes * strongest, -1))
            among_all = _places(claims.reshape(len(sizes), -1)).reshape(sizes.shape)
            sent &= among_all < self.all_coefficients
        return sent

    def _strongest_taps(self, powers: Floats) -> Integers:
        """Returns each layer's M taps, with tap 0 always. Over 19 subbands they share a window."""
        count = self.sizes.taps
        if self.subbands > WHOLE_SUBBANDS:
            offsets = np.arange(self.subbands) + np.arange(2 * count)[:, None]
            windows = offsets % self.subbands < 2 * count
            best = (powers.sum(axis=1) @ windows.T).argmax(axis=1)
            powers = np.where(windows[best, None], powers, -1)
        powers[..., 0] = np.inf
        return np.sort(np.argsort(powers, axis=-1)[..., -count:], axis=-1)

    @cached_property
    def _beams(self) -> Complexes:
        """The unit-length DFT beams, with the axes (q1, q2, position, element)."""
        (columns, rows), elements = self.panel, ports_of(self.panel) // 2
        grid = beam_grid(self.panel).reshape(columns, oversampling(columns), rows, -1, elements)
        shape = oversampling(columns), -1, elements, elements
        by_rotation = grid.transpose(1, 3, 2, 0, 4).reshape(shape)
        return np.asarray(by_rotation / elements**0.5, np.complex64)

    @cached_property
    def _beam_powers(self) -> Floats:
        """The table that turns a matrix R, as real and imaginary parts, into each beam's bᴴRb."""
        beams = self._beams.reshape(-1, self._beams.shape[-1])
        projectors = (beams[:, :, None] * beams[:, None].conj()).reshape(len(beams), -1)
        return np.ascontiguousarray(projectors.view(np.float32).T)

    @cached_property
    def _delays(self) -> Complexes:
        """The DFT basis across the band, with the axes (tap, subband)."""
        steps = np.arange(self.subbands)
        return np.asarray(np.exp(2j * np.pi * np.outer(steps, steps) / self.subbands), np.complex64)


def _bits_for(count: int) -> int:
    return (count - 1).bit_length()


def _places(values: Floats) -> Integers:
    """Returns each value's place along the last axis, which is 0 for the largest."""
    return np.argsort(np.argsort(-values, axis=-1), axis=-1)
