"""The version of the package that goes into every cache key."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def algorithm_version() -> str:
    """Returns a hash of the package's code and data, so that an old entry is never found."""
    package = Path(__file__).parents[1]
    paths = sorted(path for kind in ("py", "json", "npz") for path in package.rglob(f"*.{kind}"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
