"""Names the code that is running: the release for users, and a hash for the cache's keys.

A release is a number that people choose, and then a hash of the source. The number alone is easily
left as it was, and git knows nothing of an installed package. With the hash, any two states of the
code differ however they were installed, and the same code has one name everywhere.

The build runs this file by itself to name the wheel, so it imports nothing from the package.
"""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_NUMBER = "0.4.0"
_PACKAGE = Path(__file__).parents[1]


@cache
def release() -> str:
    """Returns the version of limfb as pip writes it, such as "0.4.0+s3f9a1c2e"."""
    installed = _PACKAGE.with_name("limfb_app")
    dashboard = installed if installed.is_dir() else _PACKAGE.parent
    files = [*_files(dashboard / "pages", "py"), *_files(dashboard / "assets", "css", "js")]
    # The letter keeps pip from reading a hash of digits as a number, and dropping its zeros.
    return f"{_NUMBER}+s{_digest(files, algorithm_version())[:8]}"


@cache
def algorithm_version() -> str:
    """Returns a hash of the core's code and data, so that an old cache entry is never found."""
    return _digest(_files(_PACKAGE, "py", "json", "npz"))


def _files(folder: Path, *kinds: str) -> list[Path]:
    found = (path for kind in kinds for path in folder.rglob(f"*.{kind}"))
    return sorted(found, key=Path.as_posix)


def _digest(files: Iterable[Path], start: str = "") -> str:
    return hashlib.sha256(b"".join([start.encode(), *map(Path.read_bytes, files)])).hexdigest()
