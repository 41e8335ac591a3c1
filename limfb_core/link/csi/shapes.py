"""The arrays, sizes and resolutions for which the built-in reports exist.

This file imports nothing, so that the command line can list the choices without loading a kernel.

An NR panel has N₁ × N₂ cross-polarised pairs. The port at polarisation p and position (a, b) has
the number p·N₁·N₂ + a·N₂ + b.
"""

Panel = tuple[int, int]
"""N₁ columns and N₂ rows of cross-polarised pairs."""

NR_PANELS: dict[int, tuple[Panel, ...]] = {
    2: ((1, 1),),
    4: ((2, 1),),
    8: ((4, 1), (2, 2)),
    12: ((6, 1), (3, 2)),
    16: ((8, 1), (4, 2)),
    24: ((12, 1), (6, 2), (4, 3)),
    32: ((16, 1), (8, 2), (4, 4)),
}
"""The panels that NR allows for each number of ports, with the default first."""

ANTENNAS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
SIZES = tuple(2**bits for bits in range(1, 11))
RANK_TWO = (4, 6, 8), SIZES[:8]
"""The antenna counts and the sizes for which rank-2 Grassmannian codebooks are stored."""
LTE_PORTS = (2, 4)
LARGEST_CODEBOOK = 2048
RESOLUTIONS = {"4-2": (4, 2), "6-4": (6, 4), "7-5": (7, 5), "9-7": (9, 7)}
"""The bits of each Givens angle φ and ψ in a Wi-Fi report, by the resolution's name."""
MOST_WIFI_ANTENNAS = 8
PARTS = (1, 2, 4, 8)
"""The values of N₄, the precoders in time that a report of Release 18 may have."""
NR_SUBBANDS = 38
# NR has at most this many subbands, so more precoders than that come two to a subband (R = 2).
WHOLE_SUBBANDS = 19


def panel_name(panel: Panel) -> str:
    """Returns a panel as users write it, such as ``2x2``."""
    return f"{panel[0]}x{panel[1]}"


def panel_of(name: str) -> Panel:
    columns, rows = map(int, name.split("x"))
    return columns, rows


def ports_of(panel: Panel) -> int:
    return 2 * panel[0] * panel[1]


def oversampling(elements: int) -> int:
    """Returns NR's DFT oversampling for one side of a panel. A single element cannot steer."""
    return 4 if elements > 1 else 1
