"""The public results behave as Python's own objects do."""

import copy
import doctest
import pickle
from collections.abc import Mapping

import numpy as np
import pytest

import limfb_core
from limfb_core import api
from limfb_core.analysis import result
from limfb_core.analysis.sweeps import report
from tests.recordings import clarke

LINK = "codebook=lte&nr=2"
ANSWERS = {
    "evaluate": lambda: limfb_core.evaluate(LINK),
    "design": lambda: limfb_core.design(LINK, numerology="lte", gain_bps_hz=0.5),
    "simulate": lambda: limfb_core.simulate(LINK, k=4, d=2, trace=clarke(300, 2, 4)),
    "sweep": lambda: limfb_core.sweep(LINK, x="speed_kmh:3,30", by="nr:1,2"),
}


@pytest.mark.parametrize("ask", ANSWERS.values(), ids=ANSWERS)
def test_a_report_is_a_mapping_of_its_results_and_can_be_pickled(ask):
    found = ask()
    name = next(iter(found))
    assert isinstance(found, Mapping)
    assert dict(found) == {**found} == found.results
    assert (name in found, "nothing" in found, found.get("nothing")) == (True, False, None)
    assert len(found) == len(found.results)
    for again in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert (type(again), again, again.to_json()) == (type(found), found, found.to_json())


def test_a_pickled_sweep_keeps_its_links():
    found = ANSWERS["sweep"]()
    assert pickle.loads(pickle.dumps(found)).to_csv("https://a.test") == found.to_csv(
        "https://a.test"
    )


def test_an_analysis_of_an_array_can_be_pickled_after_use():
    analysis = limfb_core.Analysis(codebook=np.eye(4), nr=1)
    matrix, pickled = analysis.transition_matrix(), pickle.dumps(analysis)
    assert len(pickled) < 10_000
    assert np.array_equal(pickle.loads(pickled).transition_matrix(), matrix)


@pytest.mark.parametrize(
    "fail",
    [lambda: limfb_core.evaluate(k=0), lambda: limfb_core.upload_series(np.ones((4, 4, 4, 4, 4)))],
    ids=["parameter", "file"],
)
def test_an_error_comes_back_from_a_cluster_as_it_was(fail):
    with pytest.raises(limfb_core.InputError) as raised:
        fail()
    again = pickle.loads(pickle.dumps(raised.value))
    assert (type(again), str(again), vars(again)) == (
        raised.type,
        str(raised.value),
        vars(raised.value),
    )


@pytest.mark.parametrize("module", [api, result, report], ids=lambda module: module.__name__)
def test_the_examples_in_the_docstrings_run(module):
    failed, tried = doctest.testmod(module)
    assert tried > 0
    assert failed == 0
