"""A CSI report that a user writes, such as a learned compressor. It is taken only from Python."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError
from limfb_core.link.phy.precoding import Precoders
from limfb_core.link.users_code import UsersCode
from limfb_core.numerics.arrays import Complexes

from .base import CsiReport

_ROUNDING = 1e-3


def scheme_code(scheme: Any) -> UsersCode:
    """Checks and wraps an object that has ``bits``, and is callable or has ``precoders``."""
    code = UsersCode.of(scheme, "scheme", "precoders(channels)")
    return replace(code, bits=checked_bits(scheme))


def checked_bits(scheme: Any) -> int:
    if not (isinstance(scheme.bits, numbers.Integral) and 0 < int(scheme.bits) < 2**31):
        raise InputError(f"A scheme's bits must be a positive whole number, not {scheme.bits!r}.")
    return int(scheme.bits)


def checked_precoders(given: NDArray[Any], channels: Complexes, report: CsiReport) -> Complexes:
    """Returns what a scheme has given for these channels, at unit power, or says what is wrong."""
    count, subbands = channels.shape[:2]
    wanted = count, subbands, report.antennas, report.rank
    if given.shape not in (wanted, (count, 1, *wanted[2:])) or given.dtype.kind not in "iufc":
        raise InputError(
            f"For channels {channels.shape} the scheme must give numbers of shape {wanted}, "
            f"(drop, subband or 1, nt, rank), not {given.dtype} of shape {given.shape}. "
            "The parameters nt and rank set the last two."
        )
    if not np.isfinite(given).all():
        raise InputError("The scheme gave a precoder that holds NaN or an infinite value.")
    lengths = np.linalg.norm(given.astype(complex), axis=(2, 3), keepdims=True)
    if not lengths.all():
        raise InputError("The scheme gave a precoder that is zero, so it points nowhere.")
    return np.asarray(given / lengths, np.complex64)


@dataclass(frozen=True)
class UsersReport(CsiReport):
    """A report that runs a user's ``code``, with or without state."""

    code: UsersCode

    @property
    def bits(self) -> int:
        return self.code.bits

    @property
    def is_users_code(self) -> bool:
        return True


@dataclass(frozen=True)
class OwnReport(UsersReport):
    """A user's scheme without state, whose precoders are checked and normalised."""

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        given = self.code(channels.astype(np.complex64))
        return Precoders(None, checked_precoders(given, channels, self))

    def repeats_itself(self, channels: Complexes, others: Complexes) -> bool:
        """Says whether some channels get the same precoders before and after ``others``."""
        before, _, after = (
            self.precoders(each, 1).matrices for each in (channels, others, channels)
        )
        # Only the power sent in each direction counts, as a precoder's phase changes nothing.
        first, second = (each @ each.conj().swapaxes(-1, -2) for each in (before, after))
        return bool(np.abs(first - second).max() < _ROUNDING)
