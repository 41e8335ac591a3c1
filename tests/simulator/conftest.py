import pytest


@pytest.fixture
def small_budget(monkeypatch):
    """Half of the usual samples. Tolerances follow, as they come from standard errors."""
    monkeypatch.setattr("limfb_core.serving.budgets._EPISODES_WORK", 0.4e9)
    monkeypatch.setattr("limfb_core.serving.budgets._MOTION_WORK", 0.45e9)
