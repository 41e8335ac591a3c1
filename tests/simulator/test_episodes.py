from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import make_interp_spline

from limfb_core.link.channel.antennas import Antennas
from limfb_core.link.channel.base import ArrayDrops
from limfb_core.link.channel.flat import FlatChannel
from limfb_core.link.channel.spectra import CLARKE
from limfb_core.link.csi.codebook import Codebook
from limfb_core.link.csi.families import built_in
from limfb_core.link.csi.indexed import IndexedReport
from limfb_core.link.link import Link
from limfb_core.link.receiver.estimation import WienerEstimator
from limfb_core.link.timing import Timing
from limfb_core.markov.codec import Codec
from limfb_core.markov.huffman import HuffmanCode, huffman_lengths
from limfb_core.simulator.episodes import Episodes, Plan
from limfb_core.simulator.loop import Simulator
from limfb_core.simulator.motion import Motion
from limfb_core.simulator.run import run, sums_over
from limfb_core.simulator.statistics import measurements, proportion

CODEBOOK = built_in("random", 3, 8)
ANTENNAS = Antennas(3, 2)
SNR = 10.0
CHANNEL = FlatChannel(ANTENNAS)
NEAREST = np.argsort(-CODEBOOK.similarity, axis=1)[:, :3]


def link_with(doppler=0.02, interval=5, delay=7, taps=1, seed=0, codebook=CODEBOOK):
    timing = Timing(doppler, interval, delay)
    return Link(
        CHANNEL, IndexedReport(codebook), timing, SNR, WienerEstimator(0.0, taps), seed=seed
    )


def experiment(link, chunks=2):
    huffman = HuffmanCode(huffman_lengths(np.eye(8) + 0.1))
    simulator = Simulator(link, Codec(3, 2, 2, NEAREST, hold=True), 1.0, huffman)
    return Episodes(simulator, Plan(6, link.timing.interval, chunks, 8))


def walk(antennas, doppler, length, episodes):
    return (
        FlatChannel(antennas)
        .draw(np.random.default_rng(0), episodes, doppler * np.arange(length))
        .channels()[:, :, 0]
    )


@pytest.fixture(autouse=True)
def _little_motion(monkeypatch):
    monkeypatch.setattr("limfb_core.link.budgets._MOTION_WORK", 1)


def states_of(codebook, channels):
    gains = (np.linalg.norm(now @ codebook.vectors.T, axis=-2) for now in channels)
    return np.array([each.argmax(axis=-1) for each in gains])


def rates_of(channel):
    return np.log2(1 + SNR * np.linalg.norm(channel @ CODEBOOK.vectors.T, axis=0) ** 2)


@pytest.mark.parametrize(("interval", "delay", "taps"), [(5, 7, 1), (1, 0, 1), (4, 2, 3)])
def test_the_link_is_the_plain_loop(interval, delay, taps, monkeypatch):
    link, random = link_with(0.02, interval, delay, taps), np.random.default_rng(0)
    lead = (taps - 1) * interval + delay
    channels = walk(ANTENNAS, 0.02, lead + 6 * interval, 30)
    weights = link.receiver.weights(CLARKE.correlation, 0.02, interval, delay + (interval - 1) / 2)
    sums, stale, truncations = np.zeros(3), 0, 0
    for episode in channels.swapaxes(0, 1):
        used, lost = None, False
        for report in range(6):
            now = (report + taps - 1) * interval
            seen = sum(w * episode[now - age * interval] for age, w in enumerate(weights))
            state = rates_of(seen).argmax()
            lost = report % 3 > 0 and (lost or state not in NEAREST[used])
            used = used if lost else state
            truncations += lost
            for channel in episode[now + delay : now + delay + interval]:
                rates = rates_of(channel)
                sums += rates.max(), rates[state], rates[used]
                stale += rates.argmax() != state

    def draw(self, random, count, positions):
        samples = np.rint(positions / 0.02).astype(int) + (taps - 1) * interval
        return ArrayDrops(channels[samples][:, :, None])

    monkeypatch.setattr(FlatChannel, "draw", draw)
    episodes = replace(experiment(link), plan=Plan(6, interval, 1, 30))
    stretch, sent = episodes.stretch(0, random)
    found, _ = sums_over(episodes.simulator, stretch, 1, random)
    assert truncations > 0
    assert found.scored == found.served == 30 * 6 * interval
    gained = np.array([found.offered, found.plain, found.compressed])
    assert found.no_feedback + gained == pytest.approx(sums, rel=1e-6)
    assert (found.stale, sent.truncations) == (stale, truncations)
    assert (sent.plain_bits, sent.compressed_bits) == (30 * 6 * 3, 30 * 2 * (3 + 2 + 2))


