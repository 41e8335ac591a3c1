"""Each channel's power, and its correlation in space, time and frequency."""

import numpy as np
import pytest
from scipy import special

from limfb_core.link.channel.cdl import profile
from tests.brute_force import assert_mean

POSITIONS = np.array([0, 0.1, 0.3, 1.1])
MODELS = ["cdl-a", "cdl-b", "cdl-c", "cdl-d", "cdl-e"]


def drawn(channel, as_path=False, count=3200):
    """Shape (drop, position, subband, Nr, Nt)."""
    random = np.random.default_rng(3)
    if as_path:
        path = channel.draw(random, count, 0.1 * np.arange(20)).channels()
        return path[[0, 1, 3, 11]].swapaxes(0, 1)
    return channel.draw(random, count, POSITIONS).channels().swapaxes(0, 1)


def in_time(channels):
    return np.mean(channels * channels[:, :1].conj(), axis=(2, 3, 4))


@pytest.mark.parametrize("as_path", [False, True])
@pytest.mark.parametrize(
    ("given", "rho"),
    [
        ({"spectrum": "flat"}, np.sinc(2 * POSITIONS)),
        ({"spectrum": "bell"}, np.exp(-2 * np.pi * POSITIONS / 3)),
        (
            {"rician_k_db": 10.0},
            (10 * np.exp(1.4j * np.pi * POSITIONS) + special.j0(2 * np.pi * POSITIONS)) / 11,
        ),
    ],
    ids=["flat", "bell", "rician"],
)
def test_a_flat_channel_has_unit_power_and_its_spectrums_correlation(setting, given, rho, as_path):
    channel = setting(nr=2, **given).link.channel
    assert_mean(in_time(drawn(channel, as_path)), rho)
    assert channel.correlations(POSITIONS)[0, 0] == pytest.approx(rho)


def test_cross_polar_antennas_have_the_standards_matrix(setting):
    channel = setting(channel="cross-polar", corr_tx=0.9, corr_rx=0.6, corr_pol=0.3).link.channel
    mixing = [[1, 0, -0.3, 0], [0, 1, 0, 0.3], [-0.3, 0, 1, 0], [0, 0.3, 0, 1]]
    expected = np.kron(np.kron([[1, 0.9], [0.9, 1]], mixing), [[1, 0.6], [0.6, 1]])
    # The standard's order: transmit position and polarisation, receive polarisation and position.
    entries = (
        drawn(channel)[:, 1, 0].reshape(-1, 2, 2, 2, 2).transpose(0, 4, 3, 1, 2).reshape(-1, 16)
    )
    assert_mean(entries[:, :, None] * entries[:, None].conj(), expected)


def rays_of(model):
    """Each cluster's every pair of departure angles, and its share of the power that is sent."""
    table = profile(model)
    azimuth, zenith = table.angles[0][:, :, None].astype(float), table.angles[2][:, None]
    facing = (azimuth + 180) % 360 - 180
    decibels = np.minimum(12 * (facing**2 + (zenith - 90) ** 2) / 65**2, 30)
    received = table.powers.sum(axis=1) * np.where(table.direct, 1, 1 + table.leak**2)
    shares = received[:, None, None] * 10 ** (-decibels / 10)
    return table, np.radians(azimuth), np.radians(zenith), shares / shares.sum()


@pytest.mark.parametrize("model", MODELS)
def test_a_clustered_channel_has_the_correlations_that_its_rays_imply(setting, model):
    given = {"panel": "2x2", "nr": 2, "subbands": 4, "delay_spread_ns": 300.0}
    channel = setting(channel=model, codebook="ideal", **given).link.channel
    table, azimuth, zenith, shares = rays_of(model)
    by_cluster, channels = shares.sum(axis=(1, 2)), drawn(channel)

    along = np.multiply.outer(POSITIONS, np.sin(np.radians(table.angles[3])))
    rho = special.j0(2 * np.pi * along).mean(axis=-1) @ by_cluster
    assert rho[0] == pytest.approx(1)
    assert_mean(in_time(channels), rho)
    assert_mean(in_time(drawn(channel, as_path=True, count=800)), rho)

    apart = np.outer(np.arange(4) * 10e6 / 4, table.delays * 300e-9)
    across = np.mean(channels[:, 0] * channels[:, 0, :1].conj(), axis=(2, 3))
    assert_mean(across, np.exp(-2j * np.pi * apart) @ by_cluster)

    ports = np.mean(channels[:, 0, ..., :4] * channels[:, 0, ..., :1].conj(), axis=(1, 2))
    turns = [c * np.sin(zenith) * np.sin(azimuth) + r * np.cos(zenith) for c, r in np.ndindex(2, 2)]
    assert_mean(ports, [np.sum(shares * np.exp(1j * np.pi * turn)) for turn in turns])


@pytest.mark.parametrize("model", MODELS)
def test_the_tables_have_unit_delay_spread(model):
    table = profile(model)
    powers = table.powers.sum(axis=1) / table.powers.sum()
    assert powers @ table.delays**2 - (powers @ table.delays) ** 2 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("nt", "nr", "subbands"), [(2, 1, 1), (6, 3, 4), (16, 2, 5)])
def test_a_clustered_drops_first_snapshot_is_the_same_alone_as_on_its_path(
    setting, nt, nr, subbands
):
    channel = setting(
        channel="cdl-d", codebook="ideal", nt=nt, nr=nr, subbands=subbands
    ).link.channel
    drops = channel.draw(np.random.default_rng(0), 20, POSITIONS)
    assert drops.channels(slice(1)) == pytest.approx(drops.channels()[:1], abs=1e-5)
