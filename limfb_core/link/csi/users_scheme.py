"""A CSI report that a user writes, such as a learned compressor. It is taken only from Python."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from limfb_core.errors import InputError
from limfb_core.link.phy.precoding import Precoders
from limfb_core.link.users_code import UsersCode
from limfb_core.numerics.arrays import Complexes

from .base import CsiReport


def scheme_code(scheme: Any) -> UsersCode:
    """Checks and wraps an object that has ``bits``, and is callable or has ``precoders``."""
    code = UsersCode.of(scheme, "scheme", "precoders(channels)")
    if not (isinstance(scheme.bits, numbers.Integral) and 0 < int(scheme.bits) < 2**31):
        raise InputError(f"A scheme's bits must be a positive whole number, not {scheme.bits!r}.")
    return replace(code, bits=int(scheme.bits))


@dataclass(frozen=True)
class OwnReport(CsiReport):
    """A report that runs the user's ``code``, then checks and normalises its precoders."""

    code: UsersCode

    @property
    def bits(self) -> int:
        return self.code.bits

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        given = self.code(channels.astype(np.complex64))
        count, subbands = channels.shape[:2]
        wanted = count, subbands, self.antennas, self.rank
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
        return Precoders(None, (given / lengths).astype(np.complex64))
