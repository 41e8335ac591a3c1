"""CQI, MCS, block errors and the outer loop, against their definitions written out as loops."""

import numpy as np
import pytest
from scipy import special, stats

from limfb_core.link.phy.effective_sinr import capacity, effective_sinr_db, sinr_db_for
from limfb_core.link.phy.link_adaptation import FRESH_CQI, LinkAdaptation, adaptation_with
from limfb_core.link.phy.mcs_tables import MCS_TABLES
from limfb_core.simulator.outer_loop import Blocks, Fates, settle, transmit


def test_the_published_capacities_and_thresholds():
    at_ten_db = [capacity(bits, 10) for bits in (2, 4, 6, 8)]
    assert at_ten_db == pytest.approx([1.9935, 3.1636, 3.1685, 3.0314], abs=1e-4)
    for loss in (0, 2):
        thresholds = LinkAdaptation("nr-256qam", loss).reported_db[[1, 7, 15]]
        assert thresholds - loss == pytest.approx([-8.38, 9.67, 25.16], abs=0.006)


def test_wifis_thresholds_lie_a_little_below_those_of_ns3():
    theirs = [-0.7, 2.3, 4.8, 7.9, 10.9, 15.1, 16.5, 18.0, 21.6, 23.5, 26.8, 28.9]
    below = (theirs - LinkAdaptation("wifi").thresholds_db).round(1)
    assert below.min() >= 0.3
    assert below.max() <= 1.6


def test_the_tables_have_the_standards_lengths_and_ends():
    ends = {
        name: (len(mcs), len(cqis), round(mcs[0].efficiency, 4), round(mcs[-1].efficiency, 3))
        for name, (mcs, cqis) in MCS_TABLES.items()
    }
    assert ends == {
        "nr-64qam": (29, 15, 0.2344, 5.555),
        "nr-256qam": (28, 15, 0.2344, 7.406),
        "lte": (15, 15, 0.1523, 5.555),
        "wifi": (12, 0, 0.5, 8.333),
    }


