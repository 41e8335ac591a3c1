"""LTE's closed-loop codebooks (TS 36.211 Tables 6.3.4.2.3-1 and -2), in the order of the PMI."""

import numpy as np

from .codebook import Codebook

LTE_PORTS = (2, 4)

_A = (1 + 1j) / 2**0.5
_B = _A.conjugate()
_LTE_GENERATORS = np.array(
    [
        [1, -1, -1, -1],
        [1, -1j, 1, 1j],
        [1, 1, -1, 1],
        [1, 1j, 1, -1j],
        [1, -_A, -1j, _B],
        [1, _B, 1j, -_A],
        [1, _A, -1j, -_B],
        [1, -_B, 1j, _A],
        [1, -1, 1, 1],
        [1, -1j, -1, -1j],
        [1, 1, 1, -1],
        [1, 1j, -1, 1j],
        [1, -1, -1, 1],
        [1, -1, 1, -1],
        [1, 1, -1, -1],
        [1, 1, 1, 1],
    ]
)


# For each rank, the columns of each generator's reflection, counted from 1.
_COLUMNS = {
    1: "1 " * 16,
    2: "14 12 12 12 14 14 13 13 12 14 13 13 12 13 13 12",
    3: "124 123 123 123 124 124 134 134 124 134 123 134 123 123 123 123",
    4: "1234 1234 3214 3214 1234 1234 1324 1324 1234 1234 1324 1324 1234 1324 3214 1234",
}
_TWO_PORTS = {1: [[[1], [c]] for c in (1, -1, 1j, -1j)], 2: [[[1, 1], [c, -c]] for c in (1, 1j)]}


def lte(antennas: int, rank: int = 1) -> Codebook:
    """With four ports, a codeword is some columns of I − 2uuᴴ/(uᴴu) for one of 16 generators u."""
    if antennas == 2:
        return Codebook(np.array(_TWO_PORTS[rank]) / np.sqrt(2 * rank))
    reflections = np.eye(4) - _LTE_GENERATORS[:, :, None] * _LTE_GENERATORS[:, None].conj() / 2
    columns = np.array([[int(digit) - 1 for digit in word] for word in _COLUMNS[rank].split()])
    return Codebook(np.take_along_axis(reflections, columns[:, None], axis=2) / np.sqrt(rank))
