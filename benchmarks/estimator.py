"""The estimator against pair sampling, and across threads and sizes."""

import numpy as np
from scipy import special

from limfb_core.link.csi.codebook import gain_table
from limfb_core.link.csi.families import built_in
from limfb_core.runtime.threads import serial_blas

from .timing import great_circles, rates, show

_DOPPLER, _PAIRS, _BLOCKS = 1e-4, 2000, 200


def main() -> None:
    pairs, one, two, large = rates(
        _pair_sampling, great_circles(1), great_circles(2), great_circles(1, 1024)
    )
    detail = f"{one:,.0f} against {pairs:,.0f} a second"
    show("State changes a second, over NumPy pair sampling", one / pairs, detail)
    show("Two threads over one", two / one, f"{two:,.0f} a second")
    show("Cost of a change, N = 1024 over 128", one / large, f"{1e9 / large:.0f} ns")


def _pair_sampling(seed: int) -> float:
    """Single precision, cache-sized blocks with the pair as the fast axis, and one BLAS thread."""
    rng = np.random.Generator(np.random.SFC64(seed))
    table = gain_table(built_in("grassmannian", 4, 128).vectors).astype(np.float32)
    rho = special.j0(2 * np.pi * _DOPPLER)
    below = np.tri(4, k=-1, dtype=bool)[:, :, None]
    changes = 0
    with serial_blas():
        for _ in range(_BLOCKS):
            first, other = rng.standard_normal((2, 4, 4, 2 * _PAIRS), np.float32).view(np.complex64)
            states = []
            for h in (first, np.float32(rho) * first + np.float32(np.sqrt(1 - rho**2)) * other):
                gram = (h.conj()[:, :, None] * h[:, None]).sum(axis=0)
                packed = np.where(below, gram.imag, gram.real).reshape(16, -1)
                states.append((packed.T @ table).argmax(axis=1))
            changes += np.count_nonzero(states[0] != states[1])
    return changes