@pytest.mark.parametrize(("doppler", "interval"), [(0.02, 5), (4e-4, 150), (4e-4, 7)])
def test_striding_finds_the_changes_and_outages_of_every_sample(doppler, interval):
    motion = Motion(link_with(doppler, interval, codebook=built_in("dft", 3, 64)))
    coarse = walk(ANTENNAS, doppler * motion.stride, 200, 20)
    samples = np.arange(199 * motion.stride + 1) / motion.stride
    every = make_interp_spline(range(200), coarse, k=1)(samples)
    moved = np.diff(states_of(motion.link.codebook, every), axis=0) != 0
    in_windows = sliding_window_view(moved, interval, axis=0).sum(axis=-1)
    moves, _ = motion.tally(coarse[:, :, None])
    assert moves.outages > 0
    assert moves[1:] == (moved.size, moved.sum(), in_windows.size, np.sum(in_windows > 1))


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    runs = []
    for threads in "13":
        monkeypatch.setenv("LIMFB_THREADS", threads)
        runs.append([rows.tobytes() for rows in vars(run(experiment(link_with(seed=5)))).values()])
    assert runs[0] == runs[1]
    assert runs[0][1] != run(experiment(link_with(seed=6))).rates.tobytes()


@pytest.mark.slow
def test_standard_errors_match_the_spread_over_seeds():
    sources = (experiment(link_with(seed=seed), chunks=1) for seed in range(40))
    runs = [measurements(run(source), 5, source.plan.episodes) for source in sources]
    for name in runs[0].keys() - {"report_share"}:  # Without a trigger, every report is sent.
        values, errors = np.transpose([figures[name].estimate for figures in runs])
        relative = values.std(ddof=1) / np.sqrt(np.mean(errors**2))
        assert abs(np.log(relative)) < 4 / np.sqrt(2 * 39), name


def test_rounding_does_not_make_a_slow_channel_flicker():
    # Neighbouring beams of this codebook have gains within 1e-5 of each other.
    channels = walk(Antennas(2, 1), 1e-6, 1000, 100)
    states = states_of(built_in("dft", 2, 1024), channels)
    changes = np.count_nonzero(np.diff(states, axis=0))
    undone = np.sum((states[2:] == states[:-2]) & (states[2:] != states[1:-1]))
    assert changes > 40
    assert undone == 0


def test_a_repeated_codeword_is_never_chosen():
    codebook = Codebook(np.r_[CODEBOOK.vectors, np.exp(0.7j) * CODEBOOK.vectors])
    channels = walk(ANTENNAS, 0.1, 50, 20)
    report, flat = IndexedReport(codebook), channels.reshape(-1, 1, 2, 3).astype(complex)
    for chosen in (report.choose(flat, SNR), report.first_best(report.band_rates(flat, SNR))):
        assert np.array_equal(chosen.reshape(50, 20), states_of(CODEBOOK, channels))


def test_an_event_never_seen_keeps_an_interval():
    never = proportion(np.zeros(32, int), np.full(32, 100), trials=3200)
    assert (never.estimate.value, never.low) == (0, 0)
    assert never.estimate.error > 0
    assert (1 - never.high) ** 3200 == pytest.approx(0.025)


@pytest.mark.parametrize("interval", [1, 2, 3, 7, 40])
def test_every_sample_of_an_interval_is_as_likely_to_be_scored(interval):
    plan, random = Plan.of(link_with(0.004, interval), 1), np.random.default_rng(0)
    offsets = np.ravel([plan.offsets(interval, random) for _ in range(4000)])
    expected = len(offsets) / interval
    # Mirrored pairs double the variance of the middle sample's count.
    assert np.bincount(offsets) == pytest.approx(
        [expected] * interval, abs=4 * (2 * expected) ** 0.5
    )
