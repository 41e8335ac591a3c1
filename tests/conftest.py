import gc
import os
from functools import cache as once
from pathlib import Path

import pytest
from hypothesis import settings

from limfb_core.analysis.model import Model
from limfb_core.parameters.parsing import pairs_in, read_values
from limfb_core.parameters.resolution import resolve
from limfb_core.runtime import cache
from tests.harness import chromium, running_server
from tests.samples import TINY, with_changed_budgets

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # Each full collection walks all of numba's and Plotly's objects.


@pytest.fixture(scope="session")
def public_data():
    """Finds a file of other people's data, which the project may use but does not hold."""
    folder = Path(__file__).parents[2] / "shared" / "data"

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"the public file {name} is not distributed with the project")
        return folder / name

    return find


@pytest.fixture
def forbid_drawing(monkeypatch):
    """Gives a function after whose call nothing can start a stream of random numbers."""

    def refuse(*_, **__):
        raise AssertionError("a new sample was drawn")

    def forbid():
        for source in ("default_rng", "SeedSequence"):
            monkeypatch.setattr(f"numpy.random.{source}", refuse)

    return forbid


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    """A cache in ``tmp_path``, for a test that must see the work being done."""
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path))


@pytest.fixture
def few_drops(monkeypatch):
    """Small samples. Tolerances follow from their standard errors."""
    monkeypatch.setattr("limfb_core.link.budgets._MOST_DROP_WORK", 0.25e9)
    monkeypatch.setattr("limfb_core.link.budgets._MOST_PATH_WORK", 0.5e9)
    monkeypatch.setattr("limfb_core.link.budgets._DETAIL_WORK", 0.05e9)


@pytest.fixture
def tiny_samples(monkeypatch):
    """The least that can be drawn, for tests in which the precision of an answer plays no part."""
    for name, value in TINY.items():
        monkeypatch.setattr(f"limfb_core.link.budgets.{name}", value)
    # Such small pieces are mostly Python, so two threads would only fight over the GIL.
    monkeypatch.setenv("LIMFB_THREADS", "1")


@pytest.fixture
def few_episodes(monkeypatch):
    """Half of the simulator's usual samples. Tolerances follow from their standard errors."""
    monkeypatch.setattr("limfb_core.link.budgets._EPISODES_WORK", 0.4e9)
    monkeypatch.setattr("limfb_core.link.budgets._MOTION_WORK", 0.45e9)


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    """Tests start from an empty cache, which they share, and never touch the user's uploads."""
    run = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run = run.parent
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("LIMFB_")]:
            if name != "LIMFB_BROWSER":
                patch.delenv(name)
        patch.setenv("LIMFB_PREPARE", "no")
        patch.setenv("LIMFB_CACHE_DIR", str(run / "cache"))
        patch.setenv("LIMFB_CACHE_MB", "8192")  # A run draws more than the usual limit holds.
        patch.setenv("LIMFB_DATA_DIR", str(run / "uploads"))
        digest = cache._digest
        patch.setattr(cache, "_digest", lambda key: digest(with_changed_budgets(key)))
        yield


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The address of a real server, which must log no traceback."""
    with running_server(tmp_path_factory.mktemp("site") / "log") as server:
        yield server.url
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def setting():
    return lambda link="", **given: resolve(read_values(pairs_in(link)) | given)


@pytest.fixture(scope="session")
def model(setting):
    return once(lambda **given: Model(setting(**given)))
