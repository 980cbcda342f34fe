"""This process's cores and memory."""

import ctypes
import os
import platform


def cores() -> list[int]:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def return_freed_memory() -> None:
    """glibc keeps what earlier work has freed, which counts as resident but serves no large array."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
