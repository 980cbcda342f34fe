"""The memory that this process can still get, inside a container or a batch job too."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from flowassets.machine.hardware import address_space_gb

# For cgroups 2 and 1: the files with the limit and the usage, and the statistic of what can be reclaimed.
_UNIFIED = ("memory.max", "memory.current", "file")
_LEGACY = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache")


def available_memory_gb(root: Path = Path("/")) -> float:
    """The least of what the machine and each control group above this process have left, and its `ulimit`."""
    headroom = (max(limit - used, 0) for limit, used in _cgroups(root))
    unmapped = max(1e9 * address_space_gb() - psutil.Process().memory_info().vms, 0)
    return min([psutil.virtual_memory().available, unmapped, *headroom]) / 1e9


def total_memory_gb(root: Path = Path("/")) -> float:
    """The least of the machine's memory and the limits of this process's control groups and `ulimit`."""
    # Libraries and thread stacks take up addresses that hold no data.
    own = psutil.Process().memory_info()
    addressable = max(1e9 * address_space_gb() - (own.vms - own.rss), 1)
    return min([psutil.virtual_memory().total, addressable, *(limit for limit, _ in _cgroups(root))]) / 1e9


def _cgroups(root: Path) -> Iterator[tuple[int, int]]:
    """The limit and the use of each, in bytes."""
    mount = root / "sys/fs/cgroup"
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        base, (limit_file, usage_file, cache) = (
            (mount / "memory", _LEGACY) if controllers else (mount, _UNIFIED)
        )
        own = PurePosixPath(group.lstrip("/"))
        for folder in (base / level for level in (own, *own.parents)):
            if (limit := _text(folder / limit_file).strip()).isdigit():
                statistics = dict(row.split() for row in _text(folder / "memory.stat").splitlines())
                used = int(_text(folder / usage_file) or 0) - int(statistics.get(cache, 0))
                yield int(limit), max(used, 0)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
