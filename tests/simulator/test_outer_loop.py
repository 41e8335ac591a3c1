"""The outer loop where its BLER target is out of reach, or nearly so."""

import math

import numpy as np
import pytest
from scipy import stats

from limfb_core import simulate
from limfb_core.link.phy.link_adaptation import LinkAdaptation
from limfb_core.link.phy.mcs_tables import MCS_TABLES
from limfb_core.simulator.outer_loop import Blocks, Fates, settle, transmit


def blocks_at(adaptation, reported_db, true_db):
    """Returns blocks of one layer on a flat channel, with these SINRs."""
    promised, supported = (
        adaptation.quality((10 ** (sinr_db / 10)).astype(np.float32)[None, None])
        for sinr_db in (reported_db, true_db)
    )
    return Blocks(promised, supported)


def with_floor(adaptation, floor, count=20_000):
    """Returns good blocks with a slightly stale CQI, but for a share that no MCS can deliver."""
    random = np.random.default_rng(0)
    reported_db = random.normal(16, 3, count)
    true_db = reported_db + random.normal(0, 1, count)
    true_db[random.permutation(count)[: round(floor * count)]] = -25
    return blocks_at(adaptation, reported_db, true_db)


def tally_of(adaptation, blocks):
    return adaptation.tally(blocks.promised[None], blocks.supported[None, :, None])


def run_loop(adaptation, blocks, target):
    fates = Fates.draw(adaptation, blocks, np.random.default_rng(1))
    loop = settle(fates, target)
    return loop, transmit(fates, loop)


def goodput_at(tally, bler):
    """Returns the goodput at a BLER, with the time shared between neighbouring offsets."""
    errors, goodputs = tally[0, :2, ::-1]
    return np.interp(bler, np.maximum.accumulate(errors), goodputs)


def assert_delivers_as_at(run, tally, floor, avoidable):
    """The run's goodput is the tally's at this BLER, whose avoidable part it could only count."""
    delivered, miscount = run.sent * ~run.failed, 4 * math.sqrt(avoidable / len(run.sent))
    least = goodput_at(tally, floor + avoidable - miscount) - 4 * stats.sem(delivered)
    most = goodput_at(tally, floor + avoidable + miscount) + 4 * stats.sem(delivered)
    assert least < delivered.mean() < most


@pytest.mark.parametrize("table", MCS_TABLES)
@pytest.mark.parametrize(("floor", "target"), [(0.021, 0.02), (0.06, 0.05), (0.5, 0.02)])
def test_both_stop_a_tenth_of_the_target_above_the_floor(table, floor, target):
    adaptation = LinkAdaptation(table)
    blocks = with_floor(adaptation, floor)
    tally = tally_of(adaptation, blocks)
    estimated = adaptation.goodput(tally, 1, target)
    assert estimated.block_error_rate[0] == pytest.approx(floor + target / 10, abs=1e-5)
    assert estimated.goodput[0] == pytest.approx(goodput_at(tally, floor + target / 10), rel=1e-3)
    loop, run = run_loop(adaptation, blocks, target)
    assert not loop.reaches_target
    assert_delivers_as_at(run, tally, floor, target / 10)


@pytest.mark.parametrize("floor", [0.0192, 0.0199, 0.02, 0.0201, 0.0208])
def test_a_floor_that_chance_puts_on_either_side_of_the_target_costs_the_same(floor):
    adaptation = LinkAdaptation("nr-64qam")
    blocks = with_floor(adaptation, floor)
    _, run = run_loop(adaptation, blocks, 0.02)
    assert_delivers_as_at(run, tally_of(adaptation, blocks), floor, 0.002)


def test_a_loop_with_little_room_above_the_floor_still_settles_at_its_target():
    adaptation, floor, target = LinkAdaptation("nr-64qam"), 0.0088, 0.01
    blocks = with_floor(adaptation, floor, 500_000)  # So long a run takes the smallest steps.
    loop, run = run_loop(adaptation, blocks, target)
    assert loop.reaches_target
    assert_delivers_as_at(run, tally_of(adaptation, blocks), floor, target - floor)


@pytest.mark.parametrize("table", MCS_TABLES)
def test_a_loop_above_its_target_never_lowers_its_offset(table):
    adaptation = LinkAdaptation(table)
    blocks = with_floor(adaptation, 0.98)
    tally = tally_of(adaptation, blocks)
    at_zero = tally[0, 1, np.searchsorted(adaptation.offsets_db, 0)]
    estimated = adaptation.goodput(tally, 1, 0.1)
    assert (estimated.olla_offset_db[0], estimated.goodput[0]) == (0, pytest.approx(at_zero))
    _, run = run_loop(adaptation, blocks, 0.1)
    delivered = run.sent * ~run.failed
    assert not run.offset_db.any()
    assert abs(delivered.mean() - at_zero) < 4 * stats.sem(delivered)


@pytest.mark.parametrize("table", MCS_TABLES)
@pytest.mark.parametrize("reported_db", [45, 12])
def test_a_link_that_never_fails_gets_the_highest_mcs_whatever_it_reports(table, reported_db):
    adaptation = LinkAdaptation(table)
    blocks = blocks_at(adaptation, np.full(200, reported_db), np.full(200, 45))
    estimated = adaptation.goodput(tally_of(adaptation, blocks), 1, 0.1)
    loop, run = run_loop(adaptation, blocks, 0.1)
    highest = adaptation.efficiencies[-1]
    assert estimated.goodput[0] == pytest.approx(highest, rel=1.001e-3)  # The rule allows 0.1%.
    assert np.mean(run.sent * ~run.failed) == pytest.approx(highest)
    assert not loop.reaches_target
    # The two round the same offset down, to a tenth or a quarter of a dB.
    assert loop.offset_db == pytest.approx(estimated.olla_offset_db[0], abs=0.25)
    assert (loop.offset_db == 0) == (reported_db == 45)


@pytest.mark.slow
@pytest.mark.usefixtures("few_episodes", "few_drops")
@pytest.mark.parametrize(
    "link",
    [
        "nt=2&mcs=nr-64qam&snr_db=-6&fdt=0.01&k=4&d=4",
        "nt=4&users=3&mcs=wifi&snr_db=5&fdt=1e-3&k=4&d=4&bler_target=0.05",
    ],
)
def test_a_link_that_misses_its_target_delivers_what_is_predicted(link):
    found = simulate(f"codebook=ideal&nr=1&{link}")
    errors = found.standard_errors
    assert any("No offset of the outer loop" in warning for warning in found.warnings)
    for name in ("goodput_mbps", "block_error_rate"):
        allowed = 4 * math.hypot(errors[name], errors["predicted"][name])
        assert abs(found[name] - found["predicted"][name]) < allowed, name
