"""NR Type I, single panel, codebook mode 1 (TS 38.214 §5.2.2.2.1).

A layer is [A; ±c·A] or [B; ±c·B], where c = j^i2 co-phases the two polarisations. A and B are
orthogonal DFT beams, oversampled four times along each side of the panel that has several elements.
"""

import numpy as np

from limfb_core.numerics.arrays import Complexes

from .codebook import Codebook
from .shapes import Panel, oversampling, ports_of

# For each rank, every layer's beam (0 is A, 1 is B) and the sign of its second polarisation.
_LAYERS = {
    1: ((0, 1),),
    2: ((0, 1), (1, -1)),
    3: ((0, 1), (1, 1), (0, -1)),
    4: ((0, 1), (1, 1), (0, -1), (1, -1)),
}
# B lies this many orthogonal beams from A, for each i13, at ranks 3 and 4 below 16 ports.
_WIDE_STEPS = {
    (2, 1): ((1, 0),),
    (4, 1): ((1, 0), (2, 0), (3, 0)),
    (6, 1): ((1, 0), (2, 0), (3, 0), (4, 0)),
    (2, 2): ((1, 0), (0, 1), (1, 1)),
    (3, 2): ((1, 0), (0, 1), (1, 1), (2, 0)),
}


def nr_type1(panel: Panel, rank: int = 1) -> Codebook:
    """Returns the Type I codebook, in the order of the PMI: by i11, i12, i13 and then i2."""
    pairs, ports = _beam_pairs(panel, rank), ports_of(panel)
    co_phases = np.array([1, 1j, -1, -1j] if rank == 1 else [1, 1j])
    layers = [
        np.einsum("np,lmik->lminpk", [[1, sign * c] for c in co_phases], pairs[beam])
        for beam, sign in _LAYERS[rank]
    ]
    counts = zip(("i11", "i12", "i13", "i2"), layers[0].shape, strict=False)
    fields = tuple((name, count) for name, count in counts if count > 1)
    precoders = np.stack(layers, axis=-1).reshape(-1, ports, rank)
    return Codebook(precoders / np.sqrt(ports * rank), fields)


def _beam_pairs(panel: Panel, rank: int) -> Complexes:
    """Returns the beams A and B, with the shape (2, i11, i12, i13, N₁·N₂)."""
    if rank > 2 and ports_of(panel) >= 16:  # The panel is cut in half along N₁.
        half = beam_grid(panel, panel[0] // 2)
        turns = np.exp(1j * np.pi * np.arange(4) / 4)
        halves = np.array([[[1, sign * turn] for turn in turns] for sign in (1, -1)])
        joined = np.einsum("sih,lmk->slmihk", halves, half)
        return np.asarray(joined.reshape(*joined.shape[:4], -1))
    beams = beam_grid(panel)
    shifts = np.multiply(_steps(panel, rank), [oversampling(side) for side in panel])
    others = np.stack([np.roll(beams, -shift, axis=(0, 1)) for shift in shifts], axis=2)
    return np.stack([np.broadcast_to(beams[:, :, None], others.shape), others])


def _steps(panel: Panel, rank: int) -> tuple[tuple[int, int], ...]:
    """Returns for each i13 how many orthogonal beams B lies from A, along N₁ and along N₂."""
    if rank > 2:
        return _WIDE_STEPS[panel]
    if rank == 1 or panel == (1, 1):
        return ((0, 0),)
    if panel[1] == 1:
        return tuple((step, 0) for step in range(min(panel[0], 4)))
    last = (1, 1) if panel[0] == panel[1] else (2, 0)
    return (0, 0), (1, 0), (0, 1), last


def beam_grid(panel: Panel, columns: int | None = None) -> Complexes:
    """Returns the oversampled DFT beams (l, m, N₁·N₂), on only ``columns`` columns if given."""

    def along(elements: int, factor: int) -> Complexes:
        count = factor * elements
        return np.asarray(np.exp(2j * np.pi * np.outer(range(count), range(elements)) / count))

    across = along(columns or panel[0], oversampling(panel[0]))
    up = along(panel[1], oversampling(panel[1]))
    return np.kron(across, up).reshape(len(across), len(up), -1)
