"""What the releases answered to these links, every later one must answer too.

released_answers.json is from commit 29e7af9, and each other file from the one that it names.
Each keeps two points of a Pareto front. They are records: never regenerate them.
"""

import json
import math
import re
from pathlib import Path

import pytest

import limfb_core
from tests import recordings

FIRST, SECOND, THIRD = (
    json.loads(Path(__file__).with_name(name).read_text())
    for name in ("released_answers.json", "answers_379ae6c.json", "answers_c706ea5.json")
)

# Wrong in the first release, which priced compression by the paper's factor or by the chain. They
# keep their names, and tests/analysis/test_truth.py holds their values to the simulator.
CORRECTED = re.compile(
    r"(table\.\d\.)?\w*gain_compressed\w*|cheapest.*|front.*|"
    r"predicted\.(gain_compressed|truncation_probability)"
)
# How much the simulator draws is no answer about the link.
EFFORT = ("samples", "reports", "episodes", "state_changes")
ROUNDING = 1e-13  # A loss of zero was released as a difference of two equal throughputs.


def leaves(item, path=()):
    if isinstance(item, dict | list):
        for key, value in item.items() if isinstance(item, dict) else enumerate(item):
            yield from leaves(value, (*path, key))
    else:
        yield path, item


def named(answer):
    return " ".join(map(str, [answer["command"], answer["link"], *answer.get("recording", ())]))


@pytest.mark.parametrize("released", FIRST, ids=named)
def test_a_link_of_the_first_release_keeps_its_names_and_numbers(released):
    assert_kept(released, CORRECTED.fullmatch)


@pytest.mark.slow
@pytest.mark.parametrize("released", SECOND + THIRD, ids=named)
def test_a_link_of_a_later_release_keeps_its_names_and_numbers(released):
    assert_kept(released, lambda _: False)


def assert_kept(released, is_corrected):
    trace = None
    if "recording" in released:
        kind, *shape = released["recording"]
        axes = "subcarriers,subcarrier=all" if kind == "wideband" else None
        trace = limfb_core.upload_series(getattr(recordings, kind)(*shape), axes=axes)
    # Several Wi-Fi users had one user's angles by default, which the standard does not allow.
    angles = released["parameters"].get("angle_bits") if "users=" in released["link"] else None
    ask = getattr(limfb_core, released["command"])
    report = ask(released["link"], trace=trace, angle_bits=angles)
    errors = dict(leaves(report.standard_errors))
    # Design's K is an estimate that is rounded down, so the last digits of a kernel can move it by
    # one sample. The other figures are then compared at the released K.
    if "k" in released["standard_errors"] and abs(report["k"] - released["results"]["k"]) == 1:
        report = ask(released["link"], trace=trace, angle_bits=angles, k=released["results"]["k"])
    parameters = dict(leaves(report.parameters))
    for path, value in leaves(released["parameters"]):
        assert parameters[path] == pytest.approx(value), path

    results, old_errors = dict(leaves(report.results)), dict(leaves(released["standard_errors"]))
    assert old_errors.keys() <= errors.keys()
    for path, value in leaves(released["results"]):
        name = ".".join(map(str, path))
        is_measured = released["command"] == "simulate" and len(path) == 1
        if name in EFFORT or (is_corrected(name) and not is_measured):
            assert type(results[path]) is type(value), path
            continue
        figure = path[1:2] if path[0] == "intervals" else path
        spread = math.hypot(old_errors.get(figure) or 0, errors.get(figure) or 0)
        if is_measured and name == "olla_offset_db":  # It has no error, but steps by up to this.
            spread = 0.004
        exact = isinstance(value, str | bool | None)
        expected = value if exact else pytest.approx(value, rel=1e-6, abs=4 * spread + ROUNDING)
        assert results[path] == expected, path
