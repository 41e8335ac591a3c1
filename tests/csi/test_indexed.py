"""The pruned search of a list, against trying every codeword."""

import numpy as np
import pytest

from limfb_core.link.csi.families import built_in
from limfb_core.link.csi.indexed import IndexedReport
from tests.brute_force import rates, rayleigh

CODEBOOKS = [
    *(("grassmannian", nt, n, None, 0, 1) for nt in (2, 3, 4, 6) for n in (2, 4, 8, 16)),
    *(("lte", 4, 0, None, 0, rank) for rank in (1, 2, 3, 4)),
    *(("nr-type1", 16, 0, (4, 2), 0, rank) for rank in (1, 2, 3, 4)),
    ("nr-type1", 2, 0, (1, 1), 0, 2),
    ("dft", 2, 16, None, 0, 1),
    ("selection", 4, 0, None, 0, 2),
    ("random", 5, 32, None, 0, 3),
]


@pytest.mark.parametrize("named", CODEBOOKS, ids=str)
@pytest.mark.parametrize("snr", [0.1, 1e3])
def test_it_finds_the_best_for_the_band_and_for_each_subband(named, snr):
    codebook = built_in(*named)
    channels = rayleigh(np.random.default_rng(0), 20, 3, 4, codebook.antennas)
    every = rates(channels, codebook.precoders[:, None, None], snr)  # (codeword, drop, subband)
    assert IndexedReport(codebook).band_rates(channels, snr) == pytest.approx(every.mean(axis=-1))
    for copies, choices in ((1, 1), (3, codebook.fields[-1][1])):
        best = every.reshape(-1, choices, 20, 3).max(axis=1).mean(axis=-1).max(axis=0)
        chosen = IndexedReport(codebook, copies).precoders(channels.astype(np.complex64), snr)
        assert rates(channels, chosen.matrices, snr).mean(axis=-1) == pytest.approx(best, rel=1e-5)
