"""Networks in memory: each is read once while it is needed, and let go before a solve."""

from __future__ import annotations

import gc
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from flowassets import grid
from flowassets.grid.reading.sources import NetworkSetting, busmap_checksum
from flowassets.pipeline.case import Case, block_networks
from flowassets.study import InputError, Problem

if TYPE_CHECKING:
    import pypsa

    from flowassets.time_axis import System


def read(network: NetworkSetting, checksum: str) -> pypsa.Network:
    """A network of the user's, provided that it still has this checksum."""
    n = grid.read_network(network)
    if grid.checksum(network) != checksum:
        cause, remedy = "changed after the run began", "Run again once it is complete"
        raise InputError([Problem(str(network), "network", cause, remedy)])
    return n


source = lru_cache(maxsize=1)(read)


def require_same_busmap(case: Case) -> None:
    if case.scenario.busmap and busmap_checksum(case.scenario.busmap) != case.busmap_checksum:
        raise InputError([Problem(case.name, "busmap", "changed after the run began", "Run again")])


def of_test(case: Case, name: str) -> pypsa.Network | None:
    """The network that a stress test takes its series from, if it names one."""
    network = case.scenario.stress_tests[name].network
    return read(network, case.test_checksums[name]) if network else None


def of_blocks(case: Case) -> dict[str, pypsa.Network]:
    """The networks that periods and conditions name. One that several name is read once."""
    named = block_networks(case.scenario)
    checksums = {network: case.block_checksums[key] for key, network in named.items()}
    found = {network: read(network, checksum) for network, checksum in checksums.items()}
    return {key: found[network] for key, network in named.items()}


def clustered(file: Path) -> System:
    """A scenario's network, which all its flow models share."""
    return _clustered(file, _identity(file))


def stored(file: Path) -> System:
    """A network that an earlier stage wrote."""
    from flowassets.results.netcdf import read_network  # It imports PyPSA.

    return read_network(file)


def release() -> None:
    """Free what a solve does not need."""
    if source.cache_info().currsize:
        source.cache_clear()
        gc.collect()


@lru_cache(maxsize=1)
def _clustered(file: Path, _identity: tuple[int, ...]) -> System:
    return stored(file)


def _identity(file: Path) -> tuple[int, ...]:
    """What a file keeps when it is linked or renamed, and loses when it is replaced."""
    status = file.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
