"""The cell's choices, against `evaluate`, the simulator and an exhaustive search."""

import itertools
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from limfb_core import InputError, cell, evaluate, simulate, sweep, upload_series
from limfb_core.analysis.cell.answer import Cell
from limfb_core.analysis.cell.choice import Chooser
from limfb_core.analysis.cell.rule import rule_in_words
from limfb_core.analysis.cell.table import Table
from limfb_core.analysis.cell.users import UserClass
from limfb_core.cli.main import main
from limfb_core.parameters.library import Library
from limfb_core.parameters.parsing import pairs_in, read_values
from tests.recordings import clarke

LINK = "carrier_ghz=3.5&numerology=nr-30&tdd=DDDSU&nt=2&nr=2&mcs=nr-64qam&terminals=100"
SNRS, SPEEDS = {0: 0.3, 15: 0.7}, {3: 0.6, 40: 0.4}
SMALL = f"{LINK}&snr_mix=0:0.3,15:0.7&speed_mix=3:0.6,40:0.4&uplink_limit=0.2"
N78 = (
    "carrier_ghz=3.5&numerology=nr-30&bandwidth_mhz=100&tdd=DDDSU&panel=8x2&nr=4&channel=cdl-c&"
    "mcs=nr-256qam&snr_mix=-5:0.1,5:0.3,15:0.4,25:0.2&speed_mix=3:0.8,30:0.2&terminals=200&"
    "uplink_limit=0.1"
)


@pytest.fixture(scope="module")
def small():
    return cell(SMALL)


def assert_agrees(value, error, report):
    allowed = 4 * math.hypot(error, report.standard_errors["goodput_mbps"])
    assert value == pytest.approx(report["goodput_mbps"], abs=allowed)


@pytest.mark.usefixtures("few_drops")
def test_evaluate_confirms_each_classs_link(small):
    for row, errors in zip(small["by_class"], small.standard_errors["by_class"], strict=True):
        report = evaluate(row["link"])
        assert_agrees(row["goodput_mbps"], errors["goodput_mbps"], report)
        assert row["uplink_use"] == pytest.approx(report["uplink_use"])
        assert report.warnings == [each for each in report.warnings if "unused" not in each]


def test_the_totals_follow_from_the_classes(small):
    rows, adapted = small["by_class"], small["adapted"]
    assert [row["share"] for row in rows] == pytest.approx([0.18, 0.12, 0.42, 0.28])
    for name in ("goodput_mbps", "uplink_use"):
        assert adapted[name] == pytest.approx(sum(row["share"] * row[name] for row in rows))
    assert adapted["edge_mbps"] == min(row["goodput_mbps"] for row in rows)
    assert max(adapted["uplink_use"], small["single"]["uplink_use"]) <= 0.2
    assert adapted["goodput_mbps"] >= small["single"]["goodput_mbps"]


@pytest.mark.slow
@pytest.mark.usefixtures("few_drops")
def test_no_configuration_that_a_search_with_sweeps_finds_beats_the_cells():
    best = cell(SMALL, tolerance=0)
    schemes = (
        "codebook=nr-type1",
        "codebook=nr-type1&pmi=beam",
        "codebook=srs",
        "codebook=open-loop",
    )
    wanted, found = ["goodput_mbps", "uplink_use"], []
    for scheme, rank, cqi in itertools.product(schemes, (1, 2, "auto"), ("latest", "averaged")):
        columns = sweep(
            f"{LINK}&{scheme}&rank={rank}&cqi={cqi}",
            x="interval_ms:2.5,5,10,20,40,80,160",
            x2="speed_kmh:3,40",
            by="snr_db:0,15",
            y=wanted,
            precision=0.02,
        ).columns
        periods = np.array(columns["interval_ms"])
        places = zip(columns["snr_db"], columns["speed_kmh"], strict=True)
        shares = np.array([SNRS[snr] * SPEEDS[speed] for snr, speed in places])
        for period in set(periods):
            weights = shares * (periods == period)
            if weights @ columns["uplink_use"] <= 0.2:
                found.append(
                    (weights @ columns["goodput_mbps"], weights @ columns["goodput_mbps_se"])
                )
    mbps, error = max(found)
    allowed = 4 * math.hypot(error, best.standard_errors["single"]["goodput_mbps"])
    assert best["single"]["goodput_mbps"] == pytest.approx(mbps, abs=allowed)


@pytest.mark.parametrize("limit", [0.02, 0.07, 0.2])
def test_no_other_plan_within_the_limit_beats_the_one_for_each_class(limit):
    asked = Cell(read_values(pairs_in(f"{LINK}&speed_mix=3:0.5,12:0.3,40:0.2")), Library())
    table = Table(asked.menu, asked.users, asked.estimators, list(asked.scores()), rough=False)
    chooser = Chooser(table, 100, limit, 0)
    plan = chooser._best_within_limit([chooser._front_of_class(number) for number in range(3)])

    def summed(by_class):
        first, second, third = (table.users.shares * by_class).T
        return first[:, None, None] + second[:, None] + third

    is_allowed = summed(chooser.uplink_uses[:, None]) <= limit
    best = summed(table.mbps)[is_allowed].max()
    assert chooser.uplink_use(plan) <= limit
    assert chooser.mean(plan)[0] == pytest.approx(best, rel=1e-4)


