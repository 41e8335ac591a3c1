"""A first start with no kernels and no cache, and a command that is run again, as whole processes.

"Imports" is the time of a process that only imports NumPy, SciPy's special functions and numba.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time

from tests.harness import ROOT, SERVE, chromium
from tests.pages.visitor import Visitor, new_profile

from .timing import Trial, rates, show


def main() -> None:
    imports, repeated = rates(
        _process("-c", "import numpy, scipy.special, numba"),
        _process("-m", "limfb_core", "evaluate"),
    )
    against = f"against {1 / imports:.2f} s"
    show(
        "A repeated command, over the imports",
        imports / repeated,
        f"{1 / repeated:.2f} s {against}",
    )
    shown, painted = _first_start()
    show("A first page, over the imports", shown * imports, f"{shown:.1f} s {against}")
    show("Its painted plots, over the imports", painted * imports, f"{painted:.0f} s {against}")


def _process(*arguments: str) -> Trial:
    return lambda _: bool(
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    )


def _first_start() -> tuple[float, float]:
    """Returns the seconds until the page shows its controls, and until its plots are painted."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        folders = {"NUMBA_CACHE_DIR": f"{folder}/kernels", "LIMFB_CACHE_DIR": f"{folder}/cache"}
        visitor = Visitor(new_profile(browser), f"http://127.0.0.1:{port}")
        visitor.page.set_default_timeout(300_000)
        started = time.perf_counter()
        server = subprocess.Popen(
            [*SERVE[:-1], str(port)],
            cwd=ROOT,
            env=os.environ | folders | {"PYTHONPATH": str(ROOT)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        try:
            next(line for line in server.stdout if b"is serving on" in line)
            visitor.page.goto(visitor.site)
            visitor.page.wait_for_function("() => document.querySelector('input[name=k]')")
            shown = time.perf_counter() - started
            visitor.ready()
            return shown, time.perf_counter() - started
        finally:
            server.terminate()
            server.wait()
