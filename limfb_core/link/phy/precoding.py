"""Precoders, and the zero forcing that serves several users from their reports.

A precoder W is Nt × rank with ‖W‖_F = 1, so all its layers share the transmit power.
"""

from typing import NamedTuple

import numpy as np

from limfb_core.numerics.arrays import Complexes, Integers

_DEPENDENT = 1e-10  # An eigenvalue of the reports' Gram matrix, below which it is rounding.


class Precoders(NamedTuple):
    """Precoders W = ``basis`` (drop, Nt, column) × ``mix`` (drop, subband, column, rank).

    Either may be None, for the identity. A narrow basis that all subbands share saves much work.
    """

    basis: Complexes | None
    mix: Complexes | None

    @property
    def matrices(self) -> Complexes:
        """The precoders multiplied out, with the shape (drop, subband or 1, Nt, rank)."""
        factors = [] if self.basis is None else [self.basis[:, None]]
        factors += [] if self.mix is None else [self.mix]
        return factors[0] if len(factors) == 1 else factors[0] @ factors[1]

    def take(self, drops: Integers | slice) -> "Precoders":
        return Precoders(*(None if factor is None else factor[drops] for factor in self))

    def over_band(self, subcarriers: int) -> "Precoders":
        """Returns the precoders with each subband's repeated on its share of ``subcarriers``."""
        return self if self.mix is None else self._replace(mix=over_band(self.mix, subcarriers))


def zero_forcing(reports: Precoders, users: int) -> Precoders:
    """Returns what is transmitted, given the one-layer reports of each user's drops in turn.

    With V holding the reports, the beams are the columns of pinv(Vᴴ), at equal powers. A single
    user gets the reported precoder itself.
    """
    if users == 1:
        return reports
    matrices = reports.matrices[..., 0]
    asked = np.moveaxis(matrices.reshape(users, -1, *matrices.shape[1:]), 0, -1)
    asked = asked.astype(complex)
    gram = asked.conj().swapaxes(-1, -2) @ asked
    beams = asked @ np.linalg.pinv(gram, _DEPENDENT, hermitian=True)
    beams /= np.linalg.norm(beams, axis=-2, keepdims=True) * users**0.5
    beams = beams.astype(np.complex64)
    return Precoders(beams[:, 0], None) if beams.shape[1] == 1 else Precoders(None, beams)


def pooled(channels: Complexes, subbands: int) -> Complexes:
    """Turns channels (…, point, Nr, Nt) into one for each subband, with its points' mean HᴴH.

    A subband's points are stacked as if they were further receive antennas.
    """
    if (points := channels.shape[-3] // subbands) <= 1:
        return channels
    stacked = channels.reshape(*channels.shape[:-3], subbands, -1, channels.shape[-1])
    return np.asarray(stacked * np.float32(points**-0.5))


def over_band(precoders: Complexes, subcarriers: int) -> Complexes:
    """Gives each subcarrier its own subband's precoder, from precoders (…, subband, Nt, rank)."""
    if (subbands := precoders.shape[-3]) in (1, subcarriers):
        return precoders
    return precoders[..., (2 * np.arange(subcarriers) + 1) * subbands // (2 * subcarriers), :, :]