def test_more_tolerance_buys_a_cheaper_configuration(small):
    best, loose = (cell(SMALL, tolerance=each)["single"] for each in (0, 0.2))
    assert 0.8 * best["goodput_mbps"] <= loose["goodput_mbps"] < best["goodput_mbps"]
    assert loose["uplink_use"] < small["single"]["uplink_use"] <= best["uplink_use"]


def test_a_new_mix_of_speeds_or_a_new_load_draws_nothing(small, forbid_drawing):
    forbid_drawing()
    other = cell(SMALL, speed_mix={1: 0.5, 90: 0.5}, terminals=7, uplink_limit=0.5)
    assert other["single"]["goodput_mbps"] != small["single"]["goodput_mbps"]


def test_a_limit_that_nothing_keeps_is_said_with_the_nearest():
    report = cell(SMALL, uplink_limit=1e-4)
    assert not report["single"]["meets"]
    assert report["single"]["uplink_use"] == min(row["uplink_use"] for row in report["schemes"])
    assert "No configuration keeps 100 terminals" in report.warnings[0]


def test_without_a_frame_srs_is_left_out_and_what_a_cell_chooses_is_named_as_unread():
    report = cell("nt=2&nr=1&codebook=dft&interval_ms=7&pilot_snr_db=3")
    assert "SRS" not in [row["name"] for row in report["schemes"]]
    assert any(warning.startswith("The cell leaves out SRS") for warning in report.warnings)
    assert all(name in report.warnings[-1] for name in ("codebook", "interval_ms", "pilot_snr_db"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"numerology": "lte"}, "needs an NR numerology"),
        ({"mcs": "shannon"}, "needs an mcs"),
        ({"snr_mix": "5:0.5,5:0.5"}, "snr_mix"),
        ({"snr_mix": "99:1"}, "snr_mix"),
        ({"speed_mix": "3:-1,4:2"}, "speed_mix"),
        ({"speed_mix": "fast"}, "speed_mix"),
    ],
)
def test_a_cell_that_cannot_be_answered_is_refused_with_its_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        cell(nt=2, **values)


def test_the_command_and_an_executor_give_the_same_answer(small, capsys, empty_cache):
    with ThreadPoolExecutor(2) as pool:
        assert cell(SMALL, executor=pool) == small
    assert main(["cell", SMALL]) == 0
    assert json.loads(capsys.readouterr().out)["results"] == small.results


@pytest.mark.usefixtures("few_drops")
@pytest.mark.slow
def test_on_a_recording_the_drops_own_powers_are_the_mix():
    powers = np.repeat([0.05, 1], [24, 96])[:, None, None, None]
    drops = np.sqrt(powers) * clarke(90, 120, 1, 2, doppler=0.004).swapaxes(0, 1)
    trace = upload_series(drops, axes="drop,time,rx,tx")
    report = cell(trace=trace, rate_hz=2000, tdd="DDDSU", mcs="nr-64qam")
    single = report["single"]
    assert report["by_class"][0]["snr_db"] < 0 < 10 < report["by_class"][-1]["snr_db"]
    assert single["edge_mbps"] < single["goodput_mbps"] / 4
    error = report.standard_errors["single"]["goodput_mbps"]
    assert_agrees(single["goodput_mbps"], error, evaluate(single["link"]))


@pytest.mark.parametrize(
    ("by_speed", "rule"),
    [
        (["AAA", "AAA", "AAA"], "A everywhere"),
        (["ABB", "ABB", "AAA"], "B from 10 dB and up to 30 km/h; otherwise A"),
        (["AAA", "AAA", "BBB"], "B at 120 km/h; otherwise A"),
        (
            ["BAA", "AAA", "AAC"],
            "B at −5 dB and at 3 km/h; C at 20 dB and at 120 km/h; otherwise A",
        ),
    ],
)
def test_the_rule_names_each_schemes_region(by_speed, rule):
    classes = [UserClass(snr, kmh, 1 / 9, 0, 0) for kmh in (3, 30, 120) for snr in (-5, 10, 20)]
    assert rule_in_words(classes, "".join(by_speed)) == rule


@pytest.mark.slow
@pytest.mark.usefixtures("few_episodes", "few_drops")
def test_the_simulator_confirms_the_n78_cell():
    report = cell(N78, precision=0.015)
    assert len(report["schemes"]) == 6
    assert any("angles never move" in warning for warning in report.warnings)
    rows = zip(report["by_class"], report.standard_errors["by_class"], strict=True)
    of_each_scheme = {row["name"]: (row, errors) for row, errors in rows}
    for row, errors in of_each_scheme.values():
        assert_agrees(row["goodput_mbps"], errors["goodput_mbps"], simulate(row["link"]))
