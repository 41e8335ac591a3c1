"""The rank-1 codebooks of LTE and of NR Type I (single panel, mode 1).

An NR panel is N₁ × N₂ cross-polarised pairs, so it has Nt = 2·N₁·N₂ ports.
"""

import math

import numpy as np

from ..arrays import Complexes
from ..errors import InputError, listed
from .codebook import Codebook

Panel = tuple[int, int]

LTE_PORTS = (2, 4)
# The panels (N₁, N₂) for each number of ports, the default first.
NR_PANELS: dict[int, tuple[Panel, ...]] = {
    2: ((1, 1),),
    4: ((2, 1),),
    8: ((4, 1), (2, 2)),
    12: ((6, 1), (3, 2)),
    16: ((8, 1), (4, 2)),
}

_OVERSAMPLING = 4
_CO_PHASES = np.array([1, 1j, -1, -1j])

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


def lte(antennas: int) -> Codebook:
    """Four ports: the first column of I − 2uuᴴ/(uᴴu) for 16 generators u. Two ports: as NR."""
    if antennas not in LTE_PORTS:
        raise InputError(f"codebook lte needs nt to be {listed(LTE_PORTS, 'or')}, not {antennas}.")
    if antennas == 2:
        return nr_type1(antennas)
    # Every generator starts with 1 and has uᴴu = 4.
    return Codebook(np.eye(4)[0] - _LTE_GENERATORS / 2)


def nr_type1(antennas: int, panel: Panel | None = None) -> Codebook:
    """[v; jⁿv]/√Nt with v = x_l ⊗ u_m, ordered by l, then m, then the co-phase n."""
    if antennas not in NR_PANELS:
        raise InputError(
            f"codebook nr-type1 needs nt to be {listed(NR_PANELS, 'or')}, not {antennas}."
        )
    panels = NR_PANELS[antennas]
    panel = panel or panels[0]
    if panel not in panels:
        raise InputError(
            f"codebook nr-type1 with nt={antennas} needs panel to be "
            f"{listed(map(panel_name, panels), 'or')}, not {panel_name(panel)}."
        )
    beams = np.kron(_beams_along(panel[0]), _beams_along(panel[1]))
    polarisations = np.column_stack([np.ones(len(_CO_PHASES)), _CO_PHASES])
    vectors = np.einsum("np,bk->bnpk", polarisations, beams).reshape(-1, antennas)
    return Codebook(vectors / np.sqrt(antennas))


def panel_name(panel: Panel) -> str:
    """A panel as users write it, such as ``2x2``."""
    return f"{panel[0]}x{panel[1]}"


def panel_ports(name: str) -> int:
    """The ports of a panel such as ``2x2``."""
    return 2 * math.prod(map(int, name.split("x")))


def _beams_along(elements: int) -> Complexes:
    """Oversampled DFT beams along one side of a panel. A single element cannot steer."""
    count = _OVERSAMPLING * elements if elements > 1 else 1
    return np.asarray(np.exp(2j * np.pi * np.outer(range(count), range(elements)) / count))
