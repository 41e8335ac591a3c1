"""A server collects garbage seldom, so large arrays must go as soon as their request ends."""

import gc

import pytest

from limfb_core import design, evaluate
from limfb_core.montecarlo.circles.estimator import Circles
from limfb_core.montecarlo.drops.estimator import DropEstimator


@pytest.mark.parametrize("link", ["n=8&nt=2&nr=1", "codebook=lte&nr=2&rank=2"])
def test_no_estimator_outlives_its_answer(link, tiny_samples, empty_cache):
    def alive():
        return sum(type(each) in (Circles, DropEstimator) for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = alive()
        evaluate(link)
        design(link)
        assert alive() == before
    finally:
        gc.enable()
