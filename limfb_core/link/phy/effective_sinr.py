"""The effective SINR of a block: the flat SINR at which its modulation would carry as many bits.

A block spans layers and subbands that each have their own SINR. With I the capacity of Gray-mapped
QAM under bit-interleaved coding (BICM), its effective SINR is I⁻¹(mean I(SINR)). This needs no
calibration. The tables hold the *shortfall*, bits − I, which keeps its precision at a high SINR.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from limfb_core.numerics.arrays import Floats, Integers
from limfb_core.numerics.kernels import kernel

_LOWEST_DB = -30
_WIDEST = 7  # The tables end where a symbol is this many noise deviations from a decision boundary.

# The kernel looks a number up by its leading bits: the exponent, and 7 bits of the mantissa.
_SHIFT = 16
_FIRST_SINR, _LAST_SINR = (
    int(np.float32(2.0**power).view(np.int32)) >> _SHIFT for power in (-10, 15)
)
_FIRST_GAP, _LAST_GAP = (int(np.float32(2.0**power).view(np.int32)) >> _SHIFT for power in (-40, 4))


def capacity(bits: int, sinr_db: ArrayLike) -> Floats:
    """Returns I, in bits a symbol, for a modulation of so many ``bits``."""
    return bits - _shortfall(bits, sinr_db)


def sinr_db_for(bits: int, efficiency: ArrayLike) -> Floats:
    """Returns I⁻¹ in dB: the SINR at which the modulation carries ``efficiency`` bits a symbol."""
    return _sinr_db_at(bits, bits - np.asarray(efficiency))


def effective_sinr_db(modulations: tuple[int, ...], sinr: Floats, layers: Floats) -> Floats:
    """Turns linear SINRs (layer, subband, …) into an effective SINR in dB: (modulation, …).

    ``modulations`` gives the bits of each, and a block has only the first of ``layers`` (…). The
    estimators' single precision goes through a kernel, and the simulator's double does not.
    """
    if sinr.dtype == np.float32:
        flat = np.ascontiguousarray(sinr).reshape(*sinr.shape[:2], -1).view(np.int32)
        found = _look_up(flat, layers.ravel(), *_kernel_tables(modulations))
        return found.reshape(-1, *layers.shape)
    sinr_db = 10 * np.log10(np.maximum(sinr, 1e-30))
    shares = np.array([(layer < layers) / layers for layer in range(len(sinr))])
    shortfalls = (np.sum(_shortfall(m, sinr_db).mean(axis=1) * shares, 0) for m in modulations)
    return np.array(list(map(_sinr_db_at, modulations, shortfalls)))


def _shortfall(bits: int, sinr_db: ArrayLike) -> Floats:
    grid_db, logarithms = _curve(bits)
    return np.asarray(np.exp(np.interp(np.asarray(sinr_db), grid_db, logarithms)))


def _sinr_db_at(bits: int, shortfall: Floats) -> Floats:
    grid_db, logarithms = _curve(bits)
    return np.asarray(np.interp(-np.log(shortfall), -logarithms, grid_db))


@cache
def _curve(bits: int) -> tuple[Floats, Floats]:
    """Returns SINRs in dB, and the logarithm of the shortfall at each, by integrating over noise.

    QAM is two real amplitude modulations, and BPSK is one. Each bit falls short of 1 by the entropy
    that it still has once the amplitude has been received.
    """
    rails = min(bits, 2)
    numbers = np.arange(2 ** (bits // rails))
    amplitudes = 2.0 * numbers - numbers[-1]
    is_one = (numbers ^ numbers >> 1)[:, None] >> np.arange(bits // rails) & 1  # The Gray code.
    sinr_at_unit_spacing = rails * np.mean(amplitudes**2) / 2

    def shortfall(sinr_db: float) -> float:
        sent, step = amplitudes * (10 ** (sinr_db / 10) / sinr_at_unit_spacing) ** 0.5, 0.2
        received = np.arange(step / 2, sent[-1] + 8, step)  # The negative half is its mirror image.
        density = np.exp(-((received[:, None] - sent) ** 2) / 2) / (len(sent) * (2 * np.pi) ** 0.5)
        one, zero = density @ is_one + 1e-300, density @ (1 - is_one) + 1e-300
        entropy = one * np.log2((one + zero) / one) + zero * np.log2((one + zero) / zero)
        return float(2 * rails * step * entropy.sum())

    highest_db = 10 * np.log10(_WIDEST**2 * sinr_at_unit_spacing)
    coarse, fine = (np.linspace(_LOWEST_DB, highest_db, count) for count in (100, 2000))
    return fine, CubicSpline(coarse, np.log([shortfall(each) for each in coarse]))(fine)


@cache
def _kernel_tables(modulations: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Returns the shortfall in the middle of each step of SINR, and the SINR at each shortfall."""
    middles = (np.arange(_FIRST_SINR, _LAST_SINR + 1, dtype=np.int32) << _SHIFT) + 2 ** (_SHIFT - 1)
    edges = np.arange(_FIRST_GAP, _LAST_GAP + 2, dtype=np.int32) << _SHIFT
    sinr_db = 10 * np.log10(middles.view(np.float32))
    return (
        np.array([_shortfall(bits, sinr_db) for bits in modulations], np.float32),
        np.array([_sinr_db_at(bits, edges.view(np.float32)) for bits in modulations], np.float32),
    )


@kernel(error_model="numpy")
def _look_up(sinr_bits: Integers, layers: Floats, shortfalls: Floats, inverses: Floats) -> Floats:
    """Does the work of `effective_sinr_db` on SINRs (layer, subband, block), read as integers."""
    most_layers, subbands, blocks = sinr_bits.shape
    result = np.zeros((len(shortfalls), blocks), np.float32)
    steps = np.empty(blocks, np.uint32)
    for layer in range(most_layers):
        shares = ((layer < layers) / (layers * subbands)).astype(np.float32)
        for subband in range(subbands):
            for block in range(blocks):
                leading = sinr_bits[layer, subband, block] >> _SHIFT
                steps[block] = min(max(leading, _FIRST_SINR), _LAST_SINR) - _FIRST_SINR
            for modulation in range(len(shortfalls)):
                table, mean = shortfalls[modulation], result[modulation]
                for block in range(blocks):
                    mean[block] += shares[block] * table[steps[block]]
    mean_bits = result.view(np.int32)
    for modulation in range(len(shortfalls)):
        table = inverses[modulation]
        for block in range(blocks):
            as_integer = mean_bits[modulation, block]
            step = np.uint32(min(max(as_integer >> _SHIFT, _FIRST_GAP), _LAST_GAP) - _FIRST_GAP)
            onward = np.float32(as_integer & (2**_SHIFT - 1)) * np.float32(2.0**-_SHIFT)
            result[modulation, block] = table[step] + onward * (table[step + 1] - table[step])
    return result
