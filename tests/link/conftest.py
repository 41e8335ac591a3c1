from functools import cache

import pytest

from limfb_core.parameters.setting import resolve
from limfb_core.studies.model import Model


@pytest.fixture(scope="session")
def setting():
    return lambda **given: resolve(given, find_codebook=None)


@pytest.fixture(scope="session")
def model(setting):
    return cache(lambda **given: Model(setting(**given)))


@pytest.fixture
def small_budget(monkeypatch):
    """Half of the usual samples. Tolerances follow, as they come from standard errors."""
    monkeypatch.setattr("limfb_core.link.plan._WORK", 0.4e9)
    monkeypatch.setattr("limfb_core.link.motion._WORK", 1e9)
