"""The few sums of a Gram matrix's entries on which a codebook's gains depend.

A regular array gives many entries the same weights, up to a sign. NR's 32 ports need 147 of 1,024.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Floats, Integers
from ..channel.gains import gain_table

_SAME = 1e-11


@dataclass(frozen=True, eq=False)
class Features:
    """The packed entry f adds, times ``signs[f]``, to the feature ``slots[f]``.

    Then ``features @ table`` is every codeword's gain.
    """

    slots: Integers
    signs: Floats
    table: Floats

    @classmethod
    def of(cls, codewords: Complexes) -> "Features":
        table = gain_table(codewords)
        prints = table @ np.random.default_rng(0).standard_normal((len(codewords), 2))
        signs = np.where(prints[:, 0] < -_SAME, -1.0, 1.0)
        order = np.argsort(prints[:, 0] * signs)
        steps = np.diff((prints * signs[:, None])[order], axis=0, prepend=np.inf)
        starts = np.flatnonzero(np.abs(steps).max(axis=1) > _SAME)
        # In the order of their first entries, which no rounding changes.
        leaders, sizes = np.empty(len(table), int), np.diff(starts, append=len(table))
        leaders[order] = np.repeat(np.minimum.reduceat(order, starts), sizes)
        firsts, slots = np.unique(leaders, return_inverse=True)
        return cls(slots, signs.astype(np.float32), (table * signs[:, None])[firsts])

    @property
    def count(self) -> int:
        return len(self.table)

    def of_grams(self, packed: Floats) -> Floats:
        """From (channel, Nt²) to (channel, feature)."""
        entries = np.arange(len(self.slots))
        adding = sparse.csr_array((self.signs, (self.slots, entries)))
        return np.ascontiguousarray((adding @ packed.T).T)
