import numpy as np
import pytest

from limfb_core.channel.antennas import Antennas
from limfb_core.channel.prediction import Receiver
from limfb_core.codebooks.codebook import Codebook
from limfb_core.codebooks.families import built_in
from limfb_core.link.codec import Codec
from limfb_core.link.episodes import Experiment
from limfb_core.link.fading import Fading
from limfb_core.link.feedback import Link
from limfb_core.link.plan import Plan, plan_episodes
from limfb_core.link.quantiser import Quantiser
from limfb_core.link.readings import measurements, proportion, running_changes

CODEBOOK = built_in("random", 3, 8)
ANTENNAS = Antennas(3, 2)
SNR = 10.0
NEAREST = np.argsort(-CODEBOOK.similarity, axis=1)[:, :3]


def experiment(doppler=0.02, interval=5, delay=7, taps=1, chunks=(3, 2)):
    link = Link(Quantiser.of(CODEBOOK, SNR), Codec(3, 2, 2, NEAREST, hold=True), interval, delay)
    plan = Plan((taps - 1) * interval + delay, 6 * interval, 6, chunks)
    return Experiment(link, Receiver(0.0, taps), ANTENNAS, doppler, plan)


def rates_of(channel):
    return np.log2(1 + SNR * np.linalg.norm(channel @ CODEBOOK.vectors.T, axis=0) ** 2)


@pytest.mark.parametrize(("interval", "delay", "taps"), [(5, 7, 1), (1, 0, 1), (4, 2, 3)])
def test_the_link_is_the_plain_loop(interval, delay, taps):
    run, random = experiment(0.02, interval, delay, taps), np.random.default_rng(0)
    channels = Fading.of(ANTENNAS, 0.02, run.plan.lead + run.plan.scored).draw(random, 30)
    weights = run.receiver.weights(0.02, interval, delay)
    sums, changes, outages, truncations = np.zeros(3), 0, 0, 0
    for episode in channels.swapaxes(0, 1):
        path, used, lost = [], None, False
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
                path.append(rates.argmax())
        moved = np.diff(path) != 0
        changes += moved.sum()
        outages += sum(moved[n : n + interval].sum() > 1 for n in range(len(path) - interval))

    tally = run.tally(channels, random)
    counts = tally.counts
    assert truncations > 0
    assert tally.rates == pytest.approx(sums, rel=1e-6)
    assert (counts.changes, counts.outages, counts.truncations) == (changes, outages, truncations)
    assert (counts.plain_bits, counts.compressed_bits) == (30 * 6 * 3, 30 * 2 * (3 + 2 + 2))


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    runs = []
    for threads in "13":
        monkeypatch.setenv("LIMFB_THREADS", threads)
        runs.append([rows.tobytes() for rows in vars(experiment().run(seed=5)).values()])
    assert runs[0] == runs[1]
    assert runs[0][1] != experiment().run(seed=6).rates.tobytes()


def test_standard_errors_match_the_spread_over_seeds():
    run = experiment(chunks=(8,))
    runs = [measurements(run.run(seed), 5, run.plan.episodes) for seed in range(40)]
    for name in runs[0]:
        values, errors = np.transpose([figures[name].estimate for figures in runs])
        relative = values.std(ddof=1) / np.sqrt(np.mean(errors**2))
        assert abs(np.log(relative)) < 4 / np.sqrt(2 * 39), name


def test_rounding_does_not_make_a_slow_channel_flicker():
    # Neighbouring beams of this codebook have gains within 1e-5 of each other.
    quantiser = Quantiser.of(built_in("dft", 2, 1024), SNR)
    channels = Fading.of(Antennas(2, 1), 1e-6, 1000).draw(np.random.default_rng(0), 100)
    states = quantiser.choose(channels)
    changes = running_changes(states)[-1].sum()
    undone = np.sum((states[2:] == states[:-2]) & (states[2:] != states[1:-1]))
    assert changes > 40
    assert undone == 0


def test_a_repeated_codeword_is_never_chosen():
    codebook = Codebook(np.r_[CODEBOOK.vectors, np.exp(0.7j) * CODEBOOK.vectors])
    channels = Fading.of(ANTENNAS, 0.1, 50).draw(np.random.default_rng(0), 20)
    chosen = Quantiser.of(codebook, SNR).choose(channels)
    assert np.array_equal(chosen, Quantiser.of(CODEBOOK, SNR).choose(channels))


def test_an_event_never_seen_keeps_an_interval():
    never = proportion(np.zeros(32, int), np.full(32, 100), trials=3200)
    assert (never.estimate.value, never.low) == (0, 0)
    assert never.estimate.error > 0
    assert (1 - never.high) ** 3200 == pytest.approx(0.025)


@pytest.mark.parametrize("antennas", [Antennas(2, 1), Antennas(4, 4), Antennas(16, 8)])
@pytest.mark.parametrize(
    ("interval", "delay", "block", "taps"),
    [(1, 0, 1, 1), (1, 30_000, 64, 16), (20_000, 4000, 1, 1)],
)
def test_a_plan_holds_whole_blocks_in_every_batch(antennas, interval, delay, block, taps):
    plan = plan_episodes(antennas, 128, interval, delay, block, taps)
    assert plan.reports > 0
    assert plan.reports % (block + 1) == 0
    assert (plan.lead, plan.scored) == ((taps - 1) * interval + delay, plan.reports * interval)
    assert min(plan.chunks) >= 1
