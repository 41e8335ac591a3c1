import contextlib
import itertools
import os
import shutil
import subprocess
import sys

import pytest

from tests.deployment.support import kill_all
from tests.deployment.visitor import worker_ids
from tests.harness import ROOT, SERVE, running_server


@pytest.fixture(scope="session")
def warm_cache(tmp_path_factory):
    """A cache that holds the default view, so that each server need not compute it."""
    folder = tmp_path_factory.mktemp("warm")
    environment = os.environ | {"LIMFB_CACHE_DIR": str(folder)}
    command = sys.executable, "-c", "import limfb_core; limfb_core.evaluate()"
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    return folder


@pytest.fixture(scope="session")
def serve(tmp_path_factory, warm_cache):
    """Runs a server with ``cache`` and ``uploads`` beside its log, which must hold no traceback."""
    numbers = itertools.count()

    @contextlib.contextmanager
    def serving(command=SERVE, cwd=ROOT, **environment):
        folder = tmp_path_factory.mktemp(f"server-{next(numbers)}-")
        shutil.copytree(warm_cache, folder / "cache")
        defaults = {
            "LIMFB_CACHE_DIR": str(folder / "cache"),
            "LIMFB_DATA_DIR": str(folder / "uploads"),
            # Dash orders a component's properties by hash, and tests compare servers' digests.
            "PYTHONHASHSEED": "0",
        }
        with running_server(folder / "log", command, cwd, **defaults | environment) as server:
            yield server
            if sys.platform == "linux":  # Seconds quicker than waiting for the workers to leave.
                workers = worker_ids(server)
                server.process.terminate()
                kill_all(workers)
        assert "Traceback" not in server.log.read_text()
        shutil.rmtree(folder / "cache", ignore_errors=True)

    return serving
