import numpy as np
import pytest
from scipy import stats

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.csi.codebook import gain_table, pack
from limfb_core.link.csi.families import built_in
from limfb_core.montecarlo.circles.quadratics import Quadratics
from limfb_core.montecarlo.circles.tracing import LANES, draw_channels, trace_circles
from tests.brute_force import beam_gains, rayleigh


def as_complex(channels):
    """(H₀ or H₁, circle, Nr, Nt)"""
    parts = np.moveaxis(channels, (0, -1), (2, 3)).astype(float)
    return (parts[:, 0] + 1j * parts[:, 1]).reshape(2, -1, *channels.shape[3:5])


@pytest.mark.parametrize(
    ("family", "size", "antennas"),
    [
        ("grassmannian", 128, Antennas(4, 4)),
        ("grassmannian", 1024, Antennas(2, 1)),
        ("random", 2, Antennas(3, 8)),
        ("dft", 1024, Antennas(2, 2, 0.99, 0.99)),
        ("dft", 256, Antennas(16, 1, 0.9, 0)),
        ("nr-type1", 96, Antennas(12, 2, 0.3, 0.9)),
        ("nr-type1", 256, Antennas(32, 1)),
        ("random", 256, Antennas(16, 2)),
        ("selection", 6, Antennas(6, 3, 0.99, 0)),
    ],
)
def test_the_arcs_name_the_best_beam_all_round_the_circle(family, size, antennas):
    codebook = built_in(family, antennas.transmit, size)
    codewords, channels = codebook.vectors, draw_channels(np.random.SFC64(1), antennas, 2 * LANES)
    states, starts, counts = trace_circles(channels, Quadratics.of(codebook))
    angles = np.linspace(0, np.pi, 300, endpoint=False)[:, None, None]
    first = 0
    for h0, h1, count in zip(*as_complex(channels), counts, strict=True):
        arc_states, arc_starts = states[first : first + count], starts[first : first + count]
        first += count
        assert arc_starts[0] == 0
        assert np.all(np.diff(arc_starts) >= 0)
        gains = beam_gains(h0 * np.cos(angles) + h1 * np.sin(angles), codewords)
        named = arc_states[np.searchsorted(arc_starts, angles.ravel(), side="right") - 1]
        shortfall = gains.max(axis=1) - gains[np.arange(len(gains)), named]
        # Single precision may settle a near tie either way, and nothing else.
        assert shortfall.max() <= 16 * np.finfo(np.float32).eps * gains.max()
    assert first == len(states)


def test_a_dense_codebook_changes_as_often_as_its_phase_passes_a_border():
    channels = draw_channels(np.random.SFC64(5), Antennas(2, 1), LANES)
    counts = trace_circles(channels, Quadratics.of(built_in("dft", 2, 1024))).counts
    angles, checked = np.linspace(0, np.pi, 20_001)[:, None], 0
    for h0, h1, count in zip(*as_complex(channels)[:, :, 0], counts, strict=True):
        h = h0 * np.cos(angles) + h1 * np.sin(angles)
        beams = np.rint(np.unwrap(np.angle(h[:, 0] * h[:, 1].conj())) * 1024 / (2 * np.pi))
        # Where one antenna fades, neighbouring beams differ by less than single precision holds.
        if np.abs(h[:, 0] * h[:, 1]).min() > 0.02 * np.abs(h[:, 0] * h[:, 1]).max():
            assert count - 1 == np.abs(np.diff(beams)).sum()
            checked += 1
    assert checked > LANES / 2


def test_draws_are_circular_gaussian_with_the_3gpp_correlation():
    plain = draw_channels(np.random.SFC64(2), Antennas(3, 2), 50 * LANES)
    assert stats.kstest(plain.ravel(), "norm", (0, np.sqrt(0.5))).pvalue > 1e-3

    channels = as_complex(draw_channels(np.random.SFC64(3), Antennas(3, 2, 0.3, 0.9), 500 * LANES))
    entries = channels.reshape(-1, 6)
    transmit = 0.3 ** np.array([[0, 0.25, 1], [0.25, 0, 0.25], [1, 0.25, 0]])
    expected = np.kron([[1, 0.9], [0.9, 1]], transmit)
    error = 1 / np.sqrt(len(entries))
    assert np.abs(entries.T @ entries.conj() / len(entries) - expected).max() < 4 * error
    assert np.abs(entries.T @ entries / len(entries)).max() < 4 * np.sqrt(2) * error


def unpack(packed, side):
    """Real parts lie on and above the diagonal, and imaginary ones below it."""
    square = packed.reshape(-1, side, side)
    half = np.triu(square, 1) + 1j * np.tril(square, -1)
    return half + half.conj().swapaxes(1, 2) + square * np.eye(side)


def test_packed_gram_matrices_give_the_gains():
    rng = np.random.default_rng(4)
    channels, codewords = rayleigh(rng, 5, 2, 3), rayleigh(rng, 7, 3)
    grams = channels.conj().swapaxes(1, 2) @ channels
    assert pack(grams) @ gain_table(codewords) == pytest.approx(beam_gains(channels, codewords))
    assert unpack(pack(grams), 3) == pytest.approx(grams)


@pytest.mark.parametrize(("family", "count"), [("random", 64), ("dft", 15), ("nr-type1", 22)])
def test_a_regular_codebook_needs_few_features_for_the_same_gains(family, count):
    codebook, channels = built_in(family, 8, 64), rayleigh(np.random.default_rng(4), 5, 2, 8)
    features = codebook.features
    found = features.of_grams(pack(channels.conj().swapaxes(1, 2) @ channels)) @ features.table
    assert found == pytest.approx(beam_gains(channels, codebook.vectors))
    assert features.count <= count
