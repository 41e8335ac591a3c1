"""Settings of an installation, read from ``LIMFB_*`` environment variables."""

import atexit
import contextlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs

from limfb_core.errors import InputError, quoted

NO_HOME = Path(os.devnull, "no-home")
"""Stands for a folder of a user who has none. Nothing can be read or written there."""
_MIB = 2**20
_CGROUP = Path("/sys/fs/cgroup")
_ROOT = Path(__file__).resolve().parents[2]


@cache
def is_checkout() -> bool:
    """Says whether the package runs from a source tree, as opposed to an installed wheel."""
    return (_ROOT / "pyproject.toml").is_file() and (_ROOT / "pages").is_dir()


def cache_folder() -> Path:
    return _cache_folder(os.environ.get("LIMFB_CACHE_DIR"))


@cache  # It is asked for at every look-up.
def _cache_folder(named: str | None) -> Path:
    if named:
        return Path(named)
    return _ROOT / "cache" if is_checkout() else _in_home(platformdirs.user_cache_path, "limfb")


def uploads_folder() -> Path:
    return Path(os.environ.get("LIMFB_DATA_DIR") or _in_home(platformdirs.user_data_path, "limfb"))


def cache_bytes() -> int:
    return _count("LIMFB_CACHE_MB", 2048) * _MIB


def uploads_bytes() -> int:
    return _count("LIMFB_DATA_MB", 4096) * _MIB


def memory_bytes() -> int:
    """Returns the size of a process's memory cache. The least allowed holds the largest model."""
    return _count("LIMFB_MEMORY_MB", 288, least=256) * _MIB


def threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _count("LIMFB_THREADS", min(cores or 1, _cores_in_quota(_CGROUP), 8))


@cache
def _cores_in_quota(folder: Path) -> int:
    """Returns the cores whose time a container may use, which can be fewer than it sees."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0 and period > 0:
                return -(-quota // period)
    return sys.maxsize


def workers() -> int:
    return _count("LIMFB_WORKERS", 2)


def queue_length() -> int:
    """Returns how many heavy jobs a server process accepts, the running one included."""
    return _count("LIMFB_QUEUE", 4)


def prepares_views() -> bool:
    """Says whether a server computes its usual first views in the background after starting."""
    return _is_yes("LIMFB_PREPARE", "yes")


def lists_all_uploads() -> bool:
    """Says whether every visitor may list every upload, and so use and download it."""
    return _is_yes("LIMFB_LIST_ALL_UPLOADS", "no")


def url_prefix() -> str:
    """Returns the path under which the site is served, with a slash at each end."""
    path = os.environ.get("LIMFB_URL_PREFIX", "").strip().strip("/")
    if not re.fullmatch(r"([\w~-][\w.~-]*/?)*+", path, re.ASCII):
        raise InputError(f"LIMFB_URL_PREFIX must be a path such as /limfb/, not {quoted(path)}.")
    return f"/{path}/" if path else "/"


def check() -> None:
    """Raises `InputError` for a bad setting now, rather than in the middle of someone's request."""
    for read in (cache_bytes, uploads_bytes, memory_bytes, threads, workers, queue_length):
        read()
    url_prefix()
    prepares_views()
    lists_all_uploads()


def _in_home(find: Callable[[str], Path], name: str) -> Path:
    with contextlib.suppress(RuntimeError, KeyError):  # No HOME, and no entry in passwd.
        if (folder := find(name)).is_absolute():
            return folder
    return NO_HOME


def _is_yes(name: str, default: str) -> bool:
    text = os.environ.get(name, "").strip() or default
    if text not in ("yes", "no"):
        raise InputError(f"{name} must be yes or no, not {quoted(text)}.")
    return text == "yes"


def _count(name: str, default: int, least: int = 1) -> int:
    text = os.environ.get(name, "").strip() or str(default)
    if not (text.isdecimal() and int(text) >= least):
        raise InputError(f"{name} must be a whole number, {least} or more, not {quoted(text)}.")
    return int(text)


def _give_numba_a_folder() -> None:
    """Gives numba a temporary folder if it has no other, so that workers can share their kernels.

    It keeps kernels as pickles, so the last resort is a private folder and never the shared cache.
    """
    usual = Path(__file__).with_name("__pycache__"), _in_home(platformdirs.user_cache_path, "numba")
    if os.environ.get("NUMBA_CACHE_DIR") or any(map(_can_be_written, usual)):
        return
    try:
        folder = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="limfb-kernels-")
    except OSError:  # Each process then compiles its kernels for itself.
        return
    owner = os.getpid()

    @atexit.register
    def remove_folder() -> None:
        if os.getpid() == owner:  # Forked workers run exit handlers too.
            shutil.rmtree(folder, ignore_errors=True)


def _can_be_written(folder: Path) -> bool:
    # Not Path.exists, which raises where the user may not look.
    existing = (path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    nearest = next(existing, folder)
    return os.access(nearest, os.W_OK) and nearest.is_dir()


_give_numba_a_folder()  # numba reads its settings once, so this module is imported before it.
