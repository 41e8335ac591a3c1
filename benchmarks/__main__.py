"""``python -m benchmarks [PART…]`` prints the ratios of those parts, or of all."""

import importlib
import os
import platform
import sys
import tempfile

PARTS = (
    "start",
    "estimator",
    "answers",
    "delivery",
    "remedies",
    "cell",
    "memory",
    "sweeps",
    "sliders",
    "busy",
    "sionna",
)

chosen = sys.argv[1:] or PARTS
if not set(chosen) <= set(PARTS):
    sys.exit(f"The benchmarks are {', '.join(PARTS)}.")
print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
with tempfile.TemporaryDirectory() as cache:
    os.environ["LIMFB_CACHE_DIR"] = cache
    for part in chosen:
        importlib.import_module(f"benchmarks.{part}").main()
