"""NR's antenna panels and their beams.

A panel has N₁ × N₂ cross-polarised pairs. The port at polarisation p and position (a, b) has the
number p·N₁·N₂ + a·N₂ + b.
"""

import numpy as np

from ..arrays import Complexes
from ..channel.antennas import Panel

NR_PANELS: dict[int, tuple[Panel, ...]] = {
    2: ((1, 1),),
    4: ((2, 1),),
    8: ((4, 1), (2, 2)),
    12: ((6, 1), (3, 2)),
    16: ((8, 1), (4, 2)),
    24: ((12, 1), (6, 2), (4, 3)),
    32: ((16, 1), (8, 2), (4, 4)),
}
"""For each number of ports, the default first."""


def panel_name(panel: Panel) -> str:
    """A panel as users write it, such as ``2x2``."""
    return f"{panel[0]}x{panel[1]}"


def panel_of(name: str) -> Panel:
    columns, rows = map(int, name.split("x"))
    return columns, rows


def ports_of(panel: Panel) -> int:
    return 2 * panel[0] * panel[1]


def oversampling(elements: int) -> int:
    """A single element cannot steer."""
    return 4 if elements > 1 else 1


def beam_grid(panel: Panel, columns: int | None = None) -> Complexes:
    """The oversampled DFT beams (l, m, N₁·N₂), perhaps on fewer ``columns`` than the panel's."""

    def along(elements: int, factor: int) -> Complexes:
        count = factor * elements
        return np.asarray(np.exp(2j * np.pi * np.outer(range(count), range(elements)) / count))

    across = along(columns or panel[0], oversampling(panel[0]))
    up = along(panel[1], oversampling(panel[1]))
    return np.kron(across, up).reshape(len(across), len(up), -1)
