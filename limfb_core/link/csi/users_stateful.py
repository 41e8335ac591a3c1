"""A user's own scheme with state, which is run in the order of time. It is taken only from Python.

Each end of each set of runs gets a deep copy of the user's object. So what the receiver's side
remembers cannot reach the transmitter's, but through the bits of its reports.
"""

import copy
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError
from limfb_core.link.users_code import UsersCode
from limfb_core.numerics.arrays import Complexes, Flags

from .memory import LEAST_SETTLING, Exchange, ReportWithMemory
from .users_scheme import UsersReport, checked_bits, checked_precoders

_SIDES = "encode", "decode"
_LONGEST_SETTLING = 4000


def has_sides(scheme: Any) -> bool:
    """Says whether a scheme has state. An autoencoder of the plain kind may have both sides too."""
    is_plain = callable(scheme) and not isinstance(scheme, type)
    is_plain |= hasattr(scheme, "precoders")
    return not is_plain and any(hasattr(scheme, side) for side in _SIDES)


def stateful_code(scheme: Any) -> UsersCode:
    """Checks an object with ``bits``, ``encode`` and ``decode``. The code makes copies of it."""
    if isinstance(scheme, type):
        raise InputError(f"Pass an object, {scheme.__name__}(), and not its class.")
    if not all(callable(getattr(scheme, side, None)) for side in _SIDES):
        raise InputError(
            "A scheme with state needs both encode(channels) and decode(reports, lost)."
        )
    settling = getattr(scheme, "settling", LEAST_SETTLING)
    if not (isinstance(settling, numbers.Integral) and 0 < int(settling) <= _LONGEST_SETTLING):
        raise InputError(
            f"A scheme's settling must be a whole number of reports from 1 to {_LONGEST_SETTLING}, "
            f"not {settling!r}."
        )
    code = UsersCode(_Copier(scheme), checked_bits(scheme))
    code.function()  # One that cannot be copied is refused at once.
    return replace(code, settling=int(settling))


@dataclass(frozen=True)
class _Copier:
    """Gives copies of a scheme. Unlike a closure, it can be pickled for another process."""

    scheme: Any

    def __call__(self) -> Any:
        try:
            return copy.deepcopy(self.scheme)
        except (TypeError, RuntimeError, copy.Error) as error:
            raise InputError(
                f"Each end of the link needs its own copy of the scheme, which failed: {error}."
            ) from error


@dataclass(frozen=True)
class OwnStatefulReport(UsersReport, ReportWithMemory):
    def ends(self, snr: float, trigger: float | None, random: np.random.Generator) -> "OwnEnds":
        return OwnEnds(self)


class OwnEnds:
    """The `Ends` of a user's scheme.

    The receiver chooses its CQI for the precoder that it believes to be in use. So a third copy
    decodes the same reports with none lost.
    """

    def __init__(self, report: OwnStatefulReport) -> None:
        self._report = report
        with report.code.lock:
            self._encoder, self._echo, self._decoder = (report.code.function() for _ in range(3))

    def exchange(self, channels: Complexes, lost: Flags) -> Exchange:
        believed, held = [], []
        with self._report.code.lock:
            for seen, is_lost in zip(channels, lost, strict=True):
                reports = self._checked(self._encoder.encode(seen.copy()), len(seen))
                believed.append(self._decoded(self._echo, reports, np.zeros_like(is_lost), seen))
                held.append(self._decoded(self._decoder, reports, is_lost, seen))
        precoders = np.broadcast_arrays(*believed, *held)
        believes, holds = np.split(np.array(precoders), 2)
        return Exchange(believes, holds, np.ones_like(lost))

    def _decoded(
        self, decoder: Any, reports: NDArray[Any], is_lost: Flags, channels: Complexes
    ) -> Complexes:
        arrived = reports.copy()
        arrived[is_lost] = 0
        given = np.asarray(decoder.decode(arrived, is_lost.copy()))
        return checked_precoders(given, channels, self._report)

    def _checked(self, reports: Any, runs: int) -> NDArray[Any]:
        """Returns the reports, if each is a whole number or a row of bits that fits ``bits``."""
        given, bits = np.asarray(reports), self._report.bits
        if given.dtype.kind not in "iub" or given.ndim not in (1, 2) or len(given) != runs:
            raise InputError(
                f"encode must give whole numbers of shape ({runs},), one for each run, or bits of "
                f"shape ({runs}, {bits}), not {given.dtype} of shape {given.shape}."
            )
        if given.ndim == 2 and given.shape[1] > bits:
            raise InputError(f"encode gave {given.shape[1]} bits a report, but bits is {bits}.")
        allowed = 1 if given.ndim == 2 else min(bits, 64)
        least, most = int(given.min(initial=0)), int(given.max(initial=0))
        if least < 0 or most >= 2**allowed:
            room = "a bit" if given.ndim == 2 else f"the scheme's {bits} bits"
            raise InputError(
                f"encode gave {least if least < 0 else most}, which does not fit in {room}: it "
                f"must be from 0 to {2**allowed - 1}."
            )
        return given
