"""Single-precision functions that run in the vector units, which the libraries' often do not."""

import numpy as np
from numba.extending import register_jitable

from .arrays import Floats
from .kernels import kernel

_F, _I = np.float32, np.int32
_ROOT_HALF = _F(0.5**0.5).view(_I)
_SERIES = tuple(_F(2 / np.log(2) / power) for power in (1, 3, 5, 7))


def log2_in_place(values: Floats, plus: float = 0) -> Floats:
    """Overwrites finite ``values`` with log₂(``plus`` + value). A negative value counts as 0."""
    if values.dtype != _F or not values.flags.c_contiguous:
        return np.log2(np.maximum(values, 0) + plus, out=values)
    _log2(values.reshape(-1), _F(plus))
    return values


@kernel(error_model="numpy", fastmath={"contract"})
def _log2(values: Floats, plus: np.float32) -> None:
    for i in range(len(values)):
        values[i] = log2(_F(max(values[i], _F(0)) + plus))


@register_jitable(inline="always")
def log2(value: np.float32) -> np.float32:
    """Returns log₂: the exponent's bits, plus an artanh series for the rest in [√½, √2]."""
    first, second, third, fourth = _SERIES
    bits = _F(value).view(_I)
    exponent = _I(bits - _ROOT_HALF) >> _I(23)
    rest = _I(bits - (exponent << _I(23))).view(_F)
    ratio = (rest - _F(1)) / (rest + _F(1))
    square = ratio * ratio
    series = first + square * (second + square * (third + square * fourth))
    return _F(_I(exponent)) + ratio * series if value > 0 else _F(np.nan)


@register_jitable(inline="always")
def phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Returns the cosine and the sine of 2π·``turns``, to within 1e-6."""
    half = _F(np.pi) * (turns - np.rint(turns))
    square = half * half
    sine = _F(1 / 362880) - square * _F(1 / 41_000_000)
    sine = _F(1 / 120) + square * (square * sine - _F(1 / 5040))
    sine = half * (_F(1) + square * (square * sine - _F(1 / 6)))
    cosine = _F(1 / 40320) + square * (square * _F(1 / 486_000_000) - _F(1 / 3628800))
    cosine = _F(1 / 24) + square * (square * cosine - _F(1 / 720))
    cosine = _F(1) + square * (square * cosine - _F(1 / 2))
    return cosine * cosine - sine * sine, _F(2) * sine * cosine


@register_jitable(inline="always")
def angle_of(across: np.float32, up: np.float32) -> np.float32:
    """Returns atan2(up, across) to 1e-6 for ``up`` ≥ 0. Two halvings shorten arctan's series."""
    along = abs(across)
    for _ in range(2):
        along += np.sqrt(along * along + up * up)
    ratio = up / along
    square, series = ratio * ratio, _F(0)
    for power in (15, 13, 11, 9, 7, 5, 3, 1):
        series = _F(4) / _F(power) - square * series
    return ratio * series if across >= 0 else _F(np.pi) - ratio * series


@register_jitable(inline="always")
def normal_tail(deviate: np.float32) -> np.float32:
    """Returns the chance that a standard normal number exceeds ``deviate``, to within 1e-6.

    It is formula 7.1.28 of Abramowitz and Stegun, which needs no exponential.
    """
    x = min(abs(deviate) * _F(0.5**0.5), _F(4))
    series = _F(0.0001520143) + x * (_F(0.0002765672) + x * _F(0.0000430638))
    series = _F(0.0705230784) + x * (_F(0.0422820123) + x * (_F(0.0092705272) + x * series))
    power = _F(1) + x * series
    for _ in range(4):
        power *= power
    tail = _F(0.5) / power
    return tail if deviate >= 0 else _F(1) - tail