@pytest.mark.parametrize(("bits", "sinr_db"), [(1, -2), (4, 6), (10, 25)])
def test_the_capacity_is_that_of_sampled_bits(bits, sinr_db):
    rails, random = min(bits, 2), np.random.default_rng(bits)
    count = 2 ** (bits // rails)
    amplitudes = np.linspace(-1, 1, count)
    amplitudes *= (2 * 10 ** (sinr_db / 10) / rails / np.mean(amplitudes**2)) ** 0.5
    labels, sent = np.arange(count) ^ np.arange(count) >> 1, random.integers(count, size=20_000)
    heard = amplitudes[sent] + random.normal(size=len(sent))
    likelihoods = stats.norm.pdf(heard[:, None] - amplitudes)
    information = 0
    for bit in range(bits // rails):
        agrees = (labels ^ labels[sent, None]) >> bit & 1 == 0
        information += rails * np.log2(2 * (likelihoods * agrees).sum(1) / likelihoods.sum(1))
    assert abs(capacity(bits, sinr_db) - information.mean()) < 4 * stats.sem(information)


def test_the_kernels_effective_sinr_is_the_definitions():
    random, modulations = np.random.default_rng(0), (2, 4, 6, 8)
    sinr = 10 ** random.uniform(-0.5, 1.5, 400) * random.exponential(size=(3, 5, 400))
    layers = random.integers(1, 4, 400).astype(float)
    plain = effective_sinr_db(modulations, sinr, layers)
    for row, bits in enumerate(modulations):
        used = 10 * np.log10(sinr[: int(layers[0]), :, 0])
        assert plain[row, 0] == pytest.approx(sinr_db_for(bits, capacity(bits, used).mean()))
    fast = effective_sinr_db(modulations, sinr.astype(np.float32), layers.astype(np.float32))
    # A step of the table is 0.034 dB wide. Only QPSK is ever used at the lowest SINRs.
    assert np.abs(fast - plain)[(plain > 0) | (np.arange(4) == 0)[:, None]].max() < 0.03


def stale_blocks(adaptation, count, seed=0):
    """Returns the qualities of blocks with one or two layers, as reported and 2 dB or so later."""
    random = np.random.default_rng(seed)
    sinr = 10 ** random.normal(1.8, 0.5, count) * random.exponential(size=(2, 3, count))
    sinr[1, :, ::3] = 0
    later = sinr * 10 ** random.normal(-0.1, 0.2, count)
    return [adaptation.quality(each).astype(np.float32) for each in (sinr, later)]


def by_definition(adaptation, promised, supported, offset_db):
    """Returns the BLER and the goodput at one offset."""
    schemes, cqis = MCS_TABLES[adaptation.table]
    modulations = sorted({scheme.bits for scheme in schemes})

    def threshold(scheme):
        return sinr_db_for(scheme.bits, scheme.efficiency) + 1.15 + adaptation.receiver_loss_db

    thresholds, outcomes = {each: threshold(each) for each in (*schemes, *cqis)}, []
    for before, now in zip(promised.T, supported.T, strict=True):
        sinr_db = dict(zip(modulations, before, strict=False))
        reached = [row for row in cqis or schemes if sinr_db[row.bits] >= thresholds[row]]
        if cqis:
            reported = thresholds[reached[-1]] if reached else -np.inf
        else:
            reported = round(4 * sinr_db[(reached or schemes[:1])[-1].bits]) / 4
        allowed = [row for row in schemes if offset_db <= reported - thresholds[row]]
        sent = (allowed or schemes[:1])[-1]
        margin = now[modulations.index(sent.bits)] - thresholds[sent]
        failure = special.ndtr(-1.2816 - margin / 0.17)
        outcomes.append((failure, before[-1] * sent.efficiency * (1 - failure)))
    return np.mean(outcomes, axis=0)


@pytest.mark.parametrize("table", MCS_TABLES)
def test_a_tally_is_the_definition_at_each_offset(table):
    adaptation = LinkAdaptation(table, 1.0)
    promised, supported = stale_blocks(adaptation, 150)
    (tally,) = adaptation.tally(promised[None], supported[None, :, None])
    for step in np.searchsorted(adaptation.offsets_db, [-40, -1, 0, 2.5, 9, 39]):
        offset = adaptation.offsets_db[step]
        stale = by_definition(adaptation, promised, supported, offset)
        fresh = by_definition(adaptation, supported, supported, offset)
        assert tally[:2, step] == pytest.approx(stale, abs=1e-4)
        assert tally[FRESH_CQI, step] == pytest.approx(fresh, abs=1e-4)


@pytest.mark.parametrize("target", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("table", ["nr-256qam", "wifi"])
def test_a_loop_that_steps_on_acks_settles_where_the_tally_says(table, target):
    adaptation = LinkAdaptation(table)
    promised, supported = stale_blocks(adaptation, 40_000)
    expected = adaptation.goodput(
        adaptation.tally(promised[None], supported[None, :, None]), 1, target
    )
    fates = Fates.draw(adaptation, Blocks(promised, supported), np.random.default_rng(1))
    run = transmit(fates, settle(fates, target))
    delivered = run.sent * ~run.failed
    assert expected.block_error_rate[0] == pytest.approx(target, rel=1e-5)
    assert abs(run.failed.mean() - target) < 4 * stats.sem(run.failed)
    assert abs(delivered.mean() - expected.goodput[0]) < 4 * stats.sem(delivered)
    assert abs(run.offset_db.mean() - expected.olla_offset_db[0]) < 0.3


@pytest.mark.parametrize(("sinr_db", "bler", "goodput"), [(45, 0, 7.40625), (-25, 1, 0)])
def test_a_target_out_of_reach_gets_the_nearest_at_no_offset(sinr_db, bler, goodput):
    adaptation = LinkAdaptation("nr-256qam")
    quality = adaptation.quality(np.full((1, 1, 4), 10 ** (sinr_db / 10), np.float32))
    found = adaptation.goodput(adaptation.tally(quality[None], quality[None, :, None]), 1, 0.1)
    assert [found.block_error_rate[0], found.goodput[0]] == pytest.approx([bler, goodput], abs=1e-5)
    assert found.olla_offset_db[0] == 0


@pytest.mark.parametrize(("second_width_db", "expected_db"), [(0.2, 0), (3, 4)])
def test_of_two_offsets_that_meet_the_target_the_loop_stays_at_the_likelier(
    second_width_db, expected_db
):
    """A random walk of ACKs and NACKs, with steps large enough to cross between the two."""
    model = adaptation_with("wifi", 0.0, False)

    def bler(offset_db):
        is_failing = (offset_db <= 0) | ((offset_db > 1) & (offset_db <= 1 + second_width_db))
        return np.where(is_failing, 0.16, 0.04)

    offset_db, visited = 0.0, []
    for chance in np.random.default_rng(0).random(40_000).tolist():
        offset_db += 0.27 if chance < bler(offset_db) else -0.03
        visited.append(offset_db)
    assert np.median(visited) == pytest.approx(expected_db, abs=0.6)

    tally = np.array([[bler(model.offsets_db), np.ones(len(model.offsets_db))]])
    assert model.goodput(tally, 1, 0.1).olla_offset_db[0] == pytest.approx(expected_db, abs=0.3)
