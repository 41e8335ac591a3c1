"""log₂ in single precision, in the vector units. NumPy's uses them only where there is AVX-512."""

import numpy as np
from numba import njit

from .arrays import Floats

_F, _I = np.float32, np.int32
_ROOT_HALF = _F(0.5**0.5).view(_I)
_SERIES = tuple(_F(2 / np.log(2) / power) for power in (1, 3, 5, 7))


def log2_in_place(values: Floats) -> Floats:
    """Of positive, finite ``values``, to within their rounding."""
    if values.dtype != _F or not values.flags.c_contiguous:
        return np.log2(values, out=values)
    _log2(values.reshape(-1))
    return values


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def _log2(values: Floats) -> None:
    """The exponent's bits, and the series of artanh for what is left, between √½ and √2."""
    first, second, third, fourth = _SERIES
    for i in range(len(values)):
        bits = _F(values[i]).view(_I)
        exponent = _I(bits - _ROOT_HALF) >> _I(23)
        rest = _I(bits - (exponent << _I(23))).view(_F)
        ratio = (rest - _F(1)) / (rest + _F(1))
        square = ratio * ratio
        series = first + square * (second + square * (third + square * fourth))
        values[i] = _F(_I(exponent)) + ratio * series if values[i] > 0 else _F(np.nan)
