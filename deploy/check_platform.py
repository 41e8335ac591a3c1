"""Stops `make` at once where a pinned dependency has no wheel, before pip tries to compile it.

It runs before anything is installed, and on Pythons too old for limfb. docs/deployment.md lists the
platforms, and says how to check them again when the pins change.
"""

import platform
import sys

OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)
OLDEST_GLIBC = (2, 28)


def obstacle():
    """Returns why limfb does not install here, or None if no reason is known."""
    python = sys.version_info[:2]
    if not OLDEST_PYTHON <= python <= NEWEST_PYTHON:
        wanted = f"{dotted(OLDEST_PYTHON)} to {dotted(NEWEST_PYTHON)}"
        return f"it needs Python {wanted}, and this is {dotted(python)}. Set PYTHON to another"
    if platform.system() == "Darwin":
        if platform.machine() != "arm64":
            return "llvmlite has no wheel for Intel Macs, or for an Intel Python on Apple silicon"
        if platform.mac_ver()[0].startswith("11."):
            return "llvmlite has no wheel for macOS before 12"
    if platform.system() == "Linux":
        library, version = platform.libc_ver()
        if library != "glibc":
            return "llvmlite has no wheel for a Linux without glibc, such as Alpine"
        if tuple(map(int, version.split(".")[:2])) < OLDEST_GLIBC:
            return f"h5py has no wheel for glibc before {dotted(OLDEST_GLIBC)}"
    return None


def dotted(version):
    return ".".join(map(str, version))


if __name__ == "__main__":
    reason = obstacle()
    if reason:
        sys.exit(f"limfb does not install here: {reason}. See docs/deployment.md.")
