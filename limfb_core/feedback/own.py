"""A CSI report that a user writes, such as a learned compressor. It is taken only from Python."""

import numbers
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Complexes
from ..errors import InputError
from ..phy.precoding import Precoders
from .base import CsiReport


@dataclass(frozen=True, eq=False, repr=False)
class UsersCode:
    """A user's function from channels to precoders, and the ``bits`` that its report takes.

    No cache key can see code, so ``token`` is new for every call and nothing under it is stored.
    """

    bits: int
    precoders: Callable[[Complexes], Any]
    token: uuid.UUID = field(default_factory=uuid.uuid4)
    lock: threading.Lock = field(default_factory=threading.Lock)  # The code may not be thread-safe.

    def __repr__(self) -> str:
        return repr(self.token)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles all but the lock, because another process needs its own."""
        return UsersCode, (self.bits, self.precoders, self.token)

    @classmethod
    def of(cls, scheme: Any) -> "UsersCode":
        """Checks and wraps an object that has ``bits``, and is callable or has ``precoders``."""
        if isinstance(scheme, type):
            raise InputError(f"Pass an object, {scheme.__name__}(), and not its class.")
        function = getattr(scheme, "precoders", scheme)
        if not (isinstance(scheme.bits, numbers.Integral) and 0 < int(scheme.bits) < 2**31):
            raise InputError(
                f"A scheme's bits must be a positive whole number, not {scheme.bits!r}."
            )
        if not callable(function):
            raise InputError("A scheme needs a method precoders(channels), or must be callable.")
        return cls(int(scheme.bits), function)


@dataclass(frozen=True)
class OwnReport(CsiReport):
    """A report that runs the user's ``code``, then checks and normalises its precoders."""

    code: UsersCode

    @property
    def bits(self) -> int:
        return self.code.bits

    def precoders(self, channels: Complexes, snr: float) -> Precoders:
        with self.code.lock:
            given = np.asarray(self.code.precoders(channels.astype(np.complex64)))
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
