"""This process's cores and memory."""

import ctypes
import math
import os
import platform
import sys

# What the libraries need to load at all. With less, they hang or crash in native code.
LEAST_ADDRESS_SPACE_GB = 1.8
_M_ARENA_MAX = -8


def cores() -> list[int]:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def address_space_gb() -> float:
    """The limit that `ulimit -v` or `ulimit -d` sets, as batch systems do. Infinite without one."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit / 1e9 for limit in limits if limit != resource.RLIM_INFINITY), default=math.inf)


def spare_address_space() -> None:
    """Under a limit, keep allocators and thread pools from reserving gigabytes. Call before they load."""
    if math.isinf(limit_gb := address_space_gb()):
        return
    threads = str(max(1, min(len(cores()), int(limit_gb) - 1)))
    pools = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), threads)
    for name, value in (pools | {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"}).items():
        os.environ.setdefault(name, value)
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def return_freed_memory() -> None:
    """glibc keeps what earlier work has freed, which counts as resident but serves no large array."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
