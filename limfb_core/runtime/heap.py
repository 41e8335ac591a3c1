"""Keeps a server's freed arrays from counting against its memory. Only glibc needs that."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # From glibc's malloc.h.
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Stops each thread from getting its own heap. Call it before any thread starts."""
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)
        _glibc.mallopt(_M_MMAP_THRESHOLD, 4 * 2**20)  # Larger blocks go back to the system at once.
        _glibc.mallopt(_M_TRIM_THRESHOLD, 32 * 2**20)


def give_back_gaps() -> None:
    """Returns to the system the free pages between the blocks that are still in use."""
    if _glibc:
        _glibc.malloc_trim(0)
