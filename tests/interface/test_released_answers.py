"""What release 0.1.0 (commit 29e7af9) answered to these links, every later one must answer too.

The file keeps two points of each Pareto front. It is a record: never regenerate it.
"""

import json
import math
import re
from pathlib import Path

import pytest

import limfb_core

RECORD = json.loads(Path(__file__).with_name("released_answers.json").read_text())

# Wrong in the release, which priced compression by the paper's factor or by the chain. They keep
# their names, and tests/studies/test_truth.py holds their values to the simulator.
CORRECTED = re.compile(
    r"(table\.\d\.)?\w*gain_compressed\w*|cheapest.*|front.*|"
    r"predicted\.(gain_compressed|truncation_probability)"
)
# How much the simulator draws is no answer about the link.
EFFORT = ("samples", "reports", "episodes", "state_changes")


def leaves(item, path=()):
    if isinstance(item, dict | list):
        for key, value in item.items() if isinstance(item, dict) else enumerate(item):
            yield from leaves(value, (*path, key))
    else:
        yield path, item


@pytest.mark.parametrize("released", RECORD, ids=lambda answer: answer["link"])
def test_a_released_link_keeps_its_names_and_numbers(released):
    report = getattr(limfb_core, released["command"])(released["link"])
    parameters = dict(leaves(report.parameters))
    for path, value in leaves(released["parameters"]):
        assert parameters[path] == pytest.approx(value), path

    results, errors = dict(leaves(report.results)), dict(leaves(report.standard_errors))
    old_errors = dict(leaves(released["standard_errors"]))
    assert old_errors.keys() <= errors.keys()
    for path, value in leaves(released["results"]):
        name = ".".join(map(str, path))
        is_measured = released["command"] == "simulate" and len(path) == 1
        if name in EFFORT or (CORRECTED.fullmatch(name) and not is_measured):
            assert type(results[path]) is type(value), path
            continue
        own = path[1:2] if path[0] == "intervals" else path
        spread = math.hypot(old_errors.get(own) or 0, errors.get(own) or 0)
        exact = isinstance(value, str | bool | None)
        expected = value if exact else pytest.approx(value, rel=1e-6, abs=4 * spread)
        assert results[path] == expected, path
